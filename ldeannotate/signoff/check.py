"""Checking the annotated designs against a constraints file."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..base.arrays import Bools, Ints
from ..base.errors import InputError, did_you_mean
from ..base.log import Finding, warning
from .constraints import ConstraintsFile, Group, Limit, Selection, in_report_units
from .goals import AT_LEAST, AT_MOST, SPREAD, Goal, Rule
from .groups import Mismatch
from .hints import Hint
from .quantities import ELECTRICAL, IN_SIGMAS, shown
from .subject import Subject


class Violation(NamedTuple):
    cell: str
    rule: str
    quantity: str
    instances: list[str]
    """The transistor; for a group, the member that stands out and then its opposite."""
    value: float | None
    """None for a figure that the annotated circuit does not give."""
    limit: float
    message: str
    effect: str
    """The effect that contributes most."""
    hint: Hint | None
    waiver: str | None
    """The reason, if it is waived."""
    gates: list[int]
    """The first instance's rows among the cell's gates."""

    def describe(self, verbose: bool = False) -> str:
        """Return the violation and its fix; if `verbose`, with the coordinates of the edits."""
        text = f"{self.rule}: {self.message}; mostly {self.effect}"
        return text + (f". Fix: {self.hint.describe(verbose)}" if self.hint else "")


class InForce(NamedTuple):
    """What one design is held to, waivers aside. A fix must break none of it."""

    limits: list[tuple[Rule, Bools]]
    """Each with the instances that it holds for."""
    spreads: list[Goal]


class Checker:
    def __init__(self, subjects: Sequence[Subject], file: ConstraintsFile) -> None:
        self.subjects, self.file, rules = subjects, file, file.rules
        self.deck = subjects[0].design.deck
        self.named_groups: list[Mismatch] = []
        self.rule_names: list[str] = []
        self.violations: list[Violation] = []
        """They have no fixes yet, as a later step finds those."""
        self._failed: list[tuple[Goal, int]] = []
        self.in_force = {subject: InForce([], []) for subject in subjects}
        self.findings: list[Finding] = []
        self._errors: list[str] = []
        self._waived = [self._select(w, "waivers", i) for i, w in enumerate(rules.waivers)]
        self._waivers_used: set[int] = set()
        for index, limit in enumerate(rules.limits):
            self._check_limit(index, limit)
        for index, group in enumerate(rules.groups):
            self._check_group(index, group)
        for kind, bounds in (("mirror", rules.mirrors), ("pair", rules.pairs)):
            if bounds:
                self._found(kind, bounds)
        self._check_waivers()
        if self._errors:
            raise InputError("\n".join(dict.fromkeys(self._errors)))

    def _check_limit(self, index: int, limit: Limit) -> None:
        name = self._name(limit.name or f"limit {index + 1}")
        chosen = self._select(limit, "limits", index)
        self._need_models(chosen, {**limit.max, **limit.min}, "limits", index)
        for subject, own in zip(self.subjects, chosen, strict=True):
            for sense, bounds in ((AT_MOST, limit.max), (AT_LEAST, limit.min)):
                for quantity, bound in bounds.items():
                    self._limit(subject, own, self._rule(name, quantity, sense, bound))

    def _check_group(self, index: int, group: Group) -> None:
        name = self._name(group.name or f"group {index + 1}")
        chosen = self._select(group, "groups", index)
        self._need_models(chosen, group.spread, "groups", index)
        if max(own.sum() for own in chosen) == 1:
            place = self.file.place("groups", index)
            self._errors.append(f"{place}: a group needs two transistors or more")
        for subject, own in zip(self.subjects, chosen, strict=True):
            if len(members := np.flatnonzero(own & ~subject.match.unmatched)) > 1:
                self._spread(subject, list(members[:, None]), name, group.spread)
                self.named_groups.append(subject.mismatch("group", name, list(members[:, None])))

    def _check_waivers(self) -> None:
        known, place = [name.lower() for name in self.rule_names], self.file.place
        for index, waiver in enumerate(self.file.rules.waivers):
            if waiver.rule and waiver.rule not in known:
                self._errors.append(
                    f"{place('waivers', index, 'rule')}: no rule is named '{waiver.rule}'"
                    + did_you_mean(waiver.rule, known)
                )
            elif index not in self._waivers_used:
                text = "this waiver is not needed"
                self.findings.append(warning("waiver-unused", text, place("waivers", index)))

    def _name(self, name: str) -> str:
        self.rule_names.append(name)
        return name

    def _select(self, selection: Selection, *path: str | int) -> list[Bools]:
        """Return for each design the instances that fit a pattern of each kind that is given."""
        chosen = [np.ones(subject.flat.instances, bool) for subject in self.subjects]
        errors = len(self._errors)
        for key, finder in (("instances", Subject.named), ("devices", Subject.of_device)):
            if not (patterns := getattr(selection, key)):
                continue
            found = [[finder(subject, each) for subject in self.subjects] for each in patterns]
            for pattern, masks in zip(patterns, found, strict=True):
                if not any(mask.any() for mask in masks):
                    self._selects_nothing(pattern, key, self.file.place(*path, key))
            for own, *masks in zip(chosen, *found, strict=True):
                own &= np.any(masks, axis=0)
        if errors == len(self._errors) and not any(own.any() for own in chosen):
            self._errors.append(
                f"{self.file.place(*path)}: no transistor fits both instances and devices"
            )
        return chosen

    def _selects_nothing(self, pattern: str, key: str, place: str) -> None:
        first = self.subjects[0]
        names = first.design.deck.devices if key == "devices" else first.flat.instance_names[:5000]
        remedy = did_you_mean(pattern, names) or "; correct or remove it"
        self._errors.append(f"{place}: '{pattern}' selects no transistor{remedy}")

    def _need_models(self, chosen: list[Bools], bounds: dict[str, float], *path: str | int) -> None:
        """Refuse a limit on what is not evaluated, as it could never fail."""
        pairs, place = list(zip(self.subjects, chosen, strict=True)), self.file.place(*path)
        if quantity := next((each for each in bounds if each in ELECTRICAL), None):
            has = [s.design.has_effects[s.device[own]] for s, own in pairs]
            remedy = "limit lod or sca, or give --assume"
            self._need(np.concatenate(has), "coefficients", quantity, remedy, place)
        if IN_SIGMAS in bounds:
            has = [s.design.instance_sigmas[0, own & ~s.match.unmatched] > 0 for s, own in pairs]
            self._need(np.concatenate(has), "random mismatch", IN_SIGMAS, "limit dvth", place)
        if lost := sum(int((own & s.match.unmatched).sum()) for s, own in pairs):
            text = f"{lost} of these transistors found no gate and are not checked"
            self.findings.append(warning("unmatched-not-checked", text, place))

    def _need(self, has: Bools, what: str, quantity: str, remedy: str, place: str) -> None:
        """Warn or fail where the deck lacks `what`. `has` is by selected transistor."""
        text = f"the deck has no {what} for"
        if has.all():
            return
        if has.any():
            text += f" {(~has).sum()} of these transistors; their {quantity} is not checked"
            self.findings.append(warning("limit-not-checked", text, place))
        else:
            self._errors.append(
                f"{place}: {text} these transistors, so {quantity} cannot be checked; {remedy}"
            )

    def _found(self, kind: str, bounds: dict[str, float]) -> None:
        name = self._name(f"{kind}s")
        chosen = [np.zeros(subject.flat.instances, bool) for subject in self.subjects]
        for subject, own in zip(self.subjects, chosen, strict=True):
            for group in (group for each, group in subject.groups if each == kind):
                own[np.concatenate(group.members)] = True
                self._spread(subject, group.members, name, bounds)
        if not any(own.any() for own in chosen):
            text = (
                f"no {kind} was found, so none is checked; name the transistors of any that "
                "there is under groups"
            )
            self.findings.append(warning("no-structure-found", text, self.file.place(name)))
        self._need_models(chosen, bounds, name)

    def _limit(self, subject: Subject, own: Bools, rule: Rule) -> None:
        instances = np.flatnonzero(own & ~subject.match.unmatched)
        if not len(instances):
            return
        self.in_force[subject].limits.append((rule, own & ~self._excused(subject, rule)))
        everyone = Goal(subject, rule, instances, np.arange(len(instances)))
        over = everyone.excesses(everyone.now)
        word = "at most" if rule.sense == AT_MOST else "at least"
        limit = f"({word} {shown(rule.quantity, rule.bound, self.deck)})"
        failing, values = np.flatnonzero(over > 0), everyone.bounded(everyone.now)
        for member in failing[np.argsort(-over[failing], kind="stable")].tolist():
            name, value = subject.flat.instance_name(int(instances[member])), values[member]
            message = f"{name} has {rule.quantity} {shown(rule.quantity, value, self.deck)} {limit}"
            self._add(everyone, [member], float(value), everyone.main_part(member), message)

    def _spread(
        self, subject: Subject, members: list[Ints], name: str, bounds: dict[str, float]
    ) -> None:
        for quantity, bound in bounds.items():
            goal = Goal.of(subject, self._rule(name, quantity, SPREAD, bound), members)
            if not self._excused(subject, goal.rule, goal.instances).all():
                self.in_force[subject].spreads.append(goal)
            if goal.excess(goal.now) > 0:
                one, other = map(goal.name, goal.extremes)
                value = goal.value(goal.now)
                spread, limit = (shown(quantity, x, self.deck) for x in (value, goal.rule.bound))
                message = f"{one} differs from {other} by {spread} in {quantity} (at most {limit})"
                self._add(goal, goal.extremes, value, goal.main_part(), message)

    def _add(self, goal: Goal, members: list[int], value: float, part: str, message: str) -> None:
        subject, rule = goal.subject, goal.rule
        instances = list(map(goal.instances_of, members))
        violation = Violation(
            subject.design.layout.cell,
            rule.name,
            rule.quantity,
            [subject.flat.instance_name(int(own[0])) for own in instances],
            value,
            rule.bound,
            message,
            goal.parts[part][0],
            None,
            self._waiver(subject, np.concatenate(instances), rule),
            sorted(goal.gates_of(members[0]).tolist()),
        )
        self.violations.append(violation)
        self._failed.append((goal, members[0]))

    def goal(self, violation: int) -> Goal:
        """Return the goal that a violation falls short of."""
        goal, member = self._failed[violation]
        if goal.rule.sense == SPREAD:
            return goal
        return Goal.of(goal.subject, goal.rule, [goal.instances_of(member)])

    def _waivers(self, subject: Subject, rule: Rule) -> Iterator[tuple[int, Bools]]:
        """Yield the waivers that apply to a rule, and the instances that each one selects."""
        for index, waiver in enumerate(self.file.rules.waivers):
            named = waiver.rule in (None, rule.name.lower())
            if named and waiver.quantity in (None, rule.quantity):
                yield index, self._waived[index][self.subjects.index(subject)]

    def _excused(self, subject: Subject, rule: Rule, among: Ints | slice = slice(None)) -> Bools:
        """Return for each instance whether a violation of the rule would be waived.

        With no waiver, the result is a single false.
        """
        masks = [chosen[among] for _, chosen in self._waivers(subject, rule)]
        return np.any(masks or [np.zeros(1, bool)], axis=0)

    def _waiver(self, subject: Subject, instances: Ints, rule: Rule) -> str | None:
        for index, chosen in self._waivers(subject, rule):
            if chosen[instances].any():
                self._waivers_used.add(index)
                return self.file.rules.waivers[index].reason
        return None

    def _rule(self, name: str, quantity: str, sense: int, bound: float) -> Rule:
        return Rule(name, quantity, sense, in_report_units(quantity, bound, self.deck))
