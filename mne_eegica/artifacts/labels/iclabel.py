"""ICLabel as the labeller, through mne-icalabel."""

import warnings
from dataclasses import replace

import mne
import numpy as np
from mne.utils import warn

from ..._core.checks import name_list
from ..._core.mne_private import computed_raw
from ..._core.positions import located
from .cases import Cases
from .component_labels import ComponentLabels, Evidence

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


def iclabel_labels(cases: Cases) -> ComponentLabels:
    """Label by ICLabel's likeliest class, keeping our measurements beside its own."""
    from mne_icalabel.iclabel import iclabel_label_components

    unmixed = cases.unmixed
    data = unmixed.work.traces(unmixed.ch_names, band=(1.0, 100.0))
    for carrier, envelopes in unmixed.work.tamed_hum():
        carrier.add(data, envelopes[: len(data)])
    data = data[:, unmixed.work.good]
    raw = computed_raw(unmixed.ica.info, data.shape[1], lambda a, b: data[:, a:b])
    with warnings.catch_warnings(), mne.use_log_level("error"):
        warnings.simplefilter("ignore")  # on the filter, which is ours, and the method
        table = iclabel_label_components(raw.load_data(), unmixed.ica, inplace=False)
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
    labels = cases.labels(["other" if name == "brain" else name for name in names])
    evidence = [
        Evidence(
            f"ICLabel gives {name} a probability of {row.max():.0%}.",
            ours.measures
            | {f"iclabel_{n}": float(p) for n, p in zip(_CLASSES, row, strict=True)},
        )
        for name, row, ours in zip(names, table, labels.evidence, strict=True)
    ]
    confidence = table.max(axis=1).astype(float)
    return replace(labels, confidence=confidence, evidence=evidence, labeller="iclabel")
