"""What ``ICA.apply`` is to take from the data."""

from collections.abc import Callable
from numbers import Integral

import numpy as np
from mne.preprocessing import ICA
from mne.utils import logger

from .._core.agreement import warn_if_changed
from .._core.aliases import Array, Components
from .._core.matrices import (
    check_components,
    sensor_mean,
    sensor_mixing,
    sensor_unmixing,
)
from .._core.mne_private import active_projector
from .._core.samples import Timeline

Factors = tuple[Array, Array, Array]


def removal_factors(
    ica: ICA,
    timeline: Timeline,
    include: Components = None,
    exclude: Components = None,
    n_pca_components: float | None = None,
) -> Factors:
    """Return maps, filters and a mean; ``maps @ filters @ (x - mean)`` is to go."""
    n = ica.n_components_
    included = check_components(ica, include)
    removed = np.union1d(
        check_components(ica, exclude), check_components(ica, ica.exclude)
    )
    if included:
        removed = np.setdiff1d(np.arange(n), included)
    logger.info(f"Removing {len(removed)} of {n} ICA components")

    # The principal components beyond the ICA's count as further sources.
    axes, scale = ica.pca_components_[n:], ica.pre_whitener_
    maps = np.hstack([sensor_mixing(ica), scale * axes.T])
    filters = np.vstack([sensor_unmixing(ica), axes / scale.T])
    mean = sensor_mean(ica)
    changes = warn_if_changed(ica, timeline, handled=["projector_activated"])
    if "projector_activated" in changes:
        projector = active_projector(timeline.info, ica.ch_names)
        logger.info("    A projector was applied since the fit; allowing for it.")
        # It destroyed dimensions, so take the least-squares guess at the sources.
        sd = np.concatenate([np.ones(n), np.sqrt(ica.pca_explained_variance_[n:])])
        maps, mean = projector @ maps, projector @ mean
        filters = sd[:, None] * np.linalg.pinv(maps * sd / scale, 1e-7) / scale.T
    dropped = np.arange(_count_kept(ica, n_pca_components), len(filters))
    gone = np.concatenate([removed, dropped]).astype(int)
    return maps[:, gone], filters[gone], mean


def removal(
    models: list[Factors], shares: Array | None = None
) -> Callable[[Array, slice], Array]:
    """Tell ``subtract`` what to remove, given each model's share of each sample."""

    def removed(data: Array, span: slice) -> Array:
        parts = []
        for k, (maps, filters, mean) in enumerate(models):
            sources = filters @ (data - mean[:, None])
            parts.append(
                maps @ (sources if shares is None else shares[k, span] * sources)
            )
        return sum(parts[1:], parts[0])

    return removed


def _count_kept(ica: ICA, n_pca_components: float | None) -> int:
    variances = ica.pca_explained_variance_
    wanted = ica.n_pca_components if n_pca_components is None else n_pca_components
    if wanted is None:
        return len(variances)
    if not isinstance(wanted, Integral) and 0 < float(wanted) <= 1:
        count = np.sum(np.cumsum(variances) / variances.sum() <= wanted) + 1
        wanted = min(int(count), len(variances))
    if not isinstance(wanted, Integral) or int(wanted) > len(variances):
        raise ValueError(
            f"n_pca_components must be a share of variance, or a count of at most "
            f"{len(variances)}; got {wanted!r}."
        )
    return max(int(wanted), ica.n_components_)
