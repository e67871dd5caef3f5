"""The deck's layers, sorted by the part that they play in a fix."""

from ..deck.drawing_rules import CoverRules, DrawingRules, Layer
from ..deck.layers import gds_layer


class FixLayers:
    def __init__(self, rules: DrawingRules[int]) -> None:
        deck, geometry = rules.deck, rules.deck.geometry
        self.diffusion, self.tap = rules.diffusion, rules.tap
        self.poly, self.contact = rules.poly, rules.contact_layer
        self.active = list(dict.fromkeys([self.diffusion, self.tap]))
        tap_names = [geometry.taps, deck.stack.substrate_tap, *deck.stack.bodies.values()]
        self.taps = [
            self.tap._replace(formula=name) for name in dict.fromkeys(filter(None, tap_names))
        ]
        """All kinds of tap, whether they are drawn on the diffusion layer or on their own."""

        devices = deck.devices.values()
        outlines = [geometry.well, *(device.well for device in devices)]
        self.main_wells = rules.file_layers(*outlines)
        """The wells for which the deck's well rules hold."""
        self.wells = rules.file_layers(*outlines, *geometry.inner_wells)

        solid = {layer.gds for layer in (*self.active, self.poly, self.contact)}
        conditions = [name for device in devices for name in device.inside + device.outside]
        implants = [name for device in devices for name in device.implants]
        implants += [cover.layer.name for name in deck.devices for cover in rules.tap_covers(name)]
        named = (name for name in conditions + implants if name in deck.layers)
        following = dict.fromkeys(self.wells + rules.file_layers(*named))
        self.following = [layer for layer in following if layer.gds not in solid]
        """The wells, markers and implants that grow with the active area under them."""

        declared = {cover.layer.gds: cover for cover in rules.all_covers()}
        others = self.following + rules.file_layers(geometry.resistor)
        undeclared = (
            layer
            for layer in others
            if layer.gds not in {*declared, *solid} and layer not in self.wells
        )
        self.covers: dict[tuple[int, int], CoverRules[int]] = declared | {
            layer.gds: rules.cover(layer.name) for layer in undeclared
        }
        """The rules of every implant and marker, by the layer's numbers."""

        below = {layer.gds for layer in (*self.active, self.poly)}
        joined = map(rules.layer, deck.stack.vias.get(geometry.contact, ()))
        self.metal: Layer | None = next((each for each in joined if each.gds not in below), None)
        """The conductor directly above the contacts."""
        self._definitions = deck.layers

    def is_plain(self, layer: Layer) -> bool:
        """Return whether a layer is one of the file's, and not derived from several."""
        formula = layer.formula
        return not isinstance(formula, str) or gds_layer(self._definitions[formula]) is not None
