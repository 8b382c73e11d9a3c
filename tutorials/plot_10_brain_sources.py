"""
From components to brain sources
================================

To imagine moving one hand weakens the mu rhythm over the opposite side of the brain.
We find that rhythm's components in three subjects, group them, and compare the hands.
"""

# %%
# Decompose and group
# -------------------
# Each subject gets an ICA of their own. The grouping takes the dipolar brain components
# and compares their dipoles, maps and spectra. It never sees which hand was cued.

import matplotlib.pyplot as plt
import mne
import numpy as np

import mne_eegica as eegica

mne.set_log_level("WARNING")
subjects, epochs = {}, {}
for number in (1, 2, 3):
    raw = eegica.datasets.load_eegmmidb(number, [4, 8, 12])
    raw.filter(1, None).set_eeg_reference()
    subjects[f"S{number}"] = eegica.Infomax(30).fit(raw), raw
    epochs[f"S{number}"] = mne.Epochs(raw, None, ["T1", "T2"], -1.5, 4, baseline=None)
groups = eegica.group_components(subjects)
for group in groups:
    print(group, group.members)

# %%
# The mu groups
# -------------
# We choose by anatomy, before looking at the task: on each side, the group whose
# dipoles lie nearest to the hand area, some 4 cm from the midline under C3 and C4.
# Their spectra peak near 12 and 24 Hz, as those of the mu rhythm do.

mu = {}
for side, x in {"Left": -0.04, "Right": 0.04}.items():
    offsets = [group.dipoles.pos.mean(axis=0) - [x, 0.02, 0.09] for group in groups]
    mu[side] = groups[np.linalg.norm(offsets, axis=1).argmin()]
    eegica.viz.plot_group(mu[side])

# %%
# One hand against the other
# --------------------------
# The sources are ordinary Epochs. ``T1`` is the left hand and ``T2`` the right, so
# blue means less power for the right hand, and red less for the left.

freqs = np.arange(6, 31)
for side, group in mu.items():
    _, axes = plt.subplots(1, len(group), figsize=(9, 3), layout="constrained")
    for ax, (name, source) in zip(axes, group.get_sources(epochs).items(), strict=True):
        tfr = source.compute_tfr("multitaper", freqs, n_cycles=freqs, decim=8)
        left, contrast = (tfr[cue].average().crop(-1, 3.5) for cue in ("T1", "T2"))
        contrast.data = 10 * np.log10(contrast.data / left.data)
        contrast.plot(axes=ax, vlim=(-6, 6), cmap="RdBu_r", show=False)
        change = contrast.get_data(fmin=8, fmax=14, tmin=0.5).mean()
        ax.set_title(f"{side} mu of {name}: {change:+.1f} dB at 8 to 14 Hz")

# %%
# What three subjects can show
# ----------------------------
# They show that the rhythm can be found without looking at the task, and that in two
# people it weakens opposite to the imagined hand. Three of the four sources differ by
# over 2 dB, and the right one of S1 hardly does. The right one of S2 differs even
# before the cue, so some of its contrast is not a response to that cue. Within one
# person, :func:`mne.stats.permutation_cluster_test` on the trials can test a contrast.
#
# They cannot show that this holds for people in general. With two members, a two-sided
# test that flips their signs cannot give a p-value under 0.5, and it takes six to get
# under 0.05. S3 is in neither group, since this ICA isolated no such component. That
# does not mean that S3 has no mu rhythm, and you should report who is missing. Nor do
# the dipoles name a gyrus, as they come from a sphere and standard electrode positions.
# :doc:`/methods/sources` gives the method and its errors.
