"""What each instance line is to become: one line, one for each finger, or one for each slice."""

from copy import copy
from typing import Literal, NamedTuple

import numpy as np

from ..base.arrays import Bools, Floats, Ints, Members, group_sum, mix, significant
from ..base.errors import InputError
from ..base.units import MICRON
from ..deck.schema import Device
from ..models.cases import Shift
from ..models.channel import Printed
from ..models.effects import has_coefficients
from ..models.shifts import printed_gates
from ..netlist.flatten import Flat
from ..netlist.writer import Results
from .alike import values_once
from .cardtext import CardText
from .fingers import Evaluation, Fingers, simulated
from .profile import Profile
from .values import Draw, InstanceValues, card_values

Piece = tuple[float, ...]
"""One of a finger's parallel instances: its share as `m`, its length in microns, and its delvto."""
_WHOLE: tuple[Piece, ...] = ((1.0, 0.0, 0.0),)
"""The pieces of a finger that is not sliced. A length of 0 leaves the line's own."""


class Style(NamedTuple):
    fingers: Literal["keep", "split"] = "keep"
    rounding: Literal["equivalent", "slices"] = "equivalent"


class Rewrite:
    def __init__(
        self,
        flat: Flat,
        fingers: Fingers,
        profile: Profile,
        style: Style,
        split: Bools | None = None,
    ) -> None:
        """`split` chooses the instances to split in place of `style.fingers`."""
        self.flat, self.fingers, self.profile, self.style = flat, fingers, profile, style
        self._nf, self._w = flat.column("nf")[flat.card], flat.column("w")[flat.card]
        instance = fingers.instance
        self.effects: Evaluation = simulated(
            profile.deck, fingers, self._w[instance], self._nf[instance]
        )
        """The effects on each finger, as it is simulated."""
        self.values: InstanceValues = values_once(profile, fingers, self.effects, self._nf)
        self._draw: Draw | None = None
        count = np.bincount(instance, minlength=flat.instances)
        count[np.array([*profile.deck.unchanged(), False])[flat.device[flat.card]]] = 0
        self._written = count > 0
        self.is_split = self.values.unsolved.copy()
        if split is not None:
            self.is_split |= split
        elif style.fingers == "split":
            self.is_split |= (count > 1) | self._written & (
                self._nf * flat.column("m")[flat.card] != 1
            )
        self.is_sliced = self._needing_slices()
        if style.rounding == "slices" and "printed" in fingers.table:
            is_rounded = fingers.column("printed") == Printed.ROUNDED
            is_rounded &= has_coefficients(profile.deck, "rounding")[fingers.column("device")]
            self.is_sliced[instance[is_rounded]] = True
        self.is_split |= self.is_sliced
        if self.is_split.any():
            alone = self.is_split[instance]
            w, nf = (
                np.where(alone, fingers.width, self._w[instance]),
                np.where(alone, 1, self._nf[instance]),
            )
            self.effects = simulated(profile.deck, fingers, w, nf)
        self.must_slice = self._needing_slices()
        self.is_sliced |= self.must_slice
        self.slices = self._slices()

    def _needing_slices(self) -> Bools:
        """Tell for each instance whether no single line gives the currents of its
        printed channel.
        """
        found = np.zeros(self.flat.instances, bool)
        if rounding := self.effects.parts.get("rounding"):
            found[self.fingers.instance[rounding.current[self.effects.case] != 1]] = True
        return found

    def _slices(self) -> dict[int, tuple[Piece, ...]]:
        """Return the parallel pieces of each rounded finger of the sliced instances."""
        own, found = np.flatnonzero(self.is_sliced[self.fingers.instance]), {}
        cases = self.effects.cases.take(self.effects.case[own])
        for name, device, at in cases.by_device(self.profile.deck):
            gates = printed_gates(device, cases.take(at))
            shape, m, l, dvth = gates.slice_cards()
            if len(m):
                _refuse_idle_multiplier(self.profile, name, device)
            delvto = self.profile.delvto_sign(device) * dvth
            rows = np.column_stack([m, l / MICRON, delvto]).round(9)
            by_shape = np.split(rows, np.flatnonzero(np.diff(shape)) + 1)
            pieces = [tuple(map(tuple, each.tolist())) for each in by_shape]
            for finger, number in zip(own[at].tolist(), gates.shape.tolist(), strict=True):
                found[finger] = pieces[number] if number >= 0 else _WHOLE
        return found

    def drawn(self, draw: Draw) -> "Rewrite":
        """Return the same rewrite with these random changes on top of the layout's."""
        other, fingers = copy(self), self.fingers
        other._draw = draw
        other.values = card_values(
            self.profile, fingers, self.effects, fingers.instance, self._nf, draw
        )
        return other

    def results(self) -> Results:
        names, table = _table(self.values)
        keys = np.where(
            self._written,
            mix(*table)[self.values.row] | np.uint64(1),
            np.uint64(0),
        )
        split = _Split(self, self._draw) if self.is_split.any() else None
        if split:
            keys[self.is_split] = mix(split.keys, self._w, self._nf)[self.is_split] | np.uint64(1)

        def texts(instances: Ints) -> list[str]:
            transistor = self.flat.transistors[self.flat.card[instances[0]]]
            card = transistor.card
            found = np.full(len(instances), card.source.text[card.start : card.stop], object)
            whole = self._written[instances] & ~self.is_split[instances]
            if whole.any():
                rows = table[:, self.values.row[instances[whole]]]
                given = np.flatnonzero(~np.isnan(rows[:, 0]))
                text = CardText(transistor, self.profile, [names[index] for index in given])
                found[whole] = text.plain(rows[given].T.tolist())
            if split:
                for index in np.flatnonzero(self.is_split[instances]):
                    found[index] = split.text(int(instances[index]))
            return found.tolist()

        return Results(self.flat, keys, texts)


