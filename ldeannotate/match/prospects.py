"""Telling cheaply whether another reading could repair the faults of a match."""

import numpy as np

from ..base.arrays import classify, group_sum
from .circuit import BENT_TOLERANCE, TOLERANCE
from .flat import FlatMatch
from .growth import NetMatcher

_SMALL = 1_000
"""Below this many gates a match is so quick that a faint prospect is worth a trial."""
_FEW_MISSING = 50
_MISFITS_OF_A_SPARE_GATE = 6
"""It changes up to three nets, and so leaves those of both sides without a counterpart."""
_LABEL_MARGIN = 20


def mostly_fails(found: FlatMatch) -> bool:
    """Tell whether so much is unmatched that only a cause of nearly all of it is worth a trial."""
    return found.missing > max(_FEW_MISSING, found.flat.instances // 3)


def fits_better(found: FlatMatch, other: NetMatcher) -> bool:
    """Tell whether another reading leaves fewer nets with no counterpart, before any is matched."""
    if mostly_fails(found):
        return 2 * other.misfit < found.misfit
    if found.missing > _FEW_MISSING and other.fitting <= found.fitting:
        return False  # Among many faults, joining any two odd nets leaves one fewer.
    if found.circuits.gates < _SMALL and other.misfit == found.misfit:
        return other.fingerprint != found.fingerprint
    return other.misfit < found.misfit


def label_margin(missing: int) -> int:
    """Return how many more transistors must match without the labels, unless all of them do."""
    return max(missing // 2, _LABEL_MARGIN)


def labels_may_be_wrong(found: FlatMatch) -> bool:
    """Tell whether a match that ignores the labels could be good enough to overrule them."""
    circuits, missing = found.circuits, found.missing
    if not (found.reading.use_labels and circuits.labels.keys() & circuits.names.keys()):
        return False
    if _has_only_inner_breaks(found):
        return False
    stranded, surplus = _imbalance(found)
    if stranded and missing - stranded < label_margin(missing):
        return False
    if circuits.gates < _SMALL and not mostly_fails(found):
        return True
    # Wrong labels make no open or short, and change no net's devices.
    misfit = found.misfit - _MISFITS_OF_A_SPARE_GATE * surplus
    allowed = missing // 4 if missing > _LABEL_MARGIN else 0
    return misfit <= allowed and (mostly_fails(found) or 2 * found.unexplained >= missing)


def _has_only_inner_breaks(found: FlatMatch) -> bool:
    """Tell whether opens alone, or shorts alone, explain everything, on nets that have no label.

    Two labels that are swapped would show as both. Ignoring labels could only hide a fault here.
    """
    circuits, known = found.circuits, found.nets.known[found.nets.reduced.alias]
    mains = np.array([each.main for each in found.breaks], np.int64)
    labelled = known[[net for nets in circuits.labels.values() for net in nets]]
    is_one_kind = len(set((mains < circuits.first_net).tolist())) == 1
    return is_one_kind and not (found.unexplained or np.isin(known[mains], labelled).any())


def _imbalance(found: FlatMatch) -> tuple[int, int]:
    """Count the netlist's devices, and the gates, that are too many however the nets are paired.

    Both are judged by the total widths of each device and length.
    """
    circuits = found.circuits
    lost = found.lost_devices[found.gate_of[found.lost_devices] < 0]
    lost = lost[~circuits.by_nets[circuits.card[lost - circuits.gates]]]
    devices = np.concatenate([np.flatnonzero(found.spare), lost])
    kind, first = classify(circuits.kind[devices])
    slot, size = 2 * kind + circuits.in_netlist[devices], 2 * len(first)
    width = group_sum(slot, circuits.w[devices], size).reshape(-1, 2)
    count = np.bincount(slot, minlength=size).reshape(-1, 2)
    share = np.maximum(width - width[:, ::-1], 0) / np.maximum(width, 1e-9)
    share[share <= (BENT_TOLERANCE if circuits.bent[devices].any() else TOLERANCE)] = 0
    gates, cards = np.ceil((share * count).round(3)).sum(axis=0)
    return int(cards), int(gates)
