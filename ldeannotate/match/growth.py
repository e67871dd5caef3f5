"""Which nets are matched, and what follows from them directly.

A group that is the only one of its colour on some matched nets, on both sides, is
paired. The two then vote for their other nets to be each other's.
"""

from functools import cached_property

import numpy as np

from ..base.arrays import Array, Bools, Hashes, Ints, Members, distinct, group_sum, mix
from .circuit import snap
from .pairing import best_votes, sole_pairs, surplus
from .reduce import Reduced

_COST_OF_REDUCING = 5
"""Merging a device with its parallel ones takes as long as so many visits to it."""


class NetMatcher:
    """The state of one round. Where it speaks of devices, they are groups of parallel ones."""

    def __init__(self, reduced: Reduced) -> None:
        self.reduced, self.terminals, self.side = reduced, reduced.terminals, reduced.in_netlist
        self.first_net, nets = reduced.circuits.first_net, reduced.circuits.nets
        gate, a, b = self.terminals
        shape = (a == b) + 2 * ((gate == a) | (gate == b))
        w = np.where(self.side, reduced.w, snap(reduced.w, reduced.w[self.side], reduced.slack))
        self.colour = mix(reduced.kind, shape, w.round(5))
        """By device: equal for those that may be each other's, whatever their nets."""
        self.known = np.zeros(nets, np.int64)
        """For a matched net, 1 + the layout's net; else 0."""
        self.open = np.arange(reduced.size)
        """The devices that may still be on an unmatched net."""
        reduced.circuits.count_step(_COST_OF_REDUCING * reduced.circuits.size)
        self.attached = Members(self.terminals.ravel(), nets)
        self.profile = seen_by_nets(self.terminals, self.colour, nets)
        """By net: equal for those with identical devices on them."""

    @cached_property
    def misfit(self) -> int:
        """How many nets have no counterpart on the other side, by their profiles alone."""
        used = np.flatnonzero(self.attached.counts)
        return surplus(self.profile[used], used >= self.first_net)

    @property
    def fitting(self) -> int:
        """How many nets do have a counterpart by their profiles."""
        return int(np.count_nonzero(self.attached.counts)) - self.misfit

    @cached_property
    def fingerprint(self) -> int:
        """A hash of all nets' profiles. It is equal for readings that change nothing."""
        return int(mix(self.profile[self.attached.counts > 0]).sum())

    def pair(self, a: Ints, b: Ints) -> bool:
        """Match these nets, and all that follows without doubt. False if none were given.

        Growth runs down a chain, and stops where two devices look alike:

        >>> matched(circuits("s in a, s a b, s b c1, s b c2", labels="s in"))
        'a b in s'
        """
        progress = len(a) > 0
        while len(a):
            self.known[a] = self.known[b] = a + 1
            devices = self.devices_on(np.concatenate([a, b]))
            a, b = self.with_equal_profiles(*self.votes_by_terminals(devices, self.colour))
        return progress

    def pair_by_majority(self, a: Ints, b: Ints) -> bool:
        """Match the nets that most of these votes agree on, though their profiles differ.

        A vote counts less the more the two nets differ in size, so that a few miswired devices
        do not decide for nets that have little else in common.
        """
        degree = self.attached.counts
        weight = np.minimum(degree[a], degree[b]) / np.maximum(degree[a], degree[b])
        return self.pair(*best_votes(a, b, weight))

    def grow_through_faults(self) -> None:
        """Go on from the matched nets, by a majority wherever nothing is without doubt.

        Here the layout has a further transistor on `a`:

        >>> nets = circuits("s in a, x a b, y a y", "s in a, x a b", "s in x")
        >>> matched(nets), nets.grow_through_faults(), matched(nets)
        ('b in s x', None, 'a b in s x')
        """
        while self.still_open():
            votes = self.votes_by_terminals(self.open, self.colour)
            if not (self.pair(*self.with_equal_profiles(*votes)) or self.pair_by_majority(*votes)):
                break

    def forget(self, nets: Ints) -> None:
        """Unmatch these nets and their counterparts."""
        self.known[np.isin(self.known, self.known[nets])] = 0
        self.open = np.arange(self.reduced.size)

    def still_open(self) -> bool:
        """Tell whether both sides have devices on unmatched nets."""
        self.open = self.open[~self.known[self.terminals.take(self.open, axis=1)].all(axis=0)]
        return self.on_both_sides(self.open)

    def on_both_sides(self, devices: Ints | Bools) -> bool:
        side = self.side[devices]
        return bool(side.any() and not side.all())

    def devices_on(self, nets: Ints) -> Ints:
        return distinct(self.attached.of(nets)[1] % self.reduced.size)

    def counterparts(self) -> Ints:
        """For each net of the layout, return the netlist's that it is matched to, or -1."""
        found = np.full(self.first_net + 1, -1)
        found[self.known[self.first_net :]] = np.arange(self.first_net, len(self.known))
        return found[1:]

    def terminal_keys(self, devices: Ints, kind: Array | None = None) -> Hashes:
        """Return keys that are equal for two devices of one kind on matching nets."""
        gate, a, b = self.known[self.terminals.take(devices, axis=1)]
        own = (self.reduced.kind if kind is None else kind)[devices]
        return mix(own, gate, np.minimum(a, b) * len(self.known) + np.maximum(a, b))

    def partners(self, kind: Array | None = None, among: Ints | None = None) -> Ints:
        """Return each device's counterpart on the matching nets of the other side, or -1."""
        devices = np.arange(self.reduced.size) if among is None else among
        devices = devices[self.known[self.terminals.take(devices, axis=1)].all(axis=0)]
        first, second = sole_pairs(self.terminal_keys(devices, kind), self.side[devices])
        partner = np.full(self.reduced.size, -1)
        partner[devices[first]], partner[devices[second]] = devices[second], devices[first]
        return partner

    def votes_by_terminals(self, devices: Ints, colour: Array) -> tuple[Ints, Ints]:
        """Return the votes of the devices that are alone in their colour on their matched nets."""
        self.reduced.circuits.count_step(len(devices))
        gate, a, b = self.known[self.terminals.take(devices, axis=1)]
        low, high = np.minimum(a, b), np.maximum(a, b)
        half_known = np.flatnonzero(((gate == 0) | (low == 0)) & (gate + high > 0))
        devices, nets = devices[half_known], len(self.known)
        key = mix(colour[devices], gate[half_known], (low * nets + high)[half_known])
        first, second = sole_pairs(key, self.side[devices])
        return self.votes(devices[first], devices[second])

    def votes(
        self, first: Ints, second: Ints, colour_of: Hashes | None = None
    ) -> tuple[Ints, Ints]:
        """Return the pairs of unmatched nets that these pairs of devices stand for.

        Source and drain swap freely, so they get a vote only where the nets' colours, by default
        their profiles, say which way round they go.
        """
        ours, theirs = self.terminals.take(first, axis=1), self.terminals.take(second, axis=1)
        colour_of = self.profile if colour_of is None else colour_of
        (a, b), (c, d) = (
            np.where((known := self.known[ends]) > 0, known.view(np.uint64), colour_of[ends])
            for ends in (ours[1:], theirs[1:])
        )
        straight, crossed = (a == c) | (b == d), (a == d) | (b == c)
        theirs[1:] = np.where(crossed, theirs[:0:-1], theirs[1:])
        usable = (self.known[ours] == 0) & (self.known[theirs] == 0)
        usable[1:] &= (straight != crossed) | (ours[1] == ours[2])
        return ours[usable], theirs[usable]

    def with_equal_profiles(self, a: Ints, b: Ints) -> tuple[Ints, Ints]:
        """Keep one of these votes for each pair of nets that have just the same devices on them."""
        alike = self.profile[a] == self.profile[b]
        a, b = np.divmod(distinct(a[alike] * len(self.known) + b[alike]), len(self.known))
        if len(a) > 1 and not len(distinct(b)) == len(distinct(a)) == len(a):
            return best_votes(a, b)
        return a, b


def seen_by_nets(terminals: Ints, colour: Hashes, size: int) -> Hashes:
    """For each net, return a hash of the devices on it and whether by gate or by junction."""
    total = group_sum(terminals[0], mix(colour), size)
    for row in terminals[1:]:
        np.add.at(total, row, colour)
    return total
