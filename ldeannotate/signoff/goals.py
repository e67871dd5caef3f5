"""One bound on some transistors, which can be judged on the layout as it is or as it might be."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..base.arrays import Floats, Ints
from ..models.cases import Cases, Shift, combined
from ..models.table import effect_parts
from .groups import member_sigmas, sigma_of_spread
from .quantities import ELECTRICAL, IN_SIGMAS, by_case
from .subject import Subject

SPREAD, AT_MOST, AT_LEAST = 0, 1, -1
SLACK = 1e-9
"""A bound may be passed by this much, to allow for rounding."""
DRIVE = "drive"
"""Threshold and mobility as one quantity: the gate voltage that makes up for both."""
_GM_ID = 10.0
"""In 1/V, for `DRIVE`: that of an analog transistor in moderate inversion."""
_FAR = 1e3
"""Microns. The distance to an edge that is not there, in a limit on every finger."""


class Rule(NamedTuple):
    name: str
    quantity: str
    sense: int
    """`SPREAD`, `AT_MOST` or `AT_LEAST`."""
    bound: float


class Goal:
    """A rule on members, each of one instance or several in parallel. All must have gates.

    Values by finger give a *figure* for each member, and the figures give the *value* that the
    bound is on. Both steps take any number of trials along the leading axes.
    """

    def __init__(self, subject: Subject, rule: Rule, instances: Ints, member: Ints) -> None:
        """`member` says which member each instance is part of. It rises from 0."""
        self.subject, self.rule = subject, rule
        self.instances, self.member = instances, member
        place, self.fingers = subject.fingers.of(instances)
        """The fingers' rows in the match's pairs, member by member."""
        self.owner = member[place]
        self.gates = subject.match.pairs.gate[self.fingers]
        self.width = subject.match.pairs.width[self.fingers]
        self._starts = np.flatnonzero(np.diff(self.owner, prepend=-1))
        self._stops = np.append(self._starts[1:], len(self.owner))

    @classmethod
    def of(cls, subject: Subject, rule: Rule, members: Sequence[Ints]) -> "Goal":
        member = np.repeat(np.arange(len(members)), [len(each) for each in members])
        return cls(subject, rule, np.concatenate(members), member)

    @property
    def is_electrical(self) -> bool:
        return self.rule.quantity in (*ELECTRICAL, DRIVE)

    @cached_property
    def parts(self) -> dict[str, tuple[str, tuple[str, ...]]]:
        """Each part of the models or declared column: what reports call it, and its columns."""
        deck = self.subject.design.deck
        parts = {name: (each.title, each.columns) for name, each in effect_parts(deck).items()}
        return parts | {name: (each.title, each.names(name)) for name, each in deck.columns.items()}

    def name(self, member: int) -> str:
        return self.subject.matched([self.instances_of(member)]).names()[0]

    def instances_of(self, member: int) -> Ints:
        start, stop = np.searchsorted(self.member, [member, member + 1])
        return self.instances[start:stop]

    def values(self, cases: Cases, parts: Mapping[str, Shift]) -> Floats:
        """Return the rule's quantity on any gates."""
        if self.rule.quantity != DRIVE:
            return by_case(self.rule.quantity, cases, parts)
        total = combined(parts.values(), len(cases.row))
        return total.dvth - np.log(total.mobility) / _GM_ID

    @cached_property
    def drawn(self) -> tuple[Cases, dict[str, Shift]]:
        """The fingers as they are drawn, and the effects on them."""
        cases, case, parts = self.subject.design.effects
        own = case[self.gates]
        return cases.take(own), {
            name: Shift(*(column[own] for column in part)) for name, part in parts.items()
        }

    @cached_property
    def now(self) -> Floats:
        """The members' figures as they are drawn."""
        return self.figures(self.values(*self.drawn))

    def figures(self, values: Floats) -> Floats:
        """Return each member's mean, or its worst finger for a limit on a measured value."""
        sense = self.rule.sense
        if sense == SPREAD or self.is_electrical:
            return self.means(values)
        worst = np.nan_to_num(sense * values, nan=-_FAR)
        return sense * np.maximum.reduceat(worst, self._starts, axis=-1)

    def means(self, values: Floats) -> Floats:
        weight = self.width * ~np.isnan(values)
        total = np.add.reduceat(np.nan_to_num(values) * weight, self._starts, axis=-1)
        return self.mean_of(total, np.add.reduceat(weight, self._starts, axis=-1))

    def mean_of(self, total: Floats, weight: Floats) -> Floats:
        """Return the weighted means.

        A distance that no finger has counts as the search distance.
        """
        far = self.subject.design.deck.geometry.smax * 1e6
        return np.where(weight > SLACK, total / np.maximum(weight, SLACK), far)

    @cached_property
    def _sigmas(self) -> Floats:
        return member_sigmas(self.subject.design, self.fingers, self.owner)

    def bounded(self, figures: Floats) -> Floats:
        """Return what the bound is on: each member's value, or in one column the group's spread."""
        if self.rule.sense != SPREAD:
            return figures / self._sigmas if self.rule.quantity == IN_SIGMAS else figures
        spread = np.ptp(figures, axis=-1, keepdims=True)
        if self.rule.quantity == IN_SIGMAS:
            return spread / sigma_of_spread(figures, self._sigmas)[..., None]
        return spread

    @cached_property
    def tolerance(self) -> float:
        """The bound in the unit of the members' figures, which are volts for `IN_SIGMAS`."""
        if self.rule.quantity != IN_SIGMAS:
            return self.rule.bound
        return self.rule.bound * float(sigma_of_spread(self.now, self._sigmas))

    def excesses(self, figures: Floats) -> Floats:
        """Return by how much each member passes a limit, or in one column the group its spread."""
        _, _, sense, bound = self.rule
        values = self.bounded(figures)
        if sense == SPREAD:
            return values - bound - SLACK
        return sense * ((np.abs(values) if self.is_electrical else values) - bound) - SLACK

    def excess(self, figures: Floats) -> Floats:
        """Return by how much the rule fails. It is 0 or less where the rule holds."""
        return self.excesses(figures).max(axis=-1)

    def value(self, figures: Floats) -> float:
        """Return the spread, or the worst member's figure."""
        return float(self.bounded(figures)[self.excesses(figures).argmax()])

    @cached_property
    def extremes(self) -> list[int]:
        """The member that stands out, and in a spread then its opposite."""
        means = self.now
        if self.rule.sense != SPREAD:
            return [int(self.excesses(means).argmax())]
        neutral = float(self.rule.quantity == "mobility") if len(means) == 2 else np.median(means)
        ends = int(means.argmin()), int(means.argmax())
        return sorted(ends, key=lambda member: -abs(means[member] - neutral))

    def gates_of(self, member: int) -> Ints:
        return self.gates[self._starts[member] : self._stops[member]]

    def main_part(self, member: int | None = None) -> str:
        """Return the part of the models that most sets the extremes apart, or most shifts one
        member.
        """
        quantity = self.rule.quantity
        if not self.is_electrical:
            other = "well_proximity" if quantity.startswith(("well", "sc")) else "stress"
            named = (part for part, (_, own) in self.parts.items() if quantity in (*own, part))
            return next(named, other)
        first, *rest = self.extremes if member is None else [member]
        shares = {name: own[first] - own[rest].sum() for name, own in self._shares.items()}
        sign = np.sign(sum(shares.values()))
        return max(shares, key=lambda name: shares[name] * sign, default="stress")

    @cached_property
    def _shares(self) -> dict[str, Floats]:
        """For each part of the models, how far that part alone moves each member."""
        cases, parts = self.drawn
        neutral = self.values(cases, {})
        return {k: self.means(self.values(cases, {k: part}) - neutral) for k, part in parts.items()}
