"""Choosing the number of models."""

import mne
import numpy as np
import pytest
from mixtures import as_raw

import mne_eegica as eegica
from mne_eegica._core.samples import Timeline
from mne_eegica.fitters._n_models import _choose, _cut, _without


def states(n_states, **options):
    rng = np.random.default_rng(0)
    mixings = 1e-5 * rng.standard_normal((n_states, 4, 4))
    parts = [mixings[k % n_states] @ rng.laplace(size=(4, 750)) for k in range(8)]
    return as_raw(np.hstack(parts), **options)


@pytest.mark.parametrize(("n_states", "epoched"), [(1, False), (2, False), (2, True)])
def test_the_planted_number_is_chosen(n_states, epoched):
    inst = states(n_states)
    if epoched:
        inst = mne.make_fixed_length_epochs(inst, 1.0)
    choice = eegica.choose_n_models(inst, candidates=[3, 1, 2], n_folds=2, n_mixtures=1)
    assert (choice.n_models, choice.candidates) == (n_states, (1, 2, 3))
    assert str(choice).splitlines()[1 + n_states].rstrip().endswith("yes")


@pytest.mark.parametrize("date", [None, 1e9])
def test_a_fit_sees_neither_its_held_out_blocks_nor_bad_spans(date):
    raw = states(1, first_samp=777).set_meas_date(date)
    raw.annotations.append(raw.first_time + 1, 2, "BAD_jump")
    bad, blocks = Timeline(raw).bad_mask(), _cut(raw, 3.0, 6)
    assert np.array_equal(np.concatenate(blocks), np.flatnonzero(~bad))
    bad[np.concatenate(blocks[1::3])] = True
    assert np.array_equal(Timeline(_without(raw, blocks[1::3])).bad_mask(), bad)
    assert len(raw.annotations) == 1


def test_a_gain_within_its_standard_error_earns_no_model():
    scores = np.array([[0, 0, 0, 0], [1, 1, 1, 1], [2.1, 0.1, 2.1, 0.1]])
    choice = _choose([1, 2, 4], scores)
    assert choice.n_models == 2
    assert choice.standard_errors == pytest.approx([3**-0.5, 3**-0.5, 0])


def test_bad_input_is_refused():
    raw = states(1)
    with pytest.raises(ValueError, match="at least two numbers"):
        eegica.choose_n_models(raw, candidates=3)
    with pytest.raises(ValueError, match="too few for 90 models"):
        eegica.choose_n_models(raw, candidates=[1, 90])
    with pytest.raises(ValueError, match="too few for 6 blocks"):
        eegica.choose_n_models(mne.make_fixed_length_epochs(raw, 1.0)[:3])
