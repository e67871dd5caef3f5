"""Proving that a layout cell is a subcircuit, by matching the two alone."""

from collections import Counter
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..base.arrays import Bools, Ints, classify
from ..match.flat import FlatMatch
from ..match.prospects import label_margin, labels_may_be_wrong
from ..match.repair import BLAMED
from .copies import Copies
from .level import BlockLevel, BlockSetting, Labels, LevelMatch
from .search import Candidate
from .standin import StandIn, hides_ties, wiring

_MOST_FAULTY = 1 / 20
"""A block with a larger share of unmatched transistors is taken for another circuit."""


class PinNets(NamedTuple):
    nets: Ints
    """Each pin's one net, among those of the block's `Copies`."""
    is_sound: Bools
    """By placement: it has all the block's gates, and only its pins lead to any other."""


class ProvedBlock:
    """A layout cell and a subcircuit that have been matched alone."""

    def __init__(
        self,
        candidate: Candidate,
        copies: Copies,
        inside: LevelMatch,
        stand_in: StandIn,
        pins: PinNets,
    ) -> None:
        self.candidate, self.copies, self.inside = candidate, copies, inside
        self.stand_in, self.cell, self.is_sound = stand_in, stand_in.cell(), pins.is_sound
        level, nested = inside.level, [block for block, _ in inside.level.closed]
        self.size, self.pins = level.size, len(pins.nets)
        self.next_length = int(stand_in.lengths.max()) + 1
        self.hides_ties: bool = hides_ties(inside.found) or level.hides_ties
        self.has_faults: bool = bool(inside.found.missing) or any(b.has_faults for b in nested)
        """Whether all its sound placements share a fault."""
        assert level.layout.nets
        self.boxes = level.layout.boxes[:, stand_in.gate]
        bodies = level.nets[level.layout.nets.terminals[3, stand_in.gate]]
        self.nets = np.stack([pins.nets, np.minimum(bodies, copies.nets.outer.shape[1] - 1)])
        """By pin: its net among those of the copies, and a body."""
        self._gates_on: dict[tuple[int, bool], Ints] = {}

    @cached_property
    def spare_nets(self) -> Ints:
        """The nets, among those of the copies, that have a spare gate on them."""
        return self.inside.spare_nets()

    def pairs_at(self, places: Ints, first: Ints) -> Ints:
        """Return pairs of a gate and its instance, for placements with these first instances."""
        gate, instance = self.inside.plain_pairs()
        gates = self.copies.gates[places][:, gate]
        return np.stack([gates.ravel(), (first[:, None] + instance).ravel()])

    def gates_on(self, pin: int, in_netlist: bool) -> Ints:
        """Return the block's gate for each terminal on a pin, of the netlist or of the layout."""
        if (pin, in_netlist) not in self._gates_on:
            level, found = self.inside.level, self.inside.found
            if in_netlist:
                ends = self.stand_in.wired[found.flat.terminals[:3]]
                devices = np.nonzero(ends == self.stand_in.pins.net[pin])[1]
                gates = found.gate_of[found.circuits.gates + devices]
            else:
                ends = level.nets[found.circuits.layout_nets.terminals[:3]]
                gates = np.nonzero(ends == self.nets[0, pin])[1]
            self._gates_on[pin, in_netlist] = level.real_gates(gates[gates >= 0], in_netlist)[1]
        return self._gates_on[pin, in_netlist]


def prove(setting: BlockSetting, candidate: Candidate, first_length: int) -> ProvedBlock | None:
    """Match a candidate alone, or return None if it is no block.

    At first the block is what all placements share. A gate that one of them lacks, or an open in
    one, is then a fault of them all. So a faulty block is tried again as the other placements are.
    """
    block, inside = _prove_copies(setting, candidate, candidate.copies, first_length)
    if block and not block.has_faults:
        return block
    typical = candidate.copies.without_outliers(_split_nets(inside) if inside else None)
    other = _prove_copies(setting, candidate, typical, first_length)[0] if typical else None
    return other or block


