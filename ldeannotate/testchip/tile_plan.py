"""Which transistors a tile holds, and how well they can fix the well proximity coefficient.

A tile has room for few devices, so each is chosen for what it tells. The dose from a well edge at
a gate's end falls with W, and mismatch falls with W·L, so the gates of the well sweep are narrow
and long. They have an edge at both ends, which doubles the dose and cancels a shift of the well's
mask. A slope is best fixed by the two ends of its range, so most devices are as near as the rules
allow or have no edge in reach. The rest show the form of the curve. Lengths are in microns.
"""

from collections.abc import Sequence
from itertools import cycle
from math import ceil, floor

import numpy as np

from ..base.units import MICRON
from ..calibrate.sweeps import REFERENCE, WELL
from ..models.mismatch import pdk_mismatch, sigmas
from ..models.variability import sigma_vth
from .device_rules import DeviceRules
from .module import COLUMNS
from .plan import GateSize, SweepPoint, reference_structure, well_doses

WELL_SWEEP_LENGTH, DIFFUSION_SWEEP_LENGTH = 5.0, 0.5
"""The default L of each sweep. A longer well sweep would cost the tile a strip of devices."""
WIDTH_STEP = 0.05
"""A width that is chosen or offered is a multiple of this."""
_NEAR, _BETWEEN = "near", "between"
_WITH_EDGES = (_NEAR, _BETWEEN, _NEAR, _NEAR, _BETWEEN, _NEAR, _BETWEEN, _NEAR)
"""The devices of a block that have well edges. The others stand together, which saves room."""
_DISTANCES_BETWEEN = 4
_DIFFUSIONS = (1, 6, 1.5, 10, 2.2, 3.5)
"""SA and SB in units of the least. The reference has 6."""
_BLOCKS_TO_A_DIFFUSION_BLOCK = 6


def well_blocks(count: int) -> int:
    """Return how many of a tile's blocks hold the well sweep."""
    return count - max(count // _BLOCKS_TO_A_DIFFUSION_BLOCK, 1)


def plan_tile(
    rules: DeviceRules,
    well_sizes: Sequence[GateSize],
    diffusion_sizes: Sequence[GateSize],
    count: int,
) -> list[list[SweepPoint]]:
    """Return `count` blocks of numbered structures: the well sweep's, and then those of SA/SB."""
    wells = well_blocks(count)
    blocks = [
        _well_block(rules, well_sizes[k % len(well_sizes)], k // len(well_sizes))
        for k in range(wells)
    ]
    blocks += [
        _diffusion_block(rules, diffusion_sizes[k % len(diffusion_sizes)], k)
        for k in range(count - wells)
    ]
    return [
        [each._replace(name=f"t{row * COLUMNS + column + 1}") for column, each in enumerate(block)]
        for row, block in enumerate(blocks)
    ]


def _well_block(rules: DeviceRules, size: GateSize, turn: int) -> list[SweepPoint]:
    """Each `turn` moves the far devices along, so that no column or place keeps one distance."""
    reference = reference_structure(rules, size)
    apart = dict.fromkeys(("stiv1", "stiv2"), rules.sti_search)
    far = reference._replace(sweep=WELL, distances=reference.distances | apart, well_edges=2)
    nearest = rules.least_well_distance(size.w, edges=2)
    steps = np.geomspace(nearest, max(rules.smax / 2, nearest), _DISTANCES_BETWEEN + 2)[1:-1]
    between = cycle(np.roll(steps, -turn * _WITH_EDGES.count(_BETWEEN)).tolist())
    block = [
        far._replace(sc=nearest if kind == _NEAR else rules.snapped(next(between)))
        for kind in _WITH_EDGES
    ]
    at = 4 * turn % (len(block) + 1)
    return block[:at] + [far] * (COLUMNS - len(block)) + block[at:]


def _diffusion_block(rules: DeviceRules, size: GateSize, turn: int) -> list[SweepPoint]:
    """The second half mirrors the first, so that a gradient along the block cancels."""
    reference, half = reference_structure(rules, size), []
    for factor in np.roll(_DIFFUSIONS, turn * len(_DIFFUSIONS) // 2).tolist():
        distances = reference.distances | dict.fromkeys(
            ("sa", "sb"), rules.snapped(factor * rules.base.sa)
        )
        sweep = REFERENCE if distances == reference.distances else "sa"
        half.append(reference._replace(sweep=sweep, distances=distances))
    return half + half[::-1]


def best_width(rules: DeviceRules, l: float) -> float:
    """Return the W up to the deck's small one with which a block fixes KVTH0WE best.

    The narrowest is not always best: two wells must keep their distance, and a PDK may give some
    sizes more mismatch.
    """
    steps = range(ceil(rules.least_width / WIDTH_STEP), floor(rules.base.width / WIDTH_STEP) + 1)
    widths = [rules.least_width, *(round(step * WIDTH_STEP, 6) for step in steps)]

    def information(w: float) -> float:
        size = GateSize(rules.device, l, w)
        variance = (_sigma_vth(rules, size) or (l * w) ** -0.5) ** 2
        return _spread_of_sca(rules, _well_block(rules, size, 0)) / variance

    return max(widths, key=information)


def standard_error(rules: DeviceRules, structures: Sequence[SweepPoint]) -> float | None:
    """Return the standard error of KVTH0WE from one chip, in volts, if the deck has mismatch.

    It is that of a straight line through Vth against SCA, with an offset for each size.
    """
    by_size: dict[GateSize, list[SweepPoint]] = {}
    for each in structures:
        if each.sweep == WELL:
            by_size.setdefault(GateSize(each.device, each.l, each.w), []).append(each)
    information = 0.0
    for size, own in by_size.items():
        if not (sigma := _sigma_vth(rules, size)):
            return None
        information += _spread_of_sca(rules, own) / sigma**2
    return float(information**-0.5)


def _spread_of_sca(rules: DeviceRules, structures: Sequence[SweepPoint]) -> float:
    """Return the sum of the squares of SCA around its mean."""
    sca = well_doses(rules.base.deck, structures)[0]
    return float(((sca - sca.mean()) ** 2).sum())


def _sigma_vth(rules: DeviceRules, size: GateSize) -> float:
    """Return one transistor's random σVth in volts, or 0 if the deck has none."""
    device = rules.base.deck.devices[size.device]
    l, w = np.array([[size.l], [size.w]]) * MICRON
    if model := pdk_mismatch(device):
        return float(sigmas(model, l, w, w, copies=np.ones(1))[0][0])
    return float(sigma_vth(device.variability, w, l)[0]) if device.variability else 0.0
