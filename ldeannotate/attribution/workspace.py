"""A private folder for one run of a bench, so that what it writes lands on no file of the user's.

The run's folder lies at the bench's own path under a private root, so that `..` works as usual. The
files and folders that the bench's commands name are copied there, and an absolute path in a command
is moved under that root. No link leads out of it, as a write would go through the link.
"""

import os
import re
import shutil
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

from ..simulate.confinement import is_compiled
from .commands import BenchFile, Command, with_commands_rewritten

_NAMES_NO_FILE = re.compile(r"let|if|while|dowhile|alter\w*|plot|save|\.control")
_ONLY_REDIRECTS = ("print", "meas")
_WORD = re.compile(r"""(?<=["'])[/~.][^"'\n]*(?=["'])|(?<!\))[^\s"'=<>|;,()`&]+""")
_BREAKS_A_WORD = re.compile(r"""[\s'"(),;&]""")
_BRACED_VARIABLE = re.compile(r"\{\$(\w+)\}")
_WRITES = re.compile(r"(?:^\s*(?:write|wrdata|wrs2p|wrnodev|hardcopy)\s|>&?)[\s\"']*$", re.I)
_DATA_FILE = re.compile(r"""\b\w*(?:file|simulation)\s*=\s*["']?([^\s"')]+)""", re.IGNORECASE)
_READS_UNSEEN = re.compile(r"\s*(?:shell\b|(?:source|load|fopen)\b.*\$)", re.IGNORECASE)
_SYSTEM = ("/dev/", "/proc/", "/usr/", "/bin/")
_NEIGHBOURS, _NEIGHBOUR_BYTES = 200, 1 << 20
"""How many files beside the bench are copied for a script to read, and how large."""


class Workspace:
    def __init__(self, root: Path, home: str) -> None:
        """`home` is the real folder in which the user runs the bench."""
        self._root, self._home = root, home
        self.folder = self._private(home)
        self.folder.mkdir(parents=True)
        self._read: dict[Path, str] = {}
        self._written: set[Path] = set()
        self._links: dict[Path, int] = {}

    def _private(self, path: str) -> Path:
        return self._root / os.path.normpath(path).lstrip("/")

    def confined(self, text: str, is_script: bool) -> str:
        """Return the text with its paths moved into this workspace. Call `fill` afterwards."""
        for name in _DATA_FILE.findall(text):
            if not os.path.isabs(name):
                self._note(name, is_written=False)
        return with_commands_rewritten(
            BenchFile(text, is_script), lambda commands: list(map(self._command, commands))
        )

    def _command(self, command: Command) -> str:
        text = command.text
        if command.word == "cd" and not command.arguments:
            text = "cd ~"
        if _NAMES_NO_FILE.fullmatch(command.word):
            return text
        if _READS_UNSEEN.match(text):
            for name in islice(_small_files(self._home), _NEIGHBOURS):
                self._note(name, is_written=False)

        def moved(word: re.Match[str]) -> str:
            is_written = bool(_WRITES.search(text, 0, word.start()))
            if command.word in _ONLY_REDIRECTS and not is_written:
                return word[0]
            return self._moved(word[0], is_written)

        return _WORD.sub(moved, text)

    def _moved(self, word: str, is_written: bool) -> str:
        """Return what stands for a word of a command that may name a file."""
        name = _BRACED_VARIABLE.sub(lambda m: os.environ.get(m[1], m[0]), word)
        name = os.path.expandvars(os.path.expanduser(name))
        # In the real tree `..` stops at the root, so it must not climb out of the private one.
        climbs_out = os.path.normpath(os.path.join(self._home[1:], name)).startswith("../")
        is_absolute = os.path.isabs(name)
        if is_absolute and not (self._is_users(name) or (is_written and self._is_plain(name))):
            return word
        place = self._note(name, is_written)
        if not (is_absolute or climbs_out):
            return word
        return str(self._spellable(place)) + ("/" if name.endswith("/") else "")

    def _spellable(self, place: Path) -> Path:
        """Return a path to a private place that has no space or quote, by way of a link."""
        for step in (place, *place.parents):
            if _BREAKS_A_WORD.search(step.name) and "$" not in str(step):
                number = self._links.setdefault(step, len(self._links))
                link = self._root.with_name(f"{self._root.name}-link{number}")
                if not link.is_symlink():
                    link.symlink_to(step)
                return link / place.relative_to(step)
        return place

    def _is_plain(self, path: str) -> bool:
        """Return whether a path that is written to is neither a device nor one of our files."""
        path = os.path.normpath(path)
        is_device = path.startswith(("/dev/", "/proc/")) and not path.startswith("/dev/shm/")
        return not (is_device or path.startswith(f"{self._root.parent}/"))

    def _is_users(self, path: str) -> bool:
        """Return False for a program, a device, a file of ours, or a divisor such as `/2`."""
        is_program = os.path.isfile(path) and os.access(path, os.X_OK) and is_compiled(path)
        is_ours = path.startswith(f"{self._root.parent}/")
        top = "/".join(path.split("/")[:2])
        return (
            top != "/"
            and os.path.exists(top)
            and not (is_program or is_ours or path.startswith(_SYSTEM))
        )

    def _note(self, name: str, is_written: bool) -> Path:
        place = self._private(os.path.join(self._home, name))
        if is_written:
            self._written.add(place)
        # Users also run a bench from the folder in which they run us.
        found = (os.path.join(folder, name) for folder in (self._home, os.getcwd()))
        self._read[place] = min(
            found, key=lambda path: (not os.path.exists(path), not _has_folder(path))
        )
        return place

    def fill(self, staged: Iterable[Path]) -> None:
        """Copy in the files that the commands name, except the `staged` ones.

        What the bench writes is not copied, or a failed run could read an earlier result.
        """
        kept_out = {*self._written, *staged}
        for place, path in self._read.items():
            # Any word may name a file. If one is needed and missing, ngspice says so.
            with suppress(OSError, ValueError):
                if _has_folder(path):
                    place.parent.mkdir(parents=True, exist_ok=True)
                if os.path.isdir(path):
                    place.mkdir(exist_ok=True)
                elif os.path.isfile(path) and place not in kept_out:
                    shutil.copy(path, place)


def _has_folder(path: str) -> bool:
    return os.path.isdir(os.path.dirname(path))


def _small_files(folder: str) -> Iterator[str]:
    for entry in sorted(os.scandir(folder), key=lambda each: each.name):
        if entry.is_file() and entry.stat().st_size <= _NEIGHBOUR_BYTES:
            yield entry.name
