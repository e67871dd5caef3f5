"""Where fingers can change places without any change to the diffusion or the netlist.

Neighbours share a junction, so a finger cannot move alone. A row is cut at the junctions on nets
that members have in common, such as their source; each stretch between two cuts is a *slot*. Other
fingers fit a slot if they have the same sizes, and the same nets where it meets its neighbours.
So `S A D A S`, two fingers of A around their drain, can become two of B, but never one of each.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..base.arrays import Ints
from ..signoff.goals import Goal
from .rows import Row
from .site import Site

NO_MEMBER = -1


class Finger(NamedTuple):
    """A finger as it lies. Nets are the layout's."""

    member: int
    size: tuple[float, ...]
    """All that must be equal for two fingers to change places."""
    gate: int
    source: int
    drain: int
    source_is_b: bool

    @property
    def sides(self) -> tuple[int, int]:
        return (self.drain, self.source) if self.source_is_b else (self.source, self.drain)

    @property
    def kind(self) -> tuple[object, ...]:
        """A key that is equal for fingers that are in parallel."""
        return self.member, self.size, self.gate, *sorted(self.sides)

    def turned(self) -> "Finger":
        return self._replace(source_is_b=not self.source_is_b)


Filling = tuple[Finger, ...]


class Slot(NamedTuple):
    row: int
    gates: Ints
    fillings: list[Filling]
    """The fingers that the slot holds now, followed by the others that it could hold."""


class FingerNets:
    """The nets on a goal's fingers and on their neighbours."""

    def __init__(self, site: Site, goal: Goal) -> None:
        self._site, nets = site, site.nets
        self._member = dict(zip(goal.gates.tolist(), goal.owner.tolist(), strict=True))
        self._tied_to = dict(nets.taps.T.tolist())
        self.rails = set(self._tied_to.values())
        members_on: dict[int, set[int]] = {}
        for owner, *sides in np.vstack([goal.owner, nets.terminals[1:3, goal.gates]]).T.tolist():
            for net in sides:
                members_on.setdefault(net, set()).add(owner)
        self.common = {net for net, members in members_on.items() if len(members) > 1}

    def fingers(self, gates: Ints) -> list[Finger]:
        """The source is the side on a common net, as an extractor names the two at random.

        A gate that several instances share is no member's, and can change places with no other.
        """
        site, found = self._site, []
        sizes = np.stack([site.layout.column(k, gates) for k in ("device", "l", "w", "upright")])
        for gate, size in zip(gates.tolist(), sizes.T.tolist(), strict=True):
            (control, a, b, body), pairs = site.nets.terminals[:, gate].tolist(), site.fingers[gate]
            is_b = b in self.common
            if is_b == (a in self.common):
                is_b = bool(site.pairs.source_is_b[pairs].any())
            owner = self._member.get(gate, NO_MEMBER) if len(pairs) == 1 else NO_MEMBER
            like = *size, self._tied_to.get(body, body), gate if len(pairs) > 1 else -1
            found.append(Finger(owner, like, control, *((b, a) if is_b else (a, b)), is_b))
        return found


def find_slots(wiring: FingerNets, rows: Sequence[Row]) -> list[Slot]:
    """Return the slots that hold a member's finger, and could hold something else."""
    found, cuts = [], wiring.common | wiring.rails
    for index, row in enumerate(rows):
        fingers, count = wiring.fingers(row.gates), len(row.gates)
        stops = [0, *(i for i in range(1, count) if fingers[i].sides[0] in cuts), count]
        for start, stop in pairwise(stops):
            now = tuple(fingers[start:stop])
            # A row's end may take any net; but one on a rail may have a tap abutting it.
            is_free = [
                is_end and row.is_open[end] and now[-end].sides[end] not in wiring.rails
                for end, is_end in enumerate((start == 0, stop == count))
            ]
            if any(finger.member != NO_MEMBER for finger in now):
                found.append((Slot(index, row.gates[start:stop], [now]), is_free))

    stock = list(dict.fromkeys(slot.fillings[0] for slot, _ in found))
    kinds = list({finger.kind: finger for each in stock for finger in each}.values())
    for slot, is_free in found:
        now = slot.fillings[0]
        fitting = (each for each in _others(now, kinds, stock) if _fits(each, now, is_free))
        slot.fillings.extend(each for each in dict.fromkeys(fitting) if _differs(each, now))
    return [slot for slot, _ in found if slot.fillings[1:]]


def _others(now: Filling, kinds: list[Finger], stock: list[Filling]) -> Iterator[Filling]:
    """One member's fingers give way to as many of another's. Where a slot also holds a cascode or
    a dummy, it can only take what another slot holds.
    """
    if len({finger.kind for finger in now}) == 1:
        for other in kinds:
            yield tuple(other._replace(source_is_b=finger.source_is_b) for finger in now)
    else:
        yield from stock
        yield from (tuple(finger.turned() for finger in reversed(each)) for each in stock)


def _fits(filling: Filling, now: Filling, is_free: list[bool]) -> bool:
    def pattern(fingers: Filling) -> list[object]:
        return [(each.size, each.member != NO_MEMBER and 1 + each.source_is_b) for each in fingers]

    joined = all(left.sides[1] == right.sides[0] for left, right in pairwise(filling))
    ends = (is_free[e] or filling[-e].sides[e] == now[-e].sides[e] for e in (0, 1))
    return pattern(filling) == pattern(now) and joined and all(ends)


def _differs(filling: Filling, now: Filling) -> bool:
    """Return whether a filling changes any wire. An exchange of parallel members does not."""
    pairs = zip(filling, now, strict=True)
    return any(new.member != old.member and new.kind[1:] != old.kind[1:] for new, old in pairs)
