"""The rounding model from model cards alone: Chan and Gupta's SPICE-based calibration."""

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from ...base.arrays import Floats
from ...base.errors import InputError
from ...base.log import Log, note, warning
from ...base.units import MICRON
from ...deck.rounding import Rounding, Simulated, SimulatedSize
from ...deck.schema import Deck, Device
from ...models import rounding as model
from ...models.channel import cut, rectangle
from ...models.rectangles import Rectangles
from ..device_simulator import DeviceSimulator, ShiftedGate
from ..driver import DeviceFit, Solution
from ..newdeck import in_full
from ..quality import FitQuality, Plot, Score, Series, bound_warnings
from .rounding_rows import CURRENTS

_LENGTH_STEPS = (0.7, 0.8, 0.9, 1, 1.04, 1.1, 1.2, 1.35, 1.6, 2, 2.6, 3.4, 5, 8, 20)
_WIDTH_STEPS = (0.4, 0.65, 1, 2, 6)
_SHIFTS = (-0.12, -0.04, 0.0, 0.04, 0.12)
_FACTOR = 1.5
"""The mobility factor at which the gains are exact. A flare asks for about this much."""
_SHUT = 0.6
"""A threshold shift that shuts the channel, so that only the junction and the gate leak."""
_VISIBLE, _LINE_POINTS = 1e-4, 5
"""The least share of that leakage at which the channel's current can be read, and the number of
points from which its slope is taken."""
_LOW_VDS, _THRESHOLD_CURRENT = 0.05, 1e-8
_MOST_EDGE_SHIFT = 0.15


class CurrentTable(NamedTuple):
    section: Rounding
    checks: Sequence[tuple[ShiftedGate, ShiftedGate]]
    """Pairs of a tabulated transistor and one near it that the table has not seen."""
    change: Floats
    """The rows ln Ion and ln Ioff per width of each second one, minus those of the first."""
    lacks_narrow_width: bool
    """Whether no Kb explains how the leakage changes with width."""


def tabulate_each(
    simulators: Mapping[str, DeviceSimulator],
    overlap: float | None,
    widths: Sequence[float],
    may_skip: bool,
) -> tuple[dict[str, CurrentTable], Log]:
    """Return each device's table. With `may_skip`, a device that fails only gets a warning."""
    tables, failures = {}, []
    for name, simulator in simulators.items():
        try:
            tables[name] = _tabulate(simulator, overlap, widths)
        except InputError as error:
            failures.append(error)
    if failures and not (tables and may_skip):
        raise failures[0]
    return tables, Log.of(warning("not-fitted", f"not fitted: {error}") for error in failures)


def _tabulate(
    simulator: DeviceSimulator, overlap: float | None, asked: Sequence[float]
) -> CurrentTable:
    """`asked` holds the finger widths to tabulate. By default they lie around the deck's width."""
    tracer, name, vdd = simulator.tracer, simulator.name, simulator.vdd
    lengths, widths = simulator.grid(
        _LENGTH_STEPS, [w / simulator.width for w in asked] or _WIDTH_STEPS
    )
    if len(lengths) < 2:
        raise InputError(
            f"{tracer.library.path}: the model cards of {name} hold one length only, so its slices "
            "cannot be simulated; fit it from a table"
        )
    sizes = list(product(widths, lengths))
    changes = [*((shift, 1.0) for shift in _SHIFTS), (0.0, _FACTOR)]
    table = [ShiftedGate(*size, *change) for size in sizes for change in changes]
    between = zip(lengths[:-1], np.sqrt(np.multiply(lengths[:-1], lengths[1:])), strict=True)
    w = widths[0] if asked else math.sqrt(widths[0] * widths[min(1, len(widths) - 1)])
    checks = [
        (ShiftedGate(w, l), ShiftedGate(w, min(near, 1.1 * l), 0.02 * (-1) ** k, 1.2))
        for k, (l, near) in enumerate(between)
    ]
    logs = _log_currents(simulator, [*table, *(each for pair in checks for each in pair)])
    currents = np.exp(logs[:, : len(table)]).reshape(2, len(sizes), -1)
    ratio = currents[:, :, _SHIFTS.index(0.0)] / currents[:, :, -1]
    gains = np.maximum((1 - ratio) / (1 - 1 / _FACTOR), 0)
    rows = (
        SimulatedSize(
            w=w, l=l, ion=_rounded(ion[:-1]), ioff=_rounded(ioff[:-1]), gains=_rounded(gain)
        )
        for (w, l), ion, ioff, gain in zip(sizes, *currents, gains.T, strict=True)
    )
    if overlap is None:
        overlap = max(2 * simulator.parameter("lint", 0.0) - simulator.parameter("xl", 0.0), 0.0)
    section = Rounding(
        source=f"The cards of {os.path.basename(tracer.library.path)} at {vdd:g} V",
        overlap=overlap,
        charge=_charge(simulator),
        simulated=Simulated(
            shifts=_SHIFTS, sizes=tuple(rows), ignores_m=simulator.ignores_multiplier()
        ),
    )
    narrow = _with_narrow_width(simulator.device, section, widths, simulator.least_length)
    first, second = logs[:, len(table) :].reshape(2, -1, 2).transpose(2, 0, 1)
    return CurrentTable(narrow or section, checks, second - first, narrow is None)


