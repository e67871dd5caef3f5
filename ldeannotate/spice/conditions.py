"""Which lines `.if`, `.elseif` and `.else` leave in the circuit.

In ngspice they choose among instances and `.model` cards only. Every `.param`, `.option` and
`.subckt` counts, in whichever branch it stands.
"""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ..base.errors import InputError
from .expressions import ExpressionError, Scope
from .source import Card
from .syntax import without_comments

CONDITIONS = r"\.(?:if|elseif|else|endif)\b"
"""Add this to a `card_pattern` whose lines go through `live_cards`."""
_KEYWORD = re.compile(r"\.(if|elseif|else|endif)\b", re.IGNORECASE)


class _OpenIf(NamedTuple):
    is_live: bool
    is_settled: bool
    """Whether no later branch can be taken."""
    doubt: InputError | None


def live_cards(cards: Iterable[Card], scope: Scope) -> Iterator[tuple[Card, InputError | None]]:
    """Yield each line of the branches that are taken, with None.

    Where a condition has no value, all the branches that may be taken are yielded, each line with
    the error. The caller raises it if that line matters.
    """
    levels = [_OpenIf(True, True, None)]
    for card in cards:
        keyword = _KEYWORD.match(card.text) if card.text[0] == "." else None
        if keyword is None:
            if levels[-1].is_live:
                yield card, levels[-1].doubt
            continue
        word = keyword[1].lower()
        if word != "if" and len(levels) == 1:
            raise InputError(f"{card.place}: this .{word} has no .if before it; remove it")
        outer = levels[-1]
        last = _OpenIf(False, not outer.is_live, outer.doubt) if word == "if" else levels.pop()
        if word != "endif":
            condition = (
                "1" if word == "else" else without_comments(card.text)[keyword.end() :].strip()
            )
            levels.append(_next_branch(last, card, condition, scope))


def _next_branch(last: _OpenIf, card: Card, condition: str, scope: Scope) -> _OpenIf:
    if last.is_settled:
        return last._replace(is_live=False)
    try:
        is_true = bool(scope.evaluate(condition))
    except ExpressionError as error:
        doubt = InputError(
            f"{card.place}: cannot evaluate the condition {condition[:80]}: {error}; "
            "if your bench sets its parameters, give --bench"
        )
        return _OpenIf(True, False, doubt)
    return _OpenIf(is_true, is_true, last.doubt)
