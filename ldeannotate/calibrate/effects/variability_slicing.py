"""Ye's gate slicing on the user's model cards, and the sensitivity of their current."""

import math
import os
from collections.abc import Sequence
from itertools import product

import numpy as np
from numpy.polynomial.polynomial import polyval2d, polyvander2d

from ...base.arrays import Floats
from ...base.errors import InputError
from ...base.log import Finding, Log, note, warning
from ...base.units import MICRON
from ...deck.variation import Sensitivities, Sensitivity, Variability
from ...models.variability import sigma_vth
from ..device_simulator import DeviceSimulator, ShiftedGate
from .variability_rows import Spreads

_GATES, _MOST_SLICES = 8000, 60
_REACH = np.linspace(-4, 4, 5)
"""The slices' lengths and thresholds are simulated at these multiples of their σ."""
_CHARGE, _OXIDE, _SILICON = 1.602e-19, 3.453e-11, 1.036e-10
_THERMAL_VOLTAGE, _INTRINSIC = 0.02585, 1.45e16
_LENGTH_STEPS, _WIDTH_STEPS = (1, 1.15, 1.35, 1.7, 2.5, 4, 10), (0.5, 1, 4)
_RESPONSE_STEPS = (1, 1.3, 2, 4, 10, 30)
"""Multiples of the least length and of the deck's width: to slice, and for `sensitivities`."""
_SHIFT, _LOG_FACTOR = 0.005, 0.05


def sliced_spreads(
    simulator: DeviceSimulator, base: Variability, dopants: float | None
) -> tuple[Spreads, Variability, Log]:
    """Return the spreads of sliced gates at the roughness of `base`, and `base` with its source.

    `dopants` is σ²Vth·W·L without roughness; by default it follows from the model card.
    """
    name, library, vdd = simulator.name, simulator.tracer.library, simulator.vdd
    if not base.sigma_l:
        raise InputError(
            f"deck {library.deck.name} has no edge roughness for {name}, and none is made up "
            "here; give --sigma-l and --wc"
        )
    log, origin = Log(), "given" if dopants else "the card's"
    if not dopants:
        text = (
            "C₁ follows from the model card's toxe and ndep alone, and silicon usually shows "
            "more; give --avt if you know it"
        )
        log += warning("dopants-from-card", text, name)
    lengths, widths = simulator.grid(_LENGTH_STEPS, _WIDTH_STEPS)
    sizes, dopants = list(product(widths, lengths)), dopants or _dopant_term(simulator)
    vth = _sliced_sigmas(simulator, sizes, dopants, base.wc, base.sigma_l)
    w, l = np.array(sizes).T
    wc, sigma_l, beta = np.outer([base.wc, base.sigma_l, np.nan], np.ones(len(w)))
    spreads = Spreads(np.arange(len(w)), w, l, wc, sigma_l, vth, beta)
    source = f"Gate slicing on {os.path.basename(library.path)} at {vdd:g} V, with {origin} dopants"
    return spreads, base.replace(source=source), log


def compare_with_slicing(
    simulator: DeviceSimulator, model: Variability, spreads: Spreads
) -> Finding:
    """Compare a fit with gate slicing at the smallest gate, where roughness counts most."""
    l, w = simulator.covered(float(spreads.l.min()), float(spreads.w.min()))
    sliced = _sliced_sigmas(simulator, [(w, l)], model.c1, model.wc, model.sigma_l)[0]
    formula = sigma_vth(model, np.array(w), np.array(l))
    text = (
        f"σVth at W {w / MICRON:g}, L {l / MICRON:g} µm is {formula * 1e3:.2f} mV by the fit, "
        f"and {sliced * 1e3:.2f} mV by gate slicing on the model cards"
    )
    return note("slicing-comparison", text, simulator.name)


def _dopant_term(simulator: DeviceSimulator) -> float:
    """Return σ²Vth·W·L = (q/Cox)²·N·W_dep/3 in V²·m², for the model card's oxide and doping.

    The depleted charge is a Poisson count, and a dopant counts for less the deeper it lies.
    """
    oxide, doping = simulator.parameter("toxe", 0.0), simulator.parameter("ndep", 0.0)
    if not (oxide > 0 and doping > 0):
        raise InputError(
            f"{simulator.tracer.library.path}: the model card of {simulator.name} lacks toxe or "
            "ndep, from which the dopants' share would follow; give --avt"
        )
    doping *= 1e6 if doping <= 1e20 else 1  # BSIM4 takes the larger numbers to be per m³.
    potential = 2 * _THERMAL_VOLTAGE * math.log(doping / _INTRINSIC)
    depth = math.sqrt(2 * _SILICON * potential / (_CHARGE * doping))
    return (_CHARGE * oxide / _OXIDE) ** 2 * doping * depth / 3


def _slice_count(w: float, wc: float) -> int:
    return max(round(w / wc), 1)


