"""A table of measurements, as spreadsheets save it."""

import csv
import io
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Literal

import numpy as np

from ..base.arrays import Array, Bools, Floats, Ints
from ..base.errors import InputError, did_you_mean, listing
from ..base.files import display_name, read_text
from ..base.log import Log, warning
from ..base.units import parse_number
from ..deck.schema import Deck
from .newdeck import device_name, device_names

_HEADING = re.compile(r"(.*?)(?:\s*[(\[]\s*(.*?)\s*[)\]])?", re.DOTALL)
_UNIT = re.compile(r"([munpf]?)[mva](?:(/um)|/dec(?:ade)?)?|(%)|", re.IGNORECASE)
_TRAILING_UNIT = re.compile(r"(.+)_([munpf]?[va]|[un]m)")
_SYNONYMS = {"model": "device", "length": "l", "width": "w", "vt": "vth"}
_MISSING = frozenset(("", "-", "–", "—", "na", "n/a", "#n/a", "nan", "null", "none"))
_METRES_BELOW = 1e-4


class Sheet:
    """A CSV table, which may have decimal commas, titles, and units in or under its header."""

    def __init__(self, path: str, keys: Sequence[str] = ("device", "l", "w")) -> None:
        """The header is the first row with the `keys`, of which a flag may replace `device`."""
        self.name = display_name(path)
        self.title = os.path.basename(self.name)
        text = read_text(path).text.replace("\u2212", "-").replace("\xa0", " ")
        text = text.replace("µ", "u").replace("μ", "u")
        delimiter, ((self._header, header), *rows) = self._table(text, keys)
        headings = _headings(header)
        names, self._units = [name for name, _ in headings], dict(headings)
        self._names = {_heading(cell)[0]: name for cell, name in zip(header, names, strict=True)}
        if repeated := next((name for name in names if name and names.count(name) > 1), None):
            raise InputError(
                f"{self.name}:{self._header}: has two columns named {repeated}; keep one"
            )
        if rows and _is_units(rows[0][1]):
            given = zip(names, rows.pop(0)[1], strict=False)
            self._units |= {name: unit.strip("()[]") for name, unit in given if unit.strip("-")}
        body = [(line, row) for line, row in rows if row != header and not row[0].startswith("#")]
        for line, row in body:
            if any(row[len(names) :]):
                raise InputError(
                    f"{self.name}:{line}: has more cells than the header; quote any that hold "
                    f"'{delimiter}'"
                )
        # A note under the table has text in one cell only.
        body = [(line, row) for line, row in body if sum(map(bool, row)) > 1]
        self.lines = [line for line, _ in body]
        self._cells = {
            name: [row[i] if i < len(row) else "" for _, row in body]
            for i, name in enumerate(names)
        }
        if not body:
            raise InputError(f"{self.name}: has no rows under its header; fill it in")

    def _table(self, text: str, keys: Sequence[str]) -> tuple[str, list[tuple[int, list[str]]]]:
        """Return the delimiter that gives a header, and the numbered rows from the header on."""
        for delimiter in ",;\t|":
            rows = list(self._rows(text, delimiter))
            for at, (_, row) in enumerate(rows[:50]):
                if set(keys) <= {"device", *dict(_headings(row))}:
                    return delimiter, rows[at:]
        raise InputError(
            f"{self.name}: has no header row with the columns {', '.join(keys[:-1])} and "
            f"{keys[-1]}; save it as CSV with one"
        )

    def _rows(self, text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
        reader = csv.reader(
            io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True
        )
        try:
            for row in reader:
                if any(cells := [cell.strip().lstrip("'") for cell in row]):
                    yield reader.line_num, cells
        except csv.Error as error:
            raise InputError(f"{self.name}:{reader.line_num}: is not valid CSV: {error}") from error

    def __contains__(self, name: str) -> bool:
        return name in self._cells

    def __iter__(self) -> Iterator[str]:
        return filter(None, self._cells)

    def name_of(self, heading: str) -> str:
        """Return the name of the column that a user means by this heading."""
        return self._names.get(written := _heading(heading)[0], written)

    def resembles(self, name: str) -> bool:
        """Tell whether the column is there, even misspelt. Reading it then suggests the heading."""
        return any(sorted(heading) == sorted(name) for heading in self)

    def columns(self) -> dict[str, Array]:
        """Return every cell as text, by heading."""
        return {
            f"{name} ({unit})" if unit else name: np.array(self._cells[name], object)
            for name, unit in self._units.items()
        }

    def place(self, row: int) -> str:
        return f"{self.name}:{self.lines[row]}"

    def left_out(self, reasons: Mapping[int, str], kind: Literal["dead-device", "outlier"]) -> Log:
        """Return a warning for each row that a fit leaves out. `reasons` is by the row's index."""
        findings = []
        for row, reason in sorted(reasons.items()):
            name = f" ({self._cells['name'][row]})" if "name" in self else ""
            text = f"line {self.lines[row]}{name} is left out: {reason}"
            findings.append(warning(kind, text, self.place(row)))
        return Log.of(findings)

    def texts(self, name: str, default: str | None = None) -> list[str]:
        if name not in self and default is not None:
            return [default] * len(self.lines)
        if name not in self._cells:
            raise InputError(
                f"{self.name}:{self._header}: has no column "
                f"'{name}'{did_you_mean(name, self._cells) or '; add it'}"
            )
        return self._cells[name]

    def matches(self, name: str, pattern: re.Pattern[str]) -> Bools:
        """Return the rows whose cell in this column matches. A missing column has empty cells."""
        return np.array([bool(pattern.fullmatch(text)) for text in self.texts(name, "")])

    def numbers(self, name: str, default: float | None = None, skip: Bools | None = None) -> Floats:
        """Return a column in base units. Empty or skipped cells, or no column, give `default`.

        Without a default the column must be there, and such cells are NaN.
        """
        if name not in self and default is not None:
            return np.full(len(self.lines), default)
        texts, (factor, per_width) = self.texts(name), self._unit(name)
        values = np.full(len(texts), np.nan if default is None else default)
        points = any(re.search(r"\d\.\d", text) for text in texts)
        for row, text in enumerate(texts):
            if text.lower() in _MISSING or (skip is not None and skip[row]):
                continue
            # A comma is a decimal mark only in a column that has no decimal point.
            plain = re.sub(r"\s+(?=[a-zA-Z%])", "", text if points else text.replace(",", ".", 1))
            value = parse_number(plain.removesuffix("%"), strict=True)
            if value is None:
                raise InputError(
                    f"{self.place(row)}: {name} is '{text}', which is not one plain number; "
                    "correct it"
                )
            # A cell's own unit goes before that of its column.
            values[row] = value * (
                0.01 if plain[-1] == "%" else 1 if plain[-1].isalpha() else factor
            )
        return values * self.lengths("w") if per_width and name != "w" else values

    def _unit(self, name: str) -> tuple[float, bool]:
        """Return the factor of a column's unit, and whether it is per micron of width."""
        if not (unit := _UNIT.fullmatch(self._units[name])):
            raise InputError(
                f"{self.name}:{self._header}: the unit '{self._units[name]}' of {name} is not "
                "known; leave it out"
            )
        prefix, per_width, percent = unit.groups("")
        return 0.01 if percent else parse_number(f"1{prefix}") or 1.0, bool(per_width)

    def lengths(self, name: str, default: float | None = None) -> Floats:
        """Return a column in microns. Plain numbers are microns, and `45n` is 0.045."""
        values = self.numbers(name, default)
        in_metres = (np.abs(values) < _METRES_BELOW) | bool(self._units.get(name))
        return np.where(in_metres, (values * 1e6).round(9), values)

    def require(self, rows: Ints, **columns: Floats) -> None:
        """Refuse a row whose value in one of these columns is missing or not positive."""
        for name, values in columns.items():
            if len(bad := rows[~(values[rows] > 0)]):
                raise InputError(
                    f"{self.place(int(bad[0]))}: {name} must be a positive number; correct it "
                    "or empty the row"
                )

    def devices(self, deck: Deck, only: Sequence[str] = ()) -> Array:
        """Return the deck's name of each row's device, or "". One `only` can replace the column."""
        known = device_names(deck)
        texts = self.texts("device", only[0] if len(only) == 1 else None)
        return np.array([known.get(text.lower(), "") for text in texts])

    def by_device(
        self, deck: Deck, filled: Floats, only: Sequence[str] = ()
    ) -> Iterator[tuple[str, Ints]]:
        """Return each device's rows in which `filled` has a value. `only` selects the devices."""
        rows: Ints = np.flatnonzero(~np.isnan(filled))
        if not len(rows):
            raise InputError(f"{self.name}: no row has its measured values; fill them in")
        names = self.devices(deck, only)[rows]
        wanted = [device_name(deck, name) for name in only] or [
            device_name(deck, self.texts("device")[row], f"{self.place(row)}: ") for row in rows
        ]
        if lacking := [name for name in dict.fromkeys(wanted) if name not in names]:
            raise InputError(f"{self.name}: has no row for {listing(lacking)}; check --device")
        return ((name, rows[names == name]) for name in deck.devices if name in wanted)


def _is_units(cells: Sequence[str]) -> bool:
    """Tell whether a row under the header holds the columns' units.

    >>> _is_units(["", "um", "(mV)", "°C"]), _is_units(["nmos", "45nm", "1um"])
    (True, False)
    """
    has_digit = any(re.search(r"\d", cell) for cell in cells)
    return not has_digit and any(_UNIT.fullmatch(cell.strip("()[]")) for cell in cells if cell)


def _headings(cells: Sequence[str]) -> list[tuple[str, str]]:
    """Return each column's name and unit. A synonym counts if no column has the usual name.

    >>> _headings(["Idsat (uA)", "L_um", "Vt_mV", "W", "Width"])
    [('idsat', 'uA'), ('l', 'um'), ('vth', 'mv'), ('w', ''), ('width', '')]
    """
    written = list(map(_heading, cells))
    meant = []
    for name, unit in written:
        if not unit and (match := _TRAILING_UNIT.fullmatch(name)):
            name, unit = match.groups()
        meant.append((_SYNONYMS.get(name, name), unit))
    names = [name for name, _ in meant]
    return [
        plain if names.count(plain[0]) == 1 else own
        for own, plain in zip(written, meant, strict=True)
    ]


def _heading(cell: str) -> tuple[str, str]:
    match = _HEADING.fullmatch(cell.lstrip("\ufeff"))
    assert match
    return re.sub(r"[\s-]+", "_", match[1].strip().lower()), match[2] or ""
