"""Running jobs in processes of their own, within the machine's cores and memory.

loky starts the workers, without importing the caller's script, and notices a crash. It
lacks the rest: one crash breaks a whole pool, so each worker is a pool of one; it has
no memory budget; and its workers neither ignore Ctrl-C nor end with a killed parent.
"""

import gc
import multiprocessing
import os
import queue
import re
import sys
import threading
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, closing, contextmanager, suppress
from contextvars import ContextVar
from typing import TypeAlias, TypeVar

from loky import BrokenProcessPool, ProcessPoolExecutor
from threadpoolctl import threadpool_limits

from ..._core.memory import available_memory
from ..._core.processes import follow_parent
from ..._core.threads import count_threads
from .._result import FileResult
from .clean import memory_needed, run_job
from .job import Job

Results: TypeAlias = Generator[list[FileResult] | None, None, None]
_T = TypeVar("_T")

TICK = 0.5  # seconds between signs of life
WORKER_BYTES = 400e6  # Python with MNE, the kernels and a report

# The fits have threads of their own. Those of BLAS would also reorder sums.
_SERIAL = ("OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "VECLIB_MAXIMUM")

_OWN_PROCESS = ContextVar("own_process", default=False)


@contextmanager
def own_process() -> Iterator[None]:
    """Have ``clean_files`` do a single job in this process, which holds nothing else.

    A worker would import everything once more, and there is no other job to protect
    from a crash.
    """
    token = _OWN_PROCESS.set(True)
    gc.freeze()  # each search of the imported modules for garbage takes 0.1 s
    try:
        yield
    finally:
        gc.unfreeze()
        _OWN_PROCESS.reset(token)


def is_own_process() -> bool:
    """Tell whether the caller is within :func:`own_process`."""
    return _OWN_PROCESS.get()


def run_here(job: Job) -> list[FileResult]:
    """Do a job in this process, with the threads that a worker would have."""
    n_threads = count_threads(None)
    with threadpool_limits(1, "blas"):
        return run_job(job, n_threads, memory_needed(job))


class MemoryBudget:
    """Lets jobs begin only while their needs together fit in memory."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._held: list[float] = []
        self._total = 0.0

    @contextmanager
    def reserve(self, n_bytes: float) -> Iterator[None]:
        """Wait for room. A job that is alone always begins, and judges for itself."""
        with self._changed:
            self._changed.wait_for(
                lambda: not self._held or sum(self._held) + n_bytes <= self._total
            )
            if not self._held:
                self._total = available_memory()
            self._held.append(n_bytes)
        try:
            yield
        finally:
            with self._changed:
                self._held.remove(n_bytes)
                self._changed.notify_all()


_BUDGET = MemoryBudget()  # one for the process, which the threads of Dask share too


class Worker:
    """A process that starts when it is needed, and again after a crash."""

    def __init__(self, n_threads: int) -> None:
        self._n_threads = n_threads
        self._pool: ProcessPoolExecutor | None = None
        self._lock = threading.Lock()
        self._closed = False

    def _submit(self, function: Callable[..., _T], *args: object) -> Future[_T]:
        with self._lock:
            if self._closed:
                raise OSError("The run was stopped.")
            if self._pool is not None:
                with suppress(BrokenProcessPool):
                    return self._pool.submit(function, *args)
                self._pool.shutdown()
            # A daemon, such as a Dask worker, may have no children lest they outlive
            # it. Ours do not.
            if multiprocessing.current_process().daemon:
                multiprocessing.current_process().daemon = False
            env = {f"{name}_THREADS": "1" for name in _SERIAL}
            env |= {"MPLBACKEND": "agg", "PYTHONSAFEPATH": "1"}
            env["LOKY_MAX_MEMORY_LEAK_SIZE"] = "1e15"  # a large recording is no leak
            env["PYTHONPATH"] = os.pathsep.join(map(os.path.abspath, sys.path))
            self._pool = ProcessPoolExecutor(
                1, initializer=follow_parent, initargs=(os.getpid(),), env=env
            )
            return self._pool.submit(function, *args)

    def run(self, job: Job) -> list[FileResult]:
        """Have the job done. If the process dies, only this job fails."""
        try:
            n_bytes = self._submit(memory_needed, job).result()
            with _BUDGET.reserve(n_bytes + WORKER_BYTES):
                return self._submit(run_job, job, self._n_threads, n_bytes).result()
        except BrokenProcessPool as error:
            code = re.search(r"\{(.+)\}", str(error))  # as in {SIGKILL(-9)}
            return job.failure(
                f"The process that cleaned it died{f' of {code[1]}' if code else ''}. "
                "The usual cause is a lack of memory; run again with --n-jobs 1, or on "
                "a larger machine."
            )
        except Exception as error:
            return job.failure(error)

    def close(self) -> None:
        """End the process at once."""
        with self._lock:
            self._closed = True
            if self._pool is not None:
                self._pool.shutdown(kill_workers=True)


def share_cores(n_jobs: int | None, n_files: int) -> tuple[int, int]:
    """Give the number of workers, and of threads in each."""
    fitting = int(available_memory() // (2 * WORKER_BYTES))
    n_workers = max(1, min(count_threads(n_jobs), count_threads(-1), n_files, fitting))
    return n_workers, max(1, count_threads(None) // n_workers)


def run_locally(jobs: list[Job], n_jobs: int | None) -> Results:
    """Yield results as they come, and None at least once a tick."""
    n_workers, n_threads = share_cores(n_jobs, len(jobs))
    idle: queue.SimpleQueue[Worker] = queue.SimpleQueue()

    def run(job: Job) -> list[FileResult]:
        worker = idle.get()
        try:
            return worker.run(job)
        finally:
            idle.put(worker)

    with ThreadPoolExecutor(n_workers) as threads, ExitStack() as stack:
        for _ in range(n_workers):
            idle.put(stack.enter_context(closing(Worker(n_threads))))
        stack.callback(threads.shutdown, wait=False, cancel_futures=True)
        pending = {threads.submit(run, job) for job in jobs}
        while pending:
            done, pending = wait(pending, TICK, FIRST_COMPLETED)
            yield from (future.result() for future in done)
            yield None
