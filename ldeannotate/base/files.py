"""Reading the user's files as they were saved, and writing ours whole or not at all."""

import codecs
import contextlib
import os
import stat
import sys
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextvars import ContextVar
from typing import NamedTuple

from .errors import InputError
from .limits import DEFAULT_LIMITS, Limits

StrPath = str | os.PathLike[str]
STANDARD_STREAM = "-"
_GZIP_WINDOW = 31
_WRITTEN: ContextVar[list[str]] = ContextVar("written")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)


class Text(NamedTuple):
    """A decoded file, with what it takes to encode it the same way again."""

    text: str
    encoding: str
    mark: bytes

    def encode(self, text: str) -> bytes:
        return self.mark + text.encode(self.encoding, "replace")


def display_name(path: StrPath) -> str:
    return "standard input" if path == STANDARD_STREAM else os.fspath(path)


def read_bytes(path: StrPath, limits: Limits = DEFAULT_LIMITS) -> bytes:
    """Return a file's content, unpacked if it is gzipped."""
    name = display_name(path)
    try:
        with open(0 if path == STANDARD_STREAM else path, "rb", closefd=name == str(path)) as file:
            data = file.read(limits.max_bytes + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"{name}: cannot be read: {_reason(error)}; check the path") from error
    if data[:2] == b"\x1f\x8b" and len(data) <= limits.max_bytes:
        data = _gunzip(data, name, limits.max_bytes)
    if len(data) > limits.max_bytes:
        raise _too_large(name, limits.max_bytes)
    return data


def _too_large(name: str, most: int) -> InputError:
    return InputError(
        f"{name}: holds more than {most:,} bytes once unpacked; "
        "if that is intended, raise --max-bytes"
    )


def _gunzip(data: bytes, name: str, most: int) -> bytes:
    pieces, size = [], 0
    try:
        while data:
            stream = zlib.decompressobj(_GZIP_WINDOW)
            while not stream.eof:
                pieces.append(stream.decompress(data, 1 << 25))
                data = stream.unconsumed_tail
                size += len(pieces[-1])
                if size > most:
                    raise _too_large(name, most)
                if not (pieces[-1] or data or stream.eof):
                    raise zlib.error("it ends early")
            data = stream.unused_data.lstrip(b"\0")
    except zlib.error as error:
        raise InputError(
            f"{name}: the gzip file is truncated or damaged ({error}); copy or export it again"
        ) from error
    return b"".join(pieces)


def is_layout(data: bytes) -> bool:
    return data.startswith((b"\x00\x06\x00\x02", b"%SEMI-OASIS"))


def decode(data: bytes, name: str) -> Text:
    """Decode text by its byte-order mark. Without one, try UTF-16, UTF-8 and then Latin-1."""
    if is_layout(data):
        raise InputError(
            f"{name}: is a layout, where a text file is expected; "
            "are the arguments swapped? The layout comes first"
        )
    mark, encoding = next(((m, e) for m, e in _MARKS if data.startswith(m)), (b"", "utf-8"))
    if not mark and len(data) >= 2 and (data[0] == 0) != (data[1] == 0):
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data[len(mark) :].decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise InputError(f"{name}: is not valid {encoding}; save it as UTF-8") from error
        text, encoding = data[len(mark) :].decode("latin-1"), "latin-1"
    if "\0" in text:
        raise InputError(f"{name}: is a binary file, where a text file is expected")
    return Text(text, encoding, mark)


def read_text(path: StrPath, limits: Limits = DEFAULT_LIMITS) -> Text:
    return decode(read_bytes(path, limits), display_name(path))


def digest(data: bytes) -> str:
    from hashlib import sha256

    return sha256(data).hexdigest()


def check_outputs(outputs: Iterable[StrPath], inputs: Iterable[StrPath]) -> None:
    """Refuse an output that is an input, a folder, or another output."""
    sources = {_identity(path) for path in inputs if path != STANDARD_STREAM}
    seen = set()
    for path in outputs:
        key = STANDARD_STREAM if path == STANDARD_STREAM else _identity(path)
        if key in sources:
            raise InputError(f"{path}: is an input and would be overwritten; name another output")
        if key in seen:
            raise InputError(f"{path}: is named for two outputs; give each a file of its own")
        if path != STANDARD_STREAM and os.path.isdir(path):
            raise InputError(f"{path}: is a folder; name a file for the output")
        seen.add(key)


def _identity(path: StrPath) -> object:
    """Return a key that is the same for every name of one file: relative, linked or hard-linked."""
    try:
        status = os.stat(path)
    except OSError:
        return os.path.realpath(path)
    return status.st_dev, status.st_ino


@contextlib.contextmanager
def recording_writes() -> Iterator[list[str]]:
    """Collect the paths that `write_files` writes. An outer recording does not get them."""
    paths: list[str] = []
    token = _WRITTEN.set(paths)
    try:
        yield paths
    finally:
        _WRITTEN.reset(token)


def write_files(
    contents: Mapping[str, bytes] | Iterable[tuple[str, bytes]], inputs: Iterable[StrPath] = ()
) -> None:
    """Write every file beside its place, then move them all in, so that a failure changes none."""
    staged: list[tuple[str, str]] = []
    names: list[str] = []
    streams: list[tuple[str, bytes]] = []
    inputs, path = list(inputs), ""
    try:
        for path, data in contents.items() if isinstance(contents, Mapping) else contents:
            check_outputs([path], inputs)
            if path == STANDARD_STREAM or (os.path.exists(path) and not os.path.isfile(path)):
                streams.append((path, data))
                continue
            folder, name = os.path.split(target := os.path.realpath(path))
            os.makedirs(folder, exist_ok=True)
            temporary = os.path.join(folder, f".{name[:100]}.{os.getpid()}.part")
            staged.append((temporary, target))
            names.append(path)
            with open(temporary, "wb") as file:
                file.write(zlib.compress(data, 6, _GZIP_WINDOW) if path.endswith(".gz") else data)
            if os.path.exists(target):
                os.chmod(temporary, stat.S_IMODE(os.stat(target).st_mode))
        for path, data in streams:
            _write_stream(path, data)
        for temporary, path in staged:
            os.replace(temporary, path)
        _WRITTEN.get([]).extend(names)
    except BrokenPipeError:
        raise
    except OSError as error:
        name = "standard output" if path == STANDARD_STREAM else path
        raise InputError(
            f"{name}: cannot be written: {_reason(error)}; free some space or name another place"
        ) from error
    finally:
        for temporary, _ in staged:
            with contextlib.suppress(OSError):
                os.unlink(temporary)


def _write_stream(path: str, data: bytes) -> None:
    if path == STANDARD_STREAM:
        sys.stdout.buffer.write(data)
        sys.stdout.buffer.flush()
    else:
        with open(path, "wb") as file:
            file.write(data)


def _reason(error: Exception) -> str:
    return (getattr(error, "strerror", None) or str(error)).lower()
