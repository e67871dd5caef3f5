"""A netlist as a designer reads it: its rails, which way each current flows, and what is logic.

An extracted netlist names source and drain at random, and few netlists say which nets are digital,
so both are worked out from the wiring. Everything is a column, as a memory has millions of rows.
"""

import re
from functools import cached_property

import numpy as np

from ..base.arrays import Bools, Hashes, Ints, Members, classify, components, distinct, mix
from ..match.matcher import Match
from .parallel import ParallelGroups, parallel_groups

PMOS, NMOS = 0, 1
_RAIL_NAMES = {PMOS: re.compile("vdd|vcc|pwr"), NMOS: re.compile("vss|gnd|vee|^0$")}
_FAR = 12
"""Channels and resistors beyond which a net is taken to have no way to a rail."""
_MOST_STAGES = 50
"""How far an analog signal is followed from stage to stage."""


class Schematic:
    """A row for each working transistor, with those in parallel as one. Dummies have none."""

    def __init__(self, match: Match) -> None:
        groups = parallel_groups(match)
        gate, source, drain, _ = groups.terminals
        self.nets, self.resistors = groups.nets, groups.resistors
        self.rails: Bools = self._rails(groups)
        """By polarity and net: the supplies that its sources lead to."""
        self.is_supply: Bools = self.rails[PMOS] | self.rails[NMOS]

        known = np.minimum(groups.polarity, NMOS)
        works = (source != drain) & (groups.polarity == known) & ~self.rails[known, gate]
        self.polarity, self.gate = groups.polarity[works], gate[works]
        self.size = len(self.gate)
        self.source, self.drain, self.is_sure = self._oriented(source[works], drain[works])
        """`is_sure` is false where only the instance line says which is which."""
        self.device: Ints = groups.device[works]
        self.kind: Hashes = groups.kind[works]
        """Equal for one device and length."""
        self.like: Hashes = mix(self.kind, groups.w[works].round(4))
        """Equal for one device, length and width."""
        self.is_diode: Bools = self.gate == self.drain

        self._row = np.where(works, np.cumsum(works) - 1, -1)[groups.group]
        self._instance = groups.instance
        self.rows: Ints = np.full(match.flat.instances, -1)
        """By instance: its row, or -1 for a dummy."""
        self.rows[groups.instance] = self._row
        self.backwards: Bools = np.zeros(match.flat.instances, bool)
        """By instance: what the match takes for its source works as its drain."""
        drains = np.append(self.drain, -1)[self.rows[groups.instance]]
        self.backwards[groups.instance] = drains == groups.source

    def instances(self, row: int) -> Ints:
        return distinct(self._instance[self._devices[row + 1]])

    @cached_property
    def _devices(self) -> Members:
        return Members(self._row + 1, self.size + 1)

    def count(self, nets: Ints) -> Ints:
        """Count for each net how often it is among these."""
        return np.bincount(nets.ravel(), minlength=self.nets)

    def _rails(self, groups: ParallelGroups) -> Bools:
        """A supply is known by its name, or else by the bulks on it."""
        polarity, (_, source, drain, bulk) = groups.polarity, groups.terminals
        rails, ends = np.zeros((2, self.nets), bool), groups.terminals[1:3]
        load = np.stack([self.count(ends[:, polarity == each]) for each in (PMOS, NMOS)])
        bulks = np.stack([self.count(bulk[polarity == each]) for each in (PMOS, NMOS)])
        resisted = self.count(self.resistors) > 0
        named = np.flatnonzero(groups.is_named_supply)
        rails[(load + bulks * len(bulk))[:, named].argmax(axis=0), named] = True
        for net, name in groups.supplies.items():
            said = [bool(_RAIL_NAMES[each].search(name)) for each in (PMOS, NMOS)]
            if sum(said) == 1:
                rails[:, net] = said
        unnamed = ~rails.any(axis=0)
        for each in (PMOS, NMOS):
            # A pair in a well of its own has its bulks on its tail, which is no rail.
            a, b, well = (column[polarity == each] for column in (source, drain, bulk))
            stacked = self.count(well[(a != well) & (b != well)]) > 0
            fed = self.count(np.concatenate([a[a != well], b[b != well]])) > 0
            only = (bulks[each] > 2) & ~resisted & ~rails[each].any()
            rails[each] |= unnamed & ~fed & (stacked | only)
        return rails

    def _steps(self, start: Bools, a: Ints, b: Ints) -> Ints:
        """Count for each net how many of the edges a–b or resistors lead there from `start`."""
        a, b = np.hstack([np.stack([a, b]), self.resistors])
        a, b = np.concatenate([a, b]), np.concatenate([b, a])
        steps = np.where(start, 0, _FAR).astype(np.int8)
        open_ = ~self.is_supply[b]
        for step in range(1, _FAR):
            a, b = a[open_], b[open_]
            steps[b[steps[a] == step - 1]] = step
            open_ = steps[b] == _FAR
        return steps

    def _oriented(self, a: Ints, b: Ints) -> tuple[Ints, Ints, Bools]:
        """A source is nearer than its drain to its own rail, and further from the other.

        Where the two disagree, as a start-up device may make them, the drain is the end that meets
        a load: the other polarity, or a resistor from the other rail.
        """
        vote = np.zeros(len(a), np.int8)
        for each in (PMOS, NMOS):
            own = self.polarity == each
            near = self._steps(self.rails[each], a[own], b[own])
            far = self._steps(self.rails[1 - each], a, b)
            meets = (self.count(np.concatenate([a[~own], b[~own]])) > 0) | (far == 1)
            on_rail = self.rails[1 - each].astype(np.int8) - self.rails[each]
            # Each of these is higher at a drain.
            for level, weight in ((on_rail, 6), (near, 2), (-far, 2), (meets.astype(np.int8), 1)):
                vote[own] += weight * np.sign(level[b[own]] - level[a[own]])
        swapped = np.where(vote == 0, self.gate == a, vote < 0)
        return np.where(swapped, b, a), np.where(swapped, a, b), vote != 0

    def _joined(self, a: Ints, b: Ints) -> Ints:
        apart = ~self.is_supply[a] & ~self.is_supply[b]
        return components(self.nets, a[apart], b[apart])

    @cached_property
    def cluster(self) -> Ints:
        """A number shared by the nets that resistors join other than through a supply."""
        triodes = np.stack([self.source, self.drain])[:, self._is_degeneration()]
        return self._joined(*np.hstack([self.resistors, triodes]))

    def _is_degeneration(self) -> Bools:
        """Find the transistors that lie level between two others' sources, each on its own tail."""
        found = ~self.is_sure & self.is_analog[self.gate]
        for each in (PMOS, NMOS):
            own = self.polarity == each
            sure = own & self.is_sure
            is_tail = (self.count(self.source[sure]) > 0) & (self.count(self.drain[sure]) > 0)
            found &= ~own | (is_tail[self.source] & is_tail[self.drain])
        return found

    @cached_property
    def _net_stage(self) -> Ints:
        return self._joined(self.source, self.drain)

    @cached_property
    def stage(self) -> Ints:
        """A number shared by transistors whose channels are joined other than through a supply."""
        return self._net_stage[np.where(self.is_supply[self.drain], self.source, self.drain)]

    def _has_opposite(self, *columns: Ints) -> Bools:
        """Tell whether a transistor of the other polarity has the same in these columns."""
        same, _ = classify(mix(*columns))
        return (np.bincount(same, self.polarity) % np.bincount(same) > 0)[same]

    @cached_property
    def in_inverter(self) -> Bools:
        return self._has_opposite(self.gate, self.drain) & ~self.is_diode

    @cached_property
    def in_pass_gate(self) -> Bools:
        ends = self.source, self.drain
        return self._has_opposite(np.minimum(*ends), np.maximum(*ends))

    @cached_property
    def is_analog(self) -> Bools:
        """By net. Every stage is taken for logic until something in it says otherwise.

        That is a diode, a resistor, transistors of one polarity only, or an analog gate net with no
        complement, as a bias or an input has. A net that nothing drives is digital if it drives
        both polarities of some stage.
        """
        stage, paired = self._net_stage, self._has_opposite(self.gate, self.stage)
        junctions = self.count(np.stack([self.source, self.drain]))
        analog = (junctions == 0) & (self.count(self.gate[paired]) == 0)
        analog[stage[self.resistors[junctions[self.resistors] > 0]]] = True
        analog[self.stage[self.is_diode | ~self._has_opposite(self.stage)]] = True
        analog &= ~self.is_supply
        cause, effect = stage[self.gate[~paired]], self.stage[~paired]
        for _ in range(_MOST_STAGES):
            new = effect[analog[cause] & ~analog[effect] & ~self.is_supply[effect]]
            if not len(new):
                break
            analog[new] = True
        return analog[stage]

    @cached_property
    def is_logic(self) -> Bools:
        return ~self.is_analog[self.stage] | self.in_inverter
