"""What drawn shapes print as, by a rule that is continuous in the drawing."""

from typing import Any

import numpy as np

from ..base.arrays import Floats, distinct
from ..geometry import shapes

_ARC = np.sqrt(2) * np.sin(np.linspace(-1, 1, 17) * np.pi / 4)
"""Distances from a corner along its outline, in radii, that part its arc evenly."""


def rounded(area: Any, radius: float, bias: float) -> Any:
    """Grow the shapes by `bias` in width, and then round their corners."""
    geos = shapes.geos()
    if bias:
        area = geos.buffer(area, bias / 2, join_style="mitre")
    if not radius:
        return area
    polygons = [part for part in geos.get_parts(area) if part.area > 0]
    rings = (
        [_smoothed(geos.get_coordinates(ring), radius) for ring in geos.get_rings(polygon)]
        for polygon in polygons
    )
    smooth = [geos.Polygon(shell, holes) for shell, *holes in rings]
    valid = geos.make_valid(smooth, method="structure", keep_collapsed=False)
    return geos.simplify(geos.union_all(valid), shapes.TOLERANCE)


def _smoothed(ring: Floats, radius: float) -> Floats:
    """Average a closed outline along its length, with the kernel that makes a right angle an arc.

    A corner pulls the point that is u away along the outline by its change of direction times
    r − u/2 − √(2r² − u²)/2, up to u = r. The pulls add, so the two corners of a small jog cancel,
    and they leave the arc beside them as it was.
    """
    corner = ring[:, 0] + 1j * ring[:, 1]
    side = np.diff(corner)
    place = np.append(0, np.cumsum(np.abs(side)))
    heading, around = side / np.abs(side), place[-1]
    at = distinct((np.add.outer(place[:-1], radius * _ARC).ravel().round(6)) % around)
    apart = np.abs(np.subtract.outer(at, place[:-1]))
    u = np.minimum([apart, around - apart], radius)
    pull = (radius - (u + np.sqrt(2 * radius**2 - u**2)) / 2).sum(axis=0)
    points = np.interp(at, place, corner) + pull @ (heading - np.roll(heading, 1))
    return np.column_stack([points.real, points.imag]).round(6)
