"""Benches that hold the design several times, beside its extracted twin, or beside other blocks."""

import gdstk
import pytest

import ldeannotate
from tests.support.amplifier import CIRCUIT, LOADS, OFFSET, both, control
from tests.support.benches import impact, plain
from tests.support.drawing import DEMO45, Sketch, save

pytestmark = pytest.mark.usefixtures("ngspice")
FINGERS = 2 * [
    "left inp tail vss demo45_nmos w=0.6u l=0.15u",
    "out inn tail vss demo45_nmos w=0.6u l=0.15u",
    "tail bias vss vss demo45_nmos w=0.6u l=0.3u",
    "bias bias vss vss demo45_nmos w=0.6u l=0.3u",
    "left left vdd vdd demo45_pmos w=0.8u l=0.15u",
    "out left vdd vdd demo45_pmos w=0.8u l=0.15u",
]
TWIN = "".join(f"M{1000 + number} {line}\n" for number, line in enumerate(FINGERS))
TWIN = f".subckt amp_pex vdd vss inp inn bias out\n{TWIN}C0 out vss 1f\n.ends\n"
CALL_TWIN = "Itwin vdd bias2 20u\nXtwin vdd 0 in out2 bias2 out2 amp_pex\n"
TWIN_OFFSET = "let twin = v(out2) - v(in)\nprint twin\n"
LEG = ".subckt {} g d vss\nM1 d g vss vss demo45_nmos w={}u l=0.15u\n.ends\n"


@pytest.fixture
def twin_ends(example):
    """The extracted amplifier's offset before and after, from `annotate` and plain runs."""
    (example / "pex.spice").write_text(f"* extracted\n{TWIN}")
    ldeannotate.annotate(example / "amp.gds", example / "pex.spice", "demo45", example / "lde.sp")
    ends = []
    for netlist in ("pex.spice", "lde.sp"):
        lines = f".include ../demo45.lib\n.include {netlist}\n{CIRCUIT.replace(' amp', ' amp_pex')}"
        (bench := example / "alone.sp").write_text(f"bench\n{lines}{control(OFFSET)}")
        ends.append(plain(bench, "offset"))
    return pytest.approx(ends, rel=1e-4)


@pytest.mark.parametrize("twin", [TWIN, ".include pex.spice\n"], ids=["in the bench", "included"])
def test_a_schematic_and_its_extracted_twin_are_both_annotated(amplifier, ends, twin_ends, twin):
    found = amplifier(LOADS + CIRCUIT + twin + CALL_TWIN + control(OFFSET + TWIN_OFFSET))
    assert both(found) == ends and both(found, "twin") == twin_ends
    assert "Xtwin (amp_pex)" in found["findings"]["also-annotated"]
    assert "not-annotated" not in found["findings"]


def test_a_twin_follows_each_cause_and_fix(amplifier):
    bench = LOADS + CIRCUIT + TWIN + CALL_TWIN + control(OFFSET + TWIN_OFFSET)
    figures = amplifier(bench, runs=30)["figures"]
    own, twin = (figures[name]["causes"][0] for name in ("offset", "twin"))
    assert twin["name"] == own["name"] == "Xload/MREF against Xload/MOUT"
    assert twin["change"] == pytest.approx(own["change"], rel=0.1)
    assert twin["fix"]["after"] == pytest.approx(own["fix"]["after"], abs=0.1 * own["change"])


def test_a_bench_may_call_only_the_twin_whose_numbers_get_a_size_and_a_place(amplifier, twin_ends):
    found = amplifier(LOADS + TWIN + CIRCUIT.replace(" amp", " amp_pex") + control(OFFSET), runs=20)
    name = found["figures"]["offset"]["causes"][0]["name"]
    assert both(found) == twin_ends
    assert name.startswith("M1004 (+1 in parallel) [pmos, W/L 1.6/0.15 µm, at (")


def test_a_twin_with_a_fault_is_left_out_and_named(amplifier, ends):
    faulty = TWIN.replace("C0", "M1012 left out tail vss demo45_nmos w=5u l=1u\nC0")
    bench = LOADS + CIRCUIT + faulty + CALL_TWIN + control(OFFSET + TWIN_OFFSET)
    found = amplifier(bench)
    before, after = both(found, "twin")
    assert before == after and "M1012" in found["findings"]["twin-unmatched"]
    assert "Xtwin (amp_pex, 13 transistors)" in found["findings"]["not-annotated"]
    before, after = both(amplifier(bench, options={"allow_unmatched": True}), "twin")
    assert after - before > 5e-3


def test_the_benchs_own_transistors_are_left_and_named(amplifier, ends):
    """The bench borrows the design's mirror, which the layout describes only inside the design."""
    own = "Ic copy 0 10u\nXcopy vdd copy open mirror\nRc open 0 10k\n"
    own += "Mload vdd in 0 0 demo45_nmos w=1u l=1u\n"
    found = amplifier(LOADS + CIRCUIT + own + control(OFFSET + "print v(copy)"))
    before, after = both(found, "v(copy)")
    assert both(found) == ends and before == pytest.approx(after, abs=1e-9)
    assert found["findings"]["not-annotated"].endswith("Mload, Xcopy (mirror, 2 transistors)")


