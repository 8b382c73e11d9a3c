"""Recordings with a known truth, made by adding real signals of one person to another.

The eyes come from the recordings in ``recordings.PEOPLE``, where ICLabel tells them
from the rest, so that truth is model-labelled. The brain's patterns come from the
intensive-care clips. Formulas from ``signals`` fill the gaps. Each mixture then gets a
random montage, reference, polarity, rate, filter and length, and draws on the people of
one fold only.
"""

from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import mne
import numpy as np
import recordings
import signals
import troubles
from numpy.random import Generator
from recordings import ICU_SITES, NO_ECG, PEOPLE, QUIET, fold_of
from scipy import ndimage, signal
from troubles import CHAINS, Raw

import mne_eegica as eegica
from mne_eegica._core.head import eye_fields, eye_potential
from mne_eegica.artifacts.signal.unmixed import Unmixed

RATE = 200  # Hz, at which the parts are added
_LAYOUTS = (
    "Fp1 Fp2 C3 C4 P7 P8 O1 O2",
    "Fp1 Fp2 O1 O2",
    "Fz C3 Cz C4 Pz P7 O1 P8",
    "Fz C3 Cz C4 Pz O1 O2",
    "F3 F4 C3 C4 O1 O2",
    "Fp1 Cz O1",
    "Fp1 Fp2 C3 C4",
    "F7 F3 F4 F8 T7 T8 P7 P8 O1 O2",
)


@dataclass(frozen=True, eq=False)
class Donor:
    """A recording in volts at ``RATE``, and the part of it that is the eyes'."""

    sites: list[str]
    data: np.ndarray
    eyes: np.ndarray
    ecg: np.ndarray | None = None  # if it shows the heart

    def at(self, sites: list[str], part: np.ndarray) -> np.ndarray:
        """Give a part at other sites, by smooth interpolation where it lacks one."""
        own, wanted = (
            np.array([signals.sites()[name] for name in names])
            for names in (self.sites, sites)
        )
        inverse = np.linalg.inv(np.exp(3 * own @ own.T) + 1e-3 * np.eye(len(own)))
        return np.exp(3 * wanted @ own.T) @ inverse @ (part - part.mean(axis=0))


@dataclass(frozen=True, eq=False)
class Mixture:
    """A recording, and the parts of it that are known, on the same channels."""

    inst: Raw | mne.BaseEpochs
    eyes: np.ndarray
    brain: np.ndarray  # what is surely not the eyes'; the rest may hide some
    patterns: np.ndarray  # that part without a healthy person's background
    hearts: list[np.ndarray]  # the seconds of the beats of each heart that is known
    all_hearts: bool  # whether the person's own is among them
    true_ecg: bool  # whether its ECG channel, if any, shows a heart


def _labelled_eyes(file: str) -> Donor:
    from mne_icalabel.iclabel import iclabel_label_components

    raw = recordings.scalp(file).set_annotations(None).filter(0.05, None, method="iir")
    raw.resample(RATE).set_eeg_reference()
    data = raw.get_data()
    if any(file in PEOPLE[who] for who in QUIET):
        return Donor(raw.ch_names, data, 0 * data)
    fitted = raw.copy().filter(1, None)
    ica = eegica.Infomax(min(len(data) - 1, 30)).fit(fitted)
    ocular = iclabel_label_components(fitted, ica, inplace=False)[:, 2] > 0.5
    unmixed = Unmixed(ica, raw, None)
    fields = unmixed.leads.field(eye_fields)
    eyes, glance = (
        1 - unmixed.fitter.misfit(f, unmixed.mixing) for f in (fields, fields[:, :1])
    )
    ocular |= (eyes > 0.7) & (glance > 0.45)  # ICLabel misses some glances to the side
    sources = mne.filter.filter_data(unmixed.unmixing @ data, RATE, None, 15)[ocular]
    # Above 1 Hz, a source is the eyes' only while it stands out of its usual level.
    fast = sources - ndimage.gaussian_filter1d(sources, RATE / 6)
    power = ndimage.gaussian_filter1d(fast**2, RATE / 10)
    quiet = np.quantile(power, 0.4, axis=1, keepdims=True)
    sources -= fast * (2 - power / (2.5 * quiet)).clip(0, 1)
    return Donor(raw.ch_names, data, unmixed.mixing[:, ocular] @ sources)


