"""
How does FastICA find the sources?
==================================

With two toy sources every step can be drawn. The example follows Vinther, *Independent
Component Analysis of Evoked Potentials in EEG*.
"""

# %%
# Whitening leaves only a rotation
# --------------------------------
# Two independent sources fill a square, and mixing shears it. Whitening makes the
# channels uncorrelated and equally strong. That restores the square, but not its angle.

import matplotlib.pyplot as plt
import mne
import numpy as np

import mne_eegica as eegica

mne.set_log_level("ERROR")  # toy data are not high-passed, and need not be


def as_raw(data):
    return mne.io.RawArray(data, mne.create_info(len(data), 250.0, "eeg"))


sources = eegica.simulation.simulate_sources(["uniform", "triangle"])
mixed = np.array([[1.0, 0.3], [1.2, 1.0]]) @ sources
variances, axes_of_data = np.linalg.eigh(np.cov(mixed))
whitener = axes_of_data / np.sqrt(variances) @ axes_of_data.T
white = whitener @ mixed

figure, axes = plt.subplots(1, 3, figsize=(8, 3), sharey=True, layout="constrained")
steps = {"Sources": sources, "Mixed": mixed, "Whitened": white}
for ax, (title, data) in zip(axes, steps.items(), strict=True):
    ax.plot(*data, "k.", markersize=2)
    ax.set(title=title, xlabel="Signal 1", xlim=(-4, 4), ylim=(-4, 4), aspect="equal")
axes[0].set_ylabel("Signal 2")

# %%
# The sources lie on the peaks of non-Gaussianity
# -----------------------------------------------
# A mixture is more Gaussian than its parts. So we project the whitened data on every
# direction, and measure how far the mean of :math:`\exp(-y^2/2)` lies from a
# Gaussian's. FastICA climbs to the peaks by Newton steps.

angles = np.radians(np.arange(180))
projections = np.column_stack([np.cos(angles), np.sin(angles)]) @ white
landscape = (np.exp(-(projections**2) / 2).mean(axis=1) - np.sqrt(0.5)) ** 2

ica = eegica.FastICA(contrast="gauss").fit(as_raw(mixed))
directions = ica.get_sources(as_raw(mixed)).get_data() @ white.T
found = np.degrees(np.arctan2(directions[:, 1], directions[:, 0])) % 180

figure, (left, right) = plt.subplots(1, 2, figsize=(8, 3.4), layout="constrained")
left.plot(np.degrees(angles), 1e3 * landscape, "k")
left.vlines(found, 0, 1e3 * landscape.max(), "C3", "--")
left.set(xlabel="Direction (degrees)", ylabel="Non-Gaussianity × 1000")
left.set_title("Directions found (dashed)")
eegica.viz.plot_convergence(ica, axes=right)

# %%
# Short signals are not quite uncorrelated
# ----------------------------------------
# Over 1,000 samples, independent sources correlate a little by chance. Ordinary FastICA
# forces its components to be uncorrelated, and so misses them. The relaxed algorithm
# lets each direction climb freely once it is close to its peak.

errors = {"deflation": [], "symmetric": [], "relaxed": []}
for seed in range(20):
    sources = eegica.simulation.simulate_sources(rng=seed)
    raw = as_raw(np.random.default_rng(seed).normal(size=(4, 4)) @ sources)
    for algorithm, own in errors.items():
        ica = eegica.FastICA(algorithm=algorithm, contrast="kurtosis").fit(raw)
        own.append(eegica.metrics.matched_mse(ica.get_sources(raw).get_data(), sources))
print({name: f"{np.median(own):.4f}" for name, own in errors.items()})

figure, (left, right) = plt.subplots(1, 2, figsize=(8, 3.2), layout="constrained")
left.plot(ica.get_sources(raw).get_data()[:, :300].T - 5 * np.arange(4), "k", lw=0.8)
left.set(title="Relaxed components", xlabel="Sample", yticks=[])
right.boxplot(errors.values())
right.set_xticks([1, 2, 3], errors)
right.set(title="20 mixtures", yscale="log", ylabel="Mean squared error")
plt.show()
