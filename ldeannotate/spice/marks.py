"""What an annotated netlist says about itself, so that annotating it again changes nothing."""

import re
import zlib
from collections.abc import Iterable, Iterator, Mapping

from ..version import __version__
from .cards import lines_of

FORMAT = 2
SHARED = ("delvto", "mulu0", "factuo", "mulid0")
"""The parameters to which both we and the user may give a value."""
OURS = "%.7fe0"
"""The format of our values. The exponent changes nothing, but tells them from the user's own."""
COMBINED = "%.7fe00"
"""The format of a number that holds the user's share as well as ours."""
is_ours = re.compile(r"-?\d+\.\d{7}e0", re.IGNORECASE).fullmatch
holds_ours = re.compile(r"\d\.\d{7}e00?(?!\d)", re.IGNORECASE).search
MARKER = "simulate_with_the_patched_models_from_ldeannotate_"
"""With a stamp, this names a parameter that only a patched copy defines. ngspice prints it if
missing.
"""
_GUARD_COMMENT = "* These values need the patched models. ngspice stops here on any others."
GUARD = re.compile(
    rf"^(?:{re.escape(_GUARD_COMMENT)}|\.param ldeannotate_\w+='{MARKER}\w+')[ \t\r]*\n",
    re.IGNORECASE | re.MULTILINE,
)
VARIANT = re.compile(r"__lde\d+$", re.IGNORECASE)
_STARS = r"^[ \t]*+\*++[ \t]*+"
_FACT = re.compile(rf"{_STARS}ldeannotate (\w+) *= *([^\r\n]*)", re.MULTILINE | re.IGNORECASE)
HEADER = re.compile(
    rf"{_STARS}annotated by ldeannotate \S+ \(format (\d{{1,6}})\)[^\n]*\n?"
    rf"(?:{_STARS}ldeannotate \w+ *=[^\n]*\n?)*",
    re.MULTILINE | re.IGNORECASE,
)
_WAS = "* ldeannotate was: "
_BLOCK = re.compile(
    r"^[ \t]*+((?:\* ldeannotate was: [^\n]*+\n)+)((?:(?!\* ldeannotate )[^\n]*+\n)*)"
    r"(?:\* ldeannotate end ([0-9a-f]{8}))?",
    re.MULTILINE | re.IGNORECASE,
)
_WRAP = re.compile(r"[\r\n]\s*+\+")


def header(facts: Mapping[str, str], newline: str) -> str:
    lines = [f"* Annotated by ldeannotate {__version__} (format {FORMAT})"]
    lines += [f"* ldeannotate {name} = {' '.join(value.split())}" for name, value in facts.items()]
    return "".join(line + newline for line in lines)


def guard(stamps: Iterable[str]) -> list[str]:
    """Return the lines that stop a simulator unless it has loaded the patched copies so stamped."""
    lines = [f".param ldeannotate_{each}='{MARKER}{each}'" for each in dict.fromkeys(stamps)]
    return [_GUARD_COMMENT, *lines] if lines else []


def header_facts(text: str) -> dict[str, str]:
    """Return a header's facts. Of two with one name the first holds; the other is an earlier
    header's.
    """
    return {name.lower(): value for name, value in reversed(_FACT.findall(text))}


def _checksum(cards: str) -> str:
    return f"{zlib.crc32(' '.join(cards.lower().split()).encode(errors='replace')):08x}"


def _unwrapped(cards: str) -> str:
    return _WRAP.sub(" ", cards)


def block(original: str, cards: list[str], newline: str) -> str:
    """Return lines that stand for one of the user's, which is kept above them as a comment."""
    was = [_WAS + line for line in lines_of(original)]
    end = f"* ldeannotate end {_checksum(_unwrapped(' '.join(cards)))}"
    return newline.join([*was, *cards, end])


def blocks(text: str) -> Iterator[tuple[int, int, str | None]]:
    """Yield each block's span and the line that it stands for, or None if the block was edited
    since.
    """
    for match in _BLOCK.finditer(text):
        if match[3]:
            lines = match[1].split("\n")[:-1]
            original = "\n".join(line[len(_WAS) :] for line in lines).rstrip("\r")
            # In format 1 the checksum took in the `+` of each continuation line.
            intact = any(_checksum(c) == match[3].lower() for c in (_unwrapped(match[2]), match[2]))
            yield match.start(1), match.end(), original if intact else None
