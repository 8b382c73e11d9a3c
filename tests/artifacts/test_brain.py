"""Every artifact is weighed against the brain, and each event by itself."""

import cases
import measures
import mne
import numpy as np
import pytest
import signals
from troubles import TEN_TWENTY, bipolar, decibels, plus

import mne_eegica as eegica
from mne_eegica._core import pulses
from mne_eegica._core.leads import find_leads
from mne_eegica.artifacts import Learner, Request
from mne_eegica.artifacts.detect import beats as heart_beats
from mne_eegica.artifacts.estimate.pop import pop_parts
from mne_eegica.artifacts.events import events_of
from mne_eegica.artifacts.kinds import blinks_left as left
from mne_eegica.artifacts.kinds.evidence import SURE, Score, at_least
from mne_eegica.artifacts.signal.brain import Fitter
from mne_eegica.artifacts.signal.change import Change
from mne_eegica.artifacts.signal.unmixed import Unmixed

pytestmark = pytest.mark.filterwarnings("ignore:This cleaning needs review")


def clean(inst, **options):
    return eegica.remove_artifacts(inst, method="infomax", **options)


def missed(*values):
    """A case that falls short of its bound, as doc/clinical.rst says."""
    reason = "A small discharge near the eyes loses a part of its slow wave"
    return pytest.param(*values, marks=pytest.mark.xfail(reason=reason))


def planted(raw, field, wave, size=None):
    return signals.on_channels(raw, [(field, wave)], np.random.default_rng(0), size)


def lost(result, added):
    return np.vdot(result.removed.get_data(), added) / np.vdot(added, added)


@pytest.mark.parametrize("seed", range(5))
def test_any_dipole_of_another_head_is_cortical_and_an_electrode_is_not(truth, seed):
    rng, raw = np.random.default_rng(seed), truth.clean
    fitter = Fitter(find_leads(raw.info, raw.ch_names))
    field = signals.cortex(rng, rng.choice(raw.ch_names))
    maps = np.column_stack([planted(raw, field, np.ones(1)), rng.standard_normal(19)])
    dipole, noise = fitter.cortical_misfit(maps)
    assert dipole < 0.03 < 0.3 < noise
    np.testing.assert_allclose(
        fitter.cortical_misfit(maps + 5e-6), [dipole, noise], atol=1e-6
    )


def test_evidence_adds_up_and_no_cue_has_a_veto():
    against, support = (at_least("", value, 1, "", "") for value in (1e-9, 1e9))
    assert Score((against,), "").confidence == pytest.approx(1 / (1 + np.exp(6)))
    assert Score((against, *[support] * 3), "").holds
    assert at_least("", np.nan, 1, "", "").weight == 0


@pytest.fixture(scope="module")
def without(truth):
    return clean(truth.recording).removed.get_data()


@pytest.mark.parametrize("kind", signals.BRAIN)
def test_brain_activity_stays_while_the_blinks_go(truth, without, kind):
    rng, raw = np.random.default_rng(1), truth.recording
    added = signals.on_channels(raw, signals.brain(kind, raw.times, rng), rng)
    result = clean(plus(raw, added))
    # A blink that meets a spike stays with it, and would pass for a loss of it.
    lags = raw.times - truth.onsets[:, None]
    apart = ~((lags > -0.6) & (lags < 1)).any(axis=0)
    assert cases.kept(added * apart, result.removed.get_data(), without) > 0.9
    assert lost(result, truth.blinks.get_data()) > 0.6


def test_a_spike_with_the_very_map_of_the_blinks_stays_while_they_go(truth):
    raw, times = truth.recording, truth.recording.times
    at = [t for t in np.arange(2, 58, 1.7) if np.abs(truth.onsets - t).min() > 1.2][:4]
    wave = -sum(np.exp(-0.5 * ((times - t) / 0.012) ** 2) for t in at)
    weights = np.array([truth.template[name] for name in raw.ch_names])
    added = 2e-4 * np.outer(weights / weights.max(), wave)
    request = Request(kinds="all", mode="targeted", l_freq=1.0, method="infomax")
    done = Learner(plus(raw, added), request).clean(preload=True)
    assert abs(lost(done, added)) < 0.05
    blinks = [e for e in done.plan.events if e.description == "blink"]
    assert len(blinks) == len(truth.onsets)
    assert min(event.probability for event in blinks) > SURE
    kept = [e for e in done.plan.events if e.action == "kept"]
    assert len(kept) == len(at) and max(e.probability for e in kept) < SURE


