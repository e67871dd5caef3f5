"""The few lines on standard error that say how a run went."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..annotation.design import MatchedDesign
from ..base.errors import counted, listing
from ..base.log import Finding
from ..deck.schema import Deck
from .folding import SummaryLine, folded, gist
from .outcome import Outcome

if TYPE_CHECKING:
    from ..signoff.groups import Mismatch

_MOST_LINES = 10
_MOST_GROUPS = 6
_LARGEST = 3
_GROUPS_UP_TO = 20_000
"""Transistors beyond which mirrors and pairs are left to the reports."""


def lines(outcome: Outcome, verbosity: int) -> Iterator[str]:
    def some(entries: Iterable[SummaryLine], most: int = _MOST_LINES) -> Iterator[str]:
        return folded(list(entries), None if verbosity > 1 else most)

    findings = outcome.log.findings
    failing = outcome.unmatched and (verbosity or not outcome.unmatched_allowed)
    causes = [each for each in findings if each.may_cause_failure and failing]
    yield from some(_remarks(causes, outcome))
    if verbosity:
        counts = outcome.counts()
        yield from _counts(outcome, counts)
        if found := outcome.impact:
            yield f"Simulated {found.bench} {counted(found.runs, 'time')}."
        # Beside a bench's figures, the largest shifts would only mislead.
        shows_shifts = verbosity > 1 or not outcome.impact
        is_small = counts["transistors"] <= _GROUPS_UP_TO and not outcome.designs[1:]
        leading, others = _ranked(outcome) if shows_shifts and is_small else ([], [])
        if leading:
            yield (
                "The layout's mismatch is larger than the random σ in "
                f"{len(leading)} of {counted(len(outcome.groups), 'matched group')}:"
            )
            yield from some((_group(group, outcome.deck) for group in leading), _MOST_GROUPS)
        yield from some(_remarks([each for each in findings if each.severity == "note"], outcome))
        yield from _largest(outcome) if shows_shifts else ()
        if others:
            title = "Other mirrors and pairs" if leading else "Mirrors and pairs"
            yield f"{title}, by the largest difference between their members:"
            yield from some((_group(group, outcome.deck) for group in others), _MOST_GROUPS)
        if outcome.log.not_evaluated:
            yield (
                "Measured but not evaluated, as there are no coefficients: "
                f"{'; '.join(outcome.log.not_evaluated)}."
            )
        warnings = [each for each in findings if each.severity == "warning" and each not in causes]
        warnings.sort(key=lambda each: not each.may_cause_failure)
        yield from some(_remarks(warnings, outcome), 2 * _MOST_LINES)
    if failing:
        ending = (
            "their instance lines are unchanged"
            if outcome.unmatched_allowed
            else "no netlist was written (see --allow-unmatched)"
        )
        level = "warning" if outcome.unmatched_allowed else "error"
        yield (
            f"{level}: {counted(len(outcome.unmatched), 'transistor')} found no gate, so {ending}:"
        )
        yield from some(_unmatched(outcome))
    if outcome.impact:
        failures = dict.fromkeys(outcome.impact.failures)
        yield from some(SummaryLine(f"failed: {text}", "", text, gist(text)) for text in failures)
    failed = list(_violations(outcome, verbosity > 1))
    yield from some(failed)
    if verbosity and outcome.rules:
        waived = len(outcome.violations) - len(failed)
        yield (
            f"Checked {counted(len(outcome.rules), 'rule')}: {counted(len(failed), 'violation')}, "
            f"{waived} waived."
        )


def _remarks(findings: Sequence[Finding], outcome: Outcome) -> Iterator[SummaryLine]:
    """Yield a line for each finding. Those with one code on different cells fold into one line."""
    cells = {design.layout.cell for design in outcome.designs}
    for each in findings:
        line = f"{each.severity}: {each.message}"
        if each.place in cells:
            yield SummaryLine(line, each.place, each.text, each.code)
        else:
            yield SummaryLine(line, "", each.message, (each.code, gist(each.text)))


def _unmatched(outcome: Outcome) -> Iterator[SummaryLine]:
    for cell, instance, place, reason in outcome.unmatched:
        name = f"{cell}/{instance}" if outcome.designs[1:] else instance
        yield SummaryLine(f"  {name} ({place}): {reason}", name, (cell, reason), gist(reason))


def _violations(outcome: Outcome, verbose: bool) -> Iterator[SummaryLine]:
    for each in (each for each in outcome.violations if each.waiver is None):
        cell = f"{each.cell}: " if outcome.designs[1:] else ""
        same = each.rule, each.quantity, each.value and f"{each.value:.3g}"
        text = f"violation: {cell}{each.describe(verbose)}"
        yield SummaryLine(text, cell + each.instances[0], same, same)


def _counts(outcome: Outcome, counts: dict[str, int]) -> Iterator[str]:
    designs, deck = outcome.designs, f"with deck {outcome.deck.title}"
    where = designs[0].layout.cell if len(designs) == 1 else counted(len(designs), "cell")
    if not designs:
        yield f"Estimated without a layout, {deck}."
    elif not outcome.matched:
        yield f"Measured {counted(counts['gates'], 'gate')} in {where}, {deck}."
    else:
        matched, used = (
            counts["transistors"] - counts["unmatched"],
            sum(int((d.instance >= 0).sum()) for d in designs),
        )
        yield (
            f"Matched {matched:,} of {counted(counts['transistors'], 'transistor')} to {used:,} of "
            f"{counted(counts['gates'], 'gate')} in {where}, {deck}."
        )
        if designs[1:]:
            yield (f"{sum(not d.match.missing for d in outcome.matched)} of {where} match in full.")
        if counts["free_choices"]:
            yield (
                f"{counted(counts['free_choices'], 'pairing')} stayed a free choice among "
                "gates with identical connections, where another would change a simulation."
            )


def _largest(outcome: Outcome) -> Iterator[str]:
    found = []
    for design in (design for design in outcome.designs if design.effects.parts):
        dvth, mobility = design.total[:2]
        if isinstance(design, MatchedDesign):
            dvth, mobility = design.by_instance(dvth), design.by_instance(mobility)
        size = np.nan_to_num(np.abs(dvth), nan=-1.0)
        most = min(_LARGEST, len(size))
        chosen = np.flatnonzero(size >= max(np.partition(size, -most)[-most] if most else 0, 0))
        for index in chosen[np.argsort(-size[chosen], kind="stable")][:_LARGEST].tolist():
            name = (
                design.match.flat.instance_name(index)
                if isinstance(design, MatchedDesign)
                else design.layout.place(index)
            )
            name = f"{design.layout.cell}/{name}" if outcome.designs[1:] else name
            text = f"  {name}: |Vth| {dvth[index] * 1e3:+.1f} mV, mobility ×{mobility[index]:.3f}"
            found.append((-size[index], text))
    if found:
        yield "Largest shifts:"
        yield from (text for _, text in sorted(found)[:_LARGEST])


def _ranked(outcome: Outcome) -> tuple[list["Mismatch"], list["Mismatch"]]:
    """Return the groups that lead the summary, and the others, each with the worst first.

    A constraints file says for itself what matters, so with one no group leads.
    """
    leading: list[Mismatch] = []
    others: list[Mismatch] = []
    for group in sorted(outcome.groups, key=lambda g: (-(g.dvth or 0), -g.sca, -g.lod)):
        leads = (group.dvth_sigma or 0) > 1 and not outcome.rules
        (leading if leads else others).append(group)
    return sorted(leading, key=lambda group: -(group.dvth_sigma or 0)), others


def _group(group: "Mismatch", deck: Deck) -> SummaryLine:
    from ..signoff.quantities import shown

    sigma = f"random σ {group.sigma_dvth * 1e3:.2f} mV" if group.sigma_dvth else ""
    sca = f"SCA {group.sca:.3g}"
    if group.dvth is None or group.mobility is None:
        parts = [f"SA/SB {group.lod:.3g} µm", sca, sigma]
    else:
        beside = f" = {group.dvth_sigma:.2f} σ ({sigma})" if sigma else ""
        parts = [f"Vth {group.dvth * 1e3:.1f} mV{beside}", f"mobility {group.mobility:.1%}", sca]
    if group.centroid:
        parts.append(f"centroids {group.centroid:.3g} µm apart")
    if group.directions_differ:
        parts.append("current directions differ")
    for name, spread in group.declared.items():
        if spread >= 0.001:
            parts.append(f"{name} {shown(name, round(spread, 3), deck)}")
    text = ", ".join(filter(None, parts))
    line = f"  {group.form} {listing(group.members, 4)}: {text}"
    return SummaryLine(line, group.members[0], (group.form, text), (group.form, text))
