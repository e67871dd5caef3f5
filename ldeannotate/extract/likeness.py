"""Telling which tiles hold the same shapes, wherever they lie and however they are turned."""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Hashes, Ints, classify, group_sum, mix
from ..deck.schema import Deck
from ..geometry import boxes as bx
from ..geometry import turns
from ..geometry.boxes import Boxes
from ..layout.hierarchy import Hierarchy, Placements
from ..layout.wiring import WiringLayers

_WHOLE_CELL_SHAPES = 12_000
"""A lighter cell is compared by its name and place, and a heavier one shape by shape."""
_TILES_AT_ONCE = 4096
_SHAPES_AT_ONCE = 1_000_000


def frames(cores: Boxes, turn: Ints) -> Placements:
    """Return each tile as a placement of its own frame, in which its lower left corner is the
    origin.
    """
    x, y = turns.points(turns.boxes(cores, turns.BACK[turn])[:2], turn)
    return Placements(np.arange(len(turn)), x, y, turn)


class _Views(NamedTuple):
    """What some tiles see."""

    frames: Placements
    wired: Boxes
    """WiringLayers counts only as far as the tile's own border."""
    around: Boxes
    """All other layers count this far."""
    size: Hashes
    """Of both boxes, in the tile's frame."""


class Likeness:
    def __init__(self, hierarchy: Hierarchy, deck: Deck) -> None:
        self.hierarchy = hierarchy
        self._far_layers = {
            hierarchy.layers[layer] for layer in WiringLayers(deck, hierarchy.drawn).far
        }
        self._far_bounds = hierarchy.bounds_on(self._far_layers)
        self._whole = hierarchy.light(_WHOLE_CELL_SHAPES)

    def keys(self, cell: int, cores: Boxes, turn: Ints, around: Boxes) -> Hashes:
        """Return keys for tiles of one cell.

        They are equal only if all that the tiles read is identical.
        """
        found = [np.empty(0, np.uint64)]
        for start in range(0, len(turn), _TILES_AT_ONCE):
            part = slice(start, start + _TILES_AT_ONCE)
            own, wired = frames(cores[:, part], turn[part]), bx.grown(cores[:, part], 1)
            size = mix(*own.inward(wired), *own.inward(around[:, part]))
            views, tile = _Views(own, wired, around[:, part], size), own.cell
            found.append(size + self._sums(views, tile, Placements.alone(cell).take(tile * 0)))
        return np.concatenate(found)

    def _sums(self, views: _Views, tile: Ints, placed: Placements) -> Hashes:
        """Return a hash of what each tile sees of the placement beside it, or 0 if it sees nothing.

        A cell that lies alike in two frames is opened once, so a macro costs the same
        however often it is placed.
        """
        hierarchy, sums = self.hierarchy, np.zeros(len(tile), np.uint64)
        near = np.flatnonzero(bx.meets(hierarchy.boxes(placed), views.around.take(tile, axis=1)))
        tile, placed = tile[near], placed.take(near)
        seen = bx.meets(hierarchy.boxes(placed), views.wired.take(tile, axis=1))
        far = placed.outward(self._far_bounds.take(placed.cell, axis=1))
        seen |= bx.meets(far, views.around.take(tile, axis=1))
        near, tile, placed = near[seen], tile[seen], placed.take(seen)

        frame = views.frames.take(tile)
        turn = turns.AFTER[turns.BACK[frame.turn], placed.turn]
        key = mix(views.size[tile], placed.cell, turn, *frame.inward(placed.shift)[:2])
        if len(heavy := np.flatnonzero(~self._whole[placed.cell])):
            same, first = classify(key[heavy])
            tile, placed = tile[heavy[first]], placed.take(heavy[first])
            above, children = hierarchy.children(placed)
            below = group_sum(above, self._sums(views, tile[above], children), len(first))
            key[heavy] = (below + self._own_sums(views, tile, placed, key[heavy[first]]))[same]
        sums[near] = key
        return sums

    def _own_sums(self, views: _Views, tile: Ints, placed: Placements, key: Hashes) -> Hashes:
        """Hash the placed cells' own shapes in the same way.

        A slanted one counts as its cell's `key`.
        """
        hierarchy, sums = self.hierarchy, np.zeros(len(tile), np.uint64)
        seen = np.flatnonzero(bx.meets(hierarchy.own_boxes(placed), views.around[:, tile]))
        batch = np.cumsum(hierarchy.own_weight[placed.cell[seen]]) // _SHAPES_AT_ONCE
        for some in np.split(seen, np.flatnonzero(np.diff(batch)) + 1):
            for layer in hierarchy.layers_of(placed.take(some)):
                above, shapes = hierarchy.shapes_by_placement(placed.take(some), layer)
                window = views.around if layer in self._far_layers else views.wired
                window = window.take(tile[some][above], axis=1)
                inside = np.flatnonzero(bx.meets(shapes.boxes, window))
                owner = some[above[inside]]
                boxes = bx.common(shapes.boxes[:, inside], window[:, inside])
                hashes = mix(*views.frames.take(tile[owner]).inward(boxes), layer)
                np.add.at(sums, owner, hashes + key[owner] * shapes.slanted[inside])
        return sums
