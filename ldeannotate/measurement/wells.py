"""Well edges and corners around each gate, and the SCA, SCB and SCC that they give."""

import numpy as np

from ..base.arrays import Bools, Floats, Ints, classify, group_min, group_sum, least, mix
from ..geometry import boxes as bx
from ..geometry import rays, shapes
from ..geometry.rays import Direction, Spans
from ..geometry.shapes import TOLERANCE, Shapes
from ..layout.gates import Gates
from ..layout.window import Window
from ..models.well import NAMES, mean_tail, tail

SIDES = {"left": rays.LEFT, "right": rays.RIGHT, "below": rays.DOWN, "above": rays.UP}
WELL_DISTANCES = (*(f"well_{side}" for side in SIDES), "scx", "scy")
"""The distance to the nearest edge on each side, and to the nearest corner."""
WELL_COLUMNS = (*NAMES, *WELL_DISTANCES)


def well_layers(gates: Gates, device: Ints, window: Window) -> tuple[list[str], Ints]:
    """Return the well layers, and for each gate the one whose outline is its well edge.

    That is its device's own, else the first inner well that it lies in, else the deck's.
    """
    geometry = window.deck.geometry
    own = [each.well for each in window.deck.devices.values()]
    names = list(dict.fromkeys(filter(None, [geometry.well, *geometry.inner_wells, *own])))
    chosen = np.zeros(gates.count, np.int64)
    for name in reversed(geometry.inner_wells):
        chosen[gates.meeting(window.layer(name))] = names.index(name)
    for index, well in enumerate(own):
        if well:
            chosen[device == index] = names.index(well)
    return names, chosen


def measure_wells(
    gates: Gates, wanted: Bools, well: Shapes, smax: float, scref: float, corners: bool
) -> dict[str, Floats]:
    """Return the `WELL_COLUMNS` of the wanted gates. SCA is infinite on a well's edge."""
    edges, _ = shapes.outline(shapes.merge(well))
    touched = _touched(gates, edges) & wanted
    wanted = wanted & ~touched
    own, owner = shapes.outline(gates.region)
    own, owner = own[:, wanted[owner]], owner[wanted[owner]]
    values, total = {}, np.zeros((3, gates.count))
    for side, direction in SIDES.items():
        dose, nearest = _project(gates, own, owner, edges, direction, smax, scref)
        total += dose
        values[f"well_{side}"] = nearest
    scx, scy = np.full((2, gates.count), np.nan)
    for signs in ((1, 1), (1, -1), (-1, 1), (-1, -1)) if corners else ():
        gate, x, y = _corners(gates, np.flatnonzero(wanted), edges, signs, smax / 2)
        w, l, s = gates.w[gate], gates.l[gate], np.maximum(x + y, 1)
        along, across = (tail(s, scref) - tail(s + depth, scref) for depth in (l, w))
        total[:, gate] += w / 2 * along + l / 2 * across
        # Of two corners equally far, the same one wins however the layout is turned.
        best, upright = (scx + scy)[gate], gates.upright[gate]
        ahead = np.where(upright, y < scy[gate], x < scx[gate])
        nearer = ~(best <= x + y) | ((best == x + y) & ahead)
        scx[gate[nearer]], scy[gate[nearer]] = x[nearer], y[nearer]
    total[:, touched] = np.inf
    return values | dict(zip(NAMES, total / gates.area, strict=True)) | {"scx": scx, "scy": scy}


def _touched(gates: Gates, edges: Floats) -> Bools:
    parts = gates.region.shapes
    part, edge = bx.overlaps(bx.grown(parts.boxes, 1), shapes.edge_boxes(edges))
    if len(part):
        geos = shapes.geos()
        lines = geos.linestrings(edges[:, edge].T.reshape(-1, 2, 2))
        part = part[geos.dwithin(parts.take(part).geometries(), lines, TOLERANCE)]
    return np.bincount(gates.region.piece[part], minlength=gates.count) > 0


