"""The stage from measured gates and circuits to transistors that know their gates."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from ..annotation.design import Design, MatchedDesign
from ..annotation.user_netlist import UserNetlist
from ..base.log import Log
from ..extract.run import Progress
from ..match.diagnose import Diagnosis, Unmatched
from ..match.gate_faults import about_unchanged, refuse_claimed_faults
from ..match.matcher import Match, match
from ..netlist.cell import Cell


class Matching(NamedTuple):
    designs: list[MatchedDesign]
    """Those that hold a gate or a transistor."""
    unmatched: list[Unmatched]
    log: Log


def match_designs(
    designs: Sequence[Design], circuits: Sequence[Cell], spice: UserNetlist, progress: Progress
) -> Matching:
    pairs = [
        (design, circuit)
        for design, circuit in zip(designs, circuits, strict=True)
        if design.layout.size or circuit.holds_transistors
    ]
    matched: list[MatchedDesign] = []
    unmatched: list[Unmatched] = []
    log = Log()
    for design, circuit in pairs:
        progress("matching", len(matched), len(pairs))
        found, lost, remarks = _match(design, circuit, spice)
        log += Log.of(
            refuse_claimed_faults(design.hierarchy.file_name, design.layout, found, design.deck)
        )
        matched.append(MatchedDesign.of(design, found, spice.profile, spice.style))
        unmatched += lost
        log += Log(warnings=tuple(f"{design.layout.cell}: {text}" for text in remarks))
    log += about_unchanged([d.match for d in matched], spice.deck)
    return Matching(matched, unmatched, log)


def _match(
    design: Design, circuit: Cell, spice: UserNetlist
) -> tuple[Match, list[Unmatched], list[str]]:
    """Block by block where that matches every transistor, and else flat."""
    deck, hierarchy, layout = design.deck, design.hierarchy, design.layout
    if hierarchy.repeats_blocks():
        from ..blocks.whole import match_blocks

        if by_blocks := match_blocks(hierarchy, layout, circuit, spice.flatten, deck):
            return by_blocks, [], by_blocks.warnings
    found = match(layout, partial(spice.flatten, circuit), deck)
    diagnosis = Diagnosis(found, deck, hierarchy)
    return found, diagnosis.unmatched(), list(diagnosis.warnings())
