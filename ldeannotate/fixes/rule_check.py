"""A check of the deck's design rules around a fix. It reports only the faults that the fix adds."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..deck.drawing_rules import CoverRules, DrawingRules, Layer
from ..geometry import boxes as bx
from ..geometry.boxes import NO_BOXES, Box, Boxes
from ..geometry.shapes import Shapes, merge
from ..layout.window import Window
from .areas import common, gaps, minus, overlap, pieces_on, union
from .edits import EditedWindow, ShapeEdit
from .site import Site

_Faults = Iterator[tuple[str, Boxes]]
"""For each rule, its description and the boxes in which it is broken."""


class RuleFault(NamedTuple):
    rule: str
    box: Box


class LayerAreas:
    """The layers of one window as areas. A slanted shape counts with its whole bounding box."""

    def __init__(self, site: Site, window: Window) -> None:
        self.site, self.window, self._layers = site, window, site.layers
        self._known: dict[Layer, Boxes] = {}

    def __getitem__(self, layer: Layer) -> Boxes:
        if layer not in self._known:
            self._known[layer] = union(self.window.layer(layer.formula).boxes)
        return self._known[layer]

    def edited(self, edits: Iterable[ShapeEdit]) -> "LayerAreas":
        """Return the layers as they are after some edits."""
        edits = list(edits)
        other = LayerAreas(self.site, EditedWindow(self.window, edits))
        changed = {edit.layer.gds for edit in edits}
        # Only a layer of the file is sure to be as it was.
        other._known = {
            layer: area
            for layer, area in self._known.items()
            if layer.gds not in changed and self.site.layers.is_plain(layer)
        }
        return other

    @cached_property
    def active(self) -> Boxes:
        return union(*(self[layer] for layer in self._layers.active))

    @cached_property
    def taps(self) -> Boxes:
        return union(*(self[layer] for layer in self._layers.taps))

    @cached_property
    def diffusion(self) -> Boxes:
        return minus(self.active, self.taps)

    @cached_property
    def gates(self) -> Boxes:
        return union(common(self[self._layers.poly], self.active))

    @cached_property
    def poly_contacts(self) -> Boxes:
        contacts = self[self._layers.contact]
        return contacts[:, overlap(contacts, self[self._layers.poly])]

    @cached_property
    def active_contacts(self) -> Boxes:
        contacts = self[self._layers.contact]
        return contacts[:, overlap(contacts, self.active)]

    @cached_property
    def faults(self) -> dict[str, Boxes]:
        """For each rule, the boxes in which it is broken."""
        found: dict[str, Boxes] = {}
        for rule, boxes in _broken_rules(self):
            found[rule] = np.hstack([found.get(rule, NO_BOXES), boxes])
        return found

    def body_contacts(self, row: Boxes) -> Boxes:
        """Return the contacts on the taps that lie in the same wells as some diffusion."""
        taps = common(self.active_contacts, self.taps)
        for well in (self[layer] for layer in self._layers.wells):
            own = pieces_on(well, row)
            taps = common(taps, own) if own.size else minus(taps, well)
        return taps

    def enclosed_by(self, cover: CoverRules[int]) -> Boxes:
        """Return the shapes of the kind that a cover must either enclose or avoid."""
        if cover.encloses == "diffusion":
            return self.active
        return self.gates if cover.encloses == "gate" else self.poly_contacts

    def outside(self, area: Boxes) -> Boxes:
        return bx.without(self.window.box, area) if area.size else NO_BOXES


def new_faults(before: LayerAreas, edits: Sequence[ShapeEdit], new_gates: Boxes) -> list[RuleFault]:
    """Return the faults that some edits add. `new_gates` are meant to appear."""
    taken = (edit._replace(action="remove") for edit in edits if edit.action != "add")
    after = before.edited(edits)
    found = [*_changed_devices(before, before.edited(taken), after, new_gates)]
    for rule, boxes in after.faults.items():
        if boxes.size:
            found.append((rule, minus(boxes, _carried_along(before.faults.get(rule), edits))))
    return [RuleFault(rule, box) for rule, boxes in found for box in bx.listed(boxes)]


def _carried_along(faults: Boxes | None, edits: Sequence[ShapeEdit]) -> Boxes:
    """Return old faults where they are, and also where the shapes that move take them."""
    if faults is None:
        return NO_BOXES
    moves = (edit for edit in edits if edit.action == "move")
    moved = [faults[:, bx.meets(faults, box)] + bx.column(shift * 2) for _, _, box, shift in moves]
    return np.hstack([faults, *moved])


def too_close(a: Boxes, b: Boxes, distance: int, filled: Boxes | None = None) -> Boxes:
    """Return all the gaps between two areas that are narrower than a distance."""
    if not (a.size and b.size and distance):
        return NO_BOXES
    return np.hstack(gaps(a, b, distance, filled))


def joins(before: Boxes, staying: Boxes, after: Boxes) -> Boxes:
    """Return the new parts of an area that connect two pieces of the old area.

    `staying` is the part of the old area that is neither moved nor removed.
    """
    if not (new := minus(after, staying)).size:
        return NO_BOXES
    old, merged = merge(Shapes(before)), merge(Shapes(after))
    i, j = bx.overlaps(staying, old.shapes.boxes)
    part, k = bx.overlaps(bx.common(staying[:, i], old.shapes.boxes[:, j]), merged.shapes.boxes)
    pairs = np.unique(np.vstack([merged.piece[k], old.piece[j[part]]]), axis=1)
    joined = np.bincount(pairs[0], minlength=merged.pieces) > 1
    return common(new, merged.shapes.boxes[:, joined[merged.piece]])


def _changed_devices(
    before: LayerAreas, staying: LayerAreas, after: LayerAreas, new_gates: Boxes
) -> _Faults:
    """Yield the places where shapes meet that were apart, or come under another cover."""
    layers = after.site.layers
    yield "other active area", joins(before.active, staying.active, after.active)
    for layer in (layers.poly, layers.contact, *layers.main_wells):
        yield f"other {layer.title}", joins(before[layer], staying[layer], after[layer])
    yield "poly that crosses it", minus(minus(after.gates, staying.gates), new_gates)
    for layer in layers.following:
        old, new = before[layer], after[layer]
        if not np.array_equal(old, new):
            cover = layers.covers.get(layer.gds)
            area = staying.enclosed_by(cover) if cover else staying.active
            changed = np.hstack([minus(new, old), minus(old, new)])
            yield f"active area that {layer.title} would change", common(changed, area)


def _broken_rules(areas: LayerAreas) -> _Faults:
    site = areas.site
    yield from _contact_rules(areas)
    yield from _clearances(areas, site.rules, bx.column(areas.window.box))
    for name in site.rules.markers_with_rules():
        if (marker := areas[site.rules.layer(name)]).size:
            yield from _clearances(areas, site.rules.under(name), marker)
    for layer in site.layers.wells:
        if (well := areas[layer]).size:
            yield f"the edge of {layer.title}", minus(pieces_on(areas.active, well), well)
    for cover in site.layers.covers.values():
        if areas[cover.layer].size:
            yield from _cover_rules(areas, cover)


def _contact_rules(areas: LayerAreas) -> _Faults:
    rules, layers = areas.site.rules, areas.site.layers
    contacts, poly = areas[layers.contact], areas[layers.poly]
    yield "another contact", too_close(contacts, contacts, rules.contact_spacing)
    yield "a gate", too_close(areas.active_contacts, areas.gates, rules.contact_gap)
    gap = rules.least_poly_contact_gap
    yield "a contact on poly", too_close(areas.poly_contacts, areas.active, gap)
    yield "a contact", minus(contacts, np.hstack([areas.active, poly]))


def _clearances(areas: LayerAreas, rules: DrawingRules[int], region: Boxes) -> _Faults:
    """Yield the faults against the rules that hold for the shapes within a region."""
    layers, active = areas.site.layers, areas.active
    poly = areas[layers.poly]
    diffusion, taps = common(areas.diffusion, region), common(areas.taps, region)
    wells = union(*(areas[layer] for layer in layers.main_wells))
    solid = np.hstack([poly, active])
    yield "other diffusion", too_close(diffusion, diffusion, rules.spacing, active)
    yield "a tap", too_close(taps, active, areas.site.rules.spacing, active)
    yield "a tap", too_close(minus(diffusion, wells), taps, rules.tap_spacing, active)
    yield "poly", too_close(common(poly, region), poly, rules.poly_spacing)
    yield "poly", too_close(common(poly, region), active, rules.poly_gap, solid)
    for layer in layers.main_wells:
        if not (well := areas[layer]).size:
            continue
        own, outside = pieces_on(well, region), areas.outside(well)
        yield layer.title, too_close(own, well, rules.well_spacing)
        yield f"the least width of {layer.title}", too_close(outside, outside, rules.well_width)
        for everywhere, within, enclosure, gap in (
            (areas.diffusion, diffusion, rules.well_enclosure, rules.well_gap),
            (areas.taps, taps, rules.well_tap_enclosure, rules.well_tap_gap),
        ):
            yield (
                f"the edge of {layer.title}",
                too_close(common(within, well), outside, enclosure, NO_BOXES),
            )
            yield layer.title, too_close(minus(within, well), well, gap)
            yield layer.title, too_close(minus(everywhere, well), own, gap)


def _cover_rules(areas: LayerAreas, cover: CoverRules[int]) -> _Faults:
    layers, name = areas.site.layers, cover.layer.title
    area, subjects = areas[cover.layer], areas.enclosed_by(cover)
    outside, poly = areas.outside(area), areas[layers.poly]
    yield f"other {name}", too_close(area, area, cover.spacing)
    yield f"the least width of {name}", too_close(outside, outside, cover.width)

    covered = common(subjects, area)
    needs = [(covered, cover.enclosure)]
    if cover.encloses == "diffusion":
        needs = [(minus(covered, areas.taps), cover.enclosure)]
        needs += [(common(covered, areas.taps), cover.tap_enclosure)]
    needs += [(common(areas.gates, area), cover.gate_enclosure)]
    needs += [(common(poly, area), cover.poly_enclosure)] if cover.poly_enclosure else []
    yield f"the edge of {name}", common(bx.grown(covered, 1), minus(subjects, area))
    for shapes, enclosure in needs:
        yield f"the edge of {name}", minus(bx.grown(shapes, enclosure), area)

    if cover.encloses == "poly_contact":
        avoided = [(np.hstack([areas.gates, areas.active_contacts]), cover.gap)]
    else:
        avoided = [(minus(subjects, area), cover.gap), (minus(poly, area), cover.poly_gap)]
        avoided += [(areas.poly_contacts, cover.poly_contact_gap)]
    for shapes, gap in avoided:
        if gap:
            yield name, np.hstack([too_close(shapes, area, gap), common(shapes, area)])

    for well in (areas[layer] for layer in layers.main_wells):
        met = pieces_on(well, area)
        yield name, too_close(minus(well, met), area, cover.well_gap)
        if wall := cover.well_wall:
            along_edge = common(bx.grown(area, wall), bx.grown(outside, wall))
            yield f"the well along the edge of {name}", minus(along_edge, well)
        if cover.covers_well:
            yield f"the edge of {name}", minus(met, area)
        if cover.well_enclosure is not None:
            yield f"the edge of {name}", common(bx.grown(common(area, well), 1), minus(area, well))
