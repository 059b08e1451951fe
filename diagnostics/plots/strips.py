"""Bars of colour along the edge of a matrix, for the communities and for node attributes."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from pymc_sbm.diagnostics.draws import spaced
from pymc_sbm.diagnostics.plots.colouring import Colouring, by_attribute
from pymc_sbm.diagnostics.plots.style import colours, ink_on

PIXELS = 300
_RUNS = 100
Bounds = tuple[float, float, float, float]  # left, bottom, width and height, in the axes


def beside(place: int, upright: bool = False) -> Bounds:
    """The room for a bar above a matrix, or to its right. Place 0 is the nearest."""
    at = 1.01 + 0.04 * place
    return (at, 0, 0.032, 1) if upright else (0, at, 1, 0.032)


def strip(ax: Axes, rgb: np.ndarray, bounds: Bounds) -> Axes:
    """A bar with these colours along it."""
    bar = ax.inset_axes(bounds)
    image = rgb[:, None] if bounds[3] > bounds[2] else rgb[None]
    bar.imshow(image, aspect="auto", interpolation="nearest", extent=(0, 1, 0, 1))
    bar.set(xticks=[], yticks=[])
    bar.spines[:].set_visible(False)
    return bar


def community_strip(ax: Axes, labels: np.ndarray, bounds: Bounds) -> Axes:
    """For sorted labels, with the number of each community that has room for it."""
    bar = strip(ax, colours(labels[spaced(len(labels), 2 * PIXELS)]), bounds)
    shares = np.bincount(labels) / len(labels)
    for k in np.flatnonzero(shares > np.where(np.arange(len(shares)) < 10, 0.025, 0.042)):
        middle = (np.flatnonzero(labels == k).mean() + 0.5) / len(labels)
        x, y = (0.5, 1 - middle) if bounds[3] > bounds[2] else (middle, 0.45)
        bar.text(x, y, str(k), ha="center", va="center", fontsize=7, color=ink_on(colours(k)))
    return bar


def in_runs(column: pd.Series, order: np.ndarray) -> Colouring:
    """Many nodes are shown in runs, by their median or their commonest category."""
    paint = by_attribute(column.iloc[order])
    levels = pd.Series(paint.levels)
    if len(order) > PIXELS:
        run = np.arange(len(order)) * _RUNS // len(order)
        if paint.palette is None:
            levels = levels.groupby(run).median()
        else:
            levels = levels.groupby(run).agg(lambda own: own.mode(dropna=False).iloc[0])
    return paint._replace(levels=levels.to_numpy())
