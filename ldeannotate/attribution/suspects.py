"""The sets of transistors that may be a cause, as a tree that is halved where it matters.

It follows the netlist's hierarchy, but a matched structure is one branch, in the lowest subcircuit
that holds all of it. The leaves are *atoms*, which are never annotated in part: a transistor with
the cards in parallel to it, twins from the two halves of a symmetric circuit, or the like dummies
of one subcircuit.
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
"""Some atoms, by number."""
_STRUCTURE_WEIGHT = 8
"""In lone transistors: how much likelier a structure is to be a cause."""
_IDLE = " idle"
"""The branch of the dummies. No name in a netlist has a space."""


class Atom(NamedTuple):
    members: list[Ints]
    """The instances of each transistor."""
    path: tuple[str, ...]
    """The subcircuit instances above it, its structure or itself, and its place in that."""
    like: Hashable
    """Equal for one device and length."""
    is_matched: bool = False
    is_twins: bool = False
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
        return self.path[0] == _IDLE


class Branch:
    def __init__(self, atoms: Sequence[Atom], own: Iterable[int]) -> None:
        self._atoms, self._own = atoms, list(own)
        self.part: Part = frozenset(self._own)
        paths = [atoms[each].path for each in self._own]
        self._depth = len(_shared(paths))
        self.units = len({path[:-1] for path in paths})
        """Its structures and lone transistors."""
        self.has_structure = any(atoms[each].is_matched for each in self._own)
        self.in_structure = self.has_structure and self.units == 1
        """Whether it is a structure, or a piece of one."""

    @cached_property
    def weight(self) -> float:
        atoms = (self._atoms[each] for each in self._own)
        units = {atom.path[:-1]: atom.is_matched for atom in atoms if not atom.is_dummy}
        return sum(_STRUCTURE_WEIGHT if each else 1 for each in units.values()) or 0.5

    @cached_property
    def subcircuit(self) -> str | None:
        """The path of the instance whose branch this is."""
        path = self._atoms[self._own[0]].path[: self._depth]
        inside = sum(atom.path[: self._depth] == path for atom in self._atoms)
        is_whole = path and self.units > 1 and inside == len(self._own) and path[0] != _IDLE
        return "/".join(path) if is_whole else None

    @cached_property
    def is_piece(self) -> bool:
        """Whether it is a part of a structure, and not all of it."""
        unit = self._atoms[self._own[0]].path[:-1]
        return self.in_structure and sum(e.path[:-1] == unit for e in self._atoms) > len(self._own)

    @cached_property
    def can_split(self) -> bool:
        """Two matched transistors are one mismatch, and any that move alike are one shift."""
        atoms = [self._atoms[each] for each in self._own]
        if len(atoms) == 1 or self.is_piece or not self.in_structure:
            return len(atoms) > 1
        is_couple = sum(len(each.members) for each in atoms) == 2
        return not is_couple and len({shift for each in atoms for shift in each.shifts}) > 1

    @cached_property
    def halves(self) -> tuple["Branch", "Branch"]:
        """Cut between children, with like ones side by side, into about equal weights."""
        below: dict[str, list[int]] = {}
        for each in self._own:
            below.setdefault(self._atoms[each].path[self._depth], []).append(each)
        kinds: dict[Hashable, list[Branch]] = {}
        for own in below.values():
            kinds.setdefault(likeness(self._atoms, own), []).append(Branch(self._atoms, own))
        groups = list(kinds.values())
        if len(groups) == 1:
            groups = [[child] for child in groups[0]]
        sums = list(accumulate(sum(child.weight for child in group) for group in groups))
        cut = 1 + min(range(len(groups) - 1), key=lambda at: abs(sums[at] - sums[-1] / 2))
        first, second = (
            Branch(self._atoms, (each for group in half for child in group for each in child._own))
            for half in (groups[:cut], groups[cut:])
        )
        return first, second


def _shared(paths: Sequence[Sequence[str]]) -> list[str]:
    """The steps with which all these paths start."""
    steps = zip(min(map(tuple, paths)), max(map(tuple, paths)), strict=False)
    return [step for step, _ in takewhile(lambda both: both[0] == both[1], steps)]


def likeness(atoms: Sequence[Atom], part: Iterable[int]) -> Hashable:
    """Equal for parts that are made of the same devices."""
    return frozenset(Counter(atoms[each].like for each in part).items())


def find_atoms(subject: Subject, wanted: Bools) -> list[Atom]:
    """Put each of the wanted instances into one atom."""
    flat, (found, twins, transistor, _) = subject.flat, subject.structures
    size, is_idle = flat.instances, transistor < 0
    member, first = classify(np.where(is_idle, -1 - np.arange(size), transistor))
    structures = [np.concatenate(each.members) for each in found]
    paths = [name.split("/")[:-1] for name in flat.instance_names]
    likes = [(card.device, card.l) for card in flat.transistors]
    dummies: dict[Hashable, list[int]] = {}
    for each in np.flatnonzero(is_idle).tolist():
        dummies.setdefault((*paths[each], likes[flat.card[each]]), []).append(each)
    together = twins + [np.array(each) for each in dummies.values()]
    atom, unit = (_joined(first[member], sets) for sets in (together, together + structures))
    dvth, mobility = (
        subject.design.by_instance(each).round(6) for each in subject.design.total[:2]
    )
    is_twin, is_matched = (
        np.isin(np.arange(size), np.concatenate([NO_INTS, *sets]))
        for sets in (twins, twins + structures)
    )
    in_atom, in_unit, atoms = Members(atom, size), Members(unit, size), []
    for start in np.flatnonzero(in_atom.counts).tolist():
        own = in_atom[start][wanted[in_atom[start]]]
        if len(own):
            above = _shared([paths[each] for each in in_unit[unit[start]]])
            path = (*[_IDLE] * bool(is_idle[start]), *above, f" {unit[start]}", f" {start}")
            members = [own[member[own] == each] for each in dict.fromkeys(member[own].tolist())]
            shifts = frozenset(zip(dvth[own].tolist(), mobility[own].tolist(), strict=True))
            kinds = bool(is_matched[start]), bool(is_twin[start])
            cards = tuple(flat.card[own].tolist())
            atoms.append(Atom(members, path, likes[flat.card[start]], *kinds, shifts, cards))
    return atoms


def _joined(parallel: Ints, sets: Sequence[Ints]) -> Ints:
    """For each instance, the lowest that it is in parallel with or that these sets join it to."""
    firsts = np.concatenate([parallel, *(np.full(len(each), each[0]) for each in sets)])
    return components(len(parallel), firsts, np.concatenate([np.arange(len(parallel)), *sets]))
