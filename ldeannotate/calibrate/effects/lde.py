"""Fitting the non-monotonic model of Kim et al. to each pair of distances that a table sweeps."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from ...base.arrays import Floats
from ...base.errors import InputError, listing
from ...base.log import Finding
from ...base.units import MICRON
from ...deck.effects import FittedSize, Pair
from ...deck.schema import Deck, Device
from ...models.nonmonotonic import changes
from ...modelset.models import ModelSet
from ..driver import FitPlan, Solution
from ..newdeck import in_full
from ..quality import FitQuality, Plot, Score, joined
from ..readings import DeviceReadings, on_state_of
from ..request import FitRequest
from ..sheet import Sheet
from ..sweep_fit import SweepFit, plan_sweep_fits
from ..sweep_outliers import SweepOutliers, find_outliers
from ..sweeps import Sweep, choose_reference, find_sweeps, reference_notes
from .lde_sweeps import FittedSweep, describe_sweeps, fit_sweeps, outlier_forms


def plan(sheet: Sheet | None, models: ModelSet, request: FitRequest) -> FitPlan:
    models = models.with_model_cards(refitting=True)
    return plan_sweep_fits(_NonMonotonicFit, sheet, models, request)


class _NonMonotonicFit(SweepFit):
    def __init__(self, readings: DeviceReadings, sheet: Sheet, models: ModelSet) -> None:
        self.pairs = list(dict.fromkeys(sweep.pair for sweep in find_sweeps(readings)))
        super().__init__(readings, sheet, models)

    def device_without_effect(self) -> Device:
        if not (model := self.device.nonmonotonic):
            return self.device
        kept = {key: pair for key, pair in model.pairs.items() if key not in self.pairs}
        return self.device.replace(nonmonotonic=model.replace(pairs=kept))

    def swept_columns(self) -> str:
        return f"any of {listing('/'.join(sides) for sides in self.deck.pairs().values())}"

    def sweeps(self) -> list[Sweep]:
        return [sweep for sweep in find_sweeps(self.unexplained) if sweep.pair in self.pairs]

    def needs_on_state(self) -> bool:
        """Even a curve of Vth needs the on-state sensitivities, because the deck holds its effect
        on the current too.
        """
        return True

    def sweep_outliers(self) -> SweepOutliers:
        return find_outliers(self.unexplained, self.sweeps(), outlier_forms)

    def solve_effect(self) -> Solution:
        references = {}
        findings: list[Finding] = []
        for pair in self.pairs:
            if len(self.readings.marked[pair]) > 1:
                raise InputError(
                    f"{self.sheet.name}: the reference rows of {self.name} differ in "
                    f"{' or '.join(self.readings.pairs[pair])}; mark rows of one layout only"
                )
            references[pair], reason = choose_reference(self.readings, self.device, pair)
            findings += reference_notes(f"{self.name} {pair}", references[pair], reason)
        self.fitted = fit_sweeps(self.unexplained, self.sweeps(), references)
        findings += describe_sweeps(self.readings, self.fitted)
        settings = {"nonmonotonic": self._section(references)}
        if not self.device.stress:
            settings["stress"] = None
        return Solution(settings, findings, has_effect=any(each.curves for each in self.fitted))

    def _section(self, references: dict[str, Floats]) -> dict[str, Any] | None:
        """A pair with no curve is written as null, which also removes the base deck's curve."""
        pairs: dict[str, Any] = dict.fromkeys(references)
        for pair, reference in references.items():
            own = [each for each in self.fitted if each.sweep.pair == pair]
            if any(each.curves for each in own):
                numbers = sorted({number for each in own for number in each.sizes})
                sizes = tuple(self._size(own, number) for number in numbers)
                zero = tuple((reference * MICRON).tolist())
                pairs[pair] = in_full(Pair(reference=zero, sizes=sizes))
        base, source = self.device.nonmonotonic, f"Fitted to {self.sheet.title}"
        if base and (inherited := [pair for pair in base.pairs if pair not in pairs]):
            source += f", but for {listing(inherited)}: {base.source}"
        elif not any(pairs.values()):
            return None
        return {"source": source, "pairs": pairs}

    def _size(self, fitted: Sequence[FittedSweep], number: int) -> FittedSize:
        """Return the curves of one pair at one gate size, and the range that they hold for."""
        columns, row = self.readings.columns, np.argmax(self.readings.alike() == number)
        measured = {each.sweep.quantity: each for each in fitted if number in each.sizes}
        vth, idsat = (measured[k].curves.get(number) if k in measured else None for k in (0, 1))
        if vth and 1 not in measured:
            # With no current measured, the threshold moves the current and mobility is left alone.
            idsat = vth.replace(d=-float(on_state_of(self.device, columns).gm_id[row]) * vth.d)
        sweeps = [each.sweep for each in measured.values()]
        sides = [np.stack([s.x1, s.x2])[:, s.size == number] * MICRON for s in sweeps]
        swept = float(max(x.min() for x in sides)), float(min(x.max() for x in sides))
        l, w = (float(columns[name][row]) * MICRON for name in "lw")
        return FittedSize(l=l, w=w, vth=vth, idsat=idsat, swept=tuple(sorted(swept)))

    def quality(self, deck: Deck) -> FitQuality:
        """There is a score for each pair and for each of its sizes, and one for them all."""
        model, totals = deck.devices[self.name].nonmonotonic, []
        scores: list[Score] = []
        plots: list[Plot] = []
        for sweep, held_out, unfitted, *_ in self.fitted:
            error = self.deck_errors(deck, sweep)
            totals.append(self.score(sweep, error, held_out, unfitted))
            scores += self._details(sweep, totals[-1])
            pair = model.pairs.get(sweep.pair) if model else None
            plots += self.pair_plots(sweep, error, partial(_changes, pair))
        return FitQuality([*scores, *joined(self.name, totals)], plots)

    def _details(self, sweep: Sweep, score: Score) -> Iterator[Score]:
        group, labels = f"{self.name} {sweep.pair}", self.readings.size_names()
        yield score._replace(group=group, is_detail=True)
        if len(sizes := np.unique(sweep.size)) > 1:
            yield from (score.part(f"{group}, {labels[k]}", sweep.size == k) for k in sizes)


def _changes(pair: Pair | None, x1: Floats, x2: Floats, l: Floats, w: Floats) -> Floats:
    """Return the rows ΔVth and ΔIdsat/Idsat, for lengths in microns."""
    if pair is None:
        return np.zeros((2, len(l)))
    return np.array(changes(pair, x1, x2, l * MICRON, w * MICRON))
