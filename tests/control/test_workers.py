"""Tasks on this machine's cores. Workers import this module for the functions that they are to call."""

import os
import signal
import subprocess
import sys
import time
from contextlib import closing
from importlib import import_module
from pathlib import Path

import pytest

from eetimetable.control import pool
from eetimetable.control.workers import Workers
from eetimetable.errors import InputError, Mistake, OutOfTimeError, SolverError


def act(task, seconds):
    """In the test's process it waits until a worker has begun a task, so that each of the two gets one."""
    parent, folder, deed = task
    if os.getpid() == parent:
        while not any(folder.iterdir()):
            time.sleep(0.01)
        return "here"
    is_first_try = not any(folder.iterdir())
    (folder / str(os.getpid())).touch()
    print("What a solver prints is no answer.", flush=True)
    if deed == "die" or (deed == "die once" and is_first_try):
        os.kill(os.getpid(), signal.SIGTERM)
    if deed == "raise":
        raise InputError(Mistake("No such solver.", "Install it."))
    if deed == "hang":
        time.sleep(600)
    return "there"


@pytest.fixture
def shared(tmp_path, monkeypatch):
    """Runs a deed twice on two jobs, and gives the sorted results."""
    monkeypatch.syspath_prepend(Path(__file__).parent)
    work = import_module("test_workers").act

    def run(workers, deed):
        return sorted(result for _, result in workers.run(work, [(os.getpid(), tmp_path, deed)] * 2))

    return run


def test_a_dead_worker_gets_a_second_try(shared, tmp_path):
    with closing(Workers(jobs=2)) as workers:
        assert shared(workers, "die once") == ["here", "there"]
    assert len(list(tmp_path.iterdir())) == 2


def test_a_task_that_kills_two_workers_is_a_solver_error(shared):
    with closing(Workers(jobs=2)) as workers, pytest.raises(SolverError, match="died twice"):
        shared(workers, "die")


def test_an_error_in_a_worker_is_raised_here(shared):
    with closing(Workers(jobs=2)) as workers, pytest.raises(InputError) as raised:
        shared(workers, "raise")
    assert str(raised.value) == "No such solver. Install it."


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_the_time_limit_ends_the_wait_and_closing_ends_a_busy_worker(shared, tmp_path, monkeypatch):
    with closing(Workers(jobs=2)) as workers:

        def seconds_left():
            if any(tmp_path.iterdir()):
                raise OutOfTimeError("The time limit ran out.")
            return 600

        monkeypatch.setattr(workers, "seconds_left", seconds_left)
        with pytest.raises(OutOfTimeError):
            shared(workers, "hang")
    (worker,) = tmp_path.iterdir()
    assert not Path("/proc", worker.name).exists()


def test_quick_tasks_start_no_process_and_may_overlap(monkeypatch):
    started = []
    monkeypatch.setattr(pool.subprocess, "Popen", lambda *arguments, **_: started.append(arguments))
    with closing(Workers(jobs=8)) as workers:
        first, second = workers.run(min, [1, 2]), workers.run(min, [3, 4, 5])
        assert (dict(second), dict(first)) == ({0: 3, 1: 4, 2: 5}, {0: 1, 1: 2})
    assert started == []


def test_tasks_that_were_handed_in_for_later_let_the_next_ones_go_first(monkeypatch):
    done = []
    monkeypatch.setattr(pool, "WORTH_A_WORKER", 600)
    with closing(Workers(jobs=2)) as workers:
        later, now = (workers.run(lambda task, _: done.append(task), tasks) for tasks in ("cd", "ab"))
        assert (len(list(now)), done) == (2, ["a", "b"])
        assert (len(list(later)), done) == (2, ["a", "b", "c", "d"])


@pytest.mark.parametrize("lacking", ["python", "casadi"])
def test_without_a_worker_the_tasks_are_done_here_with_a_warning(tmp_path, monkeypatch, caplog, lacking):
    if lacking == "python":
        monkeypatch.setattr(sys, "executable", str(tmp_path / "no python"))
    else:
        (tmp_path / "casadi.py").write_text("raise MemoryError")
        monkeypatch.syspath_prepend(tmp_path)
    with closing(Workers(jobs=2)) as workers:
        results = workers.run(min, [1, 2])
        assert any(time.sleep(0.01) or "A worker process did not start" in caplog.text for _ in range(1000))
        assert dict(results) == {0: 1, 1: 2}


def test_a_script_with_a_thread_and_without_a_main_guard_runs_once(tmp_path):
    (tmp_path / "tries").mkdir()
    (tmp_path / "script.py").write_text(f"""
import os, pathlib, sys, threading
sys.path.append({str(Path(__file__).parent)!r})
from test_workers import Workers, act

threading.Thread(target=threading.Event().wait, daemon=True).start()
workers = Workers(jobs=2)
print(sorted(result for _, result in workers.run(act, [(os.getpid(), pathlib.Path("tries"), "")] * 2)))
workers.close()
""")
    done = subprocess.run([sys.executable, "-W", "error", "script.py"], capture_output=True, text=True, cwd=tmp_path)
    assert (done.stdout, done.stderr) == ("['here', 'there']\n", "")
