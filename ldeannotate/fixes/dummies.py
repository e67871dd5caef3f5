"""Dummy fingers at a row's end, with their contacts."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from ..base.arrays import Ints
from ..geometry import boxes as bx
from ..geometry.boxes import Box
from . import areas
from .edits import Step
from .moves import Drawn, Extension, SizedMove
from .room import Room

_MOST_DUMMIES = 8


class GateContact(NamedTuple):
    """Where the dummies' gates are contacted."""

    is_above: bool
    """Whether the contacts lie on the side of the row where v is higher."""
    gap: int
    """The distance from the diffusion to the contacts."""


@dataclass(frozen=True, eq=False)
class Dummies(Extension):
    """More fingers of the size of the last one, on more diffusion."""

    first: int
    """Where the first dummy begins."""
    length: int
    gap: int
    tail: int
    """The diffusion beyond the last dummy."""
    end_contacts: Box | None
    """The contacts of the junction at which the row now ends."""
    gate_contacts: tuple[GateContact, ...]
    """The places where the gates could be contacted. The first is the one that is drawn.

    There is none if the deck has no drawing rules, and then no contact is drawn at all.
    """
    extra: int = 0
    """How much further the diffusion is extended beyond the usual `tail`."""

    kind = "dummies"
    advice = "add {dummies} {where_of} {whose}"

    @property
    def gates_from_end(self) -> Ints:
        """The row's gates, the outermost first."""
        return self.gates[::-1] if self.column == "sb" else self.gates

    @property
    def end_net(self) -> int:
        """The layout's net on the junction at which the row now ends."""
        return int(self.site.nets.terminals[1 + self.frame.side % 2, self.gates_from_end[0]])

    @property
    def ends_on_body_net(self) -> bool:
        nets = self.site.nets
        body = nets.terminals[3, self.gates_from_end[0]]
        return self.end_net in (body, *nets.taps[1, nets.taps[0] == body])

    def _stop(self, size: int) -> int:
        """Return where the last dummy ends."""
        return self.first + size * (self.length + self.gap) - self.gap

    def by(self, size: int) -> int:
        return max(self._stop(size) + self.tail + self.extra, 0) if size else 0

    @property
    def largest(self) -> int:
        return sum(self.by(n + 1) <= self.site.furthest for n in range(_MOST_DUMMIES))

    def after_slide(self, size: int, outward: int, vacated: Box) -> SizedMove:
        contacts = self.end_contacts
        if contacts:
            contacts = contacts[0] + outward, contacts[1], contacts[2] + outward, contacts[3]
        slid = replace(self, first=self.first + outward, end_contacts=contacts, vacated=vacated)
        return SizedMove(slid, size)

    def new_gates(self, size: int) -> list[Box]:
        _, low, _, high = self.edge
        stops = map(self._stop, range(1, size + 1))
        return [(stop - self.length, low, stop, high) for stop in stops]

    def junction_contacts(self, size: int) -> list[Box]:
        """Return a column of contacts beyond each dummy, where there is space for one."""
        rules, (_, low, _, high) = self.front.rules, self.edge
        if not self.gate_contacts:
            return []
        pitch = rules.contact + rules.contact_spacing
        count = (high - low - 2 * rules.contact_enclosure + rules.contact_spacing) // pitch
        first = low + self.site.snapped((high - low - count * pitch + rules.contact_spacing) / 2)
        return [
            (u, v, u + rules.contact, v + rules.contact)
            for u in (stop + rules.contact_gap for _, _, stop, _ in self.new_gates(size))
            for v in range(first, first + count * pitch, pitch)
        ]

    @property
    def _shares_a_bar(self) -> bool:
        """Whether the gates are too short for a contact each, and are joined by a bar of poly."""
        rules = self.front.rules
        inner = max(rules.metal_spacing, rules.poly_contact_enclosure)
        return self.length < inner + rules.contact + rules.poly_contact_enclosure

    def poly_contacts(self, size: int) -> list[Box]:
        """Return the gates' contacts. They lie as far from the working gates as they can."""
        rules, (_, low, _, high) = self.front.rules, self.edge
        if not self.gate_contacts:
            return []
        is_above, gap = self.gate_contacts[0]
        v = high + gap if is_above else low - gap - rules.contact
        offset = -rules.poly_contact_enclosure - rules.contact
        offset = rules.contact_gap if self._shares_a_bar else offset
        starts = (stop + offset for _, _, stop, _ in self.new_gates(size))
        return [(u, v, u + rules.contact, v + rules.contact) for u in starts]

    def poly(self, size: int) -> list[Box]:
        rules, gates = self.front.rules, self.new_gates(size)
        low, high = self.edge[1] - rules.poly_overhang, self.edge[3] + rules.poly_overhang
        bars = []
        if contacts := self.poly_contacts(size):
            heads = bx.grown(areas.table(contacts), rules.poly_contact_enclosure)
            _, head_low, head_end, head_high = bx.bounds(heads)
            low, high = min(low, head_low), max(high, head_high)
            bars = [(self.first, head_low, head_end, head_high)] if self._shares_a_bar else []
        return [(start, low, stop, high) for start, _, stop, _ in gates] + bars

    def steps(self, size: int) -> Iterator[Step]:
        if not size:
            return
        layers, (_, low, far, high) = self.site.layers, self.swept(size)
        # A tool that reads each cell alone must find the whole of each dummy in one cell.
        yield "add", self.layer, (min(self.first, 0), low, far, high)
        yield from (("add", layers.poly, box) for box in self.poly(size))
        for box in self.junction_contacts(size) + self.poly_contacts(size):
            yield "add", layers.contact, box
        yield from self._covers(size)

    def _covers(self, size: int) -> Iterator[Step]:
        covers, start = self.site.layers.covers, self.front.box[0]
        yield from (("add", *each) for each in self.front.covering(self.by(size)))
        for layer, below, above, ahead in self.front.followers:
            if not (cover := covers.get(layer.gds)):
                continue
            reach = self._stop(size) + max(cover.gate_enclosure, cover.enclosure)
            if ahead is None or reach > self.by(size) + ahead:
                yield "add", layer, (start, self.edge[1] - below, reach, self.edge[3] + above)
            if cover.poly_enclosure:
                poly = bx.bounds(areas.table(self.poly(size)))
                yield "add", layer, bx.grown_box(poly, cover.poly_enclosure)
        for cover in self.site.rules.poly_contact_covers():
            heads = bx.bounds(areas.table(self.poly_contacts(size)))
            yield "add", cover.layer, bx.grown_box(heads, cover.enclosure)

    def room(self, size: int, others: Drawn) -> Room:
        """The last dummy's poly stops short of the diffusion's end, but is wider."""
        view, layers, rules = self._view_with(others), self.site.layers, self.front.rules
        low, high = self.edge[1] - rules.poly_overhang, self.edge[3] + rules.poly_overhang
        edges = [(layers.poly, self.first, rules.poly_spacing)]
        edges += [(layer, max(self.first, 0), rules.poly_gap) for layer in layers.active]
        rooms = [self._room_ahead(others)]
        if self.extra > (bare := self._room_without_contact(self.tail)).length:
            rooms.append(bare._replace(length=self.by(size) - self.extra + bare.length))
        for layer, start, clearance in edges:
            free = view.room(layer, (start, low, start, high), clearance, strict=True)
            if free.obstacle:
                length = start + free.length + self.tail + self.extra if free.length else -1
                rooms.append(free._replace(length=length))
        return min(rooms)
