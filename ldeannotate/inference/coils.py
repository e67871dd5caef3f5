"""The hypothesis that a subcircuit with no transistor is a coil, whose metal joins its pins."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from ..base.arrays import Ints
from ..base.errors import listing
from ..base.log import note
from ..deck.layers import gds_layer
from ..match.flat import FlatMatch
from ..match.prospects import fits_better
from ..netlist.cell import Cell, revised
from .search import MatchSearch, Revision

_NAMED_SO = re.compile(r"(?<![a-z])ind(?![a-z])|induct|coil|spiral|balun|xfmr|transformer")
_MOST_PINS, _MOST_USES = 5, 16
"""A subcircuit beyond these is a macro or a filler."""
_MOST_TRIALS = 3

Windings = tuple[tuple[int, ...], ...]
"""The groups of pins that are one piece of metal."""


class _Passive(NamedTuple):
    """A subcircuit that may be a coil."""

    uses: int
    pins: int


def join_coils(search: MatchSearch) -> None:
    """Join the pins of each coil in the way that matches most transistors.

    That would also hide a real short across a black box. So it takes a name like a coil's, or else
    a coil's marker in the layout.
    """
    passives = _passives_at_faults(search)
    is_coil = search.spice.elaborator.devices.is_coil
    named = [name for name in passives if _NAMED_SO.search(name) or is_coil(name)]
    markers = _count_markers(search) if passives and not named else 0
    taken = [name for name in named if _join(search, [name], passives[name].pins)]
    # Coils in series repair nothing one by one, so the named ones are also tried together.
    if named[1:] and _join(search, named, min(passives[name].pins for name in named)):
        taken = named
    for name, (uses, pins) in passives.items():
        if uses <= markers and _join(search, [name], pins):
            markers -= uses
            taken.append(name)
    if taken:
        names = listing(map(repr, taken))
        search.log += note("coil", f"took {names} for a coil, as the layout's metal joins its pins")


def suspect_coils(search: MatchSearch) -> None:
    """Name the subcircuits across whose pins the layout has a short. This needs no trial."""
    passives = _passives_at_faults(search)
    for part in search.best.faulty_parts if passives else ():
        found = part.found
        lost = np.flatnonzero(found.unmatched)
        calls = [(name, found.wiring[nets]) for name, nets in _calls(found) if name in passives]
        for piece, main, devices, _, _ in found.breaks:
            across = [
                name
                for name, nets in calls
                if ((nets == piece).any(axis=1) & (nets == main).any(axis=1)).any()
            ]
            if across:
                blamed = found.flat.instance[devices - found.circuits.gates]
                instances = part.instances[:, np.searchsorted(lost, blamed)]
                search.remedies |= dict.fromkeys(
                    instances.ravel().tolist(),
                    f"If {listing(map(repr, dict.fromkeys(across)))} is a coil, name it under "
                    "netlist.coils in a deck that extends this one",
                )


def _passives_at_faults(search: MatchSearch) -> dict[str, _Passive]:
    """Find the small subcircuits with no transistor that have a pin on a net with a fault."""
    at_faults = {
        name
        for part in search.best.faulty_parts
        for name, nets in _calls(part.found)
        if part.found.is_near_fault[nets].any()
    }
    uses: Counter[str] = Counter()
    pins: dict[str, int] = {}
    for cell, places in search.best.flat.uses.items() if at_faults else ():
        for name, nets in cell.passive_calls():
            uses[name] += places.count
            pins[name] = min(len(nets), pins.get(name, len(nets)))
    return {
        name: _Passive(count, pins[name])
        for name, count in uses.items()
        if name in at_faults and count <= _MOST_USES and 2 <= pins[name] <= _MOST_PINS
    }


def _calls(found: FlatMatch) -> Iterator[tuple[str, Ints]]:
    """Yield each call that may be a coil's, with its nets in each copy of the calling cell."""
    for cell, places in found.flat.uses.items():
        calls = list(cell.passive_calls()) if places.count <= _MOST_USES else []
        counts = Counter(name for name, _ in calls)
        if calls := [(name, words) for name, words in calls if counts[name] <= _MOST_USES]:
            nets = found.flat.nets_of(cell) + found.circuits.first_net
            yield from ((name, nets[:, cell.known_nets(words)]) for name, words in calls)


def _count_markers(search: MatchSearch) -> int:
    cell = search.file.cells[search.design.layout.cell]
    layers = filter(None, map(gds_layer, search.design.deck.netlist.coil_markers))
    return sum(len(cell.get_polygons(layer=layer, datatype=kind)) for layer, kind in layers)


def _join(search: MatchSearch, names: list[str], pins: int) -> bool:
    """Adopt the first way of joining these subcircuits' pins that matches more transistors."""
    return any(
        search.adopt_if_better(search.reading, revise)
        for revise in _promising_joins(search, names, pins)
    )


def _promising_joins(search: MatchSearch, names: list[str], pins: int) -> Iterator[Revision]:
    """Yield the promising ways: first those that give most nets a counterpart, then the simple."""
    for found in (part.found for part in search.best.faulty_parts):
        rated = []
        for windings in _possible_windings(found, names, pins):
            if search.budget.is_spent:
                break
            revise = partial(revised, change=partial(_join_pins, dict.fromkeys(names, windings)))
            task = found.task._replace(cell=revise(found.task.cell))
            nets = search.budget.preview(task, search.reading)
            if fits_better(found, nets):
                rated.append((-nets.fitting, revise))
        yield from (revise for _, revise in sorted(rated, key=lambda each: each[0])[:_MOST_TRIALS])


def _possible_windings(found: FlatMatch, names: list[str], pins: int) -> list[Windings]:
    """List the ways to join some pins, the simplest first. A sound net is joined to no other."""
    ways = sorted(_groupings(pins), key=lambda way: -len(way))[1:]
    calls = [nets for name, nets in _calls(found) if name in names]
    if not calls:
        return []
    if any(nets.shape[1] < pins for nets in calls):
        return ways
    is_faulty = np.any([found.is_near_fault[nets[:, :pins]].any(axis=0) for nets in calls], axis=0)
    return [way for way in ways if all(is_faulty[[*group]].any() for group in way if group[1:])]


def _groupings(pins: int) -> Iterator[Windings]:
    """Yield every way to put pins into groups.

    >>> list(_groupings(2))
    [((0, 1),), ((0,), (1,))]
    """
    if pins == 0:
        yield ()
        return
    for groups in _groupings(pins - 1):
        for index, group in enumerate(groups):
            yield *groups[:index], (*group, pins - 1), *groups[index + 1 :]
        yield *groups, (pins - 1,)


def _join_pins(coils: Mapping[str, Windings], cell: Cell) -> None:
    for name, nets in list(cell.passive_calls()):
        for group in coils.get(name, ()):
            cell.join([nets[pin] for pin in group])
