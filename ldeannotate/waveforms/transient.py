"""The figures of a waveform against time."""

import numpy as np

from .curves import mean, peak, whole
from .oscillation import find_oscillations
from .staircase import find_staircase
from .switching import Switching
from .waveform import DerivedFigure, DerivedFigures, Waveform

_RIPPLE = 0.25
"""An oscillation of less than this share of the whole swing is a ripple on a larger movement."""
_OVERSHOOT = 0.01
"""An extreme value within this share of the swing from a level says nothing new."""


class TransientRecipe:
    def __init__(self, waveform: Waveform) -> None:
        self._oscillations = find_oscillations(waveform)
        swing = float(np.ptp(waveform.y))
        repeats = any(each.swing > _RIPPLE * swing for each in self._oscillations)
        staircase = None if repeats else find_staircase(waveform)
        self._switching = staircase or Switching(waveform, repeats)
        self._is_constant = swing <= 1e-5 * waveform.full_scale
        last_quarter = whole(waveform.x).part(0.75, 1).start
        self._ends_in_ripple = any(e.window.stop > last_quarter for e in self._oscillations)
        """Its last value then depends on the phase, and its mean stands for the settled level."""

    def figures(self, waveform: Waveform) -> DerivedFigures:
        x, y, unit, scale = waveform.x, waveform.y, waveform.unit, waveform.full_scale
        figures: DerivedFigures = {}
        for number, oscillation in enumerate(self._oscillations, 1):
            suffix = str(number) if len(self._oscillations) > 1 else ""
            figures |= {name + suffix: v for name, v in oscillation.figures(waveform).items()}
        figures |= self._switching.figures(waveform)
        if self._ends_in_ripple:
            figures.pop("final", None)
        if not self._is_constant:
            (top, above), (bottom, below) = peak(y), peak(-y)
            levels = [each.value for each in figures.values() if each.family == "level"]
            for name, value, resolution in (("max", top, above), ("min", -bottom, below)):
                is_level = any(abs(value - each) < _OVERSHOOT * (top + bottom) for each in levels)
                # A peak is often only a spike, and so ranks below a level.
                family = "level" if is_level else "peak"
                figures[name] = DerivedFigure(value, unit, family, 4 * scale, resolution)
        if unit != "V" and not self._oscillations and not self._is_constant:
            size = max(mean(x, np.abs(y), whole(x)), 1e-3 * scale)
            figures["mean"] = DerivedFigure(mean(x, y, whole(x)), unit, "mean", size)
        return figures
