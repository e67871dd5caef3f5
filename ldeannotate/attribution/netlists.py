"""The netlist's instance lines for the runs of a bench, with some transistors annotated.

A transistor that is not annotated still goes through the writer, with neutral values. Every run
then has the same lines in the same subcircuits, and so draws the same random mismatch.
"""

import re
from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from ..annotation.cardtext import CardText
from ..annotation.design import MatchedDesign
from ..annotation.profile import NATIVE_PARAMETERS
from ..annotation.rewrite import Rewrite
from ..base.arrays import Bools, Ints, mix
from ..fixes.change import Change, measurements
from ..fixes.site import Site
from ..netlist.cell import Transistor
from ..netlist.writer import Results
from ..signoff.goals import DRIVE, SPREAD, Goal, Rule
from ..spice.cards import Located, locate, unquoted
from ..spice.document import card_pattern

_INSTANCE_LINES = card_pattern("[mnx]")
_NOT_SURROUNDINGS = {"l", "w", "device", "upright", "regular"}
_ONLY_FOR_ONE_SIZE = {"printed", "channel"}
_GEOMETRY = ("l", "sc", *(name for names in NATIVE_PARAMETERS.values() for name in names))
_NEUTRAL = dict.fromkeys(_GEOMETRY) | {"delvto": "0", "mulu0": "1", "factuo": "1", "mulid0": "1"}
"""What a parameter of ours becomes where the user's line has none. None removes it."""
ABSENT = "ldeannotate_is_this_netlist_used"


def partly(rewrite: Rewrite, annotated: Results, chosen: Bools) -> Results:
    """Annotate the chosen instances, and write the others with neutral values."""
    return _changed(rewrite, annotated, chosen, lambda new, _: new)


def original(rewrite: Rewrite, annotated: Results, chosen: Bools) -> Results:
    """Give every instance the user's own line, without the values of an earlier annotation."""
    flat = rewrite.flat

    def texts(instances: Ints) -> list[str]:
        return [_own_line(flat.transistors[flat.card[instances[0]]], rewrite)] * len(instances)

    return Results(flat, np.zeros_like(annotated.keys), texts)


def halfway(rewrite: Rewrite, annotated: Results, chosen: Bools) -> Results:
    """Write each chosen transistor as two halves in parallel, of which one is annotated."""
    key = rewrite.profile.deck.netlist.multiplier

    def halves(text: str, ending: str) -> list[str]:
        return [
            line.edited(
                {0: re.split(r"\s", line.text, maxsplit=1)[0] + ending},
                {key: f"'0.5*({unquoted(line.parameters().get(key, '1'))})'"},
            )
            for line in _lines(text)
        ]

    def both(new: str, neutral: str) -> str:
        return "\n".join([*halves(new, ""), *halves(neutral, "__half")])

    return _changed(rewrite, annotated, chosen, both)


def broken(rewrite: Rewrite, annotated: Results, chosen: Bools) -> Results:
    """Make each chosen transistor call what does not exist. A bench that still runs uses none."""
    return _changed(rewrite, annotated, chosen, lambda _, old: f"X{old.split()[0]} 0 {ABSENT}")


def without_mismatch(site: Site, members: Sequence[Ints], instances: Ints) -> MatchedDesign:
    """Return the design with no mismatch among these instances.

    All their fingers get the surroundings of one: the most typical finger of the member that is
    moved most.
    """
    goal = Goal.of(site.subject, Rule("", DRIVE, SPREAD, 0.0), members)
    most = np.abs(goal.now).argmax()
    apart = np.abs(goal.values(*goal.drawn) - goal.now[most])
    typical = goal.fingers[np.where(goal.owner == most, apart, np.inf).argmin()]
    fingers = np.sort(site.subject.fingers.of(instances)[1])
    gates, source_is_b = site.pairs.gate[fingers], site.pairs.source_is_b
    table, given = measurements(site, gates), measurements(site, site.pairs.gate[[typical]])
    same_size = (table["l"] == given["l"]) & (table["w"] == given["w"])
    for name in table.keys() - _NOT_SURROUNDINGS:
        table[name][same_size if name in _ONLY_FOR_ONE_SIZE else slice(None)] = given[name]
    flipped = source_is_b[fingers] != source_is_b[typical]
    return Change(site, fingers, gates, flipped, table).design()


def _changed(
    rewrite: Rewrite, annotated: Results, chosen: Bools, text_of: Callable[[str, str], str]
) -> Results:
    """`text_of` makes a chosen instance's text from its annotated text and its neutral text."""
    flat = rewrite.flat

    def texts(instances: Ints) -> list[str]:
        own = _own_line(flat.transistors[flat.card[instances[0]]], rewrite)
        found = []
        for instance, text in zip(instances.tolist(), annotated.texts(instances), strict=True):
            new, neutral = (text, _neutral(text, own)) if annotated.keys[instance] else (own, own)
            found.append(text_of(new, neutral) if chosen[instance] else neutral)
        return found

    return Results(flat, np.where(chosen, mix(annotated.keys), annotated.keys), texts)


@lru_cache(maxsize=1 << 14)
def _neutral(annotated: str, own: str) -> str:
    """Return the annotated lines with the user's own values, or neutral ones, in place of ours.

    >>> _neutral("M1 d g s b n l=1u sa=2u sca=3 mulu0=1.1", "M1 d g s b n l=1u sa=0")
    'M1 d g s b n l=1u sa=0 mulu0=1'
    """
    given = locate(own).parameters()
    return "\n".join(
        line.edited({}, {n: given.get(n, _NEUTRAL[n]) for n in line.parameters() if n in _NEUTRAL})
        for line in _lines(annotated)
    )


def _lines(text: str) -> list[Located]:
    return [locate(match[1].rstrip()) for match in _INSTANCE_LINES.finditer("\n" + text)]


def _own_line(transistor: Transistor, rewrite: Rewrite) -> str:
    """Return the user's own line, which an earlier annotation kept in comments or wrote on."""
    source, start, stop, text = transistor.card
    if source.format is None or text != source.text[start:stop]:
        return text
    return CardText(transistor, rewrite.profile, []).edited([], {})
