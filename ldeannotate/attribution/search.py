"""Sharing a change out among its causes, with few simulations.

A part's effect *alone* is the change when only it is annotated, and its effect *last* is what it
adds to all the rest. Their mean gives each of two causes half of what they do only together. So
the means add up to the change, except for what three or more causes do together. That is the
Shapley value to second order, at two runs for each cause.

One run serves every figure. The search itself takes one run to halve a branch: it simulates one
half alone, and takes the other as the difference until that is a cause worth simulating.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import combinations

import numpy as np

from ..base.arrays import Floats
from .scatter import Share, scatter, without_bias
from .suspects import Branch, DeviceGroup, Part, composition

MeasureParts = Callable[[Sequence[Part]], Sequence[Floats]]
"""It returns each figure's change with only one part annotated, or NaN where a run gave none."""

JUMP_MARGIN = 0.05
"""The share of a jump's height within which a value is on one side of it."""
_TIPPING_STEP = 1000
"""A step of so many times a figure's change is a jump that the whole layout does not make."""
_RUNS_FOR_SURVEY, _RUNS_FOR_CONFIRMATION = 0.4, 0.25
"""The shares of the runs that the first round may take, and that are kept for the last."""
_FEW_BRANCHES = 8
_SHARE_TO_NARROW, _LEADING_SHARE = 0.04, 0.1
"""The shares of the causes' summed sizes from which a branch is halved, and a structure is."""
_SHARE_OF_FAILED = 0.2
"""The share that a branch whose run failed is taken to have, so that the culprit is looked for."""
_DOMINANT_SHARE = 0.3
"""A subcircuit stays one cause if no piece of it has this share of its sum."""
_ACROSS_A_JUMP = 3
"""Alone and last lie on two sides of a jump if they differ by so many times the lesser."""


