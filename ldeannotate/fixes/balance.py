"""Giving each member's rows their own length, so that all members get the same shift.

The search is on the models alone: a longer row end adds to the SA or SB of the row's gates. What it
finds is then drawn and measured like any other fix.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from ..base.arrays import Bools, Floats, Ints, group_mean
from ..signoff.goals import Goal
from .arrange import COMMON_CENTROID
from .change import Change, figures_after, measurements
from .dummies import Dummies
from .moves import EdgeMove, SizedMove
from .plans import MOST_MOVES, Planner
from .rows import Row
from .site import Site

_TARGETS, _SWEEPS = 96, 3
_SAMPLES = 24
"""The lengths at which the models are evaluated. Others are interpolated."""
_MARGIN = 0.9
"""The share of the limit that the search aims at, as it sees only the change of SA and SB."""
_MOST_MEMBERS = 40


class _End(NamedTuple):
    row: Row
    row_index: int
    end: int
    extension: EdgeMove
    dummies: Dummies | None

    @property
    def room(self) -> int:
        return max(move.own_room.length for move in (self.extension, self.dummies) if move)


class _Option(NamedTuple):
    """The ways to lengthen the row ends from which the members follow in the same order."""

    ends: list[_End]
    lengths: Ints
    """A row for each way, with the length that each end gains."""
    changes: Floats
    """A row for each way, with the change of each member's figure."""


