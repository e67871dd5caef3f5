"""Grouping, hashing and graph primitives on numpy columns."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Ints: TypeAlias = NDArray[np.integer[Any]]
Floats: TypeAlias = NDArray[np.floating[Any]]
Bools: TypeAlias = NDArray[np.bool_]
Hashes: TypeAlias = NDArray[np.uint64]
"""Unsigned 64-bit values, whose sums wrap around."""

NO_INTS: Ints = np.empty(0, np.int64)
_ODD = np.uint64(0x9E3779B97F4A7C15), np.uint64(0xD6E8FEB86659FD93)
_HALF = np.uint64(32)
_POWERS = 10.0 ** np.arange(-250, 251)


def expand(starts: Ints, counts: Ints) -> tuple[Ints, Ints]:
    """Lay ranges end to end, and return for each element the range that it is from, and its value.

    >>> [column.tolist() for column in expand(np.array([5, 9]), np.array([2, 1]))]
    [[0, 0, 1], [5, 6, 9]]
    """
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) + (starts - np.cumsum(counts) + counts)[owner]


def run_starts(*columns: Array) -> Bools:
    """Tell for each row whether it differs from the one before it."""
    first = np.ones(len(columns[0]), bool)
    first[1:] = columns[0][1:] != columns[0][:-1]
    for column in columns[1:]:
        first[1:] |= column[1:] != column[:-1]
    return first


def sort_order(keys: Ints) -> Ints:
    """Return a stable argsort of non-negative integers.

    Sorting plain values is several times faster than argsort, so the index is packed into the low
    bits where there is room.
    """
    bits = len(keys).bit_length()
    if bits < 9 or int(keys.max()).bit_length() + bits > 63:
        return np.argsort(keys, kind="stable")
    packed = (keys.astype(np.int64, copy=False) << bits) | np.arange(len(keys))
    packed.sort()
    return packed & ((1 << bits) - 1)


def key_order(keys: Array) -> Ints:
    """Return a stable argsort of integers, hashes or floats."""
    if len(keys) < 512 or keys.dtype.kind not in "iu":
        return np.argsort(keys, kind="stable")
    if keys.dtype.kind == "i":
        return sort_order(keys - keys.min())
    # Hashes are sorted by their high bits, and then the few that agree in those.
    high = (keys >> np.uint64(len(keys).bit_length() + 1)).view(np.int64)
    order = sort_order(high)
    ordered = keys[order]
    if len(late := np.flatnonzero(ordered[1:] < ordered[:-1])):
        high = high[order]
        tied = distinct(high[late])
        begin = np.searchsorted(high, tied)
        _, place = expand(begin, np.searchsorted(high, tied, "right") - begin)
        order[place] = order[place[np.argsort(ordered[place], kind="stable")]]
    return order


def classify(keys: Array) -> tuple[Ints, Ints]:
    """Return each element's class, numbered in key order, and the first member of each class.

    >>> [column.tolist() for column in classify(np.array([7, 3, 7]))]
    [[1, 0, 1], [1, 0]]
    """
    if not len(keys):
        return NO_INTS, NO_INTS
    order = key_order(keys)
    first = run_starts(keys[order])
    classes = np.empty(len(keys), np.int64)
    classes[order] = np.cumsum(first) - 1
    return classes, order[first]


def distinct(values: Array) -> Array:
    """Return the values sorted, with each of them once."""
    ordered = np.sort(values)
    return ordered[run_starts(ordered)]


def middle(values: Array) -> float:
    """Return a median. numpy's own imports its masked arrays, which takes a tenth of a
    small run.
    """
    return float(np.partition(values, len(values) // 2)[len(values) // 2])


def ranks(groups: Ints, *keys: Array) -> Ints:
    """Return each element's place in its group, ordered by the keys and then by position."""
    order = np.lexsort((*reversed(keys), groups)) if keys else sort_order(groups)
    first, place = run_starts(groups[order]), np.arange(len(order))
    result = np.empty(len(order), np.int64)
    result[order] = place - np.maximum.accumulate(np.where(first, place, 0))
    return result


