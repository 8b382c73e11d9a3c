"""The commands ``clean``, ``demo`` and ``evaluate``."""

import json
import re
import warnings

import mne
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.signal import find_peaks
from study_fixtures import (  # noqa: F401
    in_process,
    quick,
    read_csv,
    recording,
    save,
)

from mne_eegica.cli import main
from mne_eegica.io._recording import read_with_notes

pytestmark = pytest.mark.usefixtures("quick")


@pytest.fixture
def run(tmp_path, capsys):
    def call(*words):
        status = main([*map(str, words), "--out", str(tmp_path / "out")])
        return status, *capsys.readouterr()

    return call


def pair(path, tmp_path):
    before = read_with_notes(path, preload=True)[0]
    after = mne.io.read_raw_fif(tmp_path / "out" / f"{path.stem}_clean_raw.fif")
    return before, after


@pytest.mark.parametrize(
    "name",
    ["eeglab/eeglab_data.set", *(f"eegmmidb/S00{i}/S00{i}R04.edf" for i in (1, 2, 3))],
)
def test_real_blinks_go_and_alpha_stays(name, data_file, run, tmp_path):
    status, printed, _ = run("clean", data_file(name), "--select", "eog")
    assert (status, " eye)" in printed) == (0, True)
    raws = pair(data_file(name), tmp_path)
    sfreq = raws[0].info["sfreq"]

    def band(site, low, high):
        row = [n.strip(".").lower() for n in raws[0].ch_names].index(site)
        traces = np.vstack([raw.get_data([row]) for raw in raws])
        return mne.filter.filter_data(traces, sfreq, low, high)

    before, after = band("fpz", 1, 10)
    peaks, _ = find_peaks(before, height=100e-6, distance=sfreq / 2)
    left = np.median(np.abs(after[peaks])) / np.median(before[peaks])
    alpha = np.corrcoef(band("oz", 8, 13))[0, 1]
    print(f"{name}: {len(peaks)} blinks, {left:.1%} left, alpha r = {alpha:.4f}")
    assert len(peaks) >= 10
    assert left <= 0.2
    assert alpha >= 0.99
    assert raws[0].ch_names == raws[1].ch_names
    assert list(raws[0].annotations.description) == list(
        raws[1].annotations.description
    )


@pytest.mark.parametrize(
    "name",
    [
        "formats/MB0400FU.EDF",
        "formats/multiple_annotation_chans.bdf",
        "psg_nox/subject1.edf",
    ],
)
def test_clinical_files_keep_their_other_channels(name, data_file, run, tmp_path):
    status, printed, _ = run("clean", data_file(name))
    assert (status, "Guessed to be of type" in printed) == (0, True)
    before, after = pair(data_file(name), tmp_path)
    rows = [i for i, kind in enumerate(before.get_channel_types()) if kind != "eeg"]
    assert_array_equal(after.get_data(rows), before.get_data(rows))
    assert after.info["meas_date"] == before.info["meas_date"]
    for old, new in zip(before.ch_names, after.ch_names, strict=True):
        assert old == new or f"{old!r} is {new!r}" in printed


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("egi/test_egi.raw", "too short"),
        ("formats/chtypes_edf.edf", "too short"),
        ("formats/test.vhdr", "too short"),
        ("seizure_ecog/sample_ecog.edf", "No channel shows the eyes"),
        ("auditory_erp/pnas.adt", "cannot be read as a recording"),
    ],
)
def test_the_others_get_one_line_with_the_cause(name, cause, data_file, run):
    status, _, complaint = run("clean", data_file(name), "--remove", "eye")
    assert status == 1
    (line,) = complaint.splitlines()
    assert cause in line


