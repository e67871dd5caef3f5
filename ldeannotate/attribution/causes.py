"""A set of transistors in a designer's words: what it is, which effect moves it, and why."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..base.arrays import Ints
from ..base.errors import listing
from ..models.table import EFFECTS, effect_parts
from ..signoff.figures import Cause, Member
from ..signoff.groups import Matched
from ..signoff.subject import Subject
from .calls import NUMBERED
from .scatter import Share
from .search import CauseSearch
from .suspects import Part

_LABELS = {"lod": "SA/SB", "well": "well edge"}
_OVERDRIVE = 0.1
"""In naming the main effect, so many volts of threshold weigh as a factor of e in mobility."""
_FEW, _MOST_NAMED = 32, 3
_DIFFERENT = 0.002
"""The share by which two distances must differ to be named."""
_NOTICED = 5e-6, 5e-5
"""The least difference of thresholds, in volts, and of mobility factors."""


class Suspect(NamedTuple):
    name: str
    form: str
    instances: Ints
    members: list[Ints]
    """For one transistor out of a structure, another member is added for comparison."""
    is_mismatch: bool
    """Whether its members should be identical, but are not."""
    is_narrow: bool
    """Whether one fix could serve: it is one structure, or a few transistors that are in none."""


class CauseDescriber:
    def __init__(self, subject: Subject, search: CauseSearch) -> None:
        self._subject, self._search = subject, search

    def instances(self, part: Part) -> Ints:
        return np.sort(np.concatenate([self._search.groups[each].instances for each in part]))

    def members(self, part: Part) -> list[Ints]:
        """Return a part's transistors, without their copies in identical instances."""
        return [member for each in sorted(part) for member in self._search.groups[each].members]

    def suspect(self, part: Part, is_common: bool = False) -> Suspect:
        """Name a part. `is_common` tells that the difference of its members does not matter."""
        instances, members = self.instances(part), sorted(self.members(part), key=lambda m: m[0])
        groups = [self._search.groups[each] for each in sorted(part)]
        branch = next((each for each in self._search.branches() if each.part == part), None)
        is_plain = len(members) <= _FEW and not any(each.is_matched for each in groups)
        copies = dict.fromkeys(name for group in groups for name, _ in group.copies)
        also = f", and the same in {listing(copies, 2)}" if copies else ""
        if branch and branch.subcircuit:
            name = branch.subcircuit + also
            return Suspect(name, "subcircuit", instances, members, False, is_plain)
        is_one_structure = groups[0].is_matched and len({each.path[:-1] for each in groups}) == 1
        # Two that are no branch of the tree were joined as they cancel.
        is_matched = is_one_structure or (len(members) == 2 and branch is None)
        form, compared = self._in_structure(members)
        is_mismatch = is_matched and not is_common and _differ(self._subject.matched(compared))
        is_short = len(members) <= _MOST_NAMED
        names = self._names(members) if is_short else self._subject.matched(members).names()
        word = "against" if is_mismatch else "and"
        name = f" {word} ".join(names) if len(names) == 2 else listing(names, _MOST_NAMED)
        return Suspect(name + also, form, instances, compared, is_mismatch, is_matched or is_plain)

    def _names(self, members: list[Ints]) -> list[str]:
        """An extractor only numbers its transistors, so such a name gets a type, size and place."""
        group, design = self._subject.matched(members), self._subject.design
        names, flat = group.names(), self._subject.flat
        for index, member in enumerate(members):
            line = flat.transistors[flat.card[member[0]]]
            if NUMBERED.fullmatch(line.name):
                own = group.owner == index
                x, y = design.layout.centres(group.gates[own]).mean(axis=1)
                size = f"{group.width[own].sum():.4g}/{line.l:.4g} µm"
                device = list(design.deck.devices)[line.device]
                names[index] += f" [{device}, W/L {size}, at ({x:.2f}, {y:.2f})]"
        return names

    def _in_structure(self, members: list[Ints]) -> tuple[str, list[Ints]]:
        """Return the form of the structure that holds them all, and the members to compare."""
        inside = set(np.concatenate(members).tolist())
        for _, form, everyone in self._subject.structures.found:
            others = [each for each in everyone if each[0] not in inside]
            if len(everyone) - len(others) == len(members):
                return (form, members) if members[1:] else ("transistor", [*members, others[0]])
        return "transistors" if members[1:] else "transistor", members

    def cause(self, share: Share, is_common: bool | None) -> Cause:
        """`is_common` is None where no run has told a common shift from a mismatch."""
        suspect, subject = self.suspect(share.part, bool(is_common)), self._subject
        compared = suspect.members if suspect.is_mismatch else self.members(share.part)
        everyone = subject.matched(compared)
        effect, shown, columns = _main_effect(everyone, suspect.is_mismatch)
        members = _members(subject.matched([compared[each] for each in shown]), columns)
        title = EFFECTS[effect].title
        names = " against ".join(self._names([compared[each] for each in shown]))
        if len(members) == len(self.members(share.part)):
            whose = ""
        elif suspect.is_mismatch:
            whose = f", in {names}"
        elif is_common:
            whose = f", common to them and no mismatch, as in {names}"
        else:
            whose = f", in {names}, which moves most" if _differ(everyone) else ", alike in each"
        reason = [f"{title}{whose}: {_shift(members)}", *_distances(members)]
        if suspect.is_mismatch and is_common is None:
            reason.append("it may be their common shift that matters")
        return Cause(
            suspect.name,
            suspect.form,
            [subject.flat.instance_name(each) for each in suspect.instances.tolist()],
            share.change,
            known(share.alone),
            known(share.last),
            sorted(set(subject.matched([suspect.instances]).gates.tolist())),
            title,
            "; ".join(reason),
            members,
        )