def test_what_could_be_either_is_kept_and_named(truth):
    """Narrow for a blink, and with its map."""
    raw, times = truth.recording, truth.recording.times
    at = next(t for t in np.arange(20, 58, 0.5) if np.abs(truth.onsets - t).min() > 1.5)
    weights = np.array([truth.template[name] for name in raw.ch_names])
    wave = np.exp(-0.5 * ((times - at) / 0.018) ** 2)
    result = clean(plus(raw, added := 3e-4 * np.outer(weights / weights.max(), wave)))
    (note,) = result.annotations[result.annotations.description == "unsure"]
    assert note["onset"] < at < note["onset"] + note["duration"]
    assert result.check.codes == ("unsure",)
    assert f"{note['onset']:.1f} s" in result.check.findings[0]
    assert abs(lost(result, added)) < 0.05


@pytest.mark.parametrize("hertz", [16.7, 41.0, 49.2])
def test_hum_is_found_at_any_steady_frequency(truth, hertz):
    rng, times = np.random.default_rng(0), truth.clean.times
    phases = 2 * np.pi * hertz * times + rng.normal(0, 0.3, (19, 1))
    added = 2e-5 * rng.uniform(0.3, 1, (19, 1)) * np.sin(phases)
    assert (
        decibels(added, clean(plus(truth.clean, added)).removed.get_data() - added) > 20
    )


def test_a_response_at_the_mains_frequency_stays_while_the_hum_goes(truth):
    rng, raw = np.random.default_rng(0), truth.clean
    hum = 2e-5 * rng.uniform(0.3, 1, (19, 1)) * np.sin(2 * np.pi * 50.04 * raw.times)
    wave = 5 * (raw.times % 8 < 4) * np.sin(2 * np.pi * 50 * raw.times)
    response = planted(raw, signals.cortex(rng, "Oz"), wave)
    taken = clean(plus(raw, hum + response)).removed.get_data()
    design = np.column_stack([response.ravel(), hum.ravel()])
    of_response, of_hum = np.linalg.lstsq(design, taken.ravel())[0]
    assert of_response < 0.2 and of_hum > 0.9


def test_an_irregular_heartbeat_goes(truth):
    rng, raw = np.random.default_rng(0), truth.clean
    beats = np.cumsum(rng.uniform(0.5, 1.2, 70))
    wave = sum(np.exp(-0.5 * ((raw.times - at) / 0.01) ** 2) for at in beats)
    field = np.array([*signals.sites().values()]) @ [-1, -0.4, -0.2]
    added = planted(raw, field, wave, 60)
    assert decibels(added, clean(plus(raw, added)).removed.get_data() - added) > 10


def test_a_pop_that_takes_its_time_goes(truth):
    lags = truth.clean.times - np.arange(3, 58, 7.3)[:, None]
    wave = np.sum((lags / 0.04).clip(0, 1) * np.exp(-lags.clip(0) / 0.3), axis=0)
    added = 1.5e-4 * np.outer(np.eye(19)[13], wave)
    assert lost(clean(plus(truth.clean, added)), added) > 0.7


def test_a_clipped_blink_is_not_spread(truth):
    data = truth.recording.get_data()
    rail = 0.6 * data.max()
    raw = plus(truth.recording, data.clip(max=rail) - data)
    errors = [
        (clean(raw, kinds=kinds).cleaned.get_data() - truth.clean.get_data())[2:]
        for kinds in ("all", "eye")
    ]
    assert min(decibels(truth.blinks.get_data()[2:], error) for error in errors) > 8


def test_the_check_sees_brain_activity_that_a_wrong_label_removes(truth):
    rng, raw = np.random.default_rng(1), truth.clean
    wave = signals.brain("periodic spikes", raw.times, rng)[0][1]
    added = planted(raw, signals.cortex(rng, "C4"), wave)
    first = clean(raw := plus(raw, added))
    sources = first.ica.get_sources(raw).get_data()
    k = int(np.abs(np.corrcoef(wave, sources)[0, 1:]).argmax())
    labels = first.labels.overrule(remove=[k])
    labels.kinds[k] = "heart"
    result = eegica.remove_artifacts(raw, labels=labels)
    assert lost(result, added) > 0.5
    assert "brain_removed" in result.check.codes


