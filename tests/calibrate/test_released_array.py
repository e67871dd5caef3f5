"""A test array that commit 9847c49 wrote can still be measured and fitted."""

import lzma
import shutil
from pathlib import Path

import pytest
import yaml

from tests.support import spice
from tests.support.wafers import LIBRARY, readings

RELEASED = Path(__file__).parents[2] / "testdata" / "released_array"


def test_wafer_gives_the_readings_that_the_release_gave(run, ngspice):
    shutil.copytree(RELEASED, "chip")
    layout = lzma.decompress((RELEASED / "structures.gds.xz").read_bytes())
    Path("chip/structures.gds").write_bytes(layout)
    run("wafer", "chip", "--rules", "demo45", "--models", LIBRARY, "-j", 1, "-o", "now.csv")
    before = RELEASED / "measured.csv"
    assert readings("now.csv") == pytest.approx(readings(before), rel=1e-4)
    assert Path("now.csv").read_text().splitlines()[0] == before.read_text().splitlines()[0]


def test_its_measured_table_gives_the_fit_that_the_release_gave(run):
    run("fit", "wells", RELEASED / "measured.csv", "--rules", "demo45", "-o", "fitted.yaml")
    found = yaml.safe_load(Path("fitted.yaml").read_text())["devices"]["nmos"]["well_proximity"]
    assert (found["kvth0we"], found["web"]) == pytest.approx((0.002191719, 80.06969), rel=1e-3)


def test_the_same_command_keeps_its_rows_and_columns(run):
    sizes = ("--device", "nmos", "--length", 0.045, "--width", 1)
    run("structures", "--array", "--rules", "demo45", *sizes, "-o", "chip")
    assert Path("chip/structures.csv").read_text() == (RELEASED / "structures.csv").read_text()
    for name, moved in (("pads.csv", "y"), ("wires.csv", "x")):
        now, before = (
            spice.table((folder / name).read_text()) for folder in (Path("chip"), RELEASED)
        )
        assert list(now[0]) == list(before[0])
        kept = [key for key in before[0] if key not in (moved, "width")]
        assert {tuple(map(row.get, kept)) for row in now} == {
            tuple(map(row.get, kept)) for row in before
        }
