"""Fitting strain relaxation in a SiGe channel to thresholds and currents against SA and SB."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from scipy.optimize import least_squares

from ...base.arrays import Bools, Floats
from ...base.errors import listing
from ...base.log import Finding, note
from ...base.units import MICRON
from ...deck.effects import PAIRS, Sige
from ...deck.schema import Deck, Device
from ...models.onstate import response
from ...models.sige import sige
from ...modelset.models import ModelSet
from ..driver import FitPlan, Solution
from ..newdeck import in_full
from ..outliers import MISFIT, are_outliers, robust_fit
from ..quality import FitQuality, Plot, bound_warnings, no_gain_warning
from ..readings import PLAUSIBLE, DeviceReadings, medians
from ..regression import Regression, Terms, at_bounds
from ..request import FitRequest
from ..sheet import Sheet
from ..sweep_fit import SweepFit, plan_sweep_fits
from ..sweep_outliers import SweepOutliers, scatter
from ..sweeps import Sweep, choose_reference, reference_notes, sweeps_of

_SEARCH = {
    # Each coefficient's neutral or default value, its bounds, and a typical step.
    "k": (0.0, -1.0, 1.0, 0.05),
    "r": (0.0, -0.95, 5.0, 0.2),
    "relaxation": (1e-7, 1e-8, 3e-6, 1e-7),
    "kw": (0.0, 0.0, 50.0, 0.5),
    "alpha": (3.0, 0.3, 20.0, 2.0),
}


def plan(sheet: Sheet | None, models: ModelSet, request: FitRequest) -> FitPlan:
    return plan_sweep_fits(_SigeFit, sheet, models.with_model_cards(), request)


def _changes(device: Device, model: Sige, sa: Floats, sb: Floats, l: Floats, w: Floats) -> Floats:
    """Return the rows ΔVth and Δln Idsat, for lengths in microns."""
    dvth, mobility = sige(model, sa * MICRON, sb * MICRON, l * MICRON, w * MICRON)
    current = response(device, l * MICRON, w * MICRON).current(dvth, mobility)
    return np.stack([dvth, np.log(current)])


class _SigeRegression(Regression[Sige]):
    """The sweeps of Vth and of Idsat, end to end. Each level has an offset of its own."""

    def __init__(
        self, device: Device, readings: DeviceReadings, sweeps: Sequence[Sweep], start: Sige
    ) -> None:
        self.device, self.readings, self.sweeps, self.start = device, readings, sweeps, start
        self.at = np.hstack([sweep.at for sweep in sweeps])
        self.quantity = np.hstack([np.full(len(sweep.at), sweep.quantity) for sweep in sweeps])
        self.level = 2 * np.hstack([sweep.level for sweep in sweeps]) + self.quantity
        self.geometry = [readings.columns[name][self.at] for name in ("sa", "sb", "l", "w")]
        self.values = readings.values[self.quantity, self.at]
        # π gives each layout a number of its own, in about the order of its distances.
        layout = np.unique(self.geometry[0] + np.pi * self.geometry[1], return_inverse=True)[1]
        super().__init__(layout, np.ones(len(layout)), offsets=len(set(self.level)))
        self.weigh(self.values - medians(self.values, self.level))

    def weigh(self, errors: Floats) -> None:
        """Take each row's scatter from these errors."""
        own = (scatter(self.readings, s, errors[self.quantity == s.quantity]) for s in self.sweeps)
        self.weight = 1 / np.hstack(list(own))

    def change(self, model: Sige) -> Floats:
        return _changes(self.device, model, *self.geometry)[self.quantity, np.arange(len(self.at))]

    def errors(self, coefficients: Sige, seen: Bools, robust: bool = False) -> Floats:
        raw = self.change(coefficients) - self.values
        if robust:
            return raw - medians(raw, self.level)
        count = np.maximum(np.bincount(self.level, seen), 1)
        return raw - (np.bincount(self.level, raw * seen) / count)[self.level]

    def solve(self, terms: Terms, seen: Bools, robust: bool = False) -> Sige:
        if not terms:
            return self.start
        start, low, high, step = np.array([_SEARCH[name] for name in terms]).T

        def model(x: Floats) -> Sige:
            return self.start.replace(**dict(zip(terms, (x * step).tolist(), strict=True)))

        def residuals(x: Floats) -> Floats:
            return (self.errors(model(x), seen, robust) * self.weight)[seen]

        x, bounds = start / step + 0.1, (low / step, high / step)
        if robust:
            return model(robust_fit(residuals, x, floor=0.02, bounds=bounds))
        return model(least_squares(residuals, x, bounds=bounds, ftol=1e-6, max_nfev=40).x)

    def possible_terms(self) -> Terms:
        """Return the coefficients that these rows can say something about."""
        sa, sb, _, w = self.geometry
        is_vth = self.quantity == 0
        can = (is_vth.any(), not is_vth.all(), True, len(set(w[is_vth])) > 1, (sa != sb).any())
        return tuple(name for name, is_known in zip(_SEARCH, can, strict=True) if is_known)

    def choose_terms(self) -> Terms:
        """Start from all possible terms, and drop in turn those that are not significant."""
        terms = self.possible_terms()
        self.weigh(self.fitted_errors(terms))
        for dropped in (["alpha"], ["kw"], ["r"], ["k", "kw"]):
            fewer = tuple(name for name in terms if name not in dropped)
            fewer = fewer if {"k", "r"} & set(fewer) else ()  # The others only shape these two.
            if fewer != terms and not self.is_significant(terms, fewer):
                terms = fewer
        return terms

    def outliers(self) -> SweepOutliers:
        terms = self.possible_terms()
        for _ in range(2):
            model = self.solve(terms, self.every_row, robust=True)
            self.weigh(errors := self.errors(model, self.every_row, robust=True))
        change = self.change(model)
        span = np.array([np.ptp(change[self.level == level]) for level in self.level])
        floor = np.array(PLAUSIBLE)[self.quantity] + MISFIT * span
        found = are_outliers(errors * self.weight, len(terms) + self.offsets, floor * self.weight)
        by_quantity = {sweep.quantity: sweep for sweep in self.sweeps}
        return {
            int(self.at[index]): (by_quantity[self.quantity[index]], -errors[index])
            for index in np.flatnonzero(found)
        }


