"""Which subcircuits of a netlist may be which cells of a layout.

Names need not agree. A pair is worth trying if the two are used about equally often and hold about
the same transistor width. Only matching them proves it.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..base.arrays import Hashes, Ints, classify, components, mix
from ..extract.stitch import Extraction
from ..geometry import boxes as bx
from ..geometry.boxes import Boxes
from ..layout.hierarchy import BLOCK_SHAPES, Hierarchy, Placements
from ..netlist.cell import Cell
from ..netlist.flatten import parents_first
from .copies import Copies, GateFinder
from .tree import Contents, as_wires, outer_nets, with_wires

FEWEST_TRANSISTORS = 100
FEWEST_SAVED = 10_000
"""Transistors that a block must spare the matcher, as each has a cost of its own."""
_TRANSISTORS_PER_PIN = 4
_WIDTHS = 0.95, 1.5
"""The layout's width over the netlist's. Dummies may have no instance lines."""
_MOST_OTHERS = 1 / 4
"""The share of the calls or placements that may lack their counterparts, as edited copies do."""


class Candidate(NamedTuple):
    cell: Cell
    wired: Cell
    """The same, with a wire between pins that every call ties together."""
    held: Mapping[Cell, Contents]
    """What `wired` and each cell under it hold."""
    copies: Copies


class BlockSearch:
    """A search down the netlist, which looks no further into a block that has been accepted."""

    def __init__(
        self, hierarchy: Hierarchy, diffusion: Boxes, root: Placements, layout: Extraction
    ) -> None:
        """`diffusion` is each cell's bounds on that layer; the search is within `root`."""
        self.hierarchy, self.diffusion, self.root, self.layout = hierarchy, diffusion, root, layout
        self._shut = hierarchy.weight < BLOCK_SHAPES

    def run(
        self, top: Cell, held: Mapping[Cell, Contents], accept: Callable[[Candidate], bool]
    ) -> None:
        """Offer each candidate under `top`, which is used once for each placement in `root`."""
        uses, multiplied = Counter({top: len(self.root.cell)}), set()
        ties: dict[Cell, Hashes] = {top: mix(np.arange(top.outer_nets))}
        for cell in parents_first(top):
            size = held[cell].instances
            if not uses[cell]:
                continue
            same, first = classify(ties[cell])
            tied = as_wires(first[same])
            pins = cell.outer_nets - held[cell].through.shape[1]
            worth = (uses[cell] - 1) * size >= FEWEST_SAVED and size >= _TRANSISTORS_PER_PIN * pins
            if worth and cell is not top and cell not in multiplied:
                copies = self._copies(uses[cell], held[cell].width)
                if copies and accept(_candidate(cell, tied, held, copies)):
                    self._shut[copies.places.cell[0]] = True
                    continue
            wired = components(len(cell.names), *np.hstack([held[cell].wires, tied]))
            for call in cell.calls:
                if held[call.cell].instances >= FEWEST_TRANSISTORS:
                    uses[call.cell] += uses[cell]
                    ties[call.cell] = mix(wired[outer_nets(call)], ties.get(call.cell, 0))
                    if call.m != 1 or cell in multiplied:
                        multiplied.add(call.cell)

    def _copies(self, count: int, width: float) -> Copies | None:
        """Choose the cell that is placed most nearly this often, and then is nearest in width."""
        placed, _ = self.hierarchy.descend(self.root, self._shut)
        counts = np.bincount(placed.cell)[: self.hierarchy.named_cells]
        counts[self.root.cell[self.root.cell < len(counts)]] = 0
        excess = np.where(counts > 1, np.abs(counts - count), count)
        for cells in (excess == 0, (excess > 0) & (excess <= max(1, _MOST_OTHERS * count))):
            if options := list(self._options(placed, np.flatnonzero(cells), width)):
                _, places = min(options, key=lambda option: option[0])
                copies = Copies.shared(self._finder, places, self.diffusion[:, places.cell[:1]])
                if self._share(copies.gates[0], width) > _WIDTHS[0]:
                    return copies
                typical = copies.without_outliers(None)
                is_enough = typical and self._share(typical.gates[0], width) > _WIDTHS[0]
                return typical if is_enough else None
        return None

    def _options(
        self, placed: Placements, cells: Ints, width: float
    ) -> Iterator[tuple[float, Placements]]:
        """Yield the placements of each cell whose width may be this one, with how far off it is."""
        for cell in cells.tolist():
            places = placed.take(placed.cell == cell)
            if not bx.areas(self.diffusion[:, [cell]])[0]:
                continue
            # Either of two placements will do, as one may be faulty.
            for box in places.take(np.array([0, -1])).outward(self.diffusion[:, [cell] * 2]).T:
                share = self._share(self._finder.inside(bx.bounds(box[:, None])), width)
                if _WIDTHS[0] < share < _WIDTHS[1]:
                    yield round(abs(share - 1), 6), places
                    break

    def _share(self, gates: Ints, width: float) -> float:
        return float(self.layout.column("w", gates).sum() / width)

    @cached_property
    def _finder(self) -> GateFinder:
        return GateFinder(self.layout)


def _candidate(cell: Cell, tied: Ints, held: Mapping[Cell, Contents], copies: Copies) -> Candidate:
    wired = with_wires(cell, tied)
    own = held[cell]._replace(wires=np.hstack([held[cell].wires, tied]))
    return Candidate(cell, wired, {**held, wired: own}, copies)
