"""The `annotate` job: read, measure, match, evaluate and check."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from ..annotation import advice
from ..annotation.design import MatchedDesign
from ..annotation.rewrite import Rewrite
from ..annotation.sigmas import about_uncounted_copies
from ..annotation.user_netlist import UserNetlist
from ..base.files import StrPath
from ..base.log import Log
from ..deck.schema import Deck
from ..extract.run import Progress, no_progress
from ..layout.file import LayoutFile
from ..models.assumptions import about_assumptions, assuming, devices_in
from ..options import Options
from ..report.formats import has_gate_table
from ..report.outcome import Outcome
from ..stages.delivery import Delivery, deliver
from ..stages.extraction import measure_cells
from ..stages.matching import match_files
from ..stages.process import Process, load_process

if TYPE_CHECKING:
    from ..signoff.constraints import ConstraintsFile


class Annotation(NamedTuple):
    """A netlist with new values for its cards, which can be written as often as needed."""

    outcome: Outcome
    netlist: UserNetlist
    rewrites: Sequence[Rewrite]
    delivery: Delivery = Delivery()
    """Its `files` must be written with the netlist."""

    def text(self, output: StrPath | None) -> bytes:
        """The annotated netlist, as it must read if it is to lie at `output`."""
        results = [rewrite.results() for rewrite in self.rewrites]
        text = self.netlist.text(results, self.outcome.log.facts, output)
        return self.delivery.bound(text, output)


def annotate(
    layout: StrPath,
    netlist: StrPath,
    rules: StrPath | None,
    options: Options,
    progress: Progress = no_progress,
    rewrite_of: Callable[[MatchedDesign], Rewrite] = lambda design: design.rewrite,
    output: StrPath | None = None,
    for_bench: Process | None = None,
    reports: Sequence[StrPath] = (),
) -> Annotation:
    """Nothing is written. The patched models are planned beside `output`.

    A caller that goes on to simulate gives the process as the bench's own models have settled it.
    The deck's own columns are measured only if a model, a constraint or one of `reports` uses them.
    """
    process = for_bench or load_process(rules, options, netlist)
    process = process._replace(deck=assuming(process.deck, options.assume))
    constraints, deck = read_constraints(options, process.deck), process.deck
    if not any(map(has_gate_table, reports)):
        limited = constraints.rules.named_quantities() if constraints else ()
        deck = deck.measuring(name for _, name in limited)
    progress("reading", 0, 1)
    file = LayoutFile(layout, options.limits, options.top)
    spice = UserNetlist(netlist, deck, options)
    measure = partial(
        measure_cells, file, deck=deck, options=options, progress=progress, with_nets=True
    )
    designs, unmatched, paired_log = match_files(file, spice, measure, progress)
    rewrites = [rewrite_of(design) for design in designs]
    delivery = deliver(process, spice.document, rewrites, options, output)
    log = delivery.added_to(process.log + paired_log)
    in_use = devices_in(deck, (rewrite.effects.cases for rewrite in rewrites))
    log += about_assumptions(deck, options.assume, in_use)
    log += advice.about_designs(deck, designs) + Log.of(about_uncounted_copies(deck, rewrites))
    if constraints and constraints.rules.figures and not for_bench:
        log += Log(warnings=(f"{constraints.place('figures')}: only 'impact' checks figures",))
    outcome = Outcome(deck, designs, log, unmatched, options.allow_unmatched)
    if constraints and options.constraints:
        outcome = _checked(outcome, constraints, os.fspath(options.constraints))
    return Annotation(outcome, spice, rewrites, delivery)


def read_constraints(options: Options, deck: Deck) -> "ConstraintsFile | None":
    """Read first, so that a slip in the file costs no extraction."""
    if not options.constraints:
        return None
    from ..signoff.constraints import ConstraintsFile

    return ConstraintsFile(options.constraints, options.limits, deck)


def _checked(outcome: Outcome, constraints: "ConstraintsFile", path: str) -> Outcome:
    from ..fixes.find import with_hints
    from ..signoff.check import Checker

    checker = Checker(outcome.subjects, constraints)
    violations, hint_log = with_hints(checker)
    log = outcome.log + Log((path,), findings=tuple(checker.findings)) + hint_log
    return replace(
        outcome,
        log=log,
        rules=checker.rule_names,
        violations=violations,
        named_groups=checker.named_groups,
    )
