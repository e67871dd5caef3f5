"""Which cell draws a shape, and where else that cell is placed."""

from collections.abc import Iterable, Sequence

import numpy as np

from ..base.arrays import Bools, Members
from ..deck.layers import GdsLayer
from ..geometry import boxes as bx
from ..geometry.boxes import Box, Boxes
from ..geometry.shapes import Shapes, concatenate, overlapping
from ..layout.hierarchy import Hierarchy, Placements
from .frames import Frame

TOP = 0


class CellTree:
    """Every placement under the top cell, by number. A parent comes before its children."""

    def __init__(self, hierarchy: Hierarchy) -> None:
        self._hierarchy = hierarchy
        level = hierarchy.root
        levels, parents, first = [], [np.array([TOP])], 0
        while len(level.cell):
            levels.append(np.stack(level))
            above, children = hierarchy.children(level)
            parents.append(above + first)
            level, first = children, first + len(level.cell)
        self._placed = Placements(*np.hstack(levels))
        self._parent = np.concatenate(parents)
        self._boxes = hierarchy.boxes(self._placed)
        self._is_chunk = self._placed.cell >= hierarchy.named_cells
        names, number = np.unique([name for name, _ in hierarchy.sources], return_inverse=True)
        self._name = np.where(self._is_chunk, len(names), number[self._placed.cell])
        self._by_name = Members(self._name, len(names) + 1)

    def name(self, placement: int) -> str:
        return self._hierarchy.sources[self._placed.cell[placement]][0]

    def parent(self, placement: int) -> int:
        return self._whole(int(self._parent[placement]))

    def _whole(self, placement: int) -> int:
        """Return the placement itself, or for a chunk the placement of the cell that was cut up."""
        while self._is_chunk[placement]:
            placement = int(self._parent[placement])
        return placement

    def frame(self, placement: int) -> Frame:
        placed = self._placed
        matrix = self._hierarchy.matrix(placed, placement)
        return Frame(*matrix, int(placed.x[placement]), int(placed.y[placement]))

    def alike(self, placement: int) -> list[int]:
        """Return all placements of the same cell, with this one first."""
        found = self._by_name[self._name[placement]]
        return [placement, *found[found != placement].tolist()]

    def onto(self, placement: int, other: int) -> Frame:
        """Return the frame that takes a place in one placement of a cell to the same place in
        another.
        """
        return self.frame(placement).inverse().within(self.frame(other))

    def drawing(self, layer: GdsLayer, box: Box) -> list[int]:
        """Return the placements whose own shapes on a layer reach into a box."""
        hierarchy, near = self._hierarchy, np.flatnonzero(bx.meets(self._boxes, box))
        above, shapes = hierarchy.shapes_by_placement(
            self._placed.take(near), hierarchy.layers[layer]
        )
        found = near[above[overlapping(shapes, Shapes(bx.column(box)))[0]]]
        return sorted(set(map(self._whole, found.tolist())))

    def own_shapes(self, placement: int, layer: GdsLayer) -> Boxes:
        """Return the rectangles that a placement draws itself on a layer."""
        hierarchy = self._hierarchy
        shapes = hierarchy.shapes(self._placed.take(np.array([placement])), hierarchy.layers[layer])
        return shapes.boxes[:, ~shapes.slanted]

    def holding(self, placements: Iterable[int]) -> int:
        """Return the lowest placement that holds all of these."""
        left = set(placements) or {TOP}
        while len(left) > 1:
            left.remove(lowest := max(left))
            left.add(self.parent(lowest))
        return left.pop()

    def weight(self, placement: int) -> int:
        """Return how many shapes a placement holds."""
        return int(self._hierarchy.weight[self._placed.cell[placement]])

    def alone(self, placement: int) -> Hierarchy:
        """Return a flat top cell with the shapes of this placement only, where they lie."""
        inside: Bools = np.arange(len(self._parent)) == placement
        while (more := inside[self._parent] & ~inside).any():
            inside |= more
        placed, hierarchy = self._placed.take(inside), self._hierarchy
        layers = hierarchy.layers.values()
        return flat_cell(hierarchy, [(index, hierarchy.shapes(placed, index)) for index in layers])


def flat_cell(like: Hierarchy, parts: Sequence[tuple[int, Shapes]]) -> Hierarchy:
    """Return a top cell of these shapes.

    Each comes with the index that its layer has in `like`.
    """
    layer = np.repeat([index for index, _ in parts], [shapes.size for _, shapes in parts])
    return like.flat(concatenate([shapes for _, shapes in parts]), layer)
