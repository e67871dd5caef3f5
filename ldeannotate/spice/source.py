"""The text of one netlist file, and the cards in it."""

import re
from itertools import islice
from typing import NamedTuple

from ..base.errors import InputError
from ..base.files import Text, display_name
from ..base.limits import Limits
from . import marks

_LONE_RETURN = re.compile(r"\r(?!\n)")
_CARD_START = re.compile(r"\n(?<![ \t\\]\\\n)(?<![ \t\\]\\\r\n)[ \t]*+[^\s+*$;]")
_TOKEN = re.compile(r"\n[ \t]*+\*[^\n]*+|[\w.]++|\S")


class Source:
    """One reading of a file: all of it, or one `.lib` section."""

    def __init__(self, path: str, data: Text, parent: "Source | None") -> None:
        self.path, self.data, self.parent = path, data, parent
        self.text = data.text
        self.scan = "\n" + (_LONE_RETURN.sub("\n", self.text) if "\r" in self.text else self.text)
        """The text behind one more newline: a match starts at its line's offset in `text`."""
        self.start, self.stop = 0, len(self.text)
        self.includes: list[Include] = []
        first = re.search(r"\r\n?|\n", self.text)
        self.newline = first[0] if first else "\n"
        lower = self.text.lower()
        self.is_annotated = "ldeannotate" in lower
        """Whether it may hold our marks, which are slower to search for."""
        self.blocks = list(marks.blocks(self.scan[1:])) if "ldeannotate end" in lower else []
        headers = marks.HEADER.finditer(self.scan) if self.is_annotated else ()
        self.format = min((int(header[1]) for header in headers), default=None)
        """That of the earlier annotation, if it has our header."""

    def place(self, offset: int) -> str:
        line = self.scan.count("\n", 0, offset + 1)
        return f"{display_name(self.path)}:{line}"


class Card(NamedTuple):
    source: Source
    start: int
    stop: int
    text: str
    """The user's own text, which an earlier annotation may have moved into comments."""

    @property
    def place(self) -> str:
        return self.source.place(self.start)


class Include(NamedTuple):
    card: Card
    span: tuple[int, int]
    """Of the file name in the card's text."""
    path: str
    source: Source | None
    """None if the file is missing."""


def check_card_sizes(text: str, name: str, limits: Limits) -> None:
    """Refuse a card of too many tokens, before any pattern takes it in whole.

    Such a card is longer than the limit in characters too. So we step through the file from card
    start to card start, half a limit at a time, and count only where one step is far longer.
    """
    most, at = limits.max_tokens, 0
    if len(text) <= most:
        return
    text = "\n" + _LONE_RETURN.sub("\n", text)
    while len(text) - at > most:
        middle = at + most // 2 + 1
        following = _CARD_START.search(text, middle)
        stop = following.start() if following else len(text)
        if stop - at > most:
            starts = (each.start() for each in _CARD_START.finditer(text, at, stop))
            start = max(starts, default=at)
            if next(islice(_TOKEN.finditer(text, start, stop), most, None), None):
                line = text.count("\n", 0, start + 1)
                raise InputError(
                    f"{name}:{line}: this card has more than {most:,} tokens; "
                    "if that is intended, raise --max-tokens"
                )
        at = stop
