"""
Is it motor imagery, or is it the eyes?
=======================================

Slow waves tell left from right hand imagery in the PhysioNet data. But the cue appears
at the left or the right of the screen, and people look at it. We decode with and
without a cleaning, which is fitted inside the cross-validation.
"""

# %%
# The trials
# ----------
# We take one person's three runs, and keep the slow waves.

import matplotlib.pyplot as plt
import mne
import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import LeaveOneGroupOut, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import mne_eegica as eegica

mne.set_log_level("WARNING")
sites = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2"
raw = eegica.datasets.load_eegmmidb(3, [4, 8, 12]).pick(sites.split()).filter(0.1, None)
epochs = mne.Epochs(raw, event_id=["T1", "T2"], tmin=-3, tmax=4, baseline=None)
data, classes = epochs.get_data(), epochs.events[:, 2]
runs = 3 * epochs.events[:, 0] // raw.n_times
before = (epochs.times > -0.2) & (epochs.times < 0)
after = (epochs.times > 0.3) & (epochs.times < 0.8)


def slow_wave(trials):
    return 1e6 * (trials[..., after].mean(axis=-1) - trials[..., before].mean(axis=-1))


# %%
# Decoding
# --------
# Each run is tested with a pipeline that was fitted on the other two. A trial's cleaned
# samples depend only on that trial and the fit, so nothing leaks from the test run.

decoder = [
    FunctionTransformer(slow_wave),
    LinearDiscriminantAnalysis("lsqr", shrinkage="auto"),
]
cleaner = eegica.Cleaner(epochs.info, method="infomax")
for name, steps in {"As recorded": decoder, "Cleaned": [cleaner, *decoder]}.items():
    scores = cross_val_score(
        make_pipeline(*steps), data, classes, groups=runs, cv=LeaveOneGroupOut()
    )
    print(f"{name}: {scores.mean():.0%} of {len(data)} trials are decoded rightly")

# %%
# Where the difference lies
# -------------------------
# Before the cleaning, the difference between the classes has the map of a glance to the
# side, with opposite signs at F7 and F8. The check measures that for every pair of
# conditions.

result = eegica.remove_artifacts(raw, method="infomax")
was, now = result.check.confounds["T1", "T2"]
print(
    f"Eye activity in the difference: {1e6 * was:.0f} µV, and then {1e6 * now:.0f} µV"
)

figure, axes = plt.subplots(1, 2, figsize=(7, 3), layout="constrained")
for ax, name, inst in zip(
    axes, ("As recorded", "Cleaned"), (raw, result.cleaned), strict=True
):
    trials = mne.Epochs(
        inst,
        event_id=["T1", "T2"],
        tmin=-3,
        tmax=4,
        baseline=None,
        reject_by_annotation=False,
    )
    left, right = (slow_wave(trials[cue].get_data()) for cue in ("T1", "T2"))
    difference = np.mean(left, axis=0) - np.mean(right, axis=0)
    difference -= difference.mean()  # the average reference
    image, _ = mne.viz.plot_topomap(
        difference, raw.info, vlim=(-80, 80), cmap="RdBu_r", axes=ax, show=False
    )
    ax.set_title(name)
figure.colorbar(image, label="Left minus right cue (µV)")

# %%
# What this shows
# ---------------
# Most of the difference was the eyes'. With 45 trials, scores up to about 65% are
# within chance. A score above that after cleaning does not prove motor imagery: a
# decoder finds a small remainder of the gaze too, and the brain responds to a cue at
# one side.
