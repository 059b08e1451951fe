"""Do the chains agree? R-hat and ESS on quantities that do not depend on how labels are named."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from pymc_sbm.diagnostics.draws import label_draws, spaced
from pymc_sbm.diagnostics.partitions.distances import vi_to_each
from pymc_sbm.models.libraries.for_arviz import Trace, rhat_and_ess

MAX_RHAT = 1.05
MIN_DRAWS = 8
_ELEMENTS = 40  # how many entries of a large variable are checked


class ConvergenceWarning(UserWarning):
    """The chains do not agree, so their draws may not describe the posterior."""


def convergence(
    trace: Trace, labels: np.ndarray, counts: np.ndarray, variables: Iterable[str], var_name: str
) -> pd.DataFrame:
    """Mean, sd, R-hat and ESS of label-free quantities, and of the named `variables`.

    For an array, the row is that of its entry with the worst R-hat. A quantity that never
    changes has R-hat 1.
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
    rows = {}
    for name, values in quantities.items():
        columns = values.reshape(*shape, -1)
        checked = [_describe(columns[..., i]) for i in spaced(columns.shape[-1], _ELEMENTS)]
        rows[name] = max(checked, key=lambda row: row[2])
    return pd.DataFrame(rows, index=["mean", "sd", "r_hat", "ess"]).T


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


def disagreement(table: pd.DataFrame) -> str | None:
    """What is wrong and what to do about it, or None if the chains agree."""
    if table["r_hat"].isna().any():
        return (
            f"Convergence cannot be judged: that takes {MIN_DRAWS} or more draws, all of them "
            "possible under the model. Raise draws (--draws) and tune (--tune)."
        )
    worst = table["r_hat"].idxmax()
    if (rhat := table["r_hat"].max()) <= MAX_RHAT:
        return None
    shown = f"{rhat:.2f}" if np.isfinite(rhat) else "infinite"
    return (
        f"The chains disagree: R-hat is {shown} for {worst}, and should be at "
        f"most {MAX_RHAT}. Run them longer, with a larger tune and thin (--tune, --thin). If they "
        "still disagree, the network has several competing partitions: the result mixes those "
        "that the chains found, and its probabilities are rough. More chains (--chains) find more."
    )
