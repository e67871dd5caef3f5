"""Gates' measured values, with each distinct row stored once."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array, Ints, classify, compact, mix


class GateValues(NamedTuple):
    row: Ints
    """By gate."""
    table: dict[str, Array]

    @classmethod
    def of(cls, columns: Mapping[str, Array]) -> "GateValues":
        """Build the values from columns that have a row for each gate."""
        if not columns:
            return cls(np.empty(0, np.int64), {})
        row, first = classify(mix(*(part for each in columns.values() for part in _parts(each))))
        return cls(row, {name: column[first] for name, column in columns.items()})

    def take(self, gates: Array) -> "GateValues":
        """Return the values of some gates, without the rows that only the others use."""
        row, kept = compact(self.row[gates], self.row.max(initial=-1) + 1)
        return GateValues(row, {name: column[kept] for name, column in self.table.items()})


def pooled(parts: Sequence[GateValues]) -> list[GateValues]:
    """Return the same values, all as rows of one table."""
    tables = [part.table for part in parts if len(part.row)]
    if len(tables) > 1:
        row, table = GateValues.of(
            {name: np.concatenate([t[name] for t in tables]) for name in tables[0]}
        )
        starts = np.cumsum([0] + [part.row.max(initial=-1) + 1 for part in parts])
        return [
            GateValues(row[part.row + at], table) for part, at in zip(parts, starts, strict=False)
        ]
    return [GateValues(part.row, tables[0] if tables else {}) for part in parts]


def _parts(column: Array) -> list[Array]:
    """Split a column into columns of numbers."""
    if column.dtype == object:
        numbers: dict[object, int] = {}
        return [np.array([numbers.setdefault(each, len(numbers)) for each in column], np.int64)]
    return list(column.T) if column.ndim > 1 else [column]
