"""The one way to run ngspice: a netlist goes in, and named numbers come out."""

import os
import re
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..base.arrays import Floats
from ..base.errors import InputError
from ..extract.workers import available_cores
from .complaints import error_lines
from .confinement import confine_this_thread, is_compiled, landlock_version
from .scratch import check_room, scratch_folder

DEFAULT_SECONDS = 600.0
_POLL_SECONDS = 0.005
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
# `print` gives "name = value"; `meas` may add "at= ...", "from= ..." or "targ= ...".
_SCALAR = re.compile(
    rf"(?im)^([^\s=]+)[ \t]*=[ \t]*({_NUMBER})(?:[ \t]+(?:at|from|targ|with)[ \t]*=.*)?[ \t\r]*$"
)
_MAXRSS_BYTES = 1 if sys.platform == "darwin" else 1024
_TRIAL_NETLIST, _TRIAL_SECONDS = "Does it start?\n.control\nquit\n.endc\n.end\n", 20.0


class SimulationError(InputError):
    """ngspice ran, and gave no result."""


class Run(NamedTuple):
    deck: str | Path | Callable[[Path], Path]
    """The netlist's text, or its file, or a function that writes a bench under a new folder and
    returns its file. A bench is run beside that file, and may write only in the new folder.
    """
    tables: Sequence[str] = ()
    """The files that its `wrdata` commands write, by name in the working folder."""
    files: Mapping[str, str | Path] = {}
    """What else the working folder is to hold, by name: a file's text, or a link's target."""
    collect: Callable[[Path], object] | None = None
    """It is called with the scratch folder when ngspice has ended, before that is removed."""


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
    """Whether the time limit or a signal ended it, so that what it printed may be a part."""
    seconds: float = 0.0
    collected: object = None
    """What `Run.collect` returned."""
    peak_bytes: int = 0
    """The most memory that it held."""

    @property
    def errors(self) -> list[str]:
        return error_lines(self.output)

    @property
    def complaint(self) -> str:
        """ngspice's own first error lines, or else how the run ended."""
        return " | ".join(self.errors[:3]) or self.failure or "it printed no error"


class Ngspice:
    """The simulator. It runs netlists in batch mode, `jobs` at a time and for `seconds` each at
    most.
    """

    def __init__(
        self, command: str = "ngspice", jobs: int | None = None, seconds: float = DEFAULT_SECONDS
    ) -> None:
        found = shutil.which(command)
        if found is None:
            raise InputError(f"cannot find '{command}'; install ngspice, or name it with --ngspice")
        self.command, self.seconds = os.path.abspath(found), seconds
        self.jobs = jobs or available_cores()

    @cached_property
    def confines_writes(self) -> bool:
        """Whether the system can keep a bench's writes in its scratch folder.

        That takes Landlock, and ngspice itself. A script or a launcher that starts it may have
        files of its own to write, or a container to set up.
        """
        program = os.path.realpath(self.command)
        is_itself = is_compiled(program) and "ngspice" in os.path.basename(program)
        if not (is_itself and landlock_version()):
            return False
        with _Process() as process:
            try:
                process.start(self.command, Run(_TRIAL_NETLIST), _TRIAL_SECONDS, is_confined=True)
            except InputError:
                return False
            while not (reply := process.reply()):
                time.sleep(_POLL_SECONDS)
        return reply.failure is None

    def run(self, run: Run) -> Reply:
        return self.run_all([run])[0]

    def run_all(
        self, runs: Sequence[Run], on_reply: Callable[[Reply], None] = lambda reply: None
    ) -> list[Reply]:
        """Return a reply to each run, in order. However this ends, no ngspice stays running."""
        replies: dict[int, Reply] = {}
        running: dict[int, _Process] = {}
        with ExitStack() as started:
            while len(replies) < len(runs):
                index = len(replies) + len(running)
                if index < len(runs) and len(running) < self.jobs:
                    running[index] = started.enter_context(_Process())
                    is_confined = callable(runs[index].deck) and self.confines_writes
                    running[index].start(self.command, runs[index], self.seconds, is_confined)
                    continue
                time.sleep(_POLL_SECONDS)
                for index, process in list(running.items()):
                    if reply := process.reply():
                        running.pop(index).close()
                        replies[index] = reply
                        on_reply(reply)
        return [replies[index] for index in range(len(runs))]


