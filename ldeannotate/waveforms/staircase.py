"""The figures of a waveform with three or more levels, such as a multiplexer's or a DAC's output.

One threshold would not do here, as a level may lie right on it. Each step has its own.
"""

import math
from itertools import pairwise

import numpy as np

from .curves import TimeWindow, crossings, cut, median, plateaus, timing_error, whole
from .waveform import DerivedFigure, DerivedFigures, Waveform

_MOST_LEVELS = 16
_BETWEEN = 0.2
"""A level lies between the two outer ones if it is this share of their distance from both."""
_LEAST_STEP = 0.02
"""A step must be this share of the waveform's full scale, for its time to be a figure."""


class Staircase:
    def __init__(self, waveform: Waveform, flat: list[TimeWindow]) -> None:
        self._windows = [each.part(0.7, 0.9) for each in flat[:_MOST_LEVELS]]
        self._has_final = flat[-1].stop == whole(waveform.x).stop
        self._numbered = len(flat) - 1 if self._has_final else len(flat)
        self._full_scale = waveform.full_scale
        self._steps = np.diff(self._levels(waveform))

    def _levels(self, waveform: Waveform) -> list[float]:
        return [median(waveform.x, waveform.y, window) for window in self._windows]

    def figures(self, waveform: Waveform) -> DerivedFigures:
        levels = self._levels(waveform)
        named = {f"level{n}": level for n, level in enumerate(levels[: self._numbered], 1)}
        if self._has_final:
            named["final"] = float(waveform.y[-1])
        figures = {
            name: DerivedFigure(level, waveform.unit, "level", self._full_scale)
            for name, level in named.items()
        }
        if waveform.unit == "A":  # A supply current steps with spikes, which have no edge time.
            return figures
        counts = {"rise": 0, "fall": 0}
        for step, ends, (first, second) in zip(
            self._steps, pairwise(levels), pairwise(self._windows), strict=True
        ):
            if abs(step) > _LEAST_STEP * self._full_scale:
                way = "rise" if step > 0 else "fall"
                counts[way] += 1
                start, time, stop = _passing_times(
                    waveform, TimeWindow(first.stop, second.start), ends
                )
                scale = 2 * (stop - start) * self._full_scale / abs(step)
                name, error = f"{way}{counts[way]}", timing_error(waveform.x, time, stop - start)
                figures[name] = DerivedFigure(time, "s", "crossing", scale, error)
                duration = DerivedFigure(stop - start, "s", "edge time", scale, 4 * error)
                figures[f"{name}_time"] = duration
        return figures


def _passing_times(
    waveform: Waveform, window: TimeWindow, ends: tuple[float, float]
) -> list[float]:
    """Return when the waveform first passes 10%, 50% and 90% of the way between two levels."""
    x, y = cut(waveform.x, waveform.y, window)
    found = (crossings(x, y, ends[0] + share * (ends[1] - ends[0])).at for share in (0.1, 0.5, 0.9))
    return [float(times[0]) if len(times) else math.nan for times in found]


def find_staircase(waveform: Waveform) -> Staircase | None:
    """Return None unless the waveform rests between its outer levels after it has started.

    A logic signal may well start from an operating point between its levels.
    """
    flat = plateaus(waveform.x, waveform.y)
    levels = np.array([median(waveform.x, waveform.y, each) for each in flat])
    if len(flat) < 3 or np.ptp(levels) < 1e-4 * waveform.full_scale:
        return None
    shares = (levels[1:] - levels.min()) / np.ptp(levels)
    is_between = np.abs(shares - 0.5) < 0.5 - _BETWEEN
    return Staircase(waveform, flat) if is_between.any() else None
