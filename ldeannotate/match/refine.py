"""Colour refinement: telling devices and nets apart by their whole surroundings.

In each round a device takes its nets' colours into its own, and a net its devices'. What ends up
alone in its colour on both sides is matched. A matched net has a colour of its own that never
changes.

A fault gives its neighbours colours that the other side lacks. Strictly, those drop out, and so in
the next round do their neighbours: what is then unique has seen no fault, and is matched rightly.
Leniently, they keep their last colour. That reaches further, but among identical cells two faults
can make unrelated devices look the same.
"""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Array, Bools, Hashes, Ints, classify, compact, components, mix
from .growth import NetMatcher, seen_by_nets
from .pairing import side_counts, sole_pairs, surplus

_MANY = 50_000
_FEWEST_ROUNDS = 64
_ROUND_BUDGET = 20_000_000
"""Devices × rounds that one refinement may spend without finding a match."""
_DROPPED = np.array([1, 2], np.uint64)
"""For each side, a colour that the other never has."""
_STRANGERS = 1 / 8
"""The share by which a net must have outgrown its counterpart to mislead."""


class Colouring(NamedTuple):
    """The open devices and their nets, once refinement has come to rest."""

    devices: Ints
    colour: Hashes
    near_fault: Bools
    """The devices that at some round had no counterpart on the other side."""
    nets: Ints
    net_colour: Hashes
    terminals: Ints
    """As indices into `nets`."""
    unlike: int
    """How many devices and nets have no counterpart on the other side, or are too many for theirs.
    """

    def parts(self, matcher: NetMatcher) -> tuple[Ints, Ints]:
        """Return the connected part of each device and net. Matched nets connect nothing."""
        size = len(self.devices)
        row, device = np.nonzero(matcher.known[self.nets][self.terminals] == 0)
        root = components(size + len(self.nets), device, size + self.terminals[row, device])
        return root[:size], root[size:]


