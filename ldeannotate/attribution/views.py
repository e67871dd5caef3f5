"""The subcircuits of a bench that the layout describes, and what each says in one simulation.

A bench may describe the same gates several times: as a schematic and as its extracted twin, or
once for each corner. The first description of a gate decides whether a run annotates it, and all
others follow. So a cause is always a set of gates, however often the bench holds them.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..annotation.design import MatchedDesign
from ..annotation.rewrite import Rewrite
from ..annotation.values import Draw
from ..base.arrays import Bools, Floats, Ints
from ..netlist.writer import Results
from . import netlists

Form = Callable[[Rewrite, Results, Bools], Results]
"""One of the functions in `netlists`."""
Shifts = Draw | Callable[[MatchedDesign], Draw]
"""Shifts on top of the layout's: by instance of one block, or a function of any design."""


class BenchView:
    """One subcircuit of one circuit of the bench, matched with the layout."""

    def __init__(self, name: str, design: MatchedDesign, split: Bools | None = None) -> None:
        """`split` says by instance which lines are split into fingers, if not as in the design."""
        self.name, self.design = name, design
        self.rewrite = design.rewrite if split is None else _with_split(design.rewrite, split)

    @property
    def cell(self) -> str:
        return self.design.layout.cell

    @cached_property
    def annotated(self) -> Results:
        return self.rewrite.results()

    def with_any(self, gates: Bools) -> Bools:
        """Return, for each instance, whether it has one of these gates."""
        pairs = self.design.match.pairs
        return np.bincount(pairs.instance, gates[pairs.gate], self.rewrite.flat.instances) > 0

    def gates_of(self, instances: Bools) -> Ints:
        pairs = self.design.match.pairs
        return pairs.gate[instances[pairs.instance]]


class BenchBlock(NamedTuple):
    """The transistors of a view that no earlier view describes. Causes are sought in each block."""

    view: BenchView
    instances: Bools


class Variant(NamedTuple):
    """What one run annotates. The blocks before its own are always annotated in full."""

    block: int
    chosen: Bools
    """The instances of that block's view that are annotated."""
    with_later_blocks: bool = False
    design: MatchedDesign | None = None
    """The block's design with a change in the layout, such as a fix."""
    draw: Shifts | None = None
    form: Form = netlists.partly


class BenchViews:
    def __init__(self, views: Sequence[BenchView]) -> None:
        """The first view is the one that the user named."""
        self.all = list(views)
        self.blocks: list[BenchBlock] = []
        self._block_of_gate = {v.cell: np.full(v.design.layout.size, -1) for v in views}
        for view in views:
            block_of_gate = self._block_of_gate[view.cell]
            own = ~view.design.match.unmatched & ~view.with_any(block_of_gate >= 0)
            if own.any():
                block_of_gate[view.gates_of(own)] = len(self.blocks)
                self.blocks.append(BenchBlock(view, own))

    @property
    def nothing(self) -> Variant:
        return Variant(0, np.zeros_like(self.blocks[0].instances))

    @property
    def everything(self) -> Variant:
        return Variant(0, self.blocks[0].instances, with_later_blocks=True)

    def up_to(self, block: int) -> Variant:
        return Variant(block, self.blocks[block].instances)

    def results(self, variant: Variant) -> list[Results]:
        """Return the instance lines of each view in this variant."""
        return [self._results(view, variant) for view in self.all]

    def _results(self, view: BenchView, variant: Variant) -> Results:
        leader, own = self.blocks[variant.block]
        block_of_gate = self._block_of_gate[view.cell]
        gates = (block_of_gate >= 0) & (block_of_gate < variant.block)
        if variant.with_later_blocks:
            gates |= block_of_gate > variant.block
        rewrite = view.rewrite
        if view.cell == leader.cell:
            gates[leader.gates_of(variant.chosen)] = True
            rewrite = _changed(view, leader, variant)
        if callable(variant.draw):
            rewrite = rewrite.drawn(variant.draw(view.design))
        chosen = view.with_any(gates)
        if view is leader:
            chosen = np.where(own, variant.chosen, chosen)
        annotated = view.annotated if rewrite is view.rewrite else rewrite.results()
        return variant.form(rewrite, annotated, chosen)


def _changed(view: BenchView, leader: BenchView, variant: Variant) -> Rewrite:
    """Carry a variant's change of the layout and its shifts from the leading view to this one."""
    rewrite = view.rewrite
    if design := variant.design:
        own = design if view is leader else _following(view.design, leader.design, design)
        rewrite = _with_split(own.rewrite, rewrite.is_split)
    if isinstance(draw := variant.draw, Draw):
        if view is not leader:
            draw = Draw(
                _by_instance(view, leader, draw.dvth, 0.0),
                _by_instance(view, leader, draw.mobility, 1.0),
            )
        rewrite = rewrite.drawn(draw)
    return rewrite


def _with_split(rewrite: Rewrite, split: Bools) -> Rewrite:
    if np.array_equal(split, rewrite.is_split):
        return rewrite
    return Rewrite(rewrite.flat, rewrite.fingers, rewrite.profile, rewrite.style, split)


def _following(design: MatchedDesign, old: MatchedDesign, new: MatchedDesign) -> MatchedDesign:
    """Return `design` with its fingers moved and measured again as they are from `old` to `new`."""
    before, after, pairs = old.match.pairs, new.match.pairs, design.match.pairs
    moved_to, flipped = np.arange(old.layout.size), np.zeros(old.layout.size, bool)
    moved_to[before.gate] = after.gate
    flipped[before.gate] = before.source_is_b ^ after.source_is_b
    pairs = pairs._replace(
        gate=moved_to[pairs.gate], source_is_b=pairs.source_is_b ^ flipped[pairs.gate]
    )
    measured, rewrite = replace(design, layout=new.layout), design.rewrite
    return MatchedDesign.of(
        measured, design.match.with_pairs(pairs), rewrite.profile, rewrite.style
    )


def _by_instance(view: BenchView, leader: BenchView, values: Floats, neutral: float) -> Floats:
    """Turn values by instance of the leading view into values by instance of another."""
    pairs, by_gate = leader.design.match.pairs, np.full(leader.design.layout.size, neutral)
    by_gate[pairs.gate] = values[pairs.instance]
    return np.nan_to_num(view.design.by_instance(by_gate), nan=neutral)
