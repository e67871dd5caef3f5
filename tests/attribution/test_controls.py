"""`impact` must never blame the layout for something else."""

import re

import pytest

import ldeannotate
from ldeannotate.attribution.cancelling import cancelling_sets
from tests.support.amplifier import CIRCUIT, LOADS, OFFSET, both, control
from tests.support.benches import impact, plain, unexplained

pytestmark = pytest.mark.usefixtures("ngspice")
SPLIT = {"fingers": "split"}
NOISY = "Vn n 0 trnoise(10m 1n 0 0)\nRn n 0 1k\n"
SAMPLE = "tran 1n 20n\nmeas tran sample find v(n) at=10n\n"


def change(found, name="offset"):
    before, after = both(found, name)
    return after - before


@pytest.fixture
def mismatched(example):
    """The amplifier on wrappers that draw a threshold mismatch of about 4 mV for each line."""
    library = example.parent / "demo45.lib"
    wrappers = "".join(
        f".subckt demo45_{kind} d g s b w=1u l=1u nf=1\n.param draw=agauss(0,1,1)\n"
        f"M0 d g s b {kind}_core w={{w}} l={{l}} nf={{nf}} delvto='draw*2e-9/sqrt(w*l)'\n.ends\n"
        for kind in ("nmos", "pmos")
    )
    library.write_text(re.sub(r"demo45_(.mos) ", r"\1_core ", library.read_text()) + wrappers)
    for netlist in (example / "amp.spice", example / "mirror.spice"):
        netlist.write_text(re.sub(r"(?m)^M", "XM", netlist.read_text()))


def test_split_fingers_draw_the_same_mismatch_before_and_after(amplifier, ends, mismatched):
    before, after = ends.expected
    found = amplifier(LOADS + CIRCUIT + control(OFFSET), runs=4, options=SPLIT)
    assert change(found) == pytest.approx(after - before, rel=0.1)
    assert abs(both(found)[0] - before) > 1e-4, "the wrappers have drawn no mismatch"
    assert "splitting 6 instance lines" in found["findings"]["before-differs"]
    assert "Your own netlist gives" in found["figures"]["offset"]["notes"][-1]


def test_whole_lines_reproduce_the_users_netlist_under_mismatch(amplifier, mismatched):
    found = amplifier(LOADS + CIRCUIT + control(OFFSET), runs=8)
    assert not found["findings"].keys() & {"before-differs", "bench-not-repeatable"}


@pytest.mark.parametrize(
    ("commands", "name"),
    [
        ("op\nprint @m.xamp.xload.mref[gm]", "@m.xamp.xload.mref[gm]"),
        (f"alter @m.xamp.xload.mref[w]=3.2u\nalter m.xamp.xload.mout w=3.2u\n{OFFSET}", "offset"),
    ],
    ids=["print", "alter"],
)
def test_a_line_that_the_bench_names_is_not_split(amplifier, commands, name):
    whole, split = (amplifier(LOADS + CIRCUIT + control(commands), options=e) for e in ({}, SPLIT))
    assert change(split, name) == pytest.approx(change(whole, name), rel=0.03)
    assert "Xload/MREF" in split["findings"]["named-line-kept"]


def test_a_name_that_is_put_together_is_caught_by_the_control_run(amplifier):
    commands = "op\nset which = mref\nlet gm = @m.xamp.xload.{$which}[gm]\nprint gm"
    whole = amplifier(LOADS + CIRCUIT + control(commands))["figures"]["gm"]
    found = amplifier(LOADS + CIRCUIT + control(commands), runs=4, options=SPLIT)
    before, after = both(found, "gm")
    assert before == pytest.approx(whole["before"] / 2, rel=0.1)
    assert after / before == pytest.approx(whole["after"] / whole["before"], rel=0.1)
    assert "gm" in found["findings"]["before-differs"]


def test_a_wrappers_own_default_is_not_taken_for_the_layouts(amplifier, example, mismatched):
    """Our values replace the wrapper's default of mulu0, which is no effect of the layout."""
    library = example.parent / "demo45.lib"
    text = library.read_text().replace("l=1u nf=1", "l=1u nf=1 mulu0=0.5")
    library.write_text(re.sub(r"delvto='.*'", "mulu0={mulu0}", text))
    found = amplifier(LOADS + CIRCUIT + control("op\nprint v(bias)"), runs=8)
    assert abs(change(found, "v(bias)")) < 10e-3
    assert "neutral values" in found["findings"]["before-differs"]


