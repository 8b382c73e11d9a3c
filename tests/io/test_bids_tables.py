"""What a derivative keeps of its source's tables, and how tables and axes are read."""

import json
import random
import warnings

import mne
import mne_bids
import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_eegica import io
from mne_eegica.io._bids_files import read_rows

SITES = ["Fp1", "Fp2", "T7", "T8", "Cz", "O1", "O2"]
STEM = "sub-01_task-t"


def source(root, names=SITES, ending=".vhdr"):
    data = 1e-5 * np.random.default_rng(0).normal(size=(len(names), 1000))
    raw = mne.io.RawArray(data, mne.create_info(names, 100, "eeg"))
    io.export_recording(path := root / "sub-01/eeg" / f"{STEM}_eeg{ending}", raw)
    return path


def beside(path, kind):
    return path.with_name(f"{path.name.rpartition('_')[0]}_{kind}")


def save(path, rows):
    lines = [list(rows[0]), *(row.values() for row in rows)]
    path.write_text("".join("\t".join(map(str, x)) + "\n" for x in lines), "utf-8")


def load(path):
    titles, *lines = (x.split("\t") for x in path.read_text("utf-8").splitlines())
    return [dict(zip(titles, line, strict=True)) for line in lines]


def derive(path, raw, **options):
    place = io.bids_place(path)
    folder = place.root / "derivatives" / "x" / place.folder
    return io.write_bids(folder, raw, place, source=path, **options)[-1]


def random_events(rng):
    words = ["face", "tâche", "лицо", "a/b", '"Oh', 'me!"', '"so"', "a, b", "BAD_x"]
    cells = {
        "trial_type": rng.choice([[*words, "n/a"], words, ["n/a"]]),
        "value": rng.choice([["1", "13", "007", "n/a"], ["S 1", "R 2"], ["2.0", "5"]]),
        "sample": ["0", "17", "n/a"],
        "response_time": ["0.250", "1e-1", "n/a"],
        "HED": ["Sensory-event", "(Red, Square)"],
        "channel": ["Cz", "n/a"],
        "my note": [*words, "n/a", "#1", "=1+1"],
    }
    titles = rng.sample(list(cells), rng.randint(0, len(cells)))
    rows = [
        {"onset": f"{rng.uniform(-2, 11):.{rng.randint(0, 7)}f}"}
        | {"duration": rng.choice(["0", "0.50", "3", "n/a"])}
        | {title: rng.choice(cells[title]) for title in titles}
        for _ in range(rng.randint(8, 25))
    ]
    if rng.random() < 0.7:
        rows.sort(key=lambda row: float(row["onset"]))
    rows[-1]["onset"] = rng.choice([rows[-1]["onset"], "n/a"])
    return rows


def random_channels(rng):
    cells = {
        "low_cutoff": ["0.50", "n/a"],
        "high_cutoff": ["35", "1e3"],
        "notch": ["50", "n/a"],
        "sampling_frequency": ["100"],
        "reference": ["FCz", "A1"],
        "status": ["good", "good", "bad", "n/a"],
        "status_description": ["bridged", "gel, dry", '5" away', "n/a"],
        "amplifier": ["α", "β"],
    }
    titles = rng.sample(list(cells), rng.randint(0, len(cells)))
    return [
        {"name": name, "type": rng.choice(["EEG", "EEG", "VEOG", "REF", "MISC"])}
        | {"units": rng.choice(["uV", "µV"])}
        | {title: rng.choice(cells[title]) for title in titles}
        for name in SITES
    ]


def as_mne_bids_reads(header):
    path = mne_bids.get_bids_path_from_fname(header)
    raw, codes = mne_bids.read_raw_bids(path, return_event_dict=True)
    events = [(round(a["onset"], 5), a["description"]) for a in raw.annotations]
    return events, codes, raw.info["bads"], raw.get_channel_types(), raw.get_data()


