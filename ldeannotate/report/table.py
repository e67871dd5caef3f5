"""The CSV report: one row per gate."""

from collections.abc import Mapping

import numpy as np

from ..base.arrays import Array, classify
from .outcome import Outcome

_ROWS_AT_ONCE = 100_000


def render(outcome: Outcome) -> bytes:
    return csv_bytes(outcome.columns)


def csv_bytes(columns: Mapping[str, Array]) -> bytes:
    blocks = [",".join(columns).encode() + b"\n"]
    for start in range(0, len(next(iter(columns.values()))), _ROWS_AT_ONCE):
        cells = (
            _cells(name, column[start : start + _ROWS_AT_ONCE]) for name, column in columns.items()
        )
        rows = map(",".join, zip(*cells, strict=True))
        blocks.append("\n".join(rows).encode(errors="replace") + b"\n")
    return b"".join(blocks)


def _cells(name: str, column: Array) -> list[str]:
    if column.dtype == object:
        texts = column.tolist()
        safe = {text: _as_text(text) for text in set(texts)}
        return [safe[text] for text in texts]
    return numbers(name, column, "")


def numbers(name: str, column: Array, missing: str) -> list[str]:
    """Return each value as text. Few values are distinct, and each is formatted once."""
    same, first = classify(np.nan_to_num(column, nan=np.inf, posinf=np.inf) + 0.0)
    form = "%.12g" if name in ("x", "y") else "%.7g"
    texts = [
        form % (value + 0.0) if abs(value) < np.inf else missing for value in column[first].tolist()
    ]
    return np.array(texts, object)[same].tolist()


def _as_text(text: str) -> str:
    """Return a field that is quoted where needed, and that no spreadsheet takes for a formula."""
    if text.startswith(("=", "+", "-", "@", "\t", "\r")):
        text = "'" + text
    if any(special in text for special in ',";\r\n'):
        return '"' + text.replace('"', '""') + '"'
    return text
