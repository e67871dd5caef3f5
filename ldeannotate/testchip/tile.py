"""A Tiny Tapeout tile around a folded module: its pins, supplies and outline. Units are microns."""

from typing import NamedTuple

from ..deck.array import AddressableArray, PinRow, TinyTapeoutTile
from ..deck.drawing_rules import DrawingRules
from .channel import WiringChannel, fill_with_cuts
from .fold import SUPPLIES, FoldedModule
from .module import (
    ANALOG_PADS,
    BODY,
    COLUMN_PADS,
    GROUND,
    INPUT_SUPPLY,
    SUPPLY,
    TILE_ROW_PADS,
    ArrayModule,
    shifter_input,
)
from .writer import Rectangle, microns

BUS_BITS = 8
BUSES = {
    "ui_in": "input",
    "uio_in": "input",
    "uo_out": "output",
    "uio_out": "output",
    "uio_oe": "output",
}
"""The direction of each digital bus, in the order of their pins from the right."""
SINGLE_INPUTS = ("ena", "clk", "rst_n")
TILE_GROUND = "VGND"
TIE_LENGTH = 0.3
_STRIPE_END = 2.0
"""From a stripe's end to the tile's edge. The ties of the outputs start there too."""
_STRIPE_CUT_PITCH = 10.0


class TilePin(NamedTuple):
    name: str
    direction: str
    box: Rectangle
    use: str = "signal"

    @property
    def centre(self) -> tuple[float, float]:
        x0, y0, x1, y1 = self.box
        return round((x0 + x1) / 2, 6), round((y0 + y1) / 2, 6)


def signal_pins(tile: TinyTapeoutTile) -> dict[str, TilePin]:
    """Return the pins that the shuttle's template fixes, by name."""
    digital = dict.fromkeys(SINGLE_INPUTS, "input")
    digital |= {f"{bus}[{bit}]": way for bus, way in BUSES.items() for bit in range(BUS_BITS)}
    top = microns(tile.height - tile.digital_pins.height)
    pins = [
        TilePin(name, way, _pin_box(tile.digital_pins, k, top))
        for k, (name, way) in enumerate(digital.items())
    ]
    pins += [
        TilePin(f"ua[{k}]", "inout", _pin_box(tile.analog_pins, k, 0)) for k in range(BUS_BITS)
    ]
    return {pin.name: pin for pin in pins}


def _pin_box(row: PinRow, index: int, y: float) -> Rectangle:
    x, half = microns(row.first - index * row.pitch), microns(row.width) / 2
    return round(x - half, 6), y, round(x + half, 6), round(y + microns(row.height), 6)


def pins_of_ports(module: ArrayModule) -> dict[str, str]:
    """Return the tile's pin for each port of its module.

    An NMOS has the substrate for its body, and a PMOS has its well on the digital supply.
    """
    bits = enumerate((*COLUMN_PADS, *TILE_ROW_PADS))
    pins = {shifter_input(pad): f"ui_in[{bit}]" for bit, pad in bits}
    pins |= {net: f"ua[{k}]" for k, net in enumerate(ANALOG_PADS)}
    body = TILE_GROUND if module.substrate == BODY else "VDPWR"
    return pins | {SUPPLY: "VAPWR", INPUT_SUPPLY: "VDPWR", BODY: body, GROUND: TILE_GROUND}


