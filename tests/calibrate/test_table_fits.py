"""`fit lde` and `fit wells` on tables as users have them, made from laws that are not Kim's."""

import csv
import re
from pathlib import Path

import numpy as np
import pytest
import yaml

from tests.support import spice
from tests.support.drawing import DEMO45, Sketch
from tests.support.wafers import BARE, LIBRARY, Unseen

EQUAL = (0.12, 0.18, 0.28, 0.43, 0.72, 1.0, 1.5, 2.4, 3.6)
SWEEP = [*zip(EQUAL, EQUAL, strict=True), (0.12, 0.43), (0.12, 3.6), (0.28, 1.0), (2.4, 0.28)]


def law(sa, sb):
    """Volts. The current falls by three times as much, as a share."""
    return 0.004 * (1 / (sa + 0.05) + 1 / (sb + 0.05) - 2 / 0.77)


def rows_of(l=0.045, w=0.25, device="nmos", vth=0.45, sweep=SWEEP, scale=1):
    return [
        {"device": device, "l": l, "w": w, "sa": a, "sb": b}
        | {"vth": vth + scale * law(a, b), "idsat": 2e-4 * (1 - 3 * scale * law(a, b))}
        | {"sweep": "reference" if a == b == 0.72 else ""}
        for a, b in sweep
    ]


def noisy(rows, volts, share, seed=0):
    rng = np.random.default_rng(seed)
    return [
        r | {"vth": rng.normal(r["vth"], volts), "idsat": r["idsat"] * rng.normal(1, share)}
        for r in rows
    ]


@pytest.fixture
def fit(run):
    Path("bare.yaml").write_text(BARE)

    def fitted(rows, *flags, kind="lde", rules="bare.yaml", code=0):
        with open("t.csv", "w") as file:
            writer = csv.DictWriter(file, list(rows[0]))
            writer.writeheader()
            writer.writerows(rows)
        return run("fit", kind, "t.csv", "--rules", rules, "-o", "f.yaml", *flags, code=code).stderr

    return fitted


def shifts(run, layouts, l=0.045, w=0.25):
    """What the fitted deck makes of NMOS with these SA and SB, and what `measure` says."""
    sketch = Sketch(layers=DEMO45)
    for k, (sa, sb) in enumerate(layouts):
        sketch.row(f"s{k} g{k} d{k}", w=w, l=l, sa=sa, sb=sb)
    result = run("measure", sketch.save("a.gds"), "--rules", "f.yaml", "-j", 1)
    rows = sorted(spice.table(result.stdout), key=lambda row: row["x"])
    return [row["dvth"] for row in rows], result.stderr


def check_law(run, within=1e-3, **size):
    layouts = [(0.15, 0.15), (0.2, 2.0), (1.3, 0.5)]
    found, said = shifts(run, layouts, **size)
    assert found == pytest.approx([law(*each) for each in layouts], abs=within)
    assert "warning" not in said


def pairs(device="nmos"):
    return yaml.safe_load(Path("f.yaml").read_text())["devices"][device]["nonmonotonic"]


@pytest.mark.parametrize("vth", [0.45, -0.12, -0.02])
def test_a_threshold_keeps_its_sign(run, fit, vth):
    assert "warning" not in fit(rows_of(vth=vth))
    check_law(run)


def test_a_coefficient_at_its_bound_is_reported(fit):
    """A law steeper than 1/SA + 1/SB asks for more asymmetry than any n above ½ gives."""
    rows = [
        row | {"vth": 0.45 + 0.002 * (row["sa"] ** -1.3 + row["sb"] ** -1.3)} for row in rows_of()
    ]
    assert re.search("nmos sa: at a bound of the search: .*n of Vth", fit(rows))


def test_a_pmos_may_be_signed_or_not(fit):
    rows = rows_of(device="pmos", vth=0.1)
    fit(rows)
    expected = pairs("pmos")
    fit([row | {"vth": -row["vth"], "idsat": -row["idsat"]} for row in rows])
    assert pairs("pmos") == expected and expected["pairs"]["sa"]["sizes"][0]["vth"]["d"] > 0


