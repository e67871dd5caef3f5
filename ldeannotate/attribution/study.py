"""One bench on one layout: its figures before and after, their causes, and the fixes."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..annotation.design import MatchedDesign
from ..base.arrays import Floats
from ..base.errors import InputError
from ..base.log import Finding, Log, warning
from ..fixes.find import Fixer
from ..signoff.figures import Cause, Figure, Impact
from ..signoff.subject import Subject
from . import controls, netlists, notes
from .baseline import NOISES, BeforeAfter, find_baseline
from .block_study import BlockStudy, BlockTask
from .causes import known
from .runs import BenchRun, BenchRuns, Choose, RunResult
from .views import Shifts

_SHARE_TO_SEARCH = 0.04
"""A block with less of every figure's change than this stays one cause."""


class Study:
    def __init__(self, subject: Subject, runs: BenchRuns, choose: Choose) -> None:
        """Simulate before and after, and check both. `subject` is that of the first view."""
        self.subject, self._runs, self._findings = subject, runs, list[Finding]()
        before = BenchRun("without the layout", runs.views.nothing)
        after = BenchRun("with the whole layout", runs.views.everything)
        plain = self._first_runs(before, after, choose)
        runs.announce_time()
        self._controls = controls.run_controls(runs, before, plain)
        self._baseline = find_baseline(runs, (before, after), plain, self._controls.randomness)
        controls.refuse_if_all_random(runs, self._baseline)

    @property
    def runs_left(self) -> int:
        return self._runs.left

    @property
    def resolution(self) -> Floats:
        """Return, for each figure, the least change that any run can show."""
        return self._baseline.resolution

    @property
    def precision(self) -> Floats:
        """Return the same from only the printed digits and the bench's randomness."""
        return np.fmax(self._baseline.digits, self._baseline.randomness)

    @property
    def designs(self) -> list[MatchedDesign]:
        """Return the blocks of the layout that the bench simulates, with `subject`'s first."""
        return [block.view.design for block in self._runs.views.blocks]

    def simulate(self, draws: Sequence[tuple[str, Shifts]], tighter: bool = False) -> list[Floats]:
        """Return the figures with the whole layout and each of these further shifts.

        Each draw has a title for messages. A figure is NaN where a run gave none.
        """
        everything = self._runs.views.everything
        return self._runs.figures(
            [BenchRun(title, everything._replace(draw=draw), int(tighter)) for title, draw in draws]
        )

    def run(self, fixer: Fixer, keep: int = 0) -> tuple[Impact, Log]:
        """Find the causes and their fixes, and leave `keep` of the runs unspent."""
        runs = self._runs
        blocks = self._study_blocks(fixer, keep)
        figures = [self._figure(index, blocks) for index in range(len(runs.columns))]
        about_controls = controls.findings(runs, self._controls, self._baseline, figures)
        cell = self.subject.design.layout.cell
        waveforms = runs.reader.overlays([figure.name for figure in figures])
        found = Impact(runs.bench.name, cell, runs.made, figures, runs.failures, waveforms)
        log = Log.of([*about_controls, *self._findings])
        if found.has_no_result:
            text = "the annotated circuit gives none of the figures, so the exit code is 1"
            log += warning("no-result-after", text, found.bench)
        return found, log

    def _first_runs(self, before: BenchRun, after: BenchRun, choose: Choose) -> BeforeAfter:
        runs = self._runs
        first, last = runs.first_results(before, after)
        if first.failed:
            raise self._why_no_figure(first)
        self._findings += runs.settle(first, last, choose)
        plain = BeforeAfter(runs.taken(before, first), runs.taken(after, last))
        if not plain.change.any():
            self._require_use()
        if errors := " | ".join(first.errors[:3]):
            text = f"even before annotation, ngspice says: {errors}"
            self._findings.append(warning("bench-errors", text, runs.bench.name))
        return plain

    def _why_no_figure(self, first: RunResult) -> InputError:
        runs, name = self._runs, self._runs.bench.name
        is_worth_a_run = runs.left and first.errors and not first.was_stopped
        if is_worth_a_run and not runs.results([controls.own_netlist(runs)])[0].failed:
            return InputError(
                f"{name}: runs with your own netlist, but gives no figure with neutral values of "
                f"ours in it. ngspice: {first.complaint}; 'ldeannotate models probe' shows which "
                "parameters your models take"
            )
        reason = runs.reader.why_none()
        if first.errors or first.was_stopped:
            reason = f"ngspice: {first.complaint}; see that 'ngspice -b' runs it"
        failure = f"{name}: gives no figure even before annotation. {reason}"
        return InputError("\n".join([*runs.bench.missing[:5], failure]))

    def _require_use(self) -> None:
        """Where nothing has changed, check that the bench simulates the transistors at all."""
        runs, name = self._runs, self._runs.views.all[0].name
        run = BenchRun("of a broken netlist", runs.views.everything._replace(form=netlists.broken))
        if runs.left and not runs.results([run])[0].failed:
            raise InputError(
                f"{runs.bench.name}: simulates no transistor of {name}; see that it calls that "
                "subcircuit, and defines no other of its name first"
            )

    def _study_blocks(self, fixer: Fixer, keep: int) -> list[BlockStudy]:
        """The blocks share the runs. Each may use what those before it have left over."""
        runs, baseline = self._runs, self._baseline
        tasks = list(self._tasks(keep))
        wanted = [self._is_worth_a_search(task) for task in tasks]
        studies = []
        for index, task in enumerate(tasks):
            spare = max(runs.left - keep, 0)
            study = BlockStudy(task, runs, spare // sum(wanted[index:]) if wanted[index] else 0)
            study.search()
            noise = np.fmax(
                baseline.reported_noise, list(map(study.scatter, range(len(task.noise))))
            )
            is_noise = np.abs(baseline.reported.change) <= NOISES * noise
            least = np.where(is_noise, np.inf, np.fmax(baseline.resolution, baseline.tolerance))
            if not (wanted[index] and self._is_in_main_cell(task.block)):
                study.explain(least, None)
            else:
                given = fixer.site.given_dummies
                study.explain(least, Fixer(task.subject, None, given) if task.block else fixer)
            studies.append(study)
        return studies

    def _tasks(self, keep: int) -> Iterator[BlockTask]:
        """The blocks are annotated one after the other, so their changes add up to the whole."""
        runs, baseline, blocks = self._runs, self._baseline, self._runs.views.blocks
        if max(runs.left - keep, 0) < len(blocks) - 1:
            return
        tightening = int(baseline.is_searched_tightly)
        steps = [
            BenchRun(f"with the blocks up to {view.name}", runs.views.up_to(index), tightening)
            for index, (view, _) in enumerate(blocks[:-1])
        ]
        before, whole = baseline.searched
        is_live = np.isfinite(baseline.search_noise).any()
        values = [before, *(runs.figures(steps) if is_live else [before] * len(steps)), whole]
        for index, (view, instances) in enumerate(blocks):
            ends, noise = BeforeAfter(*values[index : index + 2]), baseline.search_noise
            if steps:
                is_idle = np.isnan(ends.before) | (np.abs(ends.change) <= noise)
                noise = np.where(is_idle, np.inf, noise)
            subject = Subject(view.design) if index else self.subject
            yield BlockTask(index, subject, instances, ends, whole, noise, tightening)

    def _is_worth_a_search(self, task: BlockTask) -> bool:
        least = _SHARE_TO_SEARCH * np.abs(self._baseline.searched.change)
        return bool((np.isfinite(task.noise) & ~(np.abs(task.ends.change) < least)).any())

    def _is_in_main_cell(self, block: int) -> bool:
        return self._runs.views.blocks[block].view.cell == self.subject.design.layout.cell

    def _figure(self, index: int, blocks: Sequence[BlockStudy]) -> Figure:
        baseline, column = self._baseline, self._runs.columns[index]
        before, after = baseline.reported.of(index)
        noise = max([float(baseline.reported_noise[index]), *(b.scatter(index) for b in blocks)])
        facts = [block.facts(index) for block in blocks]
        figure = Figure(
            name=column.name,
            before=before,
            after=known(after),
            remainder=None,
            causes=[],
            noise=noise,
            within_noise=abs(after - before) <= NOISES * noise,
            jumps=any(each.jumps or each.tipped_by or each.across_a_jump for each in facts),
            notes=[],
            unit=column.unit,
            studied=bool(baseline.studied[index]),
        )
        causes = [
            self._in_block(cause, block)
            for block, study in enumerate(blocks if not figure.within_noise else ())
            for cause in study.causes(index, figure)
        ]
        figure = figure._replace(
            causes=sorted(causes, key=lambda cause: -abs(cause.change)),
            remainder=known(after - before - sum(cause.change for cause in causes)),
        )
        said = list(notes.about_noise(figure, baseline, index, column.is_derived))
        if figure.studied:
            said += notes.about_search(figure, facts)
        elif not figure.within_noise:
            said.append("Its causes were not sought; --figure asks for them.")
        own = self._controls.own
        if own is not None and controls.differs_from_own(self._controls, baseline)[index]:
            said.append(f"Your own netlist gives {figure.shown(own[index], 5, '')}.")
        return figure._replace(notes=said)

    def _in_block(self, cause: Cause, block: int) -> Cause:
        """Name a cause's subcircuit, unless it is the main one. Reports hold only the main cell."""
        if not block:
            return cause
        name = self._runs.views.blocks[block].view.name
        cause = cause._replace(name=f"{cause.name} in {name}")
        if self._is_in_main_cell(block):
            return cause
        return cause._replace(
            reason=f"{cause.reason}; --subckt {name} gives its fixes",
            gates=[],
            members=[member._replace(gates=[]) for member in cause.members],
        )
