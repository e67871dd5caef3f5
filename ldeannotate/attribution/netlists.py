"""The netlist's text with some of its transistors annotated, for the runs of a bench."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from ..annotation.cardtext import CardText
from ..annotation.rewrite import Rewrite
from ..base.arrays import Bools, Ints
from ..fixes.change import Change, measurements
from ..fixes.site import Site
from ..netlist.cell import Transistor
from ..netlist.writer import Results
from ..signoff.goals import DRIVE, SPREAD, Goal, Rule
from ..spice.cards import locate, unquoted
from ..spice.document import card_pattern

_CARDS = card_pattern("[mnx]")
_OWN = {"l", "w", "device", "upright", "regular"}
_OF_A_SIZE = {"printed", "channel"}
"""The columns that are not a gate's surroundings, and those that fit only a gate of one size."""
ABSENT = "ldeannotate_is_this_netlist_used"


def partly(rewrite: Rewrite, chosen: Bools) -> Results:
    """The chosen instances annotated, and the others as they were before any annotation."""
    return _changed(rewrite, chosen, lambda new, _: new)


def halfway(rewrite: Rewrite, chosen: Bools) -> Results:
    """Each chosen transistor as two halves in parallel, of which one is annotated."""
    key = rewrite.profile.deck.netlist.multiplier

    def halves(text: str, ending: str) -> list[str]:
        cards = [locate(match[1].rstrip()) for match in _CARDS.finditer("\n" + text)]
        return [
            card.edited(
                {0: re.split(r"\s", card.text, maxsplit=1)[0] + ending},
                {key: f"'0.5*({unquoted(card.parameters().get(key, '1'))})'"},
            )
            for card in cards
        ]

    return _changed(
        rewrite, chosen, lambda new, old: "\n".join([*halves(new, ""), *halves(old, "__half")])
    )


def broken(rewrite: Rewrite, chosen: Bools) -> Results:
    """Each chosen transistor calls what does not exist. A bench that still runs uses none."""
    return _changed(rewrite, chosen, lambda _, old: f"X{old.split()[0]} 0 {ABSENT}")


def evened(site: Site, members: Sequence[Ints], instances: Ints) -> Rewrite:
    """The design with no mismatch among these instances. All their fingers have the surroundings
    of one, which is the most typical of the member that is moved most.
    """
    goal = Goal.of(site.subject, Rule("", DRIVE, SPREAD, 0.0), members)
    most = np.abs(goal.now).argmax()
    apart = np.abs(goal.values(*goal.drawn) - goal.now[most])
    typical = goal.fingers[np.where(goal.owner == most, apart, np.inf).argmin()]
    fingers = np.sort(site.subject.fingers.of(instances)[1])
    gates, source_is_b = site.pairs.gate[fingers], site.pairs.source_is_b
    table, given = measurements(site, gates), measurements(site, site.pairs.gate[[typical]])
    same_size = (table["l"] == given["l"]) & (table["w"] == given["w"])
    for name in table.keys() - _OWN:
        table[name][same_size if name in _OF_A_SIZE else slice(None)] = given[name]
    flipped = source_is_b[fingers] != source_is_b[typical]
    return Change(site, fingers, gates, flipped, table).design().rewrite


def _changed(rewrite: Rewrite, chosen: Bools, text_of: Callable[[str, str], str]) -> Results:
    """`text_of` makes a chosen instance's text from its annotated and its plain text."""
    flat, whole = rewrite.flat, rewrite.results()

    def texts(instances: Ints) -> list[str]:
        old = _plain(flat.transistors[flat.card[instances[0]]], rewrite)
        wanted = chosen[instances]
        new: Sequence[str] = whole.texts(instances) if wanted.any() else [old] * len(instances)
        return [text_of(text, old) if own else old for text, own in zip(new, wanted, strict=True)]

    return Results(flat, np.where(chosen, whole.keys, np.uint64(0)), texts)


def _plain(transistor: Transistor, rewrite: Rewrite) -> str:
    """The user's own card. An earlier annotation kept it in comments, or wrote on it."""
    source, start, stop, text = transistor.card
    if source.format is None or text != source.text[start:stop]:
        return text
    return CardText(transistor, rewrite.profile, []).edited([], {})