def _refuse_idle_multiplier(profile: Profile, name: str, device: Device) -> None:
    table = device.rounding.simulated if device.rounding else None
    if table and table.ignores_m and profile.simulator == "ngspice":
        raise InputError(
            f"deck {profile.deck.name}: the wrapper of {name} that rounding was fitted on ignores "
            "m, so each slice would conduct as a whole finger; use --rounding equivalent, or add "
            "m=m to the wrapper's transistor and run 'fit rounding' again"
        )


def _table(values: InstanceValues) -> tuple[list[str], Floats]:
    """Return the values as they will be printed, so that equal texts have equal keys."""
    names = list(values.columns)
    rounded = (
        significant(column, 6) if name.startswith("s") else column.round(7) + 0.0
        for name, column in values.columns.items()
    )
    return names, np.stack(list(rounded))


class _Split:
    """The instance lines that are written finger by finger."""

    def __init__(self, rewrite: Rewrite, draw: Draw | None) -> None:
        self.flat, self.profile = rewrite.flat, rewrite.profile
        own = np.flatnonzero(rewrite.is_split[rewrite.fingers.instance])
        self.fingers = fingers = rewrite.fingers.take(own)
        effects = rewrite.effects._replace(case=rewrite.effects.case[own])
        sliced, each = rewrite.is_sliced[fingers.instance], np.arange(len(own))
        if sliced.any():
            effects = _without_rounding(effects, sliced)
        self.names, self.table = _table(
            card_values(self.profile, fingers, effects, each, each * 0 + 1, draw)
        )
        self._pieces = [rewrite.slices.get(finger, _WHOLE) for finger in own.tolist()]
        # Under a call with m=2 the one body stands for both copies, so each finger counts half.
        self.calls = group_sum(self.flat.instance, self.flat.weight, self.flat.instances)
        key = mix(fingers.width, self.calls[fingers.instance], *self.table)
        if sliced.any():
            key = mix(key, np.array(list(map(hash, self._pieces))))
        self.keys = group_sum(fingers.instance, key, self.flat.instances)
        self._order, self._members = key, Members(fingers.instance, self.flat.instances)

    def text(self, instance: int) -> str:
        transistor = self.flat.transistors[self.flat.card[instance]]
        own = self._members[instance]
        own = own[np.lexsort((self._order[own], *self.table[::-1, own]))]
        given = np.flatnonzero(~np.isnan(self.table[:, own[0]]))
        names = [self.names[index] for index in given]
        text = CardText(transistor, self.profile, names)
        cards: list[str] = []
        for finger in own.tolist():
            values = list(zip(names, self.table[given, finger], strict=True))
            for share, l, shift in self._pieces[finger]:
                changes = text.one_finger(self.fingers.width[finger], share / self.calls[instance])
                row = [value + shift * (name == "delvto") for name, value in values]
                name = f"{transistor.name}__f{len(cards) + 1}" if cards else None
                cards.append(text.edited(row, changes | ({"l": text.size(l)} if l else {}), name))
        return text.replaced(cards)


def _without_rounding(effects: Evaluation, fingers: Bools) -> Evaluation:
    """Return a case for each finger, with no rounding on these, because their slices carry it."""
    parts = {name: Shift(*(c[effects.case] for c in part)) for name, part in effects.parts.items()}
    for column, neutral in zip(parts["rounding"], (0, 1, 1), strict=True):
        column[fingers] = neutral
    return Evaluation(effects.cases.take(effects.case), np.arange(len(fingers)), parts)
