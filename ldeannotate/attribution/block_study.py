"""The causes in one block of a bench, and what a fix for each would give."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..base.arrays import Bools, Floats, Ints
from ..base.errors import counted
from ..fixes.find import Fixer
from ..fixes.site import Site
from ..signoff.figures import Cause, Figure, Remedy
from ..signoff.hints import Hint
from ..signoff.subject import Subject
from . import netlists
from .baseline import BeforeAfter
from .cancelling import cancelling_sets, joined
from .causes import CauseDescriber, known
from .notes import SearchFacts
from .repeats import IdenticalInstances
from .runs import BenchRun, BenchRuns
from .scatter import Share
from .search import JUMP_MARGIN, CauseSearch
from .suspects import Part, find_device_groups
from .views import Variant

_LEAST_SHARE = 0.001
_SHARE_FOR_A_FIX, _MOST_FIXES = 0.1, 3
"""A figure's first few causes get a fix, if they have this share of its causes' summed sizes."""
_SHARE_FOR_MISMATCH_RUN, _MOST_MISMATCH_RUNS = 0.03, 6
"""The same holds for the run that tells a mismatch from a common shift."""
_NOT_SIMULATED = {"unit"}
"""Advice on unit fingers changes the schematic, so it has no design to simulate."""
_LEAST_GAIN = 0.1
"""A fix is dropped if its run moves the figure by less than this share of the cause."""
_RUNS_FOR_REPEATS, _RUNS_AFTER_SEARCH = 0.15, 0.13
"""The shares of the runs that may go to identical instances, and that are kept for the end."""


class BlockTask(NamedTuple):
    """What is to be explained in one block. The arrays are by figure."""

    block: int
    subject: Subject
    instances: Bools
    ends: BeforeAfter
    """The figures without and with this block. The earlier blocks are annotated in both."""
    whole: Floats
    """The figures with every block annotated."""
    noise: Floats
    """It is infinite for a figure that is not to be explained."""
    tightening: int


class _FixAim(NamedTuple):
    part: Part
    is_matching: bool
    """Whether a fix is to make the members equal, and not to take their shifts away."""


class _SimulatedFix(NamedTuple):
    hint: Hint
    gain: Floats
    """What the fix does to each figure; NaN where that is not known."""


class BlockStudy:
    """Call `search`, then `explain`, and then ask for each figure's `causes`."""

    def __init__(self, task: BlockTask, runs: BenchRuns, budget: int) -> None:
        """The study uses at most `budget` runs."""
        self._task, self._runs, self._last_run = task, runs, runs.made + budget
        total = task.ends.change
        repeats = IdenticalInstances(
            total, task.noise, lambda sets: self._changes(map(self._some, sets))
        )
        groups = find_device_groups(task.subject, task.instances)
        groups = repeats.joined(groups, int(budget * _RUNS_FOR_REPEATS))
        self._search = CauseSearch(
            groups, total, task.noise, lambda parts: self._changes(map(self._only, parts))
        )
        self._describer = CauseDescriber(task.subject, self._search)
        self._jumps = np.zeros(len(total), bool)
        self._shares: list[list[list[Share]]] = []
        """By figure, the causes. Each is one share, or several that cancel."""
        self._common: dict[Part, Floats] = {}
        """Each figure's change with only that part annotated, and its members made identical."""
        self._fixes: dict[_FixAim, _SimulatedFix | None] = {}

    @property
    def _left(self) -> int:
        return self._last_run - self._runs.made

    def search(self) -> None:
        self._search.run(self._left - round(self._left * _RUNS_AFTER_SEARCH))
        self._jumps = self._find_jumps()

    def scatter(self, figure: int) -> float:
        return self._search.scatter(figure)

    def explain(self, least: Floats, fixer: Fixer | None) -> None:
        """Settle each figure's causes that are larger than `least`, and simulate their fixes."""
        self._shares = [self._sets_of_shares(*each) for each in enumerate(least.tolist())]
        singles = [[own[0] for own in sets if len(own) == 1] for sets in self._shares]
        self._simulate_common_shifts(singles, fixer.site if fixer else Site(self._task.subject))
        if fixer:
            self._simulate_fixes(singles, fixer)

    def causes(self, index: int, figure: Figure) -> list[Cause]:
        found = []
        for shares in self._shares[index]:
            causes = [self._cause(share, index, figure) for share in shares]
            found.append(joined(causes, figure) if causes[1:] else causes[0])
        return found

    def facts(self, figure: int) -> SearchFacts:
        search = self._search
        shares = search.shares(figure) if figure in search.figures else []

        def name(part: Part) -> str:
            return self._describer.suspect(part).name

        part = search.tipping.get(figure)
        return SearchFacts(
            jumps=bool(self._jumps[figure]),
            tipped_by=[(name(part), float(search.measured[part][figure]))] if part else [],
            across_a_jump=[name(each.part) for each in shares if each.is_across_jump],
            unknown=[name(each.part) for each in shares if np.isnan(each.change)],
            lacked_runs=figure in search.figures and not search.is_complete,
        )

    def _run(self, title: str, variant: Variant) -> BenchRun:
        return BenchRun(title, variant, self._task.tightening)

    def _changes(self, runs: Iterable[BenchRun]) -> list[Floats]:
        return [each - self._task.ends.before for each in self._runs.figures(list(runs))]

    def _variant(self, instances: Ints) -> Variant:
        chosen = np.zeros_like(self._task.instances)
        chosen[instances] = True
        return Variant(self._task.block, chosen & self._task.instances)

    def _some(self, instances: Ints) -> BenchRun:
        which = f"{counted(len(instances), 'transistor')} of identical instances"
        return self._run(f"with only {which} annotated", self._variant(instances))

    def _only(self, part: Part) -> BenchRun:
        rest, describer = self._search.root.part - part, self._describer
        word, named = ("all but", rest) if len(rest) < len(part) else ("only", part)
        title = f"with {word} {describer.suspect(named).name} annotated"
        return self._run(title, self._variant(describer.instances(part)))

    def _find_jumps(self) -> Bools:
        """Find the figures that are at one of their ends in every run, even with half shifts."""
        task, total = self._task, self._search.total

        def at_an_end(change: Floats) -> Bools:
            return ~(
                np.minimum(np.abs(change), np.abs(change - total)) > JUMP_MARGIN * np.abs(total)
            )

        maybe = np.isfinite(task.noise) & np.isfinite(total)
        maybe &= np.all(list(map(at_an_end, self._search.measured.values())), axis=0)
        if not (maybe.any() and self._left) or task.block:
            return np.zeros_like(maybe)
        variant = Variant(task.block, task.instances, form=netlists.halfway)
        [half] = self._changes([self._run("with half of each shift", variant)])
        return maybe & np.isfinite(half) & at_an_end(half)

    def _sets_of_shares(self, figure: int, least: float) -> list[list[Share]]:
        """Shares that are too small to tell are left out, and so stay in the remainder."""
        search = self._search
        if figure not in search.figures:
            return []
        shares = [each for each in search.shares(figure) if np.isfinite(each.change)]
        size = sum(abs(each.change) for each in shares)
        least = max(least, search.scatter(figure) / 2, _LEAST_SHARE * size)
        shares = sorted((s for s in shares if abs(s.change) > least), key=lambda s: -abs(s.change))
        sets = cancelling_sets([each.change for each in shares])
        in_a_set = {index for own in sets for index in own}
        sets += [[index] for index in range(len(shares)) if index not in in_a_set]
        return [[shares[index] for index in own] for own in sets]

    def _simulate_common_shifts(self, causes: Sequence[Sequence[Share]], site: Site) -> None:
        """Simulate the leading mismatches with their members made identical.

        Members that differ may still act through what they have in common: a bias diode's shift
        moves its gate whatever its mirror does.
        """
        runs: dict[Part, BenchRun] = {}
        leading = _leading(causes, _SHARE_FOR_MISMATCH_RUN, _MOST_MISMATCH_RUNS)
        for part in dict.fromkeys(share.part for _, share in leading):
            suspect = self._describer.suspect(part)
            if suspect.is_mismatch and len(runs) < self._left // 2:
                everyone = np.union1d(suspect.instances, np.concatenate(suspect.members))
                design = netlists.without_mismatch(site, suspect.members, everyone)
                runs[part] = self._run(
                    f"with {suspect.name} made identical and annotated",
                    self._variant(everyone)._replace(design=design),
                )
        self._common = dict(zip(runs, self._changes(runs.values()), strict=True))

    def _is_common(self, share: Share, figure: int) -> bool | None:
        """Return whether a cause is more its members' common shift than their mismatch."""
        if share.part not in self._common or np.isnan(common := self._common[share.part][figure]):
            return None
        alone = share.alone if np.isfinite(share.alone) else share.change
        return bool(abs(common) > abs(alone - common))

    def _aim(self, share: Share, figure: int) -> _FixAim:
        is_common = bool(self._is_common(share, figure))
        return _FixAim(share.part, self._describer.suspect(share.part, is_common).is_mismatch)

    def _simulate_fixes(self, causes: Sequence[Sequence[Share]], fixer: Fixer) -> None:
        """Each fix is simulated on its own, while the runs last."""
        task = self._task
        self._fixes = dict.fromkeys(
            self._aim(share, figure)
            for figure, share in _leading(causes, _SHARE_FOR_A_FIX, _MOST_FIXES)
            if np.isfinite(task.whole[figure]) and self._describer.suspect(share.part).is_narrow
        )
        hints, runs = {}, dict[_FixAim, BenchRun]()
        for aim in self._fixes:
            suspect = self._describer.suspect(aim.part)
            fix = fixer.for_cause(suspect.members, matched=True) if aim.is_matching else None
            if fix := fix or fixer.for_cause(self._describer.members(aim.part), matched=False):
                hints[aim] = fix.hint
                if len(runs) < self._left and fix.hint.kind not in _NOT_SIMULATED:
                    variant = Variant(task.block, task.instances, True, fix.design())
                    runs[aim] = self._run(f"with the fix for {suspect.name}", variant)
        found = self._runs.figures(list(runs.values()))
        gains = {aim: figures - task.whole for aim, figures in zip(runs, found, strict=True)}
        for aim, hint in hints.items():
            self._fixes[aim] = _SimulatedFix(hint, gains.get(aim, task.whole * np.nan))

    def _cause(self, share: Share, index: int, figure: Figure) -> Cause:
        cause = self._describer.cause(share, self._is_common(share, index))
        aim, reasons = self._aim(share, index), [cause.reason]
        tried = self._fixes.get(aim)
        if tried and not abs(tried.gain[index]) < _LEAST_GAIN * abs(share.change):
            after = None if figure.after is None else known(figure.after + tried.gain[index])
            cause = cause._replace(fix=Remedy(tried.hint, after))
        elif aim in self._fixes:
            reasons.append("no fix was found")
        if cause.form == "transistors" and not self._search.is_complete:
            reasons.append("more --runs may narrow these down")
        return cause._replace(reason="; ".join(reasons))


def _leading(
    causes: Sequence[Sequence[Share]], least: float, most: int
) -> Iterator[tuple[int, Share]]:
    """Yield each figure's first cause, then each one's second and so on, if it has this share."""
    for rank in range(most):
        for figure, own in enumerate(causes):
            if own[rank:] and abs(own[rank].change) >= least * sum(abs(e.change) for e in own):
                yield figure, own[rank]
