"""Measured thresholds and currents, by device, as the fits to a table use them."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array, Bools, Floats, Ints, group_mean
from ..base.units import MICRON
from ..deck.schema import Deck, Device
from ..models.cases import SOURCE_UNKNOWN, Cases
from ..models.effects import evaluate
from ..models.onstate import Response, response
from ..models.well import NAMES
from .quality import IDSAT, VTH

QUANTITIES = (VTH, IDSAT)
RESOLUTION = (5e-5, 1e-4)
"""For each quantity, a scatter that no tester beats."""
CRITERION = 1e-7
"""Amperes per square of the gate, for a threshold that is read at a fixed current."""
PLAUSIBLE = (0.01, 0.015)
"""For each quantity, an error that never makes a row an outlier."""
_ROUNDS = 5


class DeviceReadings(NamedTuple):
    """One device's rows."""

    device: str
    rows: Ints
    """The index of each row in the table."""
    columns: Mapping[str, Floats]
    """L, W and the distances in microns, the well doses, vdd and swing; NaN where unknown."""
    values: Floats
    """Vth, rising as the device gets harder to turn on, and ln Idsat; NaN where not measured."""
    pairs: Mapping[str, Sequence[str]]
    """The columns of each of the deck's pairs of distances."""
    marked: Mapping[str, set[tuple[float, ...]]]
    """For each pair, the distances on the rows marked as the reference, measured or not."""

    @property
    def surroundings(self) -> list[str]:
        """The columns that tell one layout from another."""
        return [*(side for sides in self.pairs.values() for side in sides), *NAMES]

    def take(self, kept: Bools) -> "DeviceReadings":
        columns = {name: column[kept] for name, column in self.columns.items()}
        return self._replace(rows=self.rows[kept], columns=columns, values=self.values[:, kept])

    def alike(self, *names: str) -> Ints:
        """Return a number for each row, which is the same where L, W and these columns are."""
        return numbered(*(self.columns[name] for name in ("l", "w", *names)))

    def supply(self) -> float | None:
        """Return the voltage at which Idsat was measured, if the table gives it."""
        known = np.abs(self.columns["vdd"][~np.isnan(self.columns["vdd"])])
        return float(np.median(known)) if len(known) else None

    def structures(self) -> Ints:
        """Return a number for each row, which is the same for replicas."""
        return self.alike(*self.surroundings)

    def size_names(self) -> list[str]:
        """Return a name for each gate size, in the order of `alike()`."""
        sizes = sorted(set(zip(self.columns["l"], self.columns["w"], strict=True)))
        return [f"L {l:g} W {w:g}" for l, w in sizes]


def numbered(*columns: Array) -> Ints:
    """Return each row's rank among the distinct rows, sorted by these columns. NaN equals NaN.

    >>> numbered(np.array([2.0, np.nan, 2.0, 1.0])).tolist()
    [2, 0, 2, 1]
    """
    table = np.nan_to_num(np.stack(columns, axis=1).astype(float), nan=-1.0)
    return np.unique(table, axis=0, return_inverse=True)[1].ravel()


def centred(values: Floats, group: Ints, counts: Bools | None = None) -> Floats:
    """Subtract the mean of each group's rows that count. The result is zero where none does."""
    weights = np.ones(len(group)) if counts is None else counts.astype(float)
    return np.nan_to_num(values - group_mean(group, values, weights, group.max() + 1)[group])


def medians(values: Floats, group: Ints) -> Floats:
    """Return for each row the median of its group's known values."""
    result = np.full(len(values), np.nan)
    known = ~np.isnan(values)
    for number in np.unique(group[known]):
        result[group == number] = np.median(values[known & (group == number)])
    return result


def predicted(deck: Deck, name: str, columns: Mapping[str, Floats]) -> Floats:
    """Return the changes of Vth and of ln Idsat that a deck gives, as `annotate` computes them.

    An effect of a distance that the table lacks is taken to be the same on all rows.
    """
    device, size = deck.devices[name], len(columns["l"])
    table: dict[str, Array] = {**columns, "device": np.zeros(size, np.int64)}
    cases = Cases(table, np.arange(size), columns["w"], columns["w"], np.full(size, SOURCE_UNKNOWN))
    parts = evaluate(deck.replace(devices={name: device}), cases, strict=False).values()
    dvth = sum((np.nan_to_num(part.dvth) for part in parts), np.zeros(size))
    mobility = sum((np.nan_to_num(np.log(part.mobility)) for part in parts), np.zeros(size))
    return np.stack([dvth, np.log(on_state_of(device, columns).current(dvth, np.exp(mobility)))])


def on_state_of(device: Device, columns: Mapping[str, Floats]) -> Response:
    return response(device, columns["l"] * MICRON, columns["w"] * MICRON)


def true_shifts(readings: DeviceReadings, device: Device) -> DeviceReadings:
    """Turn thresholds that were read at a fixed current into shifts of the model's threshold.

    A column `swing` says that they were read so.

    Such a reading is r = k·d − s·ln µ, for a shift d and with s = swing/ln 10. The simulator will
    add the second term again. k exceeds 1, as the model's mobility falls with the threshold.
    """
    size, on = readings.alike(), on_state_of(device, readings.columns)
    s = np.abs(medians(readings.columns["swing"], size)) / np.log(10)
    k = readings.columns.get("vth_gain", device.vth_gain)
    read, idsat = (row - medians(row, size) for row in readings.values)
    shift = read / k
    for _ in range(_ROUNDS):
        log_mobility = np.nan_to_num(np.log(on.mobility_for(shift, np.exp(idsat))))
        shift = (read + s * log_mobility) / k
    vth = readings.values[0] + np.nan_to_num(shift - read)
    return readings._replace(values=np.stack([vth, readings.values[1]]))
