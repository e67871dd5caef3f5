"""The circuit of one module of the addressable array (Kim et al., section II-C).

A row address picks a block, whose devices share a drain bus and a source bus, and a column address
picks the one gate that is driven. Whatever is idle is clamped to the devices' body, which is their
off level for either polarity. Lengths are in microns.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..deck.array import AddressableArray
from ..deck.schema import Deck
from .plan import SweepPoint
from .writer import microns

ROWS, COLUMNS = 20, 12
ROW_PADS = tuple(f"row{bit}" for bit in range(5))
COLUMN_PADS = tuple(f"col{bit}" for bit in range(4))
TILE_ROW_PADS = ROW_PADS[:4]
"""A tile has at most 16 blocks, so that its whole address is one byte."""
BODY, SUPPLY, GROUND, INPUT_SUPPLY = "fb", "vdda", "vssa", "vddd"
FORCED_CURRENT = ("fd", "fs")
ANALOG_PADS = {
    "fd": "force drain",
    "fs": "force source",
    "sd": "sense drain",
    "ss": "sense source",
    "fg": "force gate",
}
FORCE_FINGER = 4.0
"""The width of each finger of a force switch, which is the widest of any switch."""
_DIRECT = (("d", 0), ("s", 0), ("g", 0), ("d", 1), ("s", 1), ("d", 2), ("s", 2))
"""What the direct pads reach: a bus or the gate line, of the first, middle or last block."""
_LINES = {"d": "drain bus", "s": "source bus", "g": "gate line"}
_SMALL, _WEAK, _FORCE_FINGERS = 1.0, 0.5, 10
_GOLDEN = (5**0.5 - 1) / 2


class ArrayTransistor(NamedTuple):
    name: str
    drain: str
    gate: str
    source: str
    body: str
    device: str
    l: float
    w: float
    fingers: int = 1


class DeviceSite(NamedTuple):
    """A device under test, and the switch and the clamp on its gate."""

    structure: SweepPoint
    transistor: ArrayTransistor
    switches: list[ArrayTransistor]


class DeviceBlock(NamedTuple):
    """Up to `COLUMNS` devices of one length, on one pair of buses."""

    drain_bus: str
    source_bus: str
    near: list[ArrayTransistor]
    """Its decoder, and the switches and clamps at the end where current enters."""
    sites: list[DeviceSite]
    far: list[ArrayTransistor]
    """The sense switches, at the end where no current flows."""

    def transistors(self) -> Iterator[ArrayTransistor]:
        yield from (*self.near, *self.far)
        yield from (each for site in self.sites for each in (site.transistor, *site.switches))


class ArrayModule(NamedTuple):
    name: str
    device: str
    substrate: str
    """The net that contacts the substrate."""
    shared: list[list[ArrayTransistor]]
    """The address inputs, and the column decoder."""
    blocks: list[DeviceBlock]
    ports: dict[str, str]
    """The use of each net that leaves the module. For probe pads, the order is from the left."""

    def transistors(self) -> Iterator[ArrayTransistor]:
        yield from (each for part in self.shared for each in part)
        yield from (each for block in self.blocks for each in block.transistors())


def shifter_input(pad: str) -> str:
    """Return the net on which a tile takes one bit of the address, at the digital supply."""
    return f"{pad}_in"


def padded_modules(
    deck: Deck, array: AddressableArray, structures: Sequence[SweepPoint]
) -> list[ArrayModule]:
    """Return modules that each hold one kind of device.

    Steps of the golden ratio spread every sweep over the blocks of its length, so that a gradient
    along the scribe line is not taken for an effect.
    """
    modules: list[ArrayModule] = []
    for device in dict.fromkeys(each.device for each in structures):
        own = [each for each in structures if each.device == device]
        groups = []
        for l in dict.fromkeys(each.l for each in own):
            same = [each for each in own if each.l == l]
            same = [same[k] for k in sorted(range(len(same)), key=lambda k: k * _GOLDEN % 1)]
            groups += [same[at : at + COLUMNS] for at in range(0, len(same), COLUMNS)]
        circuit = _ModuleCircuit(deck, array, device, ROW_PADS)
        for start in range(0, len(groups), ROWS):
            name = f"module{len(modules) + 1}"
            modules.append(circuit.padded(name, groups[start : start + ROWS]))
    return modules


def tile_module(
    deck: Deck, array: AddressableArray, groups: Sequence[Sequence[SweepPoint]]
) -> ArrayModule:
    """Return the module for a tile, with one block for each group of structures."""
    return _ModuleCircuit(deck, array, groups[0][0].device, TILE_ROW_PADS).for_tile(groups)


class _ModuleCircuit:
    def __init__(
        self, deck: Deck, array: AddressableArray, device: str, row_pads: Sequence[str]
    ) -> None:
        self.array, self.device, self.row_pads = array, device, row_pads
        self.is_nmos = deck.devices[device].type == "nmos"
        self.substrate = BODY if self.is_nmos else GROUND

    def nmos(self, name: str, drain: str, gate: str, source: str) -> ArrayTransistor:
        nets, length = (drain, gate, source, self.substrate), microns(self.array.length)
        return ArrayTransistor(name, *nets, self.array.switch, length, _SMALL)

    def pmos(self, name: str, drain: str, gate: str, supply: str = SUPPLY) -> ArrayTransistor:
        return self.nmos(name, drain, gate, supply)._replace(body=supply, device=self.array.pull_up)

    def inverter(self, output: str, given: str, supply: str = SUPPLY) -> list[ArrayTransistor]:
        return [
            self.nmos(f"{output}_n", output, given, GROUND),
            self.pmos(f"{output}_p", output, given, supply),
        ]

    def level_shifter(self, pad: str) -> list[ArrayTransistor]:
        """Return a latch that gives one bit of the address and its inverse at the full supply.

        Its NMOS are eight times as wide as its PMOS, since they get only the digital supply.
        """
        given, inverse = shifter_input(pad), f"{shifter_input(pad)}_low"
        found = self.inverter(inverse, given, INPUT_SUPPLY)
        for output, other, gate in ((pad, f"{pad}_low", inverse), (f"{pad}_low", pad, given)):
            found.append(self.nmos(f"{output}_n", output, gate, GROUND)._replace(w=FORCE_FINGER))
            found.append(self.pmos(f"{output}_p", output, other)._replace(w=_WEAK))
        return found

    def decoder(self, name: str, pads: Sequence[str], code: int) -> list[ArrayTransistor]:
        """Return a NAND gate that is low for this code alone, and its inverse."""
        inputs = [pad if code >> bit & 1 else f"{pad}_low" for bit, pad in enumerate(pads)]
        chain = [f"{name}_off", *(f"{name}_{k}" for k in range(1, len(inputs))), GROUND]
        found = self.inverter(f"{name}_on", chain[0])
        for k, gate in enumerate(inputs):
            found += [
                self.nmos(f"{name}_n{k}", chain[k], gate, chain[k + 1]),
                self.pmos(f"{name}_p{k}", chain[0], gate),
            ]
        return found

    def column_decoders(self, blocks: Sequence[DeviceBlock]) -> list[ArrayTransistor]:
        columns = range(max(len(block.sites) for block in blocks))
        return [each for k in columns for each in self.decoder(f"c{k}", COLUMN_PADS, k)]

    def block(self, row: int, structures: Sequence[SweepPoint]) -> DeviceBlock:
        name = f"b{row}"
        on, off, drain, source, line = (f"{name}_{end}" for end in ("on", "off", "d", "s", "g"))
        near = self.decoder(name, self.row_pads, row)
        near += [self.nmos(f"{name}_fg", "fg", on, line)]
        near += [self.nmos(f"{net}_clamp", net, off, BODY) for net in (line, drain, source)]
        far = []
        for end, bus in (("d", drain), ("s", source)):
            force = self.nmos(f"{name}_f{end}", f"f{end}", on, bus)
            near.append(force._replace(w=FORCE_FINGER, fingers=_FORCE_FINGERS))
            far.append(self.nmos(f"{name}_s{end}", f"s{end}", on, bus))
        sites = []
        for column, each in enumerate(structures):
            gate = f"{each.name}_g"
            nets = (drain, gate, source, BODY)
            device = ArrayTransistor(each.name, *nets, each.device, each.l, each.w)
            switch = self.nmos(f"{gate}_pass", line, f"c{column}_on", gate)
            clamp = self.nmos(f"{gate}_clamp", gate, f"c{column}_off", BODY)
            sites.append(DeviceSite(each, device, [switch, clamp]))
        return DeviceBlock(drain, source, near, sites, far)

    def padded(self, name: str, groups: Sequence[Sequence[SweepPoint]]) -> ArrayModule:
        blocks = [self.block(row, group) for row, group in enumerate(groups)]
        pads = self.address_uses()
        inverters = [each for pad in pads for each in self.inverter(f"{pad}_low", pad)]
        pads |= {SUPPLY: "supply of the decoders", GROUND: "ground of the decoders"}
        pads |= ANALOG_PADS | {BODY: "force body"}
        reached = list(dict.fromkeys((0, len(blocks) // 2, len(blocks) - 1)))
        for index, (end, k) in enumerate(_DIRECT):
            if k < len(reached):
                pads[f"b{reached[k]}_{end}"] = f"{_LINES[end]} of row {reached[k]}"
            else:
                pads[f"spare{index}"] = "not connected"
        shared = [inverters + self.column_decoders(blocks)]
        return ArrayModule(name, self.device, self.substrate, shared, blocks, pads)

    def for_tile(self, groups: Sequence[Sequence[SweepPoint]]) -> ArrayModule:
        blocks = [self.block(row, group) for row, group in enumerate(groups)]
        for row, block in enumerate(blocks):
            block.near.append(self.high_side_switch(row, block))
        uses = self.address_uses()
        shifters = [each for pad in uses for each in self.level_shifter(pad)]
        ports = {shifter_input(pad): uses[pad] for pad in (*COLUMN_PADS, *self.row_pads)}
        ports |= ANALOG_PADS
        ports |= {SUPPLY: "supply of the decoders", INPUT_SUPPLY: "supply of the address inputs"}
        ports |= {BODY: "body of the devices", GROUND: "ground of the decoders"}
        shared = [shifters, self.column_decoders(blocks)]
        return ArrayModule("module1", self.device, self.substrate, shared, blocks, ports)

    def high_side_switch(self, row: int, block: DeviceBlock) -> ArrayTransistor:
        """Return a PMOS beside the force switch of the bus that is held at the devices' supply.

        A tile's own supply leaves the NMOS too little overdrive there to carry Idsat.
        """
        pad, bus = ("fd", block.drain_bus) if self.is_nmos else ("fs", block.source_bus)
        switch = self.pmos(f"b{row}_{pad}_high", pad, f"b{row}_off")
        return switch._replace(source=bus, w=FORCE_FINGER, fingers=_FORCE_FINGERS)

    def address_uses(self) -> dict[str, str]:
        return {
            pad: f"{what} address, weight {1 << bit}"
            for what, pads in (("row", self.row_pads), ("column", COLUMN_PADS))
            for bit, pad in enumerate(pads)
        }
