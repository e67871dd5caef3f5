"""The ways to move one edge away from a gate.

Each is described once, in a frame where the edge lies at u = 0 and the gate at u < 0. Another frame
gives the same move in another placement of the cell.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar, NamedTuple

from ..base.arrays import Ints
from ..deck.drawing_rules import Layer
from ..deck.layers import GdsLayer
from ..geometry import boxes as bx
from ..geometry.boxes import Box, Boxes
from ..signoff.hints import Kind
from . import areas
from .edits import ShapeEdit, Step, by_layer, placed
from .frames import Frame
from .rings import GuardRing
from .room import Follower, Front, Room, View
from .site import Site

Drawn = Mapping[GdsLayer, Boxes]


@dataclass(frozen=True, eq=False)
class EdgeMove:
    """One edge that may move. Its size is counted in steps of the grid, or in dummies."""

    site: Site
    frame: Frame
    edge: Box
    """It lies at u = 0, and has no thickness."""
    column: str
    gates: Ints
    """The gates that the move is meant for."""

    kind: ClassVar[Kind] = "move"
    advice: ClassVar[str]
    report_if_blocked: ClassVar[bool] = True
    """Whether the move is worth giving where there is no room for it yet."""

    @property
    def layer(self) -> Layer:
        return self.site.layers.diffusion

    @property
    def key(self) -> tuple[object, ...]:
        """It is equal for moves of one kind at one edge."""
        return type(self), self.frame, self.edge

    @cached_property
    def view(self) -> View:
        return View(self.site, self.frame, self._extent())

    def has_edge(self) -> bool:
        """Return false where a cell's diffusion runs on into the next cell's."""
        ahead = 0, self.edge[1], 1, self.edge[3]
        return not (self.column in ("sa", "sb") and self.view.has(self.layer.formula, ahead))

    def _extent(self) -> Box:
        return self.edge

    def by(self, size: int) -> int:
        return size * self.site.step

    @property
    def largest(self) -> int:
        return self.site.furthest // self.site.step

    def swept(self, size: int) -> Box:
        return 0, self.edge[1], self.by(size), self.edge[3]

    def area(self, size: int) -> int:
        """Return the area that the move takes up."""
        u0, v0, u1, v1 = self.swept(size)
        return (u1 - u0) * (v1 - v0)

    def steps(self, size: int) -> Iterator[Step]:
        """Yield what to draw, apart from a guard ring, which several moves may share."""
        raise NotImplementedError

    def room(self, size: int, others: Drawn) -> Room:
        """Return how far the edge can go, with what other moves draw in the way too."""
        raise NotImplementedError

    @cached_property
    def _room_alone(self) -> Room:
        return self.room(0, {})

    @property
    def own_room(self) -> Room:
        """The room without other moves, which the rule check may have found to be less."""
        checked = self.site.checked_room.get(self.key)
        return min(self._room_alone, Room(*checked)) if checked else self._room_alone

    def edits(self, size: int) -> list[ShapeEdit]:
        return placed(self.steps(size), self.frame, self.by(size))

    def stretch(self, size: int) -> tuple[GuardRing, int] | None:
        """Return the guard ring that must stretch, and by how much."""
        return None

    def settled(self, size: int) -> "EdgeMove":
        """Return the move without the parts that it does not need at this size."""
        return self

    def moves_wires(self, size: int) -> bool:
        return self.stretch(size) is not None

    def new_gates(self, size: int) -> list[Box]:
        """Return where gates are meant to appear, in the move's frame."""
        return []

    def clearing(self, size: int) -> list[ShapeEdit]:
        """Return edits that take the obstacles away, to tell what the move would then give."""
        return []

    def owners(self, size: int) -> list[int]:
        """Return the placements that draw what is taken away, and the edge if nothing is."""
        found = [(edit.layer, edit.box) for edit in self.edits(size) if edit.action != "add"]
        found = found or [(self.layer, self.frame.box((-1, self.edge[1], 0, self.edge[3])))]
        if stretch := self.stretch(size):
            found.append((self.site.layers.tap, self.frame.box(stretch[0].side)))
        drawing = self.site.cells.drawing
        return sorted({each for layer, box in found for each in drawing(layer.gds, box)})

    def takes_away(self, size: int) -> bool:
        return self.moves_wires(size) or any(step[0] != "add" for step in self.steps(size))


class SizedMove(NamedTuple):
    move: EdgeMove
    size: int

    @property
    def by(self) -> int:
        return self.move.by(self.size)


def ring_shifts(moves: Sequence[SizedMove]) -> dict[int, tuple[GuardRing, int]]:
    """Return each ring's side that moves and how far, by the index of the move that needs most."""
    found: dict[tuple[Box, int], tuple[int, GuardRing, int]] = {}
    for index, (move, size) in enumerate(moves):
        if stretch := move.stretch(size):
            key = move.frame.box(stretch[0].side), move.frame.side
            if key not in found or found[key][2] < stretch[1]:
                found[key] = index, *stretch
    return {index: (ring, shift) for index, ring, shift in found.values()}


