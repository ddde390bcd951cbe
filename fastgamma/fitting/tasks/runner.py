"""Runs independent tasks on local threads or on the user's executor, and resumes from a checkpoint.

A task's result depends on the task alone, so it does not matter where, when or how often it runs.
"""

import os
import queue
import sys
import threading
import time
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Future, ThreadPoolExecutor
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any, Protocol, TypeAlias

from ...base.errors import FastgammaError, holding_warnings, warn, whole_number
from ...base.limits import MOST_THREADS
from ...version import __version__
from .checkpoint import Checkpoint, TaskResult, digest

Progress: TypeAlias = Callable[[int, int], None]
ShareDone: TypeAlias = Callable[[float], None]  # takes the share that is done, and may raise to stop the work

_STEPS_PER_TASK = 1000
_MOST_IN_FLIGHT = 2048  # each carries a copy of its data
POLL_SECONDS = 0.1
_SECONDS_BETWEEN_HEAD_COUNTS = 2.0


class Task(Protocol):
    def identities(self) -> Sequence[Any]:
        """In JSON's types, all that decides the result. It is saved under the first, and looked for under each."""

    def run(self, threads: int, report: ShareDone) -> TaskResult: ...


def _run(task: Task, threads: int, report: ShareDone) -> TaskResult:
    with holding_warnings():  # they concern trial parameters, and could not come back from a worker
        return task.run(threads, report)


def _run_on_worker(task: Task, threads: int, release: str) -> TaskResult:
    if release != __version__:
        raise FastgammaError(f"a worker has fastgamma {__version__}, and this process has {release}")
    return _run(task, threads, lambda done: None)


def _available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _WorkerWatch:
    """Says when a Dask cluster has no workers. It prints, since a fit holds its warnings until it has ended."""

    def __init__(self, executor: Any) -> None:
        self._client = getattr(executor, "_client", executor)  # behind `Client.get_executor()`
        self._next_count, self._said = 0.0, False

    def __call__(self) -> None:
        if not hasattr(self._client, "nthreads") or time.monotonic() < self._next_count:
            return
        with suppress(Exception):  # if the scheduler is lost, the tasks say so
            is_empty = not self._client.nthreads()
            if is_empty and not self._said:
                address = getattr(getattr(self._client, "scheduler", None), "address", "the Dask cluster")
                print(f"fastgamma: waiting for workers to join {address}", file=sys.stderr, flush=True)
            self._said = is_empty
        self._next_count = time.monotonic() + _SECONDS_BETWEEN_HEAD_COUNTS


@dataclass(frozen=True, kw_only=True)
class CampaignOptions:
    """`fit` documents each field."""

    threads: int | None = None
    progress: Progress | None = None
    executor: Any = None
    checkpoint: str | os.PathLike[str] | None = None


