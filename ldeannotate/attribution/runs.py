"""The runs of a bench with variants of its netlist, within a budget, and their failures."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from itertools import compress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..base.arrays import Bools, Floats
from ..base.errors import listing
from ..base.log import Finding, warning
from ..extract.run import Progress
from ..netlist.writer import Results
from ..simulate.runner import Ngspice, Reply, Run
from . import pace
from .bench import Bench
from .reader import FigureReader
from .readings import Column, Readings, values
from .views import BenchViews, Variant

LayOut = Callable[[Path, Sequence[Results], float], Path]
"""It writes a copy of the bench into a folder, given each view's lines and the tightening."""
Choose = Callable[[list[str]], tuple[list[str], list[str]]]
"""It gets the names of all figures, and returns those that are asked for and those with limits."""

_ABORTED = re.compile(r"simulation\(s\) aborted|timestep too small|fatal error", re.IGNORECASE)
_PATHS_AND_NUMBERS = re.compile(r"\S*/\S*|(?<!\w)[-+]?\d[\d.e+-]*")
"""One and the same error differs in these from run to run."""
_FIRST_SECONDS = 3600.0
_SLOWER, _LEAST_SECONDS = 10, 60.0
"""With no limit given, a run may take so many times as long as the first, and always a minute."""
_SECONDS_WORTH_TELLING = 5.0


class BenchRun(NamedTuple):
    title: str
    """It completes "the run ...", as in "with only XM1 annotated"."""
    variant: Variant
    tightening: float = 0
    """How many times the bench's own tolerances are tightened."""


class RunResult(NamedTuple):
    readings: Readings
    """It is empty for a run that broke off, as nothing from such a run is believed."""
    failed: bool
    errors: list[str]
    complaint: str
    was_stopped: bool


class RunBudget(NamedTuple):
    runs: int
    seconds: float | None
    """The time limit of each run, if the user gave one."""
    jobs: int | None
    progress: Progress
    announce: Callable[[str], None]
    """It is told how long the remaining runs will take."""


class BenchRuns:
    def __init__(
        self,
        bench: Bench,
        views: BenchViews,
        lay_out: LayOut,
        reader: FigureReader,
        ngspice: Ngspice,
        budget: RunBudget,
    ) -> None:
        self.bench, self.views, self.reader = bench, views, reader
        self._lay_out, self._ngspice, self._budget = lay_out, ngspice, budget
        ngspice.seconds = budget.seconds or _FIRST_SECONDS
        self._usual_errors: set[str] = set()
        self.made, self._slowest, self._most_bytes = 0, 0.0, 0
        self.failures: list[str] = []
        self.columns: Sequence[Column] = ()
        """The figures that are reported, once they are known."""
        self.studied: Bools = np.empty(0, bool)
        """By figure, whether its causes are sought."""
        self.digits: Floats = np.empty(0)
        """By figure, the finest last digit that was printed."""

    @property
    def left(self) -> int:
        return self._budget.runs - self.made

    def first_results(self, before: BenchRun, after: BenchRun) -> tuple[RunResult, RunResult]:
        replies = self._replies([before, after])
        first, last = map(self._result, replies)
        self.reader.keep(*replies)
        self._usual_errors = {_PATHS_AND_NUMBERS.sub("", each) for each in first.errors}
        if self._budget.seconds is None:
            self._ngspice.seconds = round(max(_SLOWER * self._slowest, _LEAST_SECONDS))
        return first, last

    def settle(self, first: RunResult, last: RunResult, choose: Choose) -> list[Finding]:
        """Choose the figures. One with no value before annotation cannot be compared."""
        found = self.reader.columns(first.readings, last.readings)
        is_new = np.isnan(values(first.readings, found)[0]).tolist()
        usable = [column for column, new in zip(found, is_new, strict=True) if not new]
        asked, limited = choose([each.name for each in usable])
        wanted = {*(asked or (each.name for each in self.reader.leading(usable))), *limited}
        self.columns = [each for each in usable if each.name in wanted or not asked]
        self.studied = np.array([each.name in wanted for each in self.columns], bool)
        self.digits = np.full(len(self.columns), np.inf)
        new = [each.name for each in found if each not in usable and not each.is_derived]
        text = f"only the annotated circuit gives {listing(new, 4)}, so there is nothing to compare"
        findings = [warning("figure-only-after", text, self.bench.name)] if new else []
        return [*self.reader.findings, *findings]

    def announce_time(self) -> None:
        left, jobs = self.left, self._jobs()
        if pace.time_left(self._slowest, left, jobs) >= _SECONDS_WORTH_TELLING:
            self._budget.announce(pace.estimate(self._slowest, left, jobs))

    def results(self, runs: Sequence[BenchRun]) -> list[RunResult]:
        return list(map(self._result, self._replies(runs)))

    def figures(self, runs: Sequence[BenchRun]) -> list[Floats]:
        """Return each run's figures. One that a run lacks is NaN, and is noted in `failures`."""
        return list(map(self.taken, runs, self.results(runs)))

    def taken(self, run: BenchRun, result: RunResult) -> Floats:
        found, digits = values(result.readings, self.columns)
        self.digits = np.fmin(self.digits, digits)
        new = [e for e in result.errors if _PATHS_AND_NUMBERS.sub("", e) not in self._usual_errors]
        if lost := [each.name for each in compress(self.columns, np.isnan(found) & self.studied)]:
            what = "nothing" if result.failed else f"no {listing(lost, 4)}"
            self.failures.append(f"the run {run.title} gave {what}: {result.complaint}")
        elif new:
            self.failures.append(f"the run {run.title} gave errors too: {' | '.join(new[:3])}")
        return found

    def _jobs(self) -> int:
        return self._budget.jobs or pace.default_jobs(self._most_bytes, pace.free_memory())

    def _replies(self, runs: Sequence[BenchRun]) -> list[Reply]:
        assert len(runs) <= self.left

        def count(reply: Reply) -> None:
            self.made += 1
            self._slowest = max(self._slowest, reply.seconds)
            self._most_bytes = max(self._most_bytes, reply.peak_bytes)
            self._budget.progress("simulating", self.made, self._budget.runs)

        def laid_out(run: BenchRun, root: Path) -> Path:
            return self._lay_out(root, self.views.results(run.variant), run.tightening)

        self._budget.progress("simulating", self.made, self._budget.runs)
        self._ngspice.jobs = self._jobs()
        wanted = [Run(partial(laid_out, run), collect=self.reader.collect) for run in runs]
        return self._ngspice.run_all(wanted, count)

    def _result(self, reply: Reply) -> RunResult:
        # With no `quit`, ngspice ends a good run with code 1. After an analysis has broken off, it
        # goes on to measure what there is.
        if reply.was_stopped or _ABORTED.search(reply.output):
            stopped = reply.failure if reply.was_stopped else None
            return RunResult({}, True, reply.errors, stopped or reply.complaint, reply.was_stopped)
        readings = self.reader.read(reply)
        complaint = reply.complaint if reply.errors else "it printed no error"
        failed = not self.reader.has_figures(readings)
        return RunResult(readings, failed, reply.errors, complaint, False)
