"""A top cell as tables in which every placement is one of eight turns and a shift.

A cell is stored once, however often and whichever way it is placed. Crowded cells are split into
compact chunks, which makes the hierarchy its own spatial index.
"""

import copy
import math
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..base.arrays import NO_INTS, Bools, Ints, classify, distinct, expand, sort_order
from ..deck.schema import Deck
from ..geometry import boxes as bx
from ..geometry import turns
from ..geometry.boxes import Box, Boxes
from ..geometry.shapes import Shapes, from_rings
from .cells import IDENTITY, CellReader, Matrix, compose, join_rings, transformed
from .labels import Label, LabelReader
from .stored import StoredCells
from .wiring import WiringLayers, thinned

BLOCK_SHAPES = 1000
"""A lighter cell holds too few transistors to be matched as a block."""
_THINNED_FROM = 10_000
"""Shapes that repeat others. Thinning cuts that are placed once costs more than it saves."""
_CHUNK_SHAPES = 1024
_CHUNK_PLACEMENTS = 32


class Placements(NamedTuple):
    cell: Ints
    x: Ints
    y: Ints
    turn: Ints

    @classmethod
    def alone(cls, cell: int) -> "Placements":
        """Place a cell in its own frame."""
        return cls(np.array([cell]), *np.zeros((3, 1), np.int64))

    def take(self, index: Ints | Bools) -> "Placements":
        return Placements._make(column[index] for column in self)

    @property
    def shift(self) -> Boxes:
        return np.stack([self.x, self.y, self.x, self.y])

    def outward(self, boxes: Boxes) -> Boxes:
        """Move boxes from the placed cells' own frames to where those cells are placed."""
        return turns.boxes(boxes, self.turn) + self.shift

    def inward(self, boxes: Boxes) -> Boxes:
        """Move boxes back into the placed cells' own frames."""
        return turns.boxes(boxes - self.shift, turns.BACK[self.turn])


