"""Which layout cells and which subcircuits a run is about."""

from ..base.errors import InputError, listing
from ..base.files import display_name
from ..base.log import Log
from ..deck.schema import Deck
from ..layout.file import LayoutFile
from ..netlist import tops
from ..options import Options
from ..spice.document import Definition, Document

_MOST_BLOCKS_IN_A_BENCH = 3


def choose_cells(file: LayoutFile, options: Options) -> list[str]:
    return sorted(file.cells) if options.each_cell else [file.choose_top(options.top)]


def choose_tops(
    file: LayoutFile, document: Document, deck: Deck, options: Options
) -> list[tuple[str, Definition]]:
    names = tops.CellNames(file.cells)
    if options.each_cell:
        children = document.root.children.values()
        found = [(cell, each) for each in children if (cell := names.of(each))]
        if not found:
            raise InputError(
                f"{display_name(document.main.path)}: no subcircuit is named like a cell of "
                f"{file.name} ({listing(sorted(file.cells), 5)}); leave out --each-cell"
            )
        return found
    if options.subckt:
        definition = tops.named_subcircuit(document, options.subckt)
        return [(file.choose_top(options.top or names.like(definition)), definition)]
    cells = [file.choose_top(options.top)] if options.top else file.top_names()
    named = tops.subcircuits_of_cells(document, cells)
    if len(named) == 1:
        return named
    outermost = tops.outermost(document, deck.device_of_model())
    if not options.top:
        if (root := tops.named_file_level(document)) and (cell := names.like(root)):
            return [(cell, root)]
        # Of several choices by name, only one may be a top in the netlist too.
        for find in (names.of, names.like)[: 1 if named else 2]:
            if len(both := [(c, each) for each in outermost if (c := find(each))]) == 1:
                return both
        if len(library := dict.fromkeys(cell for cell, _ in named)) > 1:
            raise InputError(
                f"{file.name}: {len(library):,} top cells have subcircuits of their names; give "
                f"--each-cell for them all, or --top: {listing(library)}"
            )
    return [(file.choose_top(options.top), tops.only(outermost, document))]


def about_named_blocks(file: LayoutFile, document: Document, top: Definition) -> Log:
    """For a top that is no cell's and does not match: it may be a test bench round the design."""
    names = tops.CellNames(file.cells)
    called = filter(None, map(top.find, dict.fromkeys(tops.called_names(top, document))))
    blocks = [each.name for each in called if not each.is_stub and names.of(each)]
    if not 0 < len(blocks) <= _MOST_BLOCKS_IN_A_BENCH:
        return Log()
    hint = (
        f"{display_name(document.main.path)}: its top is named like no cell; if that is a test "
        f"bench, give --subckt {' or '.join(blocks)}"
    )
    return Log(warnings=(hint,))
