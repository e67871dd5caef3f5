"""A hypothesis is tried only where it could repair the faults, and all share one budget."""

from pathlib import Path

import numpy as np
import pytest

from ldeannotate.match import budget
from tests.match.test_messages import annotate
from tests.netlist.test_what_was_meant import tank, tank_cards
from tests.support.drawing import NFET, PFET, Sketch


@pytest.fixture
def matches(monkeypatch):
    """The reading of each flat match that is made."""
    readings, match = [], budget.Budget.match

    def counted(self, task, reading):
        readings.append(reading)
        return match(self, task, reading)

    monkeypatch.setattr(budget.Budget, "match", counted)
    return readings


def nand_gates(count, pmos=PFET, seed=1):
    """A random network, and its netlist with this model on the PMOS."""
    rng, sketch, cards = np.random.default_rng(seed), Sketch(), []
    for k in range(2, count + 2):
        a, b = (f"n{each}" for each in rng.choice(k, 2, replace=False))
        for row in (f"n{k} {a} m{k}", f"m{k} {b} vss", f"n{k} {a} vdd", f"n{k} {b} vdd"):
            is_p = row.endswith("vdd")
            sketch.row(row, marks=["nwell"] if is_p else [])
            cards.append(f"X{len(cards)} {row} b {pmos if is_p else NFET} w=1 l=0.15")
    return sketch.wire("vdd vss n0 n1"), cards


@pytest.mark.parametrize("names", [("sensor", "trim"), ("coil", "spiral")])
@pytest.mark.parametrize("mistake", ["models", "wiring"])
def test_a_hopeless_netlist_gets_no_trial_of_its_wiring(run, matches, names, mistake):
    sketch, cards = nand_gates(30, NFET if mistake == "models" else PFET)
    if mistake == "wiring":
        cards = nand_gates(30, seed=2)[1]
    calls = [f"XA n3 n9 n20 n21 vss {names[0]}", f"XB n4 n5 n6 {names[1]}", "R1 n7 n8 1k"]
    annotate(run, sketch, cards + calls)
    # Another network of the same gates looks just as wrong labels do.
    assert [each.use_labels for each in matches] == [True, False][: 1 + (mistake == "wiring")]


def test_a_hopeless_netlist_is_told_which_devices_differ(run):
    said = annotate(run, *nand_gates(30, NFET))
    assert "nfet_01v8 with L = 0.15 µm has 120 µm in the netlist and 60 µm in the layout" in said
    assert "pfet_01v8 with L = 0.15 µm has 0 µm in the netlist and 60 µm in the layout" in said


def test_no_reading_repairs_a_wrong_width_so_none_is_tried(run, matches):
    sketch, cards = nand_gates(10)
    cards[5] = cards[5].replace("w=1", "w=2")
    said = annotate(run, sketch, [*cards, "XL n9 n11 coil"])
    assert "1 transistor found no gate" in said and len(matches) == 1


def test_a_coil_among_many_ways_to_join_its_pins_takes_one_trial(run, matches):
    sketch, cards = nand_gates(20)
    cards[8] = cards[8].replace("n4", "tap", 1)
    said = annotate(run, sketch, [*cards, "XL n9 n4 n12 tap vss balun"], code=0)
    assert "took 'balun' for a coil" in said and len(matches) == 2


def test_a_coil_is_found_beside_a_real_fault(run):
    sketch, cards = nand_gates(20)
    cards[8], cards[41] = cards[8].replace("n4", "tap", 1), cards[41].replace("w=1", "w=2")
    said = annotate(run, sketch, [*cards, "XL n4 tap coil"])
    assert "took 'coil' for a coil" in said and "1 transistor found no gate" in said


def test_no_trial_starts_once_the_budget_is_spent(run, matches, monkeypatch):
    monkeypatch.setattr(budget, "_LEAST_EFFORT", 0)
    monkeypatch.setattr(budget, "_EFFORT_PER_GATE", 0)
    Path("t.spice").write_text(tank_cards("XL p n coil"))
    said = run("annotate", tank().save("t.gds"), "t.spice", "--rules", "sky130", code=3).stderr
    assert len(matches) == 1 and "If 'coil' is a coil" in said
    assert "not every other way to read the netlist was tried" in said
