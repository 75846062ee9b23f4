"""Running jobs on this machine's cores, or on a Dask cluster."""

import asyncio
import logging
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from importlib.metadata import version
from typing import Any, NamedTuple

from jaxinfl._runtime import usable_cores
from jaxinfl.errors import InputError

CONNECT_SECONDS = 20

log = logging.getLogger("jaxinfl")


class Queue(NamedTuple):
    """Jobs that each get the result of the one before. The first gets `start`."""

    jobs: Sequence[Any]
    start: Any = None


def room_for(threads: int) -> int:
    """How many jobs fit on this machine at once, if each keeps so many `threads` busy."""
    return usable_cores() // threads


def results(
    function: Callable[[Any, Any], Any], queues: list[Queue], scheduler: str | None, threads: int
) -> Iterator[tuple[Any, Any]]:
    """Each job with its result, as they finish. A job keeps so many `threads` busy."""
    at_once = min(room_for(threads), len(queues))
    if not queues or (scheduler is None and at_once <= 1):  # in this thread, where Ctrl-C reaches it
        for jobs, result in queues:
            for job in jobs:
                yield job, (result := function(job, result))
        return

    running: dict[Future, Sequence[Any]] = {}
    with _cluster(scheduler) if scheduler else _threads(at_once) as pool:

        def begin(jobs: Sequence[Any], start: Any) -> None:
            if jobs:
                running[pool.submit(_on_worker, version("jaxinfl"), function, jobs[0], start)] = jobs

        for queue in queues:
            begin(*queue)
        while running:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                jobs = running.pop(future)
                begin(jobs[1:], future.result())
                yield jobs[0], future.result()


def _on_worker(ours: str, function: Callable[[Any, Any], Any], job: Any, start: Any) -> Any:
    if (theirs := version("jaxinfl")) != ours:
        raise InputError(f"A worker has jaxinfl {theirs}, and this is {ours}. Install the same version on each.")
    return function(job, start)


@contextmanager
def _threads(count: int) -> Iterator[Executor]:
    pool = ThreadPoolExecutor(count)
    try:
        yield pool
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


async def _greet(address: str) -> None:
    """A `Client` would wait for ever on a port that is open and is not a scheduler's."""
    from distributed import Security, rpc

    async with rpc(address, connection_args=Security().get_connection_args("client")) as scheduler:
        await scheduler.identity()


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    """Dask gives a lost worker's job to another."""
    try:
        from distributed import Client, KilledWorker
    except ImportError as error:
        raise InputError('A scheduler needs Dask. Install the extra "dask", as in pip install ".[dask]".') from error
    try:
        with ThreadPoolExecutor(1) as pool:  # a notebook's own thread has an event loop already
            pool.submit(asyncio.run, asyncio.wait_for(_greet(address), CONNECT_SECONDS)).result()
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address}. Give the address that `dask scheduler` prints, such as "
            "tcp://127.0.0.1:8786."
        ) from error
    with client:
        if not client.nthreads():
            log.warning("The cluster has no workers yet. The jobs will wait for one.")
        try:
            yield client.get_executor(pure=False)
        except (KilledWorker, CancelledError) as error:
            raise InputError(
                "The cluster lost its scheduler, or one job stopped several workers, as happens if they lack memory. "
                "Finished jobs are kept: run the same command again."
            ) from error
