"""Areas as boxes, with shapely polygons only for the few shapes that have slanted edges.

Boxes are exact. Where two slanted edges cross, the vertex is a float and is not snapped.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import (
    Array,
    Bools,
    Floats,
    Ints,
    Members,
    compact,
    components,
    expand,
    group_sum,
)
from . import boxes as bx
from .boxes import NO_BOXES, Box, Boxes

TOLERANCE = 1e-3
"""Database units within which slanted shapes count as touching."""


def geos() -> Any:
    """Return shapely, which is imported when the first slanted shape needs it."""
    import shapely

    return shapely


class Shapes(NamedTuple):
    boxes: Boxes
    """Each shape's bounding box, which is the shape itself unless it has a polygon."""
    polygons: Array | None = None

    @property
    def size(self) -> int:
        return self.boxes.shape[1]

    @property
    def slanted(self) -> Bools:
        if self.polygons is None:
            return np.zeros(self.size, bool)
        return ~geos().is_missing(self.polygons)

    def take(self, index: Array) -> "Shapes":
        index = np.flatnonzero(index) if index.dtype == bool else index
        polygons = None if self.polygons is None else self.polygons[index]
        if polygons is not None and geos().is_missing(polygons).all():
            polygons = None
        return Shapes(self.boxes.take(index, axis=1), polygons)

    def geometries(self) -> Array:
        plain = geos().box(*self.boxes)
        return plain if self.polygons is None else np.where(self.slanted, self.polygons, plain)

    def areas(self) -> Floats:
        if self.polygons is not None:
            return geos().area(self.geometries())
        return (self.boxes[2] - self.boxes[0]) * (self.boxes[3] - self.boxes[1]).astype(float)


NO_SHAPES = Shapes(NO_BOXES)


class Region(NamedTuple):
    """Disjoint shapes, each with the number of the connected piece that it is part of."""

    shapes: Shapes
    piece: Ints
    pieces: int


def concatenate(parts: Sequence[Shapes]) -> Shapes:
    boxes = np.hstack([part.boxes for part in parts])
    if all(part.polygons is None for part in parts):
        return Shapes(boxes)
    polygons = [np.full(p.size, None) if p.polygons is None else p.polygons for p in parts]
    return Shapes(boxes, np.concatenate(polygons))


def ring_successors(counts: Ints) -> Ints:
    """For rings of points laid end to end, return the index of the point after each."""
    following = np.arange(1, counts.sum() + 1)
    ends = np.cumsum(counts)
    following[ends - 1] = ends - counts
    return following


def from_rings(x: Ints, y: Ints, counts: Ints) -> tuple[Shapes, Ints]:
    """Build shapes from polygons' points laid end to end, and say which polygon each came from."""
    starts, following = np.cumsum(counts) - counts, ring_successors(counts)
    flat = y == y[following]
    slanted = np.logical_or.reduceat(~flat & (x != x[following]), starts)
    plain = np.flatnonzero(~slanted & (counts == 4))
    a, c = starts[plain], starts[plain] + 2
    boxes = np.stack([f(v[a], v[c]) for f in (np.minimum, np.maximum) for v in (x, y)])
    # Four points with one side of no length fold back on themselves.
    solid = (boxes[0] < boxes[2]) & (boxes[1] < boxes[3]) & (flat[a] == flat[c])
    parts, owners = [Shapes(boxes[:, solid])], [plain[solid]]

    many = np.flatnonzero(~slanted & (counts > 4))
    ring, point = expand(starts[many], counts[many])
    ring, point = ring[~flat[point]], point[~flat[point]]
    low, high = y[point], y[following[point]]
    for turn in (1, -1):
        weight = turn * np.sign(low - high)
        boxes, owner = bx.fill(ring, x[point], np.minimum(low, high), np.maximum(low, high), weight)
        parts.append(Shapes(boxes))
        owners.append(many[owner])

    if len(odd := np.flatnonzero(slanted & (counts > 2))):
        ring, point = expand(starts[odd], counts[odd])
        rings = geos().linearrings(np.column_stack([x[point], y[point]]), indices=ring)
        shapes, owner = from_geometries(
            geos().make_valid(geos().polygons(rings), method="structure")
        )
        parts.append(shapes)
        owners.append(odd[owner])
    return concatenate(parts), np.concatenate(owners)


