"""The `wafer` job: measure a test chip in ngspice, with a deck's effects as the truth."""

import tempfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..annotation.design import MatchedDesign
from ..annotation.profile import NATIVE_PARAMETERS
from ..annotation.rewrite import Rewrite
from ..annotation.sampling import Spreads
from ..base.errors import InputError, counted, listing
from ..base.files import check_outputs, write_files
from ..calibrate.card_changes import card_changes
from ..calibrate.newdeck import deck_in
from ..deck.schema import Deck
from ..extract.run import Progress
from ..modelset.models import ModelSet
from ..options import Options
from ..report.table import csv_bytes
from ..simulate.coefficients import are_alike
from ..simulate.curves import CurveTracer
from ..simulate.runner import Ngspice
from ..testchip.access import ArrayAccess, device_in_row
from ..testchip.benches import MosInstance, direct_bench, subcircuits
from ..testchip.folder import ChipFolder
from ..testchip.procedure import COMPENSATIONS, MOST_STEPS, Procedure, TesterReadings
from ..testchip.tester import Tester, TesterBias
from .annotate import annotate


class WaferRequest(NamedTuple):
    """Each field is the flag of the same name."""

    folder: str
    rules: str
    output: str
    compensation: str
    mismatch: bool
    seed: int
    vdd: float | None
    vdda: float | None
    path_resistance: float | None
    includes: Sequence[str]


def measure_wafer(given: WaferRequest, options: Options, progress: Progress) -> str:
    """Writes the filled-in table, and returns what there is to say."""
    truth = ModelSet.of_deck(given.rules, options)
    deck, cards = truth.deck, truth.with_model_cards()
    if not cards.libraries:
        raise InputError("wafer needs the process's model cards; give --models")
    chip = ChipFolder(given.folder, deck)
    inputs = [chip.layout, chip.netlist, chip.table, chip.wires, *cards.log.inputs, *given.includes]
    check_outputs([given.output], inputs)
    access = None
    if given.compensation != "direct":
        access = ArrayAccess(chip, deck, given.vdda, given.path_resistance)
    names = list(dict.fromkeys(chip.devices))
    biases = {name: _bias(deck, name, given.vdd) for name in names}
    if lacking := [name for name in names if not cards.library_of(name)]:
        paths = listing(library.path for library in cards.libraries)
        raise InputError(f"{paths}: has no model of {listing(lacking)}; check --models")
    ngspice = Ngspice(options.ngspice, options.jobs)
    circuits = _true_circuits(chip, truth, cards, given, options, progress)
    results = np.full((len(TesterReadings._fields), len(chip.names)), np.nan)
    for name, bias in biases.items():
        library = cards.library_of(name)
        assert library
        loading = CurveTracer(library, ngspice, given.includes).loading(library.models, True)
        tester = Tester(ngspice, *loading)
        own = [row for row, device in enumerate(chip.devices) if device == name]
        if access:
            found = list(access.benches(own, circuits, tester))
            bias, rails = bias._replace(vdda=access.vdda), access.rails
        else:
            found = [([row], direct_bench(device_in_row(chip, circuits, row))) for row in own]
            rails = -np.inf, np.inf
        rows, benches = [row for rows, _ in found for row in rows], [b for _, b in found]
        compensation = COMPENSATIONS[given.compensation]
        procedure = Procedure(tester, benches, chip.squares[rows], bias, compensation, rails)
        readings = procedure.run(lambda step: progress("measuring", step, MOST_STEPS))
        if access:
            access.check_pins(rows, procedure.pad_voltages, readings.idsat)
        results[:, rows] = readings
    measured = TesterReadings(*results)
    write_files({given.output: _sheet(chip, measured, biases)}, inputs)
    return "\n".join(_summary(chip, measured, given, access))


def _bias(deck: Deck, name: str, vdd: float | None) -> TesterBias:
    if not (vdd := vdd or deck.devices[name].vdd):
        raise InputError(f"deck {deck.name} has no supply for {name}; give --vdd")
    return TesterBias(vdd, deck.devices[name].sign)


