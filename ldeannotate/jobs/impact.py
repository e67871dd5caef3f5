"""The `impact` job: annotate once, and simulate the user's bench until its change is explained."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from ..attribution.bench import Bench
from ..attribution.circuit_copy import CircuitCopy
from ..attribution.reader import FigureReader
from ..attribution.runs import BenchRuns, RunBudget
from ..attribution.sensitivity import SensitivityStudy
from ..attribution.study import Study
from ..attribution.views import BenchViews
from ..base.errors import InputError, listing
from ..base.files import STANDARD_STREAM, StrPath, check_outputs
from ..base.log import Log, note, warning
from ..extract.run import Progress, no_progress
from ..fixes.find import Fixer
from ..modelset.choice import is_namesake
from ..modelset.models import ModelSet
from ..modelset.project import given_libraries
from ..netlist.writer import Results
from ..options import Options
from ..report.outcome import UNMATCHED, Outcome
from ..signoff import figures
from ..signoff.check import Checker
from ..signoff.constraints import FigureLimit
from ..signoff.subject import Subject
from ..simulate.runner import Ngspice, Run
from ..simulate.scratch import scratch_folder
from ..stages.bench_circuits import BenchCircuit, circuit_models
from ..stages.bench_views import MeasuredLayout
from .annotate import read_constraints
from .bench_design import annotate_design

_COMPLAINT_SECONDS = 20.0
"""The time limit for a bench that is run only to hear what ngspice has against it."""


class ImpactRequest(NamedTuple):
    """The arguments of `api.impact` that no other command has."""

    bench: StrPath | None
    figures: Sequence[str]
    measures: Sequence[str]
    waveforms: bool
    runs: int
    time_limit: float | None
    announce: Callable[[str], None]


def impact(
    layout: StrPath,
    netlist: StrPath,
    rules: StrPath | None,
    request: ImpactRequest,
    options: Options,
    progress: Progress = no_progress,
    outputs: Sequence[str] = (),
) -> Outcome:
    """`outputs` are what the caller will write. None of them may be a file of the bench."""
    _check(netlist, request, options)
    ngspice = Ngspice(options.ngspice, options.jobs)
    settled = options._replace(bench=request.bench or netlist, section=None, patched_models=False)
    deck_alone = ModelSet.of_deck(rules, settled, netlist)
    progress("reading", 0, 1)
    assert deck_alone.project.bench_alone
    bench = Bench(deck_alone.project.bench_alone)
    check_outputs(outputs, bench.inputs)
    _check_libraries(bench, options)
    reader = FigureReader(bench.files, request.measures, request.waveforms)
    netlist_file = deck_alone.project.netlist.main.file
    with scratch_folder() as scratch:
        if not any(netlist_file in each.files for each in bench.circuits.values()):
            said = _complaint(bench, reader, ngspice, scratch)
            failure = f"{bench.name}: does not use {netlist}{said}; .include it there"
            raise InputError("\n".join([*bench.missing[:5], failure]))
        # The first circuit that loads the netlist gives the coefficients for the reports.
        documents = sorted(bench.circuits.values(), key=lambda each: netlist_file not in each.files)
        corners = [circuit_models(deck_alone, each) for each in documents]
        annotation = annotate_design(*corners[0], layout, progress, outputs)
        outcome = annotation.outcome
        outcome = replace(outcome, log=outcome.log + Log(bench.inputs) + bench.log)
        check_outputs(outputs, outcome.log.inputs)
        if outcome.exit_code == UNMATCHED:
            return outcome
        if outcome.matched[0].match.unmatched.all():
            raise InputError(
                f"{netlist}: no transistor found a gate, so nothing can change; check --top"
            )
        measured = MeasuredLayout(layout, outcome.matched[0], annotation.netlist, settled)
        circuits = [
            BenchCircuit(bench, *corner, measured, scratch / f"circuit{index}")
            for index, corner in enumerate(corners)
        ]
        log = sum((each.log for each in circuits), corners[0][0].write_patched_copies())
        budget = RunBudget(
            request.runs, request.time_limit, options.jobs, progress, request.announce
        )
        runs = _runs_of(bench, circuits, measured, reader, ngspice, budget)
        return _studied(replace(outcome, log=outcome.log + log), runs, request, options)


def _check(netlist: StrPath, request: ImpactRequest, options: Options) -> None:
    if STANDARD_STREAM in (netlist, request.bench):
        raise InputError("ngspice reads the netlist and the bench from files; name one for '-'")
    if options.each_cell:
        raise InputError("a bench simulates one design; give --top in place of --each-cell")
    if options.simulator != "ngspice":
        raise InputError(f"impact runs ngspice; leave out --simulator {options.simulator}")
    if request.runs < 2:
        raise InputError(f"--runs must be 2 or more, for before and after, not {request.runs}")


def _check_libraries(bench: Bench, options: Options) -> None:
    """The bench is run as it is, so --models and --section must agree with its load lines."""
    includes = [each for circuit in bench.circuits.values() for each in circuit.includes()]
    loaded = set(map(os.path.realpath, bench.inputs))
    for library in given_libraries(options):
        is_named = any(is_namesake(each, library) for each in includes)
        if not os.path.isfile(library) or not (is_named or os.path.realpath(library) in loaded):
            raise InputError(
                f"{bench.name}: loads no library like {library}, or that file is missing; "
                "leave out --models, as the bench's own library is used"
            )
    sections = dict.fromkeys(each.load.section for each in includes if each.load.section)
    if options.section and options.section.lower() not in sections:
        raise InputError(
            f"{bench.name}: loads section {listing(sections) or 'none'}, not '{options.section}'; "
            "change its .lib line, and leave out --section"
        )


def _complaint(bench: Bench, reader: FigureReader, ngspice: Ngspice, scratch: Path) -> str:
    """Run the bench as it is, and return what ngspice has against it as part of a message."""
    texts = {}
    for index, (file, document) in enumerate(bench.circuits.items()):
        copy = CircuitCopy(document, (), (), bench.commands, scratch / f"circuit{index}")
        texts[file] = copy.plain_text()
    ngspice.seconds = _COMPLAINT_SECONDS
    reply = ngspice.run(Run(lambda root: bench.lay_out(root, texts, reader)))
    return f". ngspice: {reply.complaint}" if reply.errors else ""


def _runs_of(
    bench: Bench,
    circuits: Sequence[BenchCircuit],
    layout: MeasuredLayout,
    reader: FigureReader,
    ngspice: Ngspice,
    budget: RunBudget,
) -> BenchRuns:
    views = [view for circuit in circuits for view in circuit.views]
    is_used = views and not views[0].design.match.unmatched.all()
    if not is_used or views[0].cell != layout.main.layout.cell:
        raise InputError(
            f"{bench.name}: simulates no transistor of {layout.top.name}; see that it calls that "
            "subcircuit, and defines no other of its name first"
        )

    def lay_out(root: Path, results: Sequence[Results], tightening: float) -> Path:
        rest = iter(results)
        texts = {each.file: each.text(list(islice(rest, len(each.views)))) for each in circuits}
        return bench.lay_out(root, texts, reader, tightening)

    return BenchRuns(bench, BenchViews(views), lay_out, reader, ngspice, budget)


def _studied(
    outcome: Outcome, runs: BenchRuns, request: ImpactRequest, options: Options
) -> Outcome:
    file, limits = read_constraints(options, outcome.deck), list[tuple[str, FigureLimit]]()
    subject = Subject(runs.views.all[0].design)

    def choose(names: list[str]) -> tuple[list[str], list[str]]:
        limits.extend(figures.limited_figures(file, names) if file else ())
        asked = (figures.figures_named(each, names, "--figure") for each in request.figures)
        return [name for own in asked for name in own], [name for name, _ in limits]

    # The constraints name the netlist's instances, which an extracted twin does not have.
    is_netlist = subject.flat.instance_names == outcome.subjects[0].flat.instance_names
    in_force = Checker([subject], file).in_force[subject] if file and is_netlist else None
    study = Study(subject, runs, choose)
    what_if = SensitivityStudy(study, limits)
    found, log = study.run(Fixer(subject, in_force), keep=what_if.runs_to_keep())
    if request.runs > 2:
        with_sensitivities, about_them = what_if.run(found.figures)
        found, log = found._replace(figures=with_sensitivities, runs=runs.made), log + about_them
    if not subject.design.effects.parts:
        log += warning(
            "no-coefficients",
            "no effect has coefficients for these transistors, so no figure can change; see each "
            "figure's sensitivities, give --assume, or fit some with 'ldeannotate fit'",
        )
    sources = (each.card.source for each in subject.flat.transistors)
    if annotated := next((each.path for each in sources if each.format), None):
        text = "is annotated already; 'before' is without those values"
        log += note("annotated-already", text, annotated)
    return replace(
        outcome,
        log=outcome.log + log,
        rules=[*outcome.rules, *dict.fromkeys(name for name, _ in limits)],
        violations=[*outcome.violations, *figures.violations(found, limits)],
        impact=found,
    )
