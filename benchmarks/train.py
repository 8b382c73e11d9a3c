"""Fit the cleaning's weights, and write them to mne_eegica/artifacts/weights.json.

python benchmarks/train.py [--models events components heart] [--reuse]

Each model is fitted to mixtures from ``donors``, once to all of them and once without
each fold of people. The latter give the figures that are printed here, and are kept in
the cache for ``real.py``.
"""

import argparse
import json
import warnings
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict
from itertools import product
from pathlib import Path

import donors
import mne
import numpy as np
import recordings
from recordings import CACHE, N_FOLDS
from scipy import ndimage, optimize, stats
from scipy.special import expit
from threadpoolctl import threadpool_limits

import mne_eegica as eegica
from mne_eegica.artifacts import model
from mne_eegica.artifacts._fit import fitted_copy
from mne_eegica.artifacts._label_components import find_eyes
from mne_eegica.artifacts.detect.beats import QRS_BAND, Band
from mne_eegica.artifacts.detect.eyes import EyeSearch
from mne_eegica.artifacts.detect.trains import ecg_train, find_trains
from mne_eegica.artifacts.features.train import train_features
from mne_eegica.artifacts.judge import FORMS, EyeJudge, measure, sideways
from mne_eegica.artifacts.model import Features, Model, Term
from mne_eegica.artifacts.signal.learnt import Learnt
from mne_eegica.artifacts.signal.unmixed import Unmixed
from mne_eegica.io import format_table

# Where physics says which way a feature points: +1 for the artifact, -1 against it.
_FOR = """
    eye_fit eye_over_cortex eye_over_frontal eye_focus eog_ratio eog_correlation
    height relative_height size purity count one_sided cluster support template_fit
    polarity blink_share saccade_share blink_correlation saccade_correlation
    slow_fit blink_count saccade_count
    far_field heart_over_cortex beat_coverage beat_regularity beat_count
"""
_AGAINST = """
    widespread behind rhythm sharpness crest first_phase third_phase both_phases
    one_electrode frequency beat_afterwave
"""
MONOTONE = dict.fromkeys(_FOR.split(), 1) | dict.fromkeys(_AGAINST.split(), -1)
_KNOTS = 0.01, 0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95, 0.99  # quantiles
_PENALTY = 1.5  # on the square of each step between knots
_MOST = 25  # examples' worth of weight that one class gets in one mixture


class Examples:
    """Features with their truth, a weight, and the fold of the people in them."""

    def __init__(
        self, parts: Iterable[tuple[int, Features, np.ndarray, np.ndarray]]
    ) -> None:
        seeds, features, truth, weights = zip(*parts, strict=True)
        self.features = {n: np.hstack([f[n] for f in features]) for n in features[0]}
        self.truth, self.weights = np.hstack(truth), np.hstack(weights)
        self.folds = np.repeat(np.array(seeds) % N_FOLDS, [*map(len, truth)])


def direction(name: str, feature: str) -> int:
    """Tell which way a feature must point in a model; 0 if it is free."""
    return 0 if name.endswith("_brain") else MONOTONE.get(feature, 0)


