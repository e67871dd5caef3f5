"""Small measurements on a sampled curve, which is taken as straight between its points."""

import math
from typing import NamedTuple

import numpy as np

from ..base.arrays import Bools, Floats

_HYSTERESIS = 0.2
"""An edge must go this share of the swing beyond the middle level, so that ringing is no edge."""
_GRID, _FLAT_POINTS, _FLAT_SHARE = 1000, 20, 0.005
"""A curve is flat where 20 points of an even grid of 1,000 lie within 0.5% of its swing."""


class TimeWindow(NamedTuple):
    start: float
    stop: float

    @property
    def length(self) -> float:
        return self.stop - self.start

    def part(self, first: float, last: float) -> "TimeWindow":
        """Return the stretch between two shares of its length.

        >>> TimeWindow(10, 20).part(0.5, 0.9)
        TimeWindow(start=15.0, stop=19.0)
        """
        return TimeWindow(self.start + first * self.length, self.start + last * self.length)


class Edges(NamedTuple):
    """Where a curve passes the middle between two levels. Rising and falling edges alternate."""

    at: Floats
    is_rising: Bools

    def within(self, window: TimeWindow) -> "Edges":
        inside = (self.at >= window.start) & (self.at <= window.stop)
        return Edges(self.at[inside], self.is_rising[inside])


def whole(x: Floats) -> TimeWindow:
    return TimeWindow(float(x[0]), float(x[-1]))


def cut(x: Floats, y: Floats, window: TimeWindow) -> tuple[Floats, Floats]:
    """Return the curve within a window, with a point at each of its ends."""
    inside = slice(np.searchsorted(x, window.start, "right"), np.searchsorted(x, window.stop))
    first, last = np.interp(window, x, y)
    return np.r_[window.start, x[inside], window.stop], np.r_[first, y[inside], last]


def mean(x: Floats, y: Floats, window: TimeWindow) -> float:
    """Return the average over a window, as ngspice's `meas avg` gives it.

    >>> mean(np.array([0, 1, 4.0]), np.array([0, 2, 2.0]), TimeWindow(0, 4))
    1.75
    """
    x, y = cut(x, y, window)
    area = np.sum(np.diff(x) * (y[1:] + y[:-1])) / 2
    return float(area / window.length if window.length > 0 else y[0])


def median(x: Floats, y: Floats, window: TimeWindow) -> float:
    """Return the level that the curve is above for half of a window. No glitch moves it."""
    return float(np.median(np.interp(np.linspace(*window, 101), x, y)))


def crossings(x: Floats, y: Floats, level: float) -> Edges:
    """Return every place where the curve passes a level.

    >>> crossings(np.arange(3.0), np.array([0, 4, 0.0]), 1).at.tolist()
    [0.25, 1.75]
    """
    is_above = y > level
    i = np.flatnonzero(is_above[1:] != is_above[:-1])
    return Edges(x[i] + (level - y[i]) / (y[i + 1] - y[i]) * (x[i + 1] - x[i]), is_above[i + 1])


def edges(x: Floats, y: Floats, low: float, high: float) -> Edges:
    """Return the crossings of the middle level by which the curve really changes sides."""
    middle, margin = (low + high) / 2, _HYSTERESIS * (high - low)
    clear = np.flatnonzero(np.abs(y - middle) > margin)
    is_above = y[clear] > middle
    left_at = x[clear[:-1][is_above[1:] != is_above[:-1]]]
    every = crossings(x, y, middle)
    first = np.searchsorted(every.at, left_at)
    return Edges(every.at[first], every.is_rising[first])


def transition_times(x: Floats, y: Floats, low: float, high: float, found: Edges) -> Floats:
    """Return the time from 10% to 90% of each edge, or NaN for an edge that does not reach both."""
    lower, upper = (crossings(x, y, low + share * (high - low)).at for share in (0.1, 0.9))

    def around(times: Floats) -> tuple[Floats, Floats]:
        padded, after = np.r_[-np.inf, times, np.inf], np.searchsorted(times, found.at) + 1
        return padded[after - 1], padded[after]

    (lower_before, lower_after), (upper_before, upper_after) = around(lower), around(upper)
    start = np.where(found.is_rising, lower_before, upper_before)
    stop = np.where(found.is_rising, upper_after, lower_after)
    neighbours = np.r_[-np.inf, found.at, np.inf]
    return np.where((start > neighbours[:-2]) & (stop < neighbours[2:]), stop - start, np.nan)


def peak(y: Floats) -> tuple[float, float]:
    """Return the largest value, and how much higher the true peak may lie between the points."""
    top = int(np.argmax(y))
    if not 0 < top < len(y) - 1 or y[top] == y[top + 1]:
        return float(y[top]), 0.0
    return float(y[top]), float(2 * y[top] - y[top - 1] - y[top + 1]) / 8


def spacing(x: Floats, at: float) -> float:
    """Return the distance between the two points around a place."""
    if math.isnan(at):
        return 0.0
    after = min(max(int(np.searchsorted(x, at)), 1), len(x) - 1)
    return float(x[after] - x[after - 1])


def timing_error(x: Floats, at: float, duration: float) -> float:
    """Return how far straight lines between the points may misplace a crossing of an edge.

    It is a small part of a time step where the edge's `duration` holds many steps.
    """
    step = spacing(x, at)
    return step * (min(step / duration, 1.0) if duration > 0 else 1.0) / 16


def plateaus(x: Floats, y: Floats) -> list[TimeWindow]:
    """Return the stretches in which the curve stays at one level, for 2% of its length or more.

    >>> found = plateaus(np.array([0, 40, 60, 100.0]), np.array([0, 0, 1, 1.0]))
    >>> np.round(found).tolist()
    [[0.0, 40.0], [60.0, 100.0]]
    """
    grid = np.linspace(x[0], x[-1], _GRID + 1)
    views = np.lib.stride_tricks.sliding_window_view(np.interp(grid, x, y), _FLAT_POINTS + 1)
    is_flat = np.ptp(views, axis=1) <= _FLAT_SHARE * np.ptp(y)
    starts, stops = np.flatnonzero(np.diff(np.r_[False, is_flat, False])).reshape(-1, 2).T
    return list(map(TimeWindow, grid[starts].tolist(), grid[stops - 1 + _FLAT_POINTS].tolist()))
