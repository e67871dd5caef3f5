"""The whole flow: read, measure, match, evaluate, check, and write the netlist's text."""

import os
from collections.abc import Iterator, Sequence
from functools import partial

from .annotation import advice
from .annotation.design import Design
from .annotation.profile import Profile
from .annotation.rewrite import Rewrite, Style
from .deck.load import LoadedDeck, load_deck
from .errors import InputError, counted, listing
from .extract.run import Effort, Progress, check_extractions, extract, no_progress, read_hierarchies
from .extract.workers import Job
from .files import STANDARD_STREAM, StrPath, display_name
from .layout.file import LayoutFile
from .match.diagnose import Diagnosis
from .match.matcher import match
from .netlist.cell import Cell
from .netlist.document import Document
from .netlist.elaborate import Elaborator
from .netlist.flatten import Flat
from .netlist.writer import Results, Writer
from .options import Options
from .outcome import Outcome
from .tops import choose_cells, choose_tops


def measure(
    layout: StrPath, rules: StrPath, options: Options, progress: Progress = no_progress
) -> Outcome:
    deck, file = load_deck(rules, options.limits), LayoutFile(layout, options.limits, options.top)
    outcome = _extract(file, choose_cells(file, options), deck, options, progress, with_nets=False)
    _describe_models(outcome)
    return outcome


class Netlist:
    """A netlist with its libraries, as read once and written as often as needed."""

    def __init__(self, path: StrPath, rules: LoadedDeck, options: Options) -> None:
        self.deck, self.options = rules.deck, options
        self.document = Document(path, options.limits)
        self.libraries = [Document(each, options.limits) for each in options.libraries]
        self.elaborator = Elaborator(self.document, self.libraries, self.deck, options.scale)
        self.profile = Profile(
            self.deck, options.simulator, options.apply, self.elaborator.devices.scale
        )
        self.style = Style(options.fingers, options.rounding)
        self.rewrites: list[Rewrite] = []

    def describe(self, outcome: Outcome) -> None:
        documents = [self.document, *self.libraries]
        outcome.inputs += [path for document in documents for path in document.files]
        outcome.warnings += [text for document in documents for text in document.warnings]
        outcome.warnings += advice.simulator_warnings(self.rewrites, self.options.patched_models)
        outcome.facts["netlist"] = f"sha256:{self.document.sha256}"
        if self.libraries:
            outcome.facts["library"] = " ".join(f"sha256:{each.sha256}" for each in self.libraries)
        outcome.facts["simulator"] = self.options.simulator

    def require_transistors(self, cells: Sequence[Cell]) -> None:
        name = display_name(self.document.main.path)
        if not any(cell.holds_transistors for cell in cells):
            flats = [Flat(cell, self.deck, self.options.limits) for cell in cells]
            boxes = listing((box for flat in flats for box in flat.black_boxes()), 5)
            remedy = (
                f"give the bodies of {boxes} with --library"
                if boxes
                else "check --subckt and --rules"
            )
            raise InputError(
                "\n".join(
                    [f"{name}: the circuit holds no transistor; {remedy}", *self.document.warnings]
                )
            )
        models = self.elaborator.devices.models_used
        if not models.keys() & self.elaborator.devices.models.keys():
            raise InputError(
                f"{name}: deck {self.deck.name} has none of its models ({listing(models, 5)}); "
                "check --rules, or add them to a device's 'models' in a deck that extends it"
            )

    def text(
        self, results: Sequence[Results], facts: dict[str, str], output: StrPath | None
    ) -> bytes:
        folder = os.path.dirname(output) if output and output != STANDARD_STREAM else ""
        return Writer(self.document, self.libraries, folder).write(results, facts)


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
    cases = [design.effects.cases for design in outcome.designs]
    outcome.warnings += dict.fromkeys(advice.model_warnings(outcome.deck, cases))
    outcome.not_evaluated += advice.not_evaluated(outcome.deck, cases)
