"""The coordinates that extractors leave in comments."""

import re

from ..spice.source import Card

_NUMBER = r"([-+]?\d+\.?\d*(?:e[-+]?\d{1,2})?)"
_XY = re.compile(rf"\$x={_NUMBER}[\s+]+\$y={_NUMBER}", re.IGNORECASE)
_TRANSFORM = re.compile(rf"\$t={_NUMBER}\s+{_NUMBER}\s+([01])\s+(0|90|180|270)\b", re.IGNORECASE)
_KLAYOUT = re.compile(
    rf"\* (?:device|cell) instance \S+ ([rm])(\d{{1,3}}) \*1 {_NUMBER},{_NUMBER}", re.IGNORECASE
)
UNKNOWN = complex("nan+nanj")


def placement(card: Card) -> tuple[complex, complex, bool]:
    """Return an instance's position, and for a call its rotation and whether it mirrors
    in y first.
    """
    if "$" in card.text:
        if match := _TRANSFORM.search(card.text):
            turn = 1j ** (int(match[4]) // 90)
            return complex(float(match[1]), float(match[2])), turn, match[3] == "1"
        if match := _XY.search(card.text):
            return complex(float(match[1]), float(match[2])), UNKNOWN, False
    scan = card.source.scan
    if match := _KLAYOUT.match(scan, scan.rfind("\n", 0, card.start) + 1):
        mirrored = match[1] in "mM"
        turn = 1j ** (int(match[2]) // (45 if mirrored else 90))
        return complex(float(match[3]), float(match[4])), turn, mirrored
    return UNKNOWN, UNKNOWN, False