@cache
def awake(file: str) -> Donor:
    """Split a recording into eye activity and the rest."""
    return recordings.stored(f"donor-{file}", lambda: _labelled_eyes(file))


@cache
def patient(name: str) -> Donor | None:
    """Give the part of a clip that holds no eye activity, if it has one."""
    if (raw := recordings.brain_only(name)) is None:
        return None
    data = raw.filter(0.3, None, "all", method="iir").get_data()
    return Donor(
        ICU_SITES, data[:-1], 0 * data[:-1], None if name in NO_ECG else data[-1]
    )


def cut(rows: np.ndarray, n: int, rng: Generator) -> np.ndarray:
    """Take n samples from a random place, mirrored where there are too few."""
    rows = np.pad(rows, [(0, 0), (0, max(n - rows.shape[1], 0))], "symmetric")
    first = rng.integers(rows.shape[1] - n + 1)
    return rows[:, first : first + n]


def in_runs(rows: np.ndarray, n: int, rng: Generator) -> np.ndarray:
    """Lay pieces of 1 to 10 s into n samples, with pauses between them."""
    out, pause = np.zeros((len(rows), n)), rng.choice([2, 10, 40]) * RATE
    first = rng.integers(min(pause, n // 2))
    while (size := min(rng.integers(RATE, 10 * RATE), n - first)) >= RATE:
        taper = signal.windows.tukey(size, 0.6 * RATE / size)
        out[:, first : first + size] = cut(rows, size, rng) * taper
        first += size + rng.integers(pause)
    return out


def _planted(sites: list[str], sources: signals.Sources, size: float = 0) -> np.ndarray:
    """Give sources in volts; with ``size``, the first has so many µV at most."""
    rows = [[*signals.sites()].index(site) for site in sites]
    maps = np.array([field[rows] - np.median(field[rows]) for field, _ in sources]).T
    maps *= size / (np.abs(maps[:, 0]).max() or 1) if size else 1
    return 1e-6 * maps @ np.array([wave for _, wave in sources])


def _simulated_eyes(sites: list[str], t: np.ndarray, rng: Generator) -> np.ndarray:
    """Make blinks from rare to dense, and saccades, with the fields of two models."""
    rays, wave = np.array([*signals.sites().values()]), np.zeros(len(t))
    gap, rise, slower = np.exp(rng.uniform(*np.log([(0.4, 0.025, 1), (15, 0.14, 2)])))
    gap = rng.choice([gap, rng.uniform(0.4, 0.6)], p=[0.8, 0.2])
    foot = rng.uniform(0, 0.4)
    at = np.cumsum(gap * rng.uniform(0.6, 1.6, int(2 * t[-1] / gap) + 1))
    if gap > 2 and rng.random() < 0.5:  # some come in volleys
        rise, beat = min(rise, 0.06), rng.uniform(0.22, 0.4)
        more = (a + beat * np.arange(1, rng.integers(3, 10)) for a in at[::2])
        at = np.hstack([at, *more])
    for peak in at[at < t[-1]]:
        sd = rise * rng.uniform(0.8, 1.25) * np.where(t < peak, 1, slower)
        pulse = np.exp(-0.5 * ((t - peak) / sd) ** 2)
        wave += rng.uniform(0.8, 1.2) * (pulse - foot).clip(0) / (1 - foot)
    lid = np.array([0, rng.uniform(0.3, 1), 1])
    ((glance, gaze),) = signals.ARTIFACTS["saccades"][0](t, rng)
    blink = signals.eye_field(rng, lid)
    if rng.random() < 0.6:
        blink, glance = eye_potential(rays, lid), eye_fields(rays)[:, 0]
    sizes = np.exp(rng.uniform(*np.log([(30, 25), (400, 250)])))
    chosen = [(1, 0), (1, 1), (0, 1), (1, 1)][rng.integers(4)]
    return sum(
        on * _planted(sites, [source], size)
        for on, source, size in zip(
            chosen, [(blink, wave), (glance, gaze)], sizes, strict=True
        )
    )


def _mimic(sites: list[str], t: np.ndarray, real: Donor, rng: Generator) -> np.ndarray:
    """Make what is no eye but shares its map or its site, so that shape must tell."""
    rays, raw = np.array([*signals.sites().values()]), _blank(sites, len(t))
    kind = rng.choice(
        ["patient", "spike_and_wave", "frontal_delta", "spikes", "pops", "jumps"]
    )
    if kind in ("pops", "jumps"):
        return getattr(troubles, kind)(raw, rng) * rng.uniform(0.3, 1.5)
    if kind == "patient":
        wave = in_runs(real.data[[0]] - real.data[[10]], len(t), rng)[0]
    elif kind == "spikes":
        wave = signals.brain("temporal spikes", t, rng)[0][1]
    else:
        wave = getattr(troubles, kind)(raw, rng)[sites.index("Fp1")]
    field = eye_potential(rays, np.array([0, rng.uniform(0.3, 1), 1]))
    field = field / field.max() + rng.uniform(0, 0.3) * signals.cortex(rng, "AFz")
    return _planted(
        sites, [(field, wave / (np.abs(wave).max() or 1))], rng.uniform(60, 250)
    )


def _blank(sites: list[str], n: int) -> Raw:
    return mne.io.RawArray(
        np.zeros((len(sites), n)), mne.create_info(sites, RATE, "eeg")
    )


def _beats(ecg: np.ndarray) -> np.ndarray:
    """Give the seconds of the R waves."""
    qrs = np.abs(
        signal.sosfiltfilt(
            signal.butter(2, [8, 35], "band", fs=RATE, output="sos"), ecg
        )
    )
    return (
        signal.find_peaks(qrs, np.quantile(qrs, 0.99) / 2, distance=RATE / 3)[0] / RATE
    )


def _heartbeat(
    sites: list[str], t: np.ndarray, ecgs: list[np.ndarray], rng: Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Give a heart's field on the sites, with a real or a made ECG, and that ECG."""
    field, wave = signals.heart_field(rng), signals.heart_wave(t, rng)
    # No real head and neck conduct as evenly as the formula's.
    bumps = sum(
        rng.normal() * signals.cortex(rng, site) for site in rng.choice(sites, 3)
    )
    field = (field - field.mean()) / field.std() + rng.uniform(0, 0.4) * bumps
    if rng.random() < 0.6:
        wave = np.resize(ecgs[rng.integers(len(ecgs))], len(t))
        wave = mne.filter.filter_data(wave, RATE, 1, 45, method="iir")
    wave /= np.quantile(np.abs(wave), 0.998)
    return _planted(sites, [(field, wave)], np.exp(rng.uniform(2, 4.8))), 1e-3 * wave


def _montage(sites: list[str], rng: Generator) -> tuple[list[str], np.ndarray]:
    """Draw channels, and the matrix that makes them of the sites."""
    rows = dict(zip(sites, np.eye(len(sites)), strict=True))
    ears = (rows["T7"] + rows["T8"] + rows["P7"] + rows["P8"]) / 4
    kind = rng.choice(["all", "bipolar", "few", "band"], p=[0.55, 0.15, 0.23, 0.07])
    if kind == "bipolar":
        pairs = [p for c in CHAINS for p in pairwise(c.split()) if {*p} <= {*sites}]
        return [*map("-".join, pairs)], np.array([rows[a] - rows[b] for a, b in pairs])
    names, reference = sites, [ears, rows["Cz"], np.mean([*rows.values()], 0)]
    if kind == "band":  # a headband, whose reference lies on the forehead
        names = (
            ["AF7", "AF8", "TP7", "TP8"] if "TP7" in rows else ["F7", "F8", "P7", "P8"]
        )
        reference = [rows.get("Fpz", (rows["Fp1"] + rows["Fp2"]) / 2)]
    elif kind == "few":
        names, reference = rng.choice(_LAYOUTS).split(), [ears]
        if rng.random() < 0.4:  # as in a polysomnogram, whose labels name the reference
            names = [name for name in names if name in rows]
            behind = (rows["T7"] + rows["P7"]) / 2
            return [f"{n}-A1" for n in names], np.array(
                [rows[n] - behind for n in names]
            )
    elif len(sites) > 20 and rng.random() < 0.5:
        names = [*ICU_SITES, *rng.choice(sites, rng.choice([0, 16]))]
    against = reference[rng.integers(len(reference))]
    names = [n for n in dict.fromkeys(names) if n in rows and any(rows[n] != against)]
    return names, np.array([rows[name] - against for name in names])


def _recorded(parts: np.ndarray, rng: Generator) -> tuple[np.ndarray, int]:
    """Pass the parts through one of many amplifiers."""
    if low := rng.choice([0, 0, 0.1, 0.5, 1, 1]):
        if rng.random() < 0.3:
            parts = signal.lfilter(*signal.butter(1, low, "high", fs=RATE), parts)
        elif low >= 0.5:
            parts = mne.filter.filter_data(parts, RATE, low, None)
    if rng.random() < 0.25:
        parts = signal.sosfiltfilt(signal.butter(4, 35, fs=RATE, output="sos"), parts)
    rate = rng.choice([100, 128, 160, 200, 200, 250])
    parts = signal.resample_poly(parts, rate, RATE, -1, padtype="line")
    return rng.choice([1, -1]) * parts, rate


def mixture(seed: int, *, with_heart: bool = False) -> Mixture:
    """Make one mixture, of the people in the fold ``seed % N_FOLDS``."""
    rng, fold = np.random.default_rng([seed, with_heart]), seed % recordings.N_FOLDS
    people = [who for who in PEOPLE if fold_of(who) == fold]
    clips = [n for n in recordings.votes() if fold_of(n) == fold and patient(n)]

    def someone(among: list[str]) -> Donor:
        return awake(rng.choice(PEOPLE[rng.choice(among)]))

    is_patient = rng.random() < (0.55 if with_heart else 0.35)
    host = patient(rng.choice(clips)) if is_patient else someone(people)
    n = min(host.data.shape[1], RATE * rng.choice([15, 30, 60, 60, 120]))
    t, sites = np.arange(n) / RATE, host.sites
    ecg = np.zeros(host.data.shape[1]) if host.ecg is None else host.ecg
    held = cut(np.vstack([host.data, host.eyes, ecg]), n, rng)
    scale = np.exp(rng.uniform(-0.7, 0.3))
    data, eyes, heart = (
        scale * held[: len(sites)],
        scale * held[len(sites) : -1],
        held[-1],
    )
    brain, added = data * (not host.eyes.any()), np.zeros_like(data)
    own = brain * (not is_patient)
    if rng.random() < (0.2 if eyes.any() else 0.65):
        if rng.random() < 0.55:
            giver = someone([who for who in people if who not in QUIET])
            added = giver.at(sites, cut(giver.eyes, n, rng)) * rng.uniform(0.15, 1.2)
        else:
            added = _simulated_eyes(sites, t, rng)
    data, eyes = data + added, eyes + added
    if not is_patient and rng.random() < 0.7:
        if rng.random() < 0.45 or t[-1] < 29:
            giver = patient(rng.choice(clips))
            added = giver.at(sites, in_runs(giver.data, n, rng)) * rng.uniform(0.5, 1.5)
        else:
            kinds = [*[*signals.BRAIN][:7], "K-complexes"]
            kinds += ["triphasic waves", "frontopolar spikes"] * 6
            kinds += [
                "spindles",
                "error response",
                *["periodic spikes"] * 9,
            ] * with_heart
            added = _planted(sites, signals.brain(rng.choice(kinds), t, rng))
        data, brain = data + added, brain + added
    if eyes.any() and rng.random() < 0.15:  # the brain's response to each blink
        blinks = np.abs(mne.filter.filter_data(eyes[sites.index("Fp1")], RATE, 1, 10))
        at = signal.find_peaks(blinks, blinks.max() / 3, distance=RATE / 2)[0] / RATE
        lags = t - at[:, None] - rng.uniform(0, 0.15)
        wave = np.sum(np.sin(25 * lags) * np.exp(-((lags / 0.1) ** 2)), axis=0)
        field = signals.cortex(rng, rng.choice(["Fz", "FCz", "Cz", "Pz"]))
        added = _planted(sites, [(field, wave)], rng.uniform(20, 80))
        data, brain = data + added, brain + added
    if t[-1] > 29 and rng.random() < 0.25:
        added = _mimic(sites, t, patient(rng.choice(clips)), rng)
        data, brain = data + added, brain + added
    for name in ("pops", "muscle"):
        if t[-1] > 14 and rng.random() < 0.08:
            make, size, _ = signals.ARTIFACTS[name]
            added = _planted(sites, make(t, rng), size * rng.uniform(0.5, 3))
            data, brain = data + added, brain + added
    ecgs, known = [heart] * (host.ecg is not None), host.ecg is not None
    if with_heart and rng.random() < (0.3 if is_patient else 0.55):
        real = [one.ecg for name in clips if (one := patient(name)).ecg is not None]
        added, ecg = _heartbeat(sites, t, real, rng)
        data, ecgs = data + added, [*ecgs, ecg]
    if rng.random() < 0.1:  # the amplifier saturates on the tallest blinks
        rail = rng.uniform(0.5, 0.9) * np.quantile(np.abs(eyes).max(axis=0), 0.998)
        cut_off = eyes - eyes.clip(-rail, rail)
        data, eyes = data - cut_off, eyes - cut_off
    names, types, parts = _wired(sites, np.array([data, eyes, brain, brain - own]), rng)
    true_ecg = bool(ecgs) and rng.random() < 0.6
    if with_heart:  # a loose lead shows only the brain, or noise
        ecg = ecgs[-1] if true_ecg else rng.normal(size=len(sites)) @ data
        ecg = ecg + rng.normal(0, ecg.std() * rng.uniform(0, 0.5), n)
        parts = np.concatenate([parts, np.outer([1, 0, 0, 0], ecg)[:, None]], axis=1)
        names, types = [*names, "ECG"], [*types, "ecg"]
    (data, eyes, brain, patterns), rate = _recorded(parts, rng)
    inst = mne.io.RawArray(data, mne.create_info(names, rate, types))
    if rng.random() < 0.15:
        size = rate * rng.choice([1, 2, 4])
        data, eyes, brain, patterns = (
            x[:, : x.shape[1] // size * size] for x in (data, eyes, brain, patterns)
        )
        inst = mne.EpochsArray(
            data.reshape(len(data), -1, size).swapaxes(0, 1), inst.info
        )
    return Mixture(inst, eyes, brain, patterns, [*map(_beats, ecgs)], known, true_ecg)


def _wired(
    sites: list[str], parts: np.ndarray, rng: Generator
) -> tuple[list[str], list[str], np.ndarray]:
    """Give random channels with their types, and the data, eyes and brain on them."""
    names, matrix = _montage(sites, rng)
    types = ["eeg"] * len(names)
    forehead = np.isin(sites, ["Fp1", "Fp2"]) / 2 - 1 / len(sites)
    parts, extra = matrix @ parts, forehead @ parts
    if rng.random() < 0.2:  # an EOG sees more of the eyes than of the brain, or is dead
        of_eyes, of_rest = rng.uniform([0.5, 0.2], [2, 0.6]) * (rng.random() < 0.85)
        eog = of_rest * extra + (of_eyes - of_rest) * np.outer([1, 1, 0, 0], extra[1])
        eog[0] += rng.normal(0, 8e-6, eog.shape[1])
        return (
            [*names, "EOG"],
            [*types, "eog"],
            np.concatenate([parts, eog[:, None]], 1),
        )
    if rng.random() < 0.06:  # nothing tells where the electrodes are
        names = [f"E{k}" for k in range(len(names))]
    return names, types, parts