def _errors(rectangles: Rectangles, found: CurrentTable) -> Floats:
    first, second = (rectangles.log_currents(*side.T) for side in np.swapaxes(found.checks, 0, 1))
    return np.expm1(second - first - found.change)


def _rounded(values: Floats) -> tuple[float, ...]:
    return tuple(float(f"{value:.5g}") for value in values)


def _log_currents(simulator: DeviceSimulator, wanted: Sequence[ShiftedGate]) -> Floats:
    """Return the rows ln Ion and ln Ioff per width. As in the paper, Ioff is the channel's."""
    off = _channel_logs(simulator, wanted, 0.01)[1][:, 0]
    if len(hidden := np.flatnonzero(np.isnan(off))):
        off[hidden] = list(_hidden_leakage(simulator, [wanted[at] for at in hidden.tolist()]))
    return np.stack([np.log(simulator.on_currents(wanted)), off]) - np.log([e.w for e in wanted])


def _channel_logs(
    simulator: DeviceSimulator, wanted: Sequence[ShiftedGate], stop: float
) -> tuple[Floats, Floats]:
    """Return |Vgs| up to `stop`, and ln of each channel's current, or NaN where leaks hide it."""
    shut = sorted({ShiftedGate(each.w, each.l, _SHUT) for each in wanted})
    vg, curves = simulator.curves([*wanted, *shut], simulator.vdd, 0.0, stop)
    floor = curves[
        [len(wanted) + shut.index(ShiftedGate(each.w, each.l, _SHUT)) for each in wanted]
    ]
    channel = curves[: len(wanted)] - floor
    return vg, np.log(np.where(channel > _VISIBLE * floor, channel, np.nan))


def _hidden_leakage(simulator: DeviceSimulator, wanted: Sequence[ShiftedGate]) -> Iterator[float]:
    """Yield ln Ioff from the subthreshold slope, for channels that the drain's leakage hides."""
    vg, logs = _channel_logs(simulator, wanted, _SHUT)
    for (w, l, *_), row in zip(wanted, logs, strict=True):
        seen = np.flatnonzero(~np.isnan(row))[:_LINE_POINTS]
        slope, at_zero = np.polyfit(vg[seen], row[seen], 1) if len(seen) > 1 else (0.0, 0.0)
        if slope <= 0:
            raise InputError(
                f"{simulator.tracer.library.path}: the leakage of {simulator.name} at L = "
                f"{l / MICRON:.3g}, W = {w / MICRON:.3g} µm does not follow its threshold; fit it "
                "from a table"
            )
        yield float(at_zero)


