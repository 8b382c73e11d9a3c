"""
How do I clean a whole study?
=============================

We make a small study in which one file is damaged, clean it with one call, and run that
call again. From a shell it is ``mne-eegica clean study --out cleaned``.
"""

# %%
# Each subject has a folder with a file of the same name. The second subject does not
# blink, and the copy of the third was cut short.

import shutil
import tempfile
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import mne

import mne_eegica as eegica

root = Path(tempfile.mkdtemp())
channels = ["Fp1", "Fpz", "Fp2", "Fz", "C3", "C4", "Pz", "Oz", "VEOG"]
for seed, blinks in enumerate([True, False, True], 1):
    path = root / "study" / f"s{seed}" / "rest_eeg.fif"
    path.parent.mkdir(parents=True)
    made = eegica.simulation.simulate_recording(duration=60, blinks=blinks, rng=seed)
    made.recording.pick(channels).save(path, verbose="warning")
with path.open("r+b") as file:
    file.truncate(100_000)

# %%
# One call cleans them all
# ------------------------
# The outputs are named after the folders, since the files' names are equal. A failure
# ends in a warning, which we silence here in order to look at the rows instead.

warnings.filterwarnings("ignore", ".* could not be cleaned")
study = eegica.clean_files(root / "study", root / "cleaned", mode="targeted")
print(study)

# %%
# Each cleaned recording has its data, its ICA and a report to open in a browser.
# ``summary.csv`` holds the table, with the reason for each failure.

print(*sorted(path.name for path in (root / "cleaned").iterdir()), sep="\n")

# %%
# A second run does only what is left
# -----------------------------------
# With the damaged file put aside, nothing is.

study.failed[0].path.unlink()
study = eegica.clean_files(root / "study", root / "cleaned", mode="targeted")
print(study)

# %%
# The first subject's blinks are gone, and the second subject's data are as they were.

figure, axes = plt.subplots(2, sharex=True, sharey=True, layout="constrained")
for ax, row in zip(axes, study.rows, strict=True):
    cleaned = root / "cleaned" / f"{row.name}_clean_raw.fif"
    for path, label, color in [(row.path, "Before", "C3"), (cleaned, "After", "k")]:
        raw = mne.io.read_raw_fif(path, verbose="warning").crop(0, 20)
        trace = raw.get_data("Fpz", units="uV")[0]
        ax.plot(raw.times, trace, color=color, linewidth=0.7, label=label)
    ax.set(title=f"{row.name}: {row.n_blinks} blinks removed", ylabel="Fpz (µV)")
axes[1].set_xlabel("Time (s)")
axes[1].legend()
shutil.rmtree(root)
