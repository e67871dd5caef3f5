"""Noise that only many runs show, as where a latch starts out metastable and falls either way.

A small cause hardly interacts with others, so its effects alone and last should agree. Where they
differ by as much as its size, over many small causes, that is noise. The runs before and after hold
such noise too. Every cause is measured from them, so they put one bias on all causes.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .suspects import Part

_ENOUGH = 4
"""The least number of small causes from which a scatter can be told."""


class Share(NamedTuple):
    """One part's share of one figure's change."""

    part: Part
    change: float
    """It is NaN if no run could tell."""
    alone: float
    last: float
    """`alone` and `last` are NaN where their run was not made, or failed."""
    is_across_jump: bool = False
    """Whether those two lie on two sides of a jump."""


def scatter(shares: Sequence[Share]) -> float:
    """Return the RMS of alone minus last over the smaller half of the causes, if it is noise."""
    both = [
        each for each in shares if math.isfinite(each.alone + each.last) and not each.is_across_jump
    ]
    small = sorted(both, key=lambda each: abs(each.change))[: (len(both) + 1) // 2]
    if len(small) < _ENOUGH:
        return 0.0
    apart, size = np.sqrt(np.mean([((e.alone - e.last) ** 2, e.change**2) for e in small], axis=0))
    return float(apart) if apart > size / 2 else 0.0


def without_bias(shares: Sequence[Share], total: float) -> list[Share]:
    """Subtract the common bias that least squares gives, but never more than the scatter."""
    most = scatter(shares)
    direct = [math.isfinite(each.alone) and math.isfinite(each.change) for each in shares]
    if not most or math.isnan(total):
        return list(shares)
    excess = np.nansum([each.change for each in shares]) - total
    bias = float(np.clip(excess / (sum(direct) + 1), -most, most))
    return [e._replace(change=e.change - bias * own) for e, own in zip(shares, direct, strict=True)]
