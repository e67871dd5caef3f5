"""Finding the gates in a window: their size, their sides, and the junctions beside them."""

import copy
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..base.arrays import Bools, Floats, Ints, classify, distinct, group_sum, least
from ..geometry import boxes as bx
from ..geometry import rays, shapes
from ..geometry.boxes import Boxes
from ..geometry.rays import Direction, Spans
from ..geometry.shapes import Region, Shapes
from .window import Window

SIDE_A, SIDE_B, END_1, END_2, NO_ROLE = range(5)
"""What a stretch of a gate's outline is: beside source or drain, or at an end of the width."""
_AXES = (rays.LEFT, rays.RIGHT, rays.DOWN, rays.UP)


class Border(NamedTuple):
    """Stretches of the gates' outlines. Spans are seen along their own outward normal."""

    gate: Ints
    normal: Ints
    """Index into the directions; the first four are left, right, down and up."""
    junction: Ints
    """The piece of source or drain beside it, or -1."""
    spans: Spans

    def take(self, index: Ints | Bools) -> "Border":
        return Border(
            self.gate[index], self.normal[index], self.junction[index], self.spans.take(index)
        )

    @property
    def length(self) -> Floats:
        return self.spans.t1 - self.spans.t0


class Gates:
    """The gates that touch a box. Lengths are in database units."""

    def __init__(self, window: Window, box: bx.Box) -> None:
        geometry = window.deck.geometry
        diffusion, poly = window.unmarked(geometry.diffusion), window.unmarked(geometry.poly)
        channels = shapes.merge(shapes.intersection(poly, diffusion))
        self.junctions = shapes.merge(shapes.difference(diffusion, channels.shapes))
        border, self.directions = _border(channels, self.junctions)
        beside = border.take(border.junction >= 0)
        self.junction_gate_width = group_sum(beside.junction, beside.length, self.junctions.pieces)

        boxes = bx.group_bounds(channels.piece, channels.shapes.boxes, channels.pieces)
        wanted = bx.meets(boxes, bx.grown_box(box, 1))
        is_gate = np.bincount(beside.gate, minlength=channels.pieces) > 0
        hidden = _under_resistors(window, channels)
        dropped = np.hstack([boxes[:, ~is_gate], hidden])
        self.dropped: Boxes = dropped[:, bx.meets(dropped, box)]
        """Poly over diffusion that is no gate."""
        extent = np.hstack([boxes, hidden, window.wholes()])
        self.extent = extent[:, bx.meets(extent, bx.grown_box(box, 1))]
        """Everything that may be a gate here, or decide on one; the window must hold all of it."""
        wanted &= is_gate
        self.region = shapes.select(channels, wanted)
        self.count = self.region.pieces
        self.boxes: Boxes = boxes[:, wanted]
        border = border.take(wanted[border.gate])
        self.border = border._replace(gate=(np.cumsum(wanted) - 1)[border.gate])
        self.area = group_sum(self.region.piece, self.region.shapes.areas(), self.count)
        size = self.boxes[2:] - self.boxes[:2]
        self.regular = np.abs(size[0] * size[1].astype(float) - self.area) < 0.01

        self.upright = self._flows_up()
        self.role = self._roles()
        self.terminals, self.terminal_width = self._terminals()
        shared = self._side_sums(self.border.length * (self.border.junction >= 0))
        mean = shared.sum(axis=0) / np.maximum((shared > 0).sum(axis=0), 1)
        self.w = np.where(self.regular, np.where(self.upright, size[0], size[1]), mean)
        self.l = self.area / self.w

    def with_junctions(self, junctions: Region) -> "Gates":
        """Return the same gates, with their sides found among other pieces of diffusion."""
        other = copy.copy(self)
        other.junctions = junctions
        other.border, other.directions = _border(self.region, junctions)
        other.role = other._roles()
        other.terminals, other.terminal_width = other._terminals()
        return other

    @cached_property
    def is_waffle(self) -> Bools:
        """Whether each gate branches, and so lies between more than two sources and drains."""
        gate, junction = self.border.gate, self.border.junction
        beside = ~self.regular[gate] & (junction >= 0)
        pairs = distinct(gate[beside] * self.junctions.pieces + junction[beside])
        return np.bincount(pairs // max(self.junctions.pieces, 1), minlength=self.count) > 2

    def _side_sums(self, values: Floats) -> Floats:
        slot = self.role * self.count + self.border.gate
        return group_sum(slot, values, 5 * self.count).reshape(5, -1)[:2]

    def _flows_up(self) -> Bools:
        """Tell whether the current runs in y. Junctions on opposite sides outweigh longer ones."""
        gate, normal, junction, _ = self.border
        nx, ny = np.array(self.directions)[normal].T
        length = self.border.length * (junction >= 0)
        left, right, down, up = (
            group_sum(gate, length * np.maximum(part, 0), self.count) for part in (-nx, nx, -ny, ny)
        )
        across_x, across_y = np.minimum(left, right), np.minimum(down, up)
        return np.where(
            abs(across_x - across_y) > 0.01, across_y > across_x, down + up > left + right + 0.01
        )

    def _roles(self) -> Ints:
        gate, normal = self.border.gate, self.border.normal
        role = np.where(self.upright[gate], normal ^ 2, normal)
        odd = np.flatnonzero(~self.regular[gate])
        if len(odd):
            role[odd] = _irregular_roles(self.border.take(odd), self.directions, self.upright)
        return role

    def _terminals(self) -> tuple[Ints, Floats]:
        """Return the junction that shares most edge with each side, or -1, and that length."""
        beside = np.flatnonzero((self.border.junction >= 0) & (self.role <= SIDE_B))
        slot = self.role[beside] * self.count + self.border.gate[beside]
        junction = self.border.junction[beside]
        pair, first = classify(slot * self.junctions.pieces + junction)
        length = group_sum(pair, self.border.length[beside], len(first))
        best = least(slot[first], -length, self.border.spans.t0[beside[first]])
        terminals, shared = np.full(2 * self.count, -1), np.zeros(2 * self.count)
        terminals[slot[first[best]]], shared[slot[first[best]]] = (
            junction[first[best]],
            length[best],
        )
        return terminals.reshape(2, -1), shared.reshape(2, -1)

    def by_direction(self, wanted: Bools) -> Iterator[tuple[Direction, Ints]]:
        """Yield the wanted stretches of the border, grouped by their outward normal."""
        for index, direction in enumerate(self.directions):
            if len(stretch := np.flatnonzero(wanted & (self.border.normal == index))):
                yield direction, stretch

    def meeting(self, layer: Shapes) -> Bools:
        """Tell which gates have some area on a layer."""
        shape, _ = shapes.overlapping(self.region.shapes, layer)
        return np.bincount(self.region.piece[shape], minlength=self.count) > 0

    def anchors(self) -> Ints:
        """Return a point of each gate, (2, n), that every window finds alike."""
        x, y = self.region.shapes.boxes[:2].copy()
        for index in np.flatnonzero(self.region.shapes.slanted).tolist():
            corners = shapes.geos().get_coordinates(
                self.region.shapes.take(np.array([index])).polygons
            )
            x[index], y[index] = min(map(tuple, np.rint(corners)))
        first = least(self.region.piece, x, y)
        return np.stack([x[first], y[first]])


def _under_resistors(window: Window, channels: Region) -> Boxes:
    """Return the crossings of poly and diffusion that the resistor marker covers whole."""
    geometry, marker = window.deck.geometry, window.resistors[0]
    if not marker.size:
        return bx.NO_BOXES
    poly, diffusion = window.layer(geometry.poly), window.layer(geometry.diffusion)
    if not shapes.intersection(shapes.intersection(marker, poly), diffusion).size:
        return bx.NO_BOXES
    crossings = shapes.merge(shapes.intersection(poly, diffusion))
    boxes = bx.group_bounds(crossings.piece, crossings.shapes.boxes, crossings.pieces)
    showing, _ = shapes.overlapping(crossings.shapes, channels.shapes)
    return np.delete(boxes, crossings.piece[showing], axis=1)


def _border(channels: Region, junctions: Region) -> tuple[Border, list[Direction]]:
    edges, gate = shapes.outline(channels)
    dx, dy = edges[2] - edges[0], edges[3] - edges[1]
    normal = np.where(dx == 0, (dy > 0).astype(np.int64), 2 + (dx < 0))
    directions: list[Direction] = list(_AXES)
    if len(slanted := np.flatnonzero((dx != 0) & (dy != 0))):
        angle = np.arctan2(-dx[slanted], dy[slanted])
        kind, first = classify(angle.round(9))
        normal[slanted] = 4 + kind
        directions += zip(np.cos(angle[first]).tolist(), np.sin(angle[first]).tolist(), strict=True)
    # A box side that touches a gate is true outline, so the boxes need not be cut both ways.
    plain = ~junctions.shapes.slanted
    walls, piece = shapes.outline(
        junctions, (junctions.shapes.boxes[:, plain], junctions.piece[plain])
    )
    piece = np.append(piece, -1)
    parts = []
    for index, direction in enumerate(directions):
        own = np.flatnonzero(normal == index)
        origins, kept = rays.leaving(edges[:, own], direction)
        targets, wall = rays.entering(walls, direction)
        strips = rays.cast(origins, targets, 0.01)
        u = origins.u0[strips.origin]
        junction = piece[np.append(wall, -1)[strips.target]]
        owner = gate[own[kept[strips.origin]]]
        parts.append((owner, np.full(len(u), index), junction, u, strips.t0, u, strips.t1))
    gate, normal, junction, *spans = map(np.concatenate, zip(*parts, strict=True))
    return Border(gate, normal, junction, Spans(*spans)), directions


def _irregular_roles(border: Border, directions: list[Direction], upright: Bools) -> Ints:
    """Return the roles of the edges of bent, slanted and ring gates, where a side is what one
    junction touches.
    """
    gate, normal, junction, spans = border
    count, length, beside = len(upright), border.length, junction >= 0
    nx, ny = np.array(directions)[normal].T
    forward = np.where(upright[gate], ny, nx)

    pair, first = classify(gate * (junction.max() + 2) + junction + 1)
    shared = group_sum(pair, length * beside, len(first))
    longest = np.full(count, -1)
    best = least(gate[first], -shared.round(3), spans.t0[first])
    longest[gate[first[best]]] = junction[first[best]]
    other = beside & (junction != longest[gate])
    several = np.bincount(gate[other], minlength=count) > 0
    lean = group_sum(gate, length * beside * forward * np.where(other, 1, -1), count)
    is_b = np.where(several[gate], other == (lean[gate] > 0.01), forward > 0)

    sign = length * beside * np.where(is_b, 1, -1)
    across_x, across_y = -group_sum(gate, sign * ny, count), group_sum(gate, sign * nx, count)
    flip = np.where(np.where(upright, across_x, across_y) < 0, -1, 1)
    scale = flip / np.maximum(np.hypot(across_x, across_y), 1.0)
    across_x, across_y = (across_x * scale)[gate], (across_y * scale)[gate]
    outward = nx * across_x + ny * across_y
    # The two ends of a U look the same way, and only their places tell them apart.
    blind = group_sum(gate, ~beside * (np.abs(outward) > 0.01).astype(float), count) == 0
    middle = (spans.t0 + spans.t1) / 2
    place = (spans.u0 * nx - middle * ny) * across_x + (spans.u0 * ny + middle * nx) * across_y
    centre = group_sum(gate, place * length, count) / np.maximum(group_sum(gate, length, count), 1)
    outward = np.where(blind[gate], place - centre[gate], outward)
    end = np.select([outward < -0.01, outward > 0.01], [END_1, END_2], NO_ROLE)
    return np.where(beside, np.where(is_b, SIDE_B, SIDE_A), end)
