"""The non-monotonic model of Kim et al. Distances are in microns, gate sizes in metres."""

from collections.abc import Iterator

import numpy as np

from ..base.arrays import Bools, Floats
from ..base.units import MICRON
from ..deck.effects import Curve, FittedSize, Pair

_Values = float | Floats
_SLACK = 1.001
"""A length this close to the end of a range is inside it."""


def symmetric(t: Floats, a: _Values, b: _Values, c: _Values, d: float) -> Floats:
    """Return S = e^(−1/(a·(t + b)))·d/(t + c), where t = x₁ + x₂ (eq. 1)."""
    return np.exp(-1 / (a * (t + b))) * d / (t + c)


def asymmetric(delta: Floats, beta: _Values, n: _Values) -> Floats:
    """Return A = 2β·(n² − ¼)·(n/(n + δ/2) + n/(n − δ/2) − 2), where δ = (x₁ − x₂)/t.

    The paper's eq. 2 has δ for δ/2, and then misses its own limit of β when one side is zero.

    >>> asymmetric(np.array([0.0, 1.0]), beta=0.3, n=2.0).round(9).tolist()
    [0.0, 0.3]
    """
    return 2 * beta * (n * n - 0.25) * (n / (n + delta / 2) + n / (n - delta / 2) - 2)


def response(curve: Curve, x1: Floats, x2: Floats) -> Floats:
    """Return F = S·(1 + A) (eq. 3)."""
    t = np.maximum(x1 + x2, 1e-9)
    shape = asymmetric((x1 - x2) / t, curve.beta, curve.n)
    return symmetric(t, curve.a, curve.b, curve.c, curve.d) * (1 + shape)


def _weights(value: Floats, fitted: list[float]) -> dict[float, Floats]:
    """Return each fitted size's weight.

    It is linear in 1/size between neighbours, and clamped outside.

    This is what the paper's eqs. 6 to 11 mean; as printed they do not meet the fitted points.
    """
    sizes = sorted(set(fitted), reverse=True)
    units = np.eye(len(sizes))
    return {
        s: np.interp(1 / value, 1 / np.array(sizes), u) for s, u in zip(sizes, units, strict=True)
    }


def _shares(pair: Pair, l: Floats, w: Floats) -> Iterator[tuple[FittedSize, Floats]]:
    """Yield each fitted size and its share in these gates.

    The shares go first by length, and then among that length's widths.
    """
    for length, by_l in _weights(l, [size.l for size in pair.sizes]).items():
        sizes = [size for size in pair.sizes if size.l == length]
        by_w = _weights(w, [size.w for size in sizes])
        yield from ((size, by_l * by_w[size.w]) for size in sizes)


def _swept(size: FittedSize) -> tuple[float, float]:
    return (size.swept[0] / MICRON, size.swept[1] / MICRON) if size.swept else (0.0, np.inf)


def changes(pair: Pair, x1: Floats, x2: Floats, l: Floats, w: Floats) -> tuple[Floats, Floats]:
    """Return Δ|Vth| in volts and ΔIdsat/Idsat, against the reference distances.

    Both are zero where a side is undefined.

    A distance outside the swept range counts as the nearest one inside it.
    """
    sides, reference = np.stack([x1, x2]), np.array(pair.reference)[:, None] / MICRON
    total = np.zeros((2, len(x1)))
    for size, share in _shares(pair, l, w):
        at, origin = sides.clip(*_swept(size)), reference.clip(*_swept(size))
        for row, curve in enumerate((size.vth, size.idsat)):
            if curve:
                total[row] += share * (response(curve, *at) - response(curve, *origin))
    dvth, didsat = np.where(np.isnan(x1 + x2), 0.0, total)
    return dvth, didsat


def _is_outside(value: Floats, low: float, high: float) -> Bools:
    return (value < low / _SLACK) | (value > high * _SLACK)


def is_clamped(pair: Pair, l: Floats, w: Floats) -> Bools:
    """Return for each gate whether its size lies outside those that were fitted."""
    lengths = [size.l for size in pair.sizes]
    outside = _is_outside(l, min(lengths), max(lengths))
    for length, share in _weights(l, lengths).items():
        widths = [size.w for size in pair.sizes if size.l == length]
        outside |= (share > _SLACK - 1) & _is_outside(w, min(widths), max(widths))
    return outside


def is_beyond_sweep(pair: Pair, x1: Floats, x2: Floats, l: Floats, w: Floats) -> Bools:
    """Return for each gate whether it has a distance that one of its curves has no data for."""
    beyond = np.zeros(len(l), bool)
    for size, share in _shares(pair, l, w):
        if size.swept and (size.vth or size.idsat):
            outside = _is_outside(np.stack([x1, x2]), *_swept(size)).any(axis=0)
            beyond |= outside & (share > _SLACK - 1)
    return beyond & ~np.isnan(x1 + x2)
