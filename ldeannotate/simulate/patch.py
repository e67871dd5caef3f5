"""A copy of a model library whose wrappers forward our parameters.

ngspice looks for an include in the working folder and on `sourcepath` before it looks beside the
including file, and would find the originals there. So the copy includes its files under names that
only it has, which carry a stamp of the originals.
"""

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from ..base.errors import InputError, counted, listing
from ..base.files import StrPath, check_outputs, digest, write_files
from ..base.log import Finding, Log, warning
from ..spice.document import about_search
from ..spice.edits import edited
from ..spice.files import SpiceFile
from ..spice.graph import FileGraph, FileTree
from ..spice.marks import MARKER
from ..spice.search import SearchPath
from .wrappers import SpanEdit, Wrappers

_MARKED = re.compile(rf"^\.param {MARKER}([0-9a-f]{{8}})=1\r?\n\* for (\w+)\r?\n", re.MULTILINE)
_COPIED = "* ldeannotate copied "
_ORIGIN = re.compile(rf"^{re.escape(_COPIED)}([^\r\n]+)", re.MULTILINE)
_STAMPED = re.compile(r"\.lde[0-9a-f]{8}(?=\.[^.]*$|$)")
_OUTSIDE = "_outside"
_COPY_DEPTH = 4
"""How many folders above a file of a copy its top file is looked for."""


class PatchedCopy(NamedTuple):
    """The copy of one library, as it is to lie in its folder."""

    top: str
    """The file to load. It has the name of the original's top file."""
    stamp: str
    """A code that is the same for the same originals and simulator, wherever they lie."""
    places: Mapping[str, str]
    """This maps each original's real path to the file of the copy to load in its place."""
    wrappers: list[str]
    log: Log
    outdated: Mapping[str, bytes]
    """The files that are yet to be written. There are none if the copy on the disk is current."""
    own: frozenset[str]
    """The real paths of the copy that lies in the folder now, be it current or not."""

    def write(self) -> None:
        write_files(self.outdated, self.places)


def patched_copy(
    modelfile: StrPath, folder: StrPath, simulator: str = "ngspice", graph: FileGraph | None = None
) -> PatchedCopy | None:
    """Plan the copy of `modelfile` and of all that any section of it includes. Nothing is written.

    Return None if the library holds no wrapper, and so takes our parameters as it is.
    """
    graph = graph or FileGraph(SearchPath(is_ngspice=simulator == "ngspice"))
    tree = graph.tree(modelfile)
    wrappers = Wrappers(tree.files, simulator)
    if not wrappers.names():
        return None
    stamp = _stamp([file.text for file in tree.files], simulator)
    places = _places(tree, os.path.basename(modelfile), folder)
    changes = {file: _wrapper_changes(file, wrappers, simulator, stamp) for file in tree.files}
    contents = dict(_contents(tree, places, stamp, changes))
    outdated = {path: data for path, data in contents.items() if not _holds(path, data)}
    check_outputs(outdated, (file.path for file in tree.files))
    top, originals = places[tree.top], {os.path.realpath(f.path): to for f, to in places.items()}
    earlier = _earlier_copy(top, graph) if outdated else contents
    own = {os.path.realpath(path) for path in (*earlier, *contents) if earlier}
    log = Log(tuple(originals)) + Log.of(_warnings(tree, wrappers))
    return PatchedCopy(
        top, stamp, originals, wrappers.names(), log, outdated, frozenset(own - originals.keys())
    )


def original_of(file: SpiceFile, graph: FileGraph, top_names: Iterable[str] = ()) -> str | None:
    """Return the file that this is a patched copy of, if it is one and that still exists.

    Only a copy's top file names its original. `top_names` are the names that it may have.
    """
    if origin := _COPIED in file.text and _ORIGIN.search(file.text):
        return origin[1] if os.path.isfile(origin[1]) else None
    if not any(_STAMPED.search(load.name) for load in file.loads.values()):
        return None
    for folder in Path(file.location).parents[:_COPY_DEPTH]:
        for top in (folder / name for name in top_names):
            if top.is_file() and (original := original_of(graph.file(top), graph)):
                path = Path(original).parent / Path(file.location).relative_to(folder)
                return str(path) if path.is_file() else None
    return None


def patch_library(modelfile: str, folder: str, simulator: str) -> list[str]:
    """Write the copy, and return what to tell the user."""
    graph = FileGraph(SearchPath(is_ngspice=simulator == "ngspice"))
    copy = patched_copy(modelfile, folder, simulator, graph)
    if copy is None:
        raise InputError(
            f"{modelfile}: holds no transistor wrapper, so there is nothing to patch; "
            "M lines reach their model cards directly"
        )
    copy.write()
    choices = (
        each for load, found in graph.found.items() if found for each in about_search(load, found)
    )
    return [
        *(f"warning: {text}" for text in (copy.log + Log.of(choices)).warnings),
        f"Copied {counted(len(copy.places), 'file')} with "
        f"{counted(len(copy.wrappers), 'wrapper')}: {listing(copy.wrappers, 4)}.",
        f"Simulate with {copy.top}, and annotate with --patched-models.",
    ]


