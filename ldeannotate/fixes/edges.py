"""Finding, from a gate, the edge that one of its distances ends on."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..base.arrays import Floats, Ints, Members, classify, mix
from ..deck.drawing_rules import Layer
from ..geometry import boxes as bx
from ..geometry.boxes import Box, Boxes
from ..geometry.shapes import Shapes, difference, intersection, merge
from . import areas
from .dummies import Dummies, GateContact
from .frames import BELOW, LEFT, Frame
from .moves import Contacts, EdgeMove, Extension, Neighbour, Trim, WellEdge
from .rings import GuardRing
from .room import Front, View
from .rows import Row
from .site import Site

_WHOLE_EDGE = 30.0
"""Microns either way from a gate within which an edge or a neighbour is followed."""
_HEAD = 0.8
"""Microns beside a row within which a gate's poly and contacts are looked at."""
_MOST_PARTS = 60
"""A neighbour of more boxes than this is not asked to move."""


class RowEnd(NamedTuple):
    site: Site
    row: Row
    end: int
    view: View
    gate: Box
    """The outermost gate, in the end's frame."""
    junction: Box
    contacts: Boxes
    """The contacts on the junction."""
    front: Front
    ring: GuardRing | None

    @classmethod
    def find(cls, site: Site, row: Row, end: int) -> "RowEnd | None":
        """Return None unless the diffusion ends there, square and as wide as the gate."""
        if not row.is_open[end]:
            return None
        bounds = bx.bounds(row.junctions[:, -end, None])
        frame, layers = Frame.facing(row.sides[end], bounds), site.layers
        gate, junction = map(frame.inverse().box, (site.gate_box(row.gates[-end]), bounds))
        view = View(site, frame, (gate[0], junction[1], 0, junction[3]))
        if (
            view.has_tap(junction)
            or view.gaps(layers.diffusion, (gate[2], gate[1], 0, gate[3])).size
        ):
            return None
        front = Front.of(view, (-1, gate[1], 0, gate[3]), gate)
        ring = GuardRing.around(view, front) if site.deck.drawing else None
        contacts = view.boxes(layers.contact, junction)
        return cls(site, row, end, view, gate, junction, contacts, front, ring)

    @property
    def _contacts_end(self) -> int:
        """Where the junction's contacts end, or the gate if it has none."""
        return int(self.contacts[2].max(initial=self.gate[2]))

    def _common(self, across: Box) -> tuple[Site, Frame, Box, str, Ints]:
        edge = 0, across[1], 0, across[3]
        return self.site, self.view.frame, edge, ("sa", "sb")[self.end], self.row.gates

    def extension(self) -> EdgeMove:
        return Extension(*self._common(self.gate), self.front, self.ring, -self._contacts_end)

    def dummies(self) -> Dummies | None:
        """Dummies keep the row's pitch, where the end's contacts and the gate's poly let them."""
        start, low, stop, high = self.gate
        front = Front.of(self.view, (stop, low, 0, high), self.gate)
        rules = front.rules
        gap = rules.sd
        if len(self.row.gates) > 1:
            inner = self.site.gate_box(self.row.gates[1 - 3 * self.end])
            gap = start - self.view.frame.inverse().box(inner)[2]
        gap = max(gap, rules.contact + 2 * rules.contact_gap)
        beside = start, low - self.site.length(_HEAD), stop + gap, high + self.site.length(_HEAD)
        poly = _pieces(self.view.boxes(self.site.layers.poly, beside), bx.column(self.gate)).boxes
        head_end = int(poly[2, poly[2] < beside[2]].max(initial=stop))
        first = max(
            stop + gap, self._contacts_end + rules.contact_gap, head_end + rules.poly_spacing
        )
        least_tail = rules.contact_gap + rules.contact + rules.contact_enclosure
        move = Dummies(
            *self._common(self.gate),
            front,
            self.ring,
            -self._contacts_end,
            first,
            stop - start,
            gap,
            max(rules.sa, min(-stop, gap), least_tail),
            bx.listed(self.contacts)[self.contacts.shape[1] // 2] if self.contacts.size else None,
            self._gate_contacts(front, poly, beside) if self.site.deck.drawing else (),
        )
        return move if move.largest else None

    def _gate_contacts(self, front: Front, poly: Boxes, beside: Box) -> tuple[GateContact, ...]:
        """Return the places for the dummies' gate contacts. The outer gate's own come first."""
        _, low, _, high = self.gate
        rules, covers = front.rules, self.site.layers.covers
        drawn = self.view.boxes(self.site.layers.contact, beside)
        found = [
            GateContact(v0 > high, max(v0 - high, low - v1))
            for _, v0, _, v1 in bx.listed(drawn[:, areas.overlap(drawn, poly)])
            if max(v0 - high, low - v1) >= rules.least_poly_contact_gap
        ]
        for is_above in (True, False):
            clear = [
                (above if is_above else below) + covers[layer.gds].poly_contact_gap
                for layer, below, above, _ in front.followers
                if layer.gds in covers and covers[layer.gds].poly_contact_gap
            ]
            head = rules.poly_gap + rules.poly_contact_enclosure
            found.append(GateContact(is_above, max(rules.least_poly_contact_gap, head, *clear)))
        return tuple(dict.fromkeys(found))[-4:]

    def trim(self) -> EdgeMove | None:
        rules = self.site.rules
        spare = -max(self.gate[2] + rules.sa, self._contacts_end + rules.contact_enclosure)
        return Trim(*self._common(self.junction), spare) if spare >= self.site.step else None


def contacts(site: Site, row: Row, place: int, end: int) -> EdgeMove | None:
    """Return the move of the contacts on one side of a row's gate."""
    box, rules = site.gate_box(row.gates[place]), site.rules
    frame = Frame.facing(row.sides[end], box)
    junction = frame.inverse().box(bx.bounds(row.junctions[:, place + end, None]))
    found = View(site, frame, junction).boxes(site.layers.contact, junction)
    is_last = row.is_open[end] and place + end in (0, len(row.gates))
    spare = junction[2] - (rules.contact_enclosure if is_last else rules.contact_gap)
    if not found.size or (spare := spare - int(found[2].max())) < site.step:
        return None
    edge = 0, junction[1], 0, junction[3]
    return Contacts(site, frame, edge, ("ca", "cb")[end], row.gates[[place]], spare, junction)


def _facing(
    site: Site, gates: Ints, sides: Ints, distance: Floats
) -> Iterator[tuple[Frame, Ints, Boxes]]:
    """Yield each line that lies at these distances from gates, the nearest first.

    Each comes as its frame, the gates that see it, and their boxes in that frame.
    """
    known = np.flatnonzero(~np.isnan(distance))
    known = known[np.argsort(distance[known], kind="stable")]
    gates, sides, apart = gates[known], sides[known], np.rint(distance[known] / site.unit)
    border = site.layout.boxes[np.array([0, 2, 1, 3])[sides], gates]
    line, first = classify(mix(sides, border + np.where(sides % 2, apart, -apart)))
    members = Members(line, len(first))
    for one in np.sort(first).tolist():
        frame = Frame.facing(int(sides[one]), site.gate_box(gates[one])).advanced(int(apart[one]))
        own = gates[members[line[one]]]
        yield frame, own, frame.inverse().boxes(site.layout.boxes[:, own])


def _before(edges: Boxes, gates: Boxes) -> Iterator[tuple[Box, Ints]]:
    """Yield the stretches of a line that face any of these gates, each with the gates that it
    faces.
    """
    for _, low, _, high in edges.T.tolist():
        if len(own := np.flatnonzero((gates[1] < high) & (gates[3] > low))):
            yield (0, low, 0, high), own


def well_edges(site: Site, gates: Ints, side: int, column: str) -> Iterator[EdgeMove]:
    """Yield the well edges that are nearest to these gates on one side.

    An edge moves whole; of one that runs on and on, only the stretch near the gates does.
    """
    far, sides = site.length(_WHOLE_EDGE), np.full(len(gates), side)
    near = site.reach // site.step * site.step
    for frame, own, boxes in _facing(site, gates, sides, site.layout.column(column, gates)):
        low, high = int(boxes[1].min()) - far, int(boxes[3].max()) + far
        view = View(site, frame, (0, low, 0, high))
        for well in site.layers.wells:
            behind = view.boxes(well, (-1, low, 0, high)) + bx.column((1, 0, 1, 0))
            ahead = view.boxes(well, (0, low, 1, high))
            for grows, there, not_there in ((True, behind, ahead), (False, ahead, behind)):
                stretches = difference(Shapes(there), Shapes(not_there)).boxes
                for (_, v0, _, v1), seen in _before(stretches, boxes):
                    v0 = v0 if v0 > low else int(boxes[1, seen].min()) - near
                    v1 = v1 if v1 < high else int(boxes[3, seen].max()) + near
                    yield WellEdge(site, frame, (0, v0, 0, v1), column, own[seen], well, grows)


def neighbours(site: Site, gates: Ints, end: int, pair: str) -> Iterator[EdgeMove]:
    """Yield the moves of the active areas that these gates face across one of their STI spaces."""
    layout, column = site.layout, f"{pair}{end + 1}"
    sides = np.where(layout.column("upright", gates) == (pair == "stil"), BELOW, LEFT) + end
    own_end = layout.column(("sa", "sb")[end], gates) if pair == "stil" else np.zeros(len(gates))
    for frame, own, boxes in _facing(site, gates, sides, own_end):
        _, low, _, high = bx.bounds(boxes)
        view = View(site, frame, (0, low, 0, high))
        found: set[tuple[int, Box]] = set()
        for _, v0, _, v1 in np.unique(boxes * bx.column((0, 1, 0, 1)), axis=1).T.tolist():
            runs = _active(view, (-1, v0, site.reach, v1))
            if (runs := runs[:, runs[0] > 0]).size:
                u, v0, _, v1 = runs[:, runs[0].argmin()].tolist()
                move = _neighbour(site, frame.advanced(u), (0, v0, 1, v1), column, own)
                if move and (u, move.edge) not in found:
                    found.add((u, move.edge))
                    yield move


def _active(view: View, box: Box) -> Boxes:
    boxes = np.hstack([view.boxes(layer, box) for layer in view.site.layers.active])
    return merge(Shapes(boxes)).shapes.boxes


def _pieces(boxes: Boxes, touching: Boxes) -> Shapes:
    """Return the connected pieces of some boxes that overlap any of the others."""
    shapes, piece, _ = merge(Shapes(boxes))
    return shapes.take(np.isin(piece, piece[bx.overlaps(shapes.boxes, touching)[0]]))


def _neighbour(site: Site, frame: Frame, seen: Box, column: str, gates: Ints) -> EdgeMove | None:
    """Return the move of an active area.

    Return None if the area is too large, shares its poly with another, or holds the gates
    themselves.
    """
    layers, around = site.layers, bx.grown_box(seen, site.length(_WHOLE_EDGE))
    view = View(site, frame, around)
    active = _active(view, around)
    piece = _pieces(active, bx.column(seen))
    ahead = intersection(piece, Shapes(bx.column((0, *around[1:]))))
    poly = _pieces(view.boxes(layers.poly, around), ahead.boxes)
    whole = np.hstack([ahead.boxes, poly.boxes])
    is_own = bx.overlaps(piece.boxes, frame.inverse().boxes(site.layout.boxes[:, gates]))[0].size
    is_tangled = intersection(poly, difference(Shapes(active), ahead)).size
    if is_own or is_tangled or whole.shape[1] > _MOST_PARTS or not bx.within(whole, around).all():
        return None

    def parts(layer: Layer, area: Shapes) -> list[tuple[Layer, Box]]:
        found = merge(intersection(Shapes(view.boxes(layer, around)), area)).shapes
        return [(layer, (u0, v0, u1, v1)) for u0, v0, u1, v1 in found.boxes.T.tolist()]

    moved = [part for layer in layers.active for part in parts(layer, ahead)]
    fronts = [Front.of(view, box, box) for _, box in moved]
    cut = intersection(piece, Shapes(bx.column((-1, around[1], 0, around[3]))))
    stretched = [part for layer in layers.active for part in parts(layer, cut)]
    _, low, _, high = bx.bounds(ahead.boxes)
    moved += parts(layers.poly, poly)
    return Neighbour(site, frame, (0, low, 0, high), column, gates, moved, stretched, fronts)
