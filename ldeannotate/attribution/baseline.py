"""A bench's figures before and after, and how far the simulator can be believed on their change."""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Bools, Floats
from .runs import BenchRun, BenchRuns

NOISES = 2
"""A change must be more than so many times the noise."""
RUNS_FOR_NOISE = 5
"""With fewer runs left, the causes get them all."""
_QUIET = 0.002
"""The share of a change that its noise may have. Every cause's run adds that noise once more."""
_QUIETER = 10
"""How much less noise the tighter tolerances are taken to leave, where that is not measured."""
_CLEAR = 4
"""A change that only tighter tolerances show must be so many times their own noise."""


class BeforeAfter(NamedTuple):
    """Two values for each figure; NaN where a run gave none."""

    before: Floats
    after: Floats

    @property
    def change(self) -> Floats:
        return self.after - self.before

    def of(self, figure: int) -> tuple[float, float]:
        return float(self.before[figure]), float(self.after[figure])


class Baseline(NamedTuple):
    """All arrays are by figure."""

    plain: BeforeAfter
    """The figures with the bench's own tolerances."""
    tight: BeforeAfter
    """The figures with tighter tolerances, or the same as `plain` if those were not tried."""
    digits: Floats
    """The least change that the printed digits show."""
    tolerance: Floats
    """VNTOL for a voltage, ABSTOL for a current, and zero for any other figure."""
    randomness: Floats
    """The noise that runs of one and the same netlist have shown."""
    tight_noise: Floats
    """What still tighter tolerances do to the change; NaN if those were not tried."""
    studied: Bools
    """Whether the figure's causes are sought. The others have no say in how the runs are made."""

    @property
    def resolution(self) -> Floats:
        """Return the noise that no tighter tolerance takes away."""
        return np.fmax(np.fmax(self.digits, self.tolerance / NOISES), self.randomness)

    @property
    def noise(self) -> Floats:
        return np.fmax(np.abs(self.tight.change - self.plain.change), self.resolution)

    @property
    def within_noise(self) -> Bools:
        return np.abs(self.plain.change) <= NOISES * self.noise

    @property
    def needs_tight_tolerance(self) -> Bools:
        """Return whether a change is lost in the bench's noise, but clear at tighter tolerances."""
        least = _CLEAR * np.maximum(self.tight_noise, self.resolution)
        return self.within_noise & (np.abs(self.tight.change) > least) & ~self._loses_a_figure

    @property
    def reported(self) -> BeforeAfter:
        """Return the bench's own values, except for a figure that needs tighter tolerances."""
        return BeforeAfter(*np.where(self.needs_tight_tolerance, self.tight, self.plain))

    @property
    def reported_noise(self) -> Floats:
        tight = np.maximum(self.tight_noise, self.resolution)
        return np.where(self.needs_tight_tolerance, tight, self.noise)

    @property
    def _loses_a_figure(self) -> np.bool_:
        return (np.isnan(self.tight.change) & ~np.isnan(self.plain.change))[self.studied].any()

    @property
    def is_searched_tightly(self) -> bool:
        """Return whether the bench's tolerances would hide the causes, and tighter ones work."""
        quiet = np.maximum(_QUIET * np.abs(self.plain.change), NOISES * self.resolution)
        wanted = ((self.noise > quiet) & ~self.within_noise) | self.needs_tight_tolerance
        return bool(wanted[self.studied].any() and not self._loses_a_figure)

    @property
    def searched(self) -> BeforeAfter:
        """Return the values at the tolerances at which the causes are simulated."""
        return self.tight if self.is_searched_tightly else self.plain

    @property
    def search_noise(self) -> Floats:
        """Return the noise of those runs. It is infinite for a figure with no change to explain."""
        noise = self.noise / (_QUIETER if self.is_searched_tightly else 1)
        noise = np.maximum(noise, self.resolution)
        noise = np.where(self.needs_tight_tolerance, self.reported_noise, noise)
        has_change = ~self.within_noise | self.needs_tight_tolerance
        return np.where(has_change & self.studied, noise, np.inf)


def find_baseline(
    runs: BenchRuns, ends: tuple[BenchRun, BenchRun], plain: BeforeAfter, randomness: Floats
) -> Baseline:
    """Run the two `ends` again at tighter tolerances, if enough runs are left."""

    def again(tightening: float) -> BeforeAfter:
        both = [BenchRun(f"{e.title}, at tighter tolerances,", e.variant, tightening) for e in ends]
        return BeforeAfter(*runs.figures(both))

    is_tried = runs.left >= RUNS_FOR_NOISE and np.nan_to_num(plain.change).any()
    tight = again(1) if is_tried else plain
    # Rounding in the simulator's own arithmetic lies below any tolerance.
    digits = np.maximum(runs.digits, 1e-9 * np.abs(plain.before))
    tolerance = np.array([runs.bench.tolerances.get(each.unit, 0.0) for each in runs.columns])
    at_best = Baseline(
        plain, tight, digits, tolerance, randomness, np.zeros_like(digits), runs.studied
    )
    # A figure that is all noise, such as a logic level, must not take runs from one that is clear.
    is_all_noise = at_best.within_noise[runs.studied].all()
    may_be_clear = at_best.needs_tight_tolerance[runs.studied].any()
    if runs.left >= RUNS_FOR_NOISE and is_all_noise and may_be_clear:
        return at_best._replace(tight_noise=np.abs(again(1.5).change - tight.change))
    return at_best._replace(tight_noise=np.full_like(digits, np.nan))