class _Process(ExitStack):
    """One ngspice and its scratch folder. Closing it ends both."""

    def start(self, command: str, run: Run, seconds: float, is_confined: bool) -> None:
        self._run, self._seconds = run, seconds
        self._child: subprocess.Popen[bytes] | None = None
        self._peak_bytes = 0
        self._scratch = self.enter_context(scratch_folder())
        netlist = self._write_files()
        environment = dict(os.environ)
        if callable(run.deck):
            environment = _bench_environment(self._scratch, self._folder)
        # Its threads spin while they wait, which stalls runs that share the cores.
        environment.setdefault("OMP_WAIT_POLICY", "passive")
        out, err = (self.enter_context((self._scratch / n).open("wb")) for n in (".out", ".err"))

        def launch() -> None:
            if is_confined:
                confine_this_thread(self._scratch)
            # Its own group, so that what a bench's `shell` commands start is stopped with it.
            self._child = subprocess.Popen(
                [command, "-b", netlist],
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=err,
                cwd=self._folder,
                env=environment,
                process_group=0,
            )

        # A thread of its own takes the confinement with it, and no signal interrupts it between
        # starting the process and noting it down.
        self.callback(self._stop)
        try:
            self.enter_context(ThreadPoolExecutor(1)).submit(launch).result()
        except OSError as error:
            raise InputError(f"cannot run {command}: {error.strerror}") from error
        self._started = time.monotonic()

    def _write_files(self) -> Path:
        """Fill the working folder, and return the netlist's file."""
        run = self._run
        self._folder, netlist = self._scratch, self._scratch / "run.spice"
        if isinstance(run.deck, str):
            netlist.write_text(run.deck, "utf-8")
        elif isinstance(run.deck, Path):
            netlist = run.deck.absolute()
        else:
            netlist = run.deck(self._scratch)
            self._folder = netlist.parent
        for name, content in run.files.items():
            if isinstance(content, Path):
                (self._folder / name).symlink_to(content.absolute())
            else:
                (self._folder / name).write_text(content, "utf-8")
        # ngspice looks for .spiceinit where it runs, and the user's is where they do.
        settings = self._folder / ".spiceinit"
        if not settings.exists() and os.path.isfile(".spiceinit"):
            shutil.copyfile(".spiceinit", settings)
        return netlist

    def reply(self) -> Reply | None:
        """Return None while it runs."""
        code, seconds = self._poll(), time.monotonic() - self._started
        if code is None and seconds < self._seconds:
            return None
        self._stop()
        failure = f"it ended with code {code}" if code else None
        if code is None:
            failure = f"it was stopped at the time limit of {self._seconds:g} s"
        elif code < 0:
            failure = f"it was ended by a signal: {signal.strsignal(-code)}"
        check_room(self._scratch)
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
            self._run.collect(self._scratch) if self._run.collect else None,
            self._peak_bytes,
        )

    def _poll(self) -> int | None:
        """Return the exit code if it has ended. Only `wait4` tells how much memory it took."""
        assert self._child
        ended, status, usage = os.wait4(self._child.pid, os.WNOHANG)
        if ended:
            self._child.returncode = os.waitstatus_to_exitcode(status)
            self._peak_bytes = usage.ru_maxrss * _MAXRSS_BYTES
        return self._child.returncode

    def _stop(self) -> None:
        if child := self._child:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(child.pid, signal.SIGKILL)
            child.wait()
            self._child = None


def _bench_environment(scratch: Path, folder: Path) -> dict[str, str]:
    """Return ours, with a private place for temporary files.

    ngspice would read the start-up file in $SPICE_USERINIT_DIR before our copy of it.
    """
    environment = {**os.environ, "TMPDIR": str(scratch), "PWD": str(folder)}
    environment.pop("SPICE_USERINIT_DIR", None)
    return environment


def _table(path: Path) -> Floats | None:
    """Return a file's columns, or None if it is missing, empty or cut short."""
    try:
        rows = [line.split() for line in path.read_text().splitlines() if line.strip()]
        return np.array(rows, float).T if rows else None
    except (OSError, ValueError):
        return None
