"""The whole flow: read, measure, match, evaluate, check, and write the netlist's text."""

import os
from collections.abc import Iterator, Sequence
from functools import partial

from .annotation import advice
from .annotation.design import Design
from .annotation.rewrite import Rewrite
from .deck.load import LoadedDeck, load_deck
from .errors import InputError, counted, listing
from .extract.run import Effort, Progress, check_extractions, extract, no_progress, read_hierarchies
from .extract.workers import Job
from .files import StrPath
from .layout.file import LayoutFile
from .match.diagnose import Diagnosis
from .match.matcher import match
from .netlist.flatten import Flat
from .options import Options
from .outcome import Outcome
from .source import Netlist
from .tops import choose_cells, choose_tops


def measure(
    layout: StrPath, rules: StrPath, options: Options, progress: Progress = no_progress
) -> Outcome:
    deck, file = load_deck(rules, options.limits), LayoutFile(layout, options.limits, options.top)
    outcome = _extract(file, choose_cells(file, options), deck, options, progress, with_nets=False)
    _describe_models(outcome)
    return outcome


def annotate(
    layout: StrPath,
    netlist: StrPath,
    rules: StrPath,
    options: Options,
    progress: Progress = no_progress,
) -> tuple[Outcome, Netlist]:
    deck, checks = load_deck(rules, options.limits), None
    if options.constraints:
        from .signoff.constraints import ConstraintsFile

        checks = ConstraintsFile(options.constraints, options.limits)
    progress("reading", 0, 1)
    file, spice = LayoutFile(layout, options.limits, options.top), Netlist(netlist, deck, options)
    tops = choose_tops(file, spice.document, deck.deck, options)
    outcome = _extract(file, [cell for cell, _ in tops], deck, options, progress, with_nets=True)
    cells = [spice.elaborator.top(definition) for _, definition in tops]
    spice.require_transistors(cells)
    pairs = [
        (d, c)
        for d, c in zip(outcome.designs, cells, strict=True)
        if d.layout.size or c.holds_transistors
    ]
    outcome.designs = [design for design, _ in pairs]
    for done, (design, cell) in enumerate(pairs):
        progress("matching", done, len(pairs))
        found = match(design.layout, partial(Flat, cell, deck.deck, options.limits), deck.deck)
        spice.rewrites.append(design.annotate(found, spice.profile, spice.style))
        diagnosis = Diagnosis(found, deck.deck)
        outcome.unmatched += diagnosis.unmatched()
        outcome.warnings += (f"{design.layout.cell}: {text}" for text in diagnosis.warnings())
    outcome.unmatched_allowed = options.allow_unmatched
    spice.describe(outcome)
    _describe_models(outcome)
    if checks and options.constraints:
        from .signoff.check import Checker

        checker = Checker(outcome.subjects, checks)
        outcome.rules, outcome.violations = checker.rule_names, checker.violations
        outcome.warnings += checker.warnings
        outcome.inputs.append(os.fspath(options.constraints))
    return outcome, spice


def samples(
    outcome: Outcome, spice: Netlist, seed: int, paths: Sequence[str], progress: Progress
) -> Iterator[tuple[str, bytes]]:
    from .annotation.sampling import draws

    used = (device for d in outcome.designs for _, device, _ in d.effects.cases.by_device(d.deck))
    if not any(device.variability for device in used):
        raise InputError(
            f"deck {outcome.deck.name} has no variability coefficients for these devices, so every "
            "sample would be the same; fit some with 'ldeannotate fit variability'"
        )
    for number, path in enumerate(paths, 1):
        progress("sampling", number - 1, len(paths))
        drawn = zip(spice.rewrites, draws(outcome.designs, seed, number), strict=True)
        facts = outcome.facts | {"sample": f"{number} of seed {seed}"}
        yield path, spice.text([rewrite.results(draw) for rewrite, draw in drawn], facts, path)


def estimate(
    netlist: StrPath, rules: StrPath, sc: float, options: Options
) -> tuple[Outcome, Netlist]:
    from .annotation.prelayout import estimated_fingers
    from .netlist.tops import named_subcircuit, outermost

    deck = load_deck(rules, options.limits)
    if deck.deck.drawing is None:
        raise InputError(
            f"deck {deck.deck.name} has no 'drawing' section to estimate SA and SB from; add one"
        )
    spice, outcome = Netlist(netlist, deck, options), Outcome(deck, [], [])
    document, elaborator = spice.document, spice.elaborator
    chosen = (
        [named_subcircuit(document, options.subckt)]
        if options.subckt
        else outermost(document, elaborator.devices.models)
    )
    cells = [elaborator.top(definition) for definition in chosen]
    spice.require_transistors(cells)
    for cell in (cell for cell in cells if cell.holds_transistors):
        flat = Flat(cell, deck.deck, options.limits)
        fingers = estimated_fingers(flat, deck.deck, deck.deck.drawing, sc)
        spice.rewrites.append(Rewrite(flat, fingers, spice.profile, spice.style))
    if unknown := [
        model for model in elaborator.devices.models_used if model not in elaborator.devices.models
    ]:
        outcome.warnings.append(
            f"deck {deck.deck.name} lacks {listing(unknown)}; those cards are unchanged"
        )
    outcome.facts["estimate"] = f"no layout, SC {sc:g} um"
    spice.describe(outcome)
    cases = [rewrite.effects.cases for rewrite in spice.rewrites]
    outcome.warnings += advice.model_warnings(deck.deck, cases)
    outcome.not_evaluated += advice.not_evaluated(deck.deck, cases)
    return outcome, spice


def _extract(
    file: LayoutFile,
    cells: list[str],
    rules: LoadedDeck,
    options: Options,
    progress: Progress,
    *,
    with_nets: bool,
) -> Outcome:
    deck = rules.deck
    hierarchies = read_hierarchies(file, cells, deck, options.limits)
    effort = Effort(options.jobs, options.scheduler, options.tile_size, progress)
    found = extract(Job(hierarchies, deck, with_nets), effort)
    check_extractions(found, file, deck)
    outcome = Outcome(
        rules, [Design(deck, *each) for each in zip(hierarchies, found, strict=True)], [file.path]
    )
    outcome.facts["layout"] = f"sha256:{file.sha256}"
    for gates in found:
        if (unknown := (gates.table["device"] < 0)[gates.row]).any():
            outcome.warnings.append(
                f"{gates.cell}: no device of the deck fits {counted(int(unknown.sum()), 'gate')}, "
                f"as at {gates.place(int(unknown.argmax()))}"
            )
    return outcome


def _describe_models(outcome: Outcome) -> None:
    for design in outcome.designs:
        outcome.warnings += advice.range_warnings(design)
    cases = [design.effects.cases for design in outcome.designs]
    outcome.warnings += dict.fromkeys(advice.model_warnings(outcome.deck, cases))
    outcome.not_evaluated += advice.not_evaluated(outcome.deck, cases)
