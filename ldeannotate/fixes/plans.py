"""Which edges move together. A designer treats similar edges alike: all rows, and both ends."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from ..base.arrays import Ints, distinct
from ..measurement.wells import SIDES
from ..signoff.goals import Goal
from . import edges
from .dummies import Dummies
from .frames import ABOVE, BELOW, LEFT, RIGHT
from .moves import EdgeMove, WellEdge
from .rows import Row, find_rows
from .site import Site
from .slides import Slide

Plan = tuple[EdgeMove, ...]
"""Moves of one kind, which all get the same size."""
_Maker = Callable[[edges.RowEnd], EdgeMove | None]
MOST_GATES = 1000
"""Rows are not looked for in a set of more gates than this."""
MOST_MOVES = 48
_ENDS = ((0, 1), (0,), (1,))
_SIDES = ((LEFT,), (RIGHT,), (BELOW,), (ABOVE,), (LEFT, RIGHT), (BELOW, ABOVE), tuple(range(4)))


class Planner:
    """Makes the plans for one goal.

    Each method returns those of one kind, the most symmetric first.
    """

    def __init__(self, site: Site, goal: Goal) -> None:
        self.site = site
        sets = [goal.gates, *map(goal.gates_of, goal.extremes)]
        self._sets = [distinct(gates) for gates in sets if len(gates) <= MOST_GATES]
        """The sets of gates whose edges may move: all members', or those of one extreme member."""
        self._moves: dict[tuple[_Maker, int, int], EdgeMove | None] = {}

    @cached_property
    def rows(self) -> list[Row]:
        return find_rows(self.site, distinct(np.concatenate(self._sets))) if self._sets else []

    def _rows_of(self, gates: Ints) -> list[int]:
        return [index for index, row in enumerate(self.rows) if np.isin(row.gates, gates).any()]

    @cached_property
    def _end(self) -> Callable[[int, int], edges.RowEnd | None]:
        return cache(lambda row, end: edges.RowEnd.find(self.site, self.rows[row], end))

    def _move(self, make: _Maker, row: int, end: int) -> EdgeMove | None:
        if (make, row, end) not in self._moves:
            found = self._end(row, end)
            self._moves[make, row, end] = make(found) if found else None
        return self._moves[make, row, end]

    def at_end(self, row: int, end: int) -> tuple[EdgeMove | None, Dummies | None]:
        """Return the two ways to lengthen one end of a row."""
        dummies = self._move(edges.RowEnd.dummies, row, end)
        extension = self._move(edges.RowEnd.extension, row, end)
        return extension, dummies if isinstance(dummies, Dummies) else None

    def slide(self, row: int, end: int) -> Slide | None:
        """Return the slide of a row's fingers towards one of its ends."""
        move = self._move(Slide.towards, row, end)
        return move if isinstance(move, Slide) else None

    def _at_row_ends(self, make: _Maker) -> list[Plan]:
        return _plans(
            [self._move(make, row, end) for row in rows for end in ends]
            for ends in _ENDS
            for rows in map(self._rows_of, self._sets)
            if len(rows) * len(ends) <= MOST_MOVES
        )

    def dummies(self) -> list[Plan]:
        return self._at_row_ends(edges.RowEnd.dummies)

    def extensions(self) -> list[Plan]:
        return self._at_row_ends(edges.RowEnd.extension)

    def trims(self) -> list[Plan]:
        return self._at_row_ends(edges.RowEnd.trim)

    def contacts(self) -> list[Plan]:
        @cache
        def move(row: int, place: int, end: int) -> EdgeMove | None:
            return edges.contacts(self.site, self.rows[row], place, end)

        def moves(gates: Ints, ends: Sequence[int]) -> Iterator[EdgeMove | None]:
            for index, row in enumerate(self.rows):
                own = np.append(np.isin(row.gates, gates), False)
                for place, end in ((p, e) for p in np.flatnonzero(own).tolist() for e in ends):
                    # A junction between two of the gates cannot serve both.
                    if len(ends) == 1 or not own[place + 2 * end - 1]:
                        yield move(index, place, end)

        few = (gates for gates in self._sets if len(gates) <= MOST_MOVES)
        return _plans(moves(gates, ends) for gates in few for ends in _ENDS)

    def wells(self) -> list[Plan]:
        def moves(gates: Ints, side: int) -> Iterator[EdgeMove]:
            return edges.well_edges(self.site, gates, side, f"well_{list(SIDES)[side]}")

        return [_with_corners(plan) for plan in self._by_side(moves, _SIDES)]

    def neighbours_along(self) -> list[Plan]:
        return self._neighbours("stil")

    def neighbours_across(self) -> list[Plan]:
        return self._neighbours("stiv")

    def _neighbours(self, pair: str) -> list[Plan]:
        def moves(gates: Ints, end: int) -> Iterator[EdgeMove]:
            return edges.neighbours(self.site, gates, end, pair)

        return self._by_side(moves, _ENDS[::-1])

    def _by_side(
        self, find: Callable[[Ints, int], Iterator[EdgeMove]], choices: Sequence[Sequence[int]]
    ) -> list[Plan]:
        known: dict[object, EdgeMove] = {}

        @cache
        def moves(index: int, side: int) -> list[EdgeMove]:
            found = zip(find(self._sets[index], side), range(MOST_MOVES + 1), strict=False)
            return [known.setdefault((move.frame, move.edge), move) for move, _ in found]

        return _plans(
            dict.fromkeys(move for side in sides for move in moves(index, side))
            for sides in choices
            for index in range(len(self._sets))
        )


def _plans(choices: Iterable[Iterable[EdgeMove | None]]) -> list[Plan]:
    plans = dict.fromkeys(tuple(filter(None, choice)) for choice in choices)
    return [plan for plan in plans if 0 < len(plan) <= MOST_MOVES]


def _with_corners(plan: Plan) -> Plan:
    """Return the plan with the corner filled wherever two edges of a growing well meet."""
    growing = [move for move in plan if isinstance(move, WellEdge) and move.grows]
    ends = {move: [move.frame.box((0, v, 0, v)) for v in move.edge[1::2]] for move in growing}
    points = [point for pair in ends.values() for point in pair]
    filled: dict[EdgeMove, EdgeMove] = {}
    for move, (low, high) in ends.items():
        if any(corners := (points.count(low) > 1, points.count(high) > 1)):
            filled[move] = replace(move, corners=corners)
    return tuple(filled.get(move, move) for move in plan)
