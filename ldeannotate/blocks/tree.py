"""A netlist's cells as a tree: what each holds, and copies with some cells exchanged.

An instance's *depth-first number* counts a cell's own transistors and then its calls in turn. So
the instances under one call have a range of numbers, whichever subcircuit the call names.
"""

import copy
from bisect import bisect_left
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..base.arrays import Ints, components
from ..netlist.cell import WIRE, Call, Cell
from ..netlist.flatten import Flat, parents_first
from ..netlist.positions import placement


class Contents(NamedTuple):
    """Of one cell, with all that it calls."""

    instances: int
    width: float
    """Of all its transistors, in microns."""
    wires: Ints
    """(2, n): pairs of its nets that wires join, its own or those of the cells that it calls."""
    through: Ints
    """(2, n): the same for its outer nets, by whatever way."""


def contents(top: Cell) -> dict[Cell, Contents]:
    found: dict[Cell, Contents] = {}
    for cell in reversed(parents_first(top)):
        own = [(a, b) for a, b, kind in cell.resistors if kind == WIRE]
        below = [(call, found[call.cell]) for call in cell.calls]
        passed = [outer_nets(call)[its.through] for call, its in below if its.through.size]
        wires = np.hstack([np.array(own, np.int64).reshape(-1, 2).T, *passed])
        found[cell] = Contents(
            len(cell.transistors) + sum(its.instances for _, its in below),
            sum(t.w * t.m for t in cell.transistors) + sum(c.m * its.width for c, its in below),
            wires,
            as_wires(components(len(cell.names), *wires)[: cell.outer_nets]),
        )
    return found


def outer_nets(call: Call) -> Ints:
    """Return the caller's net on each outer net of the cell that is called."""
    return np.array([*range(call.cell.outer_nets - len(call.nets)), *call.nets], np.int64)


def as_wires(first: Ints) -> Ints:
    """Return pairs of nets, given the first net that each is joined to.

    >>> as_wires(np.array([0, 1, 0])).tolist()
    [[0], [2]]
    """
    joined = np.flatnonzero(first != np.arange(len(first)))
    return np.stack([first[joined], joined])


def with_wires(cell: Cell, wires: Ints) -> Cell:
    wired = copy.copy(cell)
    wired.resistors = [*cell.resistors, *((a, b, WIRE) for a, b in wires.T.tolist())]
    return wired


def exchanged(top: Cell, stand_ins: Mapping[Cell, Cell]) -> Cell:
    """Return a tree that calls other cells in place of some. `top` itself is not changed."""
    new = dict(stand_ins)
    for cell in reversed(parents_first(top)):
        if cell not in new and any(call.cell in new for call in cell.calls):
            new[cell] = _calling(cell, new)
    return new.get(top, top)


def _calling(cell: Cell, new: Mapping[Cell, Cell]) -> Cell:
    other = copy.copy(cell)
    other.calls = [c._replace(cell=new[c.cell]) if c.cell in new else c for c in cell.calls]
    return other


def with_calls_replaced(top: Cell, given: Mapping[Cell, int], bodies: Mapping[int, Cell]) -> Cell:
    """Return a tree in which single uses of the `given` cells call other cells.

    The `given` cells count for that many instances, and `bodies` is by a use's first number.
    """
    size, starts = dict(given), sorted(bodies)
    for cell in reversed(parents_first(top)):
        size.setdefault(cell, len(cell.transistors) + sum(size[c.cell] for c in cell.calls))

    def rebuilt(cell: Cell, first: int) -> Cell:
        if cell in given:
            return bodies[first]
        other, first = copy.copy(cell), first + len(cell.transistors)
        other.calls = list(cell.calls)
        for index, call in enumerate(cell.calls):
            end = first + size[call.cell]
            if bisect_left(starts, first) < bisect_left(starts, end):
                other.calls[index] = call._replace(cell=rebuilt(call.cell, first))
            first = end
        return other

    return rebuilt(top, 0)


def without_variants(top: Cell) -> Cell:
    """Return a tree in which cells that are the same to the matcher are one.

    An annotated netlist has many variants of a subcircuit, and must be matched as the original was.
    """
    known: dict[object, Cell] = {}
    new: dict[Cell, Cell] = {}
    for cell in reversed(parents_first(top)):
        own = _calling(cell, new) if any(call.cell in new for call in cell.calls) else cell
        cards = [
            (t.name, t.device, t.nets, t.l, t.w, t.nf, t.m, t.areas, t.position)
            for t in own.transistors
        ]
        calls = [(c.name, id(c.cell), c.nets, c.m, placement(c.card)) for c in own.calls]
        # As text, since NaN is not equal to itself.
        key = repr((own.names, own.outer_nets, own.resistors, own.black_boxes, cards, calls))
        if (first := known.setdefault(key, own)) is not cell:
            new[cell] = first
    return new.get(top, top)


def depth_first(flat: Flat, given: Mapping[Cell, int]) -> tuple[Ints, dict[Cell, Ints]]:
    """Return each instance's depth-first number, and the first one in each use of each cell.

    The `given` cells count for that many instances.
    """
    size, before = dict(given), {}
    for cell in reversed(flat.uses):
        before[cell] = np.cumsum([len(cell.transistors), *(size[c.cell] for c in cell.calls)])
        size.setdefault(cell, int(before[cell][-1]))
    starts: dict[Cell, Ints] = {flat.top: np.zeros(1, np.int64)}
    for cell, uses in list(flat.uses.items())[1:]:
        starts[cell] = np.concatenate(
            [(starts[up][:, None] + before[up][calls]).ravel() for up, calls, _ in uses.blocks]
        )
    numbers = [(starts[c][:, None] + np.arange(len(c.transistors))).ravel() for c in flat.uses]
    return np.concatenate(numbers), starts
