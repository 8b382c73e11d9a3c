"""Components as heads, alone or beside their time courses."""

import matplotlib.pyplot as plt
import mne
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.patheffects import withStroke
from mne import Evoked
from mne.preprocessing import ICA
from numpy.typing import ArrayLike

from .._core.aliases import Array
from .._core.checks import check_option
from .._core.matrices import (
    check_fitted,
    sensor_mixing,
    sensor_unmixing,
    source_data,
)
from .._core.positions import located, sphere_directions
from .._core.selection import sample_range
from ..evoked import percentages
from ..io import set_positions
from ..metrics import picked_components
from ._layout import AxesArg, figure_doc, finish, given_axes

_MOST_NUMBERS = 21  # the 10-20 system
_KINDS = {"weights": "Weight", "patterns": "Pattern"}


class _Heads:
    """Draws rows of percentages on the electrodes that have a place."""

    def __init__(
        self, ica: ICA, picks: ArrayLike | None, kind: str, numbers: bool | None
    ) -> None:
        check_fitted(ica)
        check_option("kind", kind, _KINDS)
        check_option("numbers", numbers, (None, True, False))
        self.picks = picked_components(ica, picks)
        rows = sensor_unmixing(ica) if kind == "weights" else sensor_mixing(ica).T
        self.values, self.names, self.kind = percentages(rows), ica.ch_names, kind

        blank = mne.EvokedArray(rows.T, ica.info.copy(), verbose="error")
        self.info, types = blank.info, np.array(blank.get_channel_types())
        if not located(self.info) & set(np.array(self.names)[types != "eog"]):
            for channel in self.info["chs"]:  # a placed EOG must not stop the guess
                channel["loc"][:3] = np.nan
            set_positions(blank, None, [])
        self.drawn = np.isin(self.names, list(located(self.info)))
        self.drawn &= types == ("eeg" if "eeg" in types else "mag")
        if self.drawn.sum() < 3:
            raise ValueError(
                "A head needs at least 3 EEG channels or magnetometers with positions, "
                "or with 10-05 names. Call set_montage before fitting."
            )
        self.info = mne.pick_info(self.info, np.flatnonzero(self.drawn))
        few = self.drawn.sum() <= _MOST_NUMBERS
        self.numbers = bool(few) if numbers is None else numbers
        self.inches = 1.55 if self.numbers and self.drawn.sum() <= 9 else 1.9
        shown = np.abs(self.values[self.picks][:, self.drawn])
        self.limit = float(shown.max()) if self.numbers else 1.0
        self.sphere = self._sphere()

    def _sphere(self) -> tuple[float, ...] | None:
        """Centre the head on the electrodes, if they tell its shape."""
        points = np.array([channel["loc"][:3] for channel in self.info["chs"]])
        rays = sphere_directions(points)
        if rays is None or self.info.get_channel_types()[0] != "eeg":
            return None
        for channel, ray in zip(self.info["chs"], 0.095 * rays, strict=True):
            channel["loc"][:3] = ray
        return (0.0, 0.0, 0.0, 0.112 if self.numbers else 0.105)

    def draw(self, ax: Axes, component: int) -> AxesImage:
        """Draw one head, and say below it what lies on other channels."""
        row = self.values[component]
        own = row[self.drawn]
        # Among many channels, one focal component would bleach all the others.
        peak = np.abs(own).max() or 1.0
        image = mne.viz.plot_topomap(
            own if self.numbers else own / peak,
            self.info,
            axes=ax,
            sphere=self.sphere,
            vlim=(-self.limit, self.limit),
            cmap="RdBu_r",
            contours=0,
            res=128,
            extrapolate="head",
            border=0.0 if self.numbers else "mean",  # no colour far from an electrode
            sensors="w," if self.numbers else True,
            names=[_whole(value) for value in own] if self.numbers else None,
            show=False,
        )[0]
        for text in ax.texts:
            text.set(fontsize=8, path_effects=[withStroke(linewidth=2, foreground="w")])
        rest = np.flatnonzero(~self.drawn)
        others = ", ".join(f"{self.names[k]}: {_whole(row[k])}%" for k in rest)
        if len(rest) > 2:
            others = f"{len(rest)} other channels: {_whole(np.abs(row[rest]).sum())}%"
        note = others if self.numbers else f"Largest: {peak:.1f}%\n{others}".strip()
        ax.set_xlabel(note, fontsize=8, labelpad=1, parse_math=False)
        return image

    def add_scale(self, image: AxesImage, axes: list[Axes], height: float) -> None:
        """Add the colour bar that all heads share."""
        unit = "% of absolute sum" if self.numbers else "share of the head's largest"
        label = f"{_KINDS[self.kind]} ({unit})"
        shrink = min(0.9, 2.5 / height)
        if self.kind == "weights":
            label += '\nA filter; kind="patterns" shows the sources'
        axes[0].figure.colorbar(image, ax=axes, label=label, shrink=shrink, pad=0.02)


def _whole(value: float) -> str:
    return str(round(value)).replace("-", "−")


