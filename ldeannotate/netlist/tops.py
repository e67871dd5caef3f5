"""Choosing the layout cell and the subcircuit that describe the same circuit."""

import re
from collections.abc import Collection, Iterable

from ..base.errors import InputError, did_you_mean, listing
from ..base.files import display_name
from ..spice.cards import split
from ..spice.document import Definition, Document, card_pattern
from ..spice.marks import VARIANT
from .elaborate import is_title

_DEVICES = card_pattern("[mx]")
_VIEWS = (
    "pex parax rcx ext extracted flat lvs cdl sch schem schematic lay layout postlayout "
    "mag magic klayout xschem"
).split()
_VIEW = re.compile(rf"(?<=.)[_.-](?:{'|'.join(_VIEWS)})$")
_ODD_SIGN = re.compile(r"\W")


def called_names(definition: Definition, document: Document) -> list[str]:
    """Return the last word of each M and X line, in lower case."""
    cards = definition.cards(_DEVICES)
    real = (card for card in cards if card.start or not is_title(card.text, document))
    return [split(card.text)[0][-1].lower().lstrip("/") for card in real]


def named_subcircuit(document: Document, name: str) -> Definition:
    if found := document.root.find(name.lower()):
        return found
    if name.lower() == document.root.name.lower():
        return document.root
    raise InputError(
        f"{display_name(document.main.path)}: has no subcircuit '{name}' "
        f"(it has {listing(d.name for d in document.root.children.values()) or 'none'})"
        + did_you_mean(name.lower(), document.root.children)
    )


def _spellings(name: str) -> list[str]:
    """Return the names that a tool may have made this one from, the nearest first.

    >>> _spellings("x2sw_lvs")
    ['x2sw_lvs', 'x2sw', '2sw_lvs', '2sw']
    """
    found = [name.lower()]
    while view := _VIEW.search(found[-1]):
        found.append(found[-1][: view.start()])
    # Magic puts an x before a name that starts with a digit.
    return found + [each[1:] for each in found if re.match(r"x\d", each)]


class CellNames:
    """The layout's cell names, for finding the cell that a subcircuit is named after."""

    def __init__(self, cells: Iterable[str]) -> None:
        self._cells = set(cells)
        self._by_name: dict[str, list[str]] = {}
        for cell in self._cells:
            for name in {cell.lower(), _ODD_SIGN.sub("_", cell.lower())}:
                self._by_name.setdefault(name, []).append(cell)

    def of(self, definition: Definition) -> str | None:
        if definition.name in self._cells:
            return definition.name
        found = (self._by_name.get(name, []) for name in _spellings(definition.name))
        return _sole(next(filter(None, found), []))

    def like(self, definition: Definition) -> str | None:
        """Return the cell of that name, or the one that is another view of it, as `amp_flat` is of
        `amp`.
        """
        names = set(_spellings(definition.name))
        return self.of(definition) or _sole([c for c in self._cells if names & {*_spellings(c)}])


def _sole(cells: list[str]) -> str | None:
    return cells[0] if len(cells) == 1 else None


def subcircuits_of_cells(document: Document, cells: list[str]) -> list[tuple[str, Definition]]:
    """Return each of these cells with the subcircuit of its name, or else with those named after
    it.
    """
    names, children = CellNames(cells), document.root.children
    exact = {cell: found for cell in cells if (found := children.get(cell.lower()))}
    others = ((names.of(each), each) for each in children.values())
    return [*exact.items(), *((cell, each) for cell, each in others if cell and cell not in exact)]


def named_file_level(document: Document) -> Definition | None:
    """Return the file level, if it holds a circuit and a comment gives it a name of its own."""
    root = document.root
    is_named = root.name and not root.find(root.name.lower())
    return root if is_named and called_names(root, document) else None


def outermost(document: Document, models: Collection[str]) -> list[Definition]:
    """Return the file level if it holds the circuit, or else the subcircuits that nothing calls."""
    root = document.root
    names = called_names(root, document)
    calls = [name for name in names if root.find(name) and name not in models]
    if len(calls) == 1 and not any(name in models for name in names):
        return [root.children[calls[0]]]
    if names:
        return [root]
    own = [d for d in root.descendants() if d.name.lower() not in models]
    called = {d: called_names(d, document) for d in own}
    # An original that its variants have replaced is no candidate, and nor is a variant.
    spent = {VARIANT.sub("", name) for names in called.values() for name in names}
    free = [
        d
        for d in own
        if d.parent is root
        and called[d]
        and d.name.lower() not in spent
        and not VARIANT.search(d.name)
    ]
    return [d for d in free if d.header.source is document.main] or free
