"""Exact ray casting: whole sides are projected, and split where they meet different edges."""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Array, Floats, Ints, expand, group_min, run_starts, sort_order
from .boxes import overlaps
from .shapes import TOLERANCE, edge_boxes

Direction = tuple[float, float]
LEFT, RIGHT, DOWN, UP = (-1.0, 0.0), (1.0, 0.0), (0.0, -1.0), (0.0, 1.0)


class Spans(NamedTuple):
    """Straight edges seen along a direction: u runs with the rays, t across them, t0 < t1."""

    u0: Floats
    t0: Floats
    u1: Floats
    t1: Floats

    def take(self, index: Array) -> "Spans":
        return Spans(*(column[index] for column in self))

    def turned(self) -> "Spans":
        """Return the same edges, seen along the opposite direction."""
        return Spans(-self.u1, -self.t1, -self.u0, -self.t0)

    def at(self, index: Ints, t: Floats) -> Floats:
        """Find where these edges are at `t`."""
        if np.array_equal(self.u0, self.u1):
            return self.u0[index]
        u0, t0, u1, t1 = self.take(index)
        return u0 + (u1 - u0) * (t - t0) / (t1 - t0)


class Strips(NamedTuple):
    """Parts of the origins within which the distance is linear; infinite where nothing is met."""

    origin: Ints
    target: Ints
    t0: Floats
    t1: Floats
    d0: Floats
    d1: Floats

    @property
    def width(self) -> Floats:
        return self.t1 - self.t0

    def take(self, index: Array) -> "Strips":
        return Strips._make(column[index] for column in self)


def opposite(direction: Direction) -> Direction:
    return 0.0 - direction[0], 0.0 - direction[1]


def leaving(edges: Floats, direction: Direction) -> tuple[Spans, Ints]:
    """Return the outline edges through which rays in this direction leave the area, and their
    indices.
    """
    (dx, dy), (x0, y0, x1, y1) = direction, edges
    index = np.flatnonzero((y1 - y0) * dx - (x1 - x0) * dy > TOLERANCE)
    x0, y0, x1, y1 = edges.take(index, axis=1)
    return Spans(x0 * dx + y0 * dy, y0 * dx - x0 * dy, x1 * dx + y1 * dy, y1 * dx - x1 * dy), index


def entering(edges: Floats, direction: Direction) -> tuple[Spans, Ints]:
    """Return what `leaving` does, for rays that enter the area."""
    spans, index = leaving(edges, opposite(direction))
    return spans.turned(), index


def as_edges(spans: Spans, direction: Direction) -> Floats:
    """Return the spans as rows x0, y0, x1, y1 again."""
    (dx, dy), (u0, t0, u1, t1) = direction, spans
    return np.stack([u0 * dx - t0 * dy, u0 * dy + t0 * dx, u1 * dx - t1 * dy, u1 * dy + t1 * dx])


