"""Each waveform before and after, with few enough points for the HTML report."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ..base.arrays import Floats
from ..waveforms.response import decibels, degrees
from ..waveforms.thinning import thinned
from ..waveforms.waveform import Waveform
from .captures import WaveformKey, Waveforms
from .derived import passes_by_name

_MOST_WAVEFORMS, _MOST_POINTS = 48, 1500


def overlays(
    before: Waveforms, after: Waveforms, figures: Mapping[WaveformKey, list[str]]
) -> Iterator[dict[str, Any]]:
    """Yield the charts, first those of the waveforms that have `figures`, in that order."""
    curves = {key: each for key, each in before.items() if key.kind != "point"}
    titles = {
        key: f"{name}#{number}" if keys[1:] else name
        for name, keys in passes_by_name(curves)
        for number, key in enumerate(keys, 1)
    }
    order = {key: index for index, key in enumerate(figures)}
    # One pass of every vector comes before a second pass of any.
    keys = sorted(titles, key=lambda key: order.get(key, len(order)))
    seen: Counter[tuple[str, str]] = Counter()
    rounds = {}
    for key in keys:
        rounds[key] = seen[key[:2]]
        seen[key[:2]] += 1
    for key in sorted(keys, key=rounds.__getitem__)[:_MOST_WAVEFORMS]:
        later = after[key].waveform if key in after else None
        yield from _charts(titles[key], before[key].waveform, later, figures.get(key, []))


def _charts(
    title: str, before: Waveform, after: Waveform | None, figures: list[str]
) -> Iterator[dict[str, Any]]:
    """Yield the charts of one waveform. A complex response has one of gain and one of phase."""
    is_logarithmic = before.x_unit == "Hz" and before.kind != "spectrum" and before.x[0] > 0

    def chart(name: str, unit: str, values: list[Floats]) -> dict[str, Any]:
        curves = [_points(each.x, y, is_logarithmic) for each, y in zip(pair, values, strict=True)]
        return {
            "name": name,
            "unit": unit,
            "x_unit": before.x_unit,
            "log_x": bool(is_logarithmic),
            "figures": figures,
            "before": curves[0],
            "after": curves[1] if after else None,
        }

    pair = [before, after] if after else [before]
    if before.kind != "response":
        yield chart(title, before.unit, [np.real(each.y) for each in pair])
        return
    yield chart(title, "dB", list(map(decibels, pair)))
    if np.iscomplexobj(before.y):
        phases = list(map(degrees, pair))
        # A phase that starts at 180° may start at -180° in the other run.
        turns = round((phases[-1][0] - phases[0][0]) / 360)
        yield chart(f"{title}, phase", "°", [phases[0], *(e - 360 * turns for e in phases[1:])])


def _points(x: Floats, y: Floats, is_logarithmic: bool) -> list[list[float]]:
    kept = thinned(np.log(x) if is_logarithmic else x, y, _MOST_POINTS)
    return [[float(f"{value:.8g}") for value in each[kept].tolist()] for each in (x, y)]