@pytest.mark.parametrize("seed", range(40))
def test_every_row_and_column_comes_back_with_the_same_codes(tmp_path, seed):
    rng, path = random.Random(seed), source(tmp_path)
    events, channels = random_events(rng), random_channels(rng)
    channels[0]["type"] = "EEG"
    save(beside(path, "events.tsv"), events)
    save(beside(path, "channels.tsv"), channels)
    marked, repaired = seed % 2, seed % 4 > 1
    with warnings.catch_warnings(action="ignore"):  # the tables are odd on purpose
        raw = io.read_recording(path)
        if marked:
            raw.annotations.append(4.321, 1, "BAD_unusable")
        if repaired:
            raw.annotations.append(2, 1, "~interpolated", ch_names=[["T7", "Cz"]])
        header = derive(path, raw)
        before, after = as_mne_bids_reads(path), as_mne_bids_reads(header)
        ours = io.read_recording(header).annotations

    assert load(beside(header, "channels.tsv")) == channels
    written = load(beside(header, "events.tsv"))
    mended = [row for row in written if row.get("eegica_repair") == "interpolated"]
    assert [(r["onset"], r["channel"]) for r in mended] == [("2.0", "T7,Cz")] * repaired
    own = [r for r in written if r not in mended and "BAD_unusable" not in r.values()]
    assert len(written) - len(own) == marked + repaired
    if not (marked or repaired):
        assert written == events
    unnamed = all(row.get("trial_type", "n/a") == "n/a" for row in events)
    for row, stated in zip(own, events, strict=True):
        if marked and unnamed and "trial_type" in stated:  # its value now names it
            stated = stated | {"trial_type": stated.get("value", "n/a")}
        assert stated.items() <= row.items()

    if (marked or repaired) and not {"trial_type", "value"} & {*events[0]}:
        before = ([(t, "event") for t, _ in before[0]], {"event": 1}, *before[2:])
    else:
        assert sorted(ours.description) == sorted(raw.annotations.description)
    assert sorted(after[0]) == sorted(before[0] + [(4.321, "BAD_unusable")] * marked)
    after[1].pop("BAD_unusable", None)
    assert after[1:4] == before[1:4]
    assert_allclose(after[4], before[4], rtol=1e-6)


def test_channels_change_where_the_data_have(tmp_path):
    import edfio

    path, wave = source(tmp_path, ending=".edf"), np.sin(np.arange(200)) / 20
    signals = [("Cz", "EEG", "mV", 100), ("Belt", "RESP", "cm", 50)]
    signals += [("EXG1", "EEG", "uV", 100), ("Acc", "ACCEL", "g", 100)]
    edfio.Edf(
        [
            edfio.EdfSignal(wave[: 2 * f], f, label=n, physical_dimension=unit)
            for n, _, unit, f in signals
        ]
    ).write(path)
    titles = ("name", "type", "units", "sampling_frequency")
    rows = [dict(zip(titles, row, strict=True)) for row in signals]
    save(beside(path, "channels.tsv"), rows)
    raw = io.read_recording(path, bads="Acc")
    header = derive(path, raw, remarks={"Cz": "mended"})
    assert [list(row.values()) for row in load(beside(header, "channels.tsv"))] == [
        ["Cz", "EEG", "µV", "100", "mended", "n/a"],
        ["Belt", "RESP", "cm", "100.0", "n/a", "n/a"],
        ["EXG1", "MISC", "uV", "100", "n/a", "n/a"],
        ["Acc", "ACCEL", "g", "100", "n/a", "bad"],
    ]
    stored = 0.1 * np.fromfile(header.with_suffix(".eeg"), "<f4").reshape(-1, 4).T
    assert_allclose(stored, raw.get_data() * [[1e6], [1], [1e6], [1]], atol=1e-5)


def test_no_filter_is_made_up(tmp_path):
    path = source(tmp_path)
    raw = io.read_recording(path, preload=True)
    row = load(beside(derive(path, raw), "channels.tsv"))[0]
    assert (row["low_cutoff"], row["high_cutoff"]) == ("n/a", "n/a")
    row = load(beside(derive(path, raw.filter(1, 30)), "channels.tsv"))[0]
    assert (row["low_cutoff"], row["high_cutoff"]) == ("1.0", "30.0")


