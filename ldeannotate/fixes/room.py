"""What lies ahead of an edge, and so how far it can go. Boxes are in the edge's own frame."""

from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from typing import NamedTuple

from ..deck.drawing_rules import DrawingRules, Layer
from ..deck.layers import Formula, GdsLayer
from ..geometry import boxes as bx
from ..geometry.boxes import Box, Boxes
from ..geometry.shapes import Shapes, clipped, concatenate, difference
from .areas import union
from .frames import Frame
from .site import Site

_KEPT_MARGIN = 0.6
"""Microns. A cover keeps a margin that exceeds its rule by up to this, to keep a straight edge."""


class Room(NamedTuple):
    length: int
    """It is below 0 if even a fix that stays behind the edge has no room."""
    obstacle: str = ""
    """What is in the way, and where. It is empty if nothing is."""
    point: tuple[float, ...] = ()
    """The obstacle's x and y in microns, if it has a place."""

    @classmethod
    def before(cls, site: Site, length: int, what: str, box: Box) -> "Room":
        """Return the room before an obstacle that lies in this box of the top cell."""
        x0, y0, x1, y1 = site.rectangle(box)
        x, y = round((x0 + x1) / 2, 6), round((y0 + y1) / 2, 6)
        return cls(length, f"{what} at ({x:.7g}, {y:.7g})", (x, y))


