"""The `fit rounding` and `fit variability` jobs: from a table, from model cards, or from both."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ..annotation.printing import NO_PRINTING
from ..base.errors import InputError, listing
from ..base.log import Log
from ..base.units import MICRON
from ..calibrate import rounding, rounding_cards, slicing, variability
from ..calibrate.card_changes import card_changes
from ..calibrate.newdeck import deliver, device_name, in_full, on_state, on_state_settings
from ..calibrate.result import Changes, Fit
from ..calibrate.rounding_rows import read_rows
from ..calibrate.sheet import Sheet
from ..calibrate.trials import Trials
from ..calibrate.variability_rows import read_spreads
from ..calibrate.variability_verdict import judge
from ..deck.load import load_deck
from ..deck.rounding import Rounding
from ..deck.variation import Variability
from ..modelset.models import ModelSet
from ..options import Options
from ..simulate.curves import CurveTracer
from ..simulate.runner import Ngspice

_ON_STATE = ("on_state", "gm_id", "mobility_gain", "vdd")


class Request(NamedTuple):
    """What the two commands have in common. Each field is the flag of the same name."""

    table: str | None
    rules: str
    output: str
    report: str | None
    devices: Sequence[str]
    vdd: float | None
    includes: Sequence[str]
    options: Options


class _Cards:
    """The user's model cards, for the devices that are to be fitted. With a table, they are its."""

    def __init__(self, request: Request, in_table: Sequence[str]) -> None:
        self.request, options = request, request.options
        self.process = process = ModelSet.of_deck(request.rules, options).with_model_cards()
        if not process.libraries:
            lacking = "the PDK's model cards were not found; give TABLE or --models"
            raise InputError("\n".join([lacking, *process.log.warnings]))
        deck, paths = process.deck, listing(library.path for library in process.libraries)
        names = in_table or [device_name(deck, name) for name in request.devices]
        self.trials: dict[str, Trials] = {}
        self.supply: dict[str, float] = {}
        every = (n for n, d in deck.devices.items() if process.library_of(n) and not d.unchanged)
        for name in names or every:
            if not (library := process.library_of(name)):
                raise InputError(f"{paths}: has no model of {name}; check --device and --section")
            if not (vdd := request.vdd or deck.devices[name].vdd):
                raise InputError(f"deck {deck.name} has no vdd for {name}; give --vdd")
            tracer = CurveTracer(library, Ngspice(options.ngspice), request.includes)
            self.trials[name], self.supply[name] = Trials(tracer, name), vdd

    def on_state(self, names: Sequence[str]) -> Changes:
        """Measures gm/Id and the mobility gain into `process`, and returns a deck's settings."""
        request, wanted = self.request, dict.fromkeys(names, ())
        self.process = self.process.with_on_state(wanted, request.vdd, request.includes)
        found = card_changes(self.process, names)
        return {name: {key: found[name][key] for key in _ON_STATE} for name in names}


def _cards(request: Request, in_table: Sequence[str]) -> _Cards | None:
    """A table needs no simulator, so it takes the cards of --models only, and not the PDK's."""
    options = request.options
    if options.models or not request.table:
        return _Cards(request, in_table)
    given = {"section": options.section, "patched-dir": options.patched_dir, "vdd": request.vdd}
    if idle := [flag for flag, value in given.items() if value]:
        raise InputError(f"--{idle[0]} needs a model library; give --models")
    return None


def _deliver(request: Request, fit: Fit, cards: _Cards | None) -> str:
    inputs = [*filter(None, [request.table]), *request.includes]
    inputs += cards.process.log.inputs if cards else ()
    base = load_deck(request.rules)
    said = deliver(fit, base, request.rules, request.output, request.report, inputs)
    if cards:
        cards.process.write_patched_copies()
    return said


def _merged(*changes: Mapping[str, dict[str, Any]]) -> Changes:
    merged: Changes = {}
    for each in changes:
        for name, settings in each.items():
            merged[name] = merged.get(name, {}) | settings
    return merged


