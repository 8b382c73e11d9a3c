"""Add known blinks to a recording."""

from dataclasses import dataclass

import mne
import numpy as np
from mne.utils import warn

from .._core.aliases import Array, Seed, Template
from .._core.checks import check_option, name_list
from .._core.mne_private import active_projector, data_buffer
from .._core.names import good_channels, projected_channels
from .._core.rank import empty_directions
from .._core.samples import (
    Recording,
    check_recording,
    count_samples,
    good_stretches,
    loaded,
)
from ..io import match_template
from ._pulses import BLINK_PRESETS, Range, draw_pulses, pulse


@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """A recording with simulated blinks, and the truth about it.

    Attributes
    ----------
    recording : Raw | Epochs
        ``clean`` plus ``blinks``.
    clean : Raw | Epochs
        The data without the blinks.
    blinks : Raw | Epochs
        The signal that was added: ``template`` times ``activation``.
    activation : ndarray, shape (n_times,) or (n_epochs, n_times)
        The train of pulses, in volts.
    template : dict
        The weight of each channel that received blinks.
    onsets : ndarray, shape (n_blinks,)
        Seconds from the first sample. Epochs count as laid end to end.
    durations : ndarray, shape (n_blinks,)
        In seconds.
    heights : ndarray, shape (n_blinks,)
        In volts.
    """

    recording: Recording
    clean: Recording
    blinks: Recording
    activation: Array
    template: dict[str, float]
    onsets: Array
    durations: Array
    heights: Array

    def __repr__(self) -> str:
        seconds = self.activation.size / self.clean.info["sfreq"]
        return (
            f"<Simulation | {len(self.onsets)} blinks in {seconds:.1f} s, "
            f"{len(self.clean.ch_names)} channels>"
        )


def simulate_blinks(
    inst: Recording,
    template: Template,
    *,
    preset: str = "regular",
    duration: Range | None = None,
    spacing: Range | None = None,
    height: Range | None = None,
    shape: str | None = None,
    rng: Seed = 0,
) -> Simulation:
    """Add a train of blinks to blink-free data.

    A pulse that would touch a BAD span or cross the end of an epoch is left out.

    Parameters
    ----------
    inst : Raw | Epochs
        The blink-free data, for instance from :func:`make_baseline`.
    template : dict | path-like
        A weight for each channel name, or a text file of them. It is given the active
        projectors of the data, and their reference if that is the average or lies
        among the channels. Then it is scaled so that its largest EEG weight is 1 in
        size.
    preset : str
        ``"regular"``, ``"brief"``, ``"slow"``, ``"small"``, ``"dense"``,
        ``"irregular"`` or ``"realistic"``: the row of ``BLINK_PRESETS`` that supplies
        whichever of the next four arguments is None.
    duration : float | tuple of float | None
        The length of a pulse in seconds, or a range to draw it from uniformly.
    spacing : float | tuple of float | None
        Seconds from the end of a pulse to the start of the next, or a range.
    height : float | tuple of float | None
        The peak in volts on the EEG channel of the largest weight, or a range.
    shape : "sine" | "realistic" | None
        Half a sine wave, as in APECS, or a fast closing and a slow opening.
    rng : int | numpy.random.Generator | None
        The seed of the draws.

    Returns
    -------
    simulation : Simulation
        The data with blinks, as ``.recording``, and the truth.

    References
    ----------
    Glass et al., *A Framework for Evaluating ICA Methods of Artifact Removal from
    Multichannel EEG*, as the description of APECS presents it.

    Examples
    --------
    >>> from mne_eegica import simulation
    >>> raw = simulation.simulate_recording(duration=30).clean.pick("eeg")
    >>> template = simulation.template_from_head(raw.info)
    >>> simulation.simulate_blinks(raw, template, preset="regular")
    <Simulation | 9 blinks in 30.0 s, 30 channels>
    """
    check_recording(inst)
    check_option("preset", preset, BLINK_PRESETS)
    given = {"duration": duration, "spacing": spacing, "height": height, "shape": shape}
    settings = {**BLINK_PRESETS[preset]}
    settings.update({key: value for key, value in given.items() if value is not None})
    clean = loaded(inst, copy=True)
    weights = _scaled_weights(template, clean)
    pulses = draw_pulses(
        good_stretches(clean), clean.info["sfreq"], settings, np.random.default_rng(rng)
    )
    return add_pulses(clean, weights, pulses, settings["shape"])


def add_pulses(
    clean: Recording,
    template: dict[str, float],
    pulses: list[tuple[int, int, float]],
    shape: str,
) -> Simulation:
    """Project pulses through a template onto data that the result may keep."""
    activation: Array = np.zeros(count_samples(clean))
    for start, length, height in pulses:
        activation[start : start + length] = height * pulse(length, shape)
    recording, blinks = clean.copy(), clean.copy()
    if isinstance(clean, mne.BaseEpochs):
        activation = activation.reshape(len(clean), -1)
        recording.baseline = blinks.baseline = None  # a blink may lie in it
    weights = np.array([template.get(name, 0.0) for name in clean.ch_names])
    data_buffer(blinks)[...] = weights[:, None] * activation[..., None, :]
    data_buffer(recording)[...] += data_buffer(blinks)
    starts, lengths, heights = np.array(pulses, float).reshape(-1, 3).T
    sfreq = clean.info["sfreq"]
    truth = activation, template, starts / sfreq, lengths / sfreq, heights
    return Simulation(recording, clean, blinks, *truth)


def _scaled_weights(template: Template, clean: Recording) -> dict[str, float]:
    info = clean.info
    weights = match_template(template, info["ch_names"])
    eeg = good_channels(info, eeg=True)
    if missing := [name for name in eeg if name not in weights]:
        warn(f"The template has no weight for {name_list(missing)}; 0 is used.")
    covered = projected_channels(proj for proj in info["projs"] if proj["active"])
    if names := [n for n in clean.ch_names if n in covered and n not in info["bads"]]:
        values = active_projector(info, names) @ [weights.get(n, 0.0) for n in names]
        weights.update(zip(names, values.tolist(), strict=True))
    weights = _rereference(weights, clean, eeg)
    peak = max(abs(weights.get(name, 0.0)) for name in eeg or weights)
    if peak <= 1e-9 * max(map(abs, weights.values())):
        raise ValueError("The template is zero on all good EEG channels.")
    return {name: weight / peak for name, weight in weights.items()}


def _rereference(
    weights: dict[str, float], clean: Recording, eeg: list[str]
) -> dict[str, float]:
    """Give the template the reference of the data.

    Otherwise the blinks would show, free of noise, in the combination of channels that
    the reference has emptied, and any ICA would find them there.
    """
    if len(eeg) < 2:
        return weights
    empty = empty_directions(clean, eeg)
    values = np.array([weights.get(name, 0.0) for name in eeg])
    shares = empty @ empty.sum(axis=0)  # of each channel in the reference, if any
    average = np.allclose(shares, 1, atol=0.05)
    # Unless a reference was set, a flat channel is more likely a dead one.
    chosen = clean.info["custom_ref_applied"] and shares.min() > -0.05
    if average or (chosen and shares.sum() > 0.5):
        values -= shares @ values / shares.sum()
        weights = {**weights, **dict(zip(eeg, values.tolist(), strict=True))}
    if np.linalg.norm(values @ empty) > 0.01 * np.linalg.norm(values):
        warn(
            "Part of the template lies where the data hold no signal, as after "
            "interpolation or component removal, or on a flat channel. Such blinks are "
            "easier to separate than real ones. Mark those channels as bad, or use "
            "data from which no component was removed."
        )
    return weights
