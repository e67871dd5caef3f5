"""One SPICE file and its index: its directives, sections, subcircuits and load lines."""

import os
import re
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from ..base.errors import InputError
from ..base.files import STANDARD_STREAM, decode, digest, display_name
from ..base.limits import Limits
from . import earlier, marks
from .cards import Function, definitions, split
from .syntax import CONTINUED

_DIRECTIVE = re.compile(
    r"\n[ \t]*+(\.(?:subckt|macro|ends|eom|inc(?:l|lude)?|lib|endl|params?|options?|opt|global"
    rf"|func|control|endc|alter)|\*\.global|\*++[ \t]*+\.ends)\b{CONTINUED}",
    re.IGNORECASE,
)
_SYNONYMS = {
    ".macro": ".subckt",
    ".eom": ".ends",
    ".inc": ".include",
    ".incl": ".include",
    ".params": ".param",
    ".options": ".option",
    ".opt": ".option",
    "*.global": ".global",
}
_PATH = re.compile(
    r"""\s*\S+\s+(?:"([^"\n]*)"|'([^'\n]*)'|([^\s;]+))(?:[ \t]+["']?([^\s$;*"'][^\s;"']*))?"""
)
_BRACKET = re.compile(
    r"\n[ \t]*+((\**+)[ \t]*+\.(?:(subckt|macro)|ends|eom)\b[^\r\n]*+)", re.IGNORECASE
)
_LONE_RETURN = re.compile(r"\r(?!\n)")
_CARD_START = re.compile(r"\n(?<![ \t\\]\\\n)(?<![ \t\\]\\\r\n)[ \t]*+[^\s+*$;]")
_TOKEN = re.compile(r"\n[ \t]*+\*[^\n]*+|[\w.]++|\S")

SECTION, STARRED_ENDS = "section", "*.ends"
"""The keywords of a `.lib NAME` line, and of a `**.ends` that is the only end of a subcircuit."""


class Directive(NamedTuple):
    """A dot line that gives a file its structure, with its continuation lines."""

    keyword: str
    """In lower case and in one spelling, such as .include for .INC."""
    start: int
    stop: int


class Load(NamedTuple):
    """An `.include` line, or a `.lib` line that reads a section of a file."""

    file: "SpiceFile"
    start: int
    stop: int
    name: str
    section: str | None
    name_span: tuple[int, int]
    """Where the name stands in the file, without its quotes."""

    @property
    def text(self) -> str:
        return self.file.text[self.start : self.stop]

    @property
    def place(self) -> str:
        return self.file.place(self.start)

    @property
    def is_anchored(self) -> bool:
        """Whether the name means the same file from any folder."""
        return os.path.isabs(self.name) or self.name.startswith(("$", "~"))

    def naming(self, path: str) -> str:
        """Return the line with another file name.

        A `.lib` path has quotes only if it holds a space, because ngspice 39 ends it at either.
        """
        (start, stop), text = self.name_span, self.file.text
        if " " in path and text[start - 1] not in "\"'":
            path = f'"{path}"'
        return text[self.start : start] + path + text[stop : self.stop]


class SubcircuitSpan(NamedTuple):
    name: str
    """In lower case."""
    header: Directive
    footer: Directive
    outermost: int
    """The start of its header, or of the header of the outermost subcircuit around it."""


