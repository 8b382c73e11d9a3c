"""The input and the outputs of commands that take one recording."""

from __future__ import annotations

import argparse
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from .._core.checks import check_number

if TYPE_CHECKING:
    from .._core.samples import Recording


def out_folder(out: Path) -> Path:
    """Resolve ``--out``, which need not exist yet."""
    out = out.expanduser()
    if out.exists() and not out.is_dir():
        raise NotADirectoryError(f"{out} is a file; --out takes a folder.")
    return out


def free_paths(args: argparse.Namespace, *endings: str) -> list[Path]:
    """Name the outputs, and raise before any work if one may not be written."""
    paths = [out_folder(args.out) / f"{args.file.stem}_{end}" for end in endings]
    template = getattr(args, "template", None)
    for path in filter(Path.exists, paths):
        if template and template.exists() and path.samefile(template):
            raise FileExistsError(f"{path} is an input. Choose another --out.")
        if not args.overwrite:
            raise FileExistsError(f"{path} exists. Pass --overwrite to replace it.")
    return paths


def read(path: Path, args: argparse.Namespace) -> Recording:
    """Open a recording, and print what was guessed."""
    from ..io import read_with_notes

    inst, notes = read_with_notes(
        path, eog=args.eog, montage=args.montage, bads=args.bads
    )
    for note in notes:
        print(f"{path.name}: {note}")
    return inst


def working_copy(args: argparse.Namespace, *, with_eog: bool = False) -> Recording:
    """Load the chosen channels of the file, high-passed if they are continuous."""
    import mne

    from .._core.eyes import eog_channels
    from .._core.working import highpassed
    from ..study import choose_channels

    inst = read(args.file, args)
    kept = choose_channels(inst.info, args.picks)
    kept += eog_channels(inst.info) if with_eog else []
    l_freq = check_number("--l-freq", args.l_freq, low=0)
    if isinstance(inst, mne.BaseEpochs):
        l_freq = 0
    elif l_freq >= inst.info["sfreq"] / 2:
        raise ValueError(
            f"--l-freq must be below half the sampling rate of {inst.info['sfreq']:g} "
            f"Hz; got {l_freq:g}."
        )
    return highpassed(inst, [n for n in inst.ch_names if n in kept], l_freq or None)


def save_figure(
    path: Path,
    plot: Callable[..., object],
    result: object,
    n_panels: int,
    size: tuple[float, float],
) -> None:
    """Draw a result on a bare Figure, which needs no display, and save it."""
    from matplotlib.figure import Figure

    from ..io import atomic_path

    figure = Figure(figsize=size, layout="constrained")
    plot(result, axes=figure.subplots(n_panels, sharex=True), show=False)
    with atomic_path(path, overwrite=True) as target:
        figure.savefig(target, format="png", dpi=150)


def print_saved(paths: Iterable[Path]) -> None:
    """List the outputs."""
    print("\nSaved " + ", ".join(str(path) for path in paths if path.exists()))