@pytest.mark.parametrize("option", ["", ".option seed=random\n"])
def test_each_pass_of_a_loop_draws_anew_but_alike_in_every_run(amplifier, option):
    drawn = ".param drawn=agauss(1, 0.1, 1)\nVdrawn drawn 0 {drawn}\n"
    loop = "repeat 3\nop\nprint v(drawn)\nreset\nend"
    figures = amplifier(LOADS + CIRCUIT + option + drawn + control(loop))["figures"].values()
    assert [each["before"] for each in figures] == [each["after"] for each in figures]
    assert len({each["before"] for each in figures}) == 3


def test_a_random_library_is_seeded_in_a_bench_that_resets(amplifier, example):
    commands = control("reset\nop\nprint v(bias)")
    fixed = amplifier(LOADS + CIRCUIT + commands)
    library = example.parent / "demo45.lib"
    text = library.read_text().replace("vth0=0.45", "vth0='0.45+drawn'")
    library.write_text(f".param drawn=agauss(0,0.03,3)\n{text}")
    found = amplifier(LOADS + CIRCUIT + commands)
    assert both(found, "v(bias)")[0] != both(fixed, "v(bias)")[0]
    assert change(found, "v(bias)") == pytest.approx(change(fixed, "v(bias)"), rel=0.05)


@pytest.fixture
def drifting(example, tmp_path):
    """Options with an ngspice that prints another `sample` in each run, as unseeded noise does."""
    (count := tmp_path / "count").write_text("")
    (program := tmp_path / "drifting").write_text(
        f"#!/bin/sh\necho >> {count}\n"
        f'echo "sample = $(($(wc -l < {count}) * 5 % 7))"\nngspice "$@"\n'
    )
    program.chmod(0o755)
    return {"ngspice": str(program)}


def test_a_bench_that_never_repeats_is_refused_with_the_line_to_add(amplifier, drifting):
    bench = LOADS + CIRCUIT + NOISY + control(OFFSET)
    with pytest.raises(ldeannotate.InputError, match=r"other figures each time.*'set notrnoise'"):
        amplifier(bench, runs=4, figures=["sample"], options=drifting)


def test_a_figure_that_does_not_repeat_has_no_causes(amplifier, drifting):
    found = amplifier(LOADS + CIRCUIT + control(OFFSET), runs=20, options=drifting)
    sample, offset = found["figures"]["sample"], found["figures"]["offset"]
    assert sample["before"] != sample["after"] and sample["within_noise"] and not sample["causes"]
    assert "differ in sample;" in found["findings"]["bench-not-repeatable"]
    assert offset["causes"][0]["name"] == "Xload/MREF against Xload/MOUT"


def test_transient_noise_is_named_where_no_run_can_check_it(amplifier):
    noisy = amplifier(LOADS + CIRCUIT + NOISY + control(SAMPLE))
    assert "set notrnoise" in noisy["findings"]["bench-not-repeatable"]
    quiet = amplifier(LOADS + CIRCUIT + NOISY + control("set notrnoise\n" + SAMPLE))
    assert "bench-not-repeatable" not in quiet["findings"] and not change(quiet, "sample")


@pytest.mark.parametrize(
    ("lines", "vector", "option", "word"),
    [
        ("Es small 0 out in 1e-5\n", "v(small)", "vntol=1n", "VNTOL"),
        ("Gs small 0 out in 1e-11\nVs small 0 0\n", "i(vs)", "abstol=1f", "ABSTOL"),
    ],
)
def test_a_change_below_the_tolerances_has_no_causes(amplifier, lines, vector, option, word):
    """The offset's 8 mV become 80 nV or 80 fA, which count only once the bench asks for them."""
    bench = LOADS + CIRCUIT + lines + control(f"op\nprint {vector}")
    figure = amplifier(bench, runs=4)["figures"][vector]
    assert figure["before"] != figure["after"] and figure["within_noise"] and not figure["causes"]
    assert word in figure["notes"][0]
    assert amplifier(f"{bench}.option {option}\n", runs=4)["figures"][vector]["causes"]


def test_an_annotated_circuit_with_no_figure_is_exit_code_1(amplifier):
    lost = "op\nlet offset = v(out) - v(in)\nif offset < 0\nprint offset\nend\n"
    found = amplifier(LOADS + CIRCUIT + control(lost))
    assert found["exit_code"] == 1 and "no-result-after" in found["findings"]
    assert amplifier(LOADS + CIRCUIT + control(lost + "print v(bias)"))["exit_code"] == 0


