"""A person keeps events, repairs electrodes and marks spans, in a table."""

import pickle
from dataclasses import replace
from functools import cache

import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from study_fixtures import add_mark, edit, flip, read_tsv, simulation
from troubles import TEN_TWENTY

import mne_eegica as eegica
from mne_eegica._core.names import standard_name
from mne_eegica.artifacts import Learner, Mark, Request, cleaning, read_marks
from mne_eegica.artifacts.events import Event
from mne_eegica.artifacts.plan.overrides import Overrides

pytestmark = pytest.mark.filterwarnings("ignore:This cleaning needs review")
NAMES = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2 VEOG"
HEADER = "onset\tduration\tdescription\tchannel\tstatus\tstatus_description\n"


@cache
def sound():
    return simulation().recording.copy().pick(NAMES.split())


@cache
def first(mode="targeted"):
    return eegica.remove_artifacts(sound(), method="infomax", mode=mode)


def spoilt(name, start, stop, size):
    raw = sound().copy()
    noise = size * np.random.default_rng(0).normal(size=raw.n_times)
    return raw.apply_function(
        lambda x: x + noise * (raw.times >= start) * (raw.times < stop), name
    )


def again(table, inst=None, **options):
    inst = sound() if inst is None else inst
    return eegica.remove_artifacts(inst, ica=first().ica, marks=table, **options)


def during(inst, start, stop, name=None):
    return inst.get_data(name, *inst.time_as_index([start, stop], use_rounding=True))


def bad_spans(raw):
    notes = raw.annotations[raw.annotations.description == "BAD_unusable"]
    return np.column_stack([notes.onset - raw.first_time, notes.duration]).tolist()


@pytest.fixture
def table(tmp_path):
    first().save_marks(path := tmp_path / "a_marks.tsv")
    return path


def test_the_table_lists_the_annotations_and_unedited_changes_nothing(table):
    rows, notes = read_tsv(table), first().annotations
    assert table.read_text().startswith(HEADER)
    assert [row["description"] for row in rows] == list(notes.description) != []
    assert_allclose([float(row["onset"]) for row in rows], notes.onset, atol=1e-5)
    assert_allclose(again(table).cleaned.get_data(), again(None).cleaned.get_data())
    with pytest.raises(FileExistsError):
        first().save_marks(table)


@pytest.mark.parametrize("mode", ["targeted", "component"])
def test_a_kept_blink_stays_and_the_others_go(table, mode):
    start, stop = flip(table, "blink", which=1)
    result, usual = (
        again(table, mode=mode, kinds="eye"),
        again(None, mode=mode, kinds="eye"),
    )
    assert np.abs(during(usual.removed, start, stop)).max() > 5e-5
    assert not during(result.removed, start, stop).any()
    for span in ((0, start - 0.6), (stop + 0.6, 29)):
        assert_array_equal(during(result.cleaned, *span), during(usual.cleaned, *span))
    steps = [np.abs(np.diff(r.removed.get_data())).max() for r in (result, usual)]
    assert steps[0] <= steps[1]
    assert len(result.annotations) == len(usual.annotations) - 1
    result.save_marks(table, overwrite=True)
    assert [row["status"] for row in read_tsv(table)].count("good") == 1


def test_added_rows_are_followed_whatever_the_options(table):
    raw = spoilt("P3", 10, 14, 2e-5)
    add_mark(table, 10, 4, "electrode", "p3", "bad")
    add_mark(table, 20.1, 1.3, "unusable", "n/a", "bad")
    result = again(table, raw, kinds="heart")
    errors = [
        during(inst, 10, 14, "P3") - during(sound(), 10, 14, "P3")
        for inst in (raw, result.cleaned)
    ]
    assert errors[1].std() < errors[0].std() / 2
    assert not during(result.removed, 0, 9.7).any()
    assert list(result.check.repaired) == ["P3"]
    assert_allclose(bad_spans(result.cleaned), [[20.1, 1.3]], atol=0.005)
    assert result.check.usable == pytest.approx(1 - 1.3 / 30, abs=1e-3)


def test_a_new_fit_leaves_out_what_is_marked(tmp_path):
    (table := tmp_path / "marks.tsv").write_text(HEADER)
    add_mark(table, "n/a", "n/a", "electrode", "P3", "bad")
    add_mark(table, 20, 3, "unusable", "", "bad")
    results = [
        eegica.remove_artifacts(spoilt("P3", 0, 30, size), method="sobi", marks=table)
        for size in (0, 5e-6)
    ]
    assert results[0].ica.n_samples_ == 27 * sound().info["sfreq"]
    assert results[0].ica.n_components_ == first().ica.n_components_ - 1
    assert results[0].check.rank_after == results[0].check.rank_before - 1
    one, other = (np.diff(result.cleaned.get_data("P3")) for result in results)
    assert (one - other).std() < 1e-7


