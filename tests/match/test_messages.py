"""A message leads with the cause, and says it once."""

from pathlib import Path

import gdstk
import pytest

from tests.support.drawing import NFET, PFET, Sketch

GF180 = {
    "diff": (22, 0), "poly": (30, 0), "cut": (33, 0), "m1": (34, 0), "via": (35, 0), "m2": (36, 0),
    "label": (36, 10), "pplus": (31, 0), "nplus": (32, 0), "nwell": (21, 0),
}  # fmt: skip


def annotate(run, sketch, cards, rules="sky130", *flags, code=3, extra=""):
    Path("t.spice").write_text("\n".join(["* test", extra, ".subckt top", *cards, ".ends", ""]))
    return run(
        "annotate", sketch.save("t.gds"), "t.spice", "--rules", rules, *flags, code=code
    ).stderr


def stack_with_a_tap(gap, own, other, marks=()):
    """The second transistor's junction on `mid` has a tap to the rail on its left."""
    sketch = Sketch(layers=GF180)
    sketch.row("rail a mid", l=0.28, marks=[own, *marks], well=1.5)
    left = sketch.x
    sketch.row("mid b y", l=0.28, w=2, marks=[own, *marks], well=1.5)
    sketch.box("diff", left - 1, 0.2, left - gap, 1.8).box(other, left - 1.1, 0, left - 0.2, 2)
    sketch.connect("rail", left - 0.6, 1)
    return sketch, f"({left - 0.6:.7g}, 1)"


@pytest.mark.parametrize(
    ("model", "rail", "layers"),
    [("nfet_03v3", "vss", ("nplus", "pplus")), ("pfet_03v3", "top", ("pplus", "nplus", ["nwell"]))],
)
def test_the_abutting_tap_that_makes_a_short_is_named(run, model, rail, layers):
    sketch, place = stack_with_a_tap(0, *layers)
    cards = [
        f"XA mid a {rail} {rail} {model} w=1u l=0.28u",
        f"XB y b mid {rail} {model} w=2u l=0.28u",
    ]
    said = annotate(run, sketch.wire(f"a b y rail={rail}"), cards, "gf180mcu")
    assert f"a tap at {place} abuts" in said and "'mid'" in said and "LVS may miss" in said


def test_a_rightly_abutting_tap_is_not_blamed_for_a_wire(run):
    sketch = Sketch(layers=GF180)
    sketch.row("vss a y b vss", l=0.28, marks=["nplus"])
    sketch.box("diff", -1, 0, 0, 1).box("pplus", -1.1, 0, -0.2, 1).connect("vss", -0.6, 0.5)
    cards = ["XA y a vss vss nfet_03v3 w=1u l=0.28u", "XB y b mid vss nfet_03v3 w=1u l=0.28u"]
    said = annotate(run, sketch.wire("a b y vss"), cards, "gf180mcu")
    assert "the layout shorts 'mid' to 'vss'" in said and "tap" not in said


def test_a_tap_on_a_transistor_that_is_shorted_across_is_a_suspect(run):
    sketch = Sketch(layers=GF180)
    sketch.row("y a vss b z", l=0.28, marks=["nplus"])
    sketch.box("diff", -1, 0, 0, 1).box("pplus", -1.1, 0, -0.2, 1).connect("vss", -0.6, 0.5)
    cards = ["XA y a vss vss nfet_03v3 w=1u l=0.28u", "XB z b vss vss nfet_03v3 w=1u l=0.28u"]
    said = annotate(run, sketch.wire("a b y z vss"), cards, "gf180mcu")
    assert "The tap at (-0.6, 0.5) abuts its junction and may be why" in said


@pytest.mark.parametrize("w", [0.5, 1, 4, 8])
def test_a_wrong_width_on_nets_that_only_labels_join(run, w):
    sketch = Sketch()
    sketch.row("vss a1 y1 a1 vss")
    sketch.row("vdd a2 y2 a2 vdd", w=2, marks=["nwell"])
    cards = [f"XN y a vss vss {NFET} w={w} l=0.15", f"XP y a vdd vdd {PFET} w=4 l=0.15"]
    said = annotate(run, sketch.wire("vss vdd a1=a a2=a y1=y y2=y"), cards)
    assert f"W in parallel here is {w} µm in the netlist but 2 µm in the layout" in said
    assert "1 transistor found no gate" in said


