"""Rows of transistors in each open PDK, and benches that read their thresholds."""

import re
from pathlib import Path
from typing import NamedTuple

from tests.support.drawing import SKY130, Sketch
from tests.support.processes import GF180MCU, SG13G2


class OpenPdk(NamedTuple):
    deck: str
    folder: str
    layers: dict
    prefix: str
    """What stands before a device's name on an instance line."""
    unit: str
    """What stands after a size in microns there."""

    def marks(self, device):
        """The layers that make a drawn gate this device."""
        parts = {
            "nwell": "pfet|pmos", "dualgate": "06v0", "thick": "_hv_", "psd": "sg13.*pmos",
            "lvtn": "lvt|nvt", "hvtp": "hvt", "hvi": "g5v0|nvt", "native": "03v3_nvt",
        }  # fmt: skip
        return [layer for layer, pattern in parts.items() if re.search(pattern, device)]

    def call(self, device, w, l, more=""):
        return f"{self.prefix}{device} w={w:g}{self.unit} l={l:g}{self.unit} {more}".strip()


GF180 = OpenPdk("gf180mcu", "gf180mcuD", GF180MCU, "", "u")
SKY130A = OpenPdk("sky130", "sky130A", SKY130 | {"native": (81, 60)}, "sky130_fd_pr__", "")
SKY130_CONTINUOUS = SKY130A._replace(deck="sky130_continuous")
IHP = OpenPdk("sg13g2", "ihp-sg13g2", SG13G2, "", "u")


class Row(NamedTuple):
    """Fingers in parallel on one diffusion. Sizes are in microns, and `w` is one finger's."""

    device: str
    w: float
    l: float
    fingers: int = 1
    parameters: str = ""
    """What says on the instance line that there are several fingers."""
    line_w: float | None = None
    sa: float = 0.5
    well: float = 6.0
    """The distance from the diffusion to the edge of a PMOS's own well."""

    def call(self, pdk):
        return pdk.call(self.device, self.line_w or self.w, self.l, self.parameters)


def draw_rows(pdk, rows, wells_beside=()):
    """Write t.gds and in.spice, with an X<k> on nets of its own for each row.

    `wells_beside` maps a row's number to the distance from its first gate to a well on its left.
    """
    sketch, lines = Sketch(layers=pdk.layers), []
    for k, row in enumerate(rows):
        sketch.x += 20
        if k in wells_beside:
            edge = sketch.x + row.sa - wells_beside[k]
            sketch.box("nwell", edge - 2, -8, edge, row.w + 8)
        junctions = [f"{'sd'[each % 2]}{k}" for each in range(row.fingers + 1)]
        nets = f" g{k} ".join(junctions)
        marks = pdk.marks(row.device)
        sketch.row(nets, w=row.w, l=row.l, sa=row.sa, sb=row.sa, marks=marks, well=row.well)
        sketch.wire(f"s{k} g{k} d{k}").tracks.clear()
        lines.append(f"X{k} d{k} g{k} s{k} s{k} {row.call(pdk)}")
    pins = " ".join(f"{net}{k}" for k in range(len(rows)) for net in "dgs")
    Path("in.spice").write_text("\n".join(["* rows", f".subckt top {pins}", *lines, ".ends\n"]))
    return sketch.save("t.gds"), "in.spice"


def model_lines(pdk, corpus, devices, mismatch=False):
    """Load the installed PDK's typical corner. Of SKY130, only the files of these devices."""
    root, switch = corpus / "pdks" / pdk.folder / "libs.tech", int(mismatch)
    if pdk is GF180:
        return [
            f".include {root}/ngspice/design.ngspice",
            f".param sw_stat_mismatch={switch}",
            f".lib {root}/ngspice/sm141064.ngspice typical",
        ]
    if pdk is SKY130A:
        corner = root / "ngspice/corners/tt.spice"
        names = re.findall(rf'"(\S*__(?:{"|".join(devices)})__\S*)"', corner.read_text())
        files = [root / f"ngspice/parameters/{name}.spice" for name in ("lod", "invariant")]
        files += [corner.parent / name for name in names]
    else:
        folder = root / "combined/continuous"
        corner = ("parameters_fet_tt", "parameters_res_nom", "parameters_cap_nom", "models_global")
        files = [folder / f"{name}.spice" for name in corner]
        files += [folder / f"models_fet/sky130_fd_pr__{device}.spice" for device in devices]
    switches = f".param mc_mm_switch={switch} mc_pr_switch=0 corner_factor=1 process_mc_factor=1"
    return [".option scale=1u", f"{switches} mismatch_factor=1", *(f".include {f}" for f in files)]


def inner_name(pdk, device):
    """The name of the transistor inside the PDK's wrapper."""
    return "m0" if pdk is GF180 else f"m{pdk.prefix}{device}"
