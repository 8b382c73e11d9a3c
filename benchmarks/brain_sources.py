"""Measure the dipoles, the groups and the brain's probability.

python benchmarks/brain_sources.py [--parts speed studies halves iclabel] [--studies 4]

``iclabel`` needs the weights that ``train_brain.py`` leaves in the cache. With
``--figures DIR`` it draws the components on which we differ most from ICLabel.
"""

import argparse
import time
from pathlib import Path

import machine
import matplotlib.pyplot as plt
import mne
import numpy as np
import recordings
import simulated_study
import train
import train_brain
from scipy import stats

import mne_eegica as eegica
from mne_eegica._core.matrices import sensor_mixing
from mne_eegica.artifacts.labels.iclabel import _CLASSES
from mne_eegica.artifacts.labels.probabilities import class_probabilities
from mne_eegica.artifacts.labels.scores import Scores
from mne_eegica.io import format_table


def speed(args: argparse.Namespace) -> None:
    """Time the dipoles of 64 real components, and their probabilities."""
    raw = eegica.datasets.load_eegmmidb(1, 4).filter(1, None)
    ica = eegica.FastICA(64, max_iter=30).fit(raw)
    seconds = [machine.timed(eegica.fit_dipoles, ica)[1] for _ in range(4)]
    cases = Scores(ica, raw, None)
    kinds, began = cases.kinds(), time.perf_counter()
    class_probabilities(
        cases.unmixed, {n: cases[n] for n in eegica.artifacts.KINDS}, kinds
    )
    print(f"Probabilities of 64 components: {time.perf_counter() - began:.3f} s")
    print(f"Their dipoles: {seconds[0]:.2f} s at first, then {min(seconds[1:]):.2f} s")


def studies(args: argparse.Namespace) -> None:
    """Find planted sources again, from the data to the groups, with the defaults."""
    rows = []
    for shaped in (False, True):
        errors, own_head, right, joined, paired = [], [], [], [], []
        for seed in range(args.studies):
            subjects = simulated_study.study(seed, shaped=shaped)
            pairs = {name: (one.ica, one.raw) for name, one in subjects.items()}
            groups = eegica.group_components(pairs, min_subjects=2)
            paired += simulated_study.placements(subjects, groups)[1]
            groups = [group for group in groups if len(group) > 2]  # the default for 6
            found = simulated_study.placements(subjects, groups)
            right, joined = right + found[0], joined + found[1]
            errors += map(simulated_study.dipole_errors, subjects.values())
            own_head += [simulated_study.dipole_errors(subjects["s0"], own_head=True)]
        median, most = np.percentile(np.hstack(errors), [50, 90])
        row = {
            "heads": "shaped" if shaped else "spheres",
            "median error": f"{median:.1f} mm",
            "90% under": f"{most:.1f} mm",
            "median with bem": f"{np.median(np.hstack(own_head)):.1f} mm",
            "shared, in their group": f"{sum(right)} of {len(right)}",
            "own, in any group": f"{sum(joined)} of {len(joined)}",
            "with min_subjects=2": sum(paired),
        }
        rows.append(row)
    print(format_table(rows))


def halves(args: argparse.Namespace) -> None:
    """Decompose two halves of each subject's imagery apart, and group them."""
    for count in (30, 20):
        pairs, brain = {}, {}
        for subject in (1, 2, 3):
            raw = eegica.datasets.load_eegmmidb(subject, [4, 8, 12]).filter(1, None)
            middle = raw.set_eeg_reference().times[-1] / 2
            for half, span in {"a": (0, middle), "b": (middle, None)}.items():
                name, part = f"{subject}{half}", raw.copy().crop(*span)
                pairs[name] = (ica := eegica.Infomax(count).fit(part)), part
                likely = (
                    eegica.label_components(ica, part).probabilities["brain"] >= 0.5
                )
                brain[name] = np.flatnonzero(
                    likely & (eegica.fit_dipoles(ica).gof >= 85)
                )
        six = eegica.group_components(pairs, components=brain, min_subjects=2)
        print(f"Infomax with {count} components")
        print(format_table([_two_halves(n, pairs, brain, six) for n in "123"]))


def _two_halves(subject: str, pairs: dict, brain: dict, six: list) -> dict[str, object]:
    a, b = f"{subject}a", f"{subject}b"
    groups = eegica.group_components(
        {a: pairs[a], b: pairs[b]}, components={a: brain[a], b: brain[b]}
    )
    alike = np.array([np.corrcoef(group.maps)[0, 1] for group in groups])
    first, second = (sensor_mixing(pairs[name][0]).T for name in (a, b))
    every = np.abs(np.corrcoef(first, second))[: len(first), len(first) :]
    return {
        "subject": subject,
        "brain components": f"{len(brain[a])} and {len(brain[b])}",
        "with a twin over 0.9": int(np.sum(every[brain[a]].max(axis=1) > 0.9)),
        "pairs": len(groups),
        "over 0.9": int(np.sum(alike > 0.9)),
        "correlations": " ".join(f"{r:.2f}" for r in np.sort(alike)[::-1]),
        "together among all six": sum(
            any(group.members.items() <= one.members.items() for one in six)
            for group in groups
        ),
    }


