"""Each gate's channel as it prints: from contour layers, or by rounding the drawn corners."""

from typing import Any

import numpy as np

from ..base.arrays import Array, Bools, Floats, Members, distinct, significant
from ..geometry import boxes as bx
from ..geometry import shapes
from ..geometry.shapes import TOLERANCE, Shapes
from ..layout.gates import Gates
from ..layout.window import Window
from ..models.channel import Channel, Polyline, Printed
from .rounded import rounded

PRINTING_FAULTS = (
    (
        "printed",
        Printed.SHORTED,
        "the printed poly is broken or ends short of the diffusion's edge on",
        "source and drain are shorted; widen or extend the poly, or check the contours",
    ),
    (
        "printed",
        Printed.OPEN,
        "the printed contours leave no channel in one piece for",
        "it does not conduct as drawn; check them",
    ),
)
"""A column, its value at the fault, and what to say before and after the gates' places."""
_LEAST_FILL = 0.9
"""A gate that fills this much of its bounding box is a rectangle with a jog."""
_LEAST_AREA = 0.05
"""A printed channel below this share of the drawn one is none."""
_STEP = 1e-3
"""Database units over which a step in a contour is spread."""


def contour_reach(window: Window) -> int:
    """Return how far from a gate the drawn shapes must be known."""
    printing = window.deck.printing
    radius = max(printing.diffusion_radius, printing.poly_radius, 5e-8)
    bias = max(abs(printing.diffusion_bias), abs(printing.poly_bias))
    return int((4 * radius + bias) * 1e6 / window.hierarchy.unit)


def measure_channels(gates: Gates, wanted: Bools, window: Window) -> dict[str, Array]:
    """Return the columns `printed` and `channel`. The second is None for an unrounded gate."""
    deck, metres = window.deck, window.hierarchy.unit * 1e-6
    size = gates.boxes[2:] - gates.boxes[:2]
    straight = gates.area >= _LEAST_FILL * size.prod(axis=0, dtype=float)
    printed = np.where(wanted & ~straight, Printed.IRREGULAR, Printed.AS_DRAWN).astype(np.int64)
    channels = np.full(gates.count, None)
    chosen = np.flatnonzero(wanted & straight)
    around = bx.grown(gates.boxes[:, chosen], contour_reach(window))
    printing = deck.printing
    names = deck.geometry.diffusion, deck.geometry.poly, printing.diffusion, printing.poly
    layers = [window.layer(name) for name in names]
    pairs = [bx.overlaps(around, layer.boxes) for layer in layers]
    near = [Members(gate, len(chosen)) for gate, _ in pairs]
    rules = np.array(
        [
            (printing.diffusion_radius, printing.diffusion_bias),
            (printing.poly_radius, printing.poly_bias),
        ]
    )
    known: dict[bytes, tuple[Printed, Channel | None]] = {}
    for place, gate in enumerate(chosen):
        box, upright = gates.boxes[:, gate], bool(gates.upright[gate])
        local = [
            _local(layer.take(shape[members[place]]), around[:, place], box, upright)
            for layer, (_, shape), members in zip(layers, pairs, near, strict=True)
        ]
        extent = size[:: -1 if upright else 1, gate]
        key = extent.tobytes() + b"".join(geometry.wkb for geometry in local)
        if key not in known:
            known[key] = _print(local, (rules / metres).round(6), extent, metres)
        printed[gate], channels[gate] = known[key]
    return {"printed": printed, "channel": channels}


def _local(layer: Shapes, around: Floats, gate: Floats, upright: bool) -> Any:
    """Return the merged shapes around a gate, with the gate's corner at the origin and current in
    x.
    """
    geos = shapes.geos()
    merged = geos.intersection(geos.union_all(layer.geometries()), geos.box(*around))
    moved = geos.transform(merged, lambda points: (points - gate[:2])[:, :: -1 if upright else 1])
    return geos.normalize(geos.simplify(moved, TOLERANCE))


