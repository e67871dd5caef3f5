"""Making moves on a copy of the shapes, wherever their cell is placed, and measuring again."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from ..base.arrays import Ints
from ..geometry import boxes as bx
from ..geometry.boxes import Box
from ..signoff.goals import Goal
from ..signoff.hints import Kind, LayoutEdit
from . import areas
from .assessment import MOST_PLACEMENTS, Cells, Proposal
from .cells import TOP
from .change import Change, Table, measurements
from .completion import Completion
from .copies import LayoutCopy
from .dummies import Dummies
from .edits import ShapeEdit, by_layer, touched
from .generators import parameters_to_change
from .instance_lines import PlacedDummies, dummy_records
from .moves import Drawn, EdgeMove, Extension, SizedMove, Trim, edits_of, ring_shifts, trial_edits
from .room import Room
from .site import Site
from .slides import Slide
from .wiring import MetalWiring, Tie
from .wording import joined, what_to_draw

_MOST_ROOM_SEARCHES = 4
"""Of the moves that fail the rule check, so many are tried at smaller sizes."""


class _Placed(NamedTuple):
    sized: SizedMove
    home: int
    """The placement in whose cell the move is drawn."""
    watched: Ints
    """The goal's gates, or their counterparts in another placement."""
    original: int
    """The index of the move of which this is a copy in another placement, or its own index."""
    is_planned: bool


def proposals(
    site: Site, goal: Goal, moves: Sequence[SizedMove], start: Change
) -> Iterator[Proposal]:
    """Yield the moves as edits of the cells that draw their edges, and then of ever higher ones.

    An edit changes every placement of its cell, and a higher cell has fewer. `start` is a reorder
    that is made as well, or no change.
    """
    cells, tried = site.cells, set[frozenset[Box]]()
    moves = [SizedMove(move.settled(size), size) for move, size in moves]
    homes = [cells.holding(move.owners(size)) for move, size in moves]
    if _has_slide(moves):
        # A slide and the ends of its row are right only together, in every placement.
        homes = [cells.holding(homes)] * len(homes)
    while True:
        placed = _everywhere(site, goal, moves, homes)
        is_alone = len(placed) == len(moves)
        is_last = is_alone and all(each.original == i for i, each in enumerate(placed.values()))
        if placed and (is_last or frozenset(placed) not in tried):
            tried.add(frozenset(placed))
            proof = _Proof(site, list(placed.values()))
            if (is_alone or not proof.is_tighter()) and (proposal := proof.proposal(goal, start)):
                yield proposal
        if is_last or set(homes) == {TOP}:
            return
        above = cells.holding(homes)
        homes = [cells.parent(above) if set(homes) == {above} else above] * len(homes)


def _has_slide(moves: Sequence[SizedMove]) -> bool:
    return any(isinstance(move, Slide) for move, _ in moves)


def _place(sized: SizedMove) -> Box:
    """Return a box that tells an edge and its direction from all others."""
    _, low, _, high = sized.move.edge
    return sized.move.frame.box((0, low, 1, high))


def _everywhere(
    site: Site, goal: Goal, moves: Sequence[SizedMove], homes: list[int]
) -> dict[Box, _Placed]:
    """Return the moves in all placements of their homes, or none if those cannot all be made."""
    cells, planned = site.cells, {_place(each): each for each in moves}
    found: dict[Box, _Placed] = {}
    for sized, home in zip(moves, homes, strict=True):
        if _place(sized) in found:
            continue
        (move, size), original = sized, len(found)
        found[_place(sized)] = _Placed(sized, home, goal.gates, original, True)
        _, *others = cells.alike(home)
        if len(others) >= MOST_PLACEMENTS:
            return {}
        for other in others:
            onto = cells.onto(home, other)
            gates, watched = (site.counterparts(each, onto) for each in (move.gates, goal.gates))
            twin = replace(move, frame=move.frame.within(onto), gates=gates[gates >= 0])
            is_lost = isinstance(move, Slide) and (gates < 0).any()
            if abs(onto.a) + abs(onto.b) != 1 or is_lost or not twin.has_edge():
                return {}
            if move.takes_away(size) and cells.holding([other, *twin.owners(size)]) != other:
                return {}
            place = _place(SizedMove(twin, size))
            if (own := planned.get(place)) and (own.by, own.move.kind) != (sized.by, move.kind):
                return {}
            found.setdefault(
                place, _Placed(SizedMove(twin, size), other, watched, original, bool(own))
            )
    return found


