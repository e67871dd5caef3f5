"""Choosing where connectivity leaves a choice: by tie-breakers, else consistently."""

from collections.abc import Iterator

import numpy as np

from ..base.arrays import (
    Hashes,
    Ints,
    classify,
    compact,
    components,
    group_min,
    group_sum,
    least,
    mix,
    ranks,
)
from .choices import Choices
from .circuit import TOLERANCE, snap
from .growth import NetMatcher
from .pairing import best_votes, pairs_in_order, side_counts, sole_pairs, steady_pairs
from .refine import Colouring, refine

_LAST = np.iinfo(np.int64).max
_GUESSES_PER_FAMILY = 8


class SymmetryBreaker:
    def __init__(self, matcher: NetMatcher, choices: Choices) -> None:
        self.matcher, self.choices = matcher, choices
        self.reduced, self.circuits = matcher.reduced, matcher.reduced.circuits
        self._single_steps = 0
        """How many more times one net is paired before all of a class are tried at once."""

    def apply_tie_breaker(self, colouring: Colouring) -> bool:
        """Tell identical devices apart by the first tie-breaker that splits some class of them.

        A class is split only where both sides have equally many of each sort, so a netlist that
        is careless about its bulks or areas loses nothing.
        """
        classes, _ = classify(colouring.colour)
        side = self.matcher.side[colouring.devices]
        for feature in self._tie_breakers(colouring):
            finer, members = classify(mix(classes, feature))
            ours, theirs = side_counts(finer, side)
            above = classes[members]
            splits = (np.bincount(above, ours != theirs) == 0) & (np.bincount(above) > 1)
            if splits.any():
                chosen = splits[classes]
                devices = colouring.devices[chosen]
                self.matcher.colour[devices] = mix(colouring.colour[chosen], feature[chosen])
                return True
        return False

    def _tie_breakers(self, colouring: Colouring) -> Iterator[Hashes]:
        """Yield the bulk, the nets beyond resistors, the finger width and, without coordinates, AD
        + AS.
        """
        circuits, size = self.circuits, len(colouring.devices)
        group, devices = self.choices.members.of(colouring.devices)
        beyond = circuits.neighbourhood(self.reduced.alias, self.matcher.known)
        gate, a, b, bulk = beyond[self.reduced.alias[circuits.terminals[:, devices]]]
        for feature in (bulk, mix(gate, a + b)):
            yield group_min(group, (feature >> np.uint64(1)).astype(np.int64), size, _LAST)
        finger, area_a, area_b = circuits.fingers(devices)
        finger = snap(finger, finger[devices < circuits.gates], TOLERANCE * finger)
        yield mix(group_min(group, finger, size))
        if np.isnan(circuits.position(devices)).any():
            area = group_sum(group, (area_a + area_b) * circuits.w[devices], size)
            area = snap(
                area, area[~self.matcher.side[colouring.devices]].round(6), TOLERANCE * area
            )
            yield mix(area)

    def pair_like_parts(self, colouring: Colouring, among_faults: bool) -> bool:
        """Pair the separate parts of the open circuit that look alike, and one net in each pair.

        Any pairing of such parts is as good as any other, so it follows the coordinates or else
        the names. Parts that are near a fault only seem alike, and wait for `among_faults`.

        >>> nets = circuits("s g a, s g b", labels="s g")
        >>> SymmetryBreaker(nets, Choices(nets)).pair_like_parts(refine(nets), False), matched(nets)
        (True, 'a b g s')
        """
        return self._pair_nets(colouring, *self._couples(colouring, among_faults))

    def pair_parts_past_faults(self, colouring: Colouring) -> bool:
        """Pair the parts that are alike but for their opens and shorts, by their unique nets."""
        own, couple, _ = self._couples(colouring, among_faults=False)
        seen = colouring.net_colour[own] != 0
        nets, key = colouring.nets[own[seen]], mix(couple, colouring.net_colour[own])[seen]
        a, b = nets[np.stack(sole_pairs(key, nets >= self.matcher.first_net))]
        self.choices.doubt(colouring, np.concatenate([a, b]))
        return self.matcher.pair(a, b)

    def _couples(self, colouring: Colouring, among_faults: bool) -> tuple[Ints, Ints, Ints]:
        """Return the nets of the parts that pair up, each one's pair of parts, and its rank."""
        nets, terminals = colouring.nets, colouring.terminals
        side = self.matcher.side[colouring.devices]
        row, device = np.nonzero(self.matcher.known[nets][terminals] == 0)
        net, size = terminals[row, device], len(side)
        part, roots = compact(colouring.parts(self.matcher)[0], size)
        allowed = among_faults | (np.bincount(part, colouring.near_fault) == 0)
        kind, _ = classify(group_sum(part, mix(colouring.colour), len(roots)))

        group, devices = self.choices.members.of(colouring.devices)
        rank, placed = self.circuits.order(devices, kind[part[group]])
        rank, placed = group_min(group, rank, size, _LAST), np.bincount(group, placed) > 0
        own = group_sum(part[group], self.circuits.identity(devices), len(roots))
        pairs = []
        for wanted, pair, key in (
            (allowed & placed[roots], pairs_in_order, group_min(part, rank, len(roots), _LAST)),
            (allowed & ~placed[roots], steady_pairs, own),
        ):
            pairs.append(
                np.flatnonzero(wanted)[
                    np.stack(pair(kind[wanted], side[roots[wanted]], key[wanted]))
                ]
            )
        first, second = np.hstack(pairs)
        couple = np.full(len(roots), -1)
        couple[first] = couple[second] = np.arange(len(first))
        self.choices.note_free(
            colouring, (couple[part] >= 0) & ~placed & ~self.choices.in_parallel(colouring, part)
        )

        # Which of the identical parts is left over for a fault to explain was a choice too.
        left_over = (couple < 0) & np.isin(kind, kind[first])
        self.choices.doubted[nets[net[left_over[part[device]]]]] = True

        net_rank = group_min(net, rank[device] * 2 + (row > 0), len(nets), _LAST)
        net_couple = np.full(len(nets), -1)
        net_couple[net] = couple[part[device]]
        own_nets = np.flatnonzero(net_couple >= 0)
        return own_nets, net_couple[own_nets], net_rank[own_nets]

    def _pair_nets(self, colouring: Colouring, own: Ints, couple: Ints, rank: Ints) -> bool:
        """In each pair of parts, match the unique nets, or else one of the rarest class."""
        nets = colouring.nets[own]
        side = nets >= self.matcher.first_net
        classes, first = classify(mix(couple, colouring.net_colour[own]))
        ours, theirs = side_counts(classes, side)[:, : len(first)]
        usable = np.flatnonzero(ours == theirs)
        lead = group_min(classes[side], rank[side], len(first), _LAST)
        chosen = ours == 1
        chosen[usable[least(couple[first[usable]], ours[usable], lead[usable])]] = True
        members = np.flatnonzero(chosen[classes])
        a, b = members[np.stack(pairs_in_order(classes[members], side[members], rank[members]))]
        # Rows of an array can often go in any order, and one step then does for all of them.
        self._single_steps -= 1
        if ours[chosen].max(initial=0) > 2 and self._single_steps < 0:
            if self._try_at_once(nets[a], nets[b], colouring.unlike):
                return True
            self._single_steps = 4
        leading = least(classes[b], rank[b])
        return self.matcher.pair(nets[a[leading]], nets[b[leading]])

    def _try_at_once(self, a: Ints, b: Ints, unlike: int) -> bool:
        """Try these pairs of nets, and undo them if any device is left without a counterpart."""
        matcher = self.matcher
        known, devices = matcher.known.copy(), matcher.open
        matcher.pair(a, b)
        colouring = None
        while matcher.still_open() and colouring is None:
            colouring = refine(matcher, strict=not unlike)
        closed = np.setdiff1d(devices, matcher.open, assume_unique=True)
        paired, _ = sole_pairs(matcher.terminal_keys(closed), matcher.side[closed])
        if 2 * len(paired) == len(closed) and (not colouring or colouring.unlike <= unlike):
            return True
        matcher.known, matcher.open = known, devices
        return False

    def guess(self, colouring: Colouring) -> bool:
        """In symmetric parts with a fault in them, start from one pair of devices far from it.

        Parts that have no colour in common cannot take each other's devices, so each such family
        gets its guess at once, and in it each part of the rarest colour. One guess settles a ring:

        >>> nets = circuits("s a b, s b c, s c a", labels="s")
        >>> SymmetryBreaker(nets, Choices(nets)).guess(refine(nets)), matched(nets)
        (True, 'a b c s')
        """
        matcher, part = self.matcher, colouring.parts(self.matcher)[0]
        calm = np.flatnonzero(~colouring.near_fault)
        classes, first = classify(colouring.colour[calm])
        side = matcher.side[colouring.devices[calm]]
        ours, theirs = side_counts(classes, side)[:, : len(first)]
        family = components(len(part), part[calm], part[calm[first[classes]]])[part[calm[first]]]
        group, devices = self.choices.members.of(colouring.devices)
        rank = group_min(group, self.circuits.order(devices, group * 0)[0], len(part), _LAST)[calm]
        colour_of = np.zeros(len(matcher.known), np.uint64)
        colour_of[colouring.nets] = colouring.net_colour
        candidates = np.flatnonzero((ours > 0) & (theirs > 0))
        turn = ranks(family[candidates], (ours != theirs)[candidates], ours[candidates])
        for attempt in range(_GUESSES_PER_FAMILY):
            members = np.flatnonzero(np.isin(classes, candidates[turn == attempt]))
            members = members[least(part[calm[members]], rank[members])]
            pairs = pairs_in_order(classes[members], side[members], rank[members])
            a, b = (colouring.devices[calm[members[each]]] for each in pairs)
            nets = np.stack(best_votes(*matcher.votes(a, b, colour_of)))
            if nets.size:
                self.choices.doubt(colouring, nets.ravel())
                return matcher.pair(*nets)
        return False
