"""Matching all the gates of a layout with all the transistors of a netlist, under one reading."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..base.arrays import NO_INTS, Bools, Floats, Ints
from ..deck.schema import Deck
from ..extract.stitch import Extraction
from ..netlist.cell import LINK, Cell
from ..netlist.flatten import Flat
from .assign import Shares, assign
from .circuit import BlockPins, Circuits
from .growth import NetMatcher
from .loose import gates_meant_by, with_loose_pairs
from .readings import NetlistReading, is_link, settle, wiring
from .repair import Break, find_breaks
from .solve import Start, solve


class MatchTask(NamedTuple):
    """A layout and the circuit that it is to be matched with."""

    layout: Extraction
    cell: Cell
    deck: Deck
    flatten: Callable[[Cell, bool], Flat]
    """Flattens a cell. Its second argument is `NetlistReading.share_copies`."""
    blocks: BlockPins | None = None

    def prepare(self, reading: NetlistReading) -> tuple[NetlistReading, Start, NetMatcher]:
        """Settle a reading, and merge the parallel devices under it. No net is matched yet."""

        def circuits_of(share_copies: bool) -> Circuits:
            flat = self.flatten(self.cell, share_copies)
            return Circuits(self.layout, flat, self.deck, self.blocks)

        circuits, reading = settle(circuits_of, reading)
        start = Start.of(circuits, reading, wiring(circuits, reading))
        return reading, start, start.matcher(circuits)


class Pairs(NamedTuple):
    """One row for each gate of each matched instance."""

    gate: Ints
    instance: Ints
    width: Floats
    """The gate's width, or the instance's share of it where several transistors share one gate."""
    source_is_b: Bools
    """Whether the source is on the gate's right or upper side."""


@dataclass(frozen=True, eq=False)
class FlatMatch:
    """What one reading gives. Devices and nets are numbered as in `circuits`."""

    task: MatchTask
    circuits: Circuits
    reading: NetlistReading
    wiring: Ints
    """For each net, the one that stands for it once wires are joined, before any repair."""
    nets: NetMatcher
    partner: Ints
    """Each parallel group's counterpart on the other side, or -1."""
    shares: Shares
    gate_of: Ints
    """For each device, a gate at its place, or -1."""
    breaks: list[Break]
    chosen: Bools
    """By device: it was a free choice, and another could change a simulation."""
    doubted: Bools
    """By net: it was matched after a guess in a faulty part."""
    misfit: int
    """This and the next two are those of the `NetMatcher` before any repair."""
    fitting: int
    fingerprint: int
    supplied: Sequence[int] = ()
    """The pins of a block that are supplies outside it, whatever it calls them."""

    def supplies(self) -> Ints:
        """Return the nets of the flat netlist that are supplies."""
        return np.append(self.flat.supplies(), np.array(self.supplied, np.int64))

    @property
    def flat(self) -> Flat:
        return self.circuits.flat

    @cached_property
    def lost_devices(self) -> Ints:
        """The netlist's devices that have no gate, or are blamed for an open or a short."""
        lost, gates = self.gate_of < 0, self.circuits.gates
        for each in self.breaks:
            lost[each.devices] = True
        lost[self.shares.device[lost[self.shares.gate]]] = True
        return np.flatnonzero(lost[gates:]) + gates

    @cached_property
    def unmatched(self) -> Bools:
        """By instance."""
        found = np.zeros(self.flat.instances, bool)
        found[self.flat.instance[self.lost_devices - self.circuits.gates]] = True
        return found

    @cached_property
    def missing(self) -> int:
        return int(self.unmatched.sum())

    @cached_property
    def unexplained(self) -> int:
        """How many of the lost devices have no counterpart on their nets at all."""
        return int((self.partner[self.nets.reduced.group[self.lost_devices]] < 0).sum())

    @cached_property
    def spare(self) -> Bools:
        """By gate: no transistor claims it."""
        return np.bincount(self.shares.gate, minlength=self.circuits.gates) == 0

    @cached_property
    def is_near_fault(self) -> Bools:
        """By net: it is unmatched or broken, or has a device on it that lacks its counterpart."""
        nets, alias = self.nets, self.nets.reduced.alias
        odd = np.append(np.flatnonzero(self.spare), self.lost_devices)
        mains = np.array([each.main for each in self.breaks], np.int64)
        touched = nets.known[alias[np.append(self.circuits.terminals[:3, odd], mains)]]
        return np.isin(nets.known[alias], np.append(touched, 0))

    @property
    def has_fault_at_a_stack(self) -> bool:
        """Whether some series stacks that were merged lie at a fault."""
        merged = np.flatnonzero(self.nets.reduced.stack >= 0)
        return bool(self.is_near_fault[self.circuits.terminals[1:3, merged]].any())

    @property
    def has_fault_at_a_resistor(self) -> bool:
        """Whether a real resistor of the layout has a fault at two of its ends."""
        body, end = self.circuits.layout_nets.resistors
        return bool((np.bincount(body[(body != end) & self.is_near_fault[end]]) > 1).any())

    @cached_property
    def wanted(self) -> Ints:
        """The gates that lie on the nets of an unmatched transistor, and have none of their own."""
        if not self.missing:
            return NO_INTS
        unused = np.bincount(self.pairs.gate, minlength=self.circuits.gates) == 0
        return gates_meant_by(self.nets, self.lost_devices, np.flatnonzero(unused))

    @cached_property
    def free(self) -> Bools:
        """By instance: it was a free choice, and another could change a simulation."""
        flat, chosen = self.flat, self.chosen[self.circuits.gates :]
        return (np.bincount(flat.instance, chosen, flat.instances) > 0) & ~self.unmatched

    @cached_property
    def counterpart(self) -> Ints:
        """For each net of the layout, the flat netlist's, or -1."""
        first = self.circuits.first_net
        found = self.nets.counterparts()[self.nets.reduced.alias[:first]]
        return np.where(found < 0, -1, found - first)

    @cached_property
    def pairs(self) -> Pairs:
        gate, device, width = self.shares
        instance = self.flat.instance[device - self.circuits.gates]
        keep = np.flatnonzero(~self.unmatched[instance])
        gate, device = gate[keep], device[keep]
        return Pairs(gate, instance[keep], width[keep], self._source_is_b(gate, device))

    def _source_is_b(self, gate: Ints, device: Ints) -> Bools:
        """Tell whether the source is side b.

        It is the side on a supply if just one is, else as written.
        """
        circuits, alias, known = self.circuits, self.nets.reduced.alias, self.nets.known
        supply = np.zeros(circuits.nets, bool)
        supply[alias[self.supplies() + circuits.first_net]] = True
        source, drain = (alias[circuits.terminals[row][device]] for row in (1, 2))
        source = np.where(supply[drain] & ~supply[source], drain, source)
        return known[alias[circuits.terminals[1][gate]]] != known[source]


