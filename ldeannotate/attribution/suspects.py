"""The sets of transistors that may be a cause, as a tree that is halved where it matters.

The tree follows the netlist's hierarchy. But a matched structure is one branch, in the lowest
subcircuit that holds all of it. The leaves are device groups, which are never annotated in part.
A group is a transistor with the lines in parallel to it, two counterparts from the halves of a
symmetric circuit, or the identical dummies of one subcircuit.
"""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from itertools import accumulate, takewhile
from typing import NamedTuple

import numpy as np

from ..base.arrays import NO_INTS, Bools, Ints, Members, classify, components
from ..signoff.subject import Subject

Part = frozenset[int]
"""Some device groups, by their numbers."""
_STRUCTURE_WEIGHT = 8
"""A structure is taken to be as likely a cause as this many transistors outside structures."""
_DUMMIES = " dummies"
"""The branch of the dummies. No name in a netlist has a space."""


class DeviceGroup(NamedTuple):
    members: list[Ints]
    """The instances of each transistor."""
    path: tuple[str, ...]
    """The subcircuit instances above it, its structure or itself, and its place in that."""
    kind: Hashable
    """It is equal for transistors of one device and length."""
    is_matched: bool = False
    is_twins: bool = False
    """Whether it holds counterparts from the two halves of a symmetric circuit."""
    shifts: frozenset[tuple[float, float]] = frozenset()
    """The distinct threshold shifts and mobility factors of its members."""
    cards: tuple[int, ...] = ()
    copies: tuple[tuple[str, Ints], ...] = ()
    """The subcircuit instances in which it is repeated, each with the transistors there."""

    @property
    def instances(self) -> Ints:
        return np.concatenate([*self.members, *(own for _, own in self.copies)])

    @property
    def is_dummy(self) -> bool:
        return self.path[0] == _DUMMIES


class Branch:
    def __init__(self, groups: Sequence[DeviceGroup], own: Iterable[int]) -> None:
        self._groups, self._own = groups, list(own)
        self.part: Part = frozenset(self._own)
        paths = [groups[each].path for each in self._own]
        self._depth = len(_shared(paths))
        self.units = len({path[:-1] for path in paths})
        """The number of its structures and of its transistors outside structures."""
        self.has_structure = any(groups[each].is_matched for each in self._own)
        self.in_structure = self.has_structure and self.units == 1
        """Whether it is a structure, or a piece of one."""

    @cached_property
    def weight(self) -> float:
        groups = (self._groups[each] for each in self._own)
        units = {group.path[:-1]: group.is_matched for group in groups if not group.is_dummy}
        return sum(_STRUCTURE_WEIGHT if each else 1 for each in units.values()) or 0.5

    @cached_property
    def subcircuit(self) -> str | None:
        """The path of the instance whose branch this is."""
        path = self._groups[self._own[0]].path[: self._depth]
        inside = sum(group.path[: self._depth] == path for group in self._groups)
        is_whole = path and self.units > 1 and inside == len(self._own) and path[0] != _DUMMIES
        return "/".join(path) if is_whole else None

    @cached_property
    def is_piece(self) -> bool:
        """Whether it is a part of a structure, and not all of it."""
        unit = self._groups[self._own[0]].path[:-1]
        return self.in_structure and sum(e.path[:-1] == unit for e in self._groups) > len(self._own)

    @cached_property
    def can_split(self) -> bool:
        """Two matched transistors are one mismatch, and those with equal shifts are one cause."""
        groups = [self._groups[each] for each in self._own]
        if len(groups) == 1 or self.is_piece or not self.in_structure:
            return len(groups) > 1
        is_couple = sum(len(each.members) for each in groups) == 2
        return not is_couple and len({shift for each in groups for shift in each.shifts}) > 1

    @cached_property
    def halves(self) -> tuple["Branch", "Branch"]:
        """The children in two halves of about equal weight. Children of one kind stay together."""
        below: dict[str, list[int]] = {}
        for each in self._own:
            below.setdefault(self._groups[each].path[self._depth], []).append(each)
        kinds: dict[Hashable, list[Branch]] = {}
        for own in below.values():
            kinds.setdefault(composition(self._groups, own), []).append(Branch(self._groups, own))
        sets = list(kinds.values())
        if len(sets) == 1:
            sets = [[child] for child in sets[0]]
        sums = list(accumulate(sum(child.weight for child in own) for own in sets))
        cut = 1 + min(range(len(sets) - 1), key=lambda at: abs(sums[at] - sums[-1] / 2))
        first, second = (
            Branch(self._groups, (each for own in half for child in own for each in child._own))
            for half in (sets[:cut], sets[cut:])
        )
        return first, second


def _shared(paths: Sequence[Sequence[str]]) -> list[str]:
    """Return the steps with which all these paths start."""
    steps = zip(min(map(tuple, paths)), max(map(tuple, paths)), strict=False)
    return [step for step, _ in takewhile(lambda both: both[0] == both[1], steps)]


def composition(groups: Sequence[DeviceGroup], part: Iterable[int]) -> Hashable:
    """Return a key that is equal for parts that are made of the same devices."""
    return frozenset(Counter(groups[each].kind for each in part).items())


def find_device_groups(subject: Subject, wanted: Bools) -> list[DeviceGroup]:
    """Put each of the wanted instances into one device group."""
    flat, (found, twins, transistor, _) = subject.flat, subject.structures
    size, is_dummy = flat.instances, transistor < 0
    member, first = classify(np.where(is_dummy, -1 - np.arange(size), transistor))
    structures = [np.concatenate(each.members) for each in found]
    paths = [name.split("/")[:-1] for name in flat.instance_names]
    kinds_of_line = [(card.device, card.l) for card in flat.transistors]
    dummies: dict[Hashable, list[int]] = {}
    for each in np.flatnonzero(is_dummy).tolist():
        dummies.setdefault((*paths[each], kinds_of_line[flat.card[each]]), []).append(each)
    together = twins + [np.array(each) for each in dummies.values()]
    group, unit = (_joined(first[member], sets) for sets in (together, together + structures))
    dvth, mobility = (
        subject.design.by_instance(each).round(6) for each in subject.design.total[:2]
    )
    is_twin, is_matched = (
        np.isin(np.arange(size), np.concatenate([NO_INTS, *sets]))
        for sets in (twins, twins + structures)
    )
    in_group, in_unit, groups = Members(group, size), Members(unit, size), []
    for start in np.flatnonzero(in_group.counts).tolist():
        own = in_group[start][wanted[in_group[start]]]
        if len(own):
            above = _shared([paths[each] for each in in_unit[unit[start]]])
            above = [_DUMMIES, *above] if is_dummy[start] else above
            path = (*above, f" {unit[start]}", f" {start}")
            members = [own[member[own] == each] for each in dict.fromkeys(member[own].tolist())]
            shifts = frozenset(zip(dvth[own].tolist(), mobility[own].tolist(), strict=True))
            kinds = bool(is_matched[start]), bool(is_twin[start])
            cards = tuple(flat.card[own].tolist())
            groups.append(
                DeviceGroup(members, path, kinds_of_line[flat.card[start]], *kinds, shifts, cards)
            )
    return groups


def _joined(parallel: Ints, sets: Sequence[Ints]) -> Ints:
    """Return, for each instance, the lowest one that it is in parallel with or in one set with."""
    firsts = np.concatenate([parallel, *(np.full(len(each), each[0]) for each in sets)])
    return components(len(parallel), firsts, np.concatenate([np.arange(len(parallel)), *sets]))
