"""Opens and shorts: nets that are one on one side and several on the other."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..base.arrays import (
    Bools,
    Floats,
    Hashes,
    Ints,
    Members,
    classify,
    components,
    distinct,
    least,
    mix,
)
from .circuit import Circuits
from .growth import NetMatcher
from .pairing import best_votes, side_counts

BLAMED = 8
"""How many transistors nearest an open or a short are left unmatched."""
_FEW_DISTANCES = 500_000
"""Fewer take less time than importing scipy."""


class Joins(NamedTuple):
    """Nets of one side that are one on the other."""

    nets: Ints
    """(2, n): a piece, and the net that it belongs to."""
    guessed: Bools
    """Whether other joins would have fitted as well."""

    @classmethod
    def of(cls, rows: Sequence[tuple[int, int, bool]]) -> "Joins":
        table = np.array(rows, np.int64).reshape(-1, 3).T
        return cls(table[:2], table[2] > 0)

    @property
    def size(self) -> int:
        return len(self.guessed)

    def plus(self, other: "Joins") -> "Joins":
        return Joins(np.hstack([self.nets, other.nets]), np.append(self.guessed, other.guessed))


NO_JOINS = Joins.of([])


def leave_one_out(matcher: NetMatcher, groups: Ints) -> tuple[Ints, Ints, Hashes]:
    """Return the group, the row and a key of each terminal whose two others are matched."""
    known = matcher.known[matcher.terminals.take(groups, axis=1)]
    gate, a, b = known
    kind = matcher.reduced.kind[groups]
    keys = np.stack(
        [mix(kind, np.minimum(a, b), np.maximum(a, b)), mix(kind, -gate, b), mix(kind, -gate, a)]
    )
    row, index = np.nonzero((known > 0).sum(axis=0) - (known > 0) == 2)
    return groups[index], row, keys[row, index]


def find_joins(matcher: NetMatcher, partner: Ints) -> Joins:
    """Find pairs of nets on one side which, as one net, would give unmatched devices counterparts.

    A device on two matched nets and a stray one shows where the stray one belongs, if the other
    side has just one needy device on those two. Here the layout's `s` is cut, and `t` is a piece:

    >>> nets = circuits("s a b, s b c, t c d", "s a b, s b c, s c d", "s a b c d")
    >>> find_joins(nets, nets.partners()).size
    1
    """
    reduced, known = matcher.reduced, matcher.known
    slack = reduced.slack + reduced.slack[partner]
    needy = np.flatnonzero((partner < 0) | (reduced.w > reduced.w[partner] + slack))
    group, row, key = leave_one_out(matcher, needy)
    net, side = matcher.terminals[row, group], matcher.side[group]
    stray = known[net] == 0
    # A stray terminal asks the other side, which answers only if it has one answer.
    question, first = classify(mix(key, side != stray))
    _, answers = classify(mix(question[~stray], net[~stray]))
    asked, answer = question[~stray][answers], np.full(len(first), -1)
    answer[asked] = np.where(np.bincount(asked)[asked] == 1, net[~stray][answers], -1)
    # An identical stray terminal on the other side is a second answer.
    ours, theirs = side_counts(same_key := classify(key[stray])[0], side[stray])
    answer[question[stray][((ours > 0) & (theirs > 0))[same_key]]] = -1
    helped = stray & (answer[question] >= 0)
    piece, whole = best_votes(net[helped], answer[question[helped]], mutual=False)
    main = known[whole] - 1
    main = np.where(piece < matcher.first_net, main, matcher.counterparts()[main])
    return Joins(np.stack([piece, main]), np.zeros(len(piece), bool))


class Break(NamedTuple):
    """A piece of a net that is apart on one side only."""

    piece: int
    main: int
    devices: Ints
    """The piece's devices nearest to the main net; none if it holds only a label."""
    near: int
    """A gate at the place, or -1."""
    guessed: bool
    """Whether the piece may as well belong to another net."""


