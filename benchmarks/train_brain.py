"""Fit the model that tells a source in the brain from other components.

python benchmarks/train_brain.py

Nobody knows which components of a real recording are the brain's, so the truth is
model-labelled: it is ICLabel's likeliest class. The recordings are those of
``recordings.PEOPLE``, whole and on parts of their caps. The model goes into
weights.json, and those that never saw a fold of people into the cache.
"""

from collections.abc import Iterator
from zlib import crc32

import numpy as np
import recordings
import train
from mne.preprocessing import ICA
from recordings import ICU_SITES, PEOPLE
from troubles import Raw

import mne_eegica as eegica
from mne_eegica.artifacts.features.brain import brain_features
from mne_eegica.artifacts.signal.unmixed import Unmixed

MONOTONE = {
    **dict.fromkeys(
        ["alpha_peak", "rhythm_peak", "cortex_over_eyes", "scalp_power"], 1
    ),
    **dict.fromkeys(["dipole_misfit", "single_site", "gamma_over_alpha"], -1),
}
_FITS = 6  # of each person at least, and two of each file
_BANDS = (1, 30), (1, 20), (4, 40), (8, 30)  # Hz, to which users filter


def decomposed(file: str, variant: int = 0) -> tuple[Raw, ICA, np.ndarray]:
    """Give data, their ICA and ICLabel's table. Variant 0 has the whole cap."""
    from mne_icalabel.iclabel import iclabel_label_components

    rng = np.random.default_rng([crc32(file.encode()), variant])
    raw = recordings.scalp(file).set_annotations(None)
    method, count = "Infomax", None
    if variant:
        names = raw.ch_names
        size = min(rng.choice([6, 12, 16, 24, 32, 32, 48]), len(names) - 2)
        clinical = [name for name in names if name in ICU_SITES]
        raw.pick(clinical if rng.random() < 0.25 else [*rng.choice(names, size, False)])
        method = rng.choice(["Infomax", "FastICA", "SOBI"], p=[0.5, 0.3, 0.2])
        count = rng.choice([None, 2 * len(raw.ch_names) // 3])
    if raw.info["sfreq"] > 256:
        raw.resample(250)
    raw.filter(1, 100 if raw.info["sfreq"] > 200 else None).set_eeg_reference()

    def fit() -> tuple[ICA, np.ndarray]:
        ica = getattr(eegica, method)(count, n_jobs=1).fit(raw)
        return ica, iclabel_label_components(raw, ica, inplace=False)

    return raw, *recordings.stored(f"brain-{file}-{variant}", fit)


def examples(who: str) -> Iterator[tuple]:
    """Measure a person's components, also in a narrower band or without positions."""
    files, rng = PEOPLE[who], np.random.default_rng(crc32(who.encode()))
    count = max(_FITS // len(files), 2)
    for file in files:
        for variant in range(count):
            raw, ica, table = decomposed(file, variant)
            truth = table.argmax(axis=1) == 0
            # Those who gave many files count for more, but not in proportion.
            weights = np.full(len(truth), (_FITS / count / len(files)) ** 0.5)
            fold = recordings.fold_of(who)
            yield fold, brain_features(Unmixed(ica, raw, None)), truth, weights
            if placed := rng.random() < 0.6:
                raw.filter(*_BANDS[rng.integers(len(_BANDS))])
            poorer = Unmixed(ica, raw, None, placed=placed)
            yield fold, brain_features(poorer), truth, weights / 2


def main() -> None:
    """Fit the model, and print its errors on people that it was not fitted to."""
    train.quiet()
    train.MONOTONE.update(MONOTONE)
    train.train("brain", train.Examples(one for who in PEOPLE for one in examples(who)))


if __name__ == "__main__":
    main()
