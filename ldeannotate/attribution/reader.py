"""The figures of a bench, from all that it prints, writes and plots, and from `--measure`."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ..base.errors import InputError, listing
from ..base.log import Finding, note, warning
from ..simulate.runner import Reply
from . import captures, readings
from .captures import CaptureReader, WaveformKey, Waveforms
from .commands import BenchFile, parse_command
from .derived import DerivedFigureSet
from .instruments import Instruments
from .measures import EXAMPLES, parse_measures
from .outline import BenchOutline
from .overlays import overlays
from .readings import Column, Printer, Reading, Readings
from .vectors import Definitions

_UNANNOUNCED = Printer("", "")
"""It stands for whatever printed a number without a marker, such as a `.meas` line."""


class _Collected(NamedTuple):
    """What is kept of a run's waveforms: all of them at first, and later only their figures."""

    waveforms: Waveforms
    readings: Readings | None = None


class FigureReader:
    """One reader serves all runs of a study. The first reply that it reads must be from the run
    before annotation, as that decides whether waveforms count and where they are measured.
    """

    def __init__(
        self, files: Sequence[BenchFile], measures: Sequence[str] = (), waveforms: bool = False
    ) -> None:
        """`files` are the bench's own. With `waveforms`, they count even if it prints figures."""
        self._outline = outline = BenchOutline(files)
        self._measures = parse_measures(measures, outline.analyses)
        self._wants_waveforms = waveforms
        self._instruments = Instruments(outline, self._measures, waveforms)
        self._capture_reader = CaptureReader(self._instruments.captures, outline)
        self._echoes = "\n".join(
            f"echo {each.arguments}"
            for each in outline.commands
            if each.word == "echo" and not each.output_file
        )
        self._first_errors: list[str] | None = None
        self._has_columns = False
        self._printed_names: set[str] = set()
        """The names that the bench itself prints. They hide a number of that name in a file."""
        self._single_values: dict[str, list[WaveformKey]] = {}
        """The single values that the bench writes by name, as with `wrdata` after `op`."""
        self._units: dict[str, str] = {}
        self._derived = DerivedFigureSet({})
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
        waveforms = self._capture_reader.read(folder) if self._instruments.is_capturing else {}
        if self._has_columns:
            return _Collected({}, self._read_waveforms(waveforms))
        return _Collected(waveforms)

    def read(self, reply: Reply) -> Readings:
        printed = readings.read(reply.printed, self._echoes, self._instruments.printers)
        waveforms, derived = _collected(reply)
        if self._first_errors is None:
            self._first_errors = reply.errors
            self._choose_sources(printed, waveforms)
        for name in self._printed_names & printed.keys():
            printed[name] = [each for each in printed[name] if not self._printer(each).is_to_file]
        return printed | (self._read_waveforms(waveforms) if derived is None else derived)

    def _printer(self, reading: Reading) -> Printer:
        return self._instruments.printers[reading.printer] if reading.printer >= 0 else _UNANNOUNCED

    def _choose_sources(self, printed: Readings, waveforms: Waveforms) -> None:
        """Decide from the first run whether written values and waveforms give figures."""
        given = {
            (name, self._printer(each))
            for name, own in printed.items()
            for each in own
            if math.isfinite(each.value)
        }
        self._printed_names = {n for n, p in given if not (p.is_to_file or p.measure)}
        results = [
            printer
            for _, printer in given
            if not printer.measure
            and not self._outline.prints_only_counters(printer.word, printer.arguments)
        ]
        taken = {name for name, _ in given}
        others = dict(waveforms)
        if self._wants_waveforms or all(printer.is_to_file for printer in results):
            for key, captured in waveforms.items():
                if key.kind == "point" and captured.is_named and key.name not in taken:
                    self._single_values.setdefault(key.name, []).append(key)
                    self._units[key.name] = others.pop(key).waveform.unit
        if self._wants_waveforms or not results:
            self._derived = DerivedFigureSet(others, reserved={*taken, *self._single_values})
            self.findings += self._findings(waveforms) if waveforms else []
        elif not self._single_values:
            self._instruments.is_capturing = False

    def _findings(self, waveforms: Waveforms) -> Iterator[Finding]:
        every = self._instruments.captures
        found = {every[each.capture].expression for each in waveforms.values()}
        # The same vector may be shown twice, once as `out` and once as `v(out)`.
        found.update(form for key in waveforms for form in (key.name, key.name[2:-1]))
        shown = {each.expression for each in every if not each.is_printed}
        if missing := listing(sorted(shown - found - set(captures.EVERYTHING)), 4):
            text = f"the bench plots or writes {missing}, but its run gives no such waveform"
            yield warning("waveform-missing", text)
        for most in {captures.most_analyses(each.is_named) for each in waveforms.values()}:
            if any(key.analysis == most for key in waveforms):
                text = f"only the waveforms of the bench's first {most:,} analyses are compared"
                yield note("waveforms-of-first-analyses", text)

    def _read_waveforms(self, waveforms: Waveforms) -> Readings:
        def single_value(key: WaveformKey) -> Reading:
            if key not in waveforms:
                return Reading(math.nan, math.nan)
            value = waveforms[key].waveform.y[0]
            return Reading(float(abs(value) if value.imag else value.real), 0.0)

        singles = {name: list(map(single_value, own)) for name, own in self._single_values.items()}
        return singles | self._derived.read(waveforms)

    @staticmethod
    def has_figures(found: Readings) -> bool:
        return any(math.isfinite(each.value) for own in found.values() for each in own)

    def columns(self, before: Readings, after: Readings) -> list[Column]:
        """Return every figure: the bench's own in their order, and then the derived ones."""
        self._has_columns = True
        self._check_measures(before)
        added = [parse_command(each.line) for each in self._measures]
        definitions = Definitions([*self._outline.commands, *self._outline.dot_lines, *added])
        derived = self._derived.columns(after)
        own = {
            name: each
            for name, each in before.items()
            if name not in self._derived and not (derived and self._is_counter(each))
        }
        return [
            each._replace(unit=self._units.get(each.printed_as, definitions.unit(each.printed_as)))
            for each in readings.columns(own, after)
        ] + derived

    def _is_counter(self, own: Sequence[Reading]) -> bool:
        printers = {self._printer(each) for each in own}
        return all(self._outline.prints_only_counters(p.word, p.arguments) for p in printers)

    def _check_measures(self, before: Readings) -> None:
        for measure in self._measures:
            own = (each for each in before.get(measure.name, ()) if self._printer(each).measure)
            if not any(math.isfinite(each.value) for each in own):
                errors = (each for each in self._first_errors or () if measure.private_name in each)
                reason = next(errors, "").replace(measure.private_name, measure.name)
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
        self._ends = _collected(before).waveforms, _collected(after).waveforms

    def overlays(self, names: Sequence[str]) -> list[dict[str, Any]]:
        """Return the charts for the HTML report, first those of the figures with these names."""
        figures: dict[WaveformKey, list[str]] = {}
        for name in names:
            if key := self._derived.key_of(name):
                figures.setdefault(key, []).append(name)
        return list(overlays(*self._ends, figures))

    def why_none(self) -> str:
        """Return what to do about a bench that runs, but gives no figure."""
        analyses = self._outline.analyses
        if not (analyses or self._outline.runs_itself):
            return "it has no analysis; add one, such as .op or .tran"
        example = next((EXAMPLES[each] for each in EXAMPLES if each in analyses), EXAMPLES["tran"])
        return (
            "see that 'ngspice -b' runs it, and that it prints, plots or writes a vector, or "
            f"name a figure, as in --measure '{example}'"
        )


def _collected(reply: Reply) -> _Collected:
    return reply.collected if isinstance(reply.collected, _Collected) else _Collected({})
