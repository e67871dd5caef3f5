"""Coefficients follow the bench, the `.if` branch that is taken, and the last `.param`."""

from pathlib import Path

import pytest

from tests.support import libraries, spice
from tests.support.lone import BENCH, CARD, SHIFT, annotator, reported, simulated_shift, with_line

MODEL = (
    ".model {} nmos level=54 version=4.7 saref=0.72u sbref=0.72u wkvth0=1e-7 wlodvth=1 kvth0={}\n"
)
INSTANCE = "m0 d g s b {} w=w l=l sa=sa sb=sb\n"
TWO_MODELS = MODEL.format("single", "1.8n") + MODEL.format("double", "3.6n")


def wrapper(body, parameters=""):
    return f".subckt demo45_nmos d g s b w=1u l=1u sa=0 sb=0 {parameters}\n{body}.ends\n"


def branches(condition, taken, otherwise):
    return f".if ({condition})\n{taken}.else\n{otherwise}.endif\n"


CORE = wrapper(INSTANCE.format("core"))
BY_MODE = wrapper(branches("rf == 1", INSTANCE.format("single"), INSTANCE.format("double")), "rf=0")


@pytest.fixture
def annotate(run):
    return annotator(run)


@pytest.mark.parametrize(
    "library",
    [
        branches("old = 1", MODEL.format("core", "1.8n"), MODEL.format("core", "3.6n")) + CORE,
        TWO_MODELS + BY_MODE,
        wrapper(
            branches("old", *(MODEL.format("m", k) for k in ("1.8n", "3.6n")))
            + INSTANCE.format("m")
        ),
        MODEL.format("core", "3.6n") + MODEL.format("core", "1.8n") + CORE,
        branches("1", ".param k=1.8n\n", ".param k=3.6n\n") + MODEL.format("core", "{k}") + CORE,
        ".param k=3.6n\n"
        + MODEL.format("core", "{k}")
        + wrapper(INSTANCE.format("core"), "k=1.8n"),
    ],
    ids=[
        "a branch of the file level",
        "a branch of the wrapper",
        "a branch around the wrapper's own cards",
        "the first of two cards",
        "a .param of the branch that is not taken",
        "a shared card sees no parameter of the wrapper",
    ],
)
def test_the_card_that_ngspice_takes_gives_the_coefficients(annotate, ngspice, library):
    Path("own.lib").write_text(f"* models\n.param old=0\n{library}")
    with_line(".include own.lib")
    annotate("--models", "own.lib", "--report", "r.csv", "-o", "out.spice")
    assert reported() == pytest.approx(2 * SHIFT, abs=1e-7)
    assert simulated_shift() == pytest.approx(2 * SHIFT, abs=1e-5)


@pytest.mark.parametrize(
    ("lines", "times"),
    [(".lib pdk/top.lib tt\n.param k=5.4n", 3), (".param k=5.4n\n.lib pdk/top.lib tt", 1)],
)
def test_the_later_of_two_param_lines_holds(annotate, ngspice, lines, times):
    with_line(lines)
    annotate("--models", "pdk/top.lib", "--report", "r.csv", "-o", "out.spice")
    assert reported() == pytest.approx(times * SHIFT, abs=1e-7)
    assert simulated_shift() == pytest.approx(times * SHIFT, abs=1e-5)


def test_the_bench_gives_the_library_its_section_and_parameters(annotate, ngspice):
    Path("in.spice").write_text("* netlist\nX1 d g 0 0 demo45_nmos w={wide} l=0.1u\n")
    bench = "* bench\n{}\n.param wide=1u\n.include {}\n" + BENCH
    Path("tb.spice").write_text(bench.format(".lib pdk/top.lib ss", "in.spice"))
    [before] = libraries.printed(libraries.batch("tb.spice"))
    said = annotate("--bench", "tb.spice", "--report", "r.csv", "-o", "out.spice").stderr
    assert reported() == pytest.approx(2 * SHIFT, abs=1e-7)
    line = said.partition("replace tb.spice:2 with: ")[2].splitlines()[0]

    # The bench now loads what the command writes, and the command goes on working.
    Path("tb.spice").write_text(bench.format(line, "out.spice"))
    first = Path("out.spice").read_text()
    said = annotate("--bench", "tb.spice", "-o", "out.spice", "--depfile", "out.d").stderr
    assert "your bench loads them" in said
    assert "warning" not in said
    assert Path("out.spice").read_text() == first
    assert "tb.spice" in Path("out.d").read_text()
    [after] = libraries.printed(libraries.batch("tb.spice"))
    assert after - before == pytest.approx(2 * SHIFT, abs=1e-5)


