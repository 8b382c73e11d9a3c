"""What is done is what was decided, and a person's decision is final."""

import csv
from dataclasses import FrozenInstanceError
from unittest.mock import Mock

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from study_fixtures import clean, edit, in_process, quick, save  # noqa: F401
from troubles import TEN_TWENTY, plus, smeared

import mne_eegica as eegica
from mne_eegica._core import working
from mne_eegica.artifacts import KINDS
from mne_eegica.artifacts._apply import apply
from mne_eegica.artifacts.signal import pieces
from mne_eegica.simulation import simulate_artifact, simulate_recording

pytestmark = pytest.mark.filterwarnings("ignore:This cleaning needs review")


def taken_from(result, raw):
    """Give each component's removed amplitude over its own."""
    unmixing = eegica._core.matrices.sensor_unmixing(result.ica)
    removed, whole = (
        unmixing @ x.get_data(result.ica.ch_names) for x in (result.removed, raw)
    )
    return removed.std(axis=1) / whole.std(axis=1)


def events(result, kind):
    notes = result.annotations
    return notes.onset[np.isin(notes.description, list(KINDS[kind].events))].tolist()


def random_decisions(first, seed):
    """Keep some marked components and some others, and remove up to two more."""
    rng = np.random.default_rng(seed)
    others = rng.permutation([k for k in range(19) if k not in first.components])
    keep = [k for k in first.components if rng.random() < 0.4] + [*others[:3]]
    remove = others[3 : 3 + rng.integers(3)]
    return first.labels.overrule(keep=keep, remove=remove), keep


@pytest.mark.parametrize("mode", ["targeted", "component"])
@pytest.mark.parametrize("seed", range(4))
def test_random_decisions_are_final(messy, seed, mode):
    raw, labels = messy[0], messy[1].labels
    first = eegica.remove_artifacts(raw, labels=labels, mode=mode)
    labels, keep = random_decisions(first, seed)
    result = eegica.remove_artifacts(raw, labels=labels, mode=mode)
    total = result.cleaned.get_data() + result.removed.get_data()
    assert_allclose(total, raw.get_data(), rtol=0, atol=1e-18)
    assert taken_from(result, raw)[keep].max() < 1e-9
    bad = {k for k, status in labels.decisions.items() if status == "bad"}
    assert set(result.components) == set(first.components) - set(keep) | bad
    for kind in KINDS.keys() - {labels.kinds[k] for k in labels.decisions}:
        assert events(result, kind) == events(first, kind)
    all_kept = labels.overrule(keep=range(19))
    assert (
        not eegica.remove_artifacts(raw, labels=all_kept, mode=mode)
        .removed.get_data()
        .any()
    )


@pytest.mark.usefixtures("quick")
@pytest.mark.parametrize("seed", range(3))
def test_random_decisions_give_the_same_samples_by_every_way(messy, seed, tmp_path):
    path = save(tmp_path / "a_raw.fif", messy[0])
    messy[1].ica.save(tmp_path / "given-ica.fif")
    options = {"remove": "all", "ica": tmp_path / "given-ica.fif", "method": "amica"}
    clean(path, tmp_path / "out", **options)
    raw, ica = mne.io.read_raw(path), eegica.read_ica(options["ica"])
    labels, _ = random_decisions(eegica.remove_artifacts(raw, ica=ica), seed)
    result = eegica.remove_artifacts(raw, labels=labels)
    expected = result.cleaned.get_data()

    lazy = eegica.remove_artifacts(raw, labels=labels, preload=False).cleaned
    parts = [lazy.get_data(start=a, stop=a + 999) for a in range(0, raw.n_times, 999)]
    assert_allclose(np.hstack(parts), expected, rtol=0, atol=1e-18)

    result.save_components(
        table := tmp_path / "out" / "a_raw_components.tsv", overwrite=True
    )
    by_table = eegica.remove_artifacts(raw, ica=ica, labels=table)
    assert_array_equal(by_table.cleaned.get_data(), expected)
    assert by_table.labels.decisions == labels.decisions

    (row,) = clean(path, tmp_path / "out", **options).rows
    assert (row.status, list(row.components)) == ("cleaned", result.components)
    written = mne.io.read_raw(tmp_path / "out" / "a_raw_clean_raw.fif").get_data()
    assert_allclose(written, expected, rtol=0, atol=1e-9)
    assert clean(path, tmp_path / "out", **options).rows[0].status == "skipped"


