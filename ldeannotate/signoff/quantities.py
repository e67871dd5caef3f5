"""The values that can be limited and compared, and how they are shown."""

from collections.abc import Mapping

import numpy as np

from ..annotation.design import MEASURED
from ..base.arrays import Floats
from ..deck.schema import Deck
from ..measurement.wells import WELL_DISTANCES
from ..models.cases import Cases, Shift, combined
from ..models.well import NAMES

IN_SIGMAS = "dvth_sigma"
"""`dvth` in units of the random σ. That is one of whole transistors, so a gate has its `dvth`."""
ELECTRICAL = ("dvth", "mobility", "mobility_change", IN_SIGMAS)
_LENGTHS = (*(name for name in MEASURED if name not in NAMES), *WELL_DISTANCES, "lod", "well")
"""`lod` is the SA = SB that gives the same stress, and `well` the distance to the nearest edge."""


def lengths(deck: Deck) -> list[str]:
    """Return the quantities that are lengths.

    A declared distance's own name stands for the harmonic mean of its two sides.
    """
    declared = (name for name in deck.pairs() if name in deck.columns)
    return [*_LENGTHS, *(each for name in declared for each in (name, *deck.pairs()[name]))]


def quantities(deck: Deck) -> list[str]:
    return list(dict.fromkeys([*ELECTRICAL, *lengths(deck), *NAMES, *deck.columns]))


def by_case(quantity: str, cases: Cases, parts: Mapping[str, Shift]) -> Floats:
    """Return a quantity on each gate. `mobility_change` is signed here, as `dvth` is."""
    if quantity in ELECTRICAL:
        total = combined(parts.values(), len(cases.row))
        if quantity in ("dvth", IN_SIGMAS):
            return total.dvth
        return total.mobility if quantity == "mobility" else total.mobility - 1
    if quantity == "lod":
        half = cases["l"] / 2
        return 2 / (1 / (cases["sa"] + half) + 1 / (cases["sb"] + half)) - half
    if quantity == "well":
        return np.fmin.reduce([cases[name] for name in WELL_DISTANCES[:4]])
    if quantity not in cases.table:
        first, second = (np.maximum(cases[quantity + side], 1e-9) for side in "12")
        return 2 / (1 / first + 1 / second)
    return cases[quantity]


def shown(quantity: str, value: float, deck: Deck) -> str:
    """Return a value of a quantity as text, with its unit.

    >>> from ldeannotate.deck.load import load_deck
    >>> deck = load_deck("demo45").deck
    >>> shown("dvth", 0.01234, deck), shown("metal1_cover", 0.02, deck), shown("sa", 0.5, deck)
    ('12.3 mV', '2%', '0.5 µm')
    """
    if quantity == "dvth":
        return f"{value * 1e3:.3g} mV"
    if quantity == IN_SIGMAS:
        return f"{value:.3g} σ"
    if quantity in lengths(deck):
        return f"{value:.4g} µm"
    is_share = quantity == "mobility_change" or quantity in deck.columns
    return f"{value * 100:.3g}%" if is_share else f"{value:.4g}"
