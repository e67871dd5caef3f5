"""What each of our parameters does in the user's simulator, against what the deck expects."""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ..annotation.profile import Profile
from ..base.arrays import Floats
from ..base.errors import InputError
from ..deck.effects import Binned
from ..deck.schema import Route
from ..models.shifts import card_sign
from ..models.stress import stress
from ..models.table import EFFECTS
from ..models.well import well_proximity
from .coefficients import are_alike, card_effects
from .curves import CurveTracer
from .library import ModelLibrary
from .trials import DOSES, FACTOR, NO_SHIFT, SHIFT, CurveChange, ProbeCurves, run_trials

_PATCH = "simulate with the copy that 'ldeannotate models patch' or 'annotate --models' makes"
_IMPORT = "take the model cards' own coefficients, with 'annotate --models' or 'rules import'"
_UNIT = "set the deck's simulation.version to that of the model cards, or give annotate --models"
_DEFAULT = "annotate with --apply native, or set the wrapper's default to 0"
_REFIT = "fit again with --models, so that the fit leaves stress to the model cards"
_FOLD = "this ngspice applies the mobility of stress and wells itself; annotate with --apply folded"
_UNKNOWN = "this ngspice lacks the parameter in this version of the model; name another --ngspice"
_FAMILY = "check the deck's simulation.family, and the device's type"
_LOAD = "check --section, --include and your .spiceinit"


class ProbeResult(NamedTuple):
    parameter: str
    text: str
    remedy: str | None = None
    """What to do about a fault. It is None if the parameter works."""


def probe_library(tracer: CurveTracer, apply: Route | None) -> dict[str, list[ProbeResult]]:
    library = tracer.library
    profile = Profile(library.deck, "ngspice", apply, library.scale)
    trials = {name: ProbeCurves(tracer, name, profile) for name in library.models}
    run_trials(tracer, trials)
    return {
        name: list(_ProbeCheck(library, name, profile, each).findings())
        for name, each in trials.items()
    }


