import csv

import numpy as np
import pytest

from mne_eegica.io._text import format_table, read_table, write_csv


def test_csv_keeps_text_as_text(tmp_path):
    path = tmp_path / "t.csv"
    rows = [
        {"name": "=1+1", "n": -2, "x": np.float64(-0.5)},
        {"name": 'é,"a"\nb', "n": None, "@late": " -x"},
    ]
    write_csv(path, rows, overwrite=False)
    assert path.read_bytes().startswith(b"\xef\xbb\xbf")
    with path.open(encoding="utf-8-sig", newline="") as file:
        assert list(csv.reader(file)) == [
            ["name", "n", "x", "'@late"],
            ["'=1+1", "-2", "-0.5", ""],
            ['é,"a"\nb', "", "", "' -x"],
        ]
    with pytest.raises(FileExistsError):
        write_csv(path, rows, overwrite=False)


def test_own_csv_reads_back(tmp_path):
    write_csv(tmp_path / "t.csv", [{"name": "-Cz", "weight": -1.5}])
    assert read_table(tmp_path / "t.csv").rows[1].cells == ("-Cz", "-1.5")


def test_a_cell_may_hold_a_line_break_or_a_stray_quote(tmp_path):
    (tmp_path / "t.tsv").write_text('0\t"a\nb"\tx\n1\t"c\n2\td\n')
    rows = read_table(tmp_path / "t.tsv").rows
    assert [(row.line, *row.cells) for row in rows] == [
        (1, "0", "a b", "x"), (3, "1", "c"), (4, "2", "d"),
    ]  # fmt: skip


def test_format_table():
    rows = [{"file": "a\nb", "snr": 1.23456}, {"file": "long name", "snr": 12345.6}]
    assert format_table(rows).splitlines() == [
        "file         snr",
        "---------  -----",
        "a b        1.235",
        "long name  12346",
    ]
    assert format_table([]) == ""


def test_the_marks_of_days_of_heartbeats_are_read(tmp_path):
    row = f"\t0.4\theartbeat\tn/a\tbad\t{'Removed. ' * 12}\n"
    rows = "".join(f"{0.8 * k:.1f}{row}" for k in range(160_000))
    (path := tmp_path / "t.tsv").write_text(f"onset\tduration\n{rows}")
    assert path.stat().st_size > 21e6
    assert read_table(path, "onset").rows[-1].cells[:2] == ("127999.2", "0.4")


@pytest.mark.parametrize("encoding", ["utf-16-be", "utf-32", "cp1251", "cp932"])
def test_no_number_rests_on_the_encoding(tmp_path, encoding):
    mark = "\ufeff" * (encoding == "utf-16-be")
    text = f"{mark}Notes, by onset and more\nonset;remark\n1,5;движение головы\n2;x\n"
    (tmp_path / "t.csv").write_bytes(text.encode(encoding))
    table = read_table(tmp_path / "t.csv", "onset")
    rows = table.records("a table", "onset")
    assert table.numbers([(line, row["onset"]) for line, row in rows]) == [1.5, 2]
