"""Copying stretches of the input with some spans replaced and every other byte kept."""

import os
from collections.abc import Iterable
from typing import NamedTuple

from .source import Include, Source


class Edit(NamedTuple):
    source: Source
    start: int
    stop: int
    text: "str | int"
    """The new text, or the number of a slot that is filled in later."""


def moved_include(include: Include, folder: str) -> str:
    """An include card that finds the same file from `folder`."""
    card, (start, stop) = include.card, include.span
    name = card.text[start:stop]
    anchored = os.path.isabs(name) or name.startswith(("$", "~"))
    if anchored or os.path.realpath(os.path.join(folder, name)) == os.path.realpath(include.path):
        return card.text
    name = os.path.relpath(os.path.realpath(include.path), os.path.realpath(folder))
    if " " in name and card.text[start - 1] not in "\"'":
        name = f'"{name}"'
    return card.text[:start] + name + card.text[stop:]


def pieces(
    source: Source, start: int, stop: int, edits: Iterable[Edit], folder: str
) -> list[str | int]:
    """The text from `start` to `stop`, edited, for a file in `folder`.

    An included file is never changed: where it needs an edit, its text takes the include's place.
    """
    own: list[Edit] = []
    below: list[Edit] = []
    for edit in edits:
        (own if edit.source is source else below).append(edit)
    spans: list[tuple[int, int, list[str | int]]] = [(e.start, e.stop, [e.text]) for e in own]
    for include in source.includes:
        card, inner = include.card, include.source
        if not start <= card.start < stop:
            continue
        inside = [edit for edit in below if _lies_in(edit.source, inner)]
        if inner and inside:
            body = pieces(inner, inner.start, inner.stop, inside, folder)
            note = f"* Inlined, as it needed changes: {card.text.strip().splitlines()[0]}"
            spans.append((card.start, card.stop, [note + source.newline, *body]))
        else:
            spans.append((card.start, card.stop, [moved_include(include, folder)]))
    result: list[str | int] = []
    for begin, end, new in sorted(spans, key=lambda span: span[:2]):
        result += [source.text[start:begin], *new]
        start = end
    return [*result, source.text[start:stop]]


def _lies_in(source: Source | None, outer: Source | None) -> bool:
    while source and source is not outer:
        source = source.parent
    return source is not None