def unlike_fingers(drains):
    sketch = Sketch()
    for k, drain in enumerate(drains):
        sketch.row(f"s g {drain}", sa=0.3 + 0.4 * k)
    return sketch.wire("s g")


@pytest.mark.parametrize(
    ("cards", "counted"),
    [
        (["X1 d g s s", "X2 d g s s"], False),
        (["X1 d g s s", "X2 s g d s"], False),
        (["X1 d g s s", "X2 d g s other"], True),
        (["X1 d g s s", "X2 e g s s", "Vmeter d e 0"], True),
        (["X1 d g s s"], False),
    ],
)
def test_parallel_cards_are_a_free_choice_only_where_it_shows(run, cards, counted):
    size = f" {NFET} w={2 if len(cards) == 1 else 1} l=0.15"
    cards = [card + size * (card[0] == "X") for card in cards]
    said = annotate(run, unlike_fingers("dd"), cards, code=0)
    assert ("2 pairings stayed a free choice" in said) == counted and ("free" in said) == counted


def test_calls_of_one_subcircuit_on_the_same_nets_are_no_free_choice(run):
    cell = f".subckt load g s\nX1 d g s s {NFET} w=1 l=0.15\n.ends"
    cards = ["XA g s load", "XB g s load"]
    assert "free" not in annotate(run, unlike_fingers("de"), cards, code=0, extra=cell)


def test_gates_that_differ_only_in_what_no_model_reads_are_no_free_choice(run):
    sketch = Sketch().box("tap", -1, 0, -0.4, 1)
    sketch.row("s g d")
    sketch.row("s g e")
    sketch.wire("s g")
    cards = [f"X{net} {net} g s s {NFET} w=1 l=0.15" for net in "de"]
    assert "free" not in annotate(run, sketch, cards, code=0)


def test_like_reasons_are_given_once_with_a_count(run):
    sketch, cards = Sketch(), []
    for k in range(30):
        sketch.row(f"s a{k} y{k}")
        cards.append(f"X{k} y{k} a{k} s s {NFET} w=1 l={0.15 if k == 29 else 0.5}")
    cards[29] = cards[29].replace("w=1", "w=3")
    sketch.wire(" ".join(f"a{k} y{k}" for k in range(30)) + " s")
    said = annotate(run, sketch, cards)
    assert said.count("L = 0.5") == 1 and "and 28 more of this kind: X1, X2, X3 and 25 more" in said
    assert "X29 (t.spice:33): W in parallel" in said
    assert annotate(run, sketch, cards, "sky130", "-v").count("L = 0.5") == 29


def test_like_warnings_on_many_cells_do_not_hide_another(run):
    library, text = gdstk.Library(), "* library\n"
    for k in range(40):
        sketch = Sketch(f"cell{k}")
        sketch.row("s a y" + f" b{k} z" * (1 + k % 2), sa=0.3 + k / 100)
        library.add(sketch.wire("s a y").cell)
        text += f".subckt cell{k} s a y\nX1 y a s s {NFET} w=1 l=0.15\n.ends\n"
    library.write_gds("t.gds")
    Path("t.spice").write_text(text)
    said = run("annotate", "t.gds", "t.spice", "--rules", "sky130", "--each-cell").stderr
    assert (
        said.count("with no transistor") == 1 and "and 39 more of this kind: cell1, cell2" in said
    )
    assert "wrappers drop" in said


def test_equal_members_differ_by_exactly_nothing(run):
    """The mean over three like fingers is not quite that over seven."""
    sketch, cards = Sketch(layers=GF180), []
    for drain, count in (("g", 3), ("d", 7)):
        for _ in range(count):
            sketch.row(f"vss g {drain}", w=0.7, l=0.28, sa=0.77, sb=1.13, marks=["nplus"])
        cards.append(f"X{drain} {drain} g vss vss nfet_03v3 w=0.7u l=0.28u m={count}")
    said = annotate(run, sketch.wire("vss g d"), cards, "gf180mcu", code=0)
    assert "mirror Xg, Xd: SA/SB 0 µm, SCA 0" in said
