"""Fewer points for drawing a curve, with its edges and peaks kept."""

import numpy as np

from ..base.arrays import Floats, Ints

_FINEST = 1e-5
"""A point nearer than this share of the swing to the drawn line is not needed."""


def thinned(x: Floats, y: Floats, most: int) -> Ints:
    """Return the indices of at most `most` points, whose straight lines stay nearest to the curve.

    Each round adds the worst point of every line that is still too far off.

    >>> thinned(np.arange(7.0), np.array([0, 0, 0, 1, 2, 2, 2.0]), 10).tolist()
    [0, 2, 4, 6]
    """
    kept = np.unique([0, len(x) - 1])
    tolerance = _FINEST * np.ptp(y)
    for _ in range(40):
        errors = np.abs(y - np.interp(x, x[kept], y[kept]))
        errors[kept] = 0
        if errors.max() <= tolerance:
            return kept
        if len(kept) >= most:
            break
        line = np.minimum(np.searchsorted(kept, np.arange(len(x)), "right"), len(kept) - 1) - 1
        worst = np.maximum.reduceat(errors, kept[:-1])[line]
        found = np.flatnonzero((errors == worst) & (errors > max(tolerance, errors.max() / 4)))
        found = found[np.unique(line[found], return_index=True)[1]]
        kept = np.union1d(kept, found[np.argsort(-errors[found])[: most - len(kept)]])
    return kept if errors.max() < 0.1 * np.ptp(y) else _envelope(y, most)


def _envelope(y: Floats, most: int) -> Ints:
    """Return the lowest and highest point of each stretch, where there are too many cycles."""
    stretches = np.array_split(np.arange(len(y)), min(most // 2 - 1, len(y)))
    extremes = [each[pick(y[each])] for each in stretches for pick in (np.argmin, np.argmax)]
    return np.unique([0, *extremes, len(y) - 1])