def least(groups: Ints, *keys: Array) -> Ints:
    """Return the index of the element with the least keys in each group that has any."""
    order = np.lexsort((*reversed(keys), groups))
    return order[run_starts(groups[order])]


def group_sum(groups: Ints, values: Array, size: int) -> Array:
    if values.dtype.kind == "f":
        return np.bincount(groups, values, size).astype(float, copy=False)
    total = np.zeros(size, values.dtype)
    np.add.at(total, groups, values)
    return total


def group_min(groups: Ints, values: Array, size: int, empty: float = np.inf) -> Array:
    lowest = np.full(size, empty, values.dtype)
    np.minimum.at(lowest, groups, values)
    return lowest


def group_mean(groups: Ints, values: Floats, weights: Floats, size: int) -> Floats:
    """Return each group's weighted mean, or NaN for a group with no weight."""
    total = group_sum(groups, weights, size)
    return group_sum(groups, values * weights, size) / np.where(total > 0, total, np.nan)


class Members:
    """The elements of each group, for quick look-up."""

    def __init__(self, groups: Ints, size: int) -> None:
        self.order = sort_order(groups)
        self.counts = np.bincount(groups, minlength=size)
        self.starts = np.cumsum(self.counts) - self.counts

    def __getitem__(self, group: int) -> Ints:
        return self.order[self.starts[group] : self.starts[group] + self.counts[group]]

    def of(self, groups: Ints) -> tuple[Ints, Ints]:
        """Return two columns for all elements of these groups: the group's index in `groups`, and
        the element.
        """
        owner, place = expand(self.starts[groups], self.counts[groups])
        return owner, self.order[place]


def mix(*columns: Array | int) -> Hashes:
    """Return a 64-bit hash of each row of integer or float columns. The first must be an array."""
    state: Any = _ODD[1]
    for column in columns:
        value = np.asarray(column)
        if value.dtype.kind == "f":
            # Every NaN is one value, and so are the two zeros.
            value = np.where(value == value, value + 0.0, -np.inf).astype(np.float64, copy=False)
        bits = value.view(np.uint64) if value.itemsize == 8 else value.astype(np.uint64)
        state = state + bits
        state *= _ODD[0]
        state ^= state >> _HALF
    state *= _ODD[1]
    state ^= state >> _HALF
    return state


def components(size: int, a: Ints, b: Ints) -> Ints:
    """Return for each node the lowest node that the edges a–b connect it to.

    This stands in for scipy.sparse.csgraph, whose import takes longer than a small run.

    >>> components(4, np.array([3, 1]), np.array([1, 2])).tolist()
    [0, 1, 1, 1]
    """
    parent = np.arange(size)
    while len(a):
        np.minimum.at(parent, np.maximum(a, b), np.minimum(a, b))
        while not np.array_equal(above := parent[parent], parent):
            parent = above
        a, b = parent[a], parent[b]
        apart = a != b
        a, b = a[apart], b[apart]
    return parent


def compact(labels: Ints, size: int) -> tuple[Ints, Ints]:
    """Renumber labels below `size` from 0 in the same order. Return them, and the old label of
    each.
    """
    used = np.zeros(size, bool)
    used[labels] = True
    return (np.cumsum(used) - 1)[labels], np.flatnonzero(used)


def significant(values: Floats, digits: int) -> Floats:
    """Return the values rounded to a number of significant digits.

    >>> significant(np.array([0.0123456, 0.0]), 3).tolist()
    [0.0123, 0.0]
    """
    size = np.abs(values)
    usable = (size > 1e-200) & (size < 1e200)
    exponent = np.floor(np.log10(np.where(usable, size, 1.0))).astype(np.int64)
    scale = _POWERS[digits - 1 - exponent + len(_POWERS) // 2]
    return np.rint(values * scale) / scale
