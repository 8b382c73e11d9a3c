"""Label the components of any ICA."""

import numpy as np
from mne import Info
from mne.preprocessing import ICA
from mne.utils import logger, warn

from .._core.agreement import check_applies
from .._core.aliases import Array
from .._core.checks import check_option, name_list
from .._core.eyes import (
    EyeChannels,
    EyeSignals,
    eog_channels,
    eye_signals,
    forehead_channels,
)
from .._core.kinds import LABELLERS
from .._core.samples import Recording, check_recording, readable, without_partial_bads
from .labels.component_labels import ComponentLabels, fill_labels
from .labels.iclabel import check_iclabel, iclabel_labels
from .labels.scores import Scores
from .plan.interpolation import Interpolation
from .quality.result import is_placed, surveyed
from .signal.unmixed import Unmixed


def label_components(
    ica: ICA, inst: Recording, *, ch_name: EyeChannels = None, labeller: str = "eegica"
) -> ComponentLabels:
    """Tell which components are artifacts, and of which kind.

    A label needs evidence from both the map and the time course; see
    :doc:`/methods/artifacts`. As MNE's detectors do, this fills ``ica.labels_``, with
    the keys ``eog``, ``ecg``, ``muscle``, ``line_noise`` and ``ch_noise``.

    Parameters
    ----------
    ica : mne.preprocessing.ICA
        Any fitted ICA.
    inst : Raw | Epochs
        Data with the ICA's channels, filtered or not. EOG and ECG channels are used if
        there are any. BAD spans and gross events are ignored.
    ch_name : str | list | None
        Channels or bipolar pairs that show the eyes. None takes the EOG and the
        forehead channels.
    labeller : "eegica" | "iclabel"
        Our own measurements, or the ICLabel network, which needs the extra ``iclabel``
        and electrode positions.

    Returns
    -------
    labels : mne_eegica.artifacts.ComponentLabels
        The kind of each component, with a confidence and the evidence.

    References
    ----------
    Pion-Tonachini, Kreutz-Delgado and Makeig, *ICLabel: An automated
    electroencephalographic independent component classifier, dataset, and website*.

    Examples
    --------
    >>> import mne_eegica as eegica
    >>> raw = eegica.simulation.simulate_recording(duration=30).recording
    >>> ica = eegica.Infomax(10).fit(raw.copy().filter(1, None))
    >>> eegica.label_components(ica, raw)
    <ComponentLabels | 1 eye, 9 other>
    """
    check_recording(inst)
    check_applies(ica, inst)
    check_labeller(labeller, inst.info, ica.ch_names)
    inst = without_partial_bads(readable(inst), ica.ch_names)
    survey = surveyed(inst, ica.ch_names)
    placed, view = is_placed(survey), Interpolation(inst, survey, []).view()
    eyes = find_eyes(inst.info, ch_name, placed=placed)
    labels = label(Scores.of(ica, view, eyes, placed=placed), labeller)
    fill_labels(ica, labels.kinds)
    logger.info(repr(labels))
    return labels


def check_labeller(labeller: str, info: Info, ch_names: list[str]) -> None:
    """Raise unless this labeller can label these channels."""
    check_option("labeller", labeller, LABELLERS)
    if labeller == "iclabel":
        check_iclabel(info, ch_names)


def label(scores: Scores, labeller: str) -> ComponentLabels:
    """Label by the chosen labeller."""
    return iclabel_labels(scores) if labeller == "iclabel" else scores.labels()


def find_eyes(
    info: Info, ch_name: EyeChannels, *, placed: bool = True
) -> EyeSignals | None:
    """Resolve ``ch_name``; None if it is None and no channel shows the eyes."""
    default = eog_channels(info) + forehead_channels(info) * placed
    return (
        None if ch_name is None and not default else eye_signals(info, ch_name, default)
    )


def eye_traces(unmixed: Unmixed) -> Array:
    """Give the eye signals as they were recorded; raise if all are flat."""
    eyes, work = unmixed.eyes, unmixed.work
    assert eyes is not None
    traces = work.original(eyes.ch_names, eyes.weights)
    flat = [
        n for n, t in zip(eyes.labels, traces, strict=True) if not np.ptp(t[work.good])
    ]
    if len(flat) == len(traces):
        raise ValueError(f"{name_list(flat)} is flat. Pass another ch_name.")
    if flat:
        warn(f"The eye signal {name_list(flat)} is flat and was ignored.")
    return traces
