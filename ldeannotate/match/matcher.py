"""The result of matching a layout with a netlist, whether flat or block by block."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..base.arrays import Bools, Ints
from ..layout.hierarchy import Placements
from ..netlist.flatten import Flat
from .flat import FlatMatch, MatchTask, Pairs
from .readings import NetlistReading


class MatchPart(NamedTuple):
    """One flat match that went into the result. That of a block stands for many placements."""

    found: FlatMatch
    instances: Ints
    """[placement, unmatched instance of `found`]: the instance of the whole that it is there."""
    frame: Placements | None = None
    """The placement that a block was matched at. Its places are in that placement's frame."""
    scope: str = ""
    """Words that say which placements it stands for, to put before what is found in it."""
    is_variant: bool = False
    """Whether another part is the same block, with other pins exchanged."""


@dataclass(frozen=True, eq=False)
class Match:
    """Which gates belong to which transistors of the whole design."""

    task: MatchTask
    flat: Flat
    reading: NetlistReading
    pairs: Pairs
    spare: Bools
    """By gate: no transistor claims it."""
    wanted: Ints
    """The gates that lie on the nets of an unmatched transistor."""
    unmatched: Bools
    """By instance: it has no gate, or is blamed for an open or a short."""
    free: Bools
    """By instance: it was a free choice, and another could change a simulation."""
    parts: tuple[MatchPart, ...]
    """The top's match comes first. They are dropped once the faults have been explained."""
    by_blocks: bool = False
    """Whether some repeated block was matched once for several placements."""

    @classmethod
    def of(cls, found: FlatMatch) -> "Match":
        """Take a flat match of the whole design."""
        return cls(
            found.task,
            found.flat,
            found.reading,
            found.pairs,
            found.spare,
            found.wanted,
            found.unmatched,
            found.free,
            (MatchPart(found, np.flatnonzero(found.unmatched)[None]),),
        )

    @cached_property
    def missing(self) -> int:
        """The number of unmatched instances."""
        return int(self.unmatched.sum())

    @property
    def unexplained(self) -> int:
        """The number of unmatched devices that have no counterpart on their nets at all."""
        return sum(len(part.instances) * part.found.unexplained for part in self.faulty_parts)

    @property
    def faulty_parts(self) -> list[MatchPart]:
        return [part for part in self.parts if part.found.missing]

    def with_pairs(self, pairs: Pairs) -> "Match":
        """Return the same match, as it would be with some fingers exchanged in the layout."""
        return replace(self, pairs=pairs)
