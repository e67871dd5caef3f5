"""SKY130's standard cells in ngspice, against the delays in the foundry's Liberty file.

`python -m studies.timing PLOT.png` prints the first table of docs/timing.md and draws its plot. It
needs ngspice, and `LDEANNOTATE_CORPUS` must name the corpus.
"""

import csv
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .common import ldeannotate, print_table

PREFIX = "sky130_fd_sc_hd__"
WRAPPERS = {"NSHORT": "sky130_fd_pr__nfet_01v8", "PHIGHVT": "sky130_fd_pr__pfet_01v8_hvt"}
KEPT_PARAMETERS = ("L", "W", "AD", "AS", "PD", "PS", "NRD", "NRS")
VDD = 1.8
SUPPLIES = {"VPWR": "vdd", "VPB": "vdd", "VGND": "0", "VNB": "0"}
SLEW_SHARE = 0.6
"""The library's slews run from 20% to 80% of the swing."""
SECOND_EDGE_NS = 6
"""Every output has settled by then: the longest delay is 1.6 ns."""
STEP_CONTROL = ".option chgtol=1e-17 trtol=1"
"""With its default tolerances, ngspice takes time steps that can move a delay by 2%."""


class Arc(NamedTuple):
    """One row of liberty.csv: the delay from an edge at one input to the cell's output."""

    cell: str
    input: str
    input_edge: str
    output: str
    output_edge: str
    input_slew_ns: float
    load_pf: float
    delay_ns: float


