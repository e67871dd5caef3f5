"""A fault in one placement of a repeated block costs that placement alone.

`LDEANNOTATE_SEEDS=300 pytest tests/blocks/test_faults.py` tries more chips. Among those, a few have
two faults that can be explained in several ways, and the two paths may then choose differently.
"""

import os

import gdstk
import numpy as np
import pytest

import ldeannotate
from ldeannotate.match.budget import Budget
from tests.support import spice
from tests.support.drawing import NFET, Sketch, save
from tests.support.faulty_chips import FAULTS, OVERLAYS, faulty_chip
from tests.support.hierarchies import Part, both_ways, small_macros


def names(result):
    return {each.instance for each in result.unmatched}


@pytest.mark.parametrize("seed", range(int(os.environ.get("LDEANNOTATE_SEEDS", 2 * len(FAULTS)))))
def test_the_same_values_and_unmatched_transistors_as_on_the_flat_path(tmp_path, seed):
    rng = np.random.default_rng(seed)
    faults = [FAULTS[seed % len(FAULTS)], *rng.choice(FAULTS, seed // len(FAULTS) % 2)]
    ours, flat = both_ways(tmp_path, faulty_chip(rng, faults))
    assert names(ours) == names(flat)
    assert spice.values(ours.netlist) == spice.values(flat.netlist)
    np.testing.assert_equal(ours.gates(), flat.gates())


@pytest.fixture
def matched_gates(monkeypatch):
    """The number of gates in each flat match that is made."""
    sizes, match = [], Budget.match

    def counted(self, task, reading):
        sizes.append(task.layout.size)
        return match(self, task, reading)

    monkeypatch.setattr(Budget, "match", counted)
    return sizes


def by_blocks(folder, top, **options):
    (folder / "t.spice").write_text(top.netlist())
    chosen = ldeannotate.Options(jobs=1, allow_unmatched=True, **options)
    with small_macros():
        layout = save(folder / "t.gds", top.cell)
        return ldeannotate.annotate(layout, folder / "t.spice", "sky130", options=chosen)


@pytest.mark.parametrize("nested", [False, True])
@pytest.mark.parametrize("fault", OVERLAYS)
def test_only_the_faulty_placement_is_matched_again(tmp_path, matched_gates, fault, nested):
    sound = by_blocks(tmp_path, faulty_chip(np.random.default_rng(3), [], 6, nested))
    result = by_blocks(tmp_path, faulty_chip(np.random.default_rng(3), [fault], 6, nested))
    places = {name.rpartition("/")[0] for name in names(result)}
    assert len(places) == 1 and not sound.unmatched
    one_macro = len(sound.gates()["x"]) // (18 if nested else 6)
    # Each closed placement leaves three stand-ins.
    assert max(matched_gates) <= one_macro + 3 * (7 if nested else 5)
    before, after = spice.values(sound.netlist), spice.values(result.netlist)
    elsewhere = [name for name in before if not name.startswith(f"{places.copy().pop().lower()}/")]
    assert [after[name] for name in elsewhere] == [before[name] for name in elsewhere]


def test_a_fault_of_the_macro_itself_is_matched_and_named_once(tmp_path, matched_gates):
    result = by_blocks(tmp_path, faulty_chip(np.random.default_rng(1), ["device in all"], 6, False))
    assert max(matched_gates) == len(result.gates()["x"]) // 6
    assert len(result.unmatched) == 6
    (reason,) = {each.reason for each in result.unmatched}
    assert reason.startswith("in each of the 6 placements of macro, in its own frame: ")


def test_a_limit_on_mirrors_needs_no_flat_match(tmp_path, matched_gates):
    sketch = Sketch("mirror")
    sketch.row("vss in in", sa=0.3, sb=0.3)
    sketch.row("vss in out", sa=2, sb=2)
    sketch.row("vss out x x y x z", w=2)
    cards = [f"XD in in vss b {NFET} w=1 l=0.15", f"XO out in vss b {NFET} w=1 l=0.15"]
    rows = "x out vss", "y x x", "z x y"
    cards += [f"X{k} {nets} b {NFET} w=2 l=0.15" for k, nets in enumerate(rows)]
    top = row_of(Part.drawn(sketch.wire(), cards, ["in", "vss"]), 4)
    (tmp_path / "limits.yaml").write_text("version: 1\nmirrors: {dvth: 1m}\n")
    result = by_blocks(tmp_path, top, constraints=tmp_path / "limits.yaml")
    assert max(matched_gates) < len(result.gates()["x"]) // 2
    found = {tuple(sorted(each.instances)) for each in result.violations}
    assert found == {(f"XP{k}/XD", f"XP{k}/XO") for k in range(4)}


def row_of(part, count, *others):
    top = Part(gdstk.Cell("top"))
    for index, each in enumerate([part] * count + list(others)):
        top.place(each, (60 * index, 0.37 * index), 0, [f"i{index}", "vss"])
    return top.wire(labels=["vss"])


def stage(name, last_gate):
    """Two of these have the same size and pins, and differ in one inner wire."""
    sketch, nets = Sketch(name), ["vss in a", "vss a e", "vss e c", f"c {last_gate} d"]
    for index, row in enumerate(nets):
        sketch.row(row, sa=0.3 + 0.1 * index)
    cards = [f"X{k} {row} b {NFET} w=1 l=0.15" for k, row in enumerate(nets)]
    return Part.drawn(sketch.wire(), cards, ["in", "vss"])


@pytest.mark.parametrize("calls_reversed", [False, True])
def test_a_similar_block_is_not_taken_for_a_faulty_one(tmp_path, calls_reversed):
    one, other = stage("one", "a"), stage("other", "e")
    top = row_of(one, 3, *[other] * 3)
    if calls_reversed:
        top.cards.reverse()
    assert not by_blocks(tmp_path, top).unmatched


def test_a_transistor_outside_gets_a_spare_gate_inside_a_block(tmp_path):
    sketch = Sketch("cell")
    sketch.row("vss in a a e a c")
    sketch.row("vss in vss", w=0.5)
    rows = ["vss in a", "a a e", "e a c"]
    cards = [f"X{k} {row} b {NFET} w=1 l=0.15" for k, row in enumerate(rows)]
    top = row_of(Part.drawn(sketch.wire(), cards, ["in", "vss"]), 4)
    top.cards.append(f"XC vss i2 vss b {NFET} w=0.5 l=0.15")
    assert "Matched 13 of 13" in by_blocks(tmp_path, top).summary()