class Hierarchy:
    """The shapes under one top cell, by cell and layer."""

    def __init__(self, reader: CellReader, labels: LabelReader, top: str) -> None:
        reader.size(top)
        self.name, self.unit, self.layers = top, reader.file.unit, reader.layers
        self.file_name = reader.file.name
        self.labels: list[Label] = labels.labels(top)
        stored = StoredCells(reader)
        self.top = stored.add(top, IDENTITY)
        rings = join_rings(stored.rings)
        x, y = (np.floor(column + 0.5).astype(np.int64) for column in rings.points.T)
        shapes, ring = from_rings(x, y, rings.counts)
        cells = len(stored.rings)
        owner = np.repeat(np.arange(cells), [len(own.counts) for own in stored.rings])[ring]
        self.sources = list(stored.known)
        """By cell: its name in the file, and any transform that its shapes are stored with.

        A chunk has its parent's.
        """
        layer = rings.layer[ring]
        numbers = distinct(layer)
        self.drawn = {each for each, number in self.layers.items() if number in numbers}
        """The layers that have any shape."""
        self._index(shapes, layer, owner, np.hstack(stored.placements), reader.deck)
        self.inner_labels = list(self._label_blocks(labels))
        """The labels of each repeated block, with its cell, where it is first placed."""

    @property
    def all_labels(self) -> list[Label]:
        return [*self.labels, *(label for _, label in self.inner_labels)]

    def _label_blocks(self, reader: LabelReader) -> Iterator[tuple[int, Label]]:
        level, seen = self.root, self.weight < BLOCK_SHAPES
        while len(level.cell) and not seen[self.top]:
            _, level = self.children(level)
            level = level.take(~seen[level.cell])
            level = level.take(np.sort(classify(level.cell)[1]))
            seen[level.cell] = True
            for index, cell in enumerate(level.cell.tolist()):
                if cell < self.named_cells and self.counts[cell] > 1:
                    own = reader.labels(self.sources[cell][0])
                    points = np.reshape([label[2:] for label in own], (-1, 2))
                    points = np.rint(transformed(points, self.matrix(level, index))).astype(int)
                    for label, (x, y) in zip(own, points + level.shift[:2, index], strict=True):
                        yield cell, label._replace(x=int(x), y=int(y))

    def flat(self, shapes: Shapes, layer: Ints) -> "Hierarchy":
        """Return another top cell with the same unit and layers, which holds just these shapes."""
        other = Hierarchy.__new__(Hierarchy)
        other.name, other.unit, other.layers = self.name, self.unit, self.layers
        other.labels, other.top, other.sources = [], 0, [(self.name, IDENTITY)]
        other.inner_labels, other.drawn = [], set(self.layers)
        other._index(shapes, layer, np.zeros(shapes.size, np.int64), np.empty((5, 0), np.int64))
        return other

    def only(self, layers: Iterable[int]) -> "Hierarchy":
        """Return the same cells, with their shapes on all other layers hidden."""
        other, shown = copy.copy(self), list(layers)
        other._shape_counts = np.zeros_like(self._shape_counts)
        other._shape_counts[shown] = self._shape_counts[shown]
        other.own_weight, other.bounds = other._shape_counts.sum(axis=0), self.bounds_on(shown)
        return other

    def _index(
        self, shapes: Shapes, layer: Ints, owner: Ints, placements: Ints, deck: Deck | None = None
    ) -> None:
        """Build the tables. `placements` has the rows parent, child, x, y and turn.

        With a `deck`, cuts that join nothing more than others do are left out.
        """
        cells = len(self.sources)
        parent, *placed = placements
        children = Placements(*placed)
        self.own_bounds = bx.group_bounds(owner, shapes.boxes, cells)
        self._sum_up(np.bincount(owner, minlength=cells), parent, children)
        filled = self.weight[children.cell] > 0
        parent, children = parent[filled], children.take(filled)
        if deck and self.weight[self.top] - shapes.size >= _THINNED_FROM:
            plates = {
                self.layers[each]: {self.layers[metal] for metal in metals}
                for each, metals in WiringLayers(deck, self.drawn).plates().items()
            }
            boxes = self.boxes(children)
            own, kept = thinned(plates, shapes, layer, owner, (parent, children.cell, boxes))
            shapes, layer, owner = shapes.take(own), layer[own], owner[own]
            parent, children = parent[kept], children.take(kept)
        chunked = _chunk(owner, shapes.boxes, _CHUNK_SHAPES, cells)
        chunked += _chunk(parent, self.boxes(children), _CHUNK_PLACEMENTS, cells + len(chunked))
        self.named_cells = cells
        """Cells from this number on are chunks."""
        self.sources += [self.sources[cell] for cell in chunked]
        links = np.zeros((4, len(chunked)), np.int64)
        links[0] = np.arange(cells, cells := cells + len(chunked))
        parent = np.concatenate([parent, np.array(chunked, np.int64)])
        children = Placements(*np.hstack([np.stack(children), links]))

        self.own_bounds = bx.group_bounds(owner, shapes.boxes, cells)
        self.own_weight = np.bincount(owner, minlength=cells)
        self._sum_up(self.own_weight, parent, children)
        slot = layer * cells + owner
        self._parents = np.sort(parent)
        self._shapes = shapes.take(sort_order(slot))
        counts = np.bincount(slot, minlength=cells * len(self.layers))
        self._shape_starts = (np.cumsum(counts) - counts).reshape(-1, cells)
        self._shape_counts = counts.reshape(-1, cells)
        self._children = children.take(sort_order(parent))
        self._child_counts = np.bincount(parent, minlength=cells)
        self._child_starts = np.cumsum(self._child_counts) - self._child_counts

    def _sum_up(self, own_weight: Ints, parent: Ints, children: Placements) -> None:
        """Work out each cell's bounds and number of shapes with its children placed, level by
        level.
        """
        self.bounds, self.weight = self.own_bounds, own_weight
        everyone, size = np.arange(len(own_weight)), len(own_weight)
        while len(parent):
            weight = own_weight + np.bincount(parent, self.weight[children.cell], size).astype(int)
            if np.array_equal(weight, self.weight):
                break
            boxes = np.hstack([self.own_bounds, self.boxes(children)])
            self.bounds = bx.group_bounds(np.concatenate([everyone, parent]), boxes, size)
            self.weight = weight

    @property
    def root(self) -> Placements:
        return Placements.alone(self.top)

    def matrix(self, placed: Placements, index: int) -> Matrix:
        """Return one placement's whole linear transform, from the cell as the file has it."""
        return compose(turns.MATRICES[placed.turn[index]], self.sources[placed.cell[index]][1])

    def boxes(self, placed: Placements) -> Boxes:
        return placed.outward(self.bounds.take(placed.cell, axis=1))

    def own_boxes(self, placed: Placements) -> Boxes:
        """Return the bounds of the placed cells' own shapes."""
        return placed.outward(self.own_bounds.take(placed.cell, axis=1))

    def bounds_on(self, layers: Iterable[int]) -> Boxes:
        """Return each cell's bounds on these layers, children included.

        They are inside out if it has none.
        """
        size, chosen = len(self.weight), list(layers)
        slot, index = expand(self._shape_starts[chosen].ravel(), self._shape_counts[chosen].ravel())
        bounds = bx.group_bounds(slot % size, self._shapes.boxes.take(index, axis=1), size)
        changed = bounds[0] < bounds[2]
        while (moved := changed[self._children.cell]).any():
            below = self._children.take(moved)
            boxes = np.hstack([bounds, below.outward(bounds.take(below.cell, axis=1))])
            larger = bx.group_bounds(np.append(np.arange(size), self._parents[moved]), boxes, size)
            bounds, changed = larger, (larger != bounds).any(axis=0)
        return bounds

    @cached_property
    def counts(self) -> Ints:
        """How often each cell is placed under the top."""
        size = len(self.weight)
        level, total = np.bincount([self.top], minlength=size), np.zeros(size, np.int64)
        while level.any():
            total += level
            level = np.bincount(self._children.cell, level[self._parents], size).astype(np.int64)
        return total

    def repeats_blocks(self) -> bool:
        return bool(((self.counts > 1) & (self.weight >= BLOCK_SHAPES)).any())

    def light(self, weight: int) -> Bools:
        """Tell for each cell whether it is no chunk, and has fewer shapes than this."""
        return (self.weight < weight) & (np.arange(len(self.weight)) < self.named_cells)

    def open(self, box: Box | None, lightest: int = 0) -> tuple[Placements, Placements]:
        """Return the placements that reach into a box: those opened, and those left closed.

        Cells with fewer shapes than `lightest` are left closed.
        """
        return self.descend(self.root, self.light(lightest), box)

    def descend(
        self, level: Placements, shut: Bools, box: Box | None = None
    ) -> tuple[Placements, Placements]:
        """Open the hierarchy from any placements down. `shut` says which cells stay closed."""
        opened, closed = [np.empty((4, 0), np.int64)], [np.empty((4, 0), np.int64)]
        while len(level.cell):
            if box is not None:
                level = level.take(bx.meets(self.boxes(level), box))
            closed.append(np.stack(level.take(shut[level.cell])))
            level = level.take(~shut[level.cell])
            opened.append(np.stack(level))
            _, level = self.children(level)
        return Placements(*np.hstack(opened)), Placements(*np.hstack(closed))

    def children(self, placed: Placements) -> tuple[Ints, Placements]:
        """Return what these placements place in turn, and for each the index of its parent."""
        above, child = expand(self._child_starts[placed.cell], self._child_counts[placed.cell])
        cell, x, y, turn = self._children.take(child)
        if placed.turn.any():
            outer = placed.turn[above]
            (x, y), turn = turns.points(np.stack([x, y]), outer), turns.AFTER[outer, turn]
        return above, Placements(cell, x + placed.x[above], y + placed.y[above], turn)

    def layers_of(self, placed: Placements) -> list[int]:
        """Return the layers on which the placed cells have shapes of their own."""
        return np.flatnonzero(self._shape_counts[:, placed.cell].any(axis=1)).tolist()

    def shapes(self, placed: Placements, layer: int) -> Shapes:
        """Return the placed cells' own shapes on one layer."""
        return self.shapes_by_placement(placed, layer)[1]

    def shapes_by_placement(self, placed: Placements, layer: int) -> tuple[Ints, Shapes]:
        """Return the same shapes, with the index of the placement that each is from."""
        counts = self._shape_counts[layer][placed.cell]
        above, index = expand(self._shape_starts[layer][placed.cell], counts)
        turn = placed.turn.astype(np.int8)[above]
        return above, turns.moved(self._shapes.take(index), turn, placed.x[above], placed.y[above])


