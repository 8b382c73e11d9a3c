"""Between fitted AMICA objects and the arrays of the original AMICA program."""

import numpy as np
from mne import Info
from mne.preprocessing import ICA

from .._core.aliases import Array
from .._core.matrices import sensor_mean, sensor_unmixing
from .._core.mne_private import prepare_ica_info
from ..io import AMICAFolder
from ..solvers import Densities

MICROVOLT = 1e-6


def to_folder(models: list[ICA], priors: Array) -> AMICAFolder:
    """Express models that share their principal components as W (S (x - mean) - c)."""
    first = models[0]
    n = first.n_components_
    sd = np.sqrt(first.pca_explained_variance_)
    sd[n:] = 1  # these rows do not count
    sphere = first.pca_components_ / sd[:, None] / first.pre_whitener_.T * MICROVOLT
    centres = np.array([sensor_mean(model) / MICROVOLT for model in models])
    mean = priors @ centres
    desphere = np.linalg.pinv(sphere[:n])
    densities = [model.densities_ for model in models]
    return AMICAFolder(
        priors=np.array(priors),
        unmixing=np.array([sensor_unmixing(m) * MICROVOLT @ desphere for m in models]),
        sphere=sphere,
        mean=mean,
        centres=(centres - mean) @ sphere[:n].T,
        weight=np.array([own.weight for own in densities]),
        location=np.array([own.location for own in densities]),
        scale=np.array([own.scale for own in densities]),
        shape=np.array([own.shape for own in densities]),
        trace=first.trace_.copy(),
    )


def from_folder(cls: type[ICA], folder: AMICAFolder, info: Info) -> list[ICA]:
    """Return one fitted object of class ``cls`` for each model in ``folder``."""
    if not isinstance(folder, AMICAFolder):
        raise TypeError("folder must come from mne_eegica.io.read_amica(path).")
    n_models, n, n_terms = folder.weight.shape
    n_channels = len(folder.mean)
    if len(info["ch_names"]) != n_channels:
        raise ValueError(
            f"The model has {n_channels} channels and info has {info['nchan']}. "
            "Pick the channels that AMICA was given, in the same order."
        )
    # The sphere's right singular vectors are the principal axes of the data.
    sphere = folder.sphere[:n]
    _, singular, axes = np.linalg.svd(sphere)
    axes[:n], sd = axes[:n][::-1].copy(), 1 / singular[::-1]
    scale = np.sqrt(np.sum(sd**2) / n_channels)  # µV
    models = []
    for h in range(n_models):
        model = cls(n, n_mixtures=n_terms)
        model.info = info.copy()
        prepare_ica_info(model.info, keep_active_projectors=False)
        model.ch_names = model.info["ch_names"]
        model.current_fit = "raw"
        model.pre_whitener_ = np.full((n_channels, 1), scale * MICROVOLT)
        centre = folder.mean + np.linalg.pinv(sphere) @ folder.centres[h]
        model.pca_mean_ = centre / scale
        model.pca_components_ = axes.copy()
        model.pca_explained_variance_ = np.pad((sd / scale) ** 2, (0, n_channels - n))
        model._set_unmixing(folder.unmixing[h] @ sphere @ axes[:n].T * scale)
        terms = folder.weight, folder.location, folder.scale, folder.shape
        model.densities_ = Densities(*(values[h].copy() for values in terms))
        model.trace_ = folder.trace.copy()
        model.n_iter_ = len(folder.trace)
        scores = folder.sample_scores
        model.n_samples_ = 0 if scores is None else scores.shape[1]
        model.rank_ = n
        # The folder does not say why the program stopped, or what it rejected.
        model.converged_ = model.n_rejected_ = model.reject_ = None
        model.drop_inds_ = []
        model._projected = [proj["desc"] for proj in info["projs"] if proj["active"]]
        models.append(model)
    return models
