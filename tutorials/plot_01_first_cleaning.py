"""
How do I remove blinks from a recording?
========================================

We clean four minutes of real EEG, first with one call and then in the steps of an
ordinary MNE script.
"""

# %%
# One call
# --------
# ``remove_blinks`` fits AMICA to a high-passed copy, finds the ocular components and
# subtracts them from the unfiltered data. It says what it removed, and why.

import textwrap

import matplotlib.pyplot as plt
import mne

import mne_eegica as eegica

mne.set_log_level("WARNING")
raw = eegica.datasets.load_eeglab()
removal = eegica.remove_blinks(raw)
print(textwrap.fill(removal.reason, 80))

eegica.viz.plot_blink_removal(removal, tmin=160, tmax=190)

# %%
# ``removal.cleaned`` is the Raw to go on with, and ``raw`` has not changed.
#
# In a script that you already have
# ---------------------------------
# One line changes. Where it said ``ica = mne.preprocessing.ICA(...)``, it now says:

ica = eegica.AMICA()

# %%
# The rest is MNE. The number of components is the rank of the data, and they come in
# order of variance.

filtered = raw.copy().filter(1, None, picks="all")
ica.fit(filtered)
ica.exclude, scores = eegica.find_eog_components(ica, filtered)
ica.plot_components(picks=range(10), ncols=5)

# %%
# Did the brain activity survive?
# -------------------------------
# The forehead loses its slow power, which was the blinks. The alpha peak at the back of
# the head stays as it was.

cleaned = ica.apply(raw.copy())
figure, axes = plt.subplots(1, 2, figsize=(8, 3), sharey=True, layout="constrained")
for ax, name in zip(axes, ("FPz", "Oz"), strict=True):
    for inst, label, style in ((raw, "Before", "C3-"), (cleaned, "After", "k--")):
        spectrum = inst.compute_psd(picks=name, fmin=0.5, fmax=30, n_fft=256)
        ax.semilogy(spectrum.freqs, 1e12 * spectrum.get_data()[0], style, label=label)
    ax.set(title=name, xlabel="Frequency (Hz)")
axes[0].set_ylabel("Power (µV²/Hz)")
axes[1].legend()
plt.show()