def iclabel(args: argparse.Namespace) -> None:
    """Compare with ICLabel, each person by the weights that never saw them."""
    from mne_icalabel.iclabel import iclabel_label_components

    fits = {}
    for files in recordings.PEOPLE.values():
        fits |= {file: train_brain.decomposed(file) for file in files}
    raw = eegica.datasets.load_eeglab().pick("eeg").filter(1, None).set_eeg_reference()
    ica = eegica.Infomax().fit(raw)
    fits["eeglab"] = raw, ica, iclabel_label_components(raw, ica, inplace=False)
    found = {}
    for file, (raw, ica, table) in fits.items():
        train.use_weights_without(file)
        shares = eegica.label_components(ica, raw).probabilities
        found[file] = np.column_stack([shares[name] for name in _CLASSES]), table
    train.use_weights(None)
    sets = {
        "eegmmidb": [file for file in found if file.startswith("eegmmidb")],
        "other people": [f for f in found if f.startswith(("unlike", "eegmat"))],
        "eeglab": ["eeglab"],
        "all": [*found],
    }
    rows = []
    for name, files in sets.items():
        ours, theirs = map(np.vstack, zip(*(found[f] for f in files), strict=True))
        rows.append({"recordings": name} | _agreement(ours[:, 0], theirs[:, 0]))
    print(format_table(rows))
    for who, sure, other in ("We", ours, theirs), ("ICLabel", theirs, ours):
        alone = (sure[:, 0] >= 0.5) & (other[:, 0] < 0.5)
        counts = np.bincount(other[alone].argmax(axis=1), minlength=7).tolist()
        print(
            f"{who} alone; the other's likeliest:", *zip(_CLASSES, counts, strict=True)
        )
    if args.figures:
        _draw_differences(fits, ours[:, 0], theirs[:, 0], args.figures)


def _agreement(ours: np.ndarray, theirs: np.ndarray) -> dict[str, object]:
    we, they = ours >= 0.5, theirs >= 0.5
    chance = we.mean() * they.mean() + (1 - we.mean()) * (1 - they.mean())
    ranks = stats.mannwhitneyu(ours[they], ours[~they]).statistic
    return {
        "components": len(ours),
        "both": int(np.sum(we & they)),
        "only we": int(np.sum(we & ~they)),
        "only ICLabel": int(np.sum(~we & they)),
        "agree": f"{np.mean(we == they):.0%}",
        "kappa": f"{(np.mean(we == they) - chance) / (1 - chance):.2f}",
        "AUC": f"{ranks / they.sum() / np.sum(~they):.2f}",
        "correlation": f"{np.corrcoef(ours, theirs)[0, 1]:.2f}",
    }


def _draw_differences(
    fits: dict[str, tuple], ours: np.ndarray, theirs: np.ndarray, folder: Path
) -> None:
    """Draw the ten that we rate highest against ICLabel, and the ten lowest."""
    every = [(file, k) for file, fit in fits.items() for k in range(len(fit[2]))]
    order = np.argsort(theirs - ours)
    figure, axes = plt.subplots(4, 10, figsize=(20, 8), layout="constrained")
    panels = zip(axes[::2].ravel(), axes[1::2].ravel(), strict=True)
    for row, (head, below) in zip([*order[:10], *order[-10:]], panels, strict=True):
        file, k = every[row]
        raw, ica, _ = fits[file]
        mne.viz.plot_topomap(sensor_mixing(ica)[:, k], ica.info, axes=head, show=False)
        head.set_title(
            f"{Path(file).stem} {k}\n{ours[row]:.2f}, ICLabel {theirs[row]:.2f}"
        )
        power = ica.get_sources(raw).compute_psd(picks=[k], fmax=45, n_fft=256)
        below.semilogy(power.freqs, power.get_data(picks="all")[0])
    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / "iclabel_differences.png", dpi=80)


def main() -> None:
    """Run the parts that are asked for."""
    parts = {part.__name__: part for part in (speed, studies, halves, iclabel)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--parts", nargs="+", default=[*parts], choices=parts)
    parser.add_argument("--studies", type=int, default=4, help="Of each sort of head.")
    parser.add_argument("--figures", type=Path)
    args = parser.parse_args()
    machine.start()
    for name in args.parts:
        parts[name](args)


if __name__ == "__main__":
    main()
