"""The lines that are added to a bench's private copy, so that its figures can be read.

Each command that prints a number is announced by a marker, so that a result that fails keeps its
place. What goes to a file is printed as well. Waveforms are captured where the bench plots or
writes them, and each `--measure` follows the analysis that it is for.
"""

import re
from collections.abc import Iterator, Sequence

from ..base.errors import InputError, listing
from . import captures
from .captures import Capture, CaptureReader
from .commands import BenchFile, Command, commands_in, dot_lines, with_commands_rewritten
from .measures import EXAMPLES, Measure, measuring_commands
from .readings import MARKER, Printer
from .vectors import Definitions, split_expressions, split_words, underlying

_ANALYSES = frozenset({"op", "dc", "ac", "tran", "noise", "sp", "tf", "pz", "disto", "sens", "pss"})
_CAPTURED_ANALYSES = ("op", "dc", "ac", "tran", "sp", "noise")
_VECTORS_AFTER = {
    "plot": 0,
    "asciiplot": 0,
    "write": 1,
    "wrdata": 1,
    "gnuplot": 1,
    "hardcopy": 1,
    "pyplot": 1,
}
"""The commands that show waveforms, with the number of file names before their vectors."""
_PRINTING = frozenset({"print", "meas", "echo", "fourier"})
_KEEP_THE_PLOT = frozenset({"let", "set", "setcs", "unset", "settype", *_PRINTING, *_VECTORS_AFTER})
"""A `--measure` waits for these commands, as it may use a vector that they define."""
_SET_FROM_VECTOR = re.compile(r"(\w+)\s*=\s*[\"({ ]*\$&")
_SAVE_LINE = re.compile(r"^(?=[ \t]*\.save\b)", re.IGNORECASE | re.MULTILINE)
_END = re.compile(r"^[ \t]*\.end[ \t\r]*$|\Z", re.IGNORECASE | re.MULTILINE)


