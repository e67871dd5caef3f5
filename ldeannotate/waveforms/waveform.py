"""One simulated curve, and one figure that is derived from it."""

from typing import Any, Literal, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ..base.arrays import Floats

Kind = Literal["point", "transient", "sweep", "response", "spectrum"]
"""A point is a single value. A response is a gain against frequency, complex or in decibels."""

_LEAST_FULL_SCALE = {"V": 0.1, "A": 1e-9}


class Waveform(NamedTuple):
    name: str
    kind: Kind
    x: Floats
    """The time, frequency or swept value, in rising order."""
    y: NDArray[Any]
    """The values, which are complex only in a response."""
    unit: str = ""
    x_unit: str = ""

    @property
    def full_scale(self) -> float:
        """The size against which a change of its level is ranked.

        A net that stays near ground is not ranked against its own few microvolts.
        """
        return max(float(np.abs(self.y).max()), _LEAST_FULL_SCALE.get(self.unit, 1e-300))


class DerivedFigure(NamedTuple):
    value: float
    """It is NaN if the waveform lacks what is measured, such as an edge."""
    unit: str
    family: str
    """Figures of one family say much the same about a waveform, as all its edge times do."""
    scale: float
    """A change of this size counts as 100% when the figures are ranked."""
    resolution: float = 0.0
    """How far the spacing of the simulated points alone may move the value."""


DerivedFigures = dict[str, DerivedFigure]
"""The figures of one waveform, by a name such as `frequency`."""


class Recipe(Protocol):
    """Which figures a waveform has, and where they are read. It is chosen from one run, and then
    applied to every run, so that a figure means the same in all of them.
    """

    def figures(self, waveform: Waveform) -> DerivedFigures: ...