def _chunk(owner: Ints, boxes: Boxes, size: int, first: int) -> list[int]:
    """Move the items of crowded cells into new cells, in place. Returns each new cell's parent."""
    parents: list[int] = []
    for cell in np.flatnonzero(np.bincount(owner) > 4 * size).tolist() if len(owner) else NO_INTS:
        items = np.flatnonzero(owner == cell)
        x0, y0, x1, y1 = boxes.take(items, axis=1)
        area = float(x1.max() - x0.min()) * float(y1.max() - y0.min())
        side = max(math.sqrt(area * size / len(items)), 1.0)
        # Long wires get chunks of their own, or they would stretch every chunk.
        long = (x1 - x0 > 2 * side) + 2 * (y1 - y0 > 2 * side)
        stripe = ((x0 - x0.min()) / side).astype(np.int64) * 4 + long
        order = sort_order(y0 - y0.min())
        order = order[sort_order(stripe[order])]
        counts = np.bincount(stripe)
        pieces = -(-counts // size)
        place = np.arange(len(items)) - np.repeat(np.cumsum(counts) - counts, counts)
        chunk = np.repeat(np.cumsum(pieces) - pieces, counts) + place // size
        owner[items[order]] = first + len(parents) + chunk
        parents += [cell] * int(pieces.sum())
    return parents
