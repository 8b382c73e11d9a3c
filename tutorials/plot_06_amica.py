"""
What does AMICA learn besides the maps?
=======================================

AMICA is a model of the data's probability. So it can tell how each source is
distributed, which state the brain is in, and when the data stop looking familiar.
"""

# %%
# The density of each source
# --------------------------
# Other algorithms assume one or two fixed shapes. AMICA follows each source, even the
# one-sided tail of the blinks.

import matplotlib.pyplot as plt
import mne

import mne_eegica as eegica

mne.set_log_level("ERROR")
raw = eegica.datasets.load_eeglab().filter(1, None)
ica = eegica.AMICA().fit(raw)
eegica.viz.plot_densities(ica, raw, picks=range(8))

# %%
# States
# ------
# We join a minute with the eyes open to a minute with the eyes closed. Two models, told
# nothing of this, share the recording between them.

sites = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2"
rest = eegica.datasets.load_eegmmidb(1, [1, 2]).pick(sites.split()).filter(1, None)
rest.set_annotations(mne.Annotations([0, 61], 61, ["eyes open", "eyes closed"]))
mixture = eegica.AMICAMixture(2).fit(rest)
print(mixture.segment(rest, smoothing=4))
eegica.viz.plot_model_probabilities(mixture, rest, smoothing=2)

# %%
# More models always fit their own data better. To choose the number, fit the first and
# the last 45 s, and score the half minute between them. On so little data the
# differences are small.

seen = rest.copy().set_annotations(mne.Annotations(45, 32, "BAD_held_out"))
held_out = rest.copy().crop(45, 77)
for n_models in (1, 2, 3):
    score = eegica.AMICAMixture(n_models).fit(seen).score(held_out)
    print(f"{n_models} model(s): {score:.3f} nats per sample and component")

# %%
# A seizure
# ---------
# A model of the first 6 s of this intracranial recording finds what follows unlikely.
# The fall begins with the change in the traces near 6.7 s, before the marked onset.
#
# Any unseen data score lower than those of the fit. So a second model sees only 4 s:
# its step at 4 s is that effect, and its further fall is the seizure. The recording is
# left unfiltered, since much of this change lies in slow shifts.

ecog = eegica.datasets.load_seizure_ecog().pick("ecog")
figure, axes = plt.subplots(2, figsize=(9, 6), sharey=True, layout="constrained")
for ax, seconds in zip(axes, (6, 4), strict=True):
    model = eegica.AMICA(20).fit(ecog, tmax=seconds)
    ax.axvspan(0, seconds, color="0.9", label="fitted")
    eegica.viz.plot_likelihood(model, ecog, axes=ax, show=False)
plt.show()
