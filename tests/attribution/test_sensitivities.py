"""Sensitivities and break-even values, against plain ngspice runs of hand-shifted instances."""

import json
import math
import os
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

from ldeannotate.attribution.break_even import BreakEven
from ldeannotate.cli.main import command
from tests.support import pdks, spice
from tests.support.drawing import Sketch, placed, save
from tests.support.pdks import GF180

L, W = 1.0, 4.0
FETS = {
    # Name: drain, gate, source, device, SA = SB, and the distances to the well edges beside it.
    "XN1": ("a", "a", "0", "nfet_03v3", 0.44, [0.9]),
    "XN2": ("b", "a", "0", "nfet_03v3", 2.0, []),
    "XP1": ("b", "b", "vdd", "pfet_03v3", 1.0, [1.5, 1.5]),
    "XP2": ("out", "b", "vdd", "pfet_03v3", 0.6, [3.0, 3.0]),
    "XLONE": ("idle", "vdd", "0", "nfet_03v3", 0.8, [2.0]),
}
SOURCES = [
    "vdd vdd 0 3.3",
    "iref vdd a 10u",
    "vout out 0 1.5",
    "vidle idle 0 0.1",
    "r1 vdd m 1k",
    "r2 m 0 2k",
]
CONTROL = [".control", "op", "let iout = i(vout)", "print iout v(m)", ".endc", ".end", ""]


def draw(names, cell="top", start=0.0):
    sketch = Sketch(cell, GF180.layers)
    sketch.x = start
    for drain, gate, source, device, sa, wells in map(FETS.get, names):
        sketch.x += 15
        [centre] = sketch.row(f"{source} {gate} {drain}", w=W, l=L, sa=sa, sb=sa)
        left, right = centre - L / 2, centre + L / 2
        if "pfet" in device:
            sketch.box("nwell", left - wells[0], -7, right + wells[1], W + 7)
        elif wells:
            sketch.box("nwell", left - wells[0] - 2, -7, left - wells[0], W + 7)
    return sketch.wire(" ".join(net for net in sketch.tracks if net != "0"))


def instance_lines(names):
    return [
        f"{name} {d} {g} {s} {s} {device} w={W}u l={L}u"
        for name, (d, g, s, device, *_) in FETS.items()
        if name in names
    ]


def by_hand(corpus, assumption="wells", kind=None, value=0.0, only=FETS):
    """Return the output current with one assumption, from the definitions and plain ngspice."""
    lines = [*pdks.model_lines(GF180, corpus, []), *SOURCES]
    for name, (d, g, s, device, sa, wells) in FETS.items():
        size = value if kind and device[0] == kind[0] and name in only else 0.0
        stress, at_reference = ((0.44 + 0.14) / (each + L / 2) for each in (sa, 0.44))
        dvth = {
            "wells": size * sum(1 / (each * (each + L)) for each in wells),
            "stress_vth": size * (stress - at_reference),
        }.get(assumption, 0.0)
        mobility = (1 + size * stress) / (1 + size * at_reference) if "mob" in assumption else 1
        shifts = f"delvto={-dvth if 'pfet' in device else dvth} mulu0={mobility}"
        lines.append(f"M{name} {d} {g} {s} {s} {device} w={W}u l={L}u {shifts}")
    return spice.operating_point(".", lines, ["i(vout)"])[0]


def write_project(corpus):
    draw(FETS).save("t.gds")
    lines = ["* mirrors", *pdks.model_lines(GF180, corpus, []), *instance_lines(FETS), *SOURCES]
    Path("t.spice").write_text("\n".join([*lines, *CONTROL]))
    Path("c.yaml").write_text("version: 1\nfigures: {iout: {change: 2%}, v(m): {min: 2}}\n")


