"""A strip of the array: a whole module for a scribe line, or one fold of a tile.

From the bottom up it has the band of devices under test, their taps, and one row of switches and
decoders. The tracks start just above the devices' gates, and lie over all the rest. The buses run
over the devices' contacts, so no wire lies between a device and the point that is sensed. Lengths
are in microns.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from ..deck.array import AddressableArray
from ..deck.drawing_rules import DrawingRules
from .band import Band
from .channel import WiringChannel, landing
from .device_rules import DeviceRules
from .module import BODY, FORCED_CURRENT, ArrayModule, ArrayTransistor, DeviceBlock, DeviceSite
from .row import SwitchRow
from .writer import LayoutWriter, microns

BUS_WIDTH = 1.0
PAD = "pad"
_ANTENNA_SHARE = 0.8
"""The share of the antenna limit that a track may use. Its upright wires need the rest."""

StripPart = DeviceBlock | Sequence[ArrayTransistor]
"""A block of devices under test, or some of the logic that the blocks share."""


class WirePoint(NamedTuple):
    """A place on a wire that carries the drain current, where a transistor or the pad joins it."""

    net: str
    terminal: str
    x: float
    width: float


class Strip:
    """It draws its parts from left to right. `route` then joins them."""

    def __init__(
        self,
        rules: DrawingRules[float],
        array: AddressableArray,
        module: ArrayModule,
        parts: Sequence[StripPart],
        force_width: float,
    ) -> None:
        """`force_width` is that of the two tracks that carry the drain current."""
        self.writer = LayoutWriter(rules)
        self.array, self.channel = array, WiringChannel(self.writer, array)
        self.device = DeviceRules(rules, module.device)
        self.points: list[WirePoint] = []
        self._widths = dict.fromkeys(FORCED_CURRENT, force_width)
        sites = [site for part in parts if isinstance(part, DeviceBlock) for site in part.sites]
        self._device_gates = {site.transistor.gate for site in sites}
        self._lowest_track = 0.0
        self._lower_rail: list[float] = []
        self.band: Band | None = None
        self.right = self.lowest_wire = 0.0
        """Where the strip ends once it is routed, and the lower edge of its lowest wire."""
        row_bottom = 0.0
        if sites:
            structures = [site.structure for site in sites]
            self.band = Band(self.writer, self.device, structures, self.channel.pitch)
            row_bottom = self.band.top + self.well_space(module.device)
        self.row = SwitchRow(self.writer, self.channel, module.substrate, row_bottom)
        for part in parts:
            if isinstance(part, DeviceBlock):
                self._block(part)
            else:
                self.row.draw(part)
        if self.band and self.band.lower_taps is not None:
            self._draw_lower_rail(self.band.lower_taps)

    def well_space(self, device: str) -> float:
        """Return the distance from the wells of a band to those of a row."""
        rules = self.writer.rules.of(device, self.array.switch, self.array.pull_up)
        markers = (cover.enclosure + cover.well_gap for cover in rules.covers(self.array.pull_up))
        return max(rules.well_spacing, 5 * microns(self.array.well_margin), *markers)

    def _block(self, block: DeviceBlock) -> None:
        """Draw a block. Its source bus is the lower, so it starts sooner and ends later."""
        row, channel, band = self.row, self.channel, self.band
        assert band
        near = row.draw(block.near)
        if band.lower_taps is not None:
            self._lower_rail.append(x := row.slot(channel.width))
            channel.join(BODY, x, band.lower_taps - channel.width / 2, band.lower_taps)
        buses = self._buses(block)
        starts = {net: row.slot(BUS_WIDTH) for net in buses}
        contact_y = buses[block.drain_bus][1] + channel.space + channel.width / 2
        contact_y = max(contact_y, band.gate_contact_y(block.sites[0].structure.l))
        self._lowest_track = max(self._lowest_track, contact_y - channel.width / 2)
        centres = {site.transistor.name: self._site(site, contact_y) for site in block.sites}
        for x in band.end_run(row.x):
            channel.contact(BODY, x, band.upper_taps)
            row.passed(x)
        ends = {net: row.slot(channel.width) for net in reversed(buses)}
        # One track for both ends of a bus would let current pass the sense switch by.
        far_tracks = {net: f"{net} far" for net in buses}
        row.draw(block.far, far_tracks)
        for net, (low, high) in buses.items():
            left, right = starts[net] - BUS_WIDTH / 2, ends[net] + channel.width / 2
            self.writer.box(self.array.wire, left, low, right, high)
            self.lowest_wire = min(self.lowest_wire, low)
            channel.join(net, starts[net], low, high, BUS_WIDTH)
            channel.join(far_tracks[net], ends[net], low, high)
            self._widths[net] = min(BUS_WIDTH, self._widths[FORCED_CURRENT[0]])
            places = {each.name: starts[net] for each in block.near if net in each} | centres
            places |= {each.name: ends[net] for each in block.far if net in each}
            self.points += [WirePoint(net, name, x, high - low) for name, x in places.items()]
        self.points += [
            WirePoint(each.drain, each.name, near[each.name], self._widths[each.drain])
            for each in block.near
            if each.drain in FORCED_CURRENT
        ]

    def _buses(self, block: DeviceBlock) -> dict[str, tuple[float, float]]:
        """Return each bus's range of y, which covers the contacts of all the block's devices."""
        rules, l = self.device.rules, block.sites[0].structure.l
        furthest = max(site.structure.distances[k] for site in block.sites for k in ("ca", "cb"))
        half = landing(self.channel.below[-1]) / 2
        near = rules.contact_gap + rules.contact / 2 - half
        far = max(BUS_WIDTH, furthest + rules.contact / 2 + half)
        return {block.source_bus: (-far, -near), block.drain_bus: (l + near, l + far)}

    def _site(self, site: DeviceSite, contact_y: float) -> float:
        """Draw a device under test with its taps and its switches, and return its centre."""
        row, channel, band, each = self.row, self.channel, self.band, site.structure
        assert band
        placed, half = band.place(each, row.x, contact_y), self.device.rules.contact / 2
        for y in (-each.distances["ca"] - half, each.l + each.distances["cb"] + half):
            channel.contacts(placed.x, y, placed.x + each.w, y)
        for x in placed.stripe_taps + placed.body_taps:
            channel.contact(BODY, x, band.upper_taps)
        if band.lower_taps is not None:
            self._lower_rail += placed.body_taps
            for x in placed.body_taps:
                channel.contacts(x, band.lower_taps, x, band.lower_taps)
        row.poly_contact(site.transistor.gate, placed.gate_contact, contact_y)
        row.passed(placed.gate_contact)
        row.draw(site.switches)
        return placed.x + each.w / 2

    def _draw_lower_rail(self, y: float) -> None:
        """Join the lower taps, whose own wires could not cross the buses."""
        half, places = self.channel.width / 2, self._lower_rail
        self.writer.box(self.array.wire, places[0] - half, y - half, places[-1] + half, y + half)
        self.lowest_wire = y - half

    @property
    def lowest_well(self) -> float:
        return self.band.bottom if self.band else self.row.bottom

    @property
    def highest_wire(self) -> float:
        return max(self.channel.top, self.row.highest)

    def route(
        self, reached: Mapping[str, Sequence[float]], inputs: Collection[str]
    ) -> dict[str, tuple[float, float]]:
        """Finish the strip, and return the range of y of each net's track.

        A track is drawn out to the x in `reached`. The `inputs` come from outside the module.
        """
        row = self.row
        row.diodes(self._antenna_nets(reached, inputs))
        left, right = 0.0, row.right
        if self.band:
            left, right = min(left, self.band.left), max(right, self.band.right)
            self.band.draw_markers(left, right, row.highest)
        row.draw_markers(left, right)
        self.right = right
        return self.channel.route(self._lowest_track, self._widths, reached, self._device_gates)

    def _antenna_nets(
        self, reached: Mapping[str, Sequence[float]], inputs: Collection[str]
    ) -> list[str]:
        """Return the nets that drive only gates here, from a long track or from outside."""
        if (rule := self.array.antenna) is None:
            return []
        row, spans = self.row, self.channel.spans(reached)
        longest = _ANTENNA_SHARE * rule.ratio / (2 * microns(rule.thickness))
        return [
            net
            for net, area in row.gate_areas.items()
            if net not in row.diffused
            and (net in inputs or spans[net][1] - spans[net][0] > longest * area)
        ]
