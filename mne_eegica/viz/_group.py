"""A group of components: its maps, dipoles and spectra."""

import matplotlib.pyplot as plt
import mne
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from .._core.aliases import Array
from .._core.checks import check_origin
from .._core.positions import electrode_directions, electrodes_at
from ..sources import ComponentGroup, template_sphere
from ._layout import figure_doc, finish

_PER_ROW = 8
# The axes of head coordinates that run to the right and upward in each view.
_VIEWS = {"From above": (0, 1), "From behind": (0, 2), "From the right": (1, 2)}
_LABELS = "Right (mm)", "Forward (mm)", "Up (mm)"
_ARROW = 25  # mm


@figure_doc
def plot_group(group: ComponentGroup, *, show: bool = True) -> Figure:
    """Show a group's mean and single maps, its dipoles in the head, and its spectra.

    Each subject has one colour throughout, and the mean spectrum is black. The maps
    share their scale. The head is the sphere in which the dipoles are compared.

    Parameters
    ----------
    group : mne_eegica.sources.ComponentGroup
        One of the groups of :func:`~mne_eegica.group_components`.
    """
    check_origin("group", group, ComponentGroup, "the list of group_components")
    columns = min(len(group) + 1, _PER_ROW)
    rows = -(-(len(group) + 1) // columns)
    figure = plt.figure(figsize=(11, 1.9 * rows + 2.9), layout="constrained")
    grid = figure.add_gridspec(2, height_ratios=[1.9 * rows, 2.9])
    upper, lower = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    heads = upper.subplots(rows, columns, squeeze=False).ravel()
    *views, spectra = lower.subplots(1, 4, width_ratios=[1, 1, 1, 1.5])
    colours = [f"C{k}" for k in range(len(group))]
    _draw_maps(group, heads, colours)
    for ax, (title, plane) in zip(views, _VIEWS.items(), strict=True):
        _draw_dipoles(group, ax, list(plane), colours)
        ax.set_title(title)
    levels = 10 * np.log10(1e12 * group.spectra)
    for level, colour in zip(levels, colours, strict=True):
        spectra.plot(group.freqs, level, color=colour, linewidth=1)
    spectra.plot(group.freqs, levels.mean(axis=0), color="black", linewidth=2)
    spectra.set(title="Spectra", xlabel="Frequency (Hz)", ylabel="dB re 1 µV²/Hz")
    finish(spectra, show)
    return figure


def _draw_maps(group: ComponentGroup, axes: Array, colours: list[str]) -> None:
    rays = np.array([*electrode_directions(group.info).values()])
    radius, limit = template_sphere()[1], np.abs(group.maps).max()
    info = electrodes_at(radius * rays)
    titles = [f"Mean of {len(group)}, largest at {group.site}"]
    titles += [f"{name}\ncomponent {k}" for name, k in group.members.items()]
    maps = [group.mean_map, *group.maps]
    for ax, values, title, colour in zip(
        axes, maps, titles, ["black", *colours], strict=False
    ):
        mne.viz.plot_topomap(
            values,
            info,
            axes=ax,
            sphere=radius,
            vlim=(-limit, limit),
            cmap="RdBu_r",
            sensors=False,
            show=False,
        )
        ax.set_title(title, color=colour, fontsize="small", parse_math=False)
    for ax in axes[len(maps) :]:
        ax.set_axis_off()


def _draw_dipoles(
    group: ComponentGroup, ax: Axes, plane: list[int], colours: list[str]
) -> None:
    centre, radius = template_sphere()
    centre, radius = 1000 * centre, 1000 * radius
    ax.add_patch(Circle(tuple(centre[plane]), radius, fill=False))
    nose = {(0, 1): [[-0.12, 0.99], [0, 1.13], [0.12, 0.99]]}
    nose[1, 2] = [[0.99, -0.15], [1.08, -0.45], [0.87, -0.49]]
    if outline := nose.get((plane[0], plane[1])):
        ax.plot(*(centre[plane] + radius * np.array(outline)).T, "k", linewidth=1)
    places, axes = 1000 * group.dipoles.pos[:, plane], group.dipoles.ori[:, plane]
    for place, axis, colour in zip(places, axes, colours, strict=True):
        line = np.column_stack([place, place + _ARROW * axis])
        ax.plot(*line, color=colour, marker="o", markevery=[0])
    x, y = centre[plane, None] + 1.2 * radius * np.array([-1, 1])
    ax.set(xlim=x, ylim=y, xlabel=_LABELS[plane[0]], ylabel=_LABELS[plane[1]])
    ax.set_aspect("equal")
