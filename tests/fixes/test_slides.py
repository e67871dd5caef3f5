"""Fingers that slide along their row, so that the room at one end serves the other."""

import copy
from collections import Counter

import pytest
from klayout import db

from tests.fixes.test_in_magic import FIRST_SEED, check, errors, fingers
from tests.support.clean_rows import Structure
from tests.support.matched import MIRROR, Block

LIMIT = {"mirrors": {"dvth": 2e-4}}


def crowded_mirror(device="nfet_01v8", l=1000, apart=900, has_ring=True):
    """Return a mirror whose one-finger reference has the output's row close by on its left.

    That short end alone gives the reference more stress than the eight fingers of the output have
    on average, so no length at the other end is enough.
    """
    rail = "vdd" if device[0] == "p" else "vss"
    structure = Structure(device, {"A": ("in", "in", rail), "B": ("in", "out", rail)}, l, 1000)
    structure.row("A", structure.row("B" * 8, 0, has_ring).right + apart, has_ring)
    return structure


def first_fix(structure, rules=LIMIT):
    return check(structure, db.Trans(), rules).violations[0].hint


def slides(hint):
    return [edit.shift for edit in hint.edits if (edit.action, edit.layer) == ("move", "poly")]


def test_slides_add_no_error_in_magic_and_give_the_promised_devices(magic):
    cases = [
        ("nfet_01v8", 1000, 900, True),
        ("nfet_01v8_lvt", 500, 300, False),
        ("nfet_g5v0d10v5", 1000, 900, True),
        ("pfet_01v8_hvt", 150, 2100, True),
        ("pfet_g5v0d10v5", 500, 3100, True),
    ]
    drawn = {FIRST_SEED + index: crowded_mirror(*case) for index, case in enumerate(cases)}
    assert errors(magic, drawn, "before.gds") == {}

    fixed, with_dummies = copy.deepcopy(drawn), 0
    for index, structure in enumerate(fixed.values()):
        at = db.Trans(index % 4, index > 2, 0, 0)
        hint = check(structure, at, LIMIT).violations[0].hint
        assert hint.enough and hint.rewiring and slides(hint), hint.text
        with_dummies += bool(hint.dummies)
        structure.apply(hint, at)
        assert not check(structure, at, LIMIT).violations, hint.text
    assert with_dummies
    assert errors(magic, fixed, "after.gds") == {}

    lines = (fingers(each.instance_lines(), f"_{n}") for n, each in fixed.items())
    netlist = magic.extract("after.gds", "all").read_text().replace("\n+", " ")
    found = fingers(line for line in netlist.splitlines() if line.startswith("X"))
    assert found == sum(lines, Counter())


def test_a_slide_says_how_far_it_goes_and_gives_the_value_that_it_promises():
    structure = crowded_mirror()
    hint = first_fix(structure)
    ((dx, dy),) = slides(hint)
    assert dy == 0
    assert hint.text.startswith(f"slide the fingers of XA {dx:.2f} µm to the right, ")
    assert "The contacts slide with the fingers, and their wires must follow" in hint.text
    structure.apply(hint, db.Trans())
    (after,) = check(structure, db.Trans(), {"mirrors": {"dvth": 1e-9}}).violations
    assert after.value == pytest.approx(hint.value, abs=1e-8)


@pytest.mark.parametrize(
    ("layer", "left", "bottom", "right", "top"),
    [("tap", 2800, -1000, 3100, 2000), ("poly", 1700, -530, 1850, -300)],
    ids=["a tap leaves no room at the other end", "a poly wire lies beside the gate contact"],
)
def test_fingers_do_not_slide_into_an_obstacle(layer, left, bottom, right, top):
    structure = crowded_mirror(apart=300, has_ring=False)
    start = structure.rows[1].gates[0].left - 290
    structure.draw(layer, db.Box(left, bottom, right, top).moved(start, 0))
    hint = first_fix(structure)
    assert not (hint.enough or slides(hint))


@pytest.mark.parametrize(("offset", "may_slide"), [(0, False), (200, True)])
def test_a_slide_does_not_give_up_a_common_centroid(offset, may_slide):
    """The reference lies above the middle of the output's row, or `offset` to the right of it."""
    block = Block(MIRROR)
    middle = block.row("B B B B B B B B").center().x
    left = block.row("A", x=middle - 540 + offset, y=4000).left
    block.box("diff", left - 600, 4000, left - 300, 5000)
    (violation,) = block.annotate({"groups": [block.spread("AB", dvth=2e-4)]}).violations
    assert violation.hint.enough == bool(slides(violation.hint)) == may_slide


def test_a_slide_is_made_in_every_placement_of_its_cell():
    block = Block(MIRROR)
    block.row("A", x=block.row("B B B B B B B B").right + 300)
    block.placements.append(db.Trans(1, True, 300_000, 0))
    rules = {"groups": [block.spread("AB", placement, dvth=2e-4) for placement in (0, 1)]}
    first, second = (each.hint for each in block.annotate(rules).violations)
    assert (first.enough, second.enough, first.cell, first.placements) == (True, True, "block", 2)
    (by, _), turned = slides(first)
    assert turned == (0, by)
