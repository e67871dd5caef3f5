"""The `impact` job: annotate once, and simulate the user's bench until its change is explained."""

import os
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ..attribution.bench import Bench
from ..attribution.study import Study
from ..attribution.trials import Trial, Trials
from ..base.errors import InputError, listing
from ..base.files import STANDARD_STREAM, StrPath, check_outputs, decode
from ..base.log import Log
from ..extract.run import Progress, no_progress
from ..fixes.find import Fixer
from ..modelset.models import ModelSet
from ..netlist.writer import Results
from ..options import Options
from ..report.outcome import UNMATCHED, Outcome
from ..signoff import figures
from ..signoff.check import Checker
from ..signoff.constraints import FigureLimit
from ..simulate.patch import patched_copy
from ..simulate.runner import Ngspice
from ..spice.edits import MovedLoads
from .annotate import Annotation, annotate_on, read_constraints

_COMPLAINT_SECONDS = 20.0
"""For a bench that is run only to hear what ngspice has against it."""


class Request(NamedTuple):
    bench: StrPath | None
    figures: Sequence[str]
    runs: int
    time_limit: float | None


def impact(
    layout: StrPath,
    netlist: StrPath,
    rules: StrPath | None,
    request: Request,
    options: Options,
    progress: Progress = no_progress,
    outputs: Sequence[str] = (),
) -> Outcome:
    """`outputs` are what the caller will write; none may be a file of the bench."""
    _check(netlist, request, options)
    ngspice = Ngspice(options.ngspice, options.jobs)
    process = ModelSet.of_deck(rules, options._replace(bench=request.bench or netlist), netlist)
    bench = _read_bench(netlist, request, process, options)
    check_outputs(outputs, bench.inputs)
    if not bench.uses_netlist:
        once = Trials(bench, {}, ngspice, 1, _COMPLAINT_SECONDS, no_progress)
        [answer] = once.answers([Trial("as it is", lambda: None)])
        said = f". ngspice: {answer.complaint}" if answer.errors else ""
        raise InputError(f"{bench.name}: does not use {netlist}{said}; .include it there")
    process = process.with_model_cards()
    process = (process.with_on_state_of_fits() if options.models else process).with_assumptions()
    with tempfile.TemporaryDirectory(prefix="ldeannotate") as scratch:
        annotation = annotate_on(
            process, layout, progress, reports=outputs, simulated=process.project.netlist
        )
        outcome = replace(annotation.outcome, log=annotation.outcome.log + Log(bench.inputs))
        check_outputs(outputs, outcome.log.inputs)
        if outcome.exit_code == UNMATCHED:
            return outcome
        if outcome.matched[0].match.unmatched.all():
            raise InputError(
                f"{netlist}: no transistor found a gate, so nothing can change; check --top"
            )
        progress("patching", 0, 1)
        patched, log = _patch(bench, options, scratch)
        trials = Trials(bench, patched, ngspice, request.runs, request.time_limit, progress)
        return _studied(replace(outcome, log=outcome.log + log), annotation, trials, request)


def _check(netlist: StrPath, request: Request, options: Options) -> None:
    if STANDARD_STREAM in (netlist, request.bench):
        raise InputError("ngspice reads the netlist and the bench from files; name one for '-'")
    if options.each_cell:
        raise InputError("a bench simulates one design; give --top in place of --each-cell")
    if options.simulator != "ngspice":
        raise InputError(f"impact runs ngspice; leave out --simulator {options.simulator}")
    if request.runs < 2:
        raise InputError(f"--runs must be 2 or more, for before and after, not {request.runs}")


def _read_bench(netlist: StrPath, request: Request, process: ModelSet, options: Options) -> Bench:
    given = [options.models] if isinstance(options.models, str | os.PathLike) else options.models
    models, path = [os.fspath(each) for each in given], os.fspath(request.bench or netlist)
    bench = Bench(path, os.fspath(netlist), process.deck, options.limits, models)
    for library in models:
        if os.path.realpath(library) not in bench.inputs:
            raise InputError(
                f"{path}: loads no library like {library}, or that file is missing; "
                "leave out --models, as the bench's own library is used"
            )
    sections = dict.fromkeys(line.section for line in bench.libraries if line.section)
    if options.section and options.section.lower() not in sections:
        raise InputError(
            f"{path}: loads section {listing(sections) or 'none'}, not '{options.section}'; "
            "change its .lib line, and leave out --section"
        )
    return bench


def _patch(bench: Bench, options: Options, scratch: str) -> tuple[dict[str, str], Log]:
    """For each library's path, the file of a patched copy."""
    patched: dict[str, str] = {}
    log = Log()
    for index, path in enumerate(dict.fromkeys(line.path for line in bench.libraries)):
        folder = options.patched_dir or os.path.join(scratch, str(index))
        if path not in patched and (copy := patched_copy(path, folder)):
            copy.write()
            patched = {**copy.places, **patched}
            log += copy.log
    return patched, log


def _studied(outcome: Outcome, annotation: Annotation, trials: Trials, request: Request) -> Outcome:
    spice, limits = annotation.netlist, list[tuple[str, FigureLimit]]()
    options, path, subject = spice.options, trials.bench.netlist, outcome.subjects[0]
    file = read_constraints(options, outcome.deck)

    def write(results: Results) -> str:
        return decode(spice.text([results], {}, MovedLoads(os.path.dirname(path))), path).text

    def choose(names: list[str]) -> list[str]:
        limits.extend(figures.limited_figures(file, names) if file else ())
        asked = [
            n for each in request.figures for n in figures.figures_named(each, names, "--figure")
        ]
        return [*(asked or names), *(name for name, _ in limits)]

    in_force = Checker([subject], file).in_force[subject] if file else None
    found = Study(subject, trials, write, choose).run(Fixer(subject, in_force))
    log = outcome.log
    if errors := " | ".join(trials.usual_errors[:3]):
        log += Log(warnings=(f"{found.bench}: even before annotation, ngspice says: {errors}",))
    if not subject.design.effects.parts:
        said = "no effect has coefficients for these transistors, so no figure can change"
        log += Log(warnings=(f"{said}; fit some with 'ldeannotate fit lde', or limit lod and sca",))
    if any(each.card.source.format for each in subject.flat.transistors):
        name = spice.document.main.path
        log += Log(notes=(f"{name} is annotated already; 'before' is without those values",))
    return replace(
        outcome,
        log=log,
        rules=[*outcome.rules, *dict.fromkeys(name for name, _ in limits)],
        violations=[*outcome.violations, *figures.violations(found, limits)],
        impact=found,
    )
