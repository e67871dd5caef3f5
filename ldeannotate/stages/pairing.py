"""From two files to matched designs, reading the netlist as the user meant it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

import numpy as np

from ..annotation.design import MatchedDesign
from ..annotation.user_netlist import UserNetlist
from ..base.errors import counted, listing
from ..base.log import Log
from ..extract.run import Progress
from ..inference import bare_models
from ..inference.coils import find_coils
from ..inference.other_tops import better_cell
from ..inference.top_choice import about_named_blocks, choose_tops
from ..layout.file import LayoutFile
from ..match.diagnose import Unmatched
from ..match.matcher import match
from ..netlist.cell import Transistor, with_transistors
from ..netlist.tops import CellNames
from ..netlist.units import Gates
from .extraction import Measured
from .matching import Matching, match_designs


def pair(
    file: LayoutFile,
    spice: UserNetlist,
    measure: Callable[[list[str]], Measured],
    progress: Progress,
) -> Matching:
    """Choose the tops, measure and match. The log is that of both files and of the match."""
    with spice.missing_includes_first():
        tops = choose_tops(file, spice.document, spice.deck, spice.options)
    measured = measure([cell for cell, _ in tops])
    layouts = [design.layout for design in measured.designs]
    gates = Gates(*(np.concatenate([each.column(size) for each in layouts]) for size in "lw"))
    circuits = spice.circuits([definition for _, definition in tops], gates)

    def match_all() -> Matching:
        named = [
            bare_models.with_devices(circuit, design.layout, spice)
            for circuit, design in zip(circuits, measured.designs, strict=True)
        ]
        matching = match_designs(measured.designs, named, spice, progress)
        return _mended(matching, file, spice, progress) if matching.unmatched else matching

    matching, log = match_all(), Log()
    if not spice.options.each_cell:
        ((cell, definition),) = tops
        is_named = bool(spice.options.top) or cell == CellNames(file.cells).like(definition)
        other, log = better_cell(matching.designs[0], circuits[0], is_named, file, spice)
        if other:
            measured = measure([other])
            matching = match_all()
        if matching.unmatched and not (spice.options.subckt or is_named):
            log += about_named_blocks(file, spice.document, definition)
    log += bare_models.describe([design.match.flat for design in matching.designs], spice)
    log = measured.log + spice.log() + log + matching.log
    return matching._replace(log=log)


def _mended(
    matching: Matching, file: LayoutFile, spice: UserNetlist, progress: Progress
) -> Matching:
    """Match again with the designer's coils joined, and give the causes that lie in the netlist."""
    coils = {d: find_coils(d, file, spice) for d in matching.designs if d.match.missing}
    log = Log()
    if taken := dict.fromkeys(name for each in coils.values() for name in each.taken):
        circuits = [coils[d].circuit if d in coils else d.match.flat.top for d in matching.designs]
        matching = match_designs(matching.designs, circuits, spice, progress)
        names = listing(map(repr, taken))
        log = Log(notes=(f"took {names} for a coil, as the layout's metal joins its pins",))

    faulty = [design for design in matching.designs if design.match.missing]
    reasons = _by_name((design, _empty_cards(design)) for design in faulty)
    remedies = _by_name((design, _per_finger(design, spice)) for design in faulty)
    hints = {
        design.layout.cell: f". If {listing(map(repr, each.suspects))} is a coil, name it under "
        "netlist.coils in a deck that extends this one"
        for design, each in coils.items()
        if each.suspects
    }

    def explained(each: Unmatched) -> Unmatched:
        key = each.cell, each.instance
        reason = each.reason + hints.get(each.cell, "") * ("shorts" in each.reason)
        return each._replace(reason=reasons.get(key, reason + remedies.get(key, "")))

    return Matching(matching.designs, list(map(explained, matching.unmatched)), log + matching.log)


def _by_name(
    texts: Iterable[tuple[MatchedDesign, Iterable[tuple[int, str]]]],
) -> dict[tuple[str, str], str]:
    return {
        (design.layout.cell, design.match.flat.instance_name(instance)): text
        for design, own in texts
        for instance, text in own
    }


def _unmatched_cards(design: MatchedDesign) -> list[tuple[int, Transistor]]:
    flat = design.match.flat
    instances = np.flatnonzero(design.match.unmatched).tolist()
    return [(instance, flat.transistors[flat.card[instance]]) for instance in instances]


def _empty_cards(design: MatchedDesign) -> Iterator[tuple[int, str]]:
    cards = counted(sum(card.is_empty for card in design.match.flat.transistors), "card")
    reason = f"its W or L is zero ({cards} in all); extract the netlist again, or correct it"
    return ((instance, reason) for instance, card in _unmatched_cards(design) if card.is_empty)


def _per_finger(design: MatchedDesign, spice: UserNetlist) -> Sequence[tuple[int, str]]:
    """What to add for the cards that match once W is read the other way: per finger, or total."""
    flat, given = design.match.flat, spice.options.w_per_finger
    fingered = {instance: card for instance, card in _unmatched_cards(design) if card.nf > 1}
    power = -1 if given else 1
    fingers = {card.w * card.nf ** (power - 1) for card in fingered.values()}
    if not any(np.isclose(design.layout.table["w"], w, rtol=0.01).any() for w in fingers):
        return []
    other = with_transistors(flat.top, lambda card: card._replace(w=card.w * card.nf**power))
    still = match(design.layout, partial(spice.flatten, other), design.deck).unmatched
    mended = [instance for instance in fingered if not still[instance]]
    if given:
        reason = "The layout has W as the total over its fingers; leave out --w-per-finger"
    elif (still & ~design.match.unmatched).any():
        reason = "That is W × nf, though other cards give W as the total; write it so here"
    else:
        cards = len({flat.card[instance] for instance in mended})
        reason = (
            f"W is given per finger: the layout has W × nf on {cards:,} of the "
            f"{counted(sum(card.nf > 1 for card in flat.transistors), 'card')} with several "
            "fingers. BSIM4 and PSP take W as the total; if yours does not, give --w-per-finger"
        )
    return [(instance, f". {reason}") for instance in mended]
