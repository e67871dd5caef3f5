"""What goes into the model of an effect, and what comes out of it."""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array, Floats, Ints
from ..base.units import MICRON
from ..deck.schema import Deck, Device

SOURCE_A, SOURCE_B, SOURCE_UNKNOWN = range(3)


class Shift(NamedTuple):
    """What an effect does to each of some gates."""

    dvth: Floats
    """The change of |Vth| in volts."""
    mobility: Floats
    """The whole factor on mobility, with `current` converted into it."""
    current: Floats
    """The same factor as one on the current, for an effect that is fitted to currents; else 1."""


class Cases:
    """Gates as the models see them: their measured columns in microns, and how each is simulated.

    `w` is the finger width of the instance line, and `bin_w` the width that selects its bin.
    """

    def __init__(
        self, table: Mapping[str, Array], row: Ints, w: Floats, bin_w: Floats, source: Ints
    ) -> None:
        self.table, self.row, self.w, self.bin_w, self.source = table, row, w, bin_w, source

    def __getitem__(self, name: str) -> Array:
        return self.table[name][self.row]

    def metres(self, name: str) -> Floats:
        """Return a measured length in metres."""
        return self[name] * MICRON

    def take(self, index: Ints) -> "Cases":
        return Cases(
            self.table, self.row[index], self.w[index], self.bin_w[index], self.source[index]
        )

    def by_device(self, deck: Deck) -> Iterator[tuple[str, Device, Ints]]:
        """Yield the name, the settings and the gates of each device that has any."""
        kind = self["device"]
        for index, (name, device) in enumerate(deck.devices.items()):
            if len(own := np.flatnonzero(kind == index)):
                yield name, device, own


def combined(parts: Iterable[Shift], size: int) -> Shift:
    """Return the sum of several effects: shifts add and factors multiply (Juge, eq. 1)."""
    dvth, mobility, current = np.zeros(size), np.ones(size), np.ones(size)
    for part in parts:
        dvth, mobility, current = dvth + part.dvth, mobility * part.mobility, current * part.current
    return Shift(dvth, mobility, current)
