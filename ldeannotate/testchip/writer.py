"""Collecting boxes and labels on a deck's layers, and writing them as GDSII. Units are microns."""

import datetime
import tempfile
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from math import ceil
from pathlib import Path

import gdstk

from ..base.units import MICRON
from ..deck.drawing_rules import CoverRules, DrawingRules
from ..deck.layers import GdsLayer, gds_layer

Rectangle = tuple[float, float, float, float]
EPSILON = 1e-6
"""Lengths that differ by less than this are equal."""


def microns(metres: float) -> float:
    return round(metres / MICRON, 6)


def on_grid(length: float, grid: float) -> float:
    """Return the nearest multiple of the grid."""
    return round(round(length / grid) * grid, 6)


def up_to_grid(length: float, grid: float) -> float:
    """Return the least multiple of the grid that is not below the length."""
    return round(ceil(length / grid - EPSILON) * grid, 6)


class LayoutWriter:
    """The shapes of one cell."""

    def __init__(self, rules: DrawingRules[float]) -> None:
        self.rules = rules
        self.boxes: defaultdict[str, list[Rectangle]] = defaultdict(list)
        self.labels: list[tuple[str, str, float, float]] = []
        self._lanes: defaultdict[tuple[CoverRules[float], float, float], list[tuple[float, float]]]
        self._lanes = defaultdict(list)

    def snapped(self, length: float) -> float:
        return on_grid(length, self.rules.grid)

    def box(self, layer: str, x0: float, y0: float, x1: float, y1: float) -> None:
        self.boxes[layer].append((x0, y0, x1, y1))

    def square(self, layer: str, x: float, y: float, side: float) -> None:
        self.box(layer, x - side / 2, y - side / 2, x + side / 2, y + side / 2)

    def label(self, net: str, conductor: str, x: float, y: float) -> None:
        self.labels.append((net, conductor, x, y))

    def cover(
        self, covers: Iterable[CoverRules[float]], x0: float, y0: float, x1: float, y1: float
    ) -> None:
        """Enclose a box in implants or markers. Those at one height merge where they come near."""
        for cover in covers:
            self._lanes[cover, round(y0, 6), round(y1, 6)].append((x0, x1))

    def _covers(self) -> Iterator[tuple[str, Rectangle]]:
        for (cover, y0, y1), spans in self._lanes.items():
            low, high = self._enclosed(cover, y0, y1)
            for left, right in _merged([self._enclosed(cover, *s) for s in spans], cover.spacing):
                yield cover.layer.name, (left, low, right, high)

    def _enclosed(self, cover: CoverRules[float], start: float, end: float) -> tuple[float, float]:
        margin = max(cover.enclosure, up_to_grid((cover.width - end + start) / 2, self.rules.grid))
        return start - margin, end + margin

    def shapes(self) -> Iterator[tuple[str, Rectangle]]:
        """Yield every box with the name of its layer."""
        yield from ((layer, box) for layer, boxes in self.boxes.items() for box in boxes)
        yield from self._covers()

    def bounds(self) -> Rectangle:
        x0, y0, x1, y1 = zip(*(box for _, box in self.shapes()), strict=True)
        return min(x0), min(y0), max(x1), max(y1)

    def insert(self, other: "LayoutWriter", x: float, y: float) -> None:
        """Copy another writer's boxes, with its origin at this place."""
        for layer, (x0, y0, x1, y1) in other.shapes():
            self.box(layer, x + x0, y + y0, x + x1, y + y1)

    def cell(self, name: str) -> gdstk.Cell:
        cell = gdstk.Cell(name)
        layers: dict[str, GdsLayer] = {}
        for layer, (x0, y0, x1, y1) in self.shapes():
            if layer not in layers:
                layers[layer] = self.rules.layer(layer).gds
            cell.add(gdstk.rectangle((x0, y0), (x1, y1), *layers[layer]))
        for net, conductor, x, y in self.labels:
            for text in self.rules.deck.stack.labels.get(conductor, ())[:1]:
                number, texttype = gds_layer(text) or (0, 0)
                cell.add(gdstk.Label(net, (x, y), layer=number, texttype=texttype))
        return cell


def gds_bytes(
    name: str, top: LayoutWriter, placed: Mapping[str, tuple[LayoutWriter, float]] | None = None
) -> bytes:
    """Return a file whose top cell also holds the `placed` cells, each at its own y."""
    library, cell = gdstk.Library(name), top.cell(name)
    library.add(cell)
    for child_name, (writer, y) in (placed or {}).items():
        library.add(child := writer.cell(child_name))
        cell.add(gdstk.Reference(child, (0, y)))
    with tempfile.TemporaryDirectory() as scratch:
        library.write_gds(path := Path(scratch, "layout"), timestamp=datetime.datetime(2000, 1, 1))
        return path.read_bytes()


def _merged(spans: Sequence[tuple[float, float]], space: float) -> list[tuple[float, float]]:
    """Join the spans that are less than `space` apart.

    >>> _merged([(5, 6), (0, 1), (1.5, 2)], space=1)
    [(0, 2), (5, 6)]
    """
    merged: list[tuple[float, float]] = []
    for start, end in sorted(spans):
        if merged and start - merged[-1][1] < space - EPSILON:
            merged[-1] = merged[-1][0], max(merged[-1][1], end)
        else:
            merged.append((start, end))
    return merged