def read_arcs(corpus):
    with open(corpus / "sky130/hd_cells/liberty.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    numbers = Arc._fields[-3:]
    return [Arc(**row | {key: float(row[key]) for key in numbers}) for row in rows]


def calibre_netlist(corpus, cell):
    folder = corpus / "sky130/hd_cells/calibre"
    return for_ngspice(cell, lambda name: (folder / name).read_text())


def magic_netlist(corpus, cell):
    """The library's own netlist of a cell, which has no parasitics."""
    text = (corpus / "sky130/hd_cells/cells.spice").read_text()
    return re.search(rf"(?s)\.subckt {PREFIX}{cell} .*?\.ends.*?\n", text)[0]


def for_ngspice(cell, read):
    """Calibre's netlist as one text that calls the PDK's wrappers, without its SA and SB.

    `read` returns the text of one of the cell's files, given its name.
    """
    text = re.sub(r'\.include "(.*)"', lambda found: read(found[1]), read(f"{PREFIX}{cell}.spice"))
    lines = []
    for line in text.replace("\n+", " ").splitlines():
        words = line.partition(" $")[0].split()
        if not words or words[0][0] in "*D":  # The only diode is that of the n-well.
            continue
        if words[0][0] == "M":
            kept = [word for word in words[6:] if word.split("=")[0] in KEPT_PARAMETERS]
            words = [f"X{words[0]}", *words[1:5], WRAPPERS[words[5]], *kept]
        lines.append(" ".join(words))
    return "\n".join([*lines, ""])


def stock_library(corpus):
    return corpus / "sky130/models/sky130.lib.spice"


def annotated(corpus, netlist, folder):
    """The netlist with its layout's effects, and the patched library that it needs."""
    library = stock_library(corpus)
    source, output = Path(folder, "cells.spice"), Path(folder, "cells.lde.spice")
    source.write_text(f"* Standard cells\n{netlist}")
    layout = corpus / "sky130/hd_cells/cells.gds.gz"
    flags = "--rules", "sky130", "--models", library, "--each-cell", "-j1", "-q"
    ldeannotate("annotate", layout, source, *flags, "-o", output)
    return output.read_text(), Path(folder, "patched_models", library.name)


def delays(arcs, netlist, library, folder):
    """The simulated delay of each arc, in ns.

    Each input and load gets its own copy of the cell. That input rises and later falls, while the
    cell's other inputs stay at the level that lets the edge through.
    """
    pins = dict(re.findall(rf"(?m)^\.subckt {PREFIX}(\w+) +(.*)", netlist))
    copies = {}
    for arc in arcs:
        copies.setdefault((arc.cell, arc.input, arc.input_slew_ns, arc.load_pf), arc)
    lines = ["timing", f".lib {library} tt", ".temp 25", STEP_CONTROL, netlist, f"vdd vdd 0 {VDD}"]
    for k, arc in enumerate(copies.values()):
        nets = SUPPLIES | {arc.input: f"in{k}", arc.output: f"out{k}"}
        idle = "vdd" if "and" in arc.cell else "0"
        ramp = arc.input_slew_ns / SLEW_SHARE
        call = " ".join(nets.get(pin, idle) for pin in pins[arc.cell].split())
        lines += [
            f"x{k} {call} {PREFIX}{arc.cell}",
            f"vin{k} in{k} 0 pulse(0 {VDD} 0.1n {ramp}n {ramp}n {SECOND_EDGE_NS}n 1)",
            f"cload{k} out{k} 0 {arc.load_pf}p",
        ]
    lines += [".control", f"tran 20p {SECOND_EDGE_NS + 2}n 0 50p"]
    for number, arc in enumerate(arcs):
        k = list(copies).index((arc.cell, arc.input, arc.input_slew_ns, arc.load_pf))
        lines.append(
            f"meas tran delay{number} trig v(in{k}) val={VDD / 2} {arc.input_edge}=1 "
            f"targ v(out{k}) val={VDD / 2} {arc.output_edge}=1"
        )
    Path(folder, "bench.spice").write_text("\n".join([*lines, "quit", ".endc", ".end", ""]))
    Path(folder, ".spiceinit").write_text("set ngbehavior=hsa\nset num_threads=1\n")
    command = ["ngspice", "-b", "bench.spice"]
    reply = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    found = re.findall(r"(?m)^delay\d+ += +(\S+)", reply.stdout)
    if len(found) != len(arcs):
        raise SystemExit(f"ngspice failed: {reply.stdout[-1000:]}{reply.stderr[-1000:]}")
    return 1e9 * np.array(found, float)


def errors(arcs, netlist, library, folder):
    """Each arc's simulated delay minus the foundry's, in percent of the foundry's."""
    return 100 * (delays(arcs, netlist, library, folder) / [arc.delay_ns for arc in arcs] - 1)


def compare(corpus, arcs, netlist, folder):
    """The errors of the netlist as it is, and its errors after annotation."""
    before = errors(arcs, netlist, stock_library(corpus), folder)
    return before, errors(arcs, *annotated(corpus, netlist, folder), folder)


def compare_corpus(corpus, folder, netlist_of=calibre_netlist):
    """The arcs of liberty.csv, with their errors before and after annotation."""
    arcs = read_arcs(corpus)
    cells = dict.fromkeys(arc.cell for arc in arcs)
    netlist = "".join(netlist_of(corpus, cell) for cell in cells)
    return arcs, *compare(corpus, arcs, netlist, folder)


def by_cell(arcs):
    """Each cell's name, with a mask of its arcs."""
    names = np.array([arc.cell for arc in arcs])
    return {cell: names == cell for cell in dict.fromkeys(names.tolist())}


def print_errors(arcs, before, after):
    rows = []
    for name, own in (*by_cell(arcs).items(), ("All", np.ones(len(arcs), bool))):
        sizes = np.abs(before[own]), np.abs(after[own])
        figures = (f"{each.mean():.1f}% | {each.max():.1f}%" for each in sizes)
        rows.append((name, own.sum(), *figures))
    print_table(("Cell", "Delays", "Mean before", "Worst", "Mean after", "Worst"), rows)


def plot(arcs, before, after, path):
    from matplotlib.figure import Figure

    figure = Figure((9, 4.2), layout="constrained")
    axes = figure.subplots()
    cells = dict(sorted(by_cell(arcs).items(), key=lambda item: np.abs(after[item[1]]).mean()))
    place = np.array([list(cells).index(arc.cell) for arc in arcs])
    axes.axhspan(-2, 2, color="0.92", label="Within 2%")
    axes.axhline(0, color="0.5", linewidth=0.8)
    axes.scatter(
        place - 0.15, before, 18, facecolors="none", edgecolors="C1", label="Not annotated"
    )
    axes.scatter(place + 0.15, after, 18, "C0", label="Annotated")
    axes.set_xticks(range(len(cells)), cells, rotation=40, ha="right")
    axes.set_ylabel("Simulated minus Liberty delay (%)")
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    figure.savefig(path, dpi=100, metadata={"Software": None})


if __name__ == "__main__":
    corpus_path = Path(os.environ["LDEANNOTATE_CORPUS"]).resolve()
    with tempfile.TemporaryDirectory() as scratch:
        found = compare_corpus(corpus_path, scratch)
        _, *without = compare_corpus(corpus_path, scratch, magic_netlist)
    print_errors(*found)
    print("Without parasitics: {:.1f}% before, {:.1f}% after".format(*np.abs(without).mean(axis=1)))
    if len(sys.argv) > 1:
        Path(sys.argv[1]).parent.mkdir(parents=True, exist_ok=True)
        plot(*found, sys.argv[1])
