"""The currents of channels that `fit rounding` reads, and what a deck makes of them."""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array, Bools, Floats, Ints
from ...base.log import Log
from ...base.units import MICRON
from ...deck.schema import Deck
from ...models import rounding as model
from ...models.cases import SOURCE_A, Cases
from ...models.channel import cut, rectangle, trapezoid
from ...models.effects import evaluate
from ...models.rectangles import Rectangles
from ...models.table import only_with
from ..quality import IOFF, ION, Plot, Series
from ..sheet import Sheet

CURRENTS = ION, IOFF
_FLARES = ("source1", "source2", "drain1", "drain2")


class ChannelRows(NamedTuple):
    """One device's measurements, in metres. The source is side a."""

    at: Ints
    """The index of each row in the table."""
    channels: Array
    w: Floats
    l: Floats
    is_plain: Bools
    is_flared: Bools
    logs: Floats
    """The two rows ln Ion and ln Ioff."""

    def take(self, kept: Bools) -> "ChannelRows":
        return ChannelRows._make(column[..., kept] for column in self)

    def without(self, rows: Collection[int]) -> "ChannelRows":
        """Return all but the rows with these indices in the table."""
        return self.take(~np.isin(self.at, list(rows)))


def read_channels(
    sheet: Sheet, deck: Deck, only: Sequence[str]
) -> tuple[dict[str, ChannelRows], Log]:
    """Return each device's rows, without the dead ones."""
    l, w, l2 = (sheet.lengths(*column) * MICRON for column in (["l"], ["w"], ["l2", 0.0]))
    s1, s2, d1, d2 = (sheet.lengths(name, 0.0) * MICRON for name in _FLARES)
    l2, currents = np.where(l2 == 0, l, l2), np.abs([sheet.numbers("ion"), sheet.numbers("ioff")])
    waist = w + np.minimum(s1, d1) + np.minimum(s2, d2)
    sides = zip(zip(-s1, w + s2, strict=True), zip(-d1, w + d2, strict=True), l, l2, strict=True)
    channels = np.array([trapezoid(*each) for each in sides])
    flared, logs = (s1 != d1) | (s2 != d2), np.log(np.maximum(currents, 1e-30))
    # A channel that is wider at both ends alike is a wider rectangle.
    w = np.where(flared, w, waist)
    every = ChannelRows(np.arange(len(l)), channels, w, l, ~flared & (l == l2), flared, logs)
    found, log = {}, Log()
    for name, rows in sheet.by_device(deck, np.fmax(*currents), only):
        sheet.require(rows, l=l, w=w, l2=l2, **{"w minus its cuts": waist})
        own = every.take(np.isin(every.at, rows))
        dead = dict(_dead_rows(own))
        found[name], log = own.without(dead), log + sheet.left_out(dead, "dead-device")
    return found, log


def rectangle_currents(rectangles: Rectangles, rows: ChannelRows) -> Floats:
    """Return ln Ion and ln Ioff of each row's drawn rectangle."""
    section = rectangles.model
    if section.simulated:
        return rectangles.log_currents(rows.w, rows.l) + np.log(rows.w)
    slices = cut(map(rectangle, rows.w, rows.l), section.overlap, section.edge)
    return np.log(model.channel_currents(rectangles, slices, rows.w))


def _dead_rows(rows: ChannelRows) -> Iterator[tuple[int, str]]:
    """Yield the index of each row that no transistor can have given, and the reason."""
    on, off = rows.logs
    # Ion per width goes as 1/L at most, and hardly changes at least.
    drive = on - np.log(rows.w / np.sqrt(rows.l))
    known = ~np.isnan(on + off)
    reach = np.log(4) + np.ptp(np.log(rows.l)) / 2
    typical, leaking = (
        np.median([drive[known], (off - on)[known]], axis=1) if known.any() else (0, 0)
    )
    for at, row in enumerate(rows.at.tolist()):
        if not known[at] or min(on[at], off[at]) < np.log(1e-29):
            yield row, "it lacks Ion or Ioff"
        elif leaking < -np.log(30) and off[at] > on[at] - np.log(3):  # The two may differ in unit.
            yield row, "its Ioff is close to its Ion or above it"
        elif abs(drive[at] - typical) > reach:
            yield row, f"its Ion is {np.exp(drive[at] - typical):.2g} times what the others suggest"


def annotated_currents(deck: Deck, name: str, rows: ChannelRows) -> Floats:
    """Return ln Ion and ln Ioff of the instance line that `annotate` would write for each row."""
    device, count = deck.devices[name], len(rows.at)
    assert device.rounding
    alone = only_with(device, "rounding")
    l, w = rows.l / MICRON, rows.w / MICRON
    table = {"l": l, "w": w, "sa": l, "sb": l, "channel": rows.channels, "device": 0 * rows.at}
    cases = Cases(table, np.arange(count), w, w, np.full(count, SOURCE_A))
    dvth, mobility, m = evaluate(deck.replace(devices={name: alone}), cases)["rounding"]
    rectangles = Rectangles(device, device.rounding)
    written = rectangles.log_currents(rows.w, rows.l, dvth, mobility / m) + np.log(m)
    return rectangle_currents(rectangles, rows) + written - rectangles.log_currents(rows.w, rows.l)


def current_plots(
    name: str, rows: ChannelRows, which: int, error: Floats, unfitted: Floats
) -> Iterator[Plot]:
    """Yield plots of one of the `CURRENTS`: of the rectangles, and of the rounded rows."""
    quantity, logs = CURRENTS[which], rows.logs[which]

    def series(label: str, own: Bools, x: Floats, y: Floats, fitted: Floats) -> Series:
        at = np.flatnonzero(own)[np.argsort(x[own], kind="stable")]
        return Series(label, x[at], y[at], x[at], fitted[at])

    per_width, plain = np.exp(logs) / rows.w, rows.is_plain
    widths = [
        series(f"W {w / MICRON:g}", plain & (rows.w == w), rows.l / MICRON, *both)
        for w in np.unique(rows.w[plain])
        for both in [(per_width, per_width * np.exp(error))]
    ]
    title = f"{name}: {quantity.name} of"
    yield Plot(f"{title} rectangles", "L (µm)", "Per width (A/m)", widths, log_y=True)
    flare = np.array([np.diff(c.low[1]) - np.diff(c.high[1]) for c in rows.channels])[:, 0] * 1e9
    kinds = np.array([(*c.lengths[1], w) for c, w in zip(rows.channels, rows.w, strict=True)])
    changes = 100 * np.expm1([-unfitted, error - unfitted])
    shapes = [
        series("L {:g} to {:g}, W {:g}".format(*kind / MICRON), own, flare, *changes)
        for kind in np.unique(kinds[~plain], axis=0)
        for own in [(kinds == kind).all(axis=1)]
    ]
    if shapes:
        axes = "Source minus drain width (nm)", "Change from the rectangle (%)"
        yield Plot(f"{title} rounded rows", *axes, shapes, log_x=False)
