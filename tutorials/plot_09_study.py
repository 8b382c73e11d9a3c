"""
How do I clean a whole study?
=============================

We write two runs of two subjects as a BIDS data set, clean it with one call, and
overrule a decision for one subject. From a shell, the call is::

    mne-eegica clean study --out cleaned --bids --join-runs

A folder of plain files works in the same way, without ``--bids``.
"""

# %%
# A small data set
# ----------------
# This step only makes something to clean. It needs the ``bids`` extra.

import csv
import shutil
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import mne
import mne_bids

import mne_eegica as eegica

mne.set_log_level("ERROR")
root = Path(tempfile.mkdtemp())
sites = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2"
for subject in (2, 3):
    for run in (4, 8):
        raw = eegica.datasets.load_eegmmidb(subject, run).pick(sites.split())
        path = mne_bids.BIDSPath(str(subject), task="imagery", run=run, datatype="eeg")
        path.update(root=root / "study")
        mne_bids.write_raw_bids(raw, path, format="BrainVision", allow_preload=True)

# %%
# One call cleans them all
# ------------------------
# The runs of a subject share one ICA and one table of decisions. Each run has its own
# verdict and report. Open ``index.html`` first: it links to the reports, and lists the
# recordings to review at the top.

options = {"bids": True, "join_runs": True}
study = eegica.clean_files(root / "study", root / "cleaned", **options)
print(study)
for row in study.to_review:
    print(row.name, *row.findings)

# %%
# Overrule a decision
# -------------------
# Open the subject's ``_components.tsv`` in a spreadsheet, and change ``status`` to
# ``good`` or ``bad``. Here we do that in Python, to keep subject 2's muscle components.

(table,) = (root / "cleaned" / "sub-2").rglob("*_components.tsv")
with table.open(encoding="utf-8", newline="") as file:
    rows = list(csv.DictReader(file, delimiter="\t"))
for row in rows:
    if row["ic_type"] == "muscle artifact":
        row["status"] = "good"
with table.open("w", encoding="utf-8", newline="") as file:
    writer = csv.DictWriter(file, list(rows[0]), delimiter="\t")
    writer.writeheader()
    writer.writerows(rows)

# %%
# The same call now cleans that subject again, without a new fit, and skips the other.
# It would also finish a run that had been interrupted.

print(eegica.clean_files(root / "study", root / "cleaned", **options))

# %%
# Read the result
# ---------------
# The output is a BIDS derivative. In this run of subject 3, the blinks were removed
# from the forehead, and a heartbeat from the back of the head.

path.update(run=4)
result = path.copy().update(root=root / "cleaned", description="clean")
figure, axes = plt.subplots(2, figsize=(9, 4.5), sharex=True, layout="constrained")
for place, label, color in ((path, "Before", "C3"), (result, "After", "k")):
    raw = mne_bids.read_raw_bids(place).crop(0, 10)
    for ax, name in zip(axes, ("Fp1", "O1"), strict=True):
        trace = raw.get_data(name, units="uV")[0]
        ax.plot(raw.times, trace, color, linewidth=0.7, label=label)
        ax.set_ylabel(f"{name} (µV)")
axes[1].set_xlabel("Time (s)")
axes[0].legend()
shutil.rmtree(root)
