"""A design's transistors, for selecting and grouping."""

from functools import cached_property

import numpy as np

from ..annotation.design import MatchedDesign
from ..base.arrays import Bools, Ints, Members
from .constraints import wildcard
from .groups import Matched, Mismatch, mismatch
from .structures import Structures, find_structures


class Subject:
    def __init__(self, design: MatchedDesign) -> None:
        self.design, self.match, self.flat = design, design.match, design.match.flat
        self.device = self.flat.device[self.flat.card]

    @cached_property
    def fingers(self) -> Members:
        return Members(self.match.pairs.instance, self.flat.instances)

    def matched(self, members: list[Ints]) -> Matched:
        return Matched(self.design, self.fingers, members)

    @cached_property
    def structures(self) -> Structures:
        return find_structures(self.match)

    @cached_property
    def groups(self) -> list[tuple[str, Matched]]:
        """Each structure's kind and members."""
        return [(each.kind, self.matched(each.members)) for each in self.structures.found]

    def mismatches(self) -> list[Mismatch]:
        return [self.mismatch(*structure) for structure in self.structures.found]

    def mismatch(self, kind: str, form: str, members: list[Ints]) -> Mismatch:
        return mismatch(kind, form, self.matched(members), self.source_is_b)

    @cached_property
    def source_is_b(self) -> Bools:
        """By finger, as the current flows. An extracted netlist may call either end the source."""
        pairs = self.match.pairs
        return pairs.source_is_b ^ self.structures.backwards[pairs.instance]

    def named(self, pattern: str) -> Bools:
        fits, cell = wildcard(pattern).fullmatch, self.design.layout.cell
        return np.array(
            [bool(fits(n) or fits(f"{cell}/{n}")) for n in self.flat.instance_names], bool
        )

    def of_device(self, pattern: str) -> Bools:
        fits, devices = wildcard(pattern).fullmatch, self.design.deck.devices.items()
        return np.array([any(map(fits, (name, *d.models))) for name, d in devices] + [False])[
            self.device
        ]