def test_our_repairs_and_spans_can_be_kept_and_stay_ours(tmp_path):
    raw, table = spoilt("P3", 5, 12, 3e-4), tmp_path / "marks.tsv"
    raw[:, slice(*raw.time_as_index([20, 23]))] = 0
    result = again(None, raw, mark_bad=True)
    assert "P3" in result.check.repaired and bad_spans(result.cleaned)
    result.save_marks(table)
    other = again(table, raw, kinds="eye", mark_bad=False)
    assert not other.check.repaired and not bad_spans(other.cleaned)
    span = flip(table, "electrode")
    flip(table, "unusable")
    kept = again(table, raw, kinds="channel", mark_bad=True)
    assert not kept.check.repaired and not bad_spans(kept.cleaned)
    assert not during(kept.removed, *span).any()


def test_a_stretch_can_be_kept_from_every_kind(table):
    raw = spoilt("P3", 5, 12, 3e-4)
    add_mark(table, 7, 2, "unsure", "n/a", "good")
    result = again(table, raw)
    assert not during(result.removed, 7, 9).any()
    for span in ((5, 6.5), (9.5, 12)):
        assert during(result.cleaned, *span, "P3").std() < 5e-5


def test_an_unsure_event_is_listed_and_can_be_made_unusable(tmp_path, monkeypatch):
    def plan_with_unsure(*args, make=cleaning.make_plan):
        plan, rate = make(*args), int(sound().info["sfreq"])
        event = Event("unsure", 2 * rate, 3 * rate, "eye", "kept", "eegica", (), 0.4)
        return replace(plan, events=(*plan.events, event))

    monkeypatch.setattr(cleaning, "make_plan", plan_with_unsure)
    again(None).save_marks(table := tmp_path / "marks.tsv")
    (row,) = [row for row in read_tsv(table) if row["description"] == "unsure"]
    assert row["status"] == "good" and "0.40" in row["status_description"]
    flip(table, "unsure", "bad")
    result = again(table)
    assert bad_spans(result.cleaned) == [[2, 1]]
    assert "unsure" not in result.annotations.description


def test_epochs_are_kept_or_dropped_whole(tmp_path):
    epochs = mne.make_fixed_length_epochs(sound(), 2, preload=True)
    epochs.apply_baseline((0, 0.5))
    usual = again(None, epochs, kinds="eye")
    usual.save_marks(table := tmp_path / "marks.tsv")
    home = int(flip(table, "blink", which=-1)[0] // 2)
    add_mark(table, 2.5, 0.1, "unusable", "n/a", "bad")
    result = again(table, epochs, kinds="eye")
    assert result.cleaned.drop_log[1] == ("BAD_unusable",)
    assert usual.removed.get_data()[home].any()
    assert_array_equal(result.cleaned.get_data()[home - 1], epochs.get_data()[home])
    figure = result.plot(0, 6, highpass=None, show=False)
    times, values = figure.axes[0].lines[0].get_data()
    assert_array_equal(np.isnan(values), (times >= 2) & (times < 4))
    plt.close(figure)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ((1, 1, "sneeze", "", "bad"), "description is 'sneeze'"),
        ((1, 1, "unusable", "", "maybe"), "status is 'maybe'"),
        (("1 s", 1, "unusable", "", "bad"), "not a finite number"),
        (("#REF!", 1, "unusable", "", "bad"), "not a finite number"),
        (("#N/A", 1, "unusable", "", "bad"), "duration is missing"),
        ((1, "", "unusable", "", "bad"), "duration is missing"),
        ((1, 0, "unusable", "", "bad"), "duration above 0"),
        ((1500, 1, "unusable", "", "bad"), "ends at 30 s"),
        ((1, 1, "unusable", "C3", "bad"), "on all channels"),
        ((1, 1, "electrode", "n/a", "bad"), "no channel is named"),
        ((1, 1, "electrode", "C3, X9", "bad"), "no channel 'X9'"),
        ((1, 1, "electrode", "VEOG", "bad"), "not among the EEG"),
        ((1, 1, "electrode", NAMES[:-5].replace(" ", ","), "bad"), "six sound"),
    ],
)
def test_a_wrong_entry_names_its_line(table, cells, message):
    line = add_mark(table, *cells).count(b"\n")
    with pytest.raises(ValueError, match=f"line {line}: .*{message}"):
        again(table)


def test_an_added_event_that_cannot_be_removed_is_told_of(table):
    add_mark(table, 1, 0.2, "heartbeat", "n/a", "bad")
    with pytest.warns(RuntimeWarning, match="no heartbeat is removed there"):
        again(table)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_spreadsheet_s_table_reads_the_same(table, encoding):
    add_mark(table, 2.5, 1, "electrode", "C3,C4", "bad", "très bruité")
    marks = read_marks(table)
    lines = [
        ";".join(
            cell.replace(".", ",") if k < 2 else f'"{cell.upper()}"'
            for k, cell in enumerate(line.split("\t"))
        )
        for line in table.read_text("utf-8").splitlines()
    ]
    table.write_text("\r\n".join(["My marks", *lines, ";;;"]), encoding, newline="")
    assert read_marks(table) == marks
    assert [mark.manual for mark in read_marks(table)][-2:] == [False, True]