class CauseSearch:
    def __init__(
        self, groups: Sequence[DeviceGroup], total: Floats, noise: Floats, measure: MeasureParts
    ):
        """A figure whose `noise` is infinite is not searched."""
        self.groups, self.total, self._measure = groups, total, measure
        self._given_noise, self.noise = noise, noise.copy()
        self.root = Branch(groups, range(len(groups)))
        self.measured: dict[Part, Floats] = {Part(): np.zeros(len(total)), self.root.part: total}
        self._inferred: dict[Part, Floats] = {}
        self._halved: set[Branch] = set()
        self.figures: list[int] = np.flatnonzero(np.isfinite(noise)).tolist()
        self.tipping: dict[int, Part] = {}
        """For each figure that only jumps, the smallest part that makes it jump."""
        self.is_complete = False
        """Whether the search ended before its runs did."""
        self._left = 0

    def run(self, runs: int) -> None:
        """Use at most so many runs, in rounds that do not depend on how many run at once."""
        self._left = runs if self.figures else 0
        self._survey(min(max(int(runs * _RUNS_FOR_SURVEY), 2), self._left))
        self._update_noise()
        while self._left:
            doubts = self._unconfirmed(_SHARE_TO_NARROW)
            spare = self._left - min(len(doubts), int(runs * _RUNS_FOR_CONFIRMATION))
            if not self._narrow(min(spare, max(spare // 4, 2))):
                if not (doubts := doubts or self._unconfirmed(0, where_unexplained=True)):
                    self.is_complete = True
                    break
                self._simulate(doubts[: min(self._left, _FEW_BRANCHES)])
            self._update_noise()

    def branches(self, top: Branch | None = None) -> Iterator[Branch]:
        """Yield the branches that have been reached, each before its halves."""
        yield (top := top or self.root)
        for half in top.halves if top in self._halved else ():
            yield from self.branches(half)

    def _leaves(self, top: Branch | None = None) -> list[Branch]:
        return [each for each in self.branches(top) if each not in self._halved]

    def _simulate(self, parts: Sequence[Part]) -> None:
        parts = [part for part in dict.fromkeys(parts) if part not in self.measured]
        self.measured.update(zip(parts, self._measure(parts), strict=True))
        self._left -= len(parts)

    def _update_noise(self) -> None:
        """Learn each figure's noise from the runs so far, and give up on one that only jumps."""
        for figure in list(self.figures):
            self.noise[figure] = max(self._given_noise[figure], self.scatter(figure))
            if part := self._tipping_part(figure):
                self.tipping[figure] = part
                self.figures.remove(figure)

    def _tipping_part(self, figure: int) -> Part | None:
        """Return the smallest part that makes a figure jump, if the figure does nothing else.

        Pieces of a structure do not count, as one shift alone tips any decision. A branch that is
        only inferred counts, as it may yet prove to cancel the step.
        """
        pieces = {each.part for each in self.branches() if each.is_piece}
        parts = dict.fromkeys([*self.measured, *(each.part for each in self._leaves())])
        values = {part: self._guess(part)[figure] for part in parts if part not in pieces}
        step = max(np.nan_to_num(list(values.values())), key=abs)
        over = [part for part, value in values.items() if abs(value) > JUMP_MARGIN * abs(step)]
        is_jump = all(abs(values[part] - step) < JUMP_MARGIN * abs(step) for part in over)
        if is_jump and abs(step) > _TIPPING_STEP * abs(self.total[figure]):
            return min((part for part in over if part in self.measured), key=len, default=None)
        return None

    def _survey(self, most: int) -> None:
        """Simulate each structure alone where the runs allow, so that no two hide each other."""
        while len(leaves := self._leaves()) < most:
            wanted = [
                each
                for each in leaves
                if each.units > 1 and (each.has_structure or len(leaves) < _FEW_BRANCHES)
            ]
            if not wanted:
                break
            self._halved.add(max(wanted, key=lambda each: (each.has_structure, each.weight)))
        self._simulate([each.part for each in leaves])

    def _narrow(self, most: int) -> bool:
        """Halve the branches that matter most, with at most so many runs."""
        sizes = {figure: self._size(figure) for figure in self.figures}

        def share(part: Part) -> float:
            values = self._guess(part)
            shares = (
                _SHARE_OF_FAILED
                if math.isnan(values[f])
                else abs(values[f]) / max(size, self.noise[f])
                for f, size in sizes.items()
                if not abs(values[f]) <= self.noise[f]
            )
            return max(shares, default=0.0)

        urgency: dict[Branch, float] = {}
        structure = self.root
        for branch in self.branches():
            structure = structure if branch.is_piece else branch
            if branch in self._halved or not branch.can_split:
                continue
            if not branch.in_structure:
                # Many units can hide large effects of both signs behind a small sum.
                urgency[branch] = share(branch.part) * math.sqrt(branch.units)
            elif (whole := share(structure.part)) >= _LEADING_SHARE:
                urgency[branch] = min(share(branch.part), whole)
        wanted: list[Part] = []
        chosen = []
        for branch in sorted(urgency, key=lambda each: -urgency[each]):
            if urgency[branch] < _SHARE_TO_NARROW:
                break
            # One member alone may leave the linear range, and then no difference holds.
            both = branch.in_structure or np.isnan(self._guess(branch.part)[self.figures]).any()
            parts = [half.part for half in branch.halves[: 1 + bool(both)]]
            if len(wanted) + len(parts) <= most:
                wanted += parts
                chosen.append(branch)
        self._halved.update(chosen)
        self._simulate(wanted)
        for branch in chosen:
            first, second = (half.part for half in branch.halves)
            self._inferred[second] = self._guess(branch.part) - self._guess(first)
        return bool(chosen)

    def _unconfirmed(self, least: float, where_unexplained: bool = False) -> list[Part]:
        """Return the runs that causes with at least this share still lack, the largest first."""
        wanted: list[tuple[float, Part]] = []
        for figure in self.figures:
            shares, size = self._raw_shares(figure), max(self._size(figure), self.noise[figure])
            remainder = abs(self.total[figure] - np.nansum([each.change for each in shares]))
            if where_unexplained and not remainder > max(
                _SHARE_TO_NARROW * size, self.noise[figure]
            ):
                continue
            for each in shares:
                share = _SHARE_OF_FAILED if math.isnan(each.change) else abs(each.change) / size
                if share >= least and (
                    where_unexplained or not abs(each.change) < self.noise[figure]
                ):
                    wanted.append((share, each.part))
                    if math.isfinite(self.total[figure]):
                        wanted.append((share / 2, self.root.part - each.part))
        wanted.sort(key=lambda item: -item[0])
        return list(dict.fromkeys(part for _, part in wanted if part not in self.measured))

    def _guess(self, part: Part) -> Floats:
        """Return a part's effect alone: as simulated, or else as a difference or a sum."""
        for known in (self.measured, self._inferred):
            if part in known:
                return known[part]
        pieces = [self._guess(leaf.part) for leaf in self._leaves() if leaf.part < part]
        return np.sum(pieces, axis=0)

    def _share(self, part: Part, figure: int) -> Share:
        total, unknown = float(self.total[figure]), np.full(len(self.total), np.nan)
        alone = float(self.measured.get(part, unknown)[figure])
        last = total - float(self.measured.get(self.root.part - part, unknown)[figure])
        if math.isnan(alone + last):
            either = last if math.isfinite(last) else float(self._guess(part)[figure])
            return Share(part, either, alone, last)
        change = (alone + last) / 2
        least = min(alone, last, change, key=abs)
        is_across_jump = abs(alone - last) > _ACROSS_A_JUMP * max(abs(total), abs(least))
        return Share(part, least if is_across_jump else change, alone, last, is_across_jump)

    def _size(self, figure: int) -> float:
        return float(np.nansum([abs(each.change) for each in self.shares(figure)]))

    def shares(self, figure: int) -> list[Share]:
        """Return a figure's causes as they are known so far. Each group is in one of them."""
        return without_bias(self._raw_shares(figure), float(self.total[figure]))

    def scatter(self, figure: int) -> float:
        return scatter(self._raw_shares(figure)) if figure in self.figures else 0.0

    def _raw_shares(self, figure: int) -> list[Share]:
        shares = [self._share(part, figure) for part in self._parts(self.root, figure)]
        # Parts of the same devices that nearly cancel act as a pair, though none was recognised.
        large = [each for each in shares if abs(each.change) > abs(self.total[figure])]
        for one, other in combinations(large, 2):
            cancel = (
                abs(one.change + other.change)
                < _DOMINANT_SHARE * abs(one.change - other.change) / 2
            )
            alike = composition(self.groups, one.part) == composition(self.groups, other.part)
            if cancel and alike and one in shares and other in shares:
                shares = [each for each in shares if each is not one and each is not other]
                shares.append(self._share(one.part | other.part, figure))
        return shares

    def _parts(self, branch: Branch, figure: int) -> list[Part]:
        if branch not in self._halved:
            return [branch.part]
        if branch.in_structure:
            return self._parts_of_structure(branch, figure)
        parts = [part for half in branch.halves for part in self._parts(half, figure)]
        if branch.subcircuit and not branch.has_structure and branch is not self.root:
            sizes = [abs(self._guess(part)[figure]) for part in parts]
            if max(sizes) < _DOMINANT_SHARE * sum(sizes):
                return [branch.part]
        return parts

    def _parts_of_structure(self, branch: Branch, figure: int) -> list[Part]:
        """Set aside members with no effect. Counterparts are a cause unless they cancel others."""
        whole = self._guess(branch.part)
        values = {leaf.part: self._guess(leaf.part)[figure] for leaf in self._leaves(branch)}
        least = max(_LEADING_SHARE * abs(whole[figure]), self.noise[figure])
        major = [part for part, value in values.items() if abs(value) > least]
        if not major or np.isnan([whole[figure], *values.values()]).any():
            return [branch.part]
        twins = [part for part in major if all(self.groups[each].is_twins for each in part)]
        singles = Part().union(*(part for part in major if part not in twins))
        minor = branch.part.difference(*major)
        sizes = [values[part] for part in twins]
        sizes.append(whole[figure] - self._guess(minor)[figure] - sum(sizes))
        if abs(sum(sizes)) < np.abs(sizes).sum() / 2:
            twins, singles = [], branch.part - minor
        if not twins and len(minor) < _DOMINANT_SHARE * len(branch.part):
            return [branch.part]
        if singles and singles not in self.measured:
            self._inferred[singles] = whole - sum(map(self._guess, [minor, *twins]))
        return [part for part in (*twins, singles, minor) if part]
