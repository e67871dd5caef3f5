"""Dummies and moved edges: their room, their cell, and what else they change."""

import json
from pathlib import Path

import pytest
from klayout import db

import ldeannotate
from ldeannotate.fixes.find import Fixer
from ldeannotate.jobs.annotate import annotate
from tests.support import spice
from tests.support.matched import MIRROR, Block


def abba(**options):
    """One row, which no reorder can mend, from x = 0 to 3.45 µm."""
    block = Block(MIRROR, **options)
    block.row("A B B A")
    return block


def test_dummies_keep_the_rows_pitch():
    block = abba()
    hint = block.hint(groups=[block.spread("AB", dvth=4e-3)])
    assert (hint.kind, hint.enough, hint.cell, hint.by) == ("dummies", True, "block", 0.79)
    assert hint.boxes == ((-0.79, 0, 0, 1), (3.45, 0, 4.24, 1)) and hint.area == 1.58
    poly = [edit.box for edit in hint.edits if edit.layer == "poly"]
    # Each gate runs on to a contact: 0.19 µm to the contact, 0.17 across it and 0.08 beyond.
    assert poly == [(-0.5, -0.13, 0, 1.44), (3.45, -0.13, 3.95, 1.44)]


def test_a_dummy_is_not_counted_among_the_others_that_shift():
    block = Block(MIRROR)
    block.row("D A B B A D")
    hint = block.hint(groups=[block.spread("AB", dvth=1e-3)])
    assert (hint.kind, hint.enough, hint.others) == ("dummies", True, 0)


@pytest.mark.parametrize(
    ("layer", "shape", "room", "words"),
    [
        ("tap", db.Box(-700, -500, -500, 1500), 0.23, "a tap at (-0.5, 0.5)"),
        ("diff", db.Box(-1700, 1200, -400, 1500), 0.13, "other diffusion at (-0.4, 1.2)"),
        ("nwell", db.Box(-5000, 0, -600, 900), 0.26, "n-well at (-0.6, 0.5)"),
        ("poly", db.Box(-700, 0, -300, 900), 0.225, "poly at (-0.3, 0.5)"),
        ("tap", db.Polygon([(-500, 500), (-900, 100), (-900, 900)]), 0.23, "a tap at (-0.5, 0.5)"),
    ],
)
def test_a_fix_with_no_room_says_so(layer, shape, room, words):
    block = abba().box("tap", 4100, 0, 4300, 1000)
    block.shapes[block.layers[layer]].insert(shape)
    hint = block.hint(groups=[block.spread("AB", dvth=3.5e-3)])
    assert (hint.kind, hint.enough, hint.room, hint.obstacle) == ("dummies", False, room, words)
    assert f"needs 0.79 µm, and there is only {room} µm of room before {words}" in hint.text
    assert hint.value < 4e-3


def test_where_no_dummy_fits_an_edge_moves():
    block = abba()
    block.ring(db.Box(-900, -500, 4350, 1500))
    hint = block.hint(groups=[block.spread("AB", dvth=6e-3)])
    assert (hint.kind, hint.enough, hint.room) == ("move", True, 0.63) and hint.by < 0.63


def test_two_ends_do_not_grow_into_each_other():
    block = Block(MIRROR)
    block.row("A B B A")
    block.row("A B B A", x=3450 + 1500)
    rules = {"limits": [{"instances": ["X0/XA"], "min": {"lod": 1.9}}]}
    hint = block.annotate(rules).violations[0].hint
    assert not hint.enough and hint.obstacle.startswith("the same fix from the other side")


def test_a_long_end_is_shortened_where_nothing_can_grow():
    block = Block(MIRROR)
    block.ring((block.row("A A") + block.row("B B", y=1500, ends=(290, 2000))).enlarged(300))
    block.box("tap", 2170, 0, 2370, 1000)
    hint = block.hint(groups=[block.spread("AB", dvth=1e-4)])
    assert hint.enough and -1.71 <= hint.by < -1.6 and hint.edits[0].action == "remove"


def test_a_well_grows_all_around_with_its_corners():
    block = Block({"A": ("a", "a", "vdd")}, pmos=True)
    block.box("nwell", block.row("A A").enlarged(500))
    hint = block.hint(limits=[{"min": {"well": 1.5}}])
    assert hint.enough and hint.by == 1 and "all around" in hint.text
    block.apply(hint)
    (well,) = block.flat("nwell").each()
    assert well.is_box() and hint.area == pytest.approx((well.area() - 2870 * 2000) / 1e6)


def test_the_well_follows_the_dummies():
    block = Block({name: ("a", name.lower(), "vdd") for name in "AB"}, pmos=True)
    block.box("nwell", block.row("A B B A").enlarged(180))
    hint = block.hint(groups=[block.spread("AB", dvth=10e-3)])
    assert hint.enough and {edit.layer for edit in hint.edits} >= {"diff", "poly", "nwell"}
    block.box("nwell", -3000, 0, -2000, 1000).box("nwell", 5450, 0, 6450, 1000)
    hint = block.hint(groups=[block.spread("AB", dvth=1e-3)])
    assert (hint.enough, hint.room) == (False, pytest.approx(2 - 1.27 - 0.18))


