"""A layout drawn to the answer of `clearance` passes in `annotate`, and a tighter one fails."""

import json
from pathlib import Path

import pytest

from tests.support import libraries
from tests.support.drawing import Sketch
from tests.support.pdks import GF180, IHP, SKY130A

GRID = 0.005
DRAWING = {"sky130": (0.29, 0.29), "gf180mcu": (0.44, 0.52), "sg13g2": (0.34, 0.38)}
"""Each PDK's diffusion beyond an outer gate, and between two gates."""
CASES = {
    "stress": (SKY130A, "nfet_01v8", 0.5, 2, 8, "1m", []),
    "binned stress": (SKY130A, "pfet_01v8_lvt", 0.35, 0.55, 5, "2m", []),
    "stress and wells": (SKY130A, "nfet_01v8", 0.15, 2, 8, "1m", ["wells=10m"]),
    "wells outside": (GF180, "nfet_03v3", 0.28, 1, 4, "0.5m", ["wells=4m"]),
    "wells inside": (GF180, "pfet_06v0", 1, 4, 7, "1m", ["wells=8m"]),
    "mobility": (GF180, "pfet_03v3", 0.5, 2, 6, "0.2%", ["stress_mobility=-5%"]),
    "psp": (IHP, "sg13_lv_pmos", 0.13, 1, 10, "0.5m", ["wells=9m", "stress_vth=10m"]),
}


def ask(run, *flags, code=0):
    run("clearance", *flags, "-o", "c.json", code=code)
    return json.loads(Path("c.json").read_text())


def annotate_row(run, case, dummies, diffusion, well):
    """Draw a row with these ends, and return a check of `annotate`'s exit code on it."""
    pdk, device, l, w, fingers, limit, assumed = case
    sa, sd = DRAWING[pdk.deck]
    sa = diffusion if dummies is None else sa
    nets = [f"n{k} g{k}" for k in range(fingers)] + [f"n{fingers}"]
    nets = ["left off"] * (dummies or 0) + nets + ["off right"] * (dummies or 0)
    marks = [each for each in pdk.marks(device) if each != "nwell"]
    sketch = Sketch(layers=pdk.layers)
    centres = sketch.row(" ".join(nets), w=w, l=l, sa=sa, sb=sa, sd=sd, marks=marks)
    first, last = centres[dummies or 0] - l / 2, centres[-1 - (dummies or 0)] + l / 2
    left, right = first - (well or diffusion + 6), last + (well or diffusion + 6)
    beside = [(left - 3, left), (right, right + 3)]
    for x0, x1 in [(left, right)] if "nwell" in pdk.marks(device) else beside:
        sketch.box("nwell", x0, -7, x1, w + 7)
    sketch.wire(" ".join(f"g{k}" for k in range(fingers))).save("t.gds")
    call, words = pdk.call(device, w, l), " ".join(nets).split()
    lines = [
        f"X{words[k + 1]}_{k} {' '.join(words[k : k + 3])} b {call}"
        for k in range(0, len(words) - 1, 2)
    ]
    Path("t.spice").write_text("\n".join(["* row", ".subckt top", *lines, ".ends\n"]))
    quantity = "mobility" if "%" in limit else "dvth"
    Path("c.yaml").write_text(
        f"version: 1\ngroups: [{{instances: [Xg*], spread: {{{quantity}: {limit}}}}}]"
    )
    flags = ["--rules", pdk.deck, "--constraints=c.yaml", *(f"--assume={a}" for a in assumed)]
    return lambda code: run("annotate", "t.gds", "t.spice", "-j1", *flags, code=code)


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_the_answer_passes_and_a_step_tighter_fails(run, case):
    pdk, device, l, w, fingers, limit, assumed = case
    sizes = "--length", l, "--width", w, "--fingers", fingers, "--limit", limit
    found = ask(
        run, "--rules", pdk.deck, "--device", device, *sizes, *(f"--assume={a}" for a in assumed)
    )
    has_stress = pdk is SKY130A or any("stress" in each for each in assumed)
    assert len(found["answers"]) == (2 if has_stress else 1)
    for answer in found["answers"]:
        dummies, diffusion, well = (answer[key] for key in ("dummies", "diffusion", "well"))
        annotate_row(run, case, dummies, diffusion, well)(0)
        if well:
            annotate_row(run, case, dummies, diffusion, well - GRID)(1)
        if dummies is None:
            annotate_row(run, case, None, diffusion - GRID, well)(1)
        elif dummies:
            annotate_row(run, case, dummies - 1, diffusion, well)(1)


