"""The first metal of a fix: a guard ring's own, and the wires that tie dummies off.

This metal is drawn only where it keeps its spacing and shorts nothing. Elsewhere it is left to the
designer, and the fix says that it needs rewiring.
"""

from collections.abc import Iterator, Sequence
from typing import Literal

from ..deck.drawing_rules import Layer
from ..geometry import boxes as bx
from ..geometry.boxes import Box
from . import areas
from .completion import Completion
from .dummies import Dummies
from .edits import Step, placed
from .moves import ring_shifts
from .rule_check import LayerAreas, joins, too_close

Tie = Literal["end", "body"]
"""What dummies are tied to: the junction at which their row ended, or the taps of their body."""
_LONGEST_STRAP = 2.0
"""Microns. A dummy is tied to no tap that is further away."""


class MetalWiring:
    """Adds the first metal to the edits of a completion."""

    def __init__(self, completion: Completion, metal: Layer) -> None:
        self._completion, self._metal, self._site = completion, metal, completion.site
        self._around = {i: each for each in completion.neighbourhoods for i in each.indices}
        self.ties: dict[int, Tie] = {}
        """For each move whose dummies are tied off, what they are tied to."""
        self._follow_rings()
        for index in dict.fromkeys(completion.originals):
            move, size = completion.moves[index]
            if isinstance(move, Dummies):
                self._tie_off(index, move, size)

    def _layout(self, index: int) -> LayerAreas:
        return self._around[index].after(self._completion.edits)

    def _draw_if_free(self, steps: Sequence[Step], index: int, shift: int = 0) -> bool:
        """Draw metal in all copies of a move, unless it comes too near other metal or joins two
        pieces in any of them. Return whether it was drawn.
        """
        completion, spacing = self._completion, self._site.rules.metal_spacing
        kept = {each: completion.edits[each] for each in completion.copies_of(index)}
        before = {each: self._layout(each)[self._metal] for each in kept}
        for each, edits in kept.items():
            completion.edits[each] = edits + placed(steps, completion.moves[each].move.frame, shift)
        for each, old in before.items():
            new = self._layout(each)[self._metal]
            gaps = areas.minus(too_close(new, new, spacing), too_close(old, old, spacing))
            moved = (e.box for e in completion.edits[each][len(kept[each]) :] if e.action == "move")
            if gaps.size or joins(old, areas.minus(old, areas.table(moved)), new).size:
                for other, edits in kept.items():
                    completion.edits[other] = edits
                return False
        return True

    def _follow_rings(self) -> None:
        originals = self._completion.originals
        for index, (ring, shift) in ring_shifts(self._completion.moves).items():
            if originals[index] == index and ring.metal:
                self._draw_if_free(list(ring.metal_steps(shift, self._metal)), index, shift)

    def _tie_off(self, index: int, move: Dummies, size: int) -> None:
        if not move.junction_contacts(size):
            return
        contacts = move.junction_contacts(size) + move.poly_contacts(size)
        u0, v0, u1, v1 = bx.bounds(areas.table(contacts))
        enclosure = self._site.rules.metal_enclosure
        plate = u0, v0 - enclosure, u1, v1 + enclosure
        copies = self._completion.copies_of(index)
        for tie, strap in self._straps(index, move, plate):
            steps: list[Step] = [("add", self._metal, plate), ("add", self._metal, strap)]
            reaches = all(self._reaches(each, tie, plate, strap) for each in copies)
            if reaches and self._draw_if_free(steps, index):
                self.ties |= dict.fromkeys(copies, tie)
                return

    def _straps(self, index: int, move: Dummies, plate: Box) -> Iterator[tuple[Tie, Box]]:
        """Yield straight wires from the dummies' plate of metal, the best first.

        The body's net is best. Failing that, the dummies are shorted to the row's last junction.
        """
        width, (u0, v0, u1, v1) = self._site.rules.contact, plate
        to_end: list[tuple[Tie, Box]] = []
        if move.end_contacts:
            start, low, _, high = move.end_contacts
            to_end.append(("end", (start, max(low, v0), u1, min(high, v1))))
        if move.ends_on_body_net:
            yield from to_end
        metal = move.frame.inverse().boxes(self._layout(index)[self._metal])
        far = self._site.length(_LONGEST_STRAP)
        if (ahead := areas.common(metal, bx.column((u1, v0, u1 + far, v0 + width)))).size:
            yield "body", (u0, v0, int(ahead[0].min()) + width, v0 + width)
        if (above := areas.common(metal, bx.column((u1 - width, v1, u1, v1 + far)))).size:
            yield "body", (u1 - width, v0, u1, int(above[1].min()) + width)
        if (below := areas.common(metal, bx.column((u1 - width, v0 - far, u1, v0)))).size:
            yield "body", (u1 - width, int(below[3].max()) - width, u1, v1)
        yield from to_end

    def _reaches(self, index: int, tie: Tie, plate: Box, strap: Box) -> bool:
        """Return whether the only metal that a plate and its strap meet is the intended one."""
        move, layout = self._completion.moves[index].move, self._layout(index)
        assert isinstance(move, Dummies)
        metal = layout[self._metal]
        if areas.overlap(move.frame.boxes(bx.column(plate)), metal).any():
            return False
        met = areas.pieces_on(metal, move.frame.boxes(bx.column(strap)))
        if tie == "end" and move.end_contacts:
            wanted = move.frame.boxes(bx.column(move.end_contacts))
            return bool(areas.overlap(areas.common(layout.active_contacts, wanted), met).any())
        taps = layout.body_contacts(move.frame.boxes(bx.column(move.front.box)))
        return bool(areas.overlap(taps, met).any())
