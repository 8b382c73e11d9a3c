"""The paragraph for the methods section of a paper, of one recording or a study."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from statistics import median
from typing import Any

from ..._core.words import count, listed
from ...artifacts import KIND_OF, KINDS, describe_kept
from ..store.account import Account

_REFERENCES = {
    "Gramfort et al., 2013": "MEG and EEG data analysis with MNE-Python. Frontiers in "
    "Neuroscience 7, 267.",
    "Palmer et al., 2008": "Newton method for the ICA mixture model. Proceedings of "
    "ICASSP 2008, 1805–1808.",
    "Palmer et al., 2011": "AMICA: An adaptive mixture of independent component "
    "analyzers with shared components. Technical report, Swartz Center for "
    "Computational Neuroscience, University of California San Diego.",
    "Bailey et al., 2025": "EEG is better when cleaning effectively targets artifacts. "
    "Clinical Neurophysiology 180, 2111378.",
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
    "amica": "the AMICA model (Palmer et al., 2008; Palmer et al., 2011), fitted by "
    "L-BFGS",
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
_REPAIRS = {
    "covariance": "regression on the other channels",
    "spline": "spherical splines (Perrin et al., 1989)",
}
_STABILITY = (
    "The stability of each component was scored by fitting again on resampled blocks "
    "of the data, after ICASSO (Himberg et al., 2004)."
)


class Paragraph:
    """Says what was done to one recording, or to several with the same ``method``."""

    def __init__(self, accounts: Sequence[Account]) -> None:
        self._all, self._how = accounts, accounts[0].method
        self._fits = list({one.ica: one for one in accounts}.values())
        self._one = len(accounts) == 1
        # A decision about a component is one decision, however many runs share it.
        self._manual = sum((Counter(one.manual) for one in accounts), Counter[str]())
        self._manual["component"] = sum(one.overruled for one in self._fits)
        said = [
            self._opening(),
            self._repairs(),
            self._decomposition(),
            self._selection(),
            *self._subtraction(),
            self._rank(),
            self._decisions(),
            self._exclusion(),
            _STABILITY * self._how["stability"],
        ]
        self.text = " ".join(filter(None, said))
        self.references = [
            f"{key.replace(', ', ' (')}). {rest}"
            for key, rest in _REFERENCES.items()
            if key in self.text
        ]

    def _each(self, field: str) -> list[Any]:
        return [getattr(one, field) for one in self._all]

    def _opening(self) -> str:
        minutes = sum(self._each("seconds")) / 60
        which = f" in {len(self._all)} recordings ({minutes:,.1f} minutes in all)"
        return (
            f"Artifacts{which * (not self._one)} were treated by independent component "
            f"analysis with mne_eegica {self._how['version']} and MNE-Python "
            f"{self._how['mne']} (Gramfort et al., 2013)."
        )

    def _repairs(self) -> str:
        if not (repaired := [shares for shares in self._each("repaired") if shares]):
            return ""
        which = listed(
            [f"{n} for {_share(x)} of the time" for n, x in repaired[0].items()]
        )
        if not self._one:
            shares = [share for each in repaired for share in each.values()]
            which = (
                f"{count(len(shares), 'channel')}{self._among(len(repaired))}"
                f", for {_spread(shares, ' of the time', _share)}"
            )
        used = {method for each in self._each("interpolation") for method in each}
        means = [words for method, words in _REPAIRS.items() if method in used]
        return (
            f"Failing electrodes were replaced by {listed(means, 'or by')} while they "
            f"failed: {which}."
        )

    def _decomposition(self) -> str:
        fits, how = self._fits, self._how
        types = dict.fromkeys(kind for one in fits for kind in one.channels)
        channels = [
            _spread(
                [one.channels.get(kind, 0) for one in fits], f" {kind.upper()} channels"
            )
            for kind in types
        ]
        components = _spread([f.n_components for f in fits], " independent components")
        size = f"{listed(channels)} into {components}"
        if how["algorithm"] is None:
            gap = "[say how it was obtained]"
            return f"An existing decomposition of {size} was used {gap}."
        copy = f"a copy of {'all runs together' if how['joined'] else 'the data'}"
        if how["l_freq"] is not None:
            copy += (
                f", high-pass filtered at {how['l_freq']:g} Hz (second-order "
                "Butterworth, forward and backward)"
            )
        samples = _spread([one.n_samples for one in fits], " samples")
        iterations = _spread([one.n_iter for one in fits], " iterations")
        converged = sum(one.converged for one in fits)
        outcome = f"and {'converged' if converged else 'had not converged'} after"
        if 0 < converged < len(fits):
            outcome = f"and {converged} of the {len(fits)} converged. They took"
        return (
            f"We decomposed {size} with "
            f"{_ALGORITHMS.get(how['algorithm'], how['algorithm'])}. The "
            f"{'fit' if len(fits) == 1 else f'{len(fits)} fits'} used {samples} from "
            f"{copy}, without gross artifacts and spans marked as bad, {outcome} "
            f"{iterations}, with the random seed {how['rng']}."
        )

    def _selection(self) -> str:
        how = self._how
        if how["select"] is None:
            if how["labeller"] == "iclabel":
                return (
                    "Components were labelled by ICLabel (Pion-Tonachini et al., 2019)."
                )
            return (
                "Components were labelled automatically as "
                f"{listed([*_NOUNS.values(), 'other'], 'or')}, from their maps, "
                "spectra and time courses."
            )
        limit = f" (threshold {how['threshold']:g})" if how["threshold"] else ""
        if how["select"] != "eog":
            test = _TESTS[how["select"]]
            return (
                f"Ocular components were chosen{limit} by {test} (Glass et al., 2004)."
            )
        if how["rule"] == "max":
            return (
                "The component with the largest absolute correlation with the eye "
                f"channels{limit} was taken as ocular."
            )
        return (
            "Components were taken as ocular if they correlated with an EOG or "
            f"forehead signal{limit}, and had a map and a time course that the eyes "
            "can produce."
        )

    def _tally(self, action: str) -> tuple[str, str]:
        """Count the components of each fit that were treated so in any of its runs."""
        kinds = {
            (one.ica, k): kind for one in self._all for k, kind in getattr(one, action)
        }
        totals = Counter(_NOUNS.get(kind, "no label") for kind in kinds.values())
        which = ", ".join(
            f"{noun.removeprefix('an ')}: {n}" for noun, n in totals.items()
        )
        each = Counter(ica for ica, _ in kinds)
        spread = _spread([each[one.ica] for one in self._fits], " per decomposition")
        return (
            which and f"{count(len(kinds), 'component')} ({which})",
            f" That was {spread}." * (len(self._fits) > 1),
        )

    def _subtraction(self) -> Iterator[str]:
        if changed := self._manual["component"]:
            yield f"We overruled the decision for {count(changed, 'component')}."
        whole, each = self._tally("whole")
        if whole:
            yield f"We subtracted {whole} from the data.{each}"
        targeted, each = self._tally("targeted")
        if targeted:
            yield (
                f"From {targeted} we subtracted only the times and frequencies that "
                "held the artifact, and kept the rest (targeted artifact reduction; "
                f"compare Bailey et al., 2025).{each}"
            )
        blends = Counter(self._each("blend"))
        if n := blends["removed"]:
            where = self._among(n)
            yield f"Blinks that lay in a blend of components were subtracted{where}."
        if n := blends["kept"]:
            where = self._among(n)
            yield f"We chose to keep the blinks in a blend of components{where}."
        if not (whole or targeted or blends["removed"]):
            repaired = any(self._each("repaired"))
            yield (
                "No component was subtracted."
                if repaired
                else "Nothing was subtracted from the data."
            )

    def _among(self, number: int) -> str:
        return "" if self._one else f" in {count(number, 'recording')}"

    def _rank(self) -> str:
        before, after = self._each("rank_before"), self._each("rank_after")
        change = "remained" if before == after else f"fell from {_spread(before)} to"
        if before != after and not self._one:
            change = f"was {_spread(before)} before the cleaning, and then"
        rank = f"{change} {_spread(after)}"
        return f"The cleaned data were not filtered, and their rank {rank}."

    def _decisions(self) -> str:
        manual = self._manual
        kept = sum(n for what, n in manual.items() if what.endswith(" good"))
        components, faults = manual["component"], manual["electrode bad"]
        spans = self._n_excluded()
        events = sum(manual[f"{event} bad"] for event in KIND_OF)
        done = {
            f"overruled {count(components, 'component')}": components,
            f"left {describe_kept(manual)} unchanged": kept,
            f"marked {count(events, 'event')} for removal": events,
            f"marked {count(faults, 'electrode fault')} for repair": faults,
            f"excluded {count(spans, 'span')}": spans,
        }
        said = [words for words, number in done.items() if number]
        total = count(sum(done.values()), "manual decision")
        return f"In {total}, we {listed(said)}." * bool(said)

    def _n_excluded(self) -> int:
        return self._manual["unusable bad"] + self._manual["unsure bad"]

    def _exclusion(self) -> str:
        """Tell of what this cleaning marked or dropped, and not of earlier marks."""
        why = ", which could not be cleaned"
        if self._n_excluded():
            why = " in all, manual decisions included"
        epoched = [one for one in self._all if one.n_epochs]
        whole = [one for one in self._all if not one.n_epochs]
        said = []
        if dropped := sum(one.n_dropped for one in epoched):
            total = sum(one.n_epochs for one in epoched)
            said.append(f"We dropped {dropped:,} of {total:,} epochs{why}.")
        if marked := sum(one.marked for one in whole):
            share = _share(marked / sum(one.seconds for one in whole))
            said.append(f"We marked as bad {share} of the time{why}.")
            if len(whole) > 1:
                shares = [one.marked / one.seconds for one in whole]
                said.append(f"That was {_spread(shares, ' of a recording', _share)}.")
        return " ".join(said)


def paragraphs(accounts: Iterable[Account]) -> list[Paragraph]:
    """Give a paragraph for each way in which recordings were cleaned; as a rule one."""
    groups = defaultdict(list)
    for account in accounts:
        groups[tuple(account.method.items())].append(account)
    return [Paragraph(group) for group in groups.values()]


def _share(share: float) -> str:
    return "under 0.1%" if 0 < share < 0.0005 else f"{share:.1%}"


def _spread(
    values: Sequence[float],
    unit: str = "",
    spell: Callable[[float], str] = "{:,.12g}".format,
) -> str:
    """Give the one value, or else the range and the median."""
    low, middle, high = map(spell, (min(values), median(values), max(values)))
    if low == high:
        return low + (unit.removesuffix("s") if low == "1" else unit)
    return f"{low} to {high}{unit} (median {middle})"
