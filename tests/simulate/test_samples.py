"""What `sample` writes, in ngspice and in its folder."""

import re
from pathlib import Path

import numpy as np
import pytest

from tests.support import spice
from tests.support.drawing import DEMO45, INVERTER, Sketch, inverter

CARDS = Path(__file__).parents[2] / "testdata" / "demo45.lib"
NO_LAYOUT_EFFECTS = "stress: null, nonmonotonic: null, well_proximity: null, rounding: null"
QUIET = {"c1": 0, "c2": 0, "a_beta": 0, "a_dibl": 0, "process_vth": 0, "process_beta": 0}


def deck(variability, more=""):
    settings = ", ".join(f"{key}: {value}" for key, value in variability.items())
    device = f"{{{NO_LAYOUT_EFFECTS}, sige: null, variability: {{{settings}}}}}"
    Path("d.yaml").write_text(
        f"extends: demo45\ndevices: {{nmos: {device}, pmos: {device}}}\n{more}"
    )
    return "--rules", "d.yaml"


def transistors(l, count):
    """Like NMOS on nets of their own, so that a few samples give many draws."""
    sketch = Sketch(layers=DEMO45)
    for k in range(count):
        sketch.row(f"s{k} g{k} d{k}", w=1, l=l)
    cards = "".join(f"M{k} d{k} g{k} s{k} b demo45_nmos w=1u l={l}u\n" for k in range(count))
    Path("t.spice").write_text(f".subckt top b\n{cards}.ends\n")
    return sketch.save("t.gds"), "t.spice"


def currents(cards, gate_voltages):
    """At the deck's Vds of 0.5 V."""
    lines = [f".include {CARDS}", "vd d 0 0.5"]
    for k, (card, vg) in enumerate(zip(cards, gate_voltages, strict=True)):
        lines += [f"vg{k} g{k} 0 {vg}", f"m{k} d g{k} 0 0 demo45_nmos {card}"]
    return np.array(spice.operating_point(".", lines, [f"@m{k}[id]" for k in range(len(cards))]))


def bias_for(gm_id, l):
    """The gate voltage that gives this gm/Id."""
    vg = np.arange(0.25, 1, 0.01)
    slope = np.gradient(np.log(currents([f"w=1u l={l}u"] * len(vg), vg)), vg)
    return np.interp(-gm_id, -slope, vg)


def simulated_over_reported(run, l, rules, vg):
    """σId/Id of 600 drawn transistors in ngspice, over the report's."""
    inputs = *transistors(l, 20), "--rules", rules
    run("annotate", *inputs, "--report", "r.csv")
    reported = spice.table(Path("r.csv").read_text())[0]["sigma_id"]
    run("sample", *inputs, "--count", 30, "--seed", 1, "-o", "s")
    text = "".join(path.read_text() for path in Path("s").iterdir())
    cards = re.findall(r"demo45_nmos (.*)", text)
    drawn = currents(cards, [vg] * len(cards))
    print(f"\nsimulated over reported: {drawn.std() / drawn.mean() / reported:.3f}")
    return drawn.std() / drawn.mean() / reported


@pytest.mark.parametrize(
    ("l", "variability"),
    [
        (0.046, {}),
        (0.5, {}),
        (0.046, QUIET | {"a_beta": "6n"}),
        (0.5, QUIET | {"a_beta": "6n"}),
        (0.5, QUIET | {"a_dibl": "2n"}),
        (0.5, QUIET | {"a_n": "20n", "overdrive": -0.1, "gm_id": 26}),
    ],
    ids=["short", "long", "short beta", "long beta", "dibl", "slope"],
)
def test_samples_simulate_to_the_reported_sigma_id(run, ngspice, l, variability):
    _, rules = deck(variability | {"process_vth": 0, "process_beta": 0})
    ratio = simulated_over_reported(run, l, rules, bias_for(variability.get("gm_id", 10), l))
    assert ratio == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("alone", [{"a_beta": "6n"}, {"c1": "1e-18"}], ids=["beta", "vth"])
def test_a_deck_from_the_cards_holds_at_another_bias(run, ngspice, alone):
    cards = "--models", CARDS, "--vdd", 1.1, "--device", "nmos"
    run("fit", "variability", *cards, *deck({"gm_id": 5}), "-o", "cards.yaml")
    settings = ", ".join(f"{key}: {value}" for key, value in (QUIET | alone).items())
    Path("one.yaml").write_text(
        f"extends: cards.yaml\ndevices: {{nmos: {{variability: {{{settings}}}}}}}"
    )
    ratio = simulated_over_reported(run, 0.046, "one.yaml", bias_for(5, 0.046))
    assert ratio == pytest.approx(1, abs=0.1)


