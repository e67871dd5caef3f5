"""The control runs, which show that a change is the layout's and nothing else's.

The run without the layout must give the same figures as the user's own netlist. One run of that
netlist checks two things at once: that our way of writing changes nothing, and that the bench
repeats. Only where it differs do further runs tell which of the two has failed.
"""

from collections.abc import Iterator, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from ..base.arrays import Bools, Floats
from ..base.errors import InputError, counted, listing
from ..base.log import Finding, note, warning
from ..signoff.figures import Figure
from . import netlists
from .baseline import NOISES, RUNS_FOR_NOISE, Baseline, BeforeAfter
from .runs import BenchRun, BenchRuns

_REPEATS = 3
_RANGES = {1: 10.0, 2: 4.0, 3: 2.0}
"""By the number of repeats, the noise in units of their range. A few may lie close by chance."""
_NOTICED = 0.02
"""The share of a figure's change by which the user's own netlist may differ without a word."""


class Controls(NamedTuple):
    """What the control runs gave. The arrays are by figure."""

    own: Floats | None
    """The figures of the user's own netlist, or None if no run was left for it."""
    randomness: Floats
    """The noise among runs of one and the same netlist."""


def own_netlist(runs: BenchRuns) -> BenchRun:
    return BenchRun("of your own netlist", runs.views.nothing._replace(form=netlists.original))


def run_controls(runs: BenchRuns, before: BenchRun, plain: BeforeAfter) -> Controls:
    """With few runs the causes get them all, unless the bench gives a reason for doubt."""
    none = np.zeros_like(plain.before)
    is_in_doubt = _split_lines(runs) or runs.bench.may_not_repeat
    if runs.left <= (0 if is_in_doubt else RUNS_FOR_NOISE):
        return Controls(None, none)
    [own] = runs.figures([own_netlist(runs)])
    if np.array_equal(own, plain.before):
        return Controls(own, none)
    repeat = before._replace(title=f"{before.title}, when repeated,")
    samples = [plain.before, *runs.figures([repeat] * min(runs.left, 1))]
    if len(samples) == 1 and not _split_lines(runs):
        samples.append(own)
    if not np.array_equal(samples[0], samples[-1]):
        samples += runs.figures([repeat] * min(runs.left // 2, _REPEATS - 1))
    spread = np.nanmax(samples, axis=0) - np.nanmin(samples, axis=0)
    return Controls(own, spread * _RANGES.get(len(samples) - 1, 0.0))


def refuse_if_all_random(runs: BenchRuns, baseline: Baseline) -> None:
    if (_is_random(baseline) & baseline.within_noise)[baseline.studied].all():
        raise InputError(
            f"{runs.bench.name}: gives other figures each time that it runs, so the layout's share "
            f"cannot be told; {_how_to_repeat(runs)}"
        )


def differs_from_own(controls: Controls, baseline: Baseline) -> Bools:
    """Return the figures for which the run without the layout is not the user's own netlist."""
    if controls.own is None:
        return np.zeros(len(controls.randomness), bool)
    least = np.fmax(NOISES * baseline.noise, _NOTICED * np.abs(baseline.plain.change))
    return (np.abs(controls.own - baseline.plain.before) > least) & baseline.studied


def findings(
    runs: BenchRuns, controls: Controls, baseline: Baseline, figures: Sequence[Figure]
) -> Iterator[Finding]:
    bench, split = runs.bench.name, _split_lines(runs)
    if random := [each.name for each in compress(figures, _is_random(baseline))]:
        text = f"two runs of the same netlist differ in {listing(random, 4)}"
        yield warning("bench-not-repeatable", f"{text}; {_how_to_repeat(runs)}", bench)
    if controls.own is None and runs.bench.has_transient_noise:
        text = "no run was left to check that it repeats, and its noise may pass for the layout's"
        yield warning("bench-not-repeatable", f"{text}; {_how_to_repeat(runs)}", bench)
    if controls.own is None and split:
        text = (
            f"'before' also has {counted(split, 'instance line')} split into fingers, and no run "
            "was left to compare it with your own netlist"
        )
        yield note("before-not-checked", text, bench)
    if differing := list(compress(figures, differs_from_own(controls, baseline))):
        reason = (
            f"splitting {counted(split, 'instance line')} into fingers changes"
            if split
            else "our way of writing the netlist, even with neutral values, changes"
        )
        names = listing((each.name for each in differing), 4)
        text = (
            f"{reason} {names}. That is not counted as the layout's, so 'before' is not what your "
            "own netlist gives"
        )
        yield warning("before-differs", text, bench)


def _is_random(baseline: Baseline) -> Bools:
    least = np.fmax(baseline.digits, _NOTICED * np.abs(baseline.plain.change))
    return (baseline.randomness > least) & baseline.studied


def _split_lines(runs: BenchRuns) -> int:
    return max(int(view.rewrite.is_split.sum()) for view in runs.views.all)


def _how_to_repeat(runs: BenchRuns) -> str:
    if runs.bench.has_transient_noise:
        return "ngspice takes no seed for 'trnoise', so put 'set notrnoise' before the analysis"
    return "take out what differs from run to run, such as a seed from the clock or a shell command"
