"""Opening a GDSII or OASIS file, and choosing its top cell."""

import contextlib
import faulthandler
import math
import os
import re
import sys
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

import gdstk
import numpy as np

from ..base.errors import InputError, did_you_mean, listing
from ..base.files import STANDARD_STREAM, StrPath, digest, display_name, is_layout, read_bytes
from ..base.limits import Limits
from .oasis import unpacked_size
from .records import (
    ABSOLUTE_ANGLE,
    ABSOLUTE_MAGNIFICATION,
    absolute_placements,
    cut_out,
    with_utf8_names,
)

_OASIS_END = 256
_CONTEXT_CELL = "$$$CONTEXT_INFO$$$"
"""KLayout's bookkeeping, which looks like one more top cell."""


class LayoutFile:
    """A layout's cells as gdstk holds them, with coordinates in database units."""

    def __init__(self, path: StrPath, limits: Limits, top: str | None = None) -> None:
        """Naming the `top` may spare reading the other cells."""
        self.path, self.name = os.fspath(path), display_name(path)
        data = read_bytes(path, limits)
        if not data:
            raise InputError(f"{self.name}: the layout is empty; export it again")
        if re.match(rb"(\xef\xbb\xbf)?magic\s*\n", data):
            cell = os.path.basename(self.name).removesuffix(".gz").removesuffix(".mag")
            cell = "CELL" if path == STANDARD_STREAM else cell
            raise InputError(
                f"{self.name}: is Magic's own format; write GDSII from Magic, and give that file. "
                f"Start Magic with the PDK's magicrc, and enter: load {cell}; gds write {cell}.gds"
            )
        if not is_layout(data):
            text = b"\0" not in data[:2000] or data[:2] in (b"\xff\xfe", b"\xfe\xff")
            remedy = (
                "are the arguments swapped? The layout comes first" if text else "export it again"
            )
            raise InputError(f"{self.name}: is neither GDSII nor OASIS; {remedy}")
        self.sha256 = digest(data)
        self.is_oasis = data.startswith(b"%")
        if self.is_oasis and (size := unpacked_size(data)) > limits.max_bytes:
            raise InputError(
                f"{self.name}: its compressed blocks unpack to {size:,} bytes, more than "
                f"{limits.max_bytes:,}; if that is intended, raise --max-bytes"
            )
        self._library, metres = self._read(cut_out(data, top) if top else data)
        self.unit = float(f"{metres * 1e6:.10g}")
        """Microns per database unit."""
        cells = [cell for cell in self._library.cells if cell.name != _CONTEXT_CELL]
        self.cells: dict[str, Any] = {cell.name: cell for cell in cells}
        if not cells:
            raise InputError(f"{self.name}: the layout holds no cell; export it again")
        self.repeated = {
            cell.name
            for cell in cells
            if (last := self.cells[cell.name]) is not cell and _content(last) != _content(cell)
        }

    def _read(self, data: bytes) -> tuple[Any, float]:
        damaged = InputError(f"{self.name}: the layout is truncated or damaged; export it again")
        if self.is_oasis and data[-_OASIS_END : 1 - _OASIS_END] != b"\x02":
            raise damaged
        with _as_file(data, self.name) as path, _quiet():
            try:
                survived = _trial_read_in_subprocess(lambda: _load(path, self.is_oasis))
                self._absolute = {} if self.is_oasis else absolute_placements(data)
                if not survived():
                    raise damaged
                return _load(path, self.is_oasis)
            except (OSError, RuntimeError, MemoryError, ValueError) as error:
                is_name = isinstance(error, UnicodeError) and not self.is_oasis
                if is_name and (mended := with_utf8_names(data)) != data:
                    return self._read(mended)
                raise damaged from error

    def top_names(self) -> list[str]:
        used = {ref.cell_name for cell in self.cells.values() for ref in cell.references}
        return sorted(set(self.cells) - used)

    def is_placed(self, name: str) -> bool:
        """Tell whether another cell holds it. It is taken not to hold itself."""
        others = (cell for cell in self.cells.values() if cell.name != name)
        return any(each.cell_name == name for cell in others for each in cell.references)

    def find(self, name: str) -> str | None:
        """Return the cell of this name, in any letter case if that is not ambiguous."""
        if name in self.cells:
            return name
        alike = [cell for cell in self.cells if cell.lower() == name.lower()]
        return alike[0] if len(alike) == 1 else None

    def choose_top(self, name: str | None) -> str:
        if name is not None:
            if found := self.find(name):
                return found
            raise InputError(
                f"{self.name}: has no cell '{name}' (top cells: {listing(self.top_names())})"
                + did_you_mean(name, self.cells)
            )
        tops = self.top_names()
        if len(tops) > 1:
            raise InputError(f"{self.name}: has several top cells; give --top: {listing(tops)}")
        # With no top at all the cells place each other, which reading any of them reports.
        return tops[0] if tops else next(iter(self.cells))

    def check_transforms(self, top: str) -> None:
        """Refuse an absolute angle or magnification where it differs from a relative one.

        gdstk takes each for relative, which is right while no placement above has its like.
        """
        pending, seen = [(top, 0)] if self._absolute else [], set()
        while pending:
            name, above = state = pending.pop()
            if state in seen or name not in self.cells:
                continue
            seen.add(state)
            if clash := above & self._absolute.get(name, 0):
                what = "angle" if clash & ABSOLUTE_ANGLE else "magnification"
                raise InputError(
                    f"{self.name}: cell '{name}' places another with an absolute {what}, and is "
                    f"itself turned, mirrored or magnified in '{top}'. Tools differ on that, so "
                    "export the layout with relative placements, or flatten that cell"
                )
            for each in self.cells[name].references:
                is_turned = each.x_reflection or abs(math.sin(each.rotation / 2)) > 1e-12
                own = ABSOLUTE_ANGLE * is_turned | ABSOLUTE_MAGNIFICATION * (
                    each.magnification != 1
                )
                pending.append((each.cell_name, above | own))

    def layers_present(self) -> list[str]:
        found = self._library.layers_and_datatypes()
        return [f"{layer}/{datatype}" for layer, datatype in sorted(found)]


