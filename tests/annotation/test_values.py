import math
from pathlib import Path

import numpy as np
import pytest

from tests.support import spice
from tests.support.drawing import DEMO45, INVERTER, NFET, Sketch, inverter


@pytest.fixture
def annotate(run):
    def go(sketch, cards, *flags, rules="sky130"):
        Path("in.spice").write_text(f".subckt top\n{cards}\n.ends\n")
        arguments = ["--rules", rules, *flags, "--report", "r.csv"]
        said = run(
            "annotate", sketch.wire().save("t.gds"), "in.spice", "-o", "out.spice", *arguments
        ).stderr
        run("annotate", "t.gds", "out.spice", "-o", "again.spice", *arguments)
        assert Path("again.spice").read_text() == Path("out.spice").read_text()
        return (
            spice.values(Path("out.spice").read_text()),
            spice.table(Path("r.csv").read_text()),
            said,
        )

    return go


def bsim_sum(card):
    nf, l = int(card.get("nf", 1)), card["l"]
    return np.mean(
        [
            1 / (card[end] + l / 2 + i * (card.get("sd", 0) + l))
            for i in range(nf)
            for end in ("sa", "sb")
        ]
    )


def fingers_mean(rows):
    return np.mean([1 / (row[end] + row["l"] / 2) for row in rows for end in ("sa", "sb")])


def test_a_plain_row_gets_its_true_distances(annotate):
    sketch = Sketch().box("nwell", -3, -1, -0.4, 3)
    sketch.row("s g d g s g d", sa=0.4, sb=0.9, sd=0.35)
    cards, rows, _ = annotate(sketch, f"X1 d g s s {NFET} w=3 l=0.15 nf=3 sa=0 sb=0 sd=0")
    assert [cards["x1"][name] for name in ("sa", "sb", "sd")] == [0.4, 0.9, 0.35]
    assert cards["x1"]["sca"] == pytest.approx(np.mean([row["sca"] for row in rows]), rel=1e-5)


@pytest.mark.parametrize("sizes", ["w=4 nf=4", "w=2 nf=2 m=2", "w=1 m=4", "w=4"])
@pytest.mark.parametrize("seed", range(4))
def test_bsims_own_sum_is_the_fingers_mean(annotate, seed, sizes):
    sketch = Sketch()
    for nets in ("s g d g s", "s g d h e k d g s"):
        sketch.row(
            nets,
            **dict(
                zip(
                    ("sa", "sb", "sd"),
                    np.random.default_rng([seed, len(nets)]).integers(3, 15, 3) / 10,
                    strict=True,
                )
            ),
        )
    cards, rows, _ = annotate(
        sketch,
        f"X1 d g s s {NFET} l=0.15 {sizes}\nX2 d h e s {NFET} w=1 l=0.15\nX3 d k e s {NFET} "
        "w=1 l=0.15",
    )
    assert bsim_sum(cards["x1"]) == pytest.approx(
        fingers_mean([r for r in rows if r["instance"] == "X1"]), rel=1e-5
    )
    assert cards["x1"].get("sd", 0) > 0 or "nf" not in sizes


def test_a_card_that_no_positive_values_describe_is_split(annotate):
    sketch = Sketch()
    for _ in range(6):
        sketch.row("s g d", l=2, sa=0.1, sb=0.1)
    cards, _, said = annotate(sketch, f"X1 d g s s {NFET} w=6 l=2 nf=6")
    assert "split 1 transistor into fingers" in said
    assert [(card["w"], card["nf"], card["sa"]) for card in cards.values()] == [(1, 1, 0.1)] * 6


def test_split_writes_one_card_per_finger_and_shares_out_the_junctions(annotate):
    sketch = Sketch()
    sketch.row("s g d g s g d g s")
    cards, _, _ = annotate(
        sketch,
        f"X1 d g s s {NFET} w=2 l=0.15 nf=2 m=2 mult=2 ad='W * 0.29' nrd=0.1",
        "--fingers",
        "split",
    )
    assert list(cards) == ["x1", "x1__f2", "x1__f3", "x1__f4"]
    assert [(card["sa"], card["sb"]) for card in cards.values()] == [(0.3, 1.65)] * 2 + [
        (0.75, 1.2)
    ] * 2
    assert {
        tuple(card[k] for k in ("w", "nf", "m", "mult", "ad", "nrd")) for card in cards.values()
    } == {(1, 1, 1, 1, 0.29, 0.2)}


