"""Any MNE ICA as matrices in sensor space."""

from numbers import Integral

import numpy as np
from mne import Evoked
from mne.preprocessing import ICA

from .aliases import Array
from .mne_private import active_projector
from .samples import Instance, Timeline


def check_fitted(ica: ICA) -> None:
    """Raise unless ``ica`` is a fitted ``mne.preprocessing.ICA``."""
    if not isinstance(ica, ICA):
        hint = " Pass one of its models_." if hasattr(ica, "n_models") else ""
        raise TypeError(f"ica must be an MNE ICA; got {type(ica).__name__}.{hint}")
    if ica.current_fit == "unfitted":
        raise RuntimeError("This ICA has not been fitted; call its fit() first.")


def check_components(ica: ICA, indices: object) -> list[int]:
    """Return component numbers as a list of int, or raise."""
    if indices is None:
        return []
    found = np.ravel(
        np.array(list(indices) if isinstance(indices, set) else indices, object)
    )
    for index in found:
        if isinstance(index, bool | np.bool_) or not isinstance(index, Integral):
            raise TypeError(f"Components are given by whole numbers; got {index!r}.")
        if not 0 <= int(index) < ica.n_components_:
            raise ValueError(
                f"Component {index} is out of range: this ICA has components 0 to "
                f"{ica.n_components_ - 1}."
            )
    return [int(index) for index in found]


def _pre_whitener(ica: ICA) -> Array:
    """Return what MNE does to the channels before the PCA, as a matrix."""
    if ica.noise_cov is not None:  # its whitener holds the projectors
        return ica.pre_whitener_
    return active_projector(ica.info, ica.ch_names) / ica.pre_whitener_


def _to_sensors(ica: ICA, columns: Array) -> Array:
    if ica.noise_cov is not None:
        return np.linalg.pinv(ica.pre_whitener_, rcond=1e-14) @ columns
    return ica.pre_whitener_ * columns


def sensor_residual(ica: ICA) -> tuple[Array, Array]:
    """Return the maps and filters of the principal components beyond the ICA's."""
    axes = ica.pca_components_[ica.n_components_ :]
    return _to_sensors(ica, axes.T), axes @ _pre_whitener(ica)


def sensor_projector(ica: ICA) -> Array:
    """Return the projection that MNE's ``apply`` makes even if it removes nothing."""
    return _to_sensors(ica, _pre_whitener(ica))


def sensor_unmixing(ica: ICA) -> Array:
    """Return W (n_components, n_channels); sources are W (x - mean), x in SI units."""
    check_fitted(ica)
    axes = ica.pca_components_[: ica.n_components_]
    return ica.unmixing_matrix_ @ axes @ _pre_whitener(ica)


def sensor_mixing(ica: ICA) -> Array:
    """Return the maps (n_channels, n_components), in SI units per unit of source."""
    check_fitted(ica)
    axes = ica.pca_components_[: ica.n_components_]
    return _to_sensors(ica, axes.T @ ica.mixing_matrix_)


def sensor_mean(ica: ICA) -> Array:
    """Return the mean (n_channels,) that is taken off before unmixing, in SI units."""
    check_fitted(ica)
    return _to_sensors(ica, ica.pca_mean_[:, None])[:, 0]


def source_data(ica: ICA, inst: Instance | list[Evoked]) -> Array:
    """Return the sources, shaped like the data with components for channels."""
    unmixing, mean = sensor_unmixing(ica), sensor_mean(ica)
    timeline = Timeline(inst, ica.ch_names)
    sources = np.empty((len(unmixing), timeline.n_samples))
    for span in timeline.spans():
        data = timeline.read(span.start, span.stop)
        sources[:, span] = unmixing @ (data - mean[:, None])
    return np.moveaxis(timeline.fold(sources), 0, -2)


def reorder_components(ica: ICA, order: Array, signs: Array) -> ICA:
    """Return a copy whose component k is ``signs[k]`` times component ``order[k]``."""
    check_fitted(ica)
    order, signs = np.asarray(order), np.asarray(signs, float)
    new = ica.copy()
    new.unmixing_matrix_ = signs[:, None] * ica.unmixing_matrix_[order]
    new.mixing_matrix_ = signs * ica.mixing_matrix_[:, order]
    place = np.argsort(order).tolist()
    new.exclude = [place[k] for k in ica.exclude]
    new.labels_ = {name: [place[k] for k in own] for name, own in ica.labels_.items()}
    if hasattr(new, "_follow_components"):
        new._follow_components(order, signs)
    return new


def set_label(ica: ICA, key: str, components: list[int]) -> None:
    """Set a key of ``ica.labels_``, and drop the ``key/...`` that it outdates."""
    ica.labels_ = {k: v for k, v in ica.labels_.items() if not k.startswith(f"{key}/")}
    ica.labels_[key] = list(components)
