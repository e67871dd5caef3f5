"""Files that describe a circuit in another language than SPICE, and how to get SPICE from them."""

import re

from ..base.errors import InputError

_LANGUAGE = re.compile(r"\nsimulator\s+lang\s*=\s*(\w+)")
_VERILOG_MODULE = re.compile(r"(?:\n|\*\))[ \t]*(?:macro)?module\s+[\w\\$]")
_XSCHEM = re.compile(r"\s*(?:v \{xschem |[GKVSE] \{[^\n]*\s+[GKVSE] \{)")
_MAGIC = re.compile(r"\s*(?:magic\s+tech |timestamp \d+\s+version )")


def refuse_other_languages(scan: str, name: str, has_directives: bool) -> None:
    """Raise an error that names the remedy if the text, behind one newline, is not SPICE.

    An xschem schematic may hold SPICE directives in its code blocks; the others hold none.
    """
    if set(_LANGUAGE.findall(scan)) == {"spectre"}:
        raise InputError(f"{name}: is in Spectre's language; export it as SPICE or CDL")
    if _XSCHEM.match(scan):
        raise InputError(
            f"{name}: is an xschem schematic or symbol, and not a SPICE netlist. Write the netlist "
            "with xschem's Netlist button, or with 'xschem -n -s -q -x -o . FILE.sch', and give "
            "that .spice file"
        )
    if has_directives:
        return
    if _MAGIC.match(scan):
        raise InputError(
            f"{name}: is a file of Magic's, and not a SPICE netlist. In Magic, run 'extract all', "
            "'ext2spice lvs' and 'ext2spice', and give the .spice file that they write"
        )
    if "endmodule" in scan and _VERILOG_MODULE.search(scan):
        raise InputError(
            f"{name}: is Verilog, and not a SPICE netlist. Give the SPICE netlist that the flow "
            "extracts for LVS: LibreLane and OpenLane write it to final/spice, and Magic writes it "
            "with 'extract all', 'ext2spice lvs' and 'ext2spice'. --pdk or --library then supplies "
            "the cells' transistors"
        )