def polygon_edges(polygons: Array) -> tuple[Floats, Ints]:
    """Return the edges as rows x0, y0, x1, y1 with the inside on their left, and the polygon of
    each.
    """
    rings, polygon = geos().get_rings(geos().orient_polygons(polygons), return_index=True)
    points, ring = geos().get_coordinates(rings, return_index=True)
    edge = np.flatnonzero((ring[:-1] == ring[1:]) & (points[:-1] != points[1:]).any(axis=1))
    return np.hstack([points[edge], points[edge + 1]]).T, polygon[ring[edge]]


def from_geometries(geometries: Array) -> tuple[Shapes, Ints]:
    """Build shapes from shapely's results, as boxes again wherever no slanted edge is left."""
    parts, owner = geos().get_parts(geometries, return_index=True)
    parts, inner = geos().get_parts(parts, return_index=True)
    solid = geos().area(parts) > TOLERANCE
    parts, owner = geos().simplify(parts[solid], TOLERANCE / 10), owner[inner][solid]
    edges, part = polygon_edges(parts)
    x0, y0, x1, y1 = grid = np.rint(edges).astype(np.int64)
    odd = (np.abs(edges - grid) > TOLERANCE).any(axis=0) | ((x0 != x1) & (y0 != y1))
    slanted = group_sum(part, odd.astype(float), len(parts)) > 0
    up = ~slanted[part] & (y0 != y1)
    low, high = np.minimum(y0, y1)[up], np.maximum(y0, y1)[up]
    boxes, boxed = bx.fill(part[up], x0[up], low, high, np.sign(y0 - y1)[up])
    if not slanted.any():
        return Shapes(boxes), owner[boxed]
    limits = geos().bounds(parts[slanted]).T
    outer = np.vstack([np.floor(limits[:2] + TOLERANCE), np.ceil(limits[2:] - TOLERANCE)])
    shapes = concatenate([Shapes(boxes), Shapes(outer.astype(np.int64), parts[slanted])])
    return shapes, np.concatenate([owner[boxed], owner[slanted]])


def overlapping(a: Shapes, b: Shapes) -> tuple[Ints, Ints]:
    """Return pairs of shapes that share some area."""
    i, j = bx.overlaps(a.boxes, b.boxes)
    if a.polygons is None and b.polygons is None:
        return i, j
    odd = a.slanted[i] | b.slanted[j]
    keep = ~odd
    shared = geos().intersection(a.take(i[odd]).geometries(), b.take(j[odd]).geometries())
    keep[odd] = geos().area(shared) > TOLERANCE
    return i[keep], j[keep]


def containing(points: Ints, shapes: Shapes) -> tuple[Ints, Ints]:
    """Return pairs of a point and a shape that holds the grid square above and right of it."""
    point, shape = bx.overlaps(np.vstack([points, points + 1]), shapes.boxes)
    if shapes.polygons is None:
        return point, shape
    odd = shapes.slanted[shape]
    keep = ~odd
    keep[odd] = geos().intersects_xy(shapes.polygons[shape[odd]], *(points[:, point[odd]] + 0.5))
    return point[keep], shape[keep]


def contact_lengths(a: Array, b: Array) -> Floats:
    """Return how much of each geometry's outline in `a` lies on or in its partner in `b`."""
    near = geos().buffer(b, TOLERANCE, join_style="mitre")
    length = geos().length(geos().intersection(geos().boundary(a), near))
    return np.where(length > 100 * TOLERANCE, length, 0.0)


def connections(shapes: Shapes) -> tuple[Ints, Ints]:
    """Return pairs of shapes that overlap or share a stretch of edge."""
    i, j = bx.contacts_within(shapes.boxes)
    if shapes.polygons is None:
        return i, j
    odd = shapes.slanted[i] | shapes.slanted[j]
    a, b = shapes.take(i[odd]).geometries(), shapes.take(j[odd]).geometries()
    keep = ~odd
    keep[odd] = (contact_lengths(a, b) > 0) | geos().contains(a, b)
    return i[keep], j[keep]


def intersection(a: Shapes, b: Shapes) -> Shapes:
    i, j = bx.overlaps(a.boxes, b.boxes)
    a, b = a.take(i), b.take(j)
    if a.polygons is None and b.polygons is None:
        return Shapes(bx.common(a.boxes, b.boxes))
    odd = a.slanted | b.slanted
    cut, _ = from_geometries(
        geos().intersection(a.take(odd).geometries(), b.take(odd).geometries())
    )
    return concatenate([Shapes(bx.common(a.boxes[:, ~odd], b.boxes[:, ~odd])), cut])


