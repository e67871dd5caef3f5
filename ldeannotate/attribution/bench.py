"""The user's test bench: its circuits, its scripts, and the private copy that one run gets."""

import os
from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path

from ..base.errors import InputError
from ..base.log import Log, warning
from ..spice.document import Document
from ..spice.edits import edited
from ..spice.files import SpiceFile
from . import settings
from .circuit_copy import own_text
from .commands import BenchFile, command_spans, commands_in, holds_circuit
from .reader import FigureReader
from .source_commands import (
    SourceCommand,
    has_variable,
    possible_names,
    source_commands,
    variable_values,
)
from .workspace import Workspace

_START_UP = ".spiceinit"
_OUR_SETTINGS = "\nset numdgt=12\nset num_threads=1\n"
"""Every digit is printed. The runs share the cores, where more threads would only wait."""


class Bench:
    """A bench is its main file, the start-up file, and every file that `source` may read.

    Each of these that is more than a list of commands is a circuit, with libraries of its own.
    """

    def __init__(self, main: Document) -> None:
        self.name, self._main, self._graph = main.main.path, main.main.file, main.graph
        self.home = os.path.realpath(os.path.dirname(self.name))
        self.circuits: dict[SpiceFile, Document] = {self._main: main}
        self._own = {self._main: BenchFile(own_text(main), False)}
        """The text of each file, with its own includes written out and without its libraries."""
        self._sourced: dict[str, SpiceFile] = {}
        """The file for each name that a `source` command has, or that its variables may give."""
        self._computed: set[str] = set()
        """Those of the names that are put together when the bench runs."""
        self.log = Log()
        start_up = self._graph.search.start_up_file
        self._start_up = self._graph.file(start_up) if start_up else None
        if self._start_up:
            self._own[self._start_up] = BenchFile(self._start_up.text, True)
        self._follow_source_commands()

    @property
    def files(self) -> list[BenchFile]:
        """Return the texts in which the bench may analyse, measure and print."""
        return [own for file, own in self._own.items() if file is not self._start_up]

    @property
    def inputs(self) -> tuple[str, ...]:
        loaded = (file for circuit in self.circuits.values() for file in circuit.files)
        return tuple(dict.fromkeys(file.path for file in (*self._own, *loaded)))

    @property
    def missing(self) -> list[str]:
        """Return a message for each file that a circuit loads but that cannot be found."""
        return [text for circuit in self.circuits.values() for text in circuit.missing]

    @property
    def commands(self) -> str:
        files = self._own.values()
        return "\n".join(each.text[a:b] for each in files for a, b in command_spans(*each))

    @cached_property
    def tolerances(self) -> dict[str, float]:
        """Return VNTOL and ABSTOL by their units."""
        return settings.absolute_tolerances(each.text for each in self._own.values())

    @cached_property
    def has_transient_noise(self) -> bool:
        return settings.has_transient_noise([each.text for each in self._own.values()])

    @property
    def may_not_repeat(self) -> bool:
        """Return whether the bench has a source of chance that our seed does not reach."""
        words = (command.word for each in self._own.values() for command in commands_in(each))
        return self.has_transient_noise or "shell" in words

    def _follow_source_commands(self) -> None:
        """A sourced file may give new values to variables, so this goes on until none is new."""
        known = -1
        while known < (known := len(self._own)):
            values = {"inputdir": ["."]} | variable_values(self.commands)
            for file, command in list(self._source_commands()):
                for name in self._names_of(command, file, values):
                    self._add_sourced(name, command, file)

    def _source_commands(self) -> Iterator[tuple[SpiceFile, SourceCommand]]:
        for top in self._own:
            for file in self.circuits[top].files if top in self.circuits else [top]:
                spans = file.commands if top in self.circuits else [(0, len(file.text))]
                yield from ((file, command) for command in source_commands(file.text, spans))

    def _names_of(
        self, command: SourceCommand, file: SpiceFile, values: Mapping[str, list[str]]
    ) -> list[str]:
        if not has_variable(command.name):
            return [command.name]
        names = possible_names(
            command.name, values, self.home, lambda name: bool(self._find(name, file))
        )
        if names is None:
            raise InputError(
                f"{file.place(command.span[0])}: cannot tell which files 'source {command.name}' "
                "reads, so they would not be annotated; give its variables their values with "
                "'foreach' or 'set', and see that those files exist"
            )
        self._computed.update(names)
        return names

    def _find(self, name: str, file: SpiceFile) -> SpiceFile | None:
        found = self._graph.search.find(name, file.path)
        return self._graph.file(found.path) if found else None

    def _add_sourced(self, name: str, command: SourceCommand, caller: SpiceFile) -> None:
        if not (file := self._find(name, caller)):
            text = f"cannot find '{name}'; if the bench writes that file, it is not annotated"
            self.log += warning("source-missing", text, caller.place(command.span[0]))
            return
        self._sourced[name] = file
        if file not in self._own:
            if holds_circuit(file.text):
                self.circuits[file] = Document(file.path, self._graph)
            text = own_text(self.circuits[file]) if file in self.circuits else file.text
            self._own[file] = BenchFile(text, True)

    def lay_out(
        self,
        root: Path,
        circuits: Mapping[SpiceFile, str],
        reader: FigureReader,
        tightening: float = 0,
    ) -> Path:
        """Write a copy of the bench under `root`, and return its main file.

        `circuits` has the whole text of each circuit. The tolerances are tightened so many times.
        """
        workspace = Workspace(root / "files", self.home)
        places = {file: root / f"sourced{index}.spice" for index, file in enumerate(self._own)}
        places[self._main] = workspace.folder / os.path.basename(self.name)
        texts = {str(workspace.folder / _START_UP): ""}
        for file, (text, is_script) in self._own.items():
            text = circuits.get(file, text)
            if file is self._start_up:
                places[file] = workspace.folder / _START_UP
            else:
                text = reader.instrumented(text, is_script, file is self._main)
            text = self._with_copies_sourced(BenchFile(text, is_script), places)
            texts[str(places[file])] = workspace.confined(text, is_script)
        texts[str(workspace.folder / _START_UP)] += _OUR_SETTINGS
        if tightening:
            texts = settings.tightened(texts, [str(places[e]) for e in circuits], tightening)
        texts = settings.seeded(texts, str(places[self._main]))
        # A name with a variable cannot be rewritten, so the copy must stand under that very name.
        for name in self._computed:
            inside = os.path.relpath(os.path.join(self.home, os.path.expanduser(name)), self.home)
            place = os.path.normpath(workspace.folder / inside)
            texts.setdefault(place, texts[str(places[self._sourced[name]])])
        workspace.fill(map(Path, texts))
        for path, text in texts.items():
            Path(path).parent.mkdir(parents=True, exist_ok=True)
            Path(path).write_text(text, "utf-8", "replace", newline="")
        return places[self._main]

    def _with_copies_sourced(self, file: BenchFile, places: Mapping[SpiceFile, Path]) -> str:
        copies = {
            name: os.path.basename(self.name) if own is self._main else str(places[own])
            for name, own in self._sourced.items()
        }
        commands = source_commands(file.text, command_spans(*file))
        return edited(file.text, ((*e.span, copies[e.name]) for e in commands if e.name in copies))
