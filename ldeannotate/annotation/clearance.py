"""How far a row of fingers must stay from the end of its diffusion and from a well edge.

Lengths are in microns. Both ends of the row are drawn alike, and each distance counts from the
outer gate.
"""

import math
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..base.arrays import Floats
from ..base.units import MICRON
from ..deck.drawing_rules import in_microns
from ..deck.schema import Deck
from ..models.bins import bin_width
from ..models.cases import SOURCE_UNKNOWN, Cases, combined
from ..models.effects import evaluate
from ..models.well import NAMES, one_edge

FURTHEST = 1000.0
"""No clearance beyond this is tried."""
_ENDLESS = 1e7
_SLACK = 1e-9
"""By so much a limit may be passed, as in a constraints file."""
_WIDER = np.array([1, 1.1, 1.25, 1.5, 2, 3, 5, 10, 100])
"""An answer must also hold with either distance larger by each of these factors."""
_MOST_FINGERS = 16
"""Of half a row, so many fingers are evaluated, most of them near its end."""


class RowClearance(NamedTuple):
    """One way to draw the ends of a row, and how much its fingers then differ."""

    dummies: int | None
    """None where the diffusion is only extended."""
    diffusion: float
    well: float
    dvth: float
    """The largest difference of |Vth| between two fingers, in volts."""
    mobility: float
    """The largest difference of the factor on mobility between two fingers."""
    passes: bool


class FingerRow:
    """Identical fingers on one diffusion. With no count of fingers, the row is endless."""

    def __init__(
        self, deck: Deck, device: str, l: float, w: float, fingers: int | None, sd: float | None
    ) -> None:
        self.deck, self.device, self.l, self.w, self.fingers = deck, device, l, w, fingers
        rules = in_microns(deck).of(device)
        self.grid, self.least_diffusion, self.sd = rules.grid, rules.sa, sd or rules.sd
        self.well_margin = rules.well_enclosure if rules.is_in_well(device) else rules.well_gap
        """The least distance from the diffusion to a well edge that the design rules allow."""
        self.reach = deck.geometry.smax / MICRON
        """Well edges beyond this distance are ignored, as they are in a layout."""
        self.pitch = l + self.sd
        middle = (fingers - 1) // 2 if fingers else 4 * _MOST_FINGERS
        place = np.unique(np.geomspace(1, middle + 1, _MOST_FINGERS).round()) - 1
        near = place * self.pitch
        far = (fingers - 1 - place) * self.pitch if fingers else np.full(len(near), _ENDLESS)
        self._offsets = np.stack([near, far])
        """For each finger, how much further than the outer gate it lies from each end."""
        if not self.has_inner_finger:
            self._offsets = np.column_stack([self._offsets, [_ENDLESS, _ENDLESS]])

    @property
    def has_inner_finger(self) -> bool:
        """If it has none, the fingers are compared with one that lies far from every edge."""
        return self.fingers is not None and self.fingers > 2

    def cases(self, diffusion: Floats, well: Floats) -> Cases:
        """Return the fingers of one row for each pair of these distances, row after row."""
        deck, size = self.deck, len(diffusion) * self._offsets.shape[1]
        sides, wells = (
            (each[:, None] + self._offsets[:, None]).reshape(2, size) for each in (diffusion, well)
        )
        l, w, scref = np.full(size, self.l), np.full(size, self.w), deck.geometry.scref / MICRON
        doses = sum(one_edge(each, l, scref) * (each <= self.reach + 1e-9) for each in wells)
        table = {name: np.full(size, np.nan) for pair in deck.pairs().values() for name in pair}
        table |= {"device": np.full(size, list(deck.devices).index(self.device))}
        table |= {"l": l, "w": w, "regular": l > 0, "sa": sides[0], "sb": sides[1]}
        table |= zip(NAMES, np.asarray(doses), strict=True)
        unknown = np.full(size, SOURCE_UNKNOWN)
        return Cases(table, np.arange(size), w, bin_width(deck, w, 1), unknown)

    def spreads(self, diffusion: Floats, well: Floats) -> dict[str, Floats]:
        """Return the largest difference between two fingers, in `dvth` and in `mobility`."""
        cases = self.cases(diffusion, well)
        total = combined(evaluate(self.deck, cases).values(), len(cases.row))
        return {
            name: np.ptp(getattr(total, name).reshape(len(well), -1), axis=1)
            for name in ("dvth", "mobility")
        }


