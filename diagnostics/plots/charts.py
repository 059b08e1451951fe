"""Bars, curves and dots."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from pymc_sbm.diagnostics.draws import spaced
from pymc_sbm.diagnostics.fitted import Fitted
from pymc_sbm.diagnostics.plots.colouring import category_names
from pymc_sbm.diagnostics.plots.keys import legend
from pymc_sbm.diagnostics.plots.style import (
    GREY,
    INK,
    axes,
    colours,
    plain,
    require_fit,
    whole_ticks,
)
from pymc_sbm.networks.attribute_kinds import kind_of, numbers_of
from pymc_sbm.networks.errors import require_choice

_COMMUNITIES = 30
_CATEGORIES = 24
_LONG_TAIL = 100  # a largest degree that would squeeze most nodes into the plot's left edge


def n_communities(fit: Fitted, ax: Axes | None = None) -> Axes:
    """Draw the probability of each number of communities.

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
    ax, shares = axes(ax, "How many communities?"), fit.n_communities
    ax.bar(shares.index, shares, color=INK)
    whole_ticks(ax.xaxis)
    ax.set(
        xlabel="communities",
        ylabel="posterior probability",
        xlim=(max(shares.index.min() - 2, 0) + 0.4, shares.index.max() + 1.6),
    )
    return ax


def covariate(fit: Fitted, name: str, ax: Axes | None = None) -> Axes:
    """Draw one node attribute in each of the 30 largest communities.

    Numbers get box plots. Each of the 24 commonest categories gets a row of dots, whose areas are
    its share of each community.

    Parameters
    ----------
    fit : Fit
    name : str
        The attribute. It need not be a covariate of the model.
    ax : matplotlib Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    matplotlib Axes
    """
    require_fit(fit)
    column, labels = fit.network.column(name), fit.labels.to_numpy()
    ax, k = axes(ax, f"{plain(name, 40)}, by community"), min(labels.max() + 1, _COMMUNITIES)
    if kind_of(column) in ("numeric", "date"):
        column = pd.Series(numbers_of(column))
        groups = [column[labels == c].dropna().to_numpy(float) for c in range(k)]
        ax.boxplot(
            groups,
            positions=range(k),
            widths=0.7,
            showfliers=False,
            manage_ticks=False,
            medianprops={"color": INK},
        )
        for c, values in enumerate(groups):
            shown = values[spaced(len(values), 150)]
            jitter = np.random.default_rng(0).uniform(-0.25, 0.25, len(shown))
            ax.scatter(
                c + jitter, shown, s=14 if k <= 10 else 4, color=colours(c), alpha=0.7, linewidths=0
            )
        ax.set_ylabel(plain(name, 40))
    else:
        counts = pd.crosstab(category_names(column).astype(object), labels)
        common = counts.sum(axis=1).nlargest(_CATEGORIES).index
        table = (counts / counts.sum()).reindex(common, columns=range(k)).fillna(0)
        # Each category goes by the community that it fills most, so that a match is a diagonal.
        table = table.iloc[np.argsort(table.to_numpy().argmax(axis=1), kind="stable")]
        shares, common = table.to_numpy(), table.index
        rows, columns = np.indices(shares.shape).reshape(2, -1)
        largest = min(220 / max(k, len(common)), 30) ** 2
        ax.scatter(columns, rows, s=largest * shares.ravel(), c=colours(columns), linewidths=0)
        ax.set_yticks(range(len(common)), [plain(c, 22) for c in common], fontsize=8)
        ax.grid(color="#EEEEEE")
        ax.set_axisbelow(True)
        ax.set(ylim=(max(len(common), 1) - 0.4, -0.6), ylabel="area: share of the community")
        if len(counts) > len(common):
            ax.set_title(f"{ax.get_title()}\nthe {len(common)} commonest of {len(counts):,}")
    ax.set_xticks(range(0, k, 1 + (k > 15)))
    ax.set(
        xlabel="community" + f" (the {k} largest)" * int(k <= labels.max()), xlim=(-0.6, k - 0.4)
    )
    return ax


def waic(selection: Any, ax: Axes | None = None) -> Axes:
    """Draw how well each number of communities predicts the links, by WAIC. Higher is better.

    The bars are two standard errors of the difference from the best.

    Parameters
    ----------
    selection : the result of `select_k`
    ax : matplotlib Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    matplotlib Axes
    """
    ax, table = axes(ax, "WAIC against k"), selection.table
    chosen = min(table.index[table["used"] == selection.k], default=selection.k)  # its fit
    ax.errorbar(
        table.index, -table["elpd_diff"], 2 * table["dse"], marker="o", color=INK, capsize=3
    )
    ax.plot(
        chosen,
        -table.loc[chosen, "elpd_diff"],
        "o",
        markersize=15,
        fillstyle="none",
        color=INK,
        label="chosen",
    )
    ax.axhline(0, color=GREY, linewidth=0.6)
    whole_ticks(ax.xaxis)
    ax.set(xlabel="k", ylabel="elpd, less the best")
    ax.legend(frameon=False, loc="lower right")
    return ax


