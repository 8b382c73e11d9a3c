import mne
import numpy as np
import pytest

import mne_eegica as eegica
from mne_eegica.ocular import score_blink_removal


def test_scores_of_known_cleanings(truth):
    untouched = score_blink_removal(truth.recording, truth)
    assert untouched.score_db == pytest.approx(0)
    assert untouched.r_inside < untouched.r_overall < untouched.r_outside
    assert untouched.r_outside == pytest.approx(1)
    assert np.isnan([untouched.r_blinks, untouched.r_map]).all()
    pair = [raw.get_data("Fz")[0] for raw in (truth.recording, truth.clean)]
    assert untouched.r_channels["Fz"] == pytest.approx(np.corrcoef(pair)[0, 1])

    data = truth.clean.get_data() + 0.1 * truth.blinks.get_data()
    mostly = score_blink_removal(mne.io.RawArray(data, truth.clean.info), truth)
    assert [mostly.score_db, mostly.r_blinks, mostly.r_map] == pytest.approx([20, 1, 1])
    assert score_blink_removal(truth.clean, truth).score_db == np.inf
    with pytest.raises(ValueError, match="channels and samples"):
        score_blink_removal(truth.clean.copy().crop(1), truth)


def test_every_combination_gets_a_row(truth):
    evaluation = eegica.evaluate_blink_removal(
        truth.clean.copy().crop(0, 30).pick(truth.clean.ch_names[::3]),
        truth.template,
        methods="infomax",
        presets=["regular", "brief"],
        thresholds=[0.9, 1.0],
    )
    assert len(evaluation.rows) == len(evaluation.scores) == 8
    for row in evaluation.rows:
        if row["threshold"] == 1:
            assert (row["n_removed"], row["score_db"]) == (0, 0)
        else:
            assert row["score_db"] > 5
            assert row["n_found"] == row["n_blinks"]
    assert len(str(evaluation).splitlines()) == 10


@pytest.mark.parametrize(
    "options",
    [{"methods": "pca"}, {"presets": []}, {"thresholds": [2]}, {"modes": "x"}],
)
def test_bad_input(truth, options):
    with pytest.raises(ValueError, match=next(iter(options))):
        eegica.evaluate_blink_removal(truth.clean, truth.template, **options)
