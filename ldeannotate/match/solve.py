"""Pairing the nets under one reading: the order of the steps, and the rounds of repair."""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Bools, Ints, classify, components
from .choices import Choices
from .circuit import Circuits
from .growth import NetMatcher
from .readings import NetlistReading, label_seeds
from .reduce import Reduced
from .refine import Colouring, match_by_majority, refine, refine_past_faults
from .regrow import regrow
from .repair import NO_JOINS, Joins, find_joins
from .reunite import Pieces
from .symmetry import SymmetryBreaker

_REPAIR_ROUNDS = 24
_MOST_GUESSES = 200
_FEW_WITHOUT_PARTNER = 100
"""Up to here a fault is looked at twice before it is taken for an open or a short."""
_MANY_WITHOUT_PARTNER = 5000
"""Beyond this, too much is amiss for a second pass to repair."""
_MISFITS_OF_ONE_FAULT = 12
"""More nets without a counterpart mean several faults, which can mislead a lenient refinement."""
_PATIENCE, _LEAST_PATIENCE = 10, 2_000_000
"""Among several faults, a round gives up once it has refined the circuit so many times over, and
at least so many devices. What it leaves is reported as unmatched.
"""


class NetSolution(NamedTuple):
    nets: NetMatcher
    partner: Ints
    """Each parallel group's counterpart on the other side, or -1."""
    joins: Joins
    """The pieces of opens and shorts, which were joined so that the rest could match."""
    free: Bools
    """By device: it was a free choice, and another could change a simulation."""
    doubted: Bools
    """By net: it was matched after a guess in a faulty part, so what is said of it may be off."""


class Start(NamedTuple):
    """What a round begins with."""

    wired: Ints
    """For each net, the one that stands for it."""
    seeds: Ints
    """(2, n): nets that are known to be each other's."""
    kept: Bools
    """By net: it must not be merged away as the inside of a duplicated stack."""

    @classmethod
    def of(cls, circuits: Circuits, reading: NetlistReading, wired: Ints) -> "Start":
        seeds = label_seeds(circuits, wired) if reading.use_labels else NO_JOINS.nets
        if circuits.blocks:
            known = circuits.blocks.known_nets(circuits.flat)
            seeds = np.hstack([seeds, wired[known + np.array([[0], [circuits.first_net]])]])
        kept, (a, b) = np.full(circuits.nets, not reading.merge_stacks), wired[circuits.bridges]
        for ends in (seeds, a[a != b], b[a != b], wired[circuits.terminals[3]]):
            kept[ends] = True
        return cls(wired, seeds, kept)

    def matcher(self, circuits: Circuits) -> NetMatcher:
        return NetMatcher(Reduced(circuits, self.wired, self.kept))

    def repaired(self, known: Ints, joins: Ints, first_net: int) -> "Start":
        """Return the start with these pieces joined, and with all `known` nets as its seeds."""
        wired, kept = components(len(self.wired), *joins)[self.wired], self.kept.copy()
        kept[wired[kept]] = True
        matched = first_net + np.flatnonzero(known[first_net:])
        return Start(wired, wired[np.stack([known[matched] - 1, matched])], kept)


def solve(circuits: Circuits, start: Start, nets: NetMatcher) -> NetSolution:
    """Match as far as it goes, join the pieces of the opens and shorts, and go on from there.

    `nets` is the start's matcher. Two nets that were taken for each other end up as an open and a
    short on one net. Those are matched once more, now that all round them is known.
    """
    first = _repair_in_rounds(circuits, start, nets, NO_JOINS)
    if not first.joins.size or (first.partner < 0).sum() > _MANY_WITHOUT_PARTNER:
        return first
    alias, known, joins = first.nets.reduced.alias, first.nets.known, first.joins
    on_net, in_layout = known[alias[joins.nets[1]]], joins.nets[1] < circuits.first_net
    confused = np.setdiff1d(np.intersect1d(on_net[in_layout], on_net[~in_layout]), [0])
    if not len(confused):
        return first
    is_sound = ~np.isin(on_net, confused)
    sound = Joins(joins.nets[:, is_sound], joins.guessed[is_sound])
    known = np.where(np.isin(known, confused), 0, known)
    again = start.repaired(known, sound.nets, circuits.first_net)
    again = again._replace(seeds=np.hstack([again.wired[start.seeds], again.seeds]))
    second = _repair_in_rounds(circuits, again, again.matcher(circuits), sound)
    second = second._replace(free=second.free | first.free, doubted=second.doubted | first.doubted)
    return min(first, second, key=lambda each: each.joins.size + int((each.partner < 0).sum()))


def _repair_in_rounds(
    circuits: Circuits, start: Start, nets: NetMatcher, joins: Joins
) -> NetSolution:
    """Each round keeps what the last one matched, so it costs little more than the faults left."""
    guessing_rounds = 0
    free, doubted = np.zeros(circuits.size, bool), np.zeros(circuits.nets, bool)
    for rounds_left in range(_REPAIR_ROUNDS, -1, -1):
        round_ = _Round(nets, start.seeds, 2**guessing_rounds if rounds_left else 0)
        partner, found = round_.run()
        free |= round_.choices.free[nets.reduced.group]
        doubted |= round_.choices.doubted[nets.reduced.alias]
        if not found.size:
            break
        guessing_rounds += bool(found.guessed.any())
        joins = joins.plus(found._replace(guessed=found.guessed | doubted[found.nets[0]]))
        start = start.repaired(nets.known, found.nets, circuits.first_net)
        nets = start.matcher(circuits)
    return NetSolution(nets, partner, joins, free, doubted)


