"""Saying which transistors found no gate, where, and what differs."""

from collections.abc import Iterator, Mapping
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from ..base.arrays import Bools, Ints, Members, classify, components, distinct, group_sum
from ..base.errors import counted, did_you_mean, listing
from ..base.log import Finding, warning
from ..layout.devices import covering_layers, describe_clash
from ..layout.hierarchy import Hierarchy, Placements
from ..netlist.flatten import Flat
from .flat import FlatMatch
from .matcher import Match
from .pairing import sole_pairs
from .prospects import mostly_fails
from .repair import leave_one_out
from .taps import abutting_tap

_MOST_PLACES = 5
_FEW_BREAKS = 10
_LARGE_SHARE = 0.1
_GUESSED = " (a guess, as other faults would look the same)"
_UNSEEN = "LVS may miss such a short, and --taps-by-contact ignores it too"
_MOST_TAPS_SOUGHT = 60
"""Gates around which the layout is read again to find the tap that makes a short."""


class Unmatched(NamedTuple):
    """A netlist transistor that found no gate."""

    cell: str
    instance: str
    place: str
    """The file and line of its instance line."""
    reason: str


def explain(
    match: Match, hierarchy: Hierarchy, remedies: Mapping[int, str]
) -> tuple[list[Unmatched], list[Finding]]:
    """Give each unmatched transistor its reason, and warn of whatever else differs.

    `remedies` has a sentence to add to the reasons of some instances.
    """
    cell, flat = match.task.layout.cell, match.flat
    reasons: dict[int, str] = {}
    findings = []
    for part in match.parts:
        diagnosis = Diagnosis(part.found, hierarchy, part.frame)
        own = diagnosis.reasons(flat)
        for instances in part.instances.tolist():
            reasons |= {i: part.scope + text for i, text in zip(instances, own, strict=True)}
        if not part.is_variant:
            findings += [
                each._replace(text=part.scope + each.text, place=cell)
                for each in diagnosis.warnings()
            ]
    place_of = cache(lambda card: flat.transistors[card].card.place)
    unmatched = [
        Unmatched(
            cell,
            flat.instance_name(instance),
            place_of(int(flat.card[instance])),
            f"{reason}. {remedies[instance]}" if instance in remedies else reason,
        )
        for instance, reason in sorted(reasons.items())
    ]
    return unmatched, findings


