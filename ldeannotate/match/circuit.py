"""The layout and the netlist side by side in one table, the layout's devices and nets first."""

import re
from collections.abc import Callable
from functools import cached_property
from typing import Protocol

import numpy as np

from ..base.arrays import (
    Array,
    Bools,
    Floats,
    Hashes,
    Ints,
    components,
    distinct,
    group_sum,
    mix,
    ranks,
    significant,
)
from ..deck.schema import Deck
from ..extract.stitch import Extraction
from ..netlist.cell import BLOCK_PIN, LINK, STUBBY_LINK, WIRE
from ..netlist.flatten import Flat, name_hashes

TOLERANCE = 0.01
BENT_TOLERANCE = 0.25
"""Extractors disagree on the W and L of a gate that is no rectangle."""
_VALUE_PAIRS = (("sa", "sb"), ("stil1", "stil2"), ("stiv1", "stiv2"), ("ca", "cb"))


_COST_OF_A_STEP = 2_000
"""The time that one step of the matcher takes by itself, counted in devices visited."""


class BlockPins(Protocol):
    """What the matcher may ask about the blocks that were taken out of a circuit."""

    def gates_behind(self, pins: Ints, in_netlist: bool) -> tuple[Ints, Floats]:
        """Return a row for each terminal inside the blocks on these pins of the layout.

        The row has the pin's place among those given, and the centre of the terminal's gate.
        With `in_netlist`, the terminals are those of the netlist's devices.
        """

    def known_nets(self, flat: Flat) -> Ints:
        """Return pairs of a layout net and a flat net that an earlier match has settled."""


