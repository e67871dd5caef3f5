"""The two levels between which a waveform switches."""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Floats
from .curves import TimeWindow, cut, edges, median, whole

_RESTING = 0.1
"""A waveform rests at a level if it stays within this share of its swing there."""


class Levels(NamedTuple):
    low: float
    high: float
    rests: tuple[bool, bool]
    """Whether it rests at each of them. Where it does not, the level is its extreme value."""

    @property
    def swing(self) -> float:
        return self.high - self.low


def find_levels(x: Floats, y: Floats, rests: tuple[bool, bool] | None = None) -> Levels:
    """Return the levels without overshoot. `rests` repeats the choice made for another run.

    >>> find_levels(np.array([0, 4, 5, 5.2, 10]), np.array([0, 0, 1.3, 1, 1]))
    Levels(low=0.0, high=1.0, rests=(True, True))
    """
    lowest, highest = float(y.min()), float(y.max())
    found = edges(x, y, lowest, highest)
    if not len(found.at):
        return Levels(lowest, highest, (False, False))
    bounds = np.r_[x[0], found.at, x[-1]]
    is_high = np.r_[~found.is_rising[0], found.is_rising]
    windows = []
    for side in (~is_high, is_high):
        longest = int(np.argmax(np.diff(bounds) * side))
        stay = TimeWindow(bounds[longest], bounds[longest + 1])
        is_last = len(found.at) <= 2 and stay.stop == whole(x).stop
        windows.append(stay.part(0.9, 1) if is_last else stay.part(0.5, 0.8))
    if rests is None:
        lower, upper = (np.ptp(cut(x, y, w)[1]) < _RESTING * (highest - lowest) for w in windows)
        rests = bool(lower), bool(upper)
    low = median(x, y, windows[0]) if rests[0] else lowest
    high = median(x, y, windows[1]) if rests[1] else highest
    return Levels(low, high, rests)