def _prove_copies(
    setting: BlockSetting, candidate: Candidate, copies: Copies, first_length: int
) -> tuple[ProvedBlock | None, LevelMatch | None]:
    """Return the block if its match is good enough, and that match either way."""
    root = copies.places.take(np.zeros(1, np.int64))
    layout = copies.layout(setting.hierarchy.sources[root.cell[0]][0])
    assert layout.nets
    level = BlockLevel.of(setting, root, layout, candidate.wired)
    named = {(text, net) for cell, text, net in layout.nets.inner_labels if cell == root.cell[0]}
    counts = Counter(text for text, _ in named)
    labels = sorted(label for label in named if counts[label[0]] == 1)
    inside = _match_alone(level, labels)
    if inside is None or not _has_only_inner_faults(inside.found):
        return None, inside
    stand_in = StandIn(inside.found, first_length)
    pins = pin_nets(inside, stand_in.pins.net, copies)
    if pins is None or 2 * pins.is_sound.sum() < len(pins.is_sound):
        return None, inside
    return ProvedBlock(candidate, copies, inside, stand_in, pins), inside


def _match_alone(level: BlockLevel, labels: Labels) -> LevelMatch | None:
    """Match a block with its own labels, unless they are wrong or would mislead the outside."""
    reading = level.setting.reading._replace(use_labels=True)
    labelled = level.match_once(labels, reading).settled()
    if not labels:
        return labelled
    # Labels would settle a choice that the stand-in cannot pass on to the circuit outside.
    if labelled is None or hides_ties(labelled.found):
        return level.match_once([], reading).settled()
    if (missing := labelled.found.missing) and labels_may_be_wrong(labelled.found):
        bare = level.match_once([], reading).settled()
        if bare and bare.found.missing <= max(missing - label_margin(missing), 0):
            return bare
    return labelled


def _has_only_inner_faults(found: FlatMatch) -> bool:
    """Tell whether a block's faults are few, and nothing outside it could change them."""
    if not found.missing:
        return True
    if found.missing > BLAMED + _MOST_FAULTY * found.flat.instances:
        return False
    circuits, known = found.circuits, found.nets.known[found.nets.reduced.alias]
    outer = circuits.first_net + np.arange(found.flat.top.outer_nets)
    if np.isin([each.piece for each in found.breaks], found.wiring[outer]).any():
        return False
    # A transistor on none but pins and unmatched nets may have its gate outside the cell.
    lost = found.lost_devices[found.gate_of[found.lost_devices] < 0]
    is_inner = ~np.isin(known[circuits.terminals[:3, lost]], np.append(known[outer], 0))
    return bool(is_inner.any(axis=0).all())


def _split_nets(inside: LevelMatch) -> Ints:
    """Return pairs of nets of a block's layout that the netlist has as one."""
    counterpart = inside.found.counterpart
    matched = np.flatnonzero(counterpart >= 0)
    same, first = classify(counterpart[matched])
    pairs = np.stack([matched, matched[first[same]]])
    return inside.level.nets[pairs[:, pairs[0] != pairs[1]]]


def pin_nets(inside: LevelMatch, pins: Ints, copies: Copies) -> PinNets | None:
    """Find each pin's one net in the layout, or return None if it has none or several."""
    level, wired, counterpart = inside.level, wiring(inside.found), inside.found.counterpart
    pin_of = np.full(len(wired) + 1, -1)
    pin_of[pins] = np.arange(len(pins))
    pin = pin_of[np.append(wired, -1)[counterpart]]
    assert level.layout.nets
    used = np.bincount(level.layout.nets.terminals[:3].ravel(), minlength=len(pin)) > 0
    nets = np.flatnonzero(used & (pin >= 0))
    if not len(pins) or sorted(pin[nets].tolist()) != list(range(len(pins))):
        return None
    may_lead_out = level.nets[used & ((pin >= 0) | (counterpart < 0))]
    sealed = ~np.isin(np.arange(copies.nets.outer.shape[1]), may_lead_out)
    is_sound = copies.is_typical & ~(copies.nets.leads_out & sealed).any(axis=1)
    return PinNets(level.nets[nets[np.argsort(pin[nets])]], is_sound)