def test_the_printed_errors_are_those_of_the_deck(run, fit):
    rows = noisy(rows_of(), 2e-3, 0.003)
    said = re.search(
        r"nmos: 13 points, mean error Vth (\S+) mV .*?out (\S+), no fit (\S+)\)", fit(rows)
    )
    measured = np.array([row["vth"] for row in rows])
    error = shifts(run, SWEEP)[0] - measured
    assert float(said[1]) == pytest.approx(1e3 * np.abs(error - error.mean()).mean(), abs=0.01)
    assert float(said[3]) == pytest.approx(
        1e3 * np.abs(measured - measured.mean()).mean(), abs=0.01
    )
    assert float(said[1]) < float(said[2]) < float(said[3])


@pytest.mark.parametrize(
    "faults",
    [
        {3: {"vth": 1.8, "idsat": 1e-9}},
        {0: {"idsat": 1e-4}},
        {10: {"idsat": 0}},
        {8: {"vth": 9.9e37}},
        {2: {"vth": 0.55}, 11: {"idsat": 2.6e-4}},
        {4: {"vth": 1.8, "idsat": 1e-9}},
        {4: {"vth": 0.5}},
        {3: {"vth": 0.482}},
        {8: {"vth": 0.482}},
        {1: {"vth": "FAIL", "idsat": "#DIV/0!"}, 6: {"idsat": "inf"}},
    ],
)
def test_dead_rows_and_outliers_are_named_and_left_out(run, fit, faults):
    """Row 4 is the reference, and stays so. Row 8 is the last with equal sides."""
    rows = noisy(rows_of(), 3e-4, 1e-3)
    said = fit([row | faults.get(index, {}) for index, row in enumerate(rows)])
    assert re.findall(r"warning: t.csv:(\d+): line", said) == [str(k + 2) for k in faults]
    check_law(run, within=2e-3)


def test_open_devices_may_outnumber_the_others(run, fit):
    opens = [row | {"vth": 1.8, "idsat": 1e-10} for row in rows_of() * 2]
    said = fit([*rows_of(), *opens])
    assert re.findall(r"t.csv:(\d+): line", said) == [str(line) for line in range(15, 41)]
    check_law(run)
    assert "t.csv:2: line 2 is left out: it is open" in fit(opens, code=2)


def test_a_reference_that_was_not_measured_is_still_the_zero(run, fit):
    rows = [row | {"vth": "", "idsat": ""} if row["sweep"] else row for row in rows_of()]
    assert "Skipped 1 row with no measurement: line 6" in fit(rows)
    check_law(run)


@pytest.mark.parametrize(
    "side", [lambda x: 0.003 / x**1.5, lambda x: 0.1 * np.exp(-(np.log(x) ** 2))]
)
def test_a_law_that_the_form_misses_has_no_outlier(fit, side):
    rows = [row | {"vth": 0.45 + side(row["sa"]) + side(row["sb"])} for row in rows_of()]
    assert "t.csv" not in fit(noisy(rows, 3e-4, 1e-3))


def test_headings_as_testers_write_them(run, fit):
    rows = [
        {"Length_nm": 45, "W_um": 0.25, "SA (nm)": 1e3 * row["sa"], "sb": row["sb"]}
        | {"Vt_mV": f"{1e3 * row['vth']} mV" if row["sa"] > 1 else 1e3 * row["vth"]}
        | {"Idsat (uA/um)": 4e6 * row["idsat"] + 40, "leakage (uA)": 10}
        | {"sweep": row["sweep"], "prober": row["sa"] > 1}
        for row in rows_of()
    ]
    fit(rows_of())
    plain = pairs()["pairs"]["sa"]["sizes"][0]["idsat"]
    assert "Columns that are not used: prober" in fit(rows, "--device", "nmos")
    assert pairs()["pairs"]["sa"]["sizes"][0]["idsat"] == pytest.approx(plain, rel=1e-3)
    check_law(run)


def test_units_in_a_row_under_the_header(run, fit):
    rows = [row | {"sa": 1e3 * row["sa"], "vth": 1e3 * row["vth"]} for row in rows_of()]
    fit([dict.fromkeys(rows[0], "") | {"l": "um", "sa": "[nm]", "vth": "mV", "w": "-"}, *rows])
    check_law(run)


def test_nanometres_are_not_taken_for_microns(fit):
    rows = [row | {key: 1e3 * row[key] for key in ("sa", "sb")} for row in rows_of()]
    assert "t.csv:2: sa is 120 µm; if it is in nm, head" in fit(rows, code=2)


