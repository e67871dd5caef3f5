"""Measuring a small module in ngspice. `studies.calibration` does the same at full size."""

import re
from pathlib import Path

import numpy as np
import pytest

from tests.support import spice
from tests.support.chips import sky130_library
from tests.support.wafers import BARE, LIBRARY, Unseen, differences, leaky_library, readings

pytestmark = pytest.mark.usefixtures("ngspice")


def draw(run, *flags, rules="demo45", blocks=None):
    """A chip, of which only these blocks stay in the table to be measured."""
    run("structures", "--array", "--rules", rules, *flags, "-o", "chip")
    head, *lines = Path("chip/structures.csv").read_text().splitlines()
    kept = [line for line in lines if blocks is None or int(line.split(",")[-2]) in blocks]
    Path("chip/structures.csv").write_text("\n".join([head, *kept]))


def wafer(run, how, *flags, rules="demo45", library=LIBRARY):
    flags = ("--rules", rules, "--models", library, "--compensation", how, "-j", 1, *flags)
    run("wafer", "chip", *flags, "-o", f"{how}.csv")
    return readings(f"{how}.csv")


def worst(found, expected):
    return differences(found, expected).max(axis=1)


def test_compensation_gives_the_direct_readings_of_leaky_devices_and_the_controls_err(run):
    draw(run, "--device", "nmos", "--length", 0.045, blocks=[0])
    library = leaky_library("leaky.lib")
    direct = wafer(run, "direct", library=library)
    assert direct[0].max() < 0.25
    assert (worst(wafer(run, "full", library=library), direct) <= [1, 0.1]).all()
    for how in ("none", "drain"):
        assert (worst(wafer(run, how, library=library), direct) > [10, 3]).all()


def test_pmos_with_mismatch(run):
    draw(run, "--device", "pmos", "--length", 0.045, "--width", 1, blocks=[4])
    flags = ("--mismatch", "--seed", 5)
    plain, direct = wafer(run, "direct"), wafer(run, "direct", *flags)
    assert (worst(wafer(run, "full", *flags), direct) <= [1, 0.1]).all()
    # demo45's C1 gives 8.4 mV at this size, and twelve draws fix that within a factor of two.
    assert 4e-3 < (direct[0] - plain[0]).std() < 17e-3


def test_sky130(run, corpus, tmp_path):
    sizes = ("--length", 0.15, "--width", 1)
    draw(run, "--device", "nfet_01v8", *sizes, rules="sky130", blocks=[0])
    given = {"rules": "sky130", "library": sky130_library(corpus, tmp_path)}
    assert (worst(wafer(run, "full", **given), wafer(run, "direct", **given)) <= [1, 0.1]).all()


def test_a_block_with_its_leaking_neighbours_reads_as_the_whole_netlist_does(run, tmp_path):
    Path("bare.yaml").write_text(BARE + "array: {sheet_resistance: 1e-9}")
    draw(run, "--device", "nmos", "--length", 0.045, "--width", 0.25, blocks=[2])
    given = {"rules": "bare.yaml", "library": leaky_library("leaky.lib")}
    uncompensated = wafer(run, "none", **given)[1]
    wafer(run, "full", **given)
    rows = spice.table(Path("full.csv").read_text())
    at = [row["column"] for row in rows].index(5)
    high = {"vdda": 3, "row1": 3, "col0": 3, "col2": 3, "fd": 1.1}
    pads = [row["net"] for row in spice.table(Path("chip/pads.csv").read_text())]
    lines = [".include leaky.lib", ".include chip/structures.spice", f"x1 {' '.join(pads)} module1"]
    for pad in (pad for pad in pads[:17] if pad not in ("sd", "ss", "fg")):
        lines += [f"v{pad} p{pad} 0 {high.get(pad, 0)}", f"r{pad} p{pad} {pad} 5"]
    for gate, expected in ((1.1, uncompensated[at]), (0, rows[at]["leakage"])):
        (current,) = spice.operating_point(tmp_path, [*lines, f"vg fg 0 {gate}"], ["i(vfd)"])
        assert -current == pytest.approx(expected, rel=0.01)


