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
from ..base.files import StrPath, check_outputs, digest, read_text, write_files
from ..base.limits import DEFAULT_LIMITS, Limits
from ..spice.marks import MARKER
from .includes import Tree, includes, read_tree, sections
from .wrappers import Edit, Wrapper, find_wrappers

_MARKED = re.compile(rf"^\.param {MARKER}([0-9a-f]{{8}})=1\r?\n\* for (\w+)\r?\n", re.MULTILINE)
_COPIED = "* ldeannotate copied "
_ORIGIN = re.compile(rf"^{re.escape(_COPIED)}([^\r\n]+)", re.MULTILINE)
_STAMPED = re.compile(r"\.lde[0-9a-f]{8}(?=\.[^.]*$|$)")
_OUTSIDE = "_outside"


class PatchedCopy(NamedTuple):
    """The copy of one library, as it is to lie in its folder."""

    top: str
    """The file to load. It has the name of the original's top file."""
    stamp: str
    """The same for the same originals and simulator, wherever they lie."""
    places: Mapping[str, str]
    """For each original's real path, the file of the copy to load in its place."""
    wrappers: list[str]
    warnings: list[str]
    outdated: Mapping[str, bytes]
    """The files that are yet to be written. Empty if the copy on the disk is current."""
    own: frozenset[str]
    """The real paths of the copy that lies in the folder now, be it current or not."""

    def write(self) -> None:
        write_files(self.outdated, self.places)


def patched_copy(
    modelfile: StrPath, folder: StrPath, simulator: str = "ngspice", limits: Limits = DEFAULT_LIMITS
) -> PatchedCopy | None:
    """The copy of `modelfile` and of all that any section of it includes. Nothing is written.

    None if the library holds no wrapper, and so takes our parameters as it is.
    """
    tree = read_tree(modelfile, limits)
    wrappers, is_psp = find_wrappers({path: data.text for path, data in tree.files.items()})
    everyone = [wrapper for own in wrappers.values() for wrapper in own]
    if not everyone:
        return None
    stamp = _stamp([data.text for data in tree.files.values()], simulator)
    places = _places(tree, os.path.basename(modelfile), folder)
    edits = {
        path: _wrapper_edits(tree.files[path].text, own, is_psp, simulator, stamp)
        for path, own in wrappers.items()
    }
    contents = dict(_contents(tree, places, stamp, edits))
    outdated = {path: data for path, data in contents.items() if not _holds(path, data)}
    check_outputs(outdated, tree.files)
    top, originals = places[tree.top], {os.path.realpath(p): to for p, to in places.items()}
    earlier = _earlier_copy(top, limits) if outdated else contents
    own = {os.path.realpath(path) for path in (*earlier, *contents) if earlier}
    return PatchedCopy(
        top,
        stamp,
        originals,
        sorted({wrapper.name for wrapper in everyone}),
        list(_warnings(tree, everyone, is_psp)),
        outdated,
        frozenset(own - originals.keys()),
    )


def original_of(path: str, limits: Limits) -> str:
    """The library that this is a patched copy of, if it is one and that still exists."""
    origin = _ORIGIN.search(read_text(path, limits).text)
    return origin[1] if origin and os.path.isfile(origin[1]) else path


def patch_library(modelfile: str, folder: str, simulator: str) -> list[str]:
    """Write the copy, and return what to tell the user."""
    copy = patched_copy(modelfile, folder, simulator)
    if copy is None:
        raise InputError(
            f"{modelfile}: holds no transistor wrapper, so there is nothing to patch; "
            "M cards reach their .model directly"
        )
    copy.write()
    return [
        *(f"warning: {text}" for text in copy.warnings),
        f"Copied {counted(len(copy.places), 'file')} with "
        f"{counted(len(copy.wrappers), 'wrapper')}: {listing(copy.wrappers, 4)}.",
        f"Simulate with {copy.top}, and annotate with --patched-models.",
    ]


def edited(text: str, edits: Iterable[Edit]) -> str:
    pieces, at = [], 0
    for start, stop, new in sorted(edits):
        pieces += [text[at:start], new]
        at = stop
    return "".join(pieces) + text[at:]


