"""What is read from a GDSII file's bytes, or changed in them, before gdstk gets them."""

import re
from bisect import bisect

_BEGIN_CELL, _END_CELL, _END_LIBRARY = b"\0\x1c\5\2", b"\0\4\7\0", b"\0\4\4\0"
_CELL_NAME, _PLACED_NAME = b"\6\6", b"\x12\6"
_ABSOLUTE_TRANSFORM = re.compile(rb"\x00\x06\x1a\x01[\x00\x80]([\x02\x04\x06])")
ABSOLUTE_ANGLE, ABSOLUTE_MAGNIFICATION = 2, 4
_DATES = 24
_LONGEST_NAME = 0x7000


def _record(kind: bytes, text: bytes) -> bytes:
    text = text[:_LONGEST_NAME]
    text += b"\0" * (len(text) % 2)
    return (len(text) + 4).to_bytes(2) + kind + text


def cut_out(data: bytes, name: str) -> bytes:
    """Cut out as a library a cell that neither places another nor is placed. Otherwise keep all."""
    title, placed = (_record(k, name.encode(errors="replace")) for k in (_CELL_NAME, _PLACED_NAME))
    at, end = data.find(title), data.rfind(_END_LIBRARY)
    following = data.find(_BEGIN_CELL, at)
    start, stop = at - _DATES - len(_BEGIN_CELL), following if following > 0 else end
    truncated = end < stop or data[end + len(_END_LIBRARY) :].strip(b"\0")
    if not 0 < start < stop or truncated or data.find(title, stop) >= 0 or placed in data:
        return data
    cell = data[start:stop]
    if cell.startswith(_BEGIN_CELL) and cell.endswith(_END_CELL) and _PLACED_NAME not in cell:
        return data[: data.find(_BEGIN_CELL)] + cell + _END_LIBRARY
    return data


def with_utf8_names(data: bytes) -> bytes:
    """Read as Latin-1 the cell names that are not UTF-8, which is all that gdstk takes."""
    pieces, copied, at = [], 0, 0
    while (size := int.from_bytes(data[at : at + 2])) >= 4:
        if (kind := data[at + 2 : at + 4]) in (_CELL_NAME, _PLACED_NAME):
            name = data[at + 4 : at + size].rstrip(b"\0")
            if name.decode(errors="ignore").encode() != name:
                pieces += [data[copied:at], _record(kind, name.decode("latin-1").encode())]
                copied = at + size
        at += size
    return b"".join([*pieces, data[copied:]])


def absolute_placements(data: bytes) -> dict[str, int]:
    """Return the cells that place another with an absolute angle or scale, and those flags."""
    flags = {}
    for transform in _ABSOLUTE_TRANSFORM.finditer(data):
        at = transform.start()
        # A text has such a record too, but only a placement has a cell's name before it.
        name = data.rfind(_PLACED_NAME, max(at - 2048, 0), at) - 2
        if name > 0 and name + int.from_bytes(data[name : name + 2]) == at:
            flags[at] = transform[1][0]
    starts = [each.end() for each in re.finditer(re.escape(_BEGIN_CELL), data)] if flags else []
    found: dict[str, int] = {}
    for at, flag in flags.items():
        title = starts[bisect(starts, at) - 1] + _DATES
        text = data[title + 4 : title + int.from_bytes(data[title : title + 2])]
        cell = text.rstrip(b"\0").decode(errors="replace")
        found[cell] = found.get(cell, 0) | flag
    return found
