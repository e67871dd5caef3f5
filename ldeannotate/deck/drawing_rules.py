"""A deck's drawing rules as lengths and layers, for all code that draws."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

from ..base.units import MICRON
from .drawing import Clearances, Cover, Drawing
from .layers import Boolean, Formula, GdsLayer, drawn_layers, gds_layer, parse_formula
from .schema import Deck

Length = TypeVar("Length", int, float)


class Layer(NamedTuple):
    name: str
    formula: Formula
    gds: GdsLayer
    """Where its shapes are drawn. A derived layer is drawn on its first operand."""

    @property
    def title(self) -> str:
        return re.sub(r"^(?:drawn_)?([np])well$", r"\1-well", self.name)


@dataclass(frozen=True)
class CoverRules(Generic[Length]):
    """The rules of one implant or marker layer. `deck.drawing.Cover` describes the fields."""

    layer: Layer
    encloses: str
    enclosure: Length
    tap_enclosure: Length
    gate_enclosure: Length
    poly_enclosure: Length
    gap: Length
    poly_gap: Length
    poly_contact_gap: Length
    spacing: Length
    width: Length
    covers_well: bool
    well_gap: Length
    well_enclosure: Length | None
    well_wall: Length


class DrawingRules(Generic[Length]):
    """The lengths and layers with which to draw. Get them from `in_microns` or `in_units`.

    Each length has the name of its setting in the deck's `drawing` section.

    >>> from ldeannotate.deck.load import load_deck
    >>> rules = in_microns(load_deck("sky130").deck)
    >>> rules.well_enclosure, rules.of("pfet_g5v0d10v5").well_enclosure
    (0.18, 0.33)
    >>> [(cover.layer.name, cover.enclosure) for cover in rules.covers("nfet_g5v0d10v5")]
    [('hvi', 0.18), ('nsdm', 0.125), ('hvntm', 0.185)]
    """

    def __init__(
        self, deck: Deck, convert: Callable[[float], Length], markers: frozenset[str] = frozenset()
    ) -> None:
        """`convert` turns metres into a length. The rules hold under all of the `markers`."""
        self.deck, self.markers = deck, markers
        self._convert: Callable[[float], Length] = convert
        self._variants: dict[frozenset[str], DrawingRules[Length]] = {}
        geometry, length = deck.geometry, self._length
        self.diffusion = self.layer(geometry.diffusion)
        self.poly = self.layer(geometry.poly)
        self.contact_layer = self.layer(geometry.contact)
        self.tap = self.layer(geometry.taps or geometry.diffusion)

        self.grid: Length = length("grid")
        self.sa: Length = length("sa")
        self.sd: Length = length("sd")
        self.length: Length = length("length")
        self.width: Length = length("width")
        self.spacing: Length = length("spacing")
        self.tap_spacing: Length = length("tap_spacing")
        self.poly_overhang: Length = length("poly_overhang")
        self.poly_spacing: Length = length("poly_spacing")
        self.poly_gap: Length = length("poly_gap")
        self.well_enclosure: Length = length("well_enclosure")
        self.well_tap_enclosure: Length = length("well_tap_enclosure", "well_enclosure")
        self.well_gap: Length = length("well_gap")
        self.well_tap_gap: Length = length("well_tap_gap", "well_gap")
        self.well_spacing: Length = length("well_spacing")
        self.well_width: Length = length("well_width", "well_spacing")
        self.contact: Length = length("contact")
        self.contact_gap: Length = length("contact_gap")
        self.contact_spacing: Length = length("contact_spacing")
        self.contact_enclosure: Length = length("contact_enclosure")
        self.tap_contact_enclosure: Length = length("tap_contact_enclosure", "contact_enclosure")
        self.poly_contact_enclosure: Length = length("poly_contact_enclosure", "contact_enclosure")
        self.least_poly_contact_gap: Length = length("poly_contact_gap")
        self.poly_contact_gap: Length = max(
            self.least_poly_contact_gap, convert(self._poly_contact_gap_beside_implants())
        )
        """The distance that is safe beside diffusion of either type."""
        self.metal_enclosure: Length = length("metal_enclosure", "contact_enclosure")
        self.metal_spacing: Length = length("metal_spacing")
        self.least_width: Length = convert(self._strictest("least_width"))
        """It is 0 where the deck gives none."""
        self.tap_distance: Length | None = self._furthest("tap_distance")
        self.contact_distance: Length | None = self._furthest("contact_distance")

    def _furthest(self, key: str) -> Length | None:
        """Return a rule that is an upper limit, or None if the deck gives none."""
        metres = min(self._given(key), default=None)
        return self._convert(metres) if metres else None

    def _length(self, *keys: str) -> Length:
        """Return the first of these rules that the deck gives, or else `spacing`.

        Without a `drawing` section, shapes keep only one step of the usual grid apart.
        """
        if (drawing := self.deck.drawing) is None:
            return self._convert(Drawing.settings["grid"].default)
        for key in (*keys, "spacing"):
            if metres := self._strictest(key):
                break
            if key == "contact_enclosure":
                metres = max(drawing.sa - drawing.contact - drawing.contact_gap, drawing.grid)
                break
        return self._convert(metres)

    def _strictest(self, key: str) -> float:
        """Return a rule's largest value under the markers, in metres, or 0 if it has none."""
        return max(self._given(key), default=0.0)

    def _given(self, key: str) -> list[float]:
        """Return the values that the deck and the markers give for a rule, in metres."""
        sections: list[Clearances | None] = [self.deck.drawing]
        sections += [self._declared()[name].devices for name in self.markers]
        return [value for section in sections if (value := getattr(section, key, None))]

    def _poly_contact_gap_beside_implants(self) -> float:
        covers = [cover for cover in self._declared().values() if cover.poly_contact_gap]
        return max((cover.enclosure + cover.poly_contact_gap for cover in covers), default=0.0)

    def _declared(self) -> dict[str, Cover]:
        covers = self.deck.drawing.covers if self.deck.drawing else {}
        return {name: cover for name, cover in covers.items() if self._has(name)}

    def of(self, *devices: str) -> "DrawingRules[Length]":
        """Return the rules for a device, or the strictest of those for several devices."""
        return self.under(*(name for each in devices for name in self.deck.devices[each].inside))

    def under(self, *markers: str) -> "DrawingRules[Length]":
        """Return the rules for shapes that lie under these marker layers."""
        key = frozenset(markers).intersection(self.markers_with_rules())
        if key not in self._variants:
            self._variants[key] = DrawingRules(self.deck, self._convert, key)
        return self._variants[key]

    def markers_with_rules(self) -> list[str]:
        """Return the marker layers under which some rules differ, such as thick oxide."""
        return [name for name, cover in self._declared().items() if cover.devices]

    def _has(self, name: str) -> bool:
        return name in self.deck.layers or gds_layer(name) is not None

    def layer(self, name: str) -> Layer:
        """Return the layer with this name, or with these numbers, such as 76/20."""
        first: Formula = gds_layer(name) or name
        while isinstance(first, str | Boolean):
            first = parse_formula(self.deck.layers[first]) if isinstance(first, str) else first[1]
        return Layer(name, name if name in self.deck.layers else first, first)

    def file_layers(self, *names: str | None) -> list[Layer]:
        """Return the layers of the layout file from which the named layers are derived."""
        layers = self.deck.layers
        called = {gds_layer(text): name for name, text in reversed(layers.items())}
        found = (gds for name in filter(None, names) for gds in sorted(drawn_layers(name, layers)))
        return [
            Layer(called.get(gds, "{}/{}".format(*gds)), gds, gds) for gds in dict.fromkeys(found)
        ]

    def well(self, device: str) -> Layer:
        """Return the well whose edge the device is measured against."""
        return self.layer(self.deck.devices[device].well or self.deck.geometry.well)

    def is_in_well(self, device: str) -> bool:
        inside = self.deck.devices[device].inside
        return self.well(device).gds in [self.layer(name).gds for name in inside]

    def least_length(self, device: str) -> Length:
        """Return the least gate length, or where the device's model bins begin if that is more."""
        stress = self.deck.devices[device].stress
        start = min((each.get("lmin", 0.0) for each in stress.bins), default=0.0) if stress else 0.0
        # A bin may begin a few nanometres short of the length that it is for.
        rounded = math.ceil(100 * round(start / MICRON, 6) - 1e-6) / 100 * MICRON
        return max(self.of(device).length, self._convert(rounded))

    def cover(self, name: str) -> CoverRules[Length]:
        """Return a layer's rules. One that has none encloses diffusion by half of `spacing`."""
        convert, drawing = self._convert, self.deck.drawing
        half = round(drawing.spacing / 2 / drawing.grid) * drawing.grid if drawing else 0.0
        own = self._declared().get(name) or Cover(enclosure=half)
        return CoverRules(
            self.layer(name),
            own.encloses,
            convert(own.enclosure),
            convert(own.enclosure if own.tap_enclosure is None else own.tap_enclosure),
            convert(own.gate_enclosure),
            convert(own.poly_enclosure),
            convert(own.gap),
            convert(own.poly_gap),
            convert(own.poly_contact_gap),
            convert(own.spacing),
            convert(own.width),
            own.covers_well,
            convert(own.well_gap),
            None if own.well_enclosure is None else convert(own.well_enclosure),
            convert(own.well_wall),
        )

    def covers(self, device: str) -> list[CoverRules[Length]]:
        """Return the markers and then the implants over a device. Its well is not among them."""
        names = self.deck.devices[device].inside + self.deck.devices[device].implants
        covers = [self.cover(name) for name in names if self._has(name)]
        return [cover for cover in covers if cover.layer.gds != self.well(device).gds]

    def tap_covers(self, device: str) -> list[CoverRules[Length]]:
        """Return the markers and then the implants over a tap that contacts a device's body."""
        own, drawing = self.deck.devices[device], self.deck.drawing
        markers = [cover for cover in self.covers(device) if cover.covers_well]
        implants = drawing.tap_implants.get(own.type, ()) if drawing else ()
        return markers + [self.cover(name) for name in implants if self._has(name)]

    def poly_contact_covers(self) -> list[CoverRules[Length]]:
        """Return the layers that a contact on poly needs."""
        return [cover for cover in self.all_covers() if cover.encloses == "poly_contact"]

    def all_covers(self) -> list[CoverRules[Length]]:
        """Return the rules of every layer that the deck has some for."""
        return [self.cover(name) for name in self._declared()]


def in_microns(deck: Deck) -> DrawingRules[float]:
    """Return a deck's rules with lengths in microns."""
    return DrawingRules(deck, lambda metres: round(metres / MICRON, 6))


def in_units(deck: Deck, unit: float) -> DrawingRules[int]:
    """Return a deck's rules with lengths in database units, each of which is `unit` microns."""
    return DrawingRules(deck, lambda metres: max(round(metres / MICRON / unit), int(metres > 0)))