@pytest.fixture
def in_pieces(monkeypatch):
    monkeypatch.setattr(working, "MOST_VALUES", 19 * 128 * 30)
    monkeypatch.setattr(pieces, "_EXCERPTS", 4)


@pytest.mark.parametrize("seed", range(2))
def test_a_plan_in_pieces_is_frozen_and_applies_alike_again(
    messy, in_pieces, seed, monkeypatch
):
    raw, (labels, keep) = messy[0], random_decisions(messy[1], seed)
    monkeypatch.setattr("mne_eegica.artifacts.cleaning.apply", spy := Mock(wraps=apply))
    cleaning = eegica.remove_artifacts(raw, labels=labels)
    plan = spy.call_args.args[0]
    assert len(plan.estimates) == 2
    with pytest.raises(FrozenInstanceError):
        plan.events[0].action = "kept"
    assert len(plan.annotations(raw)) == len(plan.removed()) > 0
    cleaned, removed = apply(plan, raw, preload=False)
    assert_allclose(cleaned.get_data(), cleaning.cleaned.get_data(), rtol=0, atol=1e-18)
    unmixing = eegica._core.matrices.sensor_unmixing(labels.ica)
    assert np.abs(unmixing[keep] @ removed.get_data()).max() < 1e-9
    # It decides nothing, so other samples lose just the same.
    silent = mne.io.RawArray(np.zeros_like(raw.get_data()), raw.info)
    assert_array_equal(
        apply(plan, silent, preload=False)[1].get_data(), removed.get_data()
    )


@pytest.mark.parametrize("kind", KINDS)
def test_keeping_one_kind_changes_no_other(messy, kind):
    raw, first = messy
    keep = [k for k in first.components if first.labels.kinds[k] == kind]
    result = eegica.remove_artifacts(raw, labels=first.labels.overrule(keep=keep))
    assert not events(result, kind)
    for other in KINDS.keys() - {kind}:
        assert events(result, other) == events(first, other)
    rest = [k for k in range(19) if k not in keep]
    assert [result.outcomes[k] for k in rest] == [first.outcomes[k] for k in rest]


@pytest.fixture(scope="module")
def blended():
    raw = simulate_recording(duration=40, blinks="regular").recording
    return raw, eegica.remove_artifacts(raw, ica=smeared(raw))


def test_a_blend_is_an_entry_like_any_other(blended, tmp_path):
    raw, first = blended
    assert (first.blend.kind, first.blend.action) == ("eye", "targeted")
    assert "a blend of components" in first.reason

    def again(labels):
        return eegica.remove_artifacts(raw, ica=first.ica, labels=labels)

    assert events(again(first.labels.overrule(keep=first.components)), "eye") == events(
        first, "eye"
    )
    assert (
        not again(first.labels.overrule(keep=range(len(first.labels))))
        .removed.get_data()
        .any()
    )
    kept = again(first.labels.overrule(keep=["blend"]))
    assert not events(kept, "eye")
    assert "The blend of components was kept, as you decided." in kept.reason

    first.save_components(table := tmp_path / "x.tsv")
    with table.open(encoding="utf-8") as file:
        *_, last = csv.DictReader(file, delimiter="\t")
    assert (last["component"], last["status"]) == ("blend", "bad")
    assert_array_equal(again(table).cleaned.get_data(), first.cleaned.get_data())
    edit(table, {-1: "good"})
    assert_array_equal(again(table).cleaned.get_data(), kept.cleaned.get_data())


