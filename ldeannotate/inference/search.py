"""The best match of one design so far, and the means to try for a better one."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

from ..annotation.design import Design
from ..annotation.user_netlist import UserNetlist
from ..base.log import Log, note
from ..layout.file import LayoutFile
from ..match.budget import Budget
from ..match.flat import MatchTask
from ..match.matcher import Match
from ..match.prospects import fits_better, label_margin
from ..match.readings import NetlistReading
from ..netlist.cell import Cell
from ..spice.document import Definition

Hypothesis = Callable[["MatchSearch"], None]
"""It looks at the faults of a search's best match, and makes a trial if it could repair them."""
Revision = Callable[[Cell], Cell]
"""It returns a circuit as it would be if a hypothesis were true."""


def unrevised(cell: Cell) -> Cell:
    return cell


class Inputs(NamedTuple):
    """The user's two files, and the hypotheses that may be tried on them."""

    file: LayoutFile
    spice: UserNetlist
    hypotheses: Sequence[Hypothesis]


class MatchSearch:
    def __init__(
        self,
        inputs: Inputs,
        design: Design,
        circuit: Cell,
        budget: Budget | None = None,
        top: Definition | None = None,
    ) -> None:
        """`top` is the circuit's subcircuit, given where another cell might be the right top."""
        self.inputs, self.file, self.spice = inputs, inputs.file, inputs.spice
        self.design, self.given, self.top = design, circuit, top
        self.budget = budget or Budget(design.layout.size)
        self.task = MatchTask(design.layout, circuit, design.deck, self.spice.flatten)
        self.reading = NetlistReading()
        """The choices that hypotheses have made. The others are still open."""
        self.log = Log()
        self.remedies: dict[int, str] = {}
        """By unmatched instance: a sentence that says what would repair it."""
        self.better_cell: str | None = None
        """The cell that the run is to take for its top instead."""
        self._is_trial = False

    def run(self) -> "MatchSearch":
        """Try each hypothesis in turn."""
        for hypothesis in self.inputs.hypotheses:
            hypothesis(self)
        if self.best.missing and self.budget.is_spent:
            text = "to bound the time, not every other way to read the netlist was tried"
            self.log += note("trials-cut-short", text, self.design.layout.cell)
        return self

    def run_as_trial(self) -> Match:
        """Run the search for another one, whose budget also pays for the first match."""
        self._is_trial = True
        return self.run().best

    @cached_property
    def best(self) -> Match:
        return self.first_match(self.task)

    def first_match(self, task: MatchTask) -> Match:
        """Make a match that the run needs whatever its faults, so that it counts as no trial."""
        left = self.budget.left
        found = self._match(task, self.reading)
        if not self._is_trial:
            self.budget.left = left
        return found

    def _match(self, task: MatchTask, reading: NetlistReading) -> Match:
        """Match block by block where blocks repeat, and else flat."""
        hierarchy = self.design.hierarchy
        if hierarchy.repeats_blocks():
            from ..blocks.whole import match_blocks

            if found := match_blocks(task, hierarchy, reading, self.budget):
                return found
        return Match.of(self.budget.match(task, reading))

    def is_promising(self, reading: NetlistReading, revise: Revision = unrevised) -> bool:
        """Tell whether a hypothesis makes the two sides more alike in a part that has faults."""
        for found in (part.found for part in self.best.faulty_parts):
            if self.budget.is_spent:
                break
            task = found.task._replace(cell=revise(found.task.cell))
            own = reading._replace(use_labels=found.reading.use_labels)
            if fits_better(found, self.budget.preview(task, own)):
                return True
        return False

    def trial(self, reading: NetlistReading, revise: Revision = unrevised) -> Match | None:
        """Match under a hypothesis, or return None if the budget is spent."""
        if self.budget.is_spent:
            return None
        return self._match(self.task._replace(cell=revise(self.task.cell)), reading)

    def adopt_if_better(self, reading: NetlistReading, revise: Revision = unrevised) -> bool:
        """Make a trial, and keep its hypothesis if it matches more transistors."""
        other = self.trial(reading, revise)
        if other is None or not _is_better(other, self.best):
            return False
        self.best, self.task, self.reading = other, other.task, reading
        return True

    def elsewhere(self, design: Design, circuit: Cell) -> Match | None:
        """Match another layout or circuit as a run would, or return None if the budget is spent."""
        if self.budget.is_spent:
            return None
        return MatchSearch(self.inputs, design, circuit, self.budget).run_as_trial()


def _is_better(other: Match, best: Match) -> bool:
    """Labels are overruled only by a much better match without them."""
    overrules = best.reading.use_labels and not other.reading.use_labels
    margin = label_margin(best.missing) if overrules and other.missing else 0
    return (other.missing + margin, other.unexplained) < (best.missing, best.unexplained)
