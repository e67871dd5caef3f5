"""How much the devices of a sweep scatter around a curve, and which of them are outliers."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from ..base.arrays import Floats, Ints
from .outliers import MISFIT, robust_fit, scatter_limit, spread
from .readings import PLAUSIBLE, RESOLUTION, DeviceReadings, medians, numbered
from .sweeps import Sweep

_BORROWED_ROWS = 4

SweepOutliers = dict[int, tuple[Sweep, float]]
"""For each outlier's index in the readings: its sweep, and how far it is off that sweep."""
Forms = Callable[[Sweep, Floats, Floats], Iterable[Floats]]
"""It takes a sweep, its values and their weights. It yields each form of curve that the sweep may
follow, as a matrix with a column for each term."""


class _FormFit(NamedTuple):
    """How well one form of curve suits a sweep."""

    usual: float
    """The largest error that scatter explains, in units of σ."""
    off: Floats
    """The measured minus the fitted value of each row."""
    limit: Floats
    """The largest error that scatter explains on each row, the curve's own error there included."""


def scatter(readings: DeviceReadings, sweep: Sweep, errors: Floats) -> Floats:
    """Return the σ of each row's size. A size with few rows is drawn towards Pelgrom's law."""
    size, area = numbered(sweep.size), (readings.columns["l"] * readings.columns["w"])[sweep.at]
    scaled = errors * np.sqrt(area)
    # A row that is far off must not hide the others by raising σ.
    squares = np.minimum(scaled**2, (5 * spread(scaled)) ** 2)
    own = (np.bincount(size, squares) + _BORROWED_ROWS * squares.mean()) / (
        np.bincount(size) + _BORROWED_ROWS
    )
    return np.maximum(np.sqrt(own[size] / area), RESOLUTION[sweep.quantity])


def find_outliers(readings: DeviceReadings, sweeps: Iterable[Sweep], forms: Forms) -> SweepOutliers:
    """Return the rows of these sweeps that none of the `forms` explains."""
    return {
        at: (sweep, off) for sweep in sweeps for at, off in _outliers_in(readings, sweep, forms)
    }


def _outliers_in(
    readings: DeviceReadings, sweep: Sweep, forms: Forms
) -> Iterable[tuple[int, float]]:
    """Return the rows far from the form that suits the others best. Agreeing replicas are kept."""
    values, floor = readings.values[sweep.quantity, sweep.at], PLAUSIBLE[sweep.quantity]
    values = off = values - medians(values, sweep.level)
    for _ in range(2):
        sigma = scatter(readings, sweep, off)
        weight, fits = 1 / sigma / (1 + (off / sigma / 4) ** 2), []
        for terms in forms(sweep, values, weight):
            fits.append(_fit_form(terms, values, sweep.level, sigma, weight))
            if np.abs(fits[-1].off).max() < floor / 3:
                return ()
        _, off, limit = min(fits, key=lambda fit: fit.usual)
    limit = np.maximum(limit, floor + MISFIT * np.maximum(np.abs(values), np.abs(values - off)))
    is_alone = np.bincount(sweep.point)[sweep.point] == 1
    is_apart = np.abs(values - medians(values, sweep.point)) > limit / 4
    is_outlier = (np.abs(off) > limit) & (is_alone | is_apart)
    return zip(sweep.at[is_outlier].tolist(), off[is_outlier].tolist(), strict=True)


def _fit_form(
    basis: Floats, values: Floats, level: Ints, sigma: Floats, weight: Floats
) -> _FormFit:
    """Fit the columns of `basis`, and an offset for each `level`. `weight` serves for the start."""
    terms = np.hstack([basis, np.eye(level.max() + 1)[level]]) / sigma[:, None]
    terms /= np.maximum(np.abs(terms).max(axis=0), 1e-300)
    target, share, count = values / sigma, weight * sigma, terms.shape[1]
    start = np.linalg.lstsq(terms * share[:, None], target * share)[0]
    off = target - terms @ robust_fit(lambda p: terms @ p - target, start, 0.1, jac=lambda _: terms)
    # A robust fit meets as many rows as it has terms, and they say nothing of the scatter. It only
    # picks the rows for a plain fit.
    is_sound = np.abs(off) <= 4 * spread(np.sort(np.abs(off))[min(count, len(off) - 1) :]) + 1e-6
    inverse = np.linalg.pinv(terms[is_sound])
    off = target - terms @ (inverse @ target[is_sound])
    leverage = (terms @ (inverse @ inverse.T) * terms).sum(axis=1)
    usual = scatter_limit(off[is_sound], count)
    return _FormFit(usual, off * sigma, usual * sigma * np.sqrt(1 + np.abs(leverage)))
