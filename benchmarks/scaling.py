"""What ten times the gates costs, on generated SKY130 layouts.

Usage: python benchmarks/scaling.py [RUNS] [NAME]...
"""

import sys
import tempfile
from pathlib import Path

import gdstk
from timing import LDEANNOTATE, hardware, medians, megabytes

DIFF, POLY, NWELL, LICON, LI = (65, 20), (66, 20), (64, 20), (66, 44), (67, 20)
NFET, PFET = "sky130_fd_pr__nfet_01v8", "sky130_fd_pr__pfet_01v8"


def add(cell, layer, *boxes):
    cell.add(*(gdstk.rectangle(box[:2], box[2:], *layer) for box in boxes))


def inverters(gates, flat):
    """Rows of inverters, each row one chain from a labelled input, between shared rails."""
    unit, top = gdstk.Cell("inv"), gdstk.Cell("top")
    add(unit, DIFF, (0.6, 0.4, 1.55, 0.9), (0.6, 1.9, 1.55, 2.7))
    add(unit, POLY, (1.0, 0.25, 1.15, 2.85), (0.5, 1.2, 1.0, 1.5))
    add(unit, NWELL, (0, 1.6, 2, 3.4))
    cuts = [(x, y) for x in (0.7, 1.28) for y in (0.55, 2.2)] + [(0.6, 1.27)]
    add(unit, LICON, *((x, y, x + 0.17, y + 0.17) for x, y in cuts))
    add(unit, LI, (0, 0, 2, 0.2), (0, 3, 2, 3.2), (0.68, 0, 0.9, 0.8), (0.68, 2.1, 0.9, 3.2))
    add(unit, LI, (0, 1.25, 0.85, 1.45), (1.26, 0.5, 1.48, 2.5), (1.26, 1.25, 2, 1.45))
    rows = round((gates / 4) ** 0.5)
    columns = gates // 2 // rows
    top.add(gdstk.Reference(unit, columns=columns, rows=rows, spacing=(2, 4)))
    lines = [".subckt inv a y vdd vss", f"X0 y a vss vss {NFET} w=0.5 l=0.15"]
    lines += [f"X1 y a vdd vdd {PFET} w=0.8 l=0.15", ".ends", ".subckt top vdd vss"]
    for row in range(rows):
        for name, y in (("vss", 0.1), (f"n{row}_0", 1.35), ("vdd", 3.1)):
            top.add(gdstk.Label(name, (0.1, 4 * row + y), layer=67, texttype=5))
        lines += [f"X{row}_{k} n{row}_{k} n{row}_{k + 1} vdd vss inv" for k in range(columns)]
    return [top.flatten()] if flat else [top, unit], lines


def fingers(gates):
    """One transistor: a single row of parallel fingers on one diffusion."""
    top, pitch = gdstk.Cell("top"), 0.45
    end = gates * pitch + 0.3
    add(top, DIFF, (0, 0, end, 1))
    add(
        top,
        POLY,
        (0, 1.3, end, 1.5),
        *((k * pitch + 0.3, -0.2, k * pitch + 0.45, 1.4) for k in range(gates)),
    )
    add(top, LI, (0, -0.6, end, -0.4), (0, 1.7, end, 1.9))
    for k in range(gates + 1):
        x = k * pitch + 0.065
        add(top, LICON, (x, 0.4, x + 0.17, 0.57))
        add(top, LI, (x, 0.3, x + 0.17, 1.8) if k % 2 else (x, -0.5, x + 0.17, 0.7))
    return [top], [".subckt top d g s", f"X0 d g s s {NFET} w={gates} l=0.15 nf={gates}"]


WORK = {
    "arrayed": (lambda gates: inverters(gates, False), 40_000),
    "flat": (lambda gates: inverters(gates, True), 20_000),
    "fingers": (fingers, 10_000),
}


def command(folder, name, gates):
    cells, lines = WORK[name][0](gates)
    layout, netlist = (Path(folder, f"{gates}.{ending}") for ending in ("gds", "spice"))
    library = gdstk.Library()
    library.add(*cells)
    library.write_gds(layout)
    netlist.write_text("\n".join(["* generated", *lines, ".ends", ""]))
    output = ["-o", Path(folder, "out.spice"), "--jobs", "2", "-q"]
    return [*LDEANNOTATE, "annotate", layout, netlist, "--rules", "sky130", *output]


def main(runs="3", *names):
    print(f"{hardware()}; medians of {runs} runs\n")
    print("| Layout | Gates | Time | Ratio | Memory | Ratio |\n|---|---|---|---|---|---|")
    for name in names or WORK:
        sizes = WORK[name][1], 10 * WORK[name][1]
        with tempfile.TemporaryDirectory() as folder:
            commands = [command(folder, name, gates) for gates in sizes]
            less, more = map(megabytes, commands)
            quick, slow = medians(commands, [int(runs)] * 2)
        print(
            f"| {name} | {sizes[0]:,} → {sizes[1]:,} | {quick:.2f} → {slow:.2f} s "
            f"| {slow / quick:.1f}× | {less:.0f} → {more:.0f} MB | {more / less:.1f}× |"
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
