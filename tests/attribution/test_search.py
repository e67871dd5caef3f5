"""Sharing a change out, on circuits that are formulas, so that each share is known."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ldeannotate.attribution.search import CauseSearch
from ldeannotate.attribution.suspects import DeviceGroup


def lone(count, above=()):
    return [(*above, f"{above}{index}", "") for index in range(count)]


def search(paths, figure, runs=50, twins=(), noise=1e-9, like=lambda index: index):
    """Groups whose paths differ only in the last step are one structure."""
    units = [path[:-1] for path in paths]
    groups = [
        DeviceGroup(
            [np.array([index])] * (1 + (index in twins)),
            path,
            like(index),
            units.count(path[:-1]) > 1,
            index in twins,
            frozenset({(index, 1.0)}),
        )
        for index, path in enumerate(paths)
    ]
    asked = []

    def measure(parts):
        asked.extend(parts)
        return [np.array([figure(part) - figure(frozenset())]) for part in parts]

    total = figure(frozenset(range(len(paths)))) - figure(frozenset())
    found = CauseSearch(groups, np.array([total]), np.array([noise]), measure)
    found.run(runs)
    assert len(asked) == len(set(asked)) <= runs
    return found


def shares(found, least=1e-6):
    every = found.shares(0)
    assert sorted(group for each in every for group in each.part) == list(range(len(found.groups)))
    return {tuple(sorted(e.part)): e.change for e in every if not abs(e.change) < least}


def linear(gains):
    return lambda part: float(sum(gains.get(each, 0.0) for each in part))


@settings(max_examples=40)
@given(st.lists(st.floats(-1, 1), min_size=1, max_size=40), st.integers(0, 30), st.integers(1, 4))
def test_the_causes_of_a_linear_figure_are_exact_at_any_budget(gains, runs, blocks):
    paths = [(f"x{index % blocks}", str(index), "") for index in range(len(gains))]
    for part, change in shares(search(paths, linear(dict(enumerate(gains))), runs), 0).items():
        assert change == pytest.approx(sum(gains[each] for each in part), abs=1e-9)


def test_two_needles_of_opposite_sign_are_found_among_a_thousand():
    paths = [path for block in range(40) for path in lone(25, (f"x{block}",))]
    found = search(paths, linear({123: 5.0, 131: -3.0}))
    assert shares(found) == pytest.approx({(123,): 5.0, (131,): -3.0})


def test_what_two_causes_do_together_is_halved():
    found = search(lone(6), lambda part: 4 * (0 in part) + 2 * (3 in part) + ({0, 3} <= part))
    assert shares(found) == pytest.approx({(0,): 4.5, (3,): 2.5})


def test_what_three_do_together_remains():
    found = search(lone(3), lambda part: len(part) + 6 * (len(part) == 3))
    assert shares(found) == pytest.approx({(0,): 4, (1,): 4, (2,): 4})


def test_a_mirror_is_narrowed_to_the_members_that_cancel():
    paths = [("mirror", str(index)) for index in range(6)] + lone(2)
    found = search(
        paths, lambda part: 80 * math.tanh(linear({0: 1.0, 4: -1.1})(part)) + (6 in part)
    )
    assert shares(found) == pytest.approx({(0, 4): 80 * math.tanh(-0.1), (6,): 1})


def test_twins_are_a_cause_apart_from_their_diode():
    paths = [("mirror", "diode"), ("mirror", "twins"), *lone(1)]
    found = search(paths, linear({0: -3.0, 1: 16.0}), twins={1})
    assert shares(found) == pytest.approx({(0,): -3, (1,): 16})


def test_like_transistors_that_cancel_are_one_cause():
    def figure(part):
        return 70 * math.tanh(linear({1: 1.0, 2: -1.05})(part)) + (4 in part)

    found = search(lone(5), figure, like=lambda index: index in (1, 2))
    assert shares(found) == pytest.approx({(1, 2): 70 * math.tanh(-0.05), (4,): 1})


def test_halves_that_cancel_all_but_exactly_are_no_jump():
    found = search(lone(32), linear({0: 50.0, 3: -49.99}))
    assert not found.tipping and shares(found) == pytest.approx({(0,): 50, (3,): -49.99})


def test_a_subcircuit_in_which_all_do_a_little_stays_whole():
    found = search(lone(8, ("xtrim",)) + lone(1), linear(dict.fromkeys(range(8), -1.0) | {8: 3.0}))
    assert shares(found) == pytest.approx({tuple(range(8)): -8, (8,): 3})


def test_a_run_that_fails_is_not_a_zero():
    gains = linear({0: 5.0, 1: 2.0, 2: 1.0})
    found = search(lone(4), lambda part: math.nan if part == {0} else gains(part))
    assert shares(found) == pytest.approx({(0,): 5, (1,): 2, (2,): 1})
    lost = search(lone(4), lambda part: math.nan if part in ({0}, {1, 2, 3}) else gains(part))
    assert math.isnan(shares(lost)[0,])


def test_a_jump_that_the_whole_layout_does_not_make_is_no_cause():
    def delay(part):
        return linear({0: 3.0, 1: 1.0, 2: 0.5})(part) + 100 * (part == {1})

    assert shares(search(lone(4), delay)) == pytest.approx({(0,): 3, (1,): 1, (2,): 0.5})
    decision = search(lone(4), lambda part: 1e-6 * len(part) + 1.8 * (part == {2}))
    assert decision.tipping == {0: {2}} and not decision.figures


@pytest.mark.parametrize("seed", range(5))
def test_noise_in_the_first_run_is_not_counted_once_for_each_cause(seed):
    rng, states = np.random.default_rng(seed), {frozenset(): 1.0, frozenset(range(16)): -1.0}
    gains = linear({0: -25.0, 5: -17.0, 9: 10.0})

    def figure(part):
        return gains(part) + states.setdefault(part, rng.choice([-1.0, 1.0]))

    found = search(lone(16), figure, noise=0.01)
    assert 0.5 < found.scatter(0) < 3
    assert shares(found, 3) == pytest.approx({(0,): -25, (5,): -17, (9,): 10}, abs=2)
    assert sum(shares(found, 0).values()) == pytest.approx(-34, abs=5.2)
