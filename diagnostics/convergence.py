"""Do the chains agree? R-hat and ESS on quantities that do not depend on how labels are named."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
from scipy import special

from pymc_sbm.diagnostics.arviz_versions import Trace, rhat_and_ess
from pymc_sbm.diagnostics.draws import label_draws
from pymc_sbm.diagnostics.partitions.distances import vi_to_each

MAX_RHAT = 1.05
MIN_ESS = 100
MIN_DRAWS = 8
MAX_DIVERGING = 0.01
_NEARLY = 1.1  # an R-hat that a little more sampling may well mend
_SMALL = 500  # nodes; in a larger network, chains that are far apart stay so


class ConvergenceWarning(UserWarning):
    """The chains disagree, are too short or diverged, so they may not describe the posterior."""


def convergence(
    trace: Trace, labels: np.ndarray, counts: np.ndarray, variables: Iterable[str], var_name: str
) -> pd.DataFrame:
    """Mean, sd, R-hat and ESS of label-free quantities, and of the named `variables`.

    Every entry of an array is checked. Its row has the smallest ESS, and otherwise describes the
    entry with the worst R-hat. A quantity that never changes has R-hat 1.
    """
    z, shape = label_draws(trace, var_name), counts.shape
    quantities = {
        "n_communities": counts,
        # Chains in different modes can agree on everything else.
        "distance_to_estimate": vi_to_each(labels, z).reshape(shape),
    }
    stats = getattr(trace, "sample_stats", {})
    for name in ("network_logp", "partition_logp"):
        if name in stats and stats[name].ndim == 2:
            quantities[name] = stats[name].values
    quantities |= {name: trace.posterior[name].values for name in variables}
    rows = {name: quantity_row(values) for name, values in quantities.items() if values.size}
    return as_table(rows)


def as_table(rows: dict[str, list[float]]) -> pd.DataFrame:
    return pd.DataFrame(rows, index=["mean", "sd", "r_hat", "ess", "r_hat_limit"]).T


def quantity_row(values: np.ndarray) -> list[float]:
    """`values` has the chains first, and then the draws."""
    columns = values.reshape(*values.shape[:2], -1)
    return worst_row([_describe(columns[..., i]) for i in range(columns.shape[-1])], len(columns))


def pooled_row(groups: Sequence[np.ndarray], chains: int) -> list[float]:
    """A row for the worst of some groups of probabilities. Each has shape (draws, entries), with
    the chains one after another."""
    shaped = (group.reshape(chains, len(group) // chains, -1) for group in groups)
    return worst_row([_describe_pooled(values) for values in shaped], chains)


def worst_row(described: Sequence[tuple[float, float, float, float]], chains: int) -> list[float]:
    entries = np.array(described)
    varying = entries[entries[:, 1] != 0] if entries[:, 1].any() else entries
    worst = varying[varying[:, 2].argmax()]  # the first NaN, if there is one
    return [*worst[:3], varying[:, 3].min(), _rhat_limit(chains, len(varying))]


def _rhat_limit(chains: int, entries: int) -> float:
    """The worst of many entries is high by chance. R-hat^2 - 1 is about proportional to a
    chi-square variable, so the limit grows as that variable's Bonferroni quantile does."""
    freedom = 2 * max(chains, 2) - 1
    growth = special.chdtri(freedom, 0.05 / entries) / special.chdtri(freedom, 0.05)
    return float(np.sqrt(1 + (MAX_RHAT**2 - 1) * growth))


def _describe(values: np.ndarray) -> tuple[float, float, float, float]:
    values = values.astype(float)
    mean, sd = values.mean(), values.std()
    if values.shape[1] < MIN_DRAWS or not np.isfinite(sd):
        return mean, sd, np.nan, np.nan
    # Sums in another order differ in their last digits, which must not count as ranks.
    steps = np.round((values - values.flat[0]) / (1e-10 * np.abs(values).max() + 1e-300))
    if not steps.any():
        return mean, 0.0, 1.0, values.size
    rhat, ess = rhat_and_ess(steps)
    if np.isnan(rhat):  # two values equally far from the median leave nothing to fold
        rhat = np.inf if np.ptp(steps.mean(axis=1)) > steps.std(axis=1).max() else 1.0
    # Chains that each keep their own value have no variance within, but for rounding.
    return mean, sd, np.inf if rhat > 1e6 else rhat, ess