def newline_of(text: str) -> str:
    return "\r\n" if "\r\n" in text[:10_000] else "\n"


def _wrapper_edits(
    text: str, wrappers: list[Wrapper], is_psp: Mapping[str, bool], simulator: str, stamp: str
) -> list[Edit]:
    """Each wrapper gets the marker too, as any one section may be loaded alone."""
    newline = newline_of(text)
    marker = f".param {MARKER}{stamp}=1{newline}* for {simulator}{newline}"
    return [
        *(Edit(*old.span(), "") for old in _marks(text)),
        *{Edit(wrapper.start, wrapper.start, marker) for wrapper in wrappers},
        *(edit for wrapper in wrappers for edit in wrapper.edits(is_psp, simulator)),
    ]


def _contents(
    tree: Tree, places: Mapping[str, str], stamp: str, edits: Mapping[str, list[Edit]]
) -> Iterator[tuple[str, bytes]]:
    """The copy's files. Each old name stays, for a bench that loads one corner's file alone."""
    stamped = {path: _with_stamp(place, stamp) for path, place in places.items()}
    loading = {path: list(includes(path, data.text)) for path, data in tree.files.items()}
    included = {target for lines in loading.values() for _, target in lines}
    for path, data in tree.files.items():
        newline, here = newline_of(data.text), os.path.dirname(places[path]) or "."
        renames = [
            Edit(*line.span("name"), os.path.relpath(stamped[target], here))
            for line, target in loading[path]
            if target in tree.files
        ]
        text = edited(data.text, [*edits[path], *renames])
        if path == tree.top and not _ORIGIN.search(text):
            text += f"{newline}{_COPIED}{path}{newline}"
        if path in included:
            yield stamped[path], data.encode(text)
        if path != tree.top and not sections(data.text):
            text = f'.include "{os.path.basename(stamped[path])}"{newline}'
        yield places[path], data.encode(text)


def _warnings(tree: Tree, wrappers: list[Wrapper], is_psp: Mapping[str, bool]) -> Iterator[str]:
    if tree.missing:
        yield f"cannot find {listing(tree.missing, 5)}; the copy lacks them too"
    if blocked := sorted({wrapper.name for wrapper in wrappers if wrapper.gives_sc(is_psp)}):
        yield (
            f"{listing(blocked, 4)} give the model SC, so the copy cannot forward sca, scb and "
            "scc; remove sc from their cards"
        )


def _marks(text: str) -> list[re.Match[str]]:
    return list(_MARKED.finditer(text)) if MARKER in text else []


def _stamp(texts: list[str], simulator: str) -> str:
    """A copy of a copy for the same simulator keeps its stamp."""
    marks = {mark.groups() for text in texts for mark in _marks(text)}
    if [made_for for _, made_for in marks] == [simulator]:
        return marks.pop()[0]
    return digest("\0".join([simulator, *texts]).encode())[:8]


def _with_stamp(place: str, stamp: str) -> str:
    stem, ending = os.path.splitext(place)
    return f"{stem}.lde{stamp}{ending}"


def _places(tree: Tree, top_name: str, folder: StrPath) -> dict[str, str]:
    """Where each file goes in the copy's folder, by the name that the PDK gave it."""
    home = os.path.dirname(tree.top)
    common = os.path.commonpath([os.path.dirname(path) for path in tree.files])
    names = {
        path: os.path.relpath(path, home)
        if os.path.commonpath([home, path]) == home
        else os.path.join(_OUTSIDE, os.path.relpath(path, common))
        for path in tree.files
    }
    if top_name not in names.values():
        names[tree.top] = top_name  # That of the link by which the user knows it.
    return {path: os.path.join(folder, _STAMPED.sub("", name)) for path, name in names.items()}


def _earlier_copy(top: str, limits: Limits) -> Iterable[str]:
    try:
        files = read_tree(top, limits).files
    except InputError:
        return ()
    return files if any(_marks(data.text) for data in files.values()) else ()


def _holds(path: str, data: bytes) -> bool:
    try:
        return os.path.getsize(path) == len(data) and Path(path).read_bytes() == data
    except OSError:
        return False
