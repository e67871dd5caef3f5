"""Fitting Kim's curve to the sweeps of one pair of distances, at one or more gate sizes."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from ...base.arrays import Bools, Floats, Ints, group_mean
from ...deck.effects import Curve
from ...models.nonmonotonic import asymmetric, symmetric
from ..readings import numbered
from ..regression import at_bounds, held_out, passes_f_test
from ..sweeps import SweepPoints

_NAMES = ("a", "b", "c", "beta", "n")
_GRID = (12, 3, 7)
_UNEVEN = np.array(
    [(k, q) for k in (-2, -1, -0.5, 0, 0.3, 0.6, 1, 1.5, 2.5) for q in (0.1, 0.6, 0.9, 0.98)]
)
_STARTS = 10
_FEWEST_FOR_OWN_SHAPE = 9


class CurveShape(NamedTuple):
    """One fit: a curve that all sizes share but for its height d."""

    values: Floats
    """ln a, ln b, ln c, κ and q, where A = κδ²/(1 − qδ²). Unlike β and n, κ and q stay apart."""
    d: Floats
    """The height at each size."""
    at_bounds: list[str]

    def __call__(self, x1: Floats, x2: Floats, size: Ints) -> Floats:
        return self.d[size] * basis(self.values, x1, x2)[0]

    def curve(self, size: int) -> Curve:
        a, b, c, beta, n = (each.item() for each in _coefficients(self.values))
        return Curve(a=a, b=b, c=c, d=float(self.d[size]), beta=beta, n=n)


class SizeFit(NamedTuple):
    shape: CurveShape
    is_kept: bool
    uncertainty: float
    """The curve's standard error."""


def _coefficients(values: Floats) -> tuple[Floats, ...]:
    ln_a, ln_b, ln_c, kappa, q = np.atleast_2d(values).T[:, :, None]
    return np.exp(ln_a), np.exp(ln_b), np.exp(ln_c), kappa / (1 - q), 0.5 / np.sqrt(q)


def basis(values: Floats, x1: Floats, x2: Floats) -> Floats:
    """Return Kim's F with d = 1. It has a row for each row of shape values."""
    a, b, c, beta, n = _coefficients(values)
    return symmetric(x1 + x2, a, b, c, 1.0) * (1 + asymmetric((x1 - x2) / (x1 + x2), beta, n))


def _projected(values: Floats, points: SweepPoints) -> tuple[Floats, Floats]:
    """For each row of shape values, return the best d of each size and the errors left, in σ."""
    raw = basis(values, points.x1, points.x2)
    f, y = points.centred(raw) * points.weight, points.centred(points.value) * points.weight
    member = np.eye(points.size.max() + 1)[points.size]
    # A little damping keeps d from growing without bound where F is nearly flat.
    d = (f * y) @ member / ((f * f + 1e-7 * (raw * points.weight) ** 2) @ member + 1e-300)
    return d, d[:, points.size] * f - y


def fit_shape(points: SweepPoints) -> CurveShape:
    """Fit a, b, c and d to the symmetric points and then β and n, as Kim does; then refine all.

    d and the offsets are linear, and are solved for at every trial. A faint pull to a plain
    curve settles what the points leave open.
    """
    t, even = points.x1 + points.x2, points.x1 == points.x2
    low = np.array([*np.log([0.5 / t.max(), 1e-3 * t.min(), 1e-3 * t.min()]), -20, 0.002])
    high = np.array([*np.log([100 / t.min(), t.max(), 5 * t.max()]), 20, 0.998])
    plain = np.array([*np.log([3 / t.min(), 0.2 * t.min(), 0.5 * t.min()]), 0, 0.5])
    leeway = np.array([3, 3, 4, 1.5, 0.5])

    def errors(trials: Floats, of: SweepPoints = points) -> Floats:
        return np.hstack([_projected(trials, of)[1], (np.atleast_2d(trials) - plain) / leeway])

    def best(trials: Floats, of: SweepPoints, count: int) -> Floats:
        return trials[np.argsort((errors(trials, of) ** 2).sum(axis=1))[:count]]

    def slopes(values: Floats) -> Floats:
        trials = errors(values + 1e-6 * np.eye(6, 5))
        return (trials[:-1] - trials[-1]).T / 1e-6

    first = np.maximum(low[:3], [-np.inf, *np.log([0.03 * t.min()] * 2)])
    axes = [np.linspace(first[k], high[k], steps + 2)[1:-1] for k, steps in enumerate(_GRID)]
    grid = np.stack(np.meshgrid(*axes, *plain[3:]), axis=-1).reshape(-1, 5)
    starts = best(grid, points.take(even) if len(np.unique(t[even])) > 3 else points, _STARTS)
    if not even.all():
        starts = np.array([(*start[:3], *uneven) for start in starts for uneven in _UNEVEN])
    found = least_squares(
        lambda values: errors(values)[0],
        best(starts, points, 1)[0],
        slopes,
        bounds=(low, high),
        ftol=1e-4,
        max_nfev=40,
    ).x
    if even.all():
        found[3:] = 0, 0.25
    return CurveShape(found, _projected(found, points)[0][0], at_bounds(_NAMES, found, low, high))


