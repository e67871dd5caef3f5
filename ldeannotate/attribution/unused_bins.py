"""The bins of a wrapper that no transistor of a bench can select.

A SKY130 wrapper holds up to 180 model cards, and reading them is most of a short run. Only the
length is used to drop one, because which width selects a bin depends on ngspice's settings. A bin
that was dropped by mistake would be an error in ngspice, and never another model.
"""

import re
from collections.abc import Iterable, Iterator

from ..base.errors import InputError
from ..base.units import MICRON
from ..netlist.cell import Cell
from ..netlist.flatten import parents_first
from ..netlist.tops import called_names
from ..simulate.cards import Model, ModelCard
from ..spice.document import Definition, Document
from ..spice.edits import Edit

_MARGIN = 0.02
"""ngspice rounds a size on a bin's border to either side."""
_MAY_CHANGE_A_LENGTH = re.compile(
    r"\b(?:alterparam|altermod|showmod|circbyline)\b|\balter\b.*(?:\bl\b|\$.*=)", re.IGNORECASE
)


def unused_bins(
    document: Document, circuit: Cell, models: Iterable[Model], commands: str
) -> dict[Definition, list[Edit]]:
    """Return, for each wrapper, the edits that remove its unused bins.

    `circuit` is the document's file level with its sizes in microns.
    """
    if _MAY_CHANGE_A_LENGTH.search(commands):
        return {}
    cells = parents_first(circuit)
    lengths: dict[str, set[float]] = {}
    for transistor in (each for cell in cells for each in cell.transistors):
        lengths.setdefault(transistor.model.lower(), set()).add(transistor.l * MICRON)
    unknown = set(_called_unseen(document, {cell.binding.body for cell in cells}))
    found = {}
    for model in models:
        wrapper = document.root.find(model.name)
        if wrapper and model.name in lengths and wrapper not in unknown and not model.altered:
            inside = [each for each in model.bins if _stands_in(each, wrapper)]
            unused = [each for each in inside if not _may_hold(each, lengths[model.name])]
            if len(unused) < len(inside):
                found[wrapper] = [Edit(*each.card[:3], "") for each in unused]
    return found


def _called_unseen(document: Document, seen: set[Definition]) -> Iterator[Definition]:
    """Yield what is called by subcircuits that were not evaluated, such as a PDK's ESD cell."""
    reached, pending = {document.root}, [document.root]
    while pending:
        caller = pending.pop()
        for called in filter(None, map(caller.find, set(called_names(caller, document)))):
            if caller not in seen:
                yield called
            if called not in reached:
                reached.add(called)
                pending.append(called)


def _stands_in(model: ModelCard, wrapper: Definition) -> bool:
    source, start, *_ = model.card
    return source is wrapper.header.source and wrapper.header.start < start < wrapper.footer.start


def _may_hold(model: ModelCard, lengths: Iterable[float]) -> bool:
    try:
        low, high = model.value("lmin"), model.value("lmax")
    except InputError:
        return True
    if low is None or high is None:
        return True
    return any(low * (1 - _MARGIN) <= each <= high * (1 + _MARGIN) for each in lengths)
