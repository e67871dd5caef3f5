"""Cells that a device generator made. The designer changes their parameters, not their shapes."""

import re
from collections.abc import Iterator, Sequence

from ..deck.schema import Deck
from .dummies import Dummies
from .moves import SizedMove
from .site import Site
from .wording import names

_PCELL = re.compile(r"(?:rf)?[np](?:mos|fet)(?:hv)?(?:\$\d+)?", re.IGNORECASE)
"""KLayout names a generated cell after its generator, and numbers the variants."""


def is_generated(deck: Deck, cell: str) -> bool:
    """Return whether a cell's name is one that a PDK's transistor generator gives.

    Magic appends a code to the model's name, and KLayout a dollar sign and a number.

    >>> from ldeannotate.deck.load import load_deck
    >>> deck = load_deck("sky130").deck
    >>> [is_generated(deck, name) for name in ("sky130_fd_pr__nfet_01v8_VWWVRL", "pfet$3", "ota")]
    [True, True, False]
    """
    models = "|".join(map(re.escape, deck.device_of_model()))
    named_after_model = rf"(?:\w\w_)?(?:{models})(?:_(?-i:[0-9A-Z]{{6}}))?(?:[$_#]\d+)?"
    return bool(_PCELL.fullmatch(cell) or re.fullmatch(named_after_model, cell, re.IGNORECASE))


def finger_parameter(deck: Deck) -> str:
    """Return the name of the generator's number of fingers, which is the netlist's too."""
    return next(iter(deck.netlist.fingers), "nf")


def parameters_to_change(site: Site, moves: Sequence[SizedMove]) -> Iterator[str]:
    """Yield sentences on how to get these moves from the generators that made their rows."""
    in_row: dict[tuple[str, int], tuple[int, int]] = {}
    by_hand: dict[str, None] = {}
    for move, size in moves:
        first = int(move.gates.min())
        drawn_in = site.cells.drawing(site.layers.poly.gds, site.gate_box(first))
        for cell in (
            name for name in map(site.cells.name, drawn_in) if is_generated(site.deck, name)
        ):
            if isinstance(move, Dummies):
                now, then = in_row.get((cell, first), (len(move.gates), len(move.gates)))
                in_row[cell, first] = now, then + size
            if not isinstance(move, Dummies) or move.extra:
                by_hand[cell] = None
    by_counts: dict[tuple[int, int], dict[str, None]] = {}
    for (cell, _), counts in in_row.items():
        by_counts.setdefault(counts, {})[cell] = None
    for (now, then), cells in by_counts.items():
        yield (
            f"In the generator of {names(cells)}, raise {finger_parameter(site.deck)} from {now} "
            f"to {then}; the new outer fingers are the dummies"
        )
    if by_hand and in_row:
        yield "No parameter gives the longer diffusion, so draw that in a flattened copy"
    elif by_hand:
        yield f"The generator of {names(by_hand)} cannot do this, so edit a flattened copy"
