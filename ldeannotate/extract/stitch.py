"""Joining the tiles' results into one table of gates and nets."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..base.arrays import (
    NO_INTS,
    Array,
    Bools,
    Floats,
    Ints,
    classify,
    compact,
    components,
    distinct,
    sort_order,
)
from ..geometry import boxes as bx
from ..geometry import shapes, turns
from ..geometry.boxes import Boxes
from ..geometry.shapes import NO_SHAPES, Shapes
from ..layout.hierarchy import Hierarchy
from ..layout.nets import TileNets, distinct_pairs
from .sharing import Laid
from .table import pooled
from .tile import TileResult, no_values
from .turning import turned


class Nets(NamedTuple):
    size: int
    terminals: Ints
    """Rows gate, side a, side b and body."""
    labels: list[tuple[str, int]]
    resistors: Ints
    taps: Ints
    inner_labels: Sequence[tuple[int, str, int]] = ()
    """Cell, text and net, for one placement of each repeated block."""

    def are_tied_off(self, gates: Ints) -> Bools:
        """Find the dummies and capacitors: both junctions are on one net, or the gate is on its
        body's.
        """
        control, a, b, body = self.terminals[:, gates]
        return (a == b) | np.isin(
            body * self.size + control, self.taps[0] * self.size + self.taps[1]
        )


class Extraction(NamedTuple):
    """One top cell's gates, from left to right and then from bottom to top."""

    cell: str
    unit: float
    boxes: Boxes
    row: Ints
    """Each gate's row in `table`. Gates with the same values share their row."""
    table: dict[str, Array]
    nets: Nets | None
    dropped: Boxes = bx.NO_BOXES
    """Poly over diffusion that is no gate."""

    @property
    def size(self) -> int:
        return len(self.row)

    def column(self, name: str, gates: Ints | slice = slice(None)) -> Array:
        return self.table[name][self.row[gates]]

    def centres(self, gates: Ints | slice = slice(None)) -> Floats:
        """Return the gates' centres as rows x and y, in microns."""
        boxes = self.boxes[:, gates]
        return (boxes[:2] + boxes[2:]) * (self.unit / 2)

    def with_devices(self, gates: Ints, device: Ints) -> "Extraction":
        """Return the same layout, with some gates taken for other devices."""
        other = self.column("device", gates) != device
        if not other.any():
            return self
        gates, row = gates[other], self.row.copy()
        row[gates] = len(self.table["device"]) + np.arange(len(gates))
        added = {name: self.column(name, gates) for name in self.table} | {"device": device[other]}
        table = {name: np.concatenate([self.table[name], added[name]]) for name in self.table}
        return self._replace(row=row, table=table)

    def with_gates(self, gates: Ints) -> "Extraction":
        """Return the layout as it would be with only these gates, given in order."""
        nets = self.nets._replace(terminals=self.nets.terminals[:, gates]) if self.nets else None
        return self._replace(boxes=self.boxes[:, gates], row=self.row[gates], nets=nets)

    def without_gates(self) -> "Extraction":
        """Return a layout with the same columns, but with no gate and no net."""
        no_pairs = np.empty((2, 0), np.int64)
        nets = Nets(0, np.empty((4, 0), np.int64), [], no_pairs, no_pairs)
        return self._replace(boxes=bx.NO_BOXES, row=NO_INTS, nets=nets)

    def place(self, gate: int) -> str:
        x, y = self.centres(np.array([gate]))[:, 0]
        return f"({x:.7g}, {y:.7g})"


class _LaidTiles(NamedTuple):
    """A result that has been turned, and the tiles that it is only to be shifted to."""

    result: TileResult
    owned: Bools
    shift: Ints
    """Rows x and y."""
    labels: Ints
    """As in `Laid`."""

    def placed(self, boxes: Boxes) -> Boxes:
        return (boxes[:, None] + np.tile(self.shift, (2, 1))[:, :, None]).reshape(4, -1)


def stitch(hierarchy: Hierarchy, laid: Sequence[Laid]) -> Extraction:
    parts = [copies for each in laid for copies in _by_turn(each)]
    values = pooled([part.result.values.take(part.owned) for part in parts])
    boxes = np.hstack([part.placed(part.result.boxes[:, part.owned]) for part in parts])
    dropped = np.hstack([part.placed(part.result.dropped) for part in parts])
    order = _reading_order(boxes)
    for row in boxes:
        row[:] = row[order]
    rows = [np.tile(own.row, len(part.shift.T)) for own, part in zip(values, parts, strict=True)]
    return Extraction(
        hierarchy.name,
        hierarchy.unit,
        boxes,
        np.concatenate(rows)[order],
        values[0].table or no_values(laid[0].result.declared),
        _join_nets(hierarchy, parts, order) if laid[0].result.nets else None,
        np.unique(dropped, axis=1) if dropped.size else dropped,
    )


def _by_turn(laid: Laid) -> Iterator[_LaidTiles]:
    for turn in distinct(laid.places.turn).tolist():
        result, own = turned(laid.result, turn), laid.places.turn == turn
        labels = laid.labels[:, own[laid.labels[2]]]
        labels[2] = (np.cumsum(own) - 1)[labels[2]]
        owned = bx.holds(result.core, result.anchors)
        yield _LaidTiles(result, owned, laid.places.shift[:2, own], labels)


def _reading_order(boxes: Boxes) -> Ints:
    order: Ints = np.arange(boxes.shape[1])
    if len(order):
        # Size settles it for rings around one centre.
        y, width = boxes[1] + boxes[3], boxes[2] - boxes[0]
        y = (y - y.min()) * (width.max() + 1) + width
        order = sort_order(y) if y.max() < 2**36 else np.argsort(y, kind="stable")
        x = (boxes[0] + boxes[2])[order]
        order = order[sort_order(x - x.min())]
    return order


