"""The layers that fixes draw on and the spacings that they keep, in database units."""

import math
import re
from typing import NamedTuple

from ..deck.drawing import Drawing
from ..deck.layers import Boolean, Formula, GdsLayer, drawn_layers, gds_layer, parse_formula
from ..deck.schema import Deck

_STEP = 1e-8
"""Metres. Edges move by multiples of this, or of the grid where that is coarser."""


class Layer(NamedTuple):
    name: str
    formula: Formula
    gds: GdsLayer
    """Where its shapes are drawn: for a derived layer, on its first operand."""

    @property
    def title(self) -> str:
        return re.sub(r"^(?:drawn_)?([np])well$", r"\1-well", self.name)


class Palette:
    def __init__(self, deck: Deck, unit: float) -> None:
        self._deck, self._unit, geometry = deck, unit, deck.geometry
        self.diffusion, self.poly, self.contact = map(
            self._layer, (geometry.diffusion, geometry.poly, geometry.contact)
        )
        self.active = [self.diffusion, *map(self._layer, filter(None, [geometry.taps]))]
        self.taps = list(dict.fromkeys(filter(None, self._tap_names())))
        """The names of all layers that are taps, be they on the diffusion layer or not."""
        devices = deck.devices.values()
        self.wells = self._drawn(
            geometry.well, *geometry.inner_wells, *(device.well for device in devices)
        )
        conditions = (name for device in devices for name in device.inside + device.outside)
        solid = {layer.gds for layer in (*self.active, self.poly, self.contact)}
        markers = dict.fromkeys(self.wells + self._drawn(geometry.resistor, *conditions))
        self.markers = [layer for layer in markers if layer.gds not in solid]
        """The wells, and the layers that say which device a gate is."""

        grid = self._length("grid")
        self.step = grid * math.ceil(round(_STEP * 1e6 / unit / grid, 6))
        self.sa, self.sd, self.spacing, self.contact_gap = map(
            self._length, ("sa", "sd", "spacing", "contact_gap")
        )
        self.contact_enclosure = max(self.sa - self._length("contact") - self.contact_gap, grid)
        self.poly_overhang, self.poly_spacing, self.poly_gap = map(
            self._length, ("poly_overhang", "poly_spacing", "poly_gap")
        )
        self.well_enclosure, self.well_gap, self.well_spacing = map(
            self._length, ("well_enclosure", "well_gap", "well_spacing")
        )

    def _length(self, key: str) -> int:
        """With no `drawing` in the deck, shapes only keep one step of the usual grid apart."""
        drawing = self._deck.drawing
        metres = drawing and (getattr(drawing, key) or drawing.spacing)
        return max(round((metres or Drawing.settings["grid"].default) * 1e6 / self._unit), 1)

    def _tap_names(self) -> list[str | None]:
        stack = self._deck.stack
        return [self._deck.geometry.taps, stack.substrate_tap, *stack.bodies.values()]

    def _layer(self, name: str) -> Layer:
        first: Formula = name
        while isinstance(first, str | Boolean):
            is_name = isinstance(first, str)
            first = parse_formula(self._deck.layers[str(first)]) if is_name else first[1]
        return Layer(name, name, first)

    def _drawn(self, *names: str | None) -> list[Layer]:
        layers = self._deck.layers
        called = {gds_layer(text): name for name, text in reversed(layers.items())}
        found = (gds for name in filter(None, names) for gds in sorted(drawn_layers(name, layers)))
        return [
            Layer(called.get(gds, "{}/{}".format(*gds)), gds, gds) for gds in dict.fromkeys(found)
        ]
