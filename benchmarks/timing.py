"""Timing whole processes, with the memory of all their children."""

import os
import statistics
import subprocess
import sys
import time
from pathlib import Path

import psutil

LDEANNOTATE = [sys.executable, "-m", "ldeannotate"]
# An installed program runs from bytecode, and so does the baseline's library.
ENVIRONMENT = {key: value for key, value in os.environ.items() if key != "PYTHONDONTWRITEBYTECODE"}


def seconds(command):
    start = time.perf_counter()
    subprocess.run(list(map(str, command)), check=True, env=ENVIRONMENT)
    return time.perf_counter() - start


def megabytes(command):
    """The peak of the processes' summed proportional set sizes.

    This is a run of its own, as sampling would slow a timed one.
    """
    process, peak = psutil.Popen(list(map(str, command)), env=ENVIRONMENT), 0
    while process.poll() is None:
        try:
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(each.memory_full_info().pss for each in family))
        except psutil.Error:
            pass  # A worker ended between the two calls.
        time.sleep(0.01)
    if process.returncode:
        raise SystemExit(f"failed: {command}")
    return peak / 1e6


def medians(commands, runs):
    """Return each command's median time. They take turns, so that a slow spell hits them all.

    `runs` has the number of runs of each command.
    """
    times = [[] for _ in commands]
    for turn in range(max(runs)):
        for own, command, count in zip(times, commands, runs, strict=True):
            if turn < count:
                own.append(seconds(command))
    return [statistics.median(own) for own in times]


def hardware():
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    model = next((line.partition(":")[2].strip() for line in lines if "model name" in line), "")
    memory = psutil.virtual_memory().total / 2**30
    return f"{len(os.sched_getaffinity(0))} cores of {model}, {memory:.0f} GiB"