def test_a_person_s_text_is_no_formula(table):
    add_mark(table, 2, 1, "unusable", "n/a", "bad", "=1+1")
    again(table).save_marks(table, overwrite=True)
    assert "\t'=1+1\n" in table.read_text()


def test_the_plot_shows_before_after_and_the_marks():
    result = pickle.loads(pickle.dumps(first()))
    start = float(result.annotations.onset[0]) - 0.5
    figure = result.plot(start, 3, picks="Fp1", highpass=None, show=False)
    (axes,) = figure.axes
    (times, before), (_, after) = (line.get_data() for line in axes.lines[:2])
    size, unit = axes.texts[0].get_text().split()
    removed = during(result.removed, times[0], times[0] + 3, "Fp1")[0]
    assert unit == "µV"
    assert_allclose((before - after) * float(size), 1e6 * removed, atol=1e-6)
    assert "blink" in [text.get_text() for text in axes.get_legend().texts]
    plt.close(figure)
    with pytest.raises(ValueError, match="start"):
        result.plot(31)


def test_marking_spared_events_changes_no_sample(data_file, tmp_path):
    """One of them begins just after the spike of a saccade, which must still go."""
    runs = (data_file(f"eegmmidb/S001/S001R{run:02}.edf") for run in (4, 8, 12))
    raw = mne.concatenate_raws([eegica.io.read_recording(run) for run in runs])
    raw.pick([name for name in raw.ch_names if standard_name(name) in TEN_TWENTY])
    usual = eegica.remove_artifacts(raw)
    usual.save_marks(table := tmp_path / "marks.tsv")
    rows = [
        k for k, row in enumerate(read_tsv(table)) if row["description"] == "unsure"
    ]
    edit(table, dict.fromkeys(rows, "bad"))
    result = eegica.remove_artifacts(raw, ica=usual.ica, marks=table)
    assert len(bad_spans(result.cleaned)) >= 3
    assert_array_equal(result.cleaned.get_data(), usual.cleaned.get_data())
    assert "unsure" not in result.check.codes
    result.save_marks(table := tmp_path / "again.tsv")
    states = [r["status"] for r in read_tsv(table) if r["description"] == "unsure"]
    assert states == ["bad"] * len(rows)


@pytest.mark.parametrize("description", ["unsure", "unusable"])
def test_a_new_fit_leaves_out_either_kind_of_span(table, description):
    add_mark(table, 7, 2, description, "n/a", "bad")
    result = eegica.remove_artifacts(sound(), method="infomax", marks=table)
    left_out = first().ica.n_samples_ - result.ica.n_samples_
    assert left_out == 2 * sound().info["sfreq"]


@pytest.mark.parametrize("seed", range(8))
def test_an_edit_changes_no_sample_beyond_its_span_and_fade(messy, seed, tmp_path):
    rng, (raw, result) = np.random.default_rng(seed), messy
    noise = 3e-4 * rng.normal(size=raw.n_times) * (np.abs(raw.times - 30) < 5)
    inst = raw.copy().apply_function(lambda x: x + noise, "P3")
    if epoched := seed >= 6:
        inst = mne.make_fixed_length_epochs(inst, 2, preload=True)
    request = Request(kinds="all", mode="targeted", l_freq=1.0, ica=result.ica)
    planned = Learner(inst, request).cleaning()
    usual, times = planned.data().get_data(), raw.times
    for description, channel, status in [
        *(
            (name, "", s)
            for name in ("blink", "muscle", "pop")
            for s in ("good", "bad")
        ),
        ("brain", "", "good"),
        ("unusable", "", "bad"),
        ("electrode", "P3", "good"),
        ("electrode", "C3", "bad"),
    ]:
        start, length = rng.uniform(26, 31), rng.uniform(0.3, 2)
        marks = [Mark(start, length, description, channel, status)]
        change = np.abs(planned.data(marks).get_data() - usual)
        change = (np.hstack(change) if epoched else change).max(axis=0)
        # A mark that keeps most of an event keeps all of it.
        ends = planned.plan(Overrides()).spans(description) / raw.info["sfreq"]
        ends = ends[np.abs(ends.mean(axis=1) - start - length / 2) < length / 2]
        low, high = (
            ends.min(initial=start) - 0.21,
            ends.max(initial=start + length) + 0.21,
        )
        if epoched:
            low, high = start // 2 * 2 - 0.01, -(-(start + length) // 2) * 2
        assert change[(times < low) | (times > high)].max() < 1e-12
        assert change.max() > 1e-6 or description not in ("brain", "electrode")
    again = Learner(inst, replace(request, marks=marks)).clean(preload=True)
    expected = planned.data(marks).get_data()
    assert_array_equal(again.cleaned.get_data(), expected[[*again.kept] or ...])