def fit(model_name: str, examples: Examples, used: np.ndarray) -> Model:
    """Fit an additive logistic model, with a broken line for each feature."""
    # Of the many examples that weigh little, a few stand for the others.
    used = used & (
        examples.weights > np.random.default_rng(0).uniform(0, 0.3, len(used))
    )
    truth, weights = examples.truth[used], examples.weights[used].clip(0.3)
    balanced = weights / np.where(truth, weights[truth].sum(), weights[~truth].sum())
    columns, bounds, layout = [np.ones(len(truth))], [(None, None)], {}
    for name, values in examples.features.items():
        known = ~np.isnan(values := values[used])
        if not known.any():
            continue
        knots = np.quantile(
            values[known], _KNOTS, weights=balanced[known], method="inverted_cdf"
        )
        knots = np.unique([float(f"{knot:.3g}") for knot in knots])
        ramps = ((values - knots[:-1, None]) / np.diff(knots)[:, None]).clip(0, 1)
        centres = np.average(ramps[:, known], 1, balanced[known])
        layout[name] = knots, centres, len(columns)
        columns += [*np.nan_to_num(ramps - centres[:, None]), ~known]
        way = direction(model_name, name)
        sign = {1: (0, None), 0: (None, None), -1: (None, 0)}[way]
        bounds += [sign] * len(ramps) + [(None, None)]
    design = np.array(columns, np.float32)
    penalty = _PENALTY * (np.arange(len(design)) > 0)

    def loss(steps: np.ndarray) -> tuple[float, np.ndarray]:
        odds = (steps.astype("f4") @ design).astype(float)
        value = (
            weights @ (np.logaddexp(0, odds) - truth * odds) + penalty @ steps**2 / 2
        )
        errors = (weights * (expit(odds) - truth)).astype("f4")
        return value, design @ errors + penalty * steps

    steps = optimize.minimize(loss, np.zeros(len(design)), jac=True, bounds=bounds).x
    terms = {}
    for name, (knots, centres, first) in layout.items():
        *own, missing = steps[first : first + len(knots)]
        line = np.cumsum([0, *own]) - centres @ own
        terms[name] = Term(knots.tolist(), line.round(2).tolist(), round(missing, 2))
    return Model(round(steps[0], 2), terms)


def weights_file(fold: int | None) -> Path:
    """Name the file of the weights that never saw a fold, or of those that ship."""
    return model.WEIGHTS if fold is None else CACHE / f"weights-{fold}.json"


def use_weights(fold: int | None) -> None:
    """Make the package clean with the weights that never saw this fold, if any."""
    model.MODELS.update(model.read_models(model.WEIGHTS))
    if weights_file(fold).exists():
        model.MODELS.update(model.read_models(weights_file(fold)))


def use_weights_without(name: str) -> None:
    """Use those that never saw a person, a file or a clip, if they have been fitted."""
    use_weights(recordings.fold_of(name))


def _store(name: str, fitted: Model, fold: int | None) -> None:
    """Put a model into a file of weights, with a line for each term."""
    path = weights_file(fold)
    models = (model.read_models(path) if path.exists() else {}) | {name: fitted}
    blocks = []
    for key, one in sorted(models.items()):
        terms = (f'  "{n}": {json.dumps(asdict(t))}' for n, t in one.terms.items())
        head = f'"{key}": {{"intercept": {one.intercept}, "terms": {{\n'
        blocks.append(head + ",\n".join(terms) + "\n}}")
    path.write_text("{\n" + ",\n".join(blocks) + "\n}\n", "utf-8")


def train(name: str, examples: Examples) -> np.ndarray:
    """Fit and store a model, and give each example's cross-validated log odds."""
    odds = np.empty(len(examples.truth))
    for fold in (*range(N_FOLDS), None):
        _store(name, fitted := fit(name, examples, examples.folds != fold), fold)
        held = examples.folds == fold
        odds[held] = fitted.log_odds(examples.features)[held]
    used = examples.weights > 0
    truth, weights, stated = (
        examples.truth[used],
        examples.weights[used],
        expit(odds[used]),
    )
    ranks = stats.mannwhitneyu(stated[truth], stated[~truth]).statistic
    tenths = (10 * stated).astype(int).clip(max=9)
    total, said, true = (
        np.bincount(tenths, weights * x, 10) for x in (1, stated, truth)
    )
    sure = stated >= 0.7
    row = {
        "model": name,
        "examples": len(truth),
        "AUC": round(ranks / truth.sum() / np.sum(~truth), 3),
        "artifacts found": f"{np.average(sure[truth], weights=weights[truth]):.1%}",
        "others taken": f"{np.average(sure[~truth], weights=weights[~truth]):.1%}",
        "off the diagonal": round(np.nanmax(np.abs(true - said) / total), 3),
    }
    print(format_table([row]))
    print("True in each tenth of probability:", (true / total).round(2), flush=True)
    return odds