class Diagnosis:
    """The explanation of one flat match. That of a block has its places in the
    placement `frame`.
    """

    def __init__(
        self, match: FlatMatch, hierarchy: Hierarchy, frame: Placements | None = None
    ) -> None:
        self.match, self.deck, self.circuits = match, match.task.deck, match.circuits
        self.hierarchy, self.frame, self._taps_sought = hierarchy, frame, 0
        self.nets, self.reduced, self.layout = match.nets, match.nets.reduced, match.circuits.layout
        self.device_names = list(self.deck.devices)
        self._unknown_models: dict[str, str] = {}

    @cached_property
    def _attached(self) -> Members:
        return Members(self.reduced.alias[self.circuits.terminals[:3]].ravel(), self.circuits.nets)

    @cached_property
    def _counterpart(self) -> Ints:
        """For each matched net of the layout, the netlist's."""
        return self.nets.counterparts()

    def _name(self, net: int) -> str:
        circuits = self.circuits
        if net < circuits.first_net:
            net = int(self._counterpart[self.reduced.alias[net]])
        return (
            f"'{circuits.flat.net_name(net - circuits.first_net)}'"
            if net >= 0
            else "a net of its own"
        )

    def reasons(self, whole: Flat) -> list[str]:
        """Return the reason of each unmatched instance, in order. `whole` is the whole netlist."""
        match, flat = self.match, self.match.flat
        if not match.missing:
            return []
        broken, near_misses = dict(self._broken()), dict(self._near_misses())
        empty = counted(sum(each.is_empty for each in whole.transistors), "instance line")
        found = []
        devices = match.lost_devices
        instances = flat.instance[devices - self.circuits.gates]
        for index in classify(instances)[1].tolist():
            device, transistor = int(devices[index]), flat.transistors[flat.card[instances[index]]]
            if transistor.is_empty:
                found.append(
                    f"its W or L is zero ({empty} in all); extract the netlist again, or correct it"
                )
            elif transistor.device < 0:
                found.append(self._unknown_model(transistor.model))
            else:
                found.append(broken.get(device) or self._reason(device, near_misses))
        return found

    def _unknown_model(self, model: str) -> str:
        if model not in self._unknown_models:
            close = did_you_mean(model.lower(), self.deck.device_of_model())
            self._unknown_models[model] = f"deck {self.deck.name} has no model '{model}'{close}"
        return self._unknown_models[model]

    def _reason(self, device: int, near_misses: dict[int, str]) -> str:
        nets = self.reduced.alias[self.circuits.terminals[:3, device]]
        reason = near_misses.get(device) or self._nothing_like(device)
        # Among many opens and shorts, two that meet can look like any other fault.
        crowded = len(self.match.breaks) > _FEW_BREAKS
        return reason + _GUESSED if crowded or self._is_suspect[nets].any() else reason

    @cached_property
    def _is_suspect(self) -> Bools:
        """By net: the faults on it may be only what a wrong pairing nearby looks like.

        That shows as an open and a short on one net, or as either beside a miswired transistor.
        """
        match, nets, first = self.match, self.nets, self.circuits.first_net
        own = np.where(nets.known > 0, nets.known - 1, np.arange(len(nets.known)))
        mains = self.reduced.alias[np.array([each.main for each in match.breaks], np.int64)]
        opened, shorted, miswired, doubted = (
            np.bincount(own[chosen], minlength=len(own)) > 0
            for chosen in (
                mains[mains < first],
                mains[mains >= first],
                nets.terminals[:, match.partner < 0].ravel(),
                self.reduced.alias[match.doubted],
            )
        )
        return (doubted | (opened & shorted) | ((opened | shorted) & miswired))[own]

    def _broken(self) -> Iterator[tuple[int, str]]:
        shares = self.match.shares
        owner = np.full(self.circuits.gates, -1)
        owner[shares.gate] = shares.device
        for piece, main, devices, near, guessed in self.match.breaks:
            place = self.layout.place(near)
            if piece < self.circuits.first_net:
                reason = (
                    f"net {self._name(main)} is open in the layout: a piece at {place} is cut off"
                )
                devices = owner[devices]
            else:
                shorts = f"shorts {self._name(piece)} to {self._name(main)}"
                reason = f"the layout {shorts}; see the gate at {place}"
                tap, is_sure = self._abutting_tap(piece, main)
                if tap and is_sure:
                    reason = f"a tap at {tap} abuts a source or drain, and so {shorts}; {_UNSEEN}"
                elif tap:
                    reason += f". The tap at {tap} abuts its junction and may be why; {_UNSEEN}"
            if guessed or self._is_suspect[self.reduced.alias[main]]:
                reason += _GUESSED
            yield from ((device, reason) for device in devices.tolist())

    def _abutting_tap(self, *shorted: int) -> tuple[str | None, bool]:
        """Return the place of a tap that ties a junction on one of two nets to the body on the
        other.

        It is sure unless both of the gate's junctions are on these nets, as one may abut rightly.
        """
        if self._taps_sought >= _MOST_TAPS_SOUGHT or self.deck.stack.taps_by_contact:
            return None, False
        match, circuits, alias = self.match, self.circuits, self.reduced.alias
        devices = distinct(self._attached[alias[shorted[0]]] % circuits.size)
        devices = devices[(devices >= circuits.gates) & (match.gate_of[devices] >= 0)]
        _, source, drain, bulk = match.wiring[circuits.terminals[:, devices]]
        is_supply = np.isin(shorted, match.wiring[match.flat.supplies() + circuits.first_net])
        suspect = np.zeros(len(devices), bool)
        for own, other in ((0, 1), (1, 0)):
            tied = (bulk == shorted[other]) | (is_supply[other] & ~is_supply[own])
            on_net = (source == shorted[own]) | (drain == shorted[own])
            suspect |= on_net & tied & (bulk != shorted[own])
        merged = self.nets.known[alias[shorted[0]]]
        gates = match.shares.gate[np.isin(match.shares.device, devices[suspect])]
        for gate in gates[: _MOST_TAPS_SOUGHT - self._taps_sought].tolist():
            self._taps_sought += 1
            sides = self.nets.known[alias[circuits.terminals[1:3, gate]]] == merged
            box = self.layout.boxes[:, [gate]]
            if place := abutting_tap(self.hierarchy, self.deck, box, sides, self.frame):
                return place, not sides.all()
        return None, False

    def _near_misses(self) -> Iterator[tuple[int, str]]:
        """Explain the devices with a gate on the same nets but of another size or type, or one net
        apart.
        """
        nets, reduced = self.nets, self.reduced
        single = np.flatnonzero(self.match.partner < 0)
        other_kind = nets.partners(np.zeros(reduced.size, np.int64), single)
        group, row, key = leave_one_out(nets, single[other_kind[single] < 0])
        ours, theirs = sole_pairs(key, nets.side[group])
        miswired = {
            int(group[b]): (int(group[a]), int(row[a]), int(row[b]))
            for a, b in zip(ours, theirs, strict=True)
        }
        lost, deviceless = self.match.lost_devices, self._deviceless_gates()
        has_model = self.circuits.flat.device[self.circuits.card[lost - self.circuits.gates]] >= 0
        for device in lost[has_model & (self.match.gate_of[lost] < 0)].tolist():
            own = int(reduced.group[device])
            if (gate := deviceless[own]) >= 0:
                yield device, self._no_device(device, gate)
            elif (other := self.match.partner[own]) >= 0:
                yield device, self._other_width(own, other)
            elif (other := other_kind[own]) >= 0:
                yield device, self._other_kind(device, reduced.first[other])
            elif own in miswired:
                yield device, self._other_net(own, *miswired[own])

    def _deviceless_gates(self) -> Ints:
        """Return for each group a gate on its nets that fits no device of the deck, or -1."""
        nets, group = self.nets, self.reduced.group
        found = np.full(self.reduced.size, -1)
        gates = np.flatnonzero((self.layout.column("device") == -1) & self.match.spare)
        if len(gates):
            groups = group[np.concatenate([gates, self.match.lost_devices])]
            place, first = classify(nets.terminal_keys(groups, np.zeros(len(found), np.int64)))
            usable = (first[place] < len(gates)) & nets.known[nets.terminals[:, groups]].all(axis=0)
            found[groups[usable]] = gates[first[place[usable]]]
        return found

    def _no_device(self, device: int, gate: int) -> str:
        card = self.circuits.flat.transistors[self.circuits.card[device - self.circuits.gates]]
        layers = covering_layers(self.deck, int(self.layout.column("_markers", np.array(gate))))
        clash = describe_clash(self.deck, self.device_names[card.device], layers)
        return f"the gate on its nets at {self.layout.place(gate)} fits no device: it {clash}"

    def _other_width(self, own: int, other: int) -> str:
        w, place = self.reduced.w, self.layout.place(self.reduced.first[other])
        return (
            f"W in parallel here is {w[own]:.6g} µm in the netlist but {w[other]:.6g} µm in the "
            f"layout at {place}"
        )

    def _other_kind(self, device: int, gate: Ints) -> str:
        circuits = self.circuits
        card = circuits.flat.transistors[circuits.card[device - circuits.gates]]
        kind, l = (self.layout.column(name, gate) for name in ("device", "l"))
        return (
            f"it is {self.device_names[card.device]} with L = {card.l:.6g} µm, but the gate on its "
            f"nets at {self.layout.place(int(gate))} is {self.device_names[kind]} with "
            f"L = {l:.6g} µm"
        )

    def _other_net(self, own: int, other: int, its_row: int, own_row: int) -> str:
        terminals, place = self.nets.terminals, self.layout.place(self.reduced.first[other])
        return (
            f"its {'source or drain' if own_row else 'gate'} is on "
            f"{self._name(terminals[own_row, own])}, but at {place} the layout has it on "
            f"{self._name(terminals[its_row, other])}"
        )

    def _nothing_like(self, device: int) -> str:
        terminals = self.circuits.terminals[:3, device]
        gate, source, drain = map(self._name, terminals.tolist())
        text = f"the layout has no such gate on {gate} between {source} and {drain}"
        for net in sorted(
            self.reduced.alias[terminals].tolist(), key=lambda n: self._attached.counts[n]
        ):
            near = self.match.gate_of[self._attached[net][:100] % self.circuits.size]
            if (near >= 0).any():
                return f"{text}; {self._name(net)} is near {self.layout.place(near[near >= 0][0])}"
        return text

    def warnings(self) -> Iterator[Finding]:
        """Warn of spare gates, of labels that are cut off, and of labels that were ignored."""
        match = self.match
        if mostly_fails(match) and (totals := list(self._unequal_totals())):
            text = f"the total widths differ, so check the models and sizes: {'; '.join(totals)}"
            yield warning("widths-differ", text, may_cause_failure=True)
        if match.spare.any():
            text = f"{counted(int(match.spare.sum()), 'gate')} with no transistor in the netlist: "
            text += "; ".join(self._spare_places())
            boxes = match.flat.black_boxes()
            if boxes:
                names = listing((f"{name} ×{count}" for name, count in boxes.most_common()), 6)
                text += f". Subcircuits with no body, which --pdk or --library can supply: {names}"
            yield warning("spare-gates", text)
        for piece, main, devices, near, _ in match.breaks:
            if piece < self.circuits.first_net and not len(devices):
                yield warning(
                    "label-cut-off",
                    f"net {self._name(main)} is open between its label and its gates, one of them "
                    f"at {self.layout.place(near)}",
                )
        if not match.reading.use_labels:
            yield warning(
                "labels-ignored",
                "the circuits match only with these labels ignored; check the pins: "
                f"{self._mislabelled()}",
            )

    def _unequal_totals(self) -> Iterator[str]:
        """Describe the devices and lengths whose total widths differ most between the two sides."""
        circuits = self.circuits
        real = np.flatnonzero(~circuits.is_block_pin)
        kind, first = classify(circuits.kind[real])
        totals = group_sum(2 * kind + circuits.in_netlist[real], circuits.w[real], 2 * len(first))
        drawn, listed = totals.reshape(-1, 2).T
        excess = np.abs(drawn - listed) / listed.sum()
        for each in np.argsort(-excess, kind="stable")[:_MOST_PLACES].tolist():
            if (device := int(real[first[each]])) < circuits.gates:
                index, l = (self.layout.column(name, np.array(device)) for name in ("device", "l"))
                name = self.device_names[index] if index >= 0 else "what fits no device"
            else:
                card = circuits.flat.transistors[circuits.card[device - circuits.gates]]
                name, l = self.device_names[card.device] if card.device >= 0 else card.model, card.l
            if excess[each] > _LARGE_SHARE:
                yield (
                    f"{name} with L = {l:.6g} µm has {listed[each]:.6g} µm in the netlist and "
                    f"{drawn[each]:.6g} µm in the layout"
                )

    def _spare_places(self) -> Iterator[str]:
        """List the working gates first, in clusters that their small nets join, and then the
        dummies.
        """
        circuits, gates = self.circuits, np.flatnonzero(self.match.spare)
        terminals = self.reduced.alias[circuits.terminals[:3, gates]]
        idle = terminals[1] == terminals[2]
        working, ends = gates[~idle], terminals[:, ~idle]
        row, index = np.nonzero(self._attached.counts[ends] <= 64)
        cluster = components(
            len(working) + circuits.first_net, index, len(working) + ends[row, index]
        )
        cluster = cluster[: len(working)]
        roots = distinct(cluster)
        for root in roots[:_MOST_PLACES]:
            nets = distinct(ends[:, cluster == root].ravel())
            nets = nets[self._counterpart[nets] >= 0]
            names = listing(
                map(
                    self._name,
                    nets[np.argsort(self._attached.counts[nets], kind="stable")][:4].tolist(),
                )
            )
            yield f"{(cluster == root).sum():,} at {self.layout.place(working[root])}" + (
                f" on {names}" if names else ""
            )
        if len(roots) > _MOST_PLACES:
            yield (
                f"{np.isin(cluster, roots[_MOST_PLACES:]).sum():,} at "
                f"{counted(len(roots) - _MOST_PLACES, 'other place')}"
            )
        if idle.any():
            places = listing(map(self.layout.place, gates[idle][:3]))
            yield (
                f"{idle.sum():,} with source and drain joined (dummies or capacitors), as "
                f"at {places}"
            )

    def _mislabelled(self) -> str:
        circuits, alias, known = self.circuits, self.reduced.alias, self.nets.known
        wrong = [
            f"label '{name}' is on {self._name(nets[0])}"
            for name, nets in sorted(circuits.labels.items())
            if name in circuits.names
            and known[alias[circuits.names[name]]] not in known[alias[nets]]
        ]
        return listing(wrong, 6)