def _describe_pooled(values: np.ndarray) -> tuple[float, float, float, float]:
    """Split R-hat and ESS, from variances and variograms that are averaged over the entries.

    So each entry counts by how uncertain it is. Ranks would let one decide that is 1e-9 in one
    chain and 1e-6 in another.
    """
    chains, draws, entries = values.shape
    mean, half = values.mean() if entries else 0.0, draws // 2
    if draws < MIN_DRAWS:
        return mean, np.nan, np.nan, np.nan
    if not entries or np.ptp(values, axis=(0, 1)).max() < 1e-6:
        return mean, 0.0, 1.0, chains * draws
    halves = values[:, draws - 2 * half :].reshape(2 * chains, half, entries)
    within = halves.var(axis=1, ddof=1).mean()
    total = within * (half - 1) / half + halves.mean(axis=1).var(axis=0, ddof=1).mean()
    time = 1.0
    for lag in range(1, half - 1, 2):
        steps = (np.mean((halves[:, at:] - halves[:, :-at]) ** 2) for at in (lag, lag + 1))
        if (both := 2 - sum(steps) / (2 * total)) < 0:
            break
        time += 2 * both
    rhat = np.sqrt(total / within) if within > 1e-12 * total else np.inf
    return mean, np.sqrt(total), rhat, 2 * chains * half / time


def may_yet_agree(rhat: float, n_nodes: int) -> bool:
    """Whether chains that have had a run of the usual length would gain by a longer one."""
    return rhat < _NEARLY or n_nodes <= _SMALL


def disagreement(table: pd.DataFrame, is_lasting: bool = False) -> str | None:
    """What is wrong and what to do about it, or None if the chains agree. If the disagreement
    `is_lasting`, a longer run is not advised."""
    if table["r_hat"].isna().any():
        return (
            f"Convergence cannot be judged: that takes {MIN_DRAWS} or more draws, all of them "
            "possible under the model. Raise draws (--draws) and tune (--tune)."
        )
    # How far the limits are eased for each row's number of entries.
    easing = (table["r_hat_limit"] ** 2 - 1) / (MAX_RHAT**2 - 1)
    worst = ((table["r_hat"] ** 2 - 1) / easing).idxmax()
    rhat, limit = table.loc[worst, ["r_hat", "r_hat_limit"]]
    if rhat > limit:
        shown = f"{rhat:.2f}" if np.isfinite(rhat) else "infinite"
        fact = f"The chains disagree: R-hat is {shown} for {worst}, "
        fact += f"and should be at most {limit:.2f}."
        if is_lasting:
            return (
                f"{fact} That is usual in a large network, where they settle in slightly different "
                "partitions and stay there. Rely on the communities whose verdict is 'firm', and "
                "read probabilities as rough. More chains (--chains) make them less so."
            )
        return (
            f"{fact} Run them longer, with a larger tune and thin (--tune, --thin). If they "
            "still disagree, the network has several competing partitions: the result mixes those "
            "that the chains found, and its probabilities are rough. More chains (--chains) find "
            "more."
        )
    enough = (table["ess"] * easing / MIN_ESS)[table["sd"] > 0]
    if (enough < 1).any():
        worst = enough.idxmin()
        return (
            f"There are too few effective draws: ESS is {table.loc[worst, 'ess']:.0f} for {worst}, "
            f"and should be at least {MIN_ESS / easing[worst]:.0f}. Run the chains longer, with a "
            "larger draws or thin (--draws, --thin)."
        )
    return None


def divergences(trace: Trace, remedy: str) -> str | None:
    """What to do if NUTS diverged often, or None."""
    stats = getattr(trace, "sample_stats", {})
    if "diverging" not in stats:
        return None
    flags = stats["diverging"].values  # `pm.sample` adds an axis if there are several NUTS steps
    share = flags.reshape(*flags.shape[:2], -1).any(axis=2).mean()
    if share < MAX_DIVERGING:
        return None
    return (
        f"NUTS diverged in {share:.0%} of the draws, so it may miss some values of the continuous "
        f"variables. {remedy}"
    )
