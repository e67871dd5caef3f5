"""Which gates are the worst, for the reports that cannot show them all."""

import numpy as np

from ..annotation.design import Design
from ..base.arrays import Floats

_VOLTS_PER_MOBILITY = 0.2
"""This serves for ranking only: 1% of mobility moves a current about as much as 2 mV does."""


def severity(design: Design) -> Floats:
    """Return the size of each gate's shifts, or its SCA where the deck evaluates nothing."""
    if not design.effects.parts:
        return design.layout.column("sca")
    return np.abs(design.total.dvth) + _VOLTS_PER_MOBILITY * np.abs(design.total.mobility - 1)
