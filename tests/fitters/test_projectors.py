"""Every state of a projector, in the fit and in the data that are cleaned."""

from itertools import product

import mne
import numpy as np
import pytest
from mixtures import as_raw, mixed_raw
from numpy.testing import assert_allclose

import mne_eegica as eegica

STATES = ("none", "idle", "active")


def ssp(raw, seed=0):
    vector = np.random.default_rng(seed).standard_normal((1, len(raw.ch_names)))
    data = dict(nrow=1, ncol=vector.size, row_names=None, col_names=raw.ch_names)
    data["data"] = vector / np.linalg.norm(vector)
    return mne.Projection(data=data, desc="SSP")


def in_state(raw, kind, state):
    raw = raw.copy()
    if state != "none":
        if kind == "average":
            raw.set_eeg_reference(projection=True)
        else:
            raw.add_proj(ssp(raw))
    return raw.apply_proj() if state == "active" else raw


def error(got, right):
    return np.mean((got.get_data() - right.get_data()) ** 2)


@pytest.mark.parametrize("bads", [[], ["ch3"]])
@pytest.mark.parametrize("kind", ["average", "ssp"])
def test_agrees_with_mne_or_is_nearer_the_truth(fitter, raw, kind, bads, tmp_path):
    raw.info["bads"] = bads
    for in_fit in STATES:
        ica = fitter(tol=1e-3).fit(in_state(raw, kind, in_fit))
        ica.exclude = [0]
        ica.save(tmp_path / "a-ica.fif", overwrite=True)
        plain = mne.preprocessing.read_ica(tmp_path / "a-ica.fif")
        for in_data in STATES:
            data = in_state(raw, kind, in_data)
            ours, theirs = (each.apply(data.copy()) for each in (ica, plain))
            if in_fit == "active" or in_data != "active":
                assert_allclose(ours.get_data(), theirs.get_data(), atol=1e-11)
                continue
            right = in_state(plain.apply(raw.copy()), kind, "active")
            assert error(ours, right) < error(theirs, right)
            again = in_state(mne.io.RawArray(ours.get_data(), raw.info), kind, "active")
            assert error(ours, again) < 1e-24


def test_a_later_projector_is_exact_if_it_loses_no_source(fitter):
    """It also carries the artifact into a channel that the fit left out."""
    raw, _ = mixed_raw(4)
    spread = np.random.default_rng(0).standard_normal((7, 4))
    raw = as_raw(spread @ raw.get_data())
    for picks, kind in product((None, raw.ch_names[1:]), ("average", "ssp")):
        ica = fitter(tol=1e-3).fit(raw, picks)
        right = in_state(ica.apply(raw.copy(), exclude=[0]), kind, "active")
        late = mne.make_fixed_length_epochs(in_state(raw, kind, "idle"), preload=True)
        cleaned = np.hstack(ica.apply(late, exclude=[0]).get_data())
        assert_allclose(cleaned, right.get_data(), atol=1e-12)


def test_what_cannot_be_known_is_refused(fitter, raw):
    active = in_state(raw, "ssp", "active")
    namesake = raw.copy().add_proj(ssp(raw, seed=1)).apply_proj()
    some = raw.ch_names[1:]
    for ica, data, match in (
        (fitter().fit(active), namesake, "lack a projector"),
        (fitter().fit(active, some), in_state(raw, "ssp", "idle"), "Call apply_proj"),
        (fitter().fit(raw, some), active.copy().pick(some), "dropped or changed"),
    ):
        before = data.get_data()
        with pytest.raises(ValueError, match=match):
            ica.apply(data, exclude=[0])
        assert np.array_equal(data.get_data(), before)


def test_a_mixture_applies_the_projector_of_its_fit(raw):
    idle, active = (in_state(raw, "average", state) for state in STATES[1:])
    mixture = eegica.AMICAMixture(tol=1e-3).fit(active)
    for model in mixture.models_:
        model.exclude = [0]
    assert error(mixture.apply(idle), mixture.apply(active)) < 1e-24


@pytest.mark.parametrize("hidden_by", ["BAD span", "zeros", "idle projector"])
def test_nothing_hides_a_change_of_reference(fitter, raw, hidden_by):
    ica = fitter(tol=1e-3).fit(raw.copy().set_eeg_reference())
    if hidden_by == "idle projector":
        raw.set_eeg_reference(projection=True)
    elif hidden_by == "zeros":
        raw[:, 2000:4000] = 0
    else:
        raw.set_eeg_reference(["ch0"]).annotations.append(5, 50, "BAD")
    with pytest.warns(RuntimeWarning, match="fitted on the average reference"):
        ica.apply(raw)
