"""Netlists that are not quite as SPICE wants them, but can mean only one thing."""

from pathlib import Path

import pytest

from tests.support import spice
from tests.support.drawing import INVERTER, NFET, PFET, SKY130, Sketch, inverter


@pytest.fixture
def annotate(run):
    def twice(sketch, text, *flags, code=0):
        """What was said, and the netlist; which a second run must leave as it is."""
        sketch.save("t.gds")
        Path("in.spice").write_text(text)
        usual = "--rules", "sky130", "--patched-models", *flags
        result = run("annotate", "t.gds", "in.spice", *usual, code=code)
        if not code:
            Path("out.spice").write_text(result.stdout)
            assert run("annotate", "t.gds", "out.spice", *usual).stdout == result.stdout
        return result.stderr, result.stdout

    return twice


def top(*cards, before=""):
    return "\n".join(["* test", before, ".subckt top a y vdd vss", *cards, ".ends", ""])


def in_units(per_micron, suffix="", before=""):
    n, p, l = (f"{size * per_micron:g}{suffix}" for size in (1, 2, 0.15))
    cards = f"XN y a vss vss {NFET} w={n} l={l}", f"XP y a vdd vdd {PFET} w={p} l={l}"
    return top(*cards, before=before)


@pytest.mark.parametrize(
    ("text", "unit", "sa"),
    [
        (in_units(1, "u"), "1", "0.4u"),
        (in_units(1e-6), "1", "0.4u"),
        (in_units(1, "u", ".option scale=1u"), "1", "0.4u"),
        (in_units(1, "", ".option scale=1"), "1u", "0.4"),
        (in_units(200, "", ".option scale=5000u"), "5n", "80"),
        (in_units(100, "", ".option scale=10m"), "10n", "40"),
        (in_units(100), "10n", "40"),
        (in_units(1000), "1n", "400"),
    ],
)
def test_the_one_unit_that_agrees_with_the_gates(annotate, text, unit, sa):
    said, output = annotate(inverter(), text)
    assert said.count("note:") == 1 and f"only with '.option scale={unit}'" in said
    assert f" sa={sa} " in output
    assert spice.values(output) == spice.values(annotate(inverter(), text, "--scale", unit)[1])


@pytest.mark.parametrize(("per_micron", "suffix", "unit"), [(1, "u", "1"), (200, "", "5n")])
def test_ngspice_finds_the_same_stress_in_that_unit(
    annotate, ngspice, tmp_path, per_micron, suffix, unit
):
    def threshold(text, unit):
        Path("dut.spice").write_text(text.replace("\nX", "\nM").replace("\nMP", "\n*"))
        model = f".model {NFET} nmos level=54 version=4.5 kvth0=2e-8 saref=1u sbref=1u"
        lines = [f".option scale={unit}", model, ".include dut.spice", "V1 a 0 1", "X1 a a a 0 top"]
        return spice.operating_point(tmp_path, lines, ["@m.x1.mn[vth]"])[0]

    text = in_units(per_micron, suffix)
    shift = threshold(annotate(inverter(), text)[1], unit) - threshold(text, unit)
    # BSIM4: KVTH0 × (1/(SA + L/2) + 1/(SB + L/2) − 2/(SAREF + L/2)).
    assert shift == pytest.approx(0.02 * (1 / 0.475 + 1 / 0.775 - 2 / 1.075), rel=0.01)


def test_a_wrong_length_is_not_taken_for_a_unit(annotate):
    said, _ = annotate(inverter(), INVERTER.replace("l=0.15", "l=15"), code=3)
    assert "L = 15 µm" in said and "scale" not in said


def test_of_two_units_that_agree_neither_is_taken(annotate):
    sketch = Sketch()
    sketch.row("vss a y")
    sketch.row("vss a y", w=2, l=0.3)
    said, _ = annotate(sketch.wire(), top(f"XN y a vss vss {NFET} w=200 l=30"), code=3)
    assert "--scale 5n or 10n" in said


@pytest.mark.parametrize(("scale", "code"), [("1u", 3), ("5000u", 2)])
def test_the_flag_is_never_overruled(annotate, scale, code):
    assert "--scale 5n" in annotate(inverter(), in_units(200), "--scale", scale, code=code)[0]


def test_an_estimate_tells_metres_from_microns(run):
    Path("in.spice").write_text(in_units(1, "u"))
    result = run("estimate", "in.spice", "--rules", "sky130", "--sc", "1")
    assert "sa=0.29u" in result.stdout and "'.option scale=1'" in result.stderr


