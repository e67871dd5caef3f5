"""One design as the fixes see it, with what they all look up."""

import math
from functools import cached_property

import numpy as np

from ..base.arrays import Ints, Members, compact, components, mix
from ..deck.drawing_rules import in_units
from ..extract.run import Effort, extract
from ..extract.stitch import Extraction, Nets
from ..extract.tile import halo
from ..extract.workers import Job
from ..geometry import boxes as bx
from ..geometry.boxes import Box, Boxes
from ..layout.hierarchy import Hierarchy
from ..layout.window import Window
from ..signoff.hints import Dummy, Rectangle
from ..signoff.subject import Subject
from .cells import CellTree
from .frames import Frame
from .layers import FixLayers

FURTHEST = 10.0
"""Microns. No edge is moved further."""
_STEP = 0.01
"""Microns. Edges move by multiples of this, or of the grid where that is coarser."""
_WINDOW_WORK, _EXTRACTION_WORK, _GATE_WORK = 1_500, 5_000, 20
"""The work that each of these counts as, where reading one shape counts as 1."""


class BoxIndex:
    """Finds boxes again by their corners."""

    def __init__(self, boxes: Boxes) -> None:
        keys = mix(*boxes)
        self._order = np.append(np.argsort(keys), -1)
        self._keys = np.append(keys[self._order[:-1]], np.uint64(0))

    def find(self, boxes: Boxes) -> Ints:
        """Return the index of each box, or -1 if it is not there."""
        keys = mix(*boxes)
        at = np.searchsorted(self._keys[:-1], keys)
        return np.where(self._keys[at] == keys, self._order[at], -1)


class Site:
    def __init__(self, subject: Subject, given_dummies: list[Dummy] | None = None) -> None:
        self.given_dummies = [] if given_dummies is None else given_dummies
        """The dummies of the fixes that have been given. No other dummy may take their names."""
        self.subject, self.design = subject, subject.design
        self.layout, self.deck, self.pairs = (
            self.design.layout,
            self.design.deck,
            subject.match.pairs,
        )
        self.unit = self.layout.unit
        self.rules = rules = in_units(self.deck, self.unit)
        self.layers = FixLayers(rules)
        self.step = rules.grid * max(math.ceil(self.length(_STEP) / rules.grid), 1)
        strictest = rules.under(*rules.markers_with_rules())
        self.margin = strictest.well_spacing + strictest.well_enclosure + strictest.spacing
        """How far from an edge a shape can still be in its way."""
        self.checked_room: dict[object, tuple[int, str, tuple[float, ...]]] = {}
        """For each move that failed the rule check, the room that it has and the obstacle."""
        self.reach = halo(self.deck, self.unit)[1]
        """How far beyond its diffusion a gate's measurements look."""
        self.furthest = self.length(FURTHEST)
        self.work = 0
        """A count of all that was read and measured. Unlike a time, it is the same in every run."""

    def length(self, microns: float) -> int:
        return round(microns / self.unit)

    def microns(self, length: float) -> float:
        return round(float(length) * self.unit, 6) + 0.0

    def rectangle(self, box: Box) -> Rectangle:
        x0, y0, x1, y1 = map(self.microns, box)
        return x0, y0, x1, y1

    def snapped(self, length: float) -> int:
        """Return a length rounded down to the grid."""
        return int(length // self.rules.grid) * self.rules.grid

    def gate_box(self, gate: int) -> Box:
        return bx.bounds(self.layout.boxes[:, gate, None])

    @property
    def nets(self) -> Nets:
        assert self.layout.nets, "a matched design has them"
        return self.layout.nets

    @cached_property
    def cells(self) -> CellTree:
        return CellTree(self.design.hierarchy)

    @cached_property
    def gates(self) -> BoxIndex:
        return BoxIndex(self.layout.boxes)

    def counterparts(self, gates: Ints, onto: Frame) -> Ints:
        """Return the gates that lie where a frame takes these, or -1 where there is none."""
        return self.gates.find(onto.boxes(self.layout.boxes[:, gates]))

    @cached_property
    def fingers(self) -> Members:
        """By gate, its rows of the match's pairs."""
        return Members(self.pairs.gate, self.layout.size)

    @cached_property
    def spans(self) -> Boxes:
        """By gate, the box from one end of its diffusion to the other."""
        spans, axis = self.layout.boxes.copy(), self.layout.column("upright").astype(int)
        each = np.arange(self.layout.size)
        spans[axis, each] -= np.ceil(self.layout.column("sa") / self.unit).astype(np.int64)
        spans[axis + 2, each] += np.ceil(self.layout.column("sb") / self.unit).astype(np.int64)
        return spans

    def seeing(self, boxes: Boxes) -> Ints:
        """Return the gates whose measurements a change within these boxes can reach."""
        around = bx.grown(boxes, self.reach)
        near = np.flatnonzero(bx.meets(self.spans, bx.bounds(around)))
        return near[compact(bx.overlaps(self.spans[:, near], around)[0], len(near))[1]]

    def clusters(self, gates: Ints, margin: int) -> list[Ints]:
        """Return these gates in sets that lie close together, as indices into `gates`."""
        boxes = bx.grown(self.spans[:, gates], margin)
        piece, roots = compact(components(len(gates), *bx.contacts_within(boxes)), len(gates))
        members = Members(piece, len(roots))
        return [members[index] for index in range(len(roots))]

    def window(self, box: Box) -> Window:
        self.work += _WINDOW_WORK
        return Window(self.design.hierarchy, self.deck, box)

    def extract(self, cell: Hierarchy, with_nets: bool = False) -> Extraction:
        (found,) = extract(Job([cell], self.deck, with_nets), Effort(jobs=1))
        self.work += _EXTRACTION_WORK + int(cell.weight[cell.top]) + _GATE_WORK * found.size
        return found
