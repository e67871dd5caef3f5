"""How many simulations may run at a time, and how long the rest will take."""

import math
from contextlib import suppress
from pathlib import Path

from ..base.errors import counted
from ..extract.workers import available_cores

_UNKNOWN_RUN_BYTES = 2 << 30
"""What a run is taken to need before one has been measured."""
_USABLE = 0.75
"""The share of the free memory that the runs may take. A tighter run holds more points."""
_CGROUPS = Path("/sys/fs/cgroup")
_CGROUP_FILES = (
    ("", "memory.max", "memory.stat", "anon"),
    ("memory", "memory.limit_in_bytes", "memory.stat", "total_rss"),
)
"""For each version of Linux's control groups: the folder, the limit, and where the use stands."""


def default_jobs(run_bytes: int | None, free_bytes: int | None, cores: int | None = None) -> int:
    """Return one job for each core, or as many as the free memory holds.

    >>> default_jobs(2_000_000_000, 9_000_000_000, 16), default_jobs(50_000_000, None, 16)
    (3, 16)
    """
    cores = cores or available_cores()
    if free_bytes is None:
        return cores
    return max(1, min(cores, int(_USABLE * free_bytes // (run_bytes or _UNKNOWN_RUN_BYTES))))


def free_memory(proc: Path = Path("/proc"), cgroups: Path = _CGROUPS) -> int | None:
    """Return the bytes that new processes may take, or None where the system does not say.

    A container or a batch job may have a limit far below the machine's free memory.
    """
    found = []
    with suppress(OSError, ValueError, KeyError):
        found.append(1024 * _table(proc / "meminfo")["MemAvailable:"])
    groups = ["/"]
    with suppress(OSError):
        groups += (line.split(":")[-1] for line in (proc / "self/cgroup").read_text().splitlines())
    folders = {folder for group in groups for folder in (Path(group), *Path(group).parents)}
    for folder in folders:
        for top, limit, statistics, used in _CGROUP_FILES:
            with suppress(OSError, ValueError, KeyError):
                own = cgroups / top / folder.relative_to("/")
                found.append(int((own / limit).read_text()) - _table(own / statistics)[used])
    return min(found, default=None)


def _table(path: Path) -> dict[str, int]:
    return {words[0]: int(words[1]) for words in map(str.split, path.read_text().splitlines())}


def time_left(run_seconds: float, runs: int, jobs: int) -> float:
    return run_seconds * math.ceil(runs / jobs)


def estimate(run_seconds: float, runs: int, jobs: int) -> str:
    """Return the sentence that says how long the remaining runs will take.

    >>> estimate(12.4, 58, 2)
    'One run takes 12 s. Up to 58 more runs, 2 at a time, will take about 6 min; see --runs.'
    """
    more, total = counted(runs, "more run"), _duration(time_left(run_seconds, runs, jobs))
    return (
        f"One run takes {_duration(run_seconds)}. Up to {more}, {jobs} at a time, will take about "
        f"{total}; see --runs."
    )


def _duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.2g} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"
