"""
How do I get from recordings to a table of results?
===================================================

We clean a folder of recordings, correct one decision, cut epochs, and make the table
that a paper reports: ERP amplitudes and band powers for each recording and condition,
each with its standardized measurement error and its number of trials.

**For your own recordings**, run the two shell commands under `Clean`_ and `Review`_.
Then take the imports below, set ``out = Path("cleaned")``, and go on from
`Say what to measure`_. You need pandas, and for the viewer the extra ``review``.
"""

# %%

import tempfile
import textwrap
from pathlib import Path

import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd

import mne_eegica as eegica

mne.set_log_level("ERROR")

# %%
# The recordings
# --------------
# Three people rested, or imagined closing the left or the right fist while a target
# showed on that side (``eegmmidb`` of the :doc:`/data`). This step only puts 19 of
# their channels into a folder.

scratch = tempfile.TemporaryDirectory()
recordings, out = Path(scratch.name, "recordings"), Path(scratch.name, "cleaned")
recordings.mkdir()
sites = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2"
for subject in (1, 2, 3):
    raw = eegica.datasets.load_eegmmidb(subject, [4, 8, 12]).pick(sites.split())
    raw.save(recordings / f"s{subject}_raw.fif")

# %%
# Clean
# -----
# The data need no filter first. From a shell, the call is::
#
#     mne-eegica clean recordings --out cleaned
#
# It runs :func:`~mne_eegica.remove_artifacts` on each recording. Leave a failing
# electrode unmarked, and it is repaired. What can be neither cleaned nor repaired
# becomes ``BAD_unusable``, and MNE drops the epochs that touch it.

study = eegica.clean_files(recordings, out)
for row in study.rows:
    words = [f"{row.name}: {row.verdict}.", row.error or row.message, *row.findings]
    print(textwrap.fill(" ".join(words), 80, subsequent_indent="    "))

# %%
# Review
# ------
# A verdict of "review" asks you to look, and :doc:`/findings` says what to do about
# each reason. Look at those that are "ok" too, in the :doc:`viewer </review>`::
#
#     mne-eegica review cleaned
#
# Choose ``s1_raw``, and press **M** until you reach the unsure event at 3.5 s. It was
# kept, as it might have been the brain's. It is the rest of a step on the forehead, and
# we take it for the eyes. Press **Mark as unusable**, and then **Save**.
# That writes the decision to ``s1_raw_marks.tsv``, and brings the cleaned file up to
# date. This correction only adds a ``BAD_unusable`` span. A mark changes only
# its span and a brief fade beside it, but a decision about a component can change
# values anywhere. So make your table after the last correction.
#
# A script cannot click, so this one edits the table, and repeats the call.

path = out / "s1_raw_marks.tsv"
marks = pd.read_csv(path, sep="\t", dtype=str, keep_default_na=False)
onsets = pd.to_numeric(marks["onset"], errors="coerce")
marks.loc[(marks["description"] == "unsure") & onsets.between(3, 4), "status"] = "bad"
marks.to_csv(path, sep="\t", index=False)
for row in eegica.clean_files(recordings, out).rows:
    print(textwrap.fill(" ".join([f"{row.name}: {row.verdict}.", *row.findings]), 80))

figure, ax = plt.subplots(figsize=(9, 3), layout="constrained")
for file, label, color in (
    (recordings / "s1_raw.fif", "Before", "tab:red"),
    (out / "s1_raw_clean_raw.fif", "After", "k"),
):
    raw = eegica.io.read_recording(file).crop(0, 12)
    trace = raw.get_data("Fp1", units="uV")[0]
    ax.plot(raw.times, trace, color, linewidth=0.7, label=label)
for span in raw.annotations[raw.annotations.description == "BAD_unusable"]:
    end = span["onset"] + span["duration"]
    ax.axvspan(span["onset"], end, color="0.85")
ax.set(xlabel="Time (s)", ylabel="Fp1 (µV)", title="Grey is marked as unusable")
ax.legend()

# %%
# Say what to measure
# -------------------
# **Change these for your study.** Each condition has the description of its events,
# which ``set(raw.annotations.description)`` lists. If yours are in a stim channel, use
# :func:`mne.find_events` in the next step. ``raw.ch_names`` lists the channels as your
# files name them, which may be ``Cz..`` or ``EEG Cz-Ref``. A repaired channel is an
# estimate, so the table counts the trials in which yours was repaired; here there are
# none. "Reduced pops or noise" above is milder than a repair: that electrode keeps its
# own signal, and the report gives the power that it kept.

CONDITIONS = {"rest": "T0", "left": "T1", "right": "T2"}
ERP_FILTER = (0.1, 30)  # Hz; the powers are taken without it
ERP_EPOCH = (-0.2, 0.8)  # s; the part before 0 is the baseline
# A name, a channel, and the times between which the mean is taken.
ERPS = [("P300", "Fz", 0.3, 0.5), ("P300", "Pz", 0.3, 0.5)]
POWER_EPOCH = (0.5, 3.5)  # s
BANDS = [("delta", "Fz", 1, 4), ("alpha", "C3", 8, 13)]  # the mean density, in Hz

# %%
# Epoch, and score each trial
# ---------------------------
# A cleaned recording is an ordinary, unfiltered Raw, so the rest is MNE. Change the
# reference here if you need another. Channels that you have marked as bad yourself
# were not cleaned; interpolate those here.