def _newline_of(file: SpiceFile) -> str:
    return "\r\n" if "\r\n" in file.text[:10_000] else "\n"


def _wrapper_changes(
    file: SpiceFile, wrappers: Wrappers, simulator: str, stamp: str
) -> list[SpanEdit]:
    """Return a file's edits. Each wrapper gets the marker, as any section may be loaded alone."""
    newline = _newline_of(file)
    marker = f".param {MARKER}{stamp}=1{newline}* for {simulator}{newline}"
    return [
        *((*old.span(), "") for old in _marks(file.text)),
        *{(wrapper.start, wrapper.start, marker) for wrapper in wrappers.by_file[file]},
        *wrappers.changes(file),
    ]


def _contents(
    tree: FileTree,
    places: Mapping[SpiceFile, str],
    stamp: str,
    changes: Mapping[SpiceFile, list[SpanEdit]],
) -> Iterator[tuple[str, bytes]]:
    """Yield the copy's files. Each old name stays, as a bench may load one corner's file alone."""
    stamped = {file: _with_stamp(place, stamp) for file, place in places.items()}
    included = set(tree.targets.values())
    for file in tree.files:
        newline, here = _newline_of(file), os.path.dirname(places[file])
        # ngspice looks for a `.lib` file beside the library around the line, or beside the bench.
        is_home = file.sections or (tree.top.sections and file.folder == tree.top.folder)
        renames = []
        for load in filter(tree.targets.__contains__, file.loads.values()):
            target = stamped[tree.targets[load]]
            is_absolute = load.section and not is_home
            name = os.path.abspath(target) if is_absolute else os.path.relpath(target, here or ".")
            renames.append((*load.name_span, name))
        text = edited(file.text, [*changes[file], *renames])
        if file is tree.top and not _ORIGIN.search(text):
            text += f"{newline}{_COPIED}{file.location}{newline}"
        if file in included:
            yield stamped[file], file.data.encode(text)
        if file is not tree.top and not file.sections:
            text = f'.include "{os.path.basename(stamped[file])}"{newline}'
        yield places[file], file.data.encode(text)


def _warnings(tree: FileTree, wrappers: Wrappers) -> Iterator[Finding]:
    if tree.missing:
        names = listing(dict.fromkeys(load.name for load in tree.missing), 5)
        text = f"cannot find {names}; the copy lacks them too"
        yield warning("library-incomplete", text, tree.missing[0].place)
    yield from about_blocked_wrappers(wrappers)


def about_blocked_wrappers(wrappers: Wrappers) -> Iterator[Finding]:
    if blocked := wrappers.names_giving_sc():
        yield warning(
            "wrapper-gives-sc",
            f"{listing(blocked, 4)} give the model SC, so the copy cannot forward sca, scb and "
            "scc; remove sc from their instance lines",
        )


def _marks(text: str) -> list[re.Match[str]]:
    return list(_MARKED.finditer(text)) if MARKER in text else []


def _stamp(texts: list[str], simulator: str) -> str:
    """Return the copy's stamp. A copy of a copy for the same simulator keeps its stamp."""
    marks = {mark.groups() for text in texts for mark in _marks(text)}
    if [made_for for _, made_for in marks] == [simulator]:
        return marks.pop()[0]
    return digest("\0".join([simulator, *texts]).encode())[:8]


def _with_stamp(place: str, stamp: str) -> str:
    stem, ending = os.path.splitext(place)
    return f"{stem}.lde{stamp}{ending}"


def _places(tree: FileTree, top_name: str, folder: StrPath) -> dict[SpiceFile, str]:
    """Return where each file goes in the copy's folder, by the name that the PDK gave it."""
    home = os.path.dirname(tree.top.location)
    common = os.path.commonpath([os.path.dirname(file.location) for file in tree.files])
    names = {
        file: os.path.relpath(file.location, home)
        if os.path.commonpath([home, file.location]) == home
        else os.path.join(_OUTSIDE, os.path.relpath(file.location, common))
        for file in tree.files
    }
    if top_name not in names.values():
        names[tree.top] = top_name  # That of the link by which the user knows it.
    return {file: os.path.join(folder, _STAMPED.sub("", name)) for file, name in names.items()}


def _earlier_copy(top: str, graph: FileGraph) -> Iterable[str]:
    try:
        files = graph.tree(top).files
    except InputError:
        return ()
    return [file.path for file in files] if any(_marks(file.text) for file in files) else ()


def _holds(path: str, data: bytes) -> bool:
    try:
        return os.path.getsize(path) == len(data) and Path(path).read_bytes() == data
    except OSError:
        return False
