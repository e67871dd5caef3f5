"""Sources and drains as conductors: their pieces, and the two that each gate lies between."""

import numpy as np

from ..base.arrays import Ints, classify, least
from ..geometry import boxes as bx
from ..geometry import shapes
from ..geometry.shapes import Region
from .gates import Gates
from .window import Window


def conducting_junctions(gates: Gates, window: Window) -> tuple[Region, Ints]:
    """Return the pieces of diffusion that conduct, and the piece on each side of each gate.

    A side with no junction gets -1.
    """
    stack = window.deck.stack
    if stack.taps_by_contact:
        names = dict.fromkeys([stack.substrate_tap, *stack.bodies.values()])
        taps = shapes.concatenate([window.layer(name) for name in names])
        gates = gates.with_junctions(_parted_from(gates.junctions, taps))
    return gates.junctions, _facing_junctions(gates)


def _parted_from(junctions: Region, taps: shapes.Shapes) -> Region:
    """Cut a gap of one database unit between each tap and the diffusion that it abuts."""
    tapped = shapes.intersection(junctions.shapes, taps)
    rest = shapes.difference(junctions.shapes, shapes.grown(tapped, 1))
    return shapes.merge(shapes.concatenate([rest, tapped]))


def _facing_junctions(gates: Gates) -> Ints:
    """Return the gates' terminals, with each waffle's chosen across one arm of its gate.

    A waffle's sources and drains alternate like the squares of a chessboard. So the junction
    nearest to a source is a drain, while any other may be a source too.
    """
    waffle = gates.is_waffle & (gates.terminals[0] >= 0)
    if not waffle.any():
        return gates.terminals
    gate, junction = gates.border.gate, gates.border.junction
    other = waffle[gate] & (junction >= 0) & (junction != gates.terminals[0, gate])
    gate, junction = gate[other], junction[other]
    _, first = classify(gate * gates.junctions.pieces + junction)
    gate, junction = gate[first], junction[first]
    region = gates.junctions
    bounds = bx.group_bounds(region.piece, region.shapes.boxes, region.pieces)
    a, b = bounds[:, gates.terminals[0, gate]], bounds[:, junction]
    gap = np.maximum(np.maximum(a[:2] - b[2:], b[:2] - a[2:]), 0)
    nearest = least(gate, np.hypot(*gap), b[0], b[1])
    terminals = gates.terminals.copy()
    terminals[1, gate[nearest]] = junction[nearest]
    return terminals
