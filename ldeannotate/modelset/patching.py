"""The patched copies that an annotated netlist is bound to, and the lines that must load them."""

import os
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from ..base.errors import listing
from ..base.files import StrPath, display_name
from ..base.log import Finding, Log, note, warning
from ..simulate.library import ModelLibrary
from ..simulate.patch import PatchedCopy, patched_copy
from ..spice.document import Document
from ..spice.edits import folder_of, needs_inlining, path_from
from ..spice.marks import MARKER
from ..spice.source import Include, Source
from .choice import is_namesake
from .models import ModelSet

DEFAULT_FOLDER = "patched_models"


class LibraryLine(NamedTuple):
    """A line that loads a library which is copied, or a part of one."""

    include: Include
    copy: PatchedCopy
    target: str
    """The file of the copy that it should load."""
    is_written: bool
    """Whether it stands in the text that we write. An included file is never changed."""

    @property
    def real_path(self) -> str | None:
        return os.path.realpath(self.include.found.path) if self.include.found else None


def plan_copies(models: ModelSet, output: StrPath | None) -> dict[ModelLibrary, PatchedCopy]:
    """Plan a copy of each file that has wrappers. They share a folder, unless their names clash."""
    options, graph = models.options, models.project.graph
    folder = options.patched_dir or os.path.join(folder_of(output), DEFAULT_FOLDER)
    copies: dict[ModelLibrary, PatchedCopy] = {}
    for library in models.libraries:
        if library.is_own or any(library.path == each.path for each in copies):
            continue
        taken = {place for copy in copies.values() for place in copy.places.values()}
        copy = patched_copy(library.path, folder, options.simulator, graph)
        if copy and not taken.isdisjoint(copy.places.values()):
            apart = os.path.join(folder, f"library{len(copies) + 1}")
            copy = patched_copy(library.path, apart, options.simulator, graph)
        if copy:
            copies[library] = copy
    return copies


def library_lines(source: Source, copies: Collection[PatchedCopy]) -> Iterator[LibraryLine]:
    """Yield the outermost lines under a reading that load one of these libraries or its copy.

    A file's name alone counts only where no line of that file leads to the library or its copy.
    """
    is_written = not source.load or needs_inlining(source)
    targets = [(copy, _targets(source.includes, copy)) for copy in copies]
    for index, include in enumerate(source.includes):
        if found := next(((copy, own[index]) for copy, own in targets if index in own), None):
            yield LibraryLine(include, *found, is_written)
        elif include.source:
            yield from library_lines(include.source, copies)


def _targets(includes: Sequence[Include], copy: PatchedCopy) -> dict[int, str]:
    """Return the file of the copy for each of these lines that loads its library, by index."""
    places = {**{path: path for path in copy.own}, **copy.places}
    paths = (each.found and os.path.realpath(each.found.path) for each in includes)
    exact = {index: places[path] for index, path in enumerate(paths) if path and path in places}
    named = (index for index, each in enumerate(includes) if is_namesake(each, copy.top))
    return exact or dict.fromkeys(named, copy.top)


def about_copies(
    copies: Mapping[ModelLibrary, PatchedCopy],
    lines: Sequence[LibraryLine],
    models: ModelSet,
    output: StrPath | None,
) -> Log:
    """Say where the copies are, and which lines must still be changed to load them."""
    netlist, bench, log = models.project.netlist, models.project.bench, Log()
    in_netlist = {line.include.load for line in lines}
    of_bench = library_lines(bench.main, copies.values()) if bench else ()
    bench_lines = [line for line in of_bench if line.include.load not in in_netlist]
    for library, copy in copies.items():
        own, others = ([e for e in each if e.copy is copy] for each in (lines, bench_lines))
        log += copy.log + Log.of(_how_to_load(copy, library, own, others, output))
        log += Log.of(_about_lines(own, library, netlist))
    return log