def _unmixed(mixed: donors.Mixture, method: str, **options: int) -> Unmixed:
    inst = mixed.inst
    names = inst.copy().pick("eeg").ch_names
    ica = getattr(eegica, method)(n_jobs=1, **options).fit(fitted_copy(inst, names, 1))
    return Unmixed(ica, inst, find_eyes(inst.info, None))


def _seen(search: EyeSearch, part: np.ndarray) -> np.ndarray:
    """Give a known part of the data as the search sees the components."""
    unmixed = search.unmixed
    sources = unmixed.unmixing @ part[: len(unmixed.ch_names)]
    return unmixed.work.filter(sources, (1, 20))[:, :: search.step]


def _weights(
    share: np.ndarray, importance: np.ndarray, margin: float = 0.1
) -> np.ndarray:
    """Leave out what is half and half, and let no mixture outweigh the others."""
    weights = importance * (np.abs(share - 0.5) > margin)
    for side in (share > 0.5, share <= 0.5):
        weights[side] /= max(weights[side].sum() / _MOST, 1)
    return weights


def event_examples(seed: int) -> dict[str, tuple]:
    """Measure a mixture's candidates. The search hardly depends on the ICA's fit."""
    mixed = donors.mixture(seed)
    search = EyeSearch(_unmixed(mixed, "FastICA", max_iter=10))
    known, out = (
        [_seen(search, part) for part in (mixed.eyes, mixed.brain, mixed.patterns)],
        {},
    )
    for form, found in {"blink": search.pulses, "saccade": search.steps}.items():
        if len(found):
            measured = measure(search, found)
            parts = known if form == "blink" else map(search.velocity, known)
            eyes, brain, patterns, whole = (
                found.spatial_filter @ part[:, found.peaks]
                for part in (*parts, found.rows)
            )
            # The larger an event, the more a mistake costs. But a large one that is in
            # neither part may be eye activity that the labels have missed.
            heights = measured.own["height"]
            missed = (heights > 4) & ((eyes + brain) / whole < 0.5)
            # A blink's troughs and flanks go with the blink, and so do its ripples.
            blinks = (
                np.abs(search.pulses.spatial_filter @ known[0]) / search.pulses.level
            )
            reach = round(search.sfreq * (1 / 4 if form == "saccade" else 1.5))
            tallest = ndimage.maximum_filter1d(blinks, reach)[found.peaks]
            if form == "saccade":
                missed |= tallest > np.maximum(heights, 3)
            else:
                part = (tallest > 1.5 * heights) | (measured.own["width"] < 0.045)
                missed |= part & (eyes / whole > 0.5)
            weights = _weights(
                eyes / whole,
                (heights / 8).clip(max=1) ** 2 * ~missed,
                0.25 if form == "blink" else 0.1,
            )
            out[form] = seed, measured, eyes / whole > 0.5, weights
            share, sizes = patterns / whole, (heights / 8).clip(max=1) ** 2
            out[f"{form}_brain"] = (
                seed,
                measured.pattern_features,
                share > 0.5,
                _weights(share, sizes),
            )
    return out


def train_events(found: list[dict[str, tuple]]) -> None:
    """Fit the clusters, and then the events on their clusters' held-out log odds."""
    for form in ("blink", "saccade"):
        parts = [one[form] for one in found if form in one]
        clusters = Examples((s, m.cluster, *rest) for s, m, *rest in parts)
        odds = train(f"{form}_cluster", clusters)
        each = np.split(odds, np.cumsum([len(part[2]) for part in parts])[:-1])
        events = Examples(
            (s, m.event_features(x, Learnt()), *rest)
            for (s, m, *rest), x in zip(parts, each, strict=True)
        )
        train(f"{form}_event", events)
        name = f"{form}_brain"
        train(name, Examples(one[name] for one in found if name in one))


