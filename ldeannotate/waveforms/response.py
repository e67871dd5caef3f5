"""The figures of a small-signal response, and of a spectrum."""

import math

import numpy as np

from ..base.arrays import Floats
from .curves import crossings, peak, spacing
from .waveform import DerivedFigure, DerivedFigures, Waveform

_CORNER_DB = 3.0
_PEAKING_DB = 0.5
_FLAT_DB_PER_DECADE = 4.0
_SILENT_DB = -200.0
"""A net below this level carries no signal, but only the simulator's rounding."""
_MOST_SCATTER_DB = 1.0
"""A curve that jumps by more from point to point is rounding too, as on a floating net."""
_DB_PER_NEPER = 20 / math.log(10)


def decibels(waveform: Waveform) -> Floats:
    """Return the magnitude of a response in decibels.

    >>> decibels(Waveform("v(a)", "response", np.ones(2), np.array([10j, -1]), "V")).tolist()
    [20.0, 0.0]
    """
    if waveform.unit == "dB":
        return np.real(waveform.y)
    return 20 * np.log10(np.maximum(np.abs(waveform.y), 1e-20))


def degrees(waveform: Waveform) -> Floats:
    """Return the phase of a complex response, without jumps."""
    return np.degrees(np.unwrap(np.angle(waveform.y)))


class ResponseRecipe:
    def __init__(self, waveform: Waveform) -> None:
        gain, decades = decibels(waveform), np.log10(waveform.x)
        self._scatter = _scatter(gain)
        self._is_silent = gain.max() < _SILENT_DB or self._scatter > _MOST_SCATTER_DB
        least_peak = _PEAKING_DB + 5 * self._scatter
        self._has_peak = gain.max() > gain[0] + least_peak
        self._peaks_inside = self._has_peak and gain.max() > gain[-1] + least_peak
        slope = (gain[1] - gain[0]) / (decades[1] - decades[0])
        self._starts_flat = abs(slope) < _FLAT_DB_PER_DECADE
        self._is_low_pass = self._starts_flat and gain.max() < gain[0] + 20
        """Its pass band is then at the first frequency, and otherwise at its peak."""

    def figures(self, waveform: Waveform) -> DerivedFigures:
        if self._is_silent:
            return {}
        gain, frequency = decibels(waveform), waveform.x
        decades, top = np.log10(frequency), int(np.argmax(gain))

        scatter = max(self._scatter, 1e-5)
        share = 2 * scatter / _DB_PER_NEPER  # What it does to a corner frequency.

        def passes(level: float, is_rising: bool) -> Floats:
            found = crossings(decades, gain, level)
            return 10 ** found.at[found.is_rising == is_rising]

        def hertz(family: str, places: Floats, resolution: float = 0.0) -> DerivedFigure:
            place = float(places[0]) if len(places) else math.nan
            return DerivedFigure(place, "Hz", family, place, max(resolution, share * place))

        # A change in what is far below the pass band ranks lower.
        scale = _DB_PER_NEPER * (1 if self._is_low_pass or not self._has_peak else 4)
        figures = {"gain": DerivedFigure(float(gain[0]), "dB", "gain", scale, scatter)}
        if self._has_peak:
            value, above = peak(gain)
            figures["peak_gain"] = DerivedFigure(
                value, "dB", "peak", _DB_PER_NEPER, above + scatter
            )
        if self._peaks_inside:
            step = spacing(frequency, frequency[top])
            figures["peak_frequency"] = hertz("peak", _vertex(decades, gain, top), step / 4)
        if self._is_low_pass:
            figures["bandwidth"] = hertz("bandwidth", passes(gain[0] - _CORNER_DB, False))
        elif self._has_peak:
            upper, lower = (passes(gain[top] - _CORNER_DB, way) for way in (False, True))
            figures["upper_corner"] = hertz("bandwidth", upper[upper > frequency[top]])
            figures["lower_corner"] = hertz("corner", lower[lower < frequency[top]][::-1])
        if gain.max() > _CORNER_DB:
            figures["unity_frequency"] = unity = hertz("unity", passes(0, False))
            if np.iscomplexobj(waveform.y):
                margin = self._phase_margin(waveform, unity.value, top)
                figures["phase_margin"] = DerivedFigure(margin, "°", "phase", 180 / math.pi, 1e-3)
        return figures

    def _phase_margin(self, waveform: Waveform, unity: float, top: int) -> float:
        """Return 180° minus the lag from the pass band, whether or not the amplifier inverts."""
        phase = degrees(waveform)
        if self._is_low_pass or self._has_peak:
            reference = 180 * round(phase[0 if self._is_low_pass else top] / 180)
        else:  # The sweep starts beyond the first pole, which lags by up to 90°.
            reference = 180 * round((phase[0] + 60) / 180)
        return 180 + float(np.interp(math.log10(unity), np.log10(waveform.x), phase)) - reference


def _scatter(gain: Floats) -> float:
    """Return how far a jagged curve jumps from point to point, or 0 for a smooth curve."""
    steps = np.diff(gain)
    is_turn = steps[1:] * steps[:-1] < 0
    is_jagged = is_turn.sum() > max(len(gain) / 5, 8)
    return float(np.percentile(np.abs(steps[1:][is_turn]), 75)) if is_jagged else 0.0


def _vertex(decades: Floats, gain: Floats, top: int) -> Floats:
    """Return the frequency of a peak, from the parabola through its three highest points."""
    if not 0 < top < len(gain) - 1:
        return np.empty(0)
    near = slice(top - 1, top + 2)
    curvature, slope, _ = np.polyfit(decades[near] - decades[top], gain[near], 2)
    return np.array([10 ** (decades[top] - slope / (2 * curvature))])


class SpectrumRecipe:
    """The strongest line above zero frequency. Single bins are no figures, as lines move."""

    def figures(self, waveform: Waveform) -> DerivedFigures:
        x, y, unit = waveform.x, waveform.y, waveform.unit
        rises = np.flatnonzero(np.diff(y) > 0)
        if not len(rises):
            return {}
        top = rises[0] + int(np.argmax(y[rises[0] :]))
        frequency, height = float(x[top]), float(y[top])
        # A line between two bins reads up to 15% low under ngspice's default Hanning window.
        scale, leakage = (_DB_PER_NEPER, 0.7) if unit == "dB" else (abs(height), 0.08 * abs(height))
        return {
            "peak_frequency": DerivedFigure(
                frequency, "Hz", "peak", frequency, spacing(x, frequency) / 2
            ),
            "peak": DerivedFigure(height, unit, "level", 10 * scale, leakage),
        }
