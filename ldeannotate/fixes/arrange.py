"""Choosing a filling for each slot, so that the members match and no finger is gained or lost.

Everything that matters is a sum over the slots. A few slots at a time are tried in every
combination, the rest staying as they are; a small array is thus searched whole.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array, Floats, Hashes, Ints, mix
from ..signoff.goals import Goal

_MOST_COMBINATIONS = 2**16
_MOST_SLOTS = 16
_ROUNDS, _PATIENCE = 40, 8
_LEVEL = 0.1
"""Spreads that differ by less than this share of the bound are equally good."""
COMMON_CENTROID = 0.05
"""Microns within which two centroids are one. It serves for the mean direction of current too."""
_ROW_COST = 2
"""Opening up one more row is as much work as rewiring this many more fingers."""
_SYMMETRIES = ((-1, 1), (-1, -1))
"""Along the rows and across them: the mirror image, and the half turn."""
VALUE, WEIGHT, X, Y, DIRECTION = range(5)


class SlotOptions(NamedTuple):
    """One slot's fillings. The first is the present one."""

    sums: Floats
    """By filling, member and `VALUE` to `DIRECTION`: the sums over its fingers, times width."""
    stock: Hashes
    """By filling: the sum of a hash of each finger's kind."""
    kinds: list[frozenset[object]]
    rewired: Ints
    """By filling and row, how many fingers differ from the present ones."""
    place: tuple[float, float]
    """Along the row, and across it."""


class Arrangement(NamedTuple):
    choice: Ints
    """The index of each slot's filling."""
    score: tuple[float, ...]
    """Lower is better. The first entry is whether the goal is still missed."""
    tried: int


def arrange(goal: Goal, options: Sequence[SlotOptions], total: Floats) -> Arrangement:
    """Return the best pattern that keeps a symmetry of the present one, if that meets the goal.

    Otherwise it returns the best of all. `total` holds the sums over all fingers as they are.
    """
    found = []
    for signs in _SYMMETRIES:
        if twins := _twins(options, signs):
            both = [_together(options, pair) for pair in twins]
            best = _ArrangementSearch(goal, [each for each, _ in both], total).run()
            choice = np.zeros(len(options), np.int64)
            for pair, (_, fillings), index in zip(twins, both, best.choice, strict=True):
                choice[list(pair)] = fillings[index]
            found.append(best._replace(choice=choice))
    if all(each.score[0] for each in found):
        found.append(_ArrangementSearch(goal, options, total).run())
    return min(found, key=lambda each: each.score)._replace(tried=sum(e.tried for e in found))


def _offsets(options: Sequence[SlotOptions]) -> Floats:
    """Return each slot's place from the middle of them all, in nanometres."""
    places = np.array([each.place for each in options])
    return (1e3 * (places - (places.min(axis=0) + places.max(axis=0)) / 2)).round()


def _twins(options: Sequence[SlotOptions], signs: tuple[int, int]) -> list[tuple[int, ...]]:
    """Return each slot with its image, or nothing unless every image holds the same fingers."""
    offsets = _offsets(options)
    at = {(x, y): slot for slot, (x, y) in enumerate(offsets.tolist())}
    pairs = [(slot, at.get((x, y), -1)) for slot, (x, y) in enumerate((offsets * signs).tolist())]
    if any(b < 0 or options[a].stock[0] != options[b].stock[0] for a, b in pairs):
        return []
    return [tuple({a: None, b: None}) for a, b in pairs if a <= b]


def _together(options: Sequence[SlotOptions], slots: tuple[int, ...]) -> tuple[SlotOptions, Ints]:
    """Return slots that always hold the same fingers as one, and their fillings for its own."""
    own = [options[slot] for slot in slots]
    stocks = [each.stock.tolist() for each in own]
    shared = [key for key in dict.fromkeys(stocks[0]) if key in stocks[-1]]
    fillings = np.array([[each.index(key) for each in stocks] for key in shared])
    sums, stock, rewired = (
        np.sum([getattr(each, name)[fillings[:, i]] for i, each in enumerate(own)], axis=0)
        for name in ("sums", "stock", "rewired")
    )
    kinds = [own[0].kinds[index] for index in fillings[:, 0]]
    return SlotOptions(sums, stock, kinds, rewired, own[0].place), fillings


