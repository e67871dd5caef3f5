"""Telling outliers from scatter. A robust fit meets the sound rows, and the outliers stand out."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import least_squares
from scipy.special import stdtrit

from ..base.arrays import Bools, Floats

MISFIT = 0.35
"""The share of an effect's size by which a model's form may miss a sound row."""
_MAD_TO_SIGMA = 1.4826
_FALSE_ALARM = 2e-5
"""The chance that a sound row is called an outlier: once in a hundred tables of 500 rows."""


def spread(errors: Floats) -> float:
    """Return the standard deviation that the median error implies. Outliers do not change it."""
    return _MAD_TO_SIGMA * float(np.median(np.abs(errors)))


def robust_fit(
    errors: Callable[[Floats], Floats], start: Floats, floor: float, **options: Any
) -> Floats:
    """Return the values that make most `errors` small, however large the others are.

    The convex soft-L1 loss finds the neighbourhood, and Cauchy's loss then ignores the rows that
    are far off. Errors below `floor` count in full. `options` go to scipy's `least_squares`.

    >>> data = np.array([1.0, 1.1, 0.9, 1.0, 50.0])
    >>> robust_fit(lambda level: level - data, np.zeros(1), floor=0.01).round(1).tolist()
    [1.0]
    """
    values = start
    for loss in ("soft_l1", "cauchy", "cauchy"):
        scale = max(2 * spread(errors(values)), floor)
        values = least_squares(errors, values, loss=loss, f_scale=scale, max_nfev=30, **options).x
    return values


def are_outliers(
    errors: Floats, coefficients: int, floor: Floats | float, ceiling: float = np.inf
) -> Bools:
    """Tell which errors of a robust fit are larger than the scatter of the others explains.

    An error below `floor` is never an outlier, and one above `ceiling` always is.

    >>> errors = np.array([0.1, -0.1, 0.2, -0.2, 0.1, -0.1, 0.0, 0.1, 9.0])
    >>> [np.flatnonzero(are_outliers(errors, 1, floor)).tolist() for floor in (0.5, 10)]
    [[8], []]
    """
    limit = scatter_limit(errors[np.abs(errors) <= 5 * spread(errors)], coefficients)
    return np.abs(errors) > np.clip(limit, floor, ceiling)


def scatter_limit(errors: Floats, coefficients: int) -> float:
    """Return the largest error that scatter explains, given errors that hold no outlier.

    The fewer rows there are beyond the coefficients, the less is known of the scatter, and the
    wider the limit is.
    """
    spare = len(errors) - coefficients
    if spare < 1:
        return np.inf
    return float(stdtrit(spare, 1 - _FALSE_ALARM / 2) * np.sqrt((errors**2).sum() / spare))
