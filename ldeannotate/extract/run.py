"""Extracting top cells: plan their tiles, work out each distinct tile once, and stitch."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from ..base.arrays import middle
from ..base.errors import InputError, listing
from ..base.limits import Limits
from ..deck.layers import drawn_layers
from ..deck.schema import Deck
from ..geometry import boxes as bx
from ..geometry.boxes import Box
from ..layout.cells import CellReader
from ..layout.file import LayoutFile
from ..layout.hierarchy import Hierarchy
from ..layout.labels import LabelReader
from .metal_split import tilings
from .plan import plan_tiles
from .sharing import solve
from .stitch import Extraction, stitch
from .workers import Job, available_cores, runner

Progress = Callable[[str, int, int], None]
"""Called with the stage, the steps done in it, and its number of steps."""


def no_progress(stage: str, done: int, total: int) -> None:
    pass


class Effort(NamedTuple):
    """How the work is shared out. None of it changes a result."""

    jobs: int | None = None
    scheduler: str | None = None
    tile_size: float | None = None
    progress: Progress = no_progress


def read_hierarchies(
    file: LayoutFile, cells: Sequence[str], deck: Deck, limits: Limits
) -> list[Hierarchy]:
    for cell in cells:
        file.check_transforms(cell)
    reader = CellReader(file, deck, limits)
    labels = LabelReader(reader, deck)
    return [Hierarchy(reader, labels, cell) for cell in cells]


def extract(job: Job, effort: Effort, region: Box | None = None) -> list[Extraction]:
    """With a `region`, only the tiles that reach into it are worked out."""
    by_cell = []
    for each in job.hierarchies:
        plan = plan_tiles(each, job.deck, effort.tile_size)
        if region:
            plan = plan.take(bx.meets(plan.cores, region))
        by_cell.append(tilings(each, job.deck, plan, job.with_nets))
    every = [tiling for own in by_cell for tiling in own]
    jobs = min(effort.jobs or available_cores(), sum(int(each.waiting.sum()) for each in every))
    shared = job._replace(hierarchies=[tiling.hierarchy for tiling in every])
    with runner(shared, jobs, effort.scheduler) as run:
        solve(every, run, partial(effort.progress, "measuring"))
    return [
        stitch(hierarchy, [laid for tiling in own for laid in tiling.laid])
        for hierarchy, own in zip(job.hierarchies, by_cell, strict=True)
    ]


def check_extractions(found: Sequence[Extraction], file: LayoutFile, deck: Deck) -> None:
    """Refuse a layout with no gate at all, or with gates of an impossible size."""
    if not any(gates.size for gates in found):
        poly, diffusion = (
            ", ".join(f"{a}/{b}" for a, b in sorted(drawn_layers(name, deck.layers)))
            for name in (deck.geometry.poly, deck.geometry.diffusion)
        )
        raise InputError(
            f"{file.name}: cell {listing((repr(gates.cell) for gates in found), 3)} has no gate on "
            f"the layers of deck {deck.name} (poly {poly}; diffusion {diffusion}). Check --rules "
            f"and --top. Layers present: {listing(file.layers_present(), 80)}"
        )
    for gates in (gates for gates in found if gates.size):
        if not 1e-3 < (l := middle(gates.table["l"])) < 1e4:
            raise InputError(
                f"{file.name}: the gates of '{gates.cell}' are about {l:g} µm long, so sizes seem "
                f"off by 10⁶; export it again with the right database unit (now {file.unit:g} µm)"
            )