def test_the_check_sees_lost_beta(truth):
    rng, raw = np.random.default_rng(1), truth.clean
    wave = mne.filter.filter_data(60 * rng.standard_normal(raw.n_times), 128.0, 16, 23)
    first = clean(raw := plus(raw, planted(raw, signals.cortex(rng, "C4"), wave)))
    sources = first.ica.get_sources(raw).get_data()
    k = int(np.abs(np.corrcoef(wave, sources)[0, 1:]).argmax())
    assert not first.components
    result = eegica.remove_artifacts(raw, labels=first.labels.overrule(remove=[k]))
    assert "beta_lost" in result.check.codes


@pytest.mark.filterwarnings("ignore:.*too few to trust")
@pytest.mark.parametrize("method", ["amica", "fastica"])
def test_all_parts_of_a_split_blink_go(data_file, method):
    raw = eegica.io.read_recording(data_file("eegmmidb/S003/S003R01.edf"), preload=True)
    for result in (
        eegica.remove_artifacts(raw, kinds="eye", method=method),
        eegica.remove_blinks(raw, method=method),
    ):
        assert measures.blink_left(raw, result.cleaned) < 0.12


@pytest.fixture
def real(data_file):
    """Give a real background, and a brain signal for it."""

    def make(name, kind, seed):
        data_file(name)
        raw = cases.background(name)
        return raw, cases.brain_case(raw, name, kind, seed)

    return make


@pytest.mark.parametrize(
    ("name", "kind", "seed", "artifact", "named"),
    [
        ("eegmmidb/S001/S001R02.edf", "frontal delta", 100, "eye", False),
        ("eegmat/Subject00_1.edf", "breach rhythm", 1, "muscle", True),
        missed("eegmat/Subject00_1.edf", "triphasic waves", 300, "eye", True),
        ("eegmmidb/S002/S002R04.edf", "periodic spikes", 300, "heart", False),
        ("unlike/rest_30.edf", "frontopolar spikes", 831, "eye", False),
    ],
)
def test_what_mimics_an_absent_artifact_stays(real, name, kind, seed, artifact, named):
    raw, added = real(name, kind, seed)
    result = eegica.remove_artifacts(plus(raw, added), kinds=artifact)
    assert lost(result, added) < 0.1
    assert not named or "unsure" in result.check.codes


@pytest.mark.parametrize("start", [0, 3])
def test_the_pulse_is_found_among_sharper_motor_units(data_file, start):
    data_file(name := "eegmmidb/S001/S001R04.edf")
    raw = cases.background(name, 64).copy().crop(start)
    found = eegica.remove_artifacts(raw, kinds="heart").annotations
    intervals = np.diff(found.onset[found.description == "heartbeat"])
    assert len(intervals) > 120
    assert intervals.std() < 0.1 * intervals.mean()


def test_hum_goes_though_what_it_leaves_of_its_components_beats(data_file):
    data_file(name := "eegmat/Subject00_1.edf")
    quiet = cases.background(name, quiet=True)
    added = cases.artifact_case(quiet, name, "hum", 1003, 1)
    result = eegica.remove_artifacts(plus(quiet, added), kinds="line")
    assert decibels(added, added - result.removed.get_data()) > 20


def test_triphasic_waves_stay_among_real_blinks(real):
    raw, added = real("eegmmidb/S002/S002R04.edf", "triphasic waves", 0)
    alone, result = (
        eegica.remove_artifacts(x, kinds="eye") for x in (raw, plus(raw, added))
    )
    assert cases.kept(added, result.removed.get_data(), alone.removed.get_data()) > 0.9
    assert lost(result, alone.removed.get_data()) > 0.6
    assert result.check.verdict == "review"


def test_the_trough_of_a_causal_high_pass_is_no_third_phase(data_file):
    data_file(name := "eegmmidb/S005/S005R04.edf")
    options = {"method": "iir", "iir_params": {"order": 2, "ftype": "butter"}}
    raw = cases.background(name).copy().filter(1, None, phase="forward", **options)
    cleaned = eegica.remove_artifacts(raw, kinds="eye").cleaned
    assert measures.blink_left(raw, cleaned) < 0.3


@pytest.mark.filterwarnings("ignore:Flat channels")
def test_blinks_with_a_brief_trough_go_by_their_map(data_file):
    raw = eegica.io.read_recording(data_file("unlike/dry_cap_clinical.edf"))
    assert measures.blink_left(raw, eegica.remove_artifacts(raw).cleaned) < 0.3


