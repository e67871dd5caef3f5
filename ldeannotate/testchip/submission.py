"""The files that Tiny Tapeout asks for beside the layout: LEF, Verilog, info.yaml and a page."""

import os
from collections.abc import Iterator, Sequence

import yaml

from ..calibrate.sweeps import WELL
from .module import ANALOG_PADS, BODY, COLUMNS
from .plan import SweepPoint
from .tile import BUS_BITS, BUSES, SINGLE_INPUTS, TILE_GROUND, TileLayout
from .writer import microns

INFO, PAGE = "info.yaml", os.path.join("docs", "info.md")
_STUB = "project.v"
_INFO_VERSION = 6
_MOST_ANALOG_PINS = 6


def layout_path(name: str) -> str:
    return os.path.join("gds", f"{name}.gds")


def submission_files(
    name: str, author: str, layout: TileLayout, structures: Sequence[SweepPoint]
) -> dict[str, bytes]:
    """Return the files by their paths in the shuttle's template repository."""
    stub = "\n".join(_verilog(name, layout))
    texts = {
        os.path.join("lef", f"{name}.lef"): "\n".join(_lef(name, layout)),
        os.path.join("src", _STUB): stub,
        # The shuttle's precheck looks for the stub beside the layout.
        os.path.join("gds", f"{name}.v"): stub,
        INFO: _info(name, author, layout, len(structures)),
        PAGE: _page(layout, structures),
    }
    return {path: text.encode() for path, text in texts.items()}


def _lef(name: str, layout: TileLayout) -> Iterator[str]:
    width, height = microns(layout.tile.width), microns(layout.tile.height)
    yield from ("VERSION 5.7 ;", 'DIVIDERCHAR "/" ;', 'BUSBITCHARS "[]" ;', f"MACRO {name}")
    yield from ("  CLASS BLOCK ;", f"  FOREIGN {name} ;", "  ORIGIN 0.000 0.000 ;")
    yield f"  SIZE {width:.3f} BY {height:.3f} ;"
    for pin in layout.pins.values():
        yield f"  PIN {pin.name}"
        yield from (f"    DIRECTION {pin.direction.upper()} ;", f"    USE {pin.use.upper()} ;")
        yield from ("    PORT", f"      LAYER {layout.pin_metal} ;")
        yield f"        RECT {' '.join(f'{edge:.3f}' for edge in pin.box)} ;"
        yield from ("    END", f"  END {pin.name}")
    yield "  OBS"
    for metal in layout.blocked_metals:
        yield from (f"    LAYER {metal} ;", f"      RECT 0.000 0.000 {width:.3f} {height:.3f} ;")
    yield from ("  END", f"END {name}", "END LIBRARY", "")


def _verilog(name: str, layout: TileLayout) -> Iterator[str]:
    bits = f"[{BUS_BITS - 1}:0]"
    ports = [f"input  wire {pin.name}" for pin in layout.pins.values() if pin.use != "signal"]
    ports += [f"{way:6} wire {bits} {bus}" for bus, way in (BUSES | {"ua": "inout"}).items()]
    ports += [f"input  wire {pin}" for pin in SINGLE_INPUTS]
    yield "// The ports of a transistor test array. Its circuit is in the layout."
    yield from ("`default_nettype none", "", f"module {name} (")
    yield ",\n".join(f"    {port}" for port in ports)
    yield from (");", "", "endmodule", "")


def _info(name: str, author: str, layout: TileLayout, count: int) -> str:
    module = layout.module
    uses = {layout.ports[net].replace("_in", ""): use for net, use in module.ports.items()}
    pins = [f"{bus}[{bit}]" for bus in ("ui", "uo", "uio") for bit in range(BUS_BITS)]
    pins += [f"ua[{k}]" for k in range(_MOST_ANALOG_PINS)]
    project = {
        "title": f"Well proximity test array ({module.device})",
        "author": author,
        "discord": "",
        "description": f"{count} addressable transistors that measure layout-dependent effects",
        "language": "Analog",
        "clock_hz": 0,
        "tiles": layout.tile.size,
        "analog_pins": len(ANALOG_PADS),
        "uses_3v3": True,
        "top_module": name,
        "source_files": [_STUB],
    }
    pinout = {pin: uses.get(pin, "") for pin in pins}
    info = {"project": project, "pinout": pinout, "yaml_version": _INFO_VERSION}
    return yaml.safe_dump(info, sort_keys=False, allow_unicode=True)


def _page(layout: TileLayout, structures: Sequence[SweepPoint]) -> str:
    tile, deck, pins = layout.tile, layout.writer.rules.deck, layout.ports
    overshoot = layout.folded.array.overshoot
    wells = sum(each.sweep == WELL for each in structures)
    vdd = f"{deck.devices[layout.module.device].vdd or tile.vdpwr:g} V"
    off, on = ("0 V", vdd) if pins[BODY] == TILE_GROUND else (vdd, "0 V")
    fd, fs, sd, ss, fg = (pins[net] for net in ANALOG_PADS)
    pin_table = "".join(f"| `{pins[net]}` | {use} |\n" for net, use in ANALOG_PADS.items())
    return f"""\
## How it works

This project measures how the surroundings of a transistor change it. It holds
{len(structures)} {layout.module.device} transistors. {wells} of them sweep the distance to a well
edge, for the well proximity effect (WPE). The other {len(structures) - wells} sweep the length of
diffusion (LOD).

The address on `ui_in` connects one transistor to the analog pins. The upper four bits are its row,
from 0 to {len(layout.module.blocks) - 1}. The lower four are its column, from 0 to {COLUMNS - 1}.
The file `structures.csv` gives the size and the distances at each address. Drain and source have
Kelvin connections: one pin forces, and another senses the transistor's own voltage.
The body is on {pins[BODY]}. There is no clock, and all outputs are low.

| Pin | Use |
|---|---|
{pin_table}
## How to test

Keep every analog pin between -{overshoot:g} V and {tile.vapwr + overshoot:g} V, and
below {tile.most_current * 1e3:g} mA. Before you change the address, take `{fg}` to {off}.

First measure the thresholds. Tie `{fs}` to {off}. Put one source-measure unit (SMU) on `{fd}` at
{on}, and the other on `{fg}`. At each address:

1. Read the drain current with the gate at {off}. This is `leakage`.
2. Step the gate towards {on}, and subtract the leakage from each current. `vth` is the gate's
distance from {off} at 100 nA times W/L. `swing` is the volts per decade of current there.

Then measure the on-currents. Move the second SMU to `{fs}`. At each address:

1. Switch `{fg}` to {on}.
2. Adjust `{fd}` until the voltmeter reads {on} on `{sd}`, and `{fs}` until it reads {off} on
`{ss}`. The drain current is then `idsat`.

Fill these columns of `structures.csv` in, and run `ldeannotate fit wells` on it.

## External hardware

Two SMUs that resolve 0.1 nA, and a voltmeter with an input resistance of 10 GΩ or more.
"""
