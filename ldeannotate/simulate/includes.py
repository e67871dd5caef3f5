"""The lines by which one SPICE file loads another, and all the files that a library reaches."""

import os
import re
from collections.abc import Iterator
from typing import NamedTuple

from ..base.files import StrPath, Text, read_text
from ..base.limits import Limits
from ..spice.document import find_include

_INCLUDE = re.compile(
    r"^[ \t]*\.(?:include|inc|(?P<lib>lib))[ \t]+(?P<quote>[\"']?)"
    r"(?P<name>(?<=[\"'])[^\"'\r\n]+|[^\s\"']+)(?P=quote)(?(lib)[ \t]+[\"']?(?P<section>\w[\w-]*))",
    re.IGNORECASE | re.MULTILINE,
)
_SECTION = re.compile(
    r"^[ \t]*\.lib[ \t]+([\w-]+)[ \t]*(?:[$;*].*)?\r?$", re.IGNORECASE | re.MULTILINE
)
_MAY_LOAD = re.compile(r"\.(?i:inc|lib)")
"""Much quicker than those two, on the megabytes of cards that hold neither."""


class Tree(NamedTuple):
    """A library's file, and every file that any of its sections includes."""

    top: str
    files: dict[str, Text]
    missing: list[str]


def sections(text: str) -> list[str]:
    """Those that a file defines, in lower case."""
    return [name.lower() for name in _SECTION.findall(text)] if _MAY_LOAD.search(text) else []


def load_lines(text: str) -> Iterator[re.Match[str]]:
    return _INCLUDE.finditer(text) if _MAY_LOAD.search(text) else iter(())


def includes(path: str, text: str) -> Iterator[tuple[re.Match[str], str]]:
    """Each such line of the file at `path`, with the file that it loads."""
    for match in load_lines(text):
        yield match, _resolved(find_include(match["name"], path), bool(match["lib"]))


def read_tree(path: StrPath, limits: Limits) -> Tree:
    data = read_text(path, limits)
    top = _resolved(os.fspath(path), bool(sections(data.text)))
    files, missing, pending = {top: data}, set(), [top]
    while pending:
        includer = pending.pop()
        for _, target in includes(includer, files[includer].text):
            if not os.path.isfile(target):
                missing.add(target)
            elif target not in files:
                files[target] = read_text(target, limits)
                pending.append(target)
    return Tree(top, files, sorted(missing))


def _resolved(path: str, is_lib: bool) -> str:
    """The path beside which ngspice looks for this file's own includes.

    `..` leads out of a linked folder's target. A link to a file is followed by `.lib` alone.
    """
    folder, name = os.path.split(path)
    return os.path.realpath(path) if is_lib else os.path.join(os.path.realpath(folder), name)
