"""Ways to pair the two sides' members of a class."""

import numpy as np

from ..base.arrays import (
    NO_INTS,
    Array,
    Bools,
    Hashes,
    Ints,
    classify,
    key_order,
    least,
    mix,
    ranks,
    run_starts,
)


def sole_pairs(keys: Array, side: Bools) -> tuple[Ints, Ints]:
    """Find the keys that occur once on each side, and return the layout's index and the netlist's.

    >>> side = np.array([False, False, False, True, True])
    >>> [each.tolist() for each in sole_pairs(np.array([7, 8, 8, 8, 7]), side)]
    [[0], [4]]
    """
    if len(keys) < 2:
        return NO_INTS, NO_INTS
    order = key_order(keys)
    starts = np.flatnonzero(np.append(run_starts(keys[order]), True))
    at = starts[:-1][starts[1:] - starts[:-1] == 2]
    a, b = order[at], order[at + 1]
    across = side[a] != side[b]
    a, b = a[across], b[across]
    return np.where(side[a], b, a), np.where(side[a], a, b)


def side_counts(classes: Ints, side: Bools) -> Ints:
    """Count each class's members, in one row for the layout and one for the netlist."""
    return (
        np.bincount(classes * 2 + side, minlength=2 * classes.max(initial=0) + 2).reshape(-1, 2).T
    )


def surplus(keys: Array, side: Bools) -> int:
    """Count how many elements are too many for those of their key on the other side.

    >>> surplus(np.array([1, 1, 2, 1]), np.array([False, False, False, True]))
    2
    """
    ours, theirs = side_counts(classify(keys)[0], side)
    return int(np.abs(ours - theirs).sum())


def varies(classes: Ints, values: Array, size: int) -> Bools:
    """Tell for each of `size` classes whether its members differ in a value.

    >>> varies(np.array([0, 0, 1, 1]), np.array([5, 5, 5, 6]), 3).tolist()
    [False, True, False]
    """
    return np.bincount(classes[classify(mix(classes, values))[1]], minlength=size) > 1


def pairs_in_order(classes: Ints, side: Bools, order: Array) -> tuple[Ints, Ints]:
    """Pair the first with the first and the second with the second, for as long as both
    sides last.
    """
    return sole_pairs(mix(classes, ranks(classes * 2 + side, order)), side)


def steady_pairs(classes: Ints, side: Bools, identity: Hashes) -> tuple[Ints, Ints]:
    """Pair as `pairs_in_order` does, but so that taking one member away moves few other pairs.

    Members pair with those whose hashes share the longest prefix with theirs.
    """
    identity = mix(identity, ranks(classify(mix(classes, identity))[0]))
    left, found = np.arange(len(classes)), [np.empty((2, 0), np.int64)]
    for bits in range(16, -1, -2):
        prefix = (identity[left] >> np.uint64(48)) >> np.uint64(16 - bits)
        bucket, _ = classify(mix(classes[left], prefix))
        pairs = np.stack(pairs_in_order(bucket, side[left], identity[left]))
        found.append(left[pairs])
        left = np.delete(left, pairs.ravel())
    a, b = np.hstack(found)
    return a, b


def best_votes(
    a: Ints, b: Ints, weight: Array | None = None, *, mutual: bool = True
) -> tuple[Ints, Ints]:
    """Return the pairs that got most votes for their `a`, and if `mutual` also for their `b`.

    >>> [each.tolist() for each in best_votes(np.array([1, 1, 1, 2]), np.array([5, 5, 6, 5]))]
    [[1], [5]]
    """
    pair, first = classify(a * (b.max(initial=0) + 1) + b)
    a, b, votes = a[first], b[first], np.bincount(pair, weight)
    best = least(a, -votes)
    if mutual:
        best = np.intersect1d(best, least(b, -votes), assume_unique=True)
    return a[best], b[best]
