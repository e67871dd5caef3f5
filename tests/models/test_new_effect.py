"""An effect that is appended to models/table.py, and to no other file, reaches every output."""

import json
import os
import re
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

from ldeannotate.models import table
from tests.support import spice
from tests.support.drawing import DEMO45, Sketch

ROOT = Path(__file__).parents[2]
K = 1e-2
"""Large enough to outweigh the stress that `impact` reads from the model cards."""
SHIFTS = {"m1": K / 0.2, "m2": K / 0.8}
"""The example's k/SA, by hand."""
BENCH = f"""* Two NMOS with one gate voltage
.include {ROOT / "testdata/demo45.lib"}
M1 a g 0 0 demo45_nmos w=1u l=0.1u
M2 b g 0 0 demo45_nmos w=1u l=0.1u
va a 0 1
vb b 0 1
vg g 0 0.6
.control
op
let ratio = i(va) / i(vb)
print ratio
.endc
.end
"""


@pytest.fixture(scope="module")
def extended(tmp_path_factory):
    """Run a copy of the program to which the example in the table's own docstring is appended."""
    folder = tmp_path_factory.mktemp("effect")
    for name in ("ldeannotate", "rules"):
        shutil.copytree(ROOT / name, folder / name)
    with open(folder / "ldeannotate/models/table.py", "a") as file:
        file.write(textwrap.dedent(table.__doc__.split("this file:\n")[1]))
    sketch = Sketch(layers=DEMO45)
    sketch.row("0 g a", l=0.1, sa=0.2, sb=0.2)
    sketch.row("0 g b", l=0.1, sa=0.8, sb=0.8)
    sketch.wire("a b g").save(folder / "t.gds")
    (folder / "t.spice").write_text(BENCH)
    others = ", ".join(f"{name}: null" for name in table.EFFECTS)
    own = f"antenna: {{source: invented, k: {K}}}"
    (folder / "d.yaml").write_text(f"extends: demo45\ndevices: {{nmos: {{{others}, {own}}}}}\n")

    def run(*arguments):
        command = [sys.executable, "-m", "ldeannotate", *arguments]
        environment = os.environ | {"PYTHONPATH": str(folder)}
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run, folder


def test_it_is_a_section_of_the_deck(extended):
    run, _ = extended
    assert "nmos: antenna" in run("rules", "check", "d.yaml")


def test_it_reaches_the_netlist_and_the_reports(extended):
    run, folder = extended
    reports = [f"--report=r.{ending}" for ending in ("csv", "json", "html")]
    written = spice.values(run("annotate", "t.gds", "t.spice", "--rules=d.yaml", *reports), "")
    assert {name: written[name]["delvto"] for name in SHIFTS} == pytest.approx(SHIFTS)
    rows = spice.table((folder / "r.csv").read_text())
    assert {row["instance"].lower(): row["dvth_antenna"] for row in rows} == pytest.approx(SHIFTS)
    assert list(rows[0])[-2:] == ["dvth_antenna", "mobility_antenna"]
    assert "dvth_antenna" in json.loads((folder / "r.json").read_text())["gates"]["columns"]
    page = (folder / "r.html").read_text()
    data = json.loads(re.search(r'<script id="data"[^>]*>(.*?)</script>', page, re.DOTALL)[1])
    assert data["effects"]["antenna"] == "Antenna effect"
    assert "dvth_antenna" in data["cells"][0]["gates"]["columns"]


def test_it_is_a_cause_in_impact(extended, ngspice):
    run, folder = extended
    run("impact", "t.gds", "t.spice", "--rules=d.yaml", "--runs=12", "--report=i.json")
    [figure] = json.loads((folder / "i.json").read_text())["impact"]["figures"]
    assert figure["after"] < 0.99 * figure["before"]
    assert figure["causes"][0]["effect"] == "antenna effect"
    assert "SA 0.2" in figure["causes"][0]["reason"]