@pytest.mark.parametrize("vdd", [1.1, -1.1, 0.9])
def test_another_supply_than_the_decks_draws_a_warning(fit, vdd):
    said = fit([row | {"vdd": vdd} for row in rows_of(device="pmos")])
    assert ("warning: pmos was measured at" in said) == (vdd == 0.9)


def test_other_kinds_of_device_may_share_the_table(run, fit):
    rows = [*rows_of(), rows_of()[0] | {"device": "resistor"}]
    assert "t.csv:15: deck bare has no device 'resistor'" in fit(rows, code=2)
    fit(rows, "--device", "nmos")
    check_law(run)


@pytest.mark.parametrize("seed", range(4))
def test_a_wafer_with_no_effect_gives_no_curve(fit, seed):
    rows = [row for l in (0.045, 0.09, 0.27) for row in rows_of(l, scale=0)]
    said = fit(noisy(rows, 0.017, 0.06, seed))
    assert "nmos sa, L 0.09 W 0.25: 13 points" in said and "t.csv" not in said
    assert "warning: nmos sa: left out the curves" in said and pairs() is None


def test_noise_at_many_sizes_rarely_passes_for_a_curve(fit):
    """At one time in 500, two curves in 40 would come in under one run of 300."""
    rows = [
        row
        for l in (0.045, 0.06, 0.09, 0.15, 0.27)
        for w in (0.25, 1)
        for row in rows_of(l, w, scale=0)
    ]
    kept = 0
    for seed in range(20):
        fit(noisy(rows, 0.01, 0.03, seed))
        sizes = pairs()["pairs"]["sa"]["sizes"] if pairs() else ()
        kept += sum(any(size.get(key) for size in sizes) for key in ("vth", "idsat"))
    assert kept < 2


def test_outside_the_sweep_a_value_is_clamped_with_a_warning(run, fit):
    fit(rows_of(sweep=SWEEP[2:8]))
    (beyond, far, least, most), said = shifts(run, [(0.13, 0.13), (9, 9), (0.28, 0.28), (2.4, 2.4)])
    assert (beyond, far) == (least, most) and "sa/sb 0.28 to 2.4 µm" in said


def test_one_distance_one_quantity_and_no_sweep_column(run, fit):
    keys = ("device", "l", "w", "sa", "vth")
    said = fit([{key: row[key] for key in keys} for row in rows_of(sweep=SWEEP[:9])])
    assert "the change is zero at 3.6 and 3.6 µm, the widest" in said
    assert shifts(run, [(0.2, 0.2)])[0] == pytest.approx([law(0.2, 0.2) - law(3.6, 3.6)], abs=3e-4)
    row = spice.table(run("measure", "a.gds", "--rules", "f.yaml").stdout)[0]
    assert row["mobility"] == pytest.approx(1, abs=0.01)


def test_sizes_need_not_form_a_grid(run, fit):
    fit([*rows_of(0.045, 0.25), *rows_of(0.045, 1, scale=0.5), *rows_of(0.2, 0.5, scale=0.25)])
    check_law(run)
    assert shifts(run, [(0.15, 0.15)], 0.2, 0.5)[0] == pytest.approx(
        [law(0.15, 0.15) / 4], abs=3e-4
    )


@pytest.mark.parametrize("no", ["0", "0.0", "FALSE"])
def test_rows_marked_bad_are_skipped(fit, no):
    said = fit([row | {"ok": no if k == 4 else "1"} for k, row in enumerate(rows_of())])
    assert "Skipped 1 row marked not ok: line 6" in said and "nmos: 12 points" in said


@pytest.mark.parametrize("column", ["die", "chip", "site", "temp"])
def test_each_die_has_its_own_level(run, fit, column):
    dies = [(die, rows_of(vth=0.4 + 0.03 * die)[die : die + 10]) for die in range(4)]
    said = fit([row | {column: 25 * die} for die, rows in dies for row in rows])
    assert ("warning: the rows of nmos differ in" in said) == (column == "temp")
    check_law(run)


