"""Fitting random variation, eq. 6 of Ye et al., to measured spreads or to gate slicing."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np

from ...base.log import Finding, Log, note, warning
from ...base.units import MICRON
from ...deck.schema import Deck
from ...deck.variation import Variability
from ...modelset.models import ModelSet
from ..device_simulator import DeviceSimulator, device_simulators, with_measured_on_state
from ..driver import DeviceFit, FitPlan, Solution
from ..newdeck import in_full, on_state_settings, with_given_on_state
from ..outliers import are_outliers
from ..quality import SIGMA_BETA, SIGMA_VTH, FitQuality, Score, bound_warnings, no_gain_warning
from ..regression import at_bounds
from ..request import FitRequest
from ..sheet import Sheet
from . import variability_slicing as slicing
from .variability_rows import Spreads, read_spreads, reported_spreads, spread_plot
from .variability_terms import DOPANT_TERM, PLAUSIBLE, SpreadRegression, robust_errors

_ABSURD = np.log(2.5)
"""An error that always makes a row an outlier."""
_FEWEST_TO_JUDGE = 4
"""With fewer sizes than this, the roughness term is kept without a test."""
_BETA_OUTLIER = 3
"""A σβ·√(W·L) that is off the median by more than this factor is an outlier."""


def plan(sheet: Sheet | None, models: ModelSet, request: FitRequest) -> FitPlan:
    deck = with_given_on_state(models.deck, request.gm_id, None)
    wc, sigma_l = _given_roughness(request)
    measured, log = (
        read_spreads(sheet, deck, request.devices, wc, sigma_l) if sheet else ({}, Log())
    )
    models, simulators = device_simulators(models, request, list(measured))
    bases = {
        name: deck.devices[name].variability or Variability() for name in simulators or measured
    }
    # With no bias of its own, σId is reported in the on state.
    unbiased = [name for name, base in bases.items() if not base.gm_id]
    if simulators and unbiased and not request.gm_id:
        models, settings = with_measured_on_state(models, unbiased, request)
    else:
        settings = {name: on_state_settings(name, deck.devices[name], "gm_id") for name in unbiased}
    fits = []
    for name, base in bases.items():
        simulator = simulators.get(name)
        if sheet:
            spreads, base = measured[name], base.replace(source=f"Fitted to {sheet.title}")
        else:
            base = base.replace(wc=wc or base.wc, sigma_l=sigma_l or base.sigma_l)
            dopants = request.avt and (request.avt * 1e-9) ** 2
            spreads, base, remarks = slicing.sliced_spreads(simulators[name], base, dopants)
            log += remarks
        if simulator and base.gm_id:
            base = base.replace(by_length=slicing.sensitivities(simulator, base.gm_id, base.vds))
        own = settings.get(name, {})
        fits.append(_VariabilityFit(name, deck, base, spreads, own, request, sheet, simulator))
    return FitPlan(fits, models, log)


def _given_roughness(request: FitRequest) -> tuple[float | None, float | None]:
    """Return --wc and --sigma-l in metres."""
    return request.wc and request.wc * MICRON, request.sigma_l and request.sigma_l * MICRON


class _VariabilityFit(DeviceFit):
    def __init__(
        self,
        name: str,
        deck: Deck,
        base: Variability,
        spreads: Spreads,
        settings: dict[str, Any],
        request: FitRequest,
        sheet: Sheet | None,
        simulator: DeviceSimulator | None,
    ) -> None:
        """`base` holds all that is not fitted. Without a `sheet`, the spreads are simulated."""
        super().__init__(name)
        self.deck, self.base, self.spreads, self.settings = deck, base, spreads, settings
        self.request, self.sheet, self.simulator = request, sheet, simulator

    def outliers(self) -> Mapping[int, str]:
        errors = robust_errors(self.spreads)
        found = are_outliers(errors, 3, PLAUSIBLE, _ABSURD)
        return {
            at: f"its σVth is {np.exp(-error):.3g} times what the other rows give"
            for at, error in zip(self.spreads.at[found].tolist(), errors[found], strict=True)
        }

    def leave_out(self, rows: Collection[int]) -> None:
        self.spreads = self.spreads.take(~np.isin(self.spreads.at, list(rows)))

    def solve(self) -> Solution:
        findings = self._leave_out_beta_outliers()
        spreads, regression = self.spreads, SpreadRegression(self.spreads)
        terms = regression.possible_terms()
        c1, c2, decay = regression.solve(terms, regression.every_row)
        is_testable = regression.point.max() + 1 >= _FEWEST_TO_JUDGE
        if c2 and is_testable and not regression.improves(terms, DOPANT_TERM):
            terms = DOPANT_TERM
            c1, c2, _ = regression.solve(terms, regression.every_row)
            findings.append(no_gain_warning(self.name, "the roughness term"))
        self.held_out = regression.held_out_errors(terms)
        lengths, roughness = (float(spreads.l.min()), float(spreads.l.max())), self._roughness()
        self.model = self.base.replace(
            c1=c1, c2=c2, decay=decay, fitted_lengths=lengths, **roughness
        )
        if not np.isnan(spreads.beta).all():
            self.model = self.model.replace(a_beta=float(np.nanmean(spreads.a_beta)))
        findings += self._describe(regression)
        return Solution(self.settings | {"variability": in_full(self.model)}, findings)

    def _leave_out_beta_outliers(self) -> list[Finding]:
        """Remove each σβ that is far from Pelgrom's law. The row's σVth stays in the fit."""
        spreads, matching = self.spreads, self.spreads.a_beta
        if not (self.sheet and (matching > 0).any()):
            return []
        ratio = matching / np.median(matching[matching > 0])
        found = (ratio < 1 / _BETA_OUTLIER) | (ratio > _BETA_OUTLIER)
        self.spreads = spreads._replace(beta=np.where(found, np.nan, spreads.beta))
        reasons = {
            at: f"its σβ is {factor:.3g} times what the other rows give; its σVth is kept"
            for at, factor in zip(spreads.at[found].tolist(), ratio[found], strict=True)
        }
        return list(self.sheet.left_out(reasons, "outlier").findings)

    def _roughness(self) -> dict[str, float]:
        """Return the one W_c and σ_L that the deck holds.

        The flags go first, then the deck's values if a row has them, then any rough row's.
        """
        (wc, sigma_l), rows = _given_roughness(self.request), self.spreads.roughness
        is_own = np.isclose(rows, (self.base.wc, self.base.sigma_l), atol=0).all(axis=1)
        row = np.argmax((self.spreads.sigma_l > 0) * (1 + is_own))
        return {
            "wc": wc or float(rows[row, 0]),
            "sigma_l": float(rows[row, 1]) if sigma_l is None else sigma_l,
        }

    def _describe(self, regression: SpreadRegression) -> Iterator[Finding]:
        name, model = self.name, self.model
        if model.c2 and not np.ptp(self.spreads.l):
            text = "the rows have one length only, so l′ is not fitted; it is set to that length"
            yield warning("not-swept", text, name)
        elif model.c2:
            stuck = at_bounds(["decay"], np.log([model.decay]), *regression.decay_bounds()[:, None])
            yield from bound_warnings(name, stuck, "add more lengths")
        if not model.c1:
            yield from bound_warnings(name, ["c1"], "add long gates")
        if np.ptp(self.spreads.roughness, axis=0).any():
            text = (
                f"the rows differ in roughness; the deck is for wc = {model.wc * 1e9:g} nm and "
                f"sigma_l = {model.sigma_l * 1e9:g} nm, which --wc and --sigma-l can change"
            )
            yield note("several-roughnesses", text, name)
        text = (
            f"C₁ = ({model.c1**0.5 * 1e9:.3f} mV·µm)², C₂ = {model.c2:.3g} V²/m², "
            f"l′ = {model.decay * 1e9:.3g} nm"
        )
        yield note("coefficients", text, name)
        if self.sheet and self.simulator:
            yield slicing.compare_with_slicing(self.simulator, model, self.spreads)

    def quality(self, deck: Deck) -> FitQuality:
        """With no fit there is the base deck's variation, or none at all."""
        name, spreads, at = self.name, self.spreads, self.spreads.at
        lines = np.array(self.sheet.lines)[at] if self.sheet else at + 1
        measured = np.stack([spreads.vth, spreads.beta])
        errors, unfitted = (
            reported_spreads(d, name, spreads) / measured - 1 for d in (deck, self.deck)
        )
        scores = [
            Score(name, SIGMA_VTH, lines, errors[0], np.expm1(self.held_out), unfitted[0], at)
        ]
        if (own := spreads.beta > 0).sum() > 1:
            matching = spreads.a_beta[own]
            held_out = (matching.sum() - matching) / (own.sum() - 1) / matching - 1
            error, plain = errors[1, own], unfitted[1, own]
            scores.append(Score(name, SIGMA_BETA, lines[own], error, held_out, plain, at[own]))
        return FitQuality(scores, [spread_plot(name, self.model, spreads)])
