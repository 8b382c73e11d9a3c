"""Fixtures shared by all tests."""

import os
from pathlib import Path

import matplotlib
import mne
import pytest
import scipy.linalg  # noqa: F401  (loads the BLAS that is limited below)
from threadpoolctl import threadpool_limits

matplotlib.use("Agg")
mne.set_log_level("WARNING")
if "PYTEST_XDIST_WORKER" in os.environ:  # the other workers need the other cores
    threadpool_limits(1, "blas")

_BESIDE_CHECKOUT = Path(__file__).parents[2] / "shared" / "data"
if _BESIDE_CHECKOUT.is_dir():
    os.environ.setdefault("MNE_EEGICA_DATA", str(_BESIDE_CHECKOUT))


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    import matplotlib.pyplot as plt

    plt.close("all")


@pytest.fixture(scope="session")
def data_file():
    """Give the path of a cached real recording. Tests never download one."""

    def find(name):
        path = Path(os.environ.get("MNE_EEGICA_DATA", "no-cache")) / name
        if not path.exists():
            message = f"{name} is not cached; set MNE_EEGICA_DATA"
            if os.environ.get("MNE_EEGICA_REQUIRE_DATA"):
                pytest.fail(message)
            pytest.skip(message)
        return path

    return find
