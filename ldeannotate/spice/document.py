"""A top file with all that it loads, as one circuit: its subcircuits and parameters.

The bodies of the subcircuits are read on demand.
"""

import re
from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from ..base.errors import InputError, counted, listing
from ..base.files import StrPath, display_name
from ..base.log import Finding, Log, note, warning
from .cards import Function, split
from .expressions import Scope
from .files import SECTION, STARRED_ENDS, Directive, Load, SpiceFile, subcircuit_name
from .graph import FileGraph, IncludeWalk
from .languages import refuse_other_languages
from .search import FoundFile, Route
from .source import Card, Include, Source
from .syntax import CONTINUED, without_comments

_FUNCTION = re.compile(r"\S+\s+(\w+)\s*\(([^()]*)\)\s*=?\s*(.+)", re.DOTALL)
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
        """Those of its `.param` lines. Of two with one name, the later holds."""
        self.last_repeat: Definition | None = None
        """The last of the later subcircuits with its name, whose bodies ngspice ignores."""

    def cards(self, pattern: re.Pattern[str]) -> Iterator[Card]:
        """Yield the lines of the body that a `card_pattern` finds."""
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
                                f"{source.place(begin)}: this line was generated and has been "
                                "edited; edit the 'ldeannotate was:' lines above it instead, "
                                "or annotate the original netlist"
                            )
                        if at != last_block:
                            yield Card(source, first, last, original)
                        last_block = at
                        continue
                yield Card(source, begin, begin + len(text), source.text[begin : begin + len(text)])

    def find(self, name: str) -> "Definition | None":
        """Return the subcircuit that a lower-case name means here."""
        return self.children.get(name) or (self.parent.find(name) if self.parent else None)

    def descendants(self) -> Iterator["Definition"]:
        for child in self.children.values():
            yield child
            yield from child.descendants()

    def parameters(self) -> dict[str, str]:
        return split(self.header.text)[1] | self.local_parameters

    def simulated_parameters(self) -> dict[str, str]:
        """Return the defaults as ngspice has them: it takes them from the last repeat, in order."""
        own = self.parameters()
        last = self.last_repeat.parameters() if self.last_repeat else own
        return dict(zip(own, last.values(), strict=True)) if len(last) == len(own) else own

    @property
    def is_stub(self) -> bool:
        return next(self.cards(ELEMENTS), None) is None


def card_pattern(start: str) -> re.Pattern[str]:
    """Return a pattern for the lines that begin with `start`, with their continuation lines."""
    return re.compile(rf"\n[ \t]*+((?:{start}){CONTINUED})", re.IGNORECASE)


ELEMENTS = card_pattern("[a-z]")


class Part(NamedTuple):
    """A file to read: one section of it, or else all that lies outside its sections."""

    path: str
    section: str | None = None


