"""The one exception that users are meant to see."""

from collections.abc import Iterable


class InputError(Exception):
    """The usage or an input is faulty. The message names the place, the cause and the remedy."""


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """Return a suggestion to append to a message, or "" if no choice is close.

    >>> did_you_mean("smx", ["smax", "scref"])
    "; did you mean 'smax'?"
    """
    from difflib import get_close_matches

    close = get_close_matches(word, list(choices), n=1)
    return f"; did you mean '{close[0]}'?" if close else ""


def listing(names: Iterable[str], most: int = 12) -> str:
    """Return the names joined by commas, and cut short where there are many.

    >>> listing("abcd", most=2)
    'a, b and 2 more'
    """
    items = list(names)
    rest = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest


def counted(count: int, noun: str) -> str:
    """Return a number with its noun, in the plural where needed.

    >>> counted(1, "gate"), counted(1200, "gate")
    ('1 gate', '1,200 gates')
    """
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