def test_the_chain_gives_back_a_truth_of_another_form(run, tmp_path):
    """BSIM4 stress, SiGe relaxation and wells, of which the deck that is fitted knows nothing.

    A sixteenth of demo45's variance stands for sixteen replicas.
    """
    variability = "variability: {c1: 2e-19, c2: 4e13, a_beta: 1.5n, a_dibl: 0.2n}"
    pmos = f"{{nonmonotonic: null, stress: {{ku0: -7n}}, {variability}}}"
    Path("truth.yaml").write_text(f"extends: demo45\ndevices: {{pmos: {pmos}}}")
    Path("bare.yaml").write_text(BARE)
    draw(run, "--device", "pmos", "--length", 0.09, "--width", 0.5)
    wafer(run, "full", "--mismatch", rules="truth.yaml")
    run("fit", "wells", "full.csv", "--rules", "bare.yaml", "-o", "w.yaml")
    run("fit", "lde", "full.csv", "--rules", "w.yaml", "-o", "f.yaml")
    unseen = Unseen(tmp_path, "pmos", (0.09, 0.09), (0.5, 0.5), count=30)
    truth = unseen.simulated("truth.yaml")
    fitted = differences(unseen.simulated("f.yaml"), truth).mean(axis=1)
    unfitted = differences(unseen.without_effects(), truth).mean(axis=1)
    assert (fitted <= [4.7, 0.7]).all() and (fitted < unfitted / 2).all()


def test_the_path_resistance_is_simulated_compensated_and_limited(run):
    draw(run, "--device", "nmos", "--length", 0.045, "--width", 0.25, blocks=[0])
    direct, path = wafer(run, "direct"), ("--path-resistance", 500)
    assert (worst(wafer(run, "full", *path), direct) <= [1, 0.1]).all()
    assert (
        wafer(run, "none", *path)[1] < 0.95 * wafer(run, "none", "--path-resistance", 0)[1]
    ).all()
    flags = ("--rules", "demo45", "--models", LIBRARY, "-j", 1, "--path-resistance")
    said = run("wafer", "chip", *flags, "3k", code=2).stderr
    assert "beyond the rails (-0.3 V to 3.3 V)" in said
    run("wafer", "chip", *flags, re.search(r"at most (\d+) Ω would do", said)[1])


def test_too_low_an_address_level_is_flagged(run):
    draw(run, "--device", "nmos", "--length", 0.045, "--width", 1, blocks=[0])
    flags = ("--rules", "demo45", "--models", LIBRARY, "--vdda", 1.2, "-o", "m.csv")
    assert "did not settle in 20 steps" in run("wafer", "chip", *flags).stderr
    assert not np.any([row["ok"] for row in spice.table(Path("m.csv").read_text())])


@pytest.mark.parametrize(("name", "column"), [("structures.csv", "l"), ("wires.csv", "x")])
def test_an_emptied_cell_of_the_chip_is_refused(run, name, column):
    draw(run, "--device", "nmos", "--length", 0.045, "--width", 1, blocks=[0])
    head, first, *rest = (line.split(",") for line in Path("chip", name).read_text().splitlines())
    first[head.index(column)] = ""
    Path("chip", name).write_text("\n".join(map(",".join, [head, first, *rest])))
    said = run("wafer", "chip", "--rules", "demo45", "--models", LIBRARY, "-j", 1, code=2).stderr
    assert f"{name}:2: {column} must be a positive number" in said


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["nowhere", "--models", LIBRARY], "holds no structures.csv"),
        (["chip"], "give --models"),
        (["chip", "--models", LIBRARY], "give --compensation direct"),
        (["chip", "--models", LIBRARY, "--seed", 1], "give --mismatch too"),
        (["chip", "--path-resistance", -1], "not a positive number"),
        (["chip", "--path-resistance", 1, "--compensation", "direct"], "have no path"),
        (["chip", "--models", LIBRARY, "-o", "chip/structures.csv"], "is an input"),
    ],
)
def test_bad_input(run, arguments, words):
    run("structures", "--rules", "demo45", "--length", 0.1, "--width", 1, "-o", "chip")
    assert words in run("wafer", *arguments, "--rules", "demo45", code=2).stderr