class Campaign:
    def __init__(self, options: CampaignOptions) -> None:
        threads, progress, executor, checkpoint = (
            options.threads,
            options.progress,
            options.executor,
            options.checkpoint,
        )
        self._threads = None if threads is None else whole_number("threads", threads, 1, MOST_THREADS)
        if not (progress is None or callable(progress)):
            raise FastgammaError(f"progress must be a function of (done, total), not {progress!r}")
        if not (executor is None or (hasattr(executor, "submit") and not isinstance(executor, type))):
            raise FastgammaError(
                f"executor must be a concurrent.futures executor or a Dask client, not {executor!r:.60}"
            )
        from_dask = getattr(executor, "get_executor", None)
        self._executor: Any = from_dask(pure=False) if from_dask else executor
        self._watch_workers = _WorkerWatch(executor)
        self._progress = progress
        self._checkpoint = None if checkpoint is None else Checkpoint(checkpoint)
        self._tasks: Sequence[Task] = ()
        self._results: dict[int, TaskResult] = {}
        self._under_way: dict[int, float] = {}

    def stored(self, task: Task) -> TaskResult | None:
        found = map(self._checkpoint.load, map(digest, task.identities())) if self._checkpoint else ()
        return next((result for result in found if result is not None), None)

    def run(self, tasks: Sequence[Task]) -> list[TaskResult]:
        """The results, in the order of the tasks."""
        self._tasks, self._results, names = tasks, {}, []
        for k, task in enumerate(tasks if self._checkpoint else ()):
            names.append(digest(task.identities()[0]))
            if (result := self.stored(task)) is not None:
                self._results[k] = result
        for place in (self._remotely, self._locally) if self._executor is not None else (self._locally,):
            with closing(place([k for k in range(len(tasks)) if k not in self._results])) as finished:
                for k, result in finished:
                    if self._checkpoint:
                        self._checkpoint.save(names[k], result)
                    self._results[k] = result
                    self._under_way.pop(k, None)
                    self._report()
        return [self._results[k] for k in range(len(tasks))]

    def _report(self) -> None:
        if self._progress:
            done = len(self._results) + sum(self._under_way.copy().values())
            self._progress(int(_STEPS_PER_TASK * done), _STEPS_PER_TASK * len(self._tasks))

    def _locally(self, pending: list[int]) -> Generator[tuple[int, TaskResult], None, None]:
        threads, caller, stop = self._threads or _available_cores(), threading.current_thread(), threading.Event()
        workers = min(threads, len(pending))

        def run(k: int) -> TaskResult:
            def report(done: float) -> None:
                if stop.is_set():
                    raise CancelledError
                self._under_way[k] = done
                if threading.current_thread() is caller:
                    self._report()

            return _run(self._tasks[k], threads // workers, report)

        if workers <= 1:
            yield from ((k, run(k)) for k in pending)
            return
        # The pool does not outlive the call, so a later fork inherits no threads.
        pool = ThreadPoolExecutor(workers)
        try:
            for k, future in self._completed(pending, lambda k: pool.submit(run, k)):
                yield k, future.result()
        finally:
            stop.set()
            pool.shutdown(cancel_futures=True)

    def _remotely(self, pending: list[int]) -> Generator[tuple[int, TaskResult], None, None]:
        """Leaves out the tasks that died with their workers. Dask has by then tried each on several."""

        def submit(k: int) -> Future[TaskResult]:
            try:
                return self._executor.submit(partial(_run_on_worker, self._tasks[k], self._threads or 1, __version__))
            except Exception as error:  # a broken or closed executor refuses at once
                refused: Future[TaskResult] = Future()
                refused.set_exception(error)
                return refused

        lost = 0
        with closing(self._completed(pending, submit, self._watch_workers)) as completed:
            for k, future in completed:
                error = (
                    CancelledError("it was closed, or lost its scheduler") if future.cancelled() else future.exception()
                )
                if error is None:
                    yield k, future.result()
                elif isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker":
                    lost += 1
                else:
                    kept = "; the checkpoint keeps what had finished" if self._checkpoint else ""
                    raise FastgammaError(f"the executor failed: {type(error).__name__}: {error}{kept}") from error
        if lost:
            warn(f"workers died, so {lost} of {len(self._tasks)} tasks ran in this process instead")

    def _completed(
        self,
        pending: list[int],
        submit: Callable[[int], Future[TaskResult]],
        while_idle: Callable[[], None] = lambda: None,
    ) -> Generator[tuple[int, Future[TaskResult]], None, None]:
        waiting, arrivals = iter(pending), queue.SimpleQueue[Future[TaskResult]]()
        in_flight: dict[Future[TaskResult], int] = {}
        try:
            while True:
                for k in islice(waiting, _MOST_IN_FLIGHT - len(in_flight)):
                    future = submit(k)
                    in_flight[future] = k
                    future.add_done_callback(arrivals.put)
                if not in_flight:
                    return
                try:
                    future = arrivals.get(timeout=POLL_SECONDS)
                except queue.Empty:
                    while_idle()
                    self._report()
                else:
                    yield in_flight.pop(future), future
        finally:
            for future in in_flight:
                future.cancel()
