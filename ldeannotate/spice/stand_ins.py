"""Files that take the place of those that a netlist names but that are not on this machine."""

import os
import re
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

from .search import FoundFile, Route

_PDK_FOLDERS = ("libs.tech", "libs.ref")
_PROJECT_DEPTH = 4


def path_parts(name: str) -> list[str]:
    """Return the folders and the file of a path from any system.

    >>> path_parts(r"C:\\pdk/./models\\a.lib")
    ['C:', 'pdk', 'models', 'a.lib']
    """
    return [part for part in re.split(r"[/\\]", name) if part not in ("", ".")]


class StandIns:
    """The files that stand in for missing ones. A stand-in is a model library of the same name, or
    else the file of a PDK whose path ends alike.

    Of several such files of the PDK, the first that lies under one of the `preferred` folders wins.
    A `bench` from another machine also gets the files of its own project, which lie around it.
    """

    def __init__(
        self,
        libraries: Sequence[str],
        pdk: str | None,
        preferred: Sequence[str],
        bench: str | None = None,
    ) -> None:
        self._libraries, self._pdk, self._preferred = libraries, pdk, preferred
        self._around = Path(bench).resolve().parents[:_PROJECT_DEPTH] if bench else ()

    def __call__(self, name: str) -> FoundFile | None:
        if not (parts := path_parts(name)):
            return None
        for library in self._libraries:
            if os.path.basename(library) == parts[-1]:
                return FoundFile(library, Route.STAND_IN)
        if os.path.isabs(name) and (found := self._in_project(parts)):
            return found
        return self._in_pdk(parts, self._pdk) if self._pdk else None

    def _in_project(self, parts: list[str]) -> FoundFile | None:
        """Return the file near the bench whose path ends in most of these parts, at least two."""
        if ".." in parts or any(part in _PDK_FOLDERS for part in parts):
            return None
        paths = (f.joinpath(*parts[at:]) for at in range(len(parts) - 1) for f in self._around)
        return next((FoundFile(str(e), Route.STAND_IN) for e in paths if os.path.isfile(e)), None)

    def _in_pdk(self, parts: list[str], pdk: str) -> FoundFile | None:
        if ".." in parts:
            parts = path_parts(os.path.normpath("/".join(["", *parts])))
        for at in range(len(parts) - 1):
            if os.path.isfile(path := os.path.join(pdk, *parts[at:])):
                return FoundFile(path, Route.STAND_IN)
        named = self._pdk_files.get(parts[-1], []) if parts else []
        lengths = {path: _common_end(path_parts(path), parts) for path in named}
        best = [path for path in named if lengths[path] == max(lengths.values())]
        best.sort(key=self._rank)
        if not best:
            return None
        # A path that names its place in a PDK means that file, and ours is only its namesake.
        elsewhere = "/".join(parts) if any(part in _PDK_FOLDERS for part in parts) else None
        # Another simulator's file of that name is no rival of a preferred one.
        unpreferred = len(self._preferred)
        rivals = [
            p for p in best[1:] if self._rank(p) < unpreferred or self._rank(best[0]) == unpreferred
        ]
        return FoundFile(best[0], Route.STAND_IN, next(iter(rivals), elsewhere))

    def _rank(self, path: str) -> int:
        """Return the index of the first preferred folder that holds a file, or their number."""
        inside = [path.startswith(os.path.join(folder, "")) for folder in self._preferred]
        return [*inside, True].index(True)

    @cached_property
    def _pdk_files(self) -> dict[str, list[str]]:
        """The paths of the PDK's files by their names. A folder with two links counts once."""
        found: dict[str, list[str]] = {}
        seen = set()
        for folder, inner, names in os.walk(self._pdk or "", followlinks=True):
            if (real := os.path.realpath(folder)) in seen:
                inner.clear()
                continue
            seen.add(real)
            inner.sort()
            for name in names:
                found.setdefault(name, []).append(os.path.join(folder, name))
        return found


def _common_end(one: list[str], other: list[str]) -> int:
    pairs = zip(reversed(one), reversed(other), strict=False)
    return next((at for at, (a, b) in enumerate(pairs) if a != b), min(len(one), len(other)))