def test_a_deck_that_sets_another_bias_gets_none_of_the_inherited_table(run):
    rules = deck(QUIET | {"c1": "1e-18", "gm_id": 20})
    (row,) = spice.table(run("measure", transistors(0.25, 1)[0], *rules).stdout)
    assert row["sigma_id"] == pytest.approx(20 * 2e-3)


def test_sigma_id_takes_the_gm_id_of_one_fingers_width(run):
    sizes = [f"{{l: 0.15u, w: {w}u, gm_id: {gm}, mobility_gain: 1}}" for w, gm in ((1, 3), (2, 2))]
    deck(QUIET | {"c1": "3e-19", "gm_id": "null"})
    Path("e.yaml").write_text(
        f"extends: d.yaml\ndevices: {{nmos: {{on_state: {{sizes: [{', '.join(sizes)}]}}}}}}"
    )
    sketch = Sketch(layers=DEMO45)
    sketch.row("s g d g s", w=1, l=0.15)
    Path("t.spice").write_text(".subckt top s g d\nM1 d g s s demo45_nmos w=2u l=.15u nf=2\n.ends")
    run(
        "annotate",
        sketch.wire("s g d").save("t.gds"),
        "t.spice",
        "--rules=e.yaml",
        "--report=r.csv",
    )
    assert spice.table(Path("r.csv").read_text())[0]["sigma_id"] == pytest.approx(3e-3)


@pytest.mark.parametrize(("setting", "correlation"), [("null", 0), (-0.6, -0.6), (1, 1)])
def test_nmos_and_pmos_have_process_shifts_of_their_own(run, setting, correlation):
    sketch = Sketch(layers=DEMO45)
    sketch.row("a b c")
    sketch.row("d e f", marks=["nwell"])
    Path("t.spice").write_text(
        ".subckt top x\nMN a b c x demo45_nmos w=1u l=.15u\n"
        "MP d e f y demo45_pmos w=1u l=.15u\n.ends\n"
    )
    shifts = QUIET | {"process_vth": "12m", "process_beta": 0.02}
    rules = deck(shifts, f"variation: {{np_correlation: {setting}}}")
    run("sample", sketch.save("t.gds"), "t.spice", *rules, "--count=400", "--seed=3", "-o", "s")
    drawn = [spice.values(path.read_text()) for path in Path("s").iterdir()]
    for name, sign, sigma in (("delvto", -1, 0.012), ("mulu0", 1, 0.02)):
        n, p = np.array([[each[m][name] for m in ("mn", "mp")] for each in drawn]).T
        assert np.corrcoef(n, sign * p)[0, 1] == pytest.approx(correlation, abs=0.15)
        assert (n.std(), p.std()) == pytest.approx((sigma, sigma), rel=0.12)


def test_a_correlation_beyond_one_is_refused(run):
    rules = deck({}, "variation: {np_correlation: 40}")
    assert "from -1 to 1" in run("rules", "check", rules[1], code=2).stderr


@pytest.fixture
def sample(run):
    """An inverter on wrappers, of which only the NMOS varies and neither has stress."""
    Path("t.spice").write_text(INVERTER)
    Path("d.yaml").write_text(
        "extends: sky130\ndevices:\n  pfet_01v8: {stress: null, mismatch: null}\n"
        "  nfet_01v8: {stress: null, gm_id: 2, variability: {source: test, c1: 1e-17, a_beta: 9n}}"
    )
    layout = inverter().save("t.gds")
    return lambda *flags, netlist="t.spice": (
        run("sample", layout, netlist, "--rules", "d.yaml", "--seed", 1, "-o", "s", *flags).stderr
    )


def test_values_that_the_wrappers_drop_are_warned_of(sample):
    assert "drop delvto, mulu0 in silence" in sample("--count", 1)
    assert "drop" not in sample("--count", 1, "--patched-models")


def test_transistors_that_do_not_vary_are_named(sample):
    extra = "XLOST y y y y sky130_fd_pr__nfet_01v8 w=7 l=1\n.ends"
    Path("t.spice").write_text(INVERTER.replace(".ends", extra))
    said = sample("--count", 1, "--allow-unmatched")
    assert "no variability for pfet_01v8: XP\n" in said and "found for them: XLOST\n" in said


def test_only_our_own_older_samples_are_removed(sample):
    sample("--count", 5)
    Path("s/sample_0009.spice").write_text("* the user's own\n")
    said = sample("--count", 2, netlist="s/sample_0005.spice")
    assert sorted(path.name[10] for path in Path("s").iterdir()) == ["1", "2", "5", "9"]
    assert "removed 2 older samples" in said and "sample_0005.spice, sample_0009.spice" in said
