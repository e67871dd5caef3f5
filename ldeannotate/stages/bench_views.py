"""The stage that finds all that the layout describes in one circuit of a bench.

That is the netlist's top wherever it is called, its extracted twin, and any other block that has
a cell in the layout. Every other transistor that is simulated is named in a warning.
"""

from collections.abc import Iterator
from copy import copy
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..annotation.design import Design, MatchedDesign
from ..annotation.user_netlist import UserNetlist
from ..attribution import calls
from ..attribution.named_lines import are_named
from ..attribution.views import BenchView
from ..base.errors import InputError, counted, listing
from ..base.files import StrPath
from ..base.log import Finding, Log, note, warning
from ..deck.schema import Deck
from ..extract.run import no_progress
from ..layout.file import LayoutFile
from ..netlist.cell import Call, Cell
from ..netlist.flatten import parents_first
from ..netlist.tops import CellNames
from ..options import Options
from ..spice.document import Definition
from ..spice.source import Card
from .extraction import MeasuredCells, measure_cells
from .matching import match_files

_TWIN_COVERS = 0.7
"""A twin has at least this share of the main netlist's gates."""
_MOST_UNMATCHED = 0.1
"""With --allow-unmatched, a twin may have this share of transistors that find no gate."""


class MeasuredLayout:
    """The layout of one `impact` run. Each cell is measured once, however often it is matched."""

    def __init__(
        self, path: StrPath, main: MatchedDesign, netlist: UserNetlist, options: Options
    ) -> None:
        """`main` is the design that `netlist` was matched with."""
        self.main, self.netlist = main, netlist
        self.top: Definition = main.match.flat.top.binding.body
        self._path, self._options = path, options._replace(context=None, placement=None)
        self._measured: dict[str, Design] = {main.layout.cell: main}

    @cached_property
    def _file(self) -> LayoutFile:
        return LayoutFile(self._path, self._options.limits)

    def matched(self, spice: UserNetlist, subcircuit: str | None, cell: str) -> MatchedDesign:
        """Match one subcircuit with one cell. With no name, the netlist's top is taken."""
        is_main = subcircuit in (None, self.top.name) and cell == self.main.layout.cell
        if spice is self.netlist and is_main:
            return self.main
        spice = copy(spice)
        spice.options = self._options._replace(top=cell, subckt=subcircuit)
        measured = MeasuredCells([self._design(cell, spice.deck)], Log())
        return match_files(self._file, spice, lambda _: measured, no_progress).designs[0]

    def _design(self, cell: str, deck: Deck) -> Design:
        if cell not in self._measured:
            [self._measured[cell]], _ = measure_cells(
                self._file, [cell], self.main.deck, self._options, no_progress, with_nets=True
            )
        return Design(deck, self._measured[cell].hierarchy, self._measured[cell].layout)

    def own_cell(self, subcircuit: Definition) -> str | None:
        """Return the cell of a subcircuit's name, if it is placed once and outside the design.

        A bench often borrows a cell of the design as a driver, and no layout describes that use.
        """
        cell = CellNames(self._file.cells).like(subcircuit)
        parents = [
            name
            for name, parent in self._file.cells.items()
            for reference in parent.references
            if reference.cell_name == cell
            for _ in range(max(reference.repetition.size, 1))
        ]
        is_inside = cell in self._cells_under(self.main.layout.cell)
        return None if parents[1:] or is_inside else cell

    def _cells_under(self, top: str) -> set[str]:
        found, pending = {top}, [top]
        while pending:
            cell = self._file.cells.get(pending.pop())
            new = {each.cell_name for each in cell.references} - found if cell else set()
            found |= new
            pending += new
        return found


class CircuitViews(NamedTuple):
    views: list[BenchView]
    """The view of the netlist's top is the first, if the circuit calls it."""
    log: Log
    circuit: Cell | None
    """The whole circuit with its sizes, or None if it cannot be followed."""