def test_split_under_a_multiplied_call_keeps_the_total_width(annotate):
    sketch = Sketch()
    sketch.row("s g d g s", sb=1)
    cards, _, _ = annotate(
        sketch,
        f"X1 d g s u m=2\n.ends\n.subckt u d g s\nXN d g s s {NFET} w=1 l=0.15",
        "--fingers",
        "split",
    )
    assert [(card["w"], card["m"]) for card in cards.values()] == [(1, 0.5)] * 2


@pytest.mark.parametrize(
    ("flags", "sa", "names", "said"),
    [
        (
            [],
            0.4,
            {"mulu0"},
            "to get a patched copy to simulate with. The PDK's wrappers drop mulu0 in silence",
        ),
        (["--simulator", "xyce"], 0.4e-6, set(), None),
        (["--simulator", "hspice"], 0.4, set(), None),
        (["--patched-models"], 0.4, {"mulu0"}, None),
        (
            ["--apply", "folded", "--patched-models"],
            0,
            {"delvto", "mulu0"},
            "folding cannot carry kvsat",
        ),
        (
            ["--apply", "folded", "--simulator", "xyce"],
            0,
            {"delvto"},
            "Xyce's BSIM4 has no mobility factor",
        ),
    ],
)
def test_simulator_profiles(run, flags, sa, names, said):
    Path("in.spice").write_text(INVERTER.replace("w=1", "w=1 sa=0.265"))
    result = run("annotate", inverter().save("t.gds"), "in.spice", "--rules", "sky130", *flags)
    card = spice.values(result.stdout)["xn"]
    assert card["sa"] == pytest.approx(sa) and card.keys() & {"delvto", "mulu0", "mulid0"} == names
    assert said in result.stderr if said else "warning" not in result.stderr
    assert result.stderr.count("models patch") <= 1 and "not evaluated" in result.stderr


@pytest.mark.parametrize(
    ("family", "sign", "factor"), [("bsim4", -1, "mulu0"), ("psp", 1, "factuo")]
)
def test_delvto_follows_the_model_familys_sign(run, family, sign, factor):
    Path("d.yaml").write_text(f"extends: sky130\nsimulation: {{family: {family}, stress: folded}}")
    Path("in.spice").write_text(INVERTER)
    card = spice.values(
        run(
            "annotate",
            inverter().save("t.gds"),
            "in.spice",
            "--rules",
            "d.yaml",
            "--report",
            "r.csv",
        ).stdout
    )["xp"]
    row = spice.table(Path("r.csv").read_text())[1]
    # The deck's positive KVTH0 lowers a PMOS's |Vth| in BSIM4, and raises it in PSP.
    assert sign * row["dvth"] > 0.05 and (card["delvto"], card[factor]) == pytest.approx(
        (sign * row["dvth"], row["mobility"]), abs=1e-6
    )


def l_shaped(wider):
    """A diffusion that widens 10 nm from the gate, on its left (s) or right (d)."""
    sketch = Sketch(layers=DEMO45)
    sketch.row("s g d", w=0.2, l=0.046)
    return sketch.box("diff", *((0, 0.2, 0.29, 0.4) if wider == "s" else (0.356, 0.2, 0.646, 0.4)))


CARD = "M1 d g s b demo45_nmos w=0.2u l=46n"


@pytest.fixture
def rounding_only(run):
    Path("d.yaml").write_text(
        "extends: demo45\ndevices: {nmos: {stress: null, nonmonotonic: null}}"
    )
    return "d.yaml"


def test_a_wider_source_raises_vth_and_a_wider_drain_lowers_it(annotate, rounding_only):
    (source, rows, _), (drain, _, _) = (
        annotate(l_shaped(side), CARD, rules=rounding_only) for side in "sd"
    )
    assert source["m1"]["delvto"] > 0.001 and drain["m1"]["delvto"] < -0.001
    assert source["m1"]["mulu0"] > 1 and 0.2 < rows[0]["w_eq"] < 0.22


