"""Identical instances of a subcircuit that do the same to the figures, which are searched as one.

Sixteen current sources in parallel would each take their share of the runs, and every cause would
be found sixteen times at a sixteenth of its size. But a bench may use only some of the sixteen, so
they are halved until both halves do the same.
"""

from collections.abc import Callable, Sequence

import numpy as np

from ..base.arrays import Floats, Ints
from .suspects import DeviceGroup

_FEWEST = 3
_UNEVEN = 0.25
"""The share by which two halves may differ, for each instance in them."""
_SLIGHT = 0.02
"""The share of a figure's change below which instances do nothing."""
Instance = tuple[str, list[int]]
"""A subcircuit instance's path, and its device groups."""


class IdenticalInstances:
    def __init__(
        self, total: Floats, noise: Floats, measure: Callable[[Sequence[Ints]], Sequence[Floats]]
    ) -> None:
        """`measure` gives each figure's change with only some transistors annotated."""
        self._slight, self._measure = np.fmax(noise, _SLIGHT * np.abs(total)), measure
        self._groups: dict[int, DeviceGroup] = {}
        self._left = 0

    def joined(self, groups: Sequence[DeviceGroup], runs: int) -> list[DeviceGroup]:
        """Make the others of each set copies of its first instance, from the outermost level in."""
        self._groups = dict(enumerate(groups))
        self._left = runs if np.isfinite(self._slight).any() else 0
        for depth in range(1, max(len(group.path) for group in groups) - 1):
            for alike in self._identical(depth):
                if self._left >= 2:
                    whole, half = self._changes(alike, alike[: len(alike) // 2])
                    self._join_or_halve(alike, whole, half)
        return list(self._groups.values())

    def _identical(self, depth: int) -> list[list[Instance]]:
        """Return the instances in one parent with the same lines and shifts, the largest first."""
        inside: dict[tuple[str, ...], list[int]] = {}
        for index, group in self._groups.items():
            if len(group.path) - 2 >= depth and not group.is_dummy:
                inside.setdefault(group.path[:depth], []).append(index)
        sets: dict[object, list[Instance]] = {}
        for path, own in inside.items():
            groups = (self._groups[index] for index in own)
            content = tuple((group.cards, group.shifts, group.is_matched) for group in groups)
            sets.setdefault((path[:-1], content), []).append(("/".join(path), own))
        enough = (each for each in sets.values() if len(each) >= _FEWEST)
        return sorted(enough, key=lambda each: -len(each) * len(each[0][1]))

    def _changes(self, *sets: Sequence[Instance]) -> Sequence[Floats]:
        self._left -= len(sets)
        groups = ([self._groups[index] for _, own in each for index in own] for each in sets)
        return self._measure([np.concatenate([group.instances for group in own]) for own in groups])

    def _join_or_halve(self, alike: Sequence[Instance], whole: Floats, half: Floats) -> None:
        cut = len(alike) // 2
        one, other = half / cut, (whole - half) / (len(alike) - cut)
        slack = np.fmax(_UNEVEN * np.abs([one, other]).max(axis=0), self._slight / cut)
        if (np.isinf(self._slight) | (np.abs(one - other) <= slack)).all():
            self._join(alike)
            return
        for own, change in ((alike[:cut], half), (alike[cut:], whole - half)):
            if len(own) >= _FEWEST and self._left:
                self._join_or_halve(own, change, *self._changes(own[: len(own) // 2]))

    def _join(self, alike: Sequence[Instance]) -> None:
        (_, first), *others = alike
        for place, index in enumerate(first):
            copies = [(name, self._groups.pop(own[place]).instances) for name, own in others]
            group = self._groups[index]
            self._groups[index] = group._replace(copies=(*group.copies, *copies))
