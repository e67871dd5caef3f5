"""What `structures` is asked to draw: its defaults, and the refusal of what cannot be drawn."""

from collections.abc import Sequence
from itertools import product
from math import floor, inf
from typing import NamedTuple

from ..base.errors import InputError, listing
from ..base.log import Log, note, warning
from ..calibrate.newdeck import device_name
from ..deck.drawing_rules import DrawingRules
from ..deck.schema import Deck
from .device_rules import DeviceRules
from .plan import GateSize, reference_structure
from .writer import EPSILON

_HEADROOM = 1.0
"""Volts by which the address level must exceed a supply for an NMOS switch to pass it."""


class StructuresRequest(NamedTuple):
    """Each field is the flag of the same name. Lengths are in microns."""

    devices: Sequence[str]
    lengths: Sequence[float]
    widths: Sequence[float]
    replicas: int
    array: bool
    tiny_tapeout: str | None = None
    author: str | None = None


class SizeLimit(NamedTuple):
    """The least or the greatest L or W, and a sentence's end that says why."""

    value: float
    reason: str


NO_LIMIT = SizeLimit(inf, "")


def chosen_sizes(
    base: DrawingRules[float], request: StructuresRequest
) -> tuple[list[GateSize], Log]:
    """Return each device with each of its lengths and widths.

    A size that breaks a rule is refused, unless it does so only on some of the default devices.
    """
    sizes: list[GateSize] = []
    refusals: dict[str, str] = {}
    log = Log()
    for device in chosen_devices(base.deck, request):
        rules = DeviceRules(base, device)
        lengths = request.lengths or [k * base.least_length(device) for k in (1, 2, 6)]
        widths = request.widths or [k * max(base.width, rules.least_width) for k in (1, 4)]
        own = gate_sizes(device, lengths, widths)
        if refusal := next(filter(None, (size_refusal(rules, size) for size in own)), ""):
            refusals[device] = refusal
            continue
        sizes += own
        if request.array and _is_beyond_switches(base.deck, device):
            log += warning(
                "supply-beyond-switches",
                f"the switches cannot pass the supply of {device}; measure it at a lower one, "
                "or draw it without --array",
            )
    if refusals and (request.devices or not sizes):
        raise InputError(next(iter(refusals.values())))
    if refusals:
        text = f"Left out {listing(refusals)}, which the design rules forbid at these sizes"
        log += note("device-left-out", text)
    return sizes, log


def gate_sizes(device: str, lengths: Sequence[float], widths: Sequence[float]) -> list[GateSize]:
    ordered = (sorted({round(value, 6) for value in values}) for values in (lengths, widths))
    return [GateSize(device, l, w) for l, w in product(*ordered)]


def chosen_devices(deck: Deck, request: StructuresRequest) -> list[str]:
    """By default an array holds the devices that it can measure, and one of any identical ones."""
    if request.devices:
        names = list(dict.fromkeys(device_name(deck, name) for name in request.devices))
        if special := [name for name in names if deck.devices[name].unchanged]:
            raise InputError(
                f"{special[0]} has a layout of its own, which a plain gate cannot stand for; "
                "give another --device"
            )
        return names
    found: dict[object, str] = {}
    for name, device in deck.devices.items():
        if not (device.unchanged or (request.array and _is_beyond_switches(deck, name))):
            found.setdefault((device.type, *device.inside) if request.array else name, name)
    if not found:
        raise InputError(f"deck {deck.name} has no device to draw by default; give --device")
    return list(found.values())


def _is_beyond_switches(deck: Deck, name: str) -> bool:
    return bool(deck.array and (deck.devices[name].vdd or 0) + _HEADROOM > deck.array.vdda)


def size_refusal(rules: DeviceRules, size: GateSize, widest: SizeLimit = NO_LIMIT) -> str:
    """Return why a size cannot be drawn and which is the nearest that can, or ''."""
    narrowest = SizeLimit(rules.least_width, "is narrower than the design rules allow")
    return length_refusal(rules, size) or _refusal(rules, "width", size.w, narrowest, widest)


def length_refusal(rules: DeviceRules, size: GateSize) -> str:
    shortest = SizeLimit(rules.base.least_length(size.device), "is shorter than its least")
    longest = NO_LIMIT
    if distance := rules.rules.tap_distance:
        extent = max(reference_structure(rules, size).extents(rules))
        reason = f"would put its middle more than {distance:g} µm from a tap"
        longest = SizeLimit(floor(10 * rules.longest_gate(extent)) / 10, reason)
    return _refusal(rules, "length", size.l, shortest, longest)


def _refusal(rules: DeviceRules, flag: str, value: float, least: SizeLimit, most: SizeLimit) -> str:
    nearest = min(max(rules.snapped(value), least.value), most.value)
    if abs(nearest - value) < EPSILON:
        return ""
    reason = f"is off the grid of {rules.base.grid:g} µm"
    if value < least.value:
        reason = least.reason
    elif value > most.value:
        reason = most.reason
    return (
        f"{rules.device}: a {flag} of {value:g} µm {reason}; the nearest that works is "
        f"--{flag} {nearest:g}"
    )