def test_a_large_heartbeat_is_not_passed_over_for_a_trace_of_another(data_file):
    data_file(name := "eegmat/Subject00_1.edf")
    raw = cases.background(name, quiet=True)
    added = cases.artifact_case(raw, name, "heartbeat", 500, 4)
    assert lost(eegica.remove_artifacts(plus(raw, added), kinds="heart"), added) > 0.8


def test_a_blink_goes_beside_a_far_smaller_spike_that_stays(data_file):
    data_file(name := "eegmmidb/S001/S001R04.edf")
    raw = cases.background(name, 64)
    cleaned = eegica.remove_artifacts(raw, kinds="eye").cleaned
    before, after = (x.get_data("Fp1", tmin=102.3, tmax=102.4) for x in (raw, cleaned))
    assert abs(after.mean()) < 0.3 * before.mean()


def test_a_burst_of_fast_activity_stays_at_a_tense_muscle(truth):
    rng, raw = np.random.default_rng(0), truth.clean
    noise = mne.filter.filter_data(rng.standard_normal(raw.n_times), 128.0, 15, None)
    field = np.exp(
        (np.array([*signals.sites().values()]) @ signals.sites()["T7"] - 1) / 0.05
    )
    wave = 2 * (raw.times % 12 > 10) * np.sin(2 * np.pi * 19 * raw.times)
    tense, added = (planted(raw, field, 30 * x) for x in (noise, wave))
    result = clean(plus(raw, tense + added))
    assert lost(result, added) < 0.2 < 0.6 < lost(result, tense)


@pytest.mark.parametrize(
    ("name", "seed", "large"),
    [
        ("eegmmidb/S001/S001R02.edf", 500, False),
        ("eegmmidb/S002/S002R04.edf", 600, True),
    ],
)
def test_a_breach_rhythm_stays_under_a_real_tense_muscle(real, name, seed, large):
    raw, added = real(name, "breach rhythm", seed)
    added *= 1.2 if large else 1
    alone, result = (
        eegica.remove_artifacts(x, kinds="muscle") for x in (raw, plus(raw, added))
    )
    assert cases.kept(added, result.removed.get_data(), alone.removed.get_data()) > 0.9
    assert ("unsure" in set(result.check.codes) - set(alone.check.codes)) == large


def test_a_faint_flicker_response_stays_at_a_noisy_electrode(data_file):
    data_file(name := "eegmat/Subject00_1.edf")
    quiet = cases.background(name, quiet=True)
    noise = np.zeros((len(quiet.ch_names), quiet.n_times))
    noise[quiet.ch_names.index("O1")] = np.random.default_rng(610).normal(
        0, 15e-6, quiet.n_times
    )
    added = cases.brain_case(quiet, name, "flicker response", 610)
    without, removed = (
        eegica.remove_artifacts(plus(quiet, x)).removed.get_data()
        for x in (noise, noise + added)
    )
    assert decibels(noise, noise - without) > 5
    assert cases.kept(added, removed, without) > 0.9


def test_little_hangs_on_a_muscle_that_is_just_probable_enough(data_file):
    data_file(name := "eegmmidb/S003/S003R04.edf")
    raw = cases.background(name)
    whole = eegica.remove_artifacts(raw).removed.crop(3).get_data()
    shorter = eegica.remove_artifacts(raw.copy().crop(3)).removed.get_data()
    assert np.var(whole - shorter) < 0.05 * whole.var()


def test_pops_are_measured_each_at_its_own_electrode(truth):
    # The largest map has one pop, and the others have all the rest.
    raw = truth.clean
    added = _popped(raw, "C3", [5], 4e-3) + _popped(raw, "P4", range(11, 55, 4), 4e-4)
    raw, row = plus(raw, added).filter(1, None), raw.ch_names.index("P4")
    unmixed = Unmixed(eegica.Infomax(rng=0).fit(raw), raw, None)
    spans = raw.time_as_index(np.arange(11, 55, 4))[:, None] + [0, 64]
    change = Change(
        unmixed, np.eye(len(added))[:, [row]], added[[row]], events_of("pop", spans)
    )
    alone = np.flatnonzero(unmixed.one_electrode > 0.9).tolist()
    assert len(alone) == 2
    assert change.bursts("pop", alone, (1.0, None))["pop"].left < 0.1


def _popped(raw, name, onsets, size):
    added = np.zeros((len(raw.ch_names), raw.n_times))
    for onset in onsets:
        decay = np.exp(-(raw.times - onset).clip(0) / 0.2)
        added[raw.ch_names.index(name)] += size * (raw.times >= onset) * decay
    return added


