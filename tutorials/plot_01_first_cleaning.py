"""
How do I clean a recording?
===========================

We read four minutes of real EEG, remove its artifacts, read the verdict, overrule one
decision, and average.
"""

# %%
# Read and clean
# --------------
# For a file of your own, use ``eegica.io.read_recording(path)`` or any reader of MNE.
# The data need no filter first. ``raw`` does not change.

import textwrap

import matplotlib.pyplot as plt
import mne

import mne_eegica as eegica

mne.set_log_level("WARNING")
raw = eegica.datasets.load_eeglab()
result = eegica.remove_artifacts(raw)
print(textwrap.fill(result.reason, 80))

# %%
# In the figure below, four blinks and a slow shift of gaze are gone from the forehead,
# and the faster activity is as it was. Both spectra have lost the mains peak at 60 Hz.
# The forehead has also lost slow power, while the alpha peaks remain.

figure, axes = plt.subplot_mosaic("TT;FO", figsize=(9, 5.5), layout="constrained")
for inst, label, color in ((raw, "Before", "C3"), (result.cleaned, "After", "k")):
    part = inst.copy().crop(160, 175)
    trace = part.get_data("FPz", units="uV")[0]
    axes["T"].plot(part.times + 160, trace, color, linewidth=0.7, label=label)
    for name in ("FPz", "Oz"):
        spectrum = inst.compute_psd(picks=name, fmin=0.5, fmax=63, n_fft=256)
        power = 1e12 * spectrum.get_data()[0]
        axes[name[0]].semilogy(spectrum.freqs, power, color, linewidth=1)
        axes[name[0]].set(title=name, xlabel="Frequency (Hz)", ylabel="Power (µV²/Hz)")
axes["T"].set(xlabel="Time (s)", ylabel="FPz (µV)")
axes["T"].legend()

# %%
# Read the verdict
# ----------------
# Every cleaning is checked. A verdict of "review" would have raised a warning with a
# remedy; see :doc:`/findings`.

print(result.check)

# %%
# Each component has a label with its evidence. These are the ones that were cleaned.

for k in result.components:
    print(textwrap.fill(f"{k}. {result.labels.evidence[k]} {result.outcomes[k]}", 80))
result.ica.plot_components(picks=result.components)

# %%
# Overrule a decision
# -------------------
# Suppose that you want to keep the line noise, to filter it out later. Pass the labels
# back with your decision. The ICA is not fitted again.

line = result.labels.kinds.index("line")
result = eegica.remove_artifacts(raw, labels=result.labels.overrule(keep=[line]))
print(result.outcomes[line])

# %%
# Average
# -------
# ``result.cleaned`` is an ordinary Raw. The response at Pz keeps its size. At the
# forehead, the band of one standard error has become narrower.

figure, axes = plt.subplots(1, 2, figsize=(9, 3.2), sharey=True, layout="constrained")
for inst, label, color in ((raw, "Before", "C3"), (result.cleaned, "After", "k")):
    epochs = mne.Epochs(inst, event_id="square", tmin=-0.2, tmax=0.8, preload=True)
    for ax, name in zip(axes, ("FPz", "Pz"), strict=True):
        mean = epochs.average().get_data(name, units="uV")[0]
        error = epochs.standard_error().get_data(name, units="uV")[0]
        ax.plot(epochs.times, mean, color, linewidth=1, label=label)
        ax.fill_between(
            epochs.times, mean - error, mean + error, color=color, alpha=0.2
        )
        ax.set(title=name, xlabel="Time (s)")
axes[0].set_ylabel("µV")
axes[1].legend()
plt.show()