class _ProbeCheck:
    def __init__(
        self, library: ModelLibrary, name: str, profile: Profile, trials: ProbeCurves
    ) -> None:
        self.device, self.profile, self.trials = library.deck.devices[name], profile, trials
        self.change, self.sign = trials.change, card_sign(library.deck, self.device)
        self.cards: dict[str, Binned | None] = {}
        """The model cards' own coefficients for each effect, where they can be read."""
        if library.models[name].bins:
            with suppress(InputError):
                self.cards = card_effects(library.models[name], library.deck)

    def findings(self) -> Iterator[ProbeResult]:
        if self.trials.failure:
            yield ProbeResult("model", f"cannot be simulated: {self.trials.failure}", _LOAD)
            return
        yield from self._stress()
        yield from self._wells()
        device, profile = self.device, self.profile
        present = [effect for effect in EFFECTS if getattr(device, effect)]
        folded = bool(device.variability) or any(not profile.is_native(e, device) for e in present)
        shift, factor = self.change("delvto"), self.change("mobility")
        right = bool(shift and abs(shift.dvth / SHIFT - 1) < 0.1)
        yield _plain("delvto", shift, folded, right)
        needed = folded or bool(present and profile.loses_native_mobility)
        right = bool(factor and 0.6 < math.log(factor.factor) / math.log(FACTOR) < 1.3)
        yield _plain(str(profile.mobility), factor, needed, right)

    def _stress(self) -> Iterator[ProbeResult]:
        model, trials, seen = self.device.stress, self.trials, self.change("sa")
        sa, l, w = (np.array([value]) for value in (trials.sa, trials.l, trials.w))
        expected = stress(model, sa, sa, l, w, w) if model else None
        finding = self._native("sa", "stress", expected, "no stress")._replace(parameter="sa, sb")
        if self.device.fit_holds_stress and seen and seen.acts and not finding.remedy:
            text = f"counted twice: {seen} where a line gives them, besides the deck's fit"
            finding = ProbeResult("sa, sb", text, _REFIT)
        for key, unit in (("sa", self.profile.length_unit), ("other unit", trials.other_unit)):
            read = self.change(key)
            if expected and read and read.acts and _agrees(read, self.sign * expected[0][0]):
                text = f" (read in {'metres' if unit == 1 else f'units of {unit:g} m'})"
                remedy = _UNIT if finding.remedy and key != "sa" else finding.remedy
                finding = ProbeResult("sa, sb", finding.text + text, remedy)
                break
        yield finding
        needed = bool(
            model and self.profile.is_native("stress", self.device) and seen and seen.acts
        )
        needed &= finding.remedy != _UNIT  # In the wrong unit, no distance does much.
        yield _plain("sd", self.change("far", "near"), needed, True)
        if needed and model and (row := self.change("three stressed", "three")):
            ends = trials.sa + (trials.sa + trials.l) * np.arange(3)
            dvth = self.sign * stress(model, ends, ends[::-1], l, w, w)[0].mean()
            if not finding.remedy and not _agrees(row, dvth):
                text = (
                    f"counted wrongly: {row} at nf=3, where the deck expects {dvth * 1e3:+.1f} mV"
                )
                yield ProbeResult("nf", text, _PATCH)

    def _wells(self) -> Iterator[ProbeResult]:
        model, l, w = (
            self.device.well_proximity,
            np.array([self.trials.l]),
            np.array([self.trials.w]),
        )
        for key in DOSES:
            sca, scb, scc = (np.array([value * (name == key)]) for name, value in DOSES.items())
            expected = well_proximity(model, sca, scb, scc, l, w) if model else None
            yield self._native(key, "well_proximity", expected, "no well")

    def _native(
        self, key: str, effect: str, expected: tuple[Floats, Floats] | None, off: str
    ) -> ProbeResult:
        seen = self.change(key)
        if not self.profile.is_native(effect, self.device):
            if (default := self.change(off)) and default.acts:
                text = "counted twice: the deck folds it, and the model applies a default"
                return ProbeResult(key, text, _DEFAULT)
            return ProbeResult(key, f"{seen or 'rejected by ngspice'}; the deck folds it")
        if seen is None:
            return ProbeResult(key, "rejected by ngspice", _UNKNOWN)
        if expected is None:
            advice = "; 'rules import' can read them" if seen.acts else ""
            return ProbeResult(key, f"{seen}; the deck has no coefficients{advice}")
        dvth, mobility = self.sign * float(expected[0][0]), float(expected[1][0])
        wanted, own = (
            f"where the deck expects |Vth| {dvth * 1e3:+.1f} mV",
            getattr(self.device, effect),
        )
        if not seen.acts and abs(dvth) > 5 * NO_SHIFT:
            if self.cards.get(effect, own) is None:
                return ProbeResult(key, f"not modelled: the models have zeros, {wanted}", _IMPORT)
            return ProbeResult(key, f"dropped: no effect, {wanted}", _PATCH)
        if not _agrees(seen, dvth):
            return ProbeResult(key, f"mis-scaled: {seen}, {wanted}", _IMPORT)
        if not are_alike(self.cards.get(effect, own), own):
            return ProbeResult(key, f"other coefficients: {seen} here, but not the deck's", _IMPORT)
        # A pure shift also changes the fitted factor a little, as mobility depends on Vth.
        factor = seen.factor / (self.change("delvto") or CurveChange(0, 1)).factor ** (dvth / SHIFT)
        nearer = abs(factor - mobility) < abs(factor - 1)
        if self.profile.loses_native_mobility and abs(mobility - 1) > 0.01 and nearer:
            return ProbeResult(
                key, f"counted twice: {seen}, and the deck writes mulu0 as well", _FOLD
            )
        return ProbeResult(key, str(seen))


def _plain(name: str, seen: CurveChange | None, needed: bool, right: bool) -> ProbeResult:
    """Return the result for a parameter whose effect can be judged without any coefficient."""
    if seen is None:
        return ProbeResult(name, "rejected by ngspice", _UNKNOWN if needed else None)
    if not needed:
        return ProbeResult(name, f"{seen}; the deck does not need it")
    if not seen.acts:
        return ProbeResult(name, "dropped: no effect", _PATCH)
    return (
        ProbeResult(name, str(seen)) if right else ProbeResult(name, f"mis-scaled: {seen}", _FAMILY)
    )


def _agrees(seen: CurveChange, dvth: float) -> bool:
    return abs(seen.dvth - dvth) <= 0.1 * abs(dvth) + 5e-4
