"""Gates and transistors that share their nets, though not their size or their layers."""

import numpy as np

from ..base.arrays import Bools, Ints, Members, classify, distinct
from .assign import Shares
from .growth import NetMatcher


def _places(nets: NetMatcher, devices: Ints, kind: Ints) -> tuple[Ints, Ints]:
    """Return those devices whose nets are all matched, numbered alike where nets and kind are
    alike.
    """
    group = nets.reduced.group[devices]
    known = nets.known[nets.terminals.take(group, axis=1)].all(axis=0)
    return devices[known], classify(nets.terminal_keys(group[known], kind))[0]


def with_loose_pairs(nets: NetMatcher, shares: Shares) -> Shares:
    """Give each transistor that goes by its nets the spare gates of its polarity on them.

    Its W and L need not be the gate's: a drain-extended gate is longer than its channel, and a
    fixed layout has no sizes on its card. The deck allows it where no value depends on the size.
    """
    circuits = nets.reduced.circuits
    by_nets = np.concatenate([np.ones(circuits.gates, bool), circuits.by_nets[circuits.card]])
    spare = by_nets.copy()
    spare[shares.gate] = spare[shares.device] = False
    shares = _with_pairs_among(spare, nets, shares)
    # Extractors count a gate with one junction once or twice, so transistors may share it.
    source, drain = circuits.terminals[1:3]
    one_sided = by_nets & (source == drain)
    one_sided[shares.device] = False
    return _with_pairs_among(one_sided, nets, shares)


def _with_pairs_among(wanted: Bools, nets: NetMatcher, shares: Shares) -> Shares:
    circuits = nets.reduced.circuits
    if not wanted[circuits.gates :].any():
        return shares
    devices, place = _places(nets, np.flatnonzero(wanted), circuits.polarity[nets.reduced.first])
    members, parts = Members(place, len(place)), [shares]
    for each in distinct(place[circuits.in_netlist[devices]]):
        own = devices[members[each]]
        gates, cards = own[own < circuits.gates], own[own >= circuits.gates]
        if len(gates):
            count = max(len(gates), len(cards))
            gate = np.resize(gates, count)
            parts.append(Shares(gate, np.resize(cards, count), circuits.w[gate]))
    return Shares(*map(np.concatenate, zip(*parts, strict=True)))


def gates_meant_by(nets: NetMatcher, cards: Ints, gates: Ints) -> Ints:
    """Return those of the gates that lie on the nets of one of these netlist devices."""
    devices, place = _places(
        nets, np.concatenate([gates, cards]), np.zeros(nets.reduced.size, np.int64)
    )
    is_card = nets.reduced.circuits.in_netlist[devices]
    return devices[~is_card & np.isin(place, place[is_card])]
