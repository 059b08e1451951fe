"""Plots of matrices, in block order."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, PowerNorm

from pymc_sbm.diagnostics.draws import spaced
from pymc_sbm.diagnostics.fitted import Fitted
from pymc_sbm.diagnostics.partitions.communities import described_columns
from pymc_sbm.diagnostics.plots.style import (
    GREY,
    INK,
    axes,
    block_order,
    colours,
    plain,
    whole_ticks,
)
from pymc_sbm.networks.attributes import codes_of, kind_of, numbers_of

_PIXELS = 300
_RUNS = 100
_NAMED_NODES = 40
_NUMBERED = 12


def _strip(ax: Axes, rgb: np.ndarray, place: int, upright: bool = False) -> Axes:
    """A bar above the matrix, with one colour for each column; or beside it, for each row."""
    at = 1.01 + 0.04 * place
    bar = ax.inset_axes((at, 0, 0.032, 1) if upright else (0, at, 1, 0.032))
    image = rgb[:, None] if upright else rgb[None]
    bar.imshow(image, aspect="auto", interpolation="nearest", extent=(0, 1, 0, 1))
    bar.set(xticks=[], yticks=[])
    bar.spines[:].set_visible(False)
    return bar


def _attribute_colours(column: pd.Series, order: np.ndarray) -> np.ndarray:
    """Apart from the communities' colours: a ramp, on which categories take even steps.

    Many nodes are shown in runs, by their mean or their commonest category.
    """
    numeric = kind_of(column) in ("numeric", "date")
    values = pd.Series(numbers_of(column) if numeric else codes_of(column)).where(
        column.notna().to_numpy()
    )
    ranks = values.astype(float).rank(method="dense") - 1
    levels = pd.Series(ranks.to_numpy()[order] / np.fmax(ranks.max(), 1))
    if len(order) > _PIXELS:
        runs = levels.groupby(np.arange(len(order)) * _RUNS // len(order))
        levels = runs.mean() if numeric else runs.agg(lambda run: run.mode().min())
    rgb = colormaps["cividis"](levels.fillna(0).to_numpy())[:, :3]
    rgb[levels.isna()] = 1
    return rgb


def _frame(
    ax: Axes,
    fit: Fitted,
    order: np.ndarray,
    attributes: Sequence[str] = (),
    rows: np.ndarray | None = None,
) -> None:
    """Around a matrix whose columns are the nodes in `order`, as are its `rows` by default."""
    labels, n = fit.labels.to_numpy()[order], len(order)
    bars = [("community", colours(labels[spaced(n, 2 * _PIXELS)]))]
    bars += _attribute_bars(fit, order, attributes, rows is not None)
    for place, (name, rgb) in enumerate(bars):
        bar = _strip(ax, rgb, place)
        bar.set_ylabel(plain(name, 14), rotation=0, ha="right", va="center", fontsize=8)
        if place == 0:
            _number(bar, labels)
    if rows is not None:
        _row_bars(ax, fit, rows, attributes)
    rows = order if rows is None else rows
    for nodes, lines, length in ((rows, ax.hlines, n), (order, ax.vlines, len(rows))):
        bounds = np.flatnonzero(np.diff(fit.labels.to_numpy()[nodes]))[:60] + 1
        lines(bounds, 0, length, color=GREY, linewidth=0.5)
    ax.set_title(ax.get_title(), y=1.01 + 0.04 * len(bars))
    ax.spines[:].set_visible(True)
    ax.set(xticks=[], yticks=[], xlim=(0, n), ylim=(len(rows), 0))
    if len(rows) <= _NAMED_NODES:
        ax.set_yticks(*_names(fit, rows), fontsize=6)
    if rows is not order and n <= _NAMED_NODES:
        ax.set_xticks(*_names(fit, order), fontsize=6, rotation=90)


def _names(fit: Fitted, nodes: np.ndarray) -> tuple[np.ndarray, list[str]]:
    return np.arange(len(nodes)) + 0.5, [plain(node, 14) for node in fit.network.ids[nodes]]


def _attribute_bars(
    fit: Fitted, nodes: np.ndarray, attributes: Sequence[str], one_side: bool
) -> list[tuple[str, np.ndarray]]:
    """One side of a two-mode network shows only the attributes that vary on it."""
    columns = {name: fit.network.column(name) for name in attributes}
    return [
        (name, _attribute_colours(column, nodes))
        for name, column in columns.items()
        if not one_side or column.iloc[nodes].dropna().astype(str).nunique() > 1
    ]


def _number(bar: Axes, labels: np.ndarray, upright: bool = False) -> None:
    for k in np.flatnonzero(np.bincount(labels) > len(labels) / 35):
        ink = "white" if colours(k) @ [0.3, 0.6, 0.1] < 0.55 else "black"
        middle = (np.flatnonzero(labels == k).mean() + 0.5) / len(labels)
        x, y = (0.5, 1 - middle) if upright else (middle, 0.45)
        bar.text(x, y, str(k), ha="center", va="center", fontsize=7, color=ink)


def _row_bars(ax: Axes, fit: Fitted, rows: np.ndarray, attributes: Sequence[str]) -> None:
    labels = fit.labels.to_numpy()[rows]
    bars = [("community", colours(labels[spaced(len(rows), 2 * _PIXELS)]))]
    for place, (name, rgb) in enumerate(bars + _attribute_bars(fit, rows, attributes, True)):
        bar = _strip(ax, rgb, place, upright=True)
        bar.set_xlabel(plain(name, 14), rotation=90, fontsize=8)
        if place == 0:
            _number(bar, labels, upright=True)


def adjacency(fit: Fitted, ax: Axes | None = None, attributes: Sequence[str] | None = None) -> Axes:
    """Who is linked, under bars of the communities and of node attributes.

    Beyond 300 nodes a pixel shows the density of links between two runs of nodes. A two-mode
    network has its first side down the page, and its second across.
    """
    ax, net, order = axes(ax, "Links, in block order", (5.5, 5.5)), fit.network, block_order(fit)
    rows, columns = (order[net.sides[order] == side] for side in (0, net.two_mode))
    most = int(np.clip(np.sqrt(net.n_edges), 100, _PIXELS))
    height, width = (len(nodes) if len(nodes) <= _PIXELS else most for nodes in (rows, columns))
    pixel = np.empty(net.n_nodes, np.int64)
    for nodes, size in ((rows, height), (columns, width)):
        pixel[nodes] = np.arange(len(nodes)) * size // len(nodes)

    def counts(pairs: np.ndarray) -> np.ndarray:
        cells = pixel[pairs[:, 0]] * width + pixel[pairs[:, 1]]
        image = np.bincount(cells, minlength=height * width).reshape(height, width)
        return image if net.directed or net.two_mode else image + image.T

    density = counts(net.edges) / np.outer(np.bincount(pixel[rows]), np.bincount(pixel[columns]))
    top = np.quantile(density[density > 0], 0.98) if net.n_edges else 1
    if exact := (height, width) == (len(rows), len(columns)):
        density[counts(net.unobserved) > 0] = 0.04
    ax.imshow(
        density,
        cmap="Greys",
        norm=PowerNorm(0.5, 0, top),
        interpolation="nearest",
        extent=(0, len(columns), len(rows), 0),
        aspect=len(columns) / len(rows),
    )
    shown = described_columns(net, attributes)[: 3 if attributes is None else None]
    _frame(ax, fit, columns, shown, rows if net.two_mode else None)
    remarks = []
    if net.two_mode:
        ax.set_ylabel(f"{len(rows):,} rows")
        remarks.append(f"{len(columns):,} columns")
    if not exact:
        span = f"{len(rows) / height:,.0f} by " * net.two_mode + f"{len(columns) / width:,.0f}"
        remarks.append(
            f"A pixel is about {span} nodes{' wide' * (not net.two_mode)}; darker is denser"
        )
    elif len(net.unobserved):
        remarks.append("Grey pairs are unobserved")
    ax.set_xlabel(". ".join(remarks))
    return ax


def coclustering(fit: Fitted, ax: Axes | None = None) -> Axes:
    """The probability that two nodes share a community. At most 300 nodes are shown."""
    ax, order = axes(ax, "Probability of sharing a community", (6, 5.5)), block_order(fit)
    shown = order[spaced(len(order), _PIXELS)]
    n, shares = len(shown), fit.coclustering(fit.network.ids[shown])
    image = ax.imshow(
        shares, cmap="Purples", vmin=0, vmax=1, interpolation="nearest", extent=(0, n, n, 0)
    )
    ax.figure.colorbar(image, ax.inset_axes((1.03, 0, 0.035, 1)))
    _frame(ax, fit, shown)
    if n < len(order):
        ax.set_xlabel(f"{n} evenly spaced nodes of {len(order):,}")
    return ax


def _short(value: float) -> str:
    """About four characters, which never round a small value to 0."""
    if 0 < abs(value) < 0.01:
        return f"{value:.0e}".replace("e-0", "e-")
    return f"{value:.0f}" if abs(value) >= 10 else f"{value:.2f}"


def blocks(fit: Fitted, ax: Axes | None = None) -> Axes:
    """Between each two communities: the link probability or rate, the slope beta of CALF-SBM, or
    the interactions of an edge partition model."""
    title, table, signed = fit.family.between_communities(fit)
    rows = columns = np.arange(len(table))
    if fit.network.two_mode:
        rows, columns = map(np.unique, np.split(fit.labels.to_numpy(), [fit.network.n_rows]))
    values = table.to_numpy()[np.ix_(rows, columns)]
    ax, k = axes(ax, title, (5.5, 4.8)), max(values.shape)
    wide = not signed and values.max() > 50 * max(values.min(), 0)
    norm = LogNorm(max(values.min(), values.max() / 1e4), values.max(), clip=True) if wide else None
    image = ax.imshow(np.maximum(values, 1e-300) if wide else values, cmap="Purples", norm=norm)
    ax.figure.colorbar(image, ax.inset_axes((1.03, 0, 0.035, 1)))
    _strip(ax, colours(columns), 0)
    ax.set_title(title, y=1.05)
    for (row, column), value in np.ndenumerate(values) if k <= _NUMBERED else ():
        ink = "white" if np.asarray(image.norm(value)) > 0.6 else INK
        size = 9 if k <= 6 else 6
        ax.text(column, row, _short(value), ha="center", va="center", color=ink, fontsize=size)
    whole_ticks(ax.xaxis)
    whole_ticks(ax.yaxis)
    ax.set(xlabel="to community" if fit.network.directed else "community", ylabel="community")
    if fit.network.two_mode:
        ax.set(xlabel="community of columns", ylabel="community of rows", aspect="auto")
        for axis, names in ((ax.xaxis, columns), (ax.yaxis, rows)):
            places = spaced(len(names), 20)
            axis.set_ticks(places, names[places])
    return ax


def membership(fit: Fitted, ax: Axes | None = None) -> Axes:
    """Overlap or uncertainty, as a stacked bar for each node. Many nodes are averaged."""
    title, unit = fit.family.membership_words
    ax = axes(ax, title, (7, 3.2))
    order = np.lexsort((-fit.certainty.to_numpy(), fit.labels.to_numpy()))
    n, shares = len(order), fit.membership.to_numpy()[order]
    starts = np.arange(min(n, _PIXELS)) * n // min(n, _PIXELS)
    means = np.add.reduceat(shares, starts) / np.diff(starts, append=n)[:, None]
    layers = np.vstack([means, means[-1]]).T
    ax.stackplot(
        np.append(starts, n),
        layers,
        colors=colours(range(len(layers))),
        step="post",
        linewidth=0,
        rasterized=True,
    )
    ax.set(
        xlim=(0, n),
        ylim=(0, 1),
        xlabel="nodes, by community",
        ylabel=unit,
    )
    if n <= _NAMED_NODES:
        ax.set_xticks(
            np.arange(n) + 0.5,
            [plain(node, 14) for node in fit.network.ids[order]],
            rotation=90,
            fontsize=6,
        )
    return ax
