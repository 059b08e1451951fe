"""Hide some pairs, to test how well a model predicts them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pymc_sbm.networks.errors import InputError
from pymc_sbm.networks.memory import require_memory
from pymc_sbm.networks.network import Network, require_network
from pymc_sbm.networks.pairs import count_pairs, ranked_pairs


@dataclass(frozen=True, eq=False)
class HoldOut:
    """`train` is the network without the hidden `pairs`; `linked` says which of them are edges."""

    train: Network
    pairs: pd.DataFrame
    linked: np.ndarray

    def score(self, predictions: Any) -> dict[str, float]:
        """AUC-ROC and average precision, of a fit of `train` or of one number for each pair."""
        from sklearn.metrics import average_precision_score, roc_auc_score

        scores = self.scores_of(predictions)
        return {
            "auc_roc": float(roc_auc_score(self.linked, scores)),
            "average_precision": float(average_precision_score(self.linked, scores)),
        }

    def scores_of(self, predictions: Any) -> np.ndarray:
        if self.linked.all() or not self.linked.any():
            raise InputError("Scoring needs both links and non-links among the pairs. Hide more.")
        if not hasattr(predictions, "predict"):
            return np.asarray(predictions)
        if predictions.network.fingerprint() != self.train.fingerprint():
            raise InputError(
                "This fit is of another network, so it may have seen the hidden pairs. Fit "
                "split.train."
            )
        return predictions.predict(self.pairs)


def hold_out(
    net: Network, fraction: float = 0.2, seed: int | None = None, *, pairs: Any = None
) -> HoldOut:
    """Hide a random `fraction` of the observed pairs (Zhou 2015, section 4), or the given `pairs`.

    A random split puts back any edge whose loss would isolate a node.

    Examples
    --------
    >>> from pymc_sbm import examples
    >>> bool(hold_out(examples.karate_club(), seed=1).train.degrees.min() > 0)
    True
    """
    require_network(net)
    chosen = (
        _random_pairs(net, fraction, np.random.default_rng(seed))
        if pairs is None
        else net.positions(pairs)
    )
    chosen = chosen[~np.isin(net.keys(chosen), net.keys(net.unobserved))]
    frame = pd.DataFrame({"source": net.ids[chosen[:, 0]], "target": net.ids[chosen[:, 1]]})
    return HoldOut(net.hide(frame), frame, np.isin(net.keys(chosen), net.keys(net.edges)))


def _random_pairs(net: Network, fraction: float, rng: np.random.Generator) -> np.ndarray:
    if not 0 < fraction < 1:
        raise InputError(f"fraction must lie between 0 and 1, such as 0.2, but it is {fraction!r}.")
    total = count_pairs(net.n_nodes, net.directed, net.n_rows)
    require_memory(
        8 * total * (fraction > 0.02) + 200 * fraction * total,
        "Hiding so many pairs",
        "Lower fraction.",
    )
    ranks = rng.choice(total, round(fraction * total), replace=False)
    pairs = ranked_pairs(ranks, net.n_nodes, net.directed, net.n_rows)
    linked = np.flatnonzero(np.isin(net.keys(pairs), net.keys(net.edges)))
    degrees, hidden = net.degrees, np.ones(len(pairs), bool)
    for index in linked:
        hidden[index] = degrees[pairs[index]].min() > 1
        degrees[pairs[index]] -= hidden[index]
    return pairs[hidden]