def cast(origins: Spans, targets: Spans, reach: float) -> Strips:
    """Return the distance from each origin to the nearest target, from 0 up to and including
    `reach`.

    Targets are outline edges, so they cross neither each other nor an origin.

    >>> side = Spans(*np.array([[0.0], [0.0], [0.0], [4.0]]))
    >>> strips = cast(side, Spans(*np.array([[3.0], [1.0], [3.0], [9.0]])), reach=5)
    >>> sorted(zip(strips.width.tolist(), strips.d0.tolist()))
    [(1.0, inf), (3.0, 3.0)]
    """
    count = len(origins.t0)
    swept = edge_boxes(np.stack(origins))
    swept[0] -= 1
    swept[2] += int(reach) + 2
    ray, target = overlaps(swept, edge_boxes(np.stack(targets)))
    low = np.maximum(origins.t0[ray], targets.t0[target])
    high = np.minimum(origins.t1[ray], targets.t1[target])
    d0, d1 = (targets.at(target, t) - origins.at(ray, t) for t in (low, high))
    ahead = (high - low > TOLERANCE) & (d0 + d1 > -2 * TOLERANCE)
    # An edge that spans a whole origin hides all that lie behind it, which is most of them.
    whole = np.flatnonzero(ahead & (low == origins.t0[ray]) & (high == origins.t1[ray]))
    horizon = group_min(ray[whole], np.maximum(d0, d1)[whole], count)
    seen = np.flatnonzero(ahead & (np.minimum(d0, d1) <= horizon[ray]))
    ray, target, low, high = ray[seen], target[seen], low[seen], high[seen]

    everyone = np.arange(count)
    owner, t, cut = _cuts(
        np.concatenate([ray, ray, everyone, everyone]),
        np.concatenate([low, high, origins.t0, origins.t1]),
        origins.t0,
    )
    first, stop = cut[: len(ray)], cut[len(ray) : 2 * len(ray)]
    pair, strip = expand(first, stop - first)
    middle, target = (t[strip] + t[strip + 1]) / 2, target[pair]
    position = targets.at(target, middle)
    nearest = position == group_min(strip, position, len(t))[strip]
    hit = np.full(len(t), -1)
    hit[strip[nearest]] = target[nearest]

    strip = np.flatnonzero(owner[:-1] == owner[1:])
    owner, hit, t0, t1 = owner[strip], hit[strip], t[strip], t[strip + 1]
    met = np.flatnonzero(hit >= 0)
    d0, d1 = np.full((2, len(strip)), np.inf)
    for d, end in ((d0, t0[met]), (d1, t1[met])):
        d[met] = np.maximum(targets.at(hit[met], end) - origins.at(owner[met], end), 0.0)
    return _limited(Strips(owner, hit, t0, t1, d0, d1), reach)


def _cuts(owner: Ints, t: Floats, start: Floats) -> tuple[Ints, Floats, Ints]:
    """Return the distinct (owner, t) in order, and the place of each given one among them."""
    steps = np.rint((t - start[owner]) / TOLERANCE).astype(np.int64)
    order = sort_order(owner * (steps.max(initial=0) + 1) + steps)
    owner, t = owner[order], t[order]
    first = run_starts(owner)
    first[1:] |= np.diff(t) > TOLERANCE
    place = np.empty(len(t), np.int64)
    place[order] = np.cumsum(first) - 1
    return owner[first], t[first], place


def _limited(strips: Strips, reach: float) -> Strips:
    """Return the strips with nothing beyond `reach`. A slanted one is split where it passes that
    distance.
    """
    origin, target, t0, t1, d0, d1 = strips
    near, far = np.minimum(d0, d1), np.maximum(d0, d1)
    split = np.flatnonzero((near < reach - TOLERANCE) & (far > reach + TOLERANCE))
    if len(split):
        at = t0[split] + strips.width[split] * (reach - d0[split]) / (d1[split] - d0[split])
        rest = (origin[split], target[split], at, t1[split], np.full(len(split), reach), d1[split])
        t1[split], d1[split] = at, reach
        origin, target, t0, t1, d0, d1 = map(np.concatenate, zip(strips, rest, strict=True))
    beyond = np.maximum(d0, d1) > reach + TOLERANCE
    d0[beyond], d1[beyond], target[beyond] = np.inf, np.inf, -1
    return Strips(origin, target, t0, t1, d0, d1)


def landing(origins: Spans, strips: Strips) -> Spans:
    """Find where the strips end."""
    u0 = origins.at(strips.origin, strips.t0) + strips.d0
    return Spans(u0, strips.t0, origins.at(strips.origin, strips.t1) + strips.d1, strips.t1)


def mean_inverse(d0: Floats, d1: Floats) -> Floats:
    """Return the mean of 1/d while d runs linearly from d0 to d1.

    >>> mean_inverse(np.array([2.0, 1.0]), np.array([2.0, np.e])).round(4).tolist()
    [0.5, 0.582]
    """
    d0, d1 = np.maximum(d0, TOLERANCE), np.maximum(d1, TOLERANCE)
    mean = 2 / (d0 + d1)
    slanted = np.flatnonzero(np.abs(d1 - d0) > 1e-6 * d0)
    mean[slanted] = np.log(d1[slanted] / d0[slanted]) / (d1[slanted] - d0[slanted])
    return mean
