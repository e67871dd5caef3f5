"""Finding the fix for a violation, or for a cause of a change in a bench's figure."""

from collections import Counter
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..base.arrays import Ints
from ..base.errors import counted
from ..base.log import Log, note
from ..signoff.check import Checker, InForce, Violation
from ..signoff.goals import AT_MOST, DRIVE, SPREAD, Goal, Rule
from ..signoff.hints import Dummy
from ..signoff.subject import Subject
from .assessment import Fix, assess
from .change import Guard
from .search import FixSearch
from .site import Site
from .unit_finger import size_difference, unit_finger

_CAUSE_LEFT = 0.1
"""A fix for a cause is enough when it leaves this share of it."""
_FIRST_HINTS, _MOST_HINTS = 10, 100
_WORK_FOR_FEW, _WORK_FOR_MANY = 10_000_000, 1_000_000
"""After the violations that the summary shows, the search stops at this much `Site.work`.

The first limit holds where every violation can get a fix, and the second elsewhere.
"""


class Fixer:
    """Finds fixes in one design."""

    def __init__(
        self,
        subject: Subject,
        in_force: InForce | None = None,
        given_dummies: list[Dummy] | None = None,
    ) -> None:
        """A fix that would break what is `in_force` is not enough.

        Fixers for one netlist share the list `given_dummies`, so that their dummies' names differ.
        """
        self.site = Site(subject, given_dummies)
        self._in_force = in_force or InForce([], [])
        self._given: dict[object, list[tuple[Goal, Fix]]] = {}

    @cached_property
    def _guard(self) -> Guard:
        return Guard(self.site, self._in_force)

    def for_cause(self, members: Sequence[Ints], matched: bool) -> Fix | None:
        """Return the fix that makes the members' shifts equal, or removes them if not `matched`."""
        subject = self.site.subject
        members = [own for each in members if len(own := each[~subject.match.unmatched[each]])]
        if len(members) < 1 + matched:
            return None
        rule = Rule("", DRIVE, SPREAD if matched else AT_MOST, 0.0)
        goal = Goal.of(subject, rule, members)
        goal.rule = rule._replace(bound=_CAUSE_LEFT * abs(goal.value(goal.now)))
        return self.best(goal) if goal.excess(goal.now) > 0 else None

    def best(self, goal: Goal) -> Fix | None:
        """Return the cheapest fix that is enough, or else the one that comes nearest."""
        if fix := unit_finger(self.site, goal):
            return fix
        flat = self.site.subject.flat
        key = goal.rule, tuple(sorted(flat.card[goal.instances].tolist()))
        if fix := self._as_before(goal, self._given.get(key, [])):
            return fix
        difference = size_difference(self.site, goal)
        if fix := FixSearch(self.site, self._guard, goal, difference and f"{difference}; ").best():
            self._given.setdefault(key, []).append((goal, fix))
            self.site.given_dummies.extend(fix.hint.dummies)
        return fix

    def _as_before(self, goal: Goal, given: list[tuple[Goal, Fix]]) -> Fix | None:
        """Return the fix for another instance of the same subcircuit, if it does as much for
        this one.
        """
        for first, fix in given:
            if fix.hint.placements > 1 and np.isin(goal.fingers, fix.proposal.change.fingers).any():
                preface = f"as for {first.name(first.extremes[0])}: "
                again = assess(goal, self._guard, fix.proposal, preface)
                if again and again.merit[0] == fix.merit[0]:
                    return again
        return None


def with_hints(checker: Checker) -> tuple[list[Violation], Log]:
    """Return the checker's violations, with fixes for as many as the work allows."""
    violations, fixers = list(checker.violations), dict[Subject, Fixer]()
    order, given_dummies = _by_urgency(violations), list[Dummy]()
    allowed = _WORK_FOR_FEW if len(order) <= _MOST_HINTS else _WORK_FOR_MANY
    for done, index in enumerate(order):
        work = sum(fixer.site.work for fixer in fixers.values())
        if done >= _MOST_HINTS or (done >= _FIRST_HINTS and work > allowed):
            text = f"fixes were sought for {done} of {counted(len(order), 'violation')}"
            return violations, Log.of(
                [note("fixes-limited", f"{text}; check fewer transistors to see others")]
            )
        subject = (goal := checker.goal(index)).subject
        if subject not in fixers:
            fixers[subject] = Fixer(subject, checker.in_force[subject], given_dummies)
        if fix := fixers[subject].best(goal):
            violations[index] = violations[index]._replace(hint=fix.hint)
    return violations, Log()


def _by_urgency(violations: Sequence[Violation]) -> list[int]:
    """Return the violations that are not waived, in the order in which they get fixes.

    First come those that the summary shows, then the worst of each rule in turn, and last those
    that only repeat another.
    """
    seen, keys, distinct = Counter[object](), [], 0
    for index, each in enumerate(violations):
        if each.waiver is None:
            key = each.rule, each.quantity, f"{each.value:.3g}"
            keys.append((seen[key], distinct >= _FIRST_HINTS, seen[each.rule], index))
            distinct += not seen[key]
            seen.update((key, each.rule))
    return [index for *_, index in sorted(keys)]
