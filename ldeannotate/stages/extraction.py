"""The stage from a layout file to measured gates."""

from typing import NamedTuple

from ..annotation.design import Design
from ..base.log import Finding, Log
from ..deck.schema import Deck
from ..extract.faults import about_odd_gates, about_stack, refuse_faults
from ..extract.run import Effort, Progress, check_extractions, extract, read_hierarchies
from ..extract.workers import Job
from ..layout.file import LayoutFile
from ..options import Options


class MeasuredCells(NamedTuple):
    designs: list[Design]
    """One for each cell, in the order that they were asked for."""
    log: Log


def measure_cells(
    file: LayoutFile,
    cells: list[str],
    deck: Deck,
    options: Options,
    progress: Progress,
    *,
    with_nets: bool,
) -> MeasuredCells:
    hierarchies = read_hierarchies(file, cells, deck, options.limits)
    effort = Effort(options.jobs, options.scheduler, options.tile_size, progress)
    found = extract(Job(hierarchies, deck, with_nets), effort)
    check_extractions(found, file, deck)
    designs = [Design(deck, *each) for each in zip(hierarchies, found, strict=True)]
    log = Log((file.path,), {"layout": f"sha256:{file.sha256}"})
    if not options.each_cell and (options.context is not None or file.is_placed(cells[0])):
        from ..extract.context import in_context

        seen = in_context(hierarchies[0], found[0], file, deck, options, effort)
        designs[0], log = Design(deck, seen.hierarchy, seen.layout), log + seen.log
    findings: list[Finding] = []
    for design, own in zip(designs, hierarchies, strict=True):
        if not with_nets:
            refuse_faults(file.name, design.layout, deck)
        elif design.layout.size:
            findings += about_stack(own, deck)
        findings += about_odd_gates(design.layout, deck)
    return MeasuredCells(designs, log + Log.of(findings))