def test_a_long_row_follows_the_closed_forms(run):
    """The outer finger has one edge in reach, and an inner one has none."""
    row = "--rules=gf180mcu", "--device=nfet_03v3", "--length=1", "--width=2", "--limit=1m"
    [answer] = ask(run, *row, "--assume=wells=6m")["answers"]
    assert answer["well"] == 2  # 6 mV/(d·(d + 1))
    with_dummies, plain = ask(run, *row, "--assume=stress_vth=10m")["answers"]
    assert plain["diffusion"] == pytest.approx(10 * (0.44 + 0.14) / 2 - 0.5)
    assert with_dummies["dummies"] == 2  # 0.44 + 2 × 1.52 µm is the first beyond that.


def test_the_answer_does_not_rely_on_effects_that_cancel(run):
    """Stress lowers |Vth| of this PMOS near an edge, and the assumed wells raise it."""
    case = SKY130A, "pfet_01v8", 1, 2, 4, "2m", ["wells=30m"]
    flags = "--device=pfet_01v8", "--length=1", "--width=2", "--fingers=4", "--limit=2m"
    found = ask(run, "--rules=sky130", *flags, "--assume=wells=30m")
    assert any("effects cancel" in remark for remark in found["remarks"])
    plain = found["answers"][1]
    annotate_row(run, case, None, plain["diffusion"], plain["well"])(0)
    annotate_row(run, case, None, plain["diffusion"], 20)(0)
    annotate_row(run, case, None, plain["diffusion"] - GRID, 20)(1)


def test_the_coefficients_of_the_users_own_models_count(run):
    """Section ss has twice the KVTH0, and so needs twice the distance from the gate's middle."""
    Path("d.yaml").write_text(
        "extends: demo45\ndevices: {pmos: null, nmos: {nonmonotonic: null, rounding: null, "
        "variability: null}}"
    )
    flags = "--rules=d.yaml", "--device=nmos", "--length=0.1", "--width=1", "--limit=0.1m"
    typical, slow = (
        ask(run, *flags, "--models", libraries.small_pdk(), "--section", name)["answers"][1]
        for name in ("tt", "ss")
    )
    assert typical["diffusion"] + 0.05 == pytest.approx(1.8e-3 / 1.1 / 0.1e-3, abs=GRID)
    assert slow["diffusion"] + 0.05 == pytest.approx(3.6e-3 / 1.1 / 0.1e-3, abs=GRID)


def test_the_text_has_the_answer_and_a_table_around_it(run):
    flags = "--length=0.5", "--width=2", "--fingers=8", "--limit=1m"
    text = run("clearance", "--rules=sky130", "--device=sky130_fd_pr__nfet_01v8", *flags).stdout
    results = [line.split()[-1] for line in text.split("\n\n")[1].splitlines()[1:]]
    assert results == ["fails", "fails", "fails", "answer", "passes"]
    assert "\n  3 dummies\n" in text
    assert "cannot say how far a well edge must be" in " ".join(text.split())


def test_a_limit_that_nothing_holds_exits_1(run):
    flags = "--rules=sky130", "--device=pfet_01v8", "--length=1", "--width=2", "--limit=1u"
    assert ask(run, *flags, code=1)["answers"] == []


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("--rules=gf180mcu --device=nfet_03v3 --limit=1m", "as in --assume wells=4m"),
        ("--rules=gf180mcu --device=nfet_03v3 --limit=1% --assume=wells=4m", "stress_mobility"),
        ("--rules=sky130 --device=nfet_01v9 --limit=1m", "did you mean 'nfet_01v8'"),
        ("--rules=sky130 --device=rf_nfet_01v8 --limit=1m", "no effect applies"),
        ("--rules=sky130 --device=nfet_01v8 --limit=1", "in volts, such as 1m"),
        ("--rules=sky130 --device=nfet_01v8 --limit=1m --assume=pmos.wells=4m", "no PMOS"),
    ],
)
def test_a_question_without_an_answer_is_refused(run, flags, said):
    assert said in run("clearance", "--length=1", "--width=1", *flags.split(), code=2).stderr
