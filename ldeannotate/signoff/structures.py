"""Finding the transistors that a circuit needs to be alike: mirrors, pairs and their relatives.

Mirrors and pairs are found by their own wiring, in columns. The rest is grown from those few, one
transistor at a time: cascodes stand on a structure's drains, and a pair's drains are twin nets
along which the circuit's two halves can be followed.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np

from ..base.arrays import NO_INTS, Bools, Hashes, Ints, Members, classify, mix
from ..match.matcher import Match
from .schematic import Schematic

Kind = Literal["mirror", "pair"]
_MOST_NEIGHBOURS = 64
"""A net with more terminals is a bus or a bias line, and no half of a symmetric circuit."""


class Structure(NamedTuple):
    kind: Kind
    """Which key of a constraints file limits it."""
    form: str
    """What a designer calls it."""
    members: list[Ints]
    """The instances of each member, which are in parallel. A mirror's diode is first."""


class Structures(NamedTuple):
    found: list[Structure]
    twins: list[Ints]
    """Instances that hold the same place in the two halves of a circuit, switches included."""
    transistor: Ints
    """By instance: the same for those in parallel, and -1 for a dummy."""
    backwards: Bools
    """By instance: what the match takes for its source works as its drain."""


def find_structures(match: Match) -> Structures:
    """Members that found no gate are left out."""
    schematic = Schematic(match)
    finder = _Finder(schematic)

    def members(rows: Sequence[int]) -> list[Ints]:
        return [own for own in map(schematic.instances, rows) if not match.unmatched[own].any()]

    found = []
    for kind, form, rows in finder.found:
        order = np.lexsort((np.array(rows), ~schematic.is_diode[rows] & (kind == "mirror")))
        if len(own := members([rows[each] for each in order])) > 1:
            found.append(((kind, min(rows)), Structure(kind, form, own)))
    twins = [np.concatenate(own) for rows in finder.twins if len(own := members(rows)) > 1]
    found.sort(key=lambda item: item[0])
    return Structures([each for _, each in found], twins, schematic.rows, schematic.backwards)


class _Recognised(NamedTuple):
    kind: Kind
    form: str
    rows: list[int]


def _families(rows: Ints, keys: Hashes) -> list[Ints]:
    """Return the sets of two rows or more with one key, in the netlist's order."""
    family, first = classify(keys)
    members = Members(family, len(first))
    shared = np.flatnonzero(members.counts > 1)
    return [rows[members[each]] for each in shared[np.argsort(first[shared])]]