def test_a_failed_measurement_keeps_its_place_in_a_loop(amplifier, example):
    """The offset moves by 8 mV, so the first level is lost and the third is gained."""
    loop = "foreach level 0.6490 0.6565 0.6640\ndc vin 0.645 0.659 0.0005\n"
    loop += "meas dc input when v(out)=$level\nend"
    (limits := example / "c.yaml").write_text("version: 1\nfigures: {input: {change: 1m}}")
    found = amplifier(LOADS + CIRCUIT + control(loop), options={"constraints": limits})
    assert found["exit_code"] == 1 and found["figures"]["input#1"]["after"] is None
    assert change(found, "input#2") == pytest.approx(-8e-3, abs=0.3e-3)
    assert "input#3" in found["findings"]["figure-only-after"]


def test_causes_that_cancel_are_one_line(amplifier):
    """The mirror raises the offset and the diode raises the bias. The figure subtracts them."""
    alone = amplifier(LOADS + CIRCUIT + control(OFFSET + "print v(bias)"), runs=30)["figures"]
    mirror, diode = alone["offset"]["causes"][0], alone["v(bias)"]["causes"][0]
    gain = mirror["change"] / diode["change"]
    commands = f"op\nlet both = v(out) - v(in) - {gain} * v(bias)\nprint both"
    figure = amplifier(LOADS + CIRCUIT + control(commands), runs=30)["figures"]["both"]
    [cause] = [each for each in figure["causes"] if "Xload/MREF" in each["instances"]]
    assert {*mirror["instances"], *diode["instances"]} == set(cause["instances"])
    assert "cancel each other" in cause["reason"] and cause["fix"] is None
    assert abs(cause["change"]) < 0.05 * mirror["change"] and unexplained(figure) < 1


@pytest.mark.parametrize(
    ("changes", "sets"),
    [
        ([258, -258], [[0, 1]]),
        ([258, 258], []),
        ([258, -200], []),
        ([9, -9, 9, -9], [[0, 1], [2, 3]]),
    ],
)
def test_which_changes_cancel(changes, sets):
    assert cancelling_sets(changes) == sets


@pytest.fixture
def corners(example):
    """Two circuits, tt.cir and ss.cir. In ss, wells take ten times as much PMOS mobility."""
    cards = (example.parent / "demo45.lib").read_text()
    slow = cards.replace("ku0we=-1.5e-3", "ku0we=-15e-3").replace("vth0=0.45", "vth0=0.48")
    (example / "c.lib").write_text(f".lib tt\n{cards}\n.endl\n.lib ss\n{slow}\n.endl\n")
    expected = []
    for corner in ("tt", "ss"):
        head = f"bench\n.lib c.lib {corner}\n.include {{}}\n{CIRCUIT}"
        (example / f"{corner}.cir").write_text(head.format("amp.spice") + ".end\n")
        options = ldeannotate.Options(models=example / "c.lib", section=corner)
        files = example / "amp.gds", example / "amp.spice"
        ldeannotate.annotate(*files, "demo45", example / "lde.spice", options=options)
        for netlist in ("amp.spice", "lde.spice"):
            (alone := example / "alone.sp").write_text(head.format(netlist) + control(OFFSET))
            expected.append(plain(alone, "offset"))
    assert abs(expected[3] - expected[1]) > 2e-3
    # With --models, `annotate` measures gm/Id on the model cards, which moves these by microvolts.
    return pytest.approx(expected, abs=10e-6)


@pytest.mark.parametrize(
    "commands",
    [
        f"source tt.cir\n{OFFSET}source ss.cir\n{OFFSET}",
        f"foreach corner tt ss\nsource {{$corner}}.cir\n{OFFSET}end",
        f"set files = ( tt.cir ss.cir )\nforeach file $files\nsource $file\n{OFFSET}end",
        f"foreach corner tt ss\nsource $inputdir/{{$corner}}.cir\n{OFFSET}end",
    ],
    ids=["by name", "in a loop", "from a list", "from its folder"],
)
def test_each_sourced_circuit_has_its_own_corner(amplifier, corners, commands):
    found = amplifier(control(commands))
    assert both(found, "offset#1") + both(found, "offset#2") == corners


def test_a_source_that_cannot_be_followed_is_refused_by_its_line(example):
    (bench := example / "b.cir").write_text(f"bench\n{LOADS}{CIRCUIT}{control('source $what')}")
    with pytest.raises(ldeannotate.InputError, match=r"b.cir:9: .*'source \$what'"):
        impact(example / "amp.gds", example / "amp.spice", "demo45", bench, runs=2)