def _load(path: str, is_oasis: bool) -> tuple[Any, float]:
    """Return the library, and its database unit in metres."""
    metres = gdstk.oas_precision(path) if is_oasis else gdstk.gds_units(path)[1]
    if not 1e-15 < metres < 1e-3:
        raise ValueError("impossible database unit")
    library = (gdstk.read_oas if is_oasis else gdstk.read_gds)(path, unit=metres, tolerance=0.5)
    try:
        for cell in library.cells:
            _ = cell.name, [reference.cell_name for reference in cell.references]
    except TypeError as error:
        raise UnicodeError("a cell's name is not UTF-8") from error
    return library, metres


def _trial_read_in_subprocess(action: Callable[[], object]) -> Callable[[], bool]:
    """Start an action in a child process, as some damaged files crash gdstk instead of raising.

    The function that is returned waits, and tells whether the child survived.
    """
    if sys.platform != "linux":
        return lambda: True
    if (child := os.fork()) == 0:
        try:
            faulthandler.disable()
            _kept = action()  # Freeing it would take a third as long again.
        finally:
            os._exit(0)
    return lambda: os.waitpid(child, 0)[1] == 0


def _content(cell: Any) -> Counter[object]:
    """Return a value that is equal for two definitions of a cell that draw the same shapes."""
    polygons = [*cell.polygons, *(each for path in cell.paths for each in path.to_polygons())]
    items: list[tuple[Any, object]] = [
        (p, (p.layer, p.datatype, p.points.tobytes())) for p in polygons
    ]
    items += [
        (r, (r.cell_name, r.origin, r.rotation, r.magnification, r.x_reflection))
        for r in cell.references
    ]
    return Counter((key, _pattern(item.repetition)) for item, key in items)


def _pattern(repetition: Any) -> str:
    """Describe a repetition without expanding it, as its copies have not been counted yet."""
    names = ("columns", "rows", "spacing", "v1", "v2", "offsets", "x_offsets", "y_offsets")
    return str([np.asarray(getattr(repetition, name)).tolist() for name in names])


@contextlib.contextmanager
def _as_file(data: bytes, name: str) -> Iterator[str]:
    """gdstk reads only from a path, and the data may be from a pipe or a gzip file."""
    with contextlib.ExitStack() as stack:
        try:
            if sys.platform == "linux" and os.path.isdir("/proc/self/fd"):
                descriptor = os.memfd_create("layout")
                stack.callback(os.close, descriptor)
                path = f"/proc/self/fd/{descriptor}"
            else:
                from tempfile import TemporaryDirectory

                path = os.path.join(stack.enter_context(TemporaryDirectory()), "layout")
            with open(path, "wb") as file:
                file.write(data)
        except OSError as error:
            raise InputError(
                f"{name}: cannot be unpacked: {error.strerror}; free some memory or disk space"
            ) from error
        yield path


@contextlib.contextmanager
def _quiet() -> Iterator[None]:
    """gdstk prints its own complaints, which name no cell; ours do."""
    saved = os.dup(2)
    try:
        with open(os.devnull, "wb") as sink, warnings.catch_warnings(action="ignore"):
            os.dup2(sink.fileno(), 2)
            yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)
