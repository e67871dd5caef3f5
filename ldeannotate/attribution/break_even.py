"""The assumed value at which one figure breaks its limit, found from a few simulations."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from ..signoff.sensitivities import LimitState

_CLOSE, _CLOSE_IN_NOISE = 0.01, 0.04
"""A run meets the limit if it misses it by no more than the first share of the figure's margin.

The second share is enough where the figure's noise is that large.
"""
_NARROW = 0.02
"""A figure jumps if its limit lies between two values that differ by no more than this share."""


class BreakEvenResult(NamedTuple):
    state: LimitState
    value: float
    """The break-even; or where the limit holds, the value at which that was simulated."""
    wants_a_run: bool = False
    """Whether a run at `value` would tell more."""


class BreakEven(NamedTuple):
    """One figure within its bounds, under one assumption."""

    after: float
    low: float
    high: float
    noise: float
    slope: float
    """The change of the figure for each volt, or for a fraction of 1."""
    reach: float
    """The largest assumed value that is tried."""
    prefers_positive: bool
    """Whether the effect has a known sign, so that the other counts only if this never breaks."""

    def result(self, changes: Mapping[float, float]) -> BreakEvenResult:
        """Judge the figure's changes at the values that were simulated. NaN breaks the limit."""
        if not self.low <= self.after <= self.high:
            return BreakEvenResult("broken", 0.0)
        side = self._side()
        tried = sorted((x * side, self.after + y) for x, y in changes.items() if x * side > 0)
        safe = [(0.0, self.after)]
        for size, figure in tried:
            if self._meets(figure):
                return BreakEvenResult("confirmed", side * size)
            if not self.low <= figure <= self.high:
                is_narrow = size - safe[-1][0] <= _NARROW * size
                guess = size if is_narrow else self._between(safe[-1], (size, figure), len(tried))
                return BreakEvenResult("estimated", side * _rounded(guess), not is_narrow)
            safe.append((size, figure))
        if safe[-1][0] >= self.reach:
            return BreakEvenResult("holds", side * safe[-1][0])
        return BreakEvenResult("estimated", side * _rounded(self._beyond(safe)), True)

    def _side(self) -> int:
        """Return the sign of the values that break the limit first."""
        up, down = (self._distance(self.after, sign * self.slope) for sign in (1, -1))
        if self.prefers_positive and up <= self.reach:
            return 1
        return -1 if down < min(0.999 * up, self.reach) or (math.isinf(up) and down < up) else 1

    def _distance(self, figure: float, slope: float) -> float:
        """Return how far a straight line runs until it leaves the bounds."""
        return ((self.high if slope > 0 else self.low) - figure) / slope if slope else math.inf

    def _meets(self, figure: float) -> bool:
        bound = min((self.low, self.high), key=lambda each: abs(figure - each))
        margin = abs(bound - self.after)
        size = min(margin, abs(bound) or margin)
        return abs(figure - bound) <= max(_CLOSE * size, min(self.noise, _CLOSE_IN_NOISE * size))

    def _between(self, safe: tuple[float, float], broken: tuple[float, float], runs: int) -> float:
        """Interpolate. A figure that is lost, or that has bent away for long, is bisected."""
        (x0, y0), (x1, y1) = safe, broken
        if math.isnan(y1):
            return (x0 + x1) / 2
        share = self._distance(y0, y1 - y0)
        return x0 + (x1 - x0) * (min(max(share, 0.25), 0.75) if runs > 4 else share)

    def _beyond(self, safe: list[tuple[float, float]]) -> float:
        """Extrapolate from the last two values that hold the limit."""
        (x0, y0), (x1, y1) = safe[-2:] if safe[1:] else (safe[0], safe[0])
        slope = (y1 - y0) / (x1 - x0) if x1 > x0 else self._side() * self.slope
        return min(x1 + self._distance(y1, slope), self.reach)


def _rounded(value: float) -> float:
    """Keep four digits, so that the value that was simulated is the one that the user reads."""
    return float(f"{value:.4g}")
