"""The labels that name a top cell's nets."""

from typing import NamedTuple

import numpy as np

from ..deck.layers import GdsLayer, drawn_layers, gds_layer
from ..deck.schema import Deck
from .cells import CellReader, transformed


class Label(NamedTuple):
    text: str
    layer: GdsLayer
    x: int
    y: int


class LabelReader:
    def __init__(self, cells: CellReader, deck: Deck) -> None:
        self._cells = cells
        self._layers = {gds_layer(text) for texts in deck.stack.labels.values() for text in texts}
        self._poly = [cells.layers[each] for each in drawn_layers(deck.geometry.poly, deck.layers)]
        self._has_poly: dict[str, bool] = {}

    def labels(self, name: str) -> list[Label]:
        """Return a cell's own labels. One that has none and only wraps a block has the block's."""
        if (own := self._own(name)) or self._draws_poly(name):
            return own
        placements = self._cells.placements(name)
        blocks = [key for key in placements if self._holds_poly(key[0])]
        if len(blocks) != 1 or len(origin := placements[blocks[0]]) != 1:
            return []
        child, matrix = blocks[0]
        inner = self.labels(child)
        points = transformed(np.reshape([each[2:] for each in inner], (-1, 2)), matrix) + origin
        places = np.rint(points).astype(np.int64).tolist()
        return [each._replace(x=x, y=y) for each, (x, y) in zip(inner, places, strict=True)]

    def _draws_poly(self, name: str) -> bool:
        return any((self._cells.rings(name).layer == layer).any() for layer in self._poly)

    def _holds_poly(self, name: str) -> bool:
        if name not in self._has_poly:
            below = (self._holds_poly(child) for child, _ in self._cells.placements(name))
            self._has_poly[name] = self._draws_poly(name) or any(below)
        return self._has_poly[name]

    def _own(self, name: str) -> list[Label]:
        found = []
        for label in self._cells.file.cells[name].labels:
            if (layer := (label.layer, label.texttype)) not in self._layers:
                continue
            try:
                text = label.text.strip()
            except (UnicodeError, TypeError):
                continue  # Not UTF-8, so it names no net that a netlist has.
            offsets = label.repetition.get_offsets() if label.repetition.size else [(0, 0)]
            x, y = label.origin
            found += [Label(text, layer, round(x + dx), round(y + dy)) for dx, dy in offsets]
        return found
