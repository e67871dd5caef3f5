"""The reported σVth against a Monte Carlo run of each PDK's own mismatch model."""

import math
import re
from itertools import permutations
from pathlib import Path

import numpy as np
import pytest

from tests.support import pdks, spice
from tests.support.pdks import GF180, IHP, SKY130_CONTINUOUS, SKY130A, Row

SAMPLES = 400
"""The σ of so many draws is itself uncertain by 3.5%."""
CASES = {
    "gf180mcu": (
        GF180,
        [
            Row("nfet_03v3", 0.5, 0.28),
            Row("pfet_03v3", 2, 1),
            Row("nfet_06v0", 4, 0.7, 2, "nf=2", line_w=8),
            Row("pfet_06v0", 1, 0.55, 4, "m=4 par=4"),
            Row("nfet_03v3", 1, 0.5, 4, "m=4"),
        ],
    ),
    "sky130": (
        SKY130A,
        [
            Row("pfet_01v8_lvt", 1, 0.35),
            Row("pfet_01v8_lvt", 0.7, 2, 2, "nf=2", line_w=1.4),
            Row("nfet_g5v0d10v5", 3, 0.5),
            Row("nfet_g5v0d10v5", 1, 4, 4, "m=4 mult=4"),
        ],
    ),
    "sky130_continuous": (
        SKY130_CONTINUOUS,
        [
            Row("nfet_01v8", 1, 0.15),
            Row("nfet_01v8", 2, 1, 2, "nf=2", line_w=4),
            Row("pfet_01v8", 3, 0.5),
            Row("pfet_01v8", 1, 0.5, 4, "m=4 mult=4"),
        ],
    ),
}


def reported(run, pdk, rows, *flags):
    layout, netlist = pdks.draw_rows(pdk, rows)
    result = run("annotate", layout, netlist, "--rules", pdk.deck, "--report=r.csv", "-j1", *flags)
    by_name = {row["instance"]: row["sigma_vth"] for row in spice.table(Path("r.csv").read_text())}
    return [by_name[f"X{k}"] for k in range(len(rows))], result.stderr


def monte_carlo(pdk, corpus, row, samples=SAMPLES):
    """Each instance draws its own mismatch, so one run gives every sample."""
    lines = [*pdks.model_lines(pdk, corpus, [row.device], mismatch=True), ".option seed=1"]
    lines += [f"vd d 0 {-0.1 if 'pfet' in row.device else 0.1}"]
    lines += [f"x{n} d d 0 0 {row.call(pdk)}" for n in range(samples)]
    vectors = [f"@m.x{n}.{pdks.inner_name(pdk, row.device)}[vth]" for n in range(samples)]
    return np.std(spice.operating_point(".", lines, vectors), ddof=1)


@pytest.mark.parametrize(("pdk", "rows"), CASES.values(), ids=CASES)
def test_sigma_is_that_of_the_pdks_monte_carlo(run, corpus, ngspice, pdk, rows):
    sigmas, _ = reported(run, pdk, rows)
    assert sigmas == pytest.approx([monte_carlo(pdk, corpus, row) for row in rows], rel=0.1)


def test_sigma_follows_the_formula_in_sg13g2s_wrappers(run, corpus):
    rows = [
        Row("sg13_lv_nmos", 0.5, 0.13),
        Row("sg13_lv_pmos", 2, 1, 2, "ng=2", line_w=4),
        Row("sg13_hv_nmos", 1, 0.45, 4, "m=4"),
        Row("sg13_hv_pmos", 10, 2),
    ]
    folder = corpus / "pdks/ihp-sg13g2/libs.tech/ngspice/models"
    text = "".join(path.read_text() for path in folder.glob("sg13g2_mos?v_*mismatch.lib"))
    expected = []
    for row, m in zip(rows, (1, 1, 4, 1), strict=True):
        name = row.device.replace("sg13", "sg13g2") + "_delvto_mm"
        assert f"agauss(0, {name}/sqrt(m*l*w*1e12)" in text
        coefficient = float(re.search(rf"\.param {name} *= *(\S+)", text)[1])
        expected.append(coefficient / math.sqrt(m * row.l * (row.line_w or row.w)))
    assert reported(run, IHP, rows)[0] == pytest.approx(expected, rel=1e-5)


def test_sigma_is_that_of_the_library_in_use_whichever_deck_is_named(run, corpus):
    rows = [Row("nfet_01v8", 1, 0.15)]
    libraries = {SKY130A.deck: "ngspice", SKY130_CONTINUOUS.deck: "combined"}
    own = {deck: reported(run, SKY130A._replace(deck=deck), rows)[0] for deck in libraries}
    assert own["sky130_continuous"][0] > 1.5 * own["sky130"][0]
    for named, used in permutations(libraries):
        library = corpus / "pdks/sky130A/libs.tech" / libraries[used] / "sky130.lib.spice"
        assert (
            reported(run, SKY130A._replace(deck=named), rows, "--models", library)[0] == own[used]
        )


def test_a_multiplier_that_the_pdk_does_not_count_is_named(run):
    rows = [Row("nfet_01v8", 1, 1, 4, more) for more in ("m=4 mult=4", "m=4", "m=4 mult={2*2}")]
    (counted, uncounted, computed), said = reported(run, SKY130A, rows)
    assert [uncounted, computed] == pytest.approx([2 * counted, counted], rel=1e-5)
    assert "the random σ of 1 transistor, such as X1, is larger than on silicon" in said


def test_a_fitted_variability_takes_the_place_of_the_pdks_model(run):
    Path("d.yaml").write_text(
        "extends: gf180mcu\ndevices: {nfet_03v3: {variability: {source: x, c1: 4e-18, gm_id: 9}}}"
    )
    sigmas, _ = reported(run, GF180._replace(deck="d.yaml"), [Row("nfet_03v3", 2, 2)])
    assert sigmas == pytest.approx([1e-3])


def test_samples_spread_in_ngspice_as_the_pdks_wrapper_says(run, corpus, ngspice):
    """One sample of many identical transistors, simulated with the PDK's own mismatch off."""
    count, row = 300, Row("nfet_03v3", 1, 0.5)
    layout, netlist = pdks.draw_rows(GF180, [row] * count)
    flags = "--pdk", corpus / "pdks/gf180mcuD", "--count", 1, "--seed", 1, "-o", "runs", "-j1"
    said = run("sample", layout, netlist, *flags).stderr
    assert "leave out the variation from die to die" in said
    library = next(Path("runs").rglob("sm141064.ngspice"))
    lines = [*pdks.model_lines(GF180, corpus, [])[:2], f".lib {library} typical"]
    lines += [".include runs/sample_0001.spice", "vd d 0 0.1", f"xt {'d d 0 ' * count} top"]
    vth = spice.operating_point(".", lines, [f"@m.xt.x{k}.m0[vth]" for k in range(count)])
    root_area = math.sqrt(2 * (0.5 - 0.15) * (1 + 0.1))
    assert np.std(vth) == pytest.approx(7.148e-3 / root_area, rel=0.1)
    written = spice.values(Path("runs/sample_0001.spice").read_text()).values()
    assert np.std([each["mulu0"] for each in written]) == pytest.approx(7.008e-3 / root_area, 0.1)