def _sliced_sigmas(
    simulator: DeviceSimulator,
    sizes: Sequence[tuple[float, float]],
    dopants: float,
    wc: float,
    sigma_l: float,
) -> Floats:
    """Return σVth of gates of these (W, L), by Ye's method.

    Each slice, W_c wide, draws its own length, and its own dopant shift of variance
    `dopants`/area. The gate's shift is the one that gives the slices' summed on-current on the
    plain gate; leakage would be biased by the lowest slice. Slices do not interact, so ngspice
    runs once, on a grid of lengths and shifts, and the draws are read from that.
    """
    grids = [
        _grid(simulator, w, l, math.sqrt(dopants * _slice_count(w, wc) / (w * l)), sigma_l)
        for w, l in sizes
    ]
    currents = simulator.on_currents([each for grid in grids for each in grid])
    vdd = simulator.vdd
    parts = np.split(currents, np.cumsum([len(grid) for grid in grids])[:-1])
    normals, plain, found = _normals(), np.linspace(-vdd / 3, vdd / 3, 201), []
    for (w, l), grid, current in zip(sizes, grids, parts, strict=True):
        surface, count = _surface(l, grid, current), _slice_count(w, wc)
        # The mean of many slices is normal, and its σ goes as 1/√count.
        drawn = min(count, _MOST_SLICES)
        length = np.maximum(l + sigma_l * normals[0, :drawn], l / 2)
        shift = np.sqrt(dopants * count / (w * length)) * normals[1, :drawn]
        summed = polyval2d(l / length - 1, shift, surface).mean(axis=0)
        thresholds = np.interp(-summed, -polyval2d(0 * plain, plain, surface), plain)
        found.append(thresholds.std() * math.sqrt(drawn / count))
    return np.array(found)


def _grid(
    simulator: DeviceSimulator, w: float, l: float, sigma_vth: float, sigma_l: float
) -> list[ShiftedGate]:
    """Return the lengths and shifts that span what one slice may draw."""
    lengths = {simulator.covered(max(l + k * sigma_l, l / 2), w)[0] for k in _REACH.tolist()}
    shifts = np.clip(
        _REACH * max(sigma_vth, _SHIFT), -simulator.vdd / 3, simulator.vdd / 3
    ).tolist()
    return [ShiftedGate(w, *each) for each in product(sorted(lengths), shifts)]


def _normals() -> Floats:
    """Return draws of length and threshold by slice and gate, exactly uncorrelated and of σ 1.

    Plain draws would leave 1% of chance in each σVth, which can hide the whole roughness term.
    """
    draws = np.random.default_rng(0).standard_normal((2 * _MOST_SLICES, _GATES))
    draws -= draws.mean(axis=1, keepdims=True)
    mixing = np.linalg.cholesky(np.cov(draws, bias=True))
    return np.linalg.solve(mixing, draws).reshape(2, _MOST_SLICES, _GATES)


def _surface(l: float, grid: Sequence[ShiftedGate], currents: Floats) -> Floats:
    """Return Ion as a polynomial in 1/L and the shift, in both of which it is nearly linear."""
    _, lengths, shifts, _ = np.array(grid).T
    degrees = [min(len(set(lengths)) - 1, 3), 2]
    terms = polyvander2d(l / lengths - 1, shifts, degrees)
    return np.linalg.lstsq(terms, currents / currents.mean())[0].reshape(-1, 3)


def sensitivities(simulator: DeviceSimulator, gm_id: float, vds: float) -> Sensitivities:
    """Return the current's sensitivities by length, at this gm/Id. A `vds` of 0 is the supply.

    A threshold shift is not quite a change of gate voltage: in BSIM4 it moves mobility too.
    """
    lengths, (w,) = simulator.sizes(_RESPONSE_STEPS, 1)
    lengths, factor = sorted(set(lengths)), math.exp(_LOG_FACTOR)
    changes = ((_SHIFT, 1.0), (-_SHIFT, 1.0), (0.0, factor), (0.0, 1 / factor))
    wanted = [ShiftedGate(w, l, *change) for l in lengths for change in changes]
    vg, curves = simulator.curves(wanted, vds or simulator.vdd, 0.0, simulator.vdd)
    found = []
    logs = np.log(np.maximum(curves, 1e-30)).reshape(len(lengths), len(changes), -1)
    for l, (higher, lower, faster, slower) in zip(lengths, logs, strict=True):
        # From the supply downwards, gm/Id rises to its peak in weak inversion.
        slope = np.gradient((faster + slower) / 2, vg)[::-1]
        rising = np.maximum.accumulate(slope[: slope.argmax() + 1])
        at = np.interp(gm_id, rising, vg[::-1][: len(rising)])
        by_vth = float(np.interp(at, vg, lower - higher)) / (2 * _SHIFT)
        gain = float(np.interp(at, vg, faster - slower)) / (2 * _LOG_FACTOR)
        found.append(Sensitivity(l=l, gm_id=round(by_vth, 3), mobility_gain=round(gain, 4)))
    return Sensitivities(gm_id=gm_id, vds=vds, lengths=tuple(found))