class _Proof:
    def __init__(self, site: Site, placed: list[_Placed]) -> None:
        self.site, self.placed = site, placed
        self.moves = [each.sized for each in placed]
        self.edits = edits_of(self.moves)
        self.rooms = self._rooms()
        self.ties: dict[int, Tie] = {}

    def _rooms(self) -> list[Room]:
        """Moves that go one way keep their distances, and a well's edges may meet at corners.

        The moves of a row whose fingers slide keep their distances too.
        """
        wells, rooms = self.site.layers.wells, []
        sliding = {int(move.gates[0]) for move, _ in self.moves if isinstance(move, Slide)}
        sides = [move.frame.side for move, _ in self.moves]
        rows = [sliding.intersection(move.gates[:1].tolist()) for move, _ in self.moves]

        @cache
        def drawn(side: int, *slid_row: int) -> Drawn:
            return by_layer(
                (edit.layer, edit.target)
                for other, row, edits in zip(sides, rows, self.edits, strict=True)
                if other != side and row.isdisjoint(slid_row)
                for edit in edits
                if edit.action != "remove" and (other == side ^ 1 or edit.layer not in wells)
            )

        for (move, size), side, row in zip(self.moves, sides, rows, strict=True):
            checked = self.site.checked_room.get(move.key)
            room = move.room(size, drawn(side, *row))
            rooms.append(min(room, Room(*checked)) if checked else room)
        return rooms

    def _spare(self, index: int) -> int:
        return self.rooms[index].length - self.moves[index].by

    @property
    def blocked(self) -> list[int]:
        return [index for index in range(len(self.moves)) if self._spare(index) < 0]

    def is_tighter(self) -> bool:
        """Return whether the other placements have too little room, and less than the planned."""
        planned = (each.sized for each in self.placed if each.is_planned)
        own = min(each.move.own_room.length - each.by for each in planned)
        return min(map(self._spare, range(len(self.moves)))) < min(own, 0)

    def _complete(self, draws_metal: bool) -> None:
        """Complete the edits and check the design rules. A move that breaks one lacks room."""
        site = self.site
        completion = Completion(site, self.moves, [each.original for each in self.placed])
        for count, (index, fault) in enumerate(completion.faults.items()):
            room = Room.before(site, 0 if self.moves[index].by else -1, fault.rule, fault.box)
            is_searched = count < _MOST_ROOM_SEARCHES and not _has_slide(self.moves)
            self.rooms[index] = _checked_room(self.moves[index], room) if is_searched else room
        if draws_metal and site.layers.metal and not completion.faults:
            self.ties = MetalWiring(completion, site.layers.metal).ties
        self.moves, self.edits = completion.moves, completion.edits

    def _change(self, goal: Goal, start: Change) -> Change | None:
        """Return None if the edits would destroy a gate or make it another device.

        Where room is lacking, nobody knows what the neighbours will see, so they are left out.
        """
        site, blocked = self.site, [self.moves[index] for index in self.blocked]
        edits = [edit for own in self.edits for edit in own]
        gates = site.seeing(touched(edits))
        if blocked:
            meant = [g for each in self.placed for g in (each.sized.move.gates, each.watched)]
            gates = np.intersect1d(gates, np.concatenate(meant))
            edits = trial_edits(self.moves, blocked)
        by = max(each.by for each in self.moves)
        copy = LayoutCopy(site, gates, near=site.reach, along=by, across=by)
        for table, intact in copy.measure([edits]) or ():
            if intact[np.isin(gates, goal.gates) if blocked else slice(None)].all():
                return start.remeasured(gates, table)
        if blocked and all(isinstance(move, Extension) for move, _ in self.moves):
            # A member may itself be the obstacle, and then it cannot be taken away.
            return start.remeasured(*_with_longer_rows(site, self.moves))
        return None

    def proposal(self, goal: Goal, start: Change) -> Proposal | None:
        """Return None if the moves destroy a gate, or if they hold a slide and lack room."""
        slides = _has_slide(self.moves)
        if not self.blocked:
            self._complete(draws_metal=not (slides or len(start.fingers)))
        if slides and self.blocked:
            return None
        if not (change := self._change(goal, start)):
            return None
        site, first = self.site, self.moves[0].move
        advancing = [index for index, each in enumerate(self.moves) if each.by]
        tightest = min(self.blocked or advancing or [0], key=self._spare)
        (length, obstacle, point), by = self.rooms[tightest], site.microns(self.moves[tightest].by)
        area = round(self._area() * site.unit**2, 6)
        placed_dummies = [
            PlacedDummies(move, size, self.ties.get(index))
            for index, (move, size) in enumerate(self.moves)
            if isinstance(move, Dummies)
        ]
        dummies = tuple(dummy_records(site, placed_dummies, change))
        planned = [
            sized for sized, each in zip(self.moves, self.placed, strict=True) if each.is_planned
        ]
        moves_wires = any(move.moves_wires(size) for move, size in self.moves)
        lacks_ties = any(each.tie is None for each in placed_dummies)
        remarks = [self._room_remark(tightest, area), *self._wire_remarks(moves_wires)]
        if dummies:
            remarks.append(_tie_remark([each.net for each in dummies], lacks_ties))
        return Proposal(
            change,
            what_to_draw(goal, planned),
            tuple(remarks),
            tuple(dict.fromkeys(kind for move, _ in self.moves for kind in _kinds(move))),
            first.column,
            tuple(site.rectangle(m.frame.box(m.swept(n))) for m, n in self.moves if m.by(n)),
            self._cells(),
            fits=not self.blocked,
            stretches_ring=any(move.stretch(size) for move, size in self.moves),
            generator_remarks=tuple(parameters_to_change(site, self._distinct_moves())),
            rewiring=moves_wires or lacks_ties,
            by=-by if isinstance(self.moves[tightest].move, Trim) else by,
            area=area,
            room=site.microns(max(length, 0)),
            obstacle=obstacle or None,
            obstacle_at=(point[0], point[1]) if point else None,
            edits=tuple(dict.fromkeys(self._hint_edits())),
            dummies=dummies,
        )

    def _distinct_moves(self) -> list[SizedMove]:
        """Return the moves without their copies in other placements."""
        return [self.moves[i] for i, each in enumerate(self.placed) if each.original == i]

    def _area(self) -> int:
        return sum(move.area(size) for move, size in self.moves)

    def _drawn_in(self, index: int) -> list[int]:
        """Return the placements to edit. What is taken away lies in its own cell."""
        (move, size), home = self.moves[index], self.placed[index].home
        return move.owners(size) if move.takes_away(size) else [home]

    def _cells(self) -> Cells:
        cells, names, copies = self.site.cells, list[str](), list[str]()
        for index in dict.fromkeys(each.original for each in self.placed):
            for each in self._drawn_in(index):
                names.append(cells.name(each))
                if len(cells.alike(each)) > len(cells.alike(self.placed[index].home)):
                    copies.append(cells.name(each))
        placements = max(len(cells.alike(each.home)) for each in self.placed)
        return Cells(tuple(dict.fromkeys(names)), placements, tuple(dict.fromkeys(copies)))

    def _hint_edits(self) -> Iterator[LayoutEdit]:
        site = self.site
        for index, edits in enumerate(self.edits):
            home = site.cells.holding(self._drawn_in(index))
            for edit in (each for each in edits if not self._is_needless(index, each, home)):
                action, layer, box, (dx, dy) = edit
                drawn_in = [home] if action == "add" else site.cells.drawing(layer.gds, box)
                shift = site.microns(dx), site.microns(dy)
                for cell in map(site.cells.name, drawn_in):
                    yield LayoutEdit(
                        action, layer.name, layer.gds, site.rectangle(box), shift, cell
                    )

    def _is_needless(self, index: int, edit: ShapeEdit, home: int) -> bool:
        """Return whether an edit only draws a well or a cover where its own cell has one."""
        site = self.site
        if edit.action != "add" or edit.layer not in site.layers.following:
            return False
        if any(each.layer == edit.layer and each.action != "add" for each in self.edits[index]):
            return False
        own = site.cells.own_shapes(home, edit.layer.gds)
        return not areas.minus(bx.column(edit.box), own).size

    def _room_remark(self, tightest: int, area: float) -> str:
        (length, obstacle, _), microns = self.rooms[tightest], self.site.microns
        needs, room = microns(self.moves[tightest].by), f"{microns(length):.4g} µm of room"
        before = f" before {obstacle}" if obstacle else ""
        if self.blocked:
            room = f"only {room}" if length > 0 else "no room"
            return f"That needs {needs:.4g} µm, and there is {room}{before}"
        room = f"at least {room}" if length >= self.site.furthest else room
        takes = f"It takes {area:.3g} µm² of area. " if area else ""
        return f"{takes}The tightest edge moves by {needs:.4g} µm, and has {room}{before}"

    def _wire_remarks(self, moves_wires: bool) -> Iterator[str]:
        if _has_slide(self.moves):
            yield "The contacts slide with the fingers, and their wires must follow"
        if ring_shifts(self.moves):
            yield "The guard ring stretches with the row, and its wires must follow"
        elif moves_wires and not _has_slide(self.moves):
            yield "The wires must follow"


