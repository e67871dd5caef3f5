"""The curves of `fit lde` for each sweep of a device, and how far they can be believed."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...base.arrays import Bools, Floats
from ...base.errors import listing
from ...base.log import Finding, note, warning
from ...deck.effects import Curve
from ...models.nonmonotonic import response
from ..quality import no_gain_warning
from ..readings import QUANTITIES, RESOLUTION, DeviceReadings, centred
from ..sweep_outliers import scatter
from ..sweeps import Sweep
from .lde_curves import SizeFit, basis, fit_shape, fit_sizes

_MIXED_ROUNDS = 3
_POLYNOMIAL_DEGREE = 4
_SELF_CHECKING_REPLICAS = 3
"""So many replicas show an outlier among them, whatever the form of the curve."""
_FEWEST_FOR_A_SHAPE = 5


class FittedSweep(NamedTuple):
    """What the fit made of one sweep."""

    sweep: Sweep
    held_out: Floats
    """Each row's error under a fit that has not seen it."""
    unfitted: Floats
    """Each row's error with no curve."""
    sizes: dict[int, SizeFit]
    curves: dict[int, Curve]
    """The curves that are kept, by size."""


def outlier_forms(sweep: Sweep, values: Floats, weight: Floats) -> Iterator[Floats]:
    """Yield Kim's curve, and polynomials in the logarithm of each distance.

    A row that only Kim's curve misses is then no outlier.
    """

    def kims_curve(seen: Bools | bool) -> Floats:
        shape = fit_shape(sweep.points(values, weight * np.where(seen, 1, 1e-6)))
        return _by_size(sweep, basis(shape.values, sweep.x1, sweep.x2))

    yield kims_curve(True)
    if np.median(np.bincount(sweep.point)) >= _SELF_CHECKING_REPLICAS:
        return
    # The curve bends to meet an outlier at either end, so it is also fitted without each end.
    total = sweep.x1 + sweep.x2
    yield from (kims_curve(total != end) for end in (total.min(), total.max()))
    logs = np.log([sweep.x1, sweep.x2])
    powers = [(logs - logs.mean()) ** k for k in range(1, _POLYNOMIAL_DEGREE + 1)]
    first, second = np.stack(powers, axis=1)
    polynomials = [first + second]
    if (sweep.x1 != sweep.x2).any():
        polynomials.append(np.vstack([first + second, (first - second)[:2]]))
    # With under two points to a coefficient, a robust fit meets most points and doubts the rest.
    room = (sweep.point.max() + 1) / (sweep.level.max() + 1) / 2
    yield from (_by_size(sweep, terms) for terms in polynomials if len(terms) + 1 <= room)


def _by_size(sweep: Sweep, curves: Floats) -> Floats:
    """Return a column for each of these curves at each size. It is zero at the other sizes."""
    member = sweep.size[:, None] == np.unique(sweep.size)
    return np.hstack([curve[:, None] * member for curve in curves])


def fit_sweeps(
    readings: DeviceReadings, sweeps: Sequence[Sweep], references: Mapping[str, Floats]
) -> list[FittedSweep]:
    """Fit each sweep. Pairs that change on the same rows take turns on what the others leave."""
    shares = np.zeros((len(sweeps), *readings.values.shape))
    mixed = [index for index, sweep in enumerate(sweeps) if sweep.is_mixed]
    fitted: dict[int, FittedSweep] = {}
    for index in [*range(len(sweeps)), *mixed * _MIXED_ROUNDS]:
        sweep, shares[index] = sweeps[index], 0.0
        values = (readings.values - shares.sum(axis=0))[sweep.quantity, sweep.at]
        fitted[index], change = _fit_sweep(readings, sweep, values, references[sweep.pair])
        if sweep.is_mixed:
            shares[index, sweep.quantity, sweep.at] = change
    return list(fitted.values())