def test_a_bench_that_does_not_include_the_netlist_still_chooses_the_corner(annotate):
    with_line(".lib pdk/top.lib tt")
    Path("tb.spice").write_text("* bench\n.lib pdk/top.lib ss\n")
    said = annotate("--bench", "tb.spice", "--report", "r.csv").stderr
    assert reported() == pytest.approx(2 * SHIFT, abs=1e-7)
    assert "in.spice:2: loads section tt, and the coefficients are those of ss" in said


def test_the_bench_supplies_the_cells_that_the_netlist_calls(annotate):
    Path("cells.spice").write_text(f".subckt cell d g\n{CARD}.ends\n")
    Path("in.spice").write_text(".subckt top d g\nXcell d g cell\n.ends\n")
    Path("tb.spice").write_text(
        "* tb\n.lib pdk/top.lib tt\n.include cells.spice\n.include in.spice\n"
    )
    annotate("--bench", "tb.spice", "-o", "out.spice")
    assert spice.values(Path("out.spice").read_text())["xcell/x1"]["sa"] == pytest.approx(2e-7)


def test_a_condition_without_a_value_is_refused_only_where_it_matters(annotate):
    cards = MODEL.format("core", "1.8n"), MODEL.format("core", "3.6n")
    Path("own.lib").write_text(branches("corner", *cards) + CORE)
    assert (
        "own.lib:1: cannot evaluate the condition" in annotate("--models", "own.lib", code=2).stderr
    )
    Path("own.lib").write_text(branches("corner", ".model d d\n", "") + cards[0] + CORE)
    annotate("--models", "own.lib", "--report", "r.csv")
    assert reported() == pytest.approx(SHIFT, abs=1e-7)


@pytest.mark.parametrize(
    ("library", "setting", "warns"),
    [
        (TWO_MODELS + BY_MODE, "rf=1", True),
        (TWO_MODELS + BY_MODE, "rf=0", False),
        (wrapper(MODEL.format("m", "{k}") + INSTANCE.format("m"), "k=1.8n"), "k=9n", True),
        (wrapper(MODEL.format("m", "{k}") + INSTANCE.format("m"), "k=1.8n"), "k=1.8n", False),
        (TWO_MODELS + BY_MODE.replace("rf == 1", "l < 0.5u"), "", True),
    ],
)
def test_an_instance_that_gets_other_coefficients_is_named(annotate, library, setting, warns):
    Path("own.lib").write_text(f"* models\n{library}")
    Path("in.spice").write_text(f"* netlist\n{CARD.strip()} {setting}\n")
    said = annotate("--models", "own.lib").stderr
    assert ("in.spice:2: the parameters of X1 give demo45_nmos other" in said) == warns


def test_a_command_that_alters_a_coefficient_is_named(annotate):
    commands = ".control\nalterparam {} = 9n\nreset\n.endc\n"
    for name, warns in (("k", True), ("other", False)):
        with_line(".lib pdk/top.lib tt\n.param other=1\n" + commands.format(name))
        assert ("in.spice:5: this changes" in annotate("--bench", "in.spice").stderr) == warns


def test_the_first_scale_option_holds_as_in_ngspice(annotate, ngspice):
    card = "X1 d g 0 0 demo45_nmos w=1 l=0.1\n"
    lines = ".option scale=1u\n.lib pdk/top.lib tt\n.option scale=1n\n"
    Path("in.spice").write_text(f"* bench\n{lines}{card}{BENCH}")
    assert (
        "agree with the gates only" not in annotate("--bench", "in.spice", "-o", "out.spice").stderr
    )
    assert simulated_shift() == pytest.approx(SHIFT, abs=1e-5)