def test_flags_reach_the_settings(run, tmp_path):
    path = save(tmp_path / "raw.fif")
    flags = (
        "--method SOBI --mode targeted --eog VEOG --bads C3,C4 --picks eeg --rng 3 "
        "--vertical Fp1 VEOG --threshold 0.8 0.9 --format egi --format edf --l-freq 2 "
        "--n-components 5 --montage standard_1020 --quiet"
    )
    assert run("clean", path, *flags.split()) == (0, "", "")
    settings = json.loads((tmp_path / "out" / "raw_record.json").read_text())[
        "settings"
    ]
    assert "positions" in settings.pop("montage")
    assert {key: value for key, value in settings.items() if value is not None} == {
        "method": "sobi", "mode": "targeted", "select": "polarity", "rule": "auto",
        "thresholds": [0.8, 0.9], "vertical": ["Fp1", "VEOG"], "eog": ["VEOG"],
        "bads": ["C3", "C4"], "picks": ["eeg"], "l_freq": 2, "n_components": 5,
        "rng": 3, "formats": ["fif", "egi", "edf"], "join_runs": False, "bids": False,
        "stability": False, "mark_bad": False, "raw_names": False,
    }  # fmt: skip


def test_a_batch_tells_of_each_file(run, tmp_path):
    save(tmp_path / "in" / "calm.fif", recording(blinks=False))
    (tmp_path / "in" / "empty.edf").touch()
    status, printed, complaint = run("clean", tmp_path / "in")
    assert status == 1
    assert "calm: No artifact was found" in printed
    assert "1 cleaned, 0 skipped, 1 failed" in printed
    assert "empty.edf is empty" in complaint


def test_demo_comes_close_to_the_truth_and_can_be_repeated(run, tmp_path):
    status, printed, complaint = run("demo")
    assert (status, complaint) == (0, "")
    assert printed.endswith("Verdict: ok\n")
    before, after = map(float, re.search(r"channels +(\S+) +(\S+)\n", printed).groups())
    assert after < before / 3
    assert "skipped" in run("demo")[1]
    (tmp_path / "out" / "demo.fif").write_text("mine")
    assert "--overwrite" in run("demo")[2]


def test_evaluate_saves_a_row_for_each_combination(run, tmp_path):
    path = save(tmp_path / "calm.fif", recording(blinks=False))
    blinks = save(tmp_path / "blinks.fif", recording(seed=1))
    flags = "--method infomax --preset regular realistic --threshold 0.8 0.9"
    words = ["evaluate", path, "--template-from", blinks, *flags.split()]
    status, printed, _ = run(*words)
    assert (status, "score_db" in printed) == (0, True)
    rows = read_csv(tmp_path / "out" / "calm_evaluation.csv")
    assert (
        len({(r["mode"], r["preset"], r["threshold"]) for r in rows}) == len(rows) == 8
    )
    assert min(float(row["score_db"]) for row in rows) > 5
    assert len(read_csv(tmp_path / "out" / "calm_evaluation_channels.csv")) == 8 * 8
    assert (tmp_path / "out" / "calm_evaluation.png").read_bytes()[:4] == b"\x89PNG"
    assert "--overwrite" in run(*words)[2]
    assert "--preset must be" in run(*words, "--overwrite", "--preset", "x")[2]


def test_evaluate_warns_of_the_baseline_s_own_blinks(run, tmp_path):
    path = save(tmp_path / "busy.fif")
    flags = "--method infomax --preset regular --mode component --overwrite"
    with warnings.catch_warnings():
        warnings.simplefilter("always")
        assert "Pass --drop-blinks" in run("evaluate", path, *flags.split())[2]
        status, _, told = run("evaluate", path, *flags.split(), "--drop-blinks")
    assert (status, "of its own" in told) == (0, False)


def test_evaluate_names_its_own_options_as_remedies(run, tmp_path):
    raw = recording(blinks=False)
    epochs = save(tmp_path / "a-epo.fif", mne.make_fixed_length_epochs(raw))
    assert "holds epochs" in run("evaluate", epochs, "--drop-blinks")[2]
    raw.set_montage(None).rename_channels(lambda name: f"x{name}")
    path = save(tmp_path / "a.fif", raw)
    assert "Pass --montage, --template" in run("evaluate", path)[2]
    assert "--l-freq must be below" in run("evaluate", path, "--l-freq", "100")[2]
