"""The figures of a waveform that moves between levels: crossings, edge times and settled levels."""

import math
from collections.abc import Iterator

import numpy as np

from ..base.arrays import Floats, Ints
from .curves import (
    Edges,
    TimeWindow,
    edges,
    median,
    plateaus,
    timing_error,
    transition_times,
    whole,
)
from .levels import find_levels
from .waveform import DerivedFigure, DerivedFigures, Waveform

_MOST_EDGES, _MOST_LEVELS = 16, 16
_LATE = 0.9
"""An edge after this share of the run may drift out of it, and so gives no figure."""
_SHRUNK = 0.25
"""With less than this share of its swing left, a waveform has lost its edges."""
_EDGE_SHARE = 0.05
"""A waveform has edges if it swings by this share of its full scale. Less is a glitch."""


class Switching:
    """The edges of one run are paired with those of another, and levels are read between them."""

    def __init__(self, waveform: Waveform, repeats: bool) -> None:
        """A waveform that `repeats` gives only its first rising and falling edge."""
        x, y = waveform.x, waveform.y
        self._run, self._full_scale, self._repeats = whole(x), waveform.full_scale, repeats
        self._late = self._run.part(_LATE, 1)
        self._levels = find_levels(x, y)
        # A current's spikes are no edges.
        self._has_edges = self._levels.swing > _EDGE_SHARE * self._full_scale and (
            waveform.unit != "A" or all(self._levels.rests)
        )
        self._edges = self._find_edges(x, y)[0]
        count = len(self._edges.at)
        self._early = count if count == 1 else int(np.sum(self._edges.at < self._late.start))
        self._plateaus: list[TimeWindow] = []
        self._has_final = self._early == count and not repeats
        if count <= _MOST_EDGES and not repeats:
            flat = plateaus(x, y) if np.ptp(y) > 1e-5 * self._full_scale else [self._run]
            is_settled = bool(flat) and flat[-1].stop == self._run.stop
            self._has_final &= is_settled or count <= 1
            inner = flat[:-1] if is_settled else flat
            self._plateaus = [w for w in inner if w.start < self._late.start][:_MOST_LEVELS]
        else:
            self._has_final = False

    def _find_edges(self, x: Floats, y: Floats) -> tuple[Edges, Floats]:
        """Return a run's edges and their transition times, by its own levels."""
        if self._has_edges:
            low, high, _ = levels = find_levels(x, y, self._levels.rests)
            if levels.swing > _SHRUNK * self._levels.swing:
                found = edges(x, y, low, high)
                return found, transition_times(x, y, low, high, found)
        return Edges(np.empty(0), np.empty(0, bool)), np.empty(0)

    def figures(self, waveform: Waveform) -> DerivedFigures:
        x, y = waveform.x, waveform.y
        found, durations = self._find_edges(x, y)
        is_same = self._has_same_edges(found)
        partners = np.arange(self._early) if is_same else self._nearest(found)
        times = np.r_[found.at, math.nan][partners]
        figures = dict(self._edge_figures(x, times, np.r_[durations, math.nan][partners]))
        if self._has_edges:
            count = self._early if is_same else int(np.sum(found.at < self._late.start))
            figures["edges"] = DerivedFigure(count, "", "edge count", self._smallness)

        # The levels lie between the same edges in every run, wherever those have moved to.
        paired = np.isfinite(times)
        old, new = (
            np.r_[self._run.start, each[paired], self._run.stop]
            for each in (self._edges.at[: self._early], times)
        )
        for number, plateau in enumerate(self._plateaus, 1):
            window = TimeWindow(*np.interp(plateau.part(0.8, 0.95), old, np.sort(new)))
            figures[f"level{number}"] = self._level(median(x, y, window), waveform.unit)
        if self._has_final:
            has_drifted_in = is_same and 0 < self._early < len(found.at)
            if has_drifted_in:
                stay = TimeWindow(*found.at[self._early - 1 : self._early + 1])
                final = median(x, y, stay.part(0.6, 0.9))
            else:
                final = float(y[-1])
            figures["final"] = self._level(final, waveform.unit)
        return figures

    @property
    def _smallness(self) -> float:
        """The timing of a small step is ranked below that of a full swing by this factor."""
        return self._full_scale / self._levels.swing

    def _level(self, value: float, unit: str) -> DerivedFigure:
        return DerivedFigure(value, unit, "level", self._full_scale)

    def _has_same_edges(self, found: Edges) -> bool:
        """Return whether the runs differ only by edges that have drifted across the end."""
        early = int(np.sum(found.at < self._late.start))
        return (
            self._early <= len(found.at)
            and early <= len(self._edges.at)
            and np.array_equal(found.is_rising[: self._early], self._edges.is_rising[: self._early])
        )

    def _nearest(self, found: Edges) -> Ints:
        """Return for each edge of the first run the index of its partner in `found`, or -1."""
        partners = np.full(self._early, -1)
        gaps = np.diff(np.r_[-np.inf, self._edges.at, np.inf])
        for index in range(min(self._early, _MOST_EDGES)):
            same_way = np.flatnonzero(found.is_rising == self._edges.is_rising[index])
            if len(same_way):
                distances = np.abs(found.at[same_way] - self._edges.at[index])
                if self._repeats:
                    partners[index] = same_way[0] if index < 2 else -1
                elif distances.min() < gaps[index : index + 2].min() / 2:
                    partners[index] = same_way[np.argmin(distances)]
        return partners

    def _edge_figures(
        self, x: Floats, times: Floats, durations: Floats
    ) -> Iterator[tuple[str, DerivedFigure]]:
        for index in range(min(self._early, 2 if self._repeats else _MOST_EDGES)):
            way = "rise" if self._edges.is_rising[index] else "fall"
            name, time, duration = f"{way}{index // 2 + 1}", times[index], durations[index]
            error = timing_error(x, time, duration)
            scale = 2 * self._smallness * (duration if duration > 0 else self._run.length)
            yield name, DerivedFigure(float(time), "s", "crossing", scale, error)
            if not self._repeats:
                figure = DerivedFigure(float(duration), "s", "edge time", scale, 4 * error)
                yield f"{name}_time", figure