class _SigeFit(SweepFit):
    def __init__(self, readings: DeviceReadings, sheet: Sheet, models: ModelSet) -> None:
        super().__init__(readings, sheet, models)
        self.with_outliers = readings

    def device_without_effect(self) -> Device:
        return self.device.replace(sige=None)

    def swept_columns(self) -> str:
        return "sa and sb"

    def sweeps(self) -> list[Sweep]:
        return list(sweeps_of(self.unexplained, "sa", PAIRS["sa"]))

    def _reference(self) -> tuple[Floats, str]:
        """Return SA and SB of the layout that the model card describes, and why it is that one."""
        readings, own = self.with_outliers, self.device.sige
        reference, reason = choose_reference(readings, self.device, "sa")
        if reason and own:
            return np.array([own.saref, own.sbref]) / MICRON, "as in the deck"
        return reference, reason

    def _regression(self) -> _SigeRegression:
        saref, sbref = (self._reference()[0] * MICRON).tolist()
        no_effect = Sige(source=f"Fitted to {self.sheet.title}", saref=saref, sbref=sbref)
        return _SigeRegression(self.device, self.unexplained, self.sweeps(), no_effect)

    def sweep_outliers(self) -> SweepOutliers:
        return self._regression().outliers()

    def solve_effect(self) -> Solution:
        self.regression = regression = self._regression()
        terms, findings = regression.choose_terms(), reference_notes(self.name, *self._reference())
        self.held_out, self.unfitted = map(regression.held_out_errors, (terms, ()))
        if regression.mean_error(self.held_out) >= regression.mean_error(self.unfitted):
            self.held_out = self.unfitted
            findings.append(no_gain_warning(self.name, "the SiGe effect"))
            return Solution({"sige": None}, findings, has_effect=False)
        sides = np.array(regression.geometry[:2]) * MICRON
        swept = float(sides.min()), float(sides.max())
        model = regression.solve(terms, regression.every_row).replace(swept=swept)
        return Solution({"sige": in_full(model)}, [*findings, *self._describe(model, terms)])

    def _describe(self, model: Sige, terms: Terms) -> Iterator[Finding]:
        text = ", ".join(f"{key} = {getattr(model, key):.4g}" for key in terms)
        if others := [f"{key} = {_SEARCH[key][0]:g}" for key in _SEARCH if key not in terms]:
            text += f"; the data give no cause to change {listing(others)}"
        yield note("coefficients", text, self.name)
        _, low, high, _ = np.array([_SEARCH[key] for key in terms]).T
        stuck = at_bounds(terms, np.array([getattr(model, key) for key in terms]), low, high)
        yield from bound_warnings(self.name, stuck, "the errors show whether that matters")

    def quality(self, deck: Deck) -> FitQuality:
        device, regression, scores = deck.devices[self.name], self.regression, []
        changes = partial(_changes, device, device.sige or regression.start)
        plots: list[Plot] = []
        for sweep in regression.sweeps:
            own, error = regression.quantity == sweep.quantity, self.deck_errors(deck, sweep)
            scores.append(self.score(sweep, error, self.held_out[own], self.unfitted[own]))
            plots += self.pair_plots(sweep, error, changes)
        return FitQuality(scores, plots)
