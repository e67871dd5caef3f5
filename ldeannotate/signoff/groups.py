"""Transistors that should be identical, and how well they match."""

from typing import NamedTuple

import numpy as np

from ..annotation.design import MatchedDesign
from ..base.arrays import Bools, Floats, Ints, Members, distinct, group_mean, group_sum
from ..models.cases import Shift
from .quantities import by_case

_SAME_SHARE = 0.01


class Matched:
    """Transistors that should match. A member is one instance, or several in parallel."""

    def __init__(self, design: MatchedDesign, by_instance: Members, members: list[Ints]) -> None:
        self.design, self.members = design, members
        place, pair = by_instance.of(np.concatenate(members))
        self.owner = np.repeat(np.arange(len(members)), [len(member) for member in members])[place]
        self.pair = pair
        """Each finger's row of the match's pairs."""
        self.gates, self.width = design.match.pairs.gate[pair], design.match.pairs.width[pair]

    def names(self) -> list[str]:
        name = self.design.match.flat.instance_name
        return [
            name(int(m[0])) + (f" (+{len(m) - 1} in parallel)" if len(m) > 1 else "")
            for m in self.members
        ]

    def means(self, by_gate: Floats) -> Floats:
        """Return each member's mean over the fingers on which the value is defined."""
        known = ~np.isnan(by_gate)
        return group_mean(self.owner[known], by_gate[known], self.width[known], len(self.members))

    def values(self, quantity: str) -> Floats:
        cases, case, parts = self.design.effects
        own = case[self.gates]
        chosen = {name: Shift(*(column[own] for column in part)) for name, part in parts.items()}
        return by_case(quantity, cases.take(own), chosen)


def member_sigmas(design: MatchedDesign, pairs: Ints, owner: Ints) -> Floats:
    """Return the random σVth of each member, from its fingers' rows among the match's pairs.

    The instances of a member vary independently, and each counts by its width.
    """
    instance, width = design.match.pairs.instance[pairs], design.match.pairs.width[pairs]
    size = int(owner.max()) + 1
    _, first, index = np.unique(instance, return_index=True, return_inverse=True)
    shares = np.bincount(index, width) * design.instance_sigmas[0, instance[first]]
    return np.sqrt(group_sum(owner[first], shares**2, size)) / group_sum(owner, width, size)


def sigma_of_spread(dvth: Floats, sigmas: Floats) -> Floats:
    """Return the random σ of the difference between the members whose thresholds differ most.

    The members lie along the last axis. Of several at one end, the one that varies least counts.

    >>> float(sigma_of_spread(np.array([0.0, 1.0, 2.0, 2.0]), np.array([3.0, 1.0, 9.0, 4.0])))
    5.0
    """
    by_sigma = np.argsort(sigmas, kind="stable")
    levels, ranked = dvth[..., by_sigma].round(9), sigmas[by_sigma]
    low, high = levels.argmin(axis=-1), levels.argmax(axis=-1)
    return np.hypot(ranked[low], ranked[np.where(low == high, min(1, len(sigmas) - 1), high)])


class Mismatch(NamedTuple):
    """A mirror, pair or group. Each value is the largest difference between two of its members."""

    cell: str
    kind: str
    members: list[str]
    dvth: float | None
    """In volts; None where the deck has no coefficients."""
    mobility: float | None
    sigma_dvth: float | None
    """The random σ of the difference between the same two members."""
    lod: float
    """In microns."""
    sca: float
    form: str
    """What a designer calls it, such as "cascode"; for a group, its name."""
    centroid: float
    """The distance between the centroids of their gates, in microns."""
    directions_differ: bool
    """Whether they differ in the share of their current that flows each of the four ways."""
    declared: dict[str, float]
    """For each column that the deck declares and that was measured."""
    gates: list[list[int]]
    """Each member's rows among the cell's gates."""
    dvth_sigma: float | None = None
    """`dvth` in units of `sigma_dvth`. Above 1, the layout's mismatch is the larger."""


def _spread(values: Floats, decimals: int) -> float:
    """Return the range of the values.

    It is rounded, as the means of equal members differ in their last bits.
    """
    return round(float(np.ptp(values)), decimals)


def _centroid_offset(group: Matched) -> float:
    layout = group.design.layout
    area = group.width * layout.column("l", group.gates)
    x, y = (
        group_mean(group.owner, at, area, len(group.members)) for at in layout.centres(group.gates)
    )
    points = distinct(x + 1j * y)
    furthest = max(
        np.abs(points[at : at + 256, None] - points).max() for at in range(0, len(points), 256)
    )
    return round(float(furthest), 4)


def _directions_differ(group: Matched, source_is_b: Bools) -> bool:
    way = 2 * group.design.layout.column("upright", group.gates) + source_is_b[group.pair]
    return any(np.ptp(group.means((way == each) * 1.0)) > _SAME_SHARE for each in range(4))


def mismatch(kind: str, form: str, group: Matched, source_is_b: Bools) -> Mismatch:
    """Return how much a group's members differ. `source_is_b` is by row of the match's pairs."""
    design = group.design
    dvth, mobility, lod, sca = (
        group.means(group.values(q)) for q in ("dvth", "mobility", "lod", "sca")
    )
    random = float(sigma_of_spread(dvth, member_sigmas(design, group.pair, group.owner)))
    evaluated = design.has_effects[design.layout.column("device", group.gates)].all()
    return Mismatch(
        design.layout.cell,
        kind,
        group.names(),
        _spread(dvth, 9) if evaluated else None,
        _spread(mobility, 9) if evaluated else None,
        None if np.isnan(random) else random,
        _spread(lod, 6),
        _spread(sca, 6),
        form,
        _centroid_offset(group),
        _directions_differ(group, source_is_b),
        {name: _spread(group.means(group.values(name)), 6) for name in design.deck.columns},
        [
            distinct(own).tolist()
            for own in np.split(group.gates, np.flatnonzero(np.diff(group.owner)) + 1)
        ],
        round(_spread(dvth, 9) / random, 6) if evaluated and random > 0 else None,
    )
