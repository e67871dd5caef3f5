"""What the text of a bench tells: its analyses, and what it prints, saves and shows."""

import re
from collections.abc import Sequence

from .commands import BenchFile, Command, commands_in, dot_lines
from .vectors import Definitions, split_expressions, split_words

WAVEFORM_ANALYSES = ("op", "dc", "ac", "tran", "sp", "noise")
ANALYSIS_COMMANDS = frozenset({*WAVEFORM_ANALYSES, "tf", "pz", "disto", "sens", "pss", "run"})
PRINTING_COMMANDS = frozenset({"print", "meas", "echo", "fourier"})
PLOTTING_COMMANDS = frozenset({"plot", "asciiplot"})
WRITING_COMMANDS = frozenset({"write", "wrdata", "gnuplot", "hardcopy", "pyplot"})
"""These take the name of a file before their vectors."""

_SET_FROM_VECTOR = re.compile(r"(\w+)\s*=\s*[\"({ ]*\$&")
_ECHOED_VECTOR = re.compile(r"\$&\{?([\w.#]+\(?)")
_PRINT_STYLE = re.compile(r"^(?:col|line)\s", re.IGNORECASE)


class BenchOutline:
    def __init__(self, files: Sequence[BenchFile]) -> None:
        self.commands = [command for file in files for command in commands_in(file)]
        self.dot_lines = [line for file in files for line in dot_lines(file)]
        every = [*self.commands, *self.dot_lines]
        self.definitions = Definitions(every)
        saves = (each.arguments.lower() for each in every if each.word in ("save", ".save"))
        self.saved = [name.replace('"', "") for line in saves for name in split_words(line)]
        """The vectors that its `save` lines name, which may include `all`."""

        words = {each.word for each in every}
        self.dot_analyses = [each for each in WAVEFORM_ANALYSES if f".{each}" in words]
        self.analyses = [each for each in WAVEFORM_ANALYSES if {each, f".{each}"} & words]
        self.runs_itself = bool(words & ANALYSIS_COMMANDS)
        """Whether its commands start an analysis. If not, batch mode runs its dot lines."""
        self.shows_waveforms = self.runs_itself and bool(
            words & (PLOTTING_COMMANDS | WRITING_COMMANDS)
        )
        self._set_from_vectors = {
            name.lower()
            for each in self.commands
            if each.word in ("set", "setcs")
            for name in _SET_FROM_VECTOR.findall(each.arguments)
        }

    @property
    def dot_lines_print(self) -> bool:
        """Whether a line such as `.meas` or `.print op` prints a figure."""
        words = {each.word for each in self.dot_lines}
        return bool(words & {".meas", ".measure", ".four", ".tf"} or self._shown(".print", "op"))

    @property
    def prints_results(self) -> bool:
        printing = (each for each in self.commands if self.prints_numbers(each))
        return self.dot_lines_print or not all(
            self.prints_only_counters(each.word, self.printed_text(each)) for each in printing
        )

    def prints_numbers(self, command: Command) -> bool:
        if command.word not in PRINTING_COMMANDS or command.output_file == "/dev/null":
            return False
        return command.word != "echo" or "$&" in self.printed_text(command)

    def printed_text(self, command: Command) -> str:
        """Return the arguments of a printing command, in the form in which its output is read.

        In an echo into a file, a variable that was set from a vector stands as that vector.
        """

        def as_vector(variable: re.Match[str]) -> str:
            is_vector = variable[1].lower() in self._set_from_vectors
            return f"$&{variable[1]}" if is_vector else variable[0]

        if command.word == "echo" and command.output_file:
            return re.sub(r"\$(\w+)", as_vector, command.arguments.removeprefix("-n "))
        return command.arguments

    def prints_only_counters(self, word: str, arguments: str) -> bool:
        """Return whether a command prints nothing that was simulated, as `echo run $&run` does."""
        if word == "echo":
            names = _ECHOED_VECTOR.findall(arguments.lower())
        else:
            names = split_expressions(arguments) if word == "print" else []
        return bool(names) and all(map(self.definitions.is_counter, names))

    def vectors_of_dot_lines(self, analysis: str) -> str:
        """Return what the `.plot` and `.print` lines name for an analysis."""
        return " ".join([*self._shown(".plot", analysis), *self._shown(".print", analysis)])

    def _shown(self, word: str, analysis: str) -> list[str]:
        lines = (each.arguments.lower().split() for each in self.dot_lines if each.word == word)
        return [" ".join(words[1:]) for words in lines if words[:1] == [analysis]]


def shown_vectors(command: Command) -> str:
    """Return the part of a `plot`, `write` or `print` command that names vectors.

    >>> shown_vectors(Command("", "wrdata", "out.txt v(a) v(b)", ""))
    'v(a) v(b)'
    """
    if command.word in WRITING_COMMANDS:
        return " ".join(split_words(command.arguments)[1:]) or "all"
    return _PRINT_STYLE.sub("", command.arguments)