class ViewFinder:
    """A search that follows the calls of one circuit down to the subcircuits that the layout
    describes.
    """

    def __init__(
        self,
        layout: MeasuredLayout,
        spice: UserNetlist,
        file_level: UserNetlist | None,
        named: set[tuple[str, ...]],
    ) -> None:
        """`spice` is the whole circuit, and `named` has the paths that the bench's commands name.

        `file_level` is the netlist, if its top is no subcircuit and this circuit loads it.
        """
        self._layout, self._spice, self._file_level, self._named = layout, spice, file_level, named
        self._designs: dict[Definition, MatchedDesign | None] = {}
        self._calls: dict[Definition, list[tuple[str, Cell]]] = {}
        self._left: list[str] = []
        self._findings: list[Finding] = []
        top = spice.document.root.find(layout.top.name.lower())
        is_same = (
            top and layout.top.parent and top.header.source.file is layout.top.header.source.file
        )
        self._top = top if is_same else None
        self._survey = UserNetlist(spice.document, spice.deck, spice.options).elaborator

    def find(self) -> CircuitViews:
        layout, name = self._layout, self._spice.document.main.path
        views, circuit = [], None
        if self._file_level:
            design = layout.matched(self._file_level, None, layout.main.layout.cell)
            views.append(self._view(layout.top.name or "the netlist", design, [""]))
        try:
            self._visit(circuit := self._survey.top(self._spice.document.root), "")
        except InputError as error:
            text = f"cannot tell whether it simulates transistors outside the netlist: {error}"
            self._findings.append(warning("bench-not-followed", text, name))
            self._calls = {self._top: []} if self._top else {}
        for definition in sorted(self._calls, key=lambda each: each is not self._top):
            design = self._designs.get(definition) or self._top_design()
            paths = [path for path, _ in self._calls[definition]]
            views.append(self._view(definition.name, design, paths))
            self._findings += self._about_calls(definition, design, name)
        if self._left:
            text = (
                "these transistors are simulated but not annotated, as the layout does not "
                f"describe them: {listing(self._left, 6)}"
            )
            self._findings.append(warning("not-annotated", text, name))
        return CircuitViews(views, Log.of(self._findings), circuit)

    def _top_design(self) -> MatchedDesign:
        layout = self._layout
        design = layout.matched(self._spice, layout.top.name, layout.main.layout.cell)
        if design.match.missing > layout.main.match.missing:
            lost = _unmatched_names(design)
            text = (
                f"as {layout.top.name} is loaded here, {lost} found no gate, and is not annotated"
            )
            self._findings.append(warning("not-annotated", text, self._spice.document.main.path))
        return design

    def _visit(self, cell: Cell, path: str) -> None:
        self._left += (path + e.name for e in cell.transistors if not self._is_file_level(e.card))
        for call in cell.calls:
            if call.cell.holds_transistors and not self._is_file_level(call.card):
                self._visit_call(call, path + call.name)

    def _visit_call(self, call: Call, path: str) -> None:
        definition = call.cell.binding.body
        if definition is self._top or self._design_of(call.cell):
            self._calls.setdefault(definition, []).append((f"{path}/", call.cell))
            return
        left, described = len(self._left), sum(map(len, self._calls.values()))
        self._visit(call.cell, f"{path}/")
        if sum(map(len, self._calls.values())) == described and self._left[left:]:
            count = counted(calls.sizes(call.cell)[0], "transistor")
            self._left[left:] = [f"{path} ({definition.name}, {count})"]

    def _is_file_level(self, line: Card) -> bool:
        netlist = self._file_level.document.main.file if self._file_level else None
        return any(source.file is netlist for source in line.source.lineage())

    def _design_of(self, cell: Cell) -> MatchedDesign | None:
        definition = cell.binding.body
        if definition not in self._designs:
            inside = {each.binding.body for each in parents_first(cell)}
            is_free = self._top not in inside and definition.parent is self._spice.document.root
            try:
                found = (self._twin(cell) or self._other_block(cell)) if is_free else None
            except InputError:
                found = None  # It has no device of the deck, say, and is then named as left out.
            self._designs[definition] = found
        return self._designs[definition]

    def _twin(self, cell: Cell) -> MatchedDesign | None:
        """Match a subcircuit with the main cell. It must have the main gates, or none of them."""
        main, name = self._layout.main, cell.binding.body.name
        names = self._layout.top.name, main.layout.cell
        is_related = any(
            calls.is_named_after(*pair) for e in names for pair in ((name, e), (e, name))
        )
        if not (is_related or name.lower() in map(str.lower, names) or calls.is_distinctive(cell)):
            return None
        design = self._layout.matched(self._spice, name, main.layout.cell)
        used = main.instance >= 0
        shared = (used & (design.instance >= 0)).sum()
        if shared >= _TWIN_COVERS * used.sum():
            return design if self._is_whole(design) else None
        is_apart = not shared and not design.match.missing and calls.is_distinctive(cell)
        return design if is_apart and not self._layout.own_cell(cell.binding.body) else None

    def _other_block(self, cell: Cell) -> MatchedDesign | None:
        if own := self._layout.own_cell(cell.binding.body):
            design = self._layout.matched(self._spice, cell.binding.body.name, own)
            return design if self._is_whole(design) else None
        return None

    def _is_whole(self, design: MatchedDesign) -> bool:
        match, name = design.match, design.match.flat.top.binding.body.name
        if not 0 < match.missing <= _MOST_UNMATCHED * match.flat.instances:
            return not match.missing
        lost = _unmatched_names(design)
        is_allowed = self._spice.options.allow_unmatched
        ending = "they are not annotated" if is_allowed else "--allow-unmatched annotates the rest"
        text = f"is nearly the layout's {design.layout.cell}, but {lost} found no gate; {ending}"
        self._findings.append(warning("twin-unmatched", text, name))
        return is_allowed

    def _about_calls(
        self, definition: Definition, design: MatchedDesign, place: str
    ) -> Iterator[Finding]:
        made = self._calls[definition]
        paths = listing((path.rstrip("/") for path, _ in made), 6)
        if definition is not self._top:
            text = f"{paths} ({definition.name}) matches {design.layout.cell}, and is annotated too"
            yield note("also-annotated", text, place)
        elif made[1:]:
            text = f"each call of {definition.name} gets the values of the one layout: {paths}"
            yield note("copies-annotated", text, place)
        drawn = self._survey.top(definition) if made else None
        is_drawn = {
            c: drawn and calls.have_equal_sizes(c, drawn) for c in {cell for _, cell in made}
        }
        if others := [path.rstrip("/") for path, cell in made if not is_drawn[cell]]:
            text = (
                f"{listing(others, 4)} gives {definition.name} other sizes than the layout has, "
                "but still gets the layout's values; give that call a subcircuit of its own"
            )
            yield warning("call-with-other-sizes", text, place)

    def _view(self, name: str, design: MatchedDesign, paths: list[str]) -> BenchView:
        """Keep each line whole that the bench names, as its name would mean one finger only."""
        split = design.rewrite.is_split
        if not split.any():
            return BenchView(name, design)
        names = design.match.flat.instance_names
        named = are_named(names, paths, self._named) & split
        view = BenchView(name, design, split & ~named)
        for lines, finding in (
            (named & ~view.rewrite.is_split, _kept_whole),
            (named & view.rewrite.is_split, _still_split),
        ):
            if lines.any():
                self._findings.append(
                    finding(listing((names[i] for i in np.flatnonzero(lines)), 4))
                )
        return view


def _unmatched_names(design: MatchedDesign) -> str:
    match = design.match
    return listing(map(match.flat.instance_name, np.flatnonzero(match.unmatched).tolist()), 4)


def _kept_whole(names: str) -> Finding:
    return note("named-line-kept", f"not split into fingers, as the bench names them: {names}")


def _still_split(names: str) -> Finding:
    return warning(
        "named-line-split",
        f"the bench names {names}, which must be split into fingers, so the name means only the "
        "first finger, both before and after",
    )