class Document:
    """A netlist, a bench or a library, with everything that it loads.

    `before` and `after` are read as if the top file's first and last lines loaded them, and with
    them there need be no top file. `replaced` gives some lines another part to read, or none.
    """

    def __init__(
        self,
        path: StrPath | None,
        graph: FileGraph,
        *,
        before: Sequence[Part] = (),
        after: Sequence[Part] = (),
        replaced: Mapping[Load, Part | None] | None = None,
    ) -> None:
        self.graph, self._replaced = graph, replaced or {}
        self._path, self._before, self._after = path, before, after
        self.globals: dict[str, None] = {"0": None}
        self.functions: dict[str, Function] = {}
        self.scale: Card | None = None
        """The first `.option` line that sets the scale, which is the one that ngspice obeys."""
        self.files: dict[SpiceFile, None] = {}
        self.settings: list[Card] = []
        """The `.param`, `.func`, `.option` and `.global` lines of the file level."""
        self.definitions: list[Definition] = []
        """The subcircuits of the file level, with those that repeat an earlier name."""
        self.starred_ends: list[Card] = []
        """Each `**.ends` that closes a subcircuit, with the text that it should have."""
        self._findings: list[Finding] = []
        self._readings = 0
        top = SpiceFile("", b"", graph.limits) if path is None else graph.file(path)
        self.main = Source(top)
        self.root = Definition("", Card(self.main, 0, 0, ""), None)
        self.parts: list[Source] = []
        """The readings of `before`, the top file and `after`."""
        for part in (*before, None, *after):
            source = Source(graph.file(part.path), self.main, part.section) if part else self.main
            self.parts.append(source)
            if part or path is not None:
                self._read(source, self.root, IncludeWalk(graph))
        self.root.name = _file_level_name(top)

    def changed(
        self, before: Sequence[Part] = (), replaced: Mapping[Load, Part | None] | None = None
    ) -> "Document":
        """Return the document with further parts before it, and with further lines replaced."""
        if not (before or replaced):
            return self
        return Document(
            self._path,
            self.graph,
            before=[*self._before, *before],
            after=self._after,
            replaced={**self._replaced, **(replaced or {})},
        )

    @property
    def sha256(self) -> str:
        return self.main.file.sha256

    def readings(self) -> Iterator[Source]:
        return (each for part in self.parts for each in part.readings())

    def includes(self) -> Iterator[Include]:
        """Yield the load lines of every reading."""
        return (include for source in self.readings() for include in source.includes)

    def scope(self, defaults: Mapping[str, float] | None = None) -> Scope:
        """Return the parameters of the file level, with `defaults` for those that it lacks."""
        return Scope({**(defaults or {}), **self.root.parameters()}, None, self.functions)

    @property
    def missing(self) -> list[str]:
        """A message for each file that cannot be found."""
        return [each.message for each in self._findings if each.code == "include-missing"]

    def log(self) -> Log:
        log = Log(tuple(file.path for file in self.files))
        log = sum((file.log for file in self.files), log) + Log.of(self._findings)
        taken = [e for e in self.includes() if e.found and e.found.route is Route.STAND_IN]
        if paths := dict.fromkeys(each.found.path for each in taken if each.found):
            text = f"for {counted(len(paths), 'file')} that this machine lacks, took "
            log += note("include-stand-in", text + listing(paths, 3), taken[0].load.place)
        return log

    def _read(self, source: Source, outer: Definition, walk: IncludeWalk) -> None:
        file = source.file
        if file not in self.files:
            refuse_other_languages(file.scan, display_name(file.path), bool(file.directives))
            self.files[file] = None
        walk.open(file)
        directives = self._own_directives(source)
        current, at, skip_until = outer, source.start, ""
        for directive in directives:
            keyword, start, stop = directive
            if skip_until:
                if start in file.loads:
                    self._include(file.loads[start], source, None, walk)
                elif keyword == skip_until:
                    skip_until, at = "", stop
                continue
            current.ranges.append((source, at, start))
            at = stop
            if keyword in _BLOCK_ENDS:
                skip_until = _BLOCK_ENDS[keyword]
            elif start in file.loads:
                self._include(file.loads[start], source, current, walk)
            else:
                current = self._directive(directive, source, current, outer)
        if not skip_until:
            current.ranges.append((source, at, source.stop))
        if current is not outer:
            raise InputError(
                f"{current.header.place}: subcircuit '{current.name}' has no .ends; "
                "is the file truncated?"
            )

    @staticmethod
    def _own_directives(source: Source) -> Sequence[Directive]:
        """Return the directives of a reading, and narrow its span to its section."""
        file, directives = source.file, source.file.directives
        if not source.section:
            return directives
        opening = next((at for at, name in file.sections.items() if name == source.section), None)
        if opening is None:
            known = listing(file.sections.values(), 30) or "none"
            place = f", which {source.load.place} asks for" if source.load else ""
            raise InputError(
                f"{file.path}: has no section '{source.section}'{place}; it has {known}"
            )
        first = bisect_right(directives, opening, key=lambda each: each.start)
        ends = (at for at in range(first, len(directives)) if directives[at].keyword == ".endl")
        last = next(ends, len(directives))
        source.start = directives[first - 1].stop
        source.stop = directives[last].start if last < len(directives) else source.stop
        return directives[first:last]

    def _directive(
        self, directive: Directive, source: Source, current: Definition, outer: Definition
    ) -> Definition:
        """Obey one directive, and return the subcircuit that the next line stands in."""
        keyword, start, stop = directive
        card = Card(source, start, stop, source.scan[start + 1 : stop + 1])
        if keyword == ".subckt":
            return _opened(card, current)
        if keyword == STARRED_ENDS:
            text = (
                f"the .subckt has no other end than this '{card.text.strip().split()[0]}', "
                "so it is read and written as .ends"
            )
            self._findings.append(note("starred-ends", text, card.place))
            self.starred_ends.append(card := card._replace(text=card.text.lstrip("* \t")))
        if keyword in (".ends", STARRED_ENDS):
            if current is outer or current.parent is None:
                raise _stray_end(card)
            current.footer = card
            self._close(current, current.parent)
            return current.parent
        if keyword == ".param":
            parameters, functions = source.file.parameters_of(start, stop)
            current.local_parameters |= parameters
            self.functions |= functions
        elif keyword == ".func" and (
            match := _FUNCTION.match(without_comments(card.text).lower().strip())
        ):
            self.functions[match[1]] = match[2].replace(",", " ").split(), match[3]
        elif keyword == ".global":
            names = split(card.text.lstrip().lstrip("*"))[0][1:]
            self.globals |= dict.fromkeys(name.lower().partition(":")[0] for name in names)
        elif keyword == ".option" and not self.scale and "scale" in split(card.text)[1]:
            self.scale = card
        if current is self.root and keyword in (".param", ".func", ".global", ".option"):
            self.settings.append(card)
        return current

    def _close(self, definition: Definition, parent: Definition) -> None:
        if parent is self.root:
            self.definitions.append(definition)
        first = parent.children.setdefault(definition.name.lower(), definition)
        if first is definition or definition.is_stub:
            return
        if first.is_stub:
            parent.children[definition.name.lower()] = definition
            return
        first.last_repeat = definition
        text = f"subcircuit '{definition.name}' is already defined at {first.header.place}"
        if first.parameters() != definition.parameters():
            text += (
                ", with other parameters. ngspice joins the first body to the last defaults; "
                "remove one of the two"
            )
        elif _body(first) != _body(definition):
            text += "; the first is used, as in ngspice"
        else:
            return
        self._findings.append(warning("subcircuit-redefined", text, definition.header.place))

    def _include(
        self, load: Load, source: Source, current: Definition | None, walk: IncludeWalk
    ) -> None:
        """Note a load line, and read its file into `current` if it is part of the circuit."""
        library = next(e for e in source.lineage() if e.section or not e.load)
        found, inner = walk.find(load, library.file.folder), None
        part = self._replaced.get(load, found and Part(found.path, load.section))
        if current and load not in self._replaced:
            self._findings += about_search(load, found)
        if current and part:
            inner = Source(self.graph.file(part.path), source, part.section)
            inner.load = load
            self._check_depth(load, inner)
            self._read(inner, current, IncludeWalk(self.graph) if load in self._replaced else walk)
        source.includes.append(Include(load, found, inner, current not in (None, self.root)))

    def _check_depth(self, load: Load, inner: Source) -> None:
        _, *around = inner.lineage()
        self._readings += 1
        if any(e.file is inner.file and e.section == inner.section for e in around):
            raise InputError(f"{load.place}: '{load.name}' includes itself; remove this line")
        if len(around) > _MAX_DEPTH or self._readings > _MAX_INCLUDES:
            raise InputError(
                f"{load.place}: includes are more than {_MAX_DEPTH} deep or {_MAX_INCLUDES:,} "
                "in all; merge some of the files"
            )


