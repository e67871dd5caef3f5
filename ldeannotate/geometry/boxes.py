"""Axis-parallel boxes as a (4, n) integer table with rows x0, y0, x1, y1."""

from typing import TypeAlias

import numpy as np

from ..base.arrays import (
    NO_INTS,
    Array,
    Bools,
    Floats,
    Ints,
    classify,
    expand,
    run_starts,
    sort_order,
)

Boxes: TypeAlias = Array
Box: TypeAlias = tuple[int, int, int, int]
NO_BOXES: Boxes = np.empty((4, 0), np.int64)
_OUTWARD = np.array([[-1], [-1], [1], [1]])
_BRUTE_FORCE_PAIRS = 40_000


def transposed(boxes: Boxes) -> Boxes:
    return boxes[[1, 0, 3, 2]]


def grown(boxes: Boxes, by: int) -> Boxes:
    return boxes + _OUTWARD * by


def grown_box(box: Box, by: int) -> Box:
    return box[0] - by, box[1] - by, box[2] + by, box[3] + by


def bounds(boxes: Boxes) -> Box:
    return int(boxes[0].min()), int(boxes[1].min()), int(boxes[2].max()), int(boxes[3].max())


def group_bounds(groups: Ints, boxes: Boxes, size: int) -> Boxes:
    """Return each group's bounding box, which is inside out for a group with no box."""
    result = np.repeat(-_OUTWARD * 2**60, size, axis=1)
    for row, reduce in enumerate((np.minimum, np.minimum, np.maximum, np.maximum)):
        reduce.at(result[row], groups, boxes[row])
    return result


def common(a: Boxes, b: Boxes) -> Boxes:
    """Intersect corresponding boxes. The result is inside out where they are apart."""
    return np.concatenate([np.maximum(a[:2], b[:2]), np.minimum(a[2:], b[2:])])


def column(box: Box) -> Boxes:
    return np.array(box, np.int64)[:, None]


def listed(boxes: Boxes) -> list[Box]:
    return [(x0, y0, x1, y1) for x0, y0, x1, y1 in boxes.T.tolist()]


def areas(boxes: Boxes) -> Floats:
    """Return each box's area, which is 0 for a box that is inside out."""
    width, height = np.maximum(boxes[2:] - boxes[:2], 0)
    return np.multiply(width, height, dtype=float)


def hull(a: Boxes, b: Boxes) -> Boxes:
    """Return the bounds of corresponding boxes."""
    return np.concatenate([np.minimum(a[:2], b[:2]), np.maximum(a[2:], b[2:])])


def meets(boxes: Boxes, box: Box | Boxes) -> Bools:
    """Tell which boxes reach into the interior of `box`, or of their own column of it."""
    return (boxes[0] < box[2]) & (boxes[2] > box[0]) & (boxes[1] < box[3]) & (boxes[3] > box[1])


def within(boxes: Boxes, box: Box) -> Bools:
    """Tell which boxes keep clear of the border of `box`, on the inside."""
    return (boxes[0] > box[0]) & (boxes[2] < box[2]) & (boxes[1] > box[1]) & (boxes[3] < box[3])


def holds(box: Box | Boxes, points: Ints) -> Bools:
    """Tell which points, (2, n), are in `box`.

    Its upper and right borders belong to its neighbours.
    """
    x, y = points
    return (x >= box[0]) & (x < box[2]) & (y >= box[1]) & (y < box[3])


def overlaps(a: Boxes, b: Boxes) -> tuple[Ints, Ints]:
    """Return all pairs (i, j) where b[j] reaches into the interior of a[i].

    Boxes are dealt into bands about as high as they are, and each band is swept by sorting, so
    the work follows the number of pairs.

    >>> a, b = column((0, 0, 2, 2)), np.array([[1, 2], [1, 0], [3, 4], [3, 2]])
    >>> [index.tolist() for index in overlaps(a, b)]
    [[0], [0]]
    """
    if not (a.shape[1] and b.shape[1]):
        return NO_INTS, NO_INTS
    if a.shape[1] * b.shape[1] <= _BRUTE_FORCE_PAIRS:
        p = a[:, :, None]
        first, second = np.nonzero((p[0] < b[2]) & (p[2] > b[0]) & (p[1] < b[3]) & (p[3] > b[1]))
        return first, second
    left, right = _Bands.of(a, b)
    i, j = left.pairs(right, np.searchsorted(right.start, left.start))
    l, k = right.pairs(left, np.searchsorted(left.start, right.start, "right"))
    return np.concatenate([i, k]), np.concatenate([j, l])


def contacts_within(boxes: Boxes) -> tuple[Ints, Ints]:
    """Return each pair of boxes that overlap or share a stretch of edge, once."""
    if boxes.shape[1] < 2:
        return NO_INTS, NO_INTS
    closed = boxes + np.array([[0], [0], [1], [1]])
    if boxes.shape[1] ** 2 <= _BRUTE_FORCE_PAIRS:
        i, j = overlaps(closed, closed)
        i, j = i[i < j], j[i < j]
    else:
        (bands,) = _Bands.of(closed)
        i, j = bands.pairs(bands, np.arange(1, len(bands.start) + 1))
    x0, y0, x1, y1 = boxes
    kiss = ((x0[i] == x1[j]) | (x1[i] == x0[j])) & ((y0[i] == y1[j]) | (y1[i] == y0[j]))
    return i[~kiss], j[~kiss]


