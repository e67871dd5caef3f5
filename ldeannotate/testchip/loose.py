"""Test transistors side by side, each ending in three labelled pieces of first metal.

The taps of all NMOS are joined on that metal along the left edge, and those of all PMOS along the
right edge. Lengths are in microns.
"""

from collections.abc import Sequence
from itertools import groupby

from ..base.errors import InputError
from ..deck.drawing_rules import DrawingRules
from .band import Band
from .device_rules import DeviceRules
from .plan import SweepPoint
from .row import poly_contact_covers
from .writer import EPSILON, LayoutWriter

_PER_ROW = 30
_PAD_CONTACTS = 3
"""The length of a piece of metal, in contacts. It gives the least area that a metal may have."""


def body_net(polarity: str) -> str:
    return f"{polarity}_body"


def draw_loose(rules: DrawingRules[float], structures: Sequence[SweepPoint]) -> LayoutWriter:
    writer, metal = LayoutWriter(rules), _first_metal(rules)
    rails: dict[str, list[tuple[float, float]]] = {"nmos": [], "pmos": []}
    space = 2 * rules.of(*{each.device for each in structures}).well_spacing
    y = 0.0
    ordered = sorted(structures, key=lambda each: (each.device, each.l))
    for (device, _), group in groupby(ordered, lambda each: (each.device, each.l)):
        own = list(group)
        for start in range(0, len(own), _PER_ROW):
            row = _LooseRow(DeviceRules(rules, device), metal, own[start : start + _PER_ROW])
            origin = y - row.band.bottom
            writer.insert(row.writer, 0, origin)
            writer.labels += [(net, on, x, origin + at) for net, on, x, at in row.writer.labels]
            rails[rules.deck.devices[device].type] += [(x, origin + at) for x, at in row.taps]
            y = origin + row.band.top + space
    left, _, right, _ = writer.bounds()
    for polarity, x in (("nmos", left - space), ("pmos", right + space)):
        if rails[polarity]:
            _join_taps(writer, metal, body_net(polarity), rails[polarity], x)
    return writer


def _first_metal(rules: DrawingRules[float]) -> str:
    deck, geometry = rules.deck, rules.deck.geometry
    joined = deck.stack.vias.get(geometry.contact, ())
    metals = [n for n in joined if n not in (geometry.diffusion, geometry.poly, geometry.taps)]
    if not metals:
        raise InputError(
            f"deck {deck.name}: stack.vias joins no metal to {geometry.contact}; add one"
        )
    return metals[-1]


def _join_taps(
    writer: LayoutWriter, metal: str, net: str, taps: Sequence[tuple[float, float]], x: float
) -> None:
    """Draw a contact on each tap, a rail along each line of them, and one upright rail at x."""
    rules = writer.rules
    half = rules.contact / 2 + rules.metal_enclosure
    lines: dict[float, list[float]] = {}
    for tap_x, y in taps:
        writer.square(rules.contact_layer.name, tap_x, y, rules.contact)
        lines.setdefault(y, [x]).append(tap_x)
    for y, places in lines.items():
        writer.box(metal, min(places) - half, y - half, max(places) + half, y + half)
    writer.box(metal, x - half, min(lines) - half, x + half, max(lines) + half)
    writer.label(net, metal, x, min(lines))


class _LooseRow:
    """One band of devices that have the same length."""

    def __init__(self, device: DeviceRules, metal: str, structures: Sequence[SweepPoint]) -> None:
        self.writer, self.rules, self.metal = LayoutWriter(device.base), device.rules, metal
        self.band = band = Band(self.writer, device, structures, wire_pitch=0.0)
        self.taps: list[tuple[float, float]] = []
        contact_y, free_x = band.gate_contact_y(structures[0].l), 0.0
        for each in structures:
            placed = band.place(each, free_x, contact_y)
            self._terminals(each, placed.x)
            self._gate_terminal(each, placed.gate_contact, contact_y)
            self.taps += [(x, band.upper_taps) for x in placed.stripe_taps + placed.body_taps]
            if band.lower_taps is not None:
                self.taps += [(x, band.lower_taps) for x in placed.body_taps]
            free_x = placed.gate_contact + device.sti_search
        band.end_run(free_x)
        band.draw_markers(band.left, band.right, band.top)

    def _terminals(self, each: SweepPoint, x: float) -> None:
        """Draw a line of contacts on the source and on the drain, under metal that leads away."""
        writer, rules = self.writer, self.rules
        size, rim = rules.contact, rules.metal_enclosure
        pitch = size + rules.contact_spacing
        count = int((each.w - size - 2 * rules.contact_enclosure) / pitch + EPSILON) + 1
        span = (count - 1) * pitch + size
        left = x + writer.snapped((each.w - span) / 2)
        room = (each.l + 2 * rules.contact_gap - rules.metal_spacing) / 2
        lip = max(min(rim, int(room / rules.grid + EPSILON) * rules.grid), 0.0)
        edges = {"s": (-each.distances["ca"], -1), "d": (each.l + each.distances["cb"], 1)}
        for terminal, (edge, away) in edges.items():
            y = edge + away * size / 2
            for k in range(count):
                writer.square(rules.contact_layer.name, left + k * pitch + size / 2, y, size)
            low, high = sorted((edge - away * lip, edge + away * _PAD_CONTACTS * size))
            writer.box(self.metal, left - rim, low, left + span + rim, high)
            writer.label(f"{each.name}_{terminal}", self.metal, left + size / 2, y)

    def _gate_terminal(self, each: SweepPoint, x: float, y: float) -> None:
        writer, rules = self.writer, self.rules
        half, rim = rules.contact / 2, rules.metal_enclosure
        writer.square(rules.contact_layer.name, x, y, rules.contact)
        covers = poly_contact_covers(rules, rules.deck.array)
        writer.cover(covers, x - half, y - half, x + half, y + half)
        right = x - half + _PAD_CONTACTS * rules.contact
        writer.box(self.metal, x - half, y - half - rim, right, y + half + rim)
        writer.box(self.metal, x - half - rim, y - half - rim, x, y + half + rim)
        writer.label(f"{each.name}_g", self.metal, x, y)
