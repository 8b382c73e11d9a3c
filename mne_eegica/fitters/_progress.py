"""A progress bar that appears only when a fit takes long."""

from collections.abc import Iterator
from contextlib import contextmanager
from logging import INFO

from mne.utils import logger
from tqdm.auto import tqdm

from ..solvers import Progress

_QUIET_SECONDS = 2.0


@contextmanager
def progress(name: str) -> Iterator[Progress]:
    """Yield a function to call after each iteration.

    The bar counts without a total, because nobody knows when a fit will converge.
    """
    if logger.getEffectiveLevel() > INFO:
        yield lambda: None
        return
    with tqdm(desc=f"Fitting {name}", unit=" iterations", delay=_QUIET_SECONDS) as bar:
        yield bar.update
