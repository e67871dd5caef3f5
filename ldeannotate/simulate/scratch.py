"""Temporary folders for ngspice, with a path that it can read, and an error when one is full."""

import errno
import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..base.errors import InputError

UNSPELLABLE = re.compile(r"""[\s"'`$;<>|&(){},=*?!\\]""")
"""ngspice cuts a file's name at these characters, or takes them for its own syntax."""

_FULL = frozenset({errno.ENOSPC, errno.EDQUOT, errno.EFBIG})
_PROBE_BYTES = 1 << 16


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """Make a folder that is removed afterwards. A full disk within the block is an `InputError`.

    Where ngspice cannot spell the path of TMPDIR, the folder is in the system's usual place.
    """
    try:
        parents = [os.path.realpath(each) for each in (tempfile.gettempdir(), "/tmp", "/var/tmp")]
        usable = (p for p in parents if not UNSPELLABLE.search(p) and os.access(p, os.W_OK))
        parent = next(usable, None)
        if parent is None:
            raise InputError(
                f"ngspice cannot read files in {parents[0]}; set TMPDIR to a folder whose path has "
                "no space, quote or bracket"
            )
        folder = tempfile.TemporaryDirectory(
            prefix="ldeannotate", dir=parent, ignore_cleanup_errors=True
        )
    except OSError as error:
        reason = error.strerror if error.filename else "none of the usual places takes a file"
        raise InputError(
            f"cannot make a temporary folder: {reason}; free some space, or set TMPDIR"
        ) from error
    with folder as path:
        try:
            yield Path(path)
        except OSError as error:
            if error.errno not in _FULL:
                raise
            raise InputError(
                f"cannot write temporary files in {parent}: {error.strerror}; free some space, or "
                "set TMPDIR"
            ) from error


def check_room(folder: Path) -> None:
    """Raise `OSError` if the disk is full. ngspice does not notice, and leaves a file cut short."""
    probe = folder / ".room"
    probe.write_bytes(bytes(_PROBE_BYTES))
    probe.unlink()
