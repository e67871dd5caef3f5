"""The deck's layers inside one box, with all cells placed."""

from functools import cached_property

import numpy as np

from ..base.arrays import Bools, Ints, classify
from ..deck.layers import Boolean, Formula, parse_formula, taken_whole
from ..deck.schema import Deck
from ..geometry.boxes import NO_BOXES, Box, Boxes, group_bounds
from ..geometry.shapes import (
    NO_SHAPES,
    Shapes,
    clipped,
    concatenate,
    containing,
    difference,
    intersection,
    merge,
    overlapping,
)
from . import ballast
from .hierarchy import Hierarchy


class Window:
    def __init__(
        self, hierarchy: Hierarchy, deck: Deck, box: Box, outer: "Window | None" = None
    ) -> None:
        """An `outer` window that holds its `wholes` settles what depends on them."""
        self.hierarchy, self.deck, self.box, self._outer = hierarchy, deck, box, outer
        placed, _ = hierarchy.open(box)
        self._placed = placed.take(hierarchy.own_weight[placed.cell] > 0)
        self._present = hierarchy.layers_of(placed.take(classify(placed.cell)[1]))
        self._known: dict[Formula, Shapes] = {}

    def layer(self, formula: Formula | None) -> Shapes:
        """Return a layer's shapes, cut off at the border. They may overlap each other."""
        if formula is None:
            return NO_SHAPES
        if formula not in self._known:
            self._known[formula] = self._evaluate(formula)
        return self._known[formula]

    def _evaluate(self, formula: Formula) -> Shapes:
        if isinstance(formula, str):
            return self.layer(parse_formula(self.deck.layers[formula]))
        if not isinstance(formula, Boolean):
            index = self.hierarchy.layers[formula]
            if index not in self._present:
                return NO_SHAPES
            return clipped(self.hierarchy.shapes(self._placed, index), self.box)
        left = self.layer(formula.left)
        if formula.operator == "or":
            return concatenate([left, self.layer(formula.right)])
        if formula.operator == "avoiding" and left.size:
            if self._outer:
                return clipped(self._outer.layer(formula), self.box)
            pieces = merge(left)
            hit, _ = overlapping(pieces.shapes, self.layer(formula.right))
            return pieces.shapes.take(~np.isin(pieces.piece, pieces.piece[hit]))
        combine = intersection if formula.operator == "and" else difference
        return combine(left, self.layer(formula.right)) if left.size else left

    def covers(self, formula: Formula | None, points: Ints) -> Bools:
        """Tell which points, (2, n), lie on a layer.

        This needs no booleans, so it is cheaper than `layer`.
        """
        if formula is None or not points.size:
            return np.zeros(points.shape[1], bool)
        if isinstance(formula, str):
            return self.covers(parse_formula(self.deck.layers[formula]), points)
        if not isinstance(formula, Boolean) or formula.operator == "avoiding":
            found = np.zeros(points.shape[1], bool)
            found[containing(points, self.layer(formula))[0]] = True
            return found
        found = self.covers(formula.left, points)
        undecided = np.flatnonzero(found != (formula.operator == "or"))
        right = self.covers(formula.right, points[:, undecided])
        found[undecided] = right != (formula.operator == "not")
        return found

    def active(self) -> Shapes:
        geometry = self.deck.geometry
        return concatenate([self.layer(geometry.diffusion), self.layer(geometry.taps)])

    @cached_property
    def resistors(self) -> tuple[Shapes, Boxes]:
        """The marker of resistors, and boxes that the window must hold to be sure of it."""
        geometry = self.deck.geometry
        marker = self.layer(geometry.resistor)
        if not (geometry.ballast and marker.size):
            return marker, NO_BOXES
        reach = int(ballast.REACH / self.hierarchy.unit)
        diffusion, poly = self.layer(geometry.diffusion), self.layer(geometry.poly)
        return ballast.true_resistors(marker, diffusion, poly, reach)

    def wholes(self) -> Boxes:
        """Return the bounds of the pieces that are judged whole, and so must not be cut off."""
        found = [self.resistors[1]]
        for formula in taken_whole(self.deck.stack.vias, self.deck.layers):
            if (layer := self.layer(formula)).size:
                pieces = merge(layer)
                found.append(group_bounds(pieces.piece, pieces.shapes.boxes, pieces.pieces))
        return np.hstack(found)

    def unmarked(self, name: str) -> Shapes:
        """Return a layer minus the bodies of resistors."""
        layer, marker = self.layer(name), self.resistors[0]
        return difference(layer, marker) if layer.size and marker.size else layer