def test_pops_go_from_an_electrode_that_the_others_predict_exactly(data_file):
    """Its component is silent between the pops, but for rounding errors."""
    data_file(name := "eegmmidb/S003/S003R02.edf")
    quiet = eegica.remove_artifacts(cases.background(name)).cleaned  # repairs C4
    added = cases.artifact_case(quiet, name, "pops", 800, 1)
    assert np.linalg.cond(quiet.get_data()) > 1e9
    removed = eegica.remove_artifacts(plus(quiet, added), kinds="channel").removed
    assert decibels(added, added - removed.get_data()) > 15


def test_a_pop_amid_a_rhythmic_run_goes_and_the_run_stays_beside_it(truth):
    raw, times = truth.clean, truth.clean.times
    added = _popped(raw, "C4", range(6, 55, 8), 2e-4)
    run = (times > 27) & (times < 33)
    rhythm = np.zeros_like(added)
    rhythm[raw.ch_names.index("C4")] = 25e-6 * run * np.sin(2 * np.pi * 3 * times)
    alone, result = (
        eegica.remove_artifacts(plus(raw, x), kinds="channel")
        for x in (added, added + rhythm)
    )
    assert np.sum(result.annotations.description == "pop") == 7
    apart = rhythm * (np.abs(times - 30.3) > 1.3)
    assert cases.kept(apart, result.removed.get_data(), alone.removed.get_data()) > 0.95


