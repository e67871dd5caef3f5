"""The one editor of SPICE text. It replaces spans, and keeps every other byte."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple, TypeVar

from .files import Load
from .search import Route
from .source import Include, Source

_Piece = TypeVar("_Piece")
_STREAM_FOLDERS = ("/dev", "/dev/fd", "/proc/self/fd")

LoadLine = Callable[[Include], str | None]
"""Gives the text to write for a load line, or None to write the file's own text in its place."""


class Edit(NamedTuple):
    source: Source
    start: int
    stop: int
    text: "str | int"
    """The new text, or the number of a slot that is filled in later."""


def edited(text: str, changes: Iterable[tuple[int, int, str]]) -> str:
    """Return the text with each span from start to stop replaced.

    >>> edited("one two", [(4, 7, "2"), (0, 0, "> ")])
    '> one 2'
    """
    spans = [(start, stop, [new]) for start, stop, new in sorted(changes)]
    return "".join(_spliced(text, 0, len(text), spans))


def pieces(
    source: Source, start: int, stop: int, edits: Iterable[Edit], load_line: LoadLine
) -> list[str | int]:
    """Return the text from `start` to `stop` with the edits made.

    An included file is never changed: where it needs an edit, its text takes its line's place.
    """
    spans: list[tuple[int, int, Sequence[str | int]]] = []
    below: dict[Source, list[Edit]] = {}
    for edit in edits:
        if edit.source is source:
            spans.append((edit.start, edit.stop, [edit.text]))
        elif child := next((e for e in edit.source.lineage() if e.parent is source), None):
            below.setdefault(child, []).append(edit)
    for include in source.includes:
        load, inner = include.load, include.source
        if not start <= load.start < stop:
            continue
        line = None if inner in below else load_line(include)
        if inner and line is None:
            body = pieces(inner, inner.start, inner.stop, below.get(inner, ()), load_line)
            note = f"* Inlined, as it needed changes: {load.text.strip().splitlines()[0]}"
            spans.append((load.start, load.stop, [note + source.newline, *body]))
        else:
            spans.append((load.start, load.stop, [load.text if line is None else line]))
    return _spliced(source.text, start, stop, sorted(spans, key=lambda span: span[:2]))


def _spliced(
    text: str, start: int, stop: int, spans: Iterable[tuple[int, int, Sequence[_Piece]]]
) -> list[str | _Piece]:
    result: list[str | _Piece] = []
    for begin, end, new in spans:
        result += [text[start:begin], *new]
        start = end
    return [*result, text[start:stop]]


def folder_of(output: "str | os.PathLike[str] | None") -> str:
    """Return where an output lies. A stream, such as /dev/null, lies in the working folder."""
    folder = os.path.dirname(output or "")
    return "" if folder in _STREAM_FOLDERS else folder


def path_from(folder: str, path: str, is_absolute: bool = False) -> str:
    """Return a path for a load line in `folder`.

    Even if an absolute one is asked for, it is relative where that avoids a space or an
    apostrophe, because ngspice 39 cannot read a `.lib` path with one.
    """
    whole = os.path.realpath(path)
    relative = os.path.relpath(whole, os.path.realpath(folder))
    avoids_one = any(each in whole and each not in relative for each in " '")
    return whole if is_absolute and not avoids_one else relative


class MovedLoads:
    """The `LoadLine` of a netlist that is written into `folder`.

    Each line goes on loading the file that it did, or else the one that `redirected` gives for it.
    A relative path stays relative. A path that was not found, or that `sourcepath` finds, stays as
    it is written.
    """

    def __init__(self, folder: str, redirected: Mapping[Load, str] | None = None) -> None:
        self._folder, self._redirected = folder, redirected or {}

    def __call__(self, include: Include) -> str | None:
        load, found = include.load, include.found
        route = found.route if found else None
        if load in self._redirected:
            is_searched = route is Route.STAND_IN and not os.path.dirname(load.name)
            is_absolute = load.is_anchored or is_searched or route is Route.SOURCEPATH
            return load.naming(path_from(self._folder, self._redirected[load], is_absolute))
        if include.source and needs_inlining(include.source):
            return None
        if found and route is Route.STAND_IN:
            return load.naming(path_from(self._folder, found.path, is_absolute=True))
        if not found or load.is_anchored or route is Route.SOURCEPATH:
            return load.text
        beside = os.path.join(self._folder, load.name)
        if os.path.realpath(beside) == os.path.realpath(found.path):
            return load.text
        return load.naming(path_from(self._folder, found.path))


def needs_inlining(source: Source) -> bool:
    """Tell whether a file has a load line that ngspice could not follow from a moved netlist."""
    found = (line.found for reading in source.readings() for line in reading.includes)
    return any(each and (each.route is Route.STAND_IN or each.is_beside_top) for each in found)
