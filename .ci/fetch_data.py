"""Download every example recording into the folder that MNE_EEGICA_DATA names."""

from importlib.resources import files

from mne_eegica.datasets import fetch

for line in (
    files("mne_eegica.datasets").joinpath("registry.txt").read_text().split("\n")
):
    if line.strip() and not line.startswith("#"):
        fetch(line.split()[0])
