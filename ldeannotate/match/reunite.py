"""Finding the pieces of an open or a short before any transistor on them is matched.

A net is taken as a bag of terminals: so much width for each kind of device, role, and pair of
matched nets on the device's other terminals. The pieces of a net add up to the whole. So a stray
piece belongs to a matched net that lacks what the piece holds, or it fills an unmatched net of the
other side together with further pieces.
"""

from collections import Counter
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..base.arrays import (
    Array,
    Bools,
    Floats,
    Ints,
    Members,
    classify,
    distinct,
    group_min,
    group_sum,
    mix,
)
from ..geometry.boxes import group_bounds
from .circuit import TOLERANCE
from .growth import NetMatcher
from .pairing import side_counts
from .refine import Colouring
from .repair import Joins

_MOST_PAIRS = 3_000_000
"""Pairs of identical terminals that are compared. The commonest kinds tell least, and go first."""
_MOST_CANDIDATES = 200
_NAME_BYTES = 96


class Bags(NamedTuple):
    """One row for each kind of terminal in each bag."""

    bag: Ints
    key: Array
    width: Floats

    def summed(self) -> "Bags":
        row, first = classify(mix(self.bag, self.key))
        return Bags(self.bag[first], self.key[first], group_sum(row, self.width, len(first)))

    def take(self, index: Ints | Bools) -> "Bags":
        return Bags(self.bag[index], self.key[index], self.width[index])


def common_width(a: Bags, b: Bags) -> tuple[Ints, Ints, Floats]:
    """Return the pairs of a bag from each that share some terminals, and the width that they share.

    >>> a = Bags(np.array([0, 0]), np.array([7, 8]), np.array([2.0, 1.0]))
    >>> b = Bags(np.array([5, 6]), np.array([7, 9]), np.array([3.0, 1.0]))
    >>> [column.tolist() for column in common_width(a, b)]
    [[0], [5], [2.0]]
    """
    kind, first = classify(np.concatenate([a.key, b.key]))
    ours, theirs = kind[: len(a.key)], Members(kind[len(a.key) :], len(first))
    pairs = np.bincount(ours, minlength=len(first)) * theirs.counts
    order = np.argsort(pairs, kind="stable")
    rows = np.flatnonzero(np.isin(ours, order[np.cumsum(pairs[order]) <= _MOST_PAIRS]))
    index, other = theirs.of(ours[rows])
    one = rows[index]
    shared = Bags(a.bag[one], b.bag[other], np.minimum(a.width[one], b.width[other]))
    return shared.summed()


