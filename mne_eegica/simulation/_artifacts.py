"""Add saccades, heartbeat, muscle, line noise or electrode pops to a recording."""

from collections.abc import Callable
from dataclasses import dataclass

import mne
import numpy as np
from numpy.random import Generator
from scipy import fft, ndimage

from .._core.aliases import Array, Seed
from .._core.checks import check_number, check_option, name_list
from .._core.head import dipole_potential
from .._core.leads import Leads, find_leads
from .._core.mne_private import active_projector, data_buffer
from .._core.names import good_channels
from .._core.positions import direction
from .._core.samples import Recording, check_recording, count_samples, loaded


@dataclass(frozen=True, eq=False, repr=False)
class ArtifactSimulation:
    """A recording with a simulated artifact, and the truth about it.

    Attributes
    ----------
    recording : Raw | Epochs
        ``clean`` plus ``artifact``.
    clean : Raw | Epochs
        The data as they were given.
    artifact : Raw | Epochs
        The signal that was added.
    kind : str
        What it is.
    activation : ndarray, shape (n_samples,)
        Its time course in volts, on the channel that shows it best. Epochs count as
        laid end to end.
    """

    recording: Recording
    clean: Recording
    artifact: Recording
    kind: str
    activation: Array

    def __repr__(self) -> str:
        return (
            f"<ArtifactSimulation | {self.kind}, {len(self.clean.ch_names)} channels>"
        )


def _onsets(times: Array, gaps: tuple[float, float], rng: Generator) -> Array:
    onsets = np.cumsum(rng.uniform(*gaps, int(times[-1] / gaps[0]) + 2)) - gaps[0] / 2
    return onsets[onsets < times[-1]]


def _saccades(leads: Leads, times: Array, rng: Generator) -> tuple[Array, Array]:
    """Hold the gaze for 0.5 to 2.5 s at a time, and move it in about 40 ms."""
    onsets = _onsets(times, (0.5, 2.5), rng)
    gaze = rng.uniform(-1, 1, len(onsets) + 1)[np.searchsorted(onsets, times)]
    # Every head has its eyes in a place of its own.
    azimuth, elevation, depth = rng.uniform([18, -36, 0.62], [28, -24, 0.8])
    eyes = [depth * direction(side * azimuth, elevation) for side in (-1, 1)]
    field = leads.field(
        lambda e: np.sum([dipole_potential(e, at, np.eye(3)[0]) for at in eyes], axis=0)
    )
    return field, ndimage.gaussian_filter1d(gaze, 0.01 / times[1])


def _heartbeat(leads: Leads, times: Array, rng: Generator) -> tuple[Array, Array]:
    """Repeat P, QRS and T waves, at a pulse that follows the breath."""
    interval = rng.uniform(0.7, 1.05)
    number = np.arange(int(times[-1] / interval * 1.1) + 2)
    sway = 0.04 * np.sin(number * interval * np.pi / 2) + rng.normal(
        0, 0.015, len(number)
    )
    beats = np.cumsum(interval * (1 + sway)) - interval / 2
    lag = times - beats[np.searchsorted(beats, times - 0.55 * interval)]
    # Latency and SD in seconds, and height, of the P, Q, R, S and T waves.
    waves = [
        (-0.16, 0.025, 0.1),
        (-0.025, 0.008, -0.12),
        (0, 0.01, 1),
        (0.028, 0.009, -0.25),
        (0.26, 0.045, 0.25),
    ]
    wave = sum(h * np.exp(-0.5 * ((lag - at) / sd) ** 2) for at, sd, h in waves)
    axis = direction(rng.uniform(-140, -80), rng.uniform(-40, 0))
    return leads.field(lambda electrodes: electrodes @ axis), np.asarray(wave)


def _muscle(leads: Leads, times: Array, rng: Generator) -> tuple[Array, Array]:
    """Let a temporal muscle fire noise at 20-90 Hz, in bursts of 0.3 to 1.5 s."""
    freqs = fft.rfftfreq(len(times), times[1])
    gain = np.sqrt(freqs**8 / (freqs**8 + 22.0**8) / (1 + (freqs / 90) ** 4))
    noise = fft.irfft(gain * fft.rfft(rng.standard_normal(len(times))), len(times))
    active = np.zeros(len(times))
    for onset in _onsets(times, (3.0, 9.0), rng):
        active[
            slice(*np.searchsorted(times, [onset, onset + rng.uniform(0.3, 1.5)]))
        ] = 1
    site = direction(rng.choice([-1, 1]) * rng.uniform(65, 100), rng.uniform(-10, 5))
    field = leads.field(lambda electrodes: np.exp((electrodes @ site - 1) / 0.12))
    return field, noise / noise.std() * ndimage.gaussian_filter1d(
        active, 0.03 / times[1]
    )