class Balancer:
    def __init__(self, site: Site, goal: Goal, planner: Planner, start: Change) -> None:
        """`start` is a reorder that is made as well, or no change."""
        self._site, self._goal, self._planner, self._start = site, goal, planner, start
        self._ends: dict[tuple[int, int], _End] = {}
        """Each end that can grow, by the index of its row and its own."""
        self._now = start.figures(goal)
        owners = dict(zip(start.gates_of(goal.fingers).tolist(), goal.owner.tolist(), strict=True))
        self._classes: dict[tuple[int, ...], list[_End]] = {}
        """The row ends that grow together, by the order of the members as seen from the end."""
        if len(goal.now) > _MOST_MEMBERS or 2 * len(planner.rows) > MOST_MOVES:
            return
        for index, row in enumerate(planner.rows):
            members = [owners.get(gate, -1) for gate in row.gates.tolist()]
            for end in (0, 1):
                extension, dummies = planner.at_end(index, end)
                if extension and max(members) >= 0:
                    key = tuple(members[::-1] if end else members)
                    self._ends[index, end] = _End(row, index, end, extension, dummies)
                    self._classes.setdefault(key, []).append(self._ends[index, end])

    def with_dummies(self) -> list[SizedMove]:
        """Return whole dummies that meet the limit within the room, or nothing."""
        moves = []
        for end, length in self._solve(self._in_dummies):
            assert end.dummies
            counts = range(1, end.dummies.largest + 1)
            moves.append(
                SizedMove(end.dummies, next(n for n in counts if end.dummies.by(n) == length))
            )
        return moves

    def with_any_length(self) -> list[SizedMove]:
        """Return dummies and longer diffusion that meet the limit within the room, or nothing."""
        return [_drawn_as(end, length, True) for end, length in self._solve(self._in_steps)]

    def with_diffusion(self) -> list[SizedMove]:
        """Return the same lengths as plain diffusion, for where dummies cannot be contacted."""
        lengths = self._solve(lambda ends: self._in_steps([e._replace(dummies=None) for e in ends]))
        return [SizedMove(end.extension, length // self._site.step) for end, length in lengths]

    def ignoring_room(self) -> list[SizedMove]:
        """Return the dummies and longer diffusion that would meet the limit, or nothing."""
        lengths = self._solve(lambda ends: self._in_steps(ends, lambda _: self._site.furthest))
        return [_drawn_as(end, length, False) for end, length in lengths]

    def with_slides(self) -> list[SizedMove]:
        """Return slides, dummies and longer diffusion that meet the limit, or nothing."""
        return self._slid(lambda end, length: _drawn_as(end, length, False))

    def with_slides_and_diffusion(self) -> list[SizedMove]:
        """Return the same lengths as plain diffusion, for where dummies cannot be contacted."""
        return self._slid(lambda end, length: SizedMove(end.extension, length // self._site.step))

    def _slid(self, draw: Callable[[_End, int], SizedMove]) -> list[SizedMove]:
        """Let the two ends of each row share their room, and slide the fingers as far as needed."""
        site, moves = self._site, list[SizedMove]()
        if all(self._shared_room(end) == max(end.room, 0) for end in self._ends.values()):
            return []
        if not (lengths := self._shared_lengths):
            return []
        drawn = {key: draw(end, lengths.get(key, 0)) for key, end in self._ends.items()}
        shifts = np.zeros((2, site.layout.size))
        for row in dict.fromkeys(row for row, _ in lengths):
            own = {end: drawn[row, end] for end in (0, 1) if (row, end) in drawn}
            lacking = {
                end: each.by - max(each.move.own_room.length, 0) for end, each in own.items()
            }
            tight = max(lacking, key=lacking.__getitem__)
            if (size := -(-lacking[tight] // site.step)) <= 0:
                moves += (each for each in own.values() if each.size)
                continue
            slide = self._planner.slide(row, 1 - tight)
            if not (slide and (slid := slide.with_ends(size, own[tight], own[1 - tight]))):
                return []
            moves += slid
            shifts[:, slide.gates] = np.c_[list(slide.frame.step(slide.by(size)))] * site.unit
        return moves if shifts.any() and self._keeps_common_centroids(shifts) else []

    @cached_property
    def _shared_lengths(self) -> dict[tuple[int, int], int]:
        """The length that each end must gain, if it may use the room at its row's other end."""
        found = self._solve(lambda ends: self._in_steps(ends, self._shared_room), shares_room=True)
        return {(end.row_index, end.end): length for end, length in found}

    def _shared_room(self, end: _End) -> int:
        other = self._ends.get((end.row_index, 1 - end.end))
        room = max(end.room, 0) + (max(other.room, 0) if other else 0)
        return min(room, self._site.furthest)

    def _fit_their_rows(self, options: Sequence[_Option], choice: Ints) -> Bools:
        """Return for each target whether no row grows by more than the room at both its ends."""
        spare = np.zeros((len(self._planner.rows), choice.shape[1]), np.int64)
        for option, own in zip(options, choice, strict=True):
            for end, lengths in zip(option.ends, option.lengths[own].T, strict=True):
                spare[end.row_index] += max(end.room, 0) - lengths
        return np.asarray((spare >= 0).all(axis=0))

    def _keeps_common_centroids(self, shifts: Floats) -> bool:
        """Return whether centroids that coincide in x or y still do once each gate is shifted."""
        goal, gates = self._goal, self._start.gates_of(self._goal.fingers)
        for now, shift in zip(self._site.layout.centres(gates), shifts[:, gates], strict=True):
            centroids = (
                group_mean(goal.owner, at, goal.width, len(goal.now)) for at in (now, now + shift)
            )
            before, after = (np.abs(each[:, None] - each) <= COMMON_CENTROID for each in centroids)
            if (before & ~after).any():
                return False
        return True

    def _in_dummies(self, ends: list[_End]) -> _Option:
        """The two ends of a row get a dummy in turn, each as far as it has room."""
        most = max((end.dummies.largest for end in ends if end.dummies), default=0)
        lengths = np.zeros((2 * most + 1, len(ends)), np.int64)
        for column, (_, _, end, _, dummies) in enumerate(ends):
            if dummies:
                steps = np.array([dummies.by(count) for count in range(dummies.largest + 1)])
                steps = steps[steps <= max(dummies.own_room.length, 0)]
                wanted = (np.arange(len(lengths)) + 1 - end) // 2
                lengths[:, column] = steps[np.minimum(wanted, len(steps) - 1)]
        return _Option(ends, lengths, self._changes(ends, lengths))

    def _in_steps(
        self, ends: list[_End], room_of: Callable[[_End], int] = attrgetter("room")
    ) -> _Option:
        """All ends grow alike, each as far as it has room."""
        site = self._site
        most = np.clip(list(map(room_of, ends)), 0, site.furthest) // site.step * site.step
        steps = np.arange(0, most.max() + 1, site.step)
        scale = np.log(steps + site.rules.sd)
        wanted = np.searchsorted(scale, np.linspace(scale[0], scale[-1], _SAMPLES))
        sampled = np.union1d(np.minimum(wanted, len(steps) - 1), most // site.step)
        lengths = np.minimum(steps[:, None], most)
        known = self._changes(ends, lengths[sampled])
        changes = np.column_stack([np.interp(scale, scale[sampled], each) for each in known.T])
        return _Option(ends, lengths, changes)

    def _changes(self, ends: Sequence[_End], lengths: Ints) -> Floats:
        site = self._site
        gates = np.unique(np.concatenate([end.row.gates for end in ends]))
        on_row = np.array([np.isin(gates, end.row.gates) for end in ends])
        is_b, drawn = np.array([end.end for end in ends], bool), measurements(site, gates)
        changes = [
            self._start.remeasured(
                gates,
                drawn
                | {
                    "sa": drawn["sa"] + own[~is_b] @ on_row[~is_b] * site.unit,
                    "sb": drawn["sb"] + own[is_b] @ on_row[is_b] * site.unit,
                },
            )
            for own in lengths
        ]
        site.work += len(lengths) * len(self._goal.gates)
        return figures_after(self._goal, changes) - self._now

    def _solve(
        self, option_of: Callable[[list[_End]], _Option], shares_room: bool = False
    ) -> Iterator[tuple[_End, int]]:
        """Yield the ends that grow, and how much, in the least area that meets the limit."""
        if not (options := list(map(option_of, self._classes.values()))):
            return
        choice, figures = _towards_targets(self._now, options, _MARGIN * self._goal.tolerance / 2)
        cost = sum(each.lengths[own].sum(axis=1) for each, own in zip(options, choice, strict=True))
        fits = self._fit_their_rows(options, choice) if shares_room else True
        if not (meets := (self._goal.excess(figures) <= 0) & fits).any():
            return
        best = int(np.where(meets, cost, np.inf).argmin())
        for option, own in zip(options, choice[:, best].tolist(), strict=True):
            grown = zip(option.ends, option.lengths[own].tolist(), strict=True)
            yield from ((end, length) for end, length in grown if length)


def _towards_targets(now: Floats, options: Sequence[_Option], band: float) -> tuple[Ints, Floats]:
    """For each of many targets, bring the members within `band` of it, one option at a time.

    Return for each option and target the way that was chosen, and for each target the figures.
    """
    low = now + sum(each.changes.min(axis=0) for each in options)
    high = now + sum(each.changes.max(axis=0) for each in options)
    first, last = sorted((float(low.max()) - band, float(high.min()) + band))
    # The cheapest targets lie near a member that need not change.
    near = (now[:, None] + band * np.linspace(-1, 1, 5)).ravel()
    targets = np.append(np.linspace(first, last, _TARGETS), near)[:, None, None]
    choice = np.zeros((len(options), len(targets)), np.int64)
    figures = np.tile(now, (len(targets), 1))
    for _ in range(_SWEEPS):
        for index, option in enumerate(options):
            figures -= option.changes[choice[index]]
            moved = option.changes.any(axis=0)
            trials = figures[:, None, moved] + option.changes[:, moved]
            outside = np.maximum(np.abs(trials - targets) - band, 0)
            choice[index] = (outside**2).sum(axis=2).argmin(axis=1)
            figures += option.changes[choice[index]]
    return choice, figures


def _drawn_as(end: _End, length: int, within_room: bool) -> SizedMove:
    """Return as many dummies as fit in a length, with plain diffusion for the rest of it."""
    if dummies := end.dummies:
        room = min(length, dummies.own_room.length) if within_room else length
        counts = [n for n in range(1, dummies.largest + 1) if 0 < dummies.by(n) <= room]
        if counts:
            return SizedMove(replace(dummies, extra=length - dummies.by(counts[-1])), counts[-1])
    return SizedMove(end.extension, length // end.extension.site.step)
