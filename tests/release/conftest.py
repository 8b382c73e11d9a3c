import json
import tarfile
from pathlib import Path

import mne
import pytest

from . import RELEASES


@pytest.fixture(scope="session", params=RELEASES)
def release(request):
    return request.param


@pytest.fixture(scope="session")
def stored(tmp_path_factory, release):
    """The folder of files that the release wrote."""
    folder = tmp_path_factory.mktemp("release")
    with tarfile.open(Path(__file__).with_name(f"stored_{release}.tar.xz")) as archive:
        archive.extractall(folder, filter="data")
    return folder


@pytest.fixture(scope="session")
def expected(stored):
    """What the release found in each of them."""
    return json.loads((stored / "expected.json").read_text())


@pytest.fixture
def raw(stored):
    return mne.io.read_raw_fif(stored / "filtered_raw.fif", preload=True)
