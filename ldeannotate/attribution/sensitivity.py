"""How each figure would respond to the effects that have no coefficients.

The runs go first to the sensitivities, then to the break-even values, and last to the structures
that hold the sensitivities. A step that finds no runs left leaves its answer open.
"""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ..annotation.values import Draw
from ..base.arrays import Bools, Floats
from ..base.errors import listing
from ..base.log import Log, note
from ..signoff.constraints import FigureLimit
from ..signoff.figures import Figure
from ..signoff.sensitivities import NEGLIGIBLE, TELLING_UNITS, FigureSensitivity
from .break_even import BreakEven, BreakEvenResult
from .holders import HolderSearch
from .probes import Probe, probes_of
from .study import Study

_SHARE_OF_RUNS = 0.3
"""The most that the search for causes must leave over."""
_RUNS_TO_HOLDER, _RUNS_TO_BREAK_EVEN, _MOST_TO_BREAK_EVEN = 4, 2, 8
_CLEAR = 50
"""A change of less than so many times the precision is simulated again with a larger value."""
_LINEAR = 0.03
"""The share by which the changes for each unit may differ in a figure that counts as linear."""


class _Request(NamedTuple):
    probe: Probe
    value: float
    only: Bools | None = None


class SensitivityStudy:
    def __init__(self, study: Study, limits: Sequence[tuple[str, FigureLimit]]) -> None:
        self._subject, self._study, self._limits = study.subject, study, limits
        self._probes = list(probes_of(study.designs))
        self._acting = [probe for probe in self._probes if probe.acts]
        self._changes: dict[Probe, dict[float, Floats]] = {probe: {} for probe in self._probes}
        """For each assumed value that was simulated, the change of each figure."""
        self._figures: Sequence[Figure] = ()
        self._base: Floats = np.empty(0)
        self._is_tight = False

    def runs_to_keep(self) -> int:
        """Return how many runs the search for causes should leave for the sensitivities."""
        limited, count = len({name for name, _ in self._limits}), len(self._acting)
        wanted = count and 1 + count * (1 + _RUNS_TO_HOLDER + _RUNS_TO_BREAK_EVEN * limited)
        left = self._study.runs_left
        return min(wanted, max(round(_SHARE_OF_RUNS * left), min(count, left // 2)))

    def run(self, figures: Sequence[Figure]) -> tuple[list[Figure], Log]:
        """Return the figures with their sensitivities."""
        self._figures = figures
        wanted = [i for i, each in enumerate(figures) if each.studied and each.after is not None]
        if not wanted:
            return list(figures), Log()
        self._find_slopes(wanted)
        known = [p for p in self._probes if self._changes[p] or p not in self._acting]
        # A slope is settled first, as the runs at larger values must not move it.
        slopes = {probe: self._per_unit(probe) for probe in known}
        pairs = [(p, i) for p in known for i in wanted if np.isfinite(slopes[p][i])]
        limits = self._find_break_evens({pair: slopes[pair[0]][pair[1]] for pair in pairs})
        found = {
            (probe, index): self._judged(probe, index, slopes[probe][index], limits)
            for probe, index in pairs
        }
        self._find_holders(found)
        return [
            figure._replace(sensitivities=[found[pair] for pair in pairs if pair[1] == index])
            for index, figure in enumerate(figures)
        ], self._about_runs([probe for probe in self._probes if probe not in known], found)

    def _simulate(self, requests: Sequence[_Request]) -> list[Floats]:
        """Return the figures' changes for as many of the requests as there are runs for."""
        draws = [
            (probe.title(value), partial(probe.draw, value))
            if only is None
            else (f"{probe.title(value)} on some transistors", probe.draw_on(value, only))
            for probe, value, only in requests[: self._study.runs_left]
        ]
        results = self._study.simulate(draws, self._is_tight) if draws else []
        changes: list[Floats] = [each - self._base for each in results]
        for (probe, value, only), change in zip(requests, changes, strict=False):
            if only is None:
                self._changes[probe][value] = change
        return changes

    def _find_slopes(self, wanted: list[int]) -> None:
        """Simulate one unit of each assumption, and ten where one hardly shows.

        The changes are small, so tighter tolerances are used if the bench runs with them.
        """
        study, size = self._study, self._subject.flat.instances
        self._base = np.array([math.nan if f.after is None else f.after for f in self._figures])
        if 0 < len(self._acting) < study.runs_left:
            nothing = "at tighter tolerances", Draw(np.zeros(size), np.ones(size))
            [tight] = study.simulate([nothing], True)
            if np.isfinite(tight[wanted]).all():
                self._base, self._is_tight = tight, True
        changes = self._simulate([_Request(probe, probe.unit) for probe in self._acting])
        least = _CLEAR * study.precision
        faint = (
            probe
            for probe, change in zip(self._acting, changes, strict=False)
            if (np.abs(change) < least)[wanted].any() and TELLING_UNITS * probe.unit <= probe.reach
        )
        self._simulate([_Request(probe, TELLING_UNITS * probe.unit) for probe in faint])

    def _per_unit(self, probe: Probe) -> Floats:
        """Return each figure's change for one unit.

        A run of ten units gives more digits, as long as it agrees with the run of one.
        """
        changes, noise = self._changes[probe], self._study.precision
        one = changes.get(probe.unit, np.zeros(len(noise)))
        finer = changes.get(TELLING_UNITS * probe.unit, one * np.nan) / TELLING_UNITS
        return np.where(np.abs(finer - one) <= 2 * noise, finer, one)

    def _bounds(self, figure: Figure) -> tuple[float, float]:
        low, high = [-math.inf], [math.inf]
        for limit in (limit for name, limit in self._limits if name == figure.name):
            if (change := limit.largest_change(figure.before)) is not None:
                low.append(figure.before - change)
                high.append(figure.before + change)
            low += [] if limit.min is None else [limit.min]
            high += [] if limit.max is None else [limit.max]
        return max(low), min(high)

    def _find_break_evens(
        self, slopes: dict[tuple[Probe, int], float]
    ) -> dict[tuple[Probe, int], BreakEvenResult]:
        """Simulate until the figures meet their limits.

        Each run serves every figure, and the smallest values go first.
        """
        searches = {}
        for (probe, index), slope in slopes.items():
            figure, noise = self._figures[index], self._study.precision[index]
            low, high = self._bounds(figure)
            if figure.after is not None and (math.isfinite(low) or math.isfinite(high)):
                sizes = float(noise), slope / probe.unit, probe.reach
                searches[probe, index] = BreakEven(
                    figure.after, low, high, *sizes, prefers_positive=probe.name == "wells"
                )

        def results() -> dict[tuple[Probe, int], BreakEvenResult]:
            return {
                (probe, index): search.result(self._changes_of(probe, index))
                for (probe, index), search in searches.items()
            }

        for _ in range(_MOST_TO_BREAK_EVEN):
            wanted = {(p, e.value): None for (p, _), e in results().items() if e.wants_a_run}
            requests = [_Request(p, value) for p, value in wanted if value not in self._changes[p]]
            if not self._simulate(sorted(requests, key=lambda e: abs(e.value) / e.probe.unit)):
                break
        return results()

    def _changes_of(self, probe: Probe, index: int) -> dict[float, float]:
        if probe not in self._acting:
            return {probe.reach: 0.0}
        return {value: float(change[index]) for value, change in self._changes[probe].items()}

    def _judged(
        self,
        probe: Probe,
        index: int,
        slope: float,
        limits: dict[tuple[Probe, int], BreakEvenResult],
    ) -> FigureSensitivity:
        after, result = self._figures[index].after or 0.0, limits.get((probe, index))
        telling = self._changes_of(probe, index).get(TELLING_UNITS * probe.unit, 0.0)
        largest = np.max(np.abs([TELLING_UNITS * slope, telling]))
        matters = not largest <= max(NEGLIGIBLE * abs(after), self._study.resolution[index])
        found = FigureSensitivity(probe.name, probe.kind, float(slope), matters=matters)
        if result is None:
            return found
        if result.state == "holds":
            return found._replace(limit="holds", holds_at=result.value)
        if result.state == "broken":
            return found._replace(limit="broken")
        if result.wants_a_run and abs(result.value) >= probe.reach:
            return found._replace(limit="holds")
        return found._replace(limit=result.state, break_even=result.value, matters=True)

    def _find_holders(self, found: dict[tuple[Probe, int], FigureSensitivity]) -> None:
        """Add the structures to `found`. The largest sensitivity of each figure goes first."""
        searches: dict[Probe, tuple[HolderSearch, int]] = {}
        pairs = [pair for pair, each in found.items() if each.matters and each.per_unit]
        for probe in dict.fromkeys(probe for probe, _ in pairs):
            units = self._linear_units(probe, [index for own, index in pairs if own is probe])
            changes = [self._changes[probe][units * probe.unit]]
            if probe.moves_other_blocks and probe.moved.any():
                changes = self._simulate([_Request(probe, units * probe.unit, probe.moved)])
            if changes and probe.moved.any():
                searches[probe] = HolderSearch(self._subject, probe.moved, changes[0]), units
        pairs = [pair for pair in pairs if pair[0] in searches]

        def rank(pair: tuple[Probe, int]) -> int:
            rivals = (found[other].per_unit for other in pairs if other[1] == pair[1])
            return sum(abs(each) > abs(found[pair].per_unit) for each in rivals)

        for probe, index in sorted(pairs, key=rank):
            search, units = searches[probe]
            while self._study.runs_left and (half := search.next_half(index)):
                request = _Request(probe, units * probe.unit, search.instances(half))
                search.record(half, *self._simulate([request]))
        for probe, index in pairs:
            search, units = searches[probe]
            found[probe, index] = found[probe, index]._replace(
                structure=search.holder(index, units)
            )

    def _linear_units(self, probe: Probe, figures: list[int]) -> int:
        """Return ten if these figures were seen to be linear up to ten units, and else one."""
        one, ten = (self._changes[probe].get(n * probe.unit) for n in (1, TELLING_UNITS))
        if one is None or ten is None:
            return 1
        allowed = _LINEAR * np.abs(one) + 2 * self._study.precision
        return TELLING_UNITS if (np.abs(ten / TELLING_UNITS - one) <= allowed)[figures].all() else 1

    def _about_runs(
        self, missed: Sequence[Probe], found: dict[tuple[Probe, int], FigureSensitivity]
    ) -> Log:
        if self._study.runs_left:
            return Log()
        lacking = []
        if missed:
            lacking.append(f"the sensitivity to {listing(f'{p.kind}.{p.name}' for p in missed)}")
        states = {each.limit for each in found.values() if each.holds_at is None}
        if states & {"estimated", "holds"}:
            lacking.append("a confirmation of what is said of each limit")
        if any(e.matters and e.per_unit and not e.structure for e in found.values()):
            lacking.append("the structure behind every sensitivity")
        text = f"more --runs would give {', and '.join(lacking)}"
        return Log.of([note("sensitivities-lack-runs", text)] if lacking else [])
