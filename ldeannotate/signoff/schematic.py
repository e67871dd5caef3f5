"""A netlist as a designer reads it: its rails, which way each current flows, and what is logic.

An extracted netlist names source and drain at random, and few netlists say which nets are digital,
so both are worked out from the wiring. Everything is a column, as a memory has millions of rows.
"""

import re
from functools import cached_property

import numpy as np

from ..base.arrays import Bools, Hashes, Ints, Members, classify, components, distinct, mix
from ..match.circuit import Circuits
from ..match.matcher import Match
from ..match.readings import wiring
from ..match.reduce import Reduced
from ..match.solve import Start
from ..netlist.flatten import Flat

PMOS, NMOS = 0, 1
_RAIL_NAMES = {PMOS: re.compile("vdd|vcc|pwr"), NMOS: re.compile("vss|gnd|vee|^0$")}
_FAR = 12
"""Channels and resistors beyond which a net is taken to have no way to a rail."""
_MOST_STAGES = 50
"""How far an analog signal is followed from stage to stage."""
_WIRES_PER_TRANSISTOR = 2
"""A netlist with more is an extractor's, and none of its wires is a part of the design."""


class Schematic:
    """A row for each working transistor, with parallel cards as one. Dummies have none."""

    def __init__(self, match: Match) -> None:
        self._flat = flat = match.flat
        self._reduced = reduced = _parallel_groups(match)
        circuits, self.nets = reduced.circuits, flat.net_count
        self._alias = reduced.alias[circuits.first_net :] - circuits.first_net
        gate, source, drain, bulk = self._alias[flat.terminals[:, reduced.first]]
        polarity = circuits.polarity[reduced.first]
        ends = self._alias[flat.resistors[:2]]
        self.resistors: Ints = ends[:, ends[0] != ends[1]]
        self.rails: Bools = self._rails(polarity, source, drain, bulk)
        """By polarity and net: the supplies that its sources lead to."""
        self.is_supply: Bools = self.rails[PMOS] | self.rails[NMOS]

        known = np.minimum(polarity, NMOS)
        works = (source != drain) & (polarity == known) & ~self.rails[known, gate]
        self._group, self.polarity, self.gate = np.flatnonzero(works), polarity[works], gate[works]
        self.size = len(self.gate)
        self.source, self.drain, self.is_sure = self._oriented(source[works], drain[works])
        """`is_sure` is false where only the card says which is which."""
        first = reduced.first[self._group]
        self.device: Ints = flat.device[circuits.card[first]]
        self.kind: Hashes = reduced.kind[self._group]
        """Equal for one device and length."""
        self.like: Hashes = mix(self.kind, reduced.w[self._group].round(4))
        """Equal for one device, length and width."""
        self.is_diode: Bools = self.gate == self.drain

    def instances(self, row: int) -> Ints:
        return distinct(self._flat.instance[self._devices[self._group[row]]])

    def rows(self) -> Ints:
        """By instance; -1 for a dummy."""
        flat, row = self._flat, np.full(self._reduced.size, -1)
        row[self._group] = np.arange(self.size)
        found = np.full(flat.instances, -1)
        found[flat.instance] = row[self._reduced.group]
        return found

    def backwards(self) -> Bools:
        """By instance: its source is not the end on a named supply, or else its card's source."""
        flat, named = self._flat, np.zeros(self.nets, bool)
        named[self._alias[flat.supplies()]] = True
        source, drain = self._alias[flat.terminals[1:3]]
        source = np.where(named[drain] & ~named[source], drain, source)
        found = np.zeros(flat.instances, bool)
        found[flat.instance] = np.append(self.drain, -1)[self.rows()[flat.instance]] == source
        return found

    @cached_property
    def _devices(self) -> Members:
        return Members(self._reduced.group, self._reduced.size)

    def count(self, nets: Ints) -> Ints:
        """By net, how often it is among these."""
        return np.bincount(nets.ravel(), minlength=self.nets)

    def _rails(self, polarity: Ints, source: Ints, drain: Ints, bulk: Ints) -> Bools:
        """A supply is known by its name, or else by the bulks on it."""
        flat, rails = self._flat, np.zeros((2, self.nets), bool)
        ends = np.stack([source, drain])
        load = np.stack([self.count(ends[:, polarity == each]) for each in (PMOS, NMOS)])
        bulks = np.stack([self.count(bulk[polarity == each]) for each in (PMOS, NMOS)])
        resisted = self.count(self.resistors) > 0
        named = distinct(self._alias[flat.supplies()])
        rails[(load + bulks * len(bulk))[:, named].argmax(axis=0), named] = True
        for net in named[(load.any(axis=0) | resisted)[named]].tolist():
            name = flat.net_name(net).rpartition("/")[2]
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
        """By net: how many of the edges a–b or resistors lead there from `start`."""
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
        """By net: the same for nets that resistors join, other than through a supply."""
        triodes = np.stack([self.source, self.drain])[:, self._is_degeneration()]
        return self._joined(*np.hstack([self.resistors, triodes]))

    def _is_degeneration(self) -> Bools:
        """A transistor that lies level between two others' sources, each on its own tail."""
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
        """The same for transistors whose channels are joined, other than through a supply."""
        return self._net_stage[np.where(self.is_supply[self.drain], self.source, self.drain)]

    def _has_opposite(self, *columns: Ints) -> Bools:
        """Whether a transistor of the other polarity has the same in these columns."""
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


def _parallel_groups(match: Match) -> Reduced:
    """Merge the netlist's parallel transistors, as the match read it but with no layout beside it.

    Faults of the layout then change no structure, and a match by blocks needs no flat one.
    """
    flat, task = match.flat, match.task
    circuits = Circuits(task.layout.without_gates(), flat, task.deck)
    wires = flat.resistors[:2, match.reading.is_wire(flat.resistors[2])]
    is_part = _is_a_part(flat, *wires)
    if not is_part.any():
        start = Start.of(circuits, match.reading, wiring(circuits, match.reading))
        return Reduced(circuits, start.wired, start.kept)
    wired = components(circuits.nets, *(wires[:, ~is_part] + circuits.first_net))
    kept = np.arange(circuits.nets) < circuits.first_net + flat.top.outer_nets
    resistors = wired[flat.resistors[:2] + circuits.first_net]
    kept[resistors[:, resistors[0] != resistors[1]]] = True
    return Reduced(circuits, wired, kept)


def _is_a_part(flat: Flat, a: Ints, b: Ints) -> Bools:
    """Tell which of the wires a–b are coils or metal resistors of the design.

    Those are the wires of a schematic that lead to a supply, or lie across a cross-coupled pair.
    """
    if not 0 < len(a) <= _WIRES_PER_TRANSISTOR * len(flat.instance):
        return np.zeros(len(a), bool)
    gate, source, drain, bulk = flat.terminals

    def is_among(nets: Ints) -> Bools:
        found = np.zeros(flat.net_count, bool)
        found[nets] = True
        return found

    named, ends = is_among(flat.supplies()), np.stack([a, b])
    # What holds bulks is a rail under another name.
    part = (named[a] != named[b]) & ~(is_among(bulk) & ~named)[ends].any(axis=0)
    near = np.flatnonzero(is_among(ends[:, ~part])[gate])
    controls = np.concatenate([mix(gate[near], source[near]), mix(gate[near], drain[near])])
    return part | (np.isin(mix(a, b), controls) & np.isin(mix(b, a), controls) & (a != b))