def grown(shapes: Shapes, margin: int) -> Shapes:
    """Move each shape's edges outward by a margin."""
    if shapes.polygons is None:
        return Shapes(bx.grown(shapes.boxes, margin))
    return from_geometries(geos().buffer(shapes.geometries(), margin, join_style="mitre"))[0]


def clipped(shapes: Shapes, box: Box) -> Shapes:
    shapes = shapes.take(bx.meets(shapes.boxes, box))
    if shapes.polygons is None:
        return Shapes(bx.common(shapes.boxes, bx.column(box)))
    whole = bx.within(shapes.boxes, box)
    cut = intersection(shapes.take(~whole), Shapes(bx.column(box)))
    return concatenate([shapes.take(whole), cut])


def difference(a: Shapes, b: Shapes) -> Shapes:
    i, j = overlapping(a, b)
    if not len(i):
        return a
    hit, odd = np.zeros((2, a.size), bool)
    hit[i] = True
    odd[i[a.slanted[i] | b.slanted[j]]] = True
    plain, cutter = np.flatnonzero(hit & ~odd), ~odd[i]
    holes = bx.common(a.boxes[:, i[cutter]], b.boxes[:, j[cutter]])
    boxes, _ = bx.fill_boxes(
        np.hstack([a.boxes[:, plain], holes]),
        np.concatenate([plain, i[cutter]]),
        np.repeat([1, -1], [len(plain), holes.shape[1]]),
    )
    parts = [a.take(~hit), Shapes(boxes)]
    if odd.any():
        cutters = _unions(b.take(j[~cutter]), compact(i[~cutter], a.size)[0])
        parts.append(from_geometries(geos().difference(a.take(odd).geometries(), cutters))[0])
    return concatenate(parts)


def _unions(shapes: Shapes, group: Ints) -> Array:
    size = int(group.max()) + 1
    geometries, members = shapes.geometries(), Members(group, size)
    return np.array([geos().union_all(geometries[members[index]]) for index in range(size)])


def merge(shapes: Shapes) -> Region:
    """Return the union, in a form that does not depend on how the shapes were cut."""
    piece, roots = compact(components(shapes.size, *connections(shapes)), shapes.size)
    if shapes.polygons is None:
        boxes, piece = bx.merged(shapes.boxes, piece)
        return Region(Shapes(boxes), piece, len(roots))
    odd = np.isin(piece, piece[shapes.slanted])
    boxes, plain_piece = bx.merged(shapes.boxes[:, ~odd], piece[~odd])
    group, odd_pieces = compact(piece[odd], len(roots))
    joined, owner = from_geometries(_unions(shapes.take(odd), group))
    piece, roots = compact(np.concatenate([plain_piece, odd_pieces[owner]]), len(roots))
    return Region(concatenate([Shapes(boxes), joined]), piece, len(roots))


def upright_boxes(region: Region) -> tuple[Boxes, Ints]:
    """Return the region's boxes cut the other way, as high as can be, and the piece of each."""
    plain = ~region.shapes.slanted
    boxes, piece = bx.merged(bx.transposed(region.shapes.boxes[:, plain]), region.piece[plain])
    return bx.transposed(boxes), piece


def outline(region: Region, upright: tuple[Boxes, Ints] | None = None) -> tuple[Floats, Ints]:
    """Return the region's edges as rows x0, y0, x1, y1 with the inside on their left, and their
    pieces.

    A straight edge may come in several parts.
    """
    slanted = region.shapes.slanted
    wide, wide_piece = region.shapes.boxes[:, ~slanted], region.piece[~slanted]
    tall, tall_piece = upright or upright_boxes(region)
    edges = [wide[[0, 3, 0, 1]], wide[[2, 1, 2, 3]], tall[[0, 1, 2, 1]], tall[[2, 3, 0, 3]]]
    pieces = [wide_piece, wide_piece, tall_piece, tall_piece]
    if region.shapes.polygons is not None:
        more, polygon = polygon_edges(region.shapes.polygons[slanted])
        edges.append(more)
        pieces.append(region.piece[slanted][polygon])
    return np.hstack(edges).astype(float), np.concatenate(pieces)


def select(region: Region, pieces: Bools) -> Region:
    """Return some of a region's pieces, numbered anew in the same order."""
    keep = pieces[region.piece]
    number = np.cumsum(pieces) - 1
    return Region(region.shapes.take(keep), number[region.piece[keep]], int(pieces.sum()))


def edge_boxes(edges: Floats) -> Boxes:
    low, high = np.minimum(edges[:2], edges[2:]), np.maximum(edges[:2], edges[2:])
    return np.vstack([np.floor(low), np.ceil(high)]).astype(np.int64)
