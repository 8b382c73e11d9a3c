"""Every kind of artifact, and the verdict on each cleaning."""

import json

import mne
import pytest
from numpy.testing import assert_allclose
from study_fixtures import clean, read_csv, recording, save

import mne_eegica as eegica
from mne_eegica.cli import main
from mne_eegica.simulation import simulate_artifact

pytestmark = pytest.mark.usefixtures("quick")


def test_remove_does_what_the_function_does(tmp_path):
    raw = simulate_artifact(recording(), "line", amplitude=80e-6).recording
    path, out = save(tmp_path / "a.fif", raw), tmp_path / "out"
    (row,) = clean(path, out, remove="all").rows
    saved = mne.io.read_raw_fif(path, verbose="error")
    expected = eegica.remove_artifacts(saved, method="infomax")
    after = mne.io.read_raw_fif(out / "a_clean_raw.fif")
    assert_allclose(after.get_data(), expected.cleaned.get_data(), atol=1e-10)
    assert {"eye", "line"} <= row.removed_kinds.keys()
    assert (row.verdict, row.message) == (expected.check.verdict, expected.reason)
    assert row.artifact_left == pytest.approx(expected.check.artifact_left, abs=1e-3)
    assert clean(path, out, remove="all", mode="targeted").rows[0].status == "skipped"
    assert "(remove" in clean(path, out, remove="eye").rows[0].error


def test_a_review_is_told_once_and_is_no_failure(tmp_path, capsys):
    path = save(tmp_path / "a.fif", recording().pick(["Fp1", "Fp2", "C3", "C4"]))
    out = tmp_path / "out"
    flags = ["--method", "infomax", "--mode", "component"]
    assert main(["clean", str(path), "--out", str(out), *flags]) == 0
    printed = "".join(capsys.readouterr())
    assert (
        printed.partition("Verdict: REVIEW.")[2].count(
            "\n    Nothing was removed whole"
        )
        == 1
    )
    assert "Warning:" not in printed
    with pytest.warns(RuntimeWarning, match="1 of 1 recordings need review") as caught:
        (row,) = eegica.clean_files(path, out, method="infomax").to_review
    assert (len(caught), row.warnings, row.alpha_kept_occipital) == (1, (), None)
    (cells,) = read_csv(out / "summary.csv")
    assert (cells["verdict"], cells["findings"]) == ("review", " ".join(row.findings))
    json.loads((out / "a_record.json").read_text(), parse_constant=pytest.fail)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"remove": "all", "threshold": 0.5}, "--threshold.* no effect with remove"),
        ({"remove": "eye", "rule": "max"}, "--rule.* no effect with remove"),
        ({"labeller": "iclabel", "select": "eog"}, "no effect with labeller"),
        ({"remove": ["eye", "nose"]}, "nose"),
    ],
)
def test_options_without_effect_are_refused(tmp_path, options, message):
    with pytest.raises(ValueError, match=message):
        clean(tmp_path / "a.fif", tmp_path / "out", **options)
