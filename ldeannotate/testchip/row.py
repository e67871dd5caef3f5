"""The row of switches and decoders in a strip, with its wells and taps. Lengths are in microns."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from itertools import groupby
from math import inf

from ..deck.array import AddressableArray
from ..deck.drawing_rules import CoverRules, DrawingRules
from .channel import WiringChannel, landing
from .device_rules import DeviceRules
from .module import FORCE_FINGER, ArrayTransistor
from .writer import LayoutWriter, microns, up_to_grid

_TAP_SHARE = 0.85
"""The share of the allowed distance to a tap that lies along the row; the rest is for height."""


def poly_contact_covers(
    rules: DrawingRules[float], array: AddressableArray | None
) -> list[CoverRules[float]]:
    """Return the layers that a contact on poly needs."""
    named = [rules.cover(array.poly_contact)] if array and array.poly_contact else []
    return rules.poly_contact_covers() or named


class SwitchRow:
    """It draws from left to right. Every transistor has its upper edge at `top`."""

    def __init__(
        self, writer: LayoutWriter, channel: WiringChannel, substrate: str, bottom: float
    ) -> None:
        """`substrate` is the net of the taps outside the wells, and the wells start at `bottom`."""
        self.writer, self.channel, self.substrate = writer, channel, substrate
        array = channel.array
        self.nmos, self.pmos = (DeviceRules(writer.rules, d) for d in (array.switch, array.pull_up))
        self.rules = rules = writer.rules.of(array.switch, array.pull_up)
        least = microns(array.well_margin)
        self._inside = max(rules.well_enclosure, least)
        self._outside = max(rules.well_gap, rules.well_tap_gap, least)
        self._tap_space = max(self.nmos.tap_space, self.pmos.tap_space)
        self._contact_covers = poly_contact_covers(writer.rules, array)
        self.bottom, self.top = bottom, bottom + self._inside + FORCE_FINGER
        clear = max(2 * rules.spacing, rules.poly_gap + rules.poly_contact_enclosure)
        self.gate_y = self.top + clear + rules.contact / 2
        self.highest = max(self.gate_y + landing(channel.below[0]) / 2, self.top + self._inside)
        self.x = 0.0
        """Where the next upright wire may start."""
        self._free_for_diffusion = self._free_for_tap = 0.0
        self._last_tap = self._last_well = -inf
        self.gate_areas: defaultdict[str, float] = defaultdict(float)
        self.diffused: set[str] = set()
        """The nets that touch a diffusion or a tap."""

    def slot(self, width: float) -> float:
        """Take the next free place for an upright wire, and return its centre."""
        centre = self.x + width / 2
        self.x += width + self.channel.space
        return centre

    def passed(self, x: float) -> None:
        """Move on beyond a plain wire that is centred on x."""
        self.x = max(self.x, x + self.channel.width / 2 + self.channel.space)

    def draw(
        self, transistors: Sequence[ArrayTransistor], tracks: Mapping[str, str] | None = None
    ) -> dict[str, float]:
        """Draw the PMOS in one well for each supply, and then the NMOS. Return their centres.

        `tracks` gives some nets another track than their own.
        """
        centres: dict[str, float] = {}
        pull_ups = [each for each in transistors if each.device == self.pmos.device]
        for body, group in groupby(sorted(pull_ups, key=_body), _body):
            left = max(self._free_for_diffusion + self._outside, self.x - self._inside)
            left = max(left, self._last_well + self.rules.well_spacing)
            self._free_for_diffusion = self._free_for_tap = left + self._inside
            self._last_tap = -inf
            centres |= {each.name: self._transistor(self.pmos, each, {}) for each in group}
            self._tap_if_needed(self.pmos, body, 0.0)
            right = self._last_well = self._free_for_diffusion + self._inside
            self.writer.box(self.pmos.well, left, self.bottom, right, self.top + self._inside)
            self._free_for_diffusion = self._free_for_tap = right + self._outside
            self._last_tap = -inf
        for each in transistors:
            if each.device == self.nmos.device:
                centres[each.name] = self._transistor(self.nmos, each, tracks or {})
        return centres

    def _island(self, width: float, is_tap: bool) -> float:
        """Take the next free place for a diffusion or a tap, and return its left edge."""
        left = max(self.x, self._free_for_tap if is_tap else self._free_for_diffusion)
        right, apart = left + width, max(self.rules.spacing, self._tap_space)
        self.x = right + self.channel.space
        self._free_for_tap = right + apart
        self._free_for_diffusion = right + (apart if is_tap else self.rules.spacing)
        return left

    def _tap_if_needed(self, device: DeviceRules, net: str, width: float) -> None:
        """Draw a tap unless the last one reaches a diffusion of this width that comes next."""
        reach = _TAP_SHARE * (self.rules.tap_distance or inf)
        start = max(self.x, self._free_for_diffusion)
        if self._last_tap == -inf or start + width - self._last_tap > reach:
            self._last_tap = self._square(device, net, is_tap=True)

    def _square(self, device: DeviceRules, net: str, is_tap: bool) -> float:
        """Draw a tap or a diode with one contact, and return its centre."""
        side = max(device.tap, self.channel.width)
        left = self._island(side, is_tap)
        x, y = left + side / 2, self.top - side / 2
        self.writer.square((self.rules.tap if is_tap else self.rules.diffusion).name, x, y, side)
        self._cover(device.body_tap_covers if is_tap else device.covers, left, left + side)
        self.channel.contact(net, x, y)
        self.diffused.add(net)
        return x

    def _cover(self, covers: Sequence[CoverRules[float]], left: float, right: float) -> None:
        self.writer.cover(covers, left, self.top - FORCE_FINGER, right, self.top)

    def diodes(self, nets: Collection[str]) -> None:
        """Give each net a junction to the substrate, which drains charge during etching."""
        for net in nets:
            self._tap_if_needed(self.nmos, self.substrate, self.nmos.tap)
            self._square(self.nmos, net, is_tap=False)

    def _transistor(
        self, device: DeviceRules, each: ArrayTransistor, tracks: Mapping[str, str]
    ) -> float:
        """Draw a transistor with a tap in reach, and return its centre."""
        writer, channel, rules = self.writer, self.channel, self.rules
        to_contact = each.l / 2 + rules.contact_gap + rules.contact / 2
        step = up_to_grid(max(channel.pitch, to_contact), rules.grid)
        end = max(rules.contact / 2 + rules.contact_enclosure, channel.width / 2)
        width, low = 2 * (each.fingers * step + end), self.top - each.w
        self._tap_if_needed(device, each.body, width)
        left = self._island(width, is_tap=False)
        writer.box(rules.diffusion.name, left, low, left + width, self.top)
        self._cover(device.covers, left, left + width)
        for k in range(2 * each.fingers + 1):
            x, net = left + end + k * step, (each.drain, each.gate, each.source, each.gate)[k % 4]
            if k % 2:
                self._gate(each, x)
            else:
                channel.contacts(x, low, x, self.top)
                channel.join(tracks.get(net, net), x, low, self.top)
                self.diffused.add(net)
        if each.fingers > 1:
            self._tap_if_needed(device, each.body, 0.0)
        return left + width / 2

    def _gate(self, each: ArrayTransistor, x: float) -> None:
        rules = self.rules
        left, half = self.writer.snapped(x - each.l / 2), rules.contact / 2
        low = self.top - each.w - rules.poly_overhang
        high = self.gate_y + half + rules.poly_contact_enclosure
        self.writer.box(rules.poly.name, left, low, left + each.l, high)
        self.poly_contact(each.gate, x, self.gate_y)
        self.gate_areas[each.gate] += each.l * each.w

    def poly_contact(self, net: str, x: float, y: float) -> None:
        half = self.rules.contact / 2
        self.channel.contact(net, x, y)
        self.writer.cover(self._contact_covers, x - half, y - half, x + half, y + half)

    @property
    def right(self) -> float:
        return max(self.x, self._free_for_diffusion)

    def draw_markers(self, left: float, right: float) -> None:
        """Draw the layers that must cover the whole row, such as thick oxide."""
        markers = dict.fromkeys(self.nmos.markers + self.pmos.markers)
        self.writer.cover(markers, left, self.bottom, right, self.highest)


def _body(transistor: ArrayTransistor) -> str:
    return transistor.body
