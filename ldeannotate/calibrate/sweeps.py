"""Finding the sweeps in a table that does not name them, and each pair's reference."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..base.arrays import Bools, Floats, Ints, group_mean
from ..base.log import Finding, note
from ..base.units import MICRON
from ..deck.schema import Device
from ..models.bins import coefficients
from .readings import DeviceReadings, centred, numbered

REFERENCE, WELL = "reference", "well"
FEWEST_POINTS = 3


class SweepPoints(NamedTuple):
    """Measured values, with replicas averaged."""

    x1: Floats
    x2: Floats
    value: Floats
    weight: Floats
    """The inverse of each value's σ."""
    size: Ints
    level: Ints
    """Points with one number differ in this pair alone, and share an unknown offset."""

    def take(self, kept: Bools) -> "SweepPoints":
        return SweepPoints._make(column[kept] for column in self)

    def centred(self, values: Floats) -> Floats:
        """Return the values minus the weighted mean of each level, along the last axis."""
        member = self.level[:, None] == np.unique(self.level)
        share = member * self.weight[:, None] ** 2
        return values - values @ (share / share.sum(axis=0)) @ member.T


class Sweep(NamedTuple):
    """The rows that show what one pair, or the well, does to one quantity."""

    pair: str
    quantity: int
    """The quantity's row in `DeviceReadings.values`."""
    at: Ints
    """The index of each row in the readings."""
    x1: Floats
    x2: Floats
    size: Ints
    level: Ints
    """Rows with one number differ in this pair alone."""
    point: Ints
    """Rows with one number are replicas."""
    is_mixed: bool
    """Whether other distances change from row to row too, so a level is just a size."""

    def mean(self, values: Floats) -> Floats:
        """Return the mean of each point's replicas."""
        return group_mean(self.point, values, np.ones(len(values)), self.point.max() + 1)

    def points(self, values: Floats, weight: Floats) -> SweepPoints:
        first, count = np.unique(self.point, return_index=True, return_counts=True)[1:]
        return SweepPoints(
            self.x1[first],
            self.x2[first],
            centred(self.mean(values), self.level[first]),
            self.mean(weight) * np.sqrt(count),
            self.size[first],
            self.level[first],
        )


def _has_enough(level: Ints, layout: Ints, known: Bools) -> Bools:
    """Return the known rows of the levels that have enough different layouts among them."""
    levels = np.unique(np.stack([level, layout])[:, known], axis=1)[0]
    return known & (np.bincount(levels, minlength=level.max() + 1)[level] >= FEWEST_POINTS)


def sweeps_of(readings: DeviceReadings, pair: str, varied: Sequence[str]) -> Iterator[Sweep]:
    """Yield the sweeps of these columns, for each quantity that has any."""
    x1, x2, *_ = columns = [readings.columns[name] for name in varied]
    others = [name for name in readings.surroundings if name not in varied]
    size, layout, alone = readings.alike(), numbered(*columns), readings.alike(*others)
    for quantity, values in enumerate(readings.values):
        known = ~np.isnan(values + x1 + x2)
        swept, changing = _has_enough(alone, layout, known), _has_enough(size, layout, known)
        is_mixed = 2 * len(set(layout[swept])) < len(set(layout[changing]))
        if len(at := np.flatnonzero(changing if is_mixed else swept)):
            level = numbered((size if is_mixed else alone)[at])
            point = numbered(level, layout[at])
            yield Sweep(pair, quantity, at, x1[at], x2[at], size[at], level, point, is_mixed)


def find_sweeps(readings: DeviceReadings) -> list[Sweep]:
    pairs = readings.pairs.items()
    return [sweep for pair, sides in pairs for sweep in sweeps_of(readings, pair, sides)]


def choose_reference(readings: DeviceReadings, device: Device, pair: str) -> tuple[Floats, str]:
    """Return the two distances, in microns, at which a pair changes nothing.

    They should be those of the device that the model card describes. If no row is marked as the
    reference, the second result is the reason for the choice.
    """
    if marked := readings.marked[pair]:
        return np.array(min(marked)), ""
    sides = np.stack([readings.columns[side] for side in readings.pairs[pair]])
    structures = np.unique(readings.structures(), return_index=True)[1]
    layouts, counts = np.unique(sides[:, structures], axis=1, return_counts=True)
    if 2 * counts.max() > len(structures):
        return layouts[:, counts.argmax()], "which most rows have"
    if device.nonmonotonic and pair in device.nonmonotonic.pairs:
        return np.array(device.nonmonotonic.pairs[pair].reference) / MICRON, "as in the deck"
    if device.stress and pair == "sa":
        l, w = (readings.columns[name][[readings.alike().argmin()]] * MICRON for name in "lw")
        found = coefficients(device.stress, l, w)
        both = np.array([found["saref"].item(), found["sbref"].item()])
        return both / MICRON, "SAREF and SBREF of the shortest gate"
    return sides[:, np.nanargmax(sides.min(axis=0))], "the widest in the table"


def reference_notes(place: str, reference: Floats, reason: str) -> list[Finding]:
    """Return a note on the reference if it was chosen for the user, which a `reason` shows."""
    text = f"the change is zero at {reference[0]:g} and {reference[1]:g} µm, {reason}"
    return [note("reference-chosen", text, place)] if reason else []
