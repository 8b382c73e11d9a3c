"""The likelihood of new data under fitted AMICA models."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from mne import Annotations
from mne.preprocessing import ICA
from scipy.ndimage import convolve1d
from scipy.special import logsumexp, softmax

from .._core.agreement import warn_if_changed
from .._core.aliases import Array
from .._core.docs import fill_doc
from .._core.matrices import sensor_mean, sensor_unmixing
from .._core.samples import Instance, Timeline
from .._core.threads import use_threads
from ..io import AMICAFolder
from ..solvers import Blocks, log_density
from ._eeglab import MICROVOLT, to_folder


def log_jacobian(unmixing: Array) -> float:
    """Return log |det W| for data in µV; for a wide W, on the span of its rows."""
    triangle = np.linalg.qr(unmixing.T * MICROVOLT, mode="r")
    return float(np.log(np.abs(np.diagonal(triangle))).sum())


class LikelihoodModel:
    """What AMICA shares with a mixture of its models."""

    def _models(self) -> tuple[list[ICA], Array]:
        """Return the fitted models and their priors."""
        raise NotImplementedError

    def _log_joint(self, inst: Instance) -> tuple[Timeline, Array]:
        """Return the samples, and log p(x, model) as (n_models, n_samples)."""
        models, priors = self._models()
        timeline = Timeline(inst, models[0].ch_names)
        warn_if_changed(models[0], timeline)
        out = np.empty((len(models), timeline.n_samples))
        filters = [sensor_unmixing(model) for model in models]
        means = [sensor_mean(model)[:, None] for model in models]
        identity = np.eye(models[0].n_components_)
        with use_threads(models[0].n_jobs) as workers:
            for span in timeline.spans():
                data = timeline.read(span.start, span.stop)
                broken = ~np.isfinite(data).all(axis=0)
                data[:, broken] = 0
                for k, model in enumerate(models):
                    blocks = Blocks.from_array(filters[k] @ (data - means[k]), workers)
                    values = log_density(blocks, identity, model.densities_).ravel()
                    out[k, span] = np.where(broken, np.nan, values[: data.shape[1]])
        out += np.array([[log_jacobian(unmixing)] for unmixing in filters])
        return timeline, out + np.log(priors)[:, None]

    @fill_doc
    def score_samples(self, inst: Instance) -> Array:
        """Compute the log-likelihood of each sample, under all models together.

        With fewer components than channels, this is the likelihood of the part of the
        data that the components span.

        Parameters
        ----------
        %(inst[like_fit])s

        Returns
        -------
        log_likelihood : ndarray, shape (n_times,) or (n_epochs, n_times)
            In nats, summed over components, for data in µV. BAD spans are scored
            too; a sample with a NaN gives NaN.
        """
        timeline, joint = self._log_joint(inst)
        return timeline.fold(logsumexp(joint, axis=0))

    @fill_doc
    def score(self, inst: Instance) -> float:
        """Compute the mean log-likelihood outside BAD spans.

        To choose the number of models, score data held out from the fit.

        Parameters
        ----------
        %(inst[like_fit])s

        Returns
        -------
        log_likelihood : float
            In nats per sample and component, for data in µV; higher is better.
        """
        timeline, joint = self._log_joint(inst)
        good = np.flatnonzero(~timeline.bad_mask())
        if not len(good):
            raise ValueError(
                "Every sample lies under a BAD annotation; none is scored."
            )
        values = logsumexp(joint, axis=0)[good]
        broken = good[np.isnan(values)]
        if len(broken):
            first = int(broken[0])
            timeline.refuse_non_finite(timeline.read(first, first + 1), broken)
        return float(values.mean()) / self._models()[0][0].n_components_

    def to_eeglab(self, inst: Instance | None = None) -> AMICAFolder:
        """Express the fit as the original AMICA program does.

        Parameters
        ----------
        inst : Raw | Epochs | Evoked | None
            Data whose samples to score, for the file ``LLt``. A sample with a NaN
            gets 0, as one that the program has rejected.

        Returns
        -------
        folder : AMICAFolder
            For data in µV, with the channels in the order of the fit.
        """
        folder = to_folder(*self._models())
        if inst is None:
            return folder
        joint = self._log_joint(inst)[1]
        scores = np.vstack([joint, logsumexp(joint, axis=0)])
        return replace(folder, sample_scores=np.where(np.isnan(scores), 0, scores))


def smoothed_posterior(timeline: Timeline, joint: Array, smoothing: float) -> Array:
    """Turn log-probabilities into shares, Hann-averaged within unbroken stretches."""
    known = ~np.isnan(joint[0])
    shares = softmax(np.where(known, joint, 0), axis=0)
    half = round(smoothing * timeline.info["sfreq"] / 2)
    if half:
        kernel = np.hanning(2 * half + 3)[1:-1]
        for start, stop in pairwise(timeline.joins(timeline.bad_mask() | ~known)):
            total = convolve1d(shares[:, start:stop], kernel, mode="constant")
            shares[:, start:stop] = total / total.sum(axis=0)
    shares[:, ~known] = np.nan
    return shares


def segments(timeline: Timeline, shares: Array) -> Annotations:
    """Annotate each stretch outside the BAD spans with its most probable model."""
    unknown = timeline.bad_mask() | np.isnan(shares[0])
    labels = np.where(unknown, -1, shares.argmax(axis=0))
    cuts = timeline.joins(labels)
    good = labels[cuts[:-1]] >= 0
    starts, stops = cuts[:-1][good], cuts[1:][good]
    return timeline.annotate(starts, stops, [f"model {k}" for k in labels[starts]])
