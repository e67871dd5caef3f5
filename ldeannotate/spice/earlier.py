"""Telling the values of an earlier annotation from the user's own, after others have had the file.

A value that ends in `e0` is ours. A tool that reprints the numbers, or a user who edits them, makes
that untrue. So the header holds a tally of the values that we wrote, which no reprinting,
rewrapping or reordering changes, and the marks are believed as far as they agree with it.
"""

import re
import zlib
from collections import Counter
from collections.abc import Iterator, Set
from typing import NamedTuple

from ..base.errors import InputError, counted, listing
from ..base.log import Log, note, warning
from ..base.units import parse_number
from . import marks
from .syntax import VALUE, file_without_comments

FACT = "values"
REMEDY = (
    "make the change in the original netlist and annotate that; or leave only your own share and "
    "our untouched values on the instance lines, and delete the 'Annotated by' header"
)
_TALLY = re.compile(r"(\d{1,12}) ([0-9a-f]{8}) (\d{1,12})", re.IGNORECASE)
_SETTINGS = {
    name: re.compile(rf"{name}(?<=[\s,]{name})\s*+=\s*+({VALUE})") for name in marks.SHARED
}
_NUMBER_SETTING = re.compile(
    rf"^[ \t]*+\*[^\n]*+|(?<=[\s,+])(({'|'.join(marks.SHARED)})\s*+=[\s+]*+)([-\w.+]++)",
    re.IGNORECASE | re.MULTILINE,
)
_MANTISSA = re.compile(r"(?<![\w.])[0.]*+([\d.]*+)")


class Tally(NamedTuple):
    """The number and the checksum of our values outside the blocks, and the number of blocks."""

    values: int = 0
    checksum: int = 0
    blocks: int = 0

    def __str__(self) -> str:
        return f"{self.values} {self.checksum:08x} {self.blocks}"

    def plus(self, other: "Tally") -> "Tally":
        values, checksum, blocks = map(sum, zip(self, other, strict=True))
        return Tally(values, checksum % 2**32, blocks)


class Settings:
    """The values that a text gives to the shared parameters, outside comments and blocks."""

    def __init__(self, text: str) -> None:
        text = text.lower().replace("\r\n", "\n").replace("\r", "\n")
        spans = list(marks.blocks(text)) if "ldeannotate end" in text else []
        self.blocks = len(spans)
        names = [name for name in marks.SHARED if name in text]
        self._text = file_without_comments("\n" + _without(text, spans)) if names else ""
        self.counts = {name: Counter(_SETTINGS[name].findall(self._text)) for name in names}

    def tally(self) -> Tally:
        values = checksum = 0
        for name, counts in self.counts.items():
            for value, count in counts.items():
                if marks.is_ours(value):
                    values += count
                    checksum += count * zlib.crc32(f"{name}={value}".encode())
        return Tally(values, checksum % 2**32, self.blocks)

    def ours(self) -> set[str]:
        """Return our values, each as `name=value`."""
        pairs = ((name, value) for name, counts in self.counts.items() for value in counts)
        return {f"{name}={value}" for name, value in pairs if marks.is_ours(value)}

    def unmarked(self) -> Iterator[tuple[str, str]]:
        """Yield the names and values that are neither ours nor placeholders."""
        for name, counts in self.counts.items():
            for value in counts:
                if not (marks.is_ours(value) or _is_neutral(name, value)):
                    yield name, value

    def line(self, name: str, value: str) -> int:
        first = next(m for m in _SETTINGS[name].finditer(self._text) if m[1] == value)
        return self._text.count("\n", 0, first.start())


class Review(NamedTuple):
    text: str
    """The file's text, with our marks restored where the numbers were only reprinted."""
    log: Log = Log()
    unproved: Set[str] = frozenset()
    """The marked values that the tally no longer proves to be ours, because lines have come or
    gone.
    """