class Pieces:
    """A search for the pieces of a net that belong together. Where several fit, the nearest is
    taken, as a guess.
    """

    def __init__(self, matcher: NetMatcher, stuck: Colouring, partner: Ints, guesses: int) -> None:
        """Two guesses in one connected part may contradict each other; `guesses` limits them."""
        self.matcher, self.circuits, self._guesses = matcher, matcher.reduced.circuits, guesses
        self._partner = partner
        unmatched = stuck.nets[matcher.known[stuck.nets] == 0]
        kind, _ = classify(matcher.profile[unmatched])
        in_netlist = (unmatched >= matcher.first_net).astype(np.int64)
        counts = side_counts(kind, in_netlist > 0)
        self.odd = unmatched[counts[in_netlist, kind] > counts[1 - in_netlist, kind]]
        """The unmatched nets that have too few counterparts on the other side."""
        self.part = np.zeros(len(matcher.known), np.int64)
        self.part[stuck.nets] = stuck.parts(matcher)[1]
        self._guessed_in = np.zeros(self.part.max() + 1, np.int64)

    @cached_property
    def _terminals(self) -> Bags:
        """A bag for each net, of the groups that lack a partner of their width."""
        matcher, reduced, partner = self.matcher, self.matcher.reduced, self._partner
        slack = reduced.slack + reduced.slack[partner]
        groups = np.flatnonzero((partner < 0) | (np.abs(reduced.w - reduced.w[partner]) > slack))
        nets = matcher.terminals.take(groups, axis=1)
        (gate, a, b), kind = matcher.known[nets], reduced.kind[groups]
        keys = [mix(kind, np.minimum(a, b), np.maximum(a, b)), mix(kind, ~gate, b)]
        keys.append(mix(kind, ~gate, a))
        return Bags(nets.ravel(), np.concatenate(keys), np.tile(reduced.w[groups], 3)).summed()

    @cached_property
    def _odd_bags(self) -> Bags:
        return self._terminals.take(np.isin(self._terminals.bag, self.odd))

    @cached_property
    def _width(self) -> Floats:
        return group_sum(self._odd_bags.bag, self._odd_bags.width, len(self.part))

    @cached_property
    def _overlaps(self) -> tuple[Ints, Ints, Floats]:
        """Odd nets of opposite sides, both ways around, and the width that they have in common."""
        in_netlist = self._odd_bags.bag >= self.matcher.first_net
        a, b, width = common_width(*(self._odd_bags.take(own) for own in (~in_netlist, in_netlist)))
        return np.concatenate([a, b]), np.concatenate([b, a]), np.tile(width, 2)

    def _lacking(self, in_netlist: bool) -> Bags:
        """Return what each matched net of one side lacks of its counterpart's terminals."""
        known, first = self.matcher.known, self.matcher.first_net
        net, key, width = self._terminals.take(known[self._terminals.bag] > 0)
        own = self.matcher.counterparts()[known[net] - 1] if in_netlist else known[net] - 1
        lack = Bags(own, key, np.where((net >= first) == in_netlist, -width, width)).summed()
        return lack.take(lack.width > 1e-3)

    def to_matched_nets(self) -> Joins:
        """Join each piece to the matched net that lacks most of it, and at least half.

        A net that is much like an unmatched one of the other side may be just that, and waits.
        """
        net, _, width = self._overlaps
        waiting = net[width >= self._width[net] / 2]
        bags = self._odd_bags.take(~np.isin(self._odd_bags.bag, waiting))
        found: list[tuple[int, int, bool]] = []
        for in_netlist in (False, True):
            own = bags.take((bags.bag >= self.matcher.first_net) == in_netlist)
            found += self._hosted(own, self._lacking(in_netlist))
        return Joins.of(found)

    def _hosted(self, pieces: Bags, lacking: Bags) -> list[tuple[int, int, bool]]:
        piece, host, width = common_width(pieces, lacking)
        share = (width / self._width[piece]).round(3)
        best = share == -group_min(piece, -share, len(self.part))[piece]
        piece, host, share = (column[best & (share >= 0.5)] for column in (piece, host, share))
        room, held = _as_counters(lacking), _as_counters(pieces)
        hosts_of, found = Members(piece, len(self.part)), []
        claimed = group_sum(host, self._width[piece] * share, len(self.part))
        lack = group_sum(lacking.bag, lacking.width, len(self.part))
        for each in sorted(distinct(piece).tolist(), key=lambda net: -self._width[net]):
            hosts = host[hosts_of[each]]
            is_sure = len(hosts) == 1 and claimed[hosts[0]] <= lack[hosts[0]] * (1 + TOLERANCE)
            if not (is_sure or self._may_guess(each)):
                continue
            for net in self._nearest(each, hosts).tolist():
                if _share_inside(held[each], room[net]) >= 0.5:
                    room[net] -= held[each]
                    found.append((each, net, not is_sure))
                    self._guessed_in[self.part[each]] += not is_sure
                    break
        return found

    def to_each_other(self) -> Joins:
        """Join the pieces that together are just what an odd net of the other side is."""
        whole, piece, width = self._overlaps
        inside = width >= self._width[piece] * (1 - TOLERANCE)
        inside &= self._width[piece] < self._width[whole] * (1 - TOLERANCE)
        whole, piece = whole[inside], piece[inside]
        pieces_of, bags = Members(whole, len(self.part)), _as_counters(self._odd_bags)
        unused, found = np.ones(len(self.part), bool), []
        for each in distinct(whole).tolist():
            candidates = piece[pieces_of[each]]
            candidates = candidates[unused[candidates]]
            if not (unused[each] and len(candidates) > 1):
                continue
            if chosen := self._fill(bags, each, np.sort(candidates)):
                is_sure = len(chosen) == pieces_of.counts[each]
                found += [(other, chosen[0], not is_sure) for other in chosen[1:]]
                unused[[each, *chosen]] = False
                self._guessed_in[self.part[[each, *chosen]]] += 1
                unused[self.odd] &= self._may_guess(self.odd)
        return Joins.of(found)

    def _fill(self, bags: dict[int, Counter[int]], whole: int, candidates: Ints) -> list[int]:
        """Return the pieces that fill the net exactly, from the widest on, or none if no set does.

        A cell on two broken lines makes one part of a piece of each. So a first guess takes one
        piece from a part, and later ones look in the same part first.
        """
        first = int(candidates[self._width[candidates].round(3).argmax()])
        others = self._nearest(first, candidates[candidates != first])
        if self._guesses > 1:
            others = others[np.argsort(self.part[others] != self.part[first], kind="stable")]
        for order in (others, others[np.argsort(-self._width[others].round(3), kind="stable")]):
            left, chosen = bags[whole] - bags[first], [first]
            for net in order[:_MOST_CANDIDATES].tolist():
                is_apart = self._guesses > 1 or self.part[net] not in self.part[chosen]
                if is_apart and _share_inside(bags[net], left) >= 1 - TOLERANCE:
                    left -= bags[net]
                    chosen.append(net)
                    if left.total() <= TOLERANCE * bags[whole].total():
                        return chosen
        return []

    def _may_guess(self, nets: Ints | int) -> Bools:
        return self._guessed_in[self.part[nets]] < self._guesses

    def _nearest(self, net: int, others: Ints) -> Ints:
        """Order nets of one side by how likely they are to be one with `net`: by place, or else by
        name.
        """
        if len(others) < 2:
            return others
        if net < self.matcher.first_net:
            own, boxes = self._extent[:, [net]], self._extent[:, others]
            gaps = np.maximum(np.maximum(own[:2] - boxes[2:], boxes[:2] - own[2:]), 0)
            offsets = np.abs(own[:2] + own[2:] - boxes[:2] - boxes[2:])
            return others[np.lexsort((offsets.min(axis=0), gaps.sum(axis=0)))]
        name = self.circuits.flat.net_name
        names = [name(each - self.matcher.first_net).encode() for each in [net, *others.tolist()]]
        letters = np.array(names, f"S{_NAME_BYTES}").view(np.uint8).reshape(len(names), -1)
        common = np.cumprod(letters[1:] == letters[0], axis=1).sum(axis=1)
        return others[np.lexsort((np.abs(others - net), -common))]

    @cached_property
    def _extent(self) -> Ints:
        """For each net of the layout, the box around its gates."""
        layout, gates = self.circuits.layout, self.circuits.gates
        nets = self.matcher.reduced.alias[self.circuits.terminals[:3, :gates]]
        return group_bounds(nets.ravel(), np.tile(layout.boxes, 3), self.matcher.first_net)


def _as_counters(bags: Bags) -> dict[int, Counter[int]]:
    """Return each bag's widths in nanometres, so that pieces can be taken out of it one by one."""
    found: dict[int, Counter[int]] = {}
    for bag, key, width in zip(*(column.tolist() for column in bags), strict=True):
        found.setdefault(bag, Counter())[key] = round(width * 1000)
    return found


def _share_inside(piece: Counter[int], bag: Counter[int]) -> float:
    return (piece & bag).total() / max(piece.total(), 1)
