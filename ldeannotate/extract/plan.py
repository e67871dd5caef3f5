"""Cutting a layout into tiles of bounded work, so that as many as can be are alike.

A macro is cut once, in its own frame, and those cuts go wherever it is placed. An array is cut
along its own grid. The rest is halved until each part is light. No value depends on the plan.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..base.arrays import Bools, Floats, Ints, Members, classify, distinct, group_sum, mix
from ..deck.layers import drawn_layers
from ..deck.schema import Deck
from ..geometry import boxes as bx
from ..geometry import turns
from ..geometry.boxes import Box, Boxes
from ..layout.hierarchy import Hierarchy, Placements
from .likeness import Likeness
from .tile import halo

_TILE_SHAPES = 200_000
"""Shapes in a tile: enough to make its halo cheap, few enough to bound its memory."""
_ARRAY_TILE_SHAPES = 12_000
"""Tiles of an array are worked out once for each kind, so small ones waste less."""
_MACRO_SHAPES = 30_000
"""A lighter cell is not worth tiles of its own."""
_MACRO_HALOS = 4
"""Nor is one that is fewer halos across, as all of it depends on its surroundings."""
_RIM_HALOS = 2
"""How far into a macro its neighbours may count, when windows have had to grow."""
_NARROWEST = 2000
"""Database units below which a heavy tile is cut no further."""


class Plan(NamedTuple):
    cores: Boxes
    turn: Ints
    """How each tile's frame is turned: as the macro is that it lies in."""

    @classmethod
    def of(cls, cores: Boxes) -> "Plan":
        return cls(cores, np.zeros(cores.shape[1], np.int64))

    def take(self, index: Ints | Bools) -> "Plan":
        return Plan(self.cores[:, index], self.turn[index])

    def placed(self, placed: Placements) -> "Plan":
        """Return a cell's tiles, at each of its placements."""
        where, tile = np.divmod(np.arange(len(placed.cell) * len(self.turn)), len(self.turn))
        placed = placed.take(where)
        return Plan(placed.outward(self.cores[:, tile]), turns.AFTER[placed.turn, self.turn[tile]])


def _joined(plans: Sequence[Plan]) -> Plan:
    return Plan(*map(np.hstack, zip(Plan.of(bx.NO_BOXES), *plans, strict=True)))


class _ShapeDensity(NamedTuple):
    """Where the shapes are: light cells whole, and the own shapes of the others."""

    boxes: Boxes
    weight: Ints
    cell: Ints

    @classmethod
    def of(cls, hierarchy: Hierarchy, opened: Placements, closed: Placements) -> "_ShapeDensity":
        opened = opened.take(hierarchy.own_weight[opened.cell] > 0)
        return cls(
            np.hstack([hierarchy.boxes(closed), hierarchy.own_boxes(opened)]),
            np.concatenate([hierarchy.weight[closed.cell], hierarchy.own_weight[opened.cell]]),
            np.concatenate([closed.cell, opened.cell]),
        )

    def near(self, box: Box) -> "_ShapeDensity":
        own = np.flatnonzero(bx.meets(self.boxes, box))
        return _ShapeDensity(self.boxes.take(own, axis=1), self.weight[own], self.cell[own])

    def within(self, box: Box) -> Floats:
        """Estimate how many of each item's shapes lie in a box."""
        return self.weight * bx.areas(bx.common(self.boxes, bx.column(box))) / bx.areas(self.boxes)

    def by_tile(self, cores: Boxes) -> Floats:
        tile, item = bx.overlaps(cores, self.boxes)
        boxes = self.boxes[:, item]
        share = bx.areas(bx.common(boxes, cores[:, tile])) / bx.areas(boxes)
        return group_sum(tile, self.weight[item] * share, cores.shape[1])


def plan_tiles(hierarchy: Hierarchy, deck: Deck, microns: float | None) -> Plan:
    """Return tiles over every shape, none more than `microns` across if that is given."""
    if not (weight := hierarchy.weight[hierarchy.top]):
        return Plan.of(bx.column((0, 0, 1, 1)))
    whole = bx.grown(hierarchy.boxes(hierarchy.root), 1)
    plan = Plan.of(whole)
    if weight >= 2 * _MACRO_SHAPES:
        plan = _TilePlanner(hierarchy, deck).tiles(hierarchy.top, bx.bounds(whole))
    elif not microns:
        return plan
    shut = hierarchy.weight < _ARRAY_TILE_SHAPES
    taken = _ShapeDensity.of(hierarchy, *hierarchy.descend(hierarchy.root, shut)).boxes
    side = max(int(microns / hierarchy.unit), 1) if microns else np.inf
    done = []
    while len(plan.turn):
        plan = plan.take(distinct(bx.overlaps(bx.grown(plan.cores, 1), taken)[0]))
        large = (plan.cores[2:] - plan.cores[:2]).max(axis=0) > side
        done.append(plan.take(~large))
        plan = _halved(plan.take(large))
    return _joined(done)


