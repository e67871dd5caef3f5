"""Which layers of one layout are nothing but wiring, and the cuts among them that can be left out.

A pad or a power strap may have thousands of cuts between the same two plates. One of them joins
all that the rest do.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping, Set

import numpy as np

from ..base.arrays import Bools, Ints, Members, classify, distinct, mix
from ..deck.layers import Boolean, Formula, GdsLayer, operands, parse_formula, taken_whole
from ..deck.schema import Deck
from ..geometry import boxes as bx
from ..geometry.boxes import Boxes
from ..geometry.shapes import Shapes, geos

CROWD = 64
"""Fewer cuts than this under one plate are not worth thinning."""
Placed = tuple[Ints, Ints, Boxes]
"""Placements: the parent, the child, and its bounds in the parent."""


class WiringLayers:
    """A deck's layers, for a layout that has shapes on the layers `drawn` alone."""

    def __init__(self, deck: Deck, drawn: Set[GdsLayer]) -> None:
        self._deck, self._drawn = deck, drawn
        far = {name for path, name in deck.layer_uses() if path[:2] != ("stack", "vias")}
        for via in deck.stack.vias:
            if any(map(self._live, taken_whole([via], deck.layers))):
                far.add(via)
        self.far = self.layers(far)
        """All that are read beyond a tile's border. The rest are mere vias and metals."""

    def _live(self, formula: Formula) -> Formula | None:
        """Return a formula in file layers, minus the parts that are empty here, or None."""
        if isinstance(formula, str):
            return self._live(parse_formula(self._deck.layers[formula]))
        if not isinstance(formula, Boolean):
            return formula if formula in self._drawn else None
        left, right = self._live(formula.left), self._live(formula.right)
        if left and right:
            return Boolean(formula.operator, left, right)
        return {"or": left or right, "and": None}.get(formula.operator, left)

    def layers(self, names: Iterable[str]) -> set[GdsLayer]:
        """Return the file layers that these depend on."""
        formulas = [formula for name in names if (formula := self._live(name))]
        return {each for one in formulas for each in operands(one) if not isinstance(each, str)}

    def plates(self) -> dict[GdsLayer, list[GdsLayer]]:
        """Map each layer that is one metal or via as drawn to the metals that can replace it."""
        vias = self._deck.stack.vias
        names = {name for via, ends in vias.items() for name in (via, *ends)}
        uses = [layer for name in names for layer in self.layers([name])]
        plain = {
            name: layer
            for name in names
            for layer in self.layers([name])
            if self._live(name) == layer
        }
        found = {layer: [layer] for name, layer in plain.items() if name not in vias}
        for via, ends in vias.items():
            cuts = plain.get(via)
            only_joins = cuts and uses.count(cuts) == 1 and cuts not in self.far
            if cuts and only_joins and all(end in plain for end in ends):
                found[cuts] = [plain[end] for end in ends]
        return found


def thinned(
    plates: Mapping[int, Set[int]], shapes: Shapes, layer: Ints, owner: Ints, placed: Placed
) -> tuple[Bools, Bools]:
    """Tell which of the cells' shapes and which of their placements are needed.

    `plates` is `WiringLayers.plates` by the layers' numbers. Children come before parents.
    """
    parent, child, boxes = placed
    size = int(max(owner.max(initial=0), parent.max(initial=0))) + 1
    drawn = np.zeros((size, int(layer.max(initial=0)) + 1), bool)
    drawn[owner, layer] = True
    for link in distinct(parent * size + child).tolist():
        drawn[link // size] |= drawn[link % size]
    is_wiring = ~np.delete(drawn, list(plates), axis=1).any(axis=1)
    areas = bx.areas(shapes.boxes)
    large = np.flatnonzero(areas >= CROWD * areas.min())
    by_cell = Members(owner[large], size)

    def needed(cell: int, layers: Iterable[int], pieces: Boxes) -> Bools:
        own, metals = large[by_cell[cell]], {metal for each in layers for metal in plates[each]}
        return _needed(pieces, (shapes.take(own[layer[own] == each]) for each in sorted(metals)))

    keep_shape, keep_placement = np.ones(shapes.size, bool), np.ones(len(child), bool)
    cuts = [each for each, metals in plates.items() if each not in metals]
    for own in _crowds(owner, layer, cuts):
        keep_shape[own] = needed(owner[own[0]], [layer[own[0]]], shapes.boxes[:, own])
    for own in _crowds(parent, child, np.flatnonzero(is_wiring).tolist()):
        layers = np.flatnonzero(drawn[child[own[0]]]).tolist()
        keep_placement[own] = needed(parent[own[0]], layers, boxes[:, own])
    return keep_shape, keep_placement


def _needed(boxes: Boxes, plates: Iterable[Shapes]) -> Bools:
    """Keep only one of the identical pieces of wiring that lie within the same plates."""
    area, holders = bx.areas(boxes).min(), []
    for layer in plates:
        holders.append(_holder(boxes, layer.take(bx.areas(layer.boxes) >= CROWD * area)))
        if holders[-1].max() < 0:
            break
    keep = np.min(holders, axis=0) < 0
    inside = np.flatnonzero(~keep)
    keep[inside[classify(mix(*(holder[inside] for holder in holders)))[1]]] = True
    return keep


def _holder(boxes: Boxes, plates: Shapes) -> Ints:
    """For each box, return a plate that holds all of it, or -1."""
    plate, box = bx.overlaps(plates.boxes, boxes)
    own = boxes[:, box]
    holds = (bx.common(plates.boxes[:, plate], own) == own).all(axis=0)
    if plates.polygons is not None:
        odd = np.flatnonzero(holds & plates.slanted[plate])
        holds[odd] = geos().contains(plates.polygons[plate[odd]], geos().box(*own[:, odd]))
    holder = np.full(boxes.shape[1], -1)
    holder[box[holds]] = plate[holds]
    return holder


def _crowds(owner: Ints, kind: Ints, kinds: Collection[int]) -> Iterator[Ints]:
    """Yield the groups of items of one kind that one cell has many of, for these kinds."""
    chosen = np.flatnonzero(np.isin(kind, list(kinds)))
    group, first = classify(owner[chosen] * (max(kinds, default=0) + 1) + kind[chosen])
    members = Members(group, len(first))
    return (chosen[members[each]] for each in np.flatnonzero(members.counts >= CROWD).tolist())