class Circuits:
    def __init__(
        self, layout: Extraction, flat: Flat, deck: Deck, blocks: BlockPins | None = None
    ) -> None:
        assert layout.nets
        self.blocks = blocks
        self.effort = 0
        """The work that has been spent on these circuits, counted in devices visited."""
        self.layout, self.flat, self.layout_nets = layout, flat, layout.nets
        self.gates, self.first_net = layout.size, layout.nets.size
        self.nets = self.first_net + flat.net_count
        self.card = flat.card[flat.instance]
        self.terminals: Ints = flat.terminals
        """Rows gate, the two junctions, and bulk."""
        if self.first_net:
            self.terminals = np.hstack([layout.nets.terminals, flat.terminals + self.first_net])
        self.size = self.terminals.shape[1]
        self.in_netlist: Bools = np.arange(self.size) >= self.gates

        self._devices = list(deck.devices.values())
        self.kind, self.polarity = self._kinds(deck)
        """By device: equal for one device of the deck at one length; and for NMOS, or for PMOS."""
        table = layout.table
        self.w: Floats = self._both(table["w"], flat.column("w") * flat.column("m"))
        self.w[self.gates :] *= flat.weight
        self.bent: Bools = self._both(~table["regular"], np.zeros(len(flat.device), bool))
        self.resistors = flat.resistors[:2] + self.first_net, flat.resistors[2]

    def _kinds(self, deck: Deck) -> tuple[Hashes, Ints]:
        table, length = self.layout.table, self.flat.column("l")
        # An unknown model of the netlist is not the unknown device of the layout.
        device = np.array([*deck.drawn_as(), BLOCK_PIN, -2, -2])[self.flat.device]
        lengths = table["l"].copy()
        slack = np.where(table["regular"], TOLERANCE, BENT_TOLERANCE)
        for kind in distinct(device):
            own = table["device"] == kind
            lengths[own] = snap(lengths[own], length[device == kind], lengths[own] * slack[own])
        # Where a layout tells that a device stays unchanged, as an extended drain does, L is moot.
        moot = _by_device(deck.unchanged())
        lengths[moot[table["device"]]], length = 0, np.where(moot[device], 0, length)
        is_n = np.array([each.type == "nmos" for each in self._devices] + [4, 2, 3], np.int8)
        return (
            self._both(mix(table["device"], lengths.round(6)), mix(device, length.round(6))),
            self._both(is_n[table["device"]], is_n[device]),
        )

    def count_step(self, devices: int) -> None:
        """Record one step of the matcher over so many devices."""
        self.effort += _COST_OF_A_STEP + devices

    @cached_property
    def is_block_pin(self) -> Bools:
        """By device: it only stands in for a pin of a block."""
        return self._both(self.layout.table["device"] == BLOCK_PIN, self.flat.device == BLOCK_PIN)

    @cached_property
    def linked_nets(self) -> Ints:
        """The layout's nets that run through the marker of a link."""
        body, end = self.layout_nets.resistors
        return end[body == end]

    @property
    def may_have_links(self) -> bool:
        """Whether the layout marks a link, and the netlist has a resistor that may be one."""
        return bool(len(self.linked_nets) and np.isin(self.resistors[1], [LINK, STUBBY_LINK]).any())

    @cached_property
    def by_nets(self) -> Bools:
        """By instance line: failing a gate of its kind and size, any on its nets will do."""
        by_nets = [each.by_nets or each.unchanged for each in self._devices]
        return _by_device(by_nets)[self.flat.device]

    @cached_property
    def bridges(self) -> Ints:
        """Return the pairs of nets with a resistor or a tap between them."""
        ends, kind = self.resistors
        return np.hstack([self.layout_nets.resistors, self.layout_nets.taps, ends[:, kind != WIRE]])

    @cached_property
    def labels(self) -> dict[str, list[int]]:
        """The layout's nets under each label."""
        found: dict[str, list[int]] = {}
        labels = self.layout_nets.labels
        for name, (_, net) in zip(plain_names([text for text, _ in labels]), labels, strict=True):
            found.setdefault(name, []).append(net)
        return found

    @cached_property
    def repeated_labels(self) -> dict[str, list[int]]:
        """The labels that lie on several nets, with those nets."""
        return {name: nets for name, nets in self.labels.items() if len(set(nets)) > 1}

    @cached_property
    def names(self) -> dict[str, int]:
        """The nets of the netlist's top."""
        names = plain_names(self.flat.top.names)[::-1]
        return dict(
            zip(names, reversed(range(self.first_net, self.first_net + len(names))), strict=True)
        )

    def _both(self, by_row: Array, by_card: Array) -> Array:
        return np.concatenate([by_row[self.layout.row], by_card[self.card].astype(by_row.dtype)])

    def pick(
        self, devices: Ints, by_gate: Callable[[Ints], Array], by_card: Callable[[Ints], Array]
    ) -> Array:
        """Return a column for some devices, from a function of gates and one of transistors."""
        mine = devices < self.gates
        first = by_gate(devices[mine])
        column = np.empty((*first.shape[:-1], len(devices)), first.dtype)
        column[..., mine], column[..., ~mine] = first, by_card(devices[~mine] - self.gates)
        return column

    @cached_property
    def _row_values(self) -> Hashes:
        table = self.layout.table
        ordered = (f(table[a], table[b]) for a, b in _VALUE_PAIRS for f in (np.fmin, np.fmax))
        return mix(*(significant(column, 7) for column in (table["sca"], table["w"], *ordered)))

    @cached_property
    def _row_effects(self) -> Hashes:
        table = self.layout.table
        sides = np.fmin(table["sa"], table["sb"]), np.fmax(table["sa"], table["sb"])
        written = mix(*(significant(column, 5) for column in (*sides, table["sca"], table["w"])))
        reads_all = _by_device([bool(d.nonmonotonic or d.rounding) for d in self._devices])
        return np.where(reads_all[table["device"]], self._row_values, written)

    @cached_property
    def _card_names(self) -> Hashes:
        return name_hashes([transistor.name for transistor in self.flat.transistors])

    @cached_property
    def _card_fingers(self) -> Floats:
        """Return rows of the finger width, and of the source and drain area per width."""
        w = self.flat.column("w")
        return np.vstack(
            [w / self.flat.column("nf"), self.flat.column("areas").reshape(-1, 2).T / w]
        )

    def character(self, devices: Ints) -> Hashes:
        """Hash a gate's measured values, whichever way it is turned, or a transistor's name."""
        return self.pick(
            devices,
            lambda g: self._row_values[self.layout.row[g]],
            lambda d: self._card_names[self.card[d]],
        )

    def effect(self, gates: Ints) -> Hashes:
        """Return a hash that is equal for gates that a simulation cannot tell apart."""
        return self._row_effects[self.layout.row[gates]]

    def wiring(self, devices: Ints, private: Bools) -> Hashes:
        """Hash a netlist device's model and nets as written, with wires and parasitics still there.

        `private` says which of the four terminals, in rows, are left out.
        """
        gate, a, b, bulk = np.where(private, -1, self.terminals[:, devices])
        model = self.flat.device[self.card[devices - self.gates]]
        return mix(model, gate, np.minimum(a, b), np.maximum(a, b), bulk)

    @cached_property
    def is_inner(self) -> Bools:
        """By terminal and instance line: it is on a net that does not leave its subcircuit."""
        flat = self.flat
        outer = [len(c.names) if c is flat.top else c.outer_nets for c in flat.uses]
        counts = [len(cell.transistors) for cell in flat.uses]
        return np.repeat(outer, counts) <= flat.column("nets").reshape(-1, 4).T

    def path(self, devices: Ints) -> Hashes:
        return self.pick(
            devices, lambda g: np.zeros(len(g), np.uint64), lambda d: self.flat.path[d]
        )

    def position(self, devices: Ints) -> Floats:
        """Return rows x and y. Only their order is used, so the netlist's unit does not matter."""
        at = self.flat.position
        return self.pick(
            devices, self.layout.centres, lambda d: np.stack([at[d].real, at[d].imag])
        ).round(4)

    def fingers(self, devices: Ints) -> Floats:
        """Return three rows: the finger width, and each junction's area per width."""

        def measured(gates: Ints) -> Floats:
            w, a, b = (self.layout.column(name, gates) for name in ("w", "area_a", "area_b"))
            return np.stack([w, a / w, b / w])

        return self.pick(devices, measured, lambda d: self._card_fingers[:, self.card[d]])

    def order(self, devices: Ints, group: Ints) -> tuple[Ints, Bools]:
        """Return a rank that no renumbering changes, and whether it follows the netlist's
        coordinates.

        Coordinates are used in the groups where every transistor has them.
        """
        x, y = self.position(devices)
        placed = (np.bincount(group, np.isnan(x)) == 0)[group]
        x, y = np.where(placed, x, 0), np.where(placed, y, 0)
        everyone = np.zeros(len(devices), np.int64)
        return ranks(everyone, x, y, self.character(devices), self.path(devices)), placed

    def identity(self, devices: Ints) -> Hashes:
        """Return a hash that stays with a device when others are added or taken away."""
        return mix(self.character(devices), self.path(devices))

    def neighbourhood(self, alias: Ints, known: Ints) -> Hashes:
        """Hash for each net the matched nets that resistors and taps lead to, or itself."""
        a, b = alias[self.bridges]
        free = (known[a] == 0) & (known[b] == 0)
        cluster = components(self.nets, a[free], b[free])
        inner, outer = np.concatenate([a, b]), np.concatenate([b, a])
        edge = (known[inner] == 0) & (known[outer] > 0)
        inner, reached = np.divmod(
            distinct(cluster[inner[edge]] * (self.nets + 1) + known[outer[edge]]), self.nets + 1
        )
        return np.where(known > 0, mix(known), group_sum(inner, mix(reached), self.nets)[cluster])


def _by_device(flags: list[bool]) -> Bools:
    """Extend flags for the deck's devices with a false one for each negative device number."""
    return np.array([*flags, False, False, False])


def plain_names(names: list[str]) -> list[str]:
    """Take the differences between tools out of nets' names. A memory has very many of them."""
    text = "".join([name.replace("\n", " ") + "\n" for name in names]).lower()
    text = text.replace("\\x2d", "-").replace("\\", "").replace("<", "[").replace(">", "]")
    return re.sub("!+\n", "\n", text).split("\n")[:-1]


def snap(values: Floats, known: Floats, slack: Floats) -> Floats:
    """Move each value to the nearest known one, if that is within its slack."""
    known = distinct(known[np.isfinite(known)])
    if not len(known):
        return values
    nearest = known[np.searchsorted((known[:-1] + known[1:]) / 2, values)]
    return np.where(np.abs(nearest - values) <= slack, nearest, values)
