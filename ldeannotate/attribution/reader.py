"""The figures of a bench, from all that it prints, writes and plots, and from `--measure`."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ..base.errors import InputError, listing
from ..base.log import Finding, note, warning
from ..simulate.runner import Reply
from . import captures, readings
from .captures import Captured, Key
from .commands import BenchFile
from .derived import DerivedFigureSet
from .instruments import Instruments
from .measures import parse_measures
from .overlays import MOST_OVERLAYS, overlay
from .readings import Column, Reading, Readings

Waveforms = dict[Key, Captured]


class _Collected(NamedTuple):
    """What is kept of a run's waveforms: all of them, or else only their figures."""

    waveforms: Waveforms | None
    readings: Readings


class FigureReader:
    """One reader serves all runs of a study. The first reply that it reads must be from the run
    before annotation, as that decides whether waveforms count and where they are measured.
    """

    def __init__(
        self, files: Sequence[BenchFile], measures: Sequence[str] = (), waveforms: bool = False
    ) -> None:
        """`files` are the bench's own. With `waveforms`, they count even if it prints figures."""
        self._measures, self._wants_waveforms = parse_measures(measures), waveforms
        self._instruments = Instruments(files, self._measures, waveforms)
        self._commands = "\n".join(
            f"{e.word} {e.arguments}" for e in self._instruments.commands if not e.output_file
        )
        self._derived = DerivedFigureSet({})
        self._has_read = self._is_settled = False
        self._first_errors: list[str] = []
        self._printed_names: set[str] = set()
        """The names that the bench itself prints. They hide a number of that name in a file."""
        self._points: dict[str, list[Key]] = {}
        """The single values that the bench writes, as with `wrdata` after `op`, by name."""
        self._units: dict[str, str] = {}
        self._ends: tuple[Waveforms, Waveforms] = {}, {}
        self.findings: list[Finding] = []
        """What the user should know about the figures, once the first reply is read."""

    def instrumented(self, text: str, is_script: bool, is_main: bool) -> str:
        """Return one of the bench's own files with the lines that let its figures be read."""
        return self._instruments.added_to(BenchFile(text, is_script), is_main)

    def collect(self, folder: Path) -> object:
        """Read a run's waveforms from its scratch folder, for `Reply.collected`.

        Once the figures are chosen only their values are kept, as many replies are held at once.
        """
        if not self._instruments.is_capturing:
            return None
        waveforms = self._instruments.capture_reader.read(folder)
        return (
            _Collected(None, self._of_waveforms(waveforms))
            if self._is_settled
            else _Collected(waveforms, {})
        )

    def read(self, reply: Reply) -> Readings:
        printed = readings.read(reply.printed, self._commands, self._instruments.printers)
        collected = (
            reply.collected if isinstance(reply.collected, _Collected) else _Collected({}, {})
        )
        if not self._has_read:
            self._has_read, self._first_errors = True, reply.errors
            self._choose_sources(printed, collected.waveforms or {})
        for name in self._printed_names & printed.keys():
            printed[name] = [each for each in printed[name] if not self._is_from_file(each)]
        if collected.waveforms is None:
            return printed | collected.readings
        return printed | self._of_waveforms(collected.waveforms)

    def _is_from_file(self, reading: Reading) -> bool:
        return reading.printer >= 0 and self._instruments.printers[reading.printer].is_to_file

    def _is_from_flag(self, reading: Reading) -> bool:
        return reading.printer >= 0 and bool(self._instruments.printers[reading.printer].measure)

    def _choose_sources(self, printed: Readings, waveforms: Waveforms) -> None:
        given = [(n, e) for n, own in printed.items() for e in own if math.isfinite(e.value)]
        own = [(name, each) for name, each in given if not self._is_from_flag(each)]
        self._printed_names = {name for name, each in own if not self._is_from_file(each)}
        taken = {name for name, _ in given}
        if self._wants_waveforms or not self._printed_names:
            for key, captured in waveforms.items():
                if key.kind == "point" and captured.is_named and key.name not in taken:
                    self._points.setdefault(key.name, []).append(key)
                    self._units[key.name] = captured.waveform.unit
        if self._wants_waveforms or not own:
            others = {k: v for k, v in waveforms.items() if k not in self._points.get(k.name, ())}
            self._derived = DerivedFigureSet(others)
            self._derived.forget([*taken, *self._points])
            self.findings += self._remarks(waveforms) if waveforms else []
        elif not self._points:
            self._instruments.is_capturing = False

    def _remarks(self, waveforms: Waveforms) -> list[Finding]:
        remarks = []
        names = {each.expression for each in self._instruments.captures if not each.is_printed}
        names -= {self._instruments.captures[e.capture].expression for e in waveforms.values()}
        names -= {
            *captures.EVERYTHING,
            *(form for k in waveforms for form in (k.name, k.name[2:-1])),
        }
        if names:
            missing = listing(sorted(names), 4)
            text = f"the bench plots or writes {missing}, but its run gives no such waveform"
            remarks.append(warning("waveform-missing", text))
        for most, is_named in (
            (captures.MOST_ANALYSES, True),
            (captures.MOST_ANALYSES_OF_ALL_NETS, False),
        ):
            if any(k.analysis == most and e.is_named == is_named for k, e in waveforms.items()):
                text = f"only the waveforms of the bench's first {most:,} analyses are compared"
                remarks.append(note("waveforms-of-first-analyses", text))
        return remarks

    def _of_waveforms(self, waveforms: Mapping[Key, Captured]) -> Readings:
        def point(key: Key) -> Reading:
            if key not in waveforms:
                return Reading(math.nan, math.nan)
            value = waveforms[key].waveform.y[0]
            return Reading(float(abs(value) if value.imag else value.real), 0.0)

        points = {name: list(map(point, keys)) for name, keys in self._points.items()}
        return points | self._derived.read(waveforms)

    @staticmethod
    def has_figures(found: Readings) -> bool:
        return any(math.isfinite(each.value) for own in found.values() for each in own)

    def columns(self, before: Readings, after: Readings) -> list[Column]:
        """Return every figure: the bench's own in their order, and then the derived ones."""
        self._is_settled = True
        own = {name: each for name, each in before.items() if name not in self._derived}
        self._check_measures(before)
        unit = self._instruments.unit_of
        return [
            each._replace(unit=self._units.get(each.printed_as) or unit(each.printed_as))
            for each in readings.columns(own, after)
        ] + self._derived.columns(after)

    def _check_measures(self, before: Readings) -> None:
        for measure in self._measures:
            own = [each for each in before.get(measure.name, ()) if self._is_from_flag(each)]
            if not self.has_figures({measure.name: own}):
                said = next((e for e in self._first_errors if measure.private_name in e), "")
                reason = said.replace(measure.private_name, measure.name)
                raise InputError(
                    f"--measure {measure.name} gives no value even before annotation"
                    + (f". ngspice: {reason}" if reason else "")
                    + "; check its vectors, its levels and its range against the bench"
                )

    def leading(self, columns: Sequence[Column]) -> list[Column]:
        """Return the figures whose causes are sought unless `--figure` names others."""
        own = [each for each in columns if not each.is_derived]
        return own + self._derived.leading([each for each in columns if each.is_derived])

    def keep(self, before: Reply, after: Reply) -> None:
        """Hold on to the waveforms of the runs before and after annotation, for `overlays`."""
        first, last = (
            (each.collected.waveforms if isinstance(each.collected, _Collected) else None) or {}
            for each in (before, after)
        )
        self._ends = first, last

    def overlays(self, names: Sequence[str]) -> list[dict[str, Any]]:
        """Return the charts for the HTML report, first those of the figures with these names."""
        before, after = self._ends
        figures: dict[Key, list[str]] = {}
        for name in names:
            if key := self._derived.key_of(name):
                figures.setdefault(key, []).append(name)
        others = sorted(before, key=lambda key: (not before[key].is_named, key.analysis))
        keys = [key for key in dict.fromkeys([*figures, *others]) if key.kind != "point"]
        return [
            chart
            for key in keys[:MOST_OVERLAYS]
            for chart in overlay(
                self._derived.titles.get(key, key.name),
                before[key].waveform,
                after[key].waveform if key in after else None,
                figures.get(key, []),
            )
        ]

    def why_none(self) -> str:
        """Return what to do about a bench that runs, but gives no figure."""
        if not self._instruments.analyses:
            return "it has no analysis; add one, such as .op or .tran"
        return (
            "see that 'ngspice -b' runs it, and that it prints, plots or writes a vector, or "
            f"name a figure, as in --measure '{self._instruments.example}'"
        )