def test_the_side_on_a_supply_is_the_source(annotate, rounding_only):
    sketch = l_shaped("s")
    sketch.row("d x y", w=0.5, l=0.1)
    sketch.row("y x z", w=0.7, l=0.1)
    others = "\nM2 q x y b demo45_nmos w=0.5u l=0.1u\nM3 y x z b demo45_nmos w=0.7u l=0.1u"
    shifts = [
        annotate(sketch, f"M1 {net} g q b demo45_nmos w=0.2u l=46n{others}", rules=rounding_only)[
            0
        ]["m1"]["delvto"]
        for net in ("vss", "n")
    ]
    assert shifts[0] > 0 > shifts[1]


def test_contour_layers_take_the_place_of_radii(annotate, rounding_only):
    sketch = (
        l_shaped("s")
        .box("printed diff", 0, 0.01, 0.646, 0.19)
        .box("printed poly", 0.302, -0.4, 0.344, 0.4)
    )
    row = annotate(sketch, CARD, rules=rounding_only)[1][0]
    assert (row["w_eq"], row["l_delay"], row["l_leakage"]) == pytest.approx(
        (0.18, 0.042, 0.042), rel=0.01
    )


def test_estimate(run):
    Path("in.spice").write_text(
        f".subckt top d g s\nX1 d g s s {NFET} w=6 l=0.15 nf=3 m=2\n.ends\n"
    )
    run("estimate", "in.spice", "--rules", "sky130", "--sc", "0.5", "-o", "out.spice")
    card = spice.values(Path("out.spice").read_text())["x1"]
    scb = (0.06 * math.exp(-5) - 0.26 * math.exp(-25)) / 2
    assert [card[k] for k in ("sa", "sb", "sd", "sca", "scb")] == pytest.approx(
        [0.29] * 3 + [(1 / 0.5 - 1 / 2.5) / 2, scb], rel=1e-5
    )
    assert (
        run("estimate", "out.spice", "--rules", "sky130", "--sc", "0.5u").stdout
        == Path("out.spice").read_text()
    )


def test_the_spread_of_samples_is_the_reported_sigma(run, example):
    inputs = example / "amp.gds", example / "amp.spice", "--rules", "demo45"
    nominal = spice.values(run("annotate", *inputs, "--report", "r.csv").stdout, "amp")
    sigma = {
        row["instance"].lower(): row["sigma_vth"] for row in spice.table(Path("r.csv").read_text())
    }
    run("sample", *inputs, "--count", 600, "--seed", 7, "-o", "many")
    drawn = [
        spice.values(path.read_text(), "amp", "many") for path in sorted(Path("many").iterdir())
    ]
    shift = {
        name: np.array([each[name]["delvto"] for each in drawn]) - nominal[name]["delvto"]
        for name in sigma
    }
    for a, b in (("minp", "minn"), ("xload/mref", "xload/mout"), ("mtail", "mbias")):
        assert (shift[a] - shift[b]).std() == pytest.approx(
            math.hypot(sigma[a], sigma[b]), rel=0.08
        )
        assert shift[a].std() == pytest.approx(math.hypot(sigma[a], 0.012), rel=0.08)
    run("sample", *inputs, "--count", 2, "--seed", 7, "-o", "few")
    assert Path("few/sample_0002.spice").read_text() == Path("many/sample_0002.spice").read_text()


def test_a_gate_outside_the_models_range_is_an_error_only_on_a_card(run):
    """KU0·inv is below −1 where poly overlaps the end of a diffusion by 20 nm."""
    sketch = inverter().box("diff", 9, 0, 10, 1).box("poly", 9.98, -0.2, 10.3, 1.2)
    Path("t.spice").write_text(INVERTER)
    arguments = "annotate", sketch.save("t.gds"), "t.spice", "--rules", "sky130"
    reports = [f"--report=r.{kind}" for kind in ("csv", "html", "json", "lyrdb")]
    assert "no value for 1 gate, as at (9.99, 0.5)" in run(*arguments, *reports).stderr
    assert [row["dvth"] == "" for row in spice.table(Path("r.csv").read_text())] == [
        False,
        False,
        True,
    ]
    Path("t.spice").write_text(INVERTER.replace(".ends", f"XS s g s vss {NFET} w=1 l=0.02\n.ends"))
    assert "not positive at L = 0.02 µm" in run(*arguments, code=2).stderr
