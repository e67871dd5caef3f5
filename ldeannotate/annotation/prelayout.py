"""Fingers as the deck would draw them, for a netlist that has no layout yet."""

import numpy as np

from ..base.arrays import Members, expand
from ..base.units import MICRON
from ..deck.drawing import Drawing
from ..deck.schema import Deck
from ..models.well import NAMES, one_edge
from ..netlist.flatten import Flat
from .fingers import Fingers


def estimated_fingers(flat: Flat, deck: Deck, drawing: Drawing, sc: float) -> Fingers:
    """Return a plain row of fingers for each instance line.

    One well edge lies `sc` microns from the fingers' ends.
    """
    device = flat.device
    nf = flat.column("nf").astype(np.int64)
    card, index = expand(nf * 0, nf * (device >= 0))
    l, w = flat.column("l")[card], (flat.column("w") / nf)[card]
    end, pitch = drawing.sa / MICRON, drawing.sd / MICRON + l
    table = {name: np.full(len(card), np.nan) for pair in deck.pairs().values() for name in pair}
    table |= {"device": device[card], "l": l, "w": w, "regular": l > 0}
    table |= {"sa": end + index * pitch, "sb": end + (nf[card] - 1 - index) * pitch}
    table |= zip(NAMES, one_edge(np.full(len(w), sc), w, deck.geometry.scref / MICRON), strict=True)
    instance, row = Members(card, len(nf)).of(flat.card)
    one_line = np.zeros(len(row), np.uint64)
    return Fingers(table, row, instance, w[row], row * 0, (index * pitch)[row], one_line)
