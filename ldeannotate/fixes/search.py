"""The search for one goal's fix. The cheapest kinds are tried first, and combinations last."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

from ..models.table import Edge, effect_parts
from ..signoff.goals import AT_MOST, SPREAD, Goal
from .assessment import ENOUGH, HELPS, LACKS_ROOM, LEAST_GAIN, Fix, Proposal, assess, merit
from .balance import Balancer
from .change import Change, Guard
from .moves import SizedMove
from .plans import Plan, Planner
from .proof import proposals
from .reorder import reorders
from .site import Site
from .sizing import FirstStep, size_plans

_PlanKind = Callable[[Planner], list[Plan]]
_REMEDIES: dict[Edge | None, Sequence[_PlanKind]] = {
    "diffusion": (Planner.dummies, Planner.extensions, Planner.trims),
    "well": (Planner.wells,),
    "sti_along": (Planner.neighbours_along,),
    "sti_across": (Planner.neighbours_across,),
    "contact": (Planner.contacts,),
}
"""For each edge that the table of effects names, the kinds of plan that move it."""
_ATTEMPTS = 3
"""How often a plan is sized, if the rule check keeps finding less room than was expected."""


class FixSearch:
    def __init__(self, site: Site, guard: Guard, goal: Goal, preface: str) -> None:
        """The text of every fix starts with `preface`."""
        self._site, self._guard, self._goal, self._preface = site, guard, goal, preface
        self._aim = _worth_drawing(goal)
        self._planner, self._no_step = Planner(site, goal), FirstStep.none(site, goal)
        self._found: list[tuple[Fix, Sequence[SizedMove], _PlanKind | None]] = []
        """Each fix with its moves and their kind of plan."""
        # What a declared distance ends at is not known here, but a dummy may well be one.
        remedies = dict.fromkeys(site.deck.pairs(), (Planner.dummies,)) | {
            name: _REMEDIES[part.edge]
            for name, part in effect_parts(site.deck).items()
            if part.edge
        }
        self._main: Sequence[_PlanKind] = remedies.get(goal.main_part(), ())
        parts = goal.drawn[1] if goal.is_electrical else ()
        kinds = dict.fromkeys(kind for part in parts for kind in remedies.get(part, ()))
        self._offsetting = [kind for kind in kinds if kind not in self._main]

    def best(self) -> Fix | None:
        """Return the cheapest fix that is enough, or else the one that comes nearest."""
        # A fix that leaves the guard ring alone is cheaper than any that stretches it.
        for attempt in self._of_one_kind():
            attempt()
            if any(f.hint.enough and not f.proposal.stretches_ring for f in self._fixes):
                break
        for attempt in self._further():
            if any(fix.hint.enough for fix in self._fixes):
                break
            attempt()
        return min(self._fixes, key=_rank, default=None)

    @property
    def _fixes(self) -> list[Fix]:
        return [fix for fix, _, _ in self._found]

    def _of_one_kind(self) -> Iterator[Callable[[], None]]:
        site, goal = self._site, self._goal
        yield lambda: self._assess(reorders(site, goal, self._planner), ENOUGH, (), None)
        for kind in self._main:
            yield partial(self._plans, kind, self._no_step)
            if kind is Planner.dummies and not any(fix.hint.enough for fix in self._fixes):
                yield partial(self._balance, self._aim, [Balancer.with_dummies], self._no_step)

    def _further(self) -> Iterator[Callable[[], None]]:
        """What is tried depends on what has been found, so this must be read step by step."""
        in_room = [Balancer.with_any_length, Balancer.with_diffusion]
        yield partial(self._balance, self._aim, in_room, self._no_step)
        if any(fix.hint.breaks for fix in self._fixes):
            linked = self._guard.with_linked_groups(self._aim)
            yield partial(self._balance, linked, [Balancer.with_dummies, *in_room], self._no_step)
        for kind in self._offsetting:
            yield partial(self._plans, kind, self._no_step)
        first_steps = self._first_steps()
        for first, step, done in first_steps:
            if not step.moves:
                ways = [Balancer.with_dummies, *in_room]
                yield partial(self._balance, self._aim, ways, step, first)
            for kind in (*self._main, *self._offsetting):
                if kind not in done:
                    yield partial(self._plans, kind, step, first)
        sliding = [Balancer.with_slides, Balancer.with_slides_and_diffusion]
        yield partial(self._balance, self._aim, sliding, self._no_step)
        for first, step, _ in first_steps:
            if not step.moves:
                yield partial(self._balance, self._aim, sliding, step, first)
        if all(fix.merit[0] > LACKS_ROOM for fix in self._fixes):
            yield partial(self._balance, self._aim, [Balancer.ignoring_room], self._no_step)

    def _first_steps(self) -> list[tuple[Proposal, FirstStep, Sequence[_PlanKind]]]:
        """Return the best reorder and the best moves that help, each with the kinds that cannot
        follow it because they move the same edges.
        """
        helping = [
            each for each in self._found if each[0].merit[0] == HELPS and each[0].proposal.fits
        ]
        found: dict[bool, tuple[Proposal, FirstStep, Sequence[_PlanKind]]] = {}
        for fix, moves, kind in sorted(helping, key=lambda each: each[0].merit):
            change = fix.proposal.change
            reorder = Change.nothing(self._site) if moves else change
            step = FirstStep(reorder, tuple(moves), change.figures(self._goal))
            same_edge = next((kinds for kinds in _REMEDIES.values() if kind in kinds), ())
            found.setdefault(bool(moves), (fix.proposal, step, same_edge))
        return list(found.values())

    def _plans(self, kind: _PlanKind, step: FirstStep, first: Proposal | None = None) -> None:
        """Size the plans of one kind, and make the most promising."""
        candidates = kind(self._planner)
        if any(fix.hint.enough for fix in self._fixes):
            inside = {move: move.settled(0) for plan in candidates for move in plan}
            candidates = [tuple(inside[move] for move in plan) for plan in candidates]
        for _ in range(_ATTEMPTS):
            known = dict(self._site.checked_room)
            # One fix that only lacks room is all that is needed of that sort.
            may_lack_room = not first and all(fix.merit[0] > LACKS_ROOM for fix in self._fixes)
            plans = size_plans(self._site, self._aim, candidates, may_lack_room, step)
            for index, sized in enumerate(plans):
                grade, _ = merit(sized.excess <= 0, sized.fits, 0.0)
                is_first = not index and all(fix.merit[0] >= grade for fix in self._fixes)
                if (is_first or grade == ENOUGH) and self._is_cheaper(sized.moves):
                    self._make([*step.moves, *sized.moves], step, first, grade, kind)
            if self._site.checked_room == known:
                return

    def _balance(
        self,
        goal: Goal,
        ways: Sequence[Callable[[Balancer], list[SizedMove]]],
        step: FirstStep,
        first: Proposal | None = None,
    ) -> None:
        """Give each member's rows their own length, in the first of these ways that is enough."""
        if goal.rule.sense != SPREAD or Planner.extensions not in self._main:
            return
        planner = self._planner if goal is self._aim else Planner(self._site, goal)
        balancer = Balancer(self._site, goal, planner, step.reorder)
        for way in ways:
            for _ in range(_ATTEMPTS):
                known = dict(self._site.checked_room)
                if (moves := way(balancer)) and self._is_cheaper(moves):
                    self._make(moves, step, first, ENOUGH, Planner.dummies, goal)
                if self._site.checked_room == known:
                    break

    def _is_cheaper(self, moves: Sequence[SizedMove]) -> bool:
        """Return whether these moves could improve on the fixes that are already enough."""
        enough = [fix.proposal.stretches_ring for fix in self._fixes if fix.hint.enough]
        return not enough or (all(enough) and not any(m.stretch(size) for m, size in moves))

    def _make(
        self,
        moves: Sequence[SizedMove],
        step: FirstStep,
        first: Proposal | None,
        hoped: int,
        kind: _PlanKind,
        goal: Goal | None = None,
    ) -> None:
        choices: Iterable[Proposal] = proposals(self._site, goal or self._goal, moves, step.reorder)
        if first and not step.moves:
            choices = (each.after(first) for each in choices)
        self._assess(choices, hoped, moves, kind, offsets=not first and kind in self._offsetting)

    def _assess(
        self,
        choices: Iterable[Proposal],
        hoped: int,
        moves: Sequence[SizedMove],
        kind: _PlanKind | None,
        offsets: bool = False,
    ) -> None:
        """Try one fix in several cells, until it is as good as it was hoped to be."""
        preface = self._preface + ("to offset it, " if offsets else "")
        for fix in filter(
            None, (assess(self._goal, self._guard, each, preface) for each in choices)
        ):
            self._found.append((fix, moves, kind))
            if fix.merit[0] <= hoped:
                return


def _rank(fix: Fix) -> tuple[int, float, bool]:
    return *fix.merit, fix.hint.enough and fix.proposal.stretches_ring


def _worth_drawing(goal: Goal) -> Goal:
    """Return the goal, with a tighter bound if it is missed so narrowly that the least fix would
    gain next to nothing.
    """
    _, quantity, sense, limit = goal.rule
    is_shift = sense == AT_MOST and goal.is_electrical and quantity != "mobility"
    bound = (1 - LEAST_GAIN) * abs(goal.value(goal.now))
    if bound >= limit or not (is_shift or sense == SPREAD):
        return goal
    return Goal(goal.subject, goal.rule._replace(bound=bound), goal.instances, goal.member)
