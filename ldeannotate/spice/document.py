"""A netlist's structure: its files, subcircuits and parameters. Bodies are read on demand."""

import os
import re
from bisect import bisect_right
from collections.abc import Iterator, Set

from ..base.errors import InputError
from ..base.files import STANDARD_STREAM, StrPath, Text, decode, digest, display_name, read_bytes
from ..base.limits import Limits
from ..base.log import Log, warning
from . import earlier
from .cards import Function, definitions, split
from .source import Card, Include, Source, check_card_sizes
from .syntax import CONTINUED, spoken

_DIRECTIVE = re.compile(
    r"\n[ \t]*+(\.(?:subckt|macro|ends|eom|include|inc|lib|endl|params?|options?|opt|global|func"
    rf"|control|endc|alter)|\*\.global|\*++[ \t]*+\.ends)\b{CONTINUED}",
    re.IGNORECASE,
)
_PATH = re.compile(r"\S+\s+(?:\"([^\"\n]*)\"|'([^'\n]*)'|(\S+))(?:[ \t]+([^\s$;*]\S*))?")
_FUNCTION = re.compile(r"\S+\s+(\w+)\s*\(([^()]*)\)\s*=?\s*(.+)", re.DOTALL)
_LANGUAGE = re.compile(r"\nsimulator\s+lang\s*=\s*(\w+)")
_BRACKET = re.compile(
    r"\n[ \t]*+((\**+)[ \t]*+\.(?:(subckt|macro)|ends|eom)\b[^\r\n]*+)", re.IGNORECASE
)
_EXTRACTED_FROM = re.compile(r"\n\* \w++ file created from (?:\S*/)?([^\s/]+)\.ext\b")
_MAX_DEPTH = 50
_MAX_INCLUDES = 20_000


class Definition:
    """A subcircuit, or the file level."""

    def __init__(self, name: str, header: Card, parent: "Definition | None") -> None:
        self.name, self.header, self.parent = name, header, parent
        self.footer = header
        self.children: dict[str, Definition] = {}
        self.ranges: list[tuple[Source, int, int]] = []
        self.local_parameters: dict[str, str] = {}
        """Those of its `.param` cards."""

    def cards(self, pattern: re.Pattern[str]) -> Iterator[Card]:
        """The body's cards that a `card_pattern` finds."""
        for source, start, stop in self.ranges:
            last_block = -1
            for match in pattern.finditer(source.scan, start, stop + 1):
                text = match[1].rstrip()
                begin = match.start(1) - 1
                if source.blocks and (at := bisect_right(source.blocks, begin, key=lambda b: b[0])):
                    first, last, original = source.blocks[at - 1]
                    if begin < last:
                        if original is None:
                            raise InputError(
                                f"{source.place(begin)}: this card was generated and has been "
                                "edited; edit the 'ldeannotate was:' lines above it instead, "
                                "or annotate the original netlist"
                            )
                        if at != last_block:
                            yield Card(source, first, last, original)
                        last_block = at
                        continue
                yield Card(source, begin, begin + len(text), source.text[begin : begin + len(text)])

    def find(self, name: str) -> "Definition | None":
        """The subcircuit that a lower-case name means here."""
        return self.children.get(name) or (self.parent.find(name) if self.parent else None)

    def descendants(self) -> Iterator["Definition"]:
        for child in self.children.values():
            yield child
            yield from child.descendants()

    def parameters(self) -> dict[str, str]:
        return split(self.header.text)[1] | self.local_parameters

    @property
    def is_stub(self) -> bool:
        return next(self.cards(_ELEMENT), None) is None


def card_pattern(start: str) -> re.Pattern[str]:
    return re.compile(rf"\n[ \t]*+((?:{start}){CONTINUED})", re.IGNORECASE)


_ELEMENT = card_pattern("[a-z]")


