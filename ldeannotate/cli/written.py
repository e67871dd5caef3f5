"""The last line of a run, which names the files that it wrote."""

import contextlib
import os
from collections.abc import Iterator, Sequence

import click

from ..base.files import recording_writes

_MOST_NAMED = 5


@contextlib.contextmanager
def naming_written_files(ctx: click.Context) -> Iterator[None]:
    """Print the files that the enclosed command wrote, unless it was given -q."""
    values = (each if isinstance(each, tuple) else (each,) for each in ctx.params.values())
    arguments = [value for group in values for value in group if isinstance(value, str)]
    is_quiet = ctx.params.get("quiet")
    with recording_writes() as paths:
        try:
            yield
        finally:
            # Files in a temporary folder are gone by now.
            kept = [path for path in dict.fromkeys(paths) if os.path.exists(path)]
            if kept and not is_quiet:
                click.echo(written_line(kept, arguments), err=True)


def written_line(paths: Sequence[str], arguments: Sequence[str]) -> str:
    """Name each file that is among the `arguments`, and the others too unless they are many.

    >>> written_line(["a.html", "a.spice"], ["a.spice"])
    'Wrote a.spice and a.html (open it in a browser).'
    >>> written_line([f"models/tt/{n}.lib" for n in range(9)] + ["models/all.lib", "x"], ["x"])
    'Wrote x and 10 files in models.'
    """
    named = [path for path in dict.fromkeys(arguments) if path in paths]
    others = [path for path in paths if path not in arguments]
    if len(others) <= _MOST_NAMED:
        named, others = named + others, []
    pages = [path for path in named if path.lower().endswith((".html", ".htm"))]
    parts = [path for path in named if path not in pages]
    if others:
        parts.append(f"{len(others):,} files in {_common_folder(others)}")
    parts += [f"{path} (open it in a browser)" for path in pages]
    *first, last = parts
    return f"Wrote {', '.join(first)} and {last}." if first else f"Wrote {last}."


def _common_folder(paths: Sequence[str]) -> str:
    folder = os.path.commonpath([os.path.abspath(path) for path in paths])
    return min(os.path.relpath(folder), folder, key=len)
