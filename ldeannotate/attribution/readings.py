"""The numbers in what a bench prints, and which of them are its figures."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..base.arrays import Floats
from .measures import Measure

MARKER = "ldeannotate-printer-"
"""The bench's copy echoes this and a number before each command that prints a figure."""

_MARKER = re.compile(rf"{MARKER}(\d+) *\n")
_NUMBER = r"[-+]?(?=\.?\d)\d*(?:\.\d*)?(?:e[-+]?\d+)?"
_LINE = re.compile(
    rf"^[ \t]*(?P<name>[^\s=][^=\n]{{0,200}}?)[ \t]*(?P<sign>=|:(?=[ \t]))[ \t]*"
    rf"(?P<value>{_NUMBER})"
    r"(?:[ \t]+(?:at|from|targ|with)[ \t]*=.*|[ \t]+(?P<unit>[^\s\d=][^\s=]{0,11}))?[ \t]*$",
    re.IGNORECASE,
)
_FAILED = re.compile(r"^ *\.?meas\w* +\w+ +(\S+) .*failed!")
_DISTORTION = re.compile(
    r"^Fourier analysis for (.+):\s+No\. Harmonics: \d+, THD: (\S+) %.*", re.MULTILINE
)
_ONE_ROW = re.compile(r"^Index +(.*)\n-+\n0\t(.*)\n(?!1\t)", re.MULTILINE)
_ECHO = re.compile(r"^[ \t]*echo[ \t]+(.*)", re.IGNORECASE | re.MULTILINE)
_VARIABLE = re.compile(r"\{?\$(&?)\{?(\w+(?:[.#]\w+)*(?:\([\w.,]+\))?(?:\[\d+\])?)\}?")
_SPACED_OPERATOR = re.compile(r" *([-+*/^(),<>]) *")


class Printer(NamedTuple):
    """A command that prints figures."""

    word: str
    arguments: str
    is_to_file: bool = False
    """Whether the bench sends its output to a file, so that only our copy of it is printed."""
    measure: Measure | None = None
    """The `--measure` that it stands for."""


class Reading(NamedTuple):
    value: float
    """It is NaN where a command failed to give the figure."""
    step: float
    """What its last printed digit stands for."""
    printer: int = -1
    """The index of the command that gave it, if that is known."""


Readings = dict[str, list[Reading]]
"""The values of each lower-case name, in the order of printing."""


class _Output(NamedTuple):
    """What one pass through a command printed, or else one line that no command announced."""

    printer: int
    readings: list[tuple[str, Reading]]


def read(printed: str, commands: str, printers: Sequence[Printer] = ()) -> Readings:
    """Return what `print` and `meas` give, and the numbers that the `echo` commands do.

    >>> found = read("Stack = 0 B.\\nv(a) = 2.50e-01\\nDC gain: 40 dB", 'echo "DC gain: $&g dB"')
    >>> {name: readings[0][:2] for name, readings in found.items()}
    {'v(a)': (0.25, 0.001), 'dc gain': (40.0, 1.0)}
    """
    outputs = list(_outputs(printed, _ECHO.findall(commands), printers))
    usual = _usual_names(outputs)
    found: Readings = {}
    for printer, readings in outputs:
        given = {name for name, _ in readings}
        lost = [(n, _failed(printer)) for n in usual.get(printer, ()) if n not in given]
        for name, reading in (*readings, *lost):
            found.setdefault(name, []).append(reading)
    return found


def _failed(printer: int) -> Reading:
    return Reading(math.nan, math.nan, printer)


def _outputs(printed: str, texts: Sequence[str], printers: Sequence[Printer]) -> Iterator[_Output]:
    printed = _DISTORTION.sub(r"thd(\1) = \2", printed.replace("\r", "\n"))
    echoes = {text: _Echo(text.lower()) for text in texts}
    every = list(echoes.values())
    first, *parts = _MARKER.split(_ONE_ROW.sub(_as_lines, printed).lower())
    *lines, unfinished = first.split("\n")
    yield _Output(-1, list(_numbers(lines, every, -1)))
    for number, text in zip(map(int, parts[::2]), parts[1::2], strict=True):
        # After `echo -n`, a line goes on across a marker.
        is_whole = not unfinished
        *lines, unfinished = (unfinished + text).split("\n")
        printer = printers[number]
        if printer.word == "echo" and is_whole and lines:
            if printer.arguments not in echoes:
                echoes[printer.arguments] = _Echo(printer.arguments.lower())
            own = echoes[printer.arguments]
            tried = [own] if printer.is_to_file else [own, *every]
            yield _Output(number, list(_numbers(lines[:1], tried, number)))
            del lines[0]
        elif printer.word in ("meas", "print"):
            count = _own_lines(lines, printer)
            readings = list(_numbers(lines[:count], [], number))
            if printer.measure:
                readings = [(printer.measure.name, each) for _, each in readings]
            yield _Output(number, readings)
            del lines[:count]
        yield _Output(-1, list(_numbers(lines, every, -1)))
    yield _Output(-1, list(_numbers([unfinished], every, -1)))


def _own_lines(lines: Sequence[str], printer: Printer) -> int:
    """Return how many of the lines after its marker a `meas` or `print` wrote.

    An `echo` with no vector has no marker, and neither has what a `.meas` line prints.
    """
    is_own = [bool(_FAILED.match(line) or any(_labelled(line, []))) for line in lines]
    count = [*is_own, False].index(False)
    return min(count, 1) if printer.word == "meas" else count


