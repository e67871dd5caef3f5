"""Figures of waveforms whose values are known from their formulas."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ldeannotate.waveforms.recipes import recipe_for
from ldeannotate.waveforms.thinning import thinned
from ldeannotate.waveforms.waveform import Waveform

TIME = np.linspace(0, 1e-6, 8001)
FREQUENCY = np.logspace(0, 10, 401)
S = 1j * FREQUENCY


def transient(y, unit="V", x=TIME):
    return Waveform("w", "transient", x, np.asarray(y, float), unit, "s")


def corners(*points):
    """A piecewise linear waveform, from pairs of nanoseconds and volts."""
    return transient(np.interp(TIME * 1e9, points[::2], points[1::2]))


def pulses(*edges, rise=4):
    """A logic signal that starts low and changes at these nanoseconds."""
    points = [
        value
        for index, at in enumerate(edges)
        for value in (at - rise / 2, index % 2, at + rise / 2, 1 - index % 2)
    ]
    return corners(0, 0, *points)


def square(frequency, phase=0.0, duty=0.5):
    cycle = (TIME * frequency + phase) % 1
    return transient(np.interp(cycle, [0, 0.05, duty, duty + 0.05, 1], [0, 1.8, 1.8, 0, 0]))


def values(before, after=None):
    """The figures that `before` has, as they are in `after`."""
    recipe = recipe_for(before)
    later = recipe.figures(before if after is None else after)
    names = [name for name, figure in recipe.figures(before).items() if math.isfinite(figure.value)]
    return {name: later[name].value if name in later else math.nan for name in names}


def test_a_step_has_its_levels_its_crossing_and_its_rise_time():
    found = values(transient(0.2 + 1 - np.exp(-np.maximum(TIME - 2e-7, 0) / 5e-8)))
    assert found["level1"] == pytest.approx(0.2)
    assert found["final"] == pytest.approx(1.2, abs=1e-6)
    assert found["rise1"] == pytest.approx(2e-7 + 5e-8 * math.log(2), rel=1e-4)
    assert found["rise1_time"] == pytest.approx(5e-8 * math.log(9), rel=1e-3)


def test_ringing_is_no_oscillation_and_overshoot_is_no_level():
    t = np.maximum(TIME - 1e-7, 0)
    found = values(transient(1 - np.exp(-t / 6e-8) * np.cos(2 * np.pi * 2.5e7 * t)))
    assert "frequency" not in found
    assert found["final"] == pytest.approx(1, abs=1e-5)
    assert found["max"] > 1.7


def test_each_step_of_a_staircase_is_a_level():
    found = values(corners(0, 0, 240, 0, 250, 0.3, 490, 0.3, 500, 0.7, 740, 0.7, 750, 0.9))
    assert [found[n] for n in ("level1", "level2", "level3", "final")] == [0, 0.3, 0.7, 0.9]


def test_a_level_on_the_middle_threshold_moves_no_edge():
    def multiplexer(middle):
        return corners(0, 0.1, 200, 0.1, 210, middle, 500, middle, 510, 1.7, 800, 1.7, 810, 0.1)

    found = values(multiplexer(0.899), multiplexer(0.901))
    expected = {"rise1": 205e-9, "rise2": 505e-9, "fall1": 805e-9, "rise2_time": 8e-9}
    expected |= {"level2": 0.901, "level3": 1.7, "final": 0.1}
    assert {name: found[name] for name in expected} == pytest.approx(expected)


def test_a_square_wave():
    found = values(square(2e7, duty=0.3))
    expected = {"frequency": 2e7, "swing": 1.8, "duty": 30, "mean": 0.54, "low": 0, "high": 1.8}
    expected |= {"rise_time": 2e-9, "fall_time": 2e-9}
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-3)


@settings(max_examples=60)
@given(
    st.floats(3.6e6, 6e7), st.floats(0.92, 1.08), st.floats(0, 1), st.floats(0, 1), st.booleans()
)
def test_a_drift_of_phase_is_a_change_of_frequency_only(frequency, factor, first, second, is_sine):
    def wave(f, phase):
        sine = 0.9 + 0.9 * np.sin(2 * np.pi * (f * TIME + phase))
        return transient(sine) if is_sine else square(f, phase)

    before, after = wave(frequency, first), wave(frequency * factor, second)
    recipe = recipe_for(before)
    old, new = recipe.figures(before), recipe.figures(after)
    assert new["frequency"].value == pytest.approx(frequency * factor, rel=1e-4)
    for name in (name for name in old if old[name].unit == "V"):
        assert new[name].value == pytest.approx(old[name].value, abs=2e-3), name


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ((330, 660, 990), (340, 680, 1020)),
        ((340, 680, 1020), (330, 660, 990)),
        ((505, 1010), (490, 980)),
        ((490, 980), (505, 1010)),
        ((100, 400), (300, 800)),
    ],
)
def test_an_edge_that_drifts_changes_no_level(before, after):
    old, new = values(pulses(*before)), values(pulses(*before), pulses(*after))
    assert new["rise1"] == pytest.approx(after[0] * 1e-9)
    for name in (name for name in old if not name.startswith(("rise", "fall"))):
        assert new[name] == pytest.approx(old[name], abs=1e-9), name


def test_a_lost_pulse_does_not_shift_the_numbers_of_later_ones():
    found = values(pulses(100, 150, 300, 420, 700, 760), pulses(101, 151, 702, 762))
    assert math.isnan(found["rise2"])
    assert [found["rise1"], found["rise3"]] == pytest.approx([101e-9, 702e-9])
    assert found["edges"] == 4


def test_a_decision_that_flips_changes_the_level():
    assert values(pulses(), pulses(400))["final"] == 1
    found = values(pulses(400), pulses())
    assert found["final"] == 0
    assert math.isnan(found["rise1"])


def test_an_oscillator_that_stops_has_no_frequency():
    found = values(square(2e7), transient(0.9 + 1e-6 * np.sin(2e8 * TIME)))
    assert math.isnan(found["frequency"])
    assert found["swing"] < 1e-5


def test_a_small_ripple_after_a_large_start_is_found():
    found = values(transient(1.8 * (1 - np.exp(-TIME / 3e-8)) + 2e-3 * np.sin(2e8 * TIME)))
    assert found["frequency"] == pytest.approx(2e8 / 2 / np.pi, rel=1e-3)
    assert [found["swing"], found["mean"]] == pytest.approx([4e-3, 1.8], rel=1e-3)
    assert found["rise1"] == pytest.approx(3e-8 * math.log(2), rel=0.01)
    assert "final" not in found


def test_each_frequency_of_a_stepped_oscillator_is_a_figure():
    cycles = np.cumsum(np.where(TIME < 5e-7, 2e7, 5e7)) * TIME[1]
    found = values(transient(np.sin(2 * np.pi * cycles)))
    assert [found["frequency1"], found["frequency2"]] == pytest.approx([2e7, 5e7], rel=1e-3)


def test_the_ringing_of_trapezoidal_integration_has_no_frequency():
    assert "frequency" not in values(transient(1e-6 * (-1.0) ** np.arange(len(TIME)), "A"))


def test_a_currents_spikes_give_a_mean_and_no_edges():
    spikes = corners(0, 0, 100, 0, 101, 1e-3, 102, 0, 630, 0, 631, 1e-3, 632, 0)._replace(unit="A")
    found = values(spikes)
    assert found["mean"] == pytest.approx(2e-6)
    assert "rise1" not in found


def response(y):
    return values(Waveform("w", "response", FREQUENCY, y, "V", "Hz"))


@pytest.mark.parametrize("sign", [1, -1])
def test_an_amplifier_with_two_poles(sign):
    found = response(sign * 1000 / (1 + S / 1e3) / (1 + S / 1e6))
    unity = 1e6 * math.sqrt((math.sqrt(5) - 1) / 2)
    assert found["gain"] == pytest.approx(60, abs=1e-4)
    assert found["bandwidth"] == pytest.approx(1e3 * math.sqrt(10**0.3 - 1), rel=1e-3)
    assert found["unity_frequency"] == pytest.approx(unity, rel=1e-3)
    assert found["phase_margin"] == pytest.approx(
        90 - math.degrees(math.atan(unity / 1e6)), abs=0.1
    )


@pytest.mark.parametrize("sign", [1, -1])
def test_a_sweep_that_starts_beyond_the_first_pole_has_no_bandwidth(sign):
    found = response(sign * 1e8 / (1 + S / 1e-3))
    assert "bandwidth" not in found
    assert [found["unity_frequency"], found["phase_margin"]] == pytest.approx([1e5, 90], rel=1e-3)


def test_a_band_pass():
    found = response(10 * (S / 1e3) / (1 + S / 1e3) / (1 + S / 1e7))
    expected = {"peak_gain": 20, "lower_corner": 1e3, "upper_corner": 1e7, "peak_frequency": 1e5}
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=5e-3)


def test_a_net_without_a_signal_has_no_figures():
    assert response(0 * S) == {}
    assert response(np.random.default_rng(1).normal(0, 0.03, len(S))) == {}


def test_a_transfer_curve_keeps_its_threshold():
    x = np.linspace(0, 1.8, 1801)
    before, after = (
        Waveform("w", "sweep", x, 0.9 - 0.9 * np.tanh(20 * (x - trip)), "V", "V")
        for trip in (0.8, 0.85)
    )
    found = values(before, after)
    assert [found["crossing"], found["gain"]] == pytest.approx([0.85, -18], rel=1e-3)
    assert [found["start"], found["end"]] == pytest.approx([1.8, 0], abs=1e-9)


def test_a_regulators_kink_is_no_gain():
    x = np.linspace(0, 5, 501)
    found = values(Waveform("w", "sweep", x, np.interp(x, [0, 2, 2.02], [0, 2, 1.8]), "V", "V"))
    assert [found["level1"], found["max"]] == pytest.approx([1.8, 2])
    assert "gain" not in found


def test_a_spectrum_has_its_strongest_line_above_zero():
    x = np.arange(100.0)
    y = np.exp(-x) * 5 + np.exp(-((x - 30) ** 2))
    found = values(Waveform("w", "spectrum", x, y, "V", "Hz"))
    assert found == pytest.approx({"peak_frequency": 30, "peak": 1})


@settings(max_examples=150)
@given(
    st.sampled_from(["transient", "sweep", "response", "spectrum"]),
    *[st.lists(st.sampled_from([0, 0, 1, 1, 0.5, -2, 1e-12]), min_size=2, max_size=40)] * 2,
)
def test_no_pair_of_waveforms_is_an_error(kind, first, second):
    before, after = (
        Waveform("w", kind, np.arange(1.0, len(y) + 1), np.array(y, float), "V", "")
        for y in (first, second)
    )
    assert not any(map(math.isinf, values(before, after).values()))
    assert all(map(math.isfinite, values(before).values()))


def test_thinning_keeps_a_narrow_spike_and_the_envelope_of_many_cycles():
    x = np.arange(200_000.0)
    y = np.sin(x / 30_000)
    y[77_777] = 3
    kept = thinned(x, y, 500)
    assert len(kept) <= 500
    assert np.abs(np.interp(x, x[kept], y[kept]) - y).max() < 0.004  # Less than a pixel.
    fast = np.sin(x / 5)
    kept = thinned(x, fast, 500)
    assert len(kept) <= 500
    assert all(np.ptp(part) > 1.99 for part in np.array_split(fast[kept], 50))
