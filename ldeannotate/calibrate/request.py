"""What the user asks of a fit."""

from collections.abc import Sequence
from typing import NamedTuple


class FitRequest(NamedTuple):
    """Each field is the flag of the same name. A command leaves out the flags that it lacks."""

    table: str | None
    rules: str
    output: str
    report: str | None
    devices: Sequence[str]
    includes: Sequence[str]
    vdd: float | None
    gm_id: float | None
    mobility_gain: float | None = None
    vth_column: str | None = None
    swing: float = 0.1
    overlap: float | None = None
    """In microns, as are `widths`, `wc` and `sigma_l`."""
    weights: str = "fitted"
    widths: Sequence[float] = ()
    wc: float | None = None
    sigma_l: float | None = None
    avt: float | None = None
    """In mV·µm."""