class TileLayout:
    """It folds a module. If all of its blocks fit, `draw` completes the tile."""

    def __init__(
        self, rules: DrawingRules[float], array: AddressableArray, module: ArrayModule
    ) -> None:
        assert array.tile
        self.tile, self.module = array.tile, module
        self.pins, self.ports = signal_pins(array.tile), pins_of_ports(module)
        self._space = microns(array.tile.wire_space)
        self._inputs = {
            net: self.pins[pin].centre[0]
            for net, pin in self.ports.items()
            if pin.startswith("ui_in")
        }
        lowest_gate = self._lead_y(len(ANALOG_PADS))
        self.folded = FoldedModule(rules, array, module, self._inputs, lowest_gate)
        self.writer = self.folded.writer
        self._level = WiringChannel(self.writer, array).above[1]
        metals = [level.metal for level in array.levels]
        self.pin_metal = self._level.metal
        self.blocked_metals = metals[: metals.index(self.pin_metal)]
        """The metals that the shuttle must not route on, over the tile."""

    def _lead_y(self, index: int) -> float:
        """Return the lower edge of one of the wires that lead the analog pins to the left."""
        row = self.tile.analog_pins
        return 2 * microns(row.height) + index * (microns(row.width) + self._space)

    def draw(self) -> "TileLayout":
        writer, height = self.writer, microns(self.tile.height)
        ends = {net: self._address_input(net) for net in self._inputs}
        ends |= {net: self._analog_lead(net, k) for k, net in enumerate(reversed(ANALOG_PADS))}
        ends |= dict.fromkeys(SUPPLIES, (_STRIPE_END, height - _STRIPE_END))
        self.folded.draw(ends)
        self._stripes(_STRIPE_END, height - _STRIPE_END)
        self._tie_outputs()
        for pin in self.pins.values():
            writer.box(self._level.metal, *pin.box)
            writer.box(self.tile.pin, *pin.box)
            writer.label(pin.name, self._level.metal, *pin.centre)
        writer.box(self.tile.boundary, 0, 0, microns(self.tile.width), height)
        return self

    def _down_to_riser(self, net: str, low: float, high: float) -> tuple[float, float]:
        x, width = self.folded.risers[net]
        fill_with_cuts(self.writer, self._level, x - width / 2, low, x + width / 2, high)
        return low, high

    def _address_input(self, net: str) -> tuple[float, float]:
        """Join a pin to the riser below it, and return the range of y where they meet."""
        bottom = self.pins[self.ports[net]].box[1]
        x, width = self.folded.risers[net]
        low = bottom - _STRIPE_END / 2
        self.writer.box(self._level.metal, x - width / 2, low, x + width / 2, bottom)
        return self._down_to_riser(net, low, bottom)

    def _analog_lead(self, net: str, index: int) -> tuple[float, float]:
        """Lead a pin up and then to the left. The further right it is, the higher it turns."""
        left, _, right, top = self.pins[self.ports[net]].box
        x, width = self.folded.risers[net]
        low = self._lead_y(index)
        high = low + right - left
        self.writer.box(self._level.metal, left, top, right, high)
        self.writer.box(self._level.metal, x - width / 2, low, right, high)
        return self._down_to_riser(net, low, high)

    def _stripes(self, low: float, high: float) -> None:
        """Add a pin for each supply: a stripe over the risers that it feeds."""
        for name in dict.fromkeys(self.ports[net] for net in SUPPLIES):
            nets = [net for net in SUPPLIES if self.ports[net] == name]
            first, last = (self.folded.risers[net] for net in (nets[0], nets[-1]))
            box = first.x - first.width / 2, low, last.x + last.width / 2, high
            use = "ground" if name == TILE_GROUND else "power"
            self.pins[name] = TilePin(name, "inout", box, use)
            for net in nets:
                for step in range(int((high - low) / _STRIPE_CUT_PITCH) + 1):
                    y = low + step * _STRIPE_CUT_PITCH
                    self._down_to_riser(net, y, min(y + first.width, high))

    def outputs(self) -> list[TilePin]:
        return [pin for pin in self.pins.values() if pin.direction == "output"]

    def _tie_outputs(self) -> None:
        """Tie each output to ground by a resistor of metal, which keeps it a net of its own."""
        writer, metal, outputs = self.writer, self._level.metal, self.outputs()
        left, _, _, top = self.pins[TILE_GROUND].box
        writer.box(metal, left, top - _STRIPE_END / 2, max(pin.box[2] for pin in outputs), top)
        for pin in outputs:
            x0, bottom, x1, _ = pin.box
            start = writer.snapped((top + bottom - TIE_LENGTH) / 2)
            writer.box(metal, x0, top, x1, bottom)
            writer.box(self.tile.tie, x0, start, x1, start + TIE_LENGTH)
