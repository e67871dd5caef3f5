"""Reading what `structures` wrote, and checking it against what `annotate` measures."""

import re
from pathlib import Path

import klayout.db as kdb
import pytest

from tests.support import spice

LISTED = "device l w sa sb stil1 stil2 stiv1 stiv2 ca cb sca scb scc".split()


def table(name, folder="chip"):
    return spice.table(Path(folder, name).read_text())


def layout_file(folder="chip"):
    (path,) = Path(folder).rglob("*.gds")
    return path


def layout(folder="chip"):
    found = kdb.Layout()
    found.read(str(layout_file(folder)))
    return found


def region(drawn, layer):
    return kdb.Region(drawn.top_cell().begin_shapes_rec(drawn.layer(*layer))).merged()


def check_as_listed(run, rules, folder="chip"):
    """Every transistor is matched, and each device under test has the table's surroundings."""
    files = (layout_file(folder), Path(folder, "structures.spice"))
    said = run("annotate", *files, "--rules", rules, "-j", 1, "--report", "m.csv").stderr
    assert re.search(r"Matched (\S+) of \1 transistors to (\S+) of \2 gates", said)
    measured = {row["instance"].split("/")[-1][1:]: row for row in table("m.csv", ".")}
    for row in table("structures.csv", folder):
        found = measured[row["name"]]
        assert found["instance"].startswith(f"X{row['module']}/" if "module" in row else "")
        assert found["device"] == row["device"]
        assert [found[key] for key in LISTED[1:]] == pytest.approx(
            [row[key] for key in LISTED[1:]], rel=1e-5
        )


def sky130_library(corpus, folder):
    """Return a library of the two plain 1.8 V devices and the switches, which loads quickly."""
    source = corpus / "sky130/models"
    for path in source.glob("*.spice"):
        text = path.read_text()
        if path.name in ("sky130.lib.spice", "invariant.spice"):
            text = re.sub(r"(?m)^(\+|\.include).*(vt_|_rf_|_esd_|_special_).*\n", "", text)
        (folder / path.name).write_text(text)
    return folder / "sky130.lib.spice"
