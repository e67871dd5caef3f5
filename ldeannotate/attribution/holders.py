"""Which matched structure or transistor gives the largest part of a sensitivity.

Small shifts add up. So one run with half of a set of transistors gives the parts of both halves,
and the search always halves the set that has the largest part.
"""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Bools, Floats, Ints, Members, classify, components
from ..base.errors import listing
from ..signoff.sensitivities import Holder
from ..signoff.subject import Subject

_STRUCTURE_WEIGHT = 8
"""A structure is taken to be so many times as likely to hold a sensitivity as a lone transistor."""


class _Span(NamedTuple):
    """The candidates from `start` to before `stop`, and what they add to each figure."""

    start: int
    stop: int
    change: Floats


class HolderSearch:
    def __init__(self, subject: Subject, moved: Bools, change: Floats) -> None:
        """Start from `change`, which is each figure's when all `moved` instances are shifted."""
        self._subject = subject
        self._candidates = [each for each in _candidates(subject) if moved[each].any()]
        transistor = subject.structures.transistor
        sizes = np.array([len(np.unique(transistor[each])) for each in self._candidates])
        self._weights = np.where(sizes > 1, _STRUCTURE_WEIGHT, 1)
        self._spans = [_Span(0, len(self._candidates), change)]

    def _largest(self, figure: int) -> _Span:
        return max(self._spans, key=lambda span: np.nan_to_num(abs(span.change[figure]), nan=-1))

    def next_half(self, figure: int) -> tuple[int, int] | None:
        """Return the candidates that this figure's next run must shift; None if none is needed."""
        start, stop, _ = self._largest(figure)
        if stop - start < 2 or any(np.isnan(span.change[figure]) for span in self._spans):
            return None
        sums = np.cumsum(self._weights[start:stop])
        return start, start + 1 + int(np.abs(sums[:-1] - sums[-1] / 2).argmin())

    def instances(self, half: tuple[int, int]) -> Bools:
        chosen = np.zeros(self._subject.flat.instances, bool)
        chosen[np.concatenate(self._candidates[slice(*half)])] = True
        return chosen

    def record(self, half: tuple[int, int], change: Floats) -> None:
        """Take the result of the run that `next_half` asked for."""
        [at] = (index for index, span in enumerate(self._spans) if span.start == half[0])
        _, stop, whole = self._spans[at]
        self._spans[at : at + 1] = _Span(*half, change), _Span(half[1], stop, whole - change)

    def holder(self, figure: int, units: float) -> Holder | None:
        """Return the candidate with the largest part, if it is known. Each run had `units`."""
        start, stop, change = self._largest(figure)
        if stop - start > 1 or any(np.isnan(span.change[figure]) for span in self._spans):
            return None
        subject, own = self._subject, self._candidates[start]
        transistor = subject.structures.transistor[own]
        members = [own[transistor == each] for each in dict.fromkeys(transistor.tolist())]
        form = "transistors" if members[1:] else "transistor"
        for structure in subject.structures.found:
            if members[1:] and np.isin(own, np.concatenate(structure.members)).all():
                form, members = structure.form, structure.members
                break
        name = listing(subject.matched(members).names(), 4)
        instances = list(map(subject.flat.instance_name, own.tolist()))
        if (transistor < 0).all():
            name, form = listing(instances, 2), "dummies"
        return Holder(name, form, instances, float(change[figure]) / units)


def _candidates(subject: Subject) -> list[Ints]:
    """Return the sets of instances that are shifted only together, in the netlist's order.

    Matched transistors cancel, so a structure is one set. So are twins, and all the dummies.
    """
    structures, size = subject.structures, subject.flat.instances
    sets = [*(np.concatenate(each.members) for each in structures.found), *structures.twins]
    transistor, first = classify(structures.transistor)
    ends = np.concatenate([np.arange(size), *sets])
    starts = np.concatenate([first[transistor], *(np.full(len(each), each[0]) for each in sets)])
    members = Members(components(size, starts, ends), size)
    return [members[each] for each in np.flatnonzero(members.counts).tolist()]