@pytest.mark.parametrize(
    "cards",
    [
        ("MN y a vss vss nfet w=1 l=0.15", "MP y a vdd vdd pfet w=2 l=0.15"),
        ("MN y a vss NMOS w=1 l=0.15", f"MP y a vdd vdd {PFET} w=2 l=0.15"),
        ("XN y a vss vss nmos w=1 l=0.15", "XP y a vdd vdd pmos4 w=2 l=0.15"),
    ],
)
def test_a_bare_model_takes_the_device_of_its_gate(annotate, cards):
    said, output = annotate(inverter(), top(*cards))
    assert "note: took the gate's device" in said and "as nfet_01v8 ×1" in said
    named = spice.values(annotate(inverter(), INVERTER)[1])
    assert list(spice.values(output).values()) == list(named.values())


def test_a_bare_model_may_have_a_stub(annotate):
    text = INVERTER.replace(NFET, "nfet") + ".subckt nfet d g s b\n.ends\n"
    assert "nfet w=1 l=0.15 sa=0.4 sb=0.7" in annotate(inverter(), text)[1]


def test_a_bare_model_keeps_its_polarity(annotate):
    text = INVERTER.replace(PFET, "nfet")
    assert "it is nfet_01v8" in annotate(inverter(), text, code=3)[0]


def test_one_bare_card_on_two_devices(annotate):
    sketch = Sketch()
    sketch.row("vdd a y", marks=["nwell"])
    sketch.row("vdd y vss", marks=["nwell", "hvtp"])
    sketch.wire("a y vdd vss")
    unit = ".subckt unit d g s\nXP d g s s pfet w=1 l=0.15\n.ends"
    text = top("X1 y a vdd unit", "X2 vss y vdd unit", before=unit)
    said, output = annotate(sketch, text, "--apply", "folded")
    named = top(f"X1 y a vdd vdd {PFET} w=1 l=0.15", f"X2 vss y vdd vdd {PFET}_hvt w=1 l=0.15")
    plain, high = spice.values(annotate(sketch, named, "--apply", "folded")[1]).values()
    assert spice.values(output) == {"x1/xp": plain, "x2/xp": high} and plain != high
    assert "pfet as pfet_01v8_hvt ×1" in said


def test_the_users_own_subcircuit_may_be_called_nfet(annotate):
    own = f".subckt nfet d g s b w=1 l=1\nX1 d g s b {NFET} w='2*w' l=l\n.ends\n"
    text = INVERTER.replace(f"{NFET} w=1", "nfet w=0.5") + own
    assert spice.values(annotate(inverter(), text)[1])["xn/x1"]["sa"] == 0.4


UNIT = f".subckt unit d g s\nXN d g s s {NFET} w=1 l=0.15\n"


@pytest.mark.parametrize(
    "text",
    [
        INVERTER.replace(".ends", "**.ends\n.end"),
        INVERTER.replace(".ends", "* .ENDS top"),
        INVERTER.replace(f"XN y a vss vss {NFET} w=1 l=0.15", "X1 y a vss unit").replace(
            ".ends", f"**.ends\n{UNIT}.ends"
        ),
        INVERTER.replace(".ends", "**.ends") + UNIT + "**.ends\n",
    ],
)
def test_a_starred_end_closes_a_subcircuit_that_has_no_other(annotate, text):
    said, output = annotate(inverter(), text)
    assert "is read and written as .ends" in said
    assert sorted(card["sa"] for card in spice.values(output).values()) == [0.3, 0.4]
    assert output.lower().count("\n.ends") == output.count("\n.subckt")


def test_a_starred_end_is_a_comment_where_a_real_one_follows(annotate):
    said, output = annotate(inverter(), INVERTER.replace("XP", "**.ends\nXP"))
    assert "**.ends\nXP" in output and "2 of 2 transistors" in said and "note" not in said


@pytest.mark.parametrize("size", ["w=0 l=0", "w=0 l=0.15 ad=1", "w=1 l='1-1'", "w=0u l=0u"])
@pytest.mark.parametrize("nets", ["y a vss vss", "p q r vss"])
def test_a_card_of_size_zero_is_unmatched(annotate, size, nets):
    cards = f"X8 {nets} {NFET} {size}\nX9 {nets} {NFET} {size}\n"
    text = INVERTER.replace(".ends", cards + ".ends")
    said, _ = annotate(inverter(), text, code=3)
    assert "zero (2 instance lines in all); extract the netlist again" in said
    said, output = annotate(inverter(), text, "--allow-unmatched")
    assert cards in output and "2 of 4 transistors" in said and "sa=0.4 sb=0.7" in output


def test_nothing_but_a_card_of_size_zero(annotate, run):
    annotate(inverter(), top(f"XN y a vss vss {NFET} w=0 l=0"), code=3)
    result = run("estimate", "in.spice", "--rules", "sky130", "--sc", "1")
    assert "w=0 l=0\n" in result.stdout and "1 instance line of size zero" in result.stderr


def fingered():
    sketch = Sketch()
    sketch.row("vss a y a vss", sa=0.4, sb=0.4)
    sketch.row("vdd a y a vdd a y a vdd", w=2, marks=["nwell"])
    return sketch.wire("a y vdd vss")


