"""The lines that dummies need in the netlist, in the names of their row's subcircuit."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..base.errors import InputError
from ..base.units import MICRON
from ..netlist.cell import Cell, Transistor
from ..signoff.hints import Dummy
from ..spice.cards import split
from ..spice.expressions import ExpressionError
from .change import Change
from .dummies import Dummies
from .site import Site
from .wiring import Tie

_GATE, _SOURCE, _DRAIN, _BODY = range(4)


class PlacedDummies(NamedTuple):
    move: Dummies
    size: int
    tie: Tie | None
    """It is None where the designer must draw the tie."""


class _InstanceAtEnd(NamedTuple):
    """The instance after which dummies are written, and the net at the end of its row."""

    instance: int
    end_net: int
    """An index into the names of the instance's subcircuit."""


def dummy_records(site: Site, placed: Sequence[PlacedDummies], change: Change) -> list[Dummy]:
    """Return a record for each dummy. Those in several instances of a subcircuit share a line.

    A dummy that an earlier fix adds too keeps its name, and any other gets a name that is free.
    """
    flat, found = site.subject.flat, []
    numbers: dict[tuple[Cell, str], int] = {}
    for move, count, tie in placed:
        if not (beside := _instance_at_end(site, move, change)):
            continue
        cell = _subcircuit(site, beside.instance)
        path = flat.instance_name(beside.instance)
        transistor = flat.transistors[flat.card[beside.instance]]
        words, _ = split(transistor.card.text)
        spelled = {word.lower(): word for word in words}
        end, body = (
            spelled.get(cell.names[net], cell.names[net])
            for net in (beside.end_net, transistor.nets[_BODY])
        )
        net = end if tie == "end" else body
        subcircuit, letter = cell.binding.body.name, transistor.name[0]
        given = [each for each in site.given_dummies if each.subcircuit == subcircuit]
        names = {(each.box, *each.line.split()[1:]): each.line.split()[0] for each in given}
        taken = {each.line.split()[0] for each in given}
        for index, box in enumerate(move.new_gates(count)):
            length, width = site.microns(box[2] - box[0]), site.microns(box[3] - box[1])
            fields = [net if index else end, net, net, body, transistor.model]
            fields += _sizes(site, transistor, width, length)
            gate = site.rectangle(move.frame.box(box))
            if not (name := names.get((gate, *fields))):
                key = cell, path.removesuffix(transistor.name)
                numbers[key] = _free_number(cell, taken, letter, numbers.get(key, 0) + 1)
                name = f"{letter}dummy{numbers[key]}"
            found.append(Dummy(gate, net, path, subcircuit, " ".join([name, *fields])))
    return found


def _instance_at_end(site: Site, move: Dummies, change: Change) -> _InstanceAtEnd | None:
    """Return the instance nearest to the row's end, and if one is on the end's net, that one."""
    flat, pairs = site.subject.flat, site.pairs
    gates = move.gates_from_end
    if not len(gates):
        return None
    outward = move.frame.side % 2
    end_net, fallback = move.end_net, None
    for place, gate in enumerate(gates.tolist()):
        for finger, is_flipped in _fingers_on(site, gate, change):
            instance = int(pairs.instance[finger])
            nets = flat.transistors[flat.card[instance]].nets
            fallback = fallback or _InstanceAtEnd(instance, nets[_BODY])
            sides = (
                [outward]
                if place == 0
                else np.flatnonzero(site.nets.terminals[1:3, gate] == end_net)
            )
            for side in sides:
                is_source = bool(side) == (pairs.source_is_b[finger] != is_flipped)
                return _InstanceAtEnd(instance, nets[_SOURCE if is_source else _DRAIN])
    return fallback


def _fingers_on(site: Site, gate: int, change: Change) -> Iterator[tuple[int, bool]]:
    """Yield the fingers that lie on a gate after the change, and whether each is turned around."""
    if len(rows := np.flatnonzero(change.gates == gate)):
        yield from zip(change.fingers[rows].tolist(), change.flipped[rows].tolist(), strict=True)
    else:
        yield from ((finger, False) for finger in site.fingers[gate].tolist())


def _subcircuit(site: Site, instance: int) -> Cell:
    return next(
        cell
        for cell, uses in site.subject.flat.uses.items()
        if 0 <= instance - uses.first_instance < uses.count * len(cell.transistors)
    )


def _free_number(cell: Cell, given: set[str], letter: str, number: int) -> int:
    """Return the first number from this one on that is in no name of the subcircuit or `given`."""
    taken = {name.lower() for name in given}
    taken |= {each.name.lower() for each in cell.transistors}
    taken |= {each.name.lower() for each in cell.calls}
    while f"{letter}dummy{number}".lower() in taken:
        number += 1
    return number


def _sizes(site: Site, beside: Transistor, width: float, length: float) -> list[str]:
    """Return W and L in the unit that the neighbour's line uses."""
    try:
        scale = beside.l * MICRON / beside.scope.evaluate(split(beside.card.text)[1]["l"])
    except (KeyError, ZeroDivisionError, ExpressionError, InputError):
        scale = site.deck.netlist.scale
    if scale > 1e-3:
        return [f"w={width / scale:.6g}u", f"l={length / scale:.6g}u"]
    return [f"w={width * MICRON / scale:.6g}", f"l={length * MICRON / scale:.6g}"]
