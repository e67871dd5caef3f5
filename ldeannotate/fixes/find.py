"""The cheapest fix that is enough: a reorder, else dummies, else an edge that moves."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property

import numpy as np

from ..base.arrays import Ints
from ..base.errors import counted
from ..base.log import Log
from ..models.table import Edge, effect_parts
from ..signoff.check import Checker, InForce, Violation
from ..signoff.goals import AT_MOST, DRIVE, SPREAD, Goal, Rule
from ..signoff.subject import Subject
from .change import Guard
from .plans import Plan, Planner
from .proof import proposals
from .reorder import reorders
from .site import Site
from .sizing import size_plans
from .verdict import ENOUGH, LACKS_ROOM, Fix, Proposal, judge, merit

_AT_ROW_ENDS = (Planner.dummies, Planner.extensions, Planner.trims)
_REMEDIES: dict[Edge | None, Sequence[Callable[[Planner], list[Plan]]]] = {
    "diffusion": _AT_ROW_ENDS,
    "well": (Planner.wells,),
    "sti_along": (Planner.neighbours_along,),
    "sti_across": (Planner.neighbours_across,),
    "contact": (Planner.contacts,),
}
"""For each edge that the table of effects names, the kinds of plan that move it."""
_CAUSE_LEFT = 0.1
"""A fix for a cause is enough when it leaves this share of it."""
_FIRST_HINTS, _MOST_HINTS = 10, 100
_WORK_FOR_FEW, _WORK_FOR_MANY = 10_000_000, 1_000_000
"""Beyond the violations that the summary shows, hints stop after this much of `Site.work`: the
first where each violation can have one, and else the second.
"""


class Fixer:
    """Finds fixes in one design."""

    def __init__(self, subject: Subject, in_force: InForce | None = None) -> None:
        """A fix that would break what is `in_force` is not enough."""
        self.site, self._in_force = Site(subject), in_force or InForce([], [])
        self._given: dict[object, list[tuple[Goal, Fix]]] = {}

    @cached_property
    def _guard(self) -> Guard:
        return Guard(self.site, self._in_force)

    def for_cause(self, members: Sequence[Ints], matched: bool) -> Fix | None:
        """The fix that makes the members' shifts equal, or if not `matched` takes them away."""
        subject = self.site.subject
        members = [own for each in members if len(own := each[~subject.match.unmatched[each]])]
        if len(members) < 1 + matched:
            return None
        rule = Rule("", DRIVE, SPREAD if matched else AT_MOST, 0.0)
        goal = Goal.of(subject, rule, members)
        goal.rule = rule._replace(bound=_CAUSE_LEFT * abs(goal.value(goal.now)))
        return self.best(goal) if goal.excess(goal.now) > 0 else None

    def best(self, goal: Goal) -> Fix | None:
        """Where no fix is enough, the one that comes nearest."""
        flat = self.site.subject.flat
        like = goal.rule, tuple(sorted(flat.card[goal.instances].tolist()))
        if fix := self._as_before(goal, self._given.get(like, [])):
            return fix
        found: list[Fix] = []
        for fix in self._fixes(goal, found):
            found.append(fix)
            if fix.hint.enough:
                break
        if fix := min(found, key=lambda fix: fix.merit, default=None):
            self._given.setdefault(like, []).append((goal, fix))
        return fix

    def _as_before(self, goal: Goal, given: list[tuple[Goal, Fix]]) -> Fix | None:
        """The fix for another instance of the same cards, if it does as much for this one."""
        for first, fix in given:
            if fix.hint.placements > 1 and np.isin(goal.fingers, fix.proposal.change.fingers).any():
                preface = f"as for {first.name(first.extremes[0])}: "
                again = judge(goal, self._guard, fix.proposal, preface)
                if again and again.merit[0] == fix.merit[0]:
                    return again
        return None

    def _fixes(self, goal: Goal, found: list[Fix]) -> Iterator[Fix]:
        """Those that act on the main effect come before those that could only offset it."""
        site, planner, main = self.site, Planner(self.site, goal), goal.main_part()
        yield from self._judged(goal, reorders(site, goal, planner), ENOUGH)
        parts = [main, *goal.drawn[1]] if goal.is_electrical else [main]
        # What a declared distance ends at is not known here, but a dummy may well be one.
        remedies = dict.fromkeys(site.deck.pairs(), (Planner.dummies,)) | {
            name: _REMEDIES[p.edge] for name, p in effect_parts(site.deck).items() if p.edge
        }
        for plans in dict.fromkeys(kind for part in parts for kind in remedies.get(part, ())):
            preface = "" if plans in remedies.get(main, ()) else "to offset it, "
            # One fix that only lacks room is all that is needed of that sort.
            may_wait = all(fix.merit[0] != LACKS_ROOM for fix in found)
            for index, sized in enumerate(size_plans(site, goal, plans(planner), may_wait)):
                grade, _ = merit(sized.excess <= 0, sized.fits, 0.0)
                is_first = not index and all(fix.merit[0] >= grade for fix in found)
                if is_first or grade == ENOUGH:
                    yield from self._judged(goal, proposals(site, goal, sized, preface), grade)

    def _judged(self, goal: Goal, choices: Iterator[Proposal], hoped: int) -> Iterator[Fix]:
        """One fix in several cells, until it is as good as it was hoped to be."""
        for fix in filter(None, (judge(goal, self._guard, each) for each in choices)):
            yield fix
            if fix.merit[0] <= hoped:
                return


def with_hints(checker: Checker) -> tuple[list[Violation], Log]:
    """The checker's violations, with fixes for as many as the work allows."""
    violations, fixers = list(checker.violations), dict[Subject, Fixer]()
    order = _by_urgency(violations)
    allowed = _WORK_FOR_FEW if len(order) <= _MOST_HINTS else _WORK_FOR_MANY
    for done, index in enumerate(order):
        work = sum(fixer.site.work for fixer in fixers.values())
        if done >= _MOST_HINTS or (done >= _FIRST_HINTS and work > allowed):
            note = f"fixes were sought for {done} of {counted(len(order), 'violation')}"
            return violations, Log(notes=(f"{note}; check fewer transistors to see others",))
        subject = (goal := checker.goal(index)).subject
        if subject not in fixers:
            fixers[subject] = Fixer(subject, checker.in_force[subject])
        if fix := fixers[subject].best(goal):
            violations[index] = violations[index]._replace(hint=fix.hint)
    return violations, Log()


def _by_urgency(violations: Sequence[Violation]) -> list[int]:
    """Those that are not waived: first the ones that the summary shows, then the worst of each rule
    in turn, and last those that only repeat another.
    """
    seen, keys, unlike = Counter[object](), [], 0
    for index, each in enumerate(violations):
        if each.waiver is None:
            like = each.rule, each.quantity, f"{each.value:.3g}"
            keys.append((seen[like], unlike >= _FIRST_HINTS, seen[each.rule], index))
            unlike += not seen[like]
            seen.update((like, each.rule))
    return [index for *_, index in sorted(keys)]
