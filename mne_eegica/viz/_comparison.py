"""The figure of a comparison of algorithms."""

from matplotlib.figure import Figure

from .._core.checks import check_origin
from .._core.methods import METHODS
from ..metrics import BASELINES, Comparison, row_label
from ._layout import AxesArg, figure_doc, finish, panels

_MARKERS = "sDo^vPX*<>"


@figure_doc
def plot_comparison(
    comparison: Comparison, *, axes: AxesArg = None, show: bool = True
) -> Figure:
    """Plot each method's share of dipolar maps against its information reduction.

    Baselines have open markers. Without dipoles, the methods are listed one above the
    other.

    Parameters
    ----------
    comparison : Comparison
        From :func:`mne_eegica.metrics.compare_methods`.
    axes : Axes | None
        The Axes to draw in, or None for a new figure.
    """
    check_origin("comparison", comparison, Comparison, "compare_methods")
    (ax,) = panels(axes, (1, 1), (6.5, 4))
    rows = sorted(comparison.rows, key=lambda row: row["reduction_bits"])
    dipoles = bool(comparison.residual_variance)
    for rank, row in reversed(list(enumerate(rows))):
        name, index = row["method"], [*BASELINES, *METHODS].index(row["method"])
        ax.plot(
            row["reduction_bits"],
            100 * row["dipolar_share"] if dipoles else rank,
            _MARKERS[index % len(_MARKERS)],
            color="0.3" if name in BASELINES else f"C{index - len(BASELINES)}",
            fillstyle="none" if name in BASELINES else "full",
            markersize=8,
            alpha=0.85,
            clip_on=False,
            label=row_label(row),
        )
    ax.set_xlabel("Mutual information reduction (bits per sample)")
    ax.ticklabel_format(axis="x", useOffset=False)
    ax.grid(color="0.92")
    ax.margins(0.08)
    if dipoles:
        ax.set_ylabel("Maps under 5% residual variance (%)")
        ax.set_ylim(0, min(100, max(10, ax.get_ylim()[1])))
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    else:
        ax.set_yticks(range(len(rows)), [row_label(row) for row in rows])
    return finish(ax, show)
