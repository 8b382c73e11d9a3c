"""What people pass around names no patient, and no folder above the input."""

import datetime
import struct

import mne
import pytest
from scipy.io import loadmat, savemat
from study_fixtures import add_mark, clean, recording

import mne_eegica as eegica
from mne_eegica import io

pytestmark = pytest.mark.usefixtures("in_process")
NAME, NUMBER, BIRTHDAY = "Surname", "ID0000123", datetime.date(1961, 7, 23)
JULIAN = struct.pack(">i", BIRTHDAY.toordinal() + 1721425)  # as FIF holds a day
SPELLED = (NAME, NUMBER, "1961-07-23", "23-JUL-1961", "19610723", "23.07.1961")
SECRETS = [JULIAN, *(text.encode() for text in SPELLED)]
ENDINGS = (".fif", ".edf", ".vhdr", ".set")


def patient():
    raw = recording().set_meas_date(1e9)
    raw.info["subject_info"] = dict(his_id=NUMBER, last_name=NAME, birthday=BIRTHDAY)
    raw.info["description"] = f"{NAME}, born {BIRTHDAY}"
    raw.info["experimenter"] = raw.info["proj_name"] = NAME
    raw.info["device_info"] = dict(type="amplifier", serial=NUMBER, site=NAME)
    with raw.info._unlock():
        raw.info["acq_pars"] = f"/data/{NAME}/{NUMBER}.fif"
    return raw


def plant(path):
    """Write a recording with a header that tells all, and was renamed from the name."""
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.suffix == ".fif":
        return patient().save(path)
    io.export_recording(path, patient())
    if path.suffix == ".edf":
        field = f"{NUMBER} F 23-JUL-1961 {NAME} {NAME}={NUMBER}".ljust(80).encode()
        path.write_bytes((data := path.read_bytes())[:8] + field + data[88:])
    elif path.suffix == ".vhdr":
        header = path.read_text("utf-8").replace(f"{path.stem}.vmrk", f"{NAME}.vmrk")
        path.write_text(f"{header}Patient: {NAME}, {NUMBER}, 23.07.1961\n", "utf-8")
    else:
        fields = {k: v for k, v in loadmat(path).items() if not k.startswith("__")}
        fields["data"].T.tofile(path.with_suffix(".fdt"))
        told = dict.fromkeys(("subject", "setname", "comments", "filepath"), NAME)
        savemat(path, fields | told | {"data": f"{NAME}.fdt"}, appendmat=False)
    return None


def leaks(out, files):
    found = ((f, str(f.relative_to(out)).encode() + f.read_bytes()) for f in files)
    return [(file.name, s) for file, data in found for s in SECRETS if s in data]


@pytest.mark.parametrize("bids", [False, True])
def test_no_shared_output_names_the_patient(tmp_path, bids):
    root, out = tmp_path / f"{NAME}_{NUMBER}" / "eeg", tmp_path / "out"
    paths = [
        root / f"sub-{k}/eeg/sub-{k}_task-a_eeg{ending}"
        for k, ending in enumerate([*ENDINGS, ".edf"])
    ]
    for path in paths:
        plant(path)
    assert len({secret for _, secret in leaks(root, paths[:1])}) == 4
    paths[-1].write_bytes(paths[-1].read_bytes()[:5000])
    rows = clean(root, out, bids=bids).rows
    assert [row.status for row in rows] == ["cleaned"] * 4 + ["failed"]
    # The warning on this row names its table, which now lies in the patient's folder.
    out = out.rename(root.parent / "out")
    add_mark(next(out.rglob("sub-0*_marks.tsv")), 1, 0.2, "heartbeat", "n/a", "bad")
    row = clean(root, out, bids=bids).rows[0]
    assert any("_marks.tsv, line" in text for text in row.warnings)

    private = () if bids else ("_clean_raw.fif", "_record.json")
    shared = [p for p in out.rglob("*") if p.is_file() and not p.name.endswith(private)]
    assert sum(p.name.endswith(("_ica.fif", "_report.html")) for p in shared) == 8
    assert not leaks(out, shared)
    if not bids:
        cleaned = mne.io.read_raw(next(out.glob("sub-0*_clean_raw.fif")))
        assert cleaned.info["subject_info"]["his_id"] == NUMBER


def test_no_ica_file_names_the_patient(tmp_path):
    raw = patient().filter(1, None)
    ours = eegica.Infomax().fit(raw)
    ours.save(tmp_path / "ours-ica.fif")
    assert ours.info["subject_info"]["his_id"] == NUMBER
    theirs = mne.preprocessing.ICA(5, method="infomax", rng=0).fit(raw)
    theirs.save(given := tmp_path / "theirs-ica.fif")
    assert leaks(tmp_path, [given])
    raw.save(tmp_path / "a_raw.fif")
    clean(tmp_path / "a_raw.fif", tmp_path / "out", ica=given, method="amica")
    files = [tmp_path / "ours-ica.fif", tmp_path / "out/a_raw_ica.fif"]
    assert not leaks(tmp_path, files)