class Instruments:
    def __init__(
        self, files: Sequence[BenchFile], measures: Sequence[Measure], wants_waveforms: bool
    ) -> None:
        self.commands = [command for file in files for command in commands_in(file)]
        self._dots = [line for file in files for line in dot_lines(file)]
        self._measures = measures
        self.printers: list[Printer] = []
        """The commands that print figures, by the number in their marker."""
        self.captures: list[Capture] = []
        self.is_capturing = True
        """It is cleared once the first run has shown that no waveform is needed."""
        every = [*self.commands, *self._dots]
        added = (Command("", "meas", each.line.removeprefix("meas "), "") for each in measures)
        self._definitions = Definitions(every)
        self.unit_of = Definitions([*every, *added]).unit
        saves = (each.arguments.lower() for each in every if each.word in ("save", ".save"))
        saved = [name.replace('"', "") for line in saves for name in split_words(line)]
        self.capture_reader = CaptureReader(self.captures, self._definitions, saved)
        self._unsaved = " ".join(p for each in measures for p in each.probes if "all" not in saved)
        self._from_vectors = {
            name.lower()
            for each in self.commands
            if each.word in ("set", "setcs")
            for name in _SET_FROM_VECTOR.findall(each.arguments)
        }

        words = {each.word for each in self.commands}
        self._dot_analyses = [
            a for a in _CAPTURED_ANALYSES if f".{a}" in {d.word for d in self._dots}
        ]
        self._runs_itself = bool(words & {*_ANALYSES, "run"})
        self.analyses = [a for a in _CAPTURED_ANALYSES if a in words or a in self._dot_analyses]
        self._dots_print = any(map(_prints_figures, self._dots))
        prints = self._dots_print or any(map(self._prints, self.commands))
        self._names_waveforms = self._runs_itself and bool(words & _VECTORS_AFTER.keys())
        self._captures_analyses = not self._names_waveforms and (wants_waveforms or not prints)
        """Whether each analysis is captured as it ends, since no command shows its waveforms."""
        self._check_measures()

    def _check_measures(self) -> None:
        for measure in self._measures:
            if measure.analysis not in self.analyses:
                has = f"; it runs {listing(self.analyses)}" if self.analyses else ""
                raise InputError(
                    f"--measure {measure.name}: the bench runs no {measure.analysis} analysis{has}"
                )

    @property
    def example(self) -> str:
        """Return a `--measure` that suits the bench's analysis."""
        return next((EXAMPLES[a] for a in EXAMPLES if a in self.analyses), EXAMPLES["tran"])

    def added_to(self, file: BenchFile, is_main: bool) -> str:
        """Return the text of one of the bench's files with our lines in it."""
        text = with_commands_rewritten(file, self._block)
        if self._unsaved:
            text = _SAVE_LINE.sub(lambda _: f".save {self._unsaved}\n", text, 1)
        needs_a_run = self._measures or self._captures_analyses
        if is_main and needs_a_run and self._dot_analyses and not self._runs_itself:
            # In batch mode ngspice runs the dot lines after the last block, too late for us.
            lines = self._block([Command(word, word, "", "") for word in (".control", "run")])
            lines += [".endc"] if self._dots_print else ["quit", ".endc"]
            text = _END.sub(lambda end: "\n".join(["", *lines, end[0]]), text, 1)
        return text

    def _block(self, commands: list[Command]) -> list[str]:
        added_after: list[list[str]] = [[] for _ in commands]
        for index, command in enumerate(commands):
            if command.word in _ANALYSES or command.word == "run":
                last = index
                while commands[last + 1 :] and commands[last + 1].word in _KEEP_THE_PLOT:
                    last += 1
                added_after[index] += captures.COUNT_ANALYSIS if self.is_capturing else []
                added_after[last] += self._after_analysis(command)
        texts = [
            "\n".join([*self._with_its_lines(command), *after])
            for command, after in zip(commands, added_after, strict=True)
        ]
        if texts and self.is_capturing:
            start = "\n".join(captures.START_COUNTING)
            is_script = commands[0].word != ".control"
            texts[0] = f"{start}\n{texts[0]}" if is_script else f"{texts[0]}\n{start}"
        return texts

    def _with_its_lines(self, command: Command) -> Iterator[str]:
        if self._prints(command) and not command.output_file:
            yield self._marker(Printer(command.word, command.arguments))
        yield command.text
        if self._prints(command) and command.output_file:
            arguments = command.arguments.removeprefix("-n ")
            if command.word == "echo":
                arguments = self._as_vectors(arguments)
            yield self._marker(Printer(command.word, arguments, is_to_file=True))
            yield f"{command.word} {command.arguments.removeprefix('-n ')}"
        if command.word == "save" and self._unsaved:
            yield f"save {self._unsaved}"
        if command.word in _VECTORS_AFTER:
            vectors = split_words(command.arguments)[_VECTORS_AFTER[command.word] :]
            yield from self._capturing(" ".join(vectors) or "all")
        elif command.word == "print" and not self._captures_analyses:
            vectors_text = re.sub(r"(?i)^(?:col|line)\s", "", command.arguments)
            yield from self._capturing(vectors_text, is_printed=True)

    def _prints(self, command: Command) -> bool:
        if command.word not in _PRINTING or command.output_file == "/dev/null":
            return False
        if command.word != "echo":
            return True
        return "$&" in (
            self._as_vectors(command.arguments) if command.output_file else command.arguments
        )

    def _as_vectors(self, arguments: str) -> str:
        """Return an echo in which a variable that was set from a vector stands as that vector."""

        def marked(variable: re.Match[str]) -> str:
            return f"$&{variable[1]}" if variable[1].lower() in self._from_vectors else variable[0]

        return re.sub(r"\$(\w+)", marked, arguments)

    def _marker(self, printer: Printer) -> str:
        if printer not in self.printers:
            self.printers.append(printer)
        return f"echo {MARKER}{self.printers.index(printer)}"

    def _after_analysis(self, command: Command) -> Iterator[str]:
        if command.word != "run":
            yield from self._for_analysis(command.word)
            return
        for analysis in self._dot_analyses:
            if lines := list(self._for_analysis(analysis)):
                # `setplot tran` takes the newest plot of that analysis.
                yield from ("set ldeannotate_plot = $curplot", f"setplot {analysis}", *lines)
                yield "setplot $ldeannotate_plot"

    def _for_analysis(self, analysis: str) -> Iterator[str]:
        if self._captures_analyses and analysis in _CAPTURED_ANALYSES:
            shown = (
                e.arguments.lower().split(None, 1)
                for e in self._dots
                if e.word in (".plot", ".print")
            )
            named = [words[1] for words in shown if words[0:1] == [analysis] and words[1:]]
            yield from self._capturing(" ".join(named) or "all")
        for measure in self._measures:
            if measure.analysis == analysis:
                *first, last = measuring_commands(measure, self._measures)
                marker = self._marker(Printer("meas", measure.line, measure=measure))
                yield from (*first, marker, last)

    def _capturing(self, vectors: str, is_printed: bool = False) -> Iterator[str]:
        if not self.is_capturing:
            return
        expressions = split_expressions(vectors)
        axes = {i + 1 for i, each in enumerate(expressions) if each == "vs"}
        for index, expression in enumerate(expressions):
            if expression == "vs" or index in axes or expression in ("time", "frequency"):
                continue
            axis = next((expressions[i] for i in sorted(axes) if index < i < len(expressions)), "")
            capture = Capture(underlying(expression, self._definitions), axis, is_printed)
            if capture not in self.captures:
                self.captures.append(capture)
            yield from captures.capturing_commands(self.captures.index(capture), capture)


def _prints_figures(line: Command) -> bool:
    is_one_row = line.word == ".print" and line.arguments.lower().split()[:1] == ["op"]
    return is_one_row or line.word in (".meas", ".measure", ".four", ".tf")