def _halved(plan: Plan) -> Plan:
    """Cut each tile across its longer side, in its own frame so that identical tiles stay so."""
    low = turns.boxes(plan.cores, turns.BACK[plan.turn]).copy()
    high, each = low.copy(), np.arange(len(plan.turn))
    axis = (low[2:] - low[:2]).argmax(axis=0)
    low[axis + 2, each] = high[axis, each] = (low[axis, each] + low[axis + 2, each]) // 2
    return _joined([Plan(turns.boxes(half, plan.turn), plan.turn) for half in (low, high)])


class _TilePlanner:
    def __init__(self, hierarchy: Hierarchy, deck: Deck) -> None:
        self.hierarchy, self.likeness = hierarchy, Likeness(hierarchy, deck)
        self.halo = sum(halo(deck, hierarchy.unit))
        self._light = hierarchy.light(_MACRO_SHAPES)
        across = (hierarchy.bounds[2:] - hierarchy.bounds[:2]).min(axis=0)
        self._large = (across >= _MACRO_HALOS * self.halo) & ~self._light
        self._large[hierarchy.named_cells :] = False
        diffusion = drawn_layers(deck.geometry.diffusion, deck.layers)
        self._diffusion = hierarchy.bounds_on(hierarchy.layers[each] for each in diffusion)
        self._known: dict[tuple[int, Box], Plan] = {}
        self._irregular: set[int] = set()
        """Cells whose arrays did not fall into identical tiles."""

    def tiles(self, cell: int, box: Box) -> Plan:
        """Return tiles that fill a box in a cell's own frame."""
        if (cell, box) not in self._known:
            self._known[cell, box] = _joined(list(self._fill(cell, box)))
        return self._known[cell, box]

    def _fill(self, cell: int, box: Box) -> Iterator[Plan]:
        hierarchy = self.hierarchy
        is_macro = self._large & (hierarchy.counts > hierarchy.counts[cell])
        opened, closed = hierarchy.descend(Placements.alone(cell), self._light | is_macro)
        macros = closed.take(is_macro[closed.cell])
        plots, apart = _plots(bx.grown(hierarchy.boxes(macros), 1), box, self.halo)
        more = hierarchy.descend(macros.take(~apart), self._light)
        load = _ShapeDensity(
            *map(
                np.hstack,
                zip(
                    _ShapeDensity.of(hierarchy, opened, closed.take(~is_macro[closed.cell])),
                    _ShapeDensity.of(hierarchy, *more),
                    strict=True,
                ),
            )
        )
        macros, plots = macros.take(apart), plots[:, apart]
        rest = bx.without(box, plots)
        local = macros.inward(plots)
        same, first = classify(mix(macros.cell, *local))
        members = Members(same, len(first))
        for kind, own in enumerate(bx.listed(local[:, first])):
            plan = self.tiles(int(macros.cell[first[kind]]), own).placed(macros.take(members[kind]))
            # A macro need not fill its bounds, and another block may lie in its notch.
            shared = load.by_tile(plan.cores) > _TILE_SHAPES
            rest = np.hstack([rest, plan.cores[:, shared]])
            yield plan.take(~shared)
        yield from self._cut(cell, bx.listed(rest), load)

    def _rims(self, cell: int) -> list[Box]:
        """Return the borders to cut a macro along, so that its neighbours cost only the tiles
        outside them.

        Wires to its pins seldom pass the first, and wells and diffusions do not reach the second.
        """
        if cell == self.hierarchy.top:
            return []
        box = bx.listed(self._diffusion[:, [cell]])[0]
        if box[0] > box[2]:
            return [bx.grown_box(bx.listed(self.hierarchy.bounds[:, [cell]])[0], -self.halo)]
        inner = bx.grown_box(box, -_RIM_HALOS * self.halo)
        roomy = min(inner[2] - inner[0], inner[3] - inner[1]) > _RIM_HALOS * self.halo
        return [bx.grown_box(box, 2), inner][: 1 + roomy]

    def _cut(self, cell: int, boxes: list[Box], whole: _ShapeDensity) -> Iterator[Plan]:
        rims, pending = self._rims(cell), [(box, whole) for box in boxes]
        while pending:
            box, load = pending.pop()
            load = load.near(box)
            shares = load.within(box)
            if (grid := self._grid(cell, box, load, shares)) is not None:
                light = load.by_tile(grid) <= _TILE_SHAPES
                yield Plan.of(grid[:, light])
                parts = bx.listed(
                    np.hstack([grid[:, ~light], bx.without(box, bx.column(bx.bounds(grid)))])
                )
            elif not (parts := _along(box, rims) or _balanced(box, load, shares)):
                yield Plan.of(bx.column(box))
            pending += [(part, load) for part in parts]

    def _grid(self, cell: int, box: Box, load: _ShapeDensity, shares: Floats) -> Boxes | None:
        """Cut along the grid of an array that is most of a box, if few of its tiles differ."""
        loads = np.bincount(load.cell, shares, 1)
        commonest = int(loads.argmax())
        if loads[commonest] < max(shares.sum() / 2, 4 * _ARRAY_TILE_SHAPES):
            return None
        own = load.boxes[:, (load.cell == commonest) & (2 * shares > load.weight)]
        edges = [distinct(own[axis]) for axis in (0, 1)]
        if commonest in self._irregular or not 4 <= len(edges[0]) * len(edges[1]) <= 4 * len(own.T):
            return None
        xs, ys = self._lines(box, bx.bounds(own), edges, loads[commonest])
        x, y = np.divmod(np.arange((len(xs) - 1) * (len(ys) - 1)), len(ys) - 1)
        grid = np.stack([xs[x], ys[y], xs[x + 1], ys[y + 1]])
        _, kinds = classify(self.likeness.keys(cell, grid, x * 0, bx.grown(grid, self.halo)))
        work = bx.areas(bx.grown(grid[:, kinds], self.halo // 2)).sum()
        if work < bx.areas(grid).sum():
            return grid
        self._irregular.add(commonest)
        return None

    def _lines(self, box: Box, array: Box, edges: list[Ints], shapes: float) -> list[Ints]:
        """Choose grid lines in x and in y: the array's ends, and the cells' edges at a regular
        step.
        """
        counts, steps = np.array([len(each) for each in edges]), np.ones(2, np.int64)
        pitch = np.subtract(array[2:], array[:2]) / counts
        while (steps < counts).any():
            size = np.where(steps < counts, steps * pitch, np.inf)
            if shapes * np.prod(steps / counts) >= _ARRAY_TILE_SHAPES and size.min() >= self.halo:
                break
            steps[size.argmin()] *= 2
        lines = []
        for axis, step in enumerate(steps.tolist()):
            low = box[axis] if array[axis] - box[axis] < self.halo else array[axis]
            high = box[axis + 2] if box[axis + 2] - array[axis + 2] < self.halo else array[axis + 2]
            lines.append(distinct(np.clip([low, *edges[axis][step::step], high], low, high)))
        return lines


def _plots(boxes: Boxes, box: Box, most: int) -> tuple[Boxes, Bools]:
    """Return the macros' bounds with their overlaps shared out, and which of them lost less than
    `most` by that.
    """
    plots = bx.common(boxes, bx.column(box))
    a, b = bx.overlaps(boxes, boxes)
    a, b = a[a != b], b[a != b]
    both, pair = bx.common(boxes[:, a], boxes[:, b]), np.arange(len(a))
    axis = (both[2:] - both[:2]).argmin(axis=0)
    middle = (both[axis, pair] + both[axis + 2, pair]) // 2
    centre = boxes[:2] + boxes[2:]
    before = (centre[axis, a] < centre[axis, b]) | ((centre[axis, a] == centre[axis, b]) & (a < b))
    np.minimum.at(plots, (axis[before] + 2, a[before]), middle[before])
    np.maximum.at(plots, (axis[~before], a[~before]), middle[~before])
    return plots, (np.abs(plots - boxes) < most).all(axis=0)


def _split(box: Box, axis: int, at: int) -> list[Box]:
    x0, y0, x1, y1 = box
    return [(x0, y0, x1, at), (x0, at, x1, y1)] if axis else [(x0, y0, at, y1), (at, y0, x1, y1)]


def _along(box: Box, borders: list[Box]) -> list[Box]:
    """Cut a box at the first of these borders that runs through it."""
    for border in borders:
        for side in range(4) if bx.meets(bx.column(border), box)[0] else ():
            if box[side % 2] < border[side] < box[side % 2 + 2]:
                return _split(box, side % 2, border[side])
    return []


def _balanced(box: Box, load: _ShapeDensity, shares: Floats) -> list[Box]:
    """Cut a box into two halves of equal work, or none if the box is light enough.

    The cut follows an edge of the commonest cell, so that few gates lie across it.
    """
    axis = int(box[3] - box[1] > box[2] - box[0])
    low, high = box[axis], box[axis + 2]
    if shares.sum() <= _TILE_SHAPES or high - low < _NARROWEST:
        return []
    centre = np.clip(load.boxes[axis::2], low, high).sum(axis=0) // 2
    order = np.argsort(centre)
    middle = int(centre[order[np.searchsorted(np.cumsum(shares[order]), shares.sum() / 2)]])
    eighth = (high - low) // 8
    middle = min(max(middle, low + 2 * eighth), high - 2 * eighth)
    edges = load.boxes[axis, load.cell == np.bincount(load.cell, shares).argmax()]
    nearest = int(edges[np.abs(edges - middle).argmin()])
    return _split(box, axis, nearest if abs(nearest - middle) < eighth else middle)
