"""Removing components, and the rest of what MNE does with an ICA."""

import pickle

import mne
import numpy as np
import pytest
from mixtures import as_raw, mixed_raw
from numpy.testing import assert_allclose, assert_array_equal

import mne_eegica as eegica
from mne_eegica._core.matrices import reorder_components, sensor_unmixing, source_data

MNE_APPLY = mne.preprocessing.ICA.apply


def kinds(raw):
    epochs = mne.make_fixed_length_epochs(raw, 2.0, preload=True)
    return raw, epochs, epochs.average()


@pytest.mark.parametrize(
    "options",
    [
        dict(exclude=[0, 2]),
        dict(include=[1]),
        dict(exclude=[1], n_pca_components=5),
        dict(n_pca_components=0.97),
    ],
)
def test_agrees_with_mne(fitter, raw, options):
    ica = fitter(4).fit(raw)
    ica.exclude = [3]
    for inst in kinds(raw):
        expected = MNE_APPLY(ica, inst.copy(), **options).get_data()
        assert ica.apply(inst.copy(), **options).get_data() == pytest.approx(
            expected, abs=1e-16
        )
    part = dict(start=3.0, stop=20.0, **options)
    expected = MNE_APPLY(ica, raw.copy(), **part).get_data()
    assert_allclose(ica.apply(raw, **part).get_data(), expected, atol=1e-16)


def test_channels_reordered_added_marked_or_dropped(fitter, raw):
    ica = fitter().fit(raw)
    ica.exclude = [0]
    extra = as_raw(np.ones((1, raw.n_times)), ch_names=["new"])
    changed = raw.copy().add_channels([extra])
    changed.reorder_channels(changed.ch_names[::-1])
    for inst, other in zip(kinds(raw), kinds(changed), strict=True):
        expected = ica.apply(inst.copy()).get_data()
        cleaned = ica.apply(other.copy())
        assert_allclose(cleaned.get_data(raw.ch_names), expected, atol=1e-16)
        assert np.all(cleaned.get_data("new") == 1)
        marked = inst.copy()
        marked.info["bads"] = ["ch2"]
        with pytest.warns(RuntimeWarning, match="'ch2' was marked bad after"):
            assert_array_equal(ica.apply(marked).get_data(raw.ch_names), expected)
        for method in (ica.apply, ica.get_sources):
            with pytest.raises(ValueError, match="no channel 'ch1'"):
                method(inst.copy().drop_channels("ch1"))


def test_average_reference_projector(fitter):
    rng = np.random.default_rng(0)
    raw, _ = mixed_raw(8)
    artifact = rng.standard_normal((8, 1)) * 2e-3 * (np.arange(6000) % 300 < 10)
    truth = raw.copy().set_eeg_reference().get_data()
    raw = as_raw(raw.get_data() + artifact).set_eeg_reference(projection=True)
    active = raw.copy().apply_proj()
    for fitted, rank in ((raw, 8), (active, 7)):
        ica = fitter().fit(fitted)
        assert ica.n_components_ == rank
        for inst in (raw, active):
            untouched = ica.apply(inst.copy()).get_data()
            if fitted is active and inst is raw:  # as in MNE, the fit's projector acts
                assert_allclose(untouched, active.get_data(), atol=1e-16)
            else:
                assert_array_equal(untouched, inst.get_data())
            cleaned = ica.apply(inst.copy(), exclude=[0]).apply_proj().get_data()
            error = cleaned - truth
            assert error.std(axis=1).max() < 0.15 * artifact.std()
            assert_allclose(cleaned.mean(axis=0), 0, atol=1e-15)
    subset = fitter().fit(active, picks=range(5))
    assert subset.n_components_ == 5
    assert_allclose(
        MNE_APPLY(subset, active.copy()).get_data(), active.get_data(), atol=1e-16
    )


def test_a_later_reference_or_projector_draws_a_warning(raw):
    ica = eegica.FastICA().fit(raw.set_eeg_reference(projection=True))
    with pytest.warns(RuntimeWarning, match="projector was applied after"):
        ica.get_sources(raw.copy().apply_proj())
    with pytest.warns(RuntimeWarning, match="re-referenced after"):
        ica.apply(raw.del_proj().set_eeg_reference(["ch0"]))


def test_average_reference_of_the_fit_is_missing(raw):
    average = raw.copy().set_eeg_reference()
    ica = eegica.FastICA().fit(average)
    with pytest.warns(RuntimeWarning, match="fitted on the average reference"):
        ica.apply(raw)
    ica.apply(as_raw(average.get_data()))  # as read from a file that forgets it


