"""What a match means for gates that have no values, and for devices that get none."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from ..base.arrays import Bools
from ..base.errors import counted, listing
from ..base.log import Finding, Log, note, warning
from ..deck.schema import Deck
from ..extract.faults import faulty_gates, gate_places, layout_error
from ..extract.stitch import Extraction
from .matcher import Match


def refuse_claimed_faults(file: str, gates: Extraction, match: Match, deck: Deck) -> list[Finding]:
    """Refuse a faulty gate that a transistor needs values from, and warn of the others."""
    findings = []
    for found, cause, outcome in faulty_gates(gates, deck):
        annotated = match.pairs.gate[~_is_unchanged(match, deck)[match.pairs.instance]]
        # A well edge across a gate also changes its device, so that its transistor finds no gate.
        if len(claimed := found[np.isin(found, np.append(annotated, match.wanted))]):
            raise layout_error(file, gates, claimed, cause, outcome)
        if len(spare := found[match.spare[found]]):
            text = f"{cause} {gate_places(gates, spare)}, which no transistor claims"
            findings.append(warning("faulty-spare-gate", text, gates.cell))
    return findings


def _is_unchanged(match: Match, deck: Deck) -> Bools:
    """Tell for each instance whether the deck leaves its device as it is."""
    return np.array([*deck.unchanged(), False])[match.flat.device][match.flat.card]


def about_unchanged(matches: Sequence[Match], deck: Deck) -> Log:
    """Count the matched transistors to which no effect applies."""
    names, counts = list(deck.devices), Counter[str]()
    for match in matches:
        cards = match.flat.card[_is_unchanged(match, deck) & ~match.unmatched]
        counts.update(names[index] for index in match.flat.device[cards].tolist())
    if not counts:
        return Log()
    which = listing(f"{name} ×{count:,}" for name, count in counts.most_common())
    text = (
        f"left {counted(counts.total(), 'matched transistor')} unchanged, as the layout effects' "
        f"models do not apply to {which}"
    )
    return Log() + note("devices-unchanged", text)
