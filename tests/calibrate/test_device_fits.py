"""`fit rounding`, `fit variability` and `fit sige` on tables that are noisy, faulty or empty."""

import re
from itertools import product
from pathlib import Path

import numpy as np
import pytest

from ldeannotate.deck.load import load_deck
from studies import chan_gupta as paper
from studies import ye
from studies.common import DEMO45_CARDS
from tests.support import spice
from tests.support.drawing import DEMO45, Sketch


@pytest.fixture
def fit(run):
    """The fitted device, and what the command said."""

    def invoke(effect, header, rows, *flags, rules="demo45", name="nmos"):
        lines = (",".join(map(str, (name, *row))) for row in rows)
        Path("t.csv").write_text("\n".join([header, *lines]))
        said = run("fit", effect, "t.csv", "--rules", rules, "-o", "d.yaml", *flags).stderr
        return load_deck("d.yaml").deck.devices[name], said

    return invoke


ROUNDING_ROWS = [*paper.NMOS_RECTANGLES, *paper.TABLE_II]


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    deck = paper.calibrated(tmp_path_factory.mktemp("sound"), paper.NMOS, range(10))
    return load_deck(deck).deck.devices["nmos"].rounding


@pytest.mark.parametrize(
    ("factors", "reason"),
    [((0, 0), "lacks Ion"), ((1e-3, 1e-3), "its Ion is"), ((1, 2e3), "close to its Ion"),
     ((1.3, 1), "its Ion is 1.3"), ((1, 3), "its Ioff is")],
)  # fmt: skip
def test_a_faulty_rounding_row_is_named_and_changes_nothing(fit, sound, factors, reason):
    *geometry, ion, ioff = ROUNDING_ROWS[5]
    faulty = (*geometry, ion * factors[0], ioff * factors[1])
    device, said = fit("rounding", paper.HEADER, [*ROUNDING_ROWS, faulty], "--overlap=20n")
    assert re.search(f"t.csv:16: line 16 is left out: .*{reason}", said)
    assert said.count("warning") == 1
    assert vars(device.rounding) | {"source": sound.source} == vars(sound)


def test_flares_that_change_nothing_give_no_rounding(fit):
    rng, (*_, ion, ioff) = np.random.default_rng(0), paper.NMOS_RECTANGLES[0]
    rows = [(*row[:6], *rng.normal((ion, ioff), 0.3)) for row in paper.TABLE_IV]
    device, said = fit("rounding", paper.HEADER, [*paper.NMOS_RECTANGLES, *rows])
    assert device.rounding is None and "left out rounding" in said


def test_a_strong_narrow_width_effect_is_not_shrunk(fit):
    """Each edge leaks as much again as 40 nm of the middle."""
    rows = [(45, 45, w, 0, 0, 0, w, 0.5 * (w + 80)) for w in (120, 200, 400, 1000)]
    said = fit("rounding", paper.HEADER, rows)[1]
    assert float(re.search(r"rectangles: .* Ioff (\S+)%", said)[1]) < 2


def test_a_rounding_fit_that_can_have_no_effect_says_so(fit):
    flags = "--gm-id", 2, "--mobility-gain", 0.5
    said = fit(
        "rounding", paper.HEADER, ROUNDING_ROWS[:5], *flags, rules="sky130", name="nfet_01v8"
    )[1]
    assert "no effect until the deck says how gates print" in said


def spreads(wc=50, sigma_l=3, rough=9e-4):
    sizes = product((0.03, 0.04, 0.06, 0.1, 0.5), (0.1, 0.5))
    return [
        (l, w, f"{wc}n", f"{sigma_l}n", np.sqrt((2e-6 / l + rough * np.exp(-l / 0.02)) / w))
        for l, w in sizes
    ]


SPREADS = "device,l,w,wc,sigma_l,sigma_vth"


