"""The lines by which a bench loads other files."""

import os
import re
from typing import NamedTuple

from ..base.files import STANDARD_STREAM

_INCLUDE = re.compile(
    r"^[ \t]*\.(?:include|inc|(?P<lib>lib))[ \t]+(?P<quote>[\"']?)"
    r"(?P<name>(?<=[\"'])[^\"'\r\n]+|[^\s\"']+)(?P=quote)(?(lib)[ \t]+[\"']?(?P<section>\w[\w-]*))",
    re.IGNORECASE | re.MULTILINE,
)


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
        for match in _INCLUDE.finditer(text)
    ]


def spelled(path: str, relative_to: str | None = None) -> str:
    """A path for such a line. ngspice 39 reads no quoted `.lib` path, so spaces are avoided."""
    whole = os.path.realpath(path)
    name = whole if relative_to is None else os.path.relpath(whole, os.path.realpath(relative_to))
    return f'"{name}"' if " " in name else name


def find_include(name: str, includer: str) -> str:
    """Beside the including file, else in the working folder, as ngspice looks; else, for a
    linked file, beside its original.
    """
    name = os.path.expandvars(os.path.expanduser(name))
    folder = "" if includer == STANDARD_STREAM else os.path.dirname(includer)
    places = [os.path.join(folder, name), os.path.join(folder, name.replace("\\", "/")), name]
    if os.path.islink(includer):
        places.append(os.path.join(os.path.dirname(os.path.realpath(includer)), name))
    return next(filter(os.path.isfile, places), places[0])
