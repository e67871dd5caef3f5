"""Dealing the gates of a parallel group out to its transistors."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..base.arrays import (
    Array,
    Bools,
    Floats,
    Ints,
    Members,
    classify,
    compact,
    distinct,
    group_min,
    group_sum,
    mix,
)
from .circuit import TOLERANCE, Circuits, snap
from .growth import NetMatcher
from .pairing import steady_pairs, varies
from .reduce import width_slack

_SEARCH_STEPS = 20_000


class Shares(NamedTuple):
    """Which gate belongs to which netlist device, and how much of its width."""

    gate: Ints
    device: Ints
    width: Floats


def _together(parts: list[Shares]) -> Shares:
    return Shares(*map(np.concatenate, zip(*parts, strict=True)))


def assign(matcher: NetMatcher, partner: Ints) -> tuple[Shares, Ints]:
    """Return the shares, and the netlist devices that were a free choice among differing gates."""
    reduced, circuits = matcher.reduced, matcher.reduced.circuits
    members = np.bincount(reduced.group, minlength=reduced.size)
    slack = reduced.slack + reduced.slack[partner]
    balanced = (partner >= 0) & (np.abs(reduced.w - reduced.w[partner]) <= slack)
    cards = np.where(matcher.side, members, members[partner])
    simple = balanced & (cards == 1)
    gates = np.flatnonzero(simple[reduced.group[: circuits.gates]])
    shares = Shares(gates, reduced.first[partner[reduced.group[gates]]], circuits.w[gates])
    # A lone transistor of another width is another one. But of several in parallel, or of
    # dummies and capacitors, either side may have too many without harm to the rest.
    divisible = (partner >= 0) & ((cards > 1) | (matcher.terminals[1] == matcher.terminals[2]))
    devices = np.flatnonzero(((balanced | divisible) & ~simple)[reduced.group])
    if not len(devices):
        return shares, devices
    group = reduced.group[devices]
    bucket, _ = compact(np.minimum(group, partner[group]), reduced.size)
    dealer = _Dealer(matcher, devices, bucket)
    return _together([shares, *dealer.deal()]), dealer.free()


class _Dealer:
    """The groups that have several transistors. Each is a bucket, which tie-breakers split."""

    def __init__(self, matcher: NetMatcher, devices: Ints, bucket: Ints) -> None:
        self.circuits: Circuits = matcher.reduced.circuits
        circuits, alias = self.circuits, matcher.reduced.alias
        self.devices, self.bucket = devices, bucket
        self.side, self.w = circuits.in_netlist[devices], circuits.w[devices]
        finger, area_a, area_b = circuits.fingers(devices)
        self.finger = snap(finger, finger[~self.side], TOLERANCE * finger)
        self.in_stack = matcher.reduced.in_stack
        self.stacked = matcher.reduced.stack[devices] >= 0
        stack, _ = classify(np.where(self.stacked, matcher.reduced.stack[devices], -1 - devices))
        rank, self.placed = circuits.order(devices, bucket)
        # The devices of a stack move as one, so that its transistors get one stack's gates.
        self.rank = group_min(stack, rank, len(devices), len(devices))[stack]

        _, a, b, bulk = alias[circuits.terminals[:, devices]]
        swap = matcher.known[a] > matcher.known[b]
        areas = np.where(swap, [area_b, area_a], [area_a, area_b])
        areas = np.where(a == b, np.sort(areas, axis=0), areas)
        areas = snap(areas, areas[:, ~self.side].ravel().round(6), TOLERANCE * areas)
        features = (
            circuits.neighbourhood(alias, matcher.known)[bulk],
            self.finger,
            np.where(self.placed, np.uint64(0), mix(*areas)),
        )
        if self.stacked.any():
            self._split(self._stack_widths(stack))
        for feature in features:
            self._split(group_sum(stack, mix(bucket, feature), len(devices))[stack])

    def _stack_widths(self, stack: Ints) -> Array:
        """Return a value that is equal for stacks with equal widths at each level, and 0 outside
        stacks.
        """
        level, first = classify(mix(stack, self.bucket))
        width = group_sum(level, self.w, len(first))
        width = snap(width, width[~self.side[first]].round(6), TOLERANCE * width)
        whole = group_sum(stack[first], mix(self.bucket[first], width), len(stack))
        return whole[stack] * self.stacked

    def _excess(self, bucket: Ints) -> Floats:
        """Return the amount by which each bucket's two widths differ, beyond what is allowed."""
        size, gates = int(bucket.max()) + 1, ~self.side
        difference = group_sum(bucket, np.where(self.side, self.w, -self.w), size)
        return np.abs(difference) - width_slack(
            self.circuits, self.devices[gates], bucket[gates], size
        )

    def _split(self, feature: Array) -> None:
        """Devices that agree on a feature keep to themselves, where their widths add up."""
        finer, _ = classify(mix(self.bucket, feature))
        apart = (self._excess(finer) <= 0)[finer]
        self.bucket, _ = classify(np.where(apart, -1 - finer, self.bucket))

    def _varies(self, values: Array, among: Bools) -> Bools:
        """Tell for each device whether the values of those `among` differ in its bucket."""
        return varies(self.bucket[among], values, int(self.bucket.max()) + 1)[self.bucket]

    def free(self) -> Ints:
        """Return the transistors whose free choice can change a simulation.

        Cards on the very same nets only exchange their currents. So it takes gates that are left
        over, or cards that a wire, a parasitic or the bulk keeps apart.
        """
        circuits, gates, cards = self.circuits, self.devices[~self.side], self.devices[self.side]
        wiring = circuits.wiring(cards, self.in_stack[circuits.terminals[:, cards]])
        matters = self._varies(wiring, self.side) | (self._excess(self.bucket) > 0)[self.bucket]
        unlike = self._varies(circuits.effect(gates), ~self.side)
        return self.devices[self.side & ~self.placed & matters & unlike]

    def deal(self) -> Iterator[Shares]:
        """Give whole gates to each transistor where that can be done, and else shares of them."""
        circuits, devices, bucket, side = self.circuits, self.devices, self.bucket, self.side
        balanced = (self._excess(bucket) <= 0)[bucket]
        # Among hundreds of identical decaps in parallel, one fewer must not move them all.
        size = snap(self.w, self.w[~side], TOLERANCE * self.w)
        alike = ~self._varies(size, side | ~side)
        alike &= self._varies(circuits.path(devices[side]), side)
        alike &= ~self.placed & (np.bincount(bucket, self.stacked) == 0)[bucket]
        a, b = steady_pairs(bucket[alike], side[alike], circuits.identity(devices[alike]))
        yield Shares(devices[alike][a], devices[alike][b], self.w[alike][a])

        shares = self._in_order(np.flatnonzero(balanced & ~alike))
        ragged = ~balanced & ~alike
        ragged[shares.gate[np.bincount(shares.gate, minlength=len(side))[shares.gate] > 1]] = True
        keep = np.ones(len(side), bool)
        members = Members(bucket, int(bucket.max()) + 1)
        for each in distinct(bucket[ragged]):
            own = members[each][np.argsort(self.rank[members[each]], kind="stable")]
            gate, card = self._pack(own[~side[own]], own[side[own]])
            if not balanced[own[0]] or len(gate) + len(set(card)) == len(own):
                keep[own] = False
                yield Shares(devices[gate], devices[card], self.w[gate])
        kept = keep[shares.gate]
        yield Shares(devices[shares.gate[kept]], devices[shares.device[kept]], shares.width[kept])

    def _in_order(self, own: Ints) -> Shares:
        """Lay each side's widths end to end, and pair what lies side by side."""
        own = own[
            np.lexsort((self.rank[own], self.finger[own] * ~self.stacked[own], self.bucket[own]))
        ]
        gates, cards = own[~self.side[own]], own[self.side[own]]
        total = group_sum(self.bucket[gates], self.w[gates], self.bucket.max() + 1)
        asked = group_sum(self.bucket[cards], self.w[cards], len(total))
        gate_end = np.cumsum(self.w[gates])
        card_end = np.cumsum(self.w[cards] * total[self.bucket[cards]] / asked[self.bucket[cards]])
        cuts = np.sort(np.concatenate([[0.0], gate_end, card_end]))
        middle, width = (cuts[:-1] + cuts[1:]) / 2, np.diff(cuts)
        gate, card = (
            chosen[np.minimum(np.searchsorted(end, middle), len(end) - 1)]
            for chosen, end in ((gates, gate_end), (cards, card_end))
        )
        slack = np.where(self.circuits.bent[self.devices[gate]], 0.3, 0.05)
        real = width > slack * np.minimum(self.w[gate], self.w[card])
        gate, card, width = gate[real], card[real], width[real]
        return Shares(gate, card, np.where(np.bincount(gate)[gate] == 1, self.w[gate], width))

    def _pack(self, gates: Ints, cards: Ints) -> tuple[list[int], list[int]]:
        """Give whole gates to as many transistors as can be, each one's finger width first."""
        pool: dict[float, list[int]] = {}
        for gate in gates[::-1].tolist():
            pool.setdefault(float(self.w[gate]), []).append(gate)
        taken: list[int] = []
        owners: list[int] = []
        for card in sorted(cards.tolist(), key=lambda each: float(self.finger[each]) not in pool):
            widths = sorted(pool, key=lambda width: (width != self.finger[card], -width))
            counts = _make_up(float(self.w[card]), [(width, len(pool[width])) for width in widths])
            for width, count in zip(widths, counts, strict=False):
                taken += [pool[width].pop() for _ in range(count)]
                owners += [card] * count
        return taken, owners


def _make_up(total: float, stock: list[tuple[float, int]]) -> list[int]:
    """Count how many of each width add up to the total, preferring the first.

    It is empty if none do.

    >>> _make_up(5.0, [(2.0, 3), (0.5, 4)])
    [2, 2]
    """
    slack = min(TOLERANCE * total, 0.4 * min((width for width, _ in stock), default=0))
    pending: list[tuple[float, list[int]]] = [(total, [])]
    for _ in range(_SEARCH_STEPS):
        if not pending:
            break
        left, counts = pending.pop()
        if abs(left) <= slack:
            return counts
        if len(counts) < len(stock):
            width, available = stock[len(counts)]
            most = min(available, int((left + slack) / width))
            pending += [
                (left - n * width, [*counts, n]) for n in range(max(most - 64, 0), most + 1)
            ]
    return []
