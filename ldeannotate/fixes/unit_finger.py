"""Advice for members whose fingers differ in W or L: draw them all from one unit finger.

No edge that moves can match such transistors. It could only make one shift cancel another, at one
corner and one bias.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..base.arrays import Floats, Ints, group_sum
from ..base.errors import counted
from ..models.bins import bin_width
from ..models.cases import Cases
from ..models.effects import evaluate
from ..signoff.goals import SPREAD, Goal
from ..signoff.hints import Hint, UnitFingers
from .assessment import HELPS, Cells, Fix, Proposal, gain_clause, gains_enough, with_unit
from .change import Change, measurements
from .generators import finger_parameter, is_generated
from .site import Site
from .wording import joined, member_name, names

_RATIO_ERROR = 0.01
"""By how much a member's W/L may change, for a unit finger to count as fitting."""
_MOST_PARTS = 16
"""A drawn finger is divided into at most so many unit fingers."""
_MOST_DUMMIES, _MOST_NAMED = 2, 4


class _Unit(NamedTuple):
    width: float
    length: float
    counts: Ints
    error: float
    """The largest relative change of a member's W/L."""


def size_difference(site: Site, goal: Goal) -> str:
    """Return a sentence on how the members' fingers differ in size, or "" if they do not."""
    if goal.rule.sense != SPREAD:
        return ""
    sizes = _sizes(site, goal)
    by_member = [
        set(map(tuple, sizes[goal.owner == each].tolist())) for each in range(len(goal.now))
    ]
    if all(each == by_member[0] for each in by_member):
        return ""
    differing = [
        name
        for axis, name in ((1, "L"), (0, "W"))
        if len({frozenset(size[axis] for size in each) for each in by_member}) > 1
    ]
    examples = {
        frozenset(by_member[each]): each for each in (*range(len(by_member)), *goal.extremes)
    }
    shown = [
        f"{member_name(goal, member)} has {joined([f'{w:g}/{l:g}' for w, l in sorted(own)])}"
        for own, member in sorted(examples.items(), key=lambda item: item[1])
    ]
    listed = ", ".join(shown[:_MOST_NAMED])
    return f"the fingers differ in {joined(differing or ['W', 'L'])} (W/L in µm: {listed})"


def unit_finger(site: Site, goal: Goal) -> Fix | None:
    """Return the advice, or None if the fingers are identical or it would gain little."""
    if not (difference := size_difference(site, goal)):
        return None
    unit = min(_units(site, goal), key=_preference(site, goal))
    ways = [(how, _figures(site, goal, unit, rows, n)) for how, rows, n in _arrangements(unit)]
    how, figures = min(ways, key=lambda way: max(float(goal.excess(way[1])), 0.0))
    in_rows = ways[0][1]
    value = goal.value(figures)
    if not gains_enough(goal, value, float(goal.excess(figures))):
        return None
    members = [member_name(goal, each) for each in range(len(goal.now))]
    by_count: dict[int, list[str]] = {}
    for name, count in zip(members, unit.counts.tolist(), strict=True):
        by_count.setdefault(count, []).append(name)
    counts = [
        f"{names(own)} as {counted(count, 'finger')}{' each' if own[1:] else ''}"
        for count, own in by_count.items()
    ]
    sentences = [
        difference,
        f"Use one unit finger of W = {unit.width:g} µm and L = {unit.length:g} µm, with {how}, "
        f"{gain_clause(goal, value, is_certain=False)}",
        f"Draw {'; '.join(counts)}",
    ]
    if goal.value(in_rows) > value and goal.excess(in_rows) > 0:
        left = with_unit(goal, goal.value(in_rows))
        sentences.append(
            f"With one plain row for each transistor, a mismatch of {left} would remain"
        )
    sentences += _remarks(site, goal, unit, cells := _cells(site, goal))
    boxes = tuple(site.rectangle(site.gate_box(gate)) for gate in np.unique(goal.gates))
    units = tuple(
        UnitFingers(name, count, unit.width, unit.length)
        for name, count in zip(members, unit.counts.tolist(), strict=True)
    )
    is_one_length = np.ptp(_sizes(site, goal)[:, 1]) == 0
    column, where = (
        "w" if is_one_length else "l",
        Cells((site.cells.name(site.cells.holding(cells)),), 1, ()),
    )
    hint = Hint(
        text=". ".join(sentences),
        column=column,
        by=0.0,
        enough=False,
        kind="unit",
        boxes=boxes,
        cell=where.names[0],
        placements=len(site.cells.alike(site.cells.holding(cells))),
        copies=(),
        area=0.0,
        room=None,
        obstacle=None,
        value=value,
        others=0,
        others_dvth=0.0,
        breaks=(),
        edits=(),
        rows=(),
        rewiring=True,
        kinds=("unit",),
        units=units,
    )
    return Fix(
        hint, Proposal(Change.nothing(site), "", (), ("unit",), column, boxes, where), (HELPS, 0.0)
    )