def impact(*flags, code=0):
    arguments = "impact", "t.gds", "t.spice", "--rules=gf180mcu", "--report=r.json", *flags
    result = CliRunner().invoke(command, arguments, catch_exceptions=False)
    assert result.exit_code == code, result.stderr
    report = json.loads(Path("r.json").read_text())["impact"]
    return report, {each["name"]: each for each in report["figures"]}, result


@pytest.fixture(scope="module")
def studied(corpus, ngspice, tmp_path_factory):
    before = os.getcwd()
    os.chdir(tmp_path_factory.mktemp("sensitivities"))
    try:
        write_project(corpus)
        return *impact("--constraints=c.yaml", "--report=r.html"), Path("r.html").read_text()
    finally:
        os.chdir(before)


@pytest.fixture
def project(run, corpus, ngspice):
    write_project(corpus)


def test_sensitivities_are_those_of_hand_shifted_instances(studied, run, corpus):
    figure, plain = studied[1]["iout"], by_hand(corpus)
    assert figure["before"] == figure["after"] == pytest.approx(plain, rel=1e-4)
    found = {(each["assumption"], each["type"]): each for each in figure["sensitivities"]}
    assert len(found) == 6
    for (name, kind), each in found.items():
        change = by_hand(corpus, name, kind, 0.01 if "mob" in name else 0.001) - plain
        assert each["per_unit"] == pytest.approx(change, rel=0.05), (name, kind)


def test_a_run_at_the_break_even_meets_the_limit(studied, run, corpus):
    figure = studied[1]["iout"]
    for each in figure["sensitivities"]:
        assert each["limit"] == "confirmed"
        current = by_hand(corpus, each["assumption"], each["type"], each["break_even"])
        assert abs(current / figure["before"] - 1) == pytest.approx(0.02, rel=0.05)


def test_assuming_the_break_even_gives_the_same(studied, project):
    first = studied[1]["iout"]["sensitivities"][0]
    assumed = f"--assume={first['type']}.{first['assumption']}="
    report, figures, result = impact(f"{assumed}{first['break_even']}", "--runs=2")
    assert abs(figures["iout"]["after"] / figures["iout"]["before"] - 1) == pytest.approx(
        0.02, 0.05
    )
    assert report["runs"] == 2
    assert figures["iout"]["sensitivities"] == []
    assert "assumed" in result.stdout


def test_the_structure_that_holds_it_is_named(studied):
    for each in studied[1]["iout"]["sensitivities"]:
        holder, letter = each["structure"], each["type"][0].upper()
        assert (holder["form"], holder["instances"]) == ("mirror", [f"X{letter}1", f"X{letter}2"])
        assert holder["per_unit"] == pytest.approx(each["per_unit"], rel=0.05)


def test_an_effect_that_cannot_matter_is_said_to(studied):
    report, figures, result, page = studied
    assert {
        (e["per_unit"], e["break_even"], e["limit"]) for e in figures["v(m)"]["sensitivities"]
    } == {(0, None, "holds")}
    for text in (result.stdout, page):
        assert "These cannot break its limit" in text
        assert "The limit breaks at" in text
    assert report["runs"] <= 60


@pytest.mark.parametrize("runs", [3, 7])
def test_the_runs_come_out_of_the_budget(project, runs):
    report, figures, result = impact("--constraints=c.yaml", f"--runs={runs}")
    assert report["runs"] <= runs
    assert "more --runs would give" in result.stderr
    assert all(each["limit"] == "estimated" for each in figures["iout"]["sensitivities"])


def test_a_strong_effect_under_a_loose_limit_keeps_its_size(project):
    Path("c.yaml").write_text("version: 1\nfigures: {iout: {min: 1n}}\n")
    flags = "--assume=stress_vth=1m", "--assume=stress_mobility=1%", "--constraints=c.yaml"
    _, figures, result = impact(*flags, "--figure=iout", "--runs=24")
    found = figures["iout"]["sensitivities"]
    assert [(e["limit"], e["break_even"], e["matters"]) for e in found] == [
        ("holds", None, True)
    ] * 2
    assert result.stdout.count("for each 1 mV. The limit holds even at") == 2


