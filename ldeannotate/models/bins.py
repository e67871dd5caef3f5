"""Coefficients that change with a transistor's size."""

import numpy as np

from ..base.arrays import Bools, Floats, Ints, classify, mix
from ..base.units import MICRON
from ..deck.effects import Binned
from ..deck.schema import Deck

_SLACK = 1e-12
"""Metres. A size that is on a border by its decimal digits stays on it as a float."""
HAIR = 1e-10
"""A length in metres that is smaller than any layout's grid."""


def falls_short(size: Floats, scale: float, nf: Ints | int = 1) -> Bools:
    """Return whether ngspice rounds size/nf down in single precision. Sizes are in metres.

    >>> falls_short(np.array([3e-6, 30e-6]), 1e-6, np.array([1, 10])).tolist()
    [False, True]
    """
    written, count = (size / scale).astype(np.float32), np.asarray(nf, np.float32)
    return np.float32(scale) * written / count < (size / nf).astype(np.float32)


def bin_width(deck: Deck, w: Floats, nf: Ints | int) -> Floats:
    """Return the width that selects the bin of an instance with this total W, both in microns.

    Among a wrapper's own model cards it is moved off any border, to the side that ngspice takes.
    """
    if deck.simulation.bin_width == "total":
        return w
    if not deck.simulation.own_bins:
        return w / nf
    side = np.where(falls_short(w * MICRON, deck.netlist.scale, nf), -1, 1)
    return w / nf + 2 * side * HAIR / MICRON


def coefficients(model: Binned, l: Floats, w: Floats) -> dict[str, Floats]:
    """Return the coefficients for sizes in metres.

    Each size gets those of the first bin that holds it, or else those of the nearest bin.
    """
    found = {name: np.float64(getattr(model, name)) for name in model.coefficients()}
    if not model.bins:
        return {name: np.asarray(value) for name, value in found.items()}
    size, first = classify(mix(l, w))
    outside = np.zeros((len(first), len(model.bins)))
    for axis, value in (("l", l[first, None]), ("w", w[first, None])):
        low = np.array([limits.get(f"{axis}min", 0.0) for limits in model.bins])
        high = np.array([limits.get(f"{axis}max", np.inf) for limits in model.bins])
        outside += np.maximum(np.maximum(low - value, value - high) - _SLACK, 0) / value
    chosen = outside.argmin(axis=1)[size]
    varying = {name for limits in model.bins for name in limits}
    return {
        name: np.array([limits.get(name, value) for limits in model.bins])[chosen]
        if name in varying
        else np.asarray(value)
        for name, value in found.items()
    }
