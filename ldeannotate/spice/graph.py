"""The graph of SPICE files. Each file is read once, and each load line leads to one file."""

import os
from contextlib import suppress
from typing import NamedTuple

from ..base.errors import InputError
from ..base.files import STANDARD_STREAM, StrPath, read_bytes
from ..base.limits import DEFAULT_LIMITS, Limits
from .files import Load, SpiceFile, location_of
from .search import FoundFile, SearchPath


class FileTree(NamedTuple):
    """A file, and every file that any of its sections loads."""

    top: SpiceFile
    files: list[SpiceFile]
    targets: dict[Load, SpiceFile]
    missing: list[Load]


class FileGraph:
    """The files of one run. The netlist, the libraries and the bench are read through one graph."""

    def __init__(self, search: SearchPath | None = None, limits: Limits = DEFAULT_LIMITS) -> None:
        self.search, self.limits = search or SearchPath(), limits
        self.found: dict[Load, FoundFile | None] = {}
        """Where each line leads. The first reading that meets a line decides this for all."""
        self._files: dict[str, SpiceFile] = {}
        self._trees: dict[SpiceFile, FileTree] = {}

    def file(self, path: StrPath) -> SpiceFile:
        path = os.fspath(path)
        key = path if path == STANDARD_STREAM else location_of(path)
        if key not in self._files:
            file = SpiceFile(path, read_bytes(path, self.limits), self.limits)
            self._files[key] = self._files.setdefault(file.location, file)
        return self._files[key]

    def tree(self, path: StrPath) -> FileTree:
        """Return all the files of a library. Their order is part of a patched copy's stamp."""
        top = self.file(path)
        if top not in self._trees:
            walk, homes, pending = IncludeWalk(self), {top: top.folder}, [top]
            targets: dict[Load, SpiceFile] = {}
            missing = []
            while pending:
                walk.open(file := pending.pop())
                for load in file.loads.values():
                    if not (found := walk.find(load, homes[file])):
                        missing.append(load)
                    elif (target := targets.setdefault(load, self.file(found.path))) not in homes:
                        homes[target] = target.folder if load.section else homes[file]
                        pending.append(target)
            self._trees[top] = FileTree(top, list(homes), targets, missing)
        return self._trees[top]


class IncludeWalk:
    """The files that one start of ngspice has opened so far, in its order."""

    def __init__(self, graph: FileGraph) -> None:
        self._graph = graph
        self._opened: set[SpiceFile] = set()
        self._folders: dict[str, None] = {}
        self._searches: dict[tuple[str, str, str], FoundFile] = {}

    def open(self, file: SpiceFile) -> None:
        """Follow a file's `.include` lines, as ngspice does before any `.lib` line.

        It follows those of every section and every `.if` branch.
        """
        pending: list[SpiceFile | Load] = [file]
        while pending:
            step = pending.pop()
            if isinstance(step, Load):
                if found := self.find(step, step.file.folder):
                    # A fault in a file is reported by the reading that needs the file.
                    with suppress(InputError):
                        pending.append(self._graph.file(found.path))
            elif step not in self._opened:
                self._opened.add(step)
                self._folders[step.folder] = None
                pending += (each for each in reversed(step.loads.values()) if not each.section)

    def find(self, load: Load, home: str) -> FoundFile | None:
        """Return where a line leads. `home` is the folder of the library or top file around it."""
        graph = self._graph
        if load not in graph.found:
            home = home if load.section else load.file.folder
            key = load.name, load.file.path, home
            found = self._searches.get(key) or graph.search.find(*key, self._folders)
            graph.found[load] = self._searches.setdefault(key, found) if found else None
        return graph.found[load]