def test_what_is_assumed_has_no_sensitivity_and_a_broken_limit_no_break_even(project):
    flags = "--assume=wells=20m", "--assume=pmos.stress_vth=1m", "--constraints=c.yaml"
    found = impact(*flags, "--figure=iout", "--runs=20", code=1)[1]["iout"]["sensitivities"]
    assert [(each["type"], each["assumption"]) for each in found] == [
        ("nmos", "stress_vth"),
        ("nmos", "stress_mobility"),
        ("pmos", "stress_mobility"),
    ]
    assert {(each["break_even"], each["limit"]) for each in found} == {(None, "broken")}


def test_every_block_that_the_bench_calls_counts(run, corpus, ngspice):
    """The two mirrors are two cells of the layout, and the bench joins them."""
    blocks = {"low": ("XN1", "XN2"), "high": ("XP1", "XP2")}
    pins = {"low": "a b", "high": "b out vdd"}
    top = placed(draw(blocks["low"], "low").cell, "chip")
    top.add(*placed(draw(blocks["high"], "high", 100).cell).references)
    save("t.gds", top)
    lines = ["* blocks", *pdks.model_lines(GF180, corpus, []), *SOURCES]
    for name, own in blocks.items():
        lines += [f".subckt {name} {pins[name]}", *instance_lines(own), ".ends"]
        lines += [f"X{name} {pins[name]} {name}"]
    Path("t.spice").write_text("\n".join([*lines, *CONTROL]))
    figure = impact("--top=low", "--subckt=low", "--figure=iout", "--runs=20")[1]["iout"]
    found = {
        e["type"]: e["per_unit"] for e in figure["sensitivities"] if e["assumption"] == "wells"
    }
    plain = by_hand(corpus)
    expected = {kind: by_hand(corpus, "wells", kind, 1e-3) - plain for kind in ("nmos", "pmos")}
    assert found == pytest.approx(expected, rel=0.05)


def solve(figure, low, high, prefers_positive=False, runs=8):
    changes = {1e-3: figure(1e-3) - figure(0)}
    search = BreakEven(figure(0), low, high, 0.0, changes[1e-3] / 1e-3, 0.2, prefers_positive)
    while (result := search.result(changes)).wants_a_run and len(changes) <= runs:
        changes[result.value] = figure(result.value) - figure(0)
    return result


@given(st.floats(3, 40), st.floats(0.002, 0.5), st.sampled_from([1, -1]))
def test_the_break_even_of_an_exponential_current(gm_id, change, sign):
    def current(x):
        return math.exp(sign * gm_id * x)

    state, value, _ = solve(current, 1 - change, 1 + change, prefers_positive=True)
    if state == "holds":
        assert abs(current(0.2) - 1) < change
    else:
        assert state == "confirmed"
        assert abs(current(value) - 1) == pytest.approx(change, rel=0.05)


@pytest.mark.parametrize("beyond", [1.0, math.nan])
def test_a_figure_that_jumps_or_is_lost_is_bracketed(beyond):
    state, value, _ = solve(lambda x: beyond if x > 0.037 else 0.0, -0.5, 0.4, runs=12)
    assert state == "estimated"
    assert value == pytest.approx(0.037, rel=0.05)


def test_a_limit_on_one_side_gives_the_sign_that_breaks_it():
    assert solve(lambda x: 1 + x, 0.99, math.inf).value == pytest.approx(-0.01)
    assert solve(lambda x: 1 + x, 0.99, 1.05).value == pytest.approx(-0.01)
    assert solve(lambda x: 1 + x, 0.99, 1.05, prefers_positive=True).value == pytest.approx(0.05)
    assert solve(lambda x: 1 + x, 0.5, math.inf)[:2] == ("holds", -0.2)
