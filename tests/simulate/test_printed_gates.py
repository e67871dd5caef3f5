"""The equivalent card, the slices and the report describe one device in ngspice."""

import re
from pathlib import Path

import numpy as np
import pytest

from ldeannotate.deck.load import load_deck
from studies import design_rules
from studies.common import DEMO45_CARDS, ldeannotate, simulate
from tests.support import spice
from tests.support.drawing import DEMO45, Sketch

ALONE = "{stress: null, nonmonotonic: null, well_proximity: null, sige: null}"
WEIGHTS = "{slant_on: 1.2, slant_off: 0.5, source_weight: 0.25, charge: 3n, edge: 20n, kb: 1.5e6}"
# W, L, the gap from the gate to each step of the diffusion, and the steps: s or d, above or below.
SHAPES = [
    (0.12, 0.046, 0.01, "s+"), (0.12, 0.046, 0.0, "d+"), (0.12, 0.046, 0.01, "s+ s-"),
    (0.12, 0.046, 0.01, "d+ d-"), (0.12, 0.046, 0.015, "s+ s- d+ d-"), (0.7, 0.06, 0.02, "s+ d-"),
    (0.2, 0.18, 0.01, "s+"), (0.3, 0.046, 1, "neck"), (0.12, 0.046, 0.058, "s+"),
]  # fmt: skip


def draw(shapes, kind="nmos"):
    """The layout and the netlist, as arguments."""
    sketch, cards = Sketch(layers=DEMO45), []
    for k, (w, l, gap, steps) in enumerate(shapes):
        (x,) = sketch.row(f"s{k} g{k} d{k}", w=w, l=l, marks=["nwell"] * (kind == "pmos"))
        left, right = x - l / 2, x + l / 2
        if steps == "neck":
            side = (right, 0.1), (right - 0.008, 0.13), (right, 0.16), (right, w + 0.2)
            sketch.polygon("printed poly", (left, -0.4), (right, -0.4), *side, (left, w + 0.2))
        for side, edge in steps.replace("neck", "").split():
            span = (left - 0.3, left - gap) if side == "s" else (right + gap, right + 0.3)
            y = (w, w + 0.15) if edge == "+" else (-0.15, 0)
            sketch.box("diff", span[0], y[0], span[1], y[1])
        cards.append(f"M{k} d{k} g{k} s{k} b{k} demo45_{kind} w={w}u l={l}u\n")
    nets = " ".join(f"{net}{k}" for k in range(len(shapes)) for net in "sgd")
    Path("t.spice").write_text(f".subckt top {nets}\n{''.join(cards)}.ends\n")
    return sketch.wire(nets).save("t.gds"), "t.spice"


def currents(netlist, count, kind="nmos", vg=1.1):
    """Rows Ion and Ioff of the cards whose drains are d0, d1 and on, less native effects."""
    netlist = re.sub(r" (s[abd]|sc[abc])=\S+", "", netlist)
    vdd, vg = (1.1, vg) if kind == "nmos" else (-1.1, -vg)
    cards = re.findall(r"(?m)^(M\S+ d\d+) g\d+ s\d+ b\d+ (.*)", netlist.replace("\n+", " "))
    lines = [f'.include "{DEMO45_CARDS}"', "vg g 0 0", *(f"{a} g 0 0 {b}" for a, b in cards)]
    lines += (f"v{k} d{k} 0 {vdd}" for k in range(count))
    names = [f"i(v{k})[{point}]" for point in (1, 0) for k in range(count)]
    return np.reshape(simulate(lines, [f"dc vg 0 {vg} {vg}"], names), (2, count))


@pytest.fixture(scope="module")
def decks(ngspice, tmp_path_factory):
    folder = tmp_path_factory.mktemp("decks")
    (folder / "shipped.yaml").write_text(
        f"extends: demo45\ndevices: {{nmos: {ALONE}, pmos: {ALONE}}}"
    )
    for base, name in ((folder / "shipped.yaml", "cards"), ("demo45", "every")):
        cards = "--models", DEMO45_CARDS, "--vdd", 1.1, *("--device", "nmos") * (name == "every")
        ldeannotate("fit", "rounding", *cards, "--rules", base, "-o", folder / f"{name}.yaml")
    (folder / "weights.yaml").write_text(
        f"extends: cards.yaml\ndevices: {{nmos: {{rounding: {WEIGHTS}}}}}"
    )
    return folder


@pytest.mark.parametrize(
    ("deck", "kind"),
    [
        ("cards", "nmos"),
        ("cards", "pmos"),
        ("weights", "nmos"),
        ("every", "nmos"),
        ("shipped", "nmos"),
        ("shipped", "pmos"),
    ],
)
def test_card_slices_and_report_agree_within_2_percent(run, decks, deck, kind):
    inputs = *draw(SHAPES, kind), "--rules", decks / f"{deck}.yaml"
    card = currents(run("annotate", *inputs, "--report", "r.csv").stdout, len(SHAPES), kind)
    slices = currents(run("annotate", *inputs, "--rounding", "slices").stdout, len(SHAPES), kind)
    print(f"\nworst Ion and Ioff: {np.abs(card / slices - 1).max(axis=1)}")
    assert card == pytest.approx(slices, rel=0.02, abs=0)
    if deck == "every":  # The report's sizes are of rounding alone.
        return
    for which, length in enumerate(("l_delay", "l_leakage")):
        reported = "".join(
            f"M{k} d{k} g0 s0 b0 demo45_{kind} w={r['w']}u l={r[length]}u m={r['w_eq'] / r['w']}\n"
            for k, r in enumerate(spice.table(Path("r.csv").read_text()))
        )
        found = currents(reported, len(SHAPES), kind)[which]
        print(f"worst by {length}: {np.abs(found / slices[which] - 1).max():.4f}")
        assert found == pytest.approx(slices[which], rel=0.02, abs=0)
    change = slices / currents(Path("t.spice").read_text(), len(SHAPES), kind)
    assert change[0, 4] > 1.1 and change[:, -1] == pytest.approx(1, abs=0.002)


