"""One SPICE statement: its words and parameters, and where they stand in its text."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from .syntax import CONTINUED, NAME, QUOTED, VALUE, Nesting, without_comments

_TOKEN = re.compile(rf"(?!\A)({NAME})\s*+=\s*+({VALUE})|({QUOTED}|[^\s,]++)")
_DEFINITION = re.compile(rf"({NAME})\s*+(?:\(([\w\s,]*+)\)\s*+=?|=)\s*+({VALUE})|{QUOTED}|[^\s,]++")
_ONE_CARD = re.compile(CONTINUED)
_NESTS = re.compile(r"['\"({]").search
_LINE_END = re.compile(r"\r\n?|\n")
_FILLERS = frozenset(("/", "params:", "(", ")"))

Function = tuple[list[str], str]
"""A function is the names of its arguments, and its formula."""


def split(text: str) -> tuple[list[str], dict[str, str]]:
    """Return a line's positional words, and its parameters by lower-case name.

    >>> split("X1 a b / inv W = '2 * u'\\n+ m=2 $ wide")
    (['X1', 'a', 'b', 'inv'], {'w': "'2 * u'", 'm': '2'})
    """
    text = without_comments(text)
    if "=" in text or "," in text or "{" in text or "'" in text or '"' in text:
        tokens = _TOKEN.findall(text)
        words = [word for _, _, word in tokens if word]
        parameters = {name.lower(): value for name, value, _ in tokens if name}
    else:
        words, parameters = text.split(), {}
    if "/" in text or ":" in text or "(" in text:
        words = [word for word in words if word.lower() not in _FILLERS]
        if len(words) > 1 and any(word[0] == "(" for word in words[1:3]):
            words = [
                word.strip("()") if word.count("(") != word.count(")") or word[0] == "(" else word
                for word in words
            ]
    return words, parameters


def definitions(text: str) -> tuple[dict[str, str], dict[str, Function]]:
    """Return the parameters and the functions of a `.param` line, by lower-case name.

    >>> definitions(".param a=1 f(x, y) = 'x*y' b=2")
    ({'a': '1', 'b': '2'}, {'f': (['x', 'y'], "'x*y'")})
    """
    parameters, functions = {}, {}
    for match in _DEFINITION.finditer(without_comments(text)):
        if match[2] is not None:
            functions[match[1].lower()] = match[2].lower().replace(",", " ").split(), match[3]
        elif match[1]:
            parameters[match[1].lower()] = match[3]
    return parameters, functions


class Located(NamedTuple):
    """A line's text, with the span of every word and of every parameter's value."""

    text: str
    words: list[tuple[int, int]]
    values: list[tuple[str, int, int, int]]
    """Each is a lower-case name, the start of the name, and the start and the end of the value."""
    end: int
    """Where a further parameter goes, which is before any closing comment."""
    said: str
    """The text with its comments blanked out."""

    def parameters(self) -> dict[str, str]:
        return {name: self.said[start:stop] for name, _, start, stop in self.values}

    def misreading(
        self, new: str, words: Mapping[int, str], parameters: Mapping[str, str | None]
    ) -> str | None:
        """Read `new` back, and return how it differs from this line other than by these edits, or
        None.

        >>> card = locate("M1 d g s b n ad='w*2 sa=0")
        >>> card.misreading(card.edited({}, {"sb": "3"}), {}, {"sb": "3"})
        'a quote or bracket is not closed'
        """
        if not words and self._is_only_extended(new, parameters):
            return None
        again = locate(new)
        if again.values and Nesting(again.said[again.values[0][1] :]).is_open:
            return "a quote or bracket is not closed"
        if ("\n" in new or "\r" in new) and not _ONE_CARD.fullmatch(_LINE_END.sub("\n", new)):
            return "it would become several statements"
        meant = [words.get(index) or self.said[a:b] for index, (a, b) in enumerate(self.words)]
        if meant != [again.said[a:b] for a, b in again.words]:
            return "its nets or its model would change"
        expected, found = {**self.parameters(), **parameters}, again.parameters()
        if expected == found:
            return None
        wrong = (name for name in expected | found if expected.get(name) != found.get(name))
        return next((f"{name} would read {found.get(name, 'nothing')}" for name in wrong), None)

    def _is_only_extended(self, new: str, parameters: Mapping[str, str | None]) -> bool:
        """Tell quickly whether `new` is the old text and one plain word for each new parameter.

        This serves an extractor's many lines. The old text must end in a plain number, with nothing
        left open.
        """
        old, added = new[: self.end], new[self.end :]
        return (
            old == self.text
            and old[-1].isalnum()
            and not (_NESTS(old) or _NESTS(added))
            and added.split(" ") == ["", *[f"{k}={v}" for k, v in parameters.items()]]
            and parameters.keys().isdisjoint([value[0] for value in self.values])
        )

    def stray_word(self) -> str | None:
        """Return a word that stands among the parameters, or a `*` that was meant as a comment."""
        first = self.values[0][1] if self.values else self.end
        strays = (self.text[a:b] for a, b in self.words if a > first or self.text[a:b] == "*")
        return next(strays, None)

    def edited(self, words: Mapping[int, str], parameters: Mapping[str, str | None]) -> str:
        """Return the text with some words replaced, and some parameters set, added or (None)
        removed.

        >>> card = locate("M1 d g s b n SA=0 x=1 $ hi")
        >>> card.edited({0: "M2"}, {"sa": "2", "x": None, "sb": "3"})
        'M2 d g s b n SA=2 sb=3 $ hi'
        """
        edits = [(*self.words[index], word) for index, word in words.items()]
        for name, begin, start, stop in self.values:
            if name in parameters:
                value = parameters[name]
                begin = len(self.text[:begin].rstrip(" \t")) if value is None else start
                edits.append((begin, stop, value or ""))
        present = {name for name, *_ in self.values}
        added = (f" {k}={v}" for k, v in parameters.items() if v is not None and k not in present)
        edits.append((self.end, self.end, "".join(added)))
        pieces, at = [], 0
        for start, stop, new in sorted(edits):
            pieces += [self.text[at:start], new]
            at = stop
        return "".join(pieces) + self.text[at:]


def locate(text: str) -> Located:
    words, values, end, said = [], [], 0, without_comments(text)
    for match in _TOKEN.finditer(said):
        end = match.end()
        if match[1]:
            values.append((match[1].lower(), match.start(), *match.span(2)))
        elif match[3].lower() not in _FILLERS:
            words.append(match.span())
    return Located(text, words, values, end, said)


def unquoted(value: str) -> str:
    """Return an expression without the quotes or braces around all of it."""
    wrapped = value[:1] + value[-1:] in ("''", '""', "{}") and value[-1] not in value[1:-1]
    return value[1:-1] if wrapped else value


def lines_of(text: str) -> list[str]:
    return _LINE_END.split(text)
