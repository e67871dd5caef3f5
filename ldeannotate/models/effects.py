"""Evaluating every effect that a deck has coefficients for, on a table of gates."""

from collections.abc import Mapping

import numpy as np

from ..base.arrays import Bools, Floats, Ints
from ..base.errors import InputError
from ..base.units import MICRON
from ..deck.schema import Deck, Device
from . import variability
from .cases import Cases, Shift
from .shifts import DeviceGates, printed_gates
from .table import EFFECTS, effect_parts


def has_coefficients(deck: Deck, *effects: str) -> Bools:
    """Return for each device whether the deck has any of these effects for it.

    A last entry, which is false, stands for a gate of no device.
    """
    devices = deck.devices.values()
    return np.array([any(getattr(d, effect) for effect in effects) for d in devices] + [False])


def parts_of(deck: Deck, effect: str, parts: Mapping[str, Shift]) -> list[Shift]:
    """Return those of the evaluated parts that belong to one effect."""
    known = effect_parts(deck)
    return [part for name, part in parts.items() if known[name].effect == effect]


def evaluate(deck: Deck, cases: Cases, strict: bool = True) -> dict[str, Shift]:
    """Return each part of the models that acts on any of these gates.

    It is neutral on the other gates.

    A gate outside a model's range is an error if `strict`, and else gets NaN.
    """
    size = len(cases.row)
    parts: dict[str, Shift] = {}
    for name, device, own in cases.by_device(deck):
        with np.errstate(all="ignore"):
            found = _device_effects(deck, device, cases.take(own))
        for part, values in found.items():
            valid = np.isfinite(np.sum(values, axis=0)) & (values.mobility > 0)
            if strict and not valid.all():
                l, w = (cases[size][own[valid.argmin()]] for size in "lw")
                raise InputError(
                    f"deck {deck.name}: the {part} coefficients of {name} give a shift that is not "
                    f"finite or a factor that is not positive at L = {l:.4g} µm, W = {w:.4g} µm; "
                    "check their signs and units"
                )
            whole = parts.setdefault(part, Shift(np.zeros(size), np.ones(size), np.ones(size)))
            for column, value in zip(whole, values, strict=True):
                column[own] = np.where(valid, value, np.nan)
    return parts


def _device_effects(deck: Deck, device: Device, cases: Cases) -> dict[str, Shift]:
    parts: dict[str, Shift] = {}
    for name, effect in EFFECTS.items():
        if model := getattr(device, name):
            found = effect.equations(model, DeviceGates(deck, device, cases, [*parts.values()]))
            parts |= {name: found} if isinstance(found, Shift) else found
    return parts


def finger_sigmas(deck: Deck, cases: Cases) -> Floats:
    """Return each gate's own σVth in volts, from its printed size; NaN with no `variability`."""
    sigma = np.full(len(cases.row), np.nan)
    for _, device, own in cases.by_device(deck):
        if device.variability:
            gates = cases.take(own)
            w, l = gates["w"] * MICRON, gates["l"] * MICRON
            if device.rounding:
                w, delay, _ = printed_gates(device, gates).equivalent_sizes()
                l = np.where(np.isnan(delay), l, delay)
            sigma[own] = variability.sigma_vth(device.variability, w, l)
    return sigma


def current_sigmas(
    deck: Deck, kind: Ints, vth: Floats, l: Floats, finger_w: Floats, area: Floats
) -> tuple[Floats, Floats]:
    """Return σβ/β and σId/Id of transistors with this σVth.

    Sizes are in µm, and the whole area is in µm².
    """
    beta, current = np.full((2, len(kind)), np.nan)
    for index, device in enumerate(deck.devices.values()):
        if model := device.variability:
            own = np.flatnonzero(kind == index)
            gm_id, _ = variability.sensitivities(device, l[own] * MICRON, finger_w[own] * MICRON)
            size = area[own] * MICRON**2
            beta[own] = variability.sigma_beta(model, size)
            current[own] = variability.sigma_id(model, vth[own], size, gm_id)
    return beta, current
