"""A group's layout mismatch beside its random σ, and the constraint `dvth_sigma`."""

import json
import math
from pathlib import Path

import pytest

from tests.support.drawing import Sketch
from tests.support.processes import GF180MCU, write_circuit

WELLS = 40e-3
GAP = 0.5
DVTH = WELLS / (GAP * (GAP + 1))
"""Of a gate 1 µm long whose one well edge is `GAP` away: the mean of 1/u² over its length."""


def sigma(w):
    """One nfet_03v3 of 1 µm, by the formula in the PDK's wrapper."""
    return 7.148e-3 / math.sqrt(2 * (1 - 0.15) * (w + 0.1))


@pytest.fixture
def mirror(run):
    """A mirror whose diode lies beside a well. Its output is two instance lines in parallel."""
    sketch = Sketch(layers=GF180MCU).box("nwell", -2, -8, 0.3 - GAP, 12)
    sketch.row("s g g", w=4, l=1)
    sketch.x += 10
    sketch.row("s g d g s", w=4, l=1)
    lines = [f"X{k} {drain} g s s nfet_03v3 w=4u l=1u" for k, drain in enumerate("gdd")]
    arguments = write_circuit(sketch.wire(), *lines)

    def annotate(limits="", wells=WELLS, code=0):
        Path("c.yaml").write_text(f"version: 1\n{limits}\n")
        flags = ["--constraints=c.yaml"] if limits else []
        flags += [f"--assume=wells={wells}"] if wells else []
        result = run(*arguments, "--rules=gf180mcu", "--report=r.json", *flags, code=code)
        return result.stderr, json.loads(Path("r.json").read_text()) if code < 2 else None

    return annotate


RANDOM = math.hypot(sigma(4), sigma(4) / math.sqrt(2))


def test_a_group_shows_its_mismatch_in_units_of_its_random_sigma(mirror):
    said, report = mirror()
    [group] = report["groups"]
    assert group["sigma_dvth"] == pytest.approx(RANDOM, rel=1e-4)
    assert group["dvth_sigma"] == pytest.approx(DVTH / RANDOM, rel=1e-4)
    first, second = said.splitlines()[1:3]
    assert first == "The layout's mismatch is larger than the random σ in 1 of 1 matched group:"
    assert f"= {DVTH / RANDOM:.2f} σ (random σ {RANDOM * 1e3:.2f} mV)" in second


def test_no_group_leads_if_chance_is_larger_or_there_are_constraints(mirror):
    assert "larger than the random σ" not in mirror(wells=1e-3)[0]
    assert "larger than the random σ" not in mirror("mirrors: {dvth: 0.1}")[0]


def test_sigma_is_shown_with_no_layout_coefficients(mirror):
    said, report = mirror(wells=None)
    assert f"random σ {RANDOM * 1e3:.2f} mV" in said
    assert report["groups"][0]["dvth_sigma"] is None


@pytest.mark.parametrize(
    ("limits", "value"),
    [
        ("mirrors: {dvth_sigma: %r}", DVTH / RANDOM),
        ("groups: [{instances: [X0, X1], spread: {dvth_sigma: %r}}]", DVTH / sigma(4) / 2**0.5),
        ("limits: [{max: {dvth_sigma: %r}}]", DVTH / sigma(4)),
    ],
)
def test_the_constraint_fails_just_below_the_value(mirror, limits, value):
    mirror(limits % (1.01 * value))
    said, report = mirror(limits % (0.99 * value), code=1)
    [violation] = report["violations"]
    assert violation["value"] == pytest.approx(value, rel=1e-4)
    assert f"{value:.3g} σ" in said
    assert abs(violation["hint"]["value"]) <= 0.99 * value


def test_the_constraint_is_refused_where_it_could_never_fail(mirror, run):
    assert "or give --assume" in mirror("mirrors: {dvth_sigma: 1}", wells=None, code=2)[0]
    Path("d.yaml").write_text("extends: gf180mcu\ndevices: {nfet_03v3: {mismatch: null}}")
    flags = "--rules=d.yaml", "--constraints=c.yaml", "--assume=wells=4m"
    assert "no random mismatch" in run("annotate", "t.gds", "t.spice", *flags, code=2).stderr
