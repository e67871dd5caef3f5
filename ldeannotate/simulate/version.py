"""Which version the user's ngspice is."""

import re

from ..base.errors import InputError
from .runner import Ngspice, Run

_ASKING = "version\n.control\nversion -s\nquit\n.endc\n.end\n"
_SECONDS = 20.0


def ngspice_version(command: str) -> int | None:
    """Return its major version, or None if it is not installed or does not say."""
    try:
        reply = Ngspice(command, 1, _SECONDS).run(Run(_ASKING))
    except InputError:
        return None
    version = re.search(r"ngspice-(\d+)", reply.output)
    return int(version[1]) if version else None
