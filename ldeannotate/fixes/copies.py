"""Editing a copy of the shapes around some gates, and measuring them again.

The copies go through the usual extraction, so every column is measured as it always is. Many trials
are laid side by side in one cell, as a small extraction is mostly overhead.
"""

from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from ..base.arrays import NO_INTS, Array, Bools, Ints
from ..deck.layers import drawn_layers
from ..geometry import boxes as bx
from ..geometry.boxes import Box
from ..geometry.shapes import NO_SHAPES, Shapes, clipped
from .cells import flat_cell
from .change import Table, measurements
from .edits import ShapeEdit, edited, shifted, touched
from .site import BoxIndex, Site

_WIDENINGS = (1, 3, 9)
_UNTOUCHED = -2
"""This device number marks a gate that was not measured again."""
_BATCH_SHAPES = 100_000
_SAME = 1e-6


class Remeasured(NamedTuple):
    table: Table
    """A row for each gate of the copy. One that is not intact keeps its old values."""
    intact: Bools
    """Whether the gate is still there, with its size, as the same device and off well edges."""


class _Patch(NamedTuple):
    box: Box
    own: Ints
    """Which of the copy's gates it is for."""
    shapes: dict[int, Shapes]


class LayoutCopy:
    """The shapes that some gates' measurements depend on."""

    def __init__(self, site: Site, gates: Ints, near: int, along: int, across: int) -> None:
        """Only active area and wells are copied from further than `near`. The copy is larger by
        `along` and `across` the current, for edits that make the gates see further.
        """
        self.site, self.gates, self._near = site, gates, near
        self._drawn = measurements(site, gates)
        self._columns = [name for name in self._drawn if name != "device"]
        """The device is not compared, as the netlist may have chosen another that looks the
        same.
        """
        slack = np.where(self._drawn["upright"], [[across], [along]], [[along], [across]])
        self._spans = site.spans[:, gates] + np.vstack([-slack, slack])
        deck = site.deck
        names = {name for path, name in deck.layer_uses() if path[0] != "stack"}
        self._layers = sorted({gds for name in names for gds in drawn_layers(name, deck.layers)})
        """The layers on which some measurement depends."""
        self._patches: list[_Patch] = []
        self._device = NO_INTS

    def measure(self, trials: Sequence[Sequence[ShapeEdit]]) -> list[Remeasured] | None:
        """Return the gates' measurements after each list of edits.

        The first call also measures the copy with no edit, and takes in more until that gives the
        layout's own values. None if it never does.
        """
        if self._patches:
            return list(map(self._checked, self._measure(trials)))
        for widening in _WIDENINGS:
            seen = bx.grown(self._spans, widening * self.site.reach)
            self._patches = [
                self._patch(own, bx.bounds(seen[:, own]), widening * self._near)
                for own in self.site.clusters(self.gates, self._near)
            ]
            (plain, found), *results = self._measure([None, *trials])
            if found.all() and all(_alike(plain[k], self._drawn[k]) for k in self._columns):
                self._device = plain["device"]
                return list(map(self._checked, results))
        return None

    def _checked(self, result: Remeasured) -> Remeasured:
        table, found = result
        intact = found & (np.isfinite(table["sca"]) == np.isfinite(self._drawn["sca"]))
        intact &= (table["device"] == self._device) | (table["device"] == _UNTOUCHED)
        for name, column in table.items():
            kept = ~intact if name in self._columns else slice(None)
            column[kept] = self._drawn[name][kept]
        return Remeasured(table, intact)

    def _patch(self, own: Ints, box: Box, near: int) -> _Patch:
        site, deck, gates = self.site, self.site.deck, self.gates[own]
        inner = bx.grown_box(bx.bounds(site.layout.boxes[:, gates]), near)
        window = site.window(box)
        far = {gds for layer in site.layers.active for gds in drawn_layers(layer.name, deck.layers)}
        far |= {layer.gds for layer in site.layers.wells}
        far |= {g for each in deck.columns.values() for g in drawn_layers(each.layer, deck.layers)}
        index, shapes = site.design.hierarchy.layers, {}
        for gds in self._layers:
            if (found := window.layer(gds)).size:
                shapes[index[gds]] = found if gds in far else clipped(found, inner)
        return _Patch(box, own, shapes)

    def _measure(self, trials: Sequence[Sequence[ShapeEdit] | None]) -> list[Remeasured]:
        """Measure the patches that each trial draws in. A trial of None measures all of them."""
        count, jobs = len(self.gates), []
        results = [Remeasured(self._blank(), np.ones(count, bool)) for _ in trials]
        for result, edits in zip(results, trials, strict=True):
            boxes = touched(edits or [])
            for patch in self._patches:
                inside = bx.meets(boxes[:, ::2], patch.box) | bx.meets(boxes[:, 1::2], patch.box)
                if edits is None or inside.any():
                    jobs.append((result, patch, list(compress(edits or [], inside))))
        largest = max(sum(s.size for s in patch.shapes.values()) for patch in self._patches)
        at_once = max(_BATCH_SHAPES // largest, 1)
        for batch in (jobs[start : start + at_once] for start in range(0, len(jobs), at_once)):
            found, rows = self._extract([job[1:] for job in batch])
            for (result, patch, _), row in zip(batch, rows, strict=True):
                result.intact[patch.own] = row >= 0
                for name, column in result.table.items() if (row >= 0).any() else ():
                    column[patch.own] = found[name][row]
        return results

    def _blank(self) -> Table:
        table = {name: column.copy() for name, column in self._drawn.items()}
        return table | {"device": np.full(len(self.gates), _UNTOUCHED)}

    def _extract(self, jobs: Sequence[tuple[_Patch, list[ShapeEdit]]]) -> tuple[Table, list[Ints]]:
        """Return a table of gates, and for each edited patch the rows of its gates, or -1 if
        lost.
        """
        site, parts, wanted, x = self.site, [], [], 0
        for patch, edits in jobs:
            shift = x - patch.box[0], -patch.box[1]
            parts += [(i, shifted(shapes, shift)) for i, shapes in self._edited(patch, edits)]
            boxes = old = site.layout.boxes[:, self.gates[patch.own]]
            for edit in edits:
                if edit.action == "move" and edit.layer == site.layers.poly:
                    moved = old + bx.column(edit.shift * 2)
                    boxes = np.where(bx.meets(old, edit.box), moved, boxes)
            wanted.append(boxes + bx.column(shift * 2))
            x += patch.box[2] - patch.box[0] + site.reach
        found = site.extract(flat_cell(site.design.hierarchy, parts))
        index, row = BoxIndex(found.boxes), np.append(found.row, -1)
        return found.table, [row[index.find(boxes)] for boxes in wanted]

    def _edited(self, patch: _Patch, edits: list[ShapeEdit]) -> list[tuple[int, Shapes]]:
        index, shapes = self.site.design.hierarchy.layers, dict(patch.shapes)
        for gds in (each for each in self._layers if any(e.layer.gds == each for e in edits)):
            own = [edit for edit in edits if edit.layer.gds == gds]
            shapes[index[gds]] = clipped(edited(shapes.get(index[gds], NO_SHAPES), own), patch.box)
        return list(shapes.items())


def _alike(a: Array, b: Array) -> bool:
    if a.dtype.kind != "f":
        return bool((a == b).all())
    return np.allclose(a, b, rtol=_SAME, atol=0, equal_nan=True)
