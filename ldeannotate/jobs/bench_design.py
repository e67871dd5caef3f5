"""Finding the design in a netlist that is also its own bench, and annotating it."""

from collections.abc import Sequence
from dataclasses import replace

from ..annotation.user_netlist import UserNetlist
from ..attribution.calls import blocks_of_bench
from ..base.errors import InputError
from ..base.files import StrPath
from ..base.log import note
from ..extract.run import Progress
from ..modelset.models import ModelSet
from ..netlist.tops import CellNames, outermost
from ..spice.document import Document
from .annotate import Annotation, annotate_on

_MOST_BLOCKS_TRIED = 4
_IS_THE_DESIGN = 0.5
"""A block of which this share matches is the design, and the rest are its faults."""


def annotate_design(
    models: ModelSet, circuit: Document, layout: StrPath, progress: Progress, reports: Sequence[str]
) -> Annotation:
    """Annotate the netlist as `annotate` would. If that fails on a bench, take a block of it.

    A bench may call its design several times, or beside a driver or a twin. Its file level is then
    no circuit of the layout. `circuit` is the bench, with the libraries of `models`.
    """
    netlist = models.project.netlist
    netlist = circuit if circuit.main.file is netlist.main.file else netlist

    def annotated(subcircuit: str | None) -> Annotation | InputError:
        own = replace(models, options=models.options._replace(subckt=subcircuit))
        try:
            return annotate_on(own, layout, progress, reports=reports, simulated=netlist)
        except InputError as error:
            return error

    found = annotated(models.options.subckt)
    if netlist is circuit and not models.options.subckt and _matched_share(found) < 1:
        for index, name in enumerate(_blocks(models, circuit, found)):
            other = annotated(name)
            if isinstance(other, Annotation) and _is_the_design(other, is_likeliest=not index):
                text = f"its file level is taken for a bench, and {name} for the design"
                log = other.outcome.log + note("design-in-bench", text, circuit.main.path)
                return other._replace(outcome=replace(other.outcome, log=log))
    if isinstance(found, InputError):
        raise found
    return found


def _blocks(models: ModelSet, circuit: Document, first: Annotation | InputError) -> list[str]:
    """Return the subcircuits to try, if it was the file level that did not match."""
    if isinstance(first, Annotation):
        is_file_level = first.outcome.matched[0].match.flat.top.binding.body is circuit.root
    else:
        is_file_level = outermost(circuit, models.deck.device_of_model()) == [circuit.root]
    try:
        elaborator = UserNetlist(circuit, models.deck, models.options).elaborator
        names = blocks_of_bench(elaborator.top(circuit.root)) if is_file_level else []
    except InputError:
        return []
    return names[:_MOST_BLOCKS_TRIED]


def _matched_share(found: Annotation | InputError) -> float:
    if isinstance(found, InputError):
        return 0.0
    return float((~found.outcome.matched[0].match.unmatched).mean())


def _is_the_design(found: Annotation, is_likeliest: bool) -> bool:
    """A smaller block may match some gates by chance, so it must have a cell of its name."""
    design = found.outcome.matched[0]
    is_named = CellNames([design.layout.cell]).like(design.match.flat.top.binding.body)
    return bool(is_likeliest or is_named) and _matched_share(found) >= _IS_THE_DESIGN