def _project(
    gates: Gates,
    own: Floats,
    owner: Ints,
    edges: Floats,
    direction: Direction,
    smax: float,
    scref: float,
) -> tuple[Floats, Floats]:
    """Return the integrals of f over each gate for one direction, and the nearest edge in it."""
    front, back, gate = _chords(gates, own, owner, direction)
    both = zip(rays.leaving(edges, direction)[0], rays.entering(edges, direction)[0], strict=True)
    strips = rays.cast(front, Spans(*map(np.concatenate, both)), smax)
    origin, _, t0, t1, d0, d1 = strips = strips.take(np.flatnonzero(strips.target >= 0))
    depth0, depth1 = (front.at(origin, t) - back.at(origin, t) for t in (t0, t1))
    dose = strips.width * (mean_tail(d0, d1, scref) - mean_tail(d0 + depth0, d1 + depth1, scref))
    nearest = group_min(gate[origin], np.minimum(d0, d1), gates.count)
    total = np.stack([group_sum(gate[origin], row, gates.count) for row in dose])
    return total, np.where(np.isinf(nearest), np.nan, nearest)


def _chords(
    gates: Gates, own: Floats, owner: Ints, direction: Direction
) -> tuple[Spans, Spans, Ints]:
    """Cut the gates into trapezoids along a direction, and give each one's front, back and gate."""
    front, index = rays.leaving(own, direction)
    gate = owner[index]
    size = gates.boxes[2:] - gates.boxes[:2]
    depth = size[0 if direction[0] else 1][gate]
    back = Spans(front.u0 - depth, front.t0, front.u1 - depth, front.t1)
    plain = gates.regular[gate]
    if plain.all():
        return front, back, gate
    inward = front.take(~plain).turned()
    walls, _ = rays.leaving(own[:, ~gates.regular[owner]], rays.opposite(direction))
    strips = rays.cast(inward, walls, float(depth[~plain].max()) + 1)
    strips = strips.take(strips.target >= 0)
    near = rays.landing(inward, strips._replace(d0=strips.d0 * 0, d1=strips.d1 * 0)).turned()
    far = rays.landing(inward, strips).turned()
    return (
        Spans(*map(np.concatenate, zip(front.take(plain), near, strict=True))),
        Spans(*map(np.concatenate, zip(back.take(plain), far, strict=True))),
        np.concatenate([gate[plain], gate[~plain][strips.origin]]),
    )


def _corners(
    gates: Gates, gate: Ints, edges: Floats, signs: tuple[int, int], reach: float
) -> tuple[Ints, Floats, Floats]:
    """Return the gates with a corner in one quadrant, and SCX and SCY of the nearest.

    The quadrant is mirrored into the upper right, where a corner is the lower left end of both
    its edges.
    """
    edges = edges * np.tile(signs, 2)[:, None]
    rising = (edges[2] - edges[0]) * (edges[3] - edges[1]) >= 0
    starts = np.minimum(edges[:2], edges[2:])[:, rising]
    point, first = classify(mix(*starts.round(2)))
    vertices = starts[:, first[np.bincount(point, minlength=len(first)) > 1]]
    corner = np.stack(
        [gates.boxes[row + (2 if sign > 0 else 0), gate] * sign for row, sign in enumerate(signs)]
    )
    search = np.vstack([corner - 1, corner + int(reach) + 2])
    near, vertex = bx.overlaps(search, shapes.edge_boxes(np.vstack([vertices, vertices])))
    offset = vertices[:, vertex] - corner[:, near]
    keep = ((offset >= -TOLERANCE) & (offset <= reach + TOLERANCE)).all(axis=0)
    near, offset = near[keep], np.maximum(offset[:, keep], 0)
    seen = np.flatnonzero(~_crosses(corner[:, near], offset, edges))
    along = np.where(gates.upright[gate[near]], offset[1], offset[0])
    best = seen[least(near[seen], offset[:, seen].sum(axis=0), along[seen])]
    return gate[near[best]], offset[0, best], offset[1, best]


def _crosses(start: Floats, step: Floats, edges: Floats) -> Bools:
    """Tell whether each line meets an edge before its own far end."""
    boxes = bx.grown(shapes.edge_boxes(np.vstack([start, start + step])), 1)
    line, edge = bx.overlaps(boxes, shapes.edge_boxes(edges))
    (dx, dy), (px, py) = step[:, line], edges[:2, edge] - start[:, line]
    ex, ey = edges[2:, edge] - edges[:2, edge]
    turn = dx * ey - dy * ex
    turn = np.where(turn == 0, np.nan, turn)
    along, across = (px * ey - py * ex) / turn, (px * dy - py * dx) / turn
    hit = (along > 0) & (along < 1 - 1e-7) & (across > -1e-9) & (across < 1 + 1e-9)
    return np.bincount(line[hit], minlength=start.shape[1]) > 0
