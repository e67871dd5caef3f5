"""The eight ways to turn and mirror that keep boxes boxes.

A turn is a number from 0 to 7: first exchange x and y if it has the bit `SWAP`, and then negate
those whose bits it has. A function takes one turn, or one for each column.
"""

import numpy as np

from ..base.arrays import Array, Ints
from .boxes import Box, Boxes, column, listed
from .shapes import Shapes, geos

FLIP_X, FLIP_Y, SWAP = 1, 2, 4


def points(xy: Array, turn: Ints | int) -> Array:
    """Turn points, of shape (2, n), about the origin.

    >>> points(np.array([[3], [1]]), SWAP | FLIP_X).tolist()  # A quarter turn to the left.
    [[-1], [3]]
    """
    x, y = np.where(turn & SWAP, xy[::-1], xy) if np.any(turn & SWAP) else xy
    return np.stack([x * (1 - 2 * (turn & FLIP_X)), y * (1 - (turn & FLIP_Y))])


def boxes(table: Boxes, turn: Ints | int) -> Boxes:
    """Turn boxes about the origin. One that is inside out stays so."""
    if not np.any(turn):
        return table
    if np.any(turn & SWAP):
        table = np.where(turn & SWAP, table[[1, 0, 3, 2]], table)
    result = np.empty_like(table)
    for axis, bit in enumerate((FLIP_X, FLIP_Y)):
        ends = table[axis::2]
        result[axis::2] = np.where(turn & bit, -ends[::-1], ends) if np.any(turn & bit) else ends
    return result


def box(one: Box, turn: int) -> Box:
    return listed(boxes(column(one), turn))[0]


def moved(shapes: Shapes, turn: Ints, x: Ints, y: Ints) -> Shapes:
    """Turn each shape, and then shift it."""
    table, polygons = boxes(shapes.boxes, turn), shapes.polygons
    table = table.copy() if table is shapes.boxes else table
    table[0::2] += x
    table[1::2] += y
    if polygons is not None:
        own = np.repeat(np.arange(shapes.size), geos().get_num_coordinates(polygons))
        shift = np.column_stack([x[own], y[own]])
        polygons = geos().transform(polygons, lambda xy: points(xy.T, turn[own]).T + shift)
    return Shapes(table, polygons)


MATRICES: list[tuple[float, float, float, float]] = [
    tuple(points(np.eye(2), turn).ravel() + 0.0) for turn in range(8)
]
"""Each turn's matrix, row by row."""
_SQUARE = np.reshape(MATRICES, (8, 2, 2))
AFTER: Ints = np.array([[MATRICES.index(tuple((a @ b).flat)) for b in _SQUARE] for a in _SQUARE])
"""`AFTER[outer, inner]` does `inner` and then `outer`."""
BACK: Ints = AFTER.argmin(axis=1)
"""The turn that undoes each."""
