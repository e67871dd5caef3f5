"""Warnings about gates that lie outside the data on which a model was fitted.

Each function takes a model, the name of its device, and that device's gates.
"""

from collections.abc import Iterator

from ..base.errors import listing
from ..base.log import Finding, warning
from ..base.units import MICRON
from ..deck.effects import NonMonotonic, Sige, WellProximity
from ..deck.variation import Variability
from .nonmonotonic import is_beyond_sweep, is_clamped
from .shifts import DeviceGates
from .sige import is_beyond_fit


def of_wells(model: WellProximity, name: str, gates: DeviceGates) -> Iterator[Finding]:
    if model.swept_sca and (gates.cases["sca"] > 1.001 * model.swept_sca).any():
        yield warning(
            "outside-fitted-range",
            f"some {name} gates have an SCA outside the swept range of the well fit (up to "
            f"{model.swept_sca:.3g}); its straight line is continued",
        )


def of_nonmonotonic(model: NonMonotonic, name: str, gates: DeviceGates) -> Iterator[Finding]:
    cases, spans = gates.cases, []
    l, w = cases.metres("l"), cases.metres("w")
    if any(is_clamped(pair, l, w).any() for pair in model.pairs.values()):
        yield warning(
            "outside-fitted-sizes",
            f"some {name} gates lie outside the sizes that the non-monotonic model was fitted on; "
            "the nearest fitted size is used",
        )
    for key, pair in model.pairs.items():
        first, second = gates.deck.pairs()[key]
        if is_beyond_sweep(pair, cases[first], cases[second], l, w).any():
            ends = [end / MICRON for size in pair.sizes for end in size.swept]
            spans.append(f"{first}/{second} {max(ends[::2]):g} to {min(ends[1::2]):g} µm")
    if spans:
        yield warning(
            "outside-fitted-range",
            f"some {name} gates have distances outside the swept range of the non-monotonic model "
            f"({listing(spans)}); they are clamped to it",
        )


def of_sige(model: Sige, name: str, gates: DeviceGates) -> Iterator[Finding]:
    if is_beyond_fit(model, gates.cases.metres("sa"), gates.cases.metres("sb")):
        span = " to ".join(f"{end / MICRON:g}" for end in model.swept)
        yield warning(
            "outside-fitted-range",
            f"some {name} gates have SA or SB outside the swept range of the SiGe model "
            f"({span} µm); they are clamped to it",
        )


def of_variability(model: Variability, name: str, gates: DeviceGates) -> Iterator[Finding]:
    shortest = min(model.fitted_lengths, default=0)
    if (gates.cases.metres("l") < 0.99 * shortest).any():
        yield warning(
            "outside-fitted-sizes",
            f"some {name} gates are shorter than the {shortest / MICRON:g} µm that random "
            "variation was fitted from; their roughness term is clamped, and σVth may be too low",
        )
