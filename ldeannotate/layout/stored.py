"""The cells under a top, each stored once if it can be turned without changing how it rounds."""

import numpy as np

from ..base.arrays import Floats, Ints
from ..geometry import turns
from .cells import IDENTITY, CellReader, Matrix, Rings, compose, join_rings, transformed


class StoredCells:
    """The cells that the top uses, each with the transform that it must be stored with.

    A cell's number is higher than those of the cells that it places.
    """

    def __init__(self, reader: CellReader) -> None:
        self.reader = reader
        self.rings: list[Rings] = []
        self.placements: list[Ints] = [np.empty((5, 0), np.int64)]
        """Rows parent, child, x, y and turn."""
        self.known: dict[tuple[str, Matrix], int] = {}
        self._exact: dict[str, bool] = {}

    def add(self, name: str, matrix: Matrix) -> int:
        if (name, matrix) in self.known:
            return self.known[name, matrix]
        own, placed = [self._own(name, matrix)], []
        for (child, inner), origins in self.reader.placements(name).items():
            whole, origins = compose(matrix, inner), transformed(origins, matrix)
            if not (all(map(float.is_integer, whole)) and _on_grid(origins)):
                # Rounding once, at the end, keeps shapes that abut together.
                own.append(self._flat(child, whole, origins))
            elif whole in turns.MATRICES and self._turns_exactly(child):
                placed.append((self.add(child, IDENTITY), origins, turns.MATRICES.index(whole)))
            else:
                placed.append((self.add(child, whole), origins, 0))
        index = self.known[name, matrix] = len(self.rings)
        self.rings.append(join_rings(own))
        for cell, origins, turn in placed:
            rows = np.tile([[index], [cell], [0], [0], [turn]], len(origins))
            rows[2:4] = np.rint(origins.T)
            self.placements.append(rows)
        return index

    def _turns_exactly(self, name: str) -> bool:
        """Tell whether a cell rounds to the grid alike before a turn and after it.

        The edges of a path of odd width do not: halves always around upward.
        """
        if name not in self._exact:
            points = self.reader.rings(name).points
            self._exact[name] = not (points - np.floor(points) == 0.5).any() and all(
                inner in turns.MATRICES and _on_grid(origins) and self._turns_exactly(child)
                for (child, inner), origins in self.reader.placements(name).items()
            )
        return self._exact[name]

    def _own(self, name: str, matrix: Matrix) -> Rings:
        rings = self.reader.rings(name)
        return rings._replace(points=transformed(rings.points, matrix))

    def _flat(self, name: str, matrix: Matrix, origins: Floats) -> Rings:
        parts = [self._own(name, matrix)]
        for (child, inner), inside in self.reader.placements(name).items():
            parts.append(self._flat(child, compose(matrix, inner), transformed(inside, matrix)))
        return join_rings(parts).repeated(origins)


def _on_grid(points: Floats) -> bool:
    return bool(np.abs(points - np.rint(points)).max() < 1e-3)
