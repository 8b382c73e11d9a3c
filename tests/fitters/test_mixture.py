"""Several models for one recording."""

import datetime

import mne
import numpy as np
import pytest
from mixtures import as_raw, leak, mixing_matrix
from numpy.testing import assert_allclose, assert_array_equal

import mne_eegica as eegica

TEN_TWENTY = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2"


def regimes(labels, seed=0, draw=0, n=8, **options):
    """Each label has its own maps and mean; ``draw`` gives new samples of the same."""
    rng = np.random.default_rng(seed)
    mixings = [
        1e-5 * rng.standard_normal((n, n)) + mixing_matrix(n, rng) / 4 for _ in "abc"
    ]
    means = 2e-5 * rng.standard_normal((3, n))
    sources = np.random.default_rng([seed, draw]).laplace(size=(len(labels), n))
    data = np.einsum("tij,tj->ti", np.array(mixings)[labels], sources) + means[labels]
    return as_raw(data.T, **options), mixings, means


LABELS = np.repeat([0, 1, 0, 2, 1, 0], [3000, 2000, 2000, 3000, 2000, 1000])


@pytest.fixture(scope="module")
def fitted():
    raw, mixings, means = regimes(LABELS, first_samp=750)
    return eegica.AMICAMixture(3).fit(raw), raw, mixings, means


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("labels", [LABELS, np.repeat([0, 1, 2], [14000, 4000, 2000])])
def test_samples_go_to_the_right_model(labels, seed):
    raw, mixings, means = regimes(labels, seed)
    mixture = eegica.AMICAMixture(3, rng=seed).fit(raw)
    assert np.mean(mixture.predict_proba(raw).argmax(axis=0) == labels) >= 0.95
    assert_allclose(mixture.priors_, np.bincount(labels) / len(labels), atol=0.01)
    assert mixture.trace_[-1] == pytest.approx(mixture.score(raw), abs=1e-5)
    for model, mixing, mean in zip(mixture.models_, mixings, means, strict=True):
        assert leak(model, mixing) < 0.15
        assert_allclose(model.pca_mean_ * model.pre_whitener_[:, 0], mean, atol=5e-6)


def test_held_out_likelihood_prefers_three_models(fitted):
    mixture, raw, *_ = fitted
    new = regimes(LABELS, draw=1)[0]
    one, two = (eegica.AMICAMixture(k).fit(raw).score(new) for k in (1, 2))
    assert one + 0.02 < two < mixture.score(new) - 0.02


@pytest.mark.parametrize(
    "date", [None, datetime.datetime(2020, 1, 2, tzinfo=datetime.UTC)]
)
def test_times_stay_aligned(date):
    raw = regimes(LABELS, first_samp=750)[0].set_meas_date(date)
    raw[:, 1000:1200] = np.nan
    raw.set_annotations(mne.Annotations(10, 2, "BAD_gap"))
    mixture = eegica.AMICAMixture(3).fit(raw, decim=2)
    shares = mixture.predict_proba(raw, smoothing=0.5)
    assert np.isnan(shares[0]).sum() == 200
    assert_allclose(np.delete(shares, np.s_[1000:1200], 1).sum(axis=0), 1)
    raw.set_annotations(mixture.segment(raw))
    assert [text[-1] for text in raw.annotations.description] == list("0010210")
    onsets = raw.annotations.onset - raw.first_time
    assert_allclose(onsets, [0, 12, 30, 50, 70, 100, 120], atol=0.05)
    assert raw.annotations.duration.sum() == pytest.approx(128)


def test_epochs(fitted):
    raw = fitted[1]
    epochs = mne.make_fixed_length_epochs(raw, 10.0, preload=True).drop([1])
    mixture = eegica.AMICAMixture(3).fit(epochs)
    truth = np.delete(LABELS.reshape(13, -1), 1, axis=0)
    assert_array_equal(mixture.predict_proba(epochs, smoothing=1).argmax(axis=0), truth)
    assert_allclose(mixture.segment(epochs).onset, epochs.events[:, 0] / 100)


def test_each_exclusion_acts_where_its_model_is_active(fitted):
    mixture, raw = fitted[0].copy(), fitted[1]
    assert_array_equal(mixture.apply(raw.copy()).get_data(), raw.get_data())
    mixture.models_[2].exclude = [0]
    removed = raw.get_data() - mixture.apply(raw.copy()).get_data()
    alone = raw.get_data() - mixture.models_[2].apply(raw.copy()).get_data()
    inside, outside = np.s_[:, 7100:9900], np.s_[:, :6900]
    assert np.std((removed - alone)[inside]) < 0.04 * alone[inside].std()
    assert removed[outside].std() < 0.04 * alone[inside].std()

    unfiltered = mne.io.RawArray(
        raw.get_data(), mne.create_info(raw.ch_names, 100, "eeg")
    )
    with pytest.raises(ValueError, match="fitted_like"):
        mixture.apply(unfiltered)
    cleaned = mixture.apply(unfiltered, fitted_like=raw).get_data()
    assert_allclose(cleaned, raw.get_data() - removed, atol=1e-18)


def test_saves_and_loads_whole(fitted, tmp_path):
    mixture, raw = fitted[0].copy(), fitted[1]
    mixture.models_[1].exclude = [3]
    mixture.save(tmp_path / "states-ica.fif")
    back = eegica.read_ica(tmp_path / "states-ica.fif")
    assert repr(back) == repr(mixture)
    assert [model.exclude for model in back.models_] == [[], [3], []]
    assert_array_equal(back.predict_proba(raw), mixture.predict_proba(raw))
    assert_array_equal(back.trace_, mixture.trace_)


def test_thread_count_changes_nothing(fitted):
    again = eegica.AMICAMixture(3, n_jobs=3).fit(fitted[1])
    assert_array_equal(again.trace_, fitted[0].trace_)


def test_misuse(raw):
    with pytest.raises(RuntimeError, match="not been fitted"):
        eegica.AMICAMixture().predict_proba(raw)
    with pytest.raises(ValueError, match="too few for 5 models"):
        eegica.AMICAMixture(5).fit(raw, stop=400)


def test_tells_eyes_open_from_eyes_closed(data_file):
    shares = []
    for subject in (1, 2, 3):
        data_file(f"eegmmidb/S00{subject}/S00{subject}R01.edf")
        raw = eegica.datasets.load_eegmmidb(subject, [1, 2]).pick(TEN_TWENTY.split())
        raw.filter(1, None)
        first = eegica.AMICAMixture().fit(raw).predict_proba(raw)[0]
        right = np.mean(
            (first.reshape(122, 160).mean(1) > 0.5) == (np.arange(122) < 61)
        )
        shares.append(max(right, 1 - right))
    assert np.mean(shares) >= np.mean([0.97, 0.91, 0.76])  # jamica's