def _curve(ax: Axes, x: np.ndarray, y: np.ndarray, label: str, where: Any) -> Axes:
    ax.plot(x, y, label=label, drawstyle="steps-post")
    named = [line for line in ax.lines if not str(line.get_label()).startswith("_child")]
    legend(ax, named, [str(line.get_label()) for line in named], loc=where)
    ax.set(xlim=(-0.01, 1.01), ylim=(0, 1.02))
    return ax


def roc(split: Any, fit: Fitted, ax: Axes | None = None, label: str = "AUC") -> Axes:
    """Draw the ROC curve: how well a fit tells the hidden links from the hidden non-links.

    Parameters
    ----------
    split : the result of `hold_out`
    fit : Fit, or array
        A fit of ``split.train``, or its predictions for ``split.pairs``.
    ax : matplotlib Axes, optional
        Where to draw. By default, in a new figure.
    label : str
        The curve's name in the legend, for several curves on one `ax`.

    Returns
    -------
    matplotlib Axes
    """
    from sklearn.metrics import roc_curve

    ax, scores = axes(ax, "ROC"), split.scores_of(fit)
    false, true, _ = roc_curve(split.linked, scores)
    ax.plot([0, 1], [0, 1], color=GREY, linewidth=0.6)
    ax.set(xlabel="false positive rate", ylabel="true positive rate")
    return _curve(
        ax, false, true, f"{plain(label)}: {split.score(scores)['auc_roc']:.3f}", "lower right"
    )


def precision_recall(
    split: Any, fit: Fitted, ax: Axes | None = None, label: str = "average precision"
) -> Axes:
    """Draw precision against recall, which tells models apart better than `roc` if links are rare.

    Parameters
    ----------
    split : the result of `hold_out`
    fit : Fit, or array
        A fit of ``split.train``, or its predictions for ``split.pairs``.
    ax : matplotlib Axes, optional
        Where to draw. By default, in a new figure.
    label : str
        The curve's name in the legend, for several curves on one `ax`.

    Returns
    -------
    matplotlib Axes
    """
    from sklearn.metrics import precision_recall_curve

    ax, scores = axes(ax, "Precision and recall"), split.scores_of(fit)
    precision, recall, _ = precision_recall_curve(split.linked, scores, drop_intermediate=True)
    ax.axhline(split.linked.mean(), color=GREY, linewidth=0.6)
    ax.set(xlabel="recall", ylabel="precision")
    return _curve(
        ax,
        recall,
        precision,
        f"{plain(label)}: {split.score(scores)['average_precision']:.3f}",
        "lower left",
    )


def check(result: Any, statistic: str = "degrees", ax: Axes | None = None) -> Axes:
    """Draw the real network beside those simulated from a model.

    Parameters
    ----------
    result : the result of ``fit.check()`` or of `prior_predictive`
    statistic : str
        "degrees" for their whole distribution, or a row of ``result.table``.
    ax : matplotlib Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    matplotlib Axes
    """
    require_choice("statistic", statistic, ["degrees", *result.table.index])
    ax = axes(ax, f"Predictive check: {statistic.replace('_', ' ')}")
    if statistic == "degrees":
        tails = np.cumsum(result.degrees[:, ::-1], axis=1)[:, ::-1] / result.degrees[0].sum()
        degrees, (low, high) = (
            np.arange(tails.shape[1]),
            np.quantile(tails[1:], [0.025, 0.975], axis=0),
        )
        ax.fill_between(
            degrees,
            low,
            high,
            step="mid",
            color=GREY,
            alpha=0.5,
            linewidth=0,
            label="simulated, 95%",
        )
        ax.step(degrees, tails[0], where="mid", color=INK, label="observed")
        ax.set(
            xlabel="degree (a node's number of links)",
            ylabel="share of nodes with at least that many",
            yscale="log",
            ylim=(0.5 / result.degrees[0].sum(), 1.3),
        )
        whole_ticks(ax.xaxis)
        ax.yaxis.set_major_formatter("{x:g}")
        if len(degrees) > _LONG_TAIL:
            ax.set_xscale("symlog", linthresh=1, linscale=0.3)
            ax.set_xlim(left=0)
            ax.xaxis.set_major_formatter("{x:g}")
    else:
        values = result.simulated[statistic]
        bins: Any = 20
        if not (values % 1).any() and np.ptp(values) < 40:
            bins = np.arange(values.min() - 0.5, values.max() + 1)
            whole_ticks(ax.xaxis)
        ax.hist(values, bins=bins, color=GREY, label="simulated")
        whole_ticks(ax.yaxis)
        ax.axvline(
            result.table.loc[statistic, "observed"], color=INK, linewidth=2, label="observed"
        )
        ax.set(xlabel=statistic.replace("_", " "), ylabel="networks")
    ax.legend(frameon=False)
    return ax
