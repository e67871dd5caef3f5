"""Waveforms out of a running bench: the commands that write them, and their reading afterwards.

Every capture appends a line of ours and a plot to one raw file. The line says which expression
the plot holds, and after how many analyses it was written.
"""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..base.arrays import Floats
from ..waveforms.rawfile import RawPlot, Vector, read_raw
from ..waveforms.waveform import Kind, Waveform
from .outline import BenchOutline

FILE = "ldeannotate-waveforms.raw"
_MOST_ANALYSES, _MOST_ANALYSES_OF_EVERYTHING, _MOST_VECTORS = 1000, 100, 200
EVERYTHING = ("all", "allv", "alli", "ally")

_COUNTER = "ldeannotate_analyses"
"""A list variable with a word for each analysis. A vector would belong to one plot only."""
START_COUNTING = [f"if $?{_COUNTER} eq 0", f"set {_COUNTER} = ( x )", "end"]
COUNT_ANALYSIS = [
    f"if $#{_COUNTER} le {_MOST_ANALYSES + 1}",
    f"set {_COUNTER} = ( ${_COUNTER} x )",
    "end",
]
_UNITS = {"voltage": "V", "current": "A", "decibel": "dB", "time": "s", "frequency": "Hz"}
_SWEEP_UNITS = {**_UNITS, "temp-sweep": "°C", "res-sweep": "Ω"}
_MAGNITUDE = re.compile(r"(?:mag|abs|vm)\(")


class Capture(NamedTuple):
    """An expression that the bench plots, writes or prints."""

    expression: str
    axis: str = ""
    """What follows `vs`."""
    is_printed: bool = False
    """Whether it comes from `print`, which shows a single value anyway."""


class WaveformKey(NamedTuple):
    """What tells a waveform from all others of a run, and finds it again in another run."""

    name: str
    kind: Kind
    analysis: int
    """How many analyses the bench had run when it was captured."""
    plot: str
    curve: int
    """Its place among the curves of a nested sweep, or of an expression that spans plots."""


class Captured(NamedTuple):
    waveform: Waveform
    capture: int
    """The index of its `Capture`."""
    is_named: bool
    """Whether the bench shows this vector by name, and not merely with all others."""


Waveforms = dict[WaveformKey, Captured]


def most_analyses(is_named: bool) -> int:
    """Return after how many analyses capturing stops, so that a long loop cannot fill the disk."""
    return _MOST_ANALYSES if is_named else _MOST_ANALYSES_OF_EVERYTHING


def capturing_commands(index: int, capture: Capture) -> Iterator[str]:
    """Yield the commands for one capture. They print nothing, and leave the settings unchanged."""
    is_named = capture.expression not in EVERYTHING
    yield f"if $#{_COUNTER} le {most_analyses(is_named) + 1}"
    if not is_named:  # One empty vector, as `savecurrents` leaves, would make `write` fail.
        yield "remzerovec >& /dev/null"
    yield from ("set ldeannotate_appends = $?appendwrite", "set appendwrite")
    for role, expression in (("axis", capture.axis), ("values", capture.expression)):
        if expression:
            label = re.sub("[\"']", "", expression)
            yield f'echo "Capture: {index} {role} $#{_COUNTER} $curplot {label}" >> {FILE}'
            yield f"write {FILE} {expression} >& /dev/null"
    yield from ("if $ldeannotate_appends eq 0", "unset appendwrite", "end", "end")


