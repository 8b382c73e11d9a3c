"""Tying a worker process to its parent, before the worker imports anything heavy."""

import os
import signal
import threading
import time

import psutil


def is_alive(pid: int) -> bool:
    """Tell whether a process still runs."""
    try:
        return bool(psutil.Process(pid).status() != psutil.STATUS_ZOMBIE)
    except psutil.Error as error:
        return not isinstance(error, psutil.NoSuchProcess)


def follow_parent(parent: int) -> None:
    """Leave Ctrl-C and standard output to the parent, and end when it ends."""

    def watch() -> None:
        while is_alive(parent):
            time.sleep(0.1)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.dup2(2, 1)
    threading.Thread(target=watch, daemon=True).start()
