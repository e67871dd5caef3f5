"""The stage that plans the patched copies for a netlist, and finds what would bypass them."""

import os
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from ..base.errors import listing
from ..base.files import StrPath, display_name
from ..base.log import Log
from ..options import Options
from ..simulate.library import ModelLibrary
from ..simulate.loading import folder_of, loads, redirections, spelled
from ..simulate.patch import PatchedCopy, patched_copy
from ..spice.document import Document
from ..spice.marks import MARKER
from ..spice.source import Include, Source

DEFAULT_FOLDER = "patched_models"


class _Line(NamedTuple):
    """One by which the netlist, or a file that it includes, loads a library that is copied."""

    include: Include
    section: str | None
    copy: PatchedCopy
    place: str
    """The file of the copy that it should load."""

    @property
    def is_ours(self) -> bool:
        """Whether it stands in the netlist itself. Included files are never edited."""
        return self.include.card.source.parent is None


def plan_copies(
    libraries: Sequence[ModelLibrary], options: Options, output: StrPath | None
) -> dict[ModelLibrary, PatchedCopy]:
    """One for each file that has wrappers. They share a folder, unless their files' names clash."""
    folder = options.patched_dir or os.path.join(folder_of(output), DEFAULT_FOLDER)
    copies: dict[ModelLibrary, PatchedCopy] = {}
    for library in libraries:
        if any(library.path == each.path for each in copies):
            continue
        taken = {place for copy in copies.values() for place in copy.places.values()}
        copy = patched_copy(library.path, folder, options.simulator, options.limits)
        if copy and not taken.isdisjoint(copy.places.values()):
            apart = os.path.join(folder, f"library{len(copies) + 1}")
            copy = patched_copy(library.path, apart, options.simulator, options.limits)
        if copy:
            copies[library] = copy
    return copies


def about_copies(
    copies: Mapping[ModelLibrary, PatchedCopy],
    netlist: Document,
    called: Collection[str],
    output: StrPath | None,
) -> Log:
    """Where they are, and what stands between them and the wrappers that the circuit `called`."""
    lines = list(_lines(netlist.main, list(copies.values())))
    log = Log()
    for library, copy in copies.items():
        own = [line for line in lines if line.copy is copy]
        log += Log(tuple(copy.places), warnings=tuple(copy.warnings))
        log += _how_to_load(copy, library, any(each.is_ours for each in own), output)
        log += Log(warnings=tuple(_about_lines(own, library, netlist)))
    return log + Log(warnings=tuple(_bypasses(copies.values(), netlist, lines, called)))


def mended_lines(copies: Sequence[PatchedCopy], netlist: Document) -> tuple[str, ...]:
    """What the netlist's reader said of libraries that it could not find, and that are replaced."""
    lines = _lines(netlist.main, copies)
    places = tuple(f"{line.include.card.place}:" for line in lines if line.is_ours)
    return tuple(text for text in netlist.missing if text.startswith(places))


def _lines(source: Source, copies: Sequence[PatchedCopy]) -> Iterator[_Line]:
    parsed = [
        (include, load)
        for include in source.includes
        for load in loads(include.card.text, source.path)[:1]
    ]
    found = redirections([load for _, load in parsed], copies)
    for include, load in parsed:
        if load in found:
            yield _Line(include, load.section, *found[load])
        elif include.source:
            yield from _lines(include.source, copies)


def _how_to_load(
    copy: PatchedCopy, library: ModelLibrary, is_loaded: bool, output: StrPath | None
) -> Log:
    line = _line_for(copy.top, library.section, folder_of(output) if is_loaded else "")
    note = f"the patched models in {os.path.dirname(copy.top) or '.'} are "
    note += "new" if copy.outdated else "current"
    if is_loaded:
        note += ", and the output loads them"
    else:
        note += f"; in your bench, replace the library's line with: {line}"
    warning = f"ngspice 39 cannot read the space in {line}; give a --patched-dir without one"
    return Log(notes=(note,), warnings=(warning,) * line.startswith('.lib "'))


def _line_for(path: str, section: str | None, folder: str = "") -> str:
    name = spelled(path, folder or "." if " " in spelled(path) else None)
    return f".lib {name} {section}" if section else f".include {name}"


def _about_lines(lines: Sequence[_Line], library: ModelLibrary, netlist: Document) -> Iterator[str]:
    for line in lines:
        include, copy = line.include, line.copy
        real = os.path.realpath(include.path)
        # An earlier output may load the same copy in another folder.
        is_marked = MARKER + copy.stamp in netlist.root.local_parameters
        if real in copy.own or (is_marked and real not in copy.places):
            continue
        if not line.is_ours:
            yield (
                f"{include.card.place} loads the unpatched models; replace that line with: "
                + _line_for(line.place, line.section)
            )
        elif include.source and real not in copy.places:
            yield (
                f"{include.card.place} loads {display_name(include.path)}, and the output loads "
                f"the copy of {library.path} instead; check --models"
            )
    sections = [line.section for line in lines if line.section]
    if sections and library.section not in sections:
        yield (
            f"{lines[0].include.card.place} loads section {listing(sections)}, and the "
            f"coefficients are those of {library.section}; check --section"
        )


def _bypasses(
    copies: Collection[PatchedCopy],
    netlist: Document,
    lines: Sequence[_Line],
    called: Collection[str],
) -> Iterator[str]:
    """The guard cannot see these: the copy is loaded, but another wrapper takes the call."""
    patched = {name for copy in copies for name in copy.wrappers}
    if unpatched := [name for name in called if name not in patched]:
        yield (
            f"the library has no wrapper {listing(unpatched, 4)} that could be patched, so yours "
            "may drop our values in silence; give --models a file that holds it too"
        )
    loaded = [each.include.source for each in lines]
    for name in sorted(patched.intersection(called)):
        own = netlist.root.find(name)
        if own and not own.is_stub and not _lies_under(own.header.source, loaded):
            yield (
                f"{own.header.place} defines {name} outside the patched copy, and may drop our "
                "values in silence; remove it, or give --models the file that holds it"
            )


def _lies_under(source: Source | None, tops: Sequence[Source | None]) -> bool:
    return source is not None and (source in tops or _lies_under(source.parent, tops))
