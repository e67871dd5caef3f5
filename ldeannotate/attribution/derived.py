"""The figures that are derived from a bench's waveforms: their names, and which of them lead."""

import math
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..waveforms.recipes import recipe_for
from ..waveforms.waveform import DerivedFigure
from .captures import WaveformKey, Waveforms
from .readings import Column, Reading, Readings

_ANALYSIS_NAMES = {"transient": "tran", "sweep": "dc", "response": "ac", "spectrum": "fft"}
_MOST_LEADING, _MOST_OF_ONE_WAVEFORM, _MOST_UNMOVED = 8, 4, 3
_LEAST_MOVEMENT, _MOVEMENT_OF_A_LOSS = 1e-5, 1.0
_LEAST_SHARE = 0.01
"""A figure does not lead if it moves by less than this share of what its waveform's first does."""
_ALIKE = 0.02
"""Two figures say the same if their values and their changes differ by less than this share."""


class _Operand(NamedTuple):
    """Where one value of a derived figure comes from."""

    key: WaveformKey
    quantity: str
    before: DerivedFigure


class _Ranked(NamedTuple):
    column: Column
    source: _Operand
    change: float
    movement: float
    """Its change as a share of its scale. A figure that is lost counts as 100%."""


def passes_by_name(waveforms: Waveforms) -> Iterator[tuple[str, list[WaveformKey]]]:
    """Yield each vector's name and passes. The name has the analysis if there are several."""
    passes: dict[tuple[str, str], list[WaveformKey]] = {}
    for key in waveforms:
        passes.setdefault((key.name, key.kind), []).append(key)
    kinds = Counter(name for name, kind in passes if kind != "point")
    for (name, kind), keys in passes.items():
        is_unique = kind == "point" or kinds[name] == 1
        yield name if is_unique else f"{name}.{_ANALYSIS_NAMES[kind]}", keys


