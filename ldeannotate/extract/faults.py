"""Gates that cannot be given values, and shapes that do not fit the deck."""

from collections.abc import Iterator

import numpy as np

from ..base.arrays import Ints, distinct
from ..base.errors import InputError, counted, listing
from ..base.log import Finding, warning
from ..deck.layers import operands, parse_formula
from ..deck.schema import Deck
from ..layout.devices import covering_layers
from ..layout.hierarchy import Hierarchy, Placements
from ..measurement.contours import PRINTING_FAULTS
from .stitch import Extraction

_FAULTS = (
    ("sca", np.inf, "a well edge touches or crosses", "SCA is not finite; move the well edge away"),
    *PRINTING_FAULTS,
)


def faulty_gates(gates: Extraction, deck: Deck) -> Iterator[tuple[Ints, str, str]]:
    """Yield for each fault the transistors' gates that have it, its cause, and what follows."""
    needs_values = ~np.array([*deck.unchanged(), True])
    for column, value, cause, outcome in _FAULTS:
        if gates.size and column in gates.table:
            rows = (gates.table[column] == value) & needs_values[gates.table["device"]]
            if rows.any() and len(found := np.flatnonzero(rows[gates.row])):
                yield found, cause, outcome


def gate_places(gates: Extraction, found: Ints) -> str:
    return f"{counted(len(found), 'gate')} at {listing(map(gates.place, found[:1000]), 5)} µm"


def layout_error(file: str, gates: Extraction, found: Ints, cause: str, outcome: str) -> InputError:
    where = gate_places(gates, found)
    return InputError(f"{file}: layout error in cell '{gates.cell}': {cause} {where}, so {outcome}")


def refuse_faults(file: str, gates: Extraction, deck: Deck) -> None:
    """With no netlist to ask, every gate that looks like a transistor's is taken for one."""
    for fault in faulty_gates(gates, deck):
        raise layout_error(file, gates, *fault)


def about_odd_gates(gates: Extraction, deck: Deck) -> Iterator[Finding]:
    """Warn of poly over diffusion that is no transistor of the deck, or no ordinary one."""
    table = gates.table
    for bits in distinct(table["_markers"][table["device"] < 0]).tolist():
        found = np.flatnonzero(((table["device"] < 0) & (table["_markers"] == bits))[gates.row])
        if len(found):
            layers = " and ".join(covering_layers(deck, bits)) or "no layer that marks a device"
            yield warning(
                "gate-fits-no-device",
                f"no device of the deck fits {counted(len(found), 'gate')}, as at "
                f"{gates.place(found[0])}: that gate is under {layers}",
                gates.cell,
            )
    if table["_waffle"].any() and len(found := np.flatnonzero(gates.column("_waffle"))):
        yield warning(
            "waffle-gate",
            f"waffle or branched poly forms {gate_places(gates, found)}, with more than two "
            "sources and drains. Such a gate's sides are arbitrary, so do not rely on its SA, SB "
            "and stress values",
            gates.cell,
        )
    if count := gates.dropped.shape[1]:
        x, y = min(((gates.dropped[:2] + gates.dropped[2:]) * (gates.unit / 2)).T.tolist())
        yield warning(
            "not-a-gate",
            "poly over diffusion is not taken for a gate in "
            f"{counted(count, 'place')}, as at ({x:.7g}, {y:.7g}): it has no source or drain "
            "beside it, or lies under the resistor marker",
            gates.cell,
        )


def about_stack(hierarchy: Hierarchy, deck: Deck) -> Iterator[Finding]:
    """Warn of vias under a metal with nothing to land on, as in a sister process with
    fewer metals.
    """

    def is_drawn(name: str) -> bool | None:
        """Judge a layer by the one that it starts from, or return None if that is derived."""
        first = next(operands(parse_formula(deck.layers[name])))
        return None if isinstance(first, str) else first in drawn

    cells = np.arange(len(hierarchy.weight))
    used = hierarchy.layers_of(Placements(cells, *np.zeros((3, len(cells)), np.int64)))
    drawn = {layer for layer, index in hierarchy.layers.items() if index in used}
    for via, joined in deck.stack.vias.items():
        if list(map(is_drawn, (via, *joined))) == [True, False, True]:
            yield warning(
                "via-without-metal",
                f"has {via} and {joined[1]}, but no {joined[0]} for that via to "
                f"land on; check that {deck.name} is the right deck for its metal stack",
                hierarchy.name,
            )