class Document:
    """A netlist file with everything that it includes."""

    def __init__(self, path: StrPath, limits: Limits, section: str | None = None) -> None:
        self.limits = limits
        self.globals: dict[str, None] = {"0": None}
        self.functions: dict[str, Function] = {}
        self.scale: Card | None = None
        self.files: dict[str, Text] = {}
        self.missing: list[str] = []
        """A message for each include that cannot be found."""
        self.notes: list[str] = []
        self.warnings: list[str] = []
        """The missing includes are among them."""
        self.starred_ends: list[Card] = []
        """Each `**.ends` that closes a subcircuit, with the text that it should have."""
        self.unproved: dict[str, Set[str]] = {}
        """By file: the values of an earlier annotation that may have been edited."""
        self._opened: list[tuple[str, str | None]] = []
        self._readings = 0
        data = read_bytes(path, limits)
        self.sha256 = digest(data)
        self.main = Source(os.fspath(path), self._load(os.fspath(path), data), None)
        if set(_LANGUAGE.findall(self.main.scan)) == {"spectre"}:
            raise InputError(
                f"{display_name(path)}: is in Spectre's language; export it as SPICE or CDL"
            )
        self.root = Definition("", Card(self.main, 0, 0, ""), None)
        self._read(self.main, section, self.root)
        self.root.name = _file_level_name(self.main)

    def log(self) -> Log:
        said = (warning("other", text, "", text in self.missing) for text in self.warnings)
        return Log(tuple(self.files), notes=tuple(self.notes)) + Log.of(said)

    def _load(self, path: str, data: bytes) -> Text:
        decoded = decode(data, name := display_name(path))
        check_card_sizes(decoded.text, name, self.limits)
        text, log, self.unproved[path] = earlier.review(decoded.text, name)
        self.notes += log.notes
        self.warnings += log.warnings
        self.files[path] = decoded._replace(text=text)
        return self.files[path]

    def _read(self, source: Source, section: str | None, outer: Definition) -> None:
        self._opened.append((os.path.realpath(source.path), section))
        current, at = outer, 0
        skip_until = ".lib" if section else ""
        for keyword, card in self._directives(source):
            text = card.text
            target = _PATH.match(text.lstrip()) if keyword in (".lib", ".inc", ".include") else None
            opens_section = _section_opened(target) if keyword == ".lib" else None
            if skip_until:
                if keyword == skip_until and (keyword != ".lib" or opens_section == section):
                    skip_until, at = "", card.stop
                    source.start = at if keyword == ".lib" else source.start
                continue
            current.ranges.append((source, at, card.start))
            at = card.stop
            if keyword == ".endl" and section:
                source.stop = card.start
                break
            if keyword == ".alter":
                break  # What follows describes further runs, and not the circuit as drawn.
            if keyword == ".control" or opens_section:
                skip_until = ".endl" if opens_section else ".endc"
            elif keyword in (".subckt", ".macro"):
                current = self._open(card, current)
            elif keyword in (".ends", ".eom"):
                if current is outer or current.parent is None:
                    raise _stray_end(card)
                current.footer = card
                self._close(current, current.parent)
                current = current.parent
            elif target:
                self._include(card, target, keyword == ".lib", current)
            else:
                self._setting(keyword, card, current)
        else:
            if skip_until == ".lib":
                raise InputError(f"{source.path}: has no section '{section}'; check its name")
            if not skip_until:
                current.ranges.append((source, at, len(source.text)))
        if current is not outer:
            raise InputError(
                f"{current.header.place}: subcircuit '{current.name}' has no .ends; "
                "is the file truncated?"
            )
        self._opened.pop()

    def _directives(self, source: Source) -> Iterator[tuple[str, Card]]:
        closing: set[int] | None = None
        for match in _DIRECTIVE.finditer(source.scan):
            keyword, text = match[1].lower(), match[0][1:].rstrip()
            card = Card(source, match.start(), match.start() + len(text), text)
            if keyword[0] == "*" and keyword.endswith(".ends"):
                closing = _closing_starred_ends(source) if closing is None else closing
                if card.start not in closing:
                    continue
                keyword, card = ".ends", card._replace(text=text.lstrip("* \t"))
                self.starred_ends.append(card)
                self.notes.append(
                    f"{card.place}: the .subckt has no other end than this '{match[1]}', "
                    "so it is read and written as .ends"
                )
            yield keyword, card

    def _open(self, card: Card, parent: Definition) -> Definition:
        words = card.text.split(None, 2)
        if len(words) < 2 or words[1][0] in "+$;*":
            words = split(card.text)[0]
        if len(words) < 2:
            raise InputError(f"{card.place}: this .subckt has no name; give it one")
        depth, above = 0, parent.parent
        while above:
            depth, above = depth + 1, above.parent
        if depth > _MAX_DEPTH:
            raise InputError(f"{card.place}: .subckt is nested too deeply; is an .ends missing?")
        return Definition(words[1], card, parent)

    def _close(self, definition: Definition, parent: Definition) -> None:
        first = parent.children.setdefault(definition.name.lower(), definition)
        if first is definition or definition.is_stub:
            return
        if first.is_stub:
            parent.children[definition.name.lower()] = definition
        elif _body(first) != _body(definition):
            self.warnings.append(
                f"{definition.header.place}: subcircuit '{definition.name}' is already defined at "
                f"{first.header.place}; the first is used, as in ngspice"
            )

    def _setting(self, keyword: str, card: Card, current: Definition) -> None:
        if keyword == ".func" and (match := _FUNCTION.match(spoken(card.text).lower().strip())):
            self.functions[match[1]] = match[2].replace(",", " ").split(), match[3]
        elif keyword.startswith(".param"):
            parameters, functions = definitions(card.text)
            current.local_parameters |= parameters
            self.functions |= functions
        elif keyword.endswith("global"):
            names = split(card.text.lstrip().lstrip("*"))[0][1:]
            self.globals |= dict.fromkeys(name.lower().partition(":")[0] for name in names)
        elif keyword.startswith(".opt") and "scale" in split(card.text)[1]:
            self.scale = card

    def _include(
        self, card: Card, target: re.Match[str], is_lib: bool, current: Definition
    ) -> None:
        group = next(index for index in (1, 2, 3) if target[index] is not None)
        section = target[4].lower() if is_lib and target[4] else None
        path, included = find_include(target[group], card.source.path), None
        if not os.path.isfile(path):
            self.missing.append(f"{card.place}: cannot find '{target[group]}'; it is left out")
            self.warnings.append(self.missing[-1])
        elif (os.path.realpath(path), section) in self._opened:
            raise InputError(f"{card.place}: '{target[group]}' includes itself; remove this line")
        elif len(self._opened) > _MAX_DEPTH or self._readings > _MAX_INCLUDES:
            raise InputError(
                f"{card.place}: includes are more than {_MAX_DEPTH} deep or {_MAX_INCLUDES:,} "
                "in all; merge some of the files"
            )
        else:
            self._readings += 1
            if path not in self.files:
                self._load(path, read_bytes(path, self.limits))
            included = Source(path, self.files[path], card.source)
            self._read(included, section, current)
        indent = len(card.text) - len(card.text.lstrip())
        span = target.start(group) + indent, target.end(group) + indent
        card.source.includes.append(Include(card, span, path, included))


