"""The lines of a netlist that load a model library, and the guard that demands the patched copy."""

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from ..base.errors import InputError
from ..base.files import StrPath, read_text
from ..base.limits import Limits
from ..spice.document import find_include
from ..spice.marks import HEADER, MARKER
from .includes import load_lines
from .patch import PatchedCopy, edited, newline_of
from .wrappers import Edit

_EXPLANATION = "* These values need the patched models. ngspice stops here on any others."
_GUARD = re.compile(
    rf"^(?:{re.escape(_EXPLANATION)}|\.param ldeannotate_\w+='{MARKER}\w+')[ \t\r]*\n",
    re.IGNORECASE | re.MULTILINE,
)
_STREAM_FOLDERS = ("/dev", "/dev/fd", "/proc/self/fd")


class Load(NamedTuple):
    """A `.lib` or `.include` line."""

    name: str
    section: str | None
    path: str
    """Where the file is, or would be."""
    span: tuple[int, int]
    """Of the name with its quotes."""

    def may_be(self, library: str) -> bool:
        """That file, or one of its name: its copy, its sibling, or itself on another machine."""
        is_same = os.path.realpath(self.path) == os.path.realpath(library)
        return is_same or self.parts[-1] == os.path.basename(library)

    @property
    def parts(self) -> list[str]:
        """The folders and the file that it names."""
        return re.split(r"[/\\]", self.name)


def loads(text: str, path: str) -> list[Load]:
    """Those in the text of a file at `path`."""
    return [
        Load(
            match["name"],
            match["section"] and match["section"].lower(),
            find_include(match["name"], path),
            (match.start("quote"), match.end("name") + len(match["quote"])),
        )
        for match in load_lines(text)
    ]


def all_loads(netlist: StrPath, limits: Limits) -> list[Load]:
    """Those of a netlist and of the files that it includes. No `.lib` line is followed."""
    seen: set[str] = set()
    found, pending = [], [os.fspath(netlist)]
    while pending:
        path = pending.pop(0)
        # A pipe can be read but once. Any fault is for the netlist's own reader to report.
        if os.path.isfile(path) and os.path.realpath(path) not in seen:
            seen.add(os.path.realpath(path))
            with suppress(InputError):
                lines = loads(read_text(path, limits).text, path)
                found += lines
                pending += (line.path for line in lines if not line.section)
    return found


def redirections(
    lines: Sequence[Load], copies: Sequence[PatchedCopy]
) -> dict[Load, tuple[PatchedCopy, str]]:
    """For each line that loads a part of one of these libraries: its copy, and the file to load.

    A file's name alone counts only where no line leads to the library or to its copy.
    """
    found: dict[Load, tuple[PatchedCopy, str]] = {}
    unclaimed = []
    for copy in copies:
        places = {**{path: path for path in copy.own}, **copy.places}
        own = {
            e: (copy, places[real]) for e in lines if (real := os.path.realpath(e.path)) in places
        }
        found = own | found
        if not own:
            unclaimed.append(copy)
    for copy in unclaimed:
        found = {line: (copy, copy.top) for line in lines if line.may_be(copy.top)} | found
    return found


def folder_of(output: StrPath | None) -> str:
    """Where an output lies. A stream, such as /dev/null, is taken to lie in the working folder."""
    folder = os.path.dirname(output or "")
    return "" if folder in _STREAM_FOLDERS else folder


def spelled(path: str, relative_to: str | None = None) -> str:
    """A path for such a line. ngspice 39 reads no quoted `.lib` path, so spaces are avoided."""
    whole = os.path.realpath(path)
    name = whole if relative_to is None else os.path.relpath(whole, os.path.realpath(relative_to))
    return f'"{name}"' if " " in name else name


def bound(text: str, output: str, copies: Sequence[PatchedCopy]) -> str:
    """An annotated netlist that loads the copies, and that runs with nothing else.

    A relative path stays relative. The others become absolute, since ngspice looks for a `.lib`
    file beside the bench and not beside the included file that names it.
    """
    text, edits = _GUARD.sub("", text), []
    folder, newline = folder_of(output) or ".", newline_of(text)
    for line, (_, place) in redirections(loads(text, output), copies).items():
        is_anchored = os.path.isabs(line.name) or line.name.startswith(("$", "~"))
        is_whole = is_anchored and " " not in os.path.realpath(place)
        edits.append(Edit(*line.span, spelled(place, None if is_whole else folder)))
    guards = dict.fromkeys(f".param ldeannotate_{c.stamp}='{MARKER}{c.stamp}'" for c in copies)
    at = header.end() if (header := HEADER.search(text)) else 0
    guard = "".join(line + newline for line in (_EXPLANATION, *guards))
    return edited(text, [*edits, Edit(at, at, guard)])