def test_baseline(fitter, raw):
    ica = fitter().fit(raw)
    epochs = kinds(as_raw(raw.get_data()))[1].apply_baseline((0, 0.5))
    with pytest.warns(RuntimeWarning, match="reapply"):
        ica.apply(epochs.copy(), exclude=[0])
    cleaned = ica.apply(epochs, exclude=[0], on_baseline="reapply")
    assert_allclose(cleaned.get_data()[..., :51].mean(axis=2), 0, atol=1e-18)


def test_nans_pass_under_bad_spans_and_nowhere_else(fitter, raw):
    ica = fitter().fit(raw)
    raw[0, 5000] = np.nan
    before = raw.get_data()
    with pytest.raises(ValueError, match="'ch0' holds NaN"):
        ica.apply(raw, exclude=[0])
    assert_array_equal(raw.get_data(), before)
    raw.set_annotations(mne.Annotations(49.9, 0.2, "BAD"))
    after = ica.apply(raw, exclude=[0]).get_data()
    assert_array_equal(after[:, 5000], before[:, 5000])
    assert np.isnan(after).sum() == 1


def test_misuse_gives_clear_errors(fitter, raw, tmp_path):
    ica = fitter()
    for call in (
        lambda: ica.apply(raw),
        lambda: ica.get_sources(raw),
        ica.get_components,
        lambda: ica.save(tmp_path / "a-ica.fif"),
    ):
        with pytest.raises(RuntimeError, match="not been fitted"):
            call()
    ica.fit(raw)
    for options in (dict(exclude=[6]), dict(exclude=[-1]), dict(include=[9])):
        with pytest.raises(ValueError, match=r"out of range.*0 to 5"):
            ica.apply(raw, **options)
    with pytest.raises(RuntimeError, match="load_data"):
        ica.apply(mne.make_fixed_length_epochs(raw, 2.0))


def test_added_channels_keep_their_names(raw):
    ica = eegica.FastICA().fit(raw)
    for inst in kinds(raw):
        for names in (["ch1"], ["ch3", "ch1"]):
            sources = ica.get_sources(inst, add_channels=names)
            assert_array_equal(sources.get_data(names), inst.get_data(names))


def test_copy_pickle_and_reorder(fitter, raw):
    ica = fitter().fit(raw)
    for twin in (ica.copy(), pickle.loads(pickle.dumps(ica))):
        assert type(twin) is fitter
        assert_array_equal(sensor_unmixing(twin), sensor_unmixing(ica))
    ica.exclude = [0]
    order, signs = np.array([2, 0, 1, 5, 4, 3]), np.array([1, -1, 1, 1, -1, 1])
    turned = reorder_components(ica, order, signs)
    expected = signs[:, None] * source_data(ica, raw)[order]
    assert_allclose(source_data(turned, raw), expected, atol=1e-12)
    assert turned.exclude == [1]


def test_the_rest_of_mne_accepts_it(fitter, eeglab, tmp_path):
    raw = eeglab.crop(0, 100).set_channel_types({"EOG1": "eog", "EOG2": "eog"})
    ica = fitter(10).fit(raw)
    found, _ = ica.find_bads_eog(raw, "FPz", measure="correlation", threshold=0.8)
    assert len(found) == 1
    assert len(ica.find_bads_muscle(raw)[1]) == 10
    assert 0.8 < ica.get_explained_variance_ratio(raw)["eeg"] < 1
    twin = ica.copy()
    mne.preprocessing.corrmap([ica, twin], (0, found[0]), 0.95, "blink", plot=False)
    assert twin.labels_["blink"] == found
    ica.exclude = found
    assert ica.plot_components(show=False).axes
    assert ica.plot_sources(raw, show=False).axes
    assert ica.plot_overlay(raw, show=False).axes
    report = mne.Report()
    report.add_ica(ica, "ICA", inst=None, picks=[0])
    assert ica.method in report.html[0]
    ica = fitter(10).fit(raw.set_annotations(mne.Annotations(1, 0.1, "BAD")))
    for last in (99, 101):  # one clean segment is left, then none
        raw.set_annotations(mne.Annotations(np.arange(1, last, 2), 0.1, "BAD"))
        assert len(ica.plot_properties(raw, [0], show=False)) == 1


def test_iclabel(eeglab):
    from mne_icalabel.iclabel import iclabel_label_components

    raw = eeglab.drop_channels(["EOG1", "EOG2"]).set_eeg_reference()
    for ica, warned in ((eegica.Infomax(), False), (eegica.AMICA(), True)):
        ica.fit(raw)
        with pytest.warns(RuntimeWarning) as caught:  # 128 Hz cannot reach its 100 Hz
            shares = iclabel_label_components(raw, ica, backend="onnx")
        assert any("infomax" in str(w.message) for w in caught) == warned
        blink = eegica.find_eog_components(ica, raw, ch_name="FPz", rule="max")[0][0]
        assert shares.shape == (29, 7) and shares[blink].argmax() == 2  # "eye"
