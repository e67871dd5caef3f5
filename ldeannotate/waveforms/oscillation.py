"""The figures of a waveform that repeats. None of them depends on its phase."""

import math

import numpy as np

from ..base.arrays import Floats
from .curves import Edges, TimeWindow, cut, edges, mean, peak, transition_times, whole
from .levels import find_levels
from .waveform import DerivedFigure, DerivedFigures, Waveform

_STEADY = 0.1
"""Two periods in a row belong to one oscillation if they differ by less than this share."""
_REGULAR = 0.6
"""The share of all periods that must be steady. Data and noise have some steady ones by chance."""
_LEAST_POINTS = 5
"""With fewer points in a period, it is the ringing of the simulator's integration."""
_LEAST_SWING = 1e-4
"""A share of full scale."""
_SUSTAINED = 0.5
"""Ringing loses more than this share of its swing from the first half of a window to the second."""
_DEAD = 0.05
"""An oscillation has stopped when it keeps less than this share of its swing."""
_MOST_OSCILLATIONS = 8


class Oscillation:
    """A stretch of steady periods, of which the second half is measured."""

    def __init__(self, waveform: Waveform, window: TimeWindow) -> None:
        self.window = window
        x, y = cut(waveform.x, waveform.y, window)
        self.swing, self._rests = float(np.ptp(y)), find_levels(x, y).rests
        self._full_scale = waveform.full_scale

    def figures(self, waveform: Waveform) -> DerivedFigures:
        x, y = cut(waveform.x, waveform.y, self.window)
        (top, above), (bottom, below) = peak(y), peak(-y)
        levels = find_levels(x, y, self._rests)
        found = edges(x, y, levels.low, levels.high)
        rising = found.at[found.is_rising]
        is_alive = len(rising) >= 2 and top + bottom > _DEAD * self.swing
        cycles = TimeWindow(rising[0], rising[-1]) if is_alive else self.window
        period = cycles.length / (len(rising) - 1) if is_alive else math.nan
        # The timing of a small ripple is ranked far below that of a full swing.
        smallness = self._full_scale / self.swing
        unit, scale = waveform.unit, self._full_scale
        figures = {
            "frequency": DerivedFigure(1 / period, "Hz", "frequency", smallness / period / 2),
            "swing": DerivedFigure(top + bottom, unit, "swing", scale, above + below),
            "mean": DerivedFigure(mean(x, y, cycles), unit, "mean", scale),
            "duty": DerivedFigure(
                _duty(found.within(cycles)) if is_alive else math.nan, "%", "duty", 100 * smallness
            ),
        }
        if all(self._rests):
            figures["low"] = DerivedFigure(levels.low, unit, "level", scale)
            figures["high"] = DerivedFigure(levels.high, unit, "level", scale)
            times = transition_times(x, y, levels.low, levels.high, found)
            for name, own in (("rise_time", found.is_rising), ("fall_time", ~found.is_rising)):
                known = times[own & np.isfinite(times)]
                time = float(known.mean()) if is_alive and len(known) else math.nan
                figures[name] = DerivedFigure(time, "s", "edge time", period * smallness)
        return figures


def _duty(cycles: Edges) -> float:
    """Return the percentage of whole cycles, from a rising edge on, that is spent high."""
    return float(100 * np.diff(cycles.at)[::2].sum() / (cycles.at[-1] - cycles.at[0]))


def find_oscillations(waveform: Waveform) -> list[Oscillation]:
    """Return an oscillation for each steady frequency, in order of time.

    A small oscillation may follow a large start-up, so the run's later parts are searched too.
    """
    for start in (0, 0.5, 0.75):
        x, y = cut(waveform.x, waveform.y, whole(waveform.x).part(start, 1))
        if np.ptp(y) > _LEAST_SWING * waveform.full_scale and (windows := _steady_windows(x, y)):
            return [Oscillation(waveform, each) for each in windows[:_MOST_OSCILLATIONS]]
    return []


def _steady_windows(x: Floats, y: Floats) -> list[TimeWindow]:
    levels = find_levels(x, y)
    found = edges(x, y, levels.low, levels.high)
    rising = found.at[found.is_rising]
    periods = np.diff(rising)
    is_steady = np.abs(np.diff(periods)) < _STEADY * periods[1:]
    stretches = np.flatnonzero(np.diff(np.r_[False, is_steady, False])).reshape(-1, 2)
    windows, steady_periods = [], 0
    for first, last in stretches:
        times = rising[first : last + 2]
        count, period = len(times) - 1, times[-1] - times[-2]
        # The margins keep whole periods inside the window, wherever the phase drifts to.
        start = times[count - max(count // 2, 2)] - period / 4
        window = TimeWindow(max(start, x[0]), min(times[-1] + period / 4, x[-1]))
        if _is_sustained(x, y, window, period):
            windows.append(window)
            steady_periods += count
    return windows if steady_periods >= _REGULAR * len(periods) else []


def _is_sustained(x: Floats, y: Floats, window: TimeWindow, period: float) -> bool:
    early, late = (cut(x, y, window.part(start, start + 0.5))[1] for start in (0, 0.5))
    has_points = (len(early) + len(late) - 4) * period >= _LEAST_POINTS * window.length
    # Ringing ends because it has become too small to count as edges, and an oscillation does not.
    last_swing = np.ptp(cut(x, y, TimeWindow(window.stop - period, window.stop))[1])
    is_fading = last_swing < 0.9 * np.ptp(early) and window.stop + 2 * period < x[-1]
    return bool(has_points and not is_fading and np.ptp(late) > _SUSTAINED * np.ptp(early))