def edits_of(moves: Sequence[SizedMove]) -> list[list[ShapeEdit]]:
    """Return the edits of each move. A ring that several share is stretched once."""
    edits = [move.edits(size) for move, size in moves]
    for index, (ring, shift) in ring_shifts(moves).items():
        move = moves[index].move
        steps = ring.steps(shift, move.site.layers.tap, move.site.layers.contact)
        edits[index] += placed(steps, move.frame, shift)
    return edits


def trial_edits(moves: Sequence[SizedMove], blocked: Sequence[SizedMove]) -> list[ShapeEdit]:
    """Return the edits to measure. For a blocked move, the obstacles are taken away."""
    edits = [edit for move, size in blocked for edit in move.clearing(size) + move.edits(size)]
    free = [each for each in moves if each not in blocked]
    return edits + [edit for own in edits_of(free) for edit in own]


@dataclass(frozen=True, eq=False)
class Extension(EdgeMove):
    """More diffusion at a row's end."""

    front: Front
    ring: GuardRing | None
    bare: int
    """How far the diffusion now reaches beyond its last contact."""
    vacated: Box | None = field(default=None, kw_only=True)
    """Where the row's poly lies now, if the fix slides it away."""

    advice = "extend the diffusion {where} by {by} µm beside {whose}"

    def _extent(self) -> Box:
        if not self.ring:
            return self.front.box
        return bx.bounds(areas.table([self.front.box, self.ring.front.box]))

    def steps(self, size: int) -> Iterator[Step]:
        if self.by(size):
            yield "add", self.layer, self.swept(size)
        yield from (("add", *each) for each in self.front.covering(self.by(size)))

    def stretch(self, size: int) -> tuple[GuardRing, int] | None:
        shift = self.ring.shift(self.by(size)) if self.ring else 0
        return (self.ring, shift) if self.ring and shift > 0 else None

    def settled(self, size: int) -> "Extension":
        return replace(self, ring=None) if self.ring and not self.stretch(size) else self

    def after_slide(self, size: int, outward: int, vacated: Box) -> SizedMove | None:
        """Return the move that puts the end as far from the gates once they have slid outward.

        It is None if that end would be too far from its contacts.
        """
        if self.by(size) > self._room_without_contact(self.bare).length:
            return None
        slid = replace(self, bare=self.bare - outward, vacated=vacated)
        return SizedMove(slid, size + outward // self.site.step)

    def _view_with(self, others: Drawn) -> View:
        leaving = [*self.ring.leaving(self.site.layers.tap)] if self.ring else []
        leaving += [(self.site.layers.poly, self.vacated)] if self.vacated else []
        gone = by_layer((layer, self.frame.box(box)) for layer, box in leaving)
        return self.view.altered(others, gone)

    def room(self, size: int, others: Drawn) -> Room:
        return min(self._room_ahead(others), self._room_without_contact(self.bare))

    def _room_ahead(self, others: Drawn) -> Room:
        view = self._view_with(others)
        rooms = [self.front.room(view)]
        return min([*rooms, self.ring.room(view)] if self.ring else rooms)

    def _room_without_contact(self, bare: int) -> Room:
        if (longest := self.site.rules.contact_distance) is None:
            return Room(self.site.furthest + 1)
        return Room(max(longest - bare, 0), "the diffusion would need more contacts")

    def clearing(self, size: int) -> list[ShapeEdit]:
        layers = self.site.layers
        _, low, far, high = bx.grown_box(self.swept(size), self.site.rules.spacing)
        box = self.frame.box((0, low, far, high))
        return [ShapeEdit("remove", layer, box) for layer in (*layers.active, layers.poly)]


@dataclass(frozen=True, eq=False)
class _Inward(EdgeMove):
    """A move that stays within the diffusion, and so takes no area and can get no more room."""

    spare: int

    report_if_blocked = False

    def area(self, size: int) -> int:
        return 0

    def room(self, size: int, others: Drawn) -> Room:
        return Room(self.spare)


class Trim(_Inward):
    """Less diffusion at a row's end."""

    advice = "shorten the diffusion {where} by {by} µm beside {whose}"

    def swept(self, size: int) -> Box:
        return -self.by(size), self.edge[1], 0, self.edge[3]

    def steps(self, size: int) -> Iterator[Step]:
        yield "remove", self.layer, self.swept(size)


@dataclass(frozen=True, eq=False)
class Contacts(_Inward):
    """The contacts of one junction. The edge is the gate's own."""

    junction: Box

    advice = "move the contacts {where} {by} µm further from the gate of {whose}"

    @property
    def layer(self) -> Layer:
        return self.site.layers.contact

    def swept(self, size: int) -> Box:
        return self.junction

    def steps(self, size: int) -> Iterator[Step]:
        yield "move", self.layer, self.junction

    def moves_wires(self, size: int) -> bool:
        return True


@dataclass(frozen=True, eq=False)
class WellEdge(EdgeMove):
    """A well grows away from a gate inside it, or draws back from one outside."""

    well: Layer
    grows: bool
    corners: tuple[bool, bool] = (False, False)
    """For each end, whether the edge around the corner moves too, so that the corner is filled."""

    advice = "move the {layer} edge {where} {by} µm further away from {whose}"

    @property
    def layer(self) -> Layer:
        return self.well

    def _extent(self) -> Box:
        _, low, _, high = self.swept(self.largest)
        return 0, low, 0, high

    @property
    def _inside(self) -> Box:
        """The strip of the well that lies along the edge."""
        return (
            (-1, self.edge[1], 0, self.edge[3])
            if self.grows
            else (0, self.edge[1], 1, self.edge[3])
        )

    def swept(self, size: int) -> Box:
        by, (lower, upper) = self.by(size), self.corners
        return 0, self.edge[1] - (by if lower else 0), by, self.edge[3] + (by if upper else 0)

    def area(self, size: int) -> int:
        """A corner is swept by both its edges."""
        return super().area(size) - sum(self.corners) * self.by(size) ** 2 // 2 if self.grows else 0

    @cached_property
    def _markers(self) -> list[Follower]:
        """The markers that cover the whole well, and so grow with it."""
        covers = (each for each in self.site.layers.covers.values() if each.covers_well)
        return [
            Follower.of(self.view, cover.layer, self._inside, 0, (0, 0))
            for cover in covers
            if self.grows and not self.view.gaps(cover.layer, self._inside).size
        ]

    def steps(self, size: int) -> Iterator[Step]:
        _, low, far, high = box = self.swept(size)
        yield "add" if self.grows else "remove", self.well, box
        for layer, below, above, ahead in self._markers:
            yield "add", layer, (0, low - below, far + (ahead or 0), high + above)

    def room(self, size: int, others: Drawn) -> Room:
        view, rules = self.view.altered(others, {}), self.view.rules_at(self._inside)
        _, low, _, high = self.swept(size)
        edge = 0, low, 0, high
        if self.grows:
            return view.well_room(self.well, edge, rules)
        rooms = [view.room(layer, edge, rules.well_enclosure) for layer in self.site.layers.active]
        gaps = view.gaps(self.well, (0, low, view.box[2], high))
        if gaps.size:
            u, v, _, _ = gaps[:, gaps[0].argmin()].tolist()
            rooms.append(view.limit("the well's far side", u, v, 0, rules.well_width))
        return min(rooms)


@dataclass(frozen=True, eq=False)
class Neighbour(EdgeMove):
    """The next piece of active area, with its contacts and poly.

    All of it beyond the edge moves. Where it reaches back past the edge, as a guard ring does, it
    is stretched.
    """

    moved: Sequence[tuple[Layer, Box]]
    stretched: Sequence[tuple[Layer, Box]]
    fronts: Sequence[Front]

    advice = "move the next active area {where} {by} µm further away from {whose}"

    def _extent(self) -> Box:
        return bx.bounds(areas.table(box for _, box in self.moved))

    def steps(self, size: int) -> Iterator[Step]:
        by, layers = self.by(size), self.site.layers
        yield from (("move", layer, box) for layer, box in self.moved)
        yield from (("add", layer, (0, box[1], by, box[3])) for layer, box in self.stretched)
        for _, box in self.moved:
            if self.view.has(layers.contact.formula, box):
                yield "move", layers.contact, box
        for front in self.fronts:
            yield from (("add", *each) for each in front.covering(by))
        for layer, box in self.moved:
            for cover in self.site.rules.poly_contact_covers() if layer == layers.poly else ():
                if self.view.has(cover.layer.formula, box):
                    yield "move", cover.layer, bx.grown_box(box, cover.enclosure)

    def moves_wires(self, size: int) -> bool:
        return any(layer == self.site.layers.contact for _, layer, _ in self.steps(size))

    def new_gates(self, size: int) -> list[Box]:
        by, poly = self.by(size), self.site.layers.poly
        return [
            (u0 + by, v0, u1 + by, v1) for layer, (u0, v0, u1, v1) in self.moved if layer == poly
        ]

    def room(self, size: int, others: Drawn) -> Room:
        layers, rules = self.site.layers, self.site.rules
        gone = by_layer((layer, self.frame.box(box)) for layer, box in self.moved)
        view = self.view.altered(others, gone)
        rooms = [front.room(view) for front in self.fronts]
        for box in (box for layer, box in self.moved if layer == layers.poly):
            rooms.append(view.room(layers.poly, box, rules.poly_spacing))
            rooms += [view.room(layer, box, rules.poly_gap) for layer in layers.active]
        return min(rooms)
