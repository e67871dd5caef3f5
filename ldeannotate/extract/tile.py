"""The work on one tile: find its gates, measure them, and trace its nets."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..base.arrays import NO_INTS, Array, Floats, Ints, significant
from ..deck.columns import DeclaredColumn
from ..deck.effects import PAIRS
from ..deck.schema import Deck
from ..geometry import boxes as bx
from ..geometry import shapes
from ..geometry.boxes import Box, Boxes
from ..layout.devices import find_devices
from ..layout.gates import SIDE_B, Gates
from ..layout.hierarchy import Hierarchy
from ..layout.labels import Label
from ..layout.nets import TileNets, tile_nets
from ..layout.window import Window
from ..measurement.contacts import junction_areas, measure_contacts
from ..measurement.contours import contour_reach, measure_channels
from ..measurement.declared import measure_coverage, measure_distances
from ..measurement.diffusion import measure_diffusion
from ..measurement.wells import WELL_COLUMNS, WELL_DISTANCES, measure_wells, well_layers
from .table import GateValues

_JUNCTION_REACH = 1.5
"""Microns from a gate within which a junction's area is taken."""
_KEPT_DIGITS = 9
"""Sums differ in their last bits with the order of the strips, which follows the tiling."""


class Tile(NamedTuple):
    core: Box
    labels: Sequence[Label]
    exposed: str | None = None
    """A metal or a via whose shapes are wanted with their nets, to join the other metals to."""


class TileResult(NamedTuple):
    core: Box
    read: Box
    """Everything that the result depends on lies in this box."""
    boxes: Boxes
    """Of every gate that touches the tile."""
    anchors: Ints
    """A gate belongs to the tile that holds this point of it."""
    values: GateValues
    """With lengths in microns."""
    nets: TileNets | None
    plain: bool
    """Whether no gate's sides had to be settled by a rule that tells left from right."""
    dropped: Boxes
    """Poly over diffusion that touches the tile and is no gate."""
    declared: Mapping[str, DeclaredColumn]
    """The deck's own columns among the values."""


def no_values(declared: Mapping[str, DeclaredColumn]) -> dict[str, Array]:
    """Return the columns of a cell with no gate."""
    pairs = (name for pair in PAIRS.values() for name in pair)
    more = (each for name, column in declared.items() for each in column.names(name))
    names = ("l", "w", *pairs, *WELL_COLUMNS, "area_a", "area_b", *more)
    floats = dict.fromkeys(names, np.empty(0))
    flags = dict.fromkeys(("upright", "regular", "_waffle"), NO_INTS > 0)
    return floats | flags | {"device": NO_INTS, "_markers": NO_INTS}


def halo(deck: Deck, unit: float) -> tuple[int, int]:
    """Return the first margin within which gates are sought, and the rays' reach beyond it."""
    searches = (each.search for each in deck.columns.values() if each.kind == "distance")
    reach = max(deck.geometry.smax, deck.geometry.sti_search, *searches) * 1e6
    return int(2 * _JUNCTION_REACH / unit) + 2, int(reach / unit) + 4


def extract_tile(hierarchy: Hierarchy, deck: Deck, tile: Tile, with_nets: bool) -> TileResult:
    """Windows grow until they hold all that the tile's gates depend on, so no value is cut off."""
    near, gates, contacts = _find_gates(hierarchy, deck, tile.core)
    columns: dict[str, Array] = {}
    read = near.box
    if gates.count:
        columns, furthest = _measure(gates, near, contacts)
        rays = bx.grown(gates.boxes, halo(deck, hierarchy.unit)[1])
        read = bx.bounds(np.hstack([bx.column(read), bx.column(furthest), rays]))
    nets = tile_nets(gates, near, tile.core, tile.labels, tile.exposed) if with_nets else None
    values, plain = GateValues.of(columns), _are_plain(gates)
    return TileResult(
        tile.core,
        read,
        gates.boxes,
        gates.anchors(),
        values,
        nets,
        plain,
        gates.dropped,
        deck.columns,
    )


def _are_plain(gates: Gates) -> bool:
    """Find the gates that are rectangles, with one junction at most on either side and none at
    their ends.
    """
    beside = gates.border.junction >= 0
    gate, role, junction = (
        c[beside] for c in (gates.border.gate, gates.role, gates.border.junction)
    )
    return bool(
        gates.regular.all()
        and (role <= SIDE_B).all()
        and (gates.terminals[role, gate] == junction).all()
    )


def _rounded_devices(deck: Deck) -> list[int]:
    looks = zip(deck.drawn_as(), deck.devices.values(), strict=True)
    return [look for look, device in looks if device.rounding]


def _find_gates(
    hierarchy: Hierarchy, deck: Deck, core: Box
) -> tuple[Window, Gates, dict[str, Floats]]:
    """Return a window that holds the tile's gates whole, those gates, and their CA and CB."""
    margin, _ = halo(deck, hierarchy.unit)
    box = bx.grown_box(core, margin)
    while True:
        near = Window(hierarchy, deck, box)
        # Poly over diffusion at the border shows cheaply that most windows are too small.
        if (box := _room_for(_crossings(near, core), near, core)) != near.box:
            continue
        gates = Gates(near, core)
        if (box := _room_for(gates.extent, near, core)) != near.box:
            continue
        every = np.ones(gates.count, bool)
        if contacts := measure_contacts(gates, every, near.layer(deck.geometry.contact), box):
            return near, gates, contacts
        margin *= 3
        box = bx.grown_box(box, margin)


