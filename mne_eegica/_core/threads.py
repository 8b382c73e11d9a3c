"""Threads whose number never changes a result."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import cache
from typing import TypeVar

import scipy.linalg  # noqa: F401  (loads the BLAS that the kernels call)
from threadpoolctl import ThreadpoolController

from .processes import available_cores

_Item = TypeVar("_Item")
_Value = TypeVar("_Value")


def count_threads(n_jobs: int | None) -> int:
    """Resolve ``n_jobs``: None is every core granted to us, -1 all, -2 all but one."""
    if n_jobs is not None and n_jobs > 0:
        return n_jobs
    cores = available_cores()
    if n_jobs is not None:
        return max(1, cores + 1 + n_jobs)
    granted = os.environ.get("OMP_NUM_THREADS", "")  # set by job schedulers and Dask
    return max(1, min(cores, int(granted))) if granted.isdigit() else cores


class _SerialBlas:
    """Holds BLAS to one thread for as long as any fit in this process runs."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._controller = cache(ThreadpoolController)

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._limit = self._controller().limit(limits=1, user_api="blas")
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._limit.restore_original_limits()


_SERIAL_BLAS = _SerialBlas()


class Workers:
    """Runs numbered tasks. Without a pool it runs them in the calling thread."""

    def __init__(self, pool: ThreadPoolExecutor | None = None, size: int = 1) -> None:
        self._pool = pool
        self._size = size

    def run(self, task: Callable[[int], object], count: int) -> None:
        """Call ``task(0)`` to ``task(count - 1)``, in any order."""
        todo = list(range(count - 1, -1, -1))

        def drain() -> None:
            try:
                while True:
                    try:
                        index = todo.pop()
                    except IndexError:
                        return
                    task(index)
            finally:
                todo.clear()  # after an error or Ctrl-C the others stop too

        helpers = []
        if self._pool is not None:
            n_helpers = min(self._size, count) - 1
            helpers = [
                self._pool.submit(copy_context().run, drain) for _ in range(n_helpers)
            ]
        drain()  # the caller works too, so it sees Ctrl-C between tasks
        for helper in helpers:
            if not helper.cancel():
                helper.result()


_CURRENT: ContextVar[Workers | None] = ContextVar("workers", default=None)


@contextmanager
def use_threads(n_jobs: int | None) -> Iterator[Workers]:
    """Provide workers. BLAS is serial meanwhile: its threads would reorder sums."""
    size = count_threads(n_jobs)
    # One thread more than the helpers, for a task's own tasks while the caller waits.
    with _SERIAL_BLAS, ThreadPoolExecutor(size) as pool:
        token = _CURRENT.set(workers := Workers(pool, size))
        try:
            yield workers
        finally:
            _CURRENT.reset(token)


@contextmanager
def in_one_thread() -> Iterator[None]:
    """Make ``each`` work in the calling thread alone."""
    token = _CURRENT.set(None)
    try:
        yield
    finally:
        _CURRENT.reset(token)


def each(function: Callable[[_Item], _Value], items: Iterable[_Item]) -> list[_Value]:
    """Map a function, in the threads of an enclosing ``use_threads``, if any."""
    todo, results = list(items), dict[int, _Value]()
    (_CURRENT.get() or Workers()).run(
        lambda k: results.update({k: function(todo[k])}), len(todo)
    )
    return [results[k] for k in range(len(todo))]
