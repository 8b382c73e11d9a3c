"""Groups of planted sources, from objects and from a folder."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from simulated_study import dipole_errors, placements, study

import mne_eegica as eegica
from mne_eegica._core.matrices import reorder_components, sensor_mixing, sensor_unmixing
from mne_eegica.sources._partition import distances, partition


@pytest.fixture(scope="module")
def subjects():
    return study(0, 5)


@pytest.fixture(scope="module")
def pairs(subjects):
    return {name: (one.ica, one.raw) for name, one in subjects.items()}


@pytest.fixture(scope="module")
def groups(pairs):
    return eegica.group_components(pairs)


@pytest.fixture(scope="module")
def two(subjects, pairs):
    """Two subjects with their planted components, which spares the labelling."""
    planted = {n: [*subjects[n].components.values()] for n in ("s0", "s1")}
    return {name: pairs[name] for name in planted}, planted


def memberships(groups):
    return {frozenset(group.members.items()) for group in groups}


def test_a_study_with_different_heads_and_caps(subjects, groups):
    assert np.median(np.hstack([*map(dipole_errors, subjects.values())])) < 10
    right, joined = placements(subjects, groups)
    assert np.mean(right) >= 0.9
    assert not any(joined)
    members = [member for group in groups for member in group.members.items()]
    assert len(members) == len({*members})
    assert [*map(len, groups)] == sorted(map(len, groups), reverse=True)
    for group in groups:
        assert np.corrcoef(group.maps).min() > 0.5
        assert group.distances.max() <= 1
        assert_allclose(group.maps.std(axis=1), 1)


def test_order_sign_and_events_play_no_part(two):
    pairs, planted = two
    before = eegica.group_components(pairs, components=planted)
    ica, raw = pairs["s1"]
    flipped = reorder_components(ica, np.arange(14), -np.ones(14))
    raw = raw.copy().set_annotations(mne.Annotations([3, 9], 2, ["left", "right"]))
    changed = {"s1": (flipped, raw), "s0": pairs["s0"]}
    after = eegica.group_components(changed, components=planted)
    assert before
    for one, other in zip(before, after, strict=True):
        assert one.members == other.members
        assert_allclose(one.maps, other.maps[::-1], atol=1e-6)
        assert_allclose(one.dipoles.ori, other.dipoles.ori[::-1], atol=1e-6)
        assert one.gains["s1"] == pytest.approx(-other.gains["s1"])


def test_sources_are_in_volts_and_keep_their_events(subjects, groups):
    group, epochs = groups[0], {}
    for row, (name, source) in enumerate(group.get_sources().items()):
        ica, raw, k = subjects[name].ica, subjects[name].raw, group.members[name]
        assert source.ch_names == ["source"]
        assert not ica.labels_  # the caller's ICA is left alone
        wave = sensor_unmixing(ica)[k] @ raw.get_data()
        assert_allclose(source.get_data()[0], group.gains[name] * wave, atol=1e-15)
        on_scalp = np.outer(sensor_mixing(ica)[:, k], wave).std(axis=0).mean()
        assert np.abs(source.get_data()).mean() == pytest.approx(on_scalp, rel=0.25)
        power = source.compute_psd(fmin=2, fmax=40, n_fft=256).get_data()
        assert group.spectra[row].sum() == pytest.approx(power.sum(), rel=0.15)
        events = mne.make_fixed_length_events(raw, start=1, duration=10)
        epochs[name] = mne.Epochs(raw, events, {"cue": 1}, -0.5, 1)
    for source in group.get_sources(epochs).values():
        assert source["cue"].get_data().shape == (8, 1, 193)
        assert np.abs(source.get_data(tmax=0.001).mean(axis=2)).max() < 5e-7
    with pytest.raises(ValueError, match="data lacks"):
        group.get_sources({})
    with pytest.raises(ValueError, match=r"Subject 's.*no channel"):
        group.get_sources({n: subjects[n].raw.copy().pick([0]) for n in epochs})


def test_the_spectrum_tells_apart_what_lies_in_one_place():
    freqs = np.arange(2, 40.5, 0.5)
    peaks = np.array([[10], [10.5], [5]])
    spectra = [[1], [50], [1]] * (1 / freqs + 3 * np.exp(-((freqs - peaks) ** 2)))
    apart = distances(np.zeros((3, 3)), np.outer([1, -2, 1], [1, -1]), freqs, spectra)
    assert apart[0, 2] > 3 * apart[0, 1]


def test_a_subject_gives_only_its_best_and_chains_break():
    places = np.array([0, 0.1, 0.2, 0.5, 1.05, 1.9, 9])
    owners = np.array([0, 1, 2, 2, 3, 4, 5])
    found = partition(np.abs(places[:, None] - places), owners, 0.8)
    assert [rows.tolist() for rows in found if len(rows) > 1] == [[0, 1, 2], [3, 4]]


def test_bad_input(two):
    pairs, planted = two
    ica, raw = pairs["s0"]
    silent = ica.apply(raw.copy(), exclude=planted["s0"][:1])
    for given, options, words in [
        ([*pairs.values()], {}, "must be a dict"),
        ({"s0": pairs["s0"]}, {}, "at least 2 subjects"),
        (pairs | {"s0": ica}, {}, "Subject 's0': Give a pair"),
        (pairs | {"s0": (raw, ica)}, {}, "Subject 's0'.*Raw or Epochs"),
        (pairs | {"s0": (ica, silent)}, {"components": planted}, "is silent"),
        (pairs, {"components": {"s7": [0]}}, "names 's7'"),
        (pairs, {"components": {"s0": [99]}}, "out of range"),
        (pairs, {"min_brain": 50}, "min_brain"),
    ]:
        with pytest.raises((TypeError, ValueError), match=words):
            eegica.group_components(given, **options)
    with pytest.warns(RuntimeWarning, match="'s0' has no dipolar brain component"):
        assert not eegica.group_components(pairs, components=planted | {"s0": []})


def test_a_folder_that_clean_wrote(two, tmp_path):
    for name, (_, raw) in two[0].items():
        (folder := tmp_path / "in" / name).mkdir(parents=True)
        for run, span in enumerate([(0, 45), (45, None)]):
            raw.copy().crop(*span).save(folder / f"{name}_{run}_raw.fif")
    out = tmp_path / "out"
    eegica.clean_files(
        tmp_path / "in", out, remove="eye", join_runs=True, n_components=9, n_jobs=1
    )
    groups = eegica.group_components(out)
    stems = ["s0_joined", "s1_joined"]
    icas = {stem: out / f"{stem}_ica.fif" for stem in stems}
    raws = [raw for _, raw in two[0].values()]
    loaded = zip(map(eegica.read_ica, icas.values()), raws, strict=True)
    assert len(groups) >= 3
    expected = eegica.group_components(dict(zip(stems, loaded, strict=True)))
    assert memberships(groups) == memberships(expected)
    assert groups[0].get_sources()[stems[0]].n_times == raws[0].n_times + 1

    # A person rejects a member, in a table from before the column of the brain.
    table, k = out / f"{stems[0]}_components.tsv", groups[0].members[stems[0]]
    rows = [line.split("\t")[:8] for line in table.read_text("utf-8").splitlines()]
    rows[k + 1][3] = "bad"
    table.write_text("\n".join(map("\t".join, rows)), "utf-8")
    assert memberships(eegica.group_components(icas)) == memberships(groups[1:])

    with pytest.raises(FileNotFoundError, match="no record"):
        eegica.group_components(tmp_path / "in")
    for run in "12":
        (out / f"sub-01_run-{run}_record.json").touch()
    with pytest.raises(ValueError, match="several ICAs of sub-01"):
        eegica.group_components(out)


def test_the_figure(groups):
    figure, group = eegica.viz.plot_group(groups[0], show=False), groups[0]
    *heads, above, _, _, spectra = figure.axes
    assert len(heads) == len(spectra.lines) == len(group) + 1
    drawn = [line.get_xydata()[0] for line in above.lines[1:]]
    assert_allclose(drawn, 1000 * group.dipoles.pos[:, :2])
    with pytest.raises(TypeError, match="group_components"):
        eegica.viz.plot_group(groups)
