"""What channel names say about electrode sites and channel types."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import TypeAlias

from mne import Info, Projection, pick_types

from .aliases import Array
from .checks import check_channels, name_list
from .mne_private import standard_montage

Picks: TypeAlias = str | Sequence[str] | Sequence[int] | slice | Array | None

# Older names. T1 and T2 have no exact equivalent; these are the nearest sites.
_ALIASES = {
    **{"t3": "T7", "t4": "T8", "t5": "P7", "t6": "P8"},
    **{"t1": "FT9", "t2": "FT10", "o9": "I1", "o10": "I2"},
}
_PREFIX = re.compile(r"(eeg|pol)[\s:_-]+")
_REFERENCE = re.compile(
    r"\s*[-:_/]\s*(ref\d?|le|lm|ar|avg?|avr|average|car|cle|g2|cz|[am]12|"
    r"[am][12]([+/]?[am][12])?)$"
)
_NUMBERED = re.compile(r"(\D*?)[ _-]?(\d+)")
# Shaped like a scalp site, though the 10-05 montage lacks it: CB1, F11, Nz.
_SITE_SHAPE = re.compile(r"(af|fp|f[ct]?|c[pb]?|tp?|po?|o|i|n)(\d{1,2}|z)h?")
# Electrodes round the eyes come in pairs. Longer series are nets, grids or shafts.
_EYE_PAIRS = ("e", "lo", "io", "so")


def _words(words: str) -> str:
    """Match any of ``words`` where no other letter touches it."""
    return rf"(?<![a-z])({words})(?![a-z])"


# The first match wins, so "ECG Impedance" is no ECG and "Resp Rate" no breathing.
_TYPE_PATTERNS = tuple(
    (ch_type, re.compile(pattern))
    for ch_type, pattern in (
        ("misc", r"imp(ed|éd|ã)|gaze|pupil|track|" + _words("imp|rate|quality")),
        ("eog", r"eog|^[lr]oc(?![a-z\d])|^(io|[vh]eo[lrud]?)$|" + _words("eyes?")),
        ("ecg", r"ecg|ekg"),
        ("emg", r"emg|chin|submental|tibial|masseter|" + _words("[lr]?leg[lr]?|plm")),
        (
            "resp",
            r"resp(?!onse)|flow|thora|abdo|chest|nasal|cannula|effort|thermist|"
            + _words("rip|abd|thor?"),
        ),
        (
            "bio",
            r"s[ap]o2|saturation|pleth|puls|heart|co2|" + _words("plet|ppg|hr|ptt"),
        ),
        ("gsr", _words("gsr|eda")),
        ("temperature", _words("temp|temperature") + r"(?!\d)"),
        (
            "misc",
            r"accel|gyro|axis|trig|marker|event|status|photic|snor|audio|sound|light|"
            r"position|battery|voltage|activity|counter|timestamp|^\$|^(exg|erg)\d|"
            + _words("acc[xyz]?|aux|misc|dc|sti|stim|mic|body|bursts|suppr|ibi"),
        ),
    )
)


@cache
def _sites() -> dict[str, str]:
    return {name.lower(): name for name in standard_montage().ch_names} | _ALIASES


def _core(name: str) -> str:
    """Strip a label of its case, signal type, padding and reference."""
    core = name.strip().lower()
    if prefix := _PREFIX.match(core):
        core = core[prefix.end() :]
    return _REFERENCE.sub("", core.rstrip(". ")).rstrip(". '′’")


def standard_name(name: str) -> str | None:
    """Give the 10-05 site behind a label such as ``EEG Fp1-Ref``, or None.

    A channel against a usual reference (``C3-M2``) has the site of its first
    electrode. A bipolar channel (``Fp1-F7``) has none.
    """
    return _sites().get(_core(name))


def match_names(wanted: Iterable[str], present: Iterable[str]) -> dict[str, str]:
    """Map each wanted name to the present name that means the same channel.

    Names match exactly, else in any letter case, else without signal type and
    reference, else by their 10-05 site. A present name is used once, and wanted names
    without a match are left out. Where two names fit equally well, this raises.
    """
    wanted, free = list(dict.fromkeys(wanted)), list(present)
    found: dict[str, str] = {}
    for key in (str, _folded, _electrode, standard_name):
        offers = _group(free, key)
        for value, names in _group([n for n in wanted if n not in found], key).items():
            fits = offers.get(value, [])
            if len(fits) > 1 or (fits and len(names) > 1):
                raise ValueError(
                    f"The match of {name_list(names)} to the data's "
                    f"{name_list(fits)} is ambiguous. Use the data's exact names."
                )
            if fits:
                found[names[0]] = fits[0]
                free.remove(fits[0])
    return {name: found[name] for name in wanted if name in found}


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).strip(". ").casefold()


def _electrode(name: str) -> str:
    """Strip a label down to its electrode, whether or not that is a scalp site."""
    return re.sub(r"^e[ocm]g\s+(?=\D)", "", _core(name))


def _group(names: list[str], key: Callable[[str], str | None]) -> dict[str, list[str]]:
    groups = defaultdict(list)
    for name in names:
        if (value := key(name)) is not None:
            groups[value].append(name)
    return groups


def ascii_text(text: str) -> str:
    """Take the accents off letters, and drop what has no ASCII form."""
    return unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()


def ascii_names(ch_names: Sequence[str]) -> dict[str, str]:
    """Give a distinct ASCII spelling to each name that MNE cannot save to FIF."""
    taken, renamed = set(ch_names), {}
    for name in ch_names:
        if name.isascii():
            continue
        new = stem = ascii_text(name).strip() or "channel"
        number = 1
        while new in taken:
            number += 1
            new = f"{stem} {number}"
        renamed[name] = new
        taken.add(new)
    return renamed


def _series(ch_names: Sequence[str]) -> dict[str, dict[str, int]]:
    """Group numbered labels by their letters: ``{"c": {"C1": 1, "C2": 2}}``."""
    series: dict[str, dict[str, int]] = defaultdict(dict)
    for name in ch_names:
        if numbered := _NUMBERED.fullmatch(_core(name)):
            series[numbered[1]][name] = int(numbered[2])
    return series


def scalp_sites(ch_names: Sequence[str]) -> dict[str, str]:
    """Give the 10-05 site of each channel whose name, among these, means one.

    ``C3`` is no site in a series that runs on to ``C64``, as on a grid or on a cap
    numbered A1 to D32.
    """
    sites = {name: site for name in ch_names if (site := standard_name(name))}
    midline = {site[:-1].lower() for site in sites.values() if site.endswith("z")}
    counted: set[str] = set()
    for letters, members in _series(ch_names).items():
        strangers = sum(name not in sites for name in members)
        from_start = len({1, 2, 3, 4} & set(members.values())) >= 3
        if strangers >= 2 and from_start and (letters not in midline or strangers > 4):
            counted.update(members)
    # Among many such series, a short one (F1 to F8) is one more shaft or strip.
    if not midline and len(counted) > 2 * len(sites.keys() - counted):
        counted.update(name for name in sites if _core(name)[1:].isdigit())
    return {name: site for name, site in sites.items() if name not in counted}


def stated_type(name: str) -> str | None:
    """Give the type other than EEG that a label states by itself."""
    core = _core(name)
    if core.startswith(("ecog ", "seeg ")):
        return core[:4]
    if core == "e" and name.lower().startswith("pol"):  # the earth of Nihon Kohden
        return "misc"
    return next((kind for kind, rule in _TYPE_PATTERNS if rule.search(core)), None)


def guess_types(ch_names: Sequence[str]) -> dict[str, str]:
    """Guess the MNE type of every channel from the whole list of names.

    Beside recognised scalp sites, a name that says nothing is ``misc``. Where the
    scalp channels are not named by site, it is ``eeg``.
    """
    types = {name: kind for name in ch_names if (kind := stated_type(name))}
    rest = [name for name in ch_names if name not in types]
    sites = scalp_sites(rest)
    series = _series([name for name in rest if name not in sites])
    for letters in _EYE_PAIRS:
        pair = series.get(letters, {})
        if sites and set(pair.values()) <= {1, 2}:
            types.update(dict.fromkeys(pair, "eog"))
    unknown = [name for name in rest if name not in sites and name not in types]
    long = {name for group in series.values() if len(group) >= 4 for name in group}
    named_by_site = len(sites) >= 2 and len(unknown) < 3 * (len(sites) + len(types))
    for name in unknown:
        is_eeg = (
            not named_by_site
            or name.lower().startswith("eeg")
            or all(_SITE_SHAPE.fullmatch(part) for part in _core(name).split("-"))
            or (name in long and len(long) > len(sites))
        )
        types[name] = "eeg" if is_eeg else "misc"
    return {name: types.get(name, "eeg") for name in ch_names}


def good_channels(info: Info, **types: bool) -> list[str]:
    """Name the good channels of some types, given as to ``mne.pick_types``."""
    return [info["ch_names"][row] for row in pick_types(info, **types)]


def projected_channels(projs: Iterable[Projection]) -> set[str]:
    """Name the channels that these projectors cover."""
    return {name for proj in projs for name in proj["data"]["col_names"]}


def named_or_eog(info: Info, ch_name: str | Iterable[str] | None) -> list[str]:
    """List the channels that ``ch_name`` names, or for None the good EOG channels."""
    if ch_name is None:
        return good_channels(info, eog=True)
    names = list(dict.fromkeys([ch_name] if isinstance(ch_name, str) else ch_name))
    check_channels(names, info["ch_names"], "Check ch_name.")
    return names
