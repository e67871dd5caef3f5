"""Loading only the model bins that a test chip's sizes can select.

Where a PDK keeps its bins inside a wrapper, ngspice goes through all of them for each instance.
That takes most of the time of a simulated measurement, and a chip has only a few sizes.
"""

from collections.abc import Collection, Sequence
from pathlib import Path

from ..base.units import parse_number
from ..simulate.curves import CurveTracer
from ..simulate.library import ModelLibrary
from .benches import MosInstance

_SLACK = 1.2
"""A bin is kept if a size misses it by less than this factor, since a wrapper may alter sizes."""


def loading_for(
    tracer: CurveTracer, devices: Sequence[str], elements: Sequence[MosInstance]
) -> tuple[list[str], dict[str, str | Path]]:
    """Return the first lines and the files of a simulation of these transistors."""
    lines, files = tracer.loading(devices, patched=True)
    unused = [text for name in devices for text in _unused_bins(tracer.library, name, elements)]
    for name, content in files.items():
        if isinstance(content, str):
            for text in unused:
                content = content.replace(f"\n{text}\n", "\n")
            files[name] = content
    return lines, files


def _unused_bins(library: ModelLibrary, device: str, elements: Sequence[MosInstance]) -> list[str]:
    """Return the text of each model card that no transistor of this device can select."""
    models, unit = library.deck.devices[device].models, library.scale
    written = {(e.parameters["l"], e.parameters["w"]) for e in elements if e.model in models}
    sizes = [tuple(unit * (parse_number(text) or 0.0) for text in size) for size in written]
    cards = library.models[device].bins
    limits = [[card.value(key) for key in ("lmin", "lmax", "wmin", "wmax")] for card in cards]
    is_used = [_may_hold(own, sizes) for own in limits]
    if not any(is_used):
        return []
    return [card.card.text for card, used in zip(cards, is_used, strict=True) if not used]


def _may_hold(limits: Sequence[float | None], sizes: Collection[tuple[float, ...]]) -> bool:
    lmin, lmax, wmin, wmax = limits
    return any(_is_near(l, lmin, lmax) and _is_near(w, wmin, wmax) for l, w in sizes)


def _is_near(size: float, low: float | None, high: float | None) -> bool:
    return (low or 0.0) / _SLACK <= size <= (high or 1.0) * _SLACK
