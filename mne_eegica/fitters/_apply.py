"""What ``ICA.apply`` is to take from the data."""

from collections.abc import Callable
from numbers import Integral

import numpy as np
from mne.preprocessing import ICA
from mne.utils import logger, warn

from .._core.agreement import disagreements
from .._core.aliases import Array, Components
from .._core.matrices import (
    check_components,
    sensor_mean,
    sensor_mixing,
    sensor_projector,
    sensor_residual,
    sensor_unmixing,
)
from .._core.mne_private import active_projector
from .._core.samples import Timeline

# Maps, filters and an offset: ``maps @ (filters @ x - offset)`` is to go.
Factors = tuple[Array, Array, Array]

_LATER = ("projector_activated", "projector_added")


def removal(
    models: list[ICA],
    timeline: Timeline,
    include: Components = None,
    exclude: Components = None,
    n_pca_components: float | None = None,
    *,
    shares: Array | None = None,
) -> Callable[[Array, slice], Array]:
    """Tell ``subtract`` what to remove, given each model's share of each sample.

    ``timeline`` has the channels of the fit. It gains those into which a later
    projector has spread the components.
    """
    first = models[0]
    chosen = [_choose(ica, include, exclude, n_pca_components) for ica in models]
    later = False
    for change in disagreements(first, timeline):
        if change.kind == "projector_missing":
            raise ValueError(str(change))
        if change.kind in _LATER:
            later = True
        else:
            warn(str(change))
    lost = np.eye(len(first.ch_names)) - sensor_projector(first)
    if later:
        logger.info("    A projector was applied since the fit; allowing for it.")
        spread, seen = _later_projector(first, timeline, lost)
        factors = [
            _through(ica, gone, spread, seen)
            for ica, gone in zip(models, chosen, strict=True)
        ]
    else:
        due = (
            np.abs(lost @ active_projector(timeline.info, first.ch_names)).max() > 1e-6
        )
        if due:
            logger.info("    Applying the projectors of the fit, as MNE does.")
        factors = [
            _direct(ica, gone, lost if due else None)
            for ica, gone in zip(models, chosen, strict=True)
        ]

    def removed(data: Array, span: slice) -> Array:
        parts = []
        for k, (maps, filters, offset) in enumerate(factors):
            sources = filters @ data[: filters.shape[1]] - offset[:, None]
            parts.append(
                maps @ (sources if shares is None else shares[k, span] * sources)
            )
        return sum(parts[1:], parts[0])

    return removed


def _choose(
    ica: ICA, include: Components, exclude: Components, n_pca_components: float | None
) -> Array:
    """Return the sources to remove; principal components beyond the ICA's count too."""
    n = ica.n_components_
    included = check_components(ica, include)
    removed = np.union1d(
        check_components(ica, exclude), check_components(ica, ica.exclude)
    )
    if included:
        removed = np.setdiff1d(np.arange(n), included)
    logger.info(f"Removing {len(removed)} of {n} ICA components")
    dropped = np.arange(_count_kept(ica, n_pca_components), len(ica.pca_components_))
    return np.concatenate([removed, dropped]).astype(int)


def _direct(ica: ICA, gone: Array, lost: Array | None = None) -> Factors:
    """Remove these sources, and what the projectors of the fit take: ``lost @ x``."""
    more_maps, more_filters = sensor_residual(ica)
    maps = np.hstack([sensor_mixing(ica), more_maps])[:, gone]
    filters = np.vstack([sensor_unmixing(ica), more_filters])[gone]
    offset = filters @ sensor_mean(ica)
    if lost is None:
        return maps, filters, offset
    maps, filters = np.hstack([maps, np.eye(len(lost))]), np.vstack([filters, lost])
    return maps, filters, np.pad(offset, (0, len(lost)))


def _through(ica: ICA, gone: Array, spread: Array, seen: Array) -> Factors:
    """Remove these sources from projected data, as if cleaning had come first.

    The projector has destroyed dimensions, so the sources are estimated from the part
    that is still ``seen``, by least squares under the covariance of the fit.
    """
    maps, filters, _ = _direct(ica, gone)
    axes = [sensor_mixing(ica) @ ica.unmixing_matrix_, sensor_residual(ica)[0]]
    root = np.hstack(axes) * np.sqrt(ica.pca_explained_variance_)
    scale = np.linalg.norm(root, axis=1, keepdims=True).clip(1e-300)
    filters = (
        filters @ root @ np.linalg.pinv(seen @ root / scale, 1e-7) / scale.T @ seen
    )
    return spread @ maps, filters, filters @ sensor_mean(ica)


def _later_projector(ica: ICA, timeline: Timeline, lost: Array) -> tuple[Array, Array]:
    """Return what the projector made of the fitted channels, and what it left of them.

    MNE passes over the channels that are bad when it projects, and does not note which
    those were. So the samples are asked.
    """
    info, n = timeline.info, len(ica.ch_names)
    used = {c for p in info["projs"] if p["active"] for c in p["data"]["col_names"]}
    others = [c for c in info["ch_names"] if c in used and c not in ica.ch_names]
    names = [*ica.ch_names, *others]
    timeline.choose(names)
    probe = timeline.probe()
    if not _vanishes(lost, probe[:n]):
        raise ValueError(
            "These data lack a projector that was applied before the fit, and have "
            "another. Clean first and project afterwards, or fit on these data."
        )
    for bads in (info["bads"], [], others):
        projector = active_projector(info, names, bads)
        if _vanishes(np.eye(len(names)) - projector, probe):
            reached = np.abs(projector[:, :n]).max(axis=1) > 1e-12
            reached[:n] = True
            timeline.choose([names[row] for row in np.flatnonzero(reached)])
            return projector[reached, :n], active_projector(info, ica.ch_names, bads)
    raise ValueError(
        "A projector was applied after the fit, and channels were then dropped or "
        "changed, so its effect on the components is unknown. Clean first and project "
        "afterwards, or fit on these data."
    )


def _vanishes(matrix: Array, samples: Array) -> bool:
    """Tell whether ``matrix @ samples`` is no more than rounding."""
    size = np.linalg.norm(samples, axis=1)
    limit = 1e-4 * (np.abs(matrix) @ size) + 1e-6 * size
    return bool(np.all(np.linalg.norm(matrix @ samples, axis=1) <= limit))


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
