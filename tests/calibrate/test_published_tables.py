"""The fits against the tables of Chan and Gupta, and of Ye et al. Run with -s for the figures."""

from pathlib import Path

import numpy as np
import pytest

from ldeannotate.deck.load import load_deck
from ldeannotate.models import rounding, variability

# Lengths at the two edges, width, extra source width at each edge, extra drain width (all nm),
# then TCAD's Ion in µA and Ioff in nA.
NMOS_RECTANGLES = [
    (45, 45, 155, 0, 0, 0, 162.09, 73.80), (45, 45, 200, 0, 0, 0, 208.01, 92.50),
    (35, 35, 155, 0, 0, 0, 211.47, 5763.3), (55, 55, 155, 0, 0, 0, 132.38, 2.93),
]  # fmt: skip
TABLE_II = [
    (45, 45, 155, 26, 0, 0, 173.65, 71.14), (45, 45, 155, 45, 0, 0, 177.63, 68.72),
    (45, 45, 155, 78, 0, 0, 182.69, 67.41), (45, 45, 200, 45, 0, 0, 225.06, 90.17),
    (45, 45, 155, 26, 26, 0, 183.75, 67.76), (45, 45, 155, 45, 45, 0, 194.01, 63.94),
    (45, 45, 155, 78, 78, 0, 204.01, 62.67), (45, 45, 155, 0, 0, 26, 170.21, 76.88),
    (45, 45, 155, 0, 0, 45, 172.76, 74.12), (45, 45, 155, 0, 0, 78, 175.99, 72.19),
]  # fmt: skip
PMOS_RECTANGLES = [(45, 45, 300, 0, 0, 0, 184.34, 68.09), (45, 45, 345, 0, 0, 0, 211.56, 76.14)]
TABLE_III = [
    (45, 45, 300, 26, 0, 0, 191.64, 66.48), (45, 45, 300, 45, 0, 0, 194.39, 64.86),
    (45, 45, 300, 78, 0, 0, 197.38, 64.93), (45, 45, 345, 45, 0, 0, 222.16, 76.08),
    (45, 45, 300, 26, 26, 0, 199.98, 66.45), (45, 45, 300, 45, 45, 0, 204.66, 63.12),
    (45, 45, 300, 78, 78, 0, 210.83, 61.54), (45, 45, 300, 0, 0, 26, 190.13, 71.18),
    (45, 45, 300, 0, 0, 45, 192.55, 69.31), (45, 45, 300, 0, 0, 78, 194.75, 68.29),
]  # fmt: skip
# The last row's Ioff is missing from our copy of the paper, which has only the model's error.
TABLE_V = [
    (55, 45, 155, 0, 0, 0, 146.10, 19.52), (35, 45, 155, 0, 0, 0, 184.39, 1270.8),
    (55, 45, 155, 26, 0, 0, 155.13, 19.640), (55, 45, 155, 45, 0, 0, 158.63, 19.244),
    (55, 45, 155, 0, 26, 0, 157.46, 18.24), (55, 45, 155, 0, 45, 0, 162.34, 16.596),
    (35, 45, 155, 26, 0, 0, 198.52, 1225.2), (35, 45, 155, 45, 0, 0, 202.49, 1154.6),
    (35, 45, 155, 0, 26, 0, 195.04, 1268.5), (35, 45, 155, 0, 45, 0, 198.44, np.nan),
]  # fmt: skip
CALIBRATION = (0, 2, 8)
"""The source side at 30° and 60°, which span the angles, and the drain side at 45°."""


def calibrated(run, rectangles, table):
    rows = [*rectangles, *(table[index] for index in CALIBRATION)]
    head = "device,l (nm),l2 (nm),w (nm),source1 (nm),source2 (nm),drain1 (nm),ion (uA),ioff (nA)"
    Path("t.csv").write_text(
        "\n".join([head, *("nmos," + ",".join(map(str, row)) for row in rows)])
    )
    run("fit", "rounding", "t.csv", "--rules", "demo45", "--overlap", "20n", "-o", "d.yaml")
    return load_deck("d.yaml").deck.devices["nmos"]


