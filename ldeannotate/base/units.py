"""Numbers as SPICE spells them."""

import math
import re
from functools import lru_cache

MICRON = 1e-6
NUMBER = re.compile(r"(\d+\.?\d*|\.\d+)(?:e([+-]?\d{1,4}))?([a-zµμ]*)", re.IGNORECASE | re.ASCII)
_EXPONENTS = {
    "t": 12, "g": 9, "k": 3, "m": -3, "u": -6, "µ": -6, "μ": -6,
    "n": -9, "p": -12, "f": -15, "a": -18,
}  # fmt: skip
_UNITS = ("", "m", "v", "a", "ohm")


@lru_cache(maxsize=4096)
def parse_number(text: str, *, strict: bool = False) -> float | None:
    """Return the value of a SPICE number, or None if the text is not one.

    SPICE ignores whatever letters follow the suffix. `strict` allows only a few units there, so
    that a typing slip in a deck is an error.

    >>> parse_number("0.3u"), parse_number("2e+06u"), parse_number("1Meg"), parse_number("w")
    (3e-07, 2.0, 1000000.0, None)
    """
    match = NUMBER.fullmatch(text, 1 if text[:1] in ("+", "-") else 0)
    if match is None:
        return None
    letters, factor = match[3].lower(), 1.0
    if letters.startswith("meg"):
        exponent, unit = 6, letters[3:]
    elif letters.startswith("mil"):
        exponent, unit, factor = -6, letters[3:], 25.4
    elif letters[:1] in _EXPONENTS:
        exponent, unit = _EXPONENTS[letters[0]], letters[1:]
    else:
        exponent, unit = 0, letters
    # One decimal conversion, so that 0.15u and 150n are the same float.
    value = float(f"{match[1]}e{int(match[2] or 0) + exponent}") * factor
    if not math.isfinite(value) or (strict and unit not in _UNITS):
        return None
    return -value if text[0] == "-" else value
