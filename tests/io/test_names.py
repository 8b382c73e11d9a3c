import pytest

from mne_eegica._core.mne_private import standard_montage
from mne_eegica._core.names import (
    ascii_names,
    guess_types,
    match_names,
    scalp_sites,
    standard_name,
)

SCALP = ["Fp1", "Fp2", "C3", "C4", "Cz", "O1", "O2"]


def numbered(letters, count):
    return [f"{letter}{n + 1}" for letter in letters for n in range(count)]


@pytest.mark.parametrize(
    ("name", "site"),
    [
        ("EEG Fp1-Ref", "Fp1"),
        ("EEG FP1-LE", "Fp1"),
        ("Fc5.", "FC5"),
        ("T3", "T7"),
        ("t6", "P8"),
        ("C3'", "C3"),
        ("C3-M2", "C3"),
        ("C4:A1", "C4"),
        ("Fp1-F7", None),
        ("EOG Fp1", None),
        ("POL $A1", None),
        ("C3-M2 (Imp)", None),
        ("", None),
    ],
)
def test_standard_name(name, site):
    assert standard_name(name) == site


def test_a_whole_montage_is_eeg():
    names = standard_montage().ch_names
    assert set(guess_types(names).values()) == {"eeg"}
    assert list(scalp_sites(names)) == names


def test_ascii_names():
    renamed = ascii_names(["Réf", "Ref", "Impédance", "眼", "耳"])
    assert renamed == {
        "Réf": "Ref 2",
        "Impédance": "Impedance",
        "眼": "channel",
        "耳": "channel 2",
    }


def test_match_names():
    present = ["C3-M2", "C3", "FPZ", "EEG T7-Ref", "EOG VEOG_I"]
    found = match_names(["C3", "Fpz", "T3", "veog_i", "Oz"], present)
    assert found == {"C3": "C3", "Fpz": "FPZ", "T3": "EEG T7-Ref", "veog_i": present[4]}
    with pytest.raises(ValueError, match="ambiguous"):
        match_names(["C3"], ["C3-M2", "C3-M1"])
    with pytest.raises(ValueError, match="ambiguous"):
        match_names(["c3", "C3."], ["C3"])


@pytest.mark.parametrize(
    ("ch_type", "names"),
    [
        ("eog", ["EOG VEOG_I", "HEOG", "LOC", "EEG ROC-REF", "E1", "E2-M1", "IO1"]),
        ("ecg", ["ECG ECG1", "EEG EKG1-REF", "EKGL"]),
        ("emg", ["Chin1-Chin2", "Left Leg", "EMG submental", "LLeg"]),
        ("resp", ["Resp chest", "Airflow", "THOR RES", "Abdomen"]),
        ("bio", ["SaO2", "SpO2 B-B", "Pleth"]),
        ("misc", ["POL E", "POL X1", "E1 Impédance", "ECG (Imp)", "acc1", "EXG1"]),
        ("eeg", ["CB1", "F11", "Nz", "EEG SP1-REF", "Fp1-F7"]),
    ],
)
def test_types_beside_scalp_channels(ch_type, names):
    expected = dict.fromkeys(SCALP, "eeg") | dict.fromkeys(names, ch_type)
    assert guess_types(SCALP + names) == expected


@pytest.mark.parametrize(
    ("names", "sites"),
    [
        ([*numbered("E", 128), "Cz"], ["Cz"]),
        (numbered("ABCD", 32), []),
        (numbered("C", 64) + numbered("F", 6) + numbered(["LOC"], 8), []),
        ([*numbered(["Ch"], 30), "Fp1", "Fp2"], ["Fp1", "Fp2"]),
        (["left", "right", "front"], []),
        (["E1", "E2"], []),
    ],
)
def test_unrecognised_names_stay_eeg(names, sites):
    assert set(guess_types(names).values()) == {"eeg"}
    assert list(scalp_sites(names)) == sites