def _true_circuits(
    chip: ChipFolder,
    truth: ModelSet,
    cards: ModelSet,
    given: WaferRequest,
    options: Options,
    progress: Progress,
) -> dict[str, list[MosInstance]]:
    """Returns the chip's own netlist, annotated from its own layout."""

    def with_mismatch(design: MatchedDesign) -> Rewrite:
        spreads, rng = Spreads(design), np.random.default_rng(given.seed)
        if not spreads.local.any():
            raise InputError(
                f"deck {truth.deck.name} has no variability coefficients for these devices; leave "
                "out --mismatch, or fit some with 'ldeannotate fit variability'"
            )
        no_shift = np.zeros(2)
        return design.rewrite.drawn(
            spreads.draw(no_shift, no_shift, rng.standard_normal(spreads.local.shape))
        )

    with tempfile.TemporaryDirectory(prefix="ldeannotate") as folder:
        rules = deck_in(folder, given.rules, _on_these_cards(truth, cards, chip, options))
        plain = Options(jobs=options.jobs, patched_models=True, assume=options.assume)
        rewrite_of = with_mismatch if given.mismatch else lambda design: design.rewrite
        annotation = annotate(chip.layout, chip.netlist, rules, plain, progress, rewrite_of)
        if annotation.outcome.unmatched:
            raise InputError(
                f"{chip.netlist}: does not match its layout with deck {truth.deck.name}; "
                "'ldeannotate annotate' says where"
            )
        circuits = subcircuits(annotation.text(None).decode(errors="replace"))
    # An effect that the deck lacks is no part of the truth, whatever the cards make of it.
    unwanted = {
        model: [key for e, keys in NATIVE_PARAMETERS.items() if not getattr(d, e) for key in keys]
        for d in truth.deck.devices.values()
        for model in d.models
    }

    def trimmed(element: MosInstance) -> MosInstance:
        kept = {k: v for k, v in element.parameters.items() if k not in unwanted[element.model]}
        return element._replace(parameters=kept)

    return {name: list(map(trimmed, elements)) for name, elements in circuits.items()}


def _on_these_cards(
    truth: ModelSet, cards: ModelSet, chip: ChipFolder, options: Options
) -> dict[str, Any]:
    """Returns the settings that make the model cards show the deck's effects, not their own."""
    names = set(chip.devices)
    pairs = [(truth.deck.devices[name], cards.deck.devices[name]) for name in names]
    simulation: dict[str, Any] = {"version": cards.deck.simulation.version}
    for effect in NATIVE_PARAMETERS:
        both = ((getattr(ours, effect), getattr(theirs, effect)) for ours, theirs in pairs)
        if any(ours and not are_alike(ours, theirs) for ours, theirs in both):
            simulation[effect] = "folded"
    measured = replace(cards.with_on_state_of_fits(sorted(names)), remarks={})
    return {"simulation": simulation, "devices": card_changes(measured, measured.measured)}


def _sheet(chip: ChipFolder, measured: TesterReadings, biases: Mapping[str, TesterBias]) -> bytes:
    """Returns the chip's table, filled in. A PMOS's values are magnitudes."""
    vdd = np.array([biases[name].vdd for name in chip.devices])
    return csv_bytes({**chip.sheet.columns(), **measured._asdict(), "vdd": vdd})


def _summary(
    chip: ChipFolder, measured: TesterReadings, given: WaferRequest, access: ArrayAccess | None
) -> Iterator[str]:
    how = "through the array" if access else "by direct probing"
    if access and (access.tile or given.path_resistance is not None):
        how += f" and paths of {access.path_resistance:g} Ω"
    if COMPENSATIONS[given.compensation].drain:
        how += f", in at most {measured.steps.max():g} steps of compensation"
    yield f"Measured {counted(len(chip.names), 'transistor')} {how}."
    names = np.array(chip.names)
    if len(unsettled := names[measured.ok == 0]):
        yield (
            f"warning: {listing(unsettled, 5)} did not settle in {MOST_STEPS} steps, and have ok = "
            "0; is --vdda well above the supply?"
        )
    if len(lacking := names[np.isnan(measured.vth) & (measured.ok == 1)]):
        yield (
            f"warning: {listing(lacking, 5)} have no vth, as they or their neighbours conduct too "
            "much with the gate off, or too little with it on"
        )
