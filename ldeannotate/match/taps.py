"""Shorts that no wire makes: a tap that abuts a source or drain, and is joined to it."""

import numpy as np

from ..base.arrays import Bools
from ..deck.schema import Deck
from ..geometry import boxes as bx
from ..geometry import shapes
from ..geometry.boxes import Boxes
from ..layout.gates import Gates
from ..layout.hierarchy import Hierarchy, Placements
from ..layout.window import Window

_REACH = 10.0
"""Microns from the gate within which its junctions are followed."""


def abutting_tap(
    hierarchy: Hierarchy, deck: Deck, box: Boxes, sides: Bools, frame: Placements | None
) -> str | None:
    """Return the place of a tap that is one piece with the junction on one of a gate's `sides`.

    The gate's box and the place are in the frame of a block's placement, if one is given.
    """
    frame = frame or hierarchy.root
    gate = bx.bounds(frame.outward(box))
    window = Window(hierarchy, deck, bx.grown_box(gate, int(_REACH / hierarchy.unit)))
    gates = Gates(window, gate)
    own = (gates.boxes == bx.column(gate)).all(axis=0)
    wanted = np.isin(gates.junctions.piece, gates.terminals[sides][:, own])
    junctions = gates.junctions.shapes.take(np.flatnonzero(wanted))
    if not junctions.size:
        return None
    window = Window(hierarchy, deck, bx.bounds(junctions.boxes))
    for name in dict.fromkeys([deck.stack.substrate_tap, *deck.stack.bodies.values()]):
        if (tap := shapes.intersection(junctions, window.layer(name))).size:
            x0, y0, x1, y1 = (edge * hierarchy.unit for edge in bx.bounds(frame.inward(tap.boxes)))
            return f"({(x0 + x1) / 2:.7g}, {(y0 + y1) / 2:.7g})"
    return None
