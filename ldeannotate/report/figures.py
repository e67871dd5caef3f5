"""What `impact` prints: each figure before and after, and its causes."""

import textwrap
from collections.abc import Iterator
from typing import TYPE_CHECKING

from ..base.errors import counted
from . import sensitivities

if TYPE_CHECKING:
    from ..signoff.figures import Cause, Figure, Impact, Remedy

_NO_PERCENTAGE = ("dB", "°", "°C", "%")
"""The zero of these units is a convention, so a change is no share of the value."""
_MOST_CAUSES = 6
_WIDTH = 84
"""The width of the text under a cause."""
_LEAST_SHARE = 0.03
"""Causes with less than this share of the summed sizes are printed on one line together."""


def table(impact: "Impact", verbose: bool = False) -> str:
    """Return the studied figures with their causes. `verbose` also lists the other figures."""
    told: set[str] = set()
    parts = ["\n".join(lines(e, verbose, told)) for e in impact.figures if e.studied]
    others = [each for each in impact.figures if not each.studied]
    if others and verbose:
        parts.append("\n".join(map(headline, others)))
    elif others:
        count = counted(len(others), "more figure")
        parts.append(f"The waveforms give {count}: -v lists them, and --figure explains one.")
    return "\n\n".join(parts)


def lines(figure: "Figure", verbose: bool, told: set[str]) -> Iterator[str]:
    """Yield one figure's lines. `told` holds the reasons and fixes that were printed before."""
    yield headline(figure)
    yield from (f"  {line}" for note in figure.notes for line in _wrapped(note))
    size = sum(abs(cause.change) for cause in figure.causes)
    count = min(sum(abs(c.change) >= _LEAST_SHARE * size for c in figure.causes), _MOST_CAUSES)
    count = len(figure.causes) if verbose or count + 1 == len(figure.causes) else count
    rows = [
        (each.change, list(_cause(figure, each, verbose, told))) for each in figure.causes[:count]
    ]
    if rest := figure.causes[count:]:
        rows.append((sum(each.change for each in rest), [counted(len(rest), "smaller cause")]))
    if figure.causes and figure.remainder is not None:
        rows.append((figure.remainder, ["remainder"]))
    width = max((len(figure.shown(change)) for change, _ in rows), default=0)
    for change, (first, *others) in rows:
        yield f"  {figure.shown(change):>{width}}  {first}"
        yield from (f"  {'':{width}}    {text}" for text in others)
    yield from sensitivities.lines(figure)


def headline(figure: "Figure") -> str:
    before = figure.shown(figure.before, 5, "")
    if figure.after is None:
        return f"{figure.name}: {before} before, and no result after"
    if not (change := figure.after - figure.before):
        return f"{figure.name}: {before} before and after"
    text = f"{figure.name}: {before} → {figure.shown(figure.after, 5, '')}, {figure.shown(change)}"
    is_small = 0 < abs(change) < abs(figure.before) and figure.unit not in _NO_PERCENTAGE
    return text + (f" ({change / abs(figure.before) * 100:+.3g}%)" if is_small else "")


def _cause(figure: "Figure", cause: "Cause", verbose: bool, told: set[str]) -> Iterator[str]:
    yield cause.name + ("" if cause.form.startswith("transistor") else f" ({cause.form})")
    if cause.name not in told:
        yield from _wrapped(cause.reason)
    if fix := cause.fix:
        described = "as above" if fix.hint.text in told else fix.hint.describe(verbose)
        text, *rows = described.splitlines()
        yield from _wrapped(f"fix: {text}")
        yield from (row.removeprefix("  ") for row in rows)
        if predicted := prediction(figure, fix):
            yield predicted
        told.add(fix.hint.text)
    told.add(cause.name)


def prediction(figure: "Figure", fix: "Remedy") -> str | None:
    if fix.after is None:
        return None
    when = "with it, and the room that it needs" if fix.hint.lacks_room else "with it"
    return f"{when}, {figure.name} is {figure.shown(fix.after, 5, '')}"


def _wrapped(text: str) -> list[str]:
    return textwrap.wrap(
        text, _WIDTH, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
    )
