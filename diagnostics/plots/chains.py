"""Pictures of whether the chains agree."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from pymc_sbm.diagnostics.draws import spaced
from pymc_sbm.diagnostics.fitted import Fitted
from pymc_sbm.diagnostics.partitions.relabelling import match
from pymc_sbm.diagnostics.plots.strips import community_strip
from pymc_sbm.diagnostics.plots.style import axes, colours, remark, require_fit, whole_ticks
from pymc_sbm.networks.errors import InputError

_COLUMNS = 600


def log_densities(fit: Fitted) -> np.ndarray | None:
    """By chain and draw, if the fit has them."""
    stats = getattr(fit.idata, "sample_stats", {})
    return stats["logp"].values if "logp" in stats and stats["logp"].ndim == 2 else None


def trace(fit: Fitted, ax: Axes | None = None) -> Axes:
    """Draw each chain's log density, which says how well each draw explains the data.

    Chains that agree wander in one band. One that stays lower is stuck in a worse answer, and one
    that still climbs needed more tuning. For an edge partition model this is the log-likelihood.

    Parameters
    ----------
    fit : Fit
    ax : matplotlib Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    matplotlib Axes
    """
    require_fit(fit)
    if (values := log_densities(fit)) is None:
        raise InputError(
            "This fit does not hold its log density. Load it with its model: "
            "sbm.load(path, model=model)."
        )
    ax = axes(ax, "The log density of each draw", (6.5, 3.5))
    for chain, own in enumerate(values):
        colour = colormaps["Dark2"](chain % 8)
        ax.plot(own, color=colour, linewidth=0.7, alpha=0.75, label=f"chain {chain}")
    if 1 < len(values) <= 8:
        key = ax.legend(frameon=False, fontsize=8, loc="upper left", bbox_to_anchor=(1, 1))
        for line in key.get_lines():
            line.set_linewidth(2)
    whole_ticks(ax.xaxis)
    ax.yaxis.set_major_formatter("{x:,.10g}")
    ax.set(xlabel="draw", ylabel="log density", xmargin=0)
    return ax


def chain_labels(fit: Fitted) -> np.ndarray:
    """The communities that each chain would give by itself, or each half of a single chain.

    They are numbered as in ``fit.labels``, and -1 is a community that has no partner there.
    """
    labels, rows = fit.labels.to_numpy(), []
    for own in fit._chain_partitions:
        names = np.full(own.max() + 1, -1)
        theirs, ours = match(own, labels)
        names[theirs] = ours
        rows.append(names[own])
    return np.array(rows)


def disagreement(fit: Fitted, ax: Axes | None = None) -> Axes:
    """Draw where the chains disagree: a row for each chain, and a column for each node.

    A cell is pale where the chain alone would put the node in its community of ``fit.labels``.
    Otherwise it has the colour of the community that the chain prefers, or is black if that one
    is not in ``fit.labels``. A single chain is shown as two halves.

    Parameters
    ----------
    fit : Fit
    ax : matplotlib Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    matplotlib Axes
    """
    require_fit(fit)
    labels, own = fit.labels.to_numpy(), chain_labels(fit)
    differs, n = own != labels, len(labels)
    # Nodes that move together lie together, so that a split or a merge shows as a block.
    order = np.lexsort((*own, differs.any(axis=0), labels))
    shown = order[spaced(n, _COLUMNS)]
    rgb = np.where(own[:, shown, None] < 0, 0, colours(own[:, shown]))
    rgb = np.where(differs[:, shown, None], rgb, 0.88 + 0.12 * rgb)
    ax = axes(ax, "Where the chains disagree", (8, 2 + 0.3 * len(own)))
    ax.imshow(rgb, aspect="auto", interpolation="nearest", extent=(0, n, len(own), 0))
    ax.hlines(np.arange(1, len(own)), 0, n, color="white", linewidth=2)
    bar = community_strip(ax, labels[order], (0, 1.02, 1, 0.1))
    bar.set_ylabel("community", rotation=0, ha="right", va="center", fontsize=8)
    ax.set_title(ax.get_title(), y=1.12)
    one = fit.idata.posterior.sizes["chain"] == 1
    names = ["first half", "second half"] if one else [f"chain {c}" for c in range(len(own))]
    texts = [f"{name}\n{count:,} differ" for name, count in zip(names, differs.sum(axis=1))]
    ax.set_yticks(np.arange(len(own)) + 0.5, texts, fontsize=8)
    ax.tick_params(length=0)
    ax.set_xticks([])
    ax.spines[:].set_visible(False)
    remark(
        ax,
        f"The {n:,} nodes, by community. Pale: the chain agrees.",
        "Strong: it prefers the community of that colour. Black: one of its own.",
        "A node that is uncertain anyway may differ by chance.",
    )
    return ax
