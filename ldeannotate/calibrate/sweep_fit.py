"""What the fits to swept distances share: `fit lde`, `fit wells` and `fit sige`."""

from abc import abstractmethod
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..base.arrays import Floats
from ..base.log import Finding, Log, warning
from ..base.units import MICRON
from ..deck.schema import Deck, Device
from ..modelset.models import ModelSet
from ..simulate.onstate import Size
from .card_changes import card_changes
from .driver import DeviceFit, FitPlan, Solution
from .native import minus_native_stress, with_vth_gains
from .newdeck import on_state_settings, with_given_on_state
from .quality import Plot, Score, Series
from .read_devices import read_devices
from .readings import QUANTITIES, DeviceReadings, centred, predicted, true_shifts
from .request import FitRequest
from .sheet import Sheet
from .sweep_outliers import SweepOutliers
from .sweeps import FEWEST_POINTS, Sweep


class SweepFit(DeviceFit):
    """A fit to the thresholds and currents of one device, at several distances."""

    def __init__(self, readings: DeviceReadings, sheet: Sheet, models: ModelSet) -> None:
        super().__init__(readings.device)
        self.readings, self.sheet, self.models = readings, sheet, models
        self.deck, self.device = models.deck, models.deck.devices[self.name]
        # Silicon shows every effect at once, and one that is modelled already must not count twice.
        others = self.deck.replace(devices={self.name: self.device_without_effect()})
        explained = predicted(others, self.name, readings.columns)
        self.unexplained = readings._replace(values=readings.values - explained)

    @abstractmethod
    def device_without_effect(self) -> Device:
        """Return the deck's device without the coefficients that this fit replaces."""

    @abstractmethod
    def swept_columns(self) -> str:
        """Return the columns that a table must sweep, in words."""

    @abstractmethod
    def sweeps(self) -> list[Sweep]:
        """Return the sweeps among the rows that are left."""

    @abstractmethod
    def sweep_outliers(self) -> SweepOutliers:
        """Return the rows that are far from the rest of their sweeps."""

    @abstractmethod
    def solve_effect(self) -> Solution:
        """Return the settings of the effect alone."""

    def needs_on_state(self) -> bool:
        """Tell whether the fit needs gm/Id and the mobility gain, as it does for currents."""
        return any(sweep.quantity for sweep in self.sweeps())

    def missing_data(self) -> str | None:
        if self.sweeps():
            return None
        return f"no one L and W has {FEWEST_POINTS} measured values of {self.swept_columns()}"

    def outliers(self) -> Mapping[int, str]:
        reasons = {}
        for at, (sweep, off) in self.sweep_outliers().items():
            quantity = QUANTITIES[sweep.quantity]
            shown = quantity.show(np.expm1(off) if sweep.quantity else off)
            reason = f"its {quantity.name} is {shown} off the rest of its {sweep.pair} sweep"
            reasons[int(self.readings.rows[at])] = reason
        return reasons

    def leave_out(self, rows: Collection[int]) -> None:
        kept = ~np.isin(self.readings.rows, list(rows))
        self.readings, self.unexplained = self.readings.take(kept), self.unexplained.take(kept)

    def solve(self) -> Solution:
        """The new deck also keeps what the effect was fitted on top of."""
        settings = card_changes(self.models, [self.name])[self.name]
        keys, required = ("gm_id", "mobility_gain"), self.needs_on_state()
        settings |= on_state_settings(self.name, self.device, *keys, required=required)
        solution, remarks = self.solve_effect(), self.models.remarks.get(self.name, Log())
        return solution._replace(
            settings=settings | solution.settings, findings=[*remarks.findings, *solution.findings]
        )

    def deck_errors(self, deck: Deck, sweep: Sweep) -> Floats:
        """Return a deck's errors on the rows of a sweep. Each level has an offset of its own."""
        errors = predicted(deck, self.name, self.readings.columns) - self.readings.values
        return centred(errors[sweep.quantity, sweep.at], sweep.level)

    def score(self, sweep: Sweep, error: Floats, held_out: Floats, unfitted: Floats) -> Score:
        quantity = QUANTITIES[sweep.quantity]
        lines = np.array(self.sheet.lines)[self.readings.rows[sweep.at]]
        return Score(self.name, quantity, lines, error, held_out, unfitted, sweep.point)

    def pair_plots(
        self, sweep: Sweep, error: Floats, changes: Callable[..., Sequence[Floats] | Floats]
    ) -> Iterator[Plot]:
        """Yield a plot of the points with equal distances, and one of those with unequal ones.

        `changes` takes the two distances, L and W in microns. It returns the fitted effect's
        change of each quantity.
        """
        readings, quantity = self.readings, QUANTITIES[sweep.quantity]
        first = np.unique(sweep.point, return_index=True)[1]
        equal, unequal = [], []
        for size in np.unique(sweep.size):
            own, label = sweep.size[first] == size, readings.size_names()[size]
            x1, x2, row = sweep.x1[first[own]], sweep.x2[first[own]], sweep.at[first[own][0]]
            line, is_equal = np.geomspace(np.min([x1, x2]), np.max([x1, x2]), 100), x1 == x2
            sides = np.append(x1, line), np.append(x2, line)
            l, w = (np.full(len(sides[0]), readings.columns[key][row]) for key in "lw")
            change = quantity.scale * changes(*sides, l, w)[sweep.quantity]
            fitted, curve = np.split(change, [len(x1)])
            measured = fitted - quantity.scale * sweep.mean(error)[own]
            if is_equal.any():
                equal.append(Series(label, x1[is_equal], measured[is_equal], line, curve))
            if not is_equal.all():
                x = fitted[~is_equal]
                unequal.append(Series(label, x, measured[~is_equal], np.sort(x), np.sort(x)))
        title, unit = f"{self.name}: Δ{quantity.name} with", quantity.unit
        one, other = (side.upper() for side in readings.pairs[sweep.pair])
        if equal:
            y_label = f"Beyond the deck's other effects ({unit})"
            yield Plot(f"{title} {one} = {other}", f"{one} = {other} (µm)", y_label, equal)
        if unequal and (not equal or any(series.x.any() for series in unequal)):
            labels = f"Fitted ({unit})", f"Measured ({unit})"
            yield Plot(f"{title} {one} ≠ {other}", *labels, unequal, log_x=False)


