"""What takes a matched block's place while the circuit around it is matched.

The matcher's devices have three terminals. So each placement becomes a net of its own, the hub,
and one device of the kind `BLOCK_PIN` for each pin, with its gate on the hub and both junctions on
the pin.

Pins that might be exchanged get one length, so that the circuit outside decides between them as it
would on the flat path. Each keeps its own number as its junction area, which is the last thing
that breaks a tie: where nothing else decides, the pins pair as they did with the block alone.
"""

import copy
from collections import Counter
from typing import NamedTuple

import numpy as np

from ..base.arrays import (
    Array,
    Bools,
    Ints,
    classify,
    components,
    distinct,
    group_sum,
    mix,
    significant,
)
from ..geometry.boxes import Boxes
from ..match.flat import FlatMatch
from ..netlist.cell import BLOCK_PIN, Cell
from .copies import Copies
from .tree import as_wires, with_wires


def wiring(match: FlatMatch) -> Ints:
    """For each net of the netlist, return the first that wires join it to."""
    a, b, kind = match.flat.resistors
    wire = match.reading.is_wire(kind)
    return components(match.flat.net_count, a[wire], b[wire])


def supplies(match: FlatMatch, wired: Ints) -> Bools:
    """Tell for each net whether it is wired to a supply."""
    return (np.bincount(wired[match.supplies()], minlength=len(wired)) > 0)[wired]


def hides_ties(match: FlatMatch) -> bool:
    """Tell whether a block holds something else that breaks ties: resistors, or separate bulks."""
    flat, wired = match.flat, wiring(match)
    a, b = wired[flat.resistors[:2]]
    if (a != b).any():
        return True
    ends = wired[flat.terminals]
    is_pin = np.bincount(ends[:3].ravel(), minlength=len(wired)) > 0
    alone = (ends[3] < flat.top.outer_nets) & ~is_pin[ends[3]]
    device = flat.device[flat.card[flat.instance[alone]]]
    return len(distinct(mix(device, ends[3, alone]))) > len(distinct(device))


class Pins(NamedTuple):
    """A block's outer nets that have a gate or a junction on them."""

    net: Ints
    """In the block's cell."""
    load: Ints
    """Equal for pins with the same widths of gates and junctions on them."""
    is_supply: Bools
    has_junction: Bools
    device: Ints
    """One on the pin. The stand-in takes its position and bulk, which break ties too."""

    @classmethod
    def of(cls, match: FlatMatch, wired: Ints) -> "Pins":
        flat = match.flat
        ends, card = wired[flat.terminals[:3]], flat.card[flat.instance]
        row, device = np.nonzero(ends < flat.top.outer_nets)
        pin, first = classify(ends[row, device])
        width = (flat.column("w") * flat.column("m"))[card[device]] * flat.weight[device]
        gates, junctions = (group_sum(pin, width * own, len(first)) for own in (row == 0, row > 0))
        load, _ = classify(mix(significant(gates, 3), significant(junctions, 3)))
        net = ends[row[first], device[first]]
        return cls(net, load, supplies(match, wired)[net], junctions > 0, device[first])


class StandInGates(NamedTuple):
    """By placement and then by pin."""

    boxes: Boxes
    terminals: Ints
    row: Ints
    table: dict[str, Array]


class StandIn:
    def __init__(self, match: FlatMatch, first_length: int) -> None:
        """`match` is of the block alone. Other blocks' lengths lie below `first_length`."""
        self.match, self.wired = match, wiring(match)
        self.pins = pins = Pins.of(match, self.wired)
        self.lengths = (first_length + pins.load).astype(float)
        self._bulk = self.wired[match.flat.terminals[3, pins.device]]
        self._has_bulk = self._bulk < match.flat.top.outer_nets
        self.gate = np.maximum(match.gate_of[match.circuits.gates + pins.device], 0)
        """By pin: a gate of its `device`."""

    def cell(self) -> Cell:
        """Build the stand-in for the netlist's side."""
        flat, pins = self.match.flat, self.pins
        hub, cell = flat.top.outer_nets, copy.copy(flat.top)
        bulk, model = np.where(self._has_bulk, self._bulk, hub).tolist(), flat.transistors[0]
        cell.names, cell.calls, cell.resistors = [*cell.names[:hub], ""], [], []
        cell.bodiless = []
        cell.supplies, cell.black_boxes = pins.net[pins.is_supply].tolist(), Counter()
        cell.transistors = [
            model._replace(
                name=f"pin {pin}",
                device=BLOCK_PIN,
                nets=[hub, net, net, bulk[pin]],
                l=self.lengths[pin],
                w=1.0,
                nf=1,
                m=1.0,
                areas=(pin + 1.0, pin + 1.0),
                position=flat.position[pins.device[pin]],
            )
            for pin, net in enumerate(pins.net.tolist())
        ]
        return with_wires(cell, as_wires(self.wired[:hub]))

    def gates(
        self, copies: Copies, places: Ints, boxes: Boxes, nets: Ints, first_hub: int
    ) -> StandInGates:
        """Build the layout's side. Each pin has a box, and a net and a body in `nets`."""
        whole, size = copies.whole, len(self.pins.net)
        place, pin = np.divmod(np.arange(len(places) * size), size)
        hub, (net, body) = first_hub + place, copies.nets.outer[places[place], nets[:, pin]]
        terminals = np.stack([hub, net, net, np.where(self._has_bulk[pin], body, hub)])
        terminals = np.where(terminals < 0, hub, terminals)

        # Placements whose values differ must look different, for the count of free choices.
        sa, sb, sca = (significant(whole.table[name], 5) for name in ("sa", "sb", "sca"))
        values = mix(np.fmin(sa, sb), np.fmax(sa, sb), sca)[whole.row[copies.gates[places]]]
        surroundings, _ = classify(values.sum(axis=1, dtype=np.uint64))
        row, first = classify(surroundings[place] * size + pin)
        one, number = np.ones(len(first)), pin[first] + 1.0
        table = {name: whole.column(name, first * 0) for name in whole.table}
        table |= {
            "device": np.full(len(first), BLOCK_PIN),
            "regular": one > 0,
            "l": self.lengths[pin[first]],
            "w": one,
        }
        table |= {"area_a": number, "area_b": number, "sca": surroundings[place[first]] + one}
        placed = copies.places.take(places[place]).outward(boxes[:, pin])
        return StandInGates(placed, terminals, row, table)
