"""A transistor's guard ring, which stretches when its row grows.

Boxes are in the frame of the row's end. The ring's *side* lies across the end, and its two *arms*
run back along the row. The side moves outward, and the arms grow to meet it again.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..deck.drawing_rules import Layer
from ..geometry import boxes as bx
from ..geometry.boxes import Box, Boxes
from . import areas
from .edits import Step
from .room import Front, Room, View

_FURTHEST_ARM = 100.0
"""Microns from a row within which the arms of its ring are sought."""


class GuardRing(NamedTuple):
    side: Box
    """The part of the side that lies between the arms."""
    arms: tuple[Box, Box]
    """The two corners, where the arms end."""
    front: Front
    """The side with its corners."""
    contacts: Box | None
    holes: Sequence[tuple[Layer, Box]]
    """For each layer that covers the ring but not the row, the inner edge of its shape."""
    metal: Sequence[Box]
    """The side of the metal ring and its two corners, if that is as plain as the tap."""
    unstretched: int
    """How far the row can grow before the ring must stretch."""
    slack: int
    """How much of the row's growth the ring need not follow."""
    beyond: Sequence[Box]
    """Where the arms already run on beyond the side."""

    @classmethod
    def around(cls, view: View, row: Front) -> "GuardRing | None":
        """Return the ring around a row's end, or None if the nearest tap is no plain ring."""
        site, (_, low, _, high) = view.site, row.box
        if not (ahead := _taps(view, (0, low, site.furthest, high))).size:
            return None
        inner, far = int(ahead[0].min()), site.length(_FURTHEST_ARM)
        wide = View(site, view.frame, (0, low - far, inner, high + far))
        if not (
            arms := _nearest_arms(_taps(wide, (inner - 1, low - far, inner, high + far)), row.box)
        ):
            return None
        (_, v0, _, v1), (_, v2, _, v3) = arms
        view = View(site, view.frame, (0, v0, inner, v3))
        runs = _taps(view, (inner, v1, view.box[2], v2))
        outer = int(runs[2, runs[0] == inner].min())
        side, whole = (inner, v1, outer, v2), (inner, v0, outer, v3)
        needed = areas.table([whole, (0, v1 - 1, inner, v1), (0, v2, inner, v2 + 1)])
        taps = _taps(view, bx.bounds(bx.grown(needed, 1)))
        beside = view.boxes(site.layers.diffusion, bx.grown_box(side, 1))
        if areas.minus(needed, taps).size or areas.minus(beside, taps).size:
            return None
        front = Front.of(view, whole, whole)
        if any(front.is_under(well) != row.is_under(well) for well in site.layers.wells):
            return None
        own = (each.layer for each in front.followers if not row.is_under(each.layer))
        holes = [(layer, _hole(view, layer, row.box, side)) for layer in own]
        contacts = view.boxes(site.layers.contact, whole)
        contacts = contacts[:, bx.meets(contacts, side)]
        ends = _taps(view, (outer, v0, view.box[2], v3))
        least = row.tap_spacing
        return cls(
            side,
            ((inner, v0, outer, v1), (inner, v2, outer, v3)),
            front,
            bx.bounds(contacts) if contacts.size else None,
            holes,
            _metal(view, row.box, side) if contacts.size else (),
            inner - least,
            inner - min(max(inner, least), 2 * least),
            bx.listed(ends[:, (ends[0] == outer) & ((ends[3] <= v1) | (ends[1] >= v2))]),
        )

    def shift(self, by: int) -> int:
        """Return how far the side moves when the row grows by this much."""
        return by - self.slack if by > self.unstretched else 0

    def steps(self, shift: int, tap: Layer, contact: Layer) -> Iterator[Step]:
        yield "move", tap, self.side
        for _, low, outer, high in self.arms:
            yield "add", tap, (outer, low, outer + shift, high)
        if self.contacts:
            yield "move", contact, self.contacts
        holes = dict(self.holes)
        for layer, box in self.front.covering(shift):
            if layer in holes:
                edge, low, _, high = holes[layer]
                hole = edge, low, edge + shift, high
                yield "remove", layer, hole
                rest = bx.without((edge, *box[1:]), bx.column(hole))
                yield from (("add", layer, each) for each in bx.listed(rest))
            else:
                yield "add", layer, box

    def metal_steps(self, shift: int, metal: Layer) -> Iterator[Step]:
        if self.metal:
            side, *corners = self.metal
            yield "move", metal, side
            for _, low, outer, high in corners:
                yield "add", metal, (outer, low, outer + shift, high)

    def leaving(self, tap: Layer) -> Iterator[tuple[Layer, Box]]:
        """Yield the shapes that are no obstacle to the row, as they move out of its way."""
        yield from ((tap, box) for box in (self.side, *self.beyond))
        for layer, (_, low, outer, high) in self.front.covering(0):
            if edge := dict(self.holes).get(layer):
                yield layer, (edge[0], low, outer, high)

    def room(self, view: View) -> Room:
        """Return how far the row can grow, as far as the ring is concerned."""
        beyond = self.front.room(view)
        length = beyond.length + self.slack if beyond.obstacle else beyond.length
        return beyond._replace(length=min(max(length, self.unstretched, 0), view.site.furthest))


def _taps(view: View, box: Box) -> Boxes:
    return areas.union(*(view.boxes(layer, box) for layer in view.site.layers.taps))


def _nearest_arms(cut: Boxes, row: Box) -> tuple[Box, Box] | None:
    """Return the boxes of a cut across the ring that lie nearest below and above the row."""
    below, above = cut[:, cut[3] <= row[1]], cut[:, cut[1] >= row[3]]
    if not (below.size and above.size):
        return None
    return bx.listed(below)[below[3].argmax()], bx.listed(above)[above[1].argmin()]


def _hole(view: View, layer: Layer, row: Box, side: Box) -> Box:
    """Return the edge where a layer over the ring's side begins, seen from the row."""
    inner, low, _, high = side
    ahead = view.boxes(layer, (0, row[1], inner + 1, row[3]))
    edge = int(ahead[0, ahead[2] > inner].min())
    arms = _nearest_arms(view.boxes(layer, (edge - 1, low - 1, edge, high + 1)), row)
    return (edge, arms[0][3], edge, arms[1][1]) if arms else (edge, low, edge, high)


def _metal(view: View, row: Box, side: Box) -> Sequence[Box]:
    """Return the side and the corners of the metal over a ring, or nothing if wires join it."""
    if not (metal := view.site.layers.metal):
        return ()
    around = bx.grown_box(side, view.site.margin)
    across = view.boxes(metal, (around[0], row[1], around[2], row[3]))
    across = across[:, bx.meets(across, side)]
    if across.shape[1] != 1:
        return ()
    inner, _, outer, _ = bx.bounds(across)
    if not (
        arms := _nearest_arms(view.boxes(metal, (inner - 1, around[1], inner, around[3])), row)
    ):
        return ()
    (_, v0, _, v1), (_, v2, _, v3) = arms
    bar = bx.listed(view.boxes(metal, (inner - 1, v1, outer + 1, v2)))
    is_plain = bar == [(inner, v1, outer, v2)] and v0 < side[1] and v3 > side[3]
    return (bar[0], (inner, v0, outer, v1), (inner, v2, outer, v3)) if is_plain else ()