class _Bands:
    """A copy of each box for every band that it lies in, sorted by band and left edge."""

    def __init__(self, boxes: Boxes, x: int, y: int, shift: int, span: int) -> None:
        x0, y0, x1, y1 = boxes
        first = (y0 - y) >> shift
        index, band = expand(first, np.maximum((y1 - (y + 1)) >> shift, first) - first + 1)
        base = band * span - x
        start = base + x0[index]
        order = sort_order(start)
        self.index = index = index[order]
        self.start = start[order]
        self.stop = self.start + (x1 - x0)[index]
        self.y0, self.y1 = y0[index], y1[index]
        self.is_first = band[order] == first[index]
        self.has_lines = bool((x0 == x1).any())

    @classmethod
    def of(cls, *tables: Boxes) -> list["_Bands"]:
        width = sum(int((boxes[2] - boxes[0]).sum()) for boxes in tables)
        height = sum(int((boxes[3] - boxes[1]).sum()) for boxes in tables)
        if width < height:
            tables, height = tuple(map(transposed, tables)), width
        shift = (3 * height // (2 * sum(boxes.shape[1] for boxes in tables))).bit_length()
        x, y = (min(int(boxes[row].min()) for boxes in tables) for row in (0, 1))
        span = max(int(boxes[2].max()) for boxes in tables) - x + 1
        shift = max(shift, (max(int(boxes[3].max()) for boxes in tables) - y).bit_length() - 16)
        return [cls(boxes, x, y, shift, span) for boxes in tables]

    def pairs(self, other: "_Bands", begin: Ints) -> tuple[Ints, Ints]:
        """Pair each box with those of `other` that start from `begin` and before it stops."""
        i, j = expand(begin, np.maximum(np.searchsorted(other.start, self.stop) - begin, 0))
        keep = np.flatnonzero((self.y0[i] < other.y1[j]) & (other.y0[j] < self.y1[i]))
        i, j = i[keep], j[keep]
        # A pair that shares several bands counts in the first of them.
        once = self.is_first[i] | other.is_first[j]
        if other.has_lines:
            once &= other.stop[j] > self.start[i]
        return self.index[i[once]], other.index[j[once]]


def fill(group: Ints, x: Ints, y0: Ints, y1: Ints, weight: Ints) -> tuple[Boxes, Ints]:
    """Find where the weights of a group's vertical edges, summed from the left, are positive.

    The result is canonical: boxes as wide as can be, then as high as can be. Each one's left and
    right side is therefore true outline. Returns the boxes and the group of each.
    """
    if not len(x):
        return NO_BOXES, NO_INTS
    ys, groups = np.concatenate([y0, y1]), np.concatenate([group, group])
    slab_of, members = classify(groups * (int(np.ptp(ys)) + 1) + (ys - ys.min()))
    edge, slab = expand(slab_of[: len(x)], slab_of[len(x) :] - slab_of[: len(x)])
    left, span = int(x.min()), int(np.ptp(x)) + 1
    key = slab * span + (x - left)[edge]
    order = sort_order(key)
    key = key[order]
    last = np.roll(run_starts(key), -1)
    inside = np.cumsum(weight[edge[order]])[last] > 0
    slab, at = np.divmod(key[last][inside != np.roll(inside, 1)], span)
    slab, x0, x1 = slab[::2], at[::2], at[1::2]
    order = sort_order(x0)
    slab, x0, x1 = slab[order], x0[order], x1[order]
    first = run_starts(x0, x1, slab - np.arange(len(slab)))
    low, high = members[slab[first]], members[slab[np.roll(first, -1)] + 1]
    return np.stack([x0[first] + left, ys[low], x1[first] + left, ys[high]]), groups[low]


def fill_boxes(boxes: Boxes, group: Ints, weight: Ints) -> tuple[Boxes, Ints]:
    """Do what `fill` does, for boxes that each add their weight."""
    x0, y0, x1, y1 = boxes
    return fill(
        np.tile(group, 2),
        np.concatenate([x0, x1]),
        np.tile(y0, 2),
        np.tile(y1, 2),
        np.concatenate([weight, -weight]),
    )


def without(box: Box, holes: Boxes) -> Boxes:
    """Return what is left of a box, in canonical boxes."""
    weight = np.append(1, np.full(holes.shape[1], -1))
    return fill_boxes(np.hstack([column(box), holes]), weight * 0, weight)[0]


def merged(boxes: Boxes, group: Ints) -> tuple[Boxes, Ints]:
    """Return each group's union in canonical boxes, and the group of each."""
    alone = np.bincount(group)[group] == 1
    joined, owner = fill_boxes(boxes[:, ~alone], group[~alone], np.ones((~alone).sum(), np.int64))
    return np.hstack([boxes[:, alone], joined]), np.concatenate([group[alone], owner])
