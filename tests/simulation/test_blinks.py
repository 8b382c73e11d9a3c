import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_eegica.simulation import BLINK_PRESETS, simulate_blinks

TEMPLATE = {"Fp1": 2.0, "Fz": 1.0, "Cz": 0.5, "Oz": -0.1}


@pytest.fixture
def raw():
    data = 1e-5 * np.random.default_rng(0).standard_normal((5, 15000))
    info = mne.create_info([*TEMPLATE, "STI"], 250.0, ["eeg"] * 4 + ["stim"])
    return mne.io.RawArray(data, info, first_samp=700)


def test_fixed_pulses_follow_the_published_formula(raw):
    before = raw.get_data()
    truth = simulate_blinks(raw, TEMPLATE, duration=0.4, spacing=2.0, height=1e-4)
    period = np.concatenate([np.sin(np.pi * np.arange(100) / 100), np.zeros(500)])
    expected = 1e-4 * np.concatenate([np.zeros(250), np.tile(period, 25)])[:15000]
    assert_allclose(truth.activation, expected, atol=1e-18)
    added = np.outer([1, 0.5, 0.25, -0.05, 0], expected)
    assert_allclose(truth.blinks.get_data(), added, atol=1e-18)
    assert_allclose(truth.recording.get_data(), before + added, atol=1e-18)
    assert_allclose(truth.onsets, 1 + 2.4 * np.arange(25))
    assert_array_equal(truth.clean.get_data(), before)
    assert_array_equal(raw.get_data(), before)


@pytest.mark.parametrize("preset", BLINK_PRESETS)
def test_presets_stay_in_their_ranges_and_repeat(raw, preset):
    truth, settings = (
        simulate_blinks(raw, TEMPLATE, preset=preset),
        BLINK_PRESETS[preset],
    )
    gaps = np.diff(truth.onsets) - truth.durations[:-1]
    for values, key, slack in [
        (truth.durations, "duration", 0.003),
        (gaps, "spacing", 0.003),
        (truth.heights, "height", 0),
    ]:
        assert np.min(settings[key]) - slack <= values.min()
        assert values.max() <= np.max(settings[key]) + slack
    assert truth.activation.max() == truth.heights.max()
    again, other = (
        simulate_blinks(raw, TEMPLATE, preset=preset, rng=n) for n in (0, 1)
    )
    assert_array_equal(again.activation, truth.activation)
    assert np.array_equal(other.activation, truth.activation) == (preset == "regular")


def test_realistic_pulse_closes_faster_than_it_opens(raw):
    truth = simulate_blinks(raw, TEMPLATE, shape="realistic", duration=0.4)
    first = round(truth.onsets[0] * 250)
    assert truth.activation[first : first + 100].argmax() == 25


def test_pulses_avoid_bad_spans_and_epoch_ends(raw):
    epochs = mne.make_fixed_length_epochs(raw, 2.0)
    truth = simulate_blinks(epochs, TEMPLATE, preset="dense")
    assert truth.activation.shape == (30, 500)
    assert (truth.onsets % 2 + truth.durations <= 2 + 1e-9).all()
    assert_allclose(truth.blinks.get_data("Fz")[:, 0], truth.activation / 2)
    raw.set_annotations(mne.Annotations(10, 20, "bad_move"))
    activation = simulate_blinks(raw, TEMPLATE, preset="dense").activation
    assert not activation[2500:7500].any()
    assert activation[7500:7800].any()


def test_template_is_matched_by_name_from_a_file(raw, tmp_path):
    path = tmp_path / "blink.csv"
    path.write_text("channel,weight\nOZ,-0.1\ncz,0.5\nT7,9\nEEG Fp1-Ref,2\nFz.,1\n")
    halved = {name: weight / 2 for name, weight in TEMPLATE.items()}
    assert simulate_blinks(raw, path).template == halved
    with pytest.warns(RuntimeWarning, match="no weight for 'Cz', 'Oz'"):
        simulate_blinks(raw, {"Fp1": 1, "Fz": 0.5})


def test_active_projector_also_holds_for_the_blinks(raw):
    raw.set_eeg_reference(projection=True).apply_proj()
    truth = simulate_blinks(raw, TEMPLATE)
    assert_allclose(truth.recording.get_data("eeg").sum(axis=0), 0, atol=1e-17)
    assert truth.template["Fp1"] == pytest.approx(1)


@pytest.mark.parametrize("reference", ["average", ["Cz"], ["Cz", "Oz"]])
def test_reference_also_holds_for_the_blinks(raw, reference):
    truth = simulate_blinks(raw.set_eeg_reference(reference), TEMPLATE)
    again = truth.recording.copy().set_eeg_reference(reference)
    assert_allclose(again.get_data(), truth.recording.get_data(), atol=1e-17)
    assert truth.template["Fp1"] == pytest.approx(1)


@pytest.mark.parametrize("weight", [0, 0.5])
def test_blinks_outside_the_span_of_the_data(raw, weight):
    raw[1] = weight * raw.get_data(["Fp1", "Cz"]).sum(axis=0)  # dead, or interpolated
    with pytest.warns(RuntimeWarning, match="easier to separate"):
        assert simulate_blinks(raw, TEMPLATE).template["Fz"] == 0.5


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"preset": "wink"}, ValueError, "preset must be one of"),
        ({"shape": "box"}, ValueError, "shape must be one of"),
        ({"duration": 300}, ValueError, "No blink fits"),
        ({"duration": 0.004}, ValueError, "fewer than 3 samples"),
        ({"spacing": (3, 1)}, ValueError, "lowest, highest"),
        ({"height": -1e-4}, ValueError, "above 0"),
        ({"template": [1, 2, 3, 4]}, TypeError, "dict.zip"),
        ({"template": {"X": 1}}, ValueError, "shares no channel"),
        ({"template": {"Fz": np.nan}}, ValueError, "finite"),
        ({"template": {"Fz": 0}}, ValueError, "is zero"),
    ],
)
def test_bad_input(raw, options, error, message):
    with pytest.raises(error, match=message):
        simulate_blinks(raw, **{"template": TEMPLATE, **options})
