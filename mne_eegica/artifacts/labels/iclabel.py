"""ICLabel as the labeller, through mne-icalabel."""

import warnings
from dataclasses import replace

import mne
import numpy as np
from mne.preprocessing import ICA
from mne.utils import warn

from ..._core.aliases import Array
from ..._core.checks import name_list
from ..._core.mne_private import computed_raw
from ..._core.positions import located
from ..._core.samples import Recording
from ..signal.unmixed import Unmixed
from .component_labels import ComponentLabels, Evidence
from .scores import Scores

_CLASSES = ("brain", "muscle", "eye", "heart", "line", "channel", "other")


def check_iclabel(info: mne.Info, ch_names: list[str]) -> None:
    """Raise unless ICLabel can run on these channels."""
    try:
        import mne_icalabel  # noqa: F401
    except ImportError:
        raise ImportError(
            "labeller='iclabel' needs the extra iclabel: pip install mne-icalabel "
            "onnxruntime."
        ) from None
    types = dict(zip(info["ch_names"], info.get_channel_types(), strict=True))
    if unfit := [n for n in ch_names if types[n] != "eeg" or n not in located(info)]:
        raise ValueError(
            f"ICLabel needs EEG channels with positions, unlike {name_list(unfit)}. "
            "Set a montage, leave those channels out, or use the default labeller."
        )


def _without_whitener(unmixed: Unmixed, data: Array) -> tuple[ICA, Array]:
    """Give an ICA and data from which mne-icalabel gets the true maps and sources.

    It passes over the pre-whitener, and takes the maps as the pseudoinverse of the
    weights. Both hold only if the pre-whitener is one number: the data's deviation.
    """
    ica, count = unmixed.ica.copy(), len(unmixed)
    ica.pca_components_ = np.linalg.pinv(unmixed.mixing) * data.std()
    ica.unmixing_matrix_, ica.pca_explained_variance_ = np.eye(count), np.ones(count)
    return ica, unmixed.mixing @ (unmixed.unmixing @ data)


def _as_recorded(unmixed: Unmixed, data: Array) -> Recording:
    """Make Raw of the good samples, or Epochs of those that fill a whole epoch."""
    work, info = unmixed.work, unmixed.ica.info
    if isinstance(unmixed.inst, mne.BaseEpochs):
        length = len(unmixed.inst.times)
        samples = np.concatenate([np.arange(*span) for span in work.spans])[work.good]
        whole = np.bincount(samples // length)[samples // length] == length
        if length >= int(work.sfreq) and whole.any():
            epochs = data[:, whole].reshape(len(data), -1, length).swapaxes(0, 1)
            return mne.EpochsArray(epochs, info, proj=False, verbose="error")
        warn(
            "ICLabel needs clean epochs of at least 1 s, so these were laid end to "
            "end, which makes its labels less reliable. Label the continuous data."
        )
    raw = computed_raw(info, data.shape[1], lambda a, b: data[:, a:b])
    return raw.load_data(verbose="error")


def iclabel_labels(scores: Scores) -> ComponentLabels:
    """Label by ICLabel's likeliest class, keeping our measurements beside its own."""
    from mne_icalabel.iclabel import iclabel_label_components

    unmixed = scores.unmixed
    data = unmixed.work.traces(unmixed.ch_names, band=(1.0, 100.0))
    for carrier, envelopes in unmixed.work.tamed_hum():
        carrier.add(data, envelopes[: len(data)])
    data = data[:, unmixed.work.good]
    ica = unmixed.ica
    if ica.noise_cov is not None:
        ica, data = _without_whitener(unmixed, data)
    inst = _as_recorded(unmixed, data)
    with warnings.catch_warnings(), mne.use_log_level("error"):
        warnings.simplefilter("ignore")  # on the filter, which is ours, and the method
        table = iclabel_label_components(inst, ica, inplace=False)
    if (
        np.abs(unmixed.mixing.sum(axis=0)).max()
        > 0.05 * np.abs(unmixed.mixing).sum(axis=0).max()
    ):
        warn(
            "ICLabel was trained on the average reference, and these data have "
            "another. "
            "Its labels are more reliable after set_eeg_reference('average')."
        )
    names = [_CLASSES[best] for best in table.argmax(axis=1)]
    labels = scores.labels(["other" if name == "brain" else name for name in names])
    evidence = [
        Evidence(
            f"ICLabel gives {name} a probability of {row.max():.0%}.",
            ours.measures
            | {f"iclabel_{n}": float(p) for n, p in zip(_CLASSES, row, strict=True)},
        )
        for name, row, ours in zip(names, table, labels.evidence, strict=True)
    ]
    confidence = table.max(axis=1).astype(float)
    shares = dict(zip(_CLASSES, table.T / table.sum(axis=1, dtype=float), strict=True))
    return replace(
        labels,
        confidence=confidence,
        evidence=evidence,
        labeller="iclabel",
        probabilities={
            name: shares.get(name, np.zeros(len(table)))
            for name in labels.probabilities
        },
    )
