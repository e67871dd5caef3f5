"""What a designer should know before believing a figure's causes."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..base.errors import listing
from ..signoff.figures import Figure
from .baseline import NOISES, Baseline

_NOTICED = 0.02
"""The share of the causes' summed sizes that noise may have without a word."""
_UNEXPLAINED = 0.1
_TOLERANCE_OPTIONS = {"V": "VNTOL", "A": "ABSTOL"}


class SearchFacts(NamedTuple):
    """What the search for one figure's causes has seen in one block."""

    jumps: bool
    tipped_by: list[tuple[str, float]]
    """What makes a figure jump that the whole layout leaves where it was, and by how much."""
    across_a_jump: list[str]
    """The causes whose two runs lie on two sides of a jump."""
    unknown: list[str]
    """The causes whose runs failed."""
    lacked_runs: bool


def about_noise(figure: Figure, baseline: Baseline, index: int, is_derived: bool) -> Iterator[str]:
    size = sum(abs(each.change) for each in figure.causes)
    change, tight_before = (figure.after or 0) - figure.before, baseline.tight.of(index)[0]
    noise = _noise_in_words(figure, baseline, index, is_derived)
    if baseline.needs_tight_tolerance[index]:
        own = " → ".join(figure.shown(each, 5, "") for each in baseline.plain.of(index))
        yield (
            f"These values are at tighter tolerances. The bench's own give {own}, a change that is "
            "within the simulator's noise."
        )
    if figure.within_noise:
        yield f"{'The' if change else 'Any'} change is within {noise}."
    elif figure.noise > _NOTICED * size > 0:
        yield f"The change is uncertain by {noise}."
    if not figure.within_noise and abs(tight_before - figure.before) > size > 0:
        yield (
            f"The bench's tolerances move it more than the layout does: at tighter ones it starts "
            f"from {figure.shown(tight_before, 5, '')}."
        )


def _noise_in_words(figure: Figure, baseline: Baseline, index: int, is_derived: bool) -> str:
    size = figure.shown(figure.noise, 2, "")
    if figure.noise == baseline.digits[index]:
        if is_derived:
            return f"what the waveform's points can show ({size})"
        return f"the last digit that the bench prints ({size})"
    if figure.noise == baseline.tolerance[index] / NOISES:
        option = _TOLERANCE_OPTIONS[figure.unit]
        tolerance = figure.shown(baseline.tolerance[index], 2, "")
        return f"the simulator's noise (its tolerance {option} is {tolerance})"
    if figure.noise == baseline.randomness[index]:
        return f"the noise between runs of the same netlist ({size})"
    tight, change = baseline.tight.change[index], (figure.after or 0) - figure.before
    if math.isclose(abs(tight - change), figure.noise, rel_tol=1e-3):
        return f"the simulator's noise ({size}); at tighter tolerances it is {figure.shown(tight)}"
    return f"the simulator's noise ({size})"


def about_search(figure: Figure, blocks: Sequence[SearchFacts]) -> Iterator[str]:
    tipped_by = [each for facts in blocks for each in facts.tipped_by]
    if any(facts.jumps for facts in blocks):
        yield "It jumps between two values; the causes are those that tip it over."
    for name, step in tipped_by:
        value = figure.shown(figure.before + step, 3, "")
        yield f"It stays where it was, but jumps to {value} with only {name}."
    if names := [name for facts in blocks for name in facts.across_a_jump]:
        yield f"It jumps with {listing(names, 3)} alone or left out; no jump is counted."
    size = sum(abs(each.change) for each in figure.causes)
    least = max(_UNEXPLAINED * size, NOISES * figure.noise)
    if names := [name for facts in blocks for name in facts.unknown]:
        yield f"The runs for {listing(names, 3)} gave no value, so that share is not known."
    elif not tipped_by and abs(figure.remainder or 0) > least:
        lacked_runs = not blocks or any(facts.lacked_runs for facts in blocks)
        reason = "more --runs may explain it" if lacked_runs else "the causes act on each other"
        yield f"Much remains; {reason}."