def mean_errors(device, rows):
    l1, l2, w, s1, s2, d1, ion, ioff = np.array(rows).T * 1e-9
    channels = rounding.trapezoid(np.stack([-s1, w + s2]), np.stack([-d1, w]), l1, l2)
    predicted = np.stack(rounding.currents(device.rounding, channels, device.gm_id))
    errors = 100 * np.nanmean(np.abs(predicted / [ion * 1e3, ioff] - 1), axis=1)
    print(f"\n{len(rows)} rows: Ion {errors[0]:.2f}%, Ioff {errors[1]:.2f}%")
    return errors


@pytest.mark.parametrize(
    ("rectangles", "table"),
    [(NMOS_RECTANGLES, TABLE_II), (PMOS_RECTANGLES, TABLE_III)],
    ids=["II", "III"],
)
def test_rounding_predicts_the_rows_that_it_has_not_seen(run, rectangles, table):
    unseen = [row for index, row in enumerate(table) if index not in CALIBRATION]
    ion, ioff = mean_errors(calibrated(run, rectangles, table), unseen)
    assert ion <= 2.5 and ioff <= 1.5


def test_poly_and_diffusion_rounding_together(run):
    ion, ioff = mean_errors(calibrated(run, NMOS_RECTANGLES, TABLE_II), TABLE_V)
    assert ion <= 2.5 and ioff <= 11


YE = {
    65: ([19.9, 21.6, 26.3, 23.8, 33.3], 1),
    45: ([23.8, 27.8, 39.2, 33.3, 55.2], 3),
    32: ([28.1, 39.0, 69.4, 51.7, 105.2], 7),
}
ROUGHNESS = [(20, 0), (20, 1), (20, 2), (50, 1), (50, 2)]


@pytest.mark.parametrize("node", YE)
def test_eq_6_meets_yes_table(run, node):
    sigmas, percent = YE[node]
    rows = [
        f"nmos,{node}n,100n,{wc}n,{rough}n,{sigma}m"
        for (wc, rough), sigma in zip(ROUGHNESS, sigmas, strict=True)
    ]
    Path("t.csv").write_text("\n".join(["device,l,w,wc,sigma_l,sigma_vth", *rows]))
    run("fit", "variability", "t.csv", "--rules", "demo45", "-o", "d.yaml")
    model = load_deck("d.yaml").deck.devices["nmos"].variability
    ours = [
        variability.sigma_vth(model.replace(wc=wc * 1e-9, sigma_l=rough * 1e-9), 1e-7, node * 1e-9)
        for wc, rough in ROUGHNESS
    ]
    worst = 100 * np.abs(np.array(ours) * 1e3 / sigmas - 1).max()
    print(f"\n{node} nm: worst {worst:.2f}%")
    assert worst <= percent


def test_variability_recovers_the_decay_length(run):
    sizes = [(l, w) for l in (0.03, 0.045, 0.06, 0.1, 0.5) for w in (0.1, 1)]
    variances = [(l, w, 2e-6 / (w * l) + 9e-4 * np.exp(-l / 0.02) / w) for l, w in sizes]
    rows = [f"pmos,{l},{w},{v**0.5},{0.01 / (w * l) ** 0.5}" for l, w, v in variances]
    Path("t.csv").write_text("\n".join(["device,l,w,sigma_vth,sigma_beta", *rows]))
    run("fit", "variability", "t.csv", "--rules", "demo45", "-o", "d.yaml")
    model = load_deck("d.yaml").deck.devices["pmos"].variability
    assert (model.c1 / 2e-18, model.decay / 2e-8, model.a_beta / 1e-8) == pytest.approx(
        (1, 1, 1), rel=0.01
    )
