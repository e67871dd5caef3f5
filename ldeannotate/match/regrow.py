"""A second look near a fault, where a device may have taken its neighbour's counterpart.

In a chain of identical cells that slip goes on from cell to cell, until a false fault ends it.
"""

from collections.abc import Callable

import numpy as np

from ..base.arrays import Ints, distinct
from .growth import NetMatcher

_DOUBTS = ((1, 5), (2, 5), (2, 12), (4, 5), (8, 8), (32, 5), (32, 12))
"""How many devices away nets are forgotten, and the most terminals that such a net may have."""


def regrow(matcher: NetMatcher, partner: Ints, seeds: Ints, finish: Callable[[], Ints]) -> Ints:
    """Forget the nets near the devices that have no partner, and match them again from outside.

    `finish` matches what is still open and returns the partners. The best attempt is kept, and
    `partner` itself is returned if none is better.
    """
    for radius, most in _DOUBTS:
        single = np.flatnonzero(partner < 0)
        if len(single) < 3 or not matcher.on_both_sides(single):
            break
        before = matcher.known.copy(), matcher.open, matcher.colour.copy()
        near = _nets_near(matcher, single, radius, most)
        if not len(near := near[~np.isin(near, seeds, kind="table")]):
            continue
        matcher.forget(near)
        matcher.grow_through_faults()
        if ((attempt := finish()) < 0).sum() < len(single):
            partner = attempt
        else:
            matcher.known, matcher.open, matcher.colour = before
    return partner


def _nets_near(matcher: NetMatcher, devices: Ints, radius: int, most: int) -> Ints:
    far = matcher.attached.counts <= most
    small = far.copy()
    for _ in range(radius):
        nets = distinct(matcher.terminals[:, devices].ravel())
        nets = nets[far[nets]]
        far[nets] = False
        devices = matcher.devices_on(nets)
    return np.flatnonzero(small & ~far)
