"""The step from a layout and a netlist to transistors that know their gates."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..annotation.design import Design, MatchedDesign
from ..annotation.user_netlist import UserNetlist
from ..base.log import Log
from ..base.memory import release_freed_memory
from ..extract.run import Progress
from ..inference.bare_models import about_bare_models
from ..inference.hypotheses import HYPOTHESES
from ..inference.search import Inputs, MatchSearch
from ..inference.top_choice import choose_tops
from ..layout.file import LayoutFile
from ..match.diagnose import Unmatched, explain
from ..match.gate_faults import about_unchanged, refuse_claimed_faults
from ..netlist.cell import Cell
from ..netlist.units import GateSizes
from .extraction import MeasuredCells

_LARGE = 500_000
"""The number of gates from which the memory that matching has freed is worth returning."""


class Matching(NamedTuple):
    designs: list[MatchedDesign]
    """The designs that hold a gate or a transistor."""
    unmatched: list[Unmatched]
    log: Log


def match_files(
    file: LayoutFile,
    spice: UserNetlist,
    measure: Callable[[list[str]], MeasuredCells],
    progress: Progress,
) -> Matching:
    """Choose the tops, measure them and match them. The log is also that of the two files."""
    inputs = Inputs(file, spice, HYPOTHESES)
    with spice.missing_includes_first():
        tops = choose_tops(inputs)
    measured = measure([cell for cell, _ in tops])
    layouts = [design.layout for design in measured.designs]
    gates = GateSizes(*(np.concatenate([each.column(size) for each in layouts]) for size in "lw"))
    circuits = spice.circuits([definition for _, definition in tops], gates)
    del gates

    log = Log()
    if spice.options.each_cell:
        results = list(map(_concluded, _each_cell(inputs, measured.designs, circuits, progress)))
    else:
        progress("matching", 0, 1)
        search = MatchSearch(inputs, measured.designs[0], circuits[0], top=tops[0][1]).run()
        if search.better_cell:
            about_tops = search.log.findings
            measured = measure([search.better_cell])
            search = MatchSearch(inputs, measured.designs[0], circuits[0]).run()
            kept = ["top-inferred", "top-may-be-bench"] if search.best.missing else ["top-inferred"]
            log = Log.of(each for each in about_tops if each.code in kept)
        results = [_concluded(search)]

    designs = [design for result in results for design in result.designs]
    matches = [design.match for design in designs]
    log += about_bare_models([match.flat for match in matches], spice)
    log += Log.of(finding for result in results for finding in result.log.findings)
    log = measured.log + spice.log() + log + about_unchanged(matches, spice.deck)
    return Matching(designs, [each for result in results for each in result.unmatched], log)


def _each_cell(
    inputs: Inputs, designs: Sequence[Design], circuits: Sequence[Cell], progress: Progress
) -> Iterator[MatchSearch]:
    """Match the cells of a library, but for those that have neither a gate nor a transistor."""
    both = zip(designs, circuits, strict=True)
    pairs = [
        (design, cell) for design, cell in both if design.layout.size or cell.holds_transistors
    ]
    for done, (design, circuit) in enumerate(pairs):
        progress("matching", done, len(pairs))
        yield MatchSearch(inputs, design, circuit).run()


def _concluded(search: MatchSearch) -> Matching:
    """Explain a search's best match, and evaluate its transistors."""
    design, spice, hierarchy = search.design, search.spice, search.design.hierarchy
    findings = refuse_claimed_faults(hierarchy.file_name, design.layout, search.best, design.deck)
    unmatched, differences = explain(search.best, hierarchy, search.remedies)
    # The matcher's own tables are as large as the design, and nothing reads them from here on.
    search.best = replace(search.best, parts=())
    if design.layout.size > _LARGE:
        release_freed_memory()
    matched = MatchedDesign.of(design, search.best, spice.profile, spice.style)
    return Matching([matched], unmatched, search.log + Log.of(findings + differences))
