"""What a fix holds beyond its edge: covers, dummies' contacts and lines, guard rings, and words."""

import json
import re
from pathlib import Path

import pytest
from klayout import db

import ldeannotate
from tests.support.clean_rows import LAYERS, Structure

MIRROR = {"mirrors": {"dvth": 1e-3}}


def mirror(device="nfet_01v8", rows=("A", "BB"), has_ring=False, l=1000, w=1000):
    """The first row's diffusion begins at x = 0, and the others are 20 µm apart."""
    rail = "vdd" if device[0] == "p" else "vss"
    outputs = {"A": "in", "B": "outb", "C": "outc"}
    nets = {name: ("in", outputs[name], rail) for name in sorted(set("".join(rows)))}
    structure = Structure(device, nets, l, w)
    for index, owners in enumerate(rows):
        structure.row(owners, 20_000 * index, has_ring)
    return structure


def check(rules=MIRROR):
    Path("limits.yaml").write_text(json.dumps({"version": 1} | rules))
    options = ldeannotate.Options(top="top", jobs=1, constraints="limits.yaml")
    result = ldeannotate.annotate("top.gds", "top.spice", "sky130", options=options)
    assert not result.unmatched, result.summary()
    return result


def first_fix(structure, rules=MIRROR):
    structure.write(db.Trans())
    return check(rules).violations[0].hint


def passes_when_drawn(structure, hint, rules=MIRROR):
    structure.apply(hint, db.Trans())
    structure.write(db.Trans())
    return not check(rules).violations


def added(hint, layer):
    """Returns the bounds of what a fix adds on a layer, in nanometres."""
    boxes = (db.DBox(*e.box) for e in hint.edits if (e.action, e.layer) == ("add", layer))
    return sum(boxes, db.DBox()).to_itype(0.001)


def test_a_dummy_has_its_implant_its_contacts_its_tie_and_its_line():
    hint = first_fix(mirror())
    assert (hint.kind, hint.enough, hint.rewiring) == ("dummies", True, False)
    assert {edit.layer for edit in hint.edits} == {"diff", "poly", "nsdm", "licon", "npc", "li1"}
    assert added(hint, "diff") == db.Box(-1290, 0, 0, 1000)
    assert added(hint, "diff").enlarged(125).inside(added(hint, "nsdm"))
    (dummy,) = hint.dummies
    assert dummy.box == (-1, 0, 0, 1)
    assert (dummy.net, dummy.beside, dummy.subcircuit) == ("vss", "XA", "top")
    assert dummy.line == "Xdummy1 vss vss vss vss sky130_fd_pr__nfet_01v8 w=1 l=1"


def test_a_dummys_line_keeps_the_netlists_unit_and_takes_a_free_name():
    mirror().write(db.Trans())
    text = re.sub(r"\b([wl]=[\d.]+)", r"\1u", Path("top.spice").read_text())
    Path("top.spice").write_text(text.replace("XB", "XDUMMY1").replace("vss", "VSS"))
    (dummy,) = check().violations[0].hint.dummies
    assert dummy.line == "Xdummy2 VSS VSS VSS VSS sky130_fd_pr__nfet_01v8 w=1u l=1u"


def test_the_dummies_of_two_fixes_in_one_subcircuit_have_different_names():
    structure = mirror(rows=("A", "BB", "C"))
    groups = [{"instances": [name, "XB"], "spread": {"dvth": 1e-3}} for name in ("XA", "XC")]
    structure.write(db.Trans())
    first, second = (each.hint.dummies for each in check({"groups": groups}).violations)
    assert first[0].box != second[0].box
    assert [each.line.split()[0] for each in first + second] == ["Xdummy1", "Xdummy2"]


def test_a_dummy_that_two_fixes_add_has_one_name():
    mirror(rows=("A", "BB", "CC")).write(db.Trans())
    groups = [{"instances": ["XA", name], "spread": {"dvth": 1e-3}} for name in ("XB", "XC")]
    first, second = (each.hint.dummies for each in check({"groups": groups}).violations)
    assert len(first) == 1
    assert first == second


def test_a_wire_over_the_place_of_a_dummy_means_rewiring():
    structure = mirror()
    for x in (-1300, 2000):
        structure.draw("li1", db.Box(x, 300, x + 500, 600))
    hint = first_fix(structure)
    assert (hint.kind, hint.enough, hint.rewiring) == ("dummies", True, True)
    assert added(hint, "li1").empty()
    assert "Tie the dummy to vss" in hint.text


@pytest.mark.parametrize(("drawn", "kept"), [(330, 330), (400, 400), (1300, 330)])
def test_a_well_keeps_its_enclosure_or_that_of_a_5_v_device(drawn, kept):
    structure = mirror("pfet_g5v0d10v5")
    for layer in ("nwell", "hvi"):
        structure.shapes[LAYERS[layer]] &= db.Region(db.Box(10_000, -5000, 40_000, 5000))
        structure.draw(layer, db.Box(-drawn, -1600, 1580 + drawn, 1000 + drawn))
    structure.shapes[LAYERS["tap"]] -= db.Region(db.Box(-500, -5000, 0, 0))
    hint = first_fix(structure, {"groups": [{"instances": ["XA", "XB"], "spread": {"dvth": 1e-4}}]})
    assert hint.enough
    assert added(hint, "diff").left - added(hint, "nwell").left == kept
    assert added(hint, "nwell").inside(added(hint, "hvi"))


