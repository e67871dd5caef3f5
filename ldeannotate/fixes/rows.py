"""Rows: the gates that follow each other on one diffusion."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..base.arrays import Ints
from ..geometry import boxes as bx
from ..geometry.boxes import Boxes
from ..layout.gates import Gates
from .frames import BELOW, LEFT
from .site import Site

_MARGIN = 1.0
"""The ends of a row are sought within this many microns of it."""


class Row(NamedTuple):
    gates: Ints
    """The gates, from left to right or from bottom to top."""
    junctions: Boxes
    """The bounds of the diffusion before each gate, and after the last."""
    is_open: tuple[bool, bool]
    """For each end, whether its junction serves no other gate."""
    sides: tuple[int, int]
    """The side that each end faces."""


def find_rows(site: Site, gates: Ints) -> list[Row]:
    """Return the rows that hold these gates, from the bottom left. A bent gate lies in no row."""
    margin, rows = site.length(_MARGIN), {}
    for own in site.clusters(gates, margin):
        box = bx.grown_box(bx.bounds(site.spans[:, gates[own]]), margin)
        for row in _rows_in(site, box, gates[own]):
            rows[int(row.gates[0])] = row
    return sorted(rows.values(), key=lambda row: row.junctions[1::-1, 0].tolist())


def _rows_in(site: Site, box: bx.Box, wanted: Ints) -> Iterator[Row]:
    found = Gates(site.window(box), box)
    gate = np.where(found.regular, site.gates.find(found.boxes), -1)
    (a, b), junctions = found.terminals, found.junctions
    usable = (gate >= 0) & (a >= 0) & (b >= 0) & (a != b)
    bounds = bx.group_bounds(junctions.piece, junctions.shapes.boxes, junctions.pieces)
    served = np.bincount(found.terminals[found.terminals >= 0], minlength=junctions.pieces)
    is_end = (served == 1) & bx.within(bounds, box)

    after = {int(a[each]): each for each in np.flatnonzero(usable).tolist() if served[a[each]] == 2}
    following = {
        each: after[b[each]]
        for each in np.flatnonzero(usable).tolist()
        if b[each] in after and found.upright[after[b[each]]] == found.upright[each]
    }
    is_wanted = np.isin(gate, wanted)
    for first in sorted(set(np.flatnonzero(usable).tolist()) - set(following.values())):
        chain = [first]
        while chain[-1] in following:
            chain.append(following[chain[-1]])
        if is_wanted[chain].any():
            beside, low = [a[first], *b[chain]], BELOW if found.upright[first] else LEFT
            ends = bool(is_end[beside[0]]), bool(is_end[beside[-1]])
            yield Row(gate[chain], bounds[:, beside], ends, (low, low + 1))
