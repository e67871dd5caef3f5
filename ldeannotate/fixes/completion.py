"""Completing some moves on the layers up to the contacts, and checking the design rules.

Gaps that the moves leave in implants, markers and wells are closed, and each set of dummies gets
its gate contacts on a side that has space for them.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..base.arrays import Members, compact, components
from ..deck.drawing_rules import Layer
from ..geometry import boxes as bx
from ..geometry.boxes import NO_BOXES, Box, Boxes
from . import areas
from .dummies import Dummies
from .edits import ShapeEdit, touched
from .moves import Extension, SizedMove, edits_of
from .rule_check import LayerAreas, RuleFault, new_faults, too_close
from .site import Site

_REPAIR_ROUNDS = 3
_CHECK_WORK = 4_000
"""What one rule check adds to `Site.work`."""


class Neighbourhood(NamedTuple):
    """Moves that lie close together, and the layout around them as it is drawn."""

    indices: list[int]
    before: LayerAreas

    def own(self, edits: Sequence[Sequence[ShapeEdit]]) -> list[ShapeEdit]:
        return [edit for index in self.indices for edit in edits[index]]

    def after(self, edits: Sequence[Sequence[ShapeEdit]]) -> LayerAreas:
        return self.before.edited(self.own(edits))


class Completion:
    """The complete edits of some moves, and the design rules that they break."""

    def __init__(self, site: Site, moves: Sequence[SizedMove], originals: Sequence[int]) -> None:
        """Moves with the same entry in `originals` are one edit of a cell, in several places."""
        self.site, self.moves, self.originals = site, list(moves), originals
        self.edits = edits_of(self.moves)
        self.neighbourhoods = list(self._neighbourhoods())
        self.faults: dict[int, RuleFault] = {}
        """For each move that breaks a rule, the first such fault."""
        while True:
            self._repair()
            faults = [each for around in self.neighbourhoods for each in self._check(around)]
            if not self._move_gate_contacts(faults):
                break
            self.edits = edits_of(self.moves)
        for index, fault in [*faults, *self._far_from_taps()]:
            self.faults.setdefault(index, fault)

    def copies_of(self, index: int) -> list[int]:
        """Return the moves that are the same edit of one cell, this one among them."""
        return [i for i, each in enumerate(self.originals) if each == self.originals[index]]

    def _neighbourhoods(self) -> Iterator[Neighbourhood]:
        site = self.site
        gaps = (cover.well_gap for cover in site.layers.covers.values())
        margin = max(site.margin, *gaps, 0) + site.rules.spacing
        boxes = bx.grown(areas.table(bx.bounds(touched(own)) for own in self.edits), margin)
        count = len(self.edits)
        piece, roots = compact(components(count, *bx.contacts_within(boxes)), count)
        members = Members(piece, len(roots))
        for own in (members[index] for index in range(len(roots))):
            window = site.window(bx.bounds(boxes[:, own]))
            yield Neighbourhood(own.tolist(), LayerAreas(site, window))

    def _nearest(self, indices: Sequence[int], box: Box) -> int:
        """Return the move whose edits lie nearest to a box."""

        def distance(index: int) -> int:
            boxes, other = touched(self.edits[index]), bx.column(box)
            apart = np.maximum(boxes[:2] - other[2:], other[:2] - boxes[2:])
            return int(apart.max(axis=0).min())

        return min(indices, key=distance)

    def _repair(self) -> None:
        for _ in range(_REPAIR_ROUNDS):
            found = [
                (self._nearest(around.indices, box), layer, box)
                for around in self.neighbourhoods
                for layer, boxes in _repairs(around.before, around.after(self.edits))
                for box in bx.listed(boxes)
            ]
            if not found:
                return
            for index, layer, box in found:
                in_frame = self.moves[index].move.frame.inverse().box(box)
                for other in self.copies_of(index):
                    edit = ShapeEdit("add", layer, self.moves[other].move.frame.box(in_frame))
                    if edit not in self.edits[other]:
                        self.edits[other].append(edit)

    def _check(self, around: Neighbourhood) -> Iterator[tuple[int, RuleFault]]:
        self.site.work += _CHECK_WORK
        moves = (self.moves[index] for index in around.indices)
        gates = areas.table(move.frame.box(box) for move, n in moves for box in move.new_gates(n))
        for fault in new_faults(around.before, around.own(self.edits), gates):
            yield self._nearest(around.indices, fault.box), fault

    def _move_gate_contacts(self, faults: Sequence[tuple[int, RuleFault]]) -> bool:
        """Try the next place for gate contacts that lie near a fault. Return whether any is."""
        retried = set()
        for index, fault in faults:
            move, size = self.moves[index]
            if isinstance(move, Dummies) and move.gate_contacts[1:]:
                heads = move.frame.boxes(areas.table(move.poly_contacts(size)))
                if bx.meets(bx.grown(heads, 2 * self.site.rules.spacing), fault.box).any():
                    retried.update(self.copies_of(index))
        for index in retried:
            move, size = self.moves[index]
            assert isinstance(move, Dummies)
            self.moves[index] = SizedMove(replace(move, gate_contacts=move.gate_contacts[1:]), size)
        return bool(retried)

    def _far_from_taps(self) -> Iterator[tuple[int, RuleFault]]:
        """Yield the rows that have a tap within the latch-up distance now, and then would not."""
        site, reach = self.site, self.site.rules.tap_distance
        for index, (move, size) in enumerate(self.moves):
            if not (reach and isinstance(move, Extension)) or move.stretch(size):
                continue
            new = move.frame.box(move.swept(size))
            around = LayerAreas(site, site.window(bx.grown_box(new, 2 * reach)))
            end = move.frame.boxes(bx.column(move.front.box))
            served = bx.grown(around.body_contacts(end), reach)
            lacking = areas.minus(bx.column(new), served) if move.by(size) else NO_BOXES
            if lacking.size and not areas.minus(end, served).size:
                yield index, RuleFault("the furthest distance from a tap", bx.bounds(lacking))


def _repairs(before: LayerAreas, after: LayerAreas) -> Iterator[tuple[Layer, Boxes]]:
    """Yield what to add so that wells and covers have no new notch, narrow gap or narrow part."""
    layers, rules = after.site.layers, after.site.rules
    drawn = {*layers.following, *(cover.layer for cover in rules.poly_contact_covers())}
    covers = [layers.covers[layer.gds] for layer in drawn if layer.gds in layers.covers]
    covers.sort(key=lambda cover: cover.layer.gds)
    for layer in layers.main_wells:
        if (new := areas.minus(after[layer], before[layer])).size:
            spacing = rules.under(*_markers_over(after, new)).well_spacing
            for seed in bx.listed(new):
                piece = areas.pieces_on(after[layer], bx.column(seed))
                notches = areas.gaps(piece, piece, spacing)[0]
                yield layer, areas.minus(notches, too_close(before[layer], before[layer], spacing))
            for cover in covers:
                if cover.covers_well:
                    met = areas.pieces_on(after[layer], before[cover.layer])
                    yield cover.layer, areas.minus(areas.common(new, met), after[cover.layer])
    for cover in covers:
        old, new = before[cover.layer], after[cover.layer]
        if np.array_equal(old, new):
            continue
        known = too_close(old, old, cover.spacing)
        between, corners = (areas.minus(g, known) for g in areas.gaps(new, new, cover.spacing))
        outside, was_outside = after.outside(new), before.outside(old)
        narrow = too_close(outside, outside, cover.width)
        narrow = areas.minus(narrow, too_close(was_outside, was_outside, cover.width))
        # A bridge between two corners must be of the least width along its diagonal.
        bridges = bx.grown(corners, after.site.snapped(0.72 * cover.width) + rules.grid)
        yield cover.layer, areas.union(between, _on_grid(bridges, rules.grid))
        if not between.size:
            yield cover.layer, areas.union(_widened(narrow, cover.width, rules.grid))
        for well in layers.main_wells if cover.well_enclosure is not None else ():
            inside = areas.pieces_on(new, areas.common(old, before[well]))
            grown = areas.common(inside, areas.minus(new, old))
            yield well, areas.minus(grown, after[well])


def _markers_over(layers: LayerAreas, area: Boxes) -> list[str]:
    rules = layers.site.rules
    names = rules.markers_with_rules()
    return [name for name in names if areas.overlap(area, layers[rules.layer(name)]).any()]


def _widened(boxes: Boxes, width: int, grid: int) -> Boxes:
    """Return the boxes, grown evenly until neither side is shorter than the width."""
    lacking = np.maximum(width - (boxes[2:] - boxes[:2]), 0)
    half = (lacking + 1) // 2
    return _on_grid(boxes + np.vstack([-half, half]), grid)


def _on_grid(boxes: Boxes, grid: int) -> Boxes:
    return np.vstack([boxes[:2] // grid, -(-boxes[2:] // grid)]) * grid
