"""Booleans and distances on areas, each of which is a table of boxes."""

from collections.abc import Iterable

import numpy as np

from ..base.arrays import Bools
from ..geometry import boxes as bx
from ..geometry.boxes import NO_BOXES, Box, Boxes
from ..geometry.shapes import Shapes, difference, intersection, merge


def table(boxes: Iterable[Box]) -> Boxes:
    return np.array(list(boxes), np.int64).reshape(-1, 4).T


def union(*areas: Boxes) -> Boxes:
    """Return the areas as one, in boxes that are as wide as can be."""
    boxes = np.hstack([NO_BOXES, *areas])
    count = boxes.shape[1]
    return boxes if count < 2 else bx.merged(boxes, np.zeros(count, np.int64))[0]


def common(a: Boxes, b: Boxes) -> Boxes:
    return intersection(Shapes(a), Shapes(b)).boxes if a.size and b.size else NO_BOXES


def minus(a: Boxes, b: Boxes) -> Boxes:
    return difference(Shapes(a), Shapes(b)).boxes if a.size and b.size else a


def overlap(a: Boxes, b: Boxes) -> Bools:
    """Return for each box of `a` whether it shares some area with `b`."""
    found = np.zeros(a.shape[1], bool)
    found[bx.overlaps(a, b)[0]] = True
    return found


def pieces_on(area: Boxes, seeds: Boxes) -> Boxes:
    """Return the connected pieces of an area that overlap any of the seeds."""
    if not (area.size and seeds.size):
        return NO_BOXES
    shapes, piece, _ = merge(Shapes(area))
    return shapes.boxes[:, np.isin(piece, piece[overlap(shapes.boxes, seeds)])]


def gaps(a: Boxes, b: Boxes, distance: int, filled: Boxes | None = None) -> tuple[Boxes, Boxes]:
    """Return the gaps narrower than `distance`: those between edges, and those between corners.

    A gap that lies inside `filled`, which is by default both areas, does not count.

    >>> left, right = bx.column((0, 0, 10, 10)), bx.column((13, 5, 20, 20))
    >>> bx.listed(gaps(left, right, 4)[0]), bx.listed(gaps(left, right, 3)[0])
    ([(10, 5, 13, 10)], [])
    """
    i, j = bx.overlaps(bx.grown(a, distance), b)
    low, high = np.maximum(a[:2, i], b[:2, j]), np.minimum(a[2:, i], b[2:, j])
    apart = low - high
    is_near = (apart > 0).any(axis=0) & (np.hypot(*np.maximum(apart, 0)) < distance)
    if not is_near.any():
        return NO_BOXES, NO_BOXES
    low, high, apart = low[:, is_near], high[:, is_near], apart[:, is_near]
    has_no_width = apart == 0
    found = np.vstack([np.minimum(low, high) - has_no_width, np.maximum(low, high) + has_no_width])
    filled = np.hstack([a, b]) if filled is None else filled
    is_diagonal = (apart >= 0).all(axis=0)
    corners = found[:, is_diagonal]
    return minus(found[:, ~is_diagonal], filled), corners[:, ~overlap(corners, filled)]
