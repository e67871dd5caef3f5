"""A whole design's match, put together from those of its blocks."""

import numpy as np

from ..deck.layers import drawn_layers
from ..layout.hierarchy import Hierarchy
from ..match.budget import Budget
from ..match.flat import MatchTask
from ..match.matcher import Match
from ..match.readings import NetlistReading
from . import search
from .level import BlockLevel, BlockSetting
from .proof import prove
from .solution import LevelSolution, Solver
from .tree import depth_first, without_variants

_LEAST_SHARE = 0.2
"""The share of the gates that blocks must hold, as the rest may be matched more than once."""


def match_blocks(
    task: MatchTask, hierarchy: Hierarchy, reading: NetlistReading, budget: Budget
) -> Match | None:
    """Match block by block, or return None if no block repeats on both sides."""
    layout, deck = task.layout, task.deck
    if not (layout.nets and layout.size > search.FEWEST_SAVED):
        return None
    task.flatten(task.cell, False)  # This refuses a netlist that is beyond the limits.
    layers = (hierarchy.layers[each] for each in drawn_layers(deck.geometry.diffusion, deck.layers))
    setting = BlockSetting(task, reading, budget, hierarchy, hierarchy.bounds_on(layers), prove)
    level = BlockLevel.of(setting, hierarchy.root, layout, without_variants(task.cell))
    if len(level.gates) > (1 - _LEAST_SHARE) * layout.size:
        return None
    solution = Solver().solve(level.match_once(layout.nets.labels, reading).settled())
    return _as_match(task, solution) if solution else None


def _as_match(task: MatchTask, solution: LevelSolution) -> Match:
    """Turn depth-first numbers into the instances of the flattened netlist."""
    readings = [part.found.reading for part in solution.parts]
    reading = readings[0]._replace(
        plain_resistors_join=any(each.plain_resistors_join for each in readings),
        links_join=any(each.links_join for each in readings),
        share_copies=any(each.share_copies for each in readings),
    )
    flat = task.flatten(task.cell, bool(reading.share_copies))
    number, _ = depth_first(flat, {})
    instance = np.empty_like(number)
    instance[number] = np.arange(len(number))
    parts = tuple(part._replace(instances=instance[part.instances]) for part in solution.parts)
    unmatched = np.zeros(flat.instances, bool)
    for part in parts:
        unmatched[part.instances] = True
    return Match(
        task=task,
        flat=flat,
        reading=reading,
        pairs=solution.pairs._replace(instance=instance[solution.pairs.instance]),
        spare=solution.spare,
        wanted=solution.wanted,
        unmatched=unmatched,
        free=solution.free[number] & ~unmatched,
        parts=parts,
        by_blocks=bool(solution.top.level.closed),
    )