def _print(
    local: list[Any], rules: Floats, extent: Floats, metres: float
) -> tuple[Printed, Channel | None]:
    """`local` is the drawn diffusion and poly, then their contours. A rule is radius and bias."""
    geos = shapes.geos()
    drawn, contours, (l, w) = local[:2], local[2:], extent
    gate = _most_in(geos.intersection(*drawn), geos.box(0, 0, l, w))
    # Contours may cover a part of the layout only. One that stops short of the gate still counts.
    covered = [
        not contour.is_empty and contour.intersection(_most_in(shape, gate)).area > 0
        for shape, contour in zip(drawn, contours, strict=True)
    ]
    if not (any(covered) or rules.any()):
        return Printed.UNKNOWN, None
    diffusion, poly = (
        contour if is_given else rounded(shape, *rule)
        for shape, contour, is_given, rule in zip(drawn, contours, covered, rules, strict=True)
    )
    under, beside = diffusion.intersection(poly), diffusion.difference(poly)
    channel = _most_in(under, gate)
    is_same = channel.symmetric_difference(gate).area < 1e-6 * gate.area and gate.area == l * w
    if is_same and not any(covered):
        return Printed.AS_DRAWN, None
    junctions = geos.difference(*drawn)
    sides = [_most_in(junctions, geos.box(x - l / 4, 0, x + l / 4, w)) for x in (0, l)]
    if any(side.is_empty for side in sides) or sides[0] == sides[1]:
        return Printed.AS_DRAWN, None  # It is drawn with one junction, and carries no current.
    a, b = (_most_in(beside, side) for side in sides)
    if a.is_empty or b.is_empty:
        return Printed.OPEN, None
    if a == b:
        return Printed.SHORTED, None
    if is_same:
        return Printed.AS_DRAWN, None
    if under.intersection(gate).area - channel.intersection(gate).area > 1e-3 * gate.area:
        return Printed.OPEN, None
    is_whole = channel.area >= _LEAST_AREA * gate.area and not channel.interiors
    found = _outline(channel, a, b, metres) if is_whole else None
    return (Printed.ROUNDED, found) if found else (Printed.OPEN, None)


def _most_in(area: Any, place: Any) -> Any:
    """Return the piece of `area` that covers most of `place`; empty if none reaches into it."""
    geos = shapes.geos()
    parts = geos.get_parts(area)
    shared = geos.area(geos.intersection(parts, place))
    return parts[shared.argmax()] if shared.any() else geos.Polygon()


def _outline(channel: Any, a: Any, b: Any, metres: float) -> Channel | None:
    """Anticlockwise, a channel's outline is its lower edge, side b, its upper edge and side a.

    The result is None if no straight path leads through it from junction `a` to junction `b`.
    """
    geos = shapes.geos()
    points = geos.get_coordinates(geos.orient_polygons(channel).exterior)
    middles = geos.points((points[:-1] + points[1:]) / 2)
    on_a, on_b = (geos.dwithin(middles, junction, TOLERANCE) for junction in (a, b))
    if not (on_a.any() and on_b.any()):
        return None
    # Counted from a stretch of side b, side a is one run; and likewise the other way around.
    a_start, a_stop = _run(on_a, int(on_b.argmax()))
    b_start, b_stop = _run(on_b, int(on_a.argmax()))

    def path(start: int, stop: int) -> Floats:
        count = len(middles)
        return points[(start + np.arange((stop - start) % count + 1)) % count].T

    low, high = _edge(path(a_stop, b_start)), _edge(path(b_stop, a_start)[:, ::-1])
    if low[1].max() >= high[1].min():
        return None
    left, right = (
        (_rising(y), x) for x, y in (path(a_start, a_stop)[:, ::-1], path(b_start, b_stop))
    )
    y = distinct(np.concatenate([left[0], right[0]]))
    lengths = np.maximum(np.interp(y, *right) - np.interp(y, *left), 1.0)
    return Channel(
        _polyline(low[0], low[1] * metres),
        _polyline(high[0], high[1] * metres),
        _polyline(y * metres, lengths * metres),
    )


def _run(marked: Bools, outside: int) -> tuple[int, int]:
    """Return the first and last point of the marked edges of a ring, seen from an edge outside
    them.
    """
    found = np.flatnonzero(np.roll(marked, -outside)) + outside
    return int(found[0]), int(found[-1]) + 1


def _rising(values: Floats) -> Floats:
    """Return the values with each step back held level, and each level stretch tilted a little."""
    tilt = _STEP * np.arange(len(values))
    return np.maximum.accumulate(values - tilt) + tilt


def _edge(path: Floats) -> tuple[Floats, Floats]:
    """Return a diffusion edge against the share of the way. It is one point if poly ends on it."""
    x, y = path if path.shape[1] > 1 else path.repeat(2, axis=1)
    way = _rising(x)
    return (way - way[0]) / (way[-1] - way[0]), y


def _polyline(x: Floats, y: Floats) -> Polyline:
    return tuple(significant(x, 9).tolist()), tuple(y.round(15).tolist())
