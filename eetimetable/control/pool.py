"""Worker processes on this machine, which share a stack of tasks with the process that started them.

A worker is a fresh Python that runs `serving.py`. It is no fork, so threads do it no harm, and it never imports the
user's script, so that needs no main guard. A thread here feeds each worker through a pipe.
"""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple

from eetimetable.control.serving import READY
from eetimetable.errors import SolverError, warn

# In seconds. A worker takes about half a second and 100 MiB to start, so it does that only once tasks have been
# waiting for this long in all. Whether any are waiting is looked up at the second interval.
WORTH_A_WORKER = 0.2
LOOK_EVERY = 0.02
# A worker that dies, as when the system is short of memory, is replaced once for each task.
TRIES = 2
# What starting a process may raise, and the pipes to one that has died.
LOST = OSError, EOFError, pickle.UnpicklingError


class _Job(NamedTuple):
    work: Callable[[Any, float], Any]
    task: Any
    future: Future[Any]


class Pool:
    """Up to `size` workers, which first load a `module`. `seconds_left` gives the time limit that each task is told."""

    def __init__(self, size: int, module: str, seconds_left: Callable[[], float]) -> None:
        self._size, self._module, self._seconds_left = size, module, seconds_left
        self._jobs: list[_Job] = []  # that wait, with the next one last
        self._waiting: SimpleQueue[bool] = SimpleQueue()  # True for each of those. False tells a thread to end
        self._threads: list[threading.Thread] = []
        self._workers: list[_Worker] = []
        self._closed = threading.Event()

    def submit(
        self, work: Callable[[Any, float], Any], tasks: Sequence[Any], is_long: bool = False
    ) -> list[Future[Any]]:
        """These tasks go before all that are waiting, since those were handed in for later.

        If the work `is_long`, workers start at once, and do not wait to see whether it is worth that.
        """
        jobs = [_Job(work, task, Future()) for task in tasks]
        self._jobs += reversed(jobs)
        for _ in jobs:
            self._waiting.put(True)
        while len(self._threads) < min(self._size, self._waiting.qsize()):
            worker = _Worker(self._module)
            thread = threading.Thread(target=self._feed, args=(worker, len(self._workers), is_long), daemon=True)
            self._workers.append(worker)
            thread.start()
            self._threads.append(thread)
        return [job.future for job in jobs]

    def work_here(self) -> bool:
        """Does the next waiting task in the calling thread, and says whether there was one."""
        try:
            is_job = self._waiting.get_nowait()
        except Empty:
            return False
        if is_job:
            self._do(self._jobs.pop(), lambda work, task, seconds: work(task, seconds))
        return True

    def close(self) -> None:
        """Ends every worker at once, whatever it is doing."""
        self._closed.set()
        for worker in self._workers:
            worker.dismiss()
            self._waiting.put(False)
        for thread in self._threads:
            thread.join()

    def _feed(self, worker: _Worker, number: int, at_once: bool) -> None:
        """Runs in a thread of its own. The worker takes no task until it has started, so none waits for that."""
        waited = 0.0
        while waited < WORTH_A_WORKER and not at_once:
            if self._closed.wait(LOOK_EVERY):
                return
            if self._waiting.qsize() > number:  # more than the workers before this one will take
                waited += LOOK_EVERY
        try:
            worker.start()
            while self._waiting.get() and not self._closed.is_set():
                self._do(self._jobs.pop(), worker.call)
        except LOST as error:
            if not self._closed.is_set():
                warn(f"A worker process did not start ({error}). The other processes take its share.")
        finally:
            worker.stop()

    def _do(self, job: _Job, call: Callable[..., Any]) -> None:
        if job.future.set_running_or_notify_cancel():
            try:
                job.future.set_result(call(job.work, job.task, self._seconds_left()))
            except Exception as error:  # raised again where the result is asked for
                job.future.set_exception(error)


class _Worker:
    """One worker process, or the one that replaces it. Only `dismiss` may be called from another thread."""

    def __init__(self, module: str) -> None:
        self._module = module
        self._process: subprocess.Popen[bytes] | None = None
        self._dismissed = False
        self._lock = threading.Lock()

    def start(self) -> subprocess.Popen[bytes]:
        """Starts the process, and waits until it has loaded its module. Raises one of LOST."""
        with self._lock:
            if self._dismissed:
                raise EOFError("it is no longer needed")
            self._process = process = subprocess.Popen(
                [sys.executable, "-P", "-m", "eetimetable.control.serving", self._module],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
                # Ctrl-C is to reach this process alone. The first says so on POSIX, and the second on Windows.
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
        assert process.stdout
        if not any(line.endswith(READY) for line in process.stdout):
            raise EOFError(f"it ended with status {process.wait()}")
        return process

    def call(self, work: Callable[..., Any], *arguments: Any) -> Any:
        """What `work` returns or raises in the worker."""
        request = pickle.dumps((work, arguments))
        for _ in range(TRIES):
            try:
                process = self._process or self.start()
                assert process.stdin and process.stdout
                pickle.dump(request, process.stdin)
                process.stdin.flush()
                result, error = pickle.load(process.stdout)
            except Exception as failure:
                self.stop()  # half a message may be left in its pipes
                if isinstance(failure, LOST):
                    continue
                raise
            if error:
                raise error
            return result
        raise SolverError("Worker processes died twice, perhaps for lack of memory. Try --jobs 1.")

    def dismiss(self) -> None:
        """Kills the process, and lets no other start. A solver in mid-iteration heeds nothing gentler."""
        with self._lock:
            self._dismissed = True
            if self._process:
                self._process.kill()

    def stop(self) -> None:
        """Kills the process, closes its pipes and waits for its end."""
        with self._lock:
            process, self._process = self._process, None
        if process:
            with suppress(OSError), process:
                process.kill()
