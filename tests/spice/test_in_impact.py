"""`impact` reads a bench as ngspice does. Plain runs of hand-annotated netlists are the judge."""

from pathlib import Path

import pytest

from tests.support import benches, libraries
from tests.support.lone import SHIFT, annotator, reported

NETLIST = "* netlist\n.subckt top d g\nX1 d g 0 0 demo45_nmos w=1u l=0.1u\n.ends\n"
COMMANDS = """Xtop d g top
vd d 0 0.05
vg g 0 1
.control
op
let vth = @m.xtop.x1.m0[vth]
print vth
quit
.endc
.end
"""


@pytest.fixture(autouse=True)
def files(run):
    annotator(run)
    Path("in.spice").write_text(NETLIST)


def shifts(run, lines, *flags):
    """Return the threshold shift that the gate's row reports, and the one that was simulated."""
    Path("tb.spice").write_text(f"* bench\n{lines}\n.include in.spice\n{COMMANDS}")
    found = benches.impact(
        "t.gds", "in.spice", "d.yaml", Path("tb.spice"), runs=2, options=dict(flags)
    )
    run(
        "annotate",
        "t.gds",
        "in.spice",
        "--rules",
        "d.yaml",
        "--bench",
        "tb.spice",
        "--report",
        "r.csv",
        *(word for name, value in flags for word in (f"--{name}", value)),
    )
    figure = found["figures"]["vth"]
    return reported(), figure["after"] - figure["before"]


@pytest.mark.parametrize(
    ("lines", "times"),
    [
        (".lib pdk/top.lib tt\n.param k=5.4n", 3),
        (".param c=1\n.if (c == 0)\n.include one.lib\n.else\n.include two.lib\n.endif", 2),
    ],
    ids=["a .param of the bench", "the library of the branch that is taken"],
)
def test_the_coefficients_are_those_that_are_simulated(run, each_ngspice, lines, times):
    cards, _, wrappers = Path("pdk/fets.inc").read_text().partition(".subckt")
    Path("wrappers.inc").write_text(f"* wrappers\n.subckt{wrappers}")
    for name, k in (("one", "1.8n"), ("two", "3.6n")):
        Path(f"{name}.lib").write_text(cards.replace("{k}", k))
    lines += "" if ".lib pdk" in lines else "\n.include wrappers.inc"
    assert shifts(run, lines) == pytest.approx([times * SHIFT] * 2, abs=1e-5)


def test_a_file_beside_an_earlier_include_is_found_as_from_version_43(run, each_ngspice):
    Path("pdk/k.inc").write_text("* k\n.param k=3.6n\n")
    lines = ".include pdk/fets.inc\n.include k.inc"
    assert shifts(run, lines) == pytest.approx([2 * SHIFT] * 2, abs=1e-5)
    assert bool(libraries.printed(libraries.batch("tb.spice"))) == (each_ngspice == "newer")


@pytest.mark.parametrize(
    "lines",
    [".lib /gone/libs.tech/top.lib ss", ".include C:/pdk/libs.tech/fets.inc\n.param k=3.6n"],
)
def test_the_pdk_stands_in_for_another_machines(run, ngspice, lines):
    libraries.small_pdk("root/libs.tech")
    deck = Path("d.yaml")
    deck.write_text(deck.read_text() + "pdk: {models: [libs.tech/top.lib]}\n")
    assert shifts(run, lines, ("pdk", "root")) == pytest.approx([2 * SHIFT] * 2, abs=1e-5)
    said = run("impact", "t.gds", "in.spice", "--rules", deck, "--bench", "tb.spice", code=2).stderr
    assert "tb.spice:2: cannot find" in said
    assert "give --pdk" in said


def test_before_and_after_never_simulate_different_files(run, ngspice):
    Path("tb").mkdir()
    Path("cell.spice").write_text(NETLIST)
    Path("tb/cell.spice").write_text(NETLIST.replace("w=1u", "w=2u"))
    Path("in.spice").write_text("* netlist\n.include cell.spice\n")
    Path("tb/tb.spice").write_text(
        f"* tb\n.lib ../pdk/top.lib tt\n.include ../in.spice\n{COMMANDS}"
    )
    said = run(
        "impact", "t.gds", "in.spice", "--rules", "d.yaml", "--bench", "tb/tb.spice", code=2
    ).stderr
    assert "tb/cell.spice" in said
    assert "../cell.spice" in said