@figure_doc
def plot_weights(
    ica: ICA,
    *,
    picks: ArrayLike | None = None,
    kind: str = "weights",
    numbers: bool | None = None,
    axes: AxesArg = None,
    show: bool = True,
) -> Figure:
    """Draw each component's normalized weights on a head.

    The weights are a spatial filter: an electrode may have a large one only because it
    cancels another source. To see where a source projects, pass ``kind="patterns"``.

    If the channels have no positions, their names place them; ``C3'`` is drawn at C3.
    The share of channels that are not drawn, such as an EOG, stands below the head.

    Parameters
    ----------
    ica : mne.preprocessing.ICA
        Any fitted ICA. Its EEG channels are drawn, or else its magnetometers.
    picks : int | list of int | None
        The components. None takes all.
    kind : "weights" | "patterns"
        Rows of the unmixing matrix, as :func:`mne_eegica.normalized_weights` gives
        them, or columns of the mixing matrix, scaled in the same way.
    numbers : bool | None
        Whether to write the percentage at each electrode. None does for up to 21.
        With numbers the heads share one colour scale; without, each has its own.
    axes : Axes | list of Axes | None
        One for each component, or None for a new figure.
    """
    heads = _Heads(ica, picks, kind, numbers)
    count = len(heads.picks)
    n_rows = -(-count // max(4, int(np.ceil(np.sqrt(count)))))
    n_columns, height = -(-count // n_rows), (heads.inches + 0.3) * n_rows + 0.3
    if axes is None:
        size = (heads.inches * n_columns + 1, height)
        figure = plt.figure(figsize=size, layout="constrained")
        grid = figure.add_gridspec(n_rows, n_columns)
        axes = [figure.add_subplot(grid[k]) for k in range(count)]
    panels = given_axes(axes, count)
    for ax, component in zip(panels, heads.picks, strict=True):
        image = heads.draw(ax, component)
        ax.set_title(f"Component {component}", fontsize=9, pad=2)
    heads.add_scale(image, panels, height)
    return finish(panels[0], show)


@figure_doc
def plot_evoked_components(
    ica: ICA,
    evoked: Evoked | list[Evoked],
    *,
    picks: ArrayLike | None = None,
    kind: str = "weights",
    numbers: bool | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    axes: AxesArg = None,
    show: bool = True,
) -> Figure:
    """Draw each component's time course beside its head.

    Parameters
    ----------
    ica : mne.preprocessing.ICA
        Any fitted ICA.
    evoked : mne.Evoked | list of mne.Evoked
        The response. Several are drawn over each other, named by their ``comment``.
    picks : int | list of int | None
        The components. None takes all; more than eight are set in columns.
    kind : "weights" | "patterns"
        What the heads show; see :func:`plot_weights`.
    numbers : bool | None
        Whether to write the percentage at each electrode. None does for up to 21.
    tmin, tmax : float | None
        Time window in s, both ends included.
    axes : array of Axes, shape (n_picks, 2) | None
        For each component's time course and head, or None for a new figure.
    """
    heads = _Heads(ica, picks, kind, numbers)
    responses = list(evoked) if isinstance(evoked, list | tuple) else [evoked]
    if not responses or not all(isinstance(own, Evoked) for own in responses):
        raise TypeError("evoked must be an Evoked or a list of them; average first.")
    traces: list[tuple[Array, Array]] = []
    for own in responses:
        window = slice(*sample_range(own, None, None, tmin, tmax))
        traces.append((1e3 * own.times[window], source_data(ica, own)[:, window]))

    count = len(heads.picks)
    n_columns = 1 if axes is not None else int(np.ceil(np.sqrt(count / 8)))
    n_rows = -(-count // n_columns)
    height = 0.85 * heads.inches * n_rows + 0.7
    if axes is None:
        size = ((4 + heads.inches) * n_columns + 1, height)
        figure = plt.figure(figsize=size, layout="constrained")
        ratios = [4, heads.inches] * n_columns
        grid = figure.add_gridspec(n_rows, 2 * n_columns, width_ratios=ratios)
        axes = [
            figure.add_subplot(grid[k % n_rows, 2 * (k // n_rows) + side])
            for k in range(count)
            for side in (0, 1)
        ]
    panels = given_axes(axes, 2 * count)
    for k, component in enumerate(heads.picks):
        ax = panels[2 * k]
        ax.axhline(0, color="0.8", linewidth=0.6)
        lines = [
            ax.plot(t, s[component], linewidth=1, color=f"C{n}" if n else "k")[0]
            for n, (t, s) in enumerate(traces)
        ]
        ax.margins(x=0)
        ax.spines[["top", "right"]].set_visible(False)
        ax.set_ylabel(f"Component {component}\n(a.u.)", fontsize=9)
        last = (k + 1) % n_rows == 0 or k == count - 1
        ax.tick_params(labelbottom=last, labelsize=8)
        ax.set_xlabel("Time (ms)" if last else "")
        image = heads.draw(panels[2 * k + 1], component)
    panels[0].figure.align_ylabels(panels[::2])
    if len(responses) > 1:
        labels = [own.comment or f"Response {n}" for n, own in enumerate(responses)]
        place = {"bbox_to_anchor": (0, 1), "frameon": False, "ncols": 3, "fontsize": 9}
        legend = panels[0].legend(lines, labels, loc="lower left", **place)
        plt.setp(legend.get_texts(), parse_math=False)
    heads.add_scale(image, panels, height)
    return finish(panels[0], show)