def refine(matcher: NetMatcher, *, strict: bool = False) -> Colouring | None:
    """Refine until some nets are matched (None), or until nothing changes.

    With no label, the ends of a chain tell its nets apart. A ring has no ends:

    >>> chain, ring = circuits("s a b, s b c"), circuits("s a b, s b c, s c a", labels="s")
    >>> refine(chain), matched(chain)
    (None, 'a b c s')
    >>> len(refine(ring).devices), matched(ring)
    (6, 's')
    """
    if len(matcher.open) > _MANY:
        # In a memory the few decoders decide everything, and the many cells then follow.
        classes, _ = classify(matcher.colour[matcher.open])
        rare = matcher.open[(np.bincount(classes) < len(classes) // 16)[classes]]
        while 0 < len(rare) < len(matcher.open) // 4 and _refine(matcher, rare, strict) is None:
            rare = rare[~matcher.known[matcher.terminals.take(rare, axis=1)].all(axis=0)]
        if not matcher.still_open():
            return None
    return _refine(matcher, matcher.open, strict)


def refine_past_faults(matcher: NetMatcher) -> Colouring | None:
    """Refine with no regard to the nets that a fault may have changed. Their colour is 0.

    An open or a short changes nothing but its own nets. With one colour for all of those the two
    sides are alike again, so what is unique then is matched rightly. Here `s` is cut in two:

    >>> nets = circuits("s a b, s b c, t c d, t d e", "s a b, s b c, s c d, s d e")
    >>> refine_past_faults(nets), matched(nets)
    (None, 'a b c d e')
    """
    profile, counterpart = matcher.profile, matcher.counterparts()
    unmatched = np.flatnonzero((matcher.attached.counts > 0) & (matcher.known == 0))
    kind, _ = classify(profile[unmatched])
    ours, theirs = side_counts(kind, unmatched >= matcher.first_net)
    ignored = np.zeros(len(profile), bool)
    ignored[unmatched] = (ours != theirs)[kind]
    own = np.flatnonzero(counterpart >= 0)
    ignored[own] = ignored[counterpart[own]] = profile[own] != profile[counterpart[own]]
    return _refine(matcher, matcher.open, strict=False, ignored=ignored)


def match_by_majority(matcher: NetMatcher, colouring: Colouring, colour: Array) -> bool:
    """Match nets that differ, by the votes of the devices that are beyond doubt.

    Those are the ones alone in their refined colour, and the ones alone in `colour` on their
    matched nets. A coarser `colour` lets a device of the wrong size or type vote too.

    >>> nets = circuits("s in a, x a y, x a z", "s in a, x a y", "s in")
    >>> match_by_majority(nets, refine(nets), nets.colour), "a" in matched(nets)
    (True, True)
    """
    first, second = sole_pairs(colouring.colour, matcher.side[colouring.devices])
    calm = ~(colouring.near_fault[first] | colouring.near_fault[second])
    by_colour = matcher.votes(colouring.devices[first[calm]], colouring.devices[second[calm]])
    by_terminals = matcher.votes_by_terminals(matcher.open, colour)
    return matcher.pair_by_majority(*np.hstack([by_colour, by_terminals]))


def _refine(
    matcher: NetMatcher, devices: Ints, strict: bool, ignored: Bools | None = None
) -> Colouring | None:
    known = matcher.known
    terminals, nets = compact(matcher.terminals.take(devices, axis=1), len(known))
    side, net_side = matcher.side[devices], nets >= matcher.first_net
    seen = np.ones(len(nets), bool) if ignored is None else ~ignored[nets]
    colour, net_colour = matcher.colour[devices], np.where(seen, mix(known[nets]), 0)
    near_fault, classes, any_matched = np.zeros(len(devices), bool), -1, False
    if ignored is None and (mixed := _mixed_up(matcher, devices)).any():
        colour[mixed] = _DROPPED[side[mixed] * 1]
    colour_of = np.zeros(len(known), np.uint64)
    for _ in range(max(_FEWEST_ROUNDS, _ROUND_BUDGET // len(devices))):
        matcher.reduced.circuits.count_step(len(devices))
        gate, a, b = net_colour[terminals]
        new = mix(colour, gate, mix(a) + mix(b))
        shared, sole, count = _compare(new, side)
        colour = np.where(shared, new, _DROPPED[side * 1] if strict else colour)
        near_fault |= ~shared
        colour_of[nets] = net_colour
        votes = matcher.votes(devices[sole[0]], devices[sole[1]], colour_of)

        free = np.flatnonzero((known[nets] == 0) & seen)
        new = mix(net_colour[free], seen_by_nets(terminals, colour, len(nets))[free])
        shared, sole, net_count = _compare(new, net_side[free])
        last = _DROPPED[net_side[free] * 1] if strict else net_colour[free]
        net_colour[free] = np.where(shared, new, last)

        if matcher.pair(*matcher.with_equal_profiles(*np.hstack([votes, nets[free[sole]]]))):
            # Go on with the devices that are still open, unless a fresh start is cheaper or surer.
            any_matched, number = True, known[nets]
            net_colour = np.where(number > 0, mix(number), net_colour)
            keep = np.flatnonzero(~number[terminals].all(axis=0))
            if len(keep) < len(devices) // 2 or not strict:
                return None
            devices, side = devices[keep], side[keep]
            colour, near_fault = colour[keep], near_fault[keep]
            terminals, used = compact(terminals.take(keep, axis=1), len(nets))
            nets, net_side, seen = nets[used], net_side[used], seen[used]
            net_colour, classes = net_colour[used], -1
        elif classes >= count + net_count:
            break
        else:
            classes = count + net_count
    if any_matched:
        return None
    unlike = int(near_fault.sum()) + surplus(colour, side) + surplus(new, net_side[free])
    return Colouring(devices, colour, near_fault, nets, net_colour, terminals, unlike)


def _mixed_up(matcher: NetMatcher, devices: Ints) -> Bools:
    """Find the devices that may be confused with others that a short brought onto their net."""
    degree, counterpart = matcher.attached.counts, matcher.counterparts()
    own = np.flatnonzero(counterpart >= 0)
    ours, theirs = degree[own], degree[counterpart[own]]
    own = own[np.abs(ours - theirs) > _STRANGERS * np.minimum(ours, theirs)]
    found = np.zeros(len(devices), bool)
    if len(own):
        on_them = np.flatnonzero(
            np.isin(devices, matcher.devices_on(np.append(own, counterpart[own])))
        )
        kind, _ = classify(matcher.terminal_keys(devices[on_them], matcher.colour))
        ours, theirs = side_counts(kind, matcher.side[devices[on_them]])
        found[on_them] = ((ours != theirs) & (ours * theirs > 0))[kind]
    return found


def _compare(colour: Hashes, side: Bools) -> tuple[Bools, Ints, int]:
    """Return which colours both sides have, the pairs alone in theirs, and the number of those
    colours.
    """
    classes, first = classify(colour)
    ours, theirs = side_counts(classes, side)[:, : len(first)]
    sole = ((ours == 1) & (theirs == 1))[classes]
    pairs = np.full((2, len(first)), -1)
    pairs[side[sole].astype(np.int64), classes[sole]] = np.flatnonzero(sole)
    shared = (ours > 0) & (theirs > 0)
    return shared[classes], pairs[:, pairs[0] >= 0], int(shared.sum())
