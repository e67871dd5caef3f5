"""Steps of drawing, and the layout as it looks after them."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..deck.drawing_rules import Layer
from ..deck.layers import Boolean, Formula, GdsLayer
from ..geometry import boxes as bx
from ..geometry.boxes import Box, Boxes
from ..geometry.shapes import Shapes, clipped, concatenate, difference, geos
from ..layout.window import Window
from ..signoff.hints import Action
from . import areas
from .frames import Frame

Step = tuple[Action, Layer, Box]
"""One step of drawing, in the frame of the edge that moves."""


class ShapeEdit(NamedTuple):
    """One step of drawing, in the top cell."""

    action: Action
    layer: Layer
    box: Box
    shift: tuple[int, int] = (0, 0)

    @property
    def target(self) -> Box:
        (x0, y0, x1, y1), (dx, dy) = self.box, self.shift
        return x0 + dx, y0 + dy, x1 + dx, y1 + dy


def placed(steps: Iterable[Step], frame: Frame, by: int = 0) -> list[ShapeEdit]:
    """Return the steps in the top cell. What they move goes outward by `by`."""
    shift = frame.step(by)
    return [
        ShapeEdit(action, layer, frame.box(box), shift if action == "move" else (0, 0))
        for action, layer, box in steps
    ]


def touched(edits: Iterable[ShapeEdit]) -> Boxes:
    """Return the boxes in which shapes come or go: two for each edit."""
    return areas.table(box for edit in edits for box in (edit.box, edit.target))


def by_layer(boxes: Iterable[tuple[Layer, Box]]) -> dict[GdsLayer, Boxes]:
    found: dict[GdsLayer, list[Box]] = {}
    for layer, box in boxes:
        found.setdefault(layer.gds, []).append(box)
    return {gds: areas.table(each) for gds, each in found.items()}


def edited(shapes: Shapes, edits: Sequence[ShapeEdit]) -> Shapes:
    """Apply one layer's edits: all that is removed or moved is cut out, and the rest is drawn."""
    taken = areas.table(edit.box for edit in edits if edit.action != "add")
    added = areas.table(edit.box for edit in edits if edit.action == "add")
    moved = [shifted(clipped(shapes, e.box), e.shift) for e in edits if e.action == "move"]
    return concatenate([difference(shapes, Shapes(taken)), Shapes(added), *moved])


def shifted(shapes: Shapes, shift: tuple[int, int]) -> Shapes:
    boxes, polygons = shapes
    if polygons is not None:
        polygons = geos().transform(polygons, lambda points: np.add(points, shift))
    return Shapes(boxes + bx.column(shift * 2), polygons)


class EditedWindow(Window):
    """A window of the layout with some edits made. Derived layers follow the edits."""

    def __init__(self, drawn: Window, edits: Iterable[ShapeEdit]) -> None:
        vars(self).update(vars(drawn), _known={})
        self._drawn = drawn
        self._edits: dict[GdsLayer, list[ShapeEdit]] = {}
        for edit in edits:
            self._edits.setdefault(edit.layer.gds, []).append(edit)

    def _evaluate(self, formula: Formula) -> Shapes:
        if isinstance(formula, str | Boolean):
            return super()._evaluate(formula)
        shapes = self._drawn.layer(formula)
        if formula not in self._edits:
            return shapes
        return clipped(edited(shapes, self._edits[formula]), self.box)
