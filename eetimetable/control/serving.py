"""The programme of a worker process: it calls the functions that come on its standard input, and answers each.

`pool.py` starts it. It ends when that input closes, so it does not outlive its parent, however that dies.
"""

from __future__ import annotations

import gc
import os
import pickle
import sys
import threading
import traceback
from importlib import import_module
from queue import SimpleQueue
from typing import Any, BinaryIO

# The line by which a worker says that it has started.
READY = b"eetimetable worker ready\n"


def serve(module: str) -> None:
    """Loads the module that its tasks need, and answers requests until the parent has gone."""
    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nowhere = os.open(os.devnull, os.O_RDWR)
    for stream in (0, 1):  # what a solver prints must not get among the answers
        os.dup2(nowhere, stream)
    requests: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_receive, args=(incoming, requests), daemon=True).start()
    gc.set_threshold(100_000, 1000)  # imports and large problems make many objects that stay, and little garbage
    try:
        import_module(module)
        outgoing.write(READY)
        while True:
            outgoing.flush()
            pickle.dump(_answer(requests.get()), outgoing)
    finally:  # the parent reports it; an orderly exit would wait for the thread's hold on `incoming`
        os._exit(1)


def _receive(incoming: BinaryIO, requests: SimpleQueue[bytes]) -> None:
    """Runs in a thread of its own, so that it notices the parent's end in the middle of a task too."""
    try:
        while True:
            requests.put(pickle.load(incoming))
    finally:
        os._exit(0)


def _answer(request: bytes) -> tuple[Any, Exception | None]:
    """The result of a pickled call, or the error that it raised."""
    try:
        work, arguments = pickle.loads(request)
        return work(*arguments), None
    except Exception as error:
        error.add_note(f"In a worker process:\n{traceback.format_exc()}")
        return None, error


if __name__ == "__main__":
    serve(sys.argv[1])
