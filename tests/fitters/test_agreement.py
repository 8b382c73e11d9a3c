"""Data are compared with a fit by one set of rules, whoever asks."""

import mne
import numpy as np
import pytest

import mne_eegica as eegica
from mne_eegica._core.agreement import check_applies, disagreements


def marked(raw):
    raw.info["bads"] = ["ch2"]
    return raw


CHANGES = {
    "marked_bad": marked,
    "rereferenced": lambda raw: raw.set_eeg_reference(["ch0"]),
    "projector_added": lambda raw: raw.set_eeg_reference(projection=True).apply_proj(),
}


@pytest.mark.parametrize("kind", CHANGES)
def test_every_user_of_a_fit_names_the_same_change(raw, kind):
    ica = eegica.AMICA(tol=0.1).fit(raw)
    assert disagreements(ica, raw) == []
    raw = CHANGES[kind](raw)
    (found,) = disagreements(ica, raw)
    assert found.kind == kind
    with pytest.raises(ValueError) as error:
        check_applies(ica, raw)
    assert str(error.value) == str(found)
    uses = [ica.get_sources, ica.score]
    for use in uses if kind == "projector_added" else [*uses, ica.apply]:  # it copes
        with pytest.warns(RuntimeWarning) as caught:
            use(raw)
        assert [str(warning.message) for warning in caught] == [str(found)]


def test_a_projector_on_other_channels_is_no_change(raw):
    vector = dict(nrow=1, ncol=2, row_names=None, col_names=["ch0", "ch1"])
    vector["data"] = np.array([[0.6, 0.8]])
    raw.add_proj(mne.Projection(data=vector, desc="two channels"))
    ica = eegica.FastICA().fit(raw, raw.ch_names[2:])
    assert disagreements(ica, raw.apply_proj()) == []