def test_two_pairs_that_change_on_the_same_rows_are_told_apart(run, fit):
    """One of them is a pair that the deck declares."""
    rng = np.random.default_rng(2)
    rows = rows_of(sweep=[(0.72, 0.72), (0.12, 0.12), *np.exp(rng.uniform(-2.1, 1.2, (60, 2)))])
    for row, (one, other) in zip(rows, np.exp(rng.uniform(-2, 0.6, (62, 2))), strict=True):
        row |= {"poly_space1": one, "poly_space2": other}
        row["vth"] -= 0.02 * np.exp(-(one + other) / 0.8)
    assert "each one's share is less sure" in fit(rows)
    assert list(pairs()["pairs"]) == ["sa", "poly_space"]
    reference = 1e6 * sum(pairs()["pairs"]["poly_space"]["reference"])
    # A lone gate has no poly within the search distance on either side.
    expected = law(0.2, 2.0) + 0.02 * np.exp(-reference / 0.8)
    assert shifts(run, [(0.2, 2.0)])[0] == pytest.approx([expected], abs=2e-3)


def test_the_report(fit):
    fit(noisy(rows_of(), 1e-3, 0.002), "--report", "fit.html")
    page = Path("fit.html").read_text()
    for quantity in ("Vth", "Idsat"):
        titles = [f"nmos: Δ{quantity} with SA {sign} SB" for sign in "=≠"]
        for title in (*titles, f"{quantity} error by row", f"{quantity} error histogram"):
            assert f'<img alt="{title}" src="data:image/png;base64,iVBOR' in page
    Path("f.yaml").unlink()
    assert "cannot be written" in fit(rows_of(), "--report", "t.csv/fit.html", code=2)
    assert not Path("f.yaml").exists()


def test_a_fitted_change_of_idsat_simulates_at_every_length(run, fit, corpus, tmp_path, ngspice):
    """On SKY130's 5 V device, whose own stress model also moves the saturation velocity."""
    library, model = corpus / "sky130/models/sky130.lib.spice", "sky130_fd_pr__nfet_g5v0d10v5"
    sweep, lengths = [(x, x) for x in (0.3, 0.4, 0.72, 1.2, 2, 3.6)], (0.5, 2)
    rows = [row for l in lengths for row in rows_of(l, 1, model, 0.8, sweep, scale=2)]
    fit(rows, "--models", library, rules="sky130")
    sketch, cards = Sketch(), []
    for k, (l, x) in enumerate((l, x) for l in lengths for x in (0.35, 3)):
        sketch.row(f"s{k} g{k} d{k}", w=1, l=l, sa=x, sb=x, marks=["hvi"])
        cards.append(f"X{k} d{k} g{k} s{k} b {model} w=1 l={l}")
    Path("n.spice").write_text("\n".join(["* four", ".subckt top", *cards, ".ends"]))
    flags = ("--rules", "f.yaml", "--models", library, "--patched-dir", "copy")
    text = run(
        "annotate", sketch.wire("d0 d1 d2 d3").save("n.gds"), "n.spice", *flags
    ).stdout.replace("\n+", " ")
    lines = [".lib copy/sky130.lib.spice tt", "vg g 0 5"]
    for k, card in re.findall(r"(?m)^X(\d) \S+ \S+ \S+ b (.*)", text):
        lines += [f"v{k} d{k} 0 5", f"x{k} d{k} g 0 0 {card}"]
    near, far = np.reshape(
        spice.operating_point(tmp_path, lines, [f"i(v{k})" for k in range(4)]), (2, 2)
    ).T
    assert near / far == pytest.approx(
        [(1 - 6 * law(0.35, 0.35)) / (1 - 6 * law(3, 3))] * 2, abs=0.007
    )


def test_the_sky130_silicon_needs_no_further_column(run, corpus):
    table = corpus / "sky130/silicon/measured.csv"
    flags = ("--rules", "sky130", "--gm-id", 1.2, "--mobility-gain", 0.5, "-o", "f.yaml")
    said = run("fit", "lde", table, *flags).stderr
    assert "Took Vth from the column vth_sat" in said and "Skipped 8 rows" in said
    # The PDK is known to fall short on this device's threshold, and on no other's.
    devices = yaml.safe_load(Path("f.yaml").read_text())["devices"]
    fitted = {
        name: own["nonmonotonic"]["pairs"]["sa"]
        for name, own in devices.items()
        if own["nonmonotonic"]
    }
    assert [name for name in fitted if any(s.get("vth") for s in fitted[name]["sizes"])] == [
        "pfet_01v8_lvt"
    ]


