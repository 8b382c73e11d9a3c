"""
How much brain activity goes out with the blinks?
=================================================

On a real recording nobody knows what lay under a blink. So we add blinks of our own to
blink-free EEG, remove them again, and compare the result with what we started from.
"""

# %%
# A baseline and a template
# -------------------------
# The template is the map of this person's real blinks. The baseline is the first 100 s
# of the same recording, with those blinks cut out.

import matplotlib.pyplot as plt
import mne

import mne_eegica as eegica
from mne_eegica import simulation

mne.set_log_level("WARNING")
raw = eegica.datasets.load_eeglab()
template = simulation.template_from_blinks(raw)
baseline = simulation.make_baseline(raw.filter(1, None).crop(0, 100))

truth = simulation.simulate_blinks(baseline, template, preset="realistic")
print(truth)

# %%
# Remove the whole component
# --------------------------
# This is the published method. It is told neither the template nor the onsets.

whole = eegica.remove_blinks(truth.recording, method="infomax", mode="component")
print(whole.reason.replace(". ", ".\n"))

# %%
# Remove only the eyes' activity
# ------------------------------
# Targeted mode is the default, and here starts from the same decomposition. The score
# compares the inserted blinks with the error that is left: 10 dB more means a tenth of
# the error's variance.

targeted = eegica.remove_blinks(truth.recording, ica=whole.ica)
for removal in (whole, targeted):
    scores = eegica.score_blink_removal(removal.cleaned, truth)
    print(
        f"{removal.mode:9} {scores.score_db:4.1f} dB, "
        f"r = {scores.r_channels['FPz']:.2f} with the truth at FPz"
    )

eegica.viz.plot_blink_removal(targeted, tmax=15)

# %%
# Where the error lies
# --------------------
# The component also held frontal brain activity, and took it along all the time.
# Targeted mode takes only the blinks and the eye movements. The baseline has eye
# movements of its own, so their removal counts as error in both modes.

shown = {"picks": "FPz", "tmax": 15, "units": "uV"}
clean = truth.clean.get_data(**shown)[0]
times = baseline.times[: len(clean)]
figure, axes = plt.subplots(2, sharex=True, sharey=True, layout="constrained")
for ax, removal in zip(axes, (whole, targeted), strict=True):
    ax.plot(times, removal.cleaned.get_data(**shown)[0] - clean, "k", linewidth=0.7)
    for onset, duration in zip(truth.onsets, truth.durations, strict=True):
        ax.axvspan(onset, onset + duration, color="C1", alpha=0.25, linewidth=0)
    ax.set(title=f"{removal.mode} mode", ylabel="Error at FPz (µV)", xlim=(0, 15))
axes[1].set_xlabel("Time (s); blinks are shaded")
plt.show()
