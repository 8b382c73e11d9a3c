"""Running jobs in processes of their own, within the machine's cores and memory.

The workers are fresh interpreters. Unlike those of multiprocessing they do not import
the caller's script, which therefore needs no ``__main__`` guard.
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from typing import Any

from .._core.memory import available_memory
from ..solvers import count_threads
from ._job import Job
from ._result import FileResult

TICK = 0.5  # seconds between signs of life
WORKER_BYTES = 400e6  # Python with MNE, the kernels and a report

# Ctrl-C is left to the parent, and whatever a library prints goes to standard error.
_START = (
    "import os, signal; signal.signal(signal.SIGINT, signal.SIG_IGN); "
    "channel = os.dup(1); os.dup2(2, 1); "
    "from mne_eegica.study._worker import serve; serve({parent}, {n_threads}, channel)"
)
# The fits have threads of their own. Those of BLAS would also reorder sums.
_SERIAL = ("OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "VECLIB_MAXIMUM")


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
        self._process: Any = None
        self._lock = threading.Lock()
        self._closed = False

    def _start(self) -> Any:
        environment = os.environ | {f"{name}_THREADS": "1" for name in _SERIAL}
        environment["MPLBACKEND"] = "agg"
        environment["PYTHONPATH"] = os.pathsep.join(map(os.path.abspath, sys.path))
        code = _START.format(parent=os.getpid(), n_threads=self._n_threads)
        with self._lock:
            if self._closed:
                raise OSError("The run was stopped.")
            if self._process is None or self._process.poll() is not None:
                self._stop()
                self._process = subprocess.Popen(
                    [sys.executable, "-P", "-c", code],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env=environment,
                )
            return self._process

    def _stop(self) -> None:
        if self._process is not None:
            self._process.kill()
            self._process.wait()
            for pipe in (self._process.stdin, self._process.stdout):
                with suppress(OSError):
                    pipe.close()

    def run(self, job: Job) -> FileResult:
        """Have the job done. If the process dies, only this job fails."""
        process = self._start()

        def ask(message: Any) -> Any:
            process.stdin.write(pickle.dumps(message))
            process.stdin.flush()
            return pickle.load(process.stdout)

        try:
            answer = ask(job)
            if not isinstance(answer, FileResult):
                with _BUDGET.reserve(answer + WORKER_BYTES):
                    answer = ask(None)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            with self._lock:
                self._stop()
            code = process.returncode
            cause = f"signal {-code}" if code < 0 else f"exit status {code}"
            return job.failure(
                f"The process that cleaned it died ({cause}). The usual cause is a "
                "lack of memory; run again with --n-jobs 1, or on a larger machine."
            )
        return answer

    def close(self) -> None:
        """End the process at once."""
        with self._lock:
            self._closed = True
            self._stop()


def share_cores(n_jobs: int | None, n_files: int) -> tuple[int, int]:
    """Give the number of workers, and of threads in each."""
    fitting = int(available_memory() // (2 * WORKER_BYTES))
    n_workers = max(1, min(count_threads(n_jobs), count_threads(-1), n_files, fitting))
    return n_workers, max(1, count_threads(None) // n_workers)


def run_locally(
    jobs: list[Job], n_jobs: int | None
) -> Generator[FileResult | None, None, None]:
    """Yield results as they come, and None for each tick without one."""
    n_workers, n_threads = share_cores(n_jobs, len(jobs))
    todo = jobs[::-1]
    results: queue.SimpleQueue[FileResult] = queue.SimpleQueue()

    def drain(worker: Worker) -> None:
        with closing(worker), suppress(IndexError):
            while job := todo.pop():
                try:
                    results.put(worker.run(job))
                except Exception as error:
                    results.put(job.failure(error))

    with ExitStack() as stack:
        for _ in range(n_workers):
            worker = stack.enter_context(closing(Worker(n_threads)))
            threading.Thread(target=drain, args=(worker,), daemon=True).start()
        stack.callback(todo.clear)
        remaining = len(jobs)
        while remaining:
            try:
                result = results.get(timeout=TICK)
            except queue.Empty:
                result = None
            remaining -= result is not None
            yield result
