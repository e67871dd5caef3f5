"""A block among the cells that place it: where it lies, and what lies beside it."""

import copy
import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import gdstk
import numpy as np

from ..base.arrays import Floats
from ..deck.layers import GdsLayer
from ..geometry import boxes as bx
from ..geometry.boxes import Box, Boxes
from ..geometry.shapes import Shapes, from_rings, overlapping
from .cells import IDENTITY, CellReader, Matrix, compose, transformed
from .file import LayoutFile


class Placement(NamedTuple):
    """A transform that takes a point p of a cell to `matrix` p + (x, y), in database units."""

    x: float
    y: float
    matrix: Matrix
    parent: str = ""
    """The cell that holds the reference."""

    @property
    def magnification(self) -> float:
        return round(math.hypot(self.matrix[0], self.matrix[2]), 9)

    @property
    def degrees(self) -> float:
        return round(math.degrees(math.atan2(self.matrix[2], self.matrix[0])), 6) % 360

    @property
    def mirrored(self) -> bool:
        """About the x axis, before it is turned, as in GDSII."""
        a, b, c, d = self.matrix
        return a * d < b * c

    def apply(self, points: Floats) -> Floats:
        return transformed(points, self.matrix) + np.array([self.x, self.y])

    def inverse(self) -> "Placement":
        a, b, c, d = self.matrix
        size = a * d - b * c
        matrix = compose(IDENTITY, (d / size, -b / size, -c / size, a / size))
        x, y = transformed(np.array([[-self.x, -self.y]]), matrix)[0].tolist()
        return Placement(x, y, matrix)


class BlockPlacements(NamedTuple):
    """All placements of a block in one cell, from left to right and then from bottom to top."""

    origins: Floats
    kinds: list[tuple[Matrix, str]]
    kind: Floats

    @property
    def size(self) -> int:
        return len(self.origins)

    def one(self, index: int) -> Placement:
        x, y = self.origins[index].tolist()
        return Placement(x, y, *self.kinds[int(self.kind[index])])


class Surroundings:
    """The cells above one block. No shape is read before it is known to lie near the block."""

    def __init__(self, reader: CellReader, block: str) -> None:
        self.reader, self.block, self._cells = reader, block, reader.file.cells
        parents: dict[str, set[str]] = {}
        for name, cell in self._cells.items():
            for reference in cell.references:
                parents.setdefault(reference.cell_name, set()).add(name)
        self.above: set[str] = set()
        """The cells that hold the block, at any depth."""
        level = {block}
        while level := {each for name in level for each in parents.get(name, ())} - self.above:
            self.above |= level
        self.tops = sorted(self.above - parents.keys())
        self._found: dict[str, dict[tuple[Matrix, str], Floats]] = {}
        self._corners: dict[str, Floats] = {}

    def placements(self, outer: str) -> BlockPlacements:
        """Find the placements of a block. Two that coincide count as one."""
        self.reader.size(outer)
        groups = self._origins(outer)
        kinds = sorted(groups)
        rows = [np.insert(groups[key], 2, index, axis=1) for index, key in enumerate(kinds)]
        table = np.unique(np.concatenate([np.empty((0, 3)), *rows]).round(6) + 0.0, axis=0)
        return BlockPlacements(table[:, :2], kinds, table[:, 2])

    def _origins(self, name: str) -> dict[tuple[Matrix, str], Floats]:
        if name not in self._found:
            parts: dict[tuple[Matrix, str], list[Floats]] = {}
            for (child, matrix), origins in self.reader.placements(name).items():
                if child == self.block:
                    parts.setdefault((matrix, name), []).append(origins)
                elif child in self.above:
                    for (inner, parent), inside in self._origins(child).items():
                        points = origins[:, None] + transformed(inside, matrix)
                        key = compose(matrix, inner), parent
                        parts.setdefault(key, []).append(points.reshape(-1, 2))
            self._found[name] = {key: np.concatenate(each) for key, each in parts.items()}
        return self._found[name]

    def corners(self, name: str) -> Floats:
        """Return the corners of a cell's bounds, or NaN for an empty cell."""
        if name not in self._corners:
            (x0, y0), (x1, y1) = self._cells[name].bounding_box() or np.full((2, 2), np.nan)
            self._corners[name] = np.array([[x0, y0], [x0, y1], [x1, y0], [x1, y1]])
        return self._corners[name]

    def has_neighbour(self, outer: str, at: Placement, reach: Mapping[GdsLayer, Boxes]) -> bool:
        """Tell whether a shape that is not the block's lies in the boxes given for its layer.

        The boxes are in the block's own frame.
        """
        region = bx.bounds(np.hstack(list(reach.values())))
        for name, placement in self._near(outer, at.inverse(), region):
            for (layer, datatype), boxes in reach.items():
                polygons = self._cells[name].get_polygons(depth=0, layer=layer, datatype=datatype)
                if rings := [points for each in polygons if len(points := each.points) > 2]:
                    x, y = np.rint(placement.apply(np.concatenate(rings))).astype(np.int64).T
                    shapes, _ = from_rings(x, y, np.array([len(ring) for ring in rings]))
                    if len(overlapping(shapes, Shapes(boxes))[0]):
                        return True
        return False

    def _near(self, name: str, at: Placement, region: Box) -> Iterator[tuple[str, Placement]]:
        """Yield a cell, and those in it that reach into a region, in the block's frame."""
        if name == self.block and np.allclose([at.x, at.y, *at.matrix], [0, 0, *IDENTITY], 0, 1e-3):
            return
        yield name, at
        for (child, inner), origins in self.reader.placements(name).items():
            matrix, origins = compose(at.matrix, inner), at.apply(origins)
            corners = transformed(self.corners(child), matrix)
            low, high = origins + corners.min(axis=0), origins + corners.max(axis=0)
            for x, y in origins[((low < region[2:]) & (high > region[:2])).all(axis=1)].tolist():
                yield from self._near(child, Placement(x, y, matrix), region)


def seen_from(file: LayoutFile, outer: str, at: Placement, name: str) -> LayoutFile:
    """Return the file with one more cell: `outer`, moved so that a block in it lies in its own
    frame.
    """
    back, view = at.inverse(), copy.copy(file)
    reference = gdstk.Reference(
        file.cells[outer], (back.x, back.y), math.radians(back.degrees), 1, back.mirrored
    )
    view.cells = file.cells | {name: gdstk.Cell(name).add(reference)}
    return view
