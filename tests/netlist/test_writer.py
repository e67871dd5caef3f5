import hashlib
import re
from pathlib import Path

import pytest

from tests.support import spice
from tests.support.drawing import INVERTER, NFET, Sketch, inverter

UNIT = f".subckt unit d g s\nXN d g s s {NFET} w=1 l=0.15\n.ends unit\n"
CALLS = ".subckt top a b c s\nX1 a a s unit\nX2 b b s unit\nX3 c c s unit\n.ends\n"


@pytest.fixture
def three(run):
    """Three like transistors, of which the middle one has a longer diffusion."""
    sketch = Sketch()
    for net, sb in zip("abc", (0.3, 0.9, 0.3), strict=True):
        sketch.row(f"s {net} {net}", sb=sb)
    sketch.wire("a b c s").save("t.gds")

    def annotate(text, *flags, output="out.spice"):
        Path("in.spice").write_text(text)
        run("annotate", "t.gds", "in.spice", "--rules", "sky130", "-o", output, *flags)
        again = str(Path(output).with_name("again.spice"))
        run("annotate", "t.gds", output, "--rules", "sky130", "-o", again, *flags)
        assert Path(again).read_text() == Path(output).read_text()
        found = spice.values(Path(output).read_text(), folder=Path(output).parent)
        assert [found[f"x{k}/xn"]["sb"] for k in (1, 2, 3)] == [0.3, 0.9, 0.3]
        return Path(output).read_text()

    return annotate


def test_every_other_byte_stays(run):
    text = (
        INVERTER.replace("XN y", "  XN   y")
        .replace("w=1", "SA = 0  w=1 sb=0")
        .replace("0.15\n", "0.15  $ note \n")
        + "\n\n* end"
    )
    Path("in.spice").write_text(text)
    output = run("annotate", inverter().save("t.gds"), "in.spice", "--rules", "sky130").stdout
    header = re.search(r"\* Annotated by ldeannotate \d.*\n(\* ldeannotate .*\n)+", output)[0]
    assert "deck = sky130" in header and hashlib.sha256(text.encode()).hexdigest() in header
    assert hashlib.sha256(Path("t.gds").read_bytes()).hexdigest() in header
    rest = re.sub(r" (sc[abc]|mulu0)=\S+| sa=0.3 sb=0.3", "", output.replace(header, ""))
    assert rest == text.replace("SA = 0 ", "SA = 0.4 ").replace("sb=0", "sb=0.7")


def test_one_variant_for_each_distinct_result(three):
    text = three(UNIT + CALLS)
    assert UNIT in text and re.findall(r"(?m)^X\d .* (\S+)$", text) == [
        "unit__lde1",
        "unit__lde2",
        "unit__lde1",
    ]
    assert ".ends unit__lde2" in text


def test_a_variant_never_takes_a_name_in_use(three):
    assert "X1 a a s unit__lde2" in three(".subckt unit__lde1 q\nR1 q 0 1\n.ends\n" + UNIT + CALLS)


def test_variants_of_a_nested_definition_stay_in_its_scope(run, three):
    Path("in.spice").write_text(CALLS.replace("X1", UNIT + "X1"))
    text = run("annotate", "t.gds", "in.spice", "--rules", "sky130").stdout
    assert text.index(".subckt top") < text.index(".subckt unit__lde2") < text.index("X1")


def test_includes_are_not_edited_and_still_resolve(three):
    Path("parts").mkdir()
    Path("parts/unit.spice").write_text(UNIT)
    text = three('* top\n.include "parts/unit.spice"\n' + CALLS, output="build/deep/out.spice")
    assert (
        '.include "../../parts/unit.spice"' in text and Path("parts/unit.spice").read_text() == UNIT
    )


@pytest.mark.parametrize("included", [CALLS, "X2 b b s unit\n"])
def test_an_include_whose_own_cards_must_change_is_inlined(three, included):
    Path("part.spice").write_text(included)
    assert "Inlined" in three("* top\n" + UNIT + CALLS.replace(included, ".include part.spice\n"))
    assert Path("part.spice").read_text() == included