def _line(
    leads: Leads, times: Array, rng: Generator, hertz: float = 50.0
) -> tuple[Array, Array]:
    """Let the mains wander in size and frequency, and reach electrodes unequally."""
    size, pitch = (
        np.sin(2 * np.pi * (times / rng.uniform(15, 40) + rng.uniform()))
        for _ in range(2)
    )
    phase = 2 * np.pi * np.cumsum(hertz + 0.03 * pitch) * times[1]
    field = leads.field(lambda electrodes: rng.uniform(0.1, 1, len(electrodes)))
    return field, (1 + 0.15 * size) * np.sin(phase)


def _pops(leads: Leads, times: Array, rng: Generator) -> tuple[Array, Array]:
    """Let one electrode step every 4 to 12 s, and settle within about half a second."""
    wave = np.zeros(len(times))
    for onset in _onsets(times, (4.0, 12.0), rng):
        own = slice(*np.searchsorted(times, [onset, onset + 3]))
        decay = np.exp((onset - times[own]) / rng.uniform(0.1, 0.3))
        wave[own] += rng.choice([-1, 1]) * rng.uniform(0.8, 1.2) * decay
    return rng.choice(leads.signs.T), wave


# How each kind is made, and its ordinary size in volts.
_KINDS: dict[str, tuple[Callable[..., tuple[Array, Array]], float]] = {
    "saccades": (_saccades, 60e-6),
    "heartbeat": (_heartbeat, 15e-6),
    "muscle": (_muscle, 30e-6),
    "line": (_line, 20e-6),
    "pops": (_pops, 100e-6),
}


def simulate_artifact(
    inst: Recording, kind: str, *, amplitude: float | None = None, rng: Seed = 0
) -> ArtifactSimulation:
    """Add an artifact other than blinks to the good EEG channels.

    The artifact is given the montage of the data, their active projectors, and their
    reference if that is the average.

    Parameters
    ----------
    inst : Raw | Epochs
        The data. Each good EEG channel needs a position, or the name of a 10-05 site or
        of a bipolar pair.
    kind : "saccades" | "heartbeat" | "muscle" | "line" | "pops"
        Line noise has the frequency ``info["line_freq"]``, or else 50 Hz.
    amplitude : float | None
        In volts, on the channel that shows it best: the largest gaze potential, the R
        wave, the RMS within a burst, the amplitude of the sinusoid, or the step of a
        pop. None takes 60, 15, 30, 20 and 100 µV.
    rng : int | numpy.random.Generator | None
        The seed of its map and its time course.

    Returns
    -------
    simulation : ArtifactSimulation
        The data with the artifact, as ``.recording``, and the truth.

    Examples
    --------
    >>> from mne_eegica import simulation
    >>> raw = simulation.simulate_recording(duration=20).recording
    >>> simulation.simulate_artifact(raw, "muscle", amplitude=60e-6)
    <ArtifactSimulation | muscle, 32 channels>
    """
    check_recording(inst)
    check_option("kind", kind, _KINDS)
    make, size = _KINDS[kind]
    size = (
        size
        if amplitude is None
        else check_number("amplitude", amplitude, positive=True)
    )
    clean, names = loaded(inst, copy=True), good_channels(inst.info, eeg=True)
    leads, sfreq = find_leads(inst.info, names), inst.info["sfreq"]
    if not names or len(leads.rows) < len(names):
        missing = [name for row, name in enumerate(names) if row not in leads.rows]
        raise ValueError(
            f"Channel {name_list(missing)} has no position. Call set_montage."
            if names
            else "There is no good EEG channel. Set the channel types."
        )
    more = [inst.info["line_freq"] or 50.0] if kind == "line" else []
    if (needed := 2 * more[0] if more else 60.0) >= sfreq:
        raise ValueError(
            f"Simulating {kind} needs a sampling rate above {needed:g} Hz."
        )
    times = np.arange(count_samples(clean)) / sfreq
    field, wave = make(leads, times, np.random.default_rng(rng), *more)
    eeg = clean.get_data(names)
    if np.nanstd(eeg.mean(axis=-2)) < 1e-3 * np.nanstd(eeg):
        field = field - field.mean()
    field = active_projector(inst.info, names) @ field
    weights = np.zeros(len(clean.ch_names))
    weights[[clean.ch_names.index(name) for name in names]] = (
        field / field[np.abs(field).argmax()]
    )

    recording, artifact = clean.copy(), clean.copy()
    folded = size * wave.reshape(*eeg.shape[:-2], 1, -1)
    data_buffer(artifact)[...] = weights[:, None] * folded
    data_buffer(recording)[...] += data_buffer(artifact)
    if isinstance(clean, mne.BaseEpochs):
        recording.baseline = artifact.baseline = None  # the artifact may lie in it
    return ArtifactSimulation(recording, clean, artifact, kind, size * wave)
