"""Finding how far a plan must go. It is measured at a few sizes, and then near the best guess."""

from bisect import bisect_right
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..base.arrays import Floats, Ints
from ..signoff.goals import Goal
from .assessment import BLOCKED_WEIGHT, LEAST_GAIN, Merit, merit
from .change import Change, figures_after
from .copies import LayoutCopy
from .edits import ShapeEdit
from .moves import Extension, SizedMove, trial_edits
from .plans import Plan
from .site import Site

_FIRST_SHARES = (0.03, 0.2, 1.0)
"""The shares of a plan's largest size at which it is measured first."""
_ROUNDS = 7
_REFINED = 2
"""How many of the most promising plans are followed up."""
_NEAR = 2.0
"""Microns around a gate within which poly and contacts are copied for the search."""
_GOOD_PART = 0.8
"""A plan that is not enough stops where it has done this share of all that it can."""


class FirstStep(NamedTuple):
    """What is done before the plan that is being sized, in a fix that combines two kinds."""

    reorder: Change
    """It is no change if the fingers stay where they are."""
    moves: tuple[SizedMove, ...]
    figures: Floats
    """The members' figures after this step."""

    @classmethod
    def none(cls, site: Site, goal: Goal) -> "FirstStep":
        return cls(Change.nothing(site), (), goal.now)

    @property
    def is_empty(self) -> bool:
        return not (self.moves or len(self.reorder.fingers))


class SizedPlan(NamedTuple):
    plan: Plan
    size: int
    fits: bool
    excess: float

    @property
    def moves(self) -> list[SizedMove]:
        return [SizedMove(move, self.size) for move in self.plan]


class _SizeSearch:
    """The sizes of one plan that have been measured, and what they suggest."""

    def __init__(self, plan: Plan, goal: Goal, may_lack_room: bool, first_step: FirstStep) -> None:
        self.first_step = first_step
        self.plan, self.goal, first = plan, goal, plan[0]
        sizes = range(min(move.largest for move in plan) + 1)
        fitting = (bisect_right(sizes[1:], move.own_room.length, key=move.by) for move in plan)
        self.fitting = min(fitting)
        self.largest = sizes[-1] if may_lack_room and first.report_if_blocked else self.fitting
        self.known: dict[int, Floats] = {0: first_step.figures}
        # Effects fall off with the distance, so they are smoothest against its logarithm.
        least, step = first.by(1) + 1, first.by(2) - first.by(1) + 1
        self._scale = np.log(first.site.rules.sd + np.append(0, least + step * np.array(sizes)))

    def first_sizes(self) -> set[int]:
        sizes = {max(round(share * self.plan[0].largest), 1) for share in _FIRST_SHARES}
        return {min(size, self.largest) for size in sizes} - {0}

    def edits(self, size: int) -> list[ShapeEdit]:
        moves = [SizedMove(move, size) for move in self.plan]
        blocked = [each for each in moves if each.by > each.move.own_room.length]
        return trial_edits([*self.first_step.moves, *moves], blocked)

    def learn(self, size: int, figures: Floats | None) -> None:
        """Record a measurement.

        None means that a gate was destroyed, so the plan cannot go that far.
        """
        if figures is None:
            self.largest = min(self.largest, size - 1)
        else:
            self.known[size] = figures

    def best(self, guess: bool) -> SizedPlan | None:
        """Return the best of the measured sizes, or if `guess` the best of all sizes between
        them.
        """
        known = np.array(sorted(size for size in self.known if size <= self.largest))
        figures, sizes = np.array([self.known[size] for size in known.tolist()]), known
        if guess:
            sizes = np.arange(known[-1] + 1)
            at, to = self._scale[known], self._scale[sizes]
            figures = np.column_stack([np.interp(to, at, column) for column in figures.T])
        excess, fits = self.goal.excess(figures), sizes <= self.fitting
        if (excess <= 0).any():
            choice = int((excess <= 0).argmax())
        else:
            gain = (excess[0] - excess) * np.where(fits, 1.0, BLOCKED_WEIGHT)
            choice = int((gain >= _GOOD_PART * gain.max()).argmax())
            if excess[choice] > (1 - LEAST_GAIN) * excess[0]:
                return None
        return SizedPlan(self.plan, int(sizes[choice]), bool(fits[choice]), float(excess[choice]))

    def wanted(self, guess: SizedPlan) -> set[int]:
        """Return the sizes to measure next.

        A size is the least that is enough if the one before fails.
        """
        sizes = {guess.size - 1, guess.size} if guess.excess <= 0 else {guess.size}
        if guess.excess > 0 and len(self.known) > len(_FIRST_SHARES) + 1:
            return set()
        return sizes - self.known.keys()


def size_plans(
    site: Site, goal: Goal, plans: Sequence[Plan], may_lack_room: bool, first_step: FirstStep
) -> list[SizedPlan]:
    """Return the most promising plans with their sizes, the best first.

    Sizes for which there is no room are tried only if `may_lack_room`.
    """
    swept = [move.frame.box(move.swept(move.largest)) for plan in plans for move in plan]
    if not (swept and len(gates := np.intersect1d(site.seeing(np.array(swept).T), goal.gates))):
        return []
    if first_step.is_empty:
        goal = _narrowed(goal, gates)
        first_step = FirstStep.none(site, goal)
    else:
        gates = np.unique(goal.gates)
    searches = [
        each
        for plan in plans
        if (each := _SizeSearch(plan, goal, may_lack_room, first_step)).largest
    ]
    if not searches:
        return []
    longer = [
        p.by(each.largest) for each in searches for p in each.plan if isinstance(p, Extension)
    ]
    longer += [each.by for each in first_step.moves]
    copy = LayoutCopy(site, gates, site.length(_NEAR), along=max(longer, default=0), across=0)
    start = float(goal.excess(first_step.figures))

    def rank(each: SizedPlan) -> tuple[Merit, int]:
        """Return a key that prefers dummies at both ends, and otherwise the fewest edges that
        move.
        """
        first = each.plan[0]
        sides = 1 if first.kind == "dummies" else len({move.column for move in each.plan})
        return merit(each.excess <= 0, each.fits, start - each.excess), each.size * sides

    trials = [(search, size) for search in searches for size in sorted(search.first_sizes())]
    for _ in range(_ROUNDS):
        if not (results := copy.measure([search.edits(size) for search, size in trials])):
            return []
        figures = figures_after(
            goal, [first_step.reorder.remeasured(gates, each.table) for each in results]
        )
        for (search, size), result, row in zip(trials, results, figures, strict=True):
            search.learn(size, row if result.intact.all() else None)
        guesses = [(guess, each) for each in searches if (guess := each.best(guess=True))]
        guesses = sorted(guesses, key=lambda pair: rank(pair[0]))[:_REFINED]
        trials = [(each, size) for guess, each in guesses for size in sorted(each.wanted(guess))]
        if not trials:
            break
    return sorted(filter(None, (each.best(guess=False) for each in searches)), key=rank)[:_REFINED]


def _narrowed(goal: Goal, gates: Ints) -> Goal:
    """Return the goal for the members on these gates, and for the highest and lowest of the
    rest.
    """
    kept = np.zeros(len(goal.now), bool)
    kept[goal.owner[np.isin(goal.gates, gates)]] = True
    if len(rest := np.flatnonzero(~kept)) <= 2:
        return goal
    kept[rest[[goal.now[rest].argmin(), goal.now[rest].argmax()]]] = True
    own = kept[goal.member]
    return Goal(goal.subject, goal.rule, goal.instances[own], np.cumsum(kept)[goal.member[own]] - 1)
