"""
Which algorithm should I choose?
================================

Real EEG has no known sources, but decompositions of it can still be ranked: by how much
dependence between the channels they remove.
"""

# %%
# Compare them on your recording
# ------------------------------
# PCA and sphering only decorrelate, and serve as baselines. Each map is also fitted
# with a dipole, since a patch of cortex should look like one.

import matplotlib.pyplot as plt
import mne
import numpy as np

import mne_eegica as eegica

mne.set_log_level("WARNING")
raw = eegica.datasets.load_eeglab().filter(1, None)
comparison = eegica.metrics.compare_methods(raw)
print(comparison)

eegica.viz.plot_comparison(comparison)

# %%
# AMICA removes the most, but Infomax and FastICA are within 0.05 bits of it. Sphering
# only decorrelates, yet all its maps are dipolar, so dipolarity alone proves little.
#
# Do the algorithms find the same components?
# -------------------------------------------
# Many, but not all. Those that differ are close to Gaussian, which no algorithm of this
# kind can separate. ``information`` is 1 for a Gaussian source, and else higher.

amica = comparison.icas["amica"]
match = eegica.match_components(comparison.icas["infomax"], amica, inst=raw)
bound = eegica.metrics.interference_bound(amica, raw)
print(bound)
print("Median correlation:", np.median(match.correlations).round(2))

figure, ax = plt.subplots(figsize=(6, 3.5), layout="constrained")
ax.semilogx(bound.information, match.correlations, "ko", markersize=4)
ax.set_xticks([1, 1.2, 1.5, 2, 3, 4], ["1", "1.2", "1.5", "2", "3", "4"])
ax.minorticks_off()
ax.set_xlabel("Information of an AMICA component (1 is Gaussian)")
ax.set_ylabel("Correlation with its Infomax partner")
plt.show()
