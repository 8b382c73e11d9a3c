"""Decompositions of EEGLAB, and the arrays of the original AMICA program."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from mne import Info
from mne.preprocessing import ICA, read_ica_eeglab
from scipy.linalg import null_space
from scipy.special import gamma

from .._core.aliases import Array, PathArg
from .._core.checks import check_option
from .._core.matrices import sensor_mean, sensor_unmixing
from .._core.mne_private import eeglab_fields, prepare_ica_info
from ..io import AMICAFolder
from ..solvers import Densities

MICROVOLT = 1e-6


def to_folder(models: list[ICA], priors: Array) -> AMICAFolder:
    """Express models that share their principal components as W (S (x - mean) - c)."""
    first = models[0]
    n = first.n_components_
    sd = np.sqrt(first.pca_explained_variance_)
    sd[n:] = 1  # these rows do not count
    sphere = first.pca_components_ / sd[:, None] * MICROVOLT
    whitener = first.pre_whitener_
    sphere = sphere / whitener.T if first.noise_cov is None else sphere @ whitener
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


def _as_eeglab_loads(folder: AMICAFolder) -> AMICAFolder:
    """Sort models by prior and components by variance; give each map length 1."""
    n = folder.unmixing.shape[1]
    length = np.linalg.norm(np.linalg.pinv(folder.unmixing @ folder.sphere[:n]), axis=1)
    # EEGLAB takes a source's mean square from its density, and not from the data.
    spread = folder.scale**2 * gamma(3 / folder.shape) / gamma(1 / folder.shape)
    power = np.sum(folder.weight * (folder.location**2 + spread), axis=2) * length**2
    models = np.argsort(-folder.priors, kind="stable")
    own = models[:, None], np.argsort(-power, axis=1, kind="stable")[models]
    factor = length[own][..., None]
    return replace(
        folder,
        priors=folder.priors[models],
        unmixing=folder.unmixing[own] * factor,
        centres=folder.centres[models],
        weight=folder.weight[own],
        location=folder.location[own] * factor,
        scale=folder.scale[own] * factor,
        shape=folder.shape[own],
    )


def from_folder(
    cls: type[ICA], folder: AMICAFolder, info: Info, order: str
) -> tuple[list[ICA], Array]:
    """Return one fitted object of class ``cls`` for each model, and their priors."""
    check_option("order", order, ("program", "eeglab"))
    if not isinstance(folder, AMICAFolder):
        raise TypeError("folder must come from mne_eegica.io.read_amica(path).")
    if order == "eeglab":
        folder = _as_eeglab_loads(folder)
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
    return models, folder.priors


def read_set(fname: PathArg) -> ICA:
    """Read the decomposition of an EEGLAB data set, with its marked components."""
    path = Path(fname).expanduser()
    if not path.is_file():
        raise FileNotFoundError(f"There is no EEGLAB data set at {path}.")
    try:
        fields = eeglab_fields(path)
    except (ImportError, NotImplementedError) as error:
        raise ImportError(
            f"{path} needs pymatreader: pip install 'mne-eegica[formats]'."
        ) from error
    except Exception as error:  # the MATLAB readers fail in many ways
        raise ValueError(
            f"{path} is not an EEGLAB data set, or is cut short; copy or save it again."
        ) from error
    if not np.size(fields.get("icaweights", [])):
        raise ValueError(f"{path} holds no ICA. Run one in EEGLAB, and save it again.")
    ica = read_ica_eeglab(path, verbose="warning")
    # MNE's reader takes the weights to be for volts. And with fewer components than
    # channels, its apply would drop whatever they do not span.
    ica.pre_whitener_ = ica.pre_whitener_ * MICROVOLT
    rest = null_space(ica.pca_components_).T
    ica.pca_components_ = np.vstack([ica.pca_components_, rest])
    ica.pca_explained_variance_ = np.pad(ica.pca_explained_variance_, (0, len(rest)))
    reject = fields.get("reject")
    marked = reject.get("gcompreject", []) if isinstance(reject, dict) else []
    if np.size(marked) not in (0, ica.n_components_):
        raise ValueError(
            f"{path} has marks for {np.size(marked)} components and weights for "
            f"{ica.n_components_}. Mark the components again in EEGLAB."
        )
    ica.exclude = np.flatnonzero(marked).tolist()
    return ica
