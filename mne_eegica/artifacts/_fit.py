"""The fit stage: an ICA of our own, fitted on the working copy."""

from mne.preprocessing import ICA

from .._core.agreement import check_applies
from .._core.aliases import Seed
from .._core.checks import check_number
from .._core.mne_private import picks_to_indices
from .._core.samples import Recording
from .._core.working import BLINK_BAND, highpassed
from ..fitters import make_fitter


def prepare_ica(
    inst: Recording,
    ica: ICA | None,
    picks: object,
    method: str,
    n_components: int | None,
    rng: Seed,
    n_jobs: int | None,
) -> tuple[ICA, list[str]]:
    """Give an ICA of our own, fitted or not, and the names of its channels."""
    if ica is None:
        ica = make_fitter(method, n_components=n_components, rng=rng, n_jobs=n_jobs)
    elif not isinstance(ica, ICA):
        raise TypeError(
            f"ica must be an ICA object or None; got {ica!r}. Name an algorithm with "
            "method=."
        )
    elif n_components is not None:
        raise ValueError("n_components cannot change the given ica; pass only one.")
    else:
        ica = ica.copy()
    if ica.current_fit == "unfitted":
        return ica, [inst.ch_names[i] for i in picks_to_indices(inst.info, picks)]
    if picks is not None:
        raise ValueError("picks cannot change the channels of a fitted ica; omit it.")
    check_applies(ica, inst)
    return ica, ica.ch_names


def check_highpass(l_freq: float | None, sfreq: float) -> None:
    """Raise unless ``l_freq`` is None or leaves the blinks' band."""
    if l_freq is not None:
        highest = min(BLINK_BAND[1], sfreq / 4)
        check_number("l_freq", l_freq, high=highest, positive=True)


def fit_ica(ica: ICA, inst: Recording, names: list[str], l_freq: float | None) -> ICA:
    """Fit ``ica`` to the working copy of the named channels, unless it is fitted."""
    if ica.current_fit != "unfitted":
        return ica
    return ica.fit(highpassed(inst, names, l_freq), picks=names)
