"""Cells that a device generator made. The designer changes their parameters, not their shapes."""

import re

from ..deck.schema import Deck

_PCELL = re.compile(r"(?:rf)?[np](?:mos|fet)(?:hv)?(?:\$\d+)?", re.IGNORECASE)
"""KLayout names a generated cell after its generator, and numbers the variants."""


def is_generated(deck: Deck, cell: str) -> bool:
    """Returns whether a cell's name is one that a PDK's transistor generator gives.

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
    """Returns the name of the generator's number of fingers, which is the netlist's too."""
    return next(iter(deck.netlist.fingers), "nf")
