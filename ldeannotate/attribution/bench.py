"""The user's test bench: its files, the model libraries that it loads, and a copy to run."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from ..base.errors import InputError
from ..base.files import read_text
from ..base.limits import Limits
from ..deck.schema import Deck
from ..simulate.wrappers import Wrappers
from ..spice.edits import edited
from ..spice.files import SpiceFile
from .load_lines import Load, loads, spelled
from .settings import seeded, tightened
from .workspace import Workspace, command_spans, holds_circuit

_SOURCE = re.compile(r"^[ \t]*source[ \t]+(\"[^\"\n]+\"|\S+)", re.IGNORECASE | re.MULTILINE)
_SOURCEPATH = re.compile(r"^[ \t]*set(?:cs)?[ \t]+sourcepath[ \t]*=(.*)", re.I | re.MULTILINE)
_DEFINITION = re.compile(r"\n[ \t]*\.(?:subckt|model)[ \t]+([^\s.]+)", re.IGNORECASE)
_SETTINGS = ".spiceinit"
_ALL_DIGITS = "\nset numdgt=12\n"
_DEEPEST = 50


class _File(NamedTuple):
    text: str
    is_script: bool
    """Whether it is read by `source`, or at start-up."""
    loads: list[Load]
    defines_models: bool
    stands_alone: bool
    """Whether its includes are the same files wherever it is run from."""


class Bench:
    """Paths are real ones. A library is an included file that leads to a model of the deck, and
    neither to the netlist nor to commands. Any other file is the bench's own.
    """

    def __init__(
        self,
        path: str,
        netlist: str,
        deck: Deck,
        limits: Limits,
        stand_ins: Sequence[str] = (),
    ) -> None:
        """Each of `stand_ins` is loaded in the place of any file of its name."""
        self.name, self._limits, self._stand_ins = path, limits, stand_ins
        self._models = deck.device_of_model().keys()
        self.path, self.netlist = os.path.realpath(path), os.path.realpath(netlist)
        self.home = os.path.realpath(os.path.dirname(path))
        self._files: dict[str, _File] = {}
        self._settings = _find_settings(self.home)
        self._search = [self.home]
        if self._settings:
            for match in _SOURCEPATH.finditer(read_text(self._settings, limits).text):
                names = (each.strip("\"'") for each in re.findall(r"[^\s()]+", match[1]))
                self._search += (os.path.join(self.home, _expanded(name)) for name in names)
            self._read(self._settings, True)
        self._read(path, False)
        self.libraries: list[Load] = []
        """The lines that load one."""
        self._own: list[str] = []
        for top in filter(None, (self.path, self._settings)):
            self._sort(top)

    @property
    def inputs(self) -> tuple[str, ...]:
        return tuple(self._files)

    @property
    def uses_netlist(self) -> bool:
        return self.netlist in self._own

    @property
    def own_models(self) -> list[str]:
        """Its own files that define a model of the deck."""
        return [path for path in self._own if self._files[path].defines_models]

    @property
    def commands(self) -> str:
        files = (self._files[path] for path in self._own)
        return "\n".join(f.text[a:b] for f in files for a, b in command_spans(f.text, f.is_script))

    def _read(self, path: str, is_script: bool, depth: int = 0) -> None:
        if (real := os.path.realpath(path)) in self._files:
            return
        if depth > _DEEPEST:
            raise InputError(f"{path}: includes are more than {_DEEPEST} deep; merge some files")
        text = read_text(path, self._limits).text
        lines, sourced = self._loads(text, path), self._sourced(text, path, is_script)
        defined = {name.lower() for name in _DEFINITION.findall("\n" + text)}
        beside = [os.path.realpath(line.path) for line in loads(text, real)]
        alone = all(
            a == b.path or not os.path.isfile(b.path) for a, b in zip(beside, lines, strict=True)
        )
        self._files[real] = _File(
            text, is_script, lines + sourced, bool(defined & self._models), alone
        )
        for line in (*lines, *sourced):
            if os.path.isfile(line.path):
                self._read(line.path, line in sourced, depth + 1)

    def _loads(self, text: str, path: str) -> list[Load]:
        return [self._found(line, path) for line in loads(text, path)]

    def _sourced(self, text: str, path: str, is_script: bool) -> list[Load]:
        spans = command_spans(text, is_script)
        matches = (match for span in spans for match in _SOURCE.finditer(text, *span))
        return [self._found(Load(m[1].strip('"'), None, "", m.span(1)), path) for m in matches]

    def _found(self, line: Load, includer: str) -> Load:
        """As ngspice looks: where it runs, on `sourcepath`, and then beside the including file."""
        beside = os.path.dirname(includer), os.path.dirname(os.path.realpath(includer))
        names = _expanded(line.name), line.name.replace("\\", "/")
        places = [os.path.join(f, name) for name in names for f in (*self._search, *beside, "")]
        line = line._replace(path=next(filter(os.path.isfile, places), places[0]))
        return line._replace(
            path=os.path.realpath(next(filter(line.may_be, self._stand_ins), line.path))
        )

    def _reached(self, path: str) -> Iterator[str]:
        seen, pending = {path}, [path]
        while pending:
            yield (path := pending.pop())
            new = {line.path for line in self._files[path].loads} & self._files.keys() - seen
            seen |= new
            pending += new

    def _is_library(self, path: str) -> bool:
        files = {each: self._files[each] for each in self._reached(path)}
        has_commands = any(command_spans(each.text, each.is_script) for each in files.values())
        is_own = has_commands or self.netlist in files or self._files[path].is_script
        is_own = is_own or not all(each.stands_alone for each in files.values())
        return not is_own and any(each.defines_models for each in files.values())

    def _sort(self, path: str) -> None:
        self._own.append(path)
        for line in self._files[path].loads:
            if line.path in self._files and line.path not in self._own:
                if self._is_library(line.path):
                    self.libraries.append(line)
                else:
                    self._sort(line.path)

    def lay_out(
        self, root: Path, netlist: str | None, patched: Mapping[str, str], tight: float
    ) -> Path:
        """Write a copy of the bench under `root`, and return its file.

        `netlist` is the text that stands in for the netlist's, and `patched` has the file that
        stands in for each library with wrappers. The tolerances are tightened `tight` times.
        """
        workspace = Workspace(root / "files", self.home)
        others = (self._reached(e.path) for e in self.libraries if e.path not in patched)
        copied = list(dict.fromkeys(chain(self._own, *map(sorted, others))))
        places = {path: root / f"included{index}.spice" for index, path in enumerate(copied)}
        places[self.path] = workspace.folder / os.path.basename(self.name)
        places[self._settings] = workspace.folder / _SETTINGS
        targets = {**patched, **places}
        texts = {self._settings: ""}
        for path in copied:
            text, is_script, lines = self._files[path][:3]
            if path == self.netlist and netlist is not None:
                text = netlist
                lines = self._loads(text, path) + self._sourced(text, path, is_script)
            edits = [
                (*line.span, spelled(str(targets.get(line.path, line.path))))
                for line in lines
                if os.path.isfile(line.path)
            ]
            texts[path] = workspace.confined(
                self._with_wrappers_patched(path, edited(text, edits)), is_script
            )
        texts[self._settings] += _ALL_DIGITS
        scripts = (path for path in copied if self._files[path].is_script)
        decks = [path for path in (self.path, *scripts) if holds_circuit(texts[path])]
        final = seeded(tightened(texts, decks, tight) if tight else texts, decks)
        workspace.fill(places.values())
        for path, text in final.items():
            places[path].write_text(text, "utf-8", "replace", newline="")
        return places[self.path]

    def _with_wrappers_patched(self, path: str, text: str) -> str:
        if not self._files[path].defines_models:
            return text
        file = SpiceFile(path, text.encode(), self._limits)
        return edited(file.text, Wrappers([file], "ngspice").changes(file))


def _expanded(name: str) -> str:
    return os.path.expandvars(os.path.expanduser(name))


def _find_settings(home: str) -> str:
    """The start-up file that the bench is run with, or "" if there is none."""
    folders = home, os.getcwd(), os.environ.get("SPICE_USERINIT_DIR"), os.path.expanduser("~")
    places = (os.path.join(f, name) for f in folders if f for name in (_SETTINGS, "spice.rc"))
    return next(map(os.path.realpath, filter(os.path.isfile, places)), "")
