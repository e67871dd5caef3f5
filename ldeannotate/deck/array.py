"""The deck section from which the addressable test array is drawn. Lengths are in metres."""

from collections.abc import Collection, Iterator

from ..base.settings import Problem, Section, setting, unknown
from .layers import gds_layer


class Level(Section):
    """One cut layer of the metal stack, and the conductor above it."""

    cut: str = setting("The contact or via layer")
    metal: str = setting("The conductor above it")
    size: float = setting("Side of a cut", unit="m", above=0)
    space: float = setting("From cut to cut", unit="m", above=0)
    enclosure: float = setting("Metal around a cut, above and below", unit="m", least=0)


class AntennaRule(Section):
    """The limit on metal that is joined to gates and to no diffusion."""

    ratio: float = setting("Most side area of one metal for each area of gate", above=0)
    thickness: float = setting("Thickness of the tracks' metal", unit="m", above=0)


class PinRow(Section):
    """Evenly spaced pins on one edge of the tile, from right to left."""

    first: float = setting("From the tile's left edge to the first pin's centre", unit="m", above=0)
    pitch: float = setting("From one pin's centre to the next", unit="m", above=0)
    width: float = setting("Width of a pin", unit="m", above=0)
    height: float = setting("Height of a pin", unit="m", above=0)


class TinyTapeoutTile(Section):
    """An analog tile of the Tiny Tapeout shuttle. Its pins lie two metals above the tracks."""

    source: str = setting("Where the values come from", keep_case=True)
    size: str = setting("The shuttle's name for the tile's size")
    width: float = setting("Width of the tile", unit="m", above=0)
    height: float = setting("Height of the tile", unit="m", above=0)
    digital_pins: PinRow = setting("The pins on the top edge, from ena")
    analog_pins: PinRow = setting("The pins on the bottom edge, from ua[0]")
    stripe_width: float = setting("Least width of a supply's stripe", unit="m", above=0)
    wire_space: float = setting("From wire to wire above the tracks", unit="m", above=0)
    boundary: str = setting("The layer/datatype of the tile's outline")
    pin: str = setting("The layer/datatype that marks a pin")
    tie: str = setting("The layer/datatype that makes a resistor of the pins' metal")
    tie_model: str = setting("That resistor's model; it ties an unused output to ground")
    vdpwr: float = setting("The digital supply", unit="V", above=0)
    vapwr: float = setting("The analog supply, which feeds the switches", unit="V", above=0)
    path_resistance: float = setting("From a package pin to the tile", unit="Ω", above=0)
    most_current: float = setting("The most that an analog pin carries", unit="A", above=0)
    lengths: tuple[float, ...] = setting("The gate lengths of `currents`", unit="m", above=0)
    currents: dict[str, tuple[float, ...]] = setting(
        "For each device that a tile can hold, its Idsat per width at those lengths, in µA/µm",
        above=0,
    )

    def problems(self) -> Iterator[Problem]:
        if list(self.lengths) != sorted(set(self.lengths)):
            yield ("lengths",), "lengths must rise from each to the next"
        for device, currents in self.currents.items():
            if len(currents) != len(self.lengths):
                yield ("currents", device), f"{device} needs one current for each of the lengths"
        for key in ("boundary", "pin", "tie"):
            if not gds_layer(getattr(self, key)):
                yield (key,), f"{key} must be a layer/datatype, such as 71/16"


class AddressableArray(Section):
    """The switches, metals and pads of the test array. Its other rules are those of `drawing`."""

    source: str = setting("Where the values come from", keep_case=True)
    switch: str = setting("The NMOS device of switches and decoders")
    pull_up: str = setting("The decoders' PMOS device")
    length: float = setting("Gate length of both", 5e-7, unit="m", above=0)
    vdda: float = setting("The address level, and the decoders' supply", 3.0, unit="V", above=0)
    levels: tuple[Level, ...] = setting("From the contact up to the metal of the pads")
    wire: str = setting("The metal of buses and upright wires; tracks lie on the next")
    wire_space: float = setting("From wire to wire on those two", unit="m", above=0)
    sheet_resistance: float = setting("Of those two, per square", unit="Ω", above=0)
    well_margin: float = setting(
        "From a well's edge to the switches on either side, if `drawing` asks for less",
        0.0,
        unit="m",
        least=0,
    )
    antenna: AntennaRule | None = setting("With this rule, nets that need a diode get one", None)
    overshoot: float = setting(
        "How far a pin may go beyond the rails before a junction conducts", 0.3, unit="V", least=0
    )
    pad: float = setting("Side of a probe pad", 4e-5, unit="m", above=0)
    pad_pitch: float = setting("From one pad's centre to the next", 6e-5, unit="m", above=0)
    pad_opening: str | None = setting("The layer, or layer/datatype, that opens a pad", None)
    poly_contact: str | None = setting(
        "The same for a cover over contacts to poly, if `drawing.covers` has none", None
    )
    tile: TinyTapeoutTile | None = setting("What `--tiny-tapeout` draws into", None)

    def problems(self) -> Iterator[Problem]:
        metals = [level.metal for level in self.levels]
        if self.wire not in metals[:-2]:
            yield ("wire",), "wire must be the metal of a level that has two more above it"
        elif self.tile and self.wire not in metals[:-3]:
            yield ("wire",), "for a tile, wire must be a metal that has three more above it"
        if self.pad_pitch <= self.pad:
            yield ("pad_pitch",), "pad_pitch must be more than pad"

    def misfits(self, layers: Collection[str]) -> Iterator[Problem]:
        """Yield a problem for each layer name that the deck does not define."""
        for index, level in enumerate(self.levels):
            for name in (level.cut, level.metal):
                yield from unknown(("array", "levels", index), "layer", name, layers)
        for key in ("pad_opening", "poly_contact"):
            if (name := getattr(self, key)) and not gds_layer(name):
                yield from unknown(("array", key), "layer", name, layers)
