"""The lines that are added to a bench's private copy, so that its figures can be read.

Each command that prints a number is announced by a marker, so that a result that fails keeps its
place. What goes to a file is printed as well. Waveforms are captured where the bench plots or
writes them, and each `--measure` follows the analysis that it is for.
"""

import re
from collections.abc import Iterator, Sequence

from . import captures
from .captures import Capture
from .commands import BenchFile, Command, parse_command, with_commands_rewritten
from .measures import Measure, measuring_commands
from .outline import (
    ANALYSIS_COMMANDS,
    PLOTTING_COMMANDS,
    PRINTING_COMMANDS,
    WAVEFORM_ANALYSES,
    WRITING_COMMANDS,
    BenchOutline,
    shown_vectors,
)
from .readings import MARKER, Printer
from .vectors import split_expressions, underlying

_SHOWING_COMMANDS = PLOTTING_COMMANDS | WRITING_COMMANDS
_KEEP_THE_PLOT = {"let", "set", "setcs", "unset", "settype"} | PRINTING_COMMANDS | _SHOWING_COMMANDS
"""A `--measure` waits for these commands, as it may use a vector that they define."""
_SAVE_LINE = re.compile(r"^(?=[ \t]*\.save\b)", re.IGNORECASE | re.MULTILINE)
_END = re.compile(r"^[ \t]*\.end[ \t\r]*$|\Z", re.IGNORECASE | re.MULTILINE)


class Instruments:
    def __init__(
        self, outline: BenchOutline, measures: Sequence[Measure], wants_waveforms: bool
    ) -> None:
        self._outline, self._measures = outline, measures
        self.printers: list[Printer] = []
        """The commands that print figures, by the number in their marker."""
        self.captures: list[Capture] = []
        """The expressions that are captured, by the number in the raw file."""
        self.is_capturing = True
        """It is cleared once the first run has shown that no waveform is needed."""
        self._captures_analyses = not outline.shows_waveforms and (
            wants_waveforms or not outline.prints_results
        )
        """Whether each analysis is captured as it ends, since no command shows its waveforms."""
        probes = (probe for each in measures for probe in each.probes)
        self._also_saved = "" if "all" in outline.saved else " ".join(probes)

    def added_to(self, file: BenchFile, is_main: bool) -> str:
        """Return the text of one of the bench's files with our lines in it."""
        text, outline = with_commands_rewritten(file, self._block), self._outline
        if self._also_saved:
            text = _SAVE_LINE.sub(lambda _: f".save {self._also_saved}\n", text, 1)
        needs_a_run = self._measures or self._captures_analyses
        if is_main and needs_a_run and outline.dot_analyses and not outline.runs_itself:
            # In batch mode ngspice runs the dot lines after the last block, too late for us.
            lines = self._block([parse_command(".control"), parse_command("run")])
            lines += [".endc"] if outline.dot_lines_print else ["quit", ".endc"]
            text = _END.sub(lambda end: "\n".join(["", *lines, end[0]]), text, 1)
        return text

    def _block(self, commands: list[Command]) -> list[str]:
        """Return the new text of each command of a block."""
        lines = [list(self._with_its_lines(command)) for command in commands]
        for index, command in enumerate(commands):
            if command.word in ANALYSIS_COMMANDS:
                last = index
                while last + 1 < len(commands) and commands[last + 1].word in _KEEP_THE_PLOT:
                    last += 1
                lines[last] += self._after_analysis(command)
        if commands and self.is_capturing:
            start = 1 if commands[0].word == ".control" else 0
            lines[0][start:start] = captures.START_COUNTING
        return ["\n".join(each) for each in lines]

    def _with_its_lines(self, command: Command) -> Iterator[str]:
        word, prints = command.word, self._outline.prints_numbers(command)
        if prints and not command.output_file:
            yield self._marker(Printer(word, command.arguments))
        yield command.text
        if prints and command.output_file:
            yield self._marker(Printer(word, self._outline.printed_text(command), is_to_file=True))
            yield f"{word} {command.arguments.removeprefix('-n ')}"
        if word in ANALYSIS_COMMANDS and self.is_capturing:
            yield from captures.COUNT_ANALYSIS
        elif word == "save" and self._also_saved:
            yield f"save {self._also_saved}"
        elif word in _SHOWING_COMMANDS or (word == "print" and not self._captures_analyses):
            yield from self._capturing(shown_vectors(command), is_printed=word == "print")

    def _marker(self, printer: Printer) -> str:
        if printer not in self.printers:
            self.printers.append(printer)
        return f"echo {MARKER}{self.printers.index(printer)}"

    def _after_analysis(self, command: Command) -> Iterator[str]:
        if command.word != "run":
            yield from self._for_analysis(command.word)
            return
        for analysis in self._outline.dot_analyses:
            if lines := list(self._for_analysis(analysis)):
                # `setplot tran` takes the newest plot of that analysis.
                yield from ("set ldeannotate_plot = $curplot", f"setplot {analysis}", *lines)
                yield "setplot $ldeannotate_plot"

    def _for_analysis(self, analysis: str) -> Iterator[str]:
        if self._captures_analyses and analysis in WAVEFORM_ANALYSES:
            yield from self._capturing(self._outline.vectors_of_dot_lines(analysis) or "all")
        for measure in self._measures:
            if measure.analysis == analysis:
                *first, last = measuring_commands(measure, self._measures)
                marker = self._marker(Printer("meas", measure.line, measure=measure))
                yield from (*first, marker, last)

    def _capturing(self, vectors: str, is_printed: bool = False) -> Iterator[str]:
        if not self.is_capturing:
            return
        for expression, axis in _with_axes(split_expressions(vectors)):
            capture = Capture(underlying(expression, self._outline.definitions), axis, is_printed)
            if capture not in self.captures:
                self.captures.append(capture)
            yield from captures.capturing_commands(self.captures.index(capture), capture)


def _with_axes(expressions: list[str]) -> Iterator[tuple[str, str]]:
    """Yield each curve's expression, with the next one that follows `vs`, if there is any.

    >>> list(_with_axes(["a", "b", "vs", "x", "time", "c"]))
    [('a', 'x'), ('b', 'x'), ('c', '')]
    """
    waiting: list[str] = []
    words = iter(expressions)
    for word in words:
        if word == "vs":
            axis = next(words, "")
            yield from ((each, axis) for each in waiting)
            waiting = []
        elif word not in ("time", "frequency"):
            waiting.append(word)
    yield from ((each, "") for each in waiting)
