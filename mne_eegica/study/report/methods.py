"""The paragraph for the methods section of a paper, made from the facts."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import mne
from mne.preprocessing import ICA

from ... import __version__
from ..._core.words import count, listed
from ...artifacts import KINDS, ArtifactRemoval, describe_kept
from .markup import items, text

_REFERENCES = {
    "Gramfort et al., 2013": "MEG and EEG data analysis with MNE-Python. Frontiers in "
    "Neuroscience 7, 267.",
    "Palmer, 2011": "Modeling and analysis of EEG using ICA and AMICA. EEGLAB "
    "Workshop.",
    "Bell and Sejnowski, 1995": "An information-maximization approach to blind "
    "separation and blind deconvolution. Neural Computation 7, 1129–1159.",
    "Lee et al., 1999": "Independent component analysis using an extended infomax "
    "algorithm for mixed subgaussian and supergaussian sources. Neural Computation 11, "
    "417–441.",
    "Hyvärinen and Oja, 2000": "Independent component analysis: algorithms and "
    "applications. Neural Networks 13, 411–430.",
    "Belouchrani et al., 1997": "A blind source separation technique using "
    "second-order statistics. IEEE Transactions on Signal Processing 45, 434–444.",
    "Pion-Tonachini et al., 2019": "ICLabel: An automated electroencephalographic "
    "independent component classifier, dataset, and website. NeuroImage 198, 181–197.",
    "Perrin et al., 1989": "Spherical splines for scalp potential and current density "
    "mapping. Electroencephalography and Clinical Neurophysiology 72, 184–187.",
    "Glass et al., 2004": "A framework for evaluating ICA methods of artifact removal "
    "from multichannel EEG. Proceedings of ICA 2004.",
    "Himberg et al., 2004": "Validating the independent components of neuroimaging "
    "time series via clustering and visualization. NeuroImage 22, 1214–1222.",
}
_ALGORITHMS = {
    "amica": "the AMICA model (Palmer, 2011), fitted by L-BFGS",
    "infomax": "extended Infomax (Bell and Sejnowski, 1995; Lee et al., 1999), fitted "
    "by L-BFGS",
    "fastica": "FastICA (Hyvärinen and Oja, 2000)",
    "sobi": "SOBI (Belouchrani et al., 1997)",
}
_NOUNS = {name: kind.noun for name, kind in KINDS.items()}
_TESTS = {
    "template": "the correlation of their map with a blink template",
    "polarity": "the reversal of their map across the eyes",
    "both": "the correlation of their map with a blink template and its reversal "
    "across the eyes",
}


def _decomposition(ica: ICA, settings: Mapping[str, Any]) -> str:
    types = Counter(ica.info.get_channel_types())
    channels = listed([f"{n} {kind.upper()}" for kind, n in types.items()])
    size = (
        f"{channels} channels into {count(ica.n_components_, 'independent component')}"
    )
    if settings.get("ica") or not hasattr(ica, "converged_"):
        return (
            f"An existing decomposition of {size} was used [say how it was obtained]."
        )
    copy = "a copy of the data"
    if settings.get("join_runs"):
        copy = "a copy of all runs together"
    if settings["l_freq"] is not None:
        copy += (
            f", high-pass filtered at {settings['l_freq']:g} Hz (second-order "
            "Butterworth, forward and backward)"
        )
    outcome = "converged" if ica.converged_ else "had not converged"
    return (
        f"We decomposed {size} with {_ALGORITHMS.get(ica.method, ica.method)}. The fit "
        f"used {ica.n_samples_:,} samples from {copy}, without gross artifacts and "
        f"spans marked as bad, and {outcome} after {count(ica.n_iter_, 'iteration')} "
        f"(random seed {settings['rng']})."
    )


def _selection(
    removal: ArtifactRemoval,
    settings: Mapping[str, Any],
    threshold: float | None,
) -> str:
    if removal.selection is None:
        if removal.labels.labeller == "iclabel":
            return "Components were labelled by ICLabel (Pion-Tonachini et al., 2019)."
        return (
            "Components were labelled automatically as "
            f"{listed([*_NOUNS.values(), 'other'], 'or')}, from their maps, spectra "
            "and time courses."
        )
    limit = f" (threshold {threshold:g})" if threshold else ""
    if settings["select"] != "eog":
        test = _TESTS[settings["select"]]
        return f"Ocular components were chosen{limit} by {test} (Glass et al., 2004)."
    if settings["rule"] == "max":
        return (
            "The component with the largest absolute correlation with the eye "
            f"channels{limit} was taken as ocular."
        )
    return (
        "Components were taken as ocular if they correlated with an EOG or forehead "
        f"signal{limit}, and had a map and a time course that the eyes can produce."
    )


def _subtraction(removal: ArtifactRemoval) -> list[str]:
    def tally(action: str) -> str:
        kinds = Counter(
            outcome.kind for outcome in removal.outcomes if outcome.action == action
        )
        which = ", ".join(f"{_NOUNS.get(k, 'no label')}: {n}" for k, n in kinds.items())
        return which and f"{count(kinds.total(), 'component')} ({which})"

    told, check = [], removal.check
    if changed := sum(outcome.overruled for outcome in removal.outcomes):
        told.append(f"We overruled the decision for {count(changed, 'component')}.")
    if whole := tally("whole"):
        told.append(f"We subtracted {whole} from the data.")
    if targeted := tally("targeted"):
        told.append(
            f"From {targeted} we subtracted only the times and frequencies that held "
            "the artifact, and kept the rest."
        )
    if blended := removal.blend and removal.blend.action == "targeted":
        told.append("Blinks that lay in a blend of components were subtracted.")
    elif removal.blend and removal.blend.overruled:
        told.append("We chose to keep the blinks that lay in a blend of components.")
    if not (whole or targeted or blended):
        told.append(
            "No component was subtracted."
            if check.repaired
            else "Nothing was subtracted from the data."
        )
        if not check.repaired:
            return told
    fell = check.rank_after < check.rank_before
    rank = f"fell from {check.rank_before} to" if fell else "remained"
    return [
        *told,
        f"The cleaned data were not filtered, and their rank {rank} "
        f"{check.rank_after}.",
    ]


def _repairs(
    removal: ArtifactRemoval,
    manual: Mapping[str, int],
) -> list[str]:
    if not (repaired := removal.check.repaired):
        return []
    which = [f"{name} for {share:.1%} of the time" for name, share in repaired.items()]
    how = "automatically or by eye," if manual.get("electrode bad") else "automatically"
    return [
        f"Failing electrodes were found {how} and replaced while they failed "
        f"({listed(which)}), by regression on the other channels."
        + (
            " An electrode with too little sound data for that was interpolated by "
            "spherical splines (Perrin et al., 1989)."
        )
        * any(one.method == "spline" for one in removal.plan.all_repairs.items)
    ]


def _n_excluded(manual: Mapping[str, int]) -> int:
    """Count the spans that a person has made unusable."""
    return manual.get("unusable bad", 0) + manual.get("unsure bad", 0)


def _marks(
    removal: ArtifactRemoval,
    settings: Mapping[str, Any],
    manual: Mapping[str, int],
) -> list[str]:
    lost = 1 - removal.check.usable
    said = f"We excluded {lost:.1%} of the time, which could not be cleaned."
    if _n_excluded(manual):
        said = f"We excluded {lost:.1%} of the time in all, manual decisions included."
    return [said] if settings.get("mark_bad") and lost else []


def _manual(manual: Mapping[str, int]) -> list[str]:
    """Count the decisions that a person made."""
    kept = sum(n for what, n in manual.items() if what.endswith(" good"))
    components, faults = manual.get("component", 0), manual.get("electrode bad", 0)
    spans = _n_excluded(manual)
    done = {
        f"overruled {count(components, 'component')}": components,
        f"left {describe_kept(manual)} unchanged": kept,
        f"marked {count(faults, 'electrode fault')} for repair": faults,
        f"excluded {count(spans, 'span')}": spans,
    }
    said = [words for words, number in done.items() if number]
    total = count(sum(done.values()), "manual decision")
    return [f"In {total}, we {listed(said)}."] * bool(said)


def describe_cleaning(
    removal: ArtifactRemoval,
    settings: Mapping[str, Any],
    threshold: float | None,
) -> list[str]:
    """Say in sentences what was done, under the stored ``settings``."""
    manual = removal.decided.get("person", {})
    return [
        f"Artifacts were treated by independent component analysis with mne_eegica "
        f"{__version__} and MNE-Python {mne.__version__} (Gramfort et al., 2013).",
        *_repairs(removal, manual),
        _decomposition(removal.ica, settings),
        _selection(removal, settings, threshold),
        *_subtraction(removal),
        *_manual(manual),
        *_marks(removal, settings, manual),
    ]


def methods(paragraphs: list[list[str]], stability: bool) -> str:
    """Give the paragraph of each threshold, and the references that they cite."""
    scored = (
        "The stability of each component was scored by fitting again on resampled "
        "blocks of the data, after ICASSO (Himberg et al., 2004)."
    )
    texts = [" ".join([*said, *[scored] * stability]) for said in paragraphs]
    cited = [
        f"{key.replace(', ', ' (')}). {rest}"
        for key, rest in sorted(_REFERENCES.items())
        if any(key in paragraph for paragraph in texts)
    ]
    boxes = "".join(f'<p class="box">{text(paragraph)}</p>' for paragraph in texts)
    return f"{boxes}<h3>References</h3>{items(cited)}"
