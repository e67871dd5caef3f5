"""From what a fix changes to what that achieves and spoils, and the words for it."""

from typing import NamedTuple

import numpy as np

from ..annotation.design import MatchedDesign
from ..base.errors import counted, listing
from ..signoff.goals import DRIVE, SPREAD, Goal
from ..signoff.hints import Dummy, Hint, Kind, LayoutEdit, Rectangle, RowOrder
from ..signoff.quantities import shown
from .change import Change, Guard
from .wording import names

MOST_PLACEMENTS = 32
"""A cell that is placed more often is left as it is."""
ENOUGH, LACKS_ROOM, HELPS, BREAKS = range(4)
LEAST_GAIN = 0.1
"""The share of the excess, and of a mismatch or shift, that a fix must remove to be named."""
BLOCKED_WEIGHT = 0.5
"""Among fixes that only help, the gain of one that lacks room counts this much."""
Merit = tuple[int, float]


def merit(meets: bool, fits: bool, gain: float) -> Merit:
    """Return a rank in which lower is better. `gain` is what comes off the excess."""
    if meets:
        return ENOUGH if fits else LACKS_ROOM, 0.0
    return HELPS, -gain * (1.0 if fits else BLOCKED_WEIGHT)


class Cells(NamedTuple):
    """Where a fix is drawn."""

    names: tuple[str, ...]
    placements: int
    copies: tuple[str, ...]

    def sentence(self) -> str:
        """Return which cells to edit.

        >>> Cells(("pair",), 2, ()).sentence()
        'Edit cell pair, which changes it in 2 places'
        """
        text = f"Edit {'cells' if self.names[1:] else 'cell'} {names(self.names)}"
        if self.copies:
            text += f" (edit a copy of {names(self.copies)}, to spare its other placements)"
        if self.placements > 1:
            text += f", which changes it in {self.placements} places"
        return text

    def including(self, other: "Cells") -> "Cells":
        cells, copies = self.names + other.names, self.copies + other.copies
        placements = max(self.placements, other.placements)
        return Cells(tuple(dict.fromkeys(cells)), placements, tuple(dict.fromkeys(copies)))


class Proposal(NamedTuple):
    """A fix that has been made and measured. Fields that `Hint` has too go into the hint."""

    change: Change
    action: str
    """What to do, as the start of a sentence."""
    remarks: tuple[str, ...]
    """Sentences on what the fix costs and needs."""
    kinds: tuple[Kind, ...]
    column: str
    boxes: tuple[Rectangle, ...]
    cells: Cells
    fits: bool = True
    stretches_ring: bool = False
    generator_remarks: tuple[str, ...] = ()
    rewiring: bool = False
    by: float = 0.0
    area: float = 0.0
    room: float | None = None
    obstacle: str | None = None
    obstacle_at: tuple[float, float] | None = None
    edits: tuple[LayoutEdit, ...] = ()
    rows: tuple[RowOrder, ...] = ()
    dummies: tuple[Dummy, ...] = ()

    def after(self, reorder: "Proposal") -> "Proposal":
        """Return the two as one fix. This one's change already includes the reorder."""
        return self._replace(
            action=f"{reorder.action}, and {self.action}",
            remarks=("The reorder needs rewiring", *self.remarks),
            kinds=reorder.kinds + self.kinds,
            boxes=reorder.boxes + self.boxes,
            cells=reorder.cells.including(self.cells),
            rewiring=True,
            rows=reorder.rows,
        )


class Fix(NamedTuple):
    hint: Hint
    proposal: Proposal
    merit: Merit

    def design(self) -> MatchedDesign:
        """Return the design as it would be with the fix made."""
        return self.proposal.change.design()


def gains_enough(goal: Goal, value: float, excess: float) -> bool:
    """Return whether a fix that leaves this value and this excess is worth naming."""
    is_shift = goal.rule.sense == SPREAD or goal.is_electrical
    if excess > 0 and is_shift and abs(value) > (1 - LEAST_GAIN) * abs(goal.value(goal.now)):
        return False
    return bool(excess <= (1 - LEAST_GAIN) * goal.excess(goal.now))


def with_unit(goal: Goal, value: float) -> str:
    """Return a value of the goal's quantity as a message shows it."""
    quantity = "dvth" if goal.rule.quantity == DRIVE else goal.rule.quantity
    return shown(quantity, round(value, 7) + 0, goal.subject.design.deck)


def gain_clause(goal: Goal, value: float, is_certain: bool) -> str:
    """Return what a fix gains, as the end of a sentence."""
    quantity, is_spread = goal.rule.quantity, goal.rule.sense == SPREAD
    if quantity == DRIVE:
        subject = f"the {'mismatch' if is_spread else 'shift'} in gate voltage"
    else:
        subject = f"the mismatch in {quantity}" if is_spread else quantity
    verb = "cut" if is_spread or quantity == DRIVE else "take"
    verb = f"{verb}s" if is_certain else f"would {verb}"
    now = with_unit(goal, goal.value(goal.now))
    return f"which {verb} {subject} from {now} to {with_unit(goal, value)}"


def assess(goal: Goal, guard: Guard, proposal: Proposal, preface: str = "") -> Fix | None:
    """Return the fix with its hint, or None if it does the goal little good."""
    change, cells, fits = proposal.change, proposal.cells, proposal.fits
    figures = change.figures(goal)
    excess, value = float(goal.excess(figures)), goal.value(figures)
    if not gains_enough(goal, value, excess):
        return None
    others, breaks = change.others(goal), guard.broken(change)
    largest = float(others[np.abs(others).argmax()]) if len(others) else 0.0
    sentences = [f"{preface}{proposal.action}, {gain_clause(goal, value, fits)}"]
    if excess > 0 and goal.rule.quantity != DRIVE:
        sentences.append("That is not enough, but no fix that was tried does more")
    if breaks:
        sentences.append(f"But then {listing(breaks, 2)} would fail")
    sentences += [*proposal.remarks, cells.sentence(), *proposal.generator_remarks]
    if len(others):
        shift = shown("dvth", abs(largest), goal.subject.design.deck)
        amount = f"up to {shift}" if others[1:].size else shift
        sentences.append(f"|Vth| of {counted(len(others), 'other transistor')} shifts by {amount}")
    hint = Hint(
        text=". ".join(sentences),
        enough=excess <= 0 and fits and not breaks,
        kind=proposal.kinds[0],
        cell=cells.names[0],
        placements=cells.placements,
        copies=cells.copies,
        value=value,
        others=len(others),
        others_dvth=largest,
        breaks=tuple(breaks),
        **{name: each for name, each in proposal._asdict().items() if name in Hint._fields},
    )
    grade, gain = merit(excess <= 0, fits, float(goal.excess(goal.now)) - excess)
    return Fix(hint, proposal, (grade + BREAKS if breaks else grade, gain))
