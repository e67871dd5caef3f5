"""The `measure` job: a layout's gates, with no netlist."""

from ..annotation import advice
from ..base.files import StrPath
from ..extract.run import Progress, no_progress
from ..inference.top_choice import choose_cells
from ..layout.file import LayoutFile
from ..modelset.models import load_models
from ..options import Options
from ..report.outcome import Outcome
from ..stages.extraction import measure_cells


def measure(
    layout: StrPath, rules: StrPath | None, options: Options, progress: Progress = no_progress
) -> Outcome:
    models = load_models(rules, options)
    deck, file = models.deck, LayoutFile(layout, options.limits, options.top)
    cells = choose_cells(file, options)
    designs, log = measure_cells(file, cells, deck, options, progress, with_nets=False)
    return Outcome(deck, designs, models.log + log + advice.about_designs(deck, designs))