def _fit_sweep(
    readings: DeviceReadings, sweep: Sweep, values: Floats, reference: Floats
) -> tuple[FittedSweep, Floats]:
    """Return the fitted sweep, and the change that its curves give each row."""
    points = sweep.points(values, 1 / scatter(readings, sweep, centred(values, sweep.level)))
    errors = centred(fit_shape(points)(sweep.x1, sweep.x2, sweep.size) - values, sweep.level)
    points = sweep.points(values, 1 / scatter(readings, sweep, errors))
    if sweep.quantity:  # Kim's curve for Idsat is a share, not a logarithm.
        points = points._replace(value=np.exp(points.value))
    sizes, unseen, unfitted = fit_sizes(points, RESOLUTION[sweep.quantity])
    curves, change = {}, np.zeros(len(values))
    for size in (size for size, fit in sizes.items() if fit.is_kept):
        curve, own, rows = sizes[size].shape.curve(size), points.size == size, sweep.size == size
        x1, x2, value, *_ = points.take(own)
        origin = response(curve, *reference.clip(np.min([x1, x2]), np.max([x1, x2]))[:, None])
        if sweep.quantity:
            # The level at the reference is fitted too, so that one device's noise tilts nothing.
            level = float((value - response(curve, x1, x2)).mean() + origin[0])
            curve, origin = curve.replace(d=curve.d / level), origin / level
        found = response(curve, sweep.x1[rows], sweep.x2[rows]) - origin
        curves[size], change[rows] = curve, np.log1p(found) if sweep.quantity else found
    own_scatter = sweep.mean(values)[sweep.point] - values
    held_out, no_fit = (errors[sweep.point] + own_scatter for errors in (unseen, unfitted))
    return FittedSweep(sweep, held_out, no_fit, sizes, curves), change


def describe_sweeps(readings: DeviceReadings, fitted: Sequence[FittedSweep]) -> Iterator[Finding]:
    """Yield findings on the curves that were left out, and on the doubts about the others."""
    labels = readings.size_names()
    for pair in dict.fromkeys(each.sweep.pair for each in fitted):
        place, stuck = f"{readings.device} {pair}", []
        for sweep, _, _, sizes, curves in (each for each in fitted if each.sweep.pair == pair):
            quantity = QUANTITIES[sweep.quantity].name
            if lacking := [labels[size] for size in sizes if size not in curves]:
                where = f" at {listing(lacking)}" if curves else ""
                yield no_gain_warning(place, f"the curves of {quantity}{where}")
            if names := sorted({name for size in curves for name in sizes[size].shape.at_bounds}):
                stuck.append(f"{listing(names)} of {quantity}")
            if curves:
                yield from (warning("sweep-gap", text, place) for text in _gaps(readings, sweep))
        if stuck:  # This form has more coefficients than most sweeps fix, so it is no warning.
            yield note("at-bound", f"at a bound of the search: {'; '.join(stuck)}", place)
    yield from _uncertainties(readings, fitted)


def _uncertainties(readings: DeviceReadings, fitted: Sequence[FittedSweep]) -> Iterator[Finding]:
    labels = readings.size_names()
    variance = np.zeros((len(QUANTITIES), len(labels)))
    for sweep, _, _, sizes, curves in fitted:
        for size in curves:
            variance[sweep.quantity, size] += sizes[size].uncertainty ** 2
    for quantity, row in zip(QUANTITIES, variance, strict=True):
        if (excess := row.max() / quantity.tolerance**2) > 1:
            text = (
                f"the {quantity.name} curves are uncertain by {quantity.show(row.max() ** 0.5)} at "
                f"{labels[row.argmax()]}; if that is mismatch, {np.ceil(excess):.0f} times as "
                f"many replicas bring it to {quantity.show(quantity.tolerance)}"
            )
            yield warning("uncertain-curves", text, readings.device)


def _gaps(readings: DeviceReadings, sweep: Sweep) -> Iterator[str]:
    """Yield what a sweep lacks for a sure curve."""
    is_equal, sides = sweep.x1 == sweep.x2, " and ".join(readings.pairs[sweep.pair])
    labels = readings.size_names()
    if lacking := [text for size, text in enumerate(labels) if size not in sweep.size]:
        name = QUANTITIES[sweep.quantity].name
        yield f"there are too few points of {name} for a curve at {listing(lacking)}"
    if sweep.is_mixed:
        yield "other distances change on the same rows, so each one's share is less sure"
    elif len(set(sweep.x1[is_equal])) < _FEWEST_FOR_A_SHAPE:
        yield f"fewer than {_FEWEST_FOR_A_SHAPE} points with equal {sides} leave the shape unsure"
    if is_equal.all():
        yield f"{sides} are equal on every row, so unequal ones count by their sum alone"