def review(text: str, name: str) -> Review:
    """Check a file's marks against its header, and refuse it if they cannot be believed."""
    settings = Settings(text)
    headers = _headers(text, name)
    for key, value in settings.unmarked():
        if marks.holds_ours(value):
            raise InputError(
                f"{name}:{settings.line(key, value)}: {key}={' '.join(value.split())[:80]} mixes "
                f"a value of ours with your own; {REMEDY}"
            )
    found = settings.tally()
    ours = f"{counted(found.values, 'value')} that end in e0"
    if not headers:
        lost = (
            f"has no 'Annotated by' header, but {ours}. They are replaced as ours, with "
            "any share of your own in them; if there is one, annotate the original netlist"
        )
        return Review(text, Log() + warning("header-lost", lost, name) if found.values else Log())
    if any(int(header[1]) == 1 for header in headers):
        old = f"is in format 1, which cannot show edits to the {ours}; they are replaced"
        return Review(text, Log() + note("format-1", old, name) if found.values else Log())

    written = _recorded(headers)
    if found == written or not settings.counts:
        return Review(text)
    if Settings(restored := _NUMBER_SETTING.sub(_marked, text)).tally() == written:
        reprinted = "our values were reprinted without their e0, and are taken as ours"
        return Review(restored, Log() + note("values-reprinted", reprinted, name))
    return Review(text, unproved=_unproved(settings, written, name))


def _unproved(settings: Settings, written: Tally | None, name: str) -> set[str]:
    """Return the values in doubt if lines have come or gone. Refuse any other change to
    the tally.
    """
    found = settings.tally()
    if doubtful := next(settings.unmarked(), None):
        key, value = doubtful
        raise InputError(
            f"{name}:{settings.line(key, value)}: our values were edited or rounded since they "
            f"were written, so {key}={value[:80]} may be ours, yours or both; {REMEDY}"
        )
    if written is None:
        raise InputError(f"{name}: the header has lost its 'ldeannotate {FACT}' line; {REMEDY}")
    if found[:2] == written[:2] or not found.values:
        return set()
    if found.values == written.values:
        raise InputError(
            f"{name}: a value that we wrote (it ends in e0) was edited, and would be lost; {REMEDY}"
        )
    return settings.ours()


def require_again(unproved: Set[str], output: Settings, name: str) -> None:
    """Refuse to lose a value that the tally cannot prove. It is ours if we have just written it
    again.
    """
    if unproved and (lost := sorted(unproved - output.ours())):
        raise InputError(
            f"{name}: annotated lines were removed or copied, so we cannot tell whether "
            f"{listing(lost, 3)} was edited, and it would be lost; {REMEDY}"
        )


def looks_computed(value: str) -> bool:
    """Tell whether a value holds a number with more digits than a designer would type.

    >>> looks_computed("3.01001e-02"), looks_computed("'k1234 * 0.00125'")
    (True, False)
    """
    return any(len(digits.replace(".", "").rstrip("0")) > 3 for digits in _MANTISSA.findall(value))


def _headers(text: str, name: str) -> list[re.Match[str]]:
    if "annotated by ldeannotate" not in text.lower():
        return []
    headers = list(marks.HEADER.finditer(text := text.replace("\r\n", "\n").replace("\r", "\n")))
    for header in headers:
        if int(header[1]) > marks.FORMAT:
            line = text.count("\n", 0, header.start()) + 1
            raise InputError(
                f"{name}:{line}: was annotated in format {header[1]} by a later ldeannotate; "
                "upgrade, or annotate the original netlist"
            )
    return headers


def _recorded(headers: list[re.Match[str]]) -> Tally | None:
    """Return the sum of the headers' tallies, because annotated files may have been joined."""
    total = Tally()
    for header in headers:
        if not (fact := _TALLY.match(marks.header_facts(header[0]).get(FACT, ""))):
            return None
        total = total.plus(Tally(int(fact[1]), int(fact[2], 16), int(fact[3])))
    return total


def _is_neutral(name: str, value: str) -> bool:
    return parse_number(value) == float(name != "delvto")


def _marked(setting: re.Match[str]) -> str:
    number = parse_number(setting[3]) if setting[1] and not marks.holds_ours(setting[3]) else None
    return setting[0] if number is None else setting[1] + marks.OURS % number


def _without(text: str, spans: list[tuple[int, int, str | None]]) -> str:
    pieces, at = [], 0
    for start, stop, _ in spans:
        pieces += [text[at:start], "\n" * text.count("\n", start, stop)]
        at = stop
    return "".join(pieces) + text[at:]
