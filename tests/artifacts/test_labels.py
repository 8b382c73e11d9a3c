"""Labels, and overruling them in Python or in the table."""

import csv
import io
import pickle
import sys

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mne_eegica as eegica
from mne_eegica.artifacts.kinds import KINDS
from mne_eegica.artifacts.kinds.evidence import Feature, Score

pytestmark = pytest.mark.filterwarnings("ignore:This cleaning needs review")


def test_an_ica_of_mne_gets_its_labels_filled(truth):
    raw = truth.recording.copy().filter(1, None)
    ica = mne.preprocessing.ICA(10, method="picard", random_state=0).fit(raw)
    labels = eegica.label_components(ica, raw)
    (eye,) = ica.labels_["eog"]
    assert eye == np.abs(ica.find_bads_eog(raw, ch_name="Fp1")[1]).argmax()
    assert len(labels.kinds) == len(labels.confidence) == len(labels.evidence) == 10
    assert labels.evidence[eye].measures["eye_fit"] > 0.95
    assert str(labels).splitlines()[eye].split()[1] == "eye"
    assert ica.labels_["muscle"] == ica.exclude == []


@pytest.mark.parametrize(
    ("hum", "heart", "expected"),
    [
        ([1.0, 0, 0], [0.6, 0.1, 0], ["line", "heart", "other"]),
        ([0.2, 0.1, 0], [0.6, 0, 0], ["heart", "line", "other"]),
        ([0.2, 0, 0], [0.3, 0, 0.1], ["line", "other", "heart"]),
    ],
)
def test_hum_and_heartbeat_in_one_component_both_get_a_label(
    truth, monkeypatch, hum, heart, expected
):
    for name, kind in KINDS.items():
        found = [
            Score((Feature("", 0, 5 if share else -5),), next(iter(kind.forms)), share)
            for share in {"line": hum, "heart": heart}.get(name, [0, 0, 0])
        ]
        monkeypatch.setattr(kind, "judge", lambda _, found=found: found)
    ica = eegica.Infomax(3).fit(truth.clean.copy().filter(1, None))
    assert eegica.label_components(ica, truth.clean).kinds == expected


def test_scores_go_into_a_report_of_mne(truth, messy):
    ica = messy[1].ica.copy()
    ica.labels_ = {"eog/0/A": [1], "eog/1/B": [2]}
    ica.exclude, scores = eegica.find_eog_components(ica, truth.recording)
    assert ica.labels_ == {"eog": ica.exclude}
    assert (
        ica.plot_scores(scores, labels="eog", show=False).axes[0].get_title() == "(eog)"
    )


def test_iclabel_as_the_labeller(data_file, monkeypatch):
    pytest.importorskip("mne_icalabel")
    data_file("eeglab/eeglab_data.set")
    raw = eegica.datasets.load_eeglab().load_data().set_eeg_reference()
    result = eegica.remove_artifacts(
        raw, method="infomax", labeller="iclabel", kinds="eye"
    )
    blink = eegica.label_components(result.ica.copy(), raw).kinds.index("eye")
    assert blink in result.components
    assert result.labels.evidence[blink].measures["iclabel_eye"] > 0.9
    monkeypatch.setitem(sys.modules, "mne_icalabel", None)
    with pytest.raises(ImportError, match="extra iclabel"):
        eegica.label_components(result.ica, raw, labeller="iclabel")


def test_unedited_labels_give_the_same_cleaning(messy, tmp_path):
    raw, result = messy
    result.save_components(path := tmp_path / "x_components.tsv")
    for labels in (pickle.loads(pickle.dumps(result.labels)), path):
        again = eegica.remove_artifacts(raw, ica=result.ica, labels=labels)
        assert_array_equal(again.cleaned.get_data(), result.cleaned.get_data())
        assert again.outcomes == result.outcomes