class DerivedFigureSet:
    """The waveforms of the run before annotation fix the figures, for every later run."""

    def __init__(self, before: Waveforms, reserved: Collection[str] = ()) -> None:
        """A figure is left out if its name is `reserved` for one that the bench gives itself."""
        self._before = before
        self._recipes = {key: recipe_for(each.waveform) for key, each in before.items()}
        self._sources: dict[str, list[_Operand | None]] = {}
        """For each figure's name, its source in each pass of the bench; None where it has none."""
        for stem, keys in passes_by_name(before):
            for place, key in enumerate(keys):
                for quantity, figure in self._recipes[key].figures(before[key].waveform).items():
                    name = f"{stem}.{quantity}" if quantity else stem
                    if math.isfinite(figure.value) and name not in reserved:
                        own = self._sources.setdefault(name, [None] * len(keys))
                        own[place] = _Operand(key, quantity, figure)
        self._ranked: dict[str, _Ranked] = {}

    def read(self, waveforms: Waveforms) -> Readings:
        figures = {
            key: recipe.figures(waveforms[key].waveform)
            for key, recipe in self._recipes.items()
            if key in waveforms
        }

        def reading(source: _Operand | None) -> Reading:
            figure = source and figures.get(source.key, {}).get(source.quantity)
            if not figure or not math.isfinite(figure.value):
                return Reading(math.nan, math.nan)
            return Reading(float(figure.value), float(figure.resolution))

        return {name: list(map(reading, own)) for name, own in self._sources.items()}

    def __contains__(self, name: str) -> bool:
        return name in self._sources

    def columns(self, after: Readings) -> list[Column]:
        """Return every figure, with those that move most first.

        Vectors that the bench names come before the nets that it merely saves, and those come
        before the values of single devices.
        """
        ranked = self._without_drift(list(self._changes(after)))
        ranked.sort(key=lambda e: (not e.movement, *self._precedence(e.source.key), -e.movement))
        self._ranked = {each.column.name: each for each in ranked}
        return [each.column for each in ranked]

    def _precedence(self, key: WaveformKey) -> tuple[bool, bool]:
        is_named = self._before[key].is_named
        return not is_named, not is_named and "@" in key.name

    def _weight(self, key: WaveformKey) -> float:
        """Return less than 1 for a merely saved net that little of an AC signal reaches."""
        waveform, _, is_named = self._before[key]
        is_faint = key.kind == "response" and waveform.unit == "V" and not is_named
        return min(float(np.abs(waveform.y).max()), 1.0) if is_faint else 1.0

    def _duration(self, key: WaveformKey) -> float:
        return float(np.ptp(self._before[key].waveform.x))

    def _changes(self, after: Readings) -> Iterator[_Ranked]:
        for name, sources in self._sources.items():
            later = [each.value for each in after.get(name, [])] or [math.nan] * len(sources)
            pairs = {
                (each and each.before.value, value)
                for each, value in zip(sources, later, strict=True)
            }
            is_one = len(pairs) == 1  # The bench may repeat one analysis without a change.
            for place, source in enumerate(sources[:1] if is_one else sources):
                if source:
                    title, first = name if is_one else f"{name}#{place + 1}", source.before
                    change = later[place] - first.value
                    movement = abs(change) / (first.scale or math.inf) * self._weight(source.key)
                    if abs(change) <= 2 * first.resolution or movement < _LEAST_MOVEMENT:
                        movement = 0.0
                    column = Column(title, name, place, len(sources), first.unit, is_derived=True)
                    if math.isnan(change):
                        movement = _MOVEMENT_OF_A_LOSS * self._weight(source.key)
                    yield _Ranked(column, source, change, movement)

    def _without_drift(self, ranked: list[_Ranked]) -> list[_Ranked]:
        """Rank as unmoved the edges that only drift because an oscillator's frequency changes."""
        drift: dict[tuple[int, str], float] = {}
        for each in ranked:
            key, first = each.source.key, each.source.before
            if first.family == "frequency" and math.isfinite(each.change):
                run = key.analysis, key.plot
                seconds = abs(each.change) / first.value * self._duration(key)
                drift[run] = max(drift.get(run, 0.0), seconds)

        def has_drifted(each: _Ranked) -> bool:
            key, family = each.source.key, each.source.before.family
            seconds = drift.get((key.analysis, key.plot), 0.0)
            if family == "edge count":
                return seconds > 1e-3 * self._duration(key)
            return family == "crossing" and abs(each.change) < 2 * seconds

        return [each._replace(movement=0.0) if has_drifted(each) else each for each in ranked]

    def leading(self, columns: Sequence[Column]) -> list[Column]:
        """Return the few figures that move most, and that each say something new."""
        candidates = [self._ranked[each.name] for each in columns]
        chosen: list[_Ranked] = []
        for each in candidates:
            if each.movement and len(chosen) < _MOST_LEADING and _adds_to(each, chosen):
                chosen.append(each)
        return [each.column for each in chosen or candidates[:_MOST_UNMOVED]]

    def key_of(self, name: str) -> WaveformKey | None:
        """Return the waveform that a figure comes from, if it is a derived one."""
        return self._ranked[name].source.key if name in self._ranked else None


def _adds_to(new: _Ranked, chosen: Sequence[_Ranked]) -> bool:
    vector, figure = new.source.key[:2], new.source.before
    siblings = [each for each in chosen if each.source.key[:2] == vector]
    largest = max((e.movement for e in siblings if math.isfinite(e.change)), default=0.0)
    if len(siblings) >= _MOST_OF_ONE_WAVEFORM or new.movement < _LEAST_SHARE * largest:
        return False
    if any(each.source.before.family == figure.family for each in siblings):
        return False

    def says_the_same(old: _Ranked) -> bool:
        # Other nets must agree more closely, unless they share an oscillator's frequency.
        slack = _ALIKE if old in siblings or figure.family == "frequency" else _ALIKE / 10
        return (
            old.column.unit == figure.unit
            and math.isclose(old.source.before.value, figure.value, rel_tol=slack)
            and bool(np.isclose(old.change, new.change, rtol=5 * slack, atol=0, equal_nan=True))
        )

    return not any(map(says_the_same, chosen))
