"""Fitting the well proximity effect: KVTH0WE and KU0WE, and WEB and WEC where the data fix them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from ...base.arrays import Bools, Floats
from ...base.errors import listing
from ...base.log import Finding, note, warning
from ...deck.effects import WellProximity
from ...deck.schema import Deck, Device
from ...models.shifts import card_sign
from ...models.well import NAMES
from ...modelset.models import ModelSet
from ..driver import FitPlan, Solution
from ..newdeck import in_full
from ..quality import FitQuality, Plot, Series, bound_warnings, no_gain_warning
from ..readings import QUANTITIES, DeviceReadings, centred, on_state_of, predicted
from ..regression import Regression, Terms, at_bounds
from ..request import FitRequest
from ..sheet import Sheet
from ..sweep_fit import SweepFit, plan_sweep_fits
from ..sweep_outliers import SweepOutliers, find_outliers, scatter
from ..sweeps import WELL, Sweep, sweeps_of

_THRESHOLD_TERMS = ("KVTH0WE", "WEB", "WEC")
"""The threshold is linear in SCA, SCB and SCC. These terms bring them in, in that order."""
_MOBILITY_TERM = "KU0WE"
_MOBILITY_RANGE = np.array([-0.9, 10])
"""The least and the greatest product of KU0WE and the dose that is tried."""


def plan(sheet: Sheet | None, models: ModelSet, request: FitRequest) -> FitPlan:
    found = plan_sweep_fits(_WellFit, sheet, models.with_model_cards(), request)
    text = "The new deck folds well proximity, so these coefficients act, and not the model cards'"
    return found._replace(
        log=found.log + note("wells-folded", text),
        settings={"simulation": {"well_proximity": "folded"}},
    )


class _WellCoefficients(NamedTuple):
    """They act on |Vth|, whatever the polarity."""

    kvth: float = 0.0
    ku: float = 0.0
    weights: tuple[float, ...] = (1.0, 0.0, 0.0)
    """The weights of SCA, SCB and SCC in the dose."""


class _WellRegression(Regression[_WellCoefficients]):
    """The sweep of one quantity. That of the currents also refits the thresholds beneath it."""

    def __init__(
        self,
        device: Device,
        readings: DeviceReadings,
        sweep: Sweep,
        thresholds: "_WellRegression | None",
    ) -> None:
        self.sweep, self.thresholds = sweep, thresholds if sweep.quantity else self
        self.all_doses = np.stack([readings.columns[name] for name in NAMES])
        self.doses = self.all_doses[:, sweep.at]
        self.values = readings.values[sweep.quantity, sweep.at]
        sizes = {key: readings.columns[key][sweep.at] for key in "lw"}
        self.response = on_state_of(device, sizes)
        errors = self._linear_fit(1, np.ones(len(sweep.at)))[1]
        super().__init__(sweep.point, 1 / scatter(readings, sweep, errors), sweep.level.max() + 1)

    def _centred_doses(self, count: int, seen: Bools) -> Floats:
        """Return the first `count` doses as columns, minus the mean of each level's seen rows."""
        return np.stack(
            [centred(dose, self.sweep.level, seen) for dose in self.doses[:count]], axis=1
        )

    def _linear_fit(self, count: int, weight: Floats) -> tuple[Floats, Floats]:
        """Return the least-squares coefficients of the first `count` doses, and the errors left."""
        terms = self._centred_doses(count, weight > 0)
        target = centred(self.values, self.sweep.level, weight > 0)
        size = np.maximum(np.abs(terms).max(axis=0), 1e-300)
        found = np.linalg.lstsq(terms / size * weight[:, None], target * weight)[0] / size
        return found, terms @ found - target

    def slope_and_error(self, count: int) -> tuple[float, float]:
        """Return the coefficient of SCA in a fit of `count` doses, and its standard error."""
        slopes, errors = self._linear_fit(count, self.weight)
        variance = ((errors * self.weight) ** 2).sum() / (len(errors) - self.offsets - count)
        terms = self._centred_doses(count, self.every_row) * self.weight[:, None]
        size = np.maximum(np.abs(terms).max(axis=0), 1e-300)
        sensitivity = np.linalg.pinv(terms / size)[0] / size[0]
        return float(slopes[0]), float(np.sqrt(variance * (sensitivity**2).sum()))

    def largest_dose(self, coefficients: _WellCoefficients) -> float:
        return float(np.abs(np.array(coefficients.weights) @ self.all_doses).max()) or 1.0

    def solve(self, terms: Terms, seen: Bools) -> _WellCoefficients:
        found, count = _WellCoefficients(), sum(term in _THRESHOLD_TERMS for term in terms)
        if count and (own := self.thresholds):
            weight = np.where(np.isin(own.sweep.at, self.sweep.at[~seen]), 0.0, own.weight)
            slopes = np.append(own._linear_fit(count, weight)[0], [0, 0])[:3]
            weights = tuple((slopes / (slopes[0] or 1)).tolist())
            found = _WellCoefficients(kvth=float(slopes[0]), weights=weights)
        if _MOBILITY_TERM not in terms:
            return found
        weight, dose = np.where(seen, self.weight, 0.0), self.largest_dose(found)
        (product,) = least_squares(
            lambda trial: weight * self.errors(found._replace(ku=trial[0] / dose), seen),
            [0.01],
            bounds=_MOBILITY_RANGE,
        ).x
        return found._replace(ku=float(product / dose))

    def errors(self, coefficients: _WellCoefficients, seen: Bools) -> Floats:
        dose = np.array(coefficients.weights) @ self.doses
        change = coefficients.kvth * dose
        if self.sweep.quantity:
            mobility = np.maximum(1 + coefficients.ku * dose, 1e-3)
            change = np.log(self.response.current(change, mobility))
        return centred(change - self.values, self.sweep.level, seen)

    def mean_error(self, errors: Floats) -> float:
        """Replicas are averaged first, as they are for the printed errors."""
        return float(np.abs(self.sweep.mean(errors)).mean())

    def improves(self, more: Terms, fewer: Terms) -> bool:
        """The terms must also do better on unseen rows than no fit does on all rows."""
        if not super().improves(more, fewer):
            return False
        return self.mean_error(self.held_out_errors(more)) < self.mean_error(self.fitted_errors(()))