def test_keeping_everything_changes_nothing(messy):
    raw, result = messy
    labels = result.labels.overrule(keep=result.components)
    kept = eegica.remove_artifacts(raw, labels=labels)
    assert not kept.removed.get_data().any()
    assert kept.ica.exclude == []
    assert "as you decided" in str(kept.outcomes[result.components[0]])
    assert f"Component {result.components[0]} was kept, as you decided." in kept.reason
    edited = result.labels.overrule()
    edited.kinds[:] = ["other"] * len(edited)
    assert not eegica.remove_artifacts(raw, labels=edited).removed.get_data().any()


def test_a_bad_component_without_a_kind_goes_whole(truth, messy):
    ica = messy[1].ica
    labels = eegica.label_components(ica.copy(), truth.clean).overrule(remove=[12])
    result = eegica.remove_artifacts(truth.clean, labels=labels, kinds="line")
    assert result.ica.exclude == [12]
    expected = result.ica.apply(truth.clean.copy()).get_data()
    assert_allclose(result.cleaned.get_data(), expected, atol=1e-15)


def test_labels_of_another_ica_and_wrong_decisions_are_refused(truth, messy):
    labels = messy[1].labels
    other = eegica.Infomax().fit(truth.clean.copy().filter(1, None))
    with pytest.raises(ValueError, match="another ICA"):
        eegica.remove_artifacts(truth.clean, ica=other, labels=labels)
    with pytest.raises(ValueError, match="both keep and remove"):
        labels.overrule(keep=[1], remove=[1])
    with pytest.raises(ValueError, match="out of range"):
        labels.overrule(keep=[19])


@pytest.fixture
def rows(messy, tmp_path):
    messy[1].save_components(tmp_path / "x.tsv")
    with (tmp_path / "x.tsv").open(encoding="utf-8") as file:
        return list(csv.reader(file, delimiter="\t"))


def saved(rows, path, delimiter="\t", encoding="utf-8", quoting=csv.QUOTE_MINIMAL):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, quoting=quoting).writerows(rows)
    path.write_bytes(text.getvalue().encode(encoding))
    return path


@pytest.mark.parametrize(
    "style",
    [
        (";", "cp1252"),
        (",", "utf-8-sig"),
        ("\t", "utf-16"),
        (",", "utf-8", csv.QUOTE_ALL),
    ],
)
def test_the_table_reads_the_same_from_any_spreadsheet(messy, rows, style, tmp_path):
    result = messy[1]
    heart = result.labels.kinds.index("heart")
    rows[1 + heart][3] = "Good "
    rows = [["Subject 1"], [], rows[0], *rows[:0:-1], [""] * 8]
    path = saved(rows, tmp_path / "y.csv", *style)
    entries = eegica.artifacts.read_components(path, 19)
    bad = [k for k, entry in enumerate(entries) if entry.status == "bad"]
    assert bad == [k for k in result.components if k != heart]
    assert [entry.kind for entry in entries] == result.labels.kinds


@pytest.mark.parametrize(
    ("column", "text", "message"),
    [
        (3, "god", "line 4: the status of component 2 is 'god'"),
        (0, "19", "line 4: '19' is no component"),
        (0, "1", "line 4: component 1 has a second row"),
        (7, "toe", "line 4: the ic_type"),
        (0, "# 2", "no row for component 2"),
    ],
)
def test_a_wrong_entry_names_its_row(messy, rows, column, text, message, tmp_path):
    rows[3][column] = text
    with pytest.raises(ValueError, match=message):
        eegica.remove_artifacts(
            messy[0], ica=messy[1].ica, labels=saved(rows, tmp_path / "y.tsv")
        )


def test_the_table_has_the_columns_of_mne_icalabel(rows):
    assert rows[0] == [
        "component", "type", "description", "status", "status_description",
        "annotate_method", "annotate_author", "ic_type", "brain_probability",
    ]  # fmt: skip
    assert np.array_equal([int(row[0]) for row in rows[1:]], range(19))
