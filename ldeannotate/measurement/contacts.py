"""CA and CB: from the gate to the nearest contact on the junction beside it."""

import numpy as np

from ..base.arrays import Bools, Floats, group_min, group_sum, middle
from ..geometry import boxes as bx
from ..geometry import shapes
from ..geometry.boxes import Box
from ..geometry.shapes import Shapes
from ..layout.gates import Gates


def measure_contacts(
    gates: Gates, wanted: Bools, contacts: Shapes, window: Box
) -> dict[str, Floats] | None:
    """Return CA and CB, which are NaN where there is no contact, or None if a larger window might
    change them.
    """
    junctions = gates.junctions
    contact, shape = shapes.overlapping(contacts, junctions.shapes)
    contacts, piece = contacts.take(contact), junctions.piece[shape]
    # The extra entry stands for a side with no junction.
    has_contact, is_cut = np.zeros((2, junctions.pieces + 1), bool)
    has_contact[piece] = True
    is_cut[junctions.piece[~bx.within(junctions.shapes.boxes, window)]] = True
    terminals = gates.terminals
    own, possible = np.full((2, 2, gates.count), np.inf)
    searching = wanted & has_contact[terminals]
    radius = int(middle(contacts.boxes[2] - contacts.boxes[0])) + 1 if contacts.size else 0
    while searching.any():
        parts = np.flatnonzero(searching[:, gates.region.piece].any(axis=0))
        part, contact = bx.overlaps(
            bx.grown(gates.region.shapes.boxes[:, parts], radius + 1), contacts.boxes
        )
        gate = gates.region.piece[parts[part]]
        distance = _distances(gates.region.shapes.take(parts[part]), contacts.take(contact))
        for side, junction in enumerate(terminals[:, gate]):
            # Two junctions that both leave the window may be one.
            maybe = is_cut[junction] & is_cut[piece[contact]]
            for best, hit in ((own, junction == piece[contact]), (possible, maybe)):
                best[side] = np.minimum(
                    best[side], group_min(gate[hit], distance[hit], gates.count)
                )
        searching &= own > radius
        radius *= 3
    room = np.minimum(
        gates.boxes[:2] - bx.column(window)[:2], bx.column(window)[2:] - gates.boxes[2:]
    )
    if (wanted & is_cut[terminals] & (np.minimum(possible, room.min(axis=0)) < own)).any():
        return None
    ca, cb = np.where(np.isinf(own), np.nan, own)
    return {"ca": ca, "cb": cb}


def _distances(a: Shapes, b: Shapes) -> Floats:
    if a.polygons is not None or b.polygons is not None:
        return shapes.geos().distance(a.geometries(), b.geometries())
    gap = np.maximum(np.maximum(a.boxes[:2] - b.boxes[2:], b.boxes[:2] - a.boxes[2:]), 0)
    return np.hypot(gap[0], gap[1])


def junction_areas(gates: Gates, reach: int) -> Floats:
    """Return each side's share of its junction as AD and AS count it, or NaN if it sprawls."""
    junctions, terminals = gates.junctions, gates.terminals
    area = group_sum(junctions.piece, junctions.shapes.areas(), junctions.pieces)
    boxes = bx.group_bounds(junctions.piece, junctions.shapes.boxes, junctions.pieces)
    around = bx.grown(gates.boxes, reach)[:, None]
    held = ((boxes[:2, terminals] > around[:2]) & (boxes[2:, terminals] < around[2:])).all(axis=0)
    share = gates.terminal_width / np.maximum(gates.junction_gate_width[terminals], 1e-9)
    return np.where(held & (terminals >= 0), area[terminals] * share, np.nan)