def _crossings(window: Window, core: Box) -> Boxes:
    """Find where poly that reaches over the tile's border lies on diffusion."""
    poly, edge = window.layer(window.deck.geometry.poly), bx.grown_box(core, 1)
    poly = poly.take(bx.meets(poly.boxes, edge) & ~bx.within(poly.boxes, core))
    boxes = shapes.intersection(poly, window.layer(window.deck.geometry.diffusion)).boxes
    return boxes[:, bx.meets(boxes, edge)]


def _room_for(gates: Boxes, window: Window, core: Box) -> Box:
    """Return the window's box, or a larger one if these gates come too near its border."""
    clearance = int(_JUNCTION_REACH / window.hierarchy.unit) + 1
    if _rounded_devices(window.deck):
        clearance = max(clearance, contour_reach(window))
    needed = bx.bounds(np.hstack([bx.column(core), bx.grown(gates, clearance)]))
    return _to_hold(window.box, needed, core)


def _measure(
    gates: Gates, near: Window, contacts: dict[str, Floats]
) -> tuple[dict[str, Array], Box]:
    """Return the gates' columns, and how far their diffusions and STI spaces reach."""
    hierarchy, deck, unit = near.hierarchy, near.deck, near.hierarchy.unit
    (device, markers), around = find_devices(gates, near), bx.bounds(gates.boxes)
    # Rays start again where a diffusion ends, so the first window allows for those in sight.
    ends = near.layer(deck.geometry.diffusion).boxes
    ends = ends[:, bx.meets(ends, around) & ~bx.within(ends, around)]
    margin, reach = halo(deck, unit)
    seen = bx.bounds(np.hstack([bx.grown(bx.column(around), margin), bx.grown(ends, margin)]))
    far = Window(hierarchy, deck, bx.grown_box(seen, reach))
    wells = _wells(gates, device, far)
    diffusion, furthest = _diffusion(gates, far)
    lengths = contacts | diffusion | {"l": gates.l, "w": gates.w}
    lengths |= {name: wells.pop(name) for name in WELL_DISTANCES}
    area_a, area_b = junction_areas(gates, int(_JUNCTION_REACH / unit)) * unit**2
    measured = {name: column * unit for name, column in lengths.items()}
    measured |= wells | {"area_a": area_a, "area_b": area_b} | _declared(gates, near, far)
    values = {name: significant(column, _KEPT_DIGITS) for name, column in measured.items()}
    kinds: dict[str, Array] = {"device": device, "_markers": markers}
    kinds |= {"upright": gates.upright, "regular": gates.regular, "_waffle": gates.is_waffle}
    if rounded := _rounded_devices(deck):
        kinds |= measure_channels(gates, np.isin(device, rounded), near)
    return values | kinds, furthest


def _declared(gates: Gates, near: Window, far: Window) -> dict[str, Floats]:
    unit, found = near.hierarchy.unit, dict[str, Floats]()
    for name, column in near.deck.columns.items():
        if column.kind == "coverage":
            found[name] = measure_coverage(gates, near.layer(column.layer))
        else:
            cap, along = round(column.search * 1e6 / unit, 6), column.direction == "along"
            distances = measure_distances(gates, far.layer(column.layer), cap, along)
            found |= zip(column.names(name), distances * unit, strict=True)
    return found


def _to_hold(box: Box, needed: Box, centre: Box) -> Box:
    """Move well outward each side of `box` that `needed` passes, as what is cut off may go on."""
    have, need, start = (np.array(b) * (-1, -1, 1, 1) for b in (box, needed, centre))
    x0, y0, x1, y1 = np.where(need > have, need + 2 * (need - start), have).tolist()
    return -x0, -y0, x1, y1


def _diffusion(gates: Gates, window: Window) -> tuple[dict[str, Floats], Box]:
    cap = window.deck.geometry.sti_search * 1e6 / window.hierarchy.unit
    start, every = bx.bounds(gates.boxes), np.ones(gates.count, bool)
    while True:
        values, needed = measure_diffusion(gates, every, window.active(), round(cap, 6))
        if (larger := _to_hold(window.box, needed, start)) == window.box:
            return values, needed
        window = Window(window.hierarchy, window.deck, larger)


def _wells(gates: Gates, device: Ints, window: Window) -> dict[str, Floats]:
    geometry, to_units = window.deck.geometry, 1e6 / window.hierarchy.unit
    names, chosen = well_layers(gates, device, window)
    values = {name: np.full(gates.count, np.nan) for name in WELL_COLUMNS}
    for index, name in enumerate(names):
        if (wanted := chosen == index).any():
            smax, scref = round(geometry.smax * to_units, 6), geometry.scref * to_units
            found = measure_wells(gates, wanted, window.layer(name), smax, scref, geometry.corners)
            for key, column in found.items():
                values[key][wanted] = column[wanted]
    return values
