"""The fix that costs no area: the members' fingers change places, and are wired anew."""

from collections.abc import Iterator, Sequence
from operator import ne
from typing import NamedTuple

import numpy as np

from ..base.arrays import Bools, Floats, Hashes, Ints, distinct, mix
from ..base.errors import counted
from ..signoff.goals import SPREAD, Goal
from ..signoff.hints import RowOrder
from .arrange import SlotOptions, arrange
from .assessment import MOST_PLACEMENTS, Cells, Proposal
from .cells import TOP
from .change import Change, evaluated, measurements
from .plans import MOST_GATES, Planner
from .rows import Row
from .site import BoxIndex, Site
from .slots import NO_MEMBER, FingerNets, Slot, find_slots
from .wording import member_name, names

_MOST_MEMBERS = 32
_WIRED_FROM = 20_000
"""A cell of more shapes than this is assumed to hold its transistors' wiring."""


class _Moves(NamedTuple):
    """The finger on each of some gates goes to another."""

    old: Ints
    new: Ints
    flipped: Bools


def reorders(site: Site, goal: Goal, planner: Planner) -> Iterator[Proposal]:
    """Yield the best order as an edit of the cell, and of a copy if the cell has other
    placements.
    """
    if goal.rule.sense != SPREAD or len(goal.now) > _MOST_MEMBERS or len(goal.gates) > MOST_GATES:
        return
    if _is_on_wires(site, goal):
        return
    wiring, rows = FingerNets(site, goal), planner.rows
    if not (slots := find_slots(wiring, rows)):
        return
    values = goal.values(*goal.drawn)
    is_b = np.array([finger.source_is_b for finger in wiring.fingers(goal.gates)])
    total = np.zeros((len(goal.now), 5))
    np.add.at(total, goal.owner, _sums(site, goal.gates, values, is_b, goal.width))
    choice, _, tried = arrange(goal, _options(site, goal, slots), total)
    site.work += tried // 4
    if not choice.any():
        return
    moves = _moves(slots, choice)
    home = _wired_in(site, goal, moves.old)
    name, (_, *others) = site.cells.name(home), site.cells.alike(home)
    twins = [_in_placement(site, moves, home, other) for other in others[:MOST_PLACEMENTS]]
    if len(others) < MOST_PLACEMENTS and all(twins):
        everywhere = _Moves(*map(np.concatenate, zip(moves, *filter(None, twins), strict=True)))
        yield _proposal(site, goal, rows, everywhere, Cells((name,), 1 + len(others), ()))
    if others:
        yield _proposal(site, goal, rows, moves, Cells((name,), 1, (name,)))


def _is_on_wires(site: Site, goal: Goal) -> bool:
    """Return whether the goal is about metal, which rewiring would change in unknown ways."""
    deck, column = site.deck, site.deck.columns.get(goal.main_part())
    conductors = {name for joined in deck.stack.vias.values() for name in joined}
    return column is not None and column.layer in conductors - {deck.geometry.poly}


def _sums(site: Site, gates: Ints, values: Floats, source_is_b: Bools, width: Floats) -> Floats:
    """Return a row for each finger, with the columns of `SlotOptions.sums`."""
    x, y = site.layout.centres(gates)
    columns = np.nan_to_num(values), ~np.isnan(values), x, y, 2.0 * source_is_b - 1
    return np.column_stack(columns) * width[:, None]


def _options(site: Site, goal: Goal, slots: Sequence[Slot]) -> list[SlotOptions]:
    """Return each slot's options. Each finger is evaluated on every gate that it might take."""
    example = {
        finger.kind: (gate, finger.source_is_b)
        for slot in slots
        for finger, gate in zip(slot.fillings[0], slot.gates.tolist(), strict=True)
    }
    placings = [
        (index, choice, finger.member, gate, finger.source_is_b, *example[finger.kind])
        for index, slot in enumerate(slots)
        for choice, filling in enumerate(slot.fillings)
        for finger, gate in zip(filling, slot.gates.tolist(), strict=True)
        if finger.member != NO_MEMBER and finger.kind in example
    ]
    index, choice, member, gates, is_b, like, was_b = map(np.array, zip(*placings, strict=True))
    values = goal.values(*evaluated(site, like, measurements(site, gates), is_b != was_b))
    sums = _sums(site, gates, values, is_b, site.layout.column("w", gates))
    number: dict[object, int] = {}

    def stock(kinds: list[object]) -> Hashes:
        return mix(np.array([number.setdefault(kind, len(number)) for kind in kinds])).sum()

    found = []
    for at, (row, own_gates, fillings) in enumerate(slots):
        own, by_member = index == at, np.zeros((len(fillings), len(goal.now), 5))
        np.add.at(by_member, (choice[own], member[own]), sums[own])
        kinds: list[list[object]] = [[finger.kind for finger in each] for each in fillings]
        rewired = np.zeros((len(fillings), slots[-1].row + 1), np.int64)
        rewired[:, row] = [sum(map(ne, each, kinds[0])) for each in kinds]
        x, y = site.layout.centres(own_gates).mean(axis=1)
        place = (y, x) if site.layout.column("upright", own_gates)[0] else (x, y)
        stocks = np.array(list(map(stock, kinds)))
        found.append(SlotOptions(by_member, stocks, list(map(frozenset, kinds)), rewired, place))
    return found


