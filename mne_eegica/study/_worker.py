"""The worker process. Jobs come pickled on its standard input.

For each it may answer with the bytes of memory that it needs, and wait for leave to
take them. Then it answers with the result.
"""

import gc
import os
import pickle
import sys
import threading
import time
from typing import Any

from ._clean import run_job
from ._staging import is_alive


def serve(parent: int, n_threads: int, channel: int) -> None:
    """Do jobs, and answer on the file descriptor ``channel``, until the parent ends."""
    threading.Thread(target=_die_with, args=(parent,), daemon=True).start()

    def send(message: Any) -> None:
        pickle.dump(message, answers)
        answers.flush()

    def reserve(n_bytes: float) -> None:
        send(n_bytes)
        pickle.load(sys.stdin.buffer)

    try:
        with os.fdopen(channel, "wb") as answers:
            while True:
                send(run_job(pickle.load(sys.stdin.buffer), n_threads, reserve))
                gc.collect()
    except (EOFError, BrokenPipeError):
        os._exit(0)


def _die_with(parent: int) -> None:
    while is_alive(parent):
        time.sleep(0.1)
    os._exit(1)
