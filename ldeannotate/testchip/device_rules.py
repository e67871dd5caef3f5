"""The distances around one kind of transistor that follow from the deck's drawing rules.

Lengths are in microns.
"""

from dataclasses import replace
from math import inf, sqrt

from ..base.units import MICRON
from ..deck.drawing_rules import CoverRules, DrawingRules
from .writer import microns, on_grid, up_to_grid

TAP_PITCH = 2.0
"""The most that the taps along one wide device are apart."""


class DeviceRules:
    """What the sweeps must respect and the layout must keep, for one device of the deck."""

    def __init__(self, base: DrawingRules[float], device: str) -> None:
        self.base, self.device = base, device
        self.rules = rules = base.of(device)
        deck, grid = base.deck, base.grid
        self.sti_search, self.smax = microns(deck.geometry.sti_search), microns(deck.geometry.smax)
        self.well, self.is_in_well = base.well(device).name, base.is_in_well(device)
        covers = [_around_gates(cover) for cover in base.covers(device)]
        self.markers = [cover for cover in covers if cover.covers_well]
        """The layers that cover a whole region with its wells and taps, such as thick oxide."""
        self.covers = [cover for cover in covers if not cover.covers_well]
        """The layers that cover only the device."""
        polarity = deck.devices[device].type
        self.body_tap_covers = self._tap_covers(polarity)
        self.other_tap_covers = self._tap_covers("pmos" if polarity == "nmos" else "nmos")

        contact_rim = max(rules.tap_contact_enclosure, 2 * rules.contact_enclosure)
        self.tap = up_to_grid(rules.contact + 2 * contact_rim, 2 * grid)
        """The side of a square tap."""
        self.tap = max(self.tap, up_to_grid(sqrt(self._least_area()), 2 * grid))
        own, taps = self.covers, self.body_tap_covers + self.other_tap_covers
        self.tap_space = max(rules.tap_spacing, _reach(own + taps) + _reach(taps))
        """From the device's diffusion to a tap beside it, so that their implants do not overlap."""
        widest_gap = max((cover.spacing for cover in own + taps), default=0.0)
        self.tap_line_space = self.tap_space + widest_gap
        """The same to a line of taps, some of which may have the device's own implant."""
        self.tap_inside = rules.well_tap_enclosure
        self.tap_outside = max(rules.well_tap_gap, self.tap_space - self.tap_inside)
        """From a well's edge to a tap inside it, and to a tap outside it."""

        self.lead = rules.poly_gap, max(rules.poly_overhang, rules.poly_gap + base.length)
        """From the gate's end to the two edges of the poly that leads it out sideways."""
        self.least_stiv = max(rules.spacing, self.lead[1] + rules.poly_gap)
        self.least_width = max(
            rules.least_width, up_to_grid(rules.contact + 2 * rules.contact_enclosure, grid)
        )

    def _tap_covers(self, polarity: str) -> list[CoverRules[float]]:
        """Return the implants of the taps that contact the body of this polarity.

        Where the deck names none, they are those of its first device of the other polarity.
        """
        deck = self.base.deck
        others = (each.implants for each in deck.devices.values() if each.type != polarity)
        names = deck.drawing.tap_implants.get(polarity) if deck.drawing else None
        return [self.base.cover(name) for name in (next(others, ()) if names is None else names)]

    def _least_area(self) -> float:
        drawing = self.base.deck.drawing
        return (drawing.diffusion_area or 0.0) / MICRON**2 if drawing else 0.0

    def snapped(self, length: float) -> float:
        return on_grid(length, self.base.grid)

    def bar(self, w: float) -> float:
        """Return the thickness of the bars of diffusion that set a device's STI spaces."""
        thinnest = up_to_grid(self._least_area() / w, self.base.grid)
        # Magic makes its own marker around a bar, and widens it to a well's least width. It then
        # takes the necks that this leaves for gaps in the drawn marker.
        least = self.rules.well_width
        under_markers = (round(least - 2 * each.enclosure, 6) for each in self.markers)
        return max(self.base.sa, self.rules.spacing, thinnest, *under_markers)

    @property
    def body_tap_margin(self) -> float:
        """From a well edge to a tap on the device's side of it."""
        return self.tap_inside if self.is_in_well else self.tap_outside

    def least_well_distance(self, w: float = 0.0, edges: int = 1) -> float:
        """Return the least distance from a gate's end to a well edge, at one end or at both."""
        rules = self.rules
        least = rules.well_enclosure if self.is_in_well else rules.well_gap
        for cover in self.covers:
            if cover.well_enclosure is not None:
                beyond = cover.well_enclosure if self.is_in_well else rules.grid
                least = max(least, cover.enclosure + beyond)
        if edges == 2:
            between = rules.well_width if self.is_in_well else rules.well_spacing
            between = max(between, self.tap + 2 * self.body_tap_margin)
            least = max(least, up_to_grid((between - w) / 2, rules.grid))
        return round(least, 6)

    def tap_line_offset(self, extent: float) -> float:
        """Return how far from the gates the taps start, beyond diffusion that reaches `extent`."""
        return max(extent + self.tap_line_space, self.smax + self.base.grid, self.sti_search)

    @property
    def tap_reach(self) -> float:
        """The furthest that diffusion may lie above or below the middle of a line of taps."""
        if self.rules.tap_distance is None:
            return inf
        sideways = self.sti_search + self.bar(self.least_width) + TAP_PITCH / 2
        return sqrt(max(self.rules.tap_distance**2 - sideways**2, 0.0))

    def longest_gate(self, extent: float) -> float:
        """Return the greatest L that the taps on both sides reach the middle of."""
        return 2 * (self.tap_reach - self.tap_line_offset(extent) - self.tap / 2)


def _around_gates(cover: CoverRules[float]) -> CoverRules[float]:
    """Return a layer's rules with one enclosure, which is enough for gates and poly as well."""
    widest = max(cover.enclosure, cover.gate_enclosure, cover.poly_enclosure)
    return replace(cover, enclosure=widest)


def _reach(covers: list[CoverRules[float]]) -> float:
    """Return the most that one of these layers reaches beyond a shape or stays away from one."""
    return max((max(cover.enclosure, cover.gap) for cover in covers), default=0.0)
