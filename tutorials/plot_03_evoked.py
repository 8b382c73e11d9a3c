"""
What is an evoked potential made of?
====================================

We average a simulated click experiment, whose sources we know, and split the average
into components. Then we do the same for two real auditory responses.
"""

# %%
# Average the good epochs
# -----------------------
# Of 120 clicks, some are followed by a blink and some by muscle noise that saturates
# the converter. ``average_evoked`` drops both kinds, and says which rule did it.

import mne

import mne_eegica as eegica

mne.set_log_level("ERROR")
experiment = eegica.simulation.simulate_clicks()
raw = experiment.recording


def cut(raw):
    return mne.Epochs(raw, event_id="click", tmin=-0.1, tmax=0.5)


average = eegica.average_evoked(cut(raw))
print(average)

# %%
# Keep the epochs with blinks
# ---------------------------
# Cleaning first saves them. Clipping must be marked before that, since cleaning hides
# it. The EOG is cleaned too, or its blinks would still drop the epochs. As in the
# report, the component goes whole.

raw.set_annotations(raw.annotations + eegica.annotate_saturation(raw))
removal = eegica.remove_blinks(
    raw, mode="component", method="fastica", picks=["eeg", "eog"]
)
print(eegica.average_evoked(cut(removal.cleaned)))

onset = removal.annotations.onset[0]
eegica.viz.plot_reconstruction(removal.ica, raw, tmin=onset - 1, tmax=onset + 1.5)

# %%
# Decompose the average
# ---------------------
# One component holds the P50 and the N100. The numbers are its weights: the percentage
# with which each electrode enters it. They are not the places where it is strongest,
# which ``kind="patterns"`` would show.
#
# Half a second is little data for seven components. At MNE's usual log level the fit
# warns of this. Here only the first two stand for planted sources.

ica = eegica.FastICA(contrast="gauss").fit(average.evoked, tmin=0, tmax=0.5)
eegica.viz.plot_evoked_components(ica, average.evoked, picks=range(4), tmin=0)

# %%
# Real responses
# --------------
# These are averages over detected and over missed auditory targets (Makeig et al.,
# 1997). One fit to both gives them the same components. A second contrast finds three
# of the five again (0.98). The first and the last should not be relied on.

responses = eegica.datasets.load_auditory_erp()
ica = eegica.FastICA(5, contrast="gauss").fit(responses)
other = eegica.FastICA(5, contrast="logcosh").fit(responses)
match = eegica.match_components(other, ica, inst=responses)
print("Agreement of the contrasts:", match.correlations.round(2))

eegica.viz.plot_evoked_components(ica, responses)
