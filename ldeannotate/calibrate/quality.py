"""How well a fitted deck meets its data: the errors, the plots, and the warnings of every fit."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..base.arrays import Bools, Floats, Ints, group_mean
from ..base.errors import counted, listing
from ..base.log import Finding, warning


class Quantity(NamedTuple):
    """Something that a fit predicts."""

    name: str
    unit: str
    scale: float
    """The factor from volts, or from a share, to that unit."""
    tolerance: float
    """The largest mean error of a good fit, in volts or as a share."""

    def show(self, value: float) -> str:
        return f"{self.scale * value:.2f}{'' if self.unit == '%' else ' '}{self.unit}"


# The tolerances of Vth and Idsat are the mean errors that Kim et al. report for their own fit.
VTH = Quantity("Vth", "mV", 1e3, 4.7e-3)
IDSAT = Quantity("Idsat", "%", 100.0, 0.007)
ION = Quantity("Ion", "%", 100.0, 0.02)
IOFF = Quantity("Ioff", "%", 100.0, 0.1)
SIGMA_VTH = Quantity("σVth", "%", 100.0, 0.1)
SIGMA_BETA = Quantity("σβ", "%", 100.0, 0.1)


class Score(NamedTuple):
    """The errors of one quantity on some rows: model minus measured, in volts or as a share."""

    group: str
    """Which rows these are. The scores of one group share a printed line."""
    quantity: Quantity
    lines: Ints
    """Each row's line in the table."""
    error: Floats
    """The errors of the deck that is written."""
    held_out: Floats
    """The errors of fits that had not seen the row, or NaN if no such fit can be made."""
    unfitted: Floats
    """The errors with no fit, or NaN if there is no prediction without one."""
    point: Ints
    """Rows with the same number are replicas, and the printed errors are those of their mean."""
    is_detail: bool = False
    """Whether its rows are in another score too. The warnings and the plots then skip it."""

    def by_point(self) -> Floats:
        """Return three rows of absolute values: `error`, `held_out` and `unfitted` by point."""
        points, index = np.unique(self.point, return_inverse=True)
        errors, ones = (self.error, self.held_out, self.unfitted), np.ones(len(index))
        return np.abs([group_mean(index, row, ones, len(points)) for row in errors])

    def replica_scatter(self) -> float:
        """Return the mean standard error of the points, as far as replicas show it."""
        _, index, count = np.unique(self.point, return_inverse=True, return_counts=True)
        deviation = self.error - (np.bincount(index, self.error) / count)[index]
        variance = np.bincount(index, deviation**2) / np.maximum(count - 1, 1)
        return float(np.sqrt(variance / count).mean())

    def part(self, group: str, kept: Bools) -> "Score":
        """Return the score of some of the rows, as a detail."""
        errors = self.error[kept], self.held_out[kept], self.unfitted[kept]
        return Score(group, self.quantity, self.lines[kept], *errors, self.point[kept], True)


def joined(group: str, scores: Sequence[Score]) -> Iterator[Score]:
    """Yield one score for each quantity, with all its rows."""
    for quantity in sorted({score.quantity for score in scores}, reverse=True):
        own = [score for score in scores if score.quantity == quantity]
        lines = np.hstack([score.lines for score in own])
        error, held_out, unfitted = np.hstack([(s.error, s.held_out, s.unfitted) for s in own])
        point = np.hstack([len(own) * score.point + index for index, score in enumerate(own)])
        yield Score(group, quantity, lines, error, held_out, unfitted, point)


class Series(NamedTuple):
    """Measured points, and the deck's curve through them in the same colour."""

    label: str
    x: Floats
    y: Floats
    curve_x: Floats
    curve_y: Floats


class Plot(NamedTuple):
    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    log_x: bool = True
    log_y: bool = False


class FitQuality(NamedTuple):
    scores: Sequence[Score]
    plots: Sequence[Plot]


def summary_lines(scores: Sequence[Score]) -> Iterator[str]:
    """Yield a line for each group of rows, with the errors of each quantity."""
    groups: dict[str, list[Score]] = {}
    for score in scores:
        groups.setdefault(score.group, []).append(score)
    for group, own in groups.items():
        points = counted(max(len(np.unique(score.point)) for score in own), "point")
        yield f"{group}: {points}, mean error {', '.join(map(_described, own))}"


def _described(score: Score) -> str:
    (error, held_out, unfitted), quantity = score.by_point(), score.quantity
    others = [
        f"{label} {quantity.scale * errors.mean():.2f}"
        for label, errors in (("held out", held_out), ("no fit", unfitted))
        if not np.isnan(errors).any()
    ]
    worst = f"worst {quantity.scale * error.max():.2f}"
    details = f"{worst}; {', '.join(others)}" if others else worst
    return f"{quantity.name} {quantity.show(error.mean())} ({details})"


def poor_fit_warnings(scores: Sequence[Score], remedy: str) -> Iterator[Finding]:
    """Yield a warning for each mean error that exceeds its quantity's tolerance.

    No model can follow the mismatch between replicas, so their scatter is added to the tolerance.
    """
    for score in (score for score in scores if not score.is_detail):
        quantity, error = score.quantity, float(score.by_point()[0].mean())
        if error > quantity.tolerance + score.replica_scatter():
            text = (
                f"the fit is poor: its mean error in {quantity.name} is {quantity.show(error)}, "
                f"and that of a good fit is under {quantity.show(quantity.tolerance)}. {remedy}"
            )
            yield warning("poor-fit", text, score.group)


def no_gain_warning(device: str, term: str) -> Finding:
    """Return the warning that the new deck lacks a term, because the rows do not support it."""
    text = f"left out {term}, because the data show no such effect beyond their scatter"
    return warning("term-left-out", text, device)


def bound_warnings(device: str, names: Sequence[str], remedy: str) -> list[Finding]:
    """Return a warning if any coefficients are named, which ended at a bound of their search."""
    text = f"{listing(names)} ended at a bound of the search; {remedy}"
    return [warning("at-bound", text, device)] if names else []