def _sizes(site: Site, goal: Goal) -> Floats:
    """Return each finger's W and L, in microns."""
    return np.column_stack([site.layout.column(key, goal.gates) for key in "wl"]).round(3)


def _units(site: Site, goal: Goal) -> Iterator[_Unit]:
    """Yield the drawn lengths with whole parts of the drawn widths. Each keeps every W/L."""
    sizes = _sizes(site, goal)
    ratios = np.bincount(goal.owner, goal.width / sizes[:, 1])
    device = list(site.deck.devices)[site.layout.column("device", goal.gates)[0]]
    least = site.microns(site.rules.of(device).least_width) or sizes[:, 0].min() / 2
    least = min(least, sizes[:, 0].min())
    for length in np.unique(sizes[:, 1]).tolist():
        wholes = np.append(np.unique(sizes[:, 0]), ratios.min() * length)
        parts = wholes[:, None] / np.arange(1, _MOST_PARTS + 1)
        for width in sorted({site.microns(site.snapped(site.length(each))) for each in parts.flat}):
            if least <= width <= sizes[:, 0].max():
                counts = np.maximum(np.rint(ratios * length / width), 1).astype(np.int64)
                error = float(np.abs(counts * width / length / ratios - 1).max())
                yield _Unit(width, length, counts, error)


def _preference(site: Site, goal: Goal) -> Callable[[_Unit], tuple[float, ...]]:
    """Return a key for units. The best keeps the ratios, and changes the least gate area."""
    sizes = _sizes(site, goal)
    area = goal.width * sizes[:, 1]

    def key(unit: _Unit) -> tuple[float, ...]:
        other_length = float(area[sizes[:, 1] != unit.length].sum())
        is_new = not ((sizes[:, 0] == unit.width) & (sizes[:, 1] == unit.length)).any()
        return max(unit.error, _RATIO_ERROR), other_length, is_new, int(unit.counts.sum())

    return key


def _arrangements(unit: _Unit) -> Iterator[tuple[str, Ints, int]]:
    """Yield ways to draw the fingers, the simplest first: the words, the fingers in each member's
    rows, and the dummies at each end of a row.
    """
    yield "each transistor in one row", unit.counts, 0
    for count in range(1, _MOST_DUMMIES + 1):
        dummies = "1 dummy" if count == 1 else f"{count} dummies"
        yield f"each transistor in one row that has {dummies} at each end", unit.counts, count
    common = int(np.gcd.reduce(unit.counts))
    rows = (
        f"identical rows of {common} fingers" if common > 1 else "each finger on its own diffusion"
    )
    yield rows, np.full(len(unit.counts), common), 0


def _figures(site: Site, goal: Goal, unit: _Unit, in_row: Ints, dummies: int) -> Floats:
    """Return the members' figures if each were drawn in rows of so many unit fingers.

    All distances but SA and SB stay as the member's fingers have them now.
    """
    owner = np.repeat(np.arange(len(in_row)), in_row)
    place = np.concatenate([np.arange(count) for count in in_row.tolist()])
    drawn = np.bincount(goal.owner)
    models = (np.cumsum(drawn) - drawn)[owner] + place * drawn[owner] // in_row[owner]
    table = measurements(site, goal.gates[models])
    end, pitch = site.microns(site.rules.sa), unit.length + site.microns(site.rules.sd)
    table["sa"] = end + (place + dummies) * pitch
    table["sb"] = end + (in_row[owner] - 1 - place + dummies) * pitch
    table["l"], table["w"] = (np.full(len(owner), each) for each in (unit.length, unit.width))
    counts = unit.counts[owner]
    width = bin_width(site.deck, table["w"] * counts, counts)
    cases = Cases(table, np.arange(len(owner)), table["w"], width, goal.drawn[0].source[models])
    values = goal.values(cases, evaluate(site.deck, cases, strict=False))
    total = group_sum(owner, np.nan_to_num(values), len(in_row))
    return goal.mean_of(total, group_sum(owner, 1.0 * ~np.isnan(values), len(in_row)))


def _cells(site: Site, goal: Goal) -> list[int]:
    """Return the placements that draw each member's first and last gate."""
    gates = {int(goal.gates_of(member)[end]) for member in range(len(goal.now)) for end in (0, -1)}
    poly = site.layers.poly.gds
    return sorted(
        {each for gate in gates for each in site.cells.drawing(poly, site.gate_box(gate))}
    )


def _remarks(site: Site, goal: Goal, unit: _Unit, cells: list[int]) -> Iterator[str]:
    keeps = "That keeps each W/L"
    if unit.error > 1e-4:
        keeps = f"That changes a W/L by up to {unit.error * 100:.2g}%"
    if (_sizes(site, goal)[:, 1] != unit.length).any():
        yield f"{keeps}, but an L changes, so change the schematic too and simulate it again"
    else:
        yield f"{keeps}; change the schematic too"
    generated = [name for name in map(site.cells.name, cells) if is_generated(site.deck, name)]
    if generated:
        parameters = f"w, l and {finger_parameter(site.deck)}"
        yield f"Set {parameters} in the generator of {names(dict.fromkeys(generated))}"
