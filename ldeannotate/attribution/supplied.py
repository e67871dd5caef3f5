"""What a netlist leaves to its bench: the bodies of its cells, and the parameters in its sizes."""

import re
from collections.abc import Collection, Iterable, Mapping

from ..spice.cards import definitions, unquoted
from ..spice.document import card_pattern
from ..spice.syntax import names_in

_WORD = re.compile(r"[^\s=(){}'\"]+")
_SETTING = re.compile(r"""(\w+)\s*=\s*(\{[^}]*\}|'[^']*'|"[^"]*"|\S+)""")
_SUBCIRCUIT = re.compile(r"^[ \t]*\.subckt\s+(\S+).*?^[ \t]*\.ends\b", re.MULTILINE | re.DOTALL)
_COMMENT = re.compile(r"^[ \t]*\*.*", re.MULTILINE)
_PARAMETERS = card_pattern(r"\.param")


def cell_libraries(netlist: str, others: Mapping[str, str], models: Collection[str]) -> list[str]:
    """Of the other files, those with transistors that define a subcircuit which the netlist names.

    >>> cells = ".subckt inv a y\\nX0 y a 0 0 nfet\\n.ends"
    >>> cell_libraries("X1 p q INV", {"cells": cells, "x": cells.replace("inv", "or")}, ["nfet"])
    ['cells']
    """
    named = set(_WORD.findall(_plain(netlist)))
    return [
        path
        for path, text in others.items()
        if not named.isdisjoint(_SUBCIRCUIT.findall(text.lower()))
        and any(word in models for word in _WORD.findall(text.lower()))
    ]


def parameters(netlist: str, others: Iterable[str]) -> str:
    """`.param` cards for the names that the netlist uses but does not set. The first text wins.

    >>> parameters("M1 d g s b n w={2*unit} l=1u", [".param base=1u unit='base/2' l=3 vdd=1"])
    '.param unit={base/2}\\n.param base={1u}\\n'
    """
    given: dict[str, str] = {}
    for text in others:
        cards = _PARAMETERS.findall("\n" + _SUBCIRCUIT.sub("", _plain(text)))
        given = {k: v for card in cards for k, v in definitions(card)[0].items()} | given
    settings = dict.fromkeys(_SETTING.findall(_plain(netlist)))
    known = {name for name, _ in settings}
    pending, cards = [name for _, value in settings for name in names_in(value)], []
    for name in pending:
        if name in given and name not in known:
            known.add(name)
            cards.append(f".param {name}={{{unquoted(given[name])}}}\n")
            pending += names_in(given[name])
    return "".join(cards)


def _plain(text: str) -> str:
    return _COMMENT.sub("", text.lower())
