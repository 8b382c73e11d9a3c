"""Every limit by which a component is labelled and a cleaning is judged.

doc/methods/artifacts.rst gives the reasons. Shares are of power, unless said otherwise.
"""

# What stands out from a background
STANDS_OUT = 4.0  # times its median power
OUTLIER = 6.0  # robust standard deviations

# Eyes
EYE_FIT = 0.7  # of a map, explained by dipoles in the eyes
EYE_FOCUS = 0.8  # a map's size near the eyes over its size elsewhere
EYE_CORRELATION = 0.7  # with an EOG or forehead signal
PULSE_SKEW = 1.0  # of a train of one-sided pulses; a rhythm has none
NON_GAUSSIAN = 0.4  # of dense blinks and of steps in gaze
SLOW = 4.0  # Hz; eye activity is slower
CLEAR_BLINK = 8.0  # robust standard deviations, for a blink that comes seldom
BLINK_RATE = 0.2  # a second, as open eyes blink
EYES_LEAD = 0.7  # of a blink component in events, for movements to be taken from it
EYES_ALONE = 0.9  # of a component that needs no distinct blink to be removed
SMALLEST_BLINK = 50e-6  # volts; a smaller one may well be brain activity

# Rhythmic runs, which are never removed
RUN_PERIODS = (0.13, 0.7)  # seconds, from theta to delta
RUN_SECONDS = 2.2  # a volley of blinks is shorter
RUN_CYCLES = 4
RUN_LIKENESS = 0.6  # correlation of each cycle with the next
WIDESPREAD_SECONDS = 4.0  # for which most components stand out, in a discharge
SEIZURE_SECONDS = 10.0  # for which an eye component is raised with them
MOST_CUT = 0.05  # of a run in another component, that may go with the eyes

# Electrodes
ONE_ELECTRODE = 0.85  # of a map, at one electrode; brain and eyes have a field
POP_ELECTRODE = 0.65  # enough with abrupt steps, as small pops have a blurred map
POP_RISE = 0.012  # seconds; spikes and blinks take longer
FLAT = 1.5  # an electrode's own noise varies less from 4-13 Hz to above 20 Hz

# Muscle
MUSCLE_BAND = (20.0, 100.0)  # Hz
MUSCLE_LEVEL = 1.0  # density in that band over that at 4-13 Hz; the brain's is far less
MUSCLE_BANDWIDTH = 15.0  # Hz; a beta or gamma rhythm is narrower
MUSCLE_SIZE = 2.0  # power in that band over a typical channel's
MUSCLE_KURTOSIS = 12.0  # within a burst, which is noise; spikes have more

# Heart
BEAT_INTERVALS = (0.33, 1.6)  # seconds, or 38 to 180 beats a minute
BEAT_REGULARITY = 0.6  # of the time, in which an interval is within 15% of the last
QRS_WIDTH = 0.045  # seconds at half height; a periodic discharge is wider
FAR_FIELD = 0.5  # of a map, explained by a gradient across the head

# Removing
ARTIFACT_SHARE = 0.5  # of a component, below which removing it whole adds error
FEWEST_DIMENSIONS = 5  # that must remain when components go whole
CHANNELS_FOR_HUM = 16  # with fewer, the hum is left out of the fit
LEAK = 0.25  # drift or hum that a subtraction may add, of a channel's signal

# Checking
MOST_LEFT = 0.33  # of the blinks' amplitude
MOST_ALPHA_LOST = 0.1  # at the back of the head
LEAST_KEPT = 0.1  # of the alpha power, in any channel
MOST_GROWTH = 1.1  # of a channel's amplitude
