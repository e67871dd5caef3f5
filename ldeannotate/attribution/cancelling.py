"""Causes that cancel each other, which are reported as one.

When a mirror takes 258 pA more and the stage that it feeds takes 258 pA less, neither is a cause
of the change, and a fix for one of them would make the figure worse.
"""

from collections.abc import Sequence
from itertools import accumulate, combinations

from ..base.errors import listing
from ..signoff.figures import Cause, Figure

_LEFT_OVER = 0.05
"""Causes cancel if their sum is at most this share of the largest of them."""
_MOST_IN_A_SET = 4


def cancelling_sets(changes: Sequence[float]) -> list[list[int]]:
    """Return the sets of changes that cancel, as indices. The changes come largest first.

    Any two may cancel. Three or four must be the largest, as small ones often cancel by chance.

    >>> cancelling_sets([900, 258, -257, 40]), cancelling_sets([258, -130, -128, 3])
    ([[1, 2]], [[0, 1, 2]])
    """
    sets: list[list[int]] = []
    free = list(range(len(changes)))
    for first, second in combinations(range(len(changes)), 2):
        is_small = abs(changes[first] + changes[second]) <= _LEFT_OVER * abs(changes[first])
        if is_small and first in free and second in free:
            sets.append([first, second])
            free = [index for index in free if index not in (first, second)]
    sums = accumulate(changes[index] for index in free[:_MOST_IN_A_SET])
    for count, total in enumerate(sums, 1):
        if count > 2 and abs(total) <= _LEFT_OVER * abs(changes[free[0]]):
            return [*sets, free[:count]]
    return sets


def joined(causes: Sequence[Cause], figure: Figure) -> Cause:
    """Return one cause for several that cancel. Its reason gives the size of each."""
    sizes = ", ".join(f"{figure.shown(each.change)} from {each.name}" for each in causes)
    return Cause(
        name=listing([each.name for each in causes], _MOST_IN_A_SET),
        form="transistors",
        instances=[name for each in causes for name in each.instances],
        change=sum(each.change for each in causes),
        alone=None,
        last=None,
        gates=sorted({gate for each in causes for gate in each.gates}),
        effect=causes[0].effect,
        reason=f"these cancel each other: {sizes}",
        members=[member for each in causes for member in each.members],
    )
