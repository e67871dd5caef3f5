"""Choosing the terms of a model: the F test, cross-validation, and coefficients at their bounds."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Generic, TypeVar

import numpy as np
from scipy.special import fdtrc

from ..base.arrays import Bools, Floats, Ints

FOLDS = 5
_CHANCE = 0.002
"""An improvement that noise would give less often than this counts as real."""

Coefficients = TypeVar("Coefficients")
Terms = tuple[str, ...]
"""The names of the coefficients that a fit may change."""


class Regression(ABC, Generic[Coefficients]):
    """A least-squares problem that can be solved for any choice of terms, on any of its rows."""

    def __init__(self, point: Ints, weight: Floats, offsets: int) -> None:
        """Rows with the same number in `point` are held out together.

        `weight` is 1/σ of each row. `offsets` counts the constants that `errors` fits by itself.
        """
        self.point, self.weight, self.offsets = point, weight, offsets
        self.every_row = np.ones(len(point), bool)

    @abstractmethod
    def solve(self, terms: Terms, seen: Bools) -> Coefficients:
        """Return the coefficients that fit the `seen` rows best."""

    @abstractmethod
    def errors(self, coefficients: Coefficients, seen: Bools) -> Floats:
        """Return model minus measurement on all rows, with the offsets of the `seen` rows."""

    def fitted_errors(self, terms: Terms, seen: Bools | None = None) -> Floats:
        """Return the errors of all rows after a fit to the `seen` ones, by default to all."""
        seen = self.every_row if seen is None else seen
        return self.errors(self.solve(terms, seen), seen)

    def held_out_errors(self, terms: Terms) -> Floats:
        """Return each row's error after a fit that has not seen it."""
        return held_out(lambda seen: self.fitted_errors(terms, seen), self.point)

    def mean_error(self, errors: Floats) -> float:
        """Return the one number by which two sets of errors are compared."""
        return float(np.abs(errors * self.weight).mean())

    def is_significant(self, more: Terms, fewer: Terms) -> bool:
        """Tell whether `more` terms fit the rows better than `fewer`, beyond what noise would."""
        after, before = (
            float(((self.fitted_errors(terms) * self.weight) ** 2).sum()) for terms in (more, fewer)
        )
        spare = len(self.point) - self.offsets - len(more)
        return passes_f_test(before, after, len(more) - len(fewer), spare)

    def improves(self, more: Terms, fewer: Terms) -> bool:
        """Tell whether `more` terms are significant, and also predict unseen rows better."""
        if not self.is_significant(more, fewer):
            return False
        after, before = (self.mean_error(self.held_out_errors(terms)) for terms in (more, fewer))
        return after < before


def held_out(errors_after: Callable[[Bools], Floats], point: Ints) -> Floats:
    """Cross-validate a fit: return each row's error under a fit that has not seen it.

    `errors_after` fits the rows that it is given, and returns the errors of all rows along its
    last axis. Rows with the same number in `point` are held out together, and rows with
    neighbouring numbers never are.

    >>> data = np.array([1.0, 2.0, 6.0])
    >>> held_out(lambda seen: data[seen].mean() - data, np.arange(3)).tolist()
    [3.0, 1.5, -4.5]
    """
    fold = np.unique(point, return_inverse=True)[1] % FOLDS
    return np.sum(
        [np.where(fold == k, errors_after(fold != k), 0.0) for k in np.unique(fold)], axis=0
    )


def passes_f_test(before: float, after: float, added: int, spare: int) -> bool:
    """Tell whether `added` coefficients cut a sum of squares by more than noise would.

    `spare` is the number of rows minus the number of all coefficients.

    >>> passes_f_test(100, 10, added=2, spare=10), passes_f_test(100, 70, added=2, spare=10)
    (True, False)
    """
    if spare < 1 or after >= before:
        return False
    ratio = (before - after) / added / max(after / spare, 1e-12 * before)
    return bool(fdtrc(added, spare, ratio) < _CHANCE)


def at_bounds(names: Sequence[str], values: Floats, low: Floats, high: Floats) -> list[str]:
    """Return the coefficients that a bound of the search stopped, and not the data.

    >>> at_bounds("ab", np.array([0.5, 1.0]), np.zeros(2), np.array([np.inf, 1.0]))
    ['b']
    """
    slack = 1e-3 * np.where(np.isfinite(high - low), high - low, 1.0)
    stuck = (values - low <= slack) | (high - values <= slack)
    return [name for name, is_stuck in zip(names, stuck, strict=True) if is_stuck]
