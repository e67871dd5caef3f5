"""Merging parallel fingers and duplicated series stacks, alike on both sides."""

import numpy as np

from ..base.arrays import (
    Bools,
    Floats,
    Hashes,
    Ints,
    classify,
    compact,
    components,
    group_min,
    group_sum,
    mix,
)
from .circuit import BENT_TOLERANCE, TOLERANCE, Circuits

_LONGEST_STACK = 8


class Reduced:
    """Groups of devices that are in parallel, so that any split of a width matches any other.

    Two stacks in the layout are one in the netlist here, and each side ends with two groups:

    >>> circuits("y a p, p b s, y a q, q b s", "y a n, n b s").reduced.w.tolist()
    [2.0, 2.0, 1.0, 1.0]
    """

    def __init__(self, circuits: Circuits, wired: Ints, kept: Bools) -> None:
        """`wired` maps each net to the one that stands for it; `kept` nets are never merged."""
        self.circuits, self.alias = circuits, wired
        self.group: Ints = np.arange(circuits.size)
        self.first = self.group
        """One member of each group."""
        self._merge_parallel()
        while self._merge_stacks(kept):
            self._merge_parallel()
        self.size = len(self.first)
        self.in_netlist = circuits.in_netlist[self.first]
        self.w = group_sum(self.group, circuits.w, self.size)
        self.slack = width_slack(
            circuits, np.arange(circuits.gates), self.group[: circuits.gates], self.size
        )

        self.stack = np.full(circuits.size, -1)
        """For each device, the number of its stack if parallel stacks were merged, or -1."""
        doubled = np.bincount(self.alias[wired != self.alias], minlength=circuits.nets) > 0
        self.in_stack: Bools = doubled[self.alias]
        """For each net, whether it lies inside one of those stacks."""
        if doubled.any():
            ends = wired[circuits.terminals[1:3]]
            row, device = np.nonzero(self.in_stack[ends])
            joined = components(
                circuits.size + circuits.nets, device, circuits.size + ends[row, device]
            )
            self.stack[device] = joined[device]

    def _merge_parallel(self) -> None:
        gate, a, b = self.alias[self.circuits.terminals[:3].take(self.first, axis=1)]
        kind = self.circuits.kind[self.first]
        terminals = np.stack([gate, np.minimum(a, b), np.maximum(a, b)])
        same, first = classify(mix(kind, *terminals))
        # Numbered by first member, which keeps neighbours near each other in memory.
        group, kept = compact(first[same], len(kind))
        self.group, self.first = group[self.group], self.first[kept]
        self.terminals: Ints = terminals.take(kept, axis=1)
        self.kind: Hashes = kind[kept]

    def _merge_stacks(self, kept: Bools) -> bool:
        """Join the inner nets of equal series chains between the same two nets."""
        nets, (gate, a, b) = self.circuits.nets, self.terminals
        inner = (np.bincount(self.terminals[1:].ravel(), minlength=nets) == 2) & ~kept
        inner[gate], inner[a[a == b]] = False, False
        link = np.flatnonzero(inner[a] | inner[b])
        ends, names = compact(self.terminals[1:, link], nets)
        (a, b), inner = ends, inner[names]
        both = inner[a] & inner[b]
        chain = components(len(names), a[both], b[both])
        length = np.bincount(chain)[chain]
        inner &= length < _LONGEST_STACK
        own, colour = mix(self.kind[link], gate[link]), np.where(inner, np.uint64(0), mix(names))
        for _ in range(length[inner].max(initial=0)):
            seen = group_sum(a, mix(own, colour[b]), len(names)) + group_sum(
                b, mix(own, colour[a]), len(names)
            )
            colour = np.where(inner, seen, colour)
        names, chain, colour = names[inner], chain[inner], colour[inner]
        # A chain that reads the same from both ends is two stacks that meet at its middle net,
        # if it has one, and must not be folded onto itself.
        place, _ = classify(mix(chain, colour))
        mirrored = np.bincount(place)[place] > 1
        plain = ~np.isin(chain, chain[mirrored])
        if len(middles := names[~plain & ~mirrored]):
            kept = kept.copy()
            kept[middles] = True
            return self._merge_stacks(kept)
        same, first = classify(colour[plain])
        if len(first) == len(same):
            return False
        step = np.arange(nets)
        step[names[plain]] = names[plain][first[same]]
        self.alias = step[self.alias]
        return True


def width_slack(circuits: Circuits, gates: Ints, group: Ints, size: int) -> Floats:
    """Return how far each group's width may be off: a little, and never by a whole finger."""
    w = circuits.w[gates]
    straight = np.minimum(TOLERANCE * group_sum(group, w, size), 0.4 * group_min(group, w, size))
    return straight + BENT_TOLERANCE * group_sum(group, w * circuits.bent[gates], size)
