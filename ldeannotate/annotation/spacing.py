"""One sa, sb and sd for a transistor with many fingers, so that BSIM4's own sum gives
their mean.
"""

import numpy as np

from ..base.arrays import (
    Floats,
    Ints,
    classify,
    expand,
    group_mean,
    group_min,
    group_sum,
    mix,
    significant,
)
from .fingers import Fingers

_LEAST = 1e-3
"""The least distance that we write, in microns. BSIM4 turns stress off where a distance is zero."""
_NEWTON_STEPS = 40


def card_spacing(fingers: Fingers, card: Ints, nf: Ints, l: Floats) -> Floats:
    """Return the rows sa, sb and sd in microns, with NaN where no positive values will do.

    sa is the shorter of the two. BSIM4 treats them the same, and a mirrored device then reads the
    same. For a plain row of fingers, all three are the true distances.
    """
    size, half = len(nf), fingers.column("l") / 2
    sa, sb = fingers.column("sa"), fingers.column("sb")
    near, far = np.minimum(sa, sb), np.maximum(sa, sb)
    means = np.stack([group_mean(card, 1 / (x + half), fingers.width, size) for x in (near, far)])
    result = np.vstack([1 / means - l / 2, np.full(size, np.nan)])
    hard = np.flatnonzero((nf > 1) & np.isfinite(means[0]) | (result[0] < _LEAST))
    if len(hard):
        own = np.flatnonzero(np.isin(card, hard))
        gap = _mean_gap(fingers.take(own), card[own], size)[hard]
        first = group_min(card[own], near[own], size)[hard]
        gap = np.where(np.isnan(gap), np.maximum(first, _LEAST), gap)
        problem = significant(
            np.stack([means.sum(axis=0)[hard], first, gap, l[hard], nf[hard]]), 10
        )
        same, chosen = classify(mix(*problem))
        result[:, hard] = _solve(*problem[:, chosen])[:, same]
        result[2, nf == 1] = np.nan
    return result


def _mean_gap(fingers: Fingers, card: Ints, size: int) -> Floats:
    """Return the mean space between those fingers of a transistor that are neighbours on one
    diffusion.
    """
    order = np.lexsort((fingers.along, fingers.line, card))
    fingers, card = fingers.take(order), card[order]
    l, sa, sb = (fingers.column(name) for name in ("l", "sa", "sb"))
    gap = np.diff(fingers.along) - (l[:-1] + l[1:]) / 2
    neighbours = (card[:-1] == card[1:]) & (fingers.line[:-1] == fingers.line[1:])
    neighbours &= (gap > 0) & (gap < np.minimum(sb[:-1], sa[1:]))
    return group_mean(card[1:][neighbours], gap[neighbours], np.ones(neighbours.sum()), size)


def _solve(target: Floats, first: Floats, gap: Floats, l: Floats, count: Floats) -> Floats:
    """Keep the true end and gap, and solve for the other end. If that fails, let the others change
    too.
    """
    nf = count.astype(np.int64)
    result = np.full((3, len(nf)), np.nan)
    for shrink in (1, 1 / 2, 1 / 4, 1 / 16, 0):
        for keep_end in (True, False) if shrink == 1 else (False,):
            todo = np.flatnonzero(np.isnan(result[0]))
            sd = np.maximum(gap[todo] * shrink, _LEAST)
            row = _StressSum(nf[todo], l[todo], sd)
            rest = target[todo] - row.mean(first[todo]) if keep_end else target[todo] / 2
            sb = row.distance_for(rest)
            sa = first[todo] if keep_end else sb
            good = np.minimum(sa, sb) >= _LEAST
            result[:, todo[good]] = np.stack([np.minimum(sa, sb), np.maximum(sa, sb), sd])[:, good]
    return result


class _StressSum:
    """BSIM4's mean of 1/(s + L/2 + i·(SD + L)) over all i below NF, for several transistors."""

    def __init__(self, nf: Ints, l: Floats, sd: Floats) -> None:
        self.nf, (self.card, finger) = nf, expand(nf * 0, nf)
        self.offset = (l / 2)[self.card] + finger * (l + sd)[self.card]

    def mean(self, s: Floats, power: int = 1) -> Floats:
        return group_sum(self.card, (s[self.card] + self.offset) ** -power, len(s)) / self.nf

    def distance_for(self, wanted: Floats) -> Floats:
        """Return the s that has this mean, or -1. As 1/mean is concave in s, Newton's steps rise to
        it.
        """
        s = np.zeros(len(wanted))
        possible = (wanted > 1e-6) & (wanted < self.mean(s))
        wanted = np.where(possible, wanted, self.mean(s))
        for _ in range(_NEWTON_STEPS):
            mean = self.mean(s)
            step = (1 / wanted - 1 / mean) * mean**2 / self.mean(s, 2)
            s = s + step
            if not (np.abs(step) > 1e-11 * (1 + s)).any():
                break
        return np.where(possible, s, -1.0)
