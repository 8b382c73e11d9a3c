"""Running jobs on a Dask cluster whose workers see the same files."""

import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from typing import TYPE_CHECKING

from mne.utils import logger

from .._result import FileResult
from .job import Job
from .processes import TICK, Results, Worker

if TYPE_CHECKING:
    from distributed import Client


@contextmanager
def connect(scheduler: "str | Client | None") -> Iterator["Client | None"]:
    """Provide a client, or None without a scheduler. A given client stays open."""
    if scheduler is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise ImportError(
            "A scheduler needs Dask: pip install 'dask[distributed]'."
        ) from None
    if isinstance(scheduler, Client):
        yield scheduler
        return
    address = getattr(scheduler, "scheduler_address", scheduler)
    if not isinstance(address, str) or not address:
        raise TypeError(
            f"scheduler must be an address, a client or a cluster; got {address!r}."
        )
    try:
        client = Client(scheduler, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ConnectionError(
            f"No Dask scheduler answers at {address}: {error}. Check that it runs, and "
            "that the address is like tcp://HOST:PORT."
        ) from error
    with closing(client):
        yield client


def clean_recording(job: Job) -> list[FileResult]:
    """Do a job on one core of a Dask worker.

    It gets a process of its own: a crash then spares the worker's other tasks, and
    these cannot mix their warnings with ours.
    """
    if not job.staging.parent.is_dir():
        return job.failure(
            f"The Dask worker does not see {job.staging.parent}. Inputs and outputs "
            "must lie on a shared file system, under the same paths."
        )
    with closing(Worker(n_threads=1)) as worker:
        return worker.run(job)


def run_on_cluster(jobs: list[Job], client: "Client") -> Results:
    """Yield results as they come, and None at least once a tick."""
    if not client.nthreads():
        logger.info("Waiting for the cluster's first worker.")
    pending = {client.submit(clean_recording, job, pure=False): job for job in jobs}
    try:
        while pending:
            for future in [future for future in pending if future.done()]:
                try:
                    result = future.result(timeout=60 * TICK)
                except TimeoutError:  # lost with its worker, and being done again
                    continue
                except Exception as error:
                    result = pending[future].failure(
                        f"The cluster lost the job ({type(error).__name__}: {error}). "
                        "Check that it runs and has mne_eegica, then run again."
                    )
                del pending[future]
                yield result
            yield None
            time.sleep(TICK if pending else 0)
    finally:
        with suppress(Exception):  # the scheduler may be gone
            client.cancel(list(pending))
