import mne
import numpy as np
import pytest

from mne_eegica.io._atomic import atomic_path


def test_failure_keeps_the_old_file(tmp_path):
    path = tmp_path / "a.txt"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_path(path) as target:
        target.write_text("half")
        raise KeyboardInterrupt
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_text() == "old"


def test_companion_is_not_overwritten_unasked(tmp_path):
    (tmp_path / "a.eeg").write_text("old")
    with (
        pytest.raises(FileExistsError, match=r"a\.eeg"),
        atomic_path(tmp_path / "a.vhdr", overwrite=False) as target,
    ):
        target.write_text("new")
        target.with_suffix(".eeg").write_text("new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_folder(tmp_path):
    with atomic_path(tmp_path / "out") as target:
        target.mkdir()
        (target / "W").write_text("w")
    assert (tmp_path / "out" / "W").read_text() == "w"


def test_split_fif(tmp_path):
    data = np.random.default_rng(0).normal(size=(4, 100_000))
    raw = mne.io.RawArray(data, mne.create_info(4, 1000, "eeg"))
    path = tmp_path / "new" / "a_raw.fif"
    with atomic_path(path) as target:
        raw.save(target, split_size="2MB", fmt="double")
        assert not path.exists()
    back = mne.io.read_raw_fif(path)
    assert len(back.filenames) == len(list(path.parent.iterdir())) > 1
    np.testing.assert_array_equal(back.get_data(), data)


def test_outputs_are_staged_in_an_ordinary_folder(tmp_path):
    (tmp_path / "usual").mkdir()
    with atomic_path(tmp_path / "a.txt") as target:
        assert target.parent.stat().st_mode == (tmp_path / "usual").stat().st_mode
        target.write_text("a")
