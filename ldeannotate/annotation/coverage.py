"""Which gates lie outside the data of the deck's fitted models."""

from collections.abc import Iterator, Sequence

from ..base.log import Finding
from ..deck.schema import Deck
from ..models import fit_range
from ..models.cases import Cases
from ..models.shifts import DeviceGates
from ..models.table import EFFECTS


def outside_the_fit(deck: Deck, all_cases: Sequence[Cases]) -> Iterator[Finding]:
    """Yield a warning for each cell, device and model that has such gates."""
    for cases in all_cases:
        for name, device, own in cases.by_device(deck):
            gates = DeviceGates(deck, device, cases.take(own), [])
            for effect in EFFECTS.values():
                if effect.fit_range and (model := getattr(device, effect.name)):
                    yield from effect.fit_range(model, name, gates)
            if device.variability:
                yield from fit_range.of_variability(device.variability, name, gates)
