"""One cell's polygons and placements as arrays, counted before anything is expanded."""

import math
from collections.abc import Sequence
from itertools import compress, repeat
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import Floats, Ints, expand
from ..base.errors import InputError
from ..base.limits import Limits
from ..deck.layers import drawn_layers
from ..deck.schema import Deck
from .file import LayoutFile

Matrix = tuple[float, float, float, float]
IDENTITY: Matrix = (1.0, 0.0, 0.0, 1.0)
_MAX_DEPTH = 200
_POINT_BYTES = 16
_LABEL_SHAPES = 100
"""What each repetition of a label counts as, for it takes the memory and time of that many."""


class Rings(NamedTuple):
    """Polygons with their points laid end to end."""

    points: Floats
    counts: Ints
    layer: Ints

    def repeated(self, offsets: Floats) -> "Rings":
        points = (self.points[None] + offsets[:, None]).reshape(-1, 2)
        return Rings(points, np.tile(self.counts, len(offsets)), np.tile(self.layer, len(offsets)))

    def take(self, index: Ints) -> "Rings":
        _, point = expand((np.cumsum(self.counts) - self.counts)[index], self.counts[index])
        return Rings(self.points[point], self.counts[index], self.layer[index])


NO_RINGS = Rings(np.empty((0, 2)), np.empty(0, np.int64), np.empty(0, np.int64))


def join_rings(parts: Sequence[Rings]) -> Rings:
    if len(parts) == 1:
        return parts[0]
    return Rings(*map(np.concatenate, zip(NO_RINGS, *parts, strict=True)))


def copies(item: Any) -> int:
    """Count how often a shape, label or placement is repeated. gdstk's own product may overflow."""
    repetition = item.repetition
    return repetition.columns * repetition.rows if repetition.columns else repetition.size or 1


class CellReader:
    """A reader that takes each cell once, and keeps only the layers that the deck names."""

    def __init__(self, file: LayoutFile, deck: Deck, limits: Limits) -> None:
        self.file, self.deck, self.limits = file, deck, limits
        names = {name for _, name in deck.layer_uses()} | deck.cover_names()
        layers = sorted({layer for name in names for layer in drawn_layers(name, deck.layers)})
        self.layers = {layer: index for index, layer in enumerate(layers)}
        self._sizes: dict[str, int] = {}
        self._rings: dict[str, Rings] = {}
        self._placements: dict[str, dict[tuple[str, Matrix], Floats]] = {}

    def size(self, name: str, above: tuple[str, ...] = ()) -> int:
        """Count the shapes and placements under a cell.

        Refuse missing cells, circles and huge counts.
        """
        if name in self._sizes:
            return self._sizes[name]
        where = f"{self.file.name}: cell '{name}'"
        if name in above:
            circle = " → ".join((*above[above.index(name) :], name))
            raise InputError(f"{where} contains itself ({circle}); remove one of these placements")
        if len(above) > _MAX_DEPTH:
            raise InputError(f"{where} is nested more than {_MAX_DEPTH} cells deep; flatten it")
        if name not in self.file.cells:
            raise InputError(
                f"{where} is placed in '{above[-1]}' but is not in the file; "
                "export the layout with all its subcells"
            )
        if name in self.file.repeated:
            raise InputError(f"{where} is defined twice, differently; rename or remove one")
        cell, path = self.file.cells[name], (*above, name)
        shapes = cell.polygons + cell.paths
        total = len(shapes)
        if self.file.is_oasis:
            total = sum(map(copies, shapes))
            total += sum(_LABEL_SHAPES * (copies(label) - 1) for label in cell.labels)
        for reference in cell.references:
            total += copies(reference) * (1 + self.size(reference.cell_name, path))
        if total > self.limits.max_shapes:
            raise InputError(
                f"{where} expands to {total:,} shapes and placements, more than "
                f"{self.limits.max_shapes:,}; choose a smaller --top or raise --max-shapes"
            )
        self._sizes[name] = total
        return total

    def rings(self, name: str) -> Rings:
        if name not in self._rings:
            cell = self.file.cells[name]
            polygons = cell.polygons
            for path in cell.paths:
                if (path.layers[0], path.datatypes[0]) in self.layers:
                    polygons += path.to_polygons()
            self._rings[name] = self._read_rings(polygons)
        return self._rings[name]

    def _read_rings(self, polygons: list[Any]) -> Rings:
        drawn_on = map(attrgetter("layer", "datatype"), polygons)
        layer = np.fromiter(map(self.layers.get, drawn_on, repeat(-1)), np.int64, len(polygons))
        kept = layer >= 0
        polygons = list(compress(polygons, kept.tolist()))
        # Many small arrays are joined faster as bytes.
        points = [polygon.points.tobytes() for polygon in polygons]
        counts = np.fromiter(map(len, points), np.int64, len(points)) // _POINT_BYTES
        rings = Rings(np.frombuffer(b"".join(points)).reshape(-1, 2), counts, layer[kept])
        if self.file.is_oasis:
            starts = np.cumsum(counts) - counts
            copies = [
                Rings(
                    rings.points[start : start + count], counts[i : i + 1], rings.layer[i : i + 1]
                ).repeated(polygon.repetition.get_offsets()[1:])
                for i, (polygon, start, count) in enumerate(
                    zip(polygons, starts, counts, strict=True)
                )
                if polygon.repetition.size > 1
            ]
            rings = join_rings([rings, *copies])
        return rings if (rings.counts > 3).all() else rings.take(np.flatnonzero(rings.counts > 2))

    def placements(self, name: str) -> dict[tuple[str, Matrix], Floats]:
        """Return the origins at which each child is placed with each linear transform."""
        if name not in self._placements:
            origins: dict[tuple[str, float, float, bool], tuple[list[Any], list[Floats]]] = {}
            for ref in self.file.cells[name].references:
                key = ref.cell_name, ref.rotation, ref.magnification, ref.x_reflection
                single, arrayed = origins.setdefault(key, ([], []))
                if ref.repetition.size:
                    arrayed.append(ref.repetition.get_offsets() + ref.origin)
                else:
                    single.append(ref.origin)
            found = self._placements[name] = {}
            for (child, *transform), (single, arrayed) in origins.items():
                if not (abs(transform[0]) < 1e9 and 0 < abs(transform[1]) < 1e6):
                    raise InputError(
                        f"{self.file.name}: cell '{name}' places '{child}' with an impossible "
                        "angle or magnification; the file is damaged, so export it again"
                    )
                placed = child, _matrix(*transform)
                earlier = found.get(placed, NO_RINGS.points)
                found[placed] = np.concatenate([earlier, np.reshape(single, (-1, 2)), *arrayed])
        return self._placements[name]


def _matrix(rotation: float, magnification: float, mirrored: float) -> Matrix:
    cos, sin = magnification * math.cos(rotation), magnification * math.sin(rotation)
    flip = -1 if mirrored else 1
    return _tidy(cos, -sin * flip, sin, cos * flip)


def compose(outer: Matrix, inner: Matrix) -> Matrix:
    (a, b, c, d), (e, f, g, h) = outer, inner
    return _tidy(a * e + b * g, a * f + b * h, c * e + d * g, c * f + d * h)


def _tidy(a: float, b: float, c: float, d: float) -> Matrix:
    return round(a, 12) + 0.0, round(b, 12) + 0.0, round(c, 12) + 0.0, round(d, 12) + 0.0


def transformed(points: Floats, matrix: Matrix) -> Floats:
    if matrix == IDENTITY:
        return points
    x, y = points.T
    return np.column_stack([matrix[0] * x + matrix[1] * y, matrix[2] * x + matrix[3] * y])
