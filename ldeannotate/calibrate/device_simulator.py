"""Simulating one device on the user's model cards, at chosen sizes and shifts."""

from collections.abc import Sequence
from typing import NamedTuple

from ..annotation.profile import Profile
from ..base.arrays import Floats
from ..modelset.models import ModelSet
from ..simulate.cards import ModelCard
from ..simulate.curves import BiasedTransistor, CurveTracer
from ..spice.expressions import Scope
from .card_changes import card_changes
from .newdeck import Changes, device_name
from .request import FitRequest

_NEAR = 0.03
"""Two lengths that differ by less than this share count as one."""
_ON_STATE_SETTINGS = ("on_state", "gm_id", "mobility_gain", "vdd")


class ShiftedGate(NamedTuple):
    """A transistor's size in metres, its threshold shift in volts, and its mobility factor."""

    w: float
    l: float
    dvth: float = 0.0
    mobility: float = 1.0


class DeviceSimulator:
    """It simulates one device of the deck. `vdd` is the voltage of that device's on state."""

    def __init__(self, tracer: CurveTracer, name: str, vdd: float) -> None:
        self.tracer, self.name, self.vdd, library = tracer, name, vdd, tracer.library
        self.device, self._cards = library.deck.devices[name], library.models[name].bins
        width = library.deck.drawing.width if library.deck.drawing else 1e-6
        self.least_length, self.width = self.covered(library.least_length(name), width)

    def covered(self, l: float, w: float) -> tuple[float, float]:
        """Return the nearest L and W for which there is a model card."""
        l, w = self.tracer.library.covered(self.name, l, w)
        return round(l, 12), round(w, 12)

    def sizes(self, lengths: Sequence[float], *widths: float) -> tuple[list[float], list[float]]:
        """Return these multiples of the least length and the deck's width, moved into the bins."""
        return (
            [self.covered(step * self.least_length, self.width)[0] for step in lengths],
            [self.covered(self.least_length, step * self.width)[1] for step in widths],
        )

    def grid(
        self, lengths: Sequence[float], widths: Sequence[float]
    ) -> tuple[list[float], list[float]]:
        """Return the `sizes` that the model cards cover in every combination.

        The lengths at which bins meet are added, because currents have a kink there.
        Of two lengths that are nearly the same, one is enough.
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
        """Return a model parameter of the shortest gate. Mismatch terms make it depend on size."""
        card = min(self._cards, key=lambda card: card.value("lmin") or 0.0)
        scope, unit = card.scope, self.tracer.library.scale
        size = {"l": self.least_length / unit, "w": self.width / unit, "nf": 1.0}
        sized = Scope({**scope.definitions, **size}, scope.outer, scope.functions)
        value = ModelCard(card.card, sized).value(name)
        return default if value is None else value

    def ignores_multiplier(self) -> bool:
        """ngspice leaves `m` to a wrapper that declares it, and some then fail to pass it on."""
        size = self.tracer.size(self.width, self.least_length)
        name = self.tracer.library.deck.netlist.multiplier
        whole, half = self.tracer.on_currents(
            [BiasedTransistor(self.name, f"{size} {name}={m}", self.vdd) for m in (1, 0.5)]
        )
        return bool(half > 0.75 * whole)

    def on_currents(self, gates: Sequence[ShiftedGate]) -> Floats:
        return self.tracer.on_currents(self._transistors(gates, self.vdd), patched=True)

    def curves(
        self, gates: Sequence[ShiftedGate], vds: float, start: float, stop: float
    ) -> tuple[Floats, Floats]:
        return self.tracer.curves(self._transistors(gates, vds), start, stop, patched=True)

    def _transistors(self, gates: Sequence[ShiftedGate], vds: float) -> list[BiasedTransistor]:
        profile = Profile(self.tracer.library.deck, "ngspice", None, 1)
        sign = profile.delvto_sign(self.device)
        return [
            BiasedTransistor(
                self.name,
                f"{self.tracer.size(w, l)} delvto={sign * dvth:g} {profile.mobility}={mobility:g}",
                vds,
            )
            for w, l, dvth, mobility in gates
        ]


def device_simulators(
    models: ModelSet, request: FitRequest, in_table: Sequence[str]
) -> tuple[ModelSet, dict[str, DeviceSimulator]]:
    """Load the model cards, and return a simulator for each device that is to be fitted.

    The devices are those `in_table`, or else those of --device, or else all that have model cards.
    A fit to a table needs no simulator, so it loads the library of --models but not the PDK's.
    """
    if request.table and not models.options.models:
        return models, {}
    models = models.with_model_cards()
    models.require_library("a fit without TABLE")
    deck, simulators = models.deck, {}
    every = [
        n for n, device in deck.devices.items() if models.library_of(n) and not device.unchanged
    ]
    for name in in_table or [device_name(deck, each) for each in request.devices] or every:
        tracer = models.tracer(name, request.includes)
        simulators[name] = DeviceSimulator(tracer, name, models.supply(name, request.vdd))
    return models, simulators


def with_measured_on_state(
    models: ModelSet, names: Sequence[str], request: FitRequest
) -> tuple[ModelSet, Changes]:
    """Measure gm/Id and the mobility gain of these devices, and return their deck settings."""
    models = models.with_on_state(dict.fromkeys(names, ()), request.vdd, request.includes)
    found = card_changes(models, names)
    return models, {name: {key: found[name][key] for key in _ON_STATE_SETTINGS} for name in names}
