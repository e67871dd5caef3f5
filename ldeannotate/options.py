"""The choices of one run."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from .base.files import StrPath
from .base.limits import DEFAULT_LIMITS, Limits


class Options(NamedTuple):
    """The choices of one run. Each field is the flag of the same name; give them by keyword."""

    top: str | None = None
    subckt: str | None = None
    libraries: Sequence[StrPath] = ()
    each_cell: bool = False
    allow_unmatched: bool = False
    fingers: Literal["keep", "split"] = "keep"
    rounding: Literal["equivalent", "slices"] = "equivalent"
    apply: Literal["native", "folded"] | None = None
    simulator: Literal["ngspice", "xyce", "hspice"] = "ngspice"
    scale: float | None = None
    patched_models: bool = False
    constraints: StrPath | None = None
    jobs: int | None = None
    scheduler: str | None = None
    tile_size: float | None = None
    limits: Limits = DEFAULT_LIMITS
    pdk: StrPath | None = None
    models: StrPath | Sequence[StrPath] = ()
    section: str | None = None
    patched_dir: StrPath | None = None
    ngspice: str = "ngspice"
    w_per_finger: bool = False
    context: str | None = None
    placement: int | tuple[float, float] | None = None
    printing_corner: str | None = None
    taps_by_contact: bool = False
    bench: StrPath | None = None
    assume: Sequence[str] = ()


DEFAULT_OPTIONS = Options()
