"""Sliding a row's fingers along its diffusion, so that the room at one end serves the other.

The diffusion stays where it is and grows at the end that has room. The gates and all contacts move
towards that end, which leaves the other end longer, or free for dummies.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ..deck.drawing_rules import Layer
from ..geometry import boxes as bx
from ..geometry.boxes import Box
from . import areas
from .edges import RowEnd
from .edits import Step
from .moves import Drawn, EdgeMove, Extension, SizedMove
from .room import Follower, Room, View

_LONGEST_HEAD = 2.0
"""Microns. Gates whose poly reaches further than this from their row do not slide."""


@dataclass(frozen=True, eq=False)
class Slide(EdgeMove):
    """The poly and the contacts of a row. The edge is that of the gate that leads."""

    fingers: Sequence[Box]
    poly: Box
    """The bounds of the gates' poly."""
    whole: Box
    """The bounds of all that moves."""
    markers: Sequence[Follower]
    """The markers that cover only the gates, and so do not follow the diffusion."""

    advice = "slide the fingers of {whose} {by} µm {towards}"

    @classmethod
    def towards(cls, end: RowEnd) -> "Slide | None":
        """Return the slide towards a row's end, or None if other shapes lie among the row's own."""
        site, row, layers = end.site, end.row, end.site.layers
        frame = end.view.frame.advanced(end.gate[2])
        fingers = frame.inverse().boxes(site.layout.boxes[:, row.gates])
        diffusion = areas.union(fingers, frame.inverse().boxes(row.junctions))
        around = bx.grown_box(bx.bounds(diffusion), site.length(_LONGEST_HEAD))
        view = View(site, frame, around)
        poly = areas.pieces_on(view.boxes(layers.poly, around), fingers)
        covers = (view.boxes(each.layer, around) for each in site.rules.poly_contact_covers())
        heads = (areas.pieces_on(each, poly) for each in covers)
        whole = bx.bounds(areas.union(diffusion, poly, *heads))
        touching = bx.grown_box(whole, 1)
        others = (
            areas.minus(view.boxes(layers.poly, touching), poly),
            *(areas.minus(view.boxes(each, touching), diffusion) for each in layers.active),
        )
        if any(each.size for each in others) or not bx.within(bx.column(touching), around).all():
            return None
        markers = [each for each in end.front.followers if each.ahead is None]
        edge, column = (0, end.gate[1], 0, end.gate[3]), ("sb", "sa")[end.end]
        shapes = bx.listed(fingers), bx.bounds(poly), whole
        return cls(site, frame, edge, column, row.gates, *shapes, markers)

    @property
    def layer(self) -> Layer:
        return self.site.layers.poly

    def has_edge(self) -> bool:
        return True

    def _extent(self) -> Box:
        return self.whole

    def swept(self, size: int) -> Box:
        u0, low, _, high = bx.bounds(areas.table(self.fingers))
        return u0, low, self.by(size), high

    def area(self, size: int) -> int:
        """The area is counted for the row's ends."""
        return 0

    def steps(self, size: int) -> Iterator[Step]:
        site, (start, low, stop, high) = self.site, self.swept(size)
        yield "move", self.layer, self.poly
        for layer in (site.layers.contact, *(c.layer for c in site.rules.poly_contact_covers())):
            if self.view.has(layer.formula, self.whole):
                yield "move", layer, self.whole
        for layer, below, above, _ in self.markers:
            cover = site.layers.covers[layer.gds]
            reach = stop + max(cover.gate_enclosure, cover.enclosure)
            yield "add", layer, (start, low - below, reach, high + above)

    def room(self, size: int, others: Drawn) -> Room:
        """The moves of the row's ends find the room for the diffusion. This is the poly's."""
        return self.view.room(self.layer, self.poly, self.site.rules.poly_spacing)

    def moves_wires(self, size: int) -> bool:
        return True

    def new_gates(self, size: int) -> list[Box]:
        by = self.by(size)
        return [(u0 + by, v0, u1 + by, v1) for u0, v0, u1, v1 in self.fingers]

    def with_ends(self, size: int, behind: SizedMove, ahead: SizedMove) -> list[SizedMove] | None:
        """Return this slide with the moves of the row's two ends, or None if it cannot be made.

        Each end is given as it would be drawn without the slide, and keeps that distance from the
        gates.
        """
        moves, by = [SizedMove(self, size)], self.by(size)
        for (move, count), outward in ((behind, -by), (ahead, by)):
            assert isinstance(move, Extension)
            vacated = move.frame.inverse().box(self.frame.box(self.poly))
            if not (slid := move.after_slide(count, outward, vacated)):
                return None
            moves += [slid] if slid.size else []
        return moves