def component_examples(seed: int) -> tuple:
    """Measure a mixture's components. The truth is the eyes' share in them."""
    use_weights(seed % N_FOLDS)
    mixed = donors.mixture(seed)
    judge = EyeJudge(unmixed := _unmixed(mixed, "Infomax", max_iter=60))
    count, filters = len(unmixed.ch_names), judge.filters @ unmixed.unmixing
    shares = []
    for band, power in [((1, 20), 3), ((0.2, 5), 1)]:
        whole, *parts = (
            unmixed.work.filter(filters @ part[:count], band)
            for part in (unmixed.work.data, mixed.eyes, mixed.brain)
        )
        total = np.sum(whole ** (power + 1), axis=1).clip(1e-100)
        shares.append([np.sum(part * whole**power, axis=1) / total for part in parts])
    eyes, brain = np.max(shares, axis=0)
    exists = judge.filters.any(axis=1)
    missed = (judge.features["eye_fit"] > 0.7) & (eyes + brain < 0.6)
    return seed, judge.features, eyes > 0.5, _weights(eyes, 1.0 * exists * ~missed)


def train_components(found: list[tuple]) -> None:
    """Fit the sources that look like blinks apart from those that look like glances."""
    for side, form in enumerate(FORMS):
        examples = Examples(
            (seed, features, truth, weights * (sideways(features) == side))
            for seed, features, truth, weights in found
        )
        train(f"{form}_component", examples)


def heart_examples(seed: int) -> dict[str, tuple]:
    """Measure a mixture's trains of beats, and tell which coincide with a heart's."""
    mixed = donors.mixture(seed, with_heart=True)
    band, out = Band(unmixed := _unmixed(mixed, "Infomax", max_iter=40)), {}
    if (train := ecg_train(band)) and train.height:
        features = train_features(unmixed, [train])
        out["ecg"] = seed, features, np.array([mixed.true_ecg]), np.ones(1)
    if trains := find_trains(band):
        features, shares = train_features(unmixed, trains), np.zeros(len(trains))
        for (k, train), true in product(enumerate(trains), mixed.hearts):
            apart = np.abs(np.subtract.outer(train.beats / unmixed.sfreq, true))
            shares[k] = max(shares[k], np.mean(apart.min(axis=1, initial=1) < 0.07))
        # A steady train that is neither planted nor the brain's may be the own heart.
        brain = unmixed.work.filter(
            unmixed.unmixing @ mixed.brain[: len(unmixed.ch_names)], QRS_BAND
        )
        planted = [
            abs(
                (t.spatial_filter @ brain)[t.beats].mean()
                / band.trace(t.spatial_filter)[t.beats].mean()
            )
            for t in trains
        ]
        steady = ~(features["beat_regularity"] < 0.45) & (not mixed.all_hearts)
        missed = steady & (shares < 0.5) & (np.array(planted) < 0.5)
        out["heartbeat"] = seed, features, shares > 0.5, _weights(shares, ~missed / 2)
    return out


def train_hearts(found: list[dict[str, tuple]]) -> None:
    """Fit the trains of an ECG, and those of the EEG."""
    for name in ("ecg", "heartbeat"):
        train(name, Examples(one[name] for one in found if name in one))


def quiet() -> None:
    """Silence the libraries in a worker, and give it one thread."""
    warnings.simplefilter("ignore")
    mne.set_log_level("error")
    threadpool_limits(1)


def gather(make: Callable[[int], object], count: int, args: argparse.Namespace) -> list:
    """Measure so many mixtures."""

    def anew() -> list:
        with ProcessPoolExecutor(args.jobs, initializer=quiet) as pool:
            return list(pool.map(make, range(round(count * args.share)), chunksize=10))

    if not args.reuse:
        (CACHE / f"{make.__name__}.pickle").unlink(missing_ok=True)
    return recordings.stored(make.__name__, anew)


def main() -> None:
    """Train the models that are asked for."""
    parts = {
        "events": (event_examples, 2400, train_events),
        "heart": (heart_examples, 1280, train_hearts),
        "components": (component_examples, 960, train_components),
    }
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--models", nargs="+", default=[*parts], choices=parts)
    parser.add_argument("--share", type=float, default=1, help="Of the mixtures.")
    parser.add_argument("--reuse", action="store_true", help="The last run's features.")
    parser.add_argument("--jobs", type=int)
    args = parser.parse_args()
    quiet()
    for name in args.models:
        make, count, fit_all = parts[name]
        fit_all(gather(make, count, args))


if __name__ == "__main__":
    main()
