import mne
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import signal
from troubles import smeared

import mne_eegica as eegica
from mne_eegica.ocular import score_blink_removal
from mne_eegica.simulation import (
    BLINK_PRESETS,
    simulate_blinks,
    simulate_recording,
    template_from_blinks,
)


def targeted(inst, **options):
    return eegica.remove_blinks(inst, method="infomax", mode="targeted", **options)


@pytest.mark.parametrize("preset", BLINK_PRESETS)
def test_every_preset_is_found_and_little_else_changes(preset):
    truth = simulate_recording(duration=40, blinks=preset, rng=1)
    removal = targeted(truth.recording, n_components=12)
    scores = score_blink_removal(removal.cleaned, truth)
    assert scores.score_db > (7 if preset == "small" else 14)
    assert scores.r_map > 0.98
    notes, times = removal.annotations, truth.clean.times[:, None]
    assert len(notes) == len(truth.onsets)
    inside = ((times >= notes.onset) & (times < notes.onset + notes.duration)).any(
        axis=1
    )
    near = (times > truth.onsets - 0.35) & (
        times < truth.onsets + truth.durations + 0.35
    )
    assert near.any(axis=1)[inside].all()
    # The faint ends of a blink's wave reach beyond its mark.
    taken = removal.blinks.get_data("Fp1")[0]
    assert np.abs(taken[~inside]).max() < 0.15 * taken.max()
    steps = np.abs(np.diff(taken - truth.blinks.get_data("Fp1")[0]))
    usual = np.median(np.abs(np.diff(truth.clean.get_data("Fp1"))))
    assert steps[~near.any(axis=1)[1:]].max(initial=0) < usual


def test_it_beats_subtracting_the_component(truth, ica):
    whole, part = (
        score_blink_removal(
            eegica.remove_blinks(truth.recording, ica=ica, mode=m).cleaned, truth
        )
        for m in ("component", "targeted")
    )
    assert part.score_db > whole.score_db + 5


def test_high_rate_with_line_noise(truth):
    clean = truth.clean.copy().resample(1000)
    clean[:] = clean.get_data() + 2e-5 * np.sin(2 * np.pi * 50 * clean.times)
    fast = simulate_blinks(clean, truth.template, preset="realistic")
    cleaned = targeted(fast.recording, n_components=8).cleaned
    assert score_blink_removal(cleaned, fast).score_db > 15


def test_undershoot_of_an_amplifier_goes_with_the_blink(truth):
    highpass = signal.butter(1, 0.5, "high", fs=128)
    raw, clean = (
        inst.copy().apply_function(lambda x: signal.lfilter(*highpass, x))
        for inst in (truth.recording, truth.clean)
    )
    removed = targeted(raw, n_components=12).blinks.get_data("Fp1")
    inserted = raw.get_data("Fp1") - clean.get_data("Fp1")
    assert np.var(removed - inserted) < 0.03 * np.var(inserted)


@pytest.mark.parametrize(("gain", "spacing"), [(1, 80.0), (-1, 3.0)])
def test_a_single_blink_and_inverted_polarity(truth, gain, spacing):
    template = {name: gain * weight for name, weight in truth.template.items()}
    odd = simulate_blinks(truth.clean, template, spacing=spacing, height=3e-4)
    removal = targeted(odd.recording, n_components=12)
    assert len(removal.annotations) == len(odd.onsets)
    assert score_blink_removal(removal.cleaned, odd).score_db > 12


@pytest.mark.parametrize("sign", [1, -1])
def test_an_unmarked_artifact_is_no_blink(truth, sign):
    raw, times = truth.recording.copy(), truth.clean.times
    middle = truth.onsets[np.diff(truth.onsets).argmax()] + 2.5
    pattern = np.random.default_rng(0).standard_normal(32)
    pattern[:3] = 2
    artifact = sign * 1e-3 * np.outer(pattern, np.abs(times - middle) < 0.1)
    raw[:] = raw.get_data() + artifact
    with pytest.warns(RuntimeWarning, match="1 deflection .* left unmarked"):
        cleaned = targeted(raw, n_components=12).cleaned
    cleaned[:] = cleaned.get_data() - artifact
    assert score_blink_removal(cleaned, truth).score_db > 15


def test_a_component_without_blinks_is_left_alone(truth):
    removal = targeted(truth.clean, rule="max", n_components=12)
    assert len(removal.components) == 1
    assert removal.outcomes[removal.components[0]].action == "absent"
    assert_array_equal(removal.cleaned.get_data(), truth.clean.get_data())


def test_blinks_that_the_ica_smears():
    truth = simulate_recording(duration=40, blinks="regular")
    ica = smeared(truth.recording)
    with pytest.warns(RuntimeWarning, match="no component isolates"):
        eegica.remove_blinks(truth.recording, ica=ica, mode="component")
    cleaned = targeted(truth.recording, ica=ica).cleaned
    assert score_blink_removal(cleaned, truth).score_db > 14


@pytest.mark.filterwarnings("ignore:FastICA did not converge")
@pytest.mark.filterwarnings("ignore:.*electrode fails at 'C4', 'CP6'")  # in subject 3
@pytest.mark.parametrize(
    ("subject", "preset", "margin"),
    # The eyes of subject 1 move in the baseline too, which both tools remove.
    [(1, "realistic", -1), (2, "dense", -1), (3, "brief", 5)],
)
def test_against_mne_on_a_real_baseline(data_file, subject, preset, margin):
    data_file(f"eegmmidb/S00{subject}/S00{subject}R02.edf")
    template = template_from_blinks(eegica.datasets.load_eegmmidb(subject, 4))
    baseline = eegica.datasets.load_eegmmidb(subject, 2)
    baseline.pick(baseline.ch_names[::2]).filter(1, None)
    truth = simulate_blinks(baseline, template, preset=preset)
    peer = mne.preprocessing.ICA(random_state=0, max_iter=200).fit(truth.recording)
    peer.exclude = peer.find_bads_eog(truth.recording, ch_name="Fpz")[0]
    theirs = score_blink_removal(peer.apply(truth.recording.copy()), truth)
    ours = score_blink_removal(targeted(truth.recording).cleaned, truth)
    assert ours.score_db > theirs.score_db + margin
    assert ours.r_map > 0.98