class _WellFit(SweepFit):
    def device_without_effect(self) -> Device:
        return self.device.replace(well_proximity=None)

    def swept_columns(self) -> str:
        return "sc, or of sca"

    def sweeps(self) -> list[Sweep]:
        return list(sweeps_of(self.unexplained, WELL, NAMES))

    def sweep_outliers(self) -> SweepOutliers:
        return find_outliers(self.unexplained, self.sweeps(), lambda sweep, *_: [sweep.x1[:, None]])

    def solve_effect(self) -> Solution:
        self.regressions: dict[int, _WellRegression] = {}
        for sweep in self.sweeps():
            beneath = self.regressions.get(0)
            regression = _WellRegression(self.device, self.unexplained, sweep, beneath)
            self.regressions[sweep.quantity] = regression
        self.terms = self._choose_terms()
        found = regression.solve(self.terms, regression.every_row)
        section = WellProximity(
            source=f"Fitted to {self.sheet.title}",
            kvth0we=card_sign(self.deck, self.device) * found.kvth,
            ku0we=found.ku,
            web=found.weights[1],
            wec=found.weights[2],
            swept_sca=float(self.readings.columns["sca"].max()),
        )
        product = np.array([found.ku * regression.largest_dose(found)])
        stuck = at_bounds([_MOBILITY_TERM], product, *_MOBILITY_RANGE[:, None])
        findings = [*self._describe(section), *bound_warnings(self.name, stuck, "check Idsat")]
        settings = {"well_proximity": in_full(section) if self.terms else None}
        return Solution(settings, findings, has_effect=bool(self.terms))

    def _choose_terms(self) -> Terms:
        """Add each term in turn if it improves the fit: first the threshold's, then mobility."""
        terms: Terms = ()
        if thresholds := self.regressions.get(0):
            for count in (1, 2, 3):
                if thresholds.improves(_THRESHOLD_TERMS[:count], terms):
                    terms = _THRESHOLD_TERMS[:count]
        currents = self.regressions.get(1)
        if currents and currents.improves((*terms, _MOBILITY_TERM), terms):
            terms += (_MOBILITY_TERM,)
        return terms

    def _threshold_terms(self) -> Terms:
        """Return the threshold's terms. KVTH0WE is among them even if the deck leaves it out."""
        return tuple(t for t in self.terms if t in _THRESHOLD_TERMS) or _THRESHOLD_TERMS[:1]

    def _describe(self, section: WellProximity) -> Iterator[Finding]:
        if self.terms:
            values = (f"{term} {getattr(section, term.lower()):.4g}" for term in self.terms)
            yield note("coefficients", listing(values), self.name)
            if lacking := [term for term in ("WEB", "WEC") if term not in self.terms]:
                text = f"the data do not fix {' or '.join(lacking)}, so the deck has 0 there"
                yield note("term-not-fixed", text, self.name)
        if thresholds := self.regressions.get(0):
            slope, error = thresholds.slope_and_error(len(self._threshold_terms()))
            slope *= card_sign(self.deck, self.device)
            value = f"{1e3 * slope:.3g} ± {1e3 * error:.2g} mV"
            text = f"the data give KVTH0WE = {value} (one standard error)"
            if _THRESHOLD_TERMS[0] not in self.terms:
                text += ", so no effect is found"
            yield note("standard-error", text, self.name)
        for quantity, term in enumerate((_THRESHOLD_TERMS[0], _MOBILITY_TERM)):
            if quantity not in self.regressions:
                text = f"{term} is left at 0, because no {QUANTITIES[quantity].name} is swept"
                yield warning("not-swept", text, self.name)
            elif term not in self.terms:
                yield no_gain_warning(self.name, term)

    def quality(self, deck: Deck) -> FitQuality:
        columns, scores, plots = self.readings.columns, [], []
        far = {dose: np.zeros(len(self.readings.rows)) for dose in NAMES}
        changes = predicted(deck, self.name, columns) - predicted(
            deck, self.name, {**columns, **far}
        )
        for quantity, regression in self.regressions.items():
            sweep, terms = regression.sweep, self.terms if quantity else self._threshold_terms()
            error, unfitted = self.deck_errors(deck, sweep), regression.fitted_errors(())
            scores.append(self.score(sweep, error, regression.held_out_errors(terms), unfitted))
            plots.append(self._plot(sweep, changes[quantity, sweep.at], error))
        return FitQuality(scores, plots)

    def _plot(self, sweep: Sweep, change: Floats, error: Floats) -> Plot:
        quantity, series = QUANTITIES[sweep.quantity], []
        sca, fitted, off, size = map(
            sweep.mean, (sweep.x1, change, error, sweep.size.astype(float))
        )
        for number in np.unique(sweep.size):
            own = np.flatnonzero(size == number)[np.argsort(sca[size == number])]
            curve, measured = quantity.scale * np.stack([fitted, fitted - off])[:, own]
            label = self.readings.size_names()[number]
            series.append(Series(label, sca[own], measured, sca[own], curve))
        title = f"{self.name}: Δ{quantity.name} near a well edge"
        return Plot(title, "SCA", f"Change ({quantity.unit})", series, log_x=False)
