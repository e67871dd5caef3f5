"""Changes to a GDSII file's bytes before gdstk reads them."""

_BEGIN_CELL, _END_CELL, _END_LIBRARY = b"\0\x1c\5\2", b"\0\4\7\0", b"\0\4\4\0"
_CELL_NAME, _PLACED_NAME = b"\6\6", b"\x12\6"
_DATES = 24
_LONGEST_NAME = 0x7000


def _record(kind: bytes, text: bytes) -> bytes:
    text = text[:_LONGEST_NAME]
    text += b"\0" * (len(text) % 2)
    return (len(text) + 4).to_bytes(2) + kind + text


def cut_out(data: bytes, name: str) -> bytes:
    """One cell of a library as a library of its own, if it places no other; else all."""
    title = _record(_CELL_NAME, name.encode(errors="replace"))
    at, end = data.find(title), data.rfind(_END_LIBRARY)
    following = data.find(_BEGIN_CELL, at)
    start, stop = at - _DATES - len(_BEGIN_CELL), following if following > 0 else end
    truncated = end < stop or data[end + len(_END_LIBRARY) :].strip(b"\0")
    if not 0 < start < stop or truncated or data.find(title, stop) >= 0:
        return data
    cell = data[start:stop]
    if cell.startswith(_BEGIN_CELL) and cell.endswith(_END_CELL) and _PLACED_NAME not in cell:
        return data[: data.find(_BEGIN_CELL)] + cell + _END_LIBRARY
    return data


def with_utf8_names(data: bytes) -> bytes:
    """Cell names that are not UTF-8, which is all that gdstk takes, read as Latin-1."""
    pieces, copied, at = [], 0, 0
    while (size := int.from_bytes(data[at : at + 2])) >= 4:
        if (kind := data[at + 2 : at + 4]) in (_CELL_NAME, _PLACED_NAME):
            name = data[at + 4 : at + size].rstrip(b"\0")
            if name.decode(errors="ignore").encode() != name:
                pieces += [data[copied:at], _record(kind, name.decode("latin-1").encode())]
                copied = at + size
        at += size
    return b"".join([*pieces, data[copied:]])
