"""The probe's experiments: each of our parameters on each device, in as few runs as will do."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import minimize_scalar

from ..annotation.profile import Profile, length_format
from ..base.arrays import Floats
from ..base.units import MICRON
from .curves import BiasedTransistor, CurveTracer, RefusalError

SHIFT, FACTOR = 0.03, 0.8
DOSES = {"sca": 5.0, "scb": 0.02, "scc": 0.005}
NO_SHIFT, _NO_CHANGE = 2e-5, 5e-4
_VDS, _SWEEP = 0.05, (-0.6, 1.8)
_USUAL_SIZES = 1.5e-7, 1e-6, 3e-7
_MOST_LOADS = 4


class CurveChange(NamedTuple):
    """How one transfer curve differs from another: it is moved by `dvth`, and multiplied by
    `factor`.
    """

    dvth: float
    factor: float

    @property
    def acts(self) -> bool:
        return abs(self.dvth) > NO_SHIFT or abs(self.factor - 1) > _NO_CHANGE

    def __str__(self) -> str:
        if not self.acts:
            return "no effect"
        return f"|Vth| {self.dvth * 1e3:+.1f} mV, current ×{self.factor:.3f}"


class ProbeCurves:
    """One device's instance parameters to try, by name, and then their curves. Sizes
    are in metres.
    """

    def __init__(self, tracer: CurveTracer, name: str, profile: Profile) -> None:
        deck, drawing = profile.deck, profile.deck.drawing
        l, w, self.sa = (drawing.length, drawing.width, drawing.sa) if drawing else _USUAL_SIZES
        self.l, self.w = tracer.library.covered(name, 6 * l, 2 * w)
        self.other_unit = MICRON if profile.length_unit == 1 else 1.0
        sa, far = (_length(each, profile.length_unit) for each in (self.sa, 10 * self.sa))
        ends = f"sa={sa} sb={sa}"
        one, two, three = (
            f"{tracer.size(nf * self.w, self.l)} {deck.netlist.fingers[0]}={nf}" for nf in (1, 2, 3)
        )
        self.cards = {
            "base": one,
            "sa": f"{one} {ends}",
            "other unit": one + " sa={0} sb={0}".format(_length(self.sa, self.other_unit)),
            "no stress": f"{one} sa=0 sb=0",
            "no well": f"{one} sca=0 scb=0 scc=0",
            "delvto": f"{one} delvto={profile.delvto_sign(deck.devices[name]) * SHIFT}",
            "mobility": f"{one} {profile.mobility}={FACTOR}",
            "near": f"{two} {ends} sd={sa}",
            "far": f"{two} {ends} sd={far}",
            "three": three,
            "three stressed": f"{three} {ends} sd={sa}",
        }
        for key in DOSES:
            self.cards[key] = one + "".join(f" {k}={v * (k == key)}" for k, v in DOSES.items())
        self.vg: Floats = np.zeros(0)
        self.curves: dict[str, Floats] = {}
        self.failure: str | None = None
        """ngspice's complaint, where it cannot simulate the device at all."""

    def change(self, key: str, base: str = "base") -> CurveChange | None:
        """Return how a curve differs from the base curve, or None if ngspice rejected either
        instance.

        The fit is from weak to moderate inversion, where a shift and a factor differ most.
        """
        if key not in self.curves or base not in self.curves:
            return None
        before, after = (np.log(np.maximum(self.curves[each], 1e-30)) for each in (base, key))
        threshold = self.vg[np.abs(before - math.log(1e-7 * self.w / self.l)).argmin()]
        usable = (self.vg > threshold - 0.15) & (self.vg < threshold + 0.45)
        curve = CubicSpline(self.vg, before)

        def rest(dvth: float) -> Floats:
            return after[usable] - curve(self.vg[usable] - dvth)

        best = minimize_scalar(
            lambda dvth: rest(dvth).var(), bounds=(-0.3, 0.3), options={"xatol": 1e-7}
        )
        return CurveChange(float(best.x), float(np.exp(rest(best.x).mean())))


def _length(metres: float, unit: float) -> str:
    factor, form = length_format(unit)
    return form % (metres / MICRON * factor)


def run_trials(tracer: CurveTracer, trials: Mapping[str, ProbeCurves]) -> None:
    """Fill in the curves. One run does, unless ngspice refuses a parameter or a device."""
    wanted = [(name, key) for name, each in trials.items() for key in each.cards]
    for loads_left in reversed(range(_MOST_LOADS)):
        transistors = [
            BiasedTransistor(name, trials[name].cards[key], _VDS) for name, key in wanted
        ]
        try:
            vg, curves = tracer.curves(transistors, *_SWEEP)
        except RefusalError as refusal:
            rest = _without_refused(tracer, trials, wanted, refusal)
            if not (loads_left and 0 < len(rest) < len(wanted)):
                raise
            wanted = rest
            continue
        for (name, key), curve in zip(wanted, curves, strict=True):
            trials[name].vg, trials[name].curves[key] = vg, curve
        return


def _without_refused(
    tracer: CurveTracer,
    trials: Mapping[str, ProbeCurves],
    wanted: list[tuple[str, str]],
    refusal: RefusalError,
) -> list[tuple[str, str]]:
    """Return the instances still to try. ngspice stops at the first parameter that a
    version lacks.
    """

    def version(name: str) -> str | None:
        return next((e.parameters.get("version") for e in tracer.library.models[name].bins), None)

    blamed = [wanted[index] for index in refusal.transistors if index < len(wanted)]
    versions = {version(name) for name, _ in blamed}
    refused = {
        (name, key)
        for name, key in wanted
        if version(name) in versions
        and any(f" {each}=" in trials[name].cards[key] for each in refusal.parameters)
    }
    refused |= set(blamed)
    for name, key in refused:
        if key == "base":
            trials[name].failure = refusal.complaint
    return [each for each in wanted if each not in refused and not trials[each[0]].failure]
