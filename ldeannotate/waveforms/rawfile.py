"""A reader of ngspice's raw files, binary or ASCII, with any number of plots."""

import mmap
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

_START_OF_DATA = re.compile(rb"^(Binary|Values):\r?\n", re.MULTILINE)
_END_OF_TEXT = re.compile(rb"^[A-Z]", re.MULTILINE)
_FIELD = re.compile(r"^([A-Z][\w. ]*):[ \t]*(.*?)[ \t\r]*$", re.MULTILINE)
_VARIABLE = re.compile(r"^\t\d+\t([^\t\n]*)\t(\S+)(?:.* dims=(\d+)\s)?", re.MULTILINE)


class Vector(NamedTuple):
    name: str
    type: str
    """ngspice's name for its quantity, such as `voltage` or `notype`."""
    values: NDArray[Any]


class RawPlot(NamedTuple):
    header: dict[str, str]
    """Every `Key: value` line since the plot before. The last line of a key holds."""
    vectors: list[Vector]
    """The scale comes first."""


def read_raw(
    path: Path, is_wanted: Callable[[dict[str, str], str, str], bool] = lambda *_: True
) -> Iterator[RawPlot]:
    """Return the plots of a file. One that is cut short or damaged ends them.

    `is_wanted` gets a plot's header and a vector's name and type. Only the scale and the wanted
    vectors are kept, as a plot of every node may be larger than the memory.
    """
    if not path.stat().st_size:
        return
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        position = 0
        while start := _START_OF_DATA.search(data, position):
            text = data[position : start.start()].decode("utf-8", "replace")
            header, variables = dict(_FIELD.findall(text)), _VARIABLE.findall(text)
            kept = [i for i, v in enumerate(variables) if i == 0 or is_wanted(header, *v[:2])]
            try:
                columns, position = _columns(data, start, header, len(variables), kept)
            except (KeyError, ValueError):
                return
            vectors = []
            for index in kept:
                name, quantity, length = variables[index]  # A short vector is padded with zeros.
                vectors.append(Vector(name, quantity, columns[index][: int(length or 0) or None]))
            yield RawPlot(header, vectors)


def _columns(
    data: mmap.mmap, start: re.Match[bytes], header: dict[str, str], width: int, kept: list[int]
) -> tuple[dict[int, NDArray[Any]], int]:
    """Return copies of the kept columns, and the position at which the plot's data end."""
    points = int(header["No. Points"])
    if points < 0:
        raise ValueError(points)
    number = np.dtype(complex if "complex" in header["Flags"] else float)
    if start[1] == b"Binary":
        table = np.frombuffer(data, number, points * width, start.end()).reshape(points, width)
        end = start.end() + table.nbytes
    else:
        following = _END_OF_TEXT.search(data, start.end())
        end = following.start() if following else len(data)
        text = data[start.end() : end]
        if not text.endswith(b"\n"):
            raise ValueError(text[-20:])
        rows = np.array(text.replace(b",", b" ").split(), float).reshape(points, -1)
        table = np.ascontiguousarray(rows[:, 1:]).view(number).reshape(points, width)
    return {index: table[:, index].copy() for index in kept}, end
