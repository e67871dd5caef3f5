"""A cell's shapes for the HTML report, in database units."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..annotation.design import Design
from ..base.arrays import Ints
from ..geometry import boxes as bx
from ..geometry.shapes import Shapes, geos, merge
from ..layout.window import Window

_MOST_GATES_WITH_SHAPES = 20_000
_HEAT_CELLS = 160
_LEAST_MARGIN = 14.0
"""Microns around the gates that are drawn, which holds the furthest obstacle of a fix."""


def drawing(design: Design, shown: Ints, coloured: Sequence[str], most: int) -> dict[str, Any]:
    """Return a cell with at most `most` shapes.

    A large cell gets a heat map of `coloured` instead.
    """
    layout, layers = design.layout, []
    for role, name, shapes in _layers(design) if layout.size <= _MOST_GATES_WITH_SHAPES else ():
        merged = merge(shapes).shapes
        if (most := most - merged.size) < 0:
            break
        if merged.size:
            layers.append({"role": role, "name": name, **_outlines(merged)})
    return {
        "name": layout.cell,
        "unit": layout.unit,
        "size": layout.size,
        "bounds": bx.bounds(layout.boxes),
        "boxes": layout.boxes[:, shown].T.ravel().tolist(),
        "layers": layers,
        "roles": {name: role for role, name in _roles(design).items()},
        "heat": _heat(design, coloured) if len(shown) < layout.size else None,
    }


def _roles(design: Design) -> dict[str, str]:
    """Return the name of the layer that plays each part in a transistor."""
    geometry = design.deck.geometry
    roles = {"well": geometry.well, "diffusion": geometry.diffusion, "taps": geometry.taps}
    roles |= {"poly": geometry.poly, "contact": geometry.contact}
    return {role: name for role, name in roles.items() if name}


def _layers(design: Design) -> Iterator[tuple[str, str, Shapes]]:
    """Yield each layer's role, name and shapes, from the bottom up."""
    layout, geometry = design.layout, design.deck.geometry
    margin = max(geometry.smax * 1e6, _LEAST_MARGIN)
    extent = bx.grown_box(bx.bounds(layout.boxes), int(margin / layout.unit))
    window = Window(design.hierarchy, design.deck, extent)
    roles = _roles(design)
    yield from ((role, name, window.layer(name)) for role, name in roles.items())
    for name in dict.fromkeys(column.layer for column in design.deck.columns.values()):
        if name not in roles.values():
            yield "declared", name, window.layer(name)


def _outlines(shapes: Shapes) -> dict[str, list[Any]]:
    rings = geos().get_rings(shapes.polygons) if shapes.polygons is not None else []
    return {
        "boxes": shapes.boxes[:, ~shapes.slanted].T.ravel().tolist(),
        "rings": [geos().get_coordinates(ring).round().ravel().tolist() for ring in rings],
    }


def _heat(design: Design, names: Sequence[str]) -> dict[str, Any]:
    """Return, for each square of a grid, each quantity's mean over the gates that have it."""
    boxes = design.layout.boxes
    x0, y0, x1, y1 = bx.bounds(boxes)
    pitch = max(x1 - x0, y1 - y0) // _HEAT_CELLS + 1
    columns = (x1 - x0) // pitch + 1
    x, y = (boxes[:2] + boxes[2:]) // 2
    square, values = (y - y0) // pitch * columns + (x - x0) // pitch, {}
    for name in names:
        if (known := np.isfinite(column := design.columns[name])).any():
            counts = np.bincount(square[known])
            means = np.bincount(square[known], column[known]) / np.maximum(counts, 1)
            values[name] = [
                float(f"{m:.4g}") if n else None for m, n in zip(means, counts, strict=True)
            ]
    return {"x": x0, "y": y0, "pitch": pitch, "columns": columns, "values": values}