def _tabulated(
    cards: _Cards, overlap: float | None, widths: Sequence[float], may_skip: bool
) -> tuple[dict[str, rounding_cards.FromCards], Log]:
    """One device that cannot be tabulated does not stop a whole library's, unless it was named."""
    found, failures = {}, []
    for name, trials in cards.trials.items():
        try:
            found[name] = rounding_cards.from_cards(trials, cards.supply[name], overlap, widths)
        except InputError as error:
            failures.append(error)
    if failures and not (found and may_skip and not cards.request.devices):
        raise failures[0]
    return found, Log(warnings=tuple(f"not fitted: {error}" for error in failures))


def fit_rounding(
    request: Request,
    gm_id: float | None,
    mobility_gain: float | None,
    swing: float,
    overlap: float | None,
    weights: str,
    widths: Sequence[float],
) -> str:
    """Returns what there is to say. `overlap` and `widths` are in microns."""
    deck = on_state(load_deck(request.rules).deck, gm_id, mobility_gain)
    sheet = Sheet(request.table) if request.table else None
    measured = read_rows(sheet, deck, request.devices) if sheet else {}
    overlap = None if overlap is None else overlap * MICRON
    starts = dict.fromkeys(measured, Rounding(swing=swing, overlap=overlap or 0.0))
    settings: Changes = {}
    skipped = Log()
    if cards := _cards(request, list(measured)):
        found, skipped = _tabulated(cards, overlap, [w * MICRON for w in widths], not sheet)
        settings = cards.on_state(list(found))
        deck, starts = cards.process.deck, {name: each.section for name, each in found.items()}
    elif widths:
        raise InputError("--width needs a model library; give --models")
    else:
        for name in measured:
            settings[name] = on_state_settings(name, deck.devices[name], "gm_id", "mobility_gain")
    if sheet:
        fit = rounding.fit_to_currents(sheet, deck, measured, starts, weights == "fitted")
    else:
        fit = rounding_cards.as_fit(found)
    printing, log = deck.printing, fit.log + skipped
    if not (printing.changes_drawing or printing.diffusion or printing.poly or printing.corners):
        idle = f"the fit has no effect until the deck says how gates print; {NO_PRINTING}"
        log += Log(warnings=(idle,))
    return _deliver(request, Fit(_merged(settings, fit.changes), log, fit.judge), cards)


def fit_variability(
    request: Request,
    gm_id: float | None,
    wc: float | None,
    sigma_l: float | None,
    avt: float | None,
) -> str:
    """Returns what there is to say. `wc` and `sigma_l` are in microns, and `avt` in mV·µm."""
    deck = on_state(load_deck(request.rules).deck, gm_id, None)
    wc, sigma_l = (length and length * MICRON for length in (wc, sigma_l))
    sheet = Sheet(request.table) if request.table else None
    measured = read_spreads(sheet, deck, request.devices, wc, sigma_l) if sheet else {}
    cards = _cards(request, list(measured))
    names = list(cards.trials if cards else measured)
    bases = {name: deck.devices[name].variability or Variability() for name in names}
    # With no bias of its own, σId is reported in the on state.
    unbiased = [name for name in names if not bases[name].gm_id]
    if cards and unbiased and not gm_id:
        changes = cards.on_state(unbiased)
    else:
        changes = {name: on_state_settings(name, deck.devices[name], "gm_id") for name in unbiased}
    fits, log = {}, Log()
    for name, base in bases.items():
        if sheet:
            spreads, remarks = variability.sound_rows(sheet, name, measured[name])
            base = base.replace(source=f"Fitted to {sheet.title}")
        else:
            assert cards
            base = base.replace(wc=wc or base.wc, sigma_l=sigma_l or base.sigma_l)
            spreads, base, remarks = slicing.sliced_spreads(
                cards.trials[name], base, avt and (avt * 1e-9) ** 2, cards.supply[name]
            )
        if cards and base.gm_id:
            vdd = cards.supply[name]
            by_length = slicing.sensitivities(cards.trials[name], base.gm_id, base.vds, vdd)
            base = base.replace(by_length=by_length)
        fits[name], fit_log = variability.fit_spreads(name, base, spreads, wc, sigma_l)
        log += remarks + fit_log
        if sheet and cards:
            log += slicing.slicing_check(cards.trials[name], fits[name], cards.supply[name])
    sections = {name: {"variability": in_full(each.model)} for name, each in fits.items()}
    fit = Fit(_merged(changes, sections), log, lambda new: judge(new, deck, fits))
    return _deliver(request, fit, cards)
