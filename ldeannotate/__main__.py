"""The `ldeannotate` command, and `python -m ldeannotate`."""

import errno
import gc
import os
import signal
import sys
from contextlib import suppress

from .base.processor import tune_numpy

_STOPPING_SIGNALS = (signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT)
_BAD_INPUT = 2


def _stop(number: int, _: object) -> None:
    """Leave by an exception, so that ngspice is stopped and temporary files are removed."""
    for each in _STOPPING_SIGNALS:  # A closing terminal sends two, and the second must not cut in.
        signal.signal(each, lambda *_: None)
    sys.exit(128 + number)


def _report_full_disk(error: OSError) -> None:
    place = error.filename or "the output"
    with suppress(OSError):
        os.write(2, f"error: cannot write {place}: {error.strerror}\n".encode(errors="replace"))


def _run() -> int:
    """Run the command, and return its exit code once all that it printed is written."""
    from .cli.main import command

    try:
        command(prog_name="ldeannotate")
    except SystemExit as ending:
        if not isinstance(ending.code, int):
            raise
        sys.stdout.flush()
        sys.stderr.flush()
        return ending.code
    return 0


def main() -> None:
    gc.disable()  # The run makes few cycles and then ends, so the collector would only cost time.
    tune_numpy()
    for number in _STOPPING_SIGNALS:
        is_under_nohup = number == signal.SIGHUP and signal.getsignal(number) == signal.SIG_IGN
        if not is_under_nohup:
            signal.signal(number, _stop)
    try:
        code = _run()
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        _report_full_disk(error)
        os._exit(_BAD_INPUT)  # A usual exit would try the buffered output again.
    if sys.getprofile() or sys.gettrace():
        sys.exit(code)
    # Everything is written and closed. Freeing millions of objects one by one gains nothing.
    os._exit(code)


if __name__ == "__main__":
    main()
