"""Running tile tasks here, on local processes, or on a Dask cluster."""

import contextlib
import os
import pickle
import signal
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from ..base.errors import InputError
from ..deck.schema import Deck
from ..layout.hierarchy import Hierarchy
from .tile import Tile, TileResult, extract_tile

Task = tuple[int, Tile]
"""The index of a hierarchy, and one of its tiles."""
Runner = Callable[[Sequence[Task]], Iterator[TileResult]]
_CONNECT_SECONDS = 10
_WORKER_SECONDS = 60


class Job(NamedTuple):
    """What every task needs, sent to each worker once."""

    hierarchies: Sequence[Hierarchy]
    deck: Deck
    with_nets: bool


def run_task(job: Job, task: Task) -> TileResult:
    return extract_tile(job.hierarchies[task[0]], job.deck, task[1], job.with_nets)


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def runner(job: Job, jobs: int, scheduler: str | None) -> contextlib.AbstractContextManager[Runner]:
    """Return a function that gives the tasks' results in order."""
    if scheduler:
        return _cluster(job, scheduler)
    if jobs > 1:
        return _processes(job, jobs)
    return contextlib.nullcontext(lambda tasks: (run_task(job, task) for task in tasks))


_adopted: list[Job] = []


def _adopt(job: Job) -> None:
    import multiprocessing
    import threading

    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=end_with_parent, daemon=True).start()
    _adopted.append(job)


def _run_adopted(task: Task) -> TileResult:
    return run_task(_adopted[0], task)


@contextlib.contextmanager
def _processes(job: Job, jobs: int) -> Iterator[Runner]:
    import multiprocessing
    from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor

    # Forked workers share the tables instead of unpickling a copy each.
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(jobs, context, _adopt, (job,))

    def run(tasks: Sequence[Task]) -> Iterator[TileResult]:
        futures = [pool.submit(_run_adopted, task) for task in tasks]
        return (future.result() for future in futures)

    try:
        yield run
    except BrokenProcessPool as error:
        raise InputError(
            "a worker process died, perhaps for lack of memory; nothing was written. "
            "Try fewer --jobs or a smaller --tile-size"
        ) from error
    except BaseException:
        for worker in set(multiprocessing.active_children()) - others:
            worker.kill()
        raise
    finally:
        pool.shutdown()


@contextlib.contextmanager
def _cluster(job: Job, address: str) -> Iterator[Runner]:
    try:
        import distributed
    except ImportError as error:
        raise InputError(
            "--scheduler needs Dask; install ldeannotate with its 'dask' extra"
        ) from error
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler {address}: no Dask scheduler answers; start one with 'dask scheduler'"
        ) from error

    def result(future: Any) -> TileResult:
        idle = 0
        while idle < _WORKER_SECONDS:
            with contextlib.suppress(TimeoutError):
                return future.result(timeout=1)
            idle = 0 if client.nthreads() else idle + 1
        raise TimeoutError(f"it has had no worker for {idle} s; start one with 'dask worker'")

    with client:
        try:
            # A task, unlike scattered data, is made again when the worker that held it is lost.
            with warnings.catch_warnings(action="ignore"):
                shared = client.submit(pickle.loads, pickle.dumps(job))
            yield lambda tasks: map(
                result, [client.submit(run_task, shared, t, pure=False) for t in tasks]
            )
        except (OSError, distributed.KilledWorker, distributed.CancelledError) as error:
            raise InputError(f"--scheduler {address}: the cluster failed: {error}") from error