def test_a_fix_that_breaks_another_rule_is_not_enough():
    """Dummies for A and B would part C, which shares their row, from its twin E."""
    block = Block(MIRROR | {"C": ("g", "c", "vss"), "E": ("g", "e", "vss"), "F": ("h", "f", "vss")})
    block.row("A B B C C B B A")
    block.row("F F F E E F F F", y=12_000)
    wanted, other = block.spread("AB", dvth=4e-3), block.spread("CE", dvth=1e-5)
    assert block.hint(groups=[wanted]).enough
    hint = block.hint(groups=[wanted, other])
    assert not hint.enough and hint.breaks == ("CE for X0/XC and X0/XE",) and hint.others == 1
    waiver = {"rule": "CE", "reason": "Trimmed"}
    assert (
        block.annotate({"groups": [wanted, other], "waivers": [waiver]}).violations[0].hint.enough
    )


@pytest.mark.parametrize("obstacle", ["none", "tap", "rule"])
def test_other_placements_of_the_cell_count(obstacle):
    block = abba()
    block.placements.append(db.Trans(1, False, 300_000, 0))
    rules = {"groups": [block.spread("AB", dvth=4e-3)]}
    if obstacle == "tap":
        block.outer[block.layers["tap"]].insert(db.Box(299_000, -700, 300_000, -500))
    if obstacle == "rule":
        rules["limits"] = [{"instances": ["X1/XA"], "max": {"lod": 0.7}}]
    hint = block.annotate(rules).violations[0].hint
    expected = ("block", 2, 4, 2) if obstacle == "none" else ("top", 1, 2, 0)
    assert hint.enough and (hint.cell, hint.placements, len(hint.boxes), hint.others) == expected
    block.apply(hint)
    assert block.annotate(rules).exit_code == 0 and not block.survey()[1]


def test_what_is_taken_out_of_a_shared_cell_needs_a_copy():
    block = Block({"A": ("a", "a", "vss")})
    block.row("A A", ends=(290, 2000))
    block.placements.append(db.Trans(300_000, 0))
    limits = [{"instances": [f"X{i}/*"], key: {"sb": 2}} for i, key in enumerate(["max", "min"])]
    hint = block.annotate({"limits": limits}).violations[0].hint
    assert (hint.enough, hint.by, hint.copies, len(hint.boxes)) == (True, -0.79, ("block",), 1)


def test_a_deck_with_no_drawing_still_keeps_shapes_apart():
    Path("bare.yaml").write_text("extends: sky130\ndrawing: null")
    block = abba()
    block.ring(db.Box(-500, -500, 3950, 1500))
    block.rules = "bare.yaml"
    hint = block.hint(groups=[block.spread("AB", dvth=1e-3)])
    assert (hint.enough, hint.room) == (False, 0.495)


def test_of_very_many_violations_the_first_and_each_rules_worst_get_fixes():
    block = abba()
    block.placements = [db.Trans(0, 50_000 * index) for index in range(30)]
    limits = [{"name": name, "min": {name: 3}} for name in ("sa", "sb")]
    result = block.annotate({"limits": limits}, reports=["r.json"])
    hinted = [each.rule for each in result.violations if each.hint]
    assert len(result.violations) == 120 and all(result.violations[i].hint for i in (0, 30, 60, 90))
    assert set(hinted) == {"sa", "sb"} and len(hinted) <= 100
    note = f"fixes were sought for {len(hinted)} of 120 violations"
    assert any(note in each for each in json.loads(Path("r.json").read_text())["notes"])


@pytest.mark.parametrize("rows", [["A B B A"], ["A B B A", "A B B A"]])
def test_the_design_with_a_fix_gives_the_netlist_of_the_redrawn_layout(rows):
    block = Block(MIRROR, "demo45")
    for index, row in enumerate(rows):
        block.row(row, y=2000 * index)
    block.write()
    job = annotate("top.gds", "top.spice", "demo45", ldeannotate.Options(top="top", jobs=1))
    (subject,) = job.outcome.subjects
    members = [subject.named(block.name(owner)).nonzero()[0] for owner in "AB"]
    fix = Fixer(subject).for_cause(members, matched=True)
    predicted = job._replace(rewrites=[fix.design().rewrite]).text(None)
    assert fix.hint.enough and fix.hint.kind == ("dummies", "reorder")[len(rows) - 1]
    block.apply(fix.hint)
    drawn, foreseen, redrawn = (
        [spice.values(text.decode(), "top")[name] for name in ("x0/ma", "x0/mb")]
        for text in (job.text(None), predicted, block.annotate().netlist)
    )
    assert foreseen == redrawn != drawn


def test_a_dummy_gives_the_outer_fingers_the_poly_spacing_of_the_inner():
    block = abba()
    hint = block.hint(groups=[block.spread("AB", poly_space=0.01)])
    assert (hint.kind, hint.enough, hint.by, hint.value) == ("dummies", True, 0.79, 0)


def test_an_unclaimed_gate_on_a_well_edge_is_no_hindrance():
    block = abba().box("diff", 0, 3000, 2000, 4000).box("poly", 500, 2870, 1000, 4130)
    block.box("nwell", 700, 2500, 3000, 5000)
    assert block.hint(groups=[block.spread("AB", dvth=4e-3)]).enough