class _Finder:
    def __init__(self, schematic: Schematic) -> None:
        self.s = s = schematic
        self.found: list[_Recognised] = []
        self.twins: list[list[int]] = []
        self._home: dict[int, int] = {}
        """Each row's place in `found`."""
        self._twin_net: dict[int, int] = {}
        self._twinned: set[int] = set()
        self._waiting: deque[tuple[int, int]] = deque()
        self._terminals = np.stack([s.gate, s.source, s.drain])
        self._on_net = Members(self._terminals.ravel(), s.nets)
        # An off device, a switch across resistors, and half a pass gate need match nothing.
        self._active: Bools = (s.gate != s.source) & ~s.in_pass_gate
        self._active &= s.cluster[s.source] != s.cluster[s.drain]

        self._pairs_on_tails()
        self._cross_coupled()
        self._mirrors()
        self._cascodes()
        self._degenerated_by_transistors()
        self._cascodes()
        self._follow_halves()

    def _add(self, kind: Kind, form: str, rows: Sequence[int]) -> None:
        self._home |= dict.fromkeys(rows, len(self.found))
        self.found.append(_Recognised(kind, form, list(rows)))

    def _free(self, rows: Ints) -> Ints:
        return rows[[row not in self._home for row in rows.tolist()]]

    def _at(self, net: int, terminal: int) -> Ints:
        """Return the rows with this net as their gate (0), source (1) or drain (2)."""
        which, row = np.divmod(self._on_net[net], self.s.size)
        return row[which == terminal]

    def _pairs_on_tails(self) -> None:
        """Find identical transistors with their own gate nets, whose sources meet away from the
        rails.
        """
        s = self.s
        usable = self._active & ~s.is_supply[s.source] & s.is_analog[s.stage]
        # On the word of its line alone, one of two switches into a gate is no half of a pair.
        doubtful = (s.count(s.gate)[s.source] > 0) | ~s.is_analog[s.gate]
        rows = np.flatnonzero(usable & (s.is_sure | ~doubtful))
        by_inputs: dict[tuple[int, frozenset[int]], list[int]] = {}
        for own in _families(rows, mix(s.like[rows], s.cluster[s.source[rows]])):
            gates, counts = np.unique(s.gate[own], return_counts=True)
            drains = len(set(s.drain[own]))
            # An amplifier may have a third input beside one of its two, as for a soft start.
            has_third = len(gates) == 3 and drains == 2 and s.is_analog[gates].all()
            if not (len(gates) == 2 or has_third) or np.ptp(counts) or drains < 2:
                continue
            feeds = self._at(tail := int(s.source[own[0]]), 2)
            driven = s.is_analog[gates].any()
            if not driven and (s.is_logic[feeds].any() or not s.is_analog[s.gate[feeds]].any()):
                continue
            if s.in_inverter[own].all() and not s.is_analog[s.gate[feeds]].any():
                continue
            crossed = set(gates) == set(s.drain[own])
            form = "differential pair" if driven or s.in_inverter[own].all() else "switching pair"
            self._add("pair", "cross-coupled pair" if crossed else form, own.tolist())
            self._pair_up(own.tolist())
            nets = frozenset([*gates, *s.drain[own]])
            by_inputs.setdefault((int(s.polarity[own[0]]), nets), []).append(tail)
        self._switching_pairs([tails for tails in by_inputs.values() if len(tails) == 2])

    def _switching_pairs(self, quads: list[list[int]]) -> None:
        """A mixer's pairs share their inputs and outputs, or stand on the drains of a pair."""
        s = self.s
        for tails in quads:
            self._twin(*tails)
        tails_of_quads = {tail for tails in quads for tail in tails}
        for index, (kind, form, rows) in enumerate(self.found):
            tail = int(s.source[rows[0]])
            on_pair = any(row in self._home for row in self._at(tail, 2).tolist())
            if form == "differential pair" and (on_pair or tail in tails_of_quads):
                self.found[index] = _Recognised(kind, "switching pair", rows)

    def _cross_coupled(self) -> None:
        """Two inverters between the rails only store a bit, unless a tank lies across them."""
        s = self.s
        resisted = s.count(s.resistors)[s.drain] > 0
        oscillates = s.is_analog[s.stage] & (~s.in_inverter | resisted)
        rows = np.flatnonzero(self._active & ~s.is_diode & (oscillates | ~s.is_supply[s.source]))
        ends = s.gate[rows], s.drain[rows]
        keys = mix(s.like[rows], s.source[rows], np.minimum(*ends), np.maximum(*ends))
        for own in _families(rows, keys):
            if len(self._free(own)) == 2:
                self._add("pair", "cross-coupled pair", own.tolist())
                self._pair_up(own.tolist())

    def _mirrors(self) -> None:
        """Find transistors of one device and one gate net whose sources meet, if only through
        resistors.
        """
        s = self.s
        root = s.cluster.copy()
        for near, far in (s.resistors, s.resistors[::-1]):
            # A cluster that touches several supplies is taken to the first.
            to_rail = s.is_supply[far] & ~s.is_supply[near]
            root[s.cluster[near[to_rail]]] = far[to_rail]
        root = root[s.cluster]
        rows: Ints = np.flatnonzero(self._active & s.is_analog[s.gate])
        has_diode = np.isin(s.gate[rows], s.gate[s.is_diode])
        # With no diode, the gate net may be an enable, whose switches hold diodes or logic.
        ends = mix(s.polarity, s.source, s.drain)
        is_switch = s.is_logic[rows] | np.isin(ends[rows], ends[s.is_diode])
        is_switch |= np.isin(s.drain[rows], s.drain[s.in_inverter])
        # A cross-coupled load beside two diodes is their mirrors' outputs too.
        is_free = ~np.isin(rows, list(self._home))
        rows = rows[np.where(has_diode, s.is_analog[s.stage[rows]], ~is_switch & is_free)]
        for own in _families(rows, mix(s.device[rows], s.gate[rows], root[s.source[rows]])):
            if len(set(s.drain[own])) > 1:
                plain = len(set(s.source[own])) == 1
                self._add("mirror", "mirror" if plain else "degenerated mirror", own.tolist())

    def _cascodes(self) -> None:
        """Find transistors of one device and one gate net on the drains of a mirror or of a
        cascode.
        """
        s = self.s
        for kind, _, below in self.found:
            drains = {net for net in s.drain[below].tolist() if not s.is_supply[net]}
            if kind != "mirror" or not drains:
                continue
            rows = self._free(np.sort(np.concatenate([self._at(net, 1) for net in drains])))
            biased = s.is_analog[s.gate[rows]] | s.is_supply[s.gate[rows]]
            rows = rows[self._active[rows] & biased & (s.polarity[rows] == s.polarity[below[0]])]
            for own in _families(rows, mix(s.device[rows], s.gate[rows])):
                if len(set(s.source[own])) > 1:
                    self._add("mirror", "cascode", own.tolist())

    def _degenerated_by_transistors(self) -> None:
        """Add the outputs whose way to a diode's source leads through a switch or a triode."""
        s = self.s

        def foot(row: int) -> int:
            source = int(s.source[row])
            under = self._at(source, 2) if not s.is_supply[source] else NO_INTS
            if len(under) != 1 or under[0] in self._home or s.gate[under[0]] == s.gate[row]:
                return source
            return int(s.source[under[0]]) if s.polarity[under[0]] == s.polarity[row] else source

        for diode in np.flatnonzero(s.is_diode & self._active).tolist():
            rows = self._free(self._at(int(s.gate[diode]), 0))
            rows = rows[self._active[rows] & (s.kind[rows] == s.kind[diode]) & (rows != diode)]
            feet = {foot(diode), int(s.source[diode])}
            outputs = [row for row in rows.tolist() if {foot(row), int(s.source[row])} & feet]
            if outputs and diode not in self._home:
                self._add("mirror", "degenerated mirror", [diode, *outputs])
            elif outputs and self.found[home := self._home[diode]].kind == "mirror":
                rows_before = self.found[home].rows
                self.found[home] = _Recognised(
                    "mirror", "degenerated mirror", rows_before + outputs
                )
                self._home |= dict.fromkeys(outputs, home)

    def _pair_up(self, rows: list[int]) -> None:
        self.twins.append(rows)
        self._twinned.update(rows)
        if len(rows) == 2:
            for terminal in (1, 2):
                self._twin(*self._terminals[terminal, rows].tolist())

    def _twin(self, a: int, b: int) -> None:
        taken = a in self._twin_net or b in self._twin_net
        if a != b and not taken and not self.s.is_supply[[a, b]].any():
            self._twin_net |= {a: b, b: a}
            self._waiting.append((a, b))

    def _follow_halves(self) -> None:
        """Pair identical transistors on twin nets as twins, and then the nets beyond them."""
        while self._waiting:
            a, b = self._waiting.popleft()
            if self._on_net.counts[[a, b]].max() > _MOST_NEIGHBOURS:
                continue
            for one, other in self._counterparts(a, b):
                self._pair_up([one, other])
                if form := self._form(one, other):
                    self._add("pair", form, [one, other])

    def _counterparts(self, a: int, b: int) -> Iterator[tuple[int, int]]:
        s = self.s
        for terminal in (1, 2, 0):
            for one in self._at(a, terminal).tolist():
                if one in self._twinned or s.gate[one] == s.source[one]:
                    continue
                others = (each for each in self._at(b, terminal).tolist() if each != one)
                fits = {
                    other: fit
                    for other in others
                    if other not in self._twinned and (fit := self._fit(one, other))
                }
                best = [other for other, fit in fits.items() if fit == max(fits.values())]
                if len(best) == 1:
                    yield one, best[0]

    def _fit(self, one: int, other: int) -> int:
        """Count the terminals of two transistors that are known to correspond, or return 0 if they
        cannot.
        """
        s = self.s
        is_logic = s.is_logic[[one, other]].any() and not self._is_crossed(one, other)
        if s.like[one] != s.like[other] or is_logic:
            return 0
        fit = 0
        for terminal, (a, b) in enumerate(self._terminals[:, [one, other]].tolist()):
            if self._twin_net.get(a) == b or (
                a == b and (terminal == 0 or a not in self._twin_net)
            ):
                fit += 1
            elif a in self._twin_net or b in self._twin_net or s.is_supply[[a, b]].any():
                return 0
        return fit

    def _is_crossed(self, one: int, other: int) -> bool:
        """Tell whether each drives the other's gate, if only through a transistor in series."""
        s = self.s

        def drives(row: int, net: int) -> bool:
            drain = int(s.drain[row])
            return drain == net or (not s.is_supply[drain] and net in s.drain[self._at(drain, 1)])

        gates = s.gate[[one, other]].tolist()
        return gates[0] != gates[1] and drives(one, gates[1]) and drives(other, gates[0])

    def _form(self, one: int, other: int) -> str | None:
        """Name the form of two twins, or return None for switches or those in one structure
        already.
        """
        s, homes = self.s, [self._home.get(row) for row in (one, other)]
        if homes[0] is not None and homes[0] == homes[1]:
            return None
        if self._is_crossed(one, other):
            return "cross-coupled pair"
        if not self._active[one] or not (s.is_analog | s.is_supply)[s.gate[one]]:
            return None
        is_cascode = s.gate[one] == s.gate[other] and s.source[one] != s.source[other]
        return "cascode" if is_cascode else "symmetric pair"
