"""
Does clustering trials sharpen motor imagery?
=============================================

Qi et al. keep the components that recur from trial to trial, and report that left and
right hand imagery are then easier to tell apart. We try it where the answer is known,
and then on the real task.
"""

# %%
# A planted source
# ----------------
# To 45 trials of real EEG we add a 10 Hz burst under C3 and C4. It is weaker in a
# random half of the trials, which we call a class.

import mne
import numpy as np

import mne_eegica as eegica

mne.set_log_level("WARNING")
sites = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2"
raw = eegica.datasets.load_eegmmidb(1, [4, 8, 12]).pick(sites.split()).filter(1, 50)
epochs = mne.Epochs(
    raw, event_id=["T1", "T2"], tmin=-1, tmax=4, baseline=None, preload=True
)

classes = np.random.default_rng(0).permutation(len(epochs)) % 2
times = epochs.times
burst = np.exp(-(((times - 2) / 1.2) ** 2)) * np.sin(2 * np.pi * 10 * times)
scalp = [{"C3": 1, "C4": 1, "Cz": 0.5}.get(name, 0.1) for name in epochs.ch_names]
added = np.where(classes, 24e-6, 40e-6)[:, None, None] * np.outer(scalp, burst)
planted = mne.EpochsArray(epochs.get_data() + added, epochs.info, tmin=epochs.tmin)

# %%
# The clustering sees no classes. Its task cluster holds the burst and little else, so
# the classes stand out more clearly. With shuffled classes it gains nothing.

clusters = eegica.cluster_trials(planted)
print(eegica.cross_validate_gain(clusters, classes, tmin=1, tmax=3))
eegica.viz.plot_cluster_fisher(clusters, classes)

# %%
# The real task, as published
# ---------------------------
# Now each trial gets its own Infomax, and K-means clusters the components. The paper
# gives no number of clusters, and we take ten. The task cluster has the highest mean
# mutual information among those that are large enough.

published = eegica.cluster_trials(
    epochs, decomposition="trial", band=None, n_clusters=10
)
eegica.viz.plot_cluster_similarity(published)

# %%
# Here we also let the Fisher score choose K, which is only fair under cross-validation.
# The score does not rise, at either electrode. A real mu rhythm is not locked in phase,
# so its time course in one trial says little about that in the next.

gain = eegica.cross_validate_gain(
    published, n_clusters=range(2, 11), tmin=0.5, tmax=3.5, n_shuffles=100
)
print(gain)
eegica.viz.plot_cluster_fisher(published)
