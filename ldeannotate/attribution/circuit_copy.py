"""One circuit of a bench as a single text, which loads slim and patched copies of its libraries."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cached_property
from pathlib import Path

from ..simulate.wrappers import Wrappers
from ..spice.document import Definition, Document, card_pattern
from ..spice.edits import Edit, LoadLine, edited, pieces
from ..spice.files import SpiceFile
from ..spice.slim import SlimCopy
from ..spice.source import Include, Source

_BENCH_LINES = card_pattern(
    r"[a-z]|\.(?:tran|ac|dc|op|noise|tf|sens|pz|sp|four|meas\w*|save|probe|print|plot)\b"
)
_RUN_OPTION = re.compile(r"\s*\.opt.*(?:tol|seed)\s*=", re.IGNORECASE | re.DOTALL)


def own_readings(document: Document, also: Iterable[Source] = ()) -> set[Source]:
    """Return the files of a circuit that are the user's own, and no library.

    Such a file leads to an instance line, an analysis, a command, a tolerance or one of `also`.
    """
    lines = [
        *document.root.cards(_BENCH_LINES),
        *(line for line in document.settings if _RUN_OPTION.match(line.text)),
    ]
    with_commands = (each for each in document.readings() if each.file.commands)
    readings = {*also, *with_commands, *(line.source for line in lines)}
    return {outer for each in readings for outer in each.lineage()}


def own_text(document: Document) -> str:
    """Return a circuit with its own files written out, and without its libraries."""
    own = own_readings(document)

    def load_line(include: Include) -> str | None:
        if include.source:
            return None if include.source in own else ""
        return _unread_line(include, document)

    return _written_out(document, load_line)


def _written_out(document: Document, load_line: LoadLine) -> str:
    main = document.main
    return "".join(map(str, pieces(main, 0, len(main.text), (), load_line)))


def _unread_line(include: Include, document: Document) -> str:
    """Return the text for a load line that is no part of the circuit.

    It brings commands into a `.control` block, or stands in a section that is not used. If its
    file is missing it stays, so that ngspice says so.
    """
    load, found = include.load, include.found
    if not found:
        return load.text
    is_command = any(start <= load.start < stop for start, stop in load.file.commands)
    return document.graph.file(found.path).text if is_command else ""


class CircuitCopy:
    """Each library is written once, into `folder`, and serves every run."""

    def __init__(
        self,
        document: Document,
        netlists: Iterable[Source],
        models: Collection[str],
        commands: str,
        folder: Path,
        cuts: Mapping[Definition, Sequence[Edit]] | None = None,
    ) -> None:
        """`netlists` hold the lines to annotate, and `models` are the deck's model names.

        `cuts` take out of a library's subcircuits what this circuit does not use.
        """
        self._document, self._folder, self._cuts = document, folder, cuts or {}
        self._own = own_readings(document, netlists)
        self._slim = SlimCopy(document, self._wrapper_edits)
        self._slim.keep_circuit(commands)
        self._library_lines: dict[Source, str] = {}
        defined = filter(None, map(document.root.find, models))
        self._has_own_wrappers = any(each.header.source in self._own for each in defined)

    @cached_property
    def _wrappers(self) -> Wrappers:
        return Wrappers(self._document.files, "ngspice")

    def _wrapper_edits(self, subcircuit: Definition) -> list[Edit]:
        return [*self._wrappers.edits(subcircuit), *self._cuts.get(subcircuit, ())]

    def load_line(self, include: Include) -> str | None:
        """Return the line that loads a library's slim copy, or None to write a file in place."""
        if not (source := include.source):
            return _unread_line(include, self._document)
        if source in self._own or not self._slim.can_replace(include):
            return None
        return self._library_line(source)

    def _library_line(self, source: Source) -> str:
        if source not in self._library_lines:
            path = self._folder / f"library{len(self._library_lines)}.spice"
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(self._slim.text_of(source), "utf-8", "replace", newline="")
            self._library_lines[source] = f".include {path}"
        return self._library_lines[source]

    def plain_text(self) -> str:
        return self.finished(_written_out(self._document, self.load_line))

    def finished(self, text: str) -> str:
        """Return the circuit's text with its title first, and with its own wrappers patched.

        A library of the PDK that the circuit lacks is loaded after the title.
        """
        main, parts = self._document.main, self._document.parts
        title = main.text.partition(main.newline)[0] + main.newline
        if title.lstrip().startswith("."):
            title = "* bench\n"
        elif title in text:
            text = text.replace(title, "", 1)
        added = [self._library_line(part) + "\n" for part in parts[: parts.index(main)]]
        text = "".join([title, *added, text])
        if not self._has_own_wrappers:
            return text
        file = SpiceFile(main.path, text.encode(), self._document.graph.limits)
        return edited(file.text, Wrappers([file], "ngspice").changes(file))