class ClearanceSearch:
    """A search for the ends of a row that hold `limits`, which bound `dvth`, `mobility` or both."""

    def __init__(self, row: FingerRow, limits: Mapping[str, float]) -> None:
        self.row, self.limits = row, limits

    def least(self, with_dummies: bool) -> RowClearance | None:
        """Return the nearest well edge that will do, and the least diffusion that goes with it.

        The well edge lies outside the diffusion, so this is the shortest row that holds the limits.
        """
        row = self.row
        step = row.pitch if with_dummies else row.grid

        def most_steps(well: float) -> int:
            return math.floor((well - row.well_margin - row.least_diffusion) / step + 1e-6)

        def is_safe(steps: int, well: float) -> bool:
            return self._is_safe(row.least_diffusion + steps * step, well)

        nearest = math.ceil((row.least_diffusion + row.well_margin) / row.grid - 1e-6)
        wells = range(nearest, round(FURTHEST / row.grid))
        at = bisect_left(wells, True, key=lambda n: is_safe(most_steps(n * row.grid), n * row.grid))
        if at == len(wells):
            return None
        well = wells[at] * row.grid
        steps = bisect_left(range(most_steps(well)), True, key=lambda n: is_safe(n, well))
        return self.drawn(steps, with_dummies, well)

    def _is_safe(self, diffusion: float, well: float) -> bool:
        """Return whether the limits hold with at least these distances.

        Stress and wells may cancel, and a model may not be monotonic, so larger ones are tried too.
        """
        row = self.row
        # Where the well edge has just left one finger's reach, that finger differs a little more.
        steps = row.reach + row.grid - row.pitch * np.arange(_MOST_FINGERS)
        wells = np.concatenate([well * _WIDER, steps[steps > well]])
        sides, wells = (each.ravel() for each in np.meshgrid(diffusion * _WIDER, wells))
        return self._hold(row.spreads(sides, np.maximum(wells, sides + row.well_margin)))

    def _hold(self, spreads: Mapping[str, Floats]) -> bool:
        return all((spreads[name] <= limit + _SLACK).all() for name, limit in self.limits.items())

    def drawn(self, steps: int, with_dummies: bool, well: float) -> RowClearance:
        """Return the ends with so many dummies, or grid steps of diffusion beyond the least.

        The well edge gives way where the diffusion needs its place.
        """
        row = self.row
        diffusion = row.least_diffusion + steps * (row.pitch if with_dummies else row.grid)
        well = max(well, diffusion + row.well_margin)
        spreads = row.spreads(np.array([diffusion]), np.array([well]))
        dvth, mobility = (round(float(each[0]), 9) for each in spreads.values())
        sizes = round(diffusion, 6), round(well, 6)
        return RowClearance(
            steps if with_dummies else None, *sizes, dvth, mobility, self._hold(spreads)
        )

    def around(
        self, answer: RowClearance, vary_diffusion: bool, vary_well: bool
    ) -> list[RowClearance]:
        """Return the answer, and some that differ from it in one distance, the tightest first."""
        row, with_dummies = self.row, answer.dummies is not None
        steps = round((answer.diffusion - row.least_diffusion) / row.grid)
        others: Sequence[int] = 0, steps // 2, steps - 1, 2 * steps
        if answer.dummies is not None:
            steps = answer.dummies
            others = 0, steps // 2, steps - 1, steps + 1
        found = {answer}
        if vary_diffusion:
            found |= {self.drawn(max(each, 0), with_dummies, answer.well) for each in others}
        if vary_well:
            wells = (
                round(answer.well * factor / row.grid) * row.grid for factor in (0.5, 0.75, 1.5)
            )
            found |= {self.drawn(steps, with_dummies, d) for d in (*wells, answer.well - row.grid)}
        return sorted(found, key=lambda each: (each.diffusion, each.well))
