"""The gates and nets that the placements of one layout cell have in common.

Nothing is taken on trust from the hierarchy: it only says where to look. A gate counts if every
placement has an identical one at that place, and two terminals are on one net of the block if they
are in every placement. A few placements may be left out of this as outliers.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..base.arrays import Bools, Ints, classify, compact, components, mix, significant
from ..extract.stitch import Extraction, Nets
from ..extract.turning import reverses
from ..geometry import boxes as bx
from ..geometry import turns
from ..geometry.boxes import Box, Boxes
from ..layout.hierarchy import Placements


class GateFinder:
    """An index of the gates by their centres."""

    def __init__(self, layout: Extraction) -> None:
        self.layout, table = layout, layout.table
        self._bounds = bx.bounds(layout.boxes)
        self._keys = self._key(layout.boxes[:2] + layout.boxes[2:])
        self._kind = mix(table["device"], *(significant(table[name], 6) for name in "lw"))

    @cached_property
    def degree(self) -> Ints:
        """The number of gates and junctions on each net."""
        nets = self.layout.nets
        assert nets
        return np.bincount(nets.terminals[:3].ravel(), minlength=nets.size)

    def _key(self, centres: Ints) -> Ints:
        """Return a key that rises in the gates' own order. Centres are doubled, to keep
        them whole.
        """
        x0, y0, _, y1 = self._bounds
        height = 2 * (y1 - y0)
        return (centres[0] - 2 * x0) * (height + 1) + np.clip(centres[1] - 2 * y0, 0, height)

    def inside(self, box: Box) -> Ints:
        corners = 2 * np.array(box).reshape(2, 2).T
        near = np.arange(*np.searchsorted(self._keys, self._key(corners)))
        boxes = self.layout.boxes[:, near]
        return near[bx.holds(2 * bx.column(box), boxes[:2] + boxes[2:])]

    def in_all(self, places: Placements, box: Boxes) -> Ints:
        """Return by placement the gates that all have in a box of the cell's own frame."""
        found = self._in_each(places, box, [0])
        return self._unshared(found[:, (found >= 0).all(axis=0)])

    def in_most(self, places: Placements, box: Boxes) -> Ints:
        """Return the same for the gates that at least half have, with -1 where one is lacking."""
        found = self._in_each(places, box, sorted({0, 1, len(places.cell) - 1}))
        share = (found >= 0).mean(axis=0)
        common = self._unshared(found[:, share == 1])
        # What only most placements have may be a neighbour's, which keeps it.
        usual = found[:, (share >= 0.5) & (share < 1)]
        return np.hstack([common, self._unshared(usual[:, ~np.isin(usual, common).any(axis=0)])])

    def _in_each(self, places: Placements, box: Boxes, samples: list[int]) -> Ints:
        """Look up in every placement the gates that the sample placements have in a box."""
        layout, parts, kinds = self.layout, [], []
        for sample in samples:
            place = places.take(np.array([sample]))
            gates = self.inside(bx.bounds(place.outward(box)))
            boxes = place.inward(layout.boxes[:, gates])
            parts.append(boxes[:2] + boxes[2:])
            kinds.append(self._kind[layout.row[gates]])
        wanted, kind = np.hstack(parts), np.concatenate(kinds)
        if samples[1:]:
            _, first = classify(mix(kind, *wanted))
            wanted, kind = wanted[:, first], kind[first]
        found = np.empty((len(places.cell), len(kind)), np.int64)
        for turn in set(places.turn.tolist()):
            own = np.flatnonzero(places.turn == turn)
            centres = turns.points(wanted, turn)
            order = np.lexsort(centres[::-1])  # Searching is quickest for keys in order.
            keys = self._key(centres[:, None, order] + 2 * places.shift[:2, own, None])
            at = np.minimum(np.searchsorted(self._keys, keys), layout.size - 1)
            at[(self._kind[layout.row[at]] != kind[order]) | (self._keys[at] != keys)] = -1
            found[own[:, None], order] = at
        return found

    def _unshared(self, found: Ints) -> Ints:
        """Drop the columns that have a gate which is also in another."""
        counts = np.bincount(found.ravel() + 1, minlength=self.layout.size + 1)
        counts[0] = 1
        alone = (counts[found + 1] == 1).all(axis=0)
        return found if alone.all() else found[:, alone]


class LocalNets(NamedTuple):
    terminals: Ints
    """Rows gate, side a, side b and body, with the sides as in the first placement."""
    outer: Ints
    """[placement, net]: the net of the whole that it is there, or -1 if that gate is lacking."""
    leads_out: Bools
    """[placement, net]: it has other terminals on it there than the block's own."""


