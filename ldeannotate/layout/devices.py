"""Telling a gate's device by the layers that cover it, and saying why a gate fits none."""

from collections.abc import Collection

import numpy as np

from ..base.arrays import Ints
from ..deck.schema import Deck
from .gates import Gates
from .window import Window

_MOST_MARKERS = 63
"""The number of layers that one integer can record."""


def _markers(deck: Deck) -> list[str]:
    """List the layers that decide on a gate's device."""
    names = [name for each in deck.devices.values() for name in each.inside + each.outside]
    return list(dict.fromkeys([*filter(None, [deck.geometry.capacitor]), *names]))


def find_devices(gates: Gates, window: Window) -> tuple[Ints, Ints]:
    """Return each gate's index among the deck's devices, or -1 where none fits.

    The second column has a bit for each layer that covers a gate which fits no device.
    """
    deck = window.deck
    covered = {name: gates.meeting(window.layer(name)) for name in _markers(deck)}
    found = np.full(gates.count, -1)
    listed = list(enumerate(deck.devices.values()))
    for index, device in sorted(listed, key=lambda item: -len(item[1].inside + item[1].outside)):
        fits = found < 0
        for name in device.inside + device.outside:
            fits &= covered[name] == (name in device.inside)
        found[fits] = index
    if deck.geometry.capacitor:
        found[covered[deck.geometry.capacitor]] = -1
    bits = np.zeros(gates.count, np.int64)
    for bit, is_covered in enumerate(list(covered.values())[:_MOST_MARKERS]):
        bits[is_covered & (found < 0)] |= 1 << bit
    return found, bits


def covering_layers(deck: Deck, bits: int) -> list[str]:
    """Name the layers that `find_devices` recorded for a gate."""
    return [name for bit, name in enumerate(_markers(deck)) if bits >> bit & 1]


def describe_clash(deck: Deck, name: str, layers: Collection[str]) -> str:
    """Say why a gate under these layers is not the device with this name."""
    device = deck.devices[name]
    needed = [layer for layer in device.inside if layer in layers]
    forbidden = [layer for layer in layers if layer in (*device.outside, deck.geometry.capacitor)]
    lacking = [layer for layer in device.inside if layer not in layers]
    clauses = []
    if needed:
        clauses.append(f"under {' and '.join(needed)}, as {name} needs")
    if forbidden:
        also, subject = ("also ", "it") if needed else ("", name)
        clauses.append(f"{also}under {' and '.join(forbidden)}, which {subject} must be outside")
    if lacking:
        clauses.append(f"not under {' or '.join(lacking)}, which {name} needs")
    return "is " + ", but ".join(clauses)
