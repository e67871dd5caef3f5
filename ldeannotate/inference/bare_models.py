"""The hypothesis that a bare model, such as `nfet` or `pmos`, is the device of its gate."""

from collections import Counter

import numpy as np

from ..annotation.user_netlist import UserNetlist
from ..base.arrays import distinct
from ..base.errors import counted, listing
from ..base.log import Log, note
from ..netlist.cell import Cell, Transistor, with_transistors
from ..netlist.devices import GENERIC_MODELS
from ..netlist.flatten import Flat
from .search import MatchSearch


def _polarity(transistor: Transistor) -> str | None:
    """Return the polarity of a bare model which the deck does not know, or else None."""
    if transistor.device >= 0 or transistor.is_empty:
        return None
    return GENERIC_MODELS.get(transistor.model.lower().lstrip("/"))


def take_devices_from_gates(search: MatchSearch) -> None:
    """Give each instance line with a bare model a device.

    Where the layout has several devices of one polarity, the two are first matched by polarity
    alone. The match proper then checks the outcome as it would a netlist that named them.
    """
    if search.spice.has_generic_models:
        search.task = search.task._replace(cell=_with_devices(search))


def _with_devices(search: MatchSearch) -> Cell:
    circuit, layout, spice = search.task.cell, search.task.layout, search.spice
    types = [device.type for device in spice.deck.devices.values()]
    drawn = [int(device) for device in distinct(layout.column("device")) if device >= 0]
    usual: dict[str, int] = {types[d]: d for d in reversed([*drawn, *range(len(types))])}

    def named(card: Transistor) -> Transistor:
        return card._replace(device=usual.get(_polarity(card) or "", card.device))

    if len({types[device] for device in drawn}) == len(drawn):
        return with_transistors(circuit, named)

    coarse = np.array([*map(types.index, types), -1])
    plain = with_transistors(circuit, lambda c: c._replace(device=int(coarse[named(c).device])))
    alike = layout._replace(table=layout.table | {"device": coarse[layout.table["device"]]})
    found = search.first_match(search.task._replace(layout=alike, cell=plain))
    names = found.flat.instance_names
    devices = layout.column("device", found.pairs.gate).tolist()
    by_path = {names[i]: d for i, d in zip(found.pairs.instance.tolist(), devices, strict=True)}
    copies: dict[object, Cell] = {}

    def placed(cell: Cell, path: str) -> Cell:
        """One subcircuit may lie on different devices in different places."""
        cards = [
            c._replace(device=by_path.get(path + c.name, named(c).device)) if _polarity(c) else c
            for c in cell.transistors
        ]
        calls = [
            call._replace(cell=placed(call.cell, f"{path}{call.name}/"))
            if call.cell.holds_transistors
            else call
            for call in cell.calls
        ]
        key = cell, *(card.device for card in cards), *(call.cell for call in calls)
        if key not in copies:
            copies[key] = cell.copy(cards, calls)
        return copies[key]

    return placed(circuit, "")


def about_bare_models(flats: list[Flat], spice: UserNetlist) -> Log:
    """Say which devices the bare models were taken for."""
    if not spice.has_generic_models:
        return Log()
    known, names = spice.elaborator.devices.models, list(spice.deck.devices)
    taken: Counter[str] = Counter()
    for flat in flats:
        for card, uses in zip(flat.transistors, np.bincount(flat.card).tolist(), strict=True):
            if card.device >= 0 and card.model.lower().lstrip("/") not in known:
                taken[f"{card.model} as {names[card.device]}"] += uses
    which = listing((f"{name} ×{count:,}" for name, count in taken.most_common()), 6)
    text = f"took the gate's device for {counted(taken.total(), 'transistor')} with a bare model"
    return Log.of([note("bare-models", f"{text}: {which}")] if taken else [])
