"""A module for a scribe line: one strip, with probe pads over its switches. Units are microns."""

from typing import NamedTuple

from ..deck.array import AddressableArray
from ..deck.drawing_rules import DrawingRules
from .channel import cut_places, draw_cuts, landing
from .module import FORCED_CURRENT, ArrayModule
from .strip import PAD, Strip, WirePoint
from .writer import LayoutWriter, microns

_FORCE_WIDTH = 2.4
_PAD_CUTS = 8
_PAD_RIM = 1.0


class ModuleLayout(NamedTuple):
    writer: LayoutWriter
    pads: list[tuple[float, float]]
    """The centre of each pad or pin, in the order of the module's ports."""
    points: list[WirePoint]


def draw_padded(
    rules: DrawingRules[float], array: AddressableArray, module: ArrayModule
) -> ModuleLayout:
    strip = Strip(rules, array, module, [*module.shared, *module.blocks], _FORCE_WIDTH)
    pitch, side = microns(array.pad_pitch), microns(array.pad)
    places = {net: side / 2 + k * pitch for k, net in enumerate(module.ports)}
    reach = _stack_half_length(strip) + strip.channel.width
    tracks = strip.route({net: (x - reach, x + reach) for net, x in places.items()}, places)
    for net, x in places.items():
        _pad(strip, net, x)
        if net in tracks:
            _via_stack(strip, x, strip.writer.snapped(sum(tracks[net]) / 2))
    centres = [(x, strip.row.bottom + side / 2) for x in places.values()]
    at_pads = [WirePoint(net, PAD, places[net], _FORCE_WIDTH) for net in FORCED_CURRENT]
    return ModuleLayout(strip.writer, centres, strip.points + at_pads)


def _stack_half_length(strip: Strip) -> float:
    first = strip.channel.above[0]
    return _PAD_CUTS * microns(first.size + first.space) / 2


def _pad(strip: Strip, net: str, x: float) -> None:
    """Draw a pad that is centred on x, and lies over the switches but over no device."""
    writer, side, metal = strip.writer, microns(strip.array.pad), strip.array.levels[-1].metal
    y = strip.row.bottom + side / 2
    writer.square(metal, x, y, side)
    writer.label(net, metal, x, y)
    if opening := strip.array.pad_opening:
        writer.square(opening, x, y, side - 2 * _PAD_RIM)


def _via_stack(strip: Strip, x: float, track: float) -> None:
    """Join the pad that is centred on x to the track at this y."""
    writer, levels, long = strip.writer, strip.channel.above, _stack_half_length(strip)
    half = max(map(landing, levels)) / 2
    for level in levels:
        draw_cuts(writer, level, cut_places(writer, x - long, x + long, [level]), [track])
        low, high = track - half, track + half
        if level is levels[-1]:
            low, high = min(low, strip.row.bottom), max(high, strip.row.bottom)
        writer.box(level.metal, x - long - half, low, x + long + half, high)
