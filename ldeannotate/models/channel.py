"""The shape of a printed channel, and its slices after Chan and Gupta. Lengths are in metres."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..base.arrays import Floats, Ints, distinct, expand

Polyline = tuple[tuple[float, ...], tuple[float, ...]]
"""Rising abscissas, and the value at each."""
_GAUSS = 0.5 + np.array([-0.5, 0.5]) / math.sqrt(3)
"""Each stretch gives two slices, placed so that their sum is exact for a cubic."""
_EDGE_CUTS = np.linspace(0, 1, 7)
_LENGTH_STEP = 0.05
"""The largest change of ln L within a stretch."""


class Printed(IntEnum):
    """How a gate prints."""

    AS_DRAWN = 0
    ROUNDED = 1
    UNKNOWN = 2
    """No contour covers it, and the deck has no radius or bias."""
    IRREGULAR = 3
    SHORTED = 4
    OPEN = 5


@dataclass(frozen=True)
class Channel:
    """The current runs along x, from side a to side b."""

    low: Polyline
    """The y of the lower diffusion edge, against the share of the way from a to b."""
    high: Polyline
    lengths: Polyline
    """The gate's length against y. It keeps its end values beyond its ends."""

    @property
    def waist(self) -> tuple[float, float]:
        """The range of y that is open all the way from a to b."""
        return max(self.low[1]), min(self.high[1])

    @property
    def least_length(self) -> float:
        """Within the waist."""
        return float(np.interp(np.clip(self.lengths[0], *self.waist), *self.lengths).min())


def trapezoid(
    a: Sequence[float], b: Sequence[float], l_low: float, l_high: float | None = None
) -> Channel:
    """Return a channel whose sides span these ranges of y. Its length is linear over its waist."""
    low, high, ends = (a[0], b[0]), (a[1], b[1]), (0.0, 1.0)
    return Channel((ends, low), (ends, high), ((max(low), min(high)), (l_low, l_high or l_low)))


def rectangle(w: float, l: float) -> Channel:
    return trapezoid((0.0, w), (0.0, w), l)


class Slices(NamedTuple):
    """The slices of some channels, end to end."""

    channel: Ints
    w: Floats
    """The width of the rectangle that conducts as well."""
    l: Floats
    """Along x."""
    slant: Floats
    """How much longer the centre line is."""
    taper: Floats
    """(Wa − Wb)/(Wa + Wb)."""
    depth: Floats
    """From the centroid to the nearer diffusion edge."""


def edge_reach(theta: float, effective_length: float) -> float:
    """Return S = (8 nm + 0.089 nm·θ°)·L_eff/25 nm. The paper's eq. 1 applies the ratio twice.

    >>> round(edge_reach(45.0, 25e-9) * 1e9, 3)
    12.005
    """
    return (8e-9 + 0.089e-9 * theta) * effective_length / 25e-9


class _EdgeSection:
    """The part between one diffusion edge and a straight border S inside the waist."""

    def __init__(self, channel: Channel, outward: int, overlap: float) -> None:
        way, y = np.array(channel.high if outward > 0 else channel.low)
        low, high = channel.waist
        narrowest = high if outward > 0 else low
        flare, l = outward * (y - narrowest), float(np.interp(narrowest, *channel.lengths))
        theta = math.degrees(math.atan(flare.max() / l))
        reach = min(edge_reach(theta, max(l - overlap, 0.1 * l)), 0.45 * (high - low))
        w = reach + flare
        self.border, self.mean_width = narrowest - outward * reach, float(np.trapezoid(w, way))
        self.edge = self.border + outward * self.mean_width
        # In series, 1/W_eff is the mean of 1/W. For a trapezoid that is the paper's eq. 10.
        self.effective_width = 1 / (np.diff(way) / _logarithmic_mean(w[:-1], w[1:])).sum()
        self.taper = (w[0] - w[-1]) / (w[0] + w[-1])
        self._steps = np.diff(_taut(way, flare), axis=1)

    def slant(self, y: Floats, l: Floats) -> Floats:
        """Return how much longer each slice's centre line is than the gate.

        The centre lines turn linearly, from straight at the border to parallel with the edge.
        """
        forward, sideways = self._steps[:, :, None]
        share = (y - self.border) / (self.edge - self.border)
        return np.hypot(forward * l, sideways * share).sum(axis=0) - l


def _logarithmic_mean(a: Floats, b: Floats) -> Floats:
    ratio = np.log(a / b)
    even = np.abs(ratio) < 1e-9
    return np.where(even, a, (a - b) / np.where(even, 1.0, ratio))


def _taut(x: Floats, y: Floats) -> Floats:
    """Return the shortest path under a polyline. It takes no detour for a ragged edge.

    >>> _taut(np.arange(4.0), np.array([2.0, 5.0, 0.0, 1.0])).tolist()
    [[0.0, 2.0, 3.0], [2.0, 0.0, 1.0]]
    """
    path: list[complex] = []
    for point in (x + 1j * y).tolist():
        while path[1:] and ((path[-1] - path[-2]).conjugate() * (point - path[-1])).imag <= 0:
            path.pop()
        path.append(point)
    return np.stack([np.real(path), np.imag(path)])


def cut(channels: Iterable[Channel], overlap: float, edge: float) -> Slices:
    """Cut channels into rectangles in the middle and trapezoids at the two edges.

    There is a cut wherever the contour turns.

    `overlap` is the drawn minus the effective length, and `edge` the narrow-width effect's reach.
    """
    each = [_cut_one(channel, overlap, edge) for channel in channels]
    owner = np.repeat(np.arange(len(each)), [columns.shape[1] for columns in each])
    return Slices(owner, *np.hstack(each))


@lru_cache(4096)
def _cut_one(channel: Channel, overlap: float, edge: float) -> Floats:
    low, high = (_EdgeSection(channel, outward, overlap) for outward in (-1, 1))
    spans = [(low.edge, low.border), (high.border, high.edge)]
    spans += [(low.edge, low.edge + edge), (high.edge - edge, high.edge)]
    marks = [*(a + (b - a) * _EDGE_CUTS for a, b in spans), np.array(channel.lengths[0])]
    cuts = distinct(np.clip(np.concatenate(marks), low.edge, high.edge))
    change = np.abs(np.diff(np.log(np.interp(cuts, *channel.lengths))))
    parts = 1 + (change / _LENGTH_STEP).astype(np.int64)
    stretch, part = expand(0 * parts, parts)
    step = (np.diff(cuts) / parts)[stretch]
    y = (cuts[stretch, None] + step[:, None] * (part[:, None] + _GAUSS)).ravel()
    w, l = np.repeat(step / 2, 2), np.interp(y, *channel.lengths)
    slant, taper = np.zeros((2, len(y)))
    for section, own in ((low, y < low.border), (high, y > high.border)):
        w[own] *= section.effective_width / section.mean_width
        slant[own], taper[own] = section.slant(y[own], l[own]), section.taper
    return np.stack([w, l, slant, taper, np.minimum(y - low.edge, high.edge - y)])
