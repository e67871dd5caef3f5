"""SA and SB, and the STI spaces beyond the ends of the active area."""

import numpy as np

from ..base.arrays import Bools, Floats, group_sum
from ..geometry import boxes as bx
from ..geometry import rays, shapes
from ..geometry.boxes import Box, Boxes
from ..geometry.rays import Direction, Spans, Strips
from ..geometry.shapes import Shapes
from ..layout.gates import NO_ROLE, SIDE_B, Gates


def measure_diffusion(
    gates: Gates, wanted: Bools, active: Shapes, cap: float
) -> tuple[dict[str, Floats], Box]:
    """Return SA, SB, STIL and STIV, and the box that `active` must cover for them to hold.

    1/(SA + L/2) and 1/STI are the width-weighted means of the same over the strips.
    """
    region = shapes.merge(active)
    upright = shapes.upright_boxes(region)
    edges, _ = shapes.outline(region, upright)
    wide = region.shapes.boxes[:, ~region.shapes.slanted]
    runs = {rays.LEFT: wide, rays.RIGHT: wide, rays.DOWN: upright[0], rays.UP: upright[0]}
    slots = 4 * gates.count
    width, near, space = np.zeros((3, slots))
    reached = [gates.boxes[:, wanted]]
    for direction, stretch in gates.by_direction(
        wanted[gates.border.gate] & (gates.role != NO_ROLE)
    ):
        origins = gates.border.spans.take(stretch)
        strips = _to_active_end(origins, direction, runs.get(direction, bx.NO_BOXES), edges, cap)
        gate = gates.border.gate[stretch[strips.origin]]
        slot = gates.role[stretch[strips.origin]] * gates.count + gate
        half = gates.l[gate] / 2
        width += group_sum(slot, strips.width, slots)
        near += group_sum(
            slot, strips.width * rays.mean_inverse(strips.d0 + half, strips.d1 + half), slots
        )

        ends = rays.landing(origins, strips)
        gaps = rays.cast(ends, rays.entering(edges, direction)[0], cap)
        inverse = rays.mean_inverse(np.minimum(gaps.d0, cap), np.minimum(gaps.d1, cap))
        space += group_sum(slot[gaps.origin], gaps.width * inverse, slots)
        reached.append(shapes.edge_boxes(rays.as_edges(ends, direction)))

    width[width == 0] = np.nan
    sa, sb = np.maximum((width / near).reshape(4, -1)[: SIDE_B + 1] - gates.l / 2, 0).round(6)
    stil1, stil2, stiv1, stiv2 = (width / space).reshape(4, -1)
    values: dict[str, Floats] = {"stil1": stil1, "stil2": stil2, "stiv1": stiv1, "stiv2": stiv2}
    # A bent gate with a junction on one side only has no diffusion on the other.
    values |= {"sa": np.nan_to_num(sa), "sb": np.nan_to_num(sb)}
    return values, bx.grown_box(bx.bounds(np.hstack(reached)), int(cap) + 2)


def _to_active_end(
    origins: Spans, direction: Direction, runs: Boxes, edges: Floats, reach: float
) -> Strips:
    """Return how far the active area goes on from each origin, without limit.

    `runs` are boxes as long as can be in this direction, so one look-up answers however long a
    row of fingers is. Slanted origins and slanted areas take rays of doubling reach.
    """
    x0, y0, x1, y1 = runs
    (dx, dy), count = (int(part) for part in direction), len(origins.t0)
    turned = shapes.edge_boxes(
        np.stack([x0 * dx + y0 * dy, y0 * dx - x0 * dy, x1 * dx + y1 * dy, y1 * dx - x1 * dy])
    )
    behind = shapes.edge_boxes(np.stack(origins))
    behind[0] = behind[2] - 1
    origin, run = bx.overlaps(behind, turned)
    t0 = np.maximum(origins.t0[origin], turned[1, run])
    t1 = np.minimum(origins.t1[origin], turned[3, run])
    distance = turned[2, run] - origins.u0[origin]
    found = [Strips(origin, run, t0, t1, distance, distance)]

    origin = np.flatnonzero(np.bincount(origin, minlength=count) == 0)
    rest, targets = origins.take(origin), rays.leaving(edges, direction)[0]
    while len(origin):
        strips = rays.cast(rest, targets, reach)
        met = strips.target >= 0
        found.append(strips._replace(origin=origin[strips.origin]).take(met))
        if reach > 2 * np.ptp(edges):
            break  # Only slivers of rounding are left.
        u = rest.u0[strips.origin[~met]]
        rest = Spans(u, strips.t0[~met], u, strips.t1[~met])
        origin, reach = origin[strips.origin[~met]], reach * 4
    return Strips(*map(np.concatenate, zip(*found, strict=True)))
