"""Every fit warns alike when its deck misses the data, and only then."""

import re
from itertools import product
from pathlib import Path

import numpy as np
import pytest

from ldeannotate.calibrate.quality import VTH, Score, poor_fit_warnings
from tests.support.wafers import BARE

DISTANCES = (0.12, 0.15, 0.18, 0.22, 0.28, 0.35, 0.43, 0.55, 0.72, 1.0, 1.5, 2.4)


def zigzag(size):
    """An error that alternates from row to row, which no smooth model can follow."""
    return size * (-1) ** np.arange(100)


def spacing_table(size):
    pairs = zip(DISTANCES, zigzag(size * 0.008), strict=False)
    rows = [(0.1, 1, x, x, 0.4 + 0.15 * np.exp(-x / 0.3) + error) for x, error in pairs]
    return "l,w,sa,sb,vth", rows


def wells_table(size):
    pairs = zip(DISTANCES, zigzag(size * 0.008), strict=False)
    return "l,w,sc,vth", [(0.1, 1, x, 0.4 + 0.02 / (x * (x + 1)) + error) for x, error in pairs]


def rounding_table(size):
    flares = zip(np.linspace(0, 0.1, 11), 1 + zigzag(size * 0.04), strict=False)
    rows = [(0.045, 0.2, x, 1e-4 * (1 + 2.5 * x) * k, 1e-9 * (1 + x)) for x, k in flares]
    return "l,w,source1,ion,ioff", [*rows, (0.09, 0.2, 0, 6e-5, 3e-10)]


def variability_table(size):
    sizes = zip(product((0.05, 0.1, 0.3, 1), (0.2, 0.5, 2)), zigzag(size * 0.16), strict=False)
    return "l,w,sigma_vth", [(l, w, 2e-3 / np.sqrt(l * w) * (1 + k)) for (l, w), k in sizes]


TABLES = {
    "lde": (spacing_table, "Vth"),
    "sige": (spacing_table, "Vth"),
    "wells": (wells_table, "Vth"),
    "rounding": (rounding_table, "Ion"),
    "variability": (variability_table, "σVth"),
}


def fit(run, effect, header, rows, *flags, code=0):
    Path("bare.yaml").write_text(BARE)
    Path("t.csv").write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]))
    flags = "--rules", "bare.yaml", "--device", "nmos", "-o", "d.yaml", *flags
    return run("fit", effect, "t.csv", *flags, code=code).stderr


@pytest.mark.parametrize("effect", TABLES)
def test_a_poor_fit_gets_a_warning_and_a_good_one_does_not(run, effect):
    table, quantity = TABLES[effect]
    assert "poor" not in fit(run, effect, *table(size=0.02))
    said = fit(run, effect, *table(size=1))
    error = re.search(f"warning: nmos.*: the fit is poor: .* in {quantity} is ([\\d.]+)", said)[1]
    assert f"mean error {quantity} {error}" in said


def test_the_report_holds_the_warning(run):
    fit(run, "variability", *variability_table(size=1), "--report", "fit.html")
    assert "the fit is poor" in Path("fit.html").read_text()


@pytest.mark.parametrize(("misfit", "is_poor"), [(0.0, False), (0.025, True)])
def test_mismatch_between_replicas_is_no_poor_fit(misfit, is_poor):
    """Four replicas that scatter by 20 mV leave 8 mV of mean error, above the limit of 4.7 mV."""
    point = np.arange(400) // 4
    for seed in range(20):
        error = np.random.default_rng(seed).normal(misfit, 0.02, len(point))
        score = Score("nmos", VTH, point, error, error, error, point)
        assert bool(list(poor_fit_warnings([score], ""))) == is_poor


@pytest.mark.parametrize("effect", ["lde", "sige", "wells", "rounding"])
def test_too_few_rows_are_refused_with_the_reason(run, effect):
    header, rows = TABLES[effect][0](size=0)
    said = fit(run, effect, header, rows[1:3], code=2)
    assert "nmos is not fitted: " in said
    assert "t.csv: there is nothing to fit" in said
    assert not Path("d.yaml").exists()


def test_an_error_that_cannot_be_known_is_not_printed(run):
    said = fit(run, "variability", "l,w,sigma_vth", [(1, 1, 2e-3)], "--report", "fit.html")
    assert "held out" not in said
    assert not re.search(r"\bnan\b", said + Path("fit.html").read_text().split("<table>")[1])
