"""Folding a module into strips that fit a tile. Lengths are in microns.

The strips lie one above the other, with the shared logic on top. Upright wires on the metal above
the tracks, the risers, join the strips. They run along the left edge, where every strip starts
with switches, so none crosses a device under test.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from ..deck.array import AddressableArray, TinyTapeoutTile
from ..deck.drawing_rules import DrawingRules
from .channel import WiringChannel, fill_with_cuts, landing
from .module import (
    ANALOG_PADS,
    BODY,
    FORCED_CURRENT,
    GROUND,
    INPUT_SUPPLY,
    SUPPLY,
    ArrayModule,
    DeviceBlock,
)
from .strip import PAD, Strip, StripPart, WirePoint
from .writer import LayoutWriter, microns, up_to_grid

SUPPLIES = (SUPPLY, INPUT_SUPPLY, BODY, GROUND)
"""From the left. The body lies between the two supplies that it may be tied to."""
EDGE_MARGIN = 3.0
"""From the tile's edge to the strips. It keeps their wells clear of a neighbouring project's."""
_FORCE_WIDTH = 1.0


class Riser(NamedTuple):
    x: float
    width: float


class FoldedModule:
    """A module's strips at their places in a tile."""

    def __init__(
        self,
        rules: DrawingRules[float],
        array: AddressableArray,
        module: ArrayModule,
        inputs: Mapping[str, float],
        lowest_gate: float,
    ) -> None:
        """`inputs` has the x of each address pin, and no gate may lie below `lowest_gate`."""
        assert array.tile
        self.rules, self.array, self.module, self.tile = rules, array, module, array.tile
        self.writer = LayoutWriter(rules)
        self.level = WiringChannel(self.writer, array).above[0]
        """The risers' metal, and the cut from it to the tracks."""
        self.risers = self._plan_risers(array.tile, inputs)
        self._inputs, self._lowest_gate = inputs, lowest_gate
        self._strips: list[tuple[Strip, dict[str, tuple[float, float]], float]] = []
        """Each strip from the top down, with its tracks and the y of its origin."""
        self.blocks = 0
        """How many of the module's blocks fit."""
        self._fold()

    def _plan_risers(self, tile: TinyTapeoutTile, inputs: Mapping[str, float]) -> dict[str, Riser]:
        """Return a riser for each port, and for each net that several parts share."""
        parts = [*self.module.shared, *(list(b.transistors()) for b in self.module.blocks)]
        uses = Counter(net for part in parts for net in {n for each in part for n in each[1:5]})
        shared = sorted(net for net, count in uses.items() if count > 1)
        plain = max(map(landing, WiringChannel(self.writer, self.array).above[:2]))
        widths = dict.fromkeys([*SUPPLIES, *reversed(ANALOG_PADS), *shared], plain)
        widths |= dict.fromkeys(FORCED_CURRENT, _FORCE_WIDTH)
        widths |= dict.fromkeys(SUPPLIES, microns(tile.stripe_width))
        risers, x = {net: Riser(at, plain) for net, at in inputs.items()}, EDGE_MARGIN
        for net, width in widths.items():
            risers[net] = Riser(x + width / 2, width)
            x += width + microns(tile.wire_space)
        return risers

    def _strip(self, parts: Sequence[StripPart]) -> tuple[Strip, dict[str, tuple[float, float]]]:
        strip = Strip(self.rules, self.array, self.module, parts, _FORCE_WIDTH)
        reached = {
            net: (x - width / 2 - EDGE_MARGIN, x + width / 2 - EDGE_MARGIN)
            for net, (x, width) in self.risers.items()
        }
        return strip, strip.route(reached, self._inputs)

    def _fold(self) -> None:
        """Fill one strip after another, until all parts are placed or the tile is full."""
        waiting: list[StripPart] = [*self.module.shared, *self.module.blocks]
        room = microns(self.tile.width) - 2 * EDGE_MARGIN
        while waiting:
            taken = 0
            for count in range(1, len(waiting) + 1):
                strip, tracks = self._strip(waiting[:count])
                y = self._origin(strip)
                if strip.right > room or not self._is_high_enough(strip, y):
                    break
                taken, placed = count, (strip, tracks, y)
            if not taken:
                return
            self._strips.append(placed)
            self.blocks += sum(isinstance(part, DeviceBlock) for part in waiting[:taken])
            del waiting[:taken]

    def _origin(self, strip: Strip) -> float:
        """Return the highest y for a strip. Its tracks may lie over the wells of the one above."""
        if not self._strips:
            y = microns(self.tile.height) - EDGE_MARGIN - strip.highest_wire
        else:
            above, _, above_y = self._strips[-1]
            wells = above.lowest_well - strip.well_space(self.module.device) - strip.row.highest
            wires = above.lowest_wire - strip.channel.space - strip.highest_wire
            y = above_y + min(wells, wires)
        return -up_to_grid(-y, self.rules.grid)

    def _is_high_enough(self, strip: Strip, y: float) -> bool:
        return y + strip.lowest_well >= EDGE_MARGIN and y >= self._lowest_gate

    def draw(self, ends: Mapping[str, Sequence[float]]) -> None:
        """Draw the strips, and the risers, which also reach the y in `ends`."""
        crossings: dict[str, list[float]] = {}
        for strip, _, y in self._strips:
            self.writer.insert(strip.writer, EDGE_MARGIN, y)
        for net, (x, width) in self.risers.items():
            own = [(y + t[net][0], y + t[net][1]) for _, t, y in self._strips if net in t]
            if len(own) < 2 and net not in ends:
                continue
            for low, high in own:
                fill_with_cuts(self.writer, self.level, x - width / 2, low, x + width / 2, high)
                crossings.setdefault(net, []).extend((low, high))
            places, rim = [*crossings[net], *ends.get(net, ())], microns(self.level.enclosure)
            box = x - width / 2, min(places) - rim, x + width / 2, max(places) + rim
            self.writer.box(self.level.metal, *box)

    def wire_points(self) -> Iterator[WirePoint]:
        """Yield the points of all strips. On a force line, x is the distance from the pin."""
        for net in FORCED_CURRENT:
            yield WirePoint(net, PAD, self.risers[net].x, _FORCE_WIDTH)
        for strip, _, y in self._strips:
            for point in strip.points:
                riser = y if point.net in FORCED_CURRENT else 0.0
                yield point._replace(x=round(EDGE_MARGIN + point.x + riser, 6))
