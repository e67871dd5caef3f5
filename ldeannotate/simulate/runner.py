"""The one way to run ngspice: a deck goes in, and named numbers come out."""

import os
import re
import shutil
import signal
import subprocess
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..base.arrays import Floats
from ..base.errors import InputError
from ..extract.workers import available_cores

DEFAULT_SECONDS = 600.0
_POLL_SECONDS = 0.005
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
# `print` gives "name = value"; `meas` may add "at= ...", "from= ..." or "targ= ...".
_SCALAR = re.compile(
    rf"(?im)^([^\s=]+)[ \t]*=[ \t]*({_NUMBER})(?:[ \t]+(?:at|from|targ|with)[ \t]*=.*)?[ \t\r]*$"
)
# Not the title, a printed value, or what `plot` says in batch mode.
_COMPLAINT = re.compile(
    r"(?im)^(?!circuit:|[^=:\n]+=\s*[-+]?\d|.*display type|.*file spinit)"
    r"(?:.*\b(?:error|fatal|unknown|undefined|unable|could not|can't find|too small|aborted"
    r"|is not available or|no such)\b.*|.* failed!)"
)


class SimulationError(InputError):
    """ngspice ran, and gave no result."""


class Run(NamedTuple):
    deck: str | Path | Callable[[Path], Path]
    """A deck's text, or its file, or what lays it out under a new folder and returns its file.
    In the last case ngspice runs beside that file.
    """
    tables: Sequence[str] = ()
    """The files that its `wrdata` commands write, by name in the working folder."""
    files: Mapping[str, str | Path] = {}
    """What else the working folder is to hold, by name: a file's text, or a link's target."""


class Reply(NamedTuple):
    numbers: dict[str, float]
    """The scalars that were printed or measured, by lower-case name. The last value holds."""
    tables: dict[str, Floats]
    """Those of `Run.tables` that were written, with a row for each column of the file."""
    output: str
    """All that ngspice said, standard error first."""
    failure: str | None
    """Why the run did not end well. ngspice exits 0 after many errors, so check the numbers."""
    printed: str = ""
    """Its standard output alone."""
    was_stopped: bool = False
    """By the time limit or by a signal, so that what it printed may be a part."""
    seconds: float = 0.0

    @property
    def errors(self) -> list[str]:
        return list(
            dict.fromkeys(" ".join(e.split())[:200] for e in _COMPLAINT.findall(self.output))
        )

    @property
    def complaint(self) -> str:
        """ngspice's own first error lines, or else how the run ended."""
        return " | ".join(self.errors[:3]) or self.failure or "it printed no error"


class Ngspice:
    """Runs decks in batch mode, `jobs` at a time and for `seconds` each at most."""

    def __init__(
        self, command: str = "ngspice", jobs: int | None = None, seconds: float = DEFAULT_SECONDS
    ) -> None:
        found = shutil.which(command)
        if found is None:
            raise InputError(f"cannot find '{command}'; install ngspice, or name it with --ngspice")
        self.command, self.seconds = os.path.abspath(found), seconds
        self.jobs = jobs or available_cores()

    def run(self, run: Run) -> Reply:
        return self.run_all([run])[0]

    def run_all(
        self, runs: Sequence[Run], on_reply: Callable[[Reply], None] = lambda reply: None
    ) -> list[Reply]:
        """A reply to each run, in order. However this ends, no ngspice is left running."""
        replies: dict[int, Reply] = {}
        running: dict[int, _Process] = {}
        try:
            while len(replies) < len(runs):
                index = len(replies) + len(running)
                if index < len(runs) and len(running) < self.jobs:
                    running[index] = _Process()
                    running[index].start(self.command, runs[index], self.seconds)
                    continue
                time.sleep(_POLL_SECONDS)
                for index, process in list(running.items()):
                    if reply := process.reply():
                        running.pop(index).close()
                        replies[index] = reply
                        on_reply(reply)
        finally:
            for process in running.values():
                process.close()
        return [replies[index] for index in range(len(runs))]


class _Process(ExitStack):
    """One ngspice and its scratch folder. Closing it ends both."""

    def start(self, command: str, run: Run, seconds: float) -> None:
        self._run, self._seconds = run, seconds
        self._scratch = Path(self.enter_context(tempfile.TemporaryDirectory(prefix="ldeannotate")))
        self._folder, deck = self._scratch, self._scratch / "run.spice"
        if isinstance(run.deck, str):
            deck.write_text(run.deck, "utf-8")
        elif isinstance(run.deck, Path):
            deck = run.deck.absolute()
        else:
            deck = run.deck(self._scratch)
            self._folder = deck.parent
        for name, content in run.files.items():
            if isinstance(content, Path):
                (self._folder / name).symlink_to(content.absolute())
            else:
                (self._folder / name).write_text(content, "utf-8")
        # ngspice looks for .spiceinit where it runs, and the user's is where they do.
        settings = self._folder / ".spiceinit"
        if not settings.exists() and os.path.isfile(".spiceinit"):
            settings.symlink_to(os.path.abspath(".spiceinit"))
        out, err = (self.enter_context((self._scratch / n).open("wb")) for n in (".out", ".err"))
        try:
            # Its own group, so that what a deck's `shell` commands start is stopped with it.
            self._child = subprocess.Popen(
                [command, "-b", deck],
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=err,
                cwd=self._folder,
                # Its threads spin while they wait, which stalls runs that share the cores.
                env={"OMP_WAIT_POLICY": "passive", **os.environ},
                process_group=0,
            )
        except OSError as error:
            raise InputError(f"cannot run {command}: {error.strerror}") from error
        self.callback(self._stop)
        self._started = time.monotonic()

    def reply(self) -> Reply | None:
        """None while it runs."""
        code, seconds = self._child.poll(), time.monotonic() - self._started
        if code is None and seconds < self._seconds:
            return None
        failure = f"it ended with code {code}" if code else None
        if code is None:
            self._stop()
            failure = f"it was stopped at the time limit of {self._seconds:g} s"
        out, err = ((self._scratch / n).read_text("utf-8", "replace") for n in (".out", ".err"))
        tables = {name: _table(self._folder / name) for name in self._run.tables}
        return Reply(
            {name.lower(): float(value) for name, value in _SCALAR.findall(out)},
            {name: table for name, table in tables.items() if table is not None},
            err + out,
            failure,
            out,
            code is None or code < 0,
            seconds,
        )

    def _stop(self) -> None:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self._child.pid, signal.SIGKILL)
        self._child.wait()


def _table(path: Path) -> Floats | None:
    """None where the file is missing, empty or cut short."""
    try:
        rows = [line.split() for line in path.read_text().splitlines() if line.strip()]
        return np.array(rows, float).T if rows else None
    except (OSError, ValueError):
        return None
