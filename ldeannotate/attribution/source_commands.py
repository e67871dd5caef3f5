"""The files that a bench's `source` commands read, also where a variable stands in the name."""

import glob
import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import product
from typing import NamedTuple

_SOURCE = re.compile(r"^[ \t]*source[ \t]+(\"[^\"\n]+\"|[^\s;]+)", re.IGNORECASE | re.MULTILINE)
_LOOP = re.compile(r"^[ \t]*foreach[ \t]+(\w+)[ \t]+([^;\n]*)", re.IGNORECASE | re.MULTILINE)
_SET = re.compile(r"^[ \t]*set(?:cs)?[ \t]+([^;\n]*)", re.IGNORECASE | re.MULTILINE)
_ASSIGNMENT = re.compile(r"""(\w+)[ \t]*=[ \t]*(\([^)]*\)|"[^"]*"|\S+)""")
_WORD = re.compile(r'"[^"]*"|[^\s()]+')
_VARIABLE = re.compile(r"\{\$(&?\w+)(?:\[[^\]]*\])?\}|\$\{(\w+)\}|\$(&?\w+)(?:\[[^\]]*\])?")
_DEEPEST, _MOST_NAMES = 8, 200


class SourceCommand(NamedTuple):
    name: str
    """The file's name as it is written, without quotes."""
    span: tuple[int, int]
    """Where that name stands in the text, with its quotes."""


def source_commands(text: str, spans: Sequence[tuple[int, int]]) -> Iterator[SourceCommand]:
    """Yield the `source` commands within these spans of a text."""
    for span in spans:
        for match in _SOURCE.finditer(text, *span):
            yield SourceCommand(match[1].strip('"'), match.span(1))


def variable_values(commands: str) -> dict[str, list[str]]:
    """Return every word that `foreach` or `set` gives to each variable.

    >>> variable_values('set all = ( tt ss )\\nforeach c $all "ff"')
    {'all': ['tt', 'ss'], 'c': ['$all', 'ff']}
    """
    found: dict[str, list[str]] = {}
    assignments = [each for line in _SET.findall(commands) for each in _ASSIGNMENT.findall(line)]
    for name, words in [*assignments, *_LOOP.findall(commands)]:
        found.setdefault(name.lower(), []).extend(word.strip('"') for word in _WORD.findall(words))
    return found


def possible_names(
    name: str, values: Mapping[str, list[str]], folder: str, exists: Callable[[str], bool]
) -> list[str] | None:
    """Return the names of the files that `name` may stand for, or None if that cannot be told.

    A value that is only computed when the bench runs, such as a count, matches any file in
    `folder` that fits the rest of the name. ngspice turns most values into lower case.

    >>> possible_names("{$c}.cir", {"c": ["tt", "$other"], "other": ["SS"]}, "", str.islower)
    ['tt.cir', 'ss.cir']
    """
    names: list[str] = []
    for pattern in dict.fromkeys(_patterns(name, values, _DEEPEST)):
        if "\0" not in pattern:
            names.append(pattern)
        elif not os.path.basename(pattern).strip("\0"):
            return None
        else:
            wildcard = glob.escape(os.path.expanduser(pattern)).replace("\0", "*")
            names += sorted(glob.glob(wildcard, root_dir=folder))
    names = list(filter(exists, dict.fromkeys(names)))
    return names if 0 < len(names) <= _MOST_NAMES else None


def has_variable(name: str) -> bool:
    return bool(_VARIABLE.search(name))


def _patterns(word: str, values: Mapping[str, list[str]], depth: int) -> Iterator[str]:
    """Yield each spelling of a word, with a null character for a value that is not known."""
    choices, at = list[Sequence[str]](), 0
    for match in _VARIABLE.finditer(word):
        variable = match[match.lastindex or 0]
        words = values.get(variable.lower(), []) if depth else []
        known = [each for word in words for each in _patterns(word, values, depth - 1)]
        known = list(dict.fromkeys([*known, *map(str.lower, known)]))[:_MOST_NAMES]
        choices += [[word[at : match.start()]], known or [os.environ.get(variable, "\0")]]
        at = match.end()
    yield from map("".join, product(*choices, [word[at:]]))
