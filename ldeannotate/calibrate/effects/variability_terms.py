"""Solving eq. 6 of Ye et al.: σ²Vth = C₁/(W·L) + C₂·exp(−L/l′)·σ_L²·W_c/W."""

import numpy as np
from scipy.optimize import least_squares, nnls

from ...base.arrays import Bools, Floats
from ..outliers import robust_fit
from ..readings import numbered
from ..regression import Regression, Terms
from .variability_rows import Spreads

PLAUSIBLE = np.log(1.3)
"""An error of ln σVth that never makes a row an outlier."""
DOPANT_TERM = ("c1",)


class SpreadRegression(Regression[tuple[float, float, float]]):
    """Its coefficients are C₁, C₂ and l′, and its errors are those of ln σVth."""

    def __init__(self, spreads: Spreads) -> None:
        point = numbered(spreads.l, spreads.w, spreads.wc, spreads.sigma_l)
        super().__init__(point, np.ones(len(point)), offsets=0)
        self.spreads = spreads

    def possible_terms(self) -> Terms:
        return ("c1", "c2", "decay") if np.ptp(self.spreads.l) else ("c1", "c2")

    def decay_bounds(self) -> Floats:
        """Return the least and the greatest ln l′ that is tried."""
        return np.log(_decays(self.spreads)[[0, -1]])

    def solve(self, terms: Terms, seen: Bools) -> tuple[float, float, float]:
        """For each l′ the variance is linear in C₁ and C₂, so only l′ needs a search."""
        spreads = self.spreads.take(seen)

        def linear_fit(decay: float) -> tuple[Floats, float, float]:
            shares = _shares(spreads, decay)
            # With one length and one roughness the two terms cannot be told apart.
            ratio = shares[1] / shares[0]
            if "c2" not in terms or np.ptp(ratio) <= 1e-9 * ratio.max():
                shares[1] = 0
            size = np.maximum(shares.max(axis=1), 1e-300)
            c1, c2 = nnls((shares / size[:, None]).T, np.ones(shares.shape[1]))[0] / size
            return np.array([c1, c2]) @ shares - 1, float(c1), float(c2)

        decays = _decays(spreads)
        decay = min(decays, key=lambda each: (linear_fit(each)[0] ** 2).sum())
        if decays[0] < decay < decays[-1]:
            ends = np.log(decays[[0, -1]])
            found = least_squares(lambda x: linear_fit(np.exp(x[0]))[0], np.log(decay), bounds=ends)
            decay = np.exp(found.x[0])
        return (*linear_fit(decay)[1:], float(decay))

    def errors(self, coefficients: tuple[float, float, float], seen: Bools) -> Floats:
        return _errors(self.spreads, *coefficients)

    def held_out_errors(self, terms: Terms) -> Floats:
        """With only one size, no row can be held out."""
        if not self.point.max():
            return np.full(len(self.point), np.nan)
        return super().held_out_errors(terms)

    def is_significant(self, more: Terms, fewer: Terms) -> bool:
        """More terms are also needed if fewer miss a row by more than any ordinary scatter."""
        is_missed = np.abs(self.fitted_errors(fewer)).max() > PLAUSIBLE / 2
        return bool(is_missed) or super().is_significant(more, fewer)


def robust_errors(spreads: Spreads) -> Floats:
    """Return the errors of a robust fit.

    It starts from the median row, because least squares would follow a row that is far too low.
    """
    decays, shortest = _decays(spreads), spreads.l.min()
    c1 = 1 / np.median(_shares(spreads, shortest)[0])
    unit = 1 / max(_shares(spreads, shortest)[1].max(), 1e-300)

    def errors(values: Floats) -> Floats:
        decay = shortest * np.exp(values[2])
        c2 = unit * np.exp(values[1] + shortest / decay - 1)
        return _errors(spreads, c1 * np.exp(values[0]), c2, decay)

    low, high = np.log(decays[[0, -1]] / shortest) + np.array([-1e-6, 1e-6])
    bounds = [-10, -20, low], [10, 10, high]
    return errors(robust_fit(errors, np.zeros(3), floor=0.05, bounds=bounds))


def _shares(spreads: Spreads, decay: float) -> Floats:
    """Return the two terms for C₁ = C₂ = 1, as shares of each row's variance."""
    _, w, l, wc, sigma_l, vth, _ = spreads
    return np.stack([1 / (w * l), np.exp(-l / decay) * wc / w * sigma_l**2]) / vth**2


def _decays(spreads: Spreads) -> Floats:
    """Return the values of l′ that are tried first."""
    l = spreads.l
    return np.geomspace(l.min() / 10, l.max() * 2, 60) if np.ptp(l) else l[:1]


def _errors(spreads: Spreads, c1: float, c2: float, decay: float) -> Floats:
    return np.log(np.array([c1, c2]) @ _shares(spreads, decay) + 1e-12) / 2
