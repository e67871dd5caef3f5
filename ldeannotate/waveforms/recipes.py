"""The choice of figures for each kind of waveform."""

import numpy as np

from .response import ResponseRecipe, SpectrumRecipe
from .sweep import SweepRecipe
from .transient import TransientRecipe
from .waveform import DerivedFigure, DerivedFigures, Recipe, Waveform


class _PointRecipe:
    def figures(self, waveform: Waveform) -> DerivedFigures:
        """Return the value itself, as a figure that has only its vector's name."""
        value = waveform.y[0]
        number = float(abs(value) if np.iscomplexobj(value) else value)
        return {"": DerivedFigure(number, waveform.unit, "level", waveform.full_scale)}


def recipe_for(waveform: Waveform) -> Recipe:
    match waveform.kind:
        case "point":
            return _PointRecipe()
        case "transient":
            return TransientRecipe(waveform)
        case "sweep":
            return SweepRecipe(waveform)
        case "response":
            return ResponseRecipe(waveform)
        case "spectrum":
            return SpectrumRecipe()
