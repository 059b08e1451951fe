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


def _strip(ax: Axes, rgb: np.ndarray, place: int) -> Axes:
    """A bar above the matrix, with one colour for each column."""
    bar = ax.inset_axes((0, 1.01 + 0.04 * place, 1, 0.032))
    bar.imshow(
        rgb[None],
        aspect="auto",
        interpolation="nearest",
        extent=(0, 1, 0, 1),
    )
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


def _frame(ax: Axes, fit: Fitted, order: np.ndarray, attributes: Sequence[str] = ()) -> None:
    labels, n = fit.labels.to_numpy()[order], len(order)
    bars = [("community", colours(labels[spaced(n, 2 * _PIXELS)]))]
    bars += [(name, _attribute_colours(fit.network.column(name), order)) for name in attributes]
    for place, (name, rgb) in enumerate(bars):
        bar = _strip(ax, rgb, place)
        bar.set_ylabel(plain(name, 14), rotation=0, ha="right", va="center", fontsize=8)
        for k in np.flatnonzero(np.bincount(labels) > n / 35) if place == 0 else ():
            ink = "white" if colours(k) @ [0.3, 0.6, 0.1] < 0.55 else "black"
            bar.text(
                (np.flatnonzero(labels == k).mean() + 0.5) / n,
                0.45,
                str(k),
                ha="center",
                va="center",
                fontsize=7,
                color=ink,
            )
    bounds = np.flatnonzero(np.diff(labels))[:60] + 1
    ax.hlines(bounds, 0, n, color=GREY, linewidth=0.5)
    ax.vlines(bounds, 0, n, color=GREY, linewidth=0.5)
    ax.set_title(ax.get_title(), y=1.01 + 0.04 * len(bars))
    ax.spines[:].set_visible(True)
    ax.set(xticks=[], yticks=[], xlim=(0, n), ylim=(n, 0))
    if n <= _NAMED_NODES:
        ax.set_yticks(
            np.arange(n) + 0.5, [plain(node, 14) for node in fit.network.ids[order]], fontsize=6
        )


def adjacency(fit: Fitted, ax: Axes | None = None, attributes: Sequence[str] | None = None) -> Axes:
    """Who is linked, under bars of the communities and of node attributes.

    Beyond 300 nodes a pixel shows the density of links between two runs of nodes.
    """
    ax, net, order = axes(ax, "Links, in block order", (5.5, 5.5)), fit.network, block_order(fit)
    n = net.n_nodes
    side = n if n <= _PIXELS else int(np.clip(np.sqrt(net.n_edges), 100, _PIXELS))
    pixel = np.argsort(order) * side // n

    def counts(pairs: np.ndarray) -> np.ndarray:
        image = np.bincount(
            pixel[pairs[:, 0]] * side + pixel[pairs[:, 1]], minlength=side**2
        ).reshape(side, side)
        return image if net.directed else image + image.T

    density = counts(net.edges) / np.outer(*[np.bincount(pixel)] * 2)
    top = np.quantile(density[density > 0], 0.98) if net.n_edges else 1
    if side == n:
        density[counts(net.unobserved) > 0] = 0.04
    ax.imshow(
        density,
        cmap="Greys",
        norm=PowerNorm(0.5, 0, top),
        interpolation="nearest",
        extent=(0, n, n, 0),
    )
    _frame(ax, fit, order, described_columns(net, attributes)[: 3 if attributes is None else None])
    if side < n:
        ax.set_xlabel(f"A pixel is about {n / side:,.0f} nodes wide; darker is denser")
    elif len(net.unobserved):
        ax.set_xlabel("Grey pairs are unobserved")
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
    values = table.to_numpy()
    ax, k = axes(ax, title, (5.5, 4.8)), len(values)
    wide = not signed and values.max() > 50 * max(values.min(), 0)
    norm = LogNorm(max(values.min(), values.max() / 1e4), values.max(), clip=True) if wide else None
    image = ax.imshow(np.maximum(values, 1e-300) if wide else values, cmap="Purples", norm=norm)
    ax.figure.colorbar(image, ax.inset_axes((1.03, 0, 0.035, 1)))
    _strip(ax, colours(range(k)), 0)
    ax.set_title(title, y=1.05)
    for (row, column), value in np.ndenumerate(values) if k <= _NUMBERED else ():
        ink = "white" if np.asarray(image.norm(value)) > 0.6 else INK
        size = 9 if k <= 6 else 6
        ax.text(column, row, _short(value), ha="center", va="center", color=ink, fontsize=size)
    whole_ticks(ax.xaxis)
    whole_ticks(ax.yaxis)
    ax.set(xlabel="to community" if fit.network.directed else "community", ylabel="community")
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
