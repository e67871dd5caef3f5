"""Checking the choice of top: a block's netlist also matches like gates elsewhere in a chip."""

from collections.abc import Iterator
from functools import cache, partial
from typing import NamedTuple

from ..annotation.design import MatchedDesign
from ..annotation.user_netlist import UserNetlist
from ..base.errors import InputError, counted, listing
from ..base.files import display_name
from ..base.log import Log
from ..extract.run import Effort, extract, read_hierarchies
from ..extract.stitch import Extraction
from ..extract.workers import Job
from ..layout.file import LayoutFile
from ..match.matcher import Match, match
from ..netlist.cell import Cell
from ..netlist.devices import any_of
from .bare_models import with_devices

_SMALL_PART = 0.75
"""A netlist that covers no more of a cell's working gates than this may be another cell's."""


class Fit(NamedTuple):
    """How well a netlist describes a cell. The larger is the better."""

    pins: int
    """Labels that name nets of the netlist, supplies aside."""
    cover: float
    """The share of the gates that have a transistor."""

    @classmethod
    def of(cls, found: Match, layout: Extraction, spice: UserNetlist) -> "Fit":
        is_supply = any_of(spice.deck.netlist.supplies).match
        shared = found.circuits.labels.keys() & found.circuits.names.keys()
        pins = sum(not is_supply(name) for name in shared) if found.reading.use_labels else 0
        return cls(pins, _cover(found, layout))


def _cover(found: Match, layout: Extraction) -> float:
    """Dummies and capacitors count only for a netlist that has nothing else."""
    assert layout.nets
    working = layout.nets.terminals[1] != layout.nets.terminals[2]
    spare = found.spare[working] if (working & ~found.spare).any() else found.spare
    return float((~spare).sum() / max(len(spare), 1))


def better_cell(
    design: MatchedDesign, circuit: Cell, is_named: bool, file: LayoutFile, spice: UserNetlist
) -> tuple[str | None, Log]:
    """The cell to take instead, where the netlist covers a small part of this one and fits that.

    `is_named` says that the netlist or the user named the design's cell. Where the signs disagree
    the run is refused, or only warned if the user gave --top.
    """
    if _cover(design.match, design.layout) > _SMALL_PART:
        return None, Log()
    top, own = design.layout.cell, Fit.of(design.match, design.layout, spice)
    if is_named and own.pins:
        return None, Log()
    search = _Search(design, circuit, file, spice)
    fits = {cell: fit for cell, fit in search.fits() if fit.cover * _SMALL_PART >= own.cover}
    if not fits:
        return None, Log()
    best = [cell for cell, fit in fits.items() if fit == max(fits.values())]
    # Of a cell and a wrapper round it, the wrapper shows more of the surroundings.
    best = [cell for cell in best if not any(cell in search.below(other) for other in best)]
    used, fit = int((~design.match.spare).sum()), fits[best[0]]
    finding = (
        f"{display_name(spice.document.main.path)}: covers {used:,} of "
        f"{counted(design.layout.size, 'gate')} in '{top}', and fits "
        f"{listing(map(repr, best), 5)} better"
    )
    if spice.options.top:
        return None, Log(warnings=(f"{finding}; check --top",))
    if is_named or best[1:] or fit.pins < own.pins or fit.cover <= _SMALL_PART:
        raise InputError(f"{finding}; say which cell it describes with --top")
    return best[0], Log(notes=(f"{finding}, so that cell is the top; --top chooses another",))


class _Search:
    """Goes through the cells under the top, from the bottom up."""

    def __init__(
        self, design: MatchedDesign, circuit: Cell, file: LayoutFile, spice: UserNetlist
    ) -> None:
        self.design, self.file, self.spice = design, file, spice
        # The matched circuit has its coils joined, but also the top's devices on its bare models.
        self.circuit = circuit if spice.has_generic_models else design.match.flat.top
        self.below = cache(self._below)

    def _below(self, cell: str) -> set[str]:
        children = {reference.cell_name for reference in self.file.cells[cell].references}
        return children.union(*map(self.below, children))

    def fits(self) -> Iterator[tuple[str, Fit]]:
        """Each cell in which as many transistors match as in the top, and at least half."""
        found, deck, options = self.design.match, self.design.deck, self.spice.options
        allowed = min(found.missing, found.flat.instances // 2)
        flat = found.flat
        widths = (flat.column("w") * flat.column("m"))[flat.card]
        widths.sort()
        least_width = 0.7 * widths[: len(widths) - allowed].sum()
        boxes = {cell for name in flat.black_boxes() if (cell := self.file.find(name))}
        waiting = set(self.below(self.design.layout.cell))
        while wave := sorted(cell for cell in waiting if not self.below(cell) & waiting):
            waiting -= set(wave)
            job = Job(read_hierarchies(self.file, wave, deck, options.limits), deck, True)
            for layout in extract(job, Effort(options.jobs, options.scheduler, options.tile_size)):
                if layout.size >= self.design.layout.size:
                    waiting = {cell for cell in waiting if layout.cell not in self.below(cell)}
                elif layout.column("w").sum() >= least_width and boxes <= self.below(layout.cell):
                    circuit = with_devices(self.circuit, layout, self.spice)
                    trial = match(layout, partial(self.spice.flatten, circuit), deck)
                    if trial.missing <= allowed:
                        yield layout.cell, Fit.of(trial, layout, self.spice)
