import argparse
import csv

import pytest

import mne_eegica as eegica
from mne_eegica.cli._compare import add_parser


@pytest.fixture
def run(tmp_path):
    path = tmp_path / "rest_raw.fif"
    eegica.simulation.simulate_recording(duration=20).recording.save(path)

    def call(*options):
        parser = argparse.ArgumentParser()
        add_parser(parser.add_subparsers())
        common = ["compare", str(path), "--out", str(tmp_path / "out")]
        args = parser.parse_args([*common, "--n-components", "2", *options])
        return args.run(args)

    return call


def test_prints_and_saves(run, tmp_path, capsys):
    assert run("--method", "SOBI", "--bads", "Cz") == 0
    printed = capsys.readouterr().out
    assert "on 29 channels" in printed
    assert "dipolar" in printed
    with (tmp_path / "out/rest_raw_comparison.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert [row["method"] for row in rows] == ["pca", "sphering", "sobi"]
    assert f"{float(rows[2]['reduction_bits']):.3f}" in printed
    assert (tmp_path / "out/rest_raw_comparison.png").read_bytes()[1:4] == b"PNG"

    with pytest.raises(FileExistsError, match="--overwrite"):
        run()
    assert run("--method", "sobi", "--no-dipoles", "--overwrite") == 0
    assert "dipolar" not in capsys.readouterr().out


def test_a_refusal_leaves_nothing(run, tmp_path):
    with pytest.raises(ValueError, match="--l-freq"):
        run("--l-freq", "-1")
    assert not (tmp_path / "out").exists()