def _closing_starred_ends(source: Source) -> set[int]:
    """The offset of the `**.ends` in each `.subckt` that no `.ends` closes.

    xschem stars both lines of the top circuit, and users take the stars off the first alone.
    """
    unclosed: list[int | None] = []
    starred = 0
    for match in _BRACKET.finditer(source.scan):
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


def _starred_header(source: Source, stop: int) -> Card | None:
    """The first `**.subckt` line before `stop`, which is how xschem names the file level."""
    for match in _BRACKET.finditer(source.scan, 0, stop):
        if match[3] and match[2]:
            return Card(source, match.start(), match.end() - 1, match[1].lstrip("* \t"))
    return None


def _file_level_name(source: Source) -> str:
    """xschem and Magic give it in a comment."""
    if "*.subckt" in source.scan.lower() and (header := _starred_header(source, len(source.scan))):
        return "".join(header.text.split()[1:2])
    extracted = _EXTRACTED_FROM.search(source.scan, 0, 2000)
    return extracted[1] if extracted else ""


def _stray_end(card: Card) -> InputError:
    header = _starred_header(card.source, card.start)
    remedy = f"take the stars off the one at {header.place}, or " if header else ""
    return InputError(f"{card.place}: this .ends closes no .subckt; {remedy}remove it")


def _section_opened(target: re.Match[str] | None) -> str | None:
    """`.lib name` opens a section, where `.lib file section` reads one."""
    return (
        target[3].lower()
        if target and target[3] and not target[4] and "." not in target[3]
        else None
    )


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


def _body(definition: Definition) -> list[list[str]]:
    return [card.text.lower().split() for card in definition.cards(_ELEMENT)]
