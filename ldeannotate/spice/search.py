"""The one search for the file that an `.include` or `.lib` line names.

ngspice looks in the folder in which it runs, then in the folders on `sourcepath`, and then beside
the file that has the line. From version 43 on, it adds the folder of every file that it opens to
`sourcepath`, so a file that was read earlier can decide which file a later line means.
"""

import filecmp
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple

from ..base.errors import InputError
from ..base.files import STANDARD_STREAM, read_text
from .startup import sourcepath, start_up_file_in

_ADDS_FOLDERS = 43
"""The first ngspice that adds folders to `sourcepath`, and reads its input's start-up file."""


class Route(Enum):
    """How a file was found."""

    ABSOLUTE = auto()
    WORKING_FOLDER = auto()
    SOURCEPATH = auto()
    BESIDE_A_FILE = auto()
    STAND_IN = auto()
    """The file is not on this machine, and one of the PDK or of --models takes its place."""


class FoundFile(NamedTuple):
    path: str
    route: Route
    rival: str | None = None
    """Another file, with other content, that the same name could mean."""
    is_beside_top: bool = False
    """Whether the name leads to it from the top file's folder, and not from its includer's."""


class SearchPath:
    """Where one run looks for files.

    `top` is the file that the simulator is started on, in `working_folder`. `ngspice_version` is
    called only where two versions would read different files; if it gives None, the newest counts.
    `aliases` maps the real path of a file that is yet to be written to the file to read for it.
    """

    def __init__(
        self,
        top: str | None = None,
        working_folder: str = "",
        *,
        is_ngspice: bool = True,
        ngspice_version: Callable[[], int | None] = lambda: None,
        stand_in: Callable[[str], FoundFile | None] = lambda name: None,
        aliases: Mapping[str, str] | None = None,
    ) -> None:
        self.top_folder = os.path.dirname(top) if top and top != STANDARD_STREAM else ""
        self.working_folder, self._is_ngspice = working_folder, is_ngspice
        self._ngspice_version, self._stand_in = ngspice_version, stand_in
        self._aliases = aliases or {}

    @cached_property
    def start_up_file(self) -> str | None:
        """The one that ngspice would read. Ours counts too, if it runs in another folder."""
        if not self._is_ngspice:
            return None
        user_folders = os.environ.get("SPICE_USERINIT_DIR"), self.working_folder, ""
        usual = start_up_file_in([*user_folders, os.path.expanduser("~")])
        beside = start_up_file_in([self.top_folder])
        if usual and beside and _differ(usual, beside) and not self._adds_folders:
            return usual
        return beside or usual

    @cached_property
    def _sourcepath(self) -> list[str]:
        if not self._is_ngspice:
            return []
        path, names = self.start_up_file, []
        # ngspice goes on without a start-up file that it cannot read.
        with suppress(InputError):
            names = sourcepath(read_text(path).text) if path else []
        names += filter(None, [os.environ.get("NGSPICE_INPUT_DIR")])
        homes = self.working_folder, os.path.dirname(path or "")
        return list(dict.fromkeys(os.path.join(home, name) for home in homes for name in names))

    @cached_property
    def _adds_folders(self) -> bool:
        return (self._ngspice_version() or _ADDS_FOLDERS) >= _ADDS_FOLDERS

    def find(
        self, name: str, includer: str, home: str | None = None, opened: Iterable[str] = ()
    ) -> FoundFile | None:
        """Return the file that `name` means in the file `includer`, or None if there is none.

        `home` is the folder that ngspice takes for the includer's: for a `.lib` line, that of the
        top file or of the library around the line. `opened` are the folders of earlier files.
        """
        expanded = os.path.expandvars(os.path.expanduser(name))
        for spelling in dict.fromkeys((expanded, expanded.replace("\\", "/"))):
            if os.path.isabs(spelling):
                found = next(self._hits(spelling, [""], Route.ABSOLUTE), None)
            else:
                found = self._find_relative(spelling, includer, home, opened)
            if found:
                own, top = (
                    os.path.join(folder, spelling)
                    for folder in (os.path.dirname(includer), self.top_folder)
                )
                return found._replace(
                    is_beside_top=_is(top, found.path) and not _is(own, found.path)
                )
        return self._stand_in(expanded)

    def _find_relative(
        self, name: str, includer: str, home: str | None, opened: Iterable[str]
    ) -> FoundFile | None:
        folder = "" if includer == STANDARD_STREAM else os.path.dirname(includer)
        # Where ngspice would find nothing, these are the files that the user can have meant.
        meant = list(self._hits(name, [folder, ""]))
        if os.path.islink(includer):
            meant += self._hits(name, [os.path.dirname(os.path.realpath(includer))])
        if not self._is_ngspice:
            return _first_with_rival(meant)
        early = [
            *self._hits(name, [self.working_folder], Route.WORKING_FOLDER),
            *self._hits(name, self._sourcepath, Route.SOURCEPATH),
        ]
        older = early or list(self._hits(name, [folder if home is None else home]))
        newer = [] if early else list(filter(None, [next(self._hits(name, opened), None)]))
        if older and newer and _differ(older[0].path, newer[0].path) and self._adds_folders:
            return _first_with_rival([*newer, *older, *meant])
        return _first_with_rival([*older, *newer, *meant])

    def _hits(
        self, name: str, folders: Iterable[str], route: Route = Route.BESIDE_A_FILE
    ) -> Iterator[FoundFile]:
        for folder in folders:
            path = os.path.join(folder, name)
            if self._aliases and (alias := self._aliases.get(os.path.realpath(path))):
                yield FoundFile(alias, route)
            elif os.path.isfile(path):
                yield FoundFile(path, route)


def _first_with_rival(hits: list[FoundFile]) -> FoundFile | None:
    if not hits:
        return None
    rivals = (each.path for each in hits[1:] if _differ(each.path, hits[0].path))
    return hits[0]._replace(rival=next(rivals, None))


def _is(one: str, other: str) -> bool:
    return one == other or (os.path.exists(one) and os.path.samefile(one, other))


def _differ(one: str, other: str) -> bool:
    try:
        return not (_is(one, other) or filecmp.cmp(one, other, False))
    except OSError:
        return True