@pytest.mark.usefixtures("in_process")
def test_a_study_shows_a_blend_and_can_keep_it(blended, tmp_path):
    path, out = save(tmp_path / "a.fif", blended[0]), tmp_path / "out"
    blended[1].ica.save(tmp_path / "given-ica.fif")
    options = {"remove": "eye", "ica": tmp_path / "given-ica.fif", "method": "amica"}

    def run():
        return clean(path, out, **options).rows[0]

    assert run().n_blinks > 10
    assert '<article id="blend" class="removed">' in (out / "a_report.html").read_text(
        "utf-8"
    )
    assert run().status == "skipped"
    edit(out / "a_components.tsv", {-1: "good"})
    assert run().n_blinks == 0
    assert_array_equal(
        mne.io.read_raw(out / "a_clean_raw.fif").get_data(), blended[0].get_data()
    )
    (out / "a_components.tsv").unlink()
    assert run().n_blinks > 10
    assert run().status == "skipped"


def halves(name):
    """A minute with an artifact, and the next without."""
    simulated = simulate_recording(duration=120)
    quiet = simulated.clean.copy().pick(TEN_TWENTY)
    if name == "blinks":
        raw = simulated.recording.copy().pick(TEN_TWENTY)
    elif name == "noise":
        noise = 5e-5 * np.random.default_rng(0).standard_normal(quiet.n_times)
        raw = plus(quiet, np.outer(np.eye(19)[9], noise))
    else:
        raw = simulate_artifact(quiet, name, amplitude=2e-4).recording
    return raw.crop(0, 60, include_tmax=False), quiet.crop(60)


@pytest.mark.usefixtures("quick")
@pytest.mark.parametrize("name", ["blinks", "saccades", "heartbeat", "pops", "noise"])
def test_a_joined_run_without_the_artifact_stays_as_it_is(name, tmp_path):
    runs = halves(name)
    for stem, run in zip("ab", runs, strict=True):
        save(tmp_path / "in" / f"{stem}.fif", run)
    clean(tmp_path / "in", tmp_path / "out", remove="all", join_runs=True)
    loud, quiet = (
        mne.io.read_raw(tmp_path / "out" / f"{s}_clean_raw.fif") for s in "ab"
    )
    assert np.abs(loud.get_data() - runs[0].get_data()).max() > 5e-5
    assert_array_equal(quiet.get_data(), runs[1].get_data())


@pytest.mark.parametrize("name", ["blinks", "heartbeat"])
def test_a_piece_without_the_artifact_stays_as_it_is(name, monkeypatch):
    raw = mne.concatenate_raws(list(halves(name)))
    labels = eegica.remove_artifacts(halves(name)[0], method="infomax").labels
    monkeypatch.setattr(working, "MOST_VALUES", 19 * 128 * 45)
    monkeypatch.setattr(pieces, "_EXCERPTS", 4)
    removed = eegica.remove_artifacts(raw, labels=labels).removed
    assert np.abs(removed.get_data(tmax=30)).max() > 5e-5
    assert not removed.get_data(tmin=85).any()


def test_a_few_blinks_in_each_piece_need_not_be_measured(truth, in_pieces):
    raw = truth.clean
    wave = sum(np.exp(-0.5 * ((raw.times - at) / 0.07) ** 2) for at in (5, 15, 40, 50))
    weights = np.array([truth.template[name] for name in raw.ch_names])
    raw = plus(raw, 2e-4 * np.outer(weights / weights.max(), wave))
    result = eegica.remove_artifacts(raw, kinds="line", method="infomax")
    assert (result.components, result.check.verdict) == ([], "ok")


@pytest.mark.parametrize("kind", KINDS)
def test_any_label_has_its_evidence_in_data_that_cannot_hold_it(truth, kind):
    """Another labeller may give any kind to any component."""
    raw = truth.recording.copy().filter(1, 25).crop(0, 20)
    cases = eegica.artifacts.Scores.of(eegica.Infomax(6).fit(raw), raw, None)
    assert all(str(why) for why in cases.labels([kind] * 6).evidence)
