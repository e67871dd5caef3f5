"""A line of transistors under test, with their implants, wells and taps. Lengths are in microns.

Each gate has its lower edge at y = 0 and its width along x, so current flows upwards. Bars of
diffusion set the shallow trench isolation (STI) spaces. The taps lie on a line above the devices,
and on one below them if latch-up rules ask for it; both are beyond the reach of any measurement.

A well edge is the side of a stripe across the band. For a device outside the well, a stripe is a
well with a tap of its own. For a device inside the well, it is a gap in the well.
"""

from collections.abc import Sequence
from math import ceil, inf
from typing import NamedTuple

from ..deck.drawing_rules import CoverRules
from .device_rules import TAP_PITCH, DeviceRules
from .plan import SweepPoint
from .writer import LayoutWriter


class PlacedDevice(NamedTuple):
    x: float
    """Where its gate starts."""
    gate_contact: float
    """The x of the contact to its gate."""
    body_taps: list[float]
    """The x of each tap that contacts its body."""
    stripe_taps: list[float]
    """The x of the tap in the well before it, if that well is not its own."""


class Band:
    """It draws from left to right. Its user draws the contacts and the metal."""

    def __init__(
        self,
        writer: LayoutWriter,
        rules: DeviceRules,
        structures: Sequence[SweepPoint],
        wire_pitch: float,
    ) -> None:
        """No two taps or gate contacts come nearer in x than `wire_pitch`."""
        self.writer, self.rules, self.wire_pitch = writer, rules, wire_pitch
        self._extent = max(max(each.extents(rules)) for each in structures)
        self._bar = max(rules.bar(each.w) for each in structures)
        longest, offset = max(each.l for each in structures), rules.tap_line_offset(self._extent)
        self.upper_taps = longest + offset + rules.tap / 2
        """The y of the upper line of taps."""
        needs_two = self.upper_taps + self._extent > rules.tap_reach
        self.lower_taps = -offset - rules.tap / 2 if needs_two else None
        beyond_tap = rules.tap / 2 + rules.tap_inside
        self.bottom = -offset if self.lower_taps is None else self.lower_taps - beyond_tap
        self.top = self.upper_taps + beyond_tap
        self._longest = longest
        self._least_stripe = rules.rules.well_spacing
        if not rules.is_in_well:
            self._least_stripe = max(rules.rules.well_width, rules.tap + 2 * rules.tap_inside)
        if any(each.well_edges == 2 for each in structures):
            # Stripes between two devices are wide, and the others should scatter as many ions.
            self._least_stripe = max(self._least_stripe, rules.snapped(rules.smax / 2))
        self._stripes: list[tuple[float, float]] = []
        self._gates: list[float] = []
        """Where each gate of the present run starts."""
        self._lead_in = max(rules.smax, rules.sti_search) + self._bar + rules.tap_line_space
        """How far the well or the free space must reach before a run's first gate."""
        self._gate_end = self._diffusion_end = self._used = self._next_active = -inf
        """Where the last gate, its diffusion and all its shapes end, and the next may start."""
        self._open_edge: float | None = None
        """The well edge after the last device, while the other side of that stripe is not known."""
        self.left, self.right = inf, -inf
        """How far the band must be left free of other wells and diffusion."""

    def gate_contact_y(self, l: float) -> float:
        """Return the least y at which a contact to poly clears the bars and their implants."""
        rules = self.rules.rules
        clear = max(rules.poly_contact_gap, rules.poly_gap + rules.poly_contact_enclosure)
        return l + self._bar + max(clear, self.rules.tap_space) + rules.contact / 2

    def place(self, each: SweepPoint, free_x: float, contact_y: float) -> PlacedDevice:
        """Draw a device so that its gate, its taps and its gate contact are beyond `free_x`."""
        rules, d = self.rules, each.distances
        x, stripe_taps = self._position(each, free_x)
        self._gates.append(x)
        count, end = ceil(each.w / TAP_PITCH), x + each.w
        taps = [rules.snapped(x + (k + 0.5) * each.w / count) for k in range(count)]
        if each.sc:
            taps[0] = max(taps[0], x - each.sc + rules.body_tap_margin + rules.tap / 2)
        for tap in taps:
            self._tap(rules.body_tap_covers, tap, self.upper_taps)
            if self.lower_taps is not None:
                self._tap(rules.body_tap_covers, tap, self.lower_taps)
        self._diffusions(each, x)
        contact, poly_end = self._gate(each, x, taps[-1], contact_y)
        if each.has_bars[1]:
            bar_end = end + d["stiv2"] + rules.bar(each.w)
            self._diffusion_end = bar_end
            self._used = max(bar_end, poly_end, taps[-1] + rules.tap / 2)
            self._next_active = self._used + 2 * rules.rules.spacing
        else:
            self._diffusion_end, self._used, self._next_active = end, poly_end, end + d["stiv2"]
        self._gate_end = end
        self._open_edge = end + each.sc if each.sc and each.well_edges == 2 else None
        self.right = max(end + rules.smax + rules.base.grid, self._used + rules.tap_line_space)
        return PlacedDevice(x, contact, taps, stripe_taps)

    def _position(self, each: SweepPoint, free_x: float) -> tuple[float, list[float]]:
        """Return where the next gate starts, and the tap of the stripe that this draws."""
        rules = self.rules
        before = each.distances["stiv1"] + rules.bar(each.w) if each.has_bars[0] else 0.0
        x = max(free_x + max(rules.tap - each.w, 0) / 2, self._next_active + before)
        if not each.has_bars[0]:
            x = max(x, self._diffusion_end + each.distances["stiv1"])
        out_of_reach = rules.smax + rules.base.grid
        taps = []
        if each.sc or self._open_edge is not None:
            start = self._open_edge
            if start is None:
                start = max(self._gate_end + out_of_reach, self._used + rules.tap_line_space)
            edge = max(start + self._least_stripe, self._stripe_end_for_tap(free_x))
            edge = rules.snapped(max(edge, x - each.sc) if each.sc else edge)
            taps = self._stripe(edge)
            x = edge + each.sc if each.sc else x
        if self._stripes and not each.sc:
            x = max(x, self._stripes[-1][1] + max(out_of_reach, before + rules.tap_line_space))
        return rules.snapped(x), taps

    def _stripe(self, right: float) -> list[float]:
        """Add a stripe that ends here, and return the x of its tap if it is a well."""
        rules = self.rules
        left = right - self._least_stripe if self._open_edge is None else self._open_edge
        self._stripes.append((left, right))
        if rules.is_in_well:
            return []
        tap = right - rules.tap_inside - rules.tap / 2
        self._tap(rules.other_tap_covers, tap, self.upper_taps)
        return [tap]

    def _tap(self, covers: Sequence[CoverRules[float]], x: float, y: float) -> None:
        half = self.rules.tap / 2
        self.writer.square(self.rules.base.tap.name, x, y, self.rules.tap)
        self.writer.cover(covers, x - half, y - half, x + half, y + half)

    def _diffusions(self, each: SweepPoint, x: float) -> None:
        """Draw the device's diffusion and its bars, under implants in the form of a cross."""
        writer, rules, d = self.writer, self.rules, each.distances
        layer, bar, end = rules.base.diffusion.name, rules.bar(each.w), x + each.w
        low, high = -d["sa"], each.l + d["sb"]
        writer.box(layer, x, low, end, high)
        writer.box(layer, x, low - d["stil1"] - bar, end, low - d["stil1"])
        writer.box(layer, x, high + d["stil2"], end, high + d["stil2"] + bar)
        writer.cover(rules.covers, x, -self._extent, end, self._longest + self._extent)
        left, right = x, end
        if each.has_bars[0]:
            left = x - d["stiv1"] - bar
            writer.box(layer, left, -bar, left + bar, each.l + bar)
        if each.has_bars[1]:
            right = end + d["stiv2"] + bar
            writer.box(layer, right - bar, -bar, right, each.l + bar)
        writer.cover(rules.covers, left, -self._bar, right, each.l + self._bar)

    def _gate(self, each: SweepPoint, x: float, last_tap: float, y: float) -> tuple[float, float]:
        """Draw the gate and its lead. Return the contact's x, and where the poly ends."""
        writer, rules, end = self.writer, self.rules.rules, x + each.w
        (near, far), poly = self.rules.lead, rules.poly.name
        half = rules.contact / 2 + rules.poly_contact_enclosure
        clear = max(far, rules.poly_contact_gap, self.rules.tap_space)
        contact = max(end + clear + rules.contact / 2, last_tap + self.wire_pitch)
        writer.box(poly, x - rules.poly_overhang, 0, end + far, each.l)
        writer.box(poly, end + near, 0, end + far, y)
        writer.box(poly, end + near, y - half, contact + half, y + half)
        return contact, contact + half

    def end_run(self, free_x: float) -> list[float]:
        """Draw the wells of the devices since the last call, so that none is far from a tap.

        Return the x of the last stripe's tap, which is beyond `free_x`, if it needs one.
        """
        rules, taps = self.rules, []
        if self._open_edge is not None:
            edge = self._open_edge + self._least_stripe
            edge = rules.snapped(max(edge, self._stripe_end_for_tap(free_x)))
            taps = self._stripe(edge)
            self.right = max(self.right, edge)
        edges = [edge for stripe in self._stripes for edge in stripe]
        if rules.is_in_well:
            starts_at_edge = bool(edges) and edges[0] < self._gates[0]
            edges = edges[1:] if starts_at_edge else [self._gates[0] - self._lead_in, *edges]
            edges = [*edges, self.right] if self._open_edge is None else edges[:-1]
        for left, right in zip(edges[::2], edges[1::2], strict=True):
            self.writer.box(rules.well, left, self.bottom, right, self.top)
        self.left = min(self.left, self._gates[0] - self._lead_in - self._least_stripe)
        self._next_active = self.right + rules.rules.well_spacing + self._lead_in
        self._stripes, self._gates, self._open_edge = [], [], None
        return taps

    def _stripe_end_for_tap(self, free_x: float) -> float:
        """Return where a stripe must end at least, for its tap's wire to be beyond `free_x`."""
        rules = self.rules
        if rules.is_in_well:
            return -inf
        return free_x + self.wire_pitch / 2 + rules.tap / 2 + rules.tap_inside

    def draw_markers(self, left: float, right: float, top: float) -> None:
        """Draw the layers that must cover the whole band, at least as far as these edges."""
        left, right = min(left, self.left), max(right, self.right)
        self.writer.cover(self.rules.markers, left, self.bottom, right, top)
