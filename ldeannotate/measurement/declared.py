"""The columns that a deck declares: distances to a layer, and a layer's share of the gate."""

import numpy as np

from ..base.arrays import Floats, group_sum
from ..geometry import rays, shapes
from ..geometry.shapes import Shapes
from ..layout.gates import END_1, SIDE_A, Gates


def measure_distances(gates: Gates, layer: Shapes, cap: float, along: bool) -> Floats:
    """Return two rows of distances, from either side or either end to where the layer next begins,
    up to `cap`.

    1/distance is the width-weighted mean of the same over the strips, as for STI. A shape that lies
    over the side itself is not the next one.
    """
    edges, _ = shapes.outline(shapes.merge(layer))
    role = gates.role - (SIDE_A if along else END_1)
    width, inverse = np.zeros((2, 2 * gates.count))
    for direction, stretch in gates.by_direction((role == 0) | (role == 1)):
        origins = gates.border.spans.take(stretch)
        strips = rays.cast(origins, rays.entering(edges, direction)[0], cap)
        own = stretch[strips.origin]
        slot = role[own] * gates.count + gates.border.gate[own]
        mean = rays.mean_inverse(np.minimum(strips.d0, cap), np.minimum(strips.d1, cap))
        width += group_sum(slot, strips.width, len(width))
        inverse += group_sum(slot, strips.width * mean, len(width))
    width[width == 0] = np.nan
    return (width / inverse).round(3).reshape(2, -1)


def measure_coverage(gates: Gates, layer: Shapes) -> Floats:
    """Return the share of each gate's area that lies under the layer."""
    own = gates.region.shapes
    covered = shapes.merge(shapes.intersection(own, layer)).shapes
    part, shape = shapes.overlapping(covered, own)
    gate = np.zeros(covered.size, np.int64)
    gate[part] = gates.region.piece[shape]
    return (group_sum(gate, covered.areas(), gates.count) / gates.area).round(9)
