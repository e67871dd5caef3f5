"""The public functions. The commands of the same names call them."""

import os
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from numpy.typing import NDArray

from .base.errors import InputError
from .base.files import STANDARD_STREAM, StrPath, check_outputs, write_files
from .extract.run import Progress, no_progress
from .jobs.annotate import annotate as annotate_job
from .jobs.measure import measure as measure_job
from .options import DEFAULT_OPTIONS, Options
from .report import formats, summary
from .report.figures import table as figure_table
from .report.outcome import UNMATCHED, Outcome

if TYPE_CHECKING:
    from .match.diagnose import Unmatched
    from .signoff.check import Violation
    from .signoff.figures import Figure


class Result:
    """What a run found."""

    def __init__(self, outcome: Outcome, netlist: bytes | None = None) -> None:
        self._outcome = outcome
        self.exit_code: int = outcome.exit_code
        """It is 0, or 1 if a constraint is violated, or 3 if a transistor is unmatched."""
        self.netlist: bytes | None = netlist
        """The annotated netlist in the input's encoding. It is None with exit code 3."""
        self.unmatched: list[Unmatched] = list(outcome.unmatched)
        self.violations: list[Violation] = list(outcome.violations)
        self.warnings: list[str] = list(outcome.log.warnings)
        self.figures: list[Figure] = outcome.impact.figures if outcome.impact else []
        """Each figure of the bench with its causes. Only `impact` fills this list."""

    def gates(self) -> dict[str, NDArray[Any]]:
        """Return the columns of the CSV report, with NaN where a field is empty."""
        return self._outcome.columns

    def summary(self, verbosity: int = 1, *, with_figures: bool = True) -> str:
        """Return what the command prints. A verbosity of 0 stands for -q, and one of 2 for -v."""
        table = self.figure_table(verbosity) if with_figures else ""
        return "\n".join([*summary.lines(self._outcome, verbosity), *filter(None, [table])])

    def figure_table(self, verbosity: int = 1) -> str:
        """Return the part of the summary that `impact` prints on standard output."""
        if not (found := self._outcome.impact):
            return ""
        table, assumed = figure_table(found, verbosity > 1), self._outcome.log.facts.get("assumed")
        return f"These results rest on assumed values: {assumed}.\n\n{table}" if assumed else table


def measure(
    layout: StrPath,
    rules: StrPath | None = None,
    output: StrPath | None = None,
    *,
    options: Options = DEFAULT_OPTIONS,
    progress: Progress = no_progress,
) -> Result:
    """Measure every gate, and write a report to `output` if it is given. Raises `InputError`."""
    outputs = [os.fspath(output)] if output else []
    check_arguments([layout], outputs, options)
    outcome = measure_job(layout, rules, options, progress)
    write_files(
        {path: formats.renderer(path, "csv")(outcome) for path in outputs}, outcome.log.inputs
    )
    return Result(outcome)


def annotate(
    layout: StrPath,
    netlist: StrPath,
    rules: StrPath | None = None,
    output: StrPath | None = None,
    *,
    reports: Sequence[StrPath] = (),
    depfile: StrPath | None = None,
    options: Options = DEFAULT_OPTIONS,
    progress: Progress = no_progress,
) -> Result:
    """Annotate a netlist, and write the files that are named. Raises `InputError`."""
    renderers = [(os.fspath(path), formats.renderer(os.fspath(path))) for path in reports]
    targets = [os.fspath(path) for path in (output, *reports) if path]
    check_arguments([layout, netlist], [*targets, depfile] if depfile else targets, options)
    if depfile and not set(targets) - {STANDARD_STREAM}:
        raise InputError("--depfile needs a file to be the target; give -o or --report")
    annotation = annotate_job(
        layout, netlist, rules, options, progress, output=output, reports=reports
    )
    outcome = annotation.outcome
    check_outputs(targets, outcome.log.inputs)
    progress("writing", 0, 1)
    files = {path: render(outcome) for path, render in renderers}
    if depfile:
        files[os.fspath(depfile)] = formats.depfile(targets, outcome.log.inputs)
    text = None if outcome.exit_code == UNMATCHED else annotation.text(output)
    if text is not None:
        check_outputs([*targets, *annotation.links.files], ())
        files |= annotation.links.files
    if output and text is not None:
        files[os.fspath(output)] = text
    write_files(files, outcome.log.inputs)
    return Result(outcome, text)


def impact(
    layout: StrPath,
    netlist: StrPath,
    rules: StrPath | None = None,
    bench: StrPath | None = None,
    *,
    figures: Sequence[str] = (),
    measures: Sequence[str] = (),
    waveforms: bool = False,
    runs: int = 60,
    time_limit: float | None = None,
    reports: Sequence[StrPath] = (),
    options: Options = DEFAULT_OPTIONS,
    progress: Progress = no_progress,
    announce: Callable[[str], None] | None = None,
) -> Result:
    """Find what the layout does to a bench's figures, and what causes it. Raises `InputError`.

    Once the first runs are in, `announce` gets a sentence on how long the rest will take.
    """
    from .jobs import impact as job

    renderers = [(os.fspath(path), formats.renderer(os.fspath(path))) for path in reports]
    targets = [path for path, _ in renderers]
    check_arguments([layout, netlist], targets, options)
    request = job.ImpactRequest(
        bench or options.bench,
        [figures] if isinstance(figures, str) else figures,
        [measures] if isinstance(measures, str) else measures,
        waveforms,
        runs,
        time_limit,
        announce or (lambda text: None),
    )
    outcome = job.impact(layout, netlist, rules, request, options, progress, targets)
    write_files({path: render(outcome) for path, render in renderers}, outcome.log.inputs)
    return Result(outcome)


def check_arguments(
    inputs: Sequence[StrPath], outputs: Sequence[StrPath], options: Options
) -> None:
    """Refuse faulty arguments now, before any long work is done."""
    inputs = [*inputs, *options.libraries, *([options.constraints] if options.constraints else [])]
    if inputs.count(STANDARD_STREAM) > 1:
        raise InputError("only one input can be standard input ('-'); name a file for the others")
    if options.each_cell and (options.top or options.subckt):
        raise InputError("--each-cell takes every cell; leave out --top and --subckt")
    if options.each_cell and options.context is not None:
        raise InputError("--each-cell measures every cell alone; leave out --context")
    if options.placement is not None and options.context is None:
        raise InputError("--placement chooses among a block's places in a cell; give --context")
    choices = {
        "fingers": ("keep", "split"),
        "rounding": ("equivalent", "slices"),
        "apply": (None, "native", "folded"),
        "simulator": ("ngspice", "xyce", "hspice"),
    }
    for name, allowed in choices.items():
        if getattr(options, name) not in allowed:
            raise InputError(f"{name} must be one of {allowed}, not {getattr(options, name)!r}")
    check_outputs(outputs, inputs)