def _with_longer_rows(site: Site, moves: Sequence[SizedMove]) -> tuple[Ints, Table]:
    """Return the gates of the rows that grow, with their new SA and SB and all else as it is."""
    gates = np.unique(np.concatenate([move.gates for move, _ in moves]))
    table = measurements(site, gates)
    for move, size in moves:
        column = ("sa", "sb")[move.frame.side % 2]
        table[column][np.isin(gates, move.gates)] += site.microns(move.by(size))
    return gates, table


def _kinds(move: EdgeMove) -> list[Kind]:
    return [move.kind, "move"] if isinstance(move, Dummies) and move.extra else [move.kind]


def _tie_remark(nets: Sequence[str], lacks_ties: bool) -> str:
    subject = "the dummies" if nets[1:] else "the dummy"
    tied_to = joined(list(dict.fromkeys(nets)))
    if lacks_ties:
        return f"Tie {subject} to {tied_to}, and add {'them' if nets[1:] else 'it'} to the netlist"
    return (
        f"The edits tie {subject} to {tied_to}; add {'them' if nets[1:] else 'it'} to the netlist"
    )


def _checked_room(sized: SizedMove, fault: Room) -> Room:
    """Return how far a move can go alone and pass the rule check, and remember that.

    If the move passes alone at its full size, another move is in its way, and `fault` is returned.
    """
    move, site = sized.move, sized.move.site

    def passes(size: int) -> bool:
        return not Completion(site, [SizedMove(move, size)], [0]).faults

    if passes(sized.size):
        return fault
    good, bad = 0, sized.size
    while bad - good > 1:
        middle = (good + bad) // 2 if good else 1
        good, bad = (middle, bad) if passes(middle) else (good, middle)
    room = fault._replace(length=move.by(good) if good or move.by(1) else -1)
    if not (isinstance(move, Dummies) and move.extra):
        site.checked_room[move.key] = room
    return room