_BLOCK_ENDS = {".control": ".endc", SECTION: ".endl", ".alter": "the end of the file"}
"""These blocks are no part of the circuit. What follows `.alter` describes further runs."""


def about_search(load: Load, found: FoundFile | None) -> Iterator[Finding]:
    """Yield the warning for a file that is missing, or that is one of two with its name."""
    if not found:
        text = (
            f"cannot find '{load.name}', so it is left out; if it is a file of your PDK, "
            "give --pdk with the folder in which that is installed"
        )
        yield warning("include-missing", text, load.place, may_cause_failure=True)
    elif found.rival:
        why = {
            Route.WORKING_FOLDER: "ngspice looks first in the folder in which it runs",
            Route.SOURCEPATH: "ngspice finds that on its sourcepath",
            Route.STAND_IN: "that is the PDK's nearest file; write the path of the one you mean",
        }.get(found.route, "the simulator finds that first")
        text = f"'{load.name}' could mean {found.path} or {found.rival}. Took the first, as {why}"
        yield warning("include-ambiguous", text, load.place, may_cause_failure=True)


def _opened(card: Card, parent: Definition) -> Definition:
    if not (name := subcircuit_name(card.text)):
        raise InputError(f"{card.place}: this .subckt has no name; give it one")
    depth, above = 0, parent.parent
    while above:
        depth, above = depth + 1, above.parent
    if depth > _MAX_DEPTH:
        raise InputError(f"{card.place}: .subckt is nested too deeply; is an .ends missing?")
    return Definition(name, card, parent)


def _file_level_name(file: SpiceFile) -> str:
    """Return the name that xschem or Magic gives the file level in a comment."""
    if "*.subckt" in file.scan.lower() and (header := file.starred_header(len(file.scan))):
        return "".join(header[1].split()[1:2])
    extracted = _EXTRACTED_FROM.search(file.scan, 0, 2000)
    return extracted[1] if extracted else ""


def _stray_end(card: Card) -> InputError:
    header = card.source.file.starred_header(card.start)
    remedy = f"take the stars off the one at {card.source.place(header[0])}, or " if header else ""
    return InputError(f"{card.place}: this .ends closes no .subckt; {remedy}remove it")


def _body(definition: Definition) -> list[list[str]]:
    return [card.text.lower().split() for card in definition.cards(ELEMENTS)]
