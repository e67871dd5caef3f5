"""The steps of every fit: leave out the outliers, solve, score the new deck, warn, and write."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

from ..base.errors import InputError
from ..base.files import check_outputs, write_files
from ..base.log import Finding, Log, warning
from ..deck.load import load_deck
from ..deck.schema import Deck
from ..modelset.models import ModelSet
from .newdeck import deck_text, reloaded
from .quality import FitQuality, Plot, Score, poor_fit_warnings, summary_lines
from .request import FitRequest
from .sheet import Sheet

_MOST_CAUSES = 5


class Solution(NamedTuple):
    """What a fit makes of one device."""

    settings: dict[str, Any]
    """The device's settings in the new deck."""
    findings: Sequence[Finding]
    has_effect: bool = True
    """False if the fit is no better than no fit, so that the new deck leaves the effect out."""


class DeviceFit(ABC):
    """The fit of one effect to one device. The driver calls the methods in their order here."""

    remedy = (
        "Either the rows scatter that much, or the model cannot follow them; --report plots the "
        "error of each row"
    )
    """The end of the warning about a poor fit."""

    def __init__(self, name: str) -> None:
        self.name = name

    def missing_data(self) -> str | None:
        """Return what the rows lack for a fit, or None if they are enough."""
        return None

    def outliers(self) -> Mapping[int, str]:
        """Return what is wrong with each outlier, by the index of its row in the table."""
        return {}

    def leave_out(self, rows: Collection[int]) -> None:
        """Remove these rows, which `outliers` returned, from the fit."""
        raise NotImplementedError

    @abstractmethod
    def solve(self) -> Solution:
        """Choose the terms that the rows support, and fit their coefficients."""

    @abstractmethod
    def quality(self, deck: Deck) -> FitQuality:
        """Return the errors of the new deck on the rows, and plots of both."""


class FitPlan(NamedTuple):
    """What an effect's module gives the driver."""

    fits: Sequence[DeviceFit]
    models: ModelSet
    log: Log
    """What was found while the table and the model cards were read."""
    settings: Mapping[str, Any] = {}
    """The new deck's settings outside its devices."""


def run_fits(plan: FitPlan, sheet: Sheet | None, request: FitRequest) -> str:
    """Write the fitted deck and its report, and return what there is to say.

    The deck is scored after it has been loaded from its text, as any other command would load it.
    Nothing is written until that has succeeded.
    """
    base = load_deck(request.rules)
    inputs = [*base.files, *plan.models.log.inputs, *request.includes]
    inputs += [request.table] if request.table else []
    check_outputs([path for path in (request.output, request.report) if path], inputs)
    solutions, log = _solve_each(plan, sheet)
    devices = {fit.name: solution.settings for fit, solution in solutions.items()}
    settings = {**plan.settings, "devices": devices}
    deck = reloaded(request.rules, settings)
    scores: list[Score] = []
    plots: list[Plot] = []
    for fit, solution in solutions.items():
        quality = fit.quality(deck)
        scores += quality.scores
        plots += quality.plots
        if solution.has_effect:
            log += Log.of(poor_fit_warnings(quality.scores, fit.remedy))
    files = {request.output: deck_text(request.output, request.rules, settings)}
    if request.report:
        from .page import fit_page

        title = f"Fit on top of deck {base.deck.title}"
        files[request.report] = fit_page(title, FitQuality(scores, plots), log)
    write_files(files, inputs)
    warnings = (f"warning: {text}" for text in log.warnings)
    return "\n".join([*summary_lines(scores), *log.notes, *warnings])


def _solve_each(plan: FitPlan, sheet: Sheet | None) -> tuple[dict[DeviceFit, Solution], Log]:
    """Return the solutions of the devices that have enough rows, and all findings so far."""
    solutions, log, skipped = {}, plan.log, []
    for fit in plan.fits:
        if sheet and not fit.missing_data() and (outliers := fit.outliers()):
            log += sheet.left_out(outliers, "outlier")
            fit.leave_out(outliers)
        if missing := fit.missing_data():
            skipped.append(warning("not-fitted", f"{fit.name} is not fitted: {missing}"))
        else:
            solutions[fit] = fit.solve()
            log += Log.of(solutions[fit].findings)
    if not solutions:
        # Too few rows may be left because the others are dead, so those warnings come first.
        causes = [*log.warnings[:_MOST_CAUSES], *(each.message for each in skipped[:_MOST_CAUSES])]
        place = f"{sheet.name}: " if sheet else ""
        raise InputError("\n".join([*causes, f"{place}there is nothing to fit; add such rows"]))
    return solutions, log + Log.of(skipped)
