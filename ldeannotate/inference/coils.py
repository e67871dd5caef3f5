"""A designer's own coil: a subcircuit without transistors, whose pins the layout's metal joins."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from functools import partial
from typing import NamedTuple

from ..annotation.design import MatchedDesign
from ..annotation.user_netlist import UserNetlist
from ..deck.layers import gds_layer
from ..layout.file import LayoutFile
from ..match.matcher import match
from ..netlist.cell import Cell, revised

_NAMED_SO = re.compile(r"(?<![a-z])ind(?![a-z])|induct|coil|spiral|balun|xfmr|transformer")
_MOST_PINS, _MOST_USES = 5, 16
"""A subcircuit beyond these is a macro or a filler."""
_MOST_TRIALS, _MOST_GATES_TRIED = 80, 1_000_000

Windings = tuple[tuple[int, ...], ...]
"""The groups of pins that are one piece of metal."""


class Coils(NamedTuple):
    circuit: Cell
    """With the pins of the coils joined."""
    taken: list[str]
    suspects: list[str]
    """Subcircuits that would mend the match as coils, though nothing says that they are."""


def find_coils(design: MatchedDesign, file: LayoutFile, spice: UserNetlist) -> Coils:
    """Try each way to join each such subcircuit's pins, and keep what matches more transistors.

    That would also hide a real short across a black box. So it takes a name like a coil's, or else
    a coil's marker in the layout.
    """
    circuit, missing = design.match.flat.top, design.match.missing
    uses, pins = _passive_subcircuits(design)
    is_coil = spice.elaborator.devices.is_coil
    named = [name for name in uses if _NAMED_SO.search(name) or is_coil(name)]
    markers = 0 if named or not uses else _markers(file, design)
    others = [name for name in uses if name not in named and (markers or design.match.breaks)]
    trials = min(_MOST_TRIALS, 1 + _MOST_GATES_TRIED // (design.layout.size + 1))
    taken: list[str] = []
    suspects: list[str] = []
    # Coils in series mend nothing one by one, so the named ones are also tried together.
    for names in [*([name] for name in named + others), *([named] if named[1:] else [])]:
        best, fewest = circuit, missing
        for windings in sorted(_groupings(min(pins[name] for name in names)), key=_joins)[1:]:
            if not (fewest and trials):
                break
            trials -= 1
            trial = revised(circuit, partial(_join, dict.fromkeys(names, windings)))
            left = match(design.layout, partial(spice.flatten, trial), design.deck).missing
            if left < fewest:
                best, fewest = trial, left
        if fewest == missing:
            continue
        if names[0] in named or (markers := markers - uses[names[0]]) >= 0:
            circuit, missing, taken = best, fewest, list(dict.fromkeys(taken + names))
        else:
            suspects += names
    return Coils(circuit, taken, suspects)


def _passive_subcircuits(design: MatchedDesign) -> tuple[dict[str, int], dict[str, int]]:
    """How often each is used, and its number of pins."""
    uses: Counter[str] = Counter()
    pins: dict[str, int] = {}
    for cell, places in design.match.flat.uses.items():
        for name, nets in cell.passive_calls():
            uses[name] += places.count
            pins[name] = min(len(nets), pins.get(name, len(nets)))
    return {n: k for n, k in uses.items() if k <= _MOST_USES and 2 <= pins[n] <= _MOST_PINS}, pins


def _markers(file: LayoutFile, design: MatchedDesign) -> int:
    cell = file.cells[design.layout.cell]
    layers = filter(None, map(gds_layer, design.deck.netlist.coil_markers))
    return sum(len(cell.get_polygons(layer=layer, datatype=kind)) for layer, kind in layers)


def _groupings(pins: int) -> Iterator[Windings]:
    """Every way to put pins into groups.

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


def _joins(windings: Windings) -> int:
    return sum(len(group) - 1 for group in windings)


def _join(coils: Mapping[str, Windings], cell: Cell) -> None:
    for name, nets in list(cell.passive_calls()):
        for group in coils.get(name, ()):
            cell.join([nets[pin] for pin in group])