def _numbers(
    lines: Sequence[str], echoes: Sequence["_Echo"], printer: int
) -> Iterator[tuple[str, Reading]]:
    for line in lines:
        if failure := _FAILED.match(line):
            yield failure[1], _failed(printer)
            continue
        echoed = next(filter(None, (echo.numbers(line) for echo in echoes)), [])
        for name, text in echoed if echoed[1:] else list(_labelled(line, echoes)) or echoed:
            if math.isfinite(float(text)):
                yield name, Reading(float(text), _last_digit(text), printer)


def _usual_names(outputs: Sequence[_Output]) -> dict[int, list[str]]:
    """Return the names that each command prints when nothing fails.

    A command that prints other names on each pass, as `meas tran t$i` does, has none.
    """
    passes: dict[int, list[list[str]]] = {}
    for printer, readings in outputs:
        if printer >= 0:
            passes.setdefault(printer, []).append([name for name, _ in readings])
    usual = {}
    for printer, names in passes.items():
        most = max(names, key=len)
        if all(set(each) <= set(most) for each in names):
            usual[printer] = most
    return usual


class _Echo:
    """An `echo` command, as the pattern of the lines that it prints."""

    def __init__(self, text: str) -> None:
        self.text, self._vectors, pattern = text, list[str](), ""
        first, *parts = _VARIABLE.split(text.replace('"', "").strip())
        for is_vector, name, after in zip(parts[::3], parts[1::3], parts[2::3], strict=True):
            if is_vector:
                self._vectors.append(name)
            pattern += (f"({_NUMBER})" if is_vector else r"\S*") + self._words(after)
        self._pattern = re.compile(self._words(first) + pattern)

    @staticmethod
    def _words(text: str) -> str:
        return r"[\s,]+".join(map(re.escape, re.split(r"[\s,]+", text)))

    def numbers(self, line: str) -> list[tuple[str, str]]:
        """Return each number under its vector's name, or none if the line is another command's.

        >>> _Echo('"At $corner: $&gain dB, $&pm deg"').numbers("At ff: 40 dB, 61.5 deg")
        [('gain', '40'), ('pm', '61.5')]
        """
        match = self._pattern.fullmatch(line.strip(" "))
        return list(zip(self._vectors, match.groups(), strict=True)) if match else []


def _labelled(line: str, echoes: Sequence[_Echo]) -> Iterator[tuple[str, str]]:
    """Yield a line's name and number. ngspice reports on itself in lines of the same form, so
    anything but a plain `name = value` must come from one of the bench's `echo` commands.
    """
    if match := _LINE.match(line):
        name = " ".join(match["name"].split())
        is_plain = match["sign"] == "=" and " " not in _SPACED_OPERATOR.sub(r"\1", name)
        words = re.findall("[a-z]+", name)
        is_echoed = any(words and words[0] in e.text and words[-1] in e.text for e in echoes)
        if is_echoed or (is_plain and not match["unit"]):
            yield name, match["value"]


def _as_lines(table: re.Match[str]) -> str:
    """Rewrite a table of one row, as from `.print op`. One with complex values is left out."""
    names, numbers = table[1].split(), table[2].split()
    pairs = zip(names, numbers, strict=True) if len(names) == len(numbers) else ()
    return "".join(f"{name} = {number}\n" for name, number in pairs)


def _last_digit(number: str) -> float:
    digits, _, power = number.partition("e")
    return float(f"1e{int(power or 0) - len(digits.partition('.')[2])}")


class Column(NamedTuple):
    """One figure, and where to find it among a run's readings."""

    name: str
    """It is `gain#2` for the second value of a name that has several."""
    printed_as: str
    place: int
    times: int
    """How often the bench prints that name."""
    unit: str = ""
    """It is empty where the unit is not known."""
    is_derived: bool = False
    """Whether we derived it from a waveform, and the user did not ask for it by name."""


def columns(before: Readings, after: Readings) -> list[Column]:
    """Return a figure for each value, unless it only repeats another, as `print` after `meas`.

    A pass of a loop that fails in both runs gives no figure, but still takes its number.
    """
    found = []
    for name, first in before.items():
        second = after[name] if len(after.get(name, ())) == len(first) else first
        places: list[int] = []
        for place in range(len(first)):
            if math.isnan(first[place].value) and math.isnan(second[place].value):
                is_new = first[place].printer == first[0].printer
            else:
                is_new = not any(
                    _agree(first[place], first[old]) and _agree(second[place], second[old])
                    for old in places
                )
            if is_new:
                places.append(place)
        for number, place in enumerate(places, 1):
            if not (math.isnan(first[place].value) and math.isnan(second[place].value)):
                title = f"{name}#{number}" if places[1:] else name
                found.append(Column(title, name, place, len(first)))
    return found


def _agree(one: Reading, other: Reading) -> bool:
    if math.isnan(one.value) or math.isnan(other.value):
        return math.isnan(one.value) and math.isnan(other.value)
    # `echo` drops trailing zeros, but never gives fewer than six digits.
    slack = min(max(one.step, other.step), 1e-5 * abs(one.value))
    return abs(one.value - other.value) <= 0.51 * slack


def values(readings: Readings, wanted: Sequence[Column]) -> Floats:
    """Return a row of values and a row of steps.

    Both are NaN where a name is missing, or where its values cannot be told apart.
    """
    found = np.full((2, len(wanted)), np.nan)
    for index, column in enumerate(wanted):
        if len(own := readings.get(column.printed_as, [])) == column.times:
            found[:, index] = own[column.place][:2]
    return found
