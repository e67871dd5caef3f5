"""The figures of a curve against a swept source, resistor or temperature."""

import math

import numpy as np

from .curves import crossings, edges, plateaus, spacing, whole
from .waveform import DerivedFigure, DerivedFigures, Waveform

_MOST_CROSSINGS, _MOST_LEVELS = 4, 8
_STEEP = 3
"""A curve switches if its largest slope is so many times that of a straight line."""
_LEAST_SWING = 0.05
"""A curve that moves by less than this share of its full scale has no crossing."""
_LONG = 0.1
"""A level must hold for this share of the sweep."""


class SweepRecipe:
    def __init__(self, waveform: Waveform) -> None:
        x, y = waveform.x, waveform.y
        self._sweep, swing = whole(x), float(np.ptp(y))
        self._threshold = float(y.min()) + swing / 2
        """It is the same in every run, so a shifted output shows as a shift of the input."""
        self._is_constant = swing <= 1e-9 * waveform.full_scale
        found = edges(x, y, float(y.min()), float(y.max()))
        is_large = swing > _LEAST_SWING * waveform.full_scale
        self._crossings = len(found.at) if is_large and len(found.at) <= _MOST_CROSSINGS else 0
        self._is_rising = bool(self._crossings and found.is_rising[0])
        slope, share = self._steepest(waveform) if self._crossings else (0.0, 0.0)
        self._is_jump = share > 0.8 and len(x) > 2
        """Whether it switches between two points, so that its slope is not known."""
        self._switches = abs(slope) * self._sweep.length > _STEEP * swing
        flat = [each for each in plateaus(x, y) if each.length > _LONG * self._sweep.length]
        self._levels = [] if self._is_constant else flat[:_MOST_LEVELS]

    def figures(self, waveform: Waveform) -> DerivedFigures:
        x, y, unit, scale = waveform.x, waveform.y, waveform.unit, waveform.full_scale

        def at(place: float, family: str) -> DerivedFigure:
            return DerivedFigure(float(np.interp(place, x, y)), unit, family, scale)

        if waveform.x_unit == "Hz":  # A noise density, say, where nothing switches or settles.
            ends = {"start": y[0], "end": y[-1], "max": y.max(), "min": y.min()}
            return {
                k: DerivedFigure(float(v), unit, "end", abs(v) or scale) for k, v in ends.items()
            }
        middle = sum(self._sweep) / 2
        if self._is_constant:
            return {"middle": at(middle, "level")}
        figures = self._crossing_figures(waveform)
        for number, level in enumerate(self._levels, 1):
            figures[f"level{number}"] = at(sum(level) / 2, "level")
        if not self._switches:
            # Where a curve is flat somewhere, that level is what its designer reads.
            figures["middle"] = at(middle, "end" if self._levels else "level")
        figures["start"] = at(self._sweep.start, "end")
        figures["end"] = at(self._sweep.stop, "end")
        for name, value in (("max", y.max()), ("min", y.min())):
            figures[name] = DerivedFigure(float(value), unit, "end", 2 * scale)
        figures["swing"] = DerivedFigure(float(np.ptp(y)), unit, "swing", 2 * scale)
        if self._switches and not self._is_jump:
            gain, share = self._steepest(waveform)
            # The steepest slope depends on where the points fall, unless there are many on it.
            figures["gain"] = DerivedFigure(gain, "", "gain", 10 * abs(gain), abs(gain) * share**2)
        return figures

    def _steepest(self, waveform: Waveform) -> tuple[float, float]:
        """Return the steepest slope of the first transition, and its largest step's share of the
        swing. A kink elsewhere on the curve does not count.
        """
        x, y = waveform.x, waveform.y
        found = crossings(x, y, self._threshold)
        places = found.at[found.is_rising == self._is_rising]
        if not len(places):
            return math.nan, 0.0
        way = 1 if self._is_rising else -1
        turns = np.r_[-1, np.flatnonzero(np.diff(y) * way <= 0), len(x) - 1]
        after = int(np.searchsorted(turns, max(np.searchsorted(x, places[0]) - 1, 0), "right"))
        after = min(after, len(turns) - 1)
        transition = slice(turns[after - 1] + 1, turns[after] + 1)
        slope = way * float((way * np.gradient(y, x)[transition]).max())
        return slope, float(np.abs(np.diff(y[transition])).max(initial=0) / np.ptp(y))

    def _crossing_figures(self, waveform: Waveform) -> DerivedFigures:
        found = crossings(waveform.x, waveform.y, self._threshold).at
        figures = {}
        for index in range(self._crossings):
            place = float(found[index]) if index < len(found) else math.nan
            resolution = spacing(waveform.x, place) * (0.25 if self._is_jump else 0.001)
            name = f"crossing{index + 1}" if self._crossings > 1 else "crossing"
            scale = self._sweep.length * (1 if self._switches else 4)
            figures[name] = DerivedFigure(place, waveform.x_unit, "crossing", scale, resolution)
        return figures
