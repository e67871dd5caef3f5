"""Keeping a program's writes inside one folder, with Linux's Landlock.

Landlock needs no privileges. A thread restricts itself, and every process that it then starts
inherits the restriction for good. Reading and running files stay free.

ngspice cannot start without a nameless file in /tmp, whatever TMPDIR says. Landlock can allow that
only together with writing into the files that are in /tmp already. They still cannot be emptied,
replaced or removed, and no named file can be made there.
"""

import ctypes
import os
import platform
import struct
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

_CREATE_RULESET, _ADD_RULE, _RESTRICT_SELF = 444, 445, 446
"""The numbers of the system calls, which only Alpha and MIPS have otherwise."""
_ASK_FOR_VERSION, _PATH_BENEATH, _SET_NO_NEW_PRIVS = 1, 1, 38
_WRITE_FILE, _REFER, _TRUNCATE = 1 << 1, 1 << 13, 1 << 14
_REMOVE_AND_MAKE = sum(1 << bit for bit in range(4, 13))
"""The rights to remove files and folders, and to make each of seven kinds of them."""
_WRITABLE = ("/dev/null", "/dev/zero", "/dev/tty", "/tmp")


def _call(function: str, *arguments: int | bytes | None) -> int:
    values = (ctypes.c_long(each) if isinstance(each, int) else each for each in arguments)
    result = int(getattr(ctypes.CDLL(None, use_errno=True), function)(*values))
    if result < 0:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
    return result


@cache
def landlock_version() -> int:
    """Return the version of the kernel's Landlock, or 0 where there is none."""
    if sys.platform != "linux" or platform.machine().startswith(("alpha", "mips")):
        return 0
    try:
        return _call("syscall", _CREATE_RULESET, None, 0, _ASK_FOR_VERSION)
    except OSError:
        return 0


def is_compiled(path: str) -> bool:
    """Return whether a file is a program in machine code, and no script."""
    with suppress(OSError), open(path, "rb") as file:
        return file.read(4) == b"\x7fELF"
    return False


def confine_this_thread(folder: Path) -> None:
    """Let the calling thread, and all that it starts, write only under `folder`."""
    version = landlock_version()
    rights = _WRITE_FILE | _REMOVE_AND_MAKE
    rights |= (_REFER if version >= 2 else 0) | (_TRUNCATE if version >= 3 else 0)
    rules = _call("syscall", _CREATE_RULESET, struct.pack("Q", rights), 8, 0)
    try:
        _allow(rules, str(folder), rights)
        for path in filter(os.path.exists, _WRITABLE):
            _allow(rules, path, _WRITE_FILE)
        _call("prctl", _SET_NO_NEW_PRIVS, 1, 0, 0, 0)
        _call("syscall", _RESTRICT_SELF, rules, 0)
    finally:
        os.close(rules)


def _allow(rules: int, path: str, rights: int) -> None:
    place = os.open(path, os.O_PATH)
    try:
        _call("syscall", _ADD_RULE, rules, _PATH_BENEATH, struct.pack("=Qi", rights, place), 0)
    finally:
        os.close(place)
