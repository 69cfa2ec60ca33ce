"""The one way to run tasks side by side: on this machine's cores or on a Dask cluster, within a time limit."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from math import inf
from queue import Empty, SimpleQueue
from typing import TypeVar

from eetimetable.control.cluster import Cluster
from eetimetable.control.pool import Pool
from eetimetable.errors import Error, OutOfTimeError

Task = TypeVar("Task")
Result = TypeVar("Result")

# In seconds: a cluster from which nothing has come for so long is asked whether it is still there.
WATCH_EVERY = 1.0
SOLVER = "eetimetable.control.solvers.interior_point.method"


def all_cores() -> int:
    """The number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Workers:
    """Runs tasks on `jobs` processes, of which this is one, or on the cluster of a Dask `scheduler`.

    It starts nothing until that is needed, and leaves nothing running once it is closed. A process on this machine
    takes no task before it has loaded the `module` that most tasks need.
    """

    def __init__(
        self, jobs: int = 1, scheduler: str | None = None, time_limit: float = inf, module: str = SOLVER
    ) -> None:
        self.jobs, self.scheduler, self._module = jobs, scheduler, module
        self.deadline = time.monotonic() + time_limit  # on the monotonic clock
        self._pool: Pool | None = None
        self._cluster: Cluster | None = None

    def seconds_left(self) -> float:
        """The seconds until the time limit. Raises OutOfTimeError if there are none."""
        if (seconds := self.deadline - time.monotonic()) <= 0:
            raise OutOfTimeError("The time limit ran out.")
        return seconds

    def run(
        self, work: Callable[[Task, float], Result], tasks: Sequence[Task], spread: bool = True
    ) -> Iterator[tuple[int, Result]]:
        """Each task's index and result, as they finish. `work` also gets the seconds that are left.

        `work` must be a function of a module that can be imported. Other processes do not wait until the results are
        asked for, so the caller can do something else first. On this machine, tasks that it hands in meanwhile go
        ahead. Without `spread`, only a cluster is used.
        """
        if not tasks or not (self.scheduler or (spread and self.jobs > 1 and len(tasks) > 1)):
            return ((index, work(task, self.seconds_left())) for index, task in enumerate(tasks))
        with self._cluster_failures_explained():
            return self._results({future: index for index, future in enumerate(self._submit(work, tasks))})

    def aside(self, work: Callable[[Task, float], Result], task: Task) -> Callable[[], Result]:
        """Hands one long task to a process on this machine. What it returns waits, or does it if none has begun."""
        results = self._results(dict.fromkeys(self._local().submit(work, [task], is_long=True), 0))
        return lambda: dict(results)[0]

    def close(self) -> None:
        """Ends the worker processes, or leaves the cluster."""
        executor, self._pool, self._cluster = self._pool or self._cluster, None, None
        if executor:
            executor.close()

    def _submit(self, work: Callable[[Task, float], Result], tasks: Sequence[Task]) -> list[Future[Result]]:
        if self.scheduler:
            self._cluster = self._cluster or Cluster(self.scheduler, self.seconds_left())
            return [self._cluster.submit(work, task, self.seconds_left()) for task in tasks]
        return self._local().submit(work, tasks)

    def _local(self) -> Pool:
        self._pool = self._pool or Pool(self.jobs - 1, self._module, self.seconds_left)
        return self._pool

    def _results(self, indices: dict[Future[Result], int]) -> Iterator[tuple[int, Result]]:
        finished: SimpleQueue[Future[Result]] = SimpleQueue()
        for future in indices:
            future.add_done_callback(finished.put)
        try:
            while indices:
                with self._cluster_failures_explained():
                    future = self._next(finished)
                    result = future.result()
                yield indices.pop(future), result
        finally:
            for future in indices:  # after an error, no one waits for the rest
                future.cancel()

    def _next(self, finished: SimpleQueue[Future[Result]]) -> Future[Result]:
        """The next task to finish. Until there is one, this process takes its share of those that are waiting."""
        while True:
            if finished.empty() and self._pool and self._pool.work_here():
                continue
            with suppress(Empty):
                return finished.get(timeout=min(self.seconds_left(), WATCH_EVERY))
            if self._cluster:
                self._cluster.require_alive()

    @contextmanager
    def _cluster_failures_explained(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if isinstance(error, Error) or not self._cluster:
                raise
            raise self._cluster.failure(error) from error