class CaptureReader:
    def __init__(self, captures: Sequence[Capture], outline: BenchOutline) -> None:
        self._captures, self._definitions = captures, outline.definitions
        self._saved = {form for name in outline.saved for form in (name, f"v({name})")}
        self._saves_everything = not outline.saved or "all" in outline.saved

    def read(self, folder: Path) -> Waveforms:
        """Return every waveform of one run. After `cd`, a bench has a file in several folders."""
        found: Waveforms = {}
        for path in sorted(folder.rglob(FILE)):
            for key, captured in self._read_file(path):
                if key not in found or captured.is_named > found[key].is_named:
                    found[key] = captured
        return found

    def _read_file(self, path: Path) -> Iterator[tuple[WaveformKey, Captured]]:
        words: list[str] = []
        axes: dict[tuple[str, str], NDArray[Any]] = {}
        curves: dict[str, int] = {}
        for plot in read_raw(path, self._is_wanted):
            if "Capture" in plot.header:
                words, curves = plot.header["Capture"].lower().split(None, 4), {}
            if len(words) < 5:
                continue
            index, role, counter, plot_name, label = words
            if role == "axis":
                axes[index, counter] = plot.vectors[-1].values
                continue
            for waveform, is_named in self._waveforms(plot, label, axes.get((index, counter))):
                if not (waveform.kind == "point" and self._captures[int(index)].is_printed):
                    curve = curves[waveform.name] = curves.get(waveform.name, -1) + 1
                    key = WaveformKey(
                        waveform.name, waveform.kind, int(counter) - 1, plot_name, curve
                    )
                    yield key, Captured(waveform, int(index), is_named)

    def _is_wanted(self, header: dict[str, str], name: str, quantity: str) -> bool:
        return self._is_taken(header.get("Capture", "").split(" ")[-1], name, quantity)

    def _is_taken(self, label: str, name: str, quantity: str) -> bool:
        """Return whether a vector counts. Of `all`, only top-level nets and named vectors do."""
        if label not in EVERYTHING or label == "alli":
            return True
        is_top_net = quantity == "voltage" and not re.search("[.#@]", name)
        is_its_own = (own := self._unwrapped(name)) in self._saved or own in self._definitions
        return "ldeannotate_" not in name and (
            is_top_net or is_its_own or not self._saves_everything
        )

    def _unwrapped(self, name: str) -> str:
        """Return a vector's name without the `v()` or `i()` that `write` may put around it."""
        inner = name[2:-1]
        is_no_net = inner in self._definitions or inner.startswith("@")
        return inner if name[:2] in ("v(", "i(") and is_no_net else name

    def _waveforms(
        self, plot: RawPlot, label: str, axis: NDArray[Any] | None
    ) -> Iterator[tuple[Waveform, bool]]:
        scale, *others = plot.vectors
        is_point = max(len(each.values) for each in plot.vectors) == 1
        if label in EVERYTHING:
            vectors = plot.vectors if is_point else others
            taken = [each for each in vectors if self._is_taken(label, each.name, each.type)]
            taken.sort(key=lambda each: "@" in each.name)
            for vector in taken[:_MOST_VECTORS]:
                for each in self._curves(plot, self._unwrapped(vector.name), scale, vector, None):
                    yield each, False
        elif others or is_point:
            vector = plot.vectors[-1]
            own_scale = plot.vectors[-2] if others else scale  # A digital node has its own times.
            for each in self._curves(plot, self._name(label, vector), own_scale, vector, axis):
                yield each, True

    def _name(self, label: str, vector: Vector) -> str:
        """Return one name for a net, whether the bench writes `out` or `v(out)`."""
        label = "".join(label.split())
        if label.endswith("#branch") and re.fullmatch(r"[\w.#]+", label):
            return f"i({label.removesuffix('#branch')})"
        is_net = vector.type == "voltage" and not re.search(r"[()*/@]|[-+].", label)
        return f"v({label})" if is_net and label not in self._definitions else label

    def _curves(
        self, plot: RawPlot, name: str, scale: Vector, vector: Vector, axis: NDArray[Any] | None
    ) -> Iterator[Waveform]:
        y, x = vector.values, np.real(scale.values)
        unit, x_unit = self._unit(name, vector), _SWEEP_UNITS.get(scale.type, "")
        if not (len(y) and np.isfinite(y).all()):
            return
        if len(y) == 1:
            yield Waveform(name, "point", np.zeros(1), y if y.imag.any() else y.real, unit)
            return
        kind = self._kind(plot, name, unit, x_unit, vector) if len(x) == len(y) else "sweep"
        if kind == "sweep" and axis is not None and len(axis) == len(y) and _is_swept(axis.real):
            x, x_unit = axis.real, ""
        elif len(x) != len(y) or (kind == "sweep" and not _is_swept(x)):
            x, x_unit = np.arange(len(y), dtype=float), ""
        if kind == "spectrum" and unit != "dB":
            y = np.abs(y)
        elif kind != "response" or not y.imag.any():
            y = y.real
        for part in _rising_parts(x, kind):
            if len(part) > 1:
                yield Waveform(name, kind, x[part], y[part], unit, x_unit)

    def _unit(self, name: str, vector: Vector) -> str:
        """Return the unit. ngspice's type counts for a plain vector, as `1000*v(a)` keeps it."""
        is_plain = name not in self._definitions and re.fullmatch(r"[\w.#@\[\]]+", name)
        is_typed = is_plain or vector.type == "decibel"
        return self._definitions.unit(name) or (_UNITS.get(vector.type, "") if is_typed else "")

    def _kind(self, plot: RawPlot, name: str, unit: str, x_unit: str, vector: Vector) -> Kind:
        title = plot.header.get("Plotname", "").lower()
        if x_unit == "s":
            return "transient"
        if x_unit != "Hz" or "noise" in title:
            return "sweep"
        if "spectrum" in title:
            return "spectrum"
        is_magnitude = unit in ("V", "A", "dB") or _MAGNITUDE.match(self._definitions.of(name))
        return "response" if is_magnitude or vector.values.imag.any() else "sweep"


def _is_swept(x: Floats) -> bool:
    """Return whether the values run one way, and start again only from the first of them."""
    steps = np.diff(x) * np.sign(x[1] - x[0])
    return bool(np.isfinite(x).all() and (x[1:][steps <= 0] == x[0]).all() and steps[0] > 0)


def _rising_parts(x: Floats, kind: Kind) -> list[NDArray[np.intp]]:
    """Return the indices of each curve in rising order of x. A nested sweep has several curves."""
    if kind != "sweep":
        is_new = np.r_[True, x[1:] > np.maximum.accumulate(x)[:-1]]
        return [np.flatnonzero(is_new & ((x > 0) | (kind != "response")))]
    way = 1 if x[1] > x[0] else -1
    parts = np.split(np.arange(len(x)), np.flatnonzero(np.diff(x) * way <= 0) + 1)
    return [part[::way] for part in parts]
