"""The HTML report: one page with its data, style and script inside."""

import json
from collections.abc import Iterator
from importlib.resources import files
from typing import Any

import numpy as np

from ..annotation.design import Design, MatchedDesign
from ..base.arrays import Ints
from ..models.table import EFFECTS
from ..signoff.figures import Impact
from . import sensitivities
from .drawing import drawing
from .figures import prediction
from .outcome import Outcome
from .ranking import severity
from .record import findings, gate_table

Record = dict[str, Any]
_MOST_GATES = 10_000
_MOST_SHAPES = 60_000
_MOST_LISTED = 500
_LARGEST_EXCESS = 1e9
"""It stands for infinity, which JSON cannot hold."""
_MOST_GATES_OF_ONE = 400
"""Where not all gates fit, a violation, member or cause gets this many."""
_SCRIPTS = (
    "model",
    "scale",
    "view",
    "fixes",
    "pattern",
    "details",
    "chart",
    "waveforms",
    "tables",
    "start",
)


def render(outcome: Outcome) -> bytes:
    data, cells = _findings(outcome), []
    coloured = ["dvth", "mobility", "sca", "sa", "sb", "sigma_vth", *outcome.deck.column_names()]
    total = sum(design.layout.size for design in outcome.designs)
    for design in (design for design in outcome.designs if design.layout.size):
        share, lists = design.layout.size / total, list(_gate_lists(data, design.layout.cell))
        shown = _shown(design, lists, int(_MOST_GATES * share))
        place = np.full(design.layout.size, -1)
        place[shown] = np.arange(len(shown))
        for gates in lists:
            gates[:] = (own := place[gates])[own >= 0].tolist()
        columns = {name: column[shown] for name, column in design.columns.items() if name != "cell"}
        shapes = drawing(design, shown, coloured, int(_MOST_SHAPES * share))
        head = json.dumps(shapes | _roles(outcome, design, shown), separators=(",", ":"))
        cells.append(f'{head[:-1]},"gates":{gate_table(columns)}}}')
    text = f'{json.dumps(data | {"coloured": coloured})[:-1]},"cells":[{",".join(cells)}]}}'
    # With no '<' in the data, no name can close the element that holds it.
    return _template().replace("/*data*/", text.replace("<", "\\u003c")).encode()


def _template() -> str:
    def read(name: str) -> str:
        return (files(__package__) / "assets" / name).read_text("utf-8")

    script = "".join(read(f"{name}.js") for name in _SCRIPTS)
    style = read("page.css") + read("waveforms.css")
    return read("page.html").replace("/*css*/", style).replace("/*js*/", script)


def _findings(outcome: Outcome) -> Record:
    """Return a copy of the JSON report's findings, with only the worst of each long list."""
    data: Record = json.loads(json.dumps(findings(outcome)))
    data["effects"] = {name: e.title[0].upper() + e.title[1:] for name, e in EFFECTS.items()}
    for each in data["violations"]:
        each["excess"] = _excess(each["value"], each["limit"])
    data["violations"].sort(key=lambda each: (each["waiver"] is not None, -each["excess"]))
    data["groups"].sort(key=lambda each: (-(each["dvth"] or 0), -each["sca"], -each["lod"]))
    data["groups"] = data.pop("named_groups") + data["groups"]
    data["totals"] = {name: len(data[name]) for name in ("violations", "groups", "unmatched")}
    data |= {name: data[name][:_MOST_LISTED] for name in data["totals"]}
    if outcome.impact:
        _add_texts(data["impact"], outcome.impact)
        data["impact"]["waveforms"] = outcome.impact.waveforms
    return data


def _excess(value: float | None, limit: float) -> float:
    """Return by what factor a limit is missed, whether it is an upper or a lower one.

    >>> _excess(-6.0, 2.0), _excess(0.5, 2.0)
    (3.0, 4.0)
    """
    if value is None:
        return _LARGEST_EXCESS
    smaller, larger = sorted((abs(value), abs(limit)))
    return larger / smaller if larger < _LARGEST_EXCESS * smaller else _LARGEST_EXCESS


def _add_texts(record: Record, impact: Impact) -> None:
    """Add each figure's numbers as the summary prints them."""
    for own, figure in zip(record["figures"], impact.figures, strict=True):
        after = figure.after
        own["texts"] = {
            "before": figure.shown(figure.before, 5, ""),
            "after": None if after is None else figure.shown(after, 5, ""),
            "change": None if after is None else figure.shown(after - figure.before),
            "remainder": None if figure.remainder is None else figure.shown(figure.remainder),
        }
        own["notes"] += sensitivities.sentences(figure)
        for each, cause in zip(own["causes"], figure.causes, strict=True):
            each["text"] = figure.shown(cause.change)
            if cause.fix:
                each["fix"]["prediction"] = prediction(figure, cause.fix)


def _gate_lists(data: Record, cell: str) -> Iterator[list[int]]:
    """Yield every list of this cell's gates in the findings, the most important first."""
    if (impact := data.get("impact")) and impact["cell"] == cell:
        for cause in (cause for figure in impact["figures"] for cause in figure["causes"]):
            yield from (cause["gates"], *(member["gates"] for member in cause["members"]))
    yield from (each["gates"] for each in data["violations"] if each["cell"] == cell)
    yield from (own for each in data["groups"] if each["cell"] == cell for own in each["gates"])


def _shown(design: Design, wanted: list[list[int]], most: int) -> Ints:
    """Return every gate if all fit.

    Otherwise it returns those in findings, some that have no transistor, and the worst of the
    others.
    """
    score = np.nan_to_num(severity(design))
    if isinstance(design, MatchedDesign):
        # A transistor's fingers rank together, so that it is shown whole.
        own = design.instance >= 0
        score[own] = np.nan_to_num(design.by_instance(score))[design.instance[own]]
        score[np.flatnonzero(~own)[: most // 10]] = 1e20
    for index, gates in reversed(list(enumerate(wanted))):
        score[gates[:_MOST_GATES_OF_ONE]] = 1e30 / (1 + index)
    return np.sort(np.lexsort((design.instance, -score))[: max(most, 1)])


def _roles(outcome: Outcome, design: Design, shown: Ints) -> Record:
    """Return for each shown gate whether it is a dummy, and its source's side (0, 1, or -1 if
    unknown).
    """
    source = np.full(design.layout.size, -1)
    for subject in (each for each in outcome.subjects if each.design is design):
        source[subject.match.pairs.gate] = subject.source_is_b
    nets = design.layout.nets
    idle = nets.are_tied_off(shown) if nets else np.zeros(len(shown), bool)
    return {"dummy": idle.astype(int).tolist(), "source": source[shown].tolist()}
