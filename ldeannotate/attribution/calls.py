"""The subcircuits that a bench calls, and the signs that two of them are one block."""

import re
from collections.abc import Iterator

from ..netlist.cell import Cell, Transistor
from ..netlist.flatten import parents_first

NUMBERED = re.compile(r"x\d+|x?m?\$\d+|m\d{4,}", re.IGNORECASE)
"""The names that Magic and KLayout give to transistors, such as X0, M1000 and M$1."""
_MOST_ALIKE_BY_CHANCE = 8
"""A bench's own driver or load may happen to have the same few transistors as the design."""


def sizes(cell: Cell) -> tuple[int, float]:
    """Return the number of a cell's transistors and their summed width, with all that it calls."""
    found: dict[Cell, tuple[int, float]] = {}
    for each in reversed(parents_first(cell)):
        count = len(each.transistors) + sum(found[call.cell][0] for call in each.calls)
        width = sum(line.w * line.m for line in each.transistors)
        found[each] = count, width + sum(call.m * found[call.cell][1] for call in each.calls)
    return found[cell]


def transistors_in(cell: Cell) -> Iterator[Transistor]:
    return (line for each in parents_first(cell) for line in each.transistors)


def have_equal_sizes(one: Cell, other: Cell) -> bool:
    """Return whether two sets of parameter values give a subcircuit the same transistors."""
    first, second = (
        {(line.card.start, line.l, line.w, line.nf, line.m) for line in transistors_in(cell)}
        for cell in (one, other)
    )
    return first == second


def is_named_after(name: str, other: str) -> bool:
    """Return whether a name is another with a word added, as tools name an extracted netlist.

    >>> is_named_after("inv_parax", "INV"), is_named_after("pex_inv", "inv")
    (True, True)
    >>> is_named_after("inverter", "inv")
    False
    """
    name, other = name.lower(), other.lower()
    return bool(other) and (name.startswith(f"{other}_") or name.endswith(f"_{other}"))


def is_distinctive(cell: Cell) -> bool:
    """Return whether a cell is too large to match by chance, or was extracted from a layout."""
    is_extracted = all(NUMBERED.fullmatch(line.name) for line in transistors_in(cell))
    return is_extracted or sizes(cell)[0] > _MOST_ALIKE_BY_CHANCE


def blocks_of_bench(bench: Cell) -> list[str]:
    """Return the subcircuits that may be a bench's design, the likeliest first.

    That is the largest, but a schematic comes before its extracted twin.
    """
    cells = {call.cell.binding.body.name: call.cell for call in bench.calls}
    counts = {name: count for name, cell in cells.items() if (count := sizes(cell)[0])}

    def rank(name: str) -> tuple[bool, int]:
        return any(is_named_after(name, other) for other in counts), -counts[name]

    return sorted(counts, key=rank)