def _how_to_load(
    copy: PatchedCopy,
    library: ModelLibrary,
    lines: Sequence[LibraryLine],
    bench_lines: Sequence[LibraryLine],
    output: StrPath | None,
) -> Iterator[Finding]:
    state = "new" if copy.outdated else "current"
    text = f"the patched models in {os.path.dirname(copy.top) or '.'} are {state}"
    is_loaded = any(line.is_written for line in lines)
    load = _load_line(copy.top, library.section, folder_of(output) if is_loaded else "")
    unpatched = [line for line in bench_lines if not _loads_copy(line)]
    if unpatched:
        changes = (
            f"{each.include.load.place} with: {_load_line(each.target, each.include.load.section)}"
            for each in unpatched
        )
        text += f"; to simulate the output, replace {', and '.join(changes)}"
    elif is_loaded or bench_lines:
        text += f", and {'the output' if is_loaded else 'your bench'} loads them"
    else:
        text += f"; where your bench loads {library.path}, replace that line with: {load}"
    yield note("patched-copy", text)
    if load.startswith('.lib "'):
        text = f"ngspice 39 cannot read the space in {load}; give a --patched-dir without one"
        yield warning("space-in-library-path", text)


def _loads_copy(line: LibraryLine) -> bool:
    """Tell whether a line loads the copy as it stands, or will once that is written."""
    load = line.include.load
    written = os.path.realpath(os.path.join(load.file.folder, os.path.expandvars(load.name)))
    return line.real_path in line.copy.own or written == os.path.realpath(line.target)


def _load_line(path: str, section: str | None, folder: str = "") -> str:
    name = path_from(folder, path, is_absolute=True)
    name = f'"{name}"' if " " in name else name
    return f".lib {name} {section}" if section else f".include {name}"


def _about_lines(
    lines: Sequence[LibraryLine], library: ModelLibrary, netlist: Document
) -> Iterator[Finding]:
    for line in lines:
        (load, found, *_), copy = line.include, line.copy
        # An earlier output may load the same copy in another folder.
        is_marked = MARKER + copy.stamp in netlist.root.local_parameters
        if line.real_path in copy.own or (is_marked and line.real_path not in copy.places):
            continue
        if not line.is_written:
            text = "loads the unpatched models; replace that line with: "
            yield warning(
                "unpatched-library", text + _load_line(line.target, load.section), load.place
            )
        elif found and line.real_path not in copy.places:
            text = (
                f"loads {display_name(found.path)}, and the output loads the copy of "
                f"{library.path} instead; check --models"
            )
            yield warning("library-replaced", text, load.place)
    sections = [line.include.load.section for line in lines if line.include.load.section]
    if sections and library.section not in sections:
        text = (
            f"loads section {listing(sections)}, and the coefficients are those of "
            f"{library.section}; check --section and --bench"
        )
        yield warning("other-section", text, lines[0].include.load.place)


def about_bypasses(
    copies: Collection[PatchedCopy],
    netlist: Document,
    lines: Sequence[LibraryLine],
    called: Collection[str],
) -> Iterator[Finding]:
    """Yield what the guard cannot see: the copy is loaded, but another wrapper takes the call."""
    patched = {name for copy in copies for name in copy.wrappers}
    if unpatched := [name for name in called if name not in patched]:
        yield warning(
            "wrapper-not-patched",
            f"the library has no wrapper {listing(unpatched, 4)} that could be patched, so yours "
            "may drop our values in silence; give --models a library file that holds it",
        )
    loaded = {line.include.source for line in lines}
    for name in sorted(patched.intersection(called)):
        bodies = (e for e in netlist.definitions if e.name.lower() == name and not e.is_stub)
        if own := next((e for e in bodies if loaded.isdisjoint(e.header.source.lineage())), None):
            text = (
                f"defines {name} outside the patched copy, and may drop our values in silence; "
                "remove it, or give --models the file that holds it"
            )
            yield warning("wrapper-outside-copy", text, own.header.place)
