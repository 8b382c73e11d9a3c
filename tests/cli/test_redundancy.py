import argparse
import csv

import pytest

from mne_eegica.cli._redundancy import add_parser


@pytest.fixture
def run(data_file, tmp_path):
    def call(*options):
        parser = argparse.ArgumentParser()
        add_parser(parser.add_subparsers())
        path = str(data_file("psg_nox/subject1.edf"))
        args = parser.parse_args(["redundancy", path, "--out", str(tmp_path), *options])
        return args.run(args)

    return call


def read(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_prints_and_saves(run, tmp_path, capsys):
    assert run() == 0
    assert "[RIP Sum] = [Abdomen] + [Chest]" in capsys.readouterr().out
    rows = {row["channel"]: row for row in read(tmp_path / "subject1_redundancy.csv")}
    assert (rows["RIP Sum"]["status"], rows["Chest"]["rate_hz"]) == (
        "redundant",
        "25.0",
    )
    assert (tmp_path / "subject1_redundancy.png").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(FileExistsError, match="--overwrite"):
        run()

    group = ["--group", "left", "C3", "M2", "C3-M2", "--overwrite"]
    assert run(*group, "--window", "60") == 0
    assert read(tmp_path / "subject1_redundancy_windows.csv") == [
        {"start_s": "0.0", "n_left": "2"},
        {"start_s": "60.0", "n_left": "2"},
    ]
    assert run(*group, "--window", "600") == 0
    assert [path.name for path in tmp_path.iterdir()] == ["subject1_redundancy.csv"]


@pytest.mark.parametrize(
    ("group", "message"), [(["C3"], "Each --group"), (["a", "Cz"], "no channel 'Cz'")]
)
def test_bad_groups_write_nothing(run, tmp_path, group, message):
    with pytest.raises(ValueError, match=message):
        run("--group", *group)
    assert not list(tmp_path.iterdir())
