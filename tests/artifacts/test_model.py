"""The fitted models, and the script that fits them."""

from itertools import combinations

import numpy as np
import pytest
import recordings
import train
from numpy.testing import assert_allclose
from scipy.special import expit

from mne_eegica.artifacts.model import MODELS, Model, Term
from mne_eegica.artifacts.signal.spatial import least_variance


def test_a_model_adds_broken_lines():
    term = Term([0, 1, 3], [-1, 1, 2], missing=0.25)
    values = np.array([-5, 0.5, 2, 9, np.nan])
    odds = Model(0.5, {"a": term, "b": term}).log_odds({"a": values, "b": np.ones(5)})
    assert_allclose(odds, 1.5 + np.array([-1, 0, 1.5, 2, 0.25]))


@pytest.mark.parametrize("name", MODELS)
def test_the_weights_point_as_physics_says(name):
    for feature, term in MODELS[name].terms.items():
        assert np.all(np.diff(term.knots) > 0)
        assert np.all(train.direction(name, feature) * np.diff(term.log_odds) >= 0)


def test_training_recovers_known_probabilities():
    rng = np.random.default_rng(0)
    features = {"height": rng.uniform(-2, 2, 20_000), "width": rng.normal(size=20_000)}
    true = expit(1.5 * features["height"] + 1 - np.abs(features["width"]))
    truth = rng.random(len(true)) < true
    examples = train.Examples([(0, features, truth, np.ones(len(true)))])
    fitted = train.fit("", examples, np.ones(len(true), bool))
    assert np.abs(expit(fitted.log_odds(features)) - true).mean() < 0.02


def test_no_person_is_in_two_folds(data_file):
    data_file("icu/votes.tsv")
    for files in recordings.PEOPLE.values():
        assert len({recordings.fold_of(file) for file in files} - {None}) == 1
    for first, second in combinations(recordings.PEOPLE.values(), 2):
        assert not {*first} & {*second}


@pytest.mark.parametrize("seed", range(3))
def test_no_filter_that_passes_the_field_has_less_variance(seed):
    rng = np.random.default_rng(seed)
    factor, field, other = rng.normal(size=(6, 9)), *rng.normal(size=(2, 6))
    noise = factor @ factor.T
    best = least_variance(noise, field, 0)
    other /= other @ field
    assert best @ field == pytest.approx(1)
    assert best @ noise @ best < other @ noise @ other
