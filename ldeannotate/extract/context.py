"""A block's gates as they lie in a cell that places it, or a warning that they lie otherwise."""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Bools, Floats, Ints, classify, mix
from ..base.errors import InputError, counted, listing
from ..base.log import Finding, Log, note, warning
from ..deck.layers import GdsLayer, drawn_layers
from ..deck.schema import Deck
from ..geometry import boxes as bx
from ..geometry.boxes import Boxes
from ..layout.cells import CellReader, transformed
from ..layout.context import BlockPlacements, Placement, Surroundings, seen_from
from ..layout.file import LayoutFile
from ..layout.hierarchy import Hierarchy
from ..layout.labels import LabelReader
from ..options import Options
from .run import Effort, extract
from .stitch import Extraction
from .workers import Job

_MOST_LISTED = 20
_MOST_CHECKED = 50
"""Placements that are searched for a neighbour. A block with more gets the warning anyway."""


class InContext(NamedTuple):
    hierarchy: Hierarchy
    layout: Extraction
    log: Log


def in_context(
    own: Hierarchy,
    alone: Extraction,
    file: LayoutFile,
    deck: Deck,
    options: Options,
    effort: Effort,
) -> InContext:
    """Return the block's own gates and nets, with the values that they have in --context.

    All stays in the block's frame, so places and sides are the same as for the block alone.
    """
    block = alone.cell
    if options.context is None:
        return InContext(own, alone, Log.of(_about_neighbours(alone, file, deck, options)))
    if file.find(options.context) == block:
        if options.placement is not None:
            raise InputError(f"{file.name}: --placement needs a block in '{block}'; give --top")
        text = f"{block} is its own context; --top names a block in it"
        return InContext(own, alone, Log.of([] if options.top else [note("own-context", text)]))
    around = Surroundings(CellReader(file, deck, options.limits), block)
    if not around.above or (outer := file.choose_top(options.context)) not in around.above:
        holders = listing(sorted(around.above)) or "there is none"
        raise InputError(
            f"{file.name}: '{options.context}' does not place '{block}'; "
            f"--context must name a cell that does ({holders}), and --top the block"
        )
    file.check_transforms(outer)
    at = _chosen(around, outer, options.placement)
    where = f"{outer}, {_describe(at, outer, file.unit)}"
    if at.magnification != 1:
        raise InputError(f"{file.name}: '{block}' has other sizes in {where}; annotate '{outer}'")
    name = f"{outer} around {block}"
    reader = CellReader(seen_from(file, outer, at, name), deck, options.limits)
    hierarchy = Hierarchy(reader, LabelReader(reader, deck), name)
    (seen,) = extract(Job([hierarchy], deck, False), effort, bx.bounds(alone.boxes))
    if len(lost := np.flatnonzero((same := _index_in(alone.boxes, seen.boxes)) < 0)):
        raise InputError(
            f"{file.name}: in {where}, other poly or diffusion reshapes "
            f"{counted(len(lost), 'gate')} of '{block}', as at {alone.place(lost[0])} in the "
            f"block; annotate '{outer}' itself"
        )
    # Inner labels name cells of the block's own hierarchy, which is replaced here.
    nets = alone.nets._replace(inner_labels=()) if alone.nets else None
    layout = alone._replace(row=seen.row[same], table=seen.table, nets=nets)
    text = f"measured {block} as it lies in {where}; places are in the block's own frame"
    return InContext(hierarchy, layout, Log(facts={"context": where}) + note("in-context", text))


def _index_in(boxes: Boxes, among: Boxes) -> Ints:
    """Find where each box is among the others, or -1."""
    kind, first = classify(mix(*np.hstack([boxes, among])))
    index = np.full(len(first), -1)
    index[kind[boxes.shape[1] :]] = np.arange(among.shape[1])
    return index[kind[: boxes.shape[1]]]


def _describe(at: Placement, outer: str, unit: float) -> str:
    words = [f"at ({at.x * unit:.10g}, {at.y * unit:.10g})"]
    if at.mirrored:
        words.append("mirrored")
    if at.degrees:
        words.append(f"turned by {at.degrees:g} degrees")
    if at.magnification != 1:
        words.append(f"magnified {at.magnification:g} times")
    if at.parent != outer:
        words.append(f"inside {at.parent}")
    return ", ".join(words)


