"""What a tile's result becomes when the tile is turned or mirrored."""

import numpy as np

from ..base.arrays import Array, Ints
from ..geometry import turns
from ..measurement.wells import SIDES
from ..models.well import NAMES
from .tile import TileResult

_ALONG = (("sa", "sb"), ("stil1", "stil2"), ("ca", "cb"), ("area_a", "area_b"))
"""Columns that change places when a gate is mirrored along its current."""
_ACROSS = (("stiv1", "stiv2"),)
_KNOWN = {
    *("l", "w", "device", "_markers", "regular", "_waffle", "upright", "scx", "scy", *NAMES),
    *(name for pair in (*_ALONG, *_ACROSS) for name in pair),
    *(f"well_{side}" for side in SIDES),
}


def can_turn(result: TileResult) -> bool:
    """Tell whether `turned` gives just what extracting the turned tile would."""
    declared = {each for name, column in result.declared.items() for each in column.names(name)}
    return result.plain and result.values.table.keys() <= _KNOWN | declared


def reverses(upright: Array, turn: Ints | int) -> Array:
    """Tell whether a turn makes a gate's side a its side b. `upright` is as it was before."""
    return (turn & np.where(upright != (turn & turns.SWAP > 0), turns.FLIP_Y, turns.FLIP_X)) > 0


def turned(result: TileResult, turn: int) -> TileResult:
    """Return the result for the same shapes, turned about the origin."""
    if not turn:
        return result
    boxes, values, nets = turns.boxes(result.boxes, turn), result.values, result.nets
    if nets:
        terminals = nets.terminals
        if len(values.row):
            swap = reverses(values.table["upright"], turn)[values.row]
            terminals = np.where(swap, terminals[[0, 2, 1, 3]], terminals)
        nets = nets._replace(terminals=terminals, ports=_ports(nets.ports, turn))
        if exposed := nets.exposed:
            still = np.zeros(exposed.shapes.size, np.int64)
            shapes = turns.moved(exposed.shapes, still + turn, still, still)
            nets = nets._replace(exposed=exposed._replace(shapes=shapes))
    return result._replace(
        core=turns.box(result.core, turn),
        read=turns.box(result.read, turn),
        boxes=boxes,
        anchors=boxes[:2],
        values=values._replace(table=_columns(result, turn)) if values.table else values,
        nets=nets,
        dropped=turns.boxes(result.dropped, turn),
    )


def _columns(result: TileResult, turn: int) -> dict[str, Array]:
    old = result.values.table
    new, sides = dict(old), {"along": [*_ALONG], "across": [*_ACROSS]}
    for name, column in result.declared.items():
        if column.kind == "distance":
            first, second = column.names(name)
            sides[column.direction].append((first, second))
    if turn & turns.SWAP:
        new["upright"], new["scx"], new["scy"] = ~old["upright"], old["scy"], old["scx"]
    for pairs, upright in ((sides["along"], old["upright"]), (sides["across"], ~old["upright"])):
        swap = reverses(upright, turn)
        for a, b in pairs:
            new[a], new[b] = np.where(swap, old[b], old[a]), np.where(swap, old[a], old[b])
    side_of = {direction: side for side, direction in SIDES.items()}
    for side, direction in SIDES.items():
        x, y = turns.points(np.array(direction), turn)
        new[f"well_{side_of[x, y]}"] = old[f"well_{side}"]
    return new


def _ports(ports: Ints, turn: int) -> Ints:
    """Each port is turned as a box with no width."""
    kind, line, low, high, net = ports
    boxes = np.where(kind % 2, [low, line, high, line], [line, low, line, high])
    x0, y0, x1, y1 = turns.boxes(boxes, turn)
    kind = kind ^ bool(turn & turns.SWAP)
    return np.vstack([kind, np.where(kind % 2, [y0, x0, x1], [x0, y0, y1]), net])
