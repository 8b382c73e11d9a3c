import io
import subprocess
import sys

import pytest

import mne_eegica as eegica
from mne_eegica._core import options as _options
from mne_eegica.cli import _clean, main
from mne_eegica.fitters._registry import METHODS
from mne_eegica.ocular import MODES
from mne_eegica.ocular._maps import MAP_TESTS
from mne_eegica.study.store.outputs import EXPORTS

FORMATS = ("fif", "egi", *EXPORTS)
CLEAN = ["clean", "a.edf", "--out", "out"]


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "mne_eegica", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "argparse" in imported
    assert not imported & {"numpy", "mne", "matplotlib", "numba"}
    assert "clean" in done.stdout


def test_the_choices_are_those_of_the_library():
    assert (_options.METHODS, _options.MODES, _options.FORMATS) == (
        METHODS,
        MODES,
        FORMATS,
    )
    assert ("eog", *MAP_TESTS) == _options.SELECTIONS


@pytest.mark.parametrize(
    ("argv", "status", "text"),
    [
        (["--version"], 0, eegica.__version__),
        (["demo", "--help"], 0, "--out"),
        (["clean", "--help"], 0, "--scheduler"),
        (["evaluate", "--help"], 0, "--preset"),
        ([], 2, "COMMAND"),
        ([*CLEAN, "--method", "jade"], 2, "amica"),
    ],
)
def test_usage(argv, status, text, capsys):
    with pytest.raises(SystemExit) as stopped:
        main(argv)
    assert stopped.value.code == status
    assert text in "".join(capsys.readouterr())


@pytest.mark.parametrize(
    ("error", "status", "text"),
    [
        (ValueError("5 µV\nis wrong"), 1, r"error: 5 \xb5V is wrong"),
        (KeyError("x"), 1, "unexpected KeyError"),
        (KeyboardInterrupt(), 130, "interrupted"),
    ],
)
def test_errors_take_one_line_on_any_console(monkeypatch, error, status, text):
    def run(args):
        raise error

    console = io.TextIOWrapper(io.BytesIO(), encoding="ascii", write_through=True)
    monkeypatch.delenv("MNE_EEGICA_TRACEBACK", raising=False)
    monkeypatch.setattr(_clean, "run", run)
    monkeypatch.setattr(sys, "stderr", console)
    assert main(CLEAN) == status
    (line,) = console.buffer.getvalue().decode().strip().splitlines()
    assert text in line