def _chosen(
    around: Surroundings, outer: str, wanted: int | tuple[float, float] | None
) -> Placement:
    placed, file = around.placements(outer), around.reader.file
    fitting: Ints = np.arange(placed.size)
    if isinstance(wanted, int):
        fitting = fitting[fitting + 1 == wanted]
    elif wanted is not None:
        fitting = _at_point(placed, around.corners(around.block), np.divide(wanted, file.unit))
    if len(fitting) == 1:
        return placed.one(fitting[0])
    unclear = "" if wanted is None else f", and --placement fits {len(fitting) or 'none'} of them"
    listed = fitting if len(fitting) else np.arange(placed.size)
    lines = [
        f"{file.name}: '{outer}' has {counted(placed.size, 'placement')} of '{around.block}'"
        f"{unclear}; choose one with --placement NUMBER, or --placement X,Y for a point in it:",
        *(
            f"  {i + 1}: {_describe(placed.one(i), outer, file.unit)}"
            for i in listed[:_MOST_LISTED]
        ),
    ]
    if len(listed) > _MOST_LISTED:
        lines.append(f"  and {len(listed) - _MOST_LISTED:,} more, from left to right")
    raise InputError("\n".join(lines))


def _at_point(placed: BlockPlacements, corners: Floats, point: Floats) -> Ints:
    """Return the placements with their origin at a point, or else those that cover it."""
    offset = point - placed.origins
    found: Bools = np.abs(offset).max(axis=1) < 0.5
    for kind, (matrix, _) in enumerate(placed.kinds) if not found.any() else ():
        own = placed.kind == kind
        local = transformed(offset[own], Placement(0, 0, matrix).inverse().matrix)
        found[own] = ((local >= corners[0]) & (local <= corners[-1])).all(axis=1)
    return np.flatnonzero(found)


def _about_neighbours(
    gates: Extraction, file: LayoutFile, deck: Deck, options: Options
) -> list[Finding]:
    """Warn if a cell that places the block has shapes that could change the block's values."""
    block = gates.cell
    around = Surroundings(CellReader(file, deck, options.limits), block)
    reach, checked = _reach(gates, deck) if around.tops else {}, 0
    for outer in around.tops:
        remedy = f"--context {outer} measures it there, and --context {block} alone"
        unsure = warning(
            "context-unchecked",
            f"{block} is measured alone, though {outer} may place it beside a well; {remedy}",
        )
        try:
            placed = around.placements(outer)
            for at in map(placed.one, range(placed.size)):
                if (checked := checked + 1) > _MOST_CHECKED:
                    return [unsure]
                if around.has_neighbour(outer, at, reach):
                    text = (
                        f"{block} is measured alone, but wells, diffusions or implants lie within "
                        f"reach of its gates in {outer}, {_describe(at, outer, file.unit)}; "
                        f"{remedy}"
                    )
                    return [warning("context-matters", text)]
        except InputError:
            return [unsure]  # A fault outside the block is no reason to refuse the block.
    return []


def _reach(gates: Extraction, deck: Deck) -> dict[GdsLayer, Boxes]:
    """For each drawn layer, return the boxes where a further shape may change a gate's values."""
    geometry, to_units = deck.geometry, 1e6 / gates.unit
    sa, sb = (np.ceil(np.nan_to_num(gates.column(side)) / gates.unit) for side in ("sa", "sb"))
    ends = np.where(gates.column("upright"), [sa * 0, -sa, sb * 0, sb], [-sa, sa * 0, sb, sb * 0])
    active = bx.grown(gates.boxes + ends.astype(np.int64), round(geometry.sti_search * to_units))
    wells = [geometry.well, *geometry.inner_wells, *(each.well for each in deck.devices.values())]
    marks = (name for each in deck.devices.values() for name in each.inside + each.outside)
    boxes: dict[str | None, Boxes] = dict.fromkeys(marks, gates.boxes)
    boxes |= dict.fromkeys(wells, bx.grown(gates.boxes, round(geometry.smax * to_units)))
    boxes |= dict.fromkeys([geometry.diffusion, geometry.taps], active)
    return {
        layer: each
        for name, each in boxes.items()
        if name
        for layer in sorted(drawn_layers(name, deck.layers))
    }
