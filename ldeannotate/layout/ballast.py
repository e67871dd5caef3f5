"""Resistor markers that lie on a transistor, as on the unsalicided drain of an ESD device."""

import numpy as np

from ..geometry import boxes as bx
from ..geometry import shapes
from ..geometry.boxes import Boxes
from ..geometry.shapes import Shapes

REACH = 1.0
"""Microns. It is within the clearance that a window keeps around `Gates.extent`."""


def true_resistors(
    marker: Shapes, diffusion: Shapes, poly: Shapes, reach: int
) -> tuple[Shapes, Boxes]:
    """Return the marker minus its pieces that lie on a gate's own diffusion, within reach of it.

    Also gives the bounds of every piece on diffusion: each is judged as a whole.
    """
    if not len(shapes.overlapping(marker, diffusion)[0]):
        return marker, bx.NO_BOXES
    pieces, islands = shapes.merge(marker), shapes.merge(diffusion)
    bounds = bx.group_bounds(pieces.piece, pieces.shapes.boxes, pieces.pieces)
    shape, under = shapes.overlapping(pieces.shapes, islands.shapes)
    piece, island = pieces.piece[shape], islands.piece[under]
    channels = shapes.intersection(poly, diffusion)
    channel, under = shapes.overlapping(channels, islands.shapes)
    pair, near = bx.overlaps(bx.grown(bounds[:, piece], reach), channels.boxes[:, channel])
    is_resistor = np.ones(pieces.pieces, bool)
    is_resistor[piece[pair[island[pair] == islands.piece[under[near]]]]] = False
    return pieces.shapes.take(is_resistor[pieces.piece]), bounds[:, piece]
