"""Which layout cells and which subcircuits a run is about, as far as their names tell."""

import copy
import shlex
from collections.abc import Sequence
from typing import NamedTuple

from ..annotation.design import Design
from ..base.errors import InputError, listing
from ..base.files import display_name
from ..extract.run import Effort, extract, read_hierarchies
from ..extract.workers import Job
from ..layout.file import LayoutFile
from ..match.budget import Budget
from ..netlist import tops
from ..netlist.units import GateSizes
from ..options import Options
from ..spice.document import Definition
from .search import Inputs, MatchSearch

_MOST_CELLS_TRIED = 12
_LEAST_COVER = 0.5
"""A subcircuit that covers less of a cell's gates is no choice to suggest for it."""

Tops = list[tuple[str, Definition]]


class _Undecided(NamedTuple):
    """The cells and the subcircuits among which names cannot choose."""

    cells: list[str]
    subcircuits: list[Definition]


def choose_cells(file: LayoutFile, options: Options) -> list[str]:
    return sorted(file.cells) if options.each_cell else [file.choose_top(options.top)]


def choose_tops(inputs: Inputs) -> Tops:
    """Return each cell of the run with its subcircuit, or refuse and say which flags would work."""
    chosen = _by_name(inputs, inputs.spice.options)
    if isinstance(chosen, _Undecided):
        raise InputError(_ask_for_a_choice(inputs, chosen))
    return chosen


def _by_name(inputs: Inputs, options: Options) -> Tops | _Undecided:
    file, document = inputs.file, inputs.spice.document
    names = tops.CellNames(file.cells)
    if options.each_cell:
        if found := _named_like_cells(inputs):
            return found
        raise InputError(
            f"{display_name(document.main.path)}: no subcircuit is named like a cell of "
            f"{file.name} ({listing(sorted(file.cells), 5)}); leave out --each-cell"
        )
    cells = [file.choose_top(options.top)] if options.top else file.top_names()
    if options.subckt:
        definition = tops.named_subcircuit(document, options.subckt)
        if not options.top and (cell := names.like(definition)):
            return [(cell, definition)]
        return _only(file, cells, [definition])
    named = tops.subcircuits_of_cells(document, cells)
    if len(named) == 1:
        return named
    outermost = tops.outermost(document, inputs.spice.deck.device_of_model())
    if not options.top:
        if (root := tops.named_file_level(document)) and (cell := names.like(root)):
            return [(cell, root)]
        # Of several choices by name, only one may be a top in the netlist too.
        for find in (names.of, names.like)[: 1 if named else 2]:
            if len(both := [(c, each) for each in outermost if (c := find(each))]) == 1:
                return both
        if len({cell for cell, _ in named}) > 1:
            raise InputError(_ask_about_a_library(inputs, named))
    if not outermost:
        raise InputError(
            f"{display_name(document.main.path)}: holds no transistor and no subcircuit call; "
            "is it the netlist?"
        )
    return _only(file, cells, outermost)


def _named_like_cells(inputs: Inputs) -> Tops:
    names, children = tops.CellNames(inputs.file.cells), inputs.spice.document.root.children
    return [(cell, each) for each in children.values() if (cell := names.of(each))]


def _only(file: LayoutFile, cells: list[str], subcircuits: list[Definition]) -> Tops | _Undecided:
    cells = cells or [file.choose_top(None)]
    if cells[1:] or subcircuits[1:]:
        return _Undecided(cells, subcircuits)
    return [(cells[0], subcircuits[0])]


def _ask_about_a_library(inputs: Inputs, named: Tops) -> str:
    """Fillers and taps are left out of the list, as a run on one has nothing to annotate."""

    def holds_transistors(definition: Definition) -> bool:
        try:
            return inputs.spice.elaborator.top(definition).holds_transistors
        except InputError:
            return False

    cells = dict.fromkeys(cell for cell, each in named if holds_transistors(each))
    return (
        f"{inputs.file.name}: {len({cell for cell, _ in named}):,} top cells have subcircuits of "
        "their names; give --each-cell for them all"
    ) + (f", or --top: {listing(cells)}" if cells else "")


def _ask_for_a_choice(inputs: Inputs, choices: _Undecided) -> str:
    """Say what is undecided, and name the choices with which every transistor finds its gates."""
    cells, subcircuits = choices
    if cells[1:]:
        flag, problem = "--top", f"{inputs.file.name}: has several top cells ({listing(cells)})"
    else:
        name, listed = inputs.spice.document.main.path, listing(d.name for d in subcircuits)
        flag = "--subckt"
        problem = f"{display_name(name)}: cannot tell which subcircuit is the top ({listed})"
    if len(cells) > _MOST_CELLS_TRIED:
        return f"{problem}; choose one with {flag}"
    designs = measured(inputs, cells)
    budget = Budget(sum(design.layout.size for design in designs))
    flags = [
        own
        for design in designs
        for each in subcircuits
        if works(inputs, design, each, budget)
        and (own := flags_that_choose(inputs, design.layout.cell, each, not cells[1:]))
    ]
    if flags:
        return f"{problem}; give {' or '.join(flags[:5])}"
    failure = "" if budget.is_spent else ", and none matches in full"
    library = ", or give --each-cell" if _named_like_cells(inputs) else ""
    return f"{problem}{failure}; choose one with {flag}{library}"


def is_named(inputs: Inputs, cell: str, definition: Definition) -> bool:
    """Tell whether the user or the subcircuit's name has said that it is this cell's."""
    named_cell = tops.CellNames(inputs.file.cells).like(definition)
    return bool(inputs.spice.options.top) or cell == named_cell


def flags_that_choose(
    inputs: Inputs, cell: str, definition: Definition, prefer_subckt: bool = False
) -> str | None:
    """Return the fewest flags that the run must add to get these tops, or None if none do."""
    top, subckt = {"top": cell}, {"subckt": definition.name}
    for given in ([subckt, top] if prefer_subckt else [top]) + [top | subckt]:
        options = inputs.spice.options
        options = options._replace(
            top=given.get("top", options.top), subckt=given.get("subckt", options.subckt)
        )
        try:
            if _by_name(inputs, options) == [(cell, definition)]:
                return " ".join(f"--{flag} {shlex.quote(name)}" for flag, name in given.items())
        except InputError:
            continue
    return None


def measured(inputs: Inputs, cells: Sequence[str]) -> list[Design]:
    """Extract some cells for a trial, with none of the findings that a run has about them."""
    deck, options = inputs.spice.deck, inputs.spice.options
    hierarchies = read_hierarchies(inputs.file, cells, deck, options.limits)
    effort = Effort(options.jobs, options.scheduler, options.tile_size)
    layouts = extract(Job(hierarchies, deck, True), effort)
    return [Design(deck, *each) for each in zip(hierarchies, layouts, strict=True)]


def works(inputs: Inputs, design: Design, definition: Definition, budget: Budget) -> bool:
    """Tell whether a subcircuit matches a cell in full, and covers most of it."""
    layout = design.layout
    if budget.is_spent or not layout.size:
        return False
    # Elaborating settles the unit, which a trial must not do for the run.
    spice = copy.copy(inputs.spice)
    try:
        (circuit,) = spice.circuits([definition], GateSizes(layout.column("l"), layout.column("w")))
        match = MatchSearch(inputs._replace(spice=spice), design, circuit, budget).run_as_trial()
    except InputError:
        return False
    assert layout.nets
    working = layout.nets.terminals[1] != layout.nets.terminals[2]
    return not match.missing and (working & match.spare).sum() <= _LEAST_COVER * working.sum()