def _charge(simulator: DeviceSimulator) -> float:
    """Return Qd − Qs, from a wide gate of twice the least length, as in the paper's footnote 6.

    A threshold that is read at a fixed current drops as Vds saturates the channel,
    DIBL or none. A long gate shows how much, and that is taken out of K₂.
    """
    (short, longer, long), (w,) = simulator.sizes((2, 4, 20), 3)
    if not short < longer < long:
        return 0.0
    vdd = simulator.vdd
    gates, found = [ShiftedGate(w, l) for l in (short, longer, long)], []
    for vds in (_LOW_VDS, vdd):
        vg, curves = simulator.curves(gates, vds, -vdd / 2, vdd)
        # Read from the top down, where no leakage floor can cross the level a second time.
        drops = np.maximum.accumulate(-np.log(np.maximum(curves[:, ::-1], 1e-30)), axis=1)
        levels = (-math.log(_THRESHOLD_CURRENT * w / gate.l) for gate in gates)
        found.append([np.interp(x, row, vg[::-1]) for x, row in zip(levels, drops, strict=True)])
    low, high = np.array(found)
    k1, k2 = low[1] - low[0], (high - low)[0] - (high - low)[2]
    drain, source = model.charge_from_thresholds(k1, k2, longer, short, short)
    return float(drain - source)


def _with_narrow_width(
    device: Device, section: Rounding, widths: Sequence[float], l: float
) -> Rounding | None:
    """Add the Kb with which slices of the widest gate leak as narrower gates do, if one does."""
    if len(widths) < 2:
        return section
    w, edge = np.array(widths), widths[0] / 8
    slices = cut((rectangle(each, l) for each in widths), section.overlap, edge)
    wanted = Rectangles(device, section).log_currents(w, l + 0 * w)[1] + np.log(w)

    def shifted(volts: float) -> Rounding:
        return section.replace(edge=edge, kb=float(volts) / edge)

    def misfit(volts: float) -> float:
        found = model.channel_currents(Rectangles(device, shifted(volts)), slices, 0 * w + w[-1])
        return float(np.var(np.log(found[1]) - wanted))

    best = minimize_scalar(misfit, bounds=(-_MOST_EDGE_SHIFT, _MOST_EDGE_SHIFT)).x
    return shifted(best) if abs(best) < 0.99 * _MOST_EDGE_SHIFT else None


class CardRoundingFit(DeviceFit):
    """The rounding model of one device from its model cards alone."""

    remedy = (
        "The model cards change sharply with size, so the table is only rough between its widths; "
        "name the finger widths that you use with --width"
    )

    def __init__(self, name: str, table: CurrentTable, settings: dict[str, Any]) -> None:
        super().__init__(name)
        self.table, self.settings = table, settings

    def solve(self) -> Solution:
        section = self.table.section
        edge_shift = 0 - round(section.kb * section.edge * 1e3, 1)  # This avoids printing -0.0.
        text = (
            f"charge sharing {section.charge * 1e9:.3g} V·nm, and {edge_shift:+.1f} mV at the "
            "diffusion's edge"
        )
        findings = [note("coefficients", text, self.name)]
        if self.table.lacks_narrow_width:
            cause = "it is left out, because no shift at the edges explains the leakage by width"
            findings += bound_warnings(self.name, ["kb"], cause)
        return Solution(self.settings | {"rounding": in_full(section)}, findings)

    def quality(self, deck: Deck) -> FitQuality:
        """The table is tested on lengths, thresholds and mobilities that it does not hold."""
        device, scores, plots = deck.devices[self.name], [], []
        assert device.rounding and device.rounding.simulated
        rectangles, sizes = Rectangles(device, device.rounding), device.rounding.simulated.sizes
        errors, unfitted = _errors(rectangles, self.table), np.expm1(-self.table.change)
        l = np.geomspace(rectangles.lengths[0], rectangles.lengths[-1], 100)
        group, rows = f"{self.name} between the tabulated sizes", 1 + np.arange(errors.shape[1])
        for which, quantity in enumerate(CURRENTS):
            error, series = errors[which], []
            scores.append(Score(group, quantity, rows, error, error, unfitted[which], rows))
            for w in sorted({size.w for size in sizes}):
                own = [(s.l, (s.ion, s.ioff)[which][_SHIFTS.index(0)]) for s in sizes if s.w == w]
                x, y = np.array(own).T
                curve = np.exp(rectangles.log_currents(np.full(len(l), w), l)[which])
                series.append(Series(f"W {w / MICRON:g}", x / MICRON, y, l / MICRON, curve))
            title = f"{self.name}: {quantity.name} in ngspice"
            plots.append(Plot(title, "L (µm)", "Per width (A/m)", series, log_y=True))
        return FitQuality(scores, plots)
