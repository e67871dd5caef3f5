"""The least-squares problem of `fit rounding` on a table of measured currents."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from ...base.arrays import Bools, Floats
from ...deck.rounding import Rounding
from ...deck.schema import Device
from ...models.channel import cut, rectangle
from ...models.rectangles import Rectangles
from ...models.rounding import channel_currents
from ..outliers import robust_fit
from ..regression import at_bounds, held_out
from .rounding_rows import ChannelRows, rectangle_currents

_SECOND_LENGTH = 1.25
"""If the rectangles have one length, the deck gets a second that is so many times as long."""


class _Unknown(NamedTuple):
    """A fitted number. It is zero in the paper's plain model."""

    name: str
    low: float
    high: float
    pull: float
    """A step of 1 costs as much as this error on one row. It settles what few rows leave open."""


_NARROW = _Unknown("kb", -15, 15, 0.02)
"""Its step is 10 mV at the edge. Two widths that differ by a few percent may be mere scatter."""
_CHARGE = _Unknown("charge", -20, 20, 1e-4)
"""Its step is 0.1 V times the shortest length."""
_SLOPE = _Unknown("the slope of Ioff with length", -5, 40, 1e-4)
_WEIGHTS = (
    _Unknown("slant_on", -1, 3, 0.005),
    _Unknown("slant_off", -1, 3, 0.02),
    _Unknown("source_weight", -1, 1, 0.005),
)


class RoundingProblem:
    """The model of one device as a function of what is fitted.

    The rectangles give the currents per width at each length, unless the model cards do, and the
    narrow-width term if they come in several widths. The flared rows give charge sharing and the
    weights; with rectangles of one length only, they also give the slope of Ioff with length.
    """

    def __init__(
        self, device: Device, start: Rounding, rows: ChannelRows, fits_weights: bool
    ) -> None:
        self.device, self.rows, plain = device, rows, rows.is_plain
        self.lengths = np.unique(rows.l[plain])
        self.unknowns: list[_Unknown] = []
        if not start.simulated and len(np.unique(rows.w[plain])) > 1:
            start = start.replace(edge=float(rows.w.min()) / 8)
            self.unknowns.append(_NARROW)
        if rows.is_flared.any():
            lacks_slope = not start.simulated and len(self.lengths) == 1
            weights = [w for w in _WEIGHTS if not (lacks_slope and w.name == "slant_off")]
            self.unknowns += [_CHARGE, _SLOPE] if lacks_slope else [_CHARGE]
            self.unknowns += weights if fits_weights else []
        self.start = start
        self.printed = cut(rows.channels, start.overlap, start.edge)
        self.drawn = cut(map(rectangle, rows.w, rows.l), start.overlap, start.edge)
        per_width = rows.logs - np.log(rows.w)
        if start.simulated:  # One factor for each current says how far the model cards are off.
            off = per_width - Rectangles(device, start).log_currents(rows.w, rows.l)
            self.levels = np.median(off[:, plain], axis=1)[:, None]
        else:
            at_length = (per_width[:, plain & (rows.l == l)] for l in self.lengths)
            self.levels = np.stack([np.median(each, axis=1) for each in at_length], axis=1)
        self.size = len(self.unknowns) + self.levels.size
        free = [_Unknown("", -np.inf, np.inf, 0.0)] * self.levels.size
        self.low, self.high, self.pull = np.array([each[1:] for each in self.unknowns + free]).T

    def levels_of(self, values: Floats) -> Floats:
        """Return ln Ion and ln Ioff per width at each length, or over the model cards' values."""
        return self.levels + values[len(self.unknowns) :].reshape(2, -1)

    def section(self, values: Floats) -> Rounding:
        start, known = self.start, dict(zip(self.unknowns, values.tolist(), strict=False))
        slant_on, slant_off, source_weight = (known.get(each, 0.0) for each in _WEIGHTS)
        fitted = start.replace(
            kb=0.01 * known[_NARROW] / start.edge if _NARROW in known else start.kb,
            charge=start.charge + 0.1 * known.get(_CHARGE, 0.0) * float(self.lengths[0]),
            slant_on=1 + slant_on,
            slant_off=1 + slant_off,
            source_weight=source_weight,
        )
        if start.simulated:
            return fitted
        lengths, (ion, ioff) = self.lengths, np.exp(self.levels_of(values))
        if len(lengths) == 1:  # Both currents go as 1/L, and Ioff may fall faster.
            steps = np.array([1, _SECOND_LENGTH])
            lengths, ion = lengths * steps, ion / steps
            ioff = ioff / steps * np.exp(known.get(_SLOPE, 0.0) * (1 - steps))
        return fitted.replace(
            lengths=tuple(lengths.tolist()), ion=tuple(ion.tolist()), ioff=tuple(ioff.tolist())
        )

    def errors(self, values: Floats) -> Floats:
        """Return the errors of ln Ion and of ln Ioff on each row."""
        rectangles, rows = Rectangles(self.device, self.section(values)), self.rows
        found = np.log(channel_currents(rectangles, self.printed, rows.w))
        if self.start.simulated:
            found -= np.log(channel_currents(rectangles, self.drawn, rows.w))
            found += rectangle_currents(rectangles, rows) + self.levels_of(values)
        return found - rows.logs

    def solve(self, seen: Bools, robust: bool = False) -> Floats:
        def residuals(values: Floats) -> Floats:
            # The pull fades for large steps, so that a clear effect is not shrunk.
            pulled = self.pull * 2 * np.arcsinh(values / 2)
            return np.concatenate([self.errors(values)[:, seen].ravel(), pulled])

        start, bounds = np.zeros(self.size), (self.low, self.high)
        if robust:
            return robust_fit(residuals, start, floor=0.03, bounds=bounds)
        return least_squares(residuals, start, bounds=bounds, ftol=1e-6).x

    def held_out(self) -> Floats:
        """Return the errors of fits that have not seen the row.

        They are NaN for the rectangles, because a rectangle is often the only row of its length.
        """
        rounded, errors = ~self.rows.is_plain, np.full(self.rows.logs.shape, np.nan)

        def errors_after(seen: Bools) -> Floats:
            used = self.rows.is_plain.copy()
            used[rounded] = seen
            return self.errors(self.solve(used))[:, rounded]

        if rounded.any():
            errors[:, rounded] = held_out(errors_after, np.arange(rounded.sum()))
        return errors

    def at_bounds(self, values: Floats) -> list[str]:
        names, count = [each.name for each in self.unknowns], len(self.unknowns)
        return at_bounds(names, values[:count], self.low[:count], self.high[:count])
