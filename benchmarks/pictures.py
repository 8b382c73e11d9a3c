"""Draw the pictures of a cleaning in doc/_static anew.

python benchmarks/pictures.py

It needs the extra "review", Playwright and Chromium.
"""

import tempfile
from pathlib import Path

import mne
from browser import browser_page, served, wait_for_traces
from matplotlib.figure import Figure
from troubles import TEN_TWENTY, Raw

import mne_eegica as eegica

STATIC = Path(__file__).resolve().parents[1] / "doc" / "_static"


def cleaning(raw: Raw) -> None:
    """Draw a forehead channel and two spectra, before and after."""
    figure = Figure((9, 5.5), layout="constrained")
    axes = figure.subplot_mosaic([["trace", "trace"], ["FPz", "Oz"]])
    cleaned = eegica.remove_artifacts(raw).cleaned
    for one, label, color in [(raw, "Before", "C3"), (cleaned, "After", "k")]:
        part = one.copy().crop(160, 175)
        trace = part.get_data("FPz", units="uV")[0]
        axes["trace"].plot(part.times + 160, trace, color, lw=0.7, label=label)
        for name in ("FPz", "Oz"):
            psd = one.compute_psd(fmin=0.5, fmax=63, n_fft=256, picks=[name])
            axes[name].semilogy(psd.freqs, 1e12 * psd.get_data()[0], color, lw=1.2)
            axes[name].set(title=name, xlabel="Frequency (Hz)", ylabel="Power (µV²/Hz)")
    axes["trace"].set(xlabel="Time (s)", ylabel="FPz (µV)")
    axes["trace"].legend()
    figure.savefig(STATIC / "cleaning.png")


def _study(raw: Raw, name: str, folder: Path) -> Path:
    raw.save(path := folder / f"{name}_raw.fif")
    eegica.clean_files(path, folder / name, remove="all")
    return folder / name


def report(raw: Raw, folder: Path) -> None:
    """Picture the first three components that a report lists as removed."""
    (path,) = _study(raw, "eeglab", folder).glob("*_report.html")
    with browser_page(1100, 800) as page:
        page.goto(path.as_uri())
        top = page.get_by_text("Chosen for removal (").bounding_box()["y"] - 8
        box = page.locator("article.removed").nth(2).bounding_box()
        clip = {"x": box["x"] - 8, "width": box["width"] + 16}
        clip |= {"y": top, "height": box["y"] + box["height"] - top}
        page.screenshot(path=STATIC / "report.png", clip=clip, full_page=True)


def viewer(folder: Path) -> None:
    """Picture the viewer with its second event selected."""
    raw = eegica.datasets.load_eegmmidb(2, 4).pick(TEN_TWENTY)
    with served(_study(raw, "S002R04", folder)) as (address, _), browser_page() as page:
        page.goto(address)
        page.locator("a[href*=recording]").first.click()
        wait_for_traces(page)
        for _ in range(2):
            page.keyboard.press("e")
            page.wait_for_timeout(700)
        page.screenshot(path=STATIC / "review.png")


if __name__ == "__main__":
    mne.set_log_level("error")
    cleaning(recording := eegica.datasets.load_eeglab())
    with tempfile.TemporaryDirectory() as scratch:
        report(recording, Path(scratch))
        viewer(Path(scratch))