def test_a_marker_that_covers_a_well_grows_with_it_and_needs_room_too():
    rules = {"limits": [{"instances": ["XA"], "min": {"well_above": 1.5}}]}
    structure = mirror("pfet_g5v0d10v5")
    hint = first_fix(structure, rules)
    assert (hint.enough, hint.rewiring, hint.by) == (True, False, 1.17)
    assert added(hint, "nwell") == added(hint, "hvi")
    # A 5 V well keeps 2 µm from the next, where a 1.8 V well keeps 1.27.
    structure.draw("nwell", db.Box(0, 4330, 2000, 6000))
    hint = first_fix(structure, rules)
    assert (hint.enough, hint.room) == (False, 1)


def test_a_narrow_gap_between_two_implants_is_closed():
    structure = mirror()
    for x in (-2200, 3200):
        structure.draw("nsdm", db.Box(x, -125, x + 600, 1125))
    hint = first_fix(structure)
    structure.apply(hint, db.Trans())
    assert hint.enough
    assert structure.shapes[LAYERS["nsdm"]].merged().space_check(380).is_empty()


def test_a_well_that_walls_a_deep_well_does_not_draw_back():
    rules = {"limits": [{"instances": ["XA"], "min": {"well_left": 3}}]}
    structure = mirror()
    structure.draw("nwell", db.Box(-5000, -3000, -2000, 3000))
    assert first_fix(structure, rules).enough
    structure.shapes[64, 18] += db.Region(db.Box(-3400, -9000, 9000, 9000))
    assert not first_fix(structure, rules).enough


def test_a_guard_ring_stretches_with_its_row():
    structure = mirror(has_ring=True)
    hint = first_fix(structure)
    assert (hint.kind, hint.enough, hint.rewiring, hint.room) == ("dummies", True, True, 10)
    assert passes_when_drawn(structure, hint)
    first = db.Region(db.Box(-9000, -9000, 9000, 9000))
    (ring,) = (structure.shapes[LAYERS["tap"]] & first).merged().each()
    assert (ring.holes(), ring.bbox().left) == (1, -630 - 1290)
    implants = structure.shapes[LAYERS["psdm"]] & structure.shapes[LAYERS["nsdm"]]
    assert implants.is_empty()


def test_room_is_judged_beyond_the_ring():
    """The ring's sides end at -0.63 and 2.21 µm, and two taps must be 0.27 µm apart."""
    structure = mirror(has_ring=True)
    for x in (-1300, 2580):
        structure.draw("tap", db.Box(x, -1000, x + 300, 2000))
    hint = first_fix(structure)
    assert (hint.enough, hint.room, hint.obstacle) == (False, 0.1, "a tap at (-1, 0.45)")


def test_each_member_gets_its_own_length_where_one_for_all_is_not_enough():
    rules = {"mirrors": {"dvth": 3e-5}}
    structure = mirror(rows=("A", "BBBBB", "C" * 12), l=500)
    hint = first_fix(structure, rules)
    assert (hint.enough, hint.kinds) == (True, ("dummies", "move"))
    assert passes_when_drawn(structure, hint, rules)


def test_a_reorder_is_combined_with_another_kind():
    rules = {"mirrors": {"dvth": 1.5e-3}}
    structure = mirror(rows=("AAAABBBBAAAA",), l=500)
    for x in (-1400, 10_870):
        structure.draw("tap", db.Box(x, -500, x + 300, 1500))
    hint = first_fix(structure, rules)
    assert (hint.enough, hint.rewiring, hint.kinds) == (True, True, ("reorder", "dummies"))
    assert passes_when_drawn(structure, hint, rules)


def test_a_limit_that_is_just_missed_gets_a_fix_that_gains_something():
    structure = mirror(rows=("ABBA",), l=500)
    for x in (-1000, 4150):
        structure.draw("tap", db.Box(x, -500, x + 300, 1500))
    structure.write(db.Trans())
    value = check({"mirrors": {"dvth": 1e-6}}).violations[0].value
    hint = check({"mirrors": {"dvth": 0.999 * value}}).violations[0].hint
    assert hint.enough
    assert hint.value <= 0.9 * value


def test_a_generated_cell_is_told_its_parameter():
    mirror(has_ring=True).write(db.Trans())
    layout = db.Layout()
    layout.read("top.gds")
    top, device = layout.top_cell(), layout.create_cell("sky130_fd_pr__nfet_01v8_AB12CD")
    first = db.Region(db.Box(-3000, -3000, 5000, 5000))
    for name in ("diff", "tap", "poly", "licon", "li1", "nsdm", "psdm", "npc"):
        layer = layout.layer(*LAYERS[name])
        shapes = db.Region(top.shapes(layer)).dup()
        device.shapes(layer).insert(shapes & first)
        rest = shapes - first
        top.shapes(layer).clear()
        top.shapes(layer).insert(rest)
    top.insert(db.CellInstArray(device.cell_index(), db.Trans()))
    layout.write("top.gds")
    hint = check().violations[0].hint
    assert {edit.cell for edit in hint.edits} == {hint.cell} == {device.name}
    assert f"generator of {device.name}, raise nf from 1 to 2" in hint.text


def test_a_fix_leads_with_its_gain_and_lists_coordinates_only_when_verbose(run):
    mirror().write(db.Trans())
    value = check().violations[0].value
    command = (
        "annotate",
        "top.gds",
        "top.spice",
        "--rules",
        "sky130",
        "--constraints",
        "limits.yaml",
    )
    plain, verbose = (run(*command, *flags, code=1).stderr for flags in ([], ["-v"]))
    gain = f"which cuts the mismatch in dvth from {value * 1e3:.3g} mV to 0 mV."
    assert f"Fix: add 1 dummy on the left of XA, {gain}" in plain
    assert "Xdummy1 vss vss vss vss" in plain
    assert "(-1.29, 0)" not in plain
    assert "add diff (-1.29, 0) to (0, 1) in top" in verbose
