"""
Which channels of a polysomnogram are redundant?
================================================

Sleep recorders store computed channels beside measured ones. Here we find them in two
minutes of a recording with 89 channels at eight sampling rates.
"""

# %%
# Pass the file as it is. It is streamed, so a whole night works the same way. The
# channels are grouped by their names, and a channel is redundant if others in its group
# reproduce it to within 5% of its standard deviation.

import mne_eegica as eegica

path = eegica.datasets.fetch("psg_nox/subject1.edf")
night = eegica.find_redundancy(path)
print(night)

# %%
# The formulas show how the recorder works. ``M2`` is almost exactly minus ``M1``, which
# means that the channels are referenced to the mean of the two mastoids.
#
# Does the count hold over time?
# ------------------------------
# Most windows hold eight EEG signals. Near 30 s a large slow artifact swamps the
# smaller ones, and it lowers the whole recording's count as well. Two respiratory
# channels are stored too slowly to be counted in 4 s.

figure = eegica.viz.plot_redundancy(night)

# %%
# Four breathing channels, three signals
# --------------------------------------
# ``picks`` examines channels of your choice, whatever their rates and units. The belts
# are stored at 25 Hz and the pressure at 200 Hz.

breath = eegica.find_redundancy(
    path, picks=["Chest", "Abdomen", "RIP Sum", "Nasal Pressure"]
)
print(breath)

# %%
# ``RIP Sum`` adds nothing to the two belts. FastICA unmixes the three signals that
# remain, drawn here through a moving average.

components = breath.components(path, tmin=20, tmax=80)
figure = eegica.viz.plot_redundancy_components(components, smooth=True)
