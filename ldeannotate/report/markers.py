"""The report database for KLayout's marker browser."""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import TYPE_CHECKING
from xml.etree.ElementTree import Element

import numpy as np

from ..annotation.design import Design, MatchedDesign
from ..base.errors import listing
from ..version import __version__
from .outcome import Outcome
from .ranking import severity
from .xmltree import add, serialise

if TYPE_CHECKING:
    from ..signoff.hints import Hint, Rectangle

_MOST_MARKERS = 5000
_MOST_GATES_FOR_GROUPS = 20_000
"""In a larger design, finding the mirrors and pairs would take most of the run."""
_ESCAPES = str.maketrans({"\\": "\\\\", "'": "\\'", "\n": "\\n"})
_CATEGORIES = {
    "violations": "Transistors that break a constraint",
    "waived": "Violations that are waived",
    "unmatched": "Gates with no annotated transistor",
    "gates": f"Up to {_MOST_MARKERS} gates of each cell, the largest shifts first",
    "fixes": "What to redraw: each fix whole, and then its steps",
    "groups": "Mirrors, pairs and named groups, the largest mismatch first",
}


def render(outcome: Outcome) -> bytes:
    root = Element("report-database")
    add(root, "description", f"Layout-dependent effects with deck {outcome.deck.title}")
    add(root, "generator", f"ldeannotate {__version__}")
    add(root, "top-cell", outcome.designs[0].layout.cell)
    categories, cells, items = (add(root, tag) for tag in ("categories", "cells", "items"))
    for name, description in _CATEGORIES.items():
        category = add(categories, "category")
        add(category, "name", name)
        add(category, "description", description)
    for design in outcome.designs:
        add(add(cells, "cell"), "name", design.layout.cell)
        gate_markers = (
            (name, text, (design.layout.boxes[:, gates] * design.layout.unit).T.tolist())
            for name, text, gates in _markers(outcome, design)
        )
        fix_markers = (("fixes", *each) for each in _fixes(outcome, design))
        for name, text, boxes in chain(gate_markers, fix_markers):
            item = add(items, "item")
            add(item, "category", name)
            add(item, "cell", design.layout.cell)
            values = add(item, "values")
            add(values, "value", f"text: '{text.translate(_ESCAPES)}'")
            for box in boxes:
                add(values, "value", "box: ({:.12g},{:.12g};{:.12g},{:.12g})".format(*box))
    return serialise(root)


def _markers(outcome: Outcome, design: Design) -> Iterator[tuple[str, str, Sequence[int]]]:
    for each in outcome.violations:
        if each.cell == design.layout.cell:
            reason = f" (waived: {each.waiver})" if each.waiver else ""
            yield "waived" if reason else "violations", each.describe() + reason, each.gates
    yield from (("groups", *each) for each in _groups(outcome, design))
    columns = design.columns

    def describe(gate: int) -> str:
        name = columns["instance"][gate] or columns["device"][gate]
        sizes = ", ".join(
            f"{key} {columns[key][gate]:.4g}" for key in ("sa", "sb", "sca", "mobility")
        )
        return f"{name}: dvth {columns['dvth'][gate] * 1e3:+.2f} mV, {sizes}"

    if isinstance(design, MatchedDesign):
        for gate in np.flatnonzero(design.instance < 0)[:_MOST_MARKERS].tolist():
            yield "unmatched", describe(gate), [gate]
    for gate in np.argsort(-severity(design), kind="stable")[:_MOST_MARKERS].tolist():
        yield "gates", describe(gate), [gate]


def _groups(outcome: Outcome, design: Design) -> Iterator[tuple[str, list[int]]]:
    gates = sum(each.layout.size for each in outcome.designs)
    found = outcome.groups if gates <= _MOST_GATES_FOR_GROUPS else []
    own = [each for each in (*outcome.named_groups, *found) if each.cell == design.layout.cell]
    for group in sorted(own, key=lambda each: (-(each.dvth or 0), -each.sca, -each.lod)):
        shift = "" if group.dvth is None else f"{group.dvth * 1e3:.2f} mV in Vth, "
        yield (
            f"{group.form} {listing(group.members, 4)}: the members differ by {shift}"
            f"{group.lod:.3g} µm in SA and SB, and {group.sca:.3g} in SCA",
            list(chain.from_iterable(group.gates)),
        )


def _fixes(outcome: Outcome, design: Design) -> Iterator[tuple[str, Sequence["Rectangle"]]]:
    hints = [
        (f"{each.rule}, {' and '.join(each.instances)}", each.hint)
        for each in outcome.violations
        if each.hint and each.cell == design.layout.cell
    ]
    for figure in outcome.impact.figures if outcome.impact else ():
        hints += [(cause.name, cause.fix.hint) for cause in figure.causes if cause.fix]
    for whose, hint in dict.fromkeys(hints):
        yield f"{whose}: {hint.text}", hint.boxes
        yield from ((f"{whose}: {step}", boxes) for step, boxes in _steps(hint).items())


def _steps(hint: "Hint") -> dict[str, list["Rectangle"]]:
    """Return the boxes of a fix, grouped by what is done to them."""
    steps: dict[str, list[Rectangle]] = {}
    for row in hint.rows:
        for box, before, after in zip(*row, strict=True):
            if before != after:
                steps.setdefault(f"rewire from {before} to {after}", []).append(box)
    for edit in hint.edits:
        by = " by ({:g}, {:g})".format(*edit.shift) if edit.action == "move" else ""
        steps.setdefault(f"{edit.action} {edit.layer}{by} in {edit.cell}", []).append(edit.box)
    return steps