class View:
    """The shapes around an edge."""

    def __init__(self, site: Site, frame: Frame, around: Box) -> None:
        self.site, self.frame = site, frame
        u0, v0, u1, v1 = bx.grown_box(around, site.margin)
        self.box = u0, v0, u1 + site.furthest, v1
        self._window, self._back = site.window(frame.box(self.box)), frame.inverse()
        self._added: Mapping[GdsLayer, Boxes] = {}
        self._gone: Mapping[GdsLayer, Boxes] = {}

    def altered(self, added: Mapping[GdsLayer, Boxes], gone: Mapping[GdsLayer, Boxes]) -> "View":
        """Return the same view with some boxes of the top cell drawn, and others left out."""
        other = copy(self)
        other._added, other._gone = added, gone
        return other

    def _shapes(self, layer: Layer) -> Shapes:
        shapes = self._window.layer(layer.formula)
        if layer.gds in self._gone:
            shapes = difference(shapes, Shapes(self._gone[layer.gds]))
        if layer.gds in self._added:
            shapes = concatenate([shapes, Shapes(self._added[layer.gds])])
        return shapes

    def has(self, formula: Formula, box: Box | None = None) -> bool:
        shapes = self._window.layer(formula)
        return bool(shapes.size and (not box or clipped(shapes, self.frame.box(box)).size))

    def has_tap(self, box: Box) -> bool:
        return any(self.has(layer.formula, box) for layer in self.site.layers.taps)

    def boxes(self, layer: Layer, box: Box) -> Boxes:
        """Return a layer within a box, in boxes as long as can be. Slanted shapes count whole."""
        return union(self._back.boxes(clipped(self._shapes(layer), self.frame.box(box)).boxes))

    def gaps(self, layer: Layer, box: Box) -> Boxes:
        """Return the parts of a box that a layer does not cover."""
        area = Shapes(bx.column(self.frame.box(box)))
        return self._back.boxes(difference(area, self._shapes(layer)).boxes)

    def rules_at(self, box: Box) -> DrawingRules[int]:
        """Return the rules for the shapes in a box, which depend on the markers over it."""
        rules = self.site.rules
        return rules.under(*(name for name in rules.markers_with_rules() if self.has(name, box)))

    def room(self, layer: Layer, edge: Box, clearance: int, strict: bool = False) -> Room:
        """Return how far the front of a box can advance and keep its distance from a layer.

        A shape that already runs alongside it may go on doing so, unless `strict`.
        """
        _, low, start, high = edge
        strip = self.frame.box((start - 1, low - clearance, self.box[2], high + clearance))
        ahead = self._back.boxes(clipped(self._shapes(layer), strip).boxes)
        if not strict and ((ahead[0] < start) & (ahead[2] > start)).any():
            ahead = union(ahead)
        crossed = (ahead[1] < high) & (ahead[3] > low)
        ahead = ahead[:, (ahead[2] > start) & (strict | crossed | (ahead[0] >= start))]
        if not ahead.size:
            return Room(self.site.furthest)
        u, v0, _, v1 = ahead[:, ahead[0].argmin()].tolist()
        v = min(max((low + high) // 2, v0), v1)
        what = self._description(layer, (u, v0, u + 1, v1))
        return self.limit(what, max(u, start), v, start, clearance)

    def limit(self, what: str, u: int, v: int, start: int, clearance: int) -> Room:
        """Return the room before something that is first met at (u, v)."""
        if u - start - clearance >= self.site.furthest:
            return Room(self.site.furthest)
        length = max(u - start - clearance, 0)
        return Room.before(self.site, length, what, self.frame.box((u, v, u, v)))

    def _description(self, layer: Layer, box: Box) -> str:
        if not self.has(layer.formula, box):
            return "the same fix from the other side"
        if layer not in self.site.layers.active:
            return layer.title
        return "a tap" if self.has_tap(box) else "other diffusion"

    def well_room(self, well: Layer, edge: Box, rules: DrawingRules[int]) -> Room:
        """Return how far a well's edge can advance."""
        rooms = [self.room(layer, edge, rules.well_gap) for layer in self.site.layers.active]
        return min(*rooms, self.room(well, edge, rules.well_spacing))


class Follower(NamedTuple):
    """A well, marker or implant that covers a front, and how far it reaches beyond that."""

    layer: Layer
    low: int
    high: int
    ahead: int | None
    """It is None for a marker that covers only the gates, and stays as the diffusion grows."""

    @classmethod
    def of(
        cls, view: View, layer: Layer, probe: Box, end: int, least: tuple[int, int]
    ) -> "Follower":
        """It keeps the margins that it has around `probe` and beyond u = `end`, or gets the
        `least` at the sides and ahead. A very wide margin is not kept.
        """
        u0, low, u1, high = probe
        side, front = least
        most = view.site.length(_KEPT_MARGIN) + 1
        around = u0, low - side - most, end + front + most, high + side + most
        gaps = view.gaps(layer, around)
        beside = gaps[:, gaps[0] < u1]
        below = low - int(beside[3, beside[3] <= low].max(initial=around[1]))
        above = int(beside[1, beside[1] >= high].min(initial=around[3])) - high
        ahead = int(gaps[0, (gaps[1] < high) & (gaps[3] > low)].min(initial=around[2])) - end
        below, above = (each if side < each < side + most else side for each in (below, above))
        cover = view.site.layers.covers.get(layer.gds)
        if cover and cover.encloses == "gate" and ahead < 0:
            return cls(layer, below, above, None)
        return cls(layer, below, above, ahead if front < ahead <= 2 * front else front)


class Front(NamedTuple):
    """Active area that advances, with the layers that must go on covering it."""

    box: Box
    followers: Sequence[Follower]
    rules: DrawingRules[int]
    is_tap: bool

    @classmethod
    def of(cls, view: View, box: Box, probe: Box) -> "Front":
        """The layers that cover `probe` are those that follow."""
        layers, rules, is_tap = view.site.layers, view.rules_at(probe), view.has_tap(probe)
        followers = []
        for layer in layers.following:
            if not view.has(layer.formula, probe) or view.gaps(layer, probe).size:
                continue
            cover = layers.covers.get(layer.gds)
            if layer in layers.wells or not cover:
                least = (rules.well_tap_enclosure if is_tap else rules.well_enclosure,) * 2
            elif is_tap:
                least = cover.tap_enclosure, cover.tap_enclosure
            else:
                least = max(cover.enclosure, cover.gate_enclosure), cover.enclosure
            followers.append(Follower.of(view, layer, probe, box[2], least))
        return cls(box, followers, rules, is_tap)

    def covering(self, by: int) -> Iterator[tuple[Layer, Box]]:
        """Yield what must be drawn for the layers to follow."""
        u0, low, u1, high = self.box
        for layer, below, above, ahead in self.followers:
            if ahead is not None:
                yield layer, (u0, low - below, u1 + by + ahead, high + above)

    def is_under(self, layer: Layer) -> bool:
        return any(each.layer.gds == layer.gds for each in self.followers)

    @property
    def tap_spacing(self) -> int:
        """The least distance between this front and a tap."""
        layers = self.rules.deck.geometry.well
        in_well = any(map(self.is_under, self.rules.file_layers(layers)))
        return self.rules.under().spacing if in_well or self.is_tap else self.rules.tap_spacing

    def room(self, view: View) -> Room:
        layers, rules = view.site.layers, self.rules
        spacing = self.tap_spacing if self.is_tap else rules.spacing
        rooms = [view.room(layers.diffusion, self.box, spacing)]
        rooms += [view.room(layer, self.box, self.tap_spacing) for layer in layers.active[1:]]
        rooms.append(view.room(layers.poly, self.box, rules.poly_gap))
        for well in layers.wells:
            if view.has(well.formula) and not self.is_under(well):
                rooms.append(view.room(well, self.box, rules.well_gap))
        for cover in layers.covers.values():
            layer = cover.layer
            is_ahead = view.has(layer.formula) and not view.has(layer.formula, self.box)
            if is_ahead and cover.encloses != "poly_contact":
                rooms.append(view.room(layer, self.box, cover.gap or rules.poly_gap))
        for layer, (_, low, start, high) in self.covering(0):
            if layer in layers.wells:
                rooms.append(self._room_in(view, layer, (self.box[2], low, start, high)))
        return min(rooms)

    def _room_in(self, view: View, well: Layer, margin: Box) -> Room:
        """The front can go as far as the well reaches, and then as far as the well can grow."""
        end, low, start, high = margin
        gaps = view.gaps(well, (end, low, view.box[2], high))
        if not gaps.size:
            return Room(view.site.furthest)
        edge = int(gaps[0].min())
        _, low, _, high = bx.bounds(gaps[:, gaps[0] == edge])
        growth = view.well_room(well, (edge, low, edge, high), self.rules)
        return growth._replace(length=min(max(edge - start + growth.length, 0), view.site.furthest))
