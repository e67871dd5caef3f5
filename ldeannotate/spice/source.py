"""One reading of a SPICE file, the lines in it, and the readings that its load lines start."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from .files import Load, SpiceFile
from .search import FoundFile

_MODEL = re.compile(r"\n[ \t]*\.model\s", re.IGNORECASE)


class Source:
    """One reading of a file: all of it, or one `.lib` section."""

    def __init__(
        self, file: SpiceFile, parent: "Source | None" = None, section: str | None = None
    ) -> None:
        self.file, self.parent, self.section = file, parent, section
        self.path, self.text, self.scan = file.path, file.text, file.scan
        self.newline, self.blocks, self.format = file.newline, file.blocks, file.format
        self.start, self.stop = 0, len(self.text)
        self.includes: list[Include] = []
        self.load: Load | None = None
        """The line that started this reading, if there is one."""

    def place(self, offset: int) -> str:
        return self.file.place(offset)

    @property
    def has_models(self) -> bool:
        """Whether a `.model` card stands in this reading, or in one inside it."""
        return any(_MODEL.search(e.scan, e.start, e.stop + 1) for e in self.readings())

    @property
    def has_commands(self) -> bool:
        """Whether a `.control` block stands in this reading, or in one inside it."""
        blocks = ((e, start) for e in self.readings() for start, _ in e.file.commands)
        return any(each.start <= start < each.stop for each, start in blocks)

    def lineage(self) -> Iterator["Source"]:
        """Yield this reading, and then each one around it."""
        source: Source | None = self
        while source:
            yield source
            source = source.parent

    def readings(self) -> Iterator["Source"]:
        """Yield this reading and all those inside it, in the order in which they start."""
        yield self
        for include in self.includes:
            if include.source:
                yield from include.source.readings()


class Card(NamedTuple):
    """One SPICE statement: a line with its continuation lines."""

    source: Source
    start: int
    stop: int
    text: str
    """The user's own text, which an earlier annotation may have moved into comments."""

    @property
    def place(self) -> str:
        return self.source.place(self.start)


class Include(NamedTuple):
    """A load line in one reading of its file."""

    load: Load
    found: FoundFile | None
    """None if the file is missing."""
    source: Source | None
    """None if the file is not read as part of the circuit, as in a `.control` block."""
    is_nested: bool = False
    """Whether the line stands inside a subcircuit."""
