"""Hide some pairs, to test how well a model predicts them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pymc_sbm.networks.errors import InputError
from pymc_sbm.networks.limits import require_memory
from pymc_sbm.networks.network import Network, require_network
from pymc_sbm.networks.pairs import count_pairs, ranked_pairs


@dataclass(frozen=True, eq=False)
class HoldOut:
    """A network with some pairs hidden, and the truth about those. `hold_out` makes one.

    Attributes
    ----------
    train : Network
        The network to fit, in which the hidden pairs are unobserved.
    pairs : DataFrame
        The hidden pairs, as ids in the columns ``source`` and ``target``.
    linked : array of bool
        Which of them are edges.
    """

    train: Network
    pairs: pd.DataFrame
    linked: np.ndarray

    def score(self, predictions: Any) -> dict[str, float]:
        """Measure how well the hidden links are told from the hidden non-links.

        Parameters
        ----------
        predictions : Fit or array
            A fit of `train`, or one number for each of `pairs`, higher for a likelier link.

        Returns
        -------
        dict
            ``auc_roc`` is the chance that a link ranks above a non-link, and 0.5 for a guess.
            ``average_precision`` is the share of links among the pairs ranked at least as high as a
            link, averaged over the links.
        """
        from sklearn.metrics import average_precision_score, roc_auc_score

        scores = self.scores_of(predictions)
        return {
            "auc_roc": float(roc_auc_score(self.linked, scores)),
            "average_precision": float(average_precision_score(self.linked, scores)),
        }

    def scores_of(self, predictions: Any) -> np.ndarray:
        """The numbers by which `score` ranks the hidden pairs.

        Parameters
        ----------
        predictions : Fit or array
            As in `score`.

        Returns
        -------
        ndarray
            One number for each of `pairs`.
        """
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
    """Hide some pairs of nodes, to test how well a model predicts links that it has not seen.

    A random split puts back any edge whose loss would isolate a node (Zhou 2015, section 4).

    Parameters
    ----------
    net : Network
        The network.
    fraction : float
        The share of all pairs to hide, linked or not.
    seed : int, optional
        Makes the result repeatable.
    pairs : list of pairs, or DataFrame, optional
        Hide these pairs of ids instead of random ones.

    Returns
    -------
    HoldOut
        Fit its ``train``, and pass the fit to its ``score``.

    Examples
    --------
    >>> from pymc_sbm import examples
    >>> bool(hold_out(examples.karate_club(), seed=1).train.degrees.min() > 0)
    True
    """
    net = require_network(net)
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
