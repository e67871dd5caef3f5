"""The words that say which edges move, and whose they are."""

from collections.abc import Iterable, Sequence

import numpy as np

from ..base.errors import listing
from ..signoff.goals import Goal
from .dummies import Dummies
from .frames import BELOW
from .moves import EdgeMove, SizedMove

_SIDES = ("on the left", "on the right", "below", "above")
_DIRECTIONS = ("to the left", "to the right", "down", "up")
_MOST_CLAUSES, _MOST_NAMES = 4, 3


def joined(words: Sequence[str]) -> str:
    """Return the words as a list in a sentence.

    >>> joined(["a"]), joined(["a", "b", "c"])
    ('a', 'a, b and c')
    """
    return f"{', '.join(words[:-1])} and {words[-1]}" if words[1:] else words[0]


def names(members: Iterable[str]) -> str:
    members = list(members)
    return listing(members, _MOST_NAMES) if members[_MOST_NAMES:] else joined(members)


def member_name(goal: Goal, member: int) -> str:
    """Return the name of a member's first instance."""
    return goal.subject.flat.instance_name(int(goal.instances_of(member)[0]))


def what_to_draw(goal: Goal, moves: Sequence[SizedMove]) -> str:
    """Return one clause for each size of move, such as "add 1 dummy on the left of XM1"."""
    by_side: dict[tuple[str, int], dict[int, None]] = {}
    for move, size in moves:
        owners = np.unique(goal.owner[np.isin(goal.gates, move.gates)]).tolist()
        by_side.setdefault((_advice(move, size), move.frame.side), {}).update(dict.fromkeys(owners))
    clauses: dict[tuple[str, tuple[int, ...]], list[int]] = {}
    for (advice, side), members in by_side.items():
        clauses.setdefault((advice, tuple(sorted(members))), []).append(side)
    texts = [
        advice.format(
            where=_where(sorted(sides)),
            where_of=_where(sorted(sides), "of"),
            towards=joined([_DIRECTIONS[side] for side in sorted(sides)]),
            whose=names(member_name(goal, each) for each in members) if members else "the row",
        )
        for (advice, members), sides in clauses.items()
    ]
    if texts[_MOST_CLAUSES:]:
        rest = len(texts) - _MOST_CLAUSES + 1
        texts[_MOST_CLAUSES - 1 :] = [f"make {rest} more changes of this sort"]
    return f"{', '.join(texts[:-1])}, and {texts[-1]}" if texts[1:] else texts[0]


def _advice(move: EdgeMove, size: int) -> str:
    """Return a move's advice with all but its place filled in."""
    dummies = "1 dummy" if size == 1 else f"{size} dummies"
    if isinstance(move, Dummies) and move.extra:
        dummies += f" and {move.site.microns(move.extra):.3g} µm more diffusion"
    by = f"{move.site.microns(move.by(size)):.2f}"
    layer = move.layer.title.replace("{", "{{").replace("}", "}}")
    places = {key: f"{{{key}}}" for key in ("where", "where_of", "towards", "whose")}
    return move.advice.format(by=by, dummies=dummies, layer=layer, **places)


def _where(sides: Sequence[int], preposition: str = "") -> str:
    """Return the sides on which edges move. The preposition is added where a name needs it.

    >>> _where([0, 1]), _where([1, 2, 3], "of")
    ('on the left and on the right', 'on the right of, below and above')
    """
    if len(sides) == len(_SIDES):
        return "all around"
    words = [_SIDES[side] for side in sides]
    if preposition and (beside := [index for index, side in enumerate(sides) if side < BELOW]):
        words[beside[-1]] += f" {preposition}"
    return joined(words)
