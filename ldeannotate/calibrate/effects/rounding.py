"""Fitting diffusion and poly rounding to a table of currents, to model cards, or to both."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from ...annotation.printing import NO_PRINTING
from ...base.arrays import Floats
from ...base.errors import InputError
from ...base.log import Finding, Log, note, warning
from ...base.units import MICRON
from ...deck.rounding import Rounding
from ...deck.schema import Deck, Device
from ...models.rectangles import Rectangles
from ...modelset.models import ModelSet
from ..device_simulator import device_simulators, with_measured_on_state
from ..driver import DeviceFit, FitPlan, Solution
from ..newdeck import in_full, on_state_settings, with_given_on_state
from ..outliers import are_outliers
from ..quality import FitQuality, Plot, Score, bound_warnings, no_gain_warning
from ..request import FitRequest
from ..sheet import Sheet
from .rounding_cards import CardRoundingFit, tabulate_each
from .rounding_problem import RoundingProblem
from .rounding_rows import (
    CURRENTS,
    ChannelRows,
    annotated_currents,
    current_plots,
    read_channels,
    rectangle_currents,
)

_PLAUSIBLE, _ABSURD = np.log([1.1, 1.5]), np.log([1.4, 4.0])
"""For each current, an error that never makes a row an outlier, and one that always does."""
_FEWEST_TO_JUDGE, _CLEARLY_BETTER = 3, 0.7
"""From so many rounded rows on, one current's held-out error must be under this share of the
error with no fit."""
_SCATTER = 0.005
"""It must be lower by this much more, because one rectangle's scatter moves every row alike."""


def plan(sheet: Sheet | None, models: ModelSet, request: FitRequest) -> FitPlan:
    deck = with_given_on_state(models.deck, request.gm_id, request.mobility_gain)
    measured, log = read_channels(sheet, deck, request.devices) if sheet else ({}, Log())
    overlap = None if request.overlap is None else request.overlap * MICRON
    models, simulators = device_simulators(models, request, list(measured))
    if simulators:
        widths, may_skip = [w * MICRON for w in request.widths], not (sheet or request.devices)
        tables, skipped = tabulate_each(simulators, overlap, widths, may_skip)
        models, settings = with_measured_on_state(models, list(tables), request)
        deck, log = models.deck, log + skipped
        starts = {name: table.section for name, table in tables.items()}
    elif request.widths:
        raise InputError("--width needs a model library; give --models")
    else:
        starts = dict.fromkeys(measured, Rounding(swing=request.swing, overlap=overlap or 0.0))
        settings = {
            name: on_state_settings(name, deck.devices[name], "gm_id", "mobility_gain")
            for name in measured
        }
    fits: list[DeviceFit] = []
    for name, start in starts.items():
        if sheet:
            data = _TableData(sheet, measured[name], start, request.weights == "fitted")
            fits.append(_TableRoundingFit(name, deck.devices[name], data, settings[name]))
        else:
            fits.append(CardRoundingFit(name, tables[name], settings[name]))
    printing = deck.printing
    if not (printing.changes_drawing or printing.diffusion or printing.poly or printing.corners):
        text = f"the fit has no effect until the deck says how gates print; {NO_PRINTING}"
        log += warning("no-printing", text)
    return FitPlan(fits, models, log)


class _TableData(NamedTuple):
    sheet: Sheet
    rows: ChannelRows
    start: Rounding
    """The given swing and overlap, or what the model cards gave."""
    fits_weights: bool


