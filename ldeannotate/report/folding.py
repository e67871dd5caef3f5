"""Similar lines of the summary, given once with a count."""

import re
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import NamedTuple

from ..base.errors import listing

_FEW = 3
"""Up to this many similar lines are given in full."""
_PARTICULARS = re.compile(r"'[^']*'|\(-?[\d.e-]+, -?[\d.e-]+\)|\S+:\d+")


class SummaryLine(NamedTuple):
    line: str
    name: str
    """What the line is about, for a list of similar ones."""
    same: Hashable
    """A key that is equal for lines that say the same of different things."""
    similar: Hashable
    """A key that is equal for lines of one kind. They are given once if there is no
    room for all.
    """


def gist(text: str) -> str:
    """Return a message without its nets, positions and line numbers.

    >>> gist("net 'a' is open: a piece at (1.5, -2) is cut off")
    'net  is open: a piece at  is cut off'
    """
    return _PARTICULARS.sub("", text)


def folded(findings: Sequence[SummaryLine], most: int | None) -> Iterator[str]:
    """Yield at most `most` lines, and one for the rest. With None, yield every line.

    >>> list(folded([SummaryLine(f"{n}: {t}", n, t, t) for n, t in zip("abcde", "xxyxx")], 9))
    ['a: x; and 3 more of this kind: b, d, e', 'c: y']
    """
    if most is None:
        yield from (finding.line for finding in findings)
        return
    lines = _lines(findings, lambda finding: finding.same)
    if len(lines) > most:
        lines = _lines(findings, lambda finding: finding.similar)
    yield from (line for line, _ in lines[:most])
    if rest := sum(count for _, count in lines[most:]):
        yield f"  and {rest:,} more; -v or --report x.json lists all"


def _lines(
    findings: Sequence[SummaryLine], key: Callable[[SummaryLine], Hashable]
) -> list[tuple[str, int]]:
    """Yield each line, with the number of lines that it stands for."""
    likes: dict[Hashable, list[SummaryLine]] = {}
    for finding in findings:
        likes.setdefault(key(finding), []).append(finding)
    lines = []
    for first, *others in likes.values():
        if len(others) < _FEW:
            lines += [(each.line, 1) for each in (first, *others)]
        else:
            names = listing((each.name for each in others if each.name), _FEW)
            text = f"{first.line}; and {len(others):,} more of this kind" + (names and f": {names}")
            lines.append((text, 1 + len(others)))
    return lines
