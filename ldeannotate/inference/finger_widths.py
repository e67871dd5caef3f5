"""The hypothesis that a netlist gives W for one finger, or for all, against what was assumed."""

from collections.abc import Callable

import numpy as np

from ..base.arrays import Ints
from ..base.errors import counted
from ..match.circuit import TOLERANCE
from ..netlist.cell import Cell, Transistor, with_transistors
from .search import MatchSearch


def suspect_w_per_finger(search: MatchSearch) -> None:
    """Tell the user of the transistors that match once W is read the other way."""
    best, given = search.best, search.spice.options.w_per_finger
    if not best.missing:
        return
    flat, power = best.flat, -1 if given else 1
    has_fingers = (flat.column("nf") > 1)[flat.card]
    lost = [flat.transistors[card] for card in set(flat.card[best.unmatched & has_fingers])]
    widths = search.design.layout.table["w"]
    fingers = {each.w * each.nf ** (power - 1) for each in lost}
    if not any(np.isclose(widths, w, rtol=TOLERANCE).any() for w in fingers):
        return

    def repaired(is_chosen: Callable[[Transistor], bool]) -> Ints | None:
        """Return the instances that then match, or None if none does or any other fails."""

        def revise(cell: Cell) -> Cell:
            return with_transistors(
                cell, lambda t: t._replace(w=t.w * t.nf**power) if is_chosen(t) else t
            )

        other = search.is_promising(search.reading, revise) and search.trial(search.reading, revise)
        if not other or (other.unmatched & ~best.unmatched).any():
            return None
        found = np.flatnonzero(best.unmatched & has_fingers & ~other.unmatched)
        return found if len(found) else None

    lines = {id(each.card) for each in lost}
    if (instances := repaired(lambda _: True)) is not None:
        remedy = _remedy_for_all(search, instances)
    elif (has_fingers & ~best.unmatched).any():
        instances = repaired(lambda transistor: id(transistor.card) in lines)
        remedy = (
            "That is its W as the total, though other instance lines give W per finger"
            if given
            else "That is W × nf, though other instance lines give W as the total"
        ) + "; write it so here"
    if instances is not None:
        search.remedies |= dict.fromkeys(instances.tolist(), remedy)


def _remedy_for_all(search: MatchSearch, instances: Ints) -> str:
    if search.spice.options.w_per_finger:
        return "The layout has W as the total over its fingers; leave out --w-per-finger"
    flat = search.best.flat
    lines = counted(sum(each.nf > 1 for each in flat.transistors), "instance line")
    return (
        f"W is given per finger: the layout has W × nf on {len(set(flat.card[instances])):,} of "
        f"the {lines} with several fingers. BSIM4 and PSP take W as the total; if yours does not, "
        "give --w-per-finger"
    )