class _TableRoundingFit(DeviceFit):
    def __init__(
        self, name: str, device: Device, data: _TableData, settings: dict[str, Any]
    ) -> None:
        super().__init__(name)
        self.device, self.settings = device, settings
        self.sheet, self.rows, start, self.fits_weights = data
        cards = f", with {start.source[0].lower()}{start.source[1:]}" if start.simulated else ""
        self.start = start.replace(source=f"Fitted to {self.sheet.title}{cards}")

    def _problem(self) -> RoundingProblem:
        return RoundingProblem(self.device, self.start, self.rows, self.fits_weights)

    def missing_data(self) -> str | None:
        return None if self.rows.is_plain.any() else "it has no rectangular row to start from"

    def outliers(self) -> Mapping[int, str]:
        problem, reasons = self._problem(), {}
        errors = problem.errors(problem.solve(np.ones(len(self.rows.at), bool), robust=True))
        for quantity, row, *limits in zip(CURRENTS, errors, _PLAUSIBLE, _ABSURD, strict=True):
            found = are_outliers(row, (problem.size + 1) // 2, *limits)
            for at, ratio in zip(self.rows.at[found].tolist(), np.exp(-row[found]), strict=True):
                reasons[at] = f"its {quantity.name} is {ratio:.3g} times what the other rows give"
        return reasons

    def leave_out(self, rows: Collection[int]) -> None:
        self.rows = self.rows.without(rows)

    def solve(self) -> Solution:
        problem, rows = self._problem(), self.rows
        values = problem.solve(np.ones(len(rows.at), bool))
        section = problem.section(values)
        # Where the model cards give the currents, they are off the table by a factor.
        self.offset = problem.levels_of(values) if section.simulated else np.zeros((2, 1))
        rectangles = rectangle_currents(Rectangles(self.device, section), rows)
        self.unfitted, self.held_out = rectangles + self.offset - rows.logs, problem.held_out()
        if not self._beats_no_fit():
            findings = [no_gain_warning(self.name, "rounding")]
            return Solution(self.settings | {"rounding": None}, findings, has_effect=False)
        settings = self.settings | {"rounding": in_full(section)}
        return Solution(settings, list(self._describe(problem, values)))

    def _beats_no_fit(self) -> bool:
        rounded = ~self.rows.is_plain
        if rounded.sum() < _FEWEST_TO_JUDGE:
            return True
        with_fit, without = (
            np.abs(errors[:, rounded]).mean(axis=1) for errors in (self.held_out, self.unfitted)
        )
        return bool((with_fit < _CLEARLY_BETTER * without - _SCATTER).any())

    def _describe(self, problem: RoundingProblem, values: Floats) -> Iterator[Finding]:
        yield from bound_warnings(self.name, problem.at_bounds(values), "check the rows")
        if self.start.simulated:
            on, off = np.exp(self.offset).ravel()
            text = (
                f"the rows have {on:.3f} times the model cards' Ion and {off:.3f} times their Ioff"
            )
            yield note("current-factors", text, self.name)
            return
        if len(problem.lengths) == 1:
            text = "the rectangles have one length only, so poly rounding is not calibrated"
            yield warning("not-swept", text, self.name)
        if not self.rows.is_flared.any():
            text = "no row is flared, so charge sharing is not calibrated"
            yield warning("not-swept", text, self.name)

    def quality(self, deck: Deck) -> FitQuality:
        rows, errors, scores = self.rows, self.unfitted, []
        if deck.devices[self.name].rounding:
            errors = annotated_currents(deck, self.name, rows) + self.offset - rows.logs
        # The rectangles are what "no fit" starts from, so they have no such error of their own.
        unfitted, lines = np.where(rows.is_plain, np.nan, self.unfitted), np.array(self.sheet.lines)
        plots: list[Plot] = []
        for which, quantity in enumerate(CURRENTS):
            for group, own in (("rounded rows", ~rows.is_plain), ("rectangles", rows.is_plain)):
                if own.any():
                    at = rows.at[own]
                    error, unseen, plain = np.expm1([errors, self.held_out, unfitted])[
                        :, which, own
                    ]
                    group = f"{self.name} {group}"
                    scores.append(Score(group, quantity, lines[at], error, unseen, plain, at))
            plots += current_plots(self.name, rows, which, errors[which], self.unfitted[which])
        return FitQuality(scores, plots)
