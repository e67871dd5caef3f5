"""Reads the numbers in the manual's tables, so that a test can keep them current."""

import re
from pathlib import Path

DOCS = Path(__file__).parents[2] / "docs"


def numbers_in_row(page, start):
    """Return the numbers in the rest of the one table row that begins with `start`."""
    (row,) = (line for line in (DOCS / page).read_text().splitlines() if line.startswith(start))
    return [float(number) for number in re.findall(r"\d+\.?\d*", row.removeprefix(start))]