def test_the_deck_gives_back_the_spreads_at_the_tables_roughness(fit, tmp_path):
    rows = spreads()
    model = fit("variability", SPREADS, rows)[0].variability
    assert (model.wc / 50e-9, model.sigma_l / 3e-9, model.decay / 20e-9) == pytest.approx((1,) * 3)
    found = ye.reported_sigmas(tmp_path, "d.yaml", [(w * 1e-6, l * 1e-6) for l, w, *_ in rows])
    assert found == pytest.approx([row[-1] for row in rows], rel=1e-3)


def test_among_several_roughnesses_the_written_one_is_named(fit):
    rows = spreads() + spreads(20, 1, 9e-4 * 20 / 450)
    assert "wc = 50 nm and sigma_l = 3 nm" in fit("variability", SPREADS, rows)[1]


@pytest.mark.parametrize("factor", [0, 0.2, 4])
def test_an_outlier_spread_is_named_and_left_out(fit, factor):
    rows = spreads()
    rows[4] = (*rows[4][:-1], rows[4][-1] * factor)
    device, said = fit("variability", SPREADS, rows)
    assert "line 6 is left out" in said and said.count("left out") == 1
    assert device.variability.c1 / 2e-18 == pytest.approx(1, rel=1e-3)


def test_scatter_about_pelgroms_law_invents_no_roughness(fit):
    for seed in range(5):
        noise = np.random.default_rng(seed).normal(1, 0.04, 10)
        rows = [(*row[:-1], row[-1] * k) for row, k in zip(spreads(rough=0), noise, strict=True)]
        model = fit("variability", SPREADS, rows)[0].variability
        assert model.c2 == 0 and model.c1 / 2e-18 == pytest.approx(1, rel=0.1)


def test_beta_mismatch_is_fitted_without_its_outlier(fit):
    rows = [(*row, 0.01 / np.sqrt(row[0] * row[1])) for row in spreads()]
    rows[2] = (*rows[2][:-1], 5)
    device, said = fit("variability", SPREADS + ",sigma_beta", rows)
    assert device.variability.a_beta / 1e-8 == pytest.approx(1) and "line 4" in said


def test_a_gate_shorter_than_any_in_the_fit_is_warned_of(run, fit):
    fit("variability", SPREADS, spreads()[4:])
    sketch = Sketch(layers=DEMO45)
    sketch.row("s g d", l=0.046)
    assert (
        "shorter than the 0.06 µm" in run("measure", sketch.save("t.gds"), "--rules=d.yaml").stderr
    )


def relaxing(noise, size=1.0, seed=0):
    """A shear-lag strain profile, which is not the fitted form. Rows L, W, SA, SB, Vth and Idsat.

    Full relaxation adds 70 mV and takes a fifth off the current.
    """
    rng, rows = np.random.default_rng(seed), []
    equal = [(x, x) for x in (0.08, 0.12, 0.17, 0.25, 0.4, 0.72, 1.5)]
    for l, (sa, sb) in product((0.05, 0.15), [*equal, (0.1, 0.72), (1.5, 0.2), (0.3, 0.08)]):
        dvth, change = size * relaxed(l, sa, sb) * np.array([0.07, -0.2])
        vth, idsat = rng.normal((-0.4 - dvth, 1 + change), (noise, 2 * noise))
        rows.append((l, 1, sa, sb, vth, -4e-4 * idsat))
    return rows


def relaxed(l, sa, sb):
    return np.cosh((sa - sb) / 2 / 0.15) / np.cosh((sa + sb + l) / 2 / 0.15)


@pytest.fixture
def fit_sige(fit):
    Path("base.yaml").write_text(
        "extends: demo45\ndevices: {pmos: {stress: null, nonmonotonic: null, well_proximity: null}}"
    )
    header = "device,l,w,sa,sb,vth,idsat"
    return lambda rows, *flags: fit("sige", header, rows, *flags, rules="base.yaml", name="pmos")


