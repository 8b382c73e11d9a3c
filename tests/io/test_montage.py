import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_eegica.io import read_recording
from mne_eegica.io._montage import read_montage

MM = {"Fp1": (-29, 84, -7), "Cz": (0, -9, 100), "Oz": (0, -115, 15), "T8": (85, -15, 0)}


def rows(layout, scale=1, sign="."):
    lines = (
        layout.format(name, *(f"{scale * v:.3f}".replace(".", sign) for v in point))
        for name, point in MM.items()
    )
    return "\n".join(lines) + "\n"


@pytest.fixture
def read(tmp_path):
    def run(text, name="m.csv", encoding="utf-8"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return read_montage(tmp_path / name).get_positions()["ch_pos"]

    return run


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        rows("{},{},{},{}", 1e-3),
        "Cap 1\n\nName;X (cm);Y (cm);Z (cm)\n" + rows("{};{};{};{}", 0.1, ","),
        "type,z,y,x,label\n" + rows("cup,{3},{2},{1},{0}"),
        "name\tx\ty\tz\n" + rows("{}\t{}\t{}\t{}") + "ECG\tn/a\tn/a\tn/a\n\n",
    ],
)
def test_tables(read, text, encoding):
    places = read(text, "m.CSV", encoding)
    assert list(places) == list(MM)
    assert_allclose(list(places.values()), np.array(list(MM.values())) / 1000)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,x,y,z\n", "holds no positions"),
        ("name,x,y,z\nCz,1,?,3", r"line 2: '\?' is not a finite number"),
        ("Cz,1,2,3\ncz,1,2,3", "line 2: 'cz' is listed twice"),
        ("Cz,0,1,0,2,0,3", "more than four columns"),
        ("Cz,0,0,95000", "in m, cm or mm"),
    ],
)
def test_faulty_tables(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_other_formats_in_any_encoding(read, encoding):
    assert list(read(rows("{} {} {} {}"), "m.SFP", encoding)) == list(MM)
    assert list(read(" 1 0 .18 Fz\n 2 180 .18 Pz\n", "m.locs", encoding)) == [
        "Fz",
        "Pz",
    ]


def test_turned_axes_need_fiducials(tmp_path):
    path, table = tmp_path / "a_raw.fif", tmp_path / "m.csv"
    mne.io.RawArray(np.ones((4, 9)), mne.create_info(list(MM), 100, "eeg")).save(path)
    turned = "".join(f"{n},{y},{-x},{z}\n" for n, (x, y, z) in MM.items())
    table.write_text(turned)
    with pytest.warns(RuntimeWarning, match="turned or mirrored"):
        read_recording(path, montage=table)
    table.write_text(turned + "Nasion,90,0,0\nLPA,0,80,0\nRPA,0,-80,0\n")
    place = read_recording(path, montage=table).info["chs"][0]["loc"][:3]
    assert_allclose(1000 * place, MM["Fp1"])
