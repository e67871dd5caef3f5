"""All that one run found, as the reports and the summary read it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..annotation.design import Design, MatchedDesign
from ..base.arrays import Array
from ..base.log import Log
from ..deck.schema import Deck

if TYPE_CHECKING:
    from ..match.diagnose import Unmatched
    from ..signoff.check import Violation
    from ..signoff.figures import Impact
    from ..signoff.groups import Mismatch
    from ..signoff.subject import Subject

VIOLATED, UNMATCHED = 1, 3
"""The exit codes for a violated constraint and for an unmatched transistor."""


@dataclass(frozen=True)
class Outcome:
    deck: Deck
    designs: Sequence[Design]
    log: Log
    unmatched: Sequence["Unmatched"] = ()
    unmatched_allowed: bool = False
    rules: Sequence[str] = ()
    """The names of the constraints that were checked."""
    violations: Sequence["Violation"] = ()
    named_groups: Sequence["Mismatch"] = ()
    """The groups of the constraints file."""
    impact: "Impact | None" = None
    """What the layout does to a bench's figures, where one was simulated."""

    @property
    def exit_code(self) -> int:
        if self.unmatched and not self.unmatched_allowed:
            return UNMATCHED
        if self.impact and self.impact.has_no_result:
            return VIOLATED
        return VIOLATED if any(each.waiver is None for each in self.violations) else 0

    @cached_property
    def matched(self) -> list[MatchedDesign]:
        """The designs that were matched with a netlist. `measure` has none."""
        return [design for design in self.designs if isinstance(design, MatchedDesign)]

    @cached_property
    def subjects(self) -> list["Subject"]:
        from ..signoff.subject import Subject

        return [Subject(design) for design in self.matched]

    @cached_property
    def groups(self) -> list["Mismatch"]:
        return [group for subject in self.subjects for group in subject.mismatches()]

    @cached_property
    def columns(self) -> dict[str, Array]:
        if len(self.designs) == 1:
            return self.designs[0].columns
        names = self.designs[0].columns
        return {name: np.concatenate([d.columns[name] for d in self.designs]) for name in names}

    def counts(self) -> dict[str, int]:
        matches = [design.match for design in self.matched]
        return {
            "cells": len(self.designs),
            "gates": sum(design.layout.size for design in self.designs),
            "transistors": sum(match.flat.instances for match in matches),
            "unmatched": len(self.unmatched),
            "spare_gates": sum(int(match.spare.sum()) for match in matches),
            "free_choices": sum(int(match.free.sum()) for match in matches),
        }