class _Round:
    """Each step waits until all surer ones are stuck, so no guess decides what can be deduced."""

    def __init__(self, nets: NetMatcher, seeds: Ints, guesses_per_part: int) -> None:
        """With no guesses, nothing is repaired either."""
        seeds = nets.reduced.alias[seeds]
        for row in (0, 1):
            seeds = seeds[:, classify(seeds[row])[1]]
        self.nets, self.seeds, self.guesses_per_part = nets, seeds, guesses_per_part
        self.choices = Choices(nets)
        self.breaker = SymmetryBreaker(nets, self.choices)
        self._patience = max(_LEAST_PATIENCE, _PATIENCE * nets.reduced.size)

    def run(self) -> tuple[Ints, Joins]:
        """Return each group's partner, and the pieces that are to be joined before going on."""
        nets = self.nets
        nets.pair(*self.seeds)
        left = self._deduce_strictly() if self._has_several_faults else None
        if left and 2 * len(left.devices) < nets.reduced.size:
            # Each fault that is repaired now is one fewer to mislead the steps that are less sure.
            # While most is still open, too few show to be worth a round.
            partner = nets.partners()
            if (joins := self._joins(partner)).size:
                return partner, joins
        for guesses_left in range(_MOST_GUESSES, -1, -1):
            stuck = self._deduce(among_faults=False)
            partner = nets.partners()
            joins = self._joins(partner)
            # Nets may be open on one side only, and yet be pieces of those that are matched.
            if not (joins.size or stuck) and len(nets.open) and nets.on_both_sides(partner < 0):
                stuck = refine(nets)
            if joins.size or not (stuck and guesses_left) or self._patience < 0:
                break
            if (found := self._unstick(stuck, partner)) is None:
                break
            if found.size:
                return partner, found
        if self._patience < 0 or (joins.size and (partner < 0).sum() > _FEW_WITHOUT_PARTNER):
            return partner, joins
        better = regrow(nets, partner, self.seeds, self._finish)
        return better, joins if better is partner else self._joins(better)

    @property
    def _has_several_faults(self) -> bool:
        return self.nets.misfit > _MISFITS_OF_ONE_FAULT

    def _deduce_strictly(self) -> Colouring | None:
        """Match all that no fault can have made to look as it does. Returns what is left."""
        nets = self.nets
        while nets.still_open():
            colouring = refine(nets, strict=True)
            if colouring and not (
                colouring.unlike
                and nets.pair_by_majority(*nets.votes_by_terminals(nets.open, nets.colour))
            ):
                return colouring
        return None

    def _deduce(self, among_faults: bool) -> Colouring | None:
        """Match all that follows, and choose among parts that are alike. Returns what is left."""
        nets, reduced, breaker = self.nets, self.nets.reduced, self.breaker
        while strict := self._deduce_strictly():
            self._patience -= len(strict.devices) * self._has_several_faults
            if self._patience < 0:
                return strict
            unmatched = strict.nets[nets.known[strict.nets] == 0]
            colouring = refine(nets) if strict.unlike else strict
            if colouring is None:
                self.choices.doubted[unmatched] |= self._has_several_faults
            elif not (
                match_by_majority(nets, colouring, nets.colour)
                or breaker.apply_tie_breaker(colouring)
                or breaker.pair_like_parts(colouring, among_faults)
                or match_by_majority(nets, colouring, reduced.kind)
                or match_by_majority(nets, colouring, reduced.circuits.polarity[reduced.first])
            ):
                return colouring
        return None

    def _finish(self) -> Ints:
        self._deduce(among_faults=True)
        return self.nets.partners()

    def _joins(self, partner: Ints) -> Joins:
        wanted = self.guesses_per_part and len(self.nets.open)
        return find_joins(self.nets, partner) if wanted else NO_JOINS

    def _unstick(self, stuck: Colouring, partner: Ints) -> Joins | None:
        """Find pieces to join, or else match some nets. None if nothing can be done."""
        nets, breaker = self.nets, self.breaker
        if (past_faults := refine_past_faults(nets)) is None:
            return NO_JOINS
        pieces = Pieces(nets, stuck, partner, self.guesses_per_part)
        joins = pieces.to_matched_nets() if self.guesses_per_part else NO_JOINS
        if not joins.size and breaker.pair_parts_past_faults(past_faults):
            return NO_JOINS
        if not joins.size and self.guesses_per_part:
            joins = pieces.to_each_other()
        self.choices.doubt(stuck, joins.nets[:, joins.guessed].ravel())
        if joins.size or breaker.pair_like_parts(stuck, among_faults=True) or breaker.guess(stuck):
            return joins
        return None
