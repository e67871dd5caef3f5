"""The `wafer` job: measure a test chip in ngspice, with a deck's effects as the truth."""

import tempfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..annotation.design import MatchedDesign
from ..annotation.profile import NATIVE_PARAMETERS
from ..annotation.rewrite import Rewrite
from ..annotation.sampling import RandomSpreads
from ..base.errors import InputError, counted, listing
from ..base.files import check_outputs, write_files
from ..base.log import Log
from ..deck.schema import Deck
from ..extract.run import Progress
from ..modelset.models import ModelSet
from ..modelset.project import SpiceProject
from ..options import Options
from ..report.table import csv_bytes
from ..simulate.coefficients import are_alike
from ..simulate.runner import Ngspice
from ..spice.document import Document
from ..testchip.access import ArrayAccess, device_in_row
from ..testchip.benches import MosInstance, direct_bench, transistors_of
from ..testchip.bins import loading_for
from ..testchip.folder import ChipFolder
from ..testchip.procedure import COMPENSATIONS, MOST_STEPS, Procedure, TesterReadings
from ..testchip.tester import Tester, TesterBias
from .annotate import annotate_on

_ON_STATE = ("on_state", "gm_id", "mobility_gain", "vdd")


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
    """Write the filled-in table, and return what there is to say."""
    truth = ModelSet.of_deck(given.rules, options)
    models = truth.with_model_cards()
    models.require_library("wafer")
    chip = ChipFolder(given.folder, truth.deck)
    inputs = [
        chip.layout,
        chip.netlist,
        chip.table,
        chip.wires,
        *models.log.inputs,
        *given.includes,
    ]
    check_outputs([given.output], inputs)
    access = None
    if given.compensation != "direct":
        access = ArrayAccess(chip, truth.deck, given.vdda, given.path_resistance)
    supplies = {name: truth.supply(name, given.vdd) for name in dict.fromkeys(chip.devices)}
    models.libraries_of(supplies)
    deck = _true_deck(truth.with_assumptions().deck, models, list(supplies))
    circuits = _true_circuits(chip, deck, given, options, progress)
    results = np.full((len(TesterReadings._fields), len(chip.names)), np.nan)
    for name, vdd in supplies.items():
        simulated = [name, access.array.switch, access.array.pull_up] if access else [name]
        models.libraries_of(simulated)
        tracer = models.tracer(name, given.includes)
        elements = [each for subcircuit in circuits.values() for each in subcircuit]
        loading = loading_for(tracer, simulated, elements)
        tester = Tester(Ngspice(options.ngspice, options.jobs), *loading)
        bias = TesterBias(vdd, deck.devices[name].sign, access.vdda if access else 0.0)
        own = [row for row, device in enumerate(chip.devices) if device == name]
        if access:
            found, rails = list(access.benches(own, circuits, tester)), access.rails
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
    write_files({given.output: _sheet(chip, measured, supplies)}, inputs)
    lines = list(_summary(chip, measured, given, access))
    if options.assume:
        lines.append(f"These readings rest on an assumption: {listing(options.assume)}.")
    return "\n".join(lines)


def _true_deck(deck: Deck, models: ModelSet, names: Sequence[str]) -> Deck:
    """Return a deck whose annotations give its own effects on these model cards, not theirs."""
    simulation = deck.simulation.replace(version=models.deck.simulation.version)
    for effect in NATIVE_PARAMETERS:
        for name in names:
            ours, theirs = (getattr(each.devices[name], effect) for each in (deck, models.deck))
            if ours and not are_alike(ours, theirs):
                simulation = simulation.replace(**{effect: "folded"})
    measured, devices = models.with_on_state_of_fits(sorted(names)), dict(deck.devices)
    for name in measured.measured:
        on_state = {key: getattr(measured.deck.devices[name], key) for key in _ON_STATE}
        devices[name] = devices[name].replace(**on_state)
    return deck.replace(simulation=simulation, devices=devices)


def _true_circuits(
    chip: ChipFolder, deck: Deck, given: WaferRequest, options: Options, progress: Progress
) -> dict[str, list[MosInstance]]:
    """Return the chip's own netlist, annotated from its own layout."""

    def with_mismatch(design: MatchedDesign) -> Rewrite:
        spreads, rng = RandomSpreads(design), np.random.default_rng(given.seed)
        if not spreads.local.any():
            raise InputError(
                f"deck {deck.name} has no variability coefficients for these devices; leave "
                "out --mismatch, or fit some with 'ldeannotate fit variability'"
            )
        no_shift = np.zeros(2)
        return design.rewrite.drawn(
            spreads.draw(no_shift, no_shift, rng.standard_normal(spreads.local.shape))
        )

    plain = Options(jobs=options.jobs, patched_models=True, assume=options.assume)
    models = ModelSet(deck, plain, SpiceProject(chip.netlist, deck, plain), Log())
    rewrite_of = with_mismatch if given.mismatch else lambda design: design.rewrite
    annotation = annotate_on(models, chip.layout, progress, rewrite_of)
    if annotation.outcome.unmatched:
        raise InputError(
            f"{chip.netlist}: does not match its layout with deck {deck.name}; "
            "'ldeannotate annotate' says where"
        )
    with tempfile.TemporaryDirectory(prefix="ldeannotate") as folder:
        # Without our comments, the reader gives the annotated lines and not the original ones.
        lines = annotation.text(None).splitlines(keepends=True)
        path = Path(folder, "annotated.spice")
        path.write_bytes(b"".join(b"\n" if line.startswith(b"*") else line for line in lines))
        subcircuits = Document(path, models.project.graph).root.children
    return {
        name: [_with_deck_effects_only(deck, each) for each in transistors_of(subcircuit)]
        for name, subcircuit in subcircuits.items()
    }


def _with_deck_effects_only(deck: Deck, element: MosInstance) -> MosInstance:
    """Drop the parameters of effects that the deck lacks, whatever the model makes of them."""
    device = next(each for each in deck.devices.values() if element.model in each.models)
    lacking = (keys for effect, keys in NATIVE_PARAMETERS.items() if not getattr(device, effect))
    unwanted = {key for keys in lacking for key in keys}
    kept = {key: value for key, value in element.parameters.items() if key not in unwanted}
    return element._replace(parameters=kept)


def _sheet(chip: ChipFolder, measured: TesterReadings, supplies: Mapping[str, float]) -> bytes:
    """Return the chip's table, filled in. A PMOS's values are magnitudes."""
    vdd = np.array([supplies[name] for name in chip.devices])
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