def repaired(epochs, channel):
    """Say for each trial whether the channel was repaired in it."""
    ours = [channel in names for names in epochs.annotations.ch_names]
    own = epochs.copy().set_annotations(epochs.annotations[np.flatnonzero(ours)])
    return [
        any(note[2] == "~interpolated" for note in notes)
        for notes in own.get_annotations_per_epoch()
    ]


def score_trials(raw):
    """Give a row for each measure of each trial."""
    if missing := {channel for _, channel, *_ in ERPS + BANDS} - {*raw.ch_names}:
        raise ValueError(f"Change {missing} in ERPS and BANDS to any of {raw.ch_names}")
    filtered = raw.load_data().copy().filter(*ERP_FILTER)
    events, codes = mne.events_from_annotations(raw)

    def cut(data, condition, times, baseline):
        code = codes[CONDITIONS[condition]]
        return mne.Epochs(data, events, code, *times, baseline=baseline, preload=True)

    for condition in CONDITIONS:
        if CONDITIONS[condition] not in codes:
            print(f"{raw.filenames[0].name} lacks {condition}; it has", *codes)
            continue
        if len(epochs := cut(filtered, condition, ERP_EPOCH, (None, 0))):
            for measure, channel, start, stop in ERPS:
                data = epochs.get_data([channel], units="uV", tmin=start, tmax=stop)
                values = data[:, 0].mean(axis=1)
                for trial in zip(values, repaired(epochs, channel), strict=True):
                    yield condition, measure, channel, "µV", *trial
        if len(epochs := cut(raw, condition, POWER_EPOCH, None)):
            for measure, channel, low, high in BANDS:
                psd = epochs.compute_psd("welch", low, high, picks=[channel])
                values = 10 * np.log10(1e12 * psd.get_data()[:, 0].mean(axis=1))
                for trial in zip(values, repaired(epochs, channel), strict=True):
                    yield condition, measure, channel, "dB µV²/Hz", *trial


# %%
# ``summary.csv`` names the source and the outputs of each recording. We score both, to
# see later what the cleaning changed. If you cleaned with ``--electrodes``, give
# ``read_recording`` the same names for the source. If your recordings were epochs, or
# you cleaned with ``--bids``, :doc:`/cli` and :doc:`/studies` name the outputs.

summary = pd.read_csv(out / "summary.csv", dtype={"name": str})
summary = summary[summary["status"] == "cleaned"]
rows = []
for name, source in zip(summary["name"], summary["file"], strict=True):
    files = {"before": recordings / source, "after": out / f"{name}_clean_raw.fif"}
    for stage, file in files.items():
        raw = eegica.io.read_recording(file)
        rows += [(stage, name, *row) for row in score_trials(raw)]
keys = ["recording", "condition", "measure", "channel", "unit"]
trials = pd.DataFrame(rows, columns=["stage", *keys, "value", "repaired"])

# %%
# The table
# ---------
# For a mean over trials, the standardized measurement error (SME; Luck, Stewart,
# Simmons and Rhemtulla, 2021) is the standard deviation of the trials' scores over the
# square root of their number. Report ``n_repaired``, or leave those trials out first,
# with ``trials = trials[~trials["repaired"]]``. We print the rows after the cleaning,
# and ``results.csv`` has those before it too.

groups = trials.groupby(["stage", *keys])
both = groups["value"].agg(mean="mean", sme="sem", n_trials="count")
both["n_repaired"] = groups["repaired"].sum()
both.to_csv(out / "results.csv")
print(both.loc["after"].reset_index().round(2).to_string(index=False))

# %%
# What the cleaning changed
# -------------------------
# The printout averages over the conditions, and the figure shows every row. Where
# ``n_trials`` falls, the change also holds the effect of leaving those trials out.
#
# - The P300 at Pz keeps about its size. At Fz, near the eyes, its SME falls in all
#   three recordings, and by over half in ``s3_raw``, which has the most blinks.
# - Delta power at Fz falls, as eye activity had been counted in it.
# - Alpha power at C3 falls in the two recordings from which a heartbeat was removed,
#   because a heartbeat has power in that band.
# - No recording loses more than one trial of a measure to the unusable spans.

change = both.drop(columns="n_repaired")
change = change.groupby(["measure", "channel", "recording", "stage"]).mean()
print(change.unstack().reindex(columns=["before", "after"], level=1).round(1))

measures = [(measure, channel) for measure, channel, *_ in ERPS + BANDS]
# sphinx_gallery_thumbnail_number = 2
figure, axes = plt.subplots(
    1, len(measures), figsize=(9, 4), sharey=True, squeeze=False, layout="constrained"
)
for ax, (measure, channel) in zip(axes[0], measures, strict=True):
    part = both.xs((measure, channel), level=["measure", "channel"]).unstack("stage")
    places = np.arange(len(part))
    for stage, color, shift in (("before", "tab:red", -0.15), ("after", "k", 0.15)):
        mean, sme = part["mean", stage], part["sme", stage]
        ax.errorbar(mean, places + shift, xerr=sme, fmt=".", color=color, label=stage)
    ax.set_yticks(places, [f"{name}, {condition}" for name, condition, _ in part.index])
    ax.set(title=f"{measure} at {channel}", xlabel=f"{part.index[0][2]} ± SME")
axes[0, 0].invert_yaxis()
figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=2)
plt.show()

# %%
# For the paper, each ``_report.html`` has a paragraph of methods, and ``summary.csv``
# has the shares of the time that were repaired and that are usable. Each ``_marks.tsv``
# has the times.
