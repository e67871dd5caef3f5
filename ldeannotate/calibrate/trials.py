"""Transistors of one device, with chosen sizes and shifts, on the user's model cards."""

from collections.abc import Sequence
from typing import NamedTuple

from ..annotation.profile import Profile
from ..base.arrays import Floats
from ..simulate.cards import ModelCard
from ..simulate.curves import CurveTracer, Transistor
from ..spice.expressions import Scope

_NEAR = 0.03


class Trial(NamedTuple):
    """In metres and volts."""

    w: float
    l: float
    dvth: float = 0.0
    mobility: float = 1.0


class Trials:
    def __init__(self, tracer: CurveTracer, name: str) -> None:
        self.tracer, self.name, library = tracer, name, tracer.library
        self.device, self._cards = library.deck.devices[name], library.models[name].bins
        width = library.deck.drawing.width if library.deck.drawing else 1e-6
        self.least_length, self.width = self.covered(library.least_length(name), width)

    def covered(self, l: float, w: float) -> tuple[float, float]:
        l, w = self.tracer.library.covered(self.name, l, w)
        return round(l, 12), round(w, 12)

    def sizes(self, lengths: Sequence[float], *widths: float) -> tuple[list[float], list[float]]:
        """These multiples of the least length and of the deck's width, or the nearest in a bin."""
        return (
            [self.covered(step * self.least_length, self.width)[0] for step in lengths],
            [self.covered(self.least_length, step * self.width)[1] for step in widths],
        )

    def grid(
        self, lengths: Sequence[float], widths: Sequence[float]
    ) -> tuple[list[float], list[float]]:
        """Those `sizes` that the cards cover in every combination, and lengths where bins meet.

        Currents have a kink there. Of two lengths that are nearly the same, one is enough.
        """
        steps, ws = self.sizes(lengths, *widths)
        borders = (card.value("lmin") or 0.0 for card in self._cards)
        ls = [self.least_length]
        for l in (*sorted({round(l, 12) for l in borders if ls[0] < l < max(steps)}), *steps):
            if all(abs(l / other - 1) > _NEAR for other in ls):
                ls.append(l)
        whole = (w for w in sorted(set(ws)) if all(self.covered(l, w) == (l, w) for l in ls))
        return sorted(ls), list(whole) or [self.width]

    def parameter(self, name: str, default: float) -> float:
        """Its value for the shortest gate. A PDK's mismatch terms make it depend on the size."""
        card = min(self._cards, key=lambda card: card.value("lmin") or 0.0)
        scope, unit = card.scope, self.tracer.library.scale
        size = {"l": self.least_length / unit, "w": self.width / unit, "nf": 1.0}
        sized = Scope({**scope.definitions, **size}, scope.outer, scope.functions)
        value = ModelCard(card.card, sized).value(name)
        return default if value is None else value

    def ignores_multiplier(self, vdd: float) -> bool:
        """ngspice leaves `m` to a wrapper that declares it, and some then fail to pass it on."""
        size = self.tracer.size(self.width, self.least_length)
        name = self.tracer.library.deck.netlist.multiplier
        whole, half = self.tracer.on_currents(
            [Transistor(self.name, f"{size} {name}={m}", vdd) for m in (1, 0.5)]
        )
        return bool(half > 0.75 * whole)

    def on_currents(self, trials: Sequence[Trial], vdd: float) -> Floats:
        return self.tracer.on_currents(self._transistors(trials, vdd), patched=True)

    def curves(
        self, trials: Sequence[Trial], vds: float, start: float, stop: float
    ) -> tuple[Floats, Floats]:
        return self.tracer.curves(self._transistors(trials, vds), start, stop, patched=True)

    def _transistors(self, trials: Sequence[Trial], vds: float) -> list[Transistor]:
        profile = Profile(self.tracer.library.deck, "ngspice", None, 1)
        sign = profile.delvto_sign(self.device)
        return [
            Transistor(
                self.name,
                f"{self.tracer.size(w, l)} delvto={sign * dvth:g} {profile.mobility}={mobility:g}",
                vds,
            )
            for w, l, dvth, mobility in trials
        ]
