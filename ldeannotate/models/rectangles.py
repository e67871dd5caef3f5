"""Ion and Ioff of plain rectangular transistors, from a deck's rounding section. In SI units."""

import math

import numpy as np

from ..base.arrays import Floats
from ..deck.rounding import Rounding, Simulated
from ..deck.schema import Device
from .onstate import response

_AT_ONCE = 20_000
"""Points that are interpolated together; each takes a few kilobytes meanwhile."""


class Rectangles:
    """The currents of an instance, as tabulated from the simulator or by first-order laws."""

    def __init__(self, device: Device, model: Rounding) -> None:
        self.device, self.model = device, model
        self._table = _Table(model.simulated) if model.simulated else None
        self.lengths = self._table.lengths if self._table else np.array(model.lengths)

    def log_currents(
        self, w: Floats, l: Floats, dvth: Floats | float = 0.0, mobility: Floats | float = 1.0
    ) -> Floats:
        """Return the rows ln Ion and ln Ioff per width, with this change of |Vth| and of mobility.

        The part `gain` of the transistor's resistance goes as 1/µ. The rest, from velocity
        saturation and the junctions, stays.
        """
        shift = np.broadcast_to(dvth, l.shape)
        level, gain = self._table.at(w, l, shift) if self._table else self._by_laws(w, l, shift)
        return level - np.log1p(gain * (1 / mobility - 1))

    def _by_laws(self, w: Floats, l: Floats, dvth: Floats) -> tuple[Floats, Floats]:
        model, on = self.model, response(self.device, l, w)
        level = _by_length(self.lengths, np.log([model.ion, model.ioff]), l)
        level += np.log(on.current(dvth)), -math.log(10) / model.swing * dvth
        return level, np.stack([np.minimum(on.gain, 1), np.full(len(l), model.leakage_gain)])


class _Table:
    """Linear in ln W and in the shift. It keeps the nearest width, and carries the shift on."""

    def __init__(self, simulated: Simulated) -> None:
        sizes = sorted(simulated.sizes, key=lambda size: (size.w, size.l))
        self.widths = np.array(sorted({size.w for size in sizes}))
        self.lengths = np.array(sorted({size.l for size in sizes}))
        self.shifts = np.array(simulated.shifts)
        grid = len(self.widths), len(self.lengths), 2
        # The axes become current, shift, width and length.
        logs = np.log([(size.ion, size.ioff) for size in sizes]).reshape(*grid, -1)
        self.logs = logs.transpose(2, 3, 0, 1)
        self.gains = np.reshape([size.gains for size in sizes], grid).transpose(2, 0, 1)

    def at(self, w: Floats, l: Floats, dvth: Floats) -> Floats:
        """Return the currents' logarithms, and their gains."""
        parts = np.array_split(np.stack([w, l, dvth]), 1 + len(l) // _AT_ONCE, axis=1)
        return np.concatenate([self._at(*part) for part in parts], axis=-1)

    def _at(self, w: Floats, l: Floats, dvth: Floats) -> tuple[Floats, Floats]:
        by_width = _weights(np.log(self.widths), np.log(w))
        by_shift = _weights(self.shifts, dvth)
        for end, inner in ((0, 1), (-1, -2)):
            beyond = np.maximum(
                (dvth - self.shifts[end]) / (self.shifts[end] - self.shifts[inner]), 0
            )
            by_shift[end] += beyond
            by_shift[inner] -= beyond
        level = _by_length(self.lengths, self.logs, l)
        by_length = _weights(np.log(self.lengths), np.log(l))
        return (
            np.einsum("cswn,sn,wn->cn", level, by_shift, by_width),
            np.einsum("cwn,wn->cn", self.gains @ by_length, by_width),
        )


def _weights(knots: Floats, at: Floats) -> Floats:
    """Return each knot's share in a linear interpolation at these points."""
    return np.stack([np.interp(at, knots, row) for row in np.eye(len(knots))])


def _by_length(lengths: Floats, logs: Floats, l: Floats) -> Floats:
    """Interpolate ln Ion and ln Ioff, whose last axis runs over `lengths`, at the lengths `l`.

    Both currents tend to 1/L, so I·L is what is interpolated. Velocity saturation makes the rest
    of Ion smooth in ln L; the threshold's roll-off makes that of Ioff smooth in L itself.
    """
    on, off = logs + np.log(lengths)
    return np.stack(
        [
            _curve(np.log(lengths), on, np.log(l), settling=1.0),
            _curve(lengths, off, l, settling=lengths[-1] / 2),
        ]
    ) - np.log(l)


def _curve(xs: Floats, ys: Floats, at: Floats, settling: float) -> Floats:
    """Interpolate with cubic pieces that never overshoot.

    Through three smooth points they are the parabola.

    The curve goes on straight before the first point. After the last its slope dies away over
    the distance `settling`.

    >>> _curve(np.arange(1.0, 4.0), np.array([1.0, 4, 9]), np.array([0, 2.5, 99]), 1).tolist()
    [-1.0, 6.25, 15.0]
    """
    secant = np.diff(ys) / np.diff(xs)
    place = np.arange(len(xs))
    before, after = (secant[..., np.clip(place - k, 0, len(xs) - 2)] for k in (1, 0))
    slope = np.gradient(ys, xs, axis=-1, edge_order=2 if len(xs) > 2 else 1)
    agree = (before * after > 0) & (slope * after > 0)
    most = 3 * np.minimum(np.abs(before), np.abs(after)) * agree
    slope = np.clip(slope, -most, most)
    i = np.clip(np.searchsorted(xs, at) - 1, 0, len(xs) - 2)
    step, chord = np.diff(xs)[i], secant[..., i]
    t = np.clip((at - xs[i]) / step, 0, 1)
    bend = (1 - t) * (slope[..., i] - chord) - t * (slope[..., i + 1] - chord)
    inside = ys[..., i] + step * t * (chord + (1 - t) * bend)
    tail = -settling * np.expm1(-np.maximum(at - xs[-1], 0) / settling)
    return inside + slope[..., :1] * np.minimum(at - xs[0], 0) + slope[..., -1:] * tail