@pytest.mark.parametrize(("device", "cards"), [("nmos", ()), ("pmos", ("--models", LIBRARY))])
def test_wells_give_back_the_shifts_of_demo45(run, fit, ngspice, tmp_path, device, cards):
    run("structures", "--rules", "demo45", "--device", device, "--length", 0.09, "-o", "chip")
    head, *lines = Path("chip/structures.csv").read_text().splitlines()
    Path("chip/structures.csv").write_text("\n".join([head, *(x for x in lines if ",well," in x)]))
    flags = ("--rules", "demo45", "--models", LIBRARY, "--compensation", "direct")
    rows = spice.table(run("wafer", "chip", *flags).stdout)
    rows[3] |= {"vth": rows[3]["vth"] + 0.1}
    assert "warning: t.csv:5: line 5" in fit(rows, *cards, kind="wells")
    unseen = Unseen(tmp_path, device, (0.045, 0.27), (0.25, 1), count=20)
    found, truth = unseen.well_shifts("f.yaml")
    assert found == pytest.approx(truth, rel=0.05)
    found, truth = (unseen.annotated(rules).gates() for rules in ("f.yaml", "demo45"))
    assert found["dvth_well_proximity"] == pytest.approx(truth["dvth_well_proximity"], rel=0.05)


def test_wells_from_distances_alone_and_with_no_effect(run, fit):
    def rows(kvth0we, ku0we=0):
        for sc in (0.3, 0.4, 0.6, 0.9, 1.5, 2.5) * 3:
            sca, row = 1 / (sc * (sc + 1)), {"device": "pmos", "l": 0.1, "w": 1, "sc": sc}
            vth = 0.45 + kvth0we * sca
            yield row | {"vth": vth, "idsat": np.exp(-2 * vth) * (1 + ku0we * sca) ** 0.5}

    def coefficients():
        return yaml.safe_load(Path("f.yaml").read_text())["devices"]["pmos"]["well_proximity"]

    flags = ("--gm-id", 2, "--mobility-gain", 0.5)
    said = fit(noisy(rows(0.02), 1e-3, 2e-3), *flags, kind="wells")
    assert "do not fix WEB or WEC" in said and "warning: pmos: left out KU0WE" in said
    fit(noisy(rows(0.02, -0.08), 1e-3, 2e-3), *flags, kind="wells")
    found = coefficients()
    assert (found["kvth0we"], found["ku0we"]) == pytest.approx((-0.02, -0.08), rel=0.05)
    sketch = Sketch(layers=DEMO45)
    sketch.row("s g d", w=1, l=0.1, marks=["nwell"], well=0.15)
    assert (
        "SCA outside the swept range"
        in run("measure", sketch.save("a.gds"), "--rules", "f.yaml").stderr
    )
    assert "left out KVTH0WE" in fit(noisy(rows(0), 0.01, 0.02), *flags, kind="wells")
    assert coefficients() is None


@pytest.mark.parametrize("kvth0we", [0, 2e-3])
def test_wells_from_thresholds_between_two_edges_with_their_standard_error(fit, kvth0we):
    """For one size, a slope's standard error is σ/√Σ(x − mean)². SKY130's deck has no gm/Id."""
    sc = np.tile([0.4, 0.6, 1, 2, np.inf], 40)
    sca = 2 / (sc * (sc + 1))
    vth = np.random.default_rng(0).normal(0.6 + kvth0we * sca, 3e-3)
    rows = [
        {"device": "nfet_01v8", "l": 1, "w": 1, "sc": min(x, 2), "well_edges": 2 * int(x < 3)}
        | {"vth": value, "swing": 0.09}
        for x, value in zip(sc, vth, strict=True)
    ]
    said = fit(rows, kind="wells", rules="sky130")
    found, error = map(float, re.search(r"KVTH0WE = (\S+) ± (\S+) mV", said).groups())
    assert error == pytest.approx(3 / np.sqrt(len(sca) * sca.var()), rel=0.15)
    assert found == pytest.approx(1e3 * kvth0we, abs=3 * error)
    assert ("no effect is found" in said) == (kvth0we == 0)
    assert "not used" not in said