def _join_nets(hierarchy: Hierarchy, parts: list[_LaidTiles], order: Ints) -> Nets:
    """Every tile's nets get numbers of their own, and are then joined at the borders."""
    tiles = [part.result.nets for part in parts if part.result.nets]
    sizes = [np.full(len(part.shift.T), nets.size) for part, nets in zip(parts, tiles, strict=True)]
    firsts = np.cumsum(np.concatenate([[0], *sizes]))
    starts = np.split(firsts[:-1], np.cumsum([len(each) for each in sizes])[:-1])
    each = list(zip(parts, tiles, starts, strict=True))
    across = _overlapping_ports(np.hstack([_placed_ports(*one) for one in each]))
    substrates = firsts[:-1], firsts[:-1] * 0
    root = _roots(firsts[-1], *np.hstack([across, substrates, _across_the_split(each)]))

    def gather(columns: list[Ints]) -> Ints:
        pieces = zip(columns, starts, strict=True)
        return root[np.concatenate([(own + start[:, None]).ravel() for own, start in pieces])]

    terminals = np.empty((4, len(order)), np.int64)
    for row in range(4):
        terminals[row] = gather([nets.terminals[row, part.owned] for part, nets, _ in each])[order]
    resistors = np.stack([gather([nets.resistors[row] for nets in tiles]) for row in (0, 1)])
    taps = np.stack([gather([nets.taps[row] for nets in tiles]) for row in (0, 1)])
    under = np.full(len(hierarchy.labels) + len(hierarchy.inner_labels), -1)
    for part, nets, start in each:
        label, probe, place = part.labels[:, nets.labels[part.labels[1]] >= 0]
        under[label] = root[nets.labels[probe] + start[place]]
    outer, inner = np.split(under, [len(hierarchy.labels)])

    number, size = _by_first_use(len(root), [*terminals, outer[outer >= 0], *resistors, *taps])
    for nets_of_row in terminals:
        nets_of_row[:] = number[nets_of_row]
    return Nets(
        size,
        terminals,
        sorted(
            {
                (label.text, net)
                for label, net in zip(hierarchy.labels, number[outer].tolist(), strict=True)
                if net >= 0
            }
        ),
        distinct_pairs(number[resistors]),
        distinct_pairs(number[taps]),
        [
            (cell, label.text, net)
            for (cell, label), net in zip(
                hierarchy.inner_labels, number[inner].tolist(), strict=True
            )
            if net >= 0
        ],
    )


def _across_the_split(parts: list[tuple[_LaidTiles, TileNets, Ints]]) -> tuple[Ints, Ints]:
    """Pair the net of each via of the upper metals with the net of the metal that it lands on."""
    placed: tuple[list[Shapes], ...] = [NO_SHAPES], [NO_SHAPES]
    nets: tuple[list[Ints], ...] = [NO_INTS], [NO_INTS]
    for part, tile, start in parts:
        if exposed := tile.exposed:
            place, own = np.divmod(np.arange(len(start) * len(exposed.nets)), len(exposed.nets))
            moved = turns.moved(exposed.shapes.take(own), own * 0, *part.shift[:, place])
            placed[exposed.are_cuts].append(moved)
            nets[exposed.are_cuts].append(exposed.nets[own] + start[place])
    metal, cut = shapes.overlapping(*map(shapes.concatenate, placed))
    return np.concatenate(nets[0])[metal], np.concatenate(nets[1])[cut]


def _roots(size: int, a: Ints, b: Ints) -> Ints:
    """Do what `components` does, more quickly where few of the nodes have an edge."""
    ends, nodes = compact(np.stack([a, b]), size)
    root = np.arange(size)
    root[nodes] = nodes[components(len(nodes), *ends)]
    return root


def _by_first_use(size: int, uses: list[Ints]) -> tuple[Ints, int]:
    """Return new net numbers that do not depend on the tiling, and how many there are. An unused
    net gets -1.
    """
    number, count = np.full(size + 1, -1), 0
    first = np.empty(size, np.int64)
    for nets in uses:
        nets = nets[number[nets] < 0]
        place = np.arange(len(nets))
        first[nets[::-1]] = place[::-1]
        nets = nets[first[nets] == place]
        number[nets], count = count + place[: len(nets)], count + len(nets)
    return number, count


def _placed_ports(part: _LaidTiles, nets: TileNets, start: Ints) -> Ints:
    """A gate on the border may have a junction that is wired up only in the next tile.

    So its terminals are ports too, of kinds that no layer has, at the gate's anchor.
    """
    shared = np.flatnonzero(~bx.within(part.result.boxes, part.result.core))
    x, y = part.result.anchors[:, shared]
    gates = [[x * 0 - 2 * (row + 1), x, y, y + 1, nets.terminals[row, shared]] for row in range(3)]
    kind, line, low, high, net = np.hstack([nets.ports, *gates])
    across, along = part.shift[kind % 2], part.shift[1 - kind % 2]
    columns = ((kind, along * 0), (line, across), (low, along), (high, along), (net, start))
    return np.stack([(own[:, None] + shift).ravel() for own, shift in columns])


def _overlapping_ports(ports: Ints) -> tuple[Ints, Ints]:
    kind, line, low, high, net = ports
    if not len(kind):
        return net, net
    track, _ = classify(line * (np.ptp(kind) + 1) + kind)
    base = track * (high.max() - low.min() + 1) - low.min()
    order = sort_order(base + low)
    low, high, net = (base + low)[order], (base + high)[order], net[order]
    joined = low[1:] < np.maximum.accumulate(high)[:-1]
    return net[:-1][joined], net[1:][joined]
