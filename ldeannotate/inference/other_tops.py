"""Hypotheses about the tops: a block's netlist also matches identical gates elsewhere in a chip."""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from ..annotation.design import Design
from ..base.errors import InputError, counted, listing
from ..base.files import display_name
from ..base.log import note, warning
from ..match.matcher import Match
from ..netlist import tops
from ..netlist.devices import any_of
from ..netlist.flatten import Flat
from .search import MatchSearch
from .top_choice import flags_that_choose, is_named, measured, works

_SMALL_PART = 0.75
"""A netlist that covers no more of a cell's working gates than this may be another cell's."""
_LEAST_WIDTH = 0.7
"""The share of the netlist's width that a cell must have to be worth a trial."""
_MOST_BLOCKS_IN_A_BENCH = 3


class CellFit(NamedTuple):
    """How well a netlist describes a cell. The larger is the better."""

    pins: int
    """The number of labels that name nets of the netlist, supplies aside."""
    cover: float
    """The share of the gates that have a transistor."""

    @classmethod
    def of(cls, match: Match) -> "CellFit":
        is_supply = any_of(match.task.deck.netlist.supplies).match
        circuits = match.parts[0].found.circuits
        shared = circuits.labels.keys() & circuits.names.keys()
        pins = sum(not is_supply(name) for name in shared) if match.reading.use_labels else 0
        return cls(pins, _cover(match))


def _cover(match: Match) -> float:
    """Dummies and capacitors count only for a netlist that has nothing else."""
    if not match.spare.any():
        return 1.0
    nets = match.task.layout.nets
    assert nets
    working = nets.terminals[1] != nets.terminals[2]
    spare = match.spare[working] if (working & ~match.spare).any() else match.spare
    return float((~spare).mean())


def try_other_cells(search: MatchSearch) -> None:
    """Look for a cell under the top that the netlist describes, if it covers little of the top.

    Where the signs disagree the run is refused, or only warned if the user gave --top.
    """
    if search.top is None or _cover(search.best) > _SMALL_PART:
        return
    top, own, options = search.design.layout.cell, CellFit.of(search.best), search.spice.options
    named = is_named(search.inputs, top, search.top)
    if named and own.pins:
        return
    below = _CellsBelow(search)
    matches = {cell: m for cell, m in below.matches() if _cover(m) * _SMALL_PART >= own.cover}
    place, used = display_name(search.spice.document.main.path), (~search.best.spare).sum()
    covers = f"covers {used:,} of {counted(search.design.layout.size, 'gate')} in '{top}'"
    if below.is_cut_short:
        text = f"{covers}, and not all cells under it were tried; check that it is the right top"
        search.log += warning("top-unchecked", text, place)
    if not matches:
        return
    fits = {cell: CellFit.of(match) for cell, match in matches.items()}
    best = [cell for cell, fit in fits.items() if fit == max(fits.values())]
    # Of a cell and a wrapper around it, the wrapper shows more of the surroundings.
    best = [cell for cell in best if not any(cell in below.of(other) for other in best)]
    fit, finding = fits[best[0]], f"{covers}, and fits {listing(map(repr, best), 5)} better"
    if options.top:
        search.log += warning("top-doubtful", f"{finding}; check --top", place)
    elif not (named or best[1:] or fit.pins < own.pins or fit.cover <= _SMALL_PART):
        text = f"{finding}, so that cell is the top; --top chooses another"
        search.better_cell, search.log = best[0], search.log + note("top-inferred", text, place)
    elif named and _has_one_place(search, matches[best[0]]):
        text = f"{finding}. It has the top's name and only one place there, so the top was kept"
        search.log += warning("top-kept", text, place)
    elif flags := _working_flags(search, {cell: matches[cell] for cell in best[:5]}):
        raise InputError(f"{place}: {finding}; say which cell it describes: {' or '.join(flags)}")
    else:
        text = f"{finding}, though some transistors find no gate there either"
        search.log += warning("top-doubtful", text, place, may_cause_failure=True)