class Copies:
    """One block's placements in a layout. The first is a typical one."""

    def __init__(
        self, finder: GateFinder, places: Placements, box: Boxes, gates: Ints, is_typical: Bools
    ) -> None:
        """`gates` is by placement and gate; `box` is the cell's, in its own frame."""
        whole = finder.layout
        assert whole.nets
        self.whole, self.whole_nets, self.places, self.gates = whole, whole.nets, places, gates
        self._finder, self._box, self.is_typical = finder, box, is_typical

    @classmethod
    def shared(cls, finder: GateFinder, places: Placements, box: Boxes) -> "Copies":
        """Take what all placements have in common."""
        return cls(finder, places, box, finder.in_all(places, box), np.ones(len(places.cell), bool))

    def without_outliers(self, split: Ints | None) -> "Copies | None":
        """Leave out the placements that lack a usual gate, or part two nets that others join.

        `split` holds pairs of nets that should be one. If no placement stands out, or most do,
        this returns None.
        """
        gates = self._finder.in_most(self.places, self._box)
        is_typical = (gates >= 0).all(axis=1) & self.is_typical
        if split is not None:
            a, b = split[:, (split < self.nets.outer.shape[1]).all(axis=0)]
            apart = self.nets.outer[:, a] != self.nets.outer[:, b]
            is_typical &= ~apart[:, ~apart.all(axis=0)].any(axis=1)
        if (is_typical == self.is_typical).all() or 2 * is_typical.sum() < len(is_typical):
            return None
        order = np.argsort(~is_typical, kind="stable")
        gates = gates[order][:, np.argsort(gates[order[0]])]
        return Copies(self._finder, self.places.take(order), self._box, gates, is_typical[order])

    @cached_property
    def reversed(self) -> Bools:
        """[placement, gate]: its side a is side b of the first placement's."""
        turn = turns.AFTER[self.places.turn, turns.BACK[self.places.turn[0]]]
        upright = self.whole.column("upright", self.gates[0])
        return reverses(upright, np.arange(8)[:, None])[turn]

    def _terminals(self, row: int, gates: Ints | slice = slice(None)) -> Ints:
        """Return the whole's net on one terminal, by placement and gate."""
        terminals, chosen = self.whole_nets.terminals, self.gates[:, gates]
        nets = terminals[row].take(chosen)
        if row in (1, 2) and (reverse := self.reversed[:, gates]).any():
            np.copyto(nets, terminals[3 - row].take(chosen), where=reverse)
        return nets

    @cached_property
    def nets(self) -> LocalNets:
        count, size = self.gates.shape
        weights = np.where(self.is_typical, mix(np.arange(count)) | np.uint64(1), np.uint64(0))
        sums = [weights @ self._terminals(row).view(np.uint64) for row in range(4)]
        same, first = classify(np.concatenate(sums))
        local, first = compact(first[same], 4 * size)
        row, gate = np.divmod(first, size)
        outer = np.hstack([self._terminals(each, gate[row == each]) for each in range(4)])
        own = np.bincount(local[: 3 * size], minlength=len(first))
        outer[self.gates[:, gate] < 0] = -1
        return LocalNets(
            local.reshape(4, -1), outer, (own > 0) & (self._finder.degree[outer] != own)
        )

    def layout(self, name: str) -> Extraction:
        """Return the first placement alone, where it lies."""
        terminals, outer, leads_out = self.nets
        is_port = leads_out[self.is_typical].sum(axis=0) > 0
        whole, size = self.whole_nets, len(is_port)
        local = np.full(whole.size, -1)
        local[outer[0]] = np.arange(size)
        taps = local[whole.taps]

        # Resistors count if they lead to a net that only the block has, and links on any.
        ends = local[whole.resistors]
        loose = (ends < 0).all(axis=0)
        cluster = components(whole.size, *whole.resistors[:, loose])[whole.resistors[0]]
        inner = (ends[1] >= 0) & ~is_port[ends[1]]
        own = np.isin(cluster, cluster[inner]) | ((ends[0] == ends[1]) & (ends[0] >= 0))
        extra, added = compact(whole.resistors[:, own], whole.size)
        resistors = np.where(ends[:, own] >= 0, ends[:, own], size + extra)

        nets = Nets(
            size + len(added),
            terminals,
            [],
            resistors,
            taps[:, (taps >= 0).all(axis=0)],
            self._inner_labels(),
        )
        gates = self.gates[0]
        boxes, row = self.whole.boxes[:, gates], self.whole.row[gates]
        return Extraction(name, self.whole.unit, boxes, row, self.whole.table, nets)

    def _inner_labels(self) -> list[tuple[int, str, int]]:
        """Return the labels of this cell and of its blocks, from the placement where they were
        read.
        """
        labels, outer = self.whole_nets.inner_labels, self.nets.outer
        labelled = np.zeros(self.whole_nets.size + 1, bool)
        labelled[[net for _, _, net in labels]] = True
        there = outer[labelled[outer].sum(axis=1).argmax()]
        alone = np.bincount(there + 1)[there + 1] == 1
        wanted = np.flatnonzero(alone & labelled[there])
        local = dict(zip(there[wanted].tolist(), wanted.tolist(), strict=True))
        return [(cell, text, local[net]) for cell, text, net in labels if net in local]
