"""What a fix does to the transistors: which fingers get which measurements."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..annotation.design import MatchedDesign
from ..base.arrays import NO_INTS, Array, Bools, Floats, Ints, distinct, group_mean
from ..models.cases import Cases, Shift, combined
from ..models.effects import evaluate
from ..signoff.check import InForce
from ..signoff.goals import SPREAD, Goal
from .site import Site

Table = dict[str, Array]
_NOTICED = 1e-6
"""Volts, or a share of the mobility, from which a transistor counts as changed."""


class Change(NamedTuple):
    """The new gates and measurements of some fingers, with a row for each finger."""

    site: Site
    fingers: Ints
    """The fingers' rows in the match's pairs, in rising order."""
    gates: Ints
    """The gate on which each finger lies after the change."""
    flipped: Bools
    """Whether each finger's source is then on the other side."""
    table: Table
    """The measurements of that gate."""

    @classmethod
    def nothing(cls, site: Site) -> "Change":
        return cls(site, NO_INTS, NO_INTS, np.zeros(0, bool), measurements(site, NO_INTS))

    @classmethod
    def measured(cls, site: Site, gates: Ints, table: Table) -> "Change":
        """Return the change in which these gates have new measurements, and no finger moves."""
        row, fingers = site.fingers.of(gates)
        row = row[np.argsort(fingers)]
        own = {name: column[row] for name, column in table.items()}
        return cls(site, np.sort(fingers), gates[row], np.zeros(len(row), bool), own)

    def remeasured(self, gates: Ints, table: Table) -> "Change":
        """Return this change, with new measurements for some gates as well."""
        if not len(self.fingers):
            return Change.measured(self.site, gates, table)
        fingers = np.union1d(self.fingers, self.site.fingers.of(gates)[1])
        (own, flipped), on_gates = self.of(fingers), self.gates_of(fingers)
        finger, row = np.nonzero(on_gates[:, None] == gates)
        for name, column in own.items():
            column[finger] = table[name][row]
        return Change(self.site, fingers, on_gates, flipped, own)

    def gates_of(self, fingers: Ints) -> Ints:
        """Return the gate that each of these fingers then is."""
        at, gates = np.searchsorted(self.fingers, fingers), self.site.pairs.gate[fingers]
        own = np.append(self.fingers, -1)[at] == fingers
        gates[own] = self.gates[at[own]]
        return gates

    def of(self, fingers: Ints) -> tuple[Table, Bools]:
        """Return `table` and `flipped` for any fingers, whether they change or not."""
        at = np.searchsorted(self.fingers, fingers)
        own = np.append(self.fingers, -1)[at] == fingers
        table, flipped = measurements(self.site, self.site.pairs.gate[fingers]), own.copy()
        for name, column in table.items():
            column[own] = self.table[name][at[own]]
        flipped[own] = self.flipped[at[own]]
        return table, flipped

    def figures(self, goal: Goal) -> Floats:
        return figures_after(goal, [self])[0]

    @property
    def instances(self) -> Ints:
        return distinct(self.site.pairs.instance[self.fingers])

    def others(self, goal: Goal) -> Floats:
        """Return the change of |Vth| of each working transistor outside the goal that changes."""
        site = self.site
        working = self.fingers[~site.nets.are_tied_off(site.pairs.gate[self.fingers])]
        instances = np.setdiff1d(site.pairs.instance[working], goal.instances)
        owner, fingers = site.subject.fingers.of(instances)
        gates, width = site.pairs.gate[fingers], site.pairs.width[fingers]
        after = combined(evaluated(site, gates, *self.of(fingers))[1].values(), len(fingers))
        dvth, mobility = (
            group_mean(owner, new - old[gates], width, len(instances))
            for new, old in zip(after[:2], site.design.total[:2], strict=True)
        )
        return dvth[(np.abs(dvth) > _NOTICED) | (np.abs(mobility) > _NOTICED)]

    def design(self) -> MatchedDesign:
        """Return the whole design with the change made.

        Its shapes are still those that were drawn.
        """
        old, pairs, layout = self.site.design, self.site.pairs, self.site.layout
        gate, source_is_b, row = pairs.gate.copy(), pairs.source_is_b.copy(), layout.row.copy()
        gate[self.fingers] = self.gates
        source_is_b[self.fingers] ^= self.flipped
        row[self.gates] = len(layout.table["l"]) + np.arange(len(self.gates))
        table = {k: np.concatenate([column, self.table[k]]) for k, column in layout.table.items()}
        match = old.match.with_pairs(pairs._replace(gate=gate, source_is_b=source_is_b))
        measured = replace(old, layout=layout._replace(row=row, table=table))
        return MatchedDesign.of(measured, match, old.rewrite.profile, old.rewrite.style)


