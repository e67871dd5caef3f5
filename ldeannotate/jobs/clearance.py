"""The `clearance` job: a safe distance from diffusion and well edges, before there is a layout."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..annotation.clearance import ClearanceSearch, FingerRow
from ..annotation.coverage import outside_the_fit
from ..base.errors import InputError, did_you_mean, listing
from ..base.files import StrPath
from ..base.log import Finding, Log, warning
from ..base.units import parse_number
from ..deck.drawing_rules import in_microns
from ..deck.schema import Deck, Device
from ..models.assumptions import about_assumptions
from ..models.effects import evaluate
from ..models.table import effect_parts
from ..modelset.models import load_models
from ..options import Options
from ..report.clearance import Clearance


def clearance(
    rules: StrPath | None,
    device: str,
    length: float,
    width: float,
    fingers: int | None,
    sd: float | None,
    limits: Sequence[str],
    options: Options,
) -> Clearance:
    """Find the ends that a row needs. Lengths are in microns, and `width` is one finger's."""
    bounds = _parsed_limits(limits)
    models = load_models(rules, options)
    deck = models.deck
    name = _device_named(deck, device)
    if deck.drawing is None:
        raise InputError(f"deck {deck.name} has no 'drawing' section to draw the row from; add one")
    log = models.log + models.remarks.get(name, Log())
    log += about_assumptions(deck, options.assume, {name: deck.devices[name]})
    row = FingerRow(deck, name, length, width, fingers, sd)
    edges = _edges_that_act(row, bounds)
    search = ClearanceSearch(row, bounds)
    by_diffusion, by_well = "diffusion" in edges, "well" in edges
    answers = [search.least(with_dummies) for with_dummies in (True, False)[: 1 + by_diffusion]]
    found = [each for each in answers if each]
    tables = [search.around(each, by_diffusion, by_well) for each in found]
    ends = np.array([[each.diffusion, each.well] for each in found]).reshape(-1, 2).T
    log += Log.of([*_about_the_size(row), *outside_the_fit(deck, [row.cases(*ends)])])
    return Clearance(row, bounds, by_diffusion, by_well, found, tables, log)


def _parsed_limits(texts: Sequence[str]) -> dict[str, float]:
    """Return the bound on `dvth`, which is in volts, and on `mobility`, which is in percent."""
    bounds: dict[str, float] = {}
    for text in texts:
        name = "mobility" if text.endswith("%") else "dvth"
        value = parse_number(text.removesuffix("%").strip(), strict=True) or 0.0
        value = value / 100 if name == "mobility" else value
        if not 0 < value < 1:
            raise InputError(
                f"--limit {text[:40]}: give a difference of thresholds in volts, such as 1m, or "
                "one of mobility in percent, such as 0.5%"
            )
        bounds[name] = min(value, bounds.get(name, value))
    return bounds


def _device_named(deck: Deck, wanted: str) -> str:
    """Return the device with this name, or with a model of this name."""
    names = {model: name for name, each in deck.devices.items() for model in each.models}
    names |= {name.lower(): name for name in deck.devices}
    if (name := names.get(wanted.lower())) is None:
        remedy = did_you_mean(wanted.lower(), names) or f"; it has {listing(deck.devices)}"
        raise InputError(f"--device: deck {deck.name} has no device '{wanted[:80]}'{remedy}")
    if deck.devices[name].unchanged:
        raise InputError(f"--device: no effect applies to {name}, so it needs no clearance")
    return name


def _edges_that_act(row: FingerRow, bounds: dict[str, float]) -> set[str | None]:
    """Return the edges that move a limited quantity. A limit that none moves could never fail."""
    nearest = np.array([row.least_diffusion])
    parts = evaluate(row.deck, row.cases(nearest, np.minimum(nearest + row.well_margin, row.reach)))
    known, edges = effect_parts(row.deck), set[str | None]()
    for quantity in bounds:
        moving = {known[name].edge for name in parts if np.ptp(getattr(parts[name], quantity))}
        if not moving & {"diffusion", "well"}:
            raise _no_coefficients(row.deck, row.device, quantity)
        edges |= moving
    return edges


def _no_coefficients(deck: Deck, name: str, quantity: str) -> InputError:
    device: Device = deck.devices[name]
    what, example = "threshold", "wells=4m or --assume stress_vth=10m"
    if quantity == "mobility":
        what, example = "mobility", "stress_mobility=-5%"
    is_open = not device.stress or device.stress.assumed
    remedy = f"; say how large an effect may be, as in --assume {example}" if is_open else ""
    return InputError(
        f"deck {deck.name} has no coefficients by which an edge moves the {what} of {name}, so "
        f"no distance follows{remedy}"
    )


def _about_the_size(row: FingerRow) -> Iterator[Finding]:
    rules = in_microns(row.deck)
    for word, size, least in (
        ("length", row.l, rules.least_length(row.device)),
        ("width", row.w, rules.of(row.device).least_width),
    ):
        if size < least - 1e-6:
            text = f"a {word} of {size:g} µm is below the least of {row.device}, {least:g} µm"
            yield warning("below-least-size", text)
