"""Why SKY130's inv_16 simulates faster than its Liberty delays.

`python -m studies.timing_inv_16` changes one thing at a time in that cell, and prints its errors.
Given a clone of google/skywater-pdk-libs-sky130_fd_sc_hd as an argument, it also compares every
size of inverter. It needs ngspice, and `LDEANNOTATE_CORPUS` must name the corpus.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from . import timing
from .common import print_table

CALIBRE_COMMIT = "8e9775df6efc143d223a4048b44705bf5029d5e5"
LIBERTY_COMMIT = "ac7fb61f06e6470b94e8afdf7c25268f62fbd7b1"
INVERTERS = [f"inv_{fingers}" for fingers in (1, 2, 4, 6, 8, 12, 16)]
SLEW, LOADS = 3, (3, 6)
"""The row and the columns of each Liberty table that liberty.csv holds."""
ARCS = ("Light load, rising", "Falling", "Heavy load, rising", "Falling")


def with_slowest_fingers(netlist):
    """Every transistor gets the annotation of the finger of its type with the least mobility."""
    for wrapper in timing.WRAPPERS.values():
        pattern = rf"(?m)( {wrapper} .*?)( sa=.* mulu0=(\S+))$"
        slowest = min(re.findall(pattern, netlist), key=lambda found: float(found[2]))[1]
        netlist = re.sub(pattern, rf"\1{slowest}", netlist)
    return netlist


def with_resistance(netlist, nets, factor):
    """Every parasitic resistor of these nets is multiplied by the factor."""

    def scale_resistor(found):
        return f"{found[1]} {factor * float(found[2])}"

    def scale_net(found):
        return re.sub(r"(?m)^(r\S+ \S+ \S+) (\S+)", scale_resistor, found[0])

    return re.sub(rf"(?s)\.subckt PM_\w+%({'|'.join(nets)}) .*?\.ends", scale_net, netlist)


def with_one_input_label(netlist):
    """Calibre joins the six labels of pin A by an ideal wire. Here only the first is driven."""
    return netlist.replace(" A A A A A A ", " A a2 a3 a4 a5 a6 ")


def print_changes(corpus, folder):
    arcs = [arc for arc in timing.read_arcs(corpus) if arc.cell == "inv_16"]
    plain = timing.calibre_netlist(corpus, "inv_16")
    netlist, library = timing.annotated(corpus, plain, folder)
    changed = {
        "Not annotated": plain,
        "Annotated": netlist,
        "Every finger annotated as the slowest one": with_slowest_fingers(netlist),
        "The input driven at one of its six labels": with_one_input_label(netlist),
        "Twice the resistance in the output net": with_resistance(netlist, ["Y"], 2),
        "Twice the resistance in the supply nets": with_resistance(netlist, ["VPWR", "VGND"], 2),
    }
    if len(set(changed.values())) < len(changed):
        raise SystemExit("one of the changes found nothing to change")
    rows = (
        (name, *(f"{error:+.1f}%" for error in timing.errors(arcs, text, library, folder)))
        for name, text in changed.items()
    )
    print_table(("inv_16", *ARCS), rows)


def print_inverters(corpus, clone, folder):
    def read(name, commit=CALIBRE_COMMIT):
        command = ["git", "-C", clone, "show", f"{commit}:cells/inv/{name}"]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout

    arcs = []
    for cell in INVERTERS:
        liberty = json.loads(read(f"{timing.PREFIX}{cell}__tt_025C_1v80.lib.json", LIBERTY_COMMIT))
        tables = {key.split(",")[0]: table for key, table in liberty["pin,Y"]["timing"].items()}
        for load in LOADS:
            for input_edge, edge in (("fall", "rise"), ("rise", "fall")):
                table = tables[f"cell_{edge}"]
                point = table["index_1"][SLEW], table["index_2"][load], table["values"][SLEW][load]
                arcs.append(timing.Arc(cell, "A", input_edge, "Y", edge, *point))
    netlist = "".join(timing.for_ngspice(cell, read) for cell in INVERTERS)
    timing.print_errors(arcs, *timing.compare(corpus, arcs, netlist, folder))


if __name__ == "__main__":
    corpus_path = Path(os.environ["LDEANNOTATE_CORPUS"]).resolve()
    with tempfile.TemporaryDirectory() as scratch:
        print_changes(corpus_path, scratch)
        if len(sys.argv) > 1:
            print_inverters(corpus_path, sys.argv[1], scratch)