def test_fitted_sige_simulates_the_truth_on_unseen_layouts(run, ngspice, fit_sige):
    """Within the 4.7 mV and 0.7% that is asked of every fit to Vth and Idsat."""
    fit_sige(relaxing(3e-4), "--models", DEMO45_CARDS, "--vdd", 1.1)
    Path("own.yaml").write_text("extends: d.yaml\nprinting: {diffusion_radius: 0}")
    layouts = [(0.72, 0.72), (0.1, 0.1), (0.15, 0.5), (0.3, 0.3)]
    sketch, cards = Sketch(layers=DEMO45), ""
    for k, (sa, sb) in enumerate(layouts):
        sketch.row(f"s{k} g{k} d{k}", l=0.1, sa=sa, sb=sb, marks=["nwell"], well=3.5)
        cards += f"M{k} d{k} g{k} s{k} b{k} demo45_pmos w=1u l=0.1u\n"
    nets = " ".join(f"d{k}" for k in range(4))
    Path("t.spice").write_text(f".subckt top {nets}\n{cards}.ends\n")
    written = run("annotate", sketch.wire(nets).save("t.gds"), "t.spice", "--rules=own.yaml").stdout
    lines = [f".include {DEMO45_CARDS}", "vd d 0 -1.1"]
    lines += re.findall(r"(?m)^M\d .*", re.sub(r"d\d g\d s\d b\d", "d d 0 0", written))
    vectors = [f"@m{k}[{name}]" for name in ("vth", "id") for k in range(4)]
    vth, idsat = np.reshape(spice.operating_point(".", lines, vectors), (2, 4))
    share = np.array([relaxed(0.1, *sides) for sides in layouts])
    assert np.abs(vth - vth[0] - 0.07 * (share - share[0])).mean() < 4.7e-3
    assert np.abs(idsat / idsat[0] - (1 - 0.2 * share) / (1 - 0.2 * share[0])).mean() < 0.007


def test_an_outlier_sige_row_is_named_and_left_out(fit_sige):
    rows = relaxing(3e-4)
    sound, said = fit_sige(rows)
    assert "left out" not in said
    device, said = fit_sige([*rows, (*rows[3][:4], rows[3][4] - 0.1, rows[3][5])])
    assert "line 22 is left out" in said and vars(device.sige) == vars(sound.sige)


def test_a_dead_reference_still_marks_the_zero_of_sige(fit, fit_sige):
    rows = [(*row, "sa") for row in relaxing(3e-4)]
    rows[3] = (*rows[3][:4], "", "", "reference")
    header = "device,l,w,sa,sb,vth,idsat,sweep"
    device, _ = fit("sige", header, rows, rules="base.yaml", name="pmos")
    assert (device.sige.saref, device.sige.sbref) == pytest.approx((0.25e-6, 0.25e-6))


def test_noise_gives_no_sige_effect(fit_sige):
    for seed in range(3):
        device, said = fit_sige(relaxing(2e-3, size=0, seed=seed))
        assert device.sige is None and "left out the SiGe effect" in said


def test_sige_is_clamped_outside_its_sweep(run, fit_sige):
    fit_sige([row for row in relaxing(3e-4) if min(row[2:4]) >= 0.17])
    sketch = Sketch(layers=DEMO45)
    for x in (0.1, 0.17):
        sketch.row("s g d", sa=x, sb=x, marks=["nwell"])
    result = run("measure", sketch.save("t.gds"), "--rules", "d.yaml")
    short, shortest_swept = spice.table(result.stdout)
    assert short["dvth_sige"] == shortest_swept["dvth_sige"] > 0
    assert "outside the swept range of the SiGe model" in result.stderr