def known(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _differ(group: Matched) -> bool:
    spreads = (np.ptp(group.means(group.values(name))) for name in ("dvth", "mobility"))
    return any(spread > least for spread, least in zip(spreads, _NOTICED, strict=True))


def _main_effect(group: Matched, is_mismatch: bool) -> tuple[str, list[int], list[str]]:
    """Return the effect that contributes most, the members to show, and its distances.

    The members are the two that are furthest apart, or else the one that is moved most. The
    distance that matters most comes first.
    """
    _, case, parts = group.design.effects
    weakening = {
        name: group.means((part.dvth - _OVERDRIVE * np.log(part.mobility))[case[group.gates]])
        for name, part in parts.items()
    } or {"stress": 1 / group.means(group.values("lod"))}
    total = np.sum(list(weakening.values()), axis=0)
    shown = [int(np.abs(total).argmax())]
    if is_mismatch:
        shown = sorted(np.argsort(total, kind="stable")[[0, -1]].tolist())
    by_part = {name: own[shown[0]] - own[shown[1:]].sum() for name, own in weakening.items()}
    known_parts, by_effect = effect_parts(group.design.deck), defaultdict[str, float](float)
    for name, size in by_part.items():
        by_effect[known_parts[name].effect] += size
    effect = EFFECTS[max(by_effect, key=lambda name: abs(by_effect[name]))]
    if effect.quantities is not None:
        return effect.name, shown, list(effect.quantities)
    ranked = (known_parts[name] for name in sorted(by_part, key=lambda name: -abs(by_part[name])))
    return effect.name, shown, [c for p in ranked if p.effect == effect.name for c in p.columns]


def _members(group: Matched, names: Sequence[str]) -> list[Member]:
    design = group.design
    evaluated = design.has_effects[design.layout.column("device", group.gates)].all()
    dvth, mobility = (
        group.means(group.values(name)) if evaluated else np.full(len(group.members), np.nan)
        for name in ("dvth", "mobility")
    )
    columns = {name: group.means(group.values(name)) for name in names}
    if group.members[1:]:
        columns = {
            name: means
            for name, means in columns.items()
            if not np.isclose(means[0], means[1], rtol=_DIFFERENT, atol=0, equal_nan=True)
        }
    return [
        Member(
            name,
            sorted(set(group.gates[group.owner == index].tolist())),
            known(dvth[index]),
            known(mobility[index]),
            {column: known(means[index]) for column, means in columns.items()},
        )
        for index, name in enumerate(group.names())
    ]


def _shift(members: Sequence[Member]) -> str:
    dvth = [each.dvth * 1e3 for each in members if each.dvth is not None]
    mobility = [each.mobility for each in members if each.mobility is not None]
    if not dvth:
        return "the deck has no coefficients"
    if len(dvth) == 2:
        apart = abs(mobility[0] / mobility[1] - 1)
        return f"Vth {abs(dvth[0] - dvth[1]):.2f} mV and mobility {apart:.2%} apart"
    return f"|Vth| {dvth[0]:+.1f} mV, mobility ×{mobility[0]:.3f}"


def _distances(members: Sequence[Member]) -> list[str]:
    names = list(members[0].distances)
    if "lod" in names:
        names = [name for name in names if name not in ("sa", "sb")]
    said = []
    for name in names[:3]:
        values = (each.distances[name] for each in members)
        text = " against ".join("none" if each is None else f"{each:.3g}" for each in values)
        unit = "" if name == "sca" else " µm"
        said.append(f"{_LABELS.get(name, name.upper())} {text}{unit}")
    return said
