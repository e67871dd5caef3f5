"""Which model libraries a run is for, and which section of each."""

import os
from collections.abc import Iterator, Sequence

from ..base.errors import InputError, listing
from ..deck.pdk import find_files
from ..deck.schema import Deck
from ..options import Options
from ..simulate.cards import ModelFinder
from ..simulate.library import ModelLibrary
from ..simulate.patch import original_of
from ..spice.document import ELEMENTS, Document, Part
from ..spice.files import Load, SpiceFile
from ..spice.source import Include, Source
from ..spice.stand_ins import path_parts
from .project import given_libraries

_TYPICAL = ("tt", "typical", "mos_tt", "typ", "nom")


def choose_libraries(circuit: Document, deck: Deck, options: Options) -> list[ModelLibrary]:
    """Return the libraries that the circuit is to be simulated with, all in one document.

    They are those of --models. Otherwise they are those that the circuit loads, and the PDK's for
    the other devices. A patched copy stands for its original.
    """
    return _LibraryChoice(circuit, deck, options).libraries()


class _LibraryChoice:
    def __init__(self, circuit: Document, deck: Deck, options: Options) -> None:
        self._circuit, self._graph = circuit, circuit.graph
        self._deck, self._options = deck, options
        self._given = given_libraries(options)
        has_pdk = options.pdk and options.simulator == "ngspice" and not self._given
        self._installed = find_files(
            options.pdk or "", deck.pdk.models if deck.pdk and has_pdk else ()
        )

    def libraries(self) -> list[ModelLibrary]:
        document = self._circuit.changed(replaced=dict(self._originals()))
        document = document.changed(replaced=dict(self._namesakes(document)))
        loaded = self._libraries_in(document)
        if self._given:
            return self._with_given(document, loaded)
        replaced = dict(self._other_sections(loaded))
        before = [] if self._options.bench and loaded else self._from_the_pdk(document, loaded)
        if not (before or replaced):
            return loaded
        return self._libraries_in(document.changed(before, replaced))

    def _originals(self) -> Iterator[tuple[Load, Part]]:
        """Yield the original of each patched copy that a line loads."""
        names = [os.path.basename(path) for path in (*self._given, *self._installed)]
        for load, _, source, _ in () if self._options.patched_models else self._circuit.includes():
            if source and (original := original_of(source.file, self._graph, names)):
                yield load, Part(original, load.section)

    def _namesakes(self, document: Document) -> Iterator[tuple[Load, Part]]:
        """Yield a library of --models for each line that loads another file of its name."""
        for path in self._given:
            if self._graph.file(path) not in document.files:
                for include in document.includes():
                    if is_namesake(include, path):
                        yield include.load, Part(path, include.load.section)

    def _with_given(self, document: Document, loaded: list[ModelLibrary]) -> list[ModelLibrary]:
        """Add each library of --models that no line loads, and drop those that it replaces."""
        own = [each for each in loaded if each.path in self._given]
        replaced = dict(self._other_sections(own))
        lacking = [path for path in self._given if all(each.path != path for each in own)]
        before = [Part(path, self._section_of(path)) for path in lacking]
        for part in before:
            devices = self._devices_of(part)
            for other in loaded:
                if other not in own and not devices.isdisjoint(other.models):
                    replaced |= {each.load: None for each in other.readings if each.load}
        if before or replaced:
            loaded = self._libraries_in(document.changed(before, replaced))
        return loaded

    def _other_sections(self, loaded: Sequence[ModelLibrary]) -> Iterator[tuple[Load, Part | None]]:
        """Yield the section of --section for each library's first line, and drop its others."""
        seen = set()
        for library in loaded if self._options.section else ():
            if library.is_own or library.section == self._section_of(library.path):
                continue
            for load in filter(None, (reading.load for reading in library.readings)):
                part = Part(library.path, self._section_of(library.path))
                yield load, None if part in seen else part
                seen.add(part)

    def _from_the_pdk(self, document: Document, loaded: Sequence[ModelLibrary]) -> list[Part]:
        """Return the PDK's libraries for the devices that the circuit has no model of."""
        names = {os.path.basename(each.path) for each in loaded}
        known = {device for each in loaded for device in each.models}
        parts = []
        for path in sorted(self._installed, key=lambda path: not self._is_named(path, document)):
            if os.path.basename(path) not in names:
                part = Part(path, self._section_of(path))
                if known.isdisjoint(devices := self._devices_of(part)):
                    parts.append(part)
                    names.add(os.path.basename(path))
                    known |= devices
        return parts

    def _is_named(self, library: str, document: Document) -> bool:
        """Tell whether some line's path leads through the PDK's folder of this library."""
        folder = os.path.dirname(os.path.relpath(library, self._options.pdk))
        names = ("/".join(["", *path_parts(each.load.name)]) for each in document.includes())
        return any(f"/{folder}/" in name for name in names)

    def _section_of(self, path: str) -> str | None:
        """Return the section of --section, or else the library's typical corner."""
        known, wanted = list(self._graph.file(path).sections.values()), self._options.section
        section = wanted.lower() if wanted else next((s for s in _TYPICAL if s in known), None)
        if section in known or not (known or section):
            return section
        fault = (
            f"has no section '{wanted}'" if wanted else "has no typical corner by a name we know"
        )
        remedy = f"give --section, one of: {listing(known, 30)}" if known else "it has none"
        raise InputError(f"{path}: {fault}; {remedy}")

    def _devices_of(self, part: Part) -> set[str]:
        deck, document = self._deck, Document(None, self._graph, before=[part])
        if not (devices := set(ModelFinder(document, deck).devices())):
            wanted = listing((device.models[0] for device in deck.devices.values()), 4)
            cause = next(iter(document.missing), "check --rules and --section")
            raise InputError(
                f"{part.path}: defines no model of deck {deck.name} ({wanted}); {cause}"
            )
        return devices

    def _libraries_in(self, document: Document) -> list[ModelLibrary]:
        """Sort the deck's models in a document by the library that defines them."""
        found: dict[Part, ModelLibrary] = {}
        for name, model in ModelFinder(document, self._deck).devices().items():
            part, reading, is_own = self._library_around(model.source, document)
            if is_own and not (model.bins or model.fault):
                continue  # It is a layout's own subcircuit with the name of a device.
            if not part.section:  # A file beside a corner's own belongs to that corner.
                part = next((each for each in found if each.path == part.path), part)
            library = found.setdefault(part, ModelLibrary(part, document, self._deck, is_own))
            library.models[name] = model
            if reading not in library.readings:
                library.readings.append(reading)
        order = {source: index for index, source in enumerate(document.readings())}
        return sorted(found.values(), key=lambda each: order[each.readings[0]])

    def _library_around(self, source: Source, document: Document) -> tuple[Part, Source, bool]:
        """Return the library that a reading belongs to, its outermost reading, and `is_own`."""
        chain = list(source.lineage())[::-1]
        tops = {self._graph.file(path): path for path in (*self._installed, *self._given)}
        for reading in chain:
            if reading.file in tops and (self._given or not _in_section(reading.parent)):
                return Part(tops[reading.file], reading.section), reading, False
        for reading in chain[1:]:
            if (path := self._top_above(reading.file, tops)) and (
                self._given or not reading.section
            ):
                corner = os.path.splitext(os.path.basename(reading.path))[0].lower()
                is_corner = corner in self._graph.file(path).sections.values()
                return Part(path, corner if is_corner else reading.section), reading, False
            if reading.section and not self._given:
                break
        for reading in chain[1:]:
            if reading.section or not _holds_circuit(reading, source, document):
                return Part(reading.path, reading.section), reading, False
        return Part(source.path), source, True

    def _top_above(self, file: SpiceFile, tops: dict[SpiceFile, str]) -> str | None:
        """Return the library of --models or of the PDK that one of its sections loads a file in."""

        def is_below(top: SpiceFile) -> bool:
            return file.location.startswith(os.path.join(os.path.dirname(top.location), ""))

        nearest_first = sorted(tops, key=lambda top: not is_below(top))
        return next(
            (tops[t] for t in nearest_first if file in self._graph.tree(t.path).files), None
        )


def is_namesake(include: Include, library: str) -> bool:
    """Tell whether a line names a file of a library's name: its copy, say, or another version."""
    return path_parts(include.load.name)[-1:] == [os.path.basename(library)]


def _in_section(source: Source | None) -> bool:
    return source is not None and any(each.section for each in source.lineage())


def _holds_circuit(reading: Source, models: Source, document: Document) -> bool:
    """Tell whether an included file is part of the user's circuit, and so no library to copy."""
    inside = set(reading.readings())
    has_instances = any(card.source in inside for card in document.root.cards(ELEMENTS))
    has_cells = reading is not models and bool(reading.file.subcircuits)
    return reading.has_commands or has_instances or has_cells
