"""gm/Id and the mobility gain of a library's devices, by size, as ngspice finds them."""

from collections.abc import Collection, Mapping
from itertools import groupby, product

import numpy as np

from ..annotation.profile import Profile
from ..base.errors import InputError
from ..deck.effects import OnState, OnStateSize
from ..deck.schema import Device
from .curves import BiasedTransistor, CurveTracer
from .library import ModelLibrary

Size = tuple[float, float]
"""A gate length and a finger width, in metres."""
_LENGTH_STEPS = (1, 1.2, 1.5, 2, 3, 5, 10, 30)
_WIDTH_STEPS = (0.5, 1, 3, 8)
_SHIFT, _LOG_FACTOR = 0.04, 0.2
_TRIALS = np.array([(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1), (1, -1), (-1, 1)])
"""The steps of the threshold and of ln µ. They are as large as a layout's, so the
curvature counts.
"""


def measure_on_state(
    tracer: CurveTracer, wanted: Mapping[str, Collection[Size]], vdd: float | None = None
) -> dict[str, OnState]:
    """Return each device's table at Vgs = Vds = `vdd`, or at its own supply, from one run of
    ngspice.

    A table holds the sizes that are asked for and a spread of others, as far as the model cards
    cover them. The run is on a patched copy, so the library itself may drop our parameters.
    """
    library = tracer.library
    supplies = {name: vdd or library.deck.devices[name].vdd or 0.0 for name in wanted}
    if lacking := [name for name, supply in supplies.items() if not supply]:
        raise InputError(
            f"deck {library.deck.name} has no supply at which to measure {lacking[0]} on the "
            f"model cards; set devices.{lacking[0]}.vdd"
        )
    sizes = {name: _sizes(tracer, name, extra) for name, extra in wanted.items()}
    profile = Profile(library.deck, "ngspice", None, 1)
    d, x = (_TRIALS * (_SHIFT, _LOG_FACTOR)).T
    transistors = [
        BiasedTransistor(
            name,
            f"{tracer.size(w, l)} {profile.mobility}={np.exp(log_factor):.9g} "
            f"delvto={profile.delvto_sign(library.deck.devices[name]) * shift:g}",
            supplies[name],
        )
        for name in wanted
        for l, w in sizes[name]
        for shift, log_factor in zip(d, x, strict=True)
    ]
    logs = np.log(tracer.on_currents(transistors, patched=True)).reshape(-1, len(_TRIALS))
    terms = np.stack([-d, x, d * d / 2, d * x, x * x / 2], axis=1)
    fits = iter(np.linalg.lstsq(terms, (logs - logs[:, :1]).T, rcond=None)[0].T)
    tables = {}
    for name in wanted:
        rows = _without_repeats([_row(size, next(fits).tolist()) for size in sizes[name]])
        if not all(row.gm_id > 0 and row.mobility_gain > 1e-3 for row in rows):
            raise InputError(
                f"{library.path}: the on-current of {name} at {supplies[name]:g} V does not follow "
                f"delvto and {profile.mobility}; 'ldeannotate models probe' shows what they do"
            )
        tables[name] = OnState(source=_source(library, supplies[name]), sizes=tuple(rows))
    return tables


def is_measured_from(device: Device, library: ModelLibrary) -> bool:
    """Tell whether the device's gm/Id and mobility gain were measured on these very model cards."""
    if device.gm_id or device.mobility_gain or not device.on_state:
        return False
    return device.on_state.source == _source(library, device.vdd or 0)


def _source(library: ModelLibrary, vdd: float) -> str:
    return f"ngspice on {library.title} (sha256:{library.sha256[:12]}) at {vdd:g} V"


def _sizes(tracer: CurveTracer, name: str, extra: Collection[Size]) -> list[Size]:
    library = tracer.library
    length = library.least_length(name)
    width = library.deck.drawing.width if library.deck.drawing else 1e-6
    spread = product((length * s for s in _LENGTH_STEPS), (width * s for s in _WIDTH_STEPS))
    covered = (library.covered(name, l, w) for l, w in (*spread, *extra))
    return sorted({(round(l, 12), round(w, 12)) for l, w in covered})


def _row(size: Size, fit: list[float]) -> OnStateSize:
    gm_id, gain, *curvature = (float(f"{value:.4g}") for value in fit)
    return OnStateSize(
        l=size[0], w=size[1], gm_id=gm_id, mobility_gain=gain, curvature=tuple(curvature)
    )


def _without_repeats(rows: list[OnStateSize]) -> list[OnStateSize]:
    """Return the rows with only one for each length at which the width makes no difference."""
    kept = []
    for _, run in groupby(rows, key=lambda row: row.l):
        own = list(run)
        figures = [(row.gm_id, row.mobility_gain, *row.curvature) for row in own]
        kept += own[:1] if np.allclose(figures, figures[0], rtol=2e-3) else own
    return kept