def test_a_subcircuit_that_something_else_calls_is_left_as_it_is(run):
    inner = INVERTER.replace("top", "inner")
    Path("in.spice").write_text(
        inner
        + "".join(f".subckt {name} a y p n\nX1 a y p n inner\n.ends\n" for name in ("top", "bench"))
    )
    text = run("annotate", inverter().save("t.gds"), "in.spice", "--rules", "sky130").stdout
    assert "sa" in spice.values(text)["x1/xn"] and "sa" not in spice.values(text, "bench")["x1/xn"]


@pytest.mark.parametrize("stub", [".subckt unit D G VGND\n.ends\n", ""])
def test_a_library_supplies_bodies_by_pin_name(three, stub):
    pins = "vgnd vnb g d" if stub else "d g vgnd"
    Path("cells.spice").write_text(
        f".param wn=1\n.subckt unit {pins}\nXN d g vgnd {'vnb' if stub else 'vgnd'} {NFET} "
        "w=wn l=0.15\n.ends\n"
    )
    text = three("* top\n" + stub + CALLS, "--library", "cells.spice")
    assert spice.flatten(spice.subcircuits(text), "top")["x2/xn"][0] == ["b", "b", "s", "s", NFET]
    assert ".param wn=1" in text


@pytest.mark.parametrize(
    ("own", "delvto", "factor"), [("delvto=10m mulu0=0.5", 0.01, 0.5), ("delvto=0 MULU0=1", 0, 1)]
)
def test_the_users_own_shift_is_combined_once(run, own, delvto, factor):
    def annotate(source, output, *flags):
        run("annotate", "t.gds", source, "--rules", "sky130", "-o", output, *flags)
        return spice.values(Path(output).read_text())["xn"]

    inverter().save("t.gds")
    Path("plain.spice").write_text(INVERTER)
    Path("own.spice").write_text(INVERTER.replace("w=1", f"{own} w=1"))
    ours, both = (
        annotate("plain.spice", "a", "--apply", "folded"),
        annotate("own.spice", "b", "--apply", "folded"),
    )
    assert (both["delvto"], both["mulu0"]) == pytest.approx(
        (ours["delvto"] + delvto, ours["mulu0"] * factor), abs=1e-7
    )
    assert annotate("b", "c", "--apply", "folded") == both
    native = annotate("b", "d")
    assert (native.get("delvto", 0), native["mulu0"], native["sa"]) == pytest.approx(
        (delvto, both["mulu0"], 0.4)
    )
    assert annotate("d", "e", "--apply", "folded").get("sa", 0) == 0


def test_the_users_own_expression_is_kept_as_one(run):
    Path("in.spice").write_text(INVERTER.replace("w=1", "delvto={agauss(0, 1m, 1)} w=1"))
    text = run(
        "annotate", inverter().save("t.gds"), "in.spice", "--rules", "sky130", "--apply", "folded"
    ).stdout
    assert re.search(r"\nXN .* delvto='\(agauss\(0, 1m, 1\)\)\+\(0\.0\d+e0\)'", text)
    Path("edited.spice").write_text(text.replace("' w=1", "' w=2"))
    assert (
        "was generated and has been edited"
        in run("annotate", "t.gds", "edited.spice", "--rules", "sky130", code=2).stderr
    )


def test_the_users_own_value_with_an_exponent_is_not_taken_for_ours(run):
    arguments = "annotate", inverter().save("t.gds"), "in.spice", "--rules", "sky130"
    factors = []
    for own in ("", "mulu0=1.5e0"):
        Path("in.spice").write_text(INVERTER.replace("w=1", f"{own} w=1"))
        factors.append(spice.values(run(*arguments).stdout)["xn"]["mulu0"])
    assert factors[1] == pytest.approx(1.5 * factors[0])


def test_a_stored_netlist_of_format_1_is_still_understood(run, example):
    """That file is never regenerated. Of its values only `delvto=10m` is the user's."""
    layout, stored = inverter().save("t.gds"), example.parent / "format1.spice"
    text = run("annotate", layout, stored, "--rules", "sky130").stdout
    values = spice.values(text)
    assert values["xn"]["delvto"] == 0.01 and "delvto" not in values["xp"]
    assert values["xp"]["mulu0"] == spice.values(stored.read_text())["xp"]["mulu0"]
    assert text.count("Annotated by") == 1