def _moves(slots: Sequence[Slot], choice: Ints) -> _Moves:
    """Return the moves in which each gate takes its new kind of finger from one that gives it
    up.
    """
    changed = [
        (gate, old, new)
        for slot, index in zip(slots, choice.tolist(), strict=True)
        for gate, old, new in zip(slot.gates, slot.fillings[0], slot.fillings[index], strict=True)
        if (old.kind, old.sides) != (new.kind, new.sides)
    ]
    given_up: dict[object, list[tuple[int, tuple[int, int]]]] = {}
    for gate, old, _ in reversed(changed):
        given_up.setdefault(old.kind, []).append((gate, old.sides))
    taken = [(given_up[new.kind].pop(), gate, new.sides) for gate, _, new in changed]
    rows = [(source, gate, sides != new_sides) for (source, sides), gate, new_sides in taken]
    return _Moves(*map(np.array, zip(*rows, strict=True)))


def _change(site: Site, moves: _Moves) -> Change:
    move, fingers = site.fingers.of(moves.old)
    move = move[np.argsort(fingers)]
    gates = moves.new[move]
    return Change(site, np.sort(fingers), gates, moves.flipped[move], measurements(site, gates))


def _wired_in(site: Site, goal: Goal, gates: Ints) -> int:
    """Return the lowest placement that joins the fingers as the top cell does.

    A generated device cell holds its fingers, but leaves the wiring to its parent.
    """
    cells, gates = site.cells, np.union1d(gates, goal.gates)
    boxes, poly = site.layout.boxes[:, gates], site.layers.poly.gds
    corners = distinct(np.concatenate([boxes[:2].argmin(axis=1), boxes[2:].argmax(axis=1)]))
    home = cells.holding(p for i in corners for p in cells.drawing(poly, site.gate_box(gates[i])))
    wanted = len(distinct(site.nets.terminals[:3, gates].ravel()))
    while home != TOP and cells.weight(home) <= _WIRED_FROM:
        alone = site.extract(cells.alone(home), with_nets=True)
        own = BoxIndex(alone.boxes).find(boxes)
        assert alone.nets
        if (own >= 0).all() and len(distinct(alone.nets.terminals[:3, own].ravel())) == wanted:
            break
        home = cells.parent(home)
    return home


def _in_placement(site: Site, moves: _Moves, home: int, other: int) -> _Moves | None:
    onto = site.cells.onto(home, other)
    old, new = (site.counterparts(each, onto) for each in moves[:2])
    return _Moves(old, new, moves.flipped) if (old >= 0).all() else None


def _proposal(site: Site, goal: Goal, rows: Sequence[Row], moves: _Moves, cells: Cells) -> Proposal:
    came_from = dict(zip(moves.new.tolist(), moves.old.tolist(), strict=True))
    orders = [
        RowOrder(
            tuple(site.rectangle(site.gate_box(gate)) for gate in gates),
            tuple(_label(site, goal, gate) for gate in gates),
            tuple(_label(site, goal, came_from.get(gate, gate)) for gate in gates),
        )
        for gates in (row.gates.tolist() for row in rows)
        if came_from.keys() & gates
    ]
    members = distinct(goal.owner[np.isin(goal.gates, moves.old)]).tolist()
    count = len(moves.old) // cells.placements
    whose = names(member_name(goal, member) for member in members)
    return Proposal(
        _change(site, moves),
        f"reorder {count} fingers of {whose} in {counted(len(orders), 'row')}",
        ("It takes no area, but needs rewiring",),
        ("reorder",),
        _column(goal),
        tuple(site.rectangle(site.gate_box(gate)) for gate in np.sort(moves.new)),
        cells,
        rewiring=True,
        rows=tuple(orders),
    )


def _label(site: Site, goal: Goal, gate: int) -> str:
    """Return the name of the transistor on a gate, or of its member. A dummy's name is empty."""
    instance = int(site.design.instance[gate])
    if len(member := goal.owner[goal.gates == gate]):
        instance = int(goal.instances_of(member[0])[0])
    elif instance < 0 or site.nets.are_tied_off(np.array([gate]))[0]:
        return ""
    return site.subject.flat.instance_name(instance)


def _column(goal: Goal) -> str:
    """Return the distance behind the main effect in which the members differ most."""
    cases, _ = goal.drawn
    names = goal.parts[goal.main_part()][1]
    return max(names, key=lambda name: float(np.ptp(goal.means(cases[name]))))