def _has_one_place(search: MatchSearch, in_the_cell: Match) -> bool:
    """Tell whether the top leaves every transistor no more choice than the smaller cell does."""
    best, design = search.best, search.design
    if best.missing or best.free.sum() > in_the_cell.free.sum():
        return False
    rest = design.layout.with_gates(np.flatnonzero(best.spare))
    if rest.column("w").sum() < _LEAST_WIDTH * best.pairs.width.sum():
        return True
    again = search.elsewhere(Design(design.deck, design.hierarchy, rest), best.task.cell)
    return bool(again and again.missing)


def _working_flags(search: MatchSearch, others: dict[str, Match]) -> list[str]:
    """List the flags that choose each cell with which the run would write its netlist."""
    assert search.top
    allowed = search.spice.options.allow_unmatched
    matches = others | {search.design.layout.cell: search.best}
    cells = [cell for cell, match in matches.items() if allowed or not match.missing]
    return [
        flags for cell in cells if (flags := flags_that_choose(search.inputs, cell, search.top))
    ]


class _CellsBelow:
    """A walk through the cells under the top, from the bottom up."""

    def __init__(self, search: MatchSearch) -> None:
        self.search, self.is_cut_short = search, False
        self.of = cache(self._of)

    def _of(self, cell: str) -> set[str]:
        children = {reference.cell_name for reference in self.search.file.cells[cell].references}
        return children.union(*map(self.of, children))

    def matches(self) -> Iterator[tuple[str, Match]]:
        """Yield each cell in which as many transistors match as in the top, and at least half."""
        search, best = self.search, self.search.best
        flat, top = search.spice.flatten(search.given), search.design.layout
        allowed = min(best.missing, flat.instances // 2)
        widths = np.sort((flat.column("w") * flat.column("m"))[flat.card])
        least_width = _LEAST_WIDTH * widths[: len(widths) - allowed].sum()
        boxes = {cell for name in flat.black_boxes() if (cell := search.file.find(name))}
        waiting = set(self.of(top.cell))
        while wave := sorted(cell for cell in waiting if not self.of(cell) & waiting):
            waiting -= set(wave)
            for design in measured(search.inputs, wave):
                layout = design.layout
                if layout.size >= top.size:
                    waiting = {cell for cell in waiting if layout.cell not in self.of(cell)}
                elif (
                    layout.column("w").sum() >= least_width
                    and boxes <= self.of(layout.cell)
                    and _without_their_device(flat, design) <= allowed
                ):
                    if (found := search.elsewhere(design, search.given)) is None:
                        self.is_cut_short = True
                        return
                    if found.missing <= allowed:
                        yield layout.cell, found


def _without_their_device(flat: Flat, design: Design) -> int:
    """Count the instances whose device a cell does not have at all."""
    deck = design.deck
    is_absent = ~np.isin(deck.drawn_as(), design.layout.table["device"])
    is_absent &= [not (each.by_nets or each.unchanged) for each in deck.devices.values()]
    return int(np.append(is_absent, False)[flat.device][flat.card].sum())


def suspect_a_bench(search: MatchSearch) -> None:
    """Suggest --subckt if a top that is no cell's fails, but a block that it calls matches."""
    top, document = search.top, search.spice.document
    if top is None or not search.best.missing:
        return
    if search.spice.options.subckt or is_named(search.inputs, search.design.layout.cell, top):
        return
    names = tops.CellNames(search.file.cells)
    called = filter(None, map(top.find, dict.fromkeys(tops.called_names(top, document))))
    blocks = [(cell, each) for each in called if not each.is_stub and (cell := names.of(each))]
    if len(blocks) > _MOST_BLOCKS_IN_A_BENCH:
        return
    flags = [
        own
        for cell, block in blocks
        if (own := flags_that_choose(search.inputs, cell, block, prefer_subckt=True))
        and works(search.inputs, _design_of(search, cell), block, search.budget)
    ]
    if flags:
        text = f"its top is named like no cell; if that is a test bench, give {' or '.join(flags)}"
        search.log += warning("top-may-be-bench", text, display_name(document.main.path))


def _design_of(search: MatchSearch, cell: str) -> Design:
    return (
        search.design if cell == search.design.layout.cell else measured(search.inputs, [cell])[0]
    )
