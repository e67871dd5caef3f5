"""Seeded random shifts: the process's for each polarity in a netlist, and each transistor's own."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..base.arrays import Bools, Floats, group_mean, group_sum
from ..base.errors import counted, listing
from ..base.log import Finding, note, warning
from ..base.units import MICRON
from ..models import variability
from ..models.mismatch import pdk_mismatch
from ..models.onstate import response
from .design import MatchedDesign
from .values import Draw

_NAMED = 8


class RandomSpreads:
    """How far each instance of a design varies. Row 0 is |Vth| in volts, and row 1 is ln µ."""

    def __init__(self, design: MatchedDesign) -> None:
        self.design, flat = design, design.match.flat
        gate, instance, width, _ = design.match.pairs
        length = design.layout.column("l", gate) * MICRON
        area = group_sum(instance, width * MICRON * length, flat.instances)
        l = group_mean(instance, length, width, flat.instances)
        cases, case, _ = design.effects
        finger = design.by_instance(cases.w[case]) * MICRON
        self.kind, self.matched = flat.device[flat.card], area > 0
        self.local, self.process = np.zeros((2, 2, flat.instances))
        self.is_pmos = np.zeros(flat.instances, bool)
        for index, device in enumerate(design.deck.devices.values()):
            own = np.flatnonzero((self.kind == index) & self.matched)
            vth, beta, _ = design.instance_sigmas[:, own]
            if pdk_mismatch(device):
                gain = response(device, l[own], finger[own]).gain
                self.local[:, own] = np.nan_to_num([vth, beta / gain])
            elif model := device.variability:
                # σβ is the current's, and a short gate's current follows only a part of mobility.
                _, gain = variability.sensitivities(device, l[own], finger[own])
                self.local[:, own] = variability.sigma_gate(model, vth, area[own]), beta / gain
                self.process[:, own] = [[model.process_vth], [model.process_beta]]
                self.is_pmos[own] = device.type == "pmos"

    @property
    def varies(self) -> Bools:
        return (self.local + self.process).sum(axis=0) > 0

    def draw(self, nmos: Floats, pmos: Floats, local: Floats) -> Draw:
        """Return the shifts for these standard normal numbers."""
        process = np.where(self.is_pmos, pmos[:, None], nmos[:, None])
        dvth, log_mobility = self.process * process + self.local * local
        return Draw(dvth, np.exp(log_mobility))


def draws(spreads: Sequence[RandomSpreads], seed: int, number: int) -> list[Draw]:
    """Return the shifts of netlist `number`. They are the same however many netlists are drawn."""
    rng = np.random.default_rng([seed, number])
    nmos, apart = rng.standard_normal(2), rng.spawn(1)[0].standard_normal(2)
    correlation = spreads[0].design.deck.variation.np_correlation
    pmos = correlation * nmos + math.sqrt(1 - correlation**2) * apart
    return [each.draw(nmos, pmos, rng.standard_normal(each.local.shape)) for each in spreads]


def about_pdk_mismatch(spreads: Sequence[RandomSpreads]) -> Iterator[Finding]:
    """Yield a note on what the samples leave out of the PDK's own statistical model."""
    kinds = {kind for each in spreads for kind in np.unique(each.kind[each.varies]).tolist()}
    devices = list(spreads[0].design.deck.devices.values())
    models = [model for kind in sorted(kinds) if (model := pdk_mismatch(devices[kind]))]
    if models:
        omitted = [*dict.fromkeys(model.omits for model in models if model.omits)]
        yield note(
            "sample-omits",
            "the samples follow the PDK's mismatch coefficients. They leave out "
            f"{', and '.join([*omitted, 'the variation from die to die'])}. Simulate them with "
            "the PDK's own mismatch switched off, or it counts twice",
        )


def constant_transistors(spreads: Sequence[RandomSpreads]) -> Iterator[Finding]:
    """Yield a warning for each cause that keeps some transistors the same in every sample."""
    deck = spreads[0].design.deck
    causes = {
        f"deck {deck.name} has no variability for {name}": [
            each.matched & (each.kind == index) for each in spreads
        ]
        for index, name in enumerate(deck.devices)
    }
    causes["no gate was found for them"] = [~each.matched for each in spreads]
    for cause, masks in causes.items():
        found = [np.flatnonzero(m & ~each.varies) for m, each in zip(masks, spreads, strict=True)]
        names = [
            (f"{each.design.layout.cell}/" if spreads[1:] else "")
            + each.design.match.flat.instance_name(int(instance))
            for each, instances in zip(spreads, found, strict=True)
            for instance in instances[:_NAMED]
        ]
        if total := sum(map(len, found)):
            more = f" and {total - _NAMED:,} more" if total > _NAMED else ""
            yield warning(
                "sample-constant",
                f"the samples leave {counted(total, 'transistor')} without variation, as {cause}: "
                f"{listing(names[:_NAMED])}{more}",
            )