def test_a_long_recording_gives_the_heartbeat_of_a_short_one(data_file, monkeypatch):
    data_file(name := "eegmmidb/S001/S001R04.edf")
    held = clean(raw := cases.background(name), kinds="heart")
    monkeypatch.setattr(heart_beats, "_HELD", raw.n_times // 2)
    computed = eegica.remove_artifacts(raw, ica=held.ica, kinds="heart")
    first, second = (result.removed.get_data() for result in (held, computed))
    assert decibels(first, second - first) > 15


def test_one_huge_event_does_not_turn_the_sign_of_the_blinks(truth):
    trace = truth.recording.get_data(0)[0]
    trace[1000:1010] = -20 * trace.max()
    assert pulses.skewness(trace) < -1 < 1 < pulses.usual_skewness(trace)
    assert left._upward(trace) == 1 == -left._upward(-trace)


def test_a_blink_that_meets_a_spared_deflection_leaves_no_step(data_file):
    for run in ("08", "12"):
        data_file(f"eegmmidb/S003/S003R{run}.edf")
    raw = eegica.datasets.load_eegmmidb(3, [8, 12]).pick(TEN_TWENTY)
    request = Request(kinds="eye", mode="targeted", l_freq=1.0)
    cleaning = Learner(raw, request).clean(preload=True)
    kept = [event for event in cleaning.plan.events if event.action == "kept"]
    edges = np.array([(event.start, event.stop) for event in kept]).ravel()
    steps = np.abs(np.diff(cleaning.removed.get_data("Fp1", units="uV")[0]))
    assert len(kept) >= 3
    assert steps.take(edges - 1, mode="clip").max() < 15


@pytest.fixture
def clipped(data_file):
    """Its amplifier bends every blink on the forehead, which takes a second map."""
    data_file("eegmmidb/S003/S003R08.edf")
    return eegica.datasets.load_eegmmidb(3, 8).pick(TEN_TWENTY)


def test_the_part_of_a_blink_that_no_eye_component_holds_goes_too(clipped):
    result = eegica.remove_artifacts(clipped, kinds="eye")
    assert measures.blink_left_anywhere(clipped, result.cleaned) < 0.08
    assert result.check.artifact_left["blink"] < 0.08


def test_that_part_goes_from_a_bipolar_montage(clipped):
    result = eegica.remove_artifacts(bipolar(clipped), kinds="eye")
    assert result.check.artifact_left["blink"] < 0.15


def test_the_check_sees_that_part_where_it_stays(clipped):
    result = eegica.remove_blinks(clipped, rule="max", mode="component")
    left = measures.blink_left_anywhere(clipped, result.cleaned)
    assert left > 0.2
    assert result.check.artifact_left["blink"] == pytest.approx(left, abs=0.06)
    assert "blinks_left" in result.check.codes


@pytest.mark.parametrize("site", ["Cz", "Fz"])
def test_a_response_that_comes_with_each_blink_stays(site):
    """A startle evokes both, and this one is large enough to show in single trials."""
    kept = []
    for seed in range(3):
        truth = eegica.simulation.simulate_recording(duration=60, rng=seed)
        raw = truth.recording.pick(TEN_TWENTY)
        lags = raw.times - truth.onsets[:, None]
        wave = sum(
            size * np.exp(-0.5 * ((lags - at) / 0.04) ** 2).sum(axis=0)
            for at, size in [(0.1, -40), (0.22, 40)]
        )
        added = planted(raw, signals.cortex(np.random.default_rng(0), site), wave)
        both = (clean(x).removed.get_data() for x in (plus(raw, added), raw))
        kept.append(cases.kept(added, *both))
    # What runs just as the blink does cannot be told from it.
    assert np.mean(kept) > 0.7


@pytest.mark.parametrize(
    ("name", "kind", "seed", "least"),
    [
        missed("eegmmidb/S002/S002R04.edf", "frontopolar spikes", 810, 0.92),
        missed("eegmmidb/S003/S003R04.edf", "frontopolar spikes", 820, 0.85),
        ("eegmmidb/S005/S005R04.edf", "polyspikes", 810, 0.9),
        missed("eegmmidb/S005/S005R04.edf", "triphasic waves", 829, 0.9),
    ],
)
def test_small_discharges_stay_while_real_blinks_go(real, name, kind, seed, least):
    raw, added = real(name, kind, seed)
    alone, result = (eegica.remove_artifacts(x) for x in (raw, plus(raw, added)))
    removed, without = result.removed.get_data(), alone.removed.get_data()
    assert cases.kept(added, removed, without) > least
    assert measures.blink_left(raw, plus(raw, -removed)) < 0.2


def test_a_saccade_goes_though_it_starts_with_a_spike(data_file):
    data_file("eegmmidb/S001/S001R04.edf")
    raw = eegica.datasets.load_eegmmidb(1, 4)
    cleaned = eegica.remove_artifacts(raw, kinds="eye").cleaned
    before, after = (
        x.get_data("Fp1", tmin=33.45, tmax=33.5).mean()
        - x.get_data("Fp1", tmin=33.25, tmax=33.35).mean()
        for x in (raw, cleaned)
    )
    assert abs(after) < 0.5 * before


@pytest.mark.filterwarnings("ignore:.*too few to trust")
@pytest.mark.parametrize("seed", [812, 814])  # at which the ICA isolates them
def test_small_pops_on_a_dense_cap_are_taken_from_their_electrode_alone(
    data_file, seed
):
    data_file(name := "eegmmidb/S001/S001R02.edf")
    raw = cases.background(name, 64)
    added = cases.artifact_case(raw, name, "pops", seed, 1)
    removed = eegica.remove_artifacts(plus(raw, added), kinds="channel").removed
    assert decibels(added, added - removed.get_data()) > 8


@pytest.mark.filterwarnings("ignore:Flat channels")
def test_sharp_waves_at_one_occipital_electrode_are_no_pops(data_file):
    raw = eegica.io.read_recording(data_file("unlike/dry_cap_clinical.edf"))
    assert "pop" not in eegica.remove_artifacts(raw).annotations.description


def test_pops_are_taken_from_their_electrode_beside_a_far_noisier_one(truth):
    """Its noise blurs every map, until the pops' seems to peak there."""
    raw, row = truth.clean, truth.clean.ch_names.index("F3")
    added = _popped(raw, "P4", range(6, 55, 6), 1e-4)
    noise = np.zeros_like(added)
    noise[row] = np.random.default_rng(0).normal(0, 3e-2, raw.n_times)
    noisy = plus(raw, added + mne.filter.filter_data(noise, 128.0, None, 6))
    unmixed = Unmixed(eegica.Infomax().fit(noisy.copy().filter(1, None)), noisy, None)
    k = int(np.abs(np.corrcoef(added.sum(axis=0), unmixed.sources)[0, 1:]).argmax())
    assert unmixed.peak_row([k]) == row
    (part,) = pop_parts(unmixed, [k])
    assert decibels(added, added - part.maps @ part.waves) > 6


@pytest.mark.filterwarnings("ignore:Flat channels")
@pytest.mark.parametrize("start", [0, 20])
def test_blinks_whose_maps_differ_a_little_are_no_two_sources(data_file, start):
    data_file(name := "unlike/dry_cap_clinical.edf")
    result = eegica.remove_artifacts(cases.background(name).copy().crop(start))
    assert result.check.verdict == "ok"
    assert result.check.artifact_left["blink"] < 0.15
