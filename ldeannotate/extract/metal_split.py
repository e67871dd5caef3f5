"""Tracing the upper metals apart from the rest, where only they make tiles differ.

A chip's straps and routes cross each placement of a macro at other places. Such a tile is split in
two. The lower part has the gates and nearly all the work, and is identical in every placement. The
upper part is light, and is traced for each. They are joined where its lowest vias land.
"""

from typing import NamedTuple

import numpy as np

from ..base.arrays import classify, mix
from ..deck.layers import GdsLayer
from ..deck.schema import Deck
from ..layout.hierarchy import Hierarchy
from ..layout.wiring import WiringLayers
from .plan import Plan
from .sharing import Tiling

_LOWER_METALS = 3
"""A macro seldom leaves room on these for the wires of others."""
_MOST_TILES_PER_KIND = 64
"""Beyond this, joining the two parts of every tile costs more than working out each kind whole."""


class _MetalSplit(NamedTuple):
    metal: str
    """The highest metal of the lower part."""
    via: str
    """The lowest via of the upper part."""
    upper: set[GdsLayer]


def _find_split(deck: Deck, wiring: WiringLayers) -> _MetalSplit | None:
    """Find one metal and one via at which the stack can be split, or return None."""
    vias = deck.stack.vias
    below = {deck.geometry.diffusion}
    for _ in range(_LOWER_METALS):
        below |= {name for via, ends in vias.items() if below & set(ends) for name in (via, *ends)}
    upper = [via for via in vias if via not in below]
    landings = [(name, via) for via in upper for name in vias[via] if name in below]
    above = wiring.layers({name for via in upper for name in (via, *vias[via])} - below)
    if len(landings) != 1 or above & (wiring.layers(below) | wiring.far):
        return None
    return _MetalSplit(*landings[0], above)


def tilings(hierarchy: Hierarchy, deck: Deck, plan: Plan, with_nets: bool) -> list[Tiling]:
    """Return tilings that together do every tile, either whole or as a lower and an upper part."""
    labels = hierarchy.all_labels if with_nets else []
    whole = Tiling(hierarchy, deck, plan, labels)
    if len(plan.turn) < 2:
        return [whole]
    wiring = WiringLayers(deck, hierarchy.drawn)
    if not with_nets:
        measured = hierarchy.only(hierarchy.layers[layer] for layer in wiring.far)
        return [Tiling(measured, deck, plan, labels)]
    split = _find_split(deck, wiring) if whole.has_unlike_twins() else None
    if not split:
        return [whole]
    above = {hierarchy.layers[layer] for layer in split.upper}
    below = set(hierarchy.layers.values()) - above
    lower = Tiling(hierarchy.only(below), deck, plan, labels, split.metal)
    kind, _ = classify(lower.keys())
    kinds = np.bincount(kind[classify(mix(kind, whole.keys()))[1]])
    parted = ((kinds > 1) & (np.bincount(kind) <= _MOST_TILES_PER_KIND * kinds))[kind]
    if not parted.any():
        return [whole]
    upper = Tiling(hierarchy.only(above), deck, plan, labels, split.via)
    whole.waiting, lower.waiting, upper.waiting = ~parted, parted, parted.copy()
    return [whole, lower, upper]
