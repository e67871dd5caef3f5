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
from ..base.log import Log, warning
from ..deck.schema import Deck
from ..extract.run import Progress, no_progress
from ..layout.file import LayoutFile
from ..models.assumptions import about_assumptions, devices_in
from ..modelset.models import ModelSet, load_models
from ..modelset.output import ModelLinks, check_models, link_models
from ..options import Options
from ..report.formats import has_gate_table
from ..report.outcome import Outcome
from ..spice.document import Document
from ..stages.extraction import measure_cells
from ..stages.matching import match_files

if TYPE_CHECKING:
    from ..signoff.constraints import ConstraintsFile


class Annotation(NamedTuple):
    """A netlist with new values for its transistors, which can be written as often as needed."""

    outcome: Outcome
    netlist: UserNetlist
    rewrites: Sequence[Rewrite]
    links: ModelLinks = ModelLinks()
    """Its `files` must be written with the netlist."""

    def text(self, output: StrPath | None) -> bytes:
        """Return the annotated netlist, as it must read if it is to lie at `output`."""
        results = [rewrite.results() for rewrite in self.rewrites]
        facts, links = self.outcome.log.facts, self.links
        return self.netlist.text(results, facts, links.load_lines(output), links.guard)


def annotate(
    layout: StrPath,
    netlist: StrPath,
    rules: StrPath | None,
    options: Options,
    progress: Progress = no_progress,
    rewrite_of: Callable[[MatchedDesign], Rewrite] = lambda design: design.rewrite,
    output: StrPath | None = None,
    reports: Sequence[StrPath] = (),
) -> Annotation:
    """Annotate a netlist for the user to simulate. Nothing is written.

    The patched models are planned beside `output`.
    """
    models = load_models(rules, options, netlist, output)
    return annotate_on(models, layout, progress, rewrite_of, output, reports)


def annotate_on(
    models: ModelSet,
    layout: StrPath,
    progress: Progress = no_progress,
    rewrite_of: Callable[[MatchedDesign], Rewrite] = lambda design: design.rewrite,
    output: StrPath | None = None,
    reports: Sequence[StrPath] = (),
    simulated: Document | None = None,
) -> Annotation:
    """Annotate the netlist of a set of models.

    A caller that simulates on slim copies of its own gives the `simulated` netlist, and gets no
    patched copy. The deck's own columns are measured only if a model, a constraint or one of
    `reports` uses them.
    """
    options, project = models.options, models.project
    constraints, deck = read_constraints(options, models.deck), models.deck
    if not any(map(has_gate_table, reports)):
        limited = constraints.rules.named_quantities() if constraints else ()
        deck = deck.measuring(name for _, name in limited)
    progress("reading", 0, 1)
    file = LayoutFile(layout, options.limits, options.top)
    spice = UserNetlist(simulated or project.netlist, deck, options, project.bench)
    measure = partial(
        measure_cells, file, deck=deck, options=options, progress=progress, with_nets=True
    )
    designs, unmatched, paired_log = match_files(file, spice, measure, progress)
    rewrites = [rewrite_of(design) for design in designs]
    if simulated:
        links = ModelLinks(log=check_models(models, rewrites, is_patched=True))
    else:
        links = link_models(models, rewrites, output)
    log = links.added_to(models.log + paired_log)
    in_use = devices_in(deck, (rewrite.effects.cases for rewrite in rewrites))
    log += about_assumptions(deck, options.assume, in_use)
    log += advice.about_designs(deck, designs) + Log.of(about_uncounted_copies(deck, rewrites))
    if constraints and constraints.rules.figures and not simulated:
        text = "only 'impact' checks figures"
        log += warning("figures-not-checked", text, constraints.place("figures"))
    outcome = Outcome(deck, designs, log, unmatched, options.allow_unmatched)
    if constraints and options.constraints:
        outcome = _checked(outcome, constraints, os.fspath(options.constraints))
    return Annotation(outcome, spice, rewrites, links)


def read_constraints(options: Options, deck: Deck) -> "ConstraintsFile | None":
    """Return the constraints file. It is read first, so that a slip in it costs no extraction."""
    if not options.constraints:
        return None
    from ..signoff.constraints import ConstraintsFile

    return ConstraintsFile(options.constraints, options.limits, deck)


def _checked(outcome: Outcome, constraints: "ConstraintsFile", path: str) -> Outcome:
    from ..fixes.find import with_hints
    from ..signoff.check import Checker

    checker = Checker(outcome.subjects, constraints)
    violations, hint_log = with_hints(checker)
    log = outcome.log + constraints.log + Log((path,), findings=tuple(checker.findings)) + hint_log
    return replace(
        outcome,
        log=log,
        rules=checker.rule_names,
        violations=violations,
        named_groups=checker.named_groups,
    )
