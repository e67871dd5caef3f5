"""Which report a file name asks for, and the dependency file for make."""

import os
import re
from collections.abc import Callable, Sequence
from importlib import import_module

from ..base.errors import InputError
from ..base.files import STANDARD_STREAM, StrPath
from .outcome import Outcome

_MODULES = {"csv": "table", "json": "record", "html": "page", "lyrdb": "markers", "xml": "junit"}


def _kind(path: StrPath) -> str | None:
    suffix = os.fspath(path).lower().removesuffix(".gz").rpartition(".")[2]
    return suffix if suffix in _MODULES else "csv" if path == STANDARD_STREAM else None


def has_gate_table(path: StrPath) -> bool:
    return _kind(path) in ("csv", "json", "html")


def renderer(path: str, default: str | None = None) -> Callable[[Outcome], bytes]:
    if (kind := _kind(path) or default) is None:
        raise InputError(
            f"{path}: cannot tell which report is meant; end its name in "
            + ", ".join(f".{each}" for each in _MODULES)
        )
    return import_module(f"{__package__}.{_MODULES[kind]}").render


def depfile(targets: Sequence[str], inputs: Sequence[str]) -> bytes:
    """Return a rule for the outputs, and an empty one for each input, so that losing one stops no
    build.
    """
    outputs, sources = (
        [_for_make(path) for path in dict.fromkeys(paths) if path != STANDARD_STREAM]
        for paths in (targets, inputs)
    )
    lines = [" \\\n  ".join([" ".join(outputs).replace("%", r"\%") + ":", *sources]), ""]
    lines += [source.replace("%", r"\%") + ":" for source in sources]
    return "".join(line + "\n" for line in lines).encode(errors="surrogateescape")


def _for_make(path: str) -> str:
    if "\n" in path or ";" in path or "\t" in path:
        raise InputError(
            f"{path!r}: make cannot depend on a name with a newline, tab or ';'; rename it"
        )
    escaped = re.sub(r"(\\*)([ #:*?\[|])", r"\1\1\\\2", path.replace("$", "$$"))
    # A bare '=' would make the line an assignment.
    return escaped.replace("=", "$(or =)")