def test_repairs_alone_are_no_events(tmp_path):
    path = source(tmp_path)
    repairs = mne.Annotations(
        [2, 2], [1, 3], "~interpolated", ch_names=[["T7"], ["Cz"]]
    )
    header = derive(path, io.read_recording(path).set_annotations(repairs))
    rows = load(beside(header, "events.tsv"))
    assert [(row["channel"], row["trial_type"]) for row in rows] == [
        ("T7", "n/a"),
        ("Cz", "n/a"),
    ]
    assert io.read_recording(header).annotations == repairs


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('1\t"Oh\n2\tdear\n3\tme!"', ['"Oh', "dear", 'me!"']),
        ('1\t"Oh\n2\t\n3\tme!"', ['"Oh', "n/a", 'me!"']),
        ('1\t"a\tb"\n2\t5"', ["a\tb", '5"']),
        ('1\t"two\nlines"\n2\t"a ""b"""', ["two\nlines", 'a "b"']),
        ('1\t"Oh" he said\n2\ta\u2028b', ['"Oh" he said', "a\u2028b"]),
    ],
)
def test_quotes_swallow_no_row(tmp_path, text, words):
    (tmp_path / "a.tsv").write_text(f"onset\tword\n{text}\n", "utf-8")
    assert [row["word"] for row in read_rows(tmp_path / "a.tsv", "onset")] == words


@pytest.mark.parametrize("kind", ["events.tsv", "eeg.json", "electrodes.tsv"])
def test_a_guessed_code_page_is_told(tmp_path, kind):
    text = {
        "events.tsv": "onset\tduration\ttrial_type\n1\t0\tлицо\n",
        "eeg.json": '{"TaskName": "лицо"}',
        "electrodes.tsv": "name\tx\ty\tz\nCz\t0\t0\t0.1\nлицо\t0\t0.1\t0\n",
    }[kind]
    beside(path := source(tmp_path), kind).write_bytes(text.encode("cp1251"))
    beside(path, "coordsystem.json").write_text('{"EEGCoordinateSystem": "CTF"}')
    with pytest.warns(RuntimeWarning, match=f"{kind} is not in UTF-8.*ëèöî"):
        io.read_recording(path)


def positioned(root, names, axes, description):
    """Write positions in these axes; give the recording and the true positions."""
    info = mne.create_info(SITES, 100, "eeg").set_montage("easycap-M1")
    true = np.array([ch["loc"][:3] for ch in info["chs"]] + [[0.01, 0.05, 0.1]])
    along = dict(zip("RASLPI", np.vstack([true.T, -true.T]), strict=True))
    rows = [
        {"name": name}
        | {axis: 1e3 * along[to][k] for axis, to in zip("xyz", axes, strict=True)}
        | {"impedance": k}
        for k, name in enumerate([*names, "GND"])
    ]
    save(beside(path := source(root, names), "electrodes.tsv"), rows)
    system = {"EEGCoordinateSystem": "Other"}
    system["EEGCoordinateSystemDescription"] = description
    beside(path, "coordsystem.json").write_text(json.dumps(system))
    return path, true


NUMBERED = [f"E{k}" for k in range(1, 8)]


@pytest.mark.parametrize(
    ("names", "axes", "description"),
    [
        (NUMBERED, "ALS", "ALS with origin between ears"),
        (NUMBERED, "RAS", "A digitizer (RAS)"),
        (NUMBERED, "LPS", "LPS, ALL in mm"),
        (SITES, "ALS", "n/a"),
        (SITES, "PRS", "n/a"),
        (SITES, "RAS", "n/a"),
    ],
)
def test_other_axes_are_found_and_written_as_the_head(
    tmp_path, names, axes, description
):
    path, true = positioned(tmp_path, names, axes, description)
    raw = io.read_recording(path)
    assert_allclose([ch["loc"][:3] for ch in raw.info["chs"]], true[:-1], atol=1e-8)
    rows = load(derive(path, raw).with_name(f"{STEM}_space-CapTrak_electrodes.tsv"))
    assert_allclose([[float(r[axis]) for axis in "xyz"] for r in rows], true, atol=1e-8)
    assert [row["impedance"] for row in rows] == list("01234567")


@pytest.mark.parametrize("description", ["n/a", "ALS, or else RAS"])
def test_axes_that_nothing_tells_give_a_warning(tmp_path, description):
    path, _ = positioned(tmp_path, NUMBERED, "ALS", description)
    with pytest.warns(RuntimeWarning, match="Nothing tells the axes"):
        io.read_recording(path)
