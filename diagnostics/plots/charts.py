"""Bars, curves and dots."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from pymc_sbm.diagnostics.draws import spaced
from pymc_sbm.diagnostics.fitted import Fitted
from pymc_sbm.diagnostics.plots.style import GREY, INK, axes, colours, plain, whole_ticks
from pymc_sbm.networks.attributes import kind_of, numbers_of
from pymc_sbm.networks.errors import require_choice

_COMMUNITIES = 30
_CATEGORIES = 12


def n_communities(fit: Fitted, ax: Axes | None = None) -> Axes:
    """The posterior of the number of communities."""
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
    """One node attribute in each of the 30 largest communities."""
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
        present = column.notna().to_numpy()
        counts = pd.crosstab(column[present].astype(str).to_numpy(), labels[present])
        common = counts.sum(axis=1).nlargest(_CATEGORIES).index
        shares = (counts / counts.sum()).reindex(common, columns=range(k)).fillna(0).to_numpy()
        rows, columns = np.indices(shares.shape).reshape(2, -1)
        largest = min(220 / max(k, len(common)), 30) ** 2
        ax.scatter(columns, rows, s=largest * shares.ravel(), c=colours(columns), linewidths=0)
        ax.set_yticks(range(len(common)), [plain(category, 18) for category in common])
        ax.set(ylim=(max(len(common), 1) - 0.4, -0.6), ylabel="area: share of the community")
    whole_ticks(ax.xaxis)
    ax.set(xlabel="community", xlim=(-0.6, k - 0.4))
    return ax


def waic(selection: Any, ax: Axes | None = None) -> Axes:
    """WAIC against k, from `select_k`, with two standard errors of the difference from the best."""
    ax, table = axes(ax, "WAIC against k"), selection.table
    ax.errorbar(
        table.index, -table["elpd_diff"], 2 * table["dse"], marker="o", color=INK, capsize=3
    )
    ax.plot(
        selection.k,
        -table.loc[selection.k, "elpd_diff"],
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
    ax.plot(x, y, label=label.lstrip("_"), drawstyle="steps-post")
    ax.legend(frameon=False, loc=where)
    ax.set(xlim=(-0.01, 1.01), ylim=(0, 1.02))
    return ax


def roc(split: Any, fit: Fitted, ax: Axes | None = None, label: str = "AUC") -> Axes:
    """The ROC curve of a fit, or of its predictions, on the pairs that `hold_out` hid."""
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
    """As `roc`. It tells models apart better when links are rare."""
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
    """The result of ``fit.check()``: the degree distribution, or one row of its table."""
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
            xlabel="degree",
            ylabel="share of nodes with at least that",
            yscale="log",
            ylim=(0.5 / result.degrees[0].sum(), 1.3),
        )
        whole_ticks(ax.xaxis)
    else:
        ax.hist(result.simulated[statistic], bins=20, color=GREY, label="simulated")
        ax.axvline(
            result.table.loc[statistic, "observed"], color=INK, linewidth=2, label="observed"
        )
        ax.set(xlabel=statistic.replace("_", " "), ylabel="networks")
    ax.legend(frameon=False)
    return ax
