"""Working out one of each kind of tile, and laying its result wherever an identical one lies."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..base.arrays import Hashes, Ints, Members, classify, distinct, mix
from ..deck.schema import Deck
from ..geometry import boxes as bx
from ..geometry import turns
from ..layout.hierarchy import Hierarchy, Placements
from ..layout.labels import Label
from .likeness import Likeness, frames
from .plan import Plan
from .tile import Tile, TileResult, halo
from .turning import can_turn
from .workers import Runner


class Laid(NamedTuple):
    """One result, and the tiles that have it."""

    result: TileResult
    places: Placements
    """For each tile, by its index in the plan, what takes the result there."""
    labels: Ints
    """(3, n): a label's index in the top cell's, its index in the result's, and its place."""


class _Kind(NamedTuple):
    """Tiles that are alike as far as is known, the first of which is to be worked out."""

    places: Placements
    tile: Tile
    labels: Ints


class Tiling:
    """One top cell's tiles, as they get their results.

    How far a tile reads is known only once it is done. So tiles are first compared as far as
    their halos. If the one that was worked out read further, they are compared again that far,
    and those that differ wait for the next round.
    """

    def __init__(
        self,
        hierarchy: Hierarchy,
        deck: Deck,
        plan: Plan,
        labels: Sequence[Label],
        exposed: str | None = None,
    ) -> None:
        """`exposed` is as in `Tile`."""
        self.hierarchy, self.deck, self.plan = hierarchy, deck, plan
        self.labels, self.exposed = labels, exposed
        self.laid: list[Laid] = []
        self.waiting = np.ones(len(plan.turn), bool)
        self._around = bx.grown(plan.cores, sum(halo(deck, hierarchy.unit)))
        self._frames = frames(*plan)
        self._rigid = np.zeros(len(plan.turn), bool)
        """It holds what cannot be turned, so it equals only the tiles that lie the same way."""
        self._size, _ = classify(mix(*self._frames.inward(plan.cores)))
        self._keys = mix(np.arange(len(plan.turn)))
        self._stale = np.bincount(self._size)[self._size] > 1
        """Its key is still to be found. A tile with no other of its size needs none."""
        self._points = np.array([label[2:] for label in labels], np.int64).reshape(-1, 2).T
        tile, self._label = bx.overlaps(plan.cores, np.vstack([self._points, self._points + 1]))
        self._labels_in = Members(tile, len(plan.turn))

    @cached_property
    def _likeness(self) -> Likeness:
        return Likeness(self.hierarchy, self.deck)

    def keys(self) -> Hashes:
        """Return keys that are equal for tiles which are identical as far as they are known to
        read.
        """
        if len(tiles := np.flatnonzero(self._stale & self.waiting)):
            top, around = self.hierarchy.top, self._around[:, tiles]
            self._keys[tiles] = self._likeness.keys(top, *self.plan.take(tiles), around)
            self._stale[tiles] = False
        return self._keys

    def has_unlike_twins(self) -> bool:
        """Tell whether some tiles of one size differ."""
        return len(distinct(self.keys())) > len(distinct(self._size))

    def kinds(self) -> list[_Kind]:
        tiles = np.flatnonzero(self.waiting)
        way = np.where(self._rigid, self.plan.turn, -1)
        kind, first = classify(mix(self.keys(), way)[tiles])
        members = Members(kind, len(first))
        return [self._kind(tiles[members[each]]) for each in np.argsort(first)]

    def _kind(self, tiles: Ints) -> _Kind:
        """The first tile looks under the labels of all, so that labels make no tile differ."""
        cores = self.plan.cores[:, tiles]
        turn = turns.AFTER[self.plan.turn[tiles], turns.BACK[self.plan.turn[tiles[0]]]]
        x, y = cores[:2] - turns.boxes(cores[:, tiles * 0], turn)[:2]
        places = Placements(tiles, x, y, turn)
        place, found = self._labels_in.of(tiles)
        label = self._label[found]
        points = places.take(place).inward(np.tile(self._points[:, label], (2, 1)))[:2]
        probes: dict[Label, int] = {}
        probe = [
            probes.setdefault(Label("", self.labels[index].layer, x, y), len(probes))
            for index, x, y in zip(label.tolist(), *points.tolist(), strict=True)
        ]
        tile = Tile(bx.bounds(cores[:, :1]), list(probes), self.exposed)
        return _Kind(places, tile, np.array([label, probe, place], np.int64))

    def lay(self, kinds: Sequence[_Kind], results: Sequence[TileResult]) -> None:
        for (places, _, _), result in zip(kinds, results, strict=True):
            tiles = places.cell
            self._rigid[tiles] = not can_turn(result)
            if len(tiles) > 1:
                read = places.outward(np.repeat(bx.column(result.read), len(tiles), axis=1))
                around = bx.hull(self._around[:, tiles], read)
                self._stale[tiles] = (around != self._around[:, tiles]).any()
                self._around[:, tiles] = around
        keys = self.keys()
        for (places, _, labels), result in zip(kinds, results, strict=True):
            tiles = places.cell
            fits = (keys[tiles] == keys[tiles[0]]) & ~(self._rigid[tiles] & (places.turn > 0))
            labels = labels[:, fits[labels[2]]]
            labels[2] = (np.cumsum(fits) - 1)[labels[2]]
            self.laid.append(Laid(result, places.take(fits), labels))
            self.waiting[tiles[fits]] = False


def solve(tilings: Sequence[Tiling], run: Runner, progress: Callable[[int, int], None]) -> None:
    """Give every tile its result. `progress` gets the tiles worked out, and those known of."""
    done = 0
    while work := [(index, t.kinds()) for index, t in enumerate(tilings) if t.waiting.any()]:
        tasks = [(index, kind.tile) for index, kinds in work for kind in kinds]
        total, results = done + len(tasks), []
        progress(done, total)
        for result in run(tasks):
            results.append(result)
            progress(done + len(results), total)
        done, each = total, iter(results)
        for index, kinds in work:
            tilings[index].lay(kinds, [next(each) for _ in kinds])
