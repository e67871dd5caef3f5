"""The `fit lde`, `fit wells` and `fit sige` jobs: read a table of devices, fit, judge and write."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from ..base.errors import InputError
from ..base.log import Log
from ..base.units import MICRON
from ..calibrate.card_changes import card_changes
from ..calibrate.lde import fit_lde
from ..calibrate.native import less_native_stress, with_vth_gains
from ..calibrate.newdeck import deliver, on_state
from ..calibrate.read_devices import read_devices
from ..calibrate.readings import Readings, true_shifts
from ..calibrate.sheet import Sheet
from ..calibrate.sige import fit_sige
from ..calibrate.wells import fit_wells
from ..deck.load import load_deck
from ..deck.schema import Deck
from ..modelset.models import ModelSet
from ..options import Options
from ..simulate.curves import CurveTracer
from ..simulate.onstate import Size
from ..simulate.runner import Ngspice

_FITS = {"lde": fit_lde, "wells": fit_wells, "sige": fit_sige}
_MOST_CAUSES = 5


class TableFit(NamedTuple):
    """Each field is the flag of the same name."""

    table: str
    rules: str
    output: str
    report: str | None
    devices: Sequence[str]
    vth_column: str | None
    gm_id: float | None
    mobility_gain: float | None
    vdd: float | None
    includes: Sequence[str]


def fit_table(effect: str, given: TableFit, options: Options) -> str:
    """`effect` is lde, wells or sige. Returns what there is to say."""
    sheet = Sheet(given.table)
    process = ModelSet.of_deck(given.rules, options).with_model_cards(refitting=effect == "lde")
    devices, log = read_devices(sheet, process.deck, given.devices, given.vth_column)
    if process.libraries:
        process, devices = _with_cards(process, devices, given, options)
    elif options.section or options.patched_dir or given.vdd:
        raise InputError("--section, --patched-dir and --vdd need a model library; give --models")
    elif not (given.gm_id and given.mobility_gain):
        log += Log(warnings=tuple(_other_supplies(devices, process.deck)))
    deck = on_state(process.deck, given.gm_id, given.mobility_gain)
    devices = [true_shifts(each, deck.devices[each.device]) for each in devices]
    try:
        fit = _FITS[effect](sheet, deck, devices)
    except InputError as error:  # Too few rows may be left because the others are dead.
        raise InputError("\n".join([*log.warnings[:_MOST_CAUSES], str(error)])) from error
    from_cards = card_changes(process, fit.changes)
    log = sum((process.remarks.get(name, Log()) for name in fit.changes), process.log + log)
    fit = fit._replace(
        changes={name: from_cards[name] | own for name, own in fit.changes.items()},
        log=log + fit.log,
    )
    inputs = [given.table, *given.includes]
    said = deliver(fit, load_deck(given.rules), given.rules, given.output, given.report, inputs)
    process.write_patched_copies()
    return said


def _other_supplies(devices: Sequence[Readings], deck: Deck) -> Iterator[str]:
    for each in devices:
        measured, vdd = each.supply(), deck.devices[each.device].vdd
        if measured and vdd and abs(measured / vdd - 1) > 0.03:
            yield (
                f"{each.device} was measured at {measured:g} V, but the deck's gm/Id is for "
                f"{vdd:g} V, so the fitted mobility is off; give --models"
            )


def _with_cards(
    process: ModelSet, devices: Sequence[Readings], given: TableFit, options: Options
) -> tuple[ModelSet, list[Readings]]:
    """gm/Id and the mobility gain at the measured sizes, and the stress as ngspice has it."""
    by_supply: dict[float, dict[str, set[Size]]] = {}
    for each in devices:
        name, (l, w) = each.device, (each.columns[size] * MICRON for size in "lw")
        if not (vdd := given.vdd or each.supply() or process.deck.devices[name].vdd):
            raise InputError(f"{given.table}: the supply of {name} is unknown; give --vdd")
        by_supply.setdefault(vdd, {})[name] = set(zip(l.tolist(), w.tolist(), strict=True))
    for vdd, sizes in by_supply.items():
        process = process.with_on_state(sizes, vdd, given.includes)
    found = []
    for library in process.libraries:
        own = [each for each in devices if process.library_of(each.device) is library]
        tracer = CurveTracer(library, Ngspice(options.ngspice), given.includes)
        found += with_vth_gains(less_native_stress(own, process.deck, tracer), process.deck, tracer)
    return replace(process, measured=tuple(each.device for each in devices)), found