def _held_out(points: SweepPoints) -> Floats:
    """Each layout is left out at all sizes at once, and is clamped as the deck would clamp it."""

    def errors_after(seen: Bools) -> Floats:
        known = points.take(seen)
        shape = fit_shape(known)
        x1, x2 = np.clip(points[:2], np.min(known[:2]), np.max(known[:2]))
        error = shape(x1, x2, np.minimum(points.size, len(shape.d) - 1)) - points.value
        offset = group_mean(known.level, error[seen], known.weight**2, points.level.max() + 1)
        return np.nan_to_num(error - offset[points.level])

    return held_out(errors_after, numbered(points.x1 + points.x2, points.x1))


def fit_sizes(points: SweepPoints, resolution: float) -> tuple[dict[int, SizeFit], Floats, Floats]:
    """Return each size's curve, and each point's held-out error and its error with no curve.

    Sizes share a shape, which takes far fewer replicas, unless a size's own is clearly better.
    A curve is kept if the sweeps together show more than chance would, and if it beats no fit.
    """
    sizes, free_in_shape = np.unique(points.size).tolist(), _free_coefficients(points)
    share = 2 + min(free_in_shape, _spare_coefficients(points)) / len(sizes)
    shared, unseen, unfitted = fit_shape(points), _held_out(points), -points.centred(points.value)
    errors = _errors(shared, points)
    # A faint effect that all sizes have shows best with one height for them all.
    pooled = points._replace(size=np.zeros_like(points.size))
    is_real = _shows_a_curve(points, shared) or _shows_a_curve(pooled, fit_shape(pooled))
    fits = {}
    for size in sizes:
        own = points.size == size
        alone, shape, left, used = points.take(own), shared, errors[own], share
        is_missed = np.abs(left / alone.weight).max() > 4 * resolution
        if is_real and is_missed and len(sizes) > 1 and own.sum() >= _FEWEST_FOR_OWN_SHAPE:
            closer = _errors(trial := fit_shape(alone), alone)
            spare = len(left) - free_in_shape - 2
            is_closer = passes_f_test((left**2).sum(), (closer**2).sum(), free_in_shape, spare)
            if is_closer and _is_smaller(own_unseen := _held_out(alone), unseen[own]):
                shape, left, used, unseen[own] = trial, closer, free_in_shape + 2, own_unseen
        variance = ((left / alone.weight) ** 2).mean() * used / max(len(left) - used, 1)
        is_kept = is_real and _is_smaller(unseen[own], unfitted[own])
        fits[size] = SizeFit(shape, is_kept, float(np.sqrt(variance)))
    return fits, unseen, unfitted


def _is_smaller(errors: Floats, others: Floats) -> bool:
    return bool(np.abs(errors).mean() < np.abs(others).mean())


def _shows_a_curve(points: SweepPoints, shape: CurveShape) -> bool:
    """Tell whether the shape gains more than it would on noise.

    The search finds the shape that suits most sizes' noise, so it counts for more with each size.
    """
    sizes = len(np.unique(points.size))
    free = sizes + min(_free_coefficients(points) * (sizes + 1) // 2, _spare_coefficients(points))
    spare = len(points.value) - len(np.unique(points.level)) - free
    before = ((points.centred(points.value) * points.weight) ** 2).sum()
    after = (_errors(shape, points) ** 2).sum()
    return passes_f_test(before, after, free, spare)


def _free_coefficients(points: SweepPoints) -> int:
    """Return how many of a shape's coefficients can follow noise: two, or three if sides differ."""
    return 2 + int((points.x1 != points.x2).any())


def _spare_coefficients(points: SweepPoints) -> int:
    """Return the most coefficients that a shape can spend on so few points."""
    spare = len(points.value) - len(np.unique(points.level)) - len(np.unique(points.size))
    return max(spare // 3, 0)


def _errors(shape: CurveShape, points: SweepPoints) -> Floats:
    """Return the errors of the points, in units of their σ."""
    return _projected(shape.values, points)[1][0]