def measurements(site: Site, gates: Ints) -> Table:
    return {name: site.layout.column(name, gates) for name in site.layout.table}


def evaluated(
    site: Site, gates: Ints, table: Table, flipped: Bools
) -> tuple[Cases, dict[str, Shift]]:
    """Return the effects that the fingers on these gates would have with other measurements."""
    cases, case, _ = site.design.effects
    now = cases.take(case[gates])
    cases = Cases(table, np.arange(len(gates)), now.w, now.bin_w, now.source ^ flipped)
    return cases, evaluate(site.deck, cases, strict=False)


def figures_after(goal: Goal, changes: Sequence[Change]) -> Floats:
    """Return a row of the members' figures for each change."""
    tables, flips = zip(*(change.of(goal.fingers) for change in changes), strict=True)
    table = {name: np.concatenate([each[name] for each in tables]) for name in tables[0]}
    gates = np.tile(goal.gates, len(changes))
    values = goal.values(*evaluated(changes[0].site, gates, table, np.concatenate(flips)))
    return goal.figures(values.reshape(len(changes), -1))


class Guard:
    """Finds the checks that pass now and that a change would fail."""

    def __init__(self, site: Site, in_force: InForce) -> None:
        self._site, self._in_force = site, in_force
        members = [goal.instances for goal in in_force.spreads]
        self._instance = np.concatenate([np.empty(0, np.int64), *members])
        self._spread = np.repeat(np.arange(len(members)), list(map(len, members)))

    def with_linked_groups(self, goal: Goal) -> Goal:
        """Return the goal for its own members and those of all groups that share one with it."""
        members = {tuple(goal.instances_of(each).tolist()) for each in range(len(goal.now))}
        groups = [g for g in self._in_force.spreads if g.rule.quantity == goal.rule.quantity]
        rule, instances = goal.rule, goal.instances
        while linked := [each for each in groups if np.isin(each.instances, instances).any()]:
            for group in linked:
                members |= {tuple(group.instances_of(m).tolist()) for m in range(len(group.now))}
                rule = rule._replace(bound=min(rule.bound, group.rule.bound))
                instances = np.append(instances, group.instances)
                groups.remove(group)
        return Goal.of(goal.subject, rule, [np.array(each) for each in sorted(members)])

    def broken(self, change: Change) -> list[str]:
        """Return each check that would fail, as its rule's name and the transistors."""
        changed, goals = change.instances, []
        for rule, chosen in self._in_force.limits:
            if len(instances := changed[chosen[changed]]):
                goals.append(Goal(self._site.subject, rule, instances, np.arange(len(instances))))
        spreads = distinct(self._spread[np.isin(self._instance, changed)]).tolist()
        goals += (self._in_force.spreads[index] for index in spreads)
        return list(dict.fromkeys(text for goal in goals for text in _newly_failed(goal, change)))


def _newly_failed(goal: Goal, change: Change) -> Iterator[str]:
    figures = change.figures(goal)
    for each in np.flatnonzero((goal.excesses(goal.now) <= 0) & (goal.excesses(figures) > 0)):
        members = [figures.argmin(), figures.argmax()] if goal.rule.sense == SPREAD else [each]
        yield f"{goal.rule.name} for {' and '.join(map(goal.name, sorted(map(int, members))))}"
