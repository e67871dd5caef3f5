"""Changes of coordinates: from a cell to the top, and from "outward is to the right" to a side."""

from typing import NamedTuple

import numpy as np

from ..geometry.boxes import Box, Boxes
from ..layout.cells import compose

LEFT, RIGHT, BELOW, ABOVE = range(4)
_OUTWARD = ((-1, 0, 0, 1), (1, 0, 0, 1), (0, 1, -1, 0), (0, 1, 1, 0))


class Frame(NamedTuple):
    """The point (u, v) lies at (a·u + b·v + x, c·u + d·v + y) in the top cell."""

    a: float
    b: float
    c: float
    d: float
    x: float
    y: float

    @classmethod
    def facing(cls, side: int, box: Box) -> "Frame":
        """u is 0 on this side of the box and grows outward; v is the top cell's other axis.

        >>> Frame.facing(BELOW, (10, 20, 30, 40)).box((0, 10, 5, 30))
        (10, 15, 30, 20)
        """
        at = box[(0, 2, 1, 3)[side]]
        return cls(*_OUTWARD[side], *((at, 0) if side <= RIGHT else (0, at)))

    @property
    def side(self) -> int:
        """The side of the top cell towards which u points."""
        return int(self.a > 0) if self.a else BELOW + int(self.c > 0)

    def advanced(self, u: int) -> "Frame":
        return self._replace(x=self.x + self.a * u, y=self.y + self.c * u)

    def inverse(self) -> "Frame":
        a, b, c, d, x, y = self
        a, b, c, d = (each / (a * d - b * c) for each in (d, -b, -c, a))
        return Frame(a, b, c, d, -a * x - b * y, -c * x - d * y)

    def within(self, outer: "Frame") -> "Frame":
        """Return this frame as it lies when its own top cell is placed by `outer`."""
        (a, b, c, d, x, y), matrix = outer, compose(outer[:4], self[:4])
        return Frame(*matrix, a * self.x + b * self.y + x, c * self.x + d * self.y + y)

    def boxes(self, boxes: Boxes) -> Boxes:
        u, v = boxes[0::2], boxes[1::2]
        x, y = self.a * u + self.b * v + self.x, self.c * u + self.d * v + self.y
        low_first = np.sort(np.array([[x[0], y[0]], [x[1], y[1]]]), axis=0)
        return low_first.reshape(4, -1).round().astype(np.int64)

    def box(self, box: Box) -> Box:
        a, b, c, d, x, y = self
        u0, v0, u1, v1 = box
        x0, x1 = sorted((round(a * u0 + b * v0 + x), round(a * u1 + b * v1 + x)))
        y0, y1 = sorted((round(c * u0 + d * v0 + y), round(c * u1 + d * v1 + y)))
        return x0, y0, x1, y1

    def step(self, u: int) -> tuple[int, int]:
        return round(self.a * u), round(self.c * u)
