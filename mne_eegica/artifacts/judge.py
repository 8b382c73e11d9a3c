"""Judge eye activity at three levels: each cluster, each event and each component."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy.special import expit

from .._core.aliases import Array
from .detect.eyes import Candidates, EyeSearch
from .features.cluster import choose_peers, cluster_features
from .features.component import component_features
from .features.event import (
    context_features,
    cut_out,
    template_features,
    template_terms,
    waveform_features,
)
from .model import MODELS, SURE, Features
from .signal.learnt import Learnt
from .signal.spatial import covariance, least_variance
from .signal.unmixed import Unmixed

FORMS = ("blink", "saccade")
_LOADING = 0.02  # for the error of a map that was averaged from events


@dataclass(frozen=True, eq=False)
class Measured:
    """What is known of the candidates of one form before any model has seen them."""

    form: str
    own: Features
    cluster: Features
    patterns: Array  # (n_components, n), each turned upright
    scalp: Array  # the same on the EEG channels
    signs: Array
    twins: Array  # each one's own place among the peers, or -1

    @property
    def pattern_features(self) -> Features:
        """What tells a transient of the brain from the background and the eyes."""
        return {**self.cluster, "own_height": self.own["height"]}

    def event_features(self, cluster_odds: Array, learnt: Learnt) -> Features:
        """Add what follows from the log odds of each one's cluster."""

        def of_peers() -> Array:
            heights = self.own["height"]
            terms = template_terms(self.scalp, self.signs, heights, cluster_odds)
            return terms[:, choose_peers(heights)]

        terms = learnt(f"{self.form} template", of_peers)
        others = terms.sum(axis=1)[:, None] - terms[:, self.twins] * (self.twins >= 0)
        more = template_features(others, self.scalp, self.signs, self.own, cluster_odds)
        return {**self.own, **more, "cluster": cluster_odds}


def measure(search: EyeSearch, found: Candidates) -> Measured:
    """Measure the candidates, singly and in their clusters."""
    single, context = cut_out(search, found), context_features(search, found)
    clusters, twins = cluster_features(search, found, single, context)
    return Measured(
        found.form,
        waveform_features(search, single) | context,
        clusters,
        single.patterns,
        single.maps[search.unmixed.main],
        found.signs,
        twins,
    )


@dataclass(frozen=True, eq=False)
class Weighed:
    """The candidates of one form, and the probability that each is the eyes'."""

    found: Candidates
    probabilities: Array
    cerebral: Array  # the probability that it is a transient of the brain
    heights: Array  # in units of the quiet level
    patterns: Array
    rises: Array  # the signed heights without a high-pass, which deepens the troughs

    @property
    def credit(self) -> Array:
        """How much each counts in the eyes' map. None may outweigh the rest."""
        return np.asarray(self.probabilities**4 * self.heights.clip(max=20) ** 2)

    def usual_sign(self) -> float:
        """Give the sign of most ocular ones; amplifiers and references differ in it."""
        sizes = self.rises * np.abs(self.rises).clip(max=20)
        return float(np.sign(self.probabilities**4 @ sizes) or 1)


def sideways(features: Features) -> Array:
    """Mark the sources that are judged as the gaze's, and not as the blinks'."""
    return np.append(features["sideways"][: -len(FORMS)] > 0, [False, True])


class EyeJudge:
    """The probabilities of eye activity in one piece of a recording.

    Its sources are the components, and then the spatial filters that show ``FORMS``
    best.
    """

    def __init__(self, unmixed: Unmixed) -> None:
        self.search = search = EyeSearch(unmixed)
        both = unmixed.map(self._weigh, (search.pulses, search.steps))
        self.weighed = dict(zip(FORMS, both, strict=True))
        self.sign = unmixed.learnt("blink sign", self.weighed["blink"].usual_sign)
        spatial_filters = (
            unmixed.learnt(f"{f} blend", partial(self._spatial_filter, f))
            for f in FORMS
        )
        filters, patterns = zip(*spatial_filters, strict=True)
        self.filters = np.vstack([np.eye(len(unmixed)), *filters])
        self.maps = unmixed.mixing @ np.vstack([np.eye(len(unmixed)), *patterns]).T

    def _weigh(self, found: Candidates) -> Weighed:
        form = found.form
        if not len(found):
            none = np.empty(0)
            return Weighed(found, none, none, none, found.rows[:, :0], none)
        measured = measure(self.search, found)
        cluster_odds = MODELS[f"{form}_cluster"].log_odds(measured.cluster)
        features = measured.event_features(cluster_odds, self.search.unmixed.learnt)
        odds = MODELS[f"{form}_event"].log_odds(features)
        rises = found.plain[found.peaks] / found.level
        cerebral = MODELS[f"{form}_brain"].log_odds(measured.pattern_features)
        return Weighed(
            found,
            expit(odds),
            expit(cerebral),
            measured.own["height"],
            measured.patterns,
            rises,
        )

    def _spatial_filter(self, form: str) -> tuple[Array, Array]:
        """Give the filter and the pattern of the ocular events' mean map."""
        own, blinks = self.weighed[form], self.weighed[FORMS[0]]
        blinking = blinks.found.during(blinks.probabilities)
        if own is blinks:
            credit = own.credit * (own.found.signs == self.sign)
        else:  # a blink's flanks are steps too, but have another map
            credit = own.credit * (1 - blinking[own.found.peaks]) ** 2
        pattern = own.patterns @ (credit / own.heights)
        if not (pattern.any() and own.probabilities.max() >= SURE):
            return 0 * pattern, 0 * pattern
        pattern /= np.abs(pattern).max()
        return self.filter_for(form, pattern), pattern

    def filter_for(self, form: str, pattern: Array) -> Array:
        """Give the filter that passes a pattern, and little between the events."""
        search, own = self.search, self.weighed[form]
        maps = search.unmixed.mixing[search.unmixed.main]
        between = search.clean_samples * (1 - own.found.during(own.probabilities, 2))
        noise = maps @ covariance(search.rows, between) @ maps.T
        return np.asarray(least_variance(noise, maps @ pattern, _LOADING) @ maps)

    @cached_property
    def features(self) -> Features:
        """The features of each source."""
        both = [(one.found, one.probabilities) for one in self.weighed.values()]
        return component_features(self.search, self.filters, self.maps, both)

    @property
    def probabilities(self) -> Array:
        """The probability that each source is the eyes'."""
        return self.search.unmixed.learnt("eye sources", self._weigh_sources)

    def _weigh_sources(self) -> Array:
        both = [MODELS[f"{form}_component"].log_odds(self.features) for form in FORMS]
        odds = np.choose(sideways(self.features), both)
        return np.asarray(expit(odds) * self.filters.any(axis=1))