def test_a_neck_draws_the_currents_of_its_strips(run, decks):
    """The strips are cut here, 2 nm wide, and each is a transistor in ngspice."""
    inputs = *draw([SHAPES[7]]), "--rules", decks / "cards.yaml"
    lengths = np.interp(np.arange(1, 300, 2), (100, 130, 160), (46, 38, 46))
    strips = "".join(
        f"M{k} d0 g0 s0 b0 demo45_nmos w=0.3u l={l}n m={1 / 150}\n" for k, l in enumerate(lengths)
    )
    drawn = currents(Path("t.spice").read_text(), 1)
    change = currents(run("annotate", *inputs).stdout, 1) / drawn - 1
    assert change == pytest.approx(currents(strips, 1) / drawn - 1, rel=0.05)


def test_a_channel_that_no_card_can_stand_for_is_written_as_slices(run, decks):
    inputs = draw([(0.12, 0.046, 1, "")])
    Path("d.yaml").write_text(f"extends: {decks}/cards.yaml\nprinting: {{diffusion_bias: 90n}}")
    result = run("annotate", *inputs, "--rules", "d.yaml")
    assert "wrote 1 transistor as slices" in result.stderr
    change = currents(result.stdout, 1) / currents(Path("t.spice").read_text(), 1)
    assert change == pytest.approx(210 / 120, rel=0.005)


def test_slices_of_almost_no_flare_are_the_drawn_card_near_threshold_too(run, decks):
    """The deck's edges leak far more than its middle, which the card holds already."""
    strong = "{nmos: {rounding: {edge: 20n, kb: 7e6}}}"
    Path("d.yaml").write_text(f"extends: {decks}/cards.yaml\ndevices: {strong}")
    sliced = run("annotate", *draw(SHAPES[-1:]), "--rules=d.yaml", "--rounding=slices").stdout
    drawn = Path("t.spice").read_text()
    assert "ldeannotate was" in sliced
    assert currents(sliced, 1, vg=0.45) == pytest.approx(currents(drawn, 1, vg=0.45), rel=0.02)


@pytest.mark.parametrize("passed", ["", " m=m"])
def test_slices_are_refused_on_a_wrapper_that_ignores_m(run, ngspice, passed):
    wrapper = f".subckt demo45_nmos d g s b w=1u l=1u m=1\nm0 d g s b core w=w l=l{passed}\n.ends"
    Path("m.lib").write_text(DEMO45_CARDS.read_text().replace("demo45_nmos", "core") + wrapper)
    flags = "--models=m.lib", "--device=nmos", "--width=0.12", "--rules=demo45"
    run("fit", "rounding", *flags, "-o", "d.yaml")
    inputs = *draw(SHAPES[:1]), "--rounding=slices"
    Path("t.spice").write_text(Path("t.spice").read_text().replace("M0", "X0"))
    said = run("annotate", *inputs, "--rules=d.yaml", code=0 if passed else 2).stderr
    assert ("ignores m" in said) != bool(passed) and "count through m" not in said
    assert "count through m" in run("annotate", *inputs, "--rules=demo45").stderr


def test_the_shipped_currents_are_the_cards(ngspice):
    for kind, device in load_deck("demo45").deck.devices.items():
        model = device.rounding
        cards = "".join(
            f"M{k} d{k} g0 s0 b0 demo45_{kind} w=0.25u l={l}\n" for k, l in enumerate(model.lengths)
        )
        found = np.abs(currents(cards, len(model.lengths), kind)) / 0.25e-6
        assert found == pytest.approx(np.array([model.ion, model.ioff]), rel=0.002)


def test_hspice_gets_the_same_card(run):
    """Its mulid0 would scale Ion and Ioff alike, and so need another shift than is reported."""
    Path("d.yaml").write_text(f"extends: demo45\ndevices: {{nmos: {ALONE}}}")
    inputs = *draw(SHAPES[:1]), "--rules", "d.yaml", "--simulator"
    ours, theirs = (spice.values(run("annotate", *inputs, s).stdout) for s in ("ngspice", "hspice"))
    assert ours == theirs and ours["m0"]["mulu0"] > 1.02


def test_xyce_is_told_to_take_slices(run):
    inputs = *draw(SHAPES[:1]), "--rules=demo45", "--simulator=xyce"
    assert "give --rounding slices" in run("annotate", *inputs).stderr
    assert "give --rounding slices" not in run("annotate", *inputs, "--rounding=slices").stderr


def test_slices_are_annotated_again_to_the_same_bytes(run):
    layout, netlist = draw(SHAPES[:3])
    flags = "--rules", "demo45", "--rounding", "slices"
    run("annotate", layout, netlist, *flags, "-o", "once.spice")
    assert run("annotate", layout, "once.spice", *flags).stdout == Path("once.spice").read_text()


def test_the_design_rule_study_ends_as_the_papers_does(ngspice, tmp_path):
    """Its tighter rule saves 5% of the area and moves delay and leakage by 1% or so."""
    found = design_rules.study(tmp_path)
    for name in design_rules.CARDS:
        for corner in design_rules.CORNERS:
            delay, leakage, area = found[name, 35, corner] / found[name, 50, corner]
            assert (delay, leakage) == pytest.approx((1, 1), abs=0.02) and delay < 1
            assert area == pytest.approx(0.95, abs=0.005)
        delay, leakage, _ = found[name, 50, "defocus"] / found[name, 50, "nominal"]
        assert delay > 1.01 and leakage < 0.99