class SpiceFile:
    """A file as it was read. In `text`, the marks of an earlier annotation are restored."""

    def __init__(self, path: str, data: bytes, limits: Limits) -> None:
        self.path, self._bytes = path, data
        decoded = decode(data, display_name(path))
        _check_card_sizes(decoded.text, display_name(path), limits)
        self.text, self.log, self.unproved = earlier.review(decoded.text, display_name(path))
        self.data = decoded._replace(text=self.text)
        self.directives: list[Directive] = []
        self.loads: dict[int, Load] = {}
        """By their offsets, from every section."""
        self.sections: dict[int, str] = {}
        """The lower-case names of those that the file defines, by their offsets."""
        self._settings: dict[int, tuple[dict[str, str], dict[str, Function]]] = {}
        self._index()

    def _index(self) -> None:
        scan, closing = self._scanned(), None
        for match in _DIRECTIVE.finditer(scan):
            keyword, text, start = match[1].lower(), match[0][1:].rstrip(), match.start()
            keyword = _SYNONYMS.get(keyword, keyword)
            if keyword[0] == "*":
                closing = _closing_starred_ends(scan) if closing is None else closing
                if start not in closing:
                    continue
                keyword = STARRED_ENDS
            elif keyword in (".lib", ".include") and (target := _PATH.match(text)):
                keyword = self._index_load(keyword, target, start, start + len(text))
            self.directives.append(Directive(keyword, start, start + len(text)))

    def _index_load(self, keyword: str, target: re.Match[str], start: int, stop: int) -> str:
        """`.lib NAME` opens a section, where `.lib FILE NAME` reads one. Return the keyword."""
        if keyword == ".lib" and target[3] and not target[4] and "." not in target[3]:
            self.sections[start] = target[3].lower()
            return SECTION
        group = next(index for index in (1, 2, 3) if target[index] is not None)
        section = target[4].lower() if keyword == ".lib" and target[4] else None
        span = start + target.start(group), start + target.end(group)
        self.loads[start] = Load(self, start, stop, target[group], section, span)
        return keyword

    def _scanned(self) -> str:
        return "\n" + (_LONE_RETURN.sub("\n", self.text) if "\r" in self.text else self.text)

    @cached_property
    def scan(self) -> str:
        """The text behind one more newline, so a match starts at its line's offset in `text`."""
        return self._scanned()

    @cached_property
    def sha256(self) -> str:
        return digest(self._bytes)

    @cached_property
    def location(self) -> str:
        """The absolute path beside which ngspice looks for this file's own includes.

        ngspice follows a link to a file for `.lib` alone, and that reads files with sections.
        """
        return os.path.realpath(self.path) if self.sections else location_of(self.path)

    @cached_property
    def folder(self) -> str:
        """The folder of `location`, as the user would write it."""
        if self.path == STANDARD_STREAM:
            return ""
        is_followed = self.sections and os.path.islink(self.path)
        return os.path.dirname(self.location if is_followed else self.path)

    @cached_property
    def newline(self) -> str:
        first = re.search(r"\r\n?|\n", self.text)
        return first[0] if first else "\n"

    @cached_property
    def is_annotated(self) -> bool:
        """Whether it may hold our marks, which are slower to search for."""
        return "ldeannotate" in self.text.lower()

    @cached_property
    def blocks(self) -> list[tuple[int, int, str | None]]:
        """The lines that an earlier annotation wrote for one of the user's; see `marks.blocks`."""
        has_blocks = self.is_annotated and "ldeannotate end" in self.text.lower()
        return list(marks.blocks(self.scan[1:])) if has_blocks else []

    @cached_property
    def format(self) -> int | None:
        """The format of the earlier annotation, if the file has our header."""
        headers = marks.HEADER.finditer(self.scan) if self.is_annotated else ()
        return min((int(header[1]) for header in headers), default=None)

    @cached_property
    def subcircuits(self) -> list[SubcircuitSpan]:
        """Those of every section, nested ones too, in the order of their ends."""
        found: list[SubcircuitSpan] = []
        opened: list[Directive] = []
        for directive in self.directives:
            if directive.keyword == ".subckt":
                opened.append(directive)
            elif directive.keyword in (".ends", STARRED_ENDS) and opened:
                outermost, header = opened[0].start, opened.pop()
                name = subcircuit_name(self.text[header.start : header.stop]).lower()
                found.append(SubcircuitSpan(name, header, directive, outermost))
        return found

    @cached_property
    def commands(self) -> list[tuple[int, int]]:
        """The span of each `.control` block, from its first line up to its `.endc`."""
        spans, start = [], None
        for directive in self.directives:
            if directive.keyword == ".control" and start is None:
                start = directive.start
            elif directive.keyword == ".endc" and start is not None:
                spans.append((start, directive.start))
                start = None
        return spans if start is None else [*spans, (start, len(self.text))]

    def parameters_of(self, start: int, stop: int) -> tuple[dict[str, str], dict[str, Function]]:
        """Return what a `.param` line defines. A PDK has thousands, so each is parsed once."""
        if start not in self._settings:
            self._settings[start] = definitions(self.text[start:stop])
        return self._settings[start]

    def starred_header(self, stop: int) -> tuple[int, str] | None:
        """Return the first `**.subckt` line before `stop`, by which xschem names the file level."""
        for match in _BRACKET.finditer(self.scan, 0, stop):
            if match[3] and match[2]:
                return match.start(), match[1].lstrip("* \t")
        return None

    def place(self, offset: int) -> str:
        line = self.scan.count("\n", 0, offset + 1)
        return f"{display_name(self.path)}:{line}"


def location_of(path: str) -> str:
    """Return an absolute path with its folders' links followed, as `..` follows them too."""
    folder, name = os.path.split(path)
    return os.path.join(os.path.realpath(folder), name)


def subcircuit_name(header: str) -> str:
    """Return the name on a `.subckt` line, or "" if it has none."""
    words = header.split(None, 2)
    if len(words) < 2 or words[1][0] in "+$;*":
        words = split(header)[0]
    return "".join(words[1:2])


def _closing_starred_ends(scan: str) -> set[int]:
    """Return the offset of the `**.ends` in each `.subckt` that no `.ends` closes.

    xschem stars both lines of the top circuit, and users take the stars off the first alone.
    """
    unclosed: list[int | None] = []
    starred = 0
    for match in _BRACKET.finditer(scan):
        if match[3] and match[2]:
            starred += 1
        elif match[3]:
            unclosed.append(None)
            starred = 0
        elif not match[2]:
            del unclosed[-1:]
        elif starred:
            starred -= 1
        elif unclosed:
            unclosed[-1] = match.start()
    return {offset for offset in unclosed if offset is not None}


def _check_card_sizes(text: str, name: str, limits: Limits) -> None:
    """Refuse a line of too many tokens, before any pattern takes it in whole.

    Such a line is longer than the limit in characters too. So we step through the file from line
    to line, half a limit at a time, and count only where one step is far longer.
    """
    most, at = limits.max_tokens, 0
    if len(text) <= most:
        return
    text = "\n" + _LONE_RETURN.sub("\n", text)
    while len(text) - at > most:
        middle = at + most // 2 + 1
        following = _CARD_START.search(text, middle)
        stop = following.start() if following else len(text)
        if stop - at > most:
            starts = (each.start() for each in _CARD_START.finditer(text, at, stop))
            start = max(starts, default=at)
            if next(islice(_TOKEN.finditer(text, start, stop), most, None), None):
                line = text.count("\n", 0, start + 1)
                raise InputError(
                    f"{name}:{line}: this line has more than {most:,} tokens with its "
                    "continuation lines; if that is intended, raise --max-tokens"
                )
        at = stop
