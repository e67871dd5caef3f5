"""Magic and netgen as judges of a SKY130 layout: design rules, antenna rules, extraction and LVS.

A test asks for the fixture `magic` or `netgen`, which tests/conftest.py provides.
"""

import re
import shutil
import subprocess
from collections import Counter
from pathlib import Path

_TIMEOUT = 900
_FLAT_CELL = "flat_copy"
_REPORT_RULES = """
drc euclidean on
drc style drc(full)
drc check
drc catchup
set scale [cif scale out]
foreach {rule boxes} [drc listall why] {
    foreach box $boxes {
        set corners {}
        foreach value $box {lappend corners [expr {$value * $scale}]}
        puts "VIOLATION [join $corners] $rule"
    }
}
"""
_NETGEN_SETUP = """
foreach circuit {-circuit1 -circuit2} {
    foreach cell [cells list -all $circuit] {
        if {[string match *res_generic_m* $cell]} {permute "$circuit $cell" end_a end_b}
        if {![string match *fet_* $cell]} continue
        permute "$circuit $cell" 1 3
        property "$circuit $cell" parallel enable
        property "$circuit $cell" parallel {l critical}
        property "$circuit $cell" parallel {w add}
        property "$circuit $cell" tolerance {w 0.001} {l 0.001}
        property "$circuit $cell" delete as ad ps pd mult nf nrd nrs sa sb sd sca scb scc
    }
}
"""


class Magic:
    """It runs Magic in `folder`, where it leaves its scripts and extracted files."""

    def __init__(self, rule_file, folder, program="magic"):
        self.rule_file, self.folder, self.program = rule_file, Path(folder), program

    def violations(self, layout, cell):
        """Return each broken rule's text, with its boxes (x0, y0, x1, y1) in microns."""
        found = {}
        for line in self._run(layout, cell, _REPORT_RULES).splitlines():
            if line.startswith("VIOLATION "):
                _, *corners, rule = line.split(maxsplit=5)
                found.setdefault(rule, []).append(tuple(round(float(x), 3) for x in corners))
        return found

    def errors(self, layout, cell):
        """Count the boxes of each broken rule. `after - before` leaves the new errors."""
        return Counter({rule: len(boxes) for rule, boxes in self.violations(layout, cell).items()})

    def antenna_errors(self, layout, cell):
        """Return Magic's line for each gate that has too much metal on it."""
        output = self._run(layout, cell, "extract all\nantennacheck debug\nantennacheck")
        assert "antennacheck finished" in output, output
        return re.findall(r"Effective antenna ratio.*", output)

    def extract(self, layout, cell):
        """Return the path of a flat netlist without parasitics: one subcircuit named `cell`."""
        netlist = self.folder / f"{cell}_layout.spice"
        commands = f"""
            flatten -dotoplabels {_FLAT_CELL}
            load {_FLAT_CELL}
            select top cell
            port makeall
            extract no all
            extract all
            ext2spice lvs
            ext2spice subcircuit top on
            ext2spice -o {{{netlist}}}
        """
        self._run(layout, cell, commands)
        netlist.write_text(netlist.read_text().replace(_FLAT_CELL, cell))
        return netlist

    def _run(self, layout, cell, commands):
        script = self.folder / "magic.tcl"
        script.write_text(f"""
            if {{[catch {{
                scalegrid 1 2
                drc off
                gds read {{{Path(layout).resolve()}}}
                if {{[cellname list exists {cell}] eq "0"}} {{error "there is no cell {cell}"}}
                load {cell}
                select top cell
                expand
                {commands}
            }} problem]}} {{puts $problem}} else {{puts FINISHED}}
            quit -noprompt
        """)
        flags = ["-dnull", "-noconsole", "-norcfile", "-T", str(self.rule_file)]
        output = _output([self.program, *flags, script.name], self.folder)
        assert "FINISHED" in output, output
        return output


class Netgen:
    """It runs netgen in `folder`. It merges parallel transistors, and compares their L and W."""

    def __init__(self, folder):
        self.folder = Path(folder)

    def differences(self, extracted, netlist, cell):
        """Return netgen's report if the two subcircuits named `cell` differ, and else ''."""
        setup, report = self.folder / "netgen_setup.tcl", self.folder / "netgen.txt"
        setup.write_text(_NETGEN_SETUP)
        report.unlink(missing_ok=True)
        circuits = []
        # netgen guesses a file's format from any part of its path, so it reads plain copies.
        for path, name in ((extracted, "netgen_layout.spice"), (netlist, "netgen_netlist.spice")):
            shutil.copy(path, self.folder / name)
            circuits.append(f"{name} {cell}")
        output = _output(
            ["netgen-lvs", "-batch", "lvs", *circuits, setup.name, report.name], self.folder
        )
        text = output + (report.read_text() if report.exists() else "")
        has_fault = re.search(r"property errors|failed pin matching|do not match", text, re.I)
        return "" if "Circuits match uniquely" in text and not has_fault else text


def _output(arguments, folder):
    done = subprocess.run(
        arguments,
        cwd=folder,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=_TIMEOUT,
    )
    return done.stdout + done.stderr
