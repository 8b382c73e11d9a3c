"""The number of AMICA models, chosen by the likelihood of held-out data."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from mne import BaseEpochs
from mne.utils import ProgressBar, warn

from .._core.aliases import Array, Picks, Verbose
from .._core.checks import check_int, check_number
from .._core.docs import fill_doc
from .._core.mne_private import log_level
from .._core.samples import Recording, Timeline, check_recording, loaded, mark_spans
from .._core.selection import Request, select
from ..io import format_table
from ._mixture import AMICAMixture


@dataclass(frozen=True, eq=False, repr=False)
class ModelChoice:
    """What :func:`~mne_eegica.choose_n_models` found. Printing it gives a table.

    Attributes
    ----------
    n_models : int
        The fewest models that score within one standard error of the best.
    candidates : tuple of int
        The numbers that were tried, in rising order.
    scores : ndarray, shape (n_candidates,)
        The mean held-out log-likelihood in nats per sample and component, for data in
        µV. Higher is better.
    standard_errors : ndarray, shape (n_candidates,)
        Of each score's difference from the best one, over the blocks.
    """

    n_models: int
    candidates: tuple[int, ...]
    scores: Array
    standard_errors: Array

    def __repr__(self) -> str:
        return f"<ModelChoice | {self.n_models}, out of {list(self.candidates)}>"

    def __str__(self) -> str:
        rows = zip(self.candidates, self.scores, self.standard_errors, strict=True)
        return format_table(
            [
                {
                    "models": n,
                    "held-out score": f"{score:.4f}",
                    "below the best": f"{self.scores.max() - score:.4f}",
                    "standard error": f"{error:.4f}",
                    "chosen": "yes" if n == self.n_models else "no",
                }
                for n, score, error in rows
            ]
        )


@fill_doc
def choose_n_models(
    inst: Recording,
    *,
    candidates: Iterable[int] = (1, 2, 3, 4, 5),
    n_folds: int = 3,
    block_duration: float = 10.0,
    picks: Picks = None,
    verbose: Verbose = None,
    **options: Any,
) -> ModelChoice:
    """Choose the number of models of an :class:`AMICAMixture` by cross-validation.

    The recording is cut into contiguous blocks, which are dealt to the folds in turn.
    Each fold is scored by mixtures that were fitted to the others.

    Parameters
    ----------
    inst : Raw | Epochs
        The data, high-passed at about 1 Hz. They are not changed. BAD spans are
        neither fitted nor scored.
    candidates : list of int
        The numbers of models to try.
    n_folds : int
        The number of fits for each candidate.
    block_duration : float
        The length of a block in s, rounded to whole epochs, and shortened to give each
        fold two blocks. Shorter blocks resemble their fitted neighbours more, which
        favours more models. A state that fits inside one block earns no model.
    picks : str | list | slice | None
        Channels, as in MNE. None takes the good data channels.
    %(verbose)s
    **options : dict
        Arguments of :class:`AMICAMixture`, such as ``n_components`` and ``rng``.

    Returns
    -------
    choice : mne_eegica.fitters.ModelChoice
        Its ``n_models`` is the number to fit to the whole recording.

    References
    ----------
    Palmer, *Modeling and Analysis of EEG using ICA and AMICA*.

    Examples
    --------
    >>> import mne_eegica as eegica
    >>> raw = eegica.simulation.simulate_recording(duration=30, blinks=False).recording
    >>> raw = raw.filter(1, None)
    >>> eegica.choose_n_models(raw, candidates=[1, 2], n_components=3).candidates
    (1, 2)
    """
    check_recording(inst)
    given = candidates if isinstance(candidates, Iterable) else [candidates]
    numbers = sorted({check_int("Each of candidates", n, low=1) for n in given})
    if len(numbers) < 2:
        raise ValueError("candidates must hold at least two numbers, such as [1, 2].")
    n_folds = check_int("n_folds", n_folds, low=2)
    seconds = check_number("block_duration", block_duration, positive=True)
    mixtures = [AMICAMixture(n, **options) for n in numbers]
    inst = loaded(inst) if isinstance(inst, BaseEpochs) else inst
    blocks = _cut(inst, seconds, 2 * n_folds)
    scores, unsettled = np.empty((len(numbers), len(blocks))), set()
    n_fits = n_folds * len(numbers)
    with log_level(verbose), ProgressBar(n_fits, mesg="Fitting mixtures") as bar:
        for fold in range(n_folds):
            held = blocks[fold::n_folds]
            rest = _without(inst, held)
            # The largest goes first, because the data may be too few for it.
            for row, mixture in reversed(list(enumerate(mixtures))):
                first = fold == 0 and mixture is mixtures[-1]  # warns about the data
                mixture.fit(rest, picks, verbose="warning" if first else "error")
                values = mixture.score_samples(inst).ravel()
                values /= mixture.models_[0].n_components_
                scores[row, fold::n_folds] = [values[own].mean() for own in held]
                if not mixture.converged_:
                    unsettled.add(mixture.n_models)
                bar.update_with_increment_value(1)
        if unsettled:
            warn(
                f"Fits of {sorted(unsettled)} models did not converge, and may score "
                "too low. Raise max_iter."
            )
    return _choose(numbers, scores)


def _cut(inst: Recording, seconds: float, fewest: int) -> list[Array]:
    """Give the good samples of each block; no epoch is divided."""
    index = select(Timeline(inst), Request()).index
    units = index.reshape(-1, len(inst.times) if isinstance(inst, BaseEpochs) else 1)
    if len(units) < fewest:
        raise ValueError(
            f"The data are too few for {fewest} blocks, two for each fold. Use more "
            "epochs, or lower n_folds."
        )
    count = np.clip(
        round(len(index) / inst.info["sfreq"] / seconds), fewest, len(units)
    )
    return [block.ravel() for block in np.array_split(units, count)]


def _without(inst: Recording, blocks: list[Array]) -> Recording:
    """Give a copy in which a fit does not see these blocks."""
    if isinstance(inst, BaseEpochs):
        held = np.unique(np.concatenate(blocks) // len(inst.times))
        return inst.copy().drop(held, verbose="warning")
    spans = [(own[0], own[-1] + 1) for own in blocks]
    return mark_spans(inst.copy(), spans, "BAD_held_out")


def _choose(numbers: list[int], scores: Array) -> ModelChoice:
    """Apply the one-standard-error rule to scores (n_candidates, n_blocks)."""
    means = scores.mean(axis=1)
    losses = scores[means.argmax()] - scores
    errors = losses.std(axis=1, ddof=1) / np.sqrt(scores.shape[1])
    chosen = numbers[int(np.argmax(losses.mean(axis=1) <= errors))]
    return ModelChoice(chosen, tuple(numbers), means, errors)
