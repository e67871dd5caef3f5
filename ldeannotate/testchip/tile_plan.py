"""Which transistors a tile holds, and how well they can fix the well proximity coefficient.

A tile has room for few devices, so each is chosen for what it tells. The dose from a well edge at
a gate's end falls with W, and mismatch falls with W·L, so the gates of the well sweep are narrow
and long. They have an edge at both ends, which doubles the dose and cancels a shift of the well's
mask. A slope is best fixed by the two ends of its range, so most devices are as near as the rules
allow or have no edge in reach. The rest show the form of the curve. Lengths are in microns.
"""

from collections.abc import Sequence
from itertools import cycle

import numpy as np

from ..base.units import MICRON
from ..calibrate.sweeps import REFERENCE, WELL
from ..models.variability import sigma_vth
from .device_rules import DeviceRules
from .module import COLUMNS
from .plan import GateSize, SweepPoint, reference_structure, well_doses

WELL_SWEEP_LENGTH, DIFFUSION_SWEEP_LENGTH = 6.0, 0.5
"""The default L of each sweep. A longer well sweep would cost the tile a strip of devices."""
_NEAR, _BETWEEN = "near", "between"
_WITH_EDGES = (_NEAR, _BETWEEN, _NEAR, _NEAR, _BETWEEN, _NEAR, _BETWEEN, _NEAR)
"""The devices of a block that have well edges. The others stand together, which saves room."""
_DISTANCES_BETWEEN = 4
_DIFFUSIONS = (1, 6, 1.5, 10, 2.2, 3.5)
"""SA and SB in units of the least. The reference has 6."""
_BLOCKS_TO_A_DIFFUSION_BLOCK = 6


def well_blocks(count: int) -> int:
    """Returns how many of a tile's blocks hold the well sweep."""
    return count - max(count // _BLOCKS_TO_A_DIFFUSION_BLOCK, 1)


def plan_tile(
    rules: DeviceRules,
    well_sizes: Sequence[GateSize],
    diffusion_sizes: Sequence[GateSize],
    count: int,
) -> list[list[SweepPoint]]:
    """Returns `count` blocks of numbered structures: the well sweep's, and then those of SA/SB."""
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


def standard_error(rules: DeviceRules, structures: Sequence[SweepPoint]) -> float | None:
    """Returns the standard error of KVTH0WE from one chip, in volts, if the deck has mismatch.

    It is that of a straight line through Vth against SCA, with an offset for each size.
    """
    deck = rules.base.deck
    if (variability := deck.devices[rules.device].variability) is None:
        return None
    information = 0.0
    swept = [each for each in structures if each.sweep == WELL]
    for l, w in {(each.l, each.w) for each in swept}:
        sca = well_doses(deck, [each for each in swept if (each.l, each.w) == (l, w)])[0]
        sigma = sigma_vth(variability, np.array([w * MICRON]), np.array([l * MICRON])).item()
        if not sigma:
            return None
        information += ((sca - sca.mean()) ** 2).sum() / sigma**2
    return float(information**-0.5)