def match_flat(task: MatchTask, reading: NetlistReading) -> FlatMatch:
    """Match the nets, deal the gates out to the transistors, and find the opens and shorts."""
    reading, start, first = task.prepare(reading)
    circuits = first.reduced.circuits
    nets, partner, joins, chosen, doubted = solve(circuits, start, first)
    ends, kind = circuits.resistors
    is_marked = _is_on_a_link(nets, ends[0])
    if reading.links_join and ((kind == LINK) & ~is_marked & _is_matched(nets, ends[0])).any():
        # Some of these resistors are real ones. Those that are not will show as excused shorts.
        again = match_flat(task, reading._replace(links_join=False))
        again.circuits.effort += circuits.effort
        return again
    shares, free_cards = assign(nets, partner)
    shares = with_loose_pairs(nets, shares)
    gate_of = np.arange(circuits.size)
    gate_of[circuits.gates :] = -1
    gate_of[shares.device] = shares.gate
    links = ends[:, is_link(kind) & is_marked]
    breaks = find_breaks(circuits, start.wired, joins, gate_of, links) if joins.size else []
    chosen = (np.bincount(nets.reduced.group, chosen) > 0)[nets.reduced.group]
    chosen[free_cards] = True
    return FlatMatch(
        task=task,
        circuits=circuits,
        reading=reading,
        wiring=start.wired,
        nets=nets,
        partner=partner,
        shares=shares,
        gate_of=gate_of,
        breaks=breaks,
        chosen=chosen,
        doubted=doubted,
        misfit=first.misfit,
        fitting=first.fitting,
        fingerprint=first.fingerprint,
    )


def _is_matched(nets: NetMatcher, own: Ints) -> Bools:
    return nets.known[nets.reduced.alias[own]] > 0


def _is_on_a_link(nets: NetMatcher, own: Ints) -> Bools:
    """Tell for nets of the netlist whether their counterparts run through a link's marker."""
    known, alias = nets.known, nets.reduced.alias
    marked = known[alias[nets.reduced.circuits.linked_nets]]
    return np.isin(known[alias[own]], marked[marked > 0])