class _ArrangementSearch:
    def __init__(self, goal: Goal, options: Sequence[SlotOptions], total: Floats) -> None:
        self._goal, self._options, self._total = goal, options, total
        self._rewired = options[0].rewired[0]
        self._choice = np.zeros(len(options), np.int64)
        self._width = np.bincount(goal.owner, goal.width)[:, None]
        centre = total[:, X:] / self._width
        self._scatter = np.maximum(np.ptp(centre, axis=0), COMMON_CENTROID) + 1e-9
        self._order = np.argsort(centre, axis=0, kind="stable")
        self._coincide = (
            np.diff(np.take_along_axis(centre, self._order, 0), axis=0) <= COMMON_CENTROID
        )
        self._tried = 0

    def run(self) -> Arrangement:
        idle, fillings = 0, sum(len(each.stock) for each in self._options)
        for turn in range(_ROUNDS):
            chosen = self._some_slots(turn)
            idle = 0 if self._improve(chosen) else idle + 1
            if sum(map(len, chosen.values())) == fillings or idle >= _PATIENCE:
                break
        _, *score = self._scores(self._total[None], self._rewired[None])[:, 0].tolist()
        return Arrangement(self._choice, tuple(score), self._tried)

    def _some_slots(self, turn: int) -> dict[int, list[int]]:
        """Return some slots with the fillings that the others can supply, the present first."""
        order, choice = self._shuffled(turn)[:_MOST_SLOTS], self._choice.tolist()
        while True:
            at_hand = frozenset().union(*(self._options[s].kinds[choice[s]] for s in order))
            chosen = {slot: [choice[slot]] for slot in order}
            for slot, fillings in chosen.items():
                supplied = (i for i, own in enumerate(self._options[slot].kinds) if own <= at_hand)
                fillings += (index for index in supplied if index != choice[slot])
            if np.prod([float(len(each)) for each in chosen.values()]) <= _MOST_COMBINATIONS:
                return chosen
            order.pop()

    def _shuffled(self, turn: int) -> list[int]:
        """Return the slots in the order in which this turn takes them.

        Mirror images stay side by side, as they keep a centroid by changing together.
        The slots of the two members that differ most come first; on other turns, those of one of
        them and of any other.
        """
        means = self._goal.mean_of(self._total[:, VALUE], self._total[:, WEIGHT])
        pair = [int(means.argmin()), int(means.argmax())]
        if turn % 3:
            pair[turn % 3 - 1] = int(mix(np.array([turn]))[0]) % len(means)
        held = [o.sums[c, pair].any() for o, c in zip(self._options, self._choice, strict=True)]
        return np.lexsort((mix(*np.abs(_offsets(self._options)).T, turn), ~np.array(held))).tolist()

    def _improve(self, chosen: dict[int, list[int]]) -> bool:
        """Take the best combination, and return whether it differs from the present one."""
        stock = np.zeros(1, np.uint64)
        for slot, fillings in chosen.items():
            stock = np.add.outer(stock, self._options[slot].stock[fillings]).ravel()
        shape = [len(fillings) for fillings in chosen.values()]
        picks = np.unravel_index(np.flatnonzero(stock == stock[0]), shape)
        count = len(picks[0])
        self._tried += count * len(self._total)
        total, rewired = np.tile(self._total, (count, 1, 1)), np.tile(self._rewired, (count, 1))
        for (slot, fillings), pick in zip(chosen.items(), picks, strict=True):
            options = self._options[slot]
            total += (options.sums[fillings] - options.sums[fillings[0]])[pick]
            rewired += (options.rewired[fillings] - options.rewired[fillings[0]])[pick]
        best = int(np.lexsort(self._scores(total, rewired)[::-1])[0])
        self._total, self._rewired = total[best], rewired[best]
        for (slot, fillings), pick in zip(chosen.items(), picks, strict=True):
            self._choice[slot] = fillings[pick[best]]
        return best != 0

    def _scores(self, total: Floats, rewired: Ints) -> Array:
        """Return a row for each criterion. The closest match wins, and then the least work.

        But centroids that coincide must stay so, and the others may not move further apart.
        """
        centre = total[:, :, X:] / self._width
        steps = np.diff(np.take_along_axis(centre, self._order[None], 1), axis=1)
        spoiled = ((np.abs(steps) > COMMON_CENTROID) & self._coincide).any(axis=(1, 2))
        spoiled |= (np.ptp(centre, axis=1) > self._scatter).any(axis=1)
        means = self._goal.mean_of(total[:, :, VALUE], total[:, :, WEIGHT])
        # The deviation lets one of several members that are equally far out come in.
        mismatch = np.ptp(means, axis=1) + means.std(axis=1) / 2
        level = np.floor(mismatch / (_LEVEL * self._goal.tolerance + 1e-12))
        work = rewired.sum(axis=1) + _ROW_COST * (rewired > 0).sum(axis=1)
        return np.stack([spoiled, self._goal.excess(means) > 0, level, work, mismatch.round(12)])