def fingered_cards(n, p):
    return top(
        f"XN y a vss vss {NFET} w={n} l=0.15 nf=2", f"XP y a vdd vdd {PFET} w={p} l=0.15 nf=2 m=2"
    )


@pytest.mark.parametrize("fingers", ["keep", "split"])
def test_w_per_finger_is_named_and_accepted_by_a_flag(annotate, fingers):
    said, _ = annotate(fingered(), fingered_cards(1, 2), code=3)
    assert "W × nf on 2 of the 2 instance lines" in said and "give --w-per-finger" in said
    flags = "--fingers", fingers
    said, output = annotate(fingered(), fingered_cards(1, 2), "--w-per-finger", *flags)
    wanted = spice.values(annotate(fingered(), fingered_cards(2, 4), *flags)[1])
    assert "note: W is read as one finger's on 2 instance lines" in said
    assert spice.values(output) == {
        name: card | {"w": card["w"] / card["nf"]} for name, card in wanted.items()
    }


@pytest.mark.parametrize(
    ("widths", "flags", "words"),
    [
        ((1, 4), [], "though other instance lines give W as the total"),
        ((2, 4), ["--w-per-finger"], "leave out --w-per-finger"),
        ((2, 3), [], "W in parallel here is 6 µm"),
    ],
)
def test_the_flag_is_not_suggested_where_it_would_not_help(annotate, widths, flags, words):
    said, _ = annotate(fingered(), fingered_cards(*widths), *flags, code=3)
    assert words in said and "give --w-per-finger" not in said


def test_metres_bare_models_and_w_per_finger_at_once(annotate):
    text = top("MN y a vss vss nmos w=1e-6 l=150e-9 nf=2", "MP y a vdd vdd pmos w=2u l=150n nf=4")
    assert "give --w-per-finger" in annotate(fingered(), text, code=3)[0]
    assert "nf=2 sa=0.4u sb=0.4u sd=0.3u" in annotate(fingered(), text, "--w-per-finger")[1]


def tank(drains="p p", marker=False):
    """Two transistors, whose drains a coil's metal joins."""
    sketch = Sketch(layers=SKY130 | {"coil": (82, 24)})
    for gate, drain, sa in zip("ab", drains.split(), (0.4, 0.5), strict=True):
        sketch.row(f"vss {gate} {drain}", sa=sa, sb=sa)
    sketch.row(f"vss c {drains.split()[0]}", w=3)
    return (sketch.box("coil", 0, -2, 5, -1) if marker else sketch).wire("a b c vss")


def tank_cards(call, definition="", third="p"):
    return top(
        f"XA p a vss vss {NFET} w=1 l=0.15",
        f"XB n b vss vss {NFET} w=1 l=0.15",
        f"XC {third} c vss vss {NFET} w=3 l=0.15",
        call,
        before=definition,
    ).replace("top a y vdd", "top a b c")


@pytest.mark.parametrize(
    ("text", "marker"),
    [
        (tank_cards("XL p n tank", ".subckt tank a b\n.ends"), True),
        (tank_cards("XL p n tank"), True),
        (tank_cards("XL p n my_coil", ".subckt my_coil a b\nG1 a b a b 1\n.ends"), False),
        (tank_cards("XL p vss n ind_2n"), False),
        (tank_cards("XL p n t vss spiral", third="t"), False),
        (tank_cards("XL p x ind_a\nXK x n ind_b"), False),
        (tank_cards("XT p n lc", ".subckt lc a b\nC1 a b 1p\nX1 a b coil\n.ends"), False),
    ],
    ids=["stub", "no definition", "model", "substrate", "tapped", "in series", "nested"],
)
def test_a_designers_own_coil(annotate, text, marker):
    said, output = annotate(tank(marker=marker), text)
    assert "for a coil, as the layout's metal joins its pins" in said
    assert [spice.values(output)[name]["sa"] for name in ("xa", "xb")] == [0.4, 0.5]


@pytest.mark.parametrize("definition", ["", ".subckt tank a b\n.ends"])
def test_a_black_box_hides_no_short_unless_the_deck_calls_it_a_coil(annotate, definition):
    text = tank_cards("XL p n tank", definition)
    said, _ = annotate(tank(), text, code=3)
    assert "shorts" in said and "If 'tank' is a coil, name it under netlist.coils" in said
    Path("mine.yaml").write_text("version: 1\nextends: sky130\nnetlist: {coils: [tank]}\n")
    assert "3 of 3 transistors" in annotate(tank(), text, "--rules", "mine.yaml")[0]


def test_a_coil_elsewhere_hides_no_short(annotate):
    said, _ = annotate(tank(marker=True), tank_cards("XL p q coil\nXD p n my_cap"), code=3)
    assert "shorts" in said