def find_breaks(
    circuits: Circuits, before: Ints, joins: Joins, gate_of: Ints, links: Ints
) -> list[Break]:
    """Return the joins that no shared label, well, substrate or link accounts for.

    `before` maps nets as they were first read, and `gate_of` gives each device's place as a gate.
    `links` are the ends of the resistors that the layout draws as wire.
    """
    labelled = [(nets[0], net) for nets in circuits.labels.values() for net in nets[1:]]
    soft = [circuits.layout_nets.taps, np.array(labelled, np.int64).reshape(-1, 2).T, links]
    excused = components(circuits.nets, *before[np.hstack(soft)])
    after = components(circuits.nets, *before[joins.nets])
    pieces = distinct(before[joins.nets].ravel())
    same, first = classify(mix(after[pieces], excused[pieces]))
    whole = np.arange(circuits.nets)
    whole[pieces] = pieces[first[same]]
    attached = Members(whole[before[circuits.terminals[:3]]].ravel(), circuits.nets)
    pieces = pieces[first]
    on = {net: _Terminals.of(circuits, attached[net], gate_of) for net in pieces.tolist()}
    sizes = np.array([each.size for each in on.values()])
    mains = pieces[least(after[pieces], -sizes, pieces)]
    main_of = dict(zip(after[mains].tolist(), mains.tolist(), strict=True))
    guessed = np.bincount(after[before[joins.nets[0]]], joins.guessed, circuits.nets) > 0
    breaks = []
    for piece in np.setdiff1d(pieces, mains).tolist():
        main = main_of[int(after[piece])]
        devices = on[piece].nearest_to(on[main].centres)
        near = [*gate_of[devices[:1]], *gate_of[attached[main][:1] % circuits.size], -1][0]
        breaks.append(Break(piece, main, devices, int(near), bool(guessed[after[piece]])))
    return breaks


class _Terminals(NamedTuple):
    """The terminals on one net, with those inside the blocks that it leads into."""

    size: int
    devices: Ints
    """For each terminal that has a gate: its device, or the block's pin that it lies behind."""
    centres: Floats

    @classmethod
    def of(cls, circuits: Circuits, terminals: Ints, gate_of: Ints) -> "_Terminals":
        devices = terminals % circuits.size
        gateless = int((gate_of[devices] < 0).sum())
        devices = devices[gate_of[devices] >= 0]
        is_pin = circuits.is_block_pin[devices]
        pins, devices = distinct(devices[is_pin]), devices[~is_pin]
        centres = circuits.layout.centres(gate_of[devices])
        if circuits.blocks and len(pins):
            in_netlist = bool(circuits.in_netlist[pins[0]])
            pin, inside = circuits.blocks.gates_behind(gate_of[pins], in_netlist)
            devices, centres = np.append(devices, pins[pin]), np.hstack([centres, inside])
        return cls(gateless + len(devices), devices, centres)

    def nearest_to(self, others: Floats) -> Ints:
        """Return the devices of the few gates that come nearest to any of the other centres."""
        _, first = classify(mix(self.devices, *self.centres))
        first = first[np.lexsort((first, self.devices[first]))]
        if len(first) > BLAMED:
            first = first[_by_distance(self.centres[:, first], others)[:BLAMED]]
        return self.devices[first]


def _by_distance(own: Floats, others: Floats) -> Ints:
    """Return the order of some points by how near they come to any of the others."""
    if not others.size:
        return np.arange(own.shape[1])
    if own.shape[1] * others.shape[1] < _FEW_DISTANCES:
        distance = np.hypot(*(own[:, :, None] - others[:, None])).min(axis=1)
    else:
        from scipy.spatial import KDTree

        distance = KDTree(others.T, balanced_tree=False, compact_nodes=False).query(own.T)[0]
    return np.argsort(distance.round(6), kind="stable")
