"""What `impact` prints of a figure's sensitivities to the effects that have no coefficients."""

from collections.abc import Iterator
from textwrap import TextWrapper
from typing import TYPE_CHECKING

from ..models.assumptions import ASSUMABLE
from ..signoff.sensitivities import NEGLIGIBLE, TELLING_UNITS, FigureSensitivity

if TYPE_CHECKING:
    from ..signoff.figures import Figure

_HEADING = "If an effect without coefficients is there after all (see --assume):"
_WIDTH = 88


def lines(figure: "Figure") -> Iterator[str]:
    """Yield the lines that stand under a figure's causes."""
    if figure.sensitivities:
        yield f"  {_HEADING}"
    for paragraph in _paragraphs(figure):
        for number, text in enumerate(paragraph):
            wrapper = TextWrapper(_WIDTH, " " * (6 if number else 4), " " * 6)
            wrapper.break_long_words = wrapper.break_on_hyphens = False
            yield from wrapper.wrap(text)


def sentences(figure: "Figure") -> list[str]:
    """Return the same as running text, for the HTML report."""
    return [_HEADING, *map(" ".join, _paragraphs(figure))] if figure.sensitivities else []


def _paragraphs(figure: "Figure") -> Iterator[list[str]]:
    """Yield one for each sensitivity that matters, the largest first, and then the rest."""
    others: dict[str, list[str]] = {}
    for each in sorted(figure.sensitivities, key=lambda each: -abs(each.per_unit)):
        if each.matters:
            yield [f"{_size(figure, each)} {_limit(each)}".strip(), *_holder(each)]
    for each in (each for each in figure.sensitivities if not each.matters):
        reason, detail = _why_not(figure, each)
        others.setdefault(reason, []).append(f"{each.type}.{each.assumption}{detail}")
    yield from ([f"{reason}:", f"{', '.join(names)}."] for reason, names in others.items())


def _size(figure: "Figure", each: FigureSensitivity) -> str:
    kind, name = ASSUMABLE[each.assumption], f"{each.type}.{each.assumption}"
    if not each.per_unit:
        return f"{name}: no change for {kind.shown(kind.unit)}, but a larger size moves it."
    is_small = figure.after and abs(each.per_unit) < abs(figure.after)
    share = f" ({100 * each.per_unit / abs(figure.after or 1):+.2g}%)" if is_small else ""
    return f"{name}: {figure.shown(each.per_unit)}{share} for each {kind.shown(kind.unit)}."


def _limit(each: FigureSensitivity) -> str:
    if each.holds_at is not None:
        return f"The limit holds even at {ASSUMABLE[each.assumption].shown(each.holds_at)}."
    if each.break_even is None:
        return "That should be too weak to break the limit." if each.limit == "holds" else ""
    value = ASSUMABLE[each.assumption].shown(each.break_even, 4 if each.limit == "confirmed" else 2)
    return f"The limit breaks {'at' if each.limit == 'confirmed' else 'near'} {value}."


def _holder(each: FigureSensitivity) -> Iterator[str]:
    if not (holder := each.structure):
        return
    share = holder.per_unit / each.per_unit
    name = holder.name + ("" if holder.form.startswith("transistor") else f" ({holder.form})")
    if abs(share - 1) < 0.03:
        yield f"That change comes from {name}."
    elif 0 < share < 1.5:
        yield f"{share:.0%} of that change comes from {name}."
    else:
        yield f"Its parts cancel, and the largest comes from {name}."


def _why_not(figure: "Figure", each: FigureSensitivity) -> tuple[str, str]:
    """Return why an effect does not matter, and what to add to its name."""
    if each.holds_at is not None:
        value = ASSUMABLE[each.assumption].shown(each.holds_at)
        return "These cannot break its limit, even at the size shown", f" ({value})"
    if each.limit == "holds":
        return "These are too weak to break its limit, though no run has confirmed that", ""
    if not each.per_unit:
        return "These cannot matter, as they do not move it", ""
    sizes = f"{TELLING_UNITS} mV or {TELLING_UNITS}%"
    if abs(TELLING_UNITS * each.per_unit) > NEGLIGIBLE * abs(figure.after or 0):
        return f"Even {sizes} of these is lost in the simulator's noise", ""
    return f"These hardly matter, as {sizes} would move it by less than {NEGLIGIBLE:.1%}", ""