def test_a_netlist_that_is_its_own_bench_may_call_the_design_several_times(example, ends):
    """The layout's top has another name, and the bench also has a twin and a driver."""
    library = gdstk.read_gds(example / "amp.gds")
    save(example / "chip.gds", gdstk.Cell("chip").add(gdstk.Reference(library["amp"])))
    second = "I2 vdd b3 20u\nX2 vdd 0 in out3 b3 out3 amp\nXd in sink 0 driver\nRd vdd sink 1k\n"
    commands = f"{OFFSET}let second = v(out3) - v(in)\nprint second"
    (netlist := example / "tb.spice").write_text(
        f"bench\n.include ../demo45.lib\n{CIRCUIT}{second}{CALL_TWIN}{control(commands)}{TWIN}"
        f"{LEG.format('driver', 1)}{(example / 'amp.spice').read_text()}\n.end\n"
    )
    found = impact(example / "chip.gds", netlist, "demo45", runs=2)
    assert both(found) == ends and both(found, "second") == ends and found["cell"] == "amp"
    assert found["findings"]["copies-annotated"].endswith("Xamp, X2")
    assert "Xd (driver, 1 transistor)" in found["findings"]["not-annotated"]


def test_a_netlist_with_no_subcircuit_is_annotated_inside_its_bench(amplifier, example, ends):
    netlist = example / "amp.spice"
    lines = netlist.read_text().splitlines(keepends=True)
    netlist.write_text("".join(e for e in lines if not e.startswith((".subckt", ".ends"))))
    wires = "Vdd vdd 0 1.1\nVss vss 0 0\nVin inp 0 0.65\nIbias vdd bias 20u\nVloop inn out 0\n"
    found = amplifier(LOADS + wires + control(OFFSET.replace("v(in)", "v(inp)")))
    assert both(found) == ends and "not-annotated" not in found["findings"]


@pytest.fixture
def two_blocks(example):
    """A chip with the cells `left` and `right`, and a bench whose current is the sum of theirs."""
    chip = gdstk.Cell("chip")
    for index, (name, w, end) in enumerate([("left", 1, 0.15), ("right", 2, 0.2)]):
        sketch = Sketch(name, DEMO45)
        sketch.row("vss g d", w=w, sa=end, sb=end)
        chip.add(gdstk.Reference(sketch.wire("g d vss").cell, (40 * index, 0)))
        (example / f"{name}.spice").write_text(f"* {name}\n{LEG.format(name, w)}")
    return save(example / "chip.gds", chip)


def legs(example, calls, left="left.spice", right="right.spice"):
    loads = f".include ../demo45.lib\n.include {left}\n.include {right}\n"
    commands = control("op\nprint i(vd)")
    (bench := example / "legs.cir").write_text(
        f"legs\n{loads}Vg g 0 0.6\nVd d 0 0.6\n{calls}{commands}"
    )
    return bench


def test_another_block_of_the_layout_is_annotated_and_has_its_own_causes(example, two_blocks):
    calls = "X1 g d 0 left\nX2 g d 0 right\n"
    for name in ("left", "right"):
        netlist = example / f"{name}.spice"
        ldeannotate.annotate(two_blocks, netlist, "demo45", example / f"{name}.lde")
    before = plain(legs(example, calls), "i(vd)")
    only_right = plain(legs(example, calls, right="right.lde"), "i(vd)")
    after = plain(legs(example, calls, "left.lde", "right.lde"), "i(vd)")
    found = impact(two_blocks, example / "left.spice", "demo45", legs(example, calls), runs=12)
    causes = {each["name"]: each for each in found["figures"]["i(vd)"]["causes"]}
    assert both(found, "i(vd)") == pytest.approx([before, after], rel=1e-5)
    assert causes["M1 in right"]["change"] == pytest.approx(only_right - before, rel=1e-3)
    assert causes["M1"]["change"] == pytest.approx(after - only_right, rel=1e-3)
    assert causes["M1"]["gates"] and not causes["M1 in right"]["gates"]


def test_a_call_with_other_sizes_is_named(example, two_blocks):
    (netlist := example / "left.spice").write_text(
        "* left\n" + LEG.format("left", 1).replace("vss\n", "vss wn=1u\n").replace("w=1u", "w={wn}")
    )
    found = impact(
        two_blocks, netlist, "demo45", legs(example, "X1 g d 0 left\nX2 g d 0 left wn=3u\n"), runs=2
    )
    assert found["findings"]["call-with-other-sizes"].startswith("X2 gives left other sizes")


def test_a_file_of_the_benchs_own_project_is_found_from_another_machine(amplifier, ends, twin_ends):
    foreign = ".include /home/someone/project/amplifier/pex.spice\n"
    found = amplifier(LOADS + CIRCUIT + foreign + CALL_TWIN + control(OFFSET + TWIN_OFFSET))
    assert both(found, "twin") == twin_ends and "pex.spice" in found["findings"]["include-stand-in"]


def test_a_title_that_reads_like_an_instance_line_stays_the_title(example, ends):
    (bench := example / "b.cir").write_text(
        f"Xtal buffer offset at one volt\n{LOADS}{CIRCUIT}{control(OFFSET)}"
    )
    assert both(impact(example / "amp.gds", example / "amp.spice", "demo45", bench, runs=2)) == ends