def test_each_fit_draws_its_report(fit, fit_sige):
    flags = "--report", "fit.html"
    for make in (
        lambda: fit("rounding", paper.HEADER, ROUNDING_ROWS[:7], *flags),
        lambda: fit("variability", SPREADS, spreads(), *flags),
        lambda: fit_sige(relaxing(3e-4), *flags),
    ):
        assert re.search(r"held out \d.*no fit \d", make()[1])
        assert Path("fit.html").read_text().count("<img") >= 3
        Path("fit.html").unlink()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["rounding"], "give TABLE, --models or both"),
        (["rounding", "--models", DEMO45_CARDS], "give --vdd"),
        (["rounding", "--models", DEMO45_CARDS, "--vdd=1", "--ngspice=none"], "cannot find 'none'"),
        (["variability", "--models", DEMO45_CARDS, "--vdd=1"], "give --sigma-l and --wc"),
        (["variability", "t.csv", "--vdd=1"], "--vdd needs a model library"),
    ],
)
def test_bad_usage_writes_nothing(run, ngspice, arguments, message):
    Path("t.csv").write_text("device,l,w,sigma_vth\nnmos,1,1,2m\n")
    Path("base.yaml").write_text(
        "extends: demo45\ndevices: {nmos: {vdd: null, variability: {sigma_l: 0}}, pmos: null}"
    )
    said = run("fit", *arguments, "--rules", "base.yaml", "-o", "d.yaml", code=2).stderr
    assert message in said and not Path("d.yaml").exists()


def test_a_device_of_one_size_does_not_stop_a_whole_library(run, ngspice):
    one_size = "demo45_pmos.0 pmos lmin=0.495u lmax=0.505u wmin=0.995u wmax=1.005u"
    Path("m.lib").write_text(DEMO45_CARDS.read_text().replace("demo45_pmos pmos", one_size))
    flags = "--models=m.lib", "--vdd=1.1", "--width=0.3", "--rules=demo45", "-o", "d.yaml"
    assert "pmos hold one length only" in run("fit", "rounding", *flags).stderr
    sizes = load_deck("d.yaml").deck.devices["nmos"].rounding.simulated.sizes
    assert {size.w for size in sizes} == {0.3e-6}
    run("fit", "rounding", *flags, "--device=pmos", code=2)


def fitted_to(run, cards, effect, *flags):
    Path("m.lib").write_text(cards)
    run("fit", effect, "--models=m.lib", "--device=nmos", "--rules=demo45", "-o", "d.yaml", *flags)
    return getattr(load_deck("d.yaml").deck.devices["nmos"], effect)


def wrapped(inside, cards):
    head = ".subckt demo45_nmos d g s b w=1u l=1u\nm0 d g s b core w=w l=l"
    return f"* cards\n{head}\n{inside}\n{cards.replace('demo45_nmos', 'core')}.ends\n"


def test_a_channel_that_leaks_far_less_than_its_drain_is_still_tabulated(run, ngspice):
    """The resistor leaks 1 nA, and the channels a billionth of that or so."""
    cards = DEMO45_CARDS.read_text().replace("vth0=0.45", "vth0=0.8")
    table = fitted_to(run, wrapped("r0 d b 1.1g", cards), "rounding", "--width=0.25").simulated
    lines = [cards, "vd d 0 1.1"]
    lines += (f"m{k} d 0 0 0 demo45_nmos w={s.w} l={s.l}" for k, s in enumerate(table.sizes))
    channels = spice.operating_point(".", lines, [f"@m{k}[id]" for k in range(len(table.sizes))])
    found = [size.ioff[table.shifts.index(0)] * size.w for size in table.sizes]
    assert found == pytest.approx(channels, rel=0.02, abs=0)


def test_an_oxide_with_a_mismatch_term_gives_the_dopants_share(run, ngspice):
    """(q/Cox)·√(N·W_dep/3) is 0.985 mV·µm for 1.5 nm and 2.8e18 per cm³, with W_dep = 21.3 nm."""
    cards = DEMO45_CARDS.read_text().replace("toxe=1.5n", "toxe={1.5n+slope/sqrt(l*w)}")
    model = fitted_to(run, wrapped(".param slope=0", cards), "variability")
    assert model.c1**0.5 * 1e9 == pytest.approx(0.985, rel=0.02)


def test_gate_slicing_finds_a_roughness_that_adds_a_percent_or_two(run, ngspice):
    model = fitted_to(run, DEMO45_CARDS.read_text(), "variability", "--avt=1.8")
    assert model.c2 > 0 and model.c1**0.5 * 1e9 == pytest.approx(1.8, rel=0.005)