def plan_sweep_fits(
    kind: type[SweepFit], sheet: Sheet | None, models: ModelSet, request: FitRequest
) -> FitPlan:
    """Read the table, and return a fit of this kind for each of its devices."""
    assert sheet, "these commands require a table"
    devices, log = read_devices(sheet, models.deck, request.devices, request.vth_column)
    if models.libraries:
        models, devices = _with_simulated_response(models, devices, request)
    elif not (request.gm_id and request.mobility_gain):
        log += Log.of(_other_supplies(devices, models.deck))
    deck = with_given_on_state(models.deck, request.gm_id, request.mobility_gain)
    models = replace(models, deck=deck)
    fits = [kind(true_shifts(each, deck.devices[each.device]), sheet, models) for each in devices]
    return FitPlan(fits, models, models.log + log)


def _other_supplies(devices: Sequence[DeviceReadings], deck: Deck) -> Iterator[Finding]:
    for each in devices:
        measured, vdd = each.supply(), deck.devices[each.device].vdd
        if measured and vdd and abs(measured / vdd - 1) > 0.03:
            text = (
                f"{each.device} was measured at {measured:g} V, but the deck's gm/Id is for "
                f"{vdd:g} V, so the fitted mobility is off; give --models"
            )
            yield warning("other-supply", text)


def _with_simulated_response(
    models: ModelSet, devices: Sequence[DeviceReadings], request: FitRequest
) -> tuple[ModelSet, list[DeviceReadings]]:
    """Simulate gm/Id, the mobility gain and the model cards' own stress at the measured sizes."""
    by_supply: dict[float, dict[str, set[Size]]] = {}
    for each in devices:
        l, w = (each.columns[size] * MICRON for size in "lw")
        vdd = models.supply(each.device, request.vdd or each.supply())
        by_supply.setdefault(vdd, {})[each.device] = set(zip(l.tolist(), w.tolist(), strict=True))
    for vdd, sizes in by_supply.items():
        models = models.with_on_state(sizes, vdd, request.includes)
    by_name, found = {each.device: each for each in devices}, []
    for names in models.libraries_of(by_name).values():
        tracer = models.tracer(names[0], request.includes)
        own = minus_native_stress([by_name[name] for name in names], models.deck, tracer)
        found += with_vth_gains(own, models.deck, tracer)
    return replace(models, measured=tuple(by_name)), found
