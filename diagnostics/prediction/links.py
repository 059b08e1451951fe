"""Link probabilities, averaged over the posterior."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm

from pymc_sbm.diagnostics.draws import points
from pymc_sbm.diagnostics.fitted import Source
from pymc_sbm.diagnostics.laws.base import PairLaws
from pymc_sbm.diagnostics.laws.layers import layer_of
from pymc_sbm.diagnostics.prediction.extra_draws import extra_draws, mean_probability
from pymc_sbm.models.distributions.networks.pair_laws import PairLaw
from pymc_sbm.networks.errors import require_count
from pymc_sbm.networks.network import Network
from pymc_sbm.networks.pairs import pairs_of

_WORK = 400_000_000  # pairs and edges, times draws
_CELLS = 2_000_000
_EXHAUSTIVE_NODES = 20_000


def _average(laws: PairLaws, pairs: np.ndarray) -> np.ndarray:
    if draws := extra_draws(laws):
        return mean_probability(laws, draws, pairs)
    first, second = np.ascontiguousarray(pairs.T)
    most = int(np.clip(_WORK // (len(pairs) + 3 * laws.network.n_edges + 1), 100, 2000))
    total, count = np.zeros(len(pairs)), 0
    for law in laws.for_prediction(points(laws.source, laws.model, most)):
        total, count = total + law.probability(first, second), count + 1
    return total / count


def predict(
    fit: Source, pairs: Any, *, layer: str | None = None, model: pm.Model | None = None
) -> np.ndarray:
    """The probability of a link for each pair of nodes, averaged over the posterior.

    For a pair that was observed, it is the probability in a new network like this one.

    Parameters
    ----------
    fit : Fit, or the result of pm.sample
        The draws.
    pairs : sequence of (id, id), or DataFrame
        The pairs. A table has a row for each, as an edge list does.
    layer : str, optional
        If the model has several networks, the name of one. By default, the first.
    model : pymc.Model, optional
        Needed with the result of `pm.sample`, outside the model's ``with`` block.

    Returns
    -------
    numpy.ndarray
        One probability for each pair, in their order.
    """
    laws = layer_of(fit, model, layer)
    return _average(laws, laws.network.positions(pairs))


def _scan(
    network: Network, laws: list[PairLaw], wanted: int
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The best keys and their scores, for a band of rows at a time."""
    n, edges = network.n_nodes, network.keys(network.edges)
    nodes, senders = np.arange(n), np.arange(network.n_rows or n)
    for rows in np.array_split(senders, min(len(senders), 1 + len(senders) * n // _CELLS)):
        scores: Any = sum(law.probability(rows[:, None], nodes) for law in laws)
        scores[rows[:, None] == nodes if network.directed else rows[:, None] >= nodes] = -1
        scores[~network.are_pairs(rows[:, None], nodes)] = -1
        scores, first = scores.ravel(), rows[0] * n
        scores[edges[(edges >= first) & (edges < first + len(scores))] - first] = -1
        best = np.argpartition(-scores, min(wanted, len(scores)) - 1)[:wanted]
        best = best[scores[best] >= 0]
        yield first + best, scores[best]


def _shortlist(laws: PairLaws, wanted: int) -> np.ndarray:
    network = laws.network
    n = network.n_nodes
    if n > _EXHAUSTIVE_NODES:  # likely pairs are those that turn up in simulated networks
        rng = np.random.default_rng(0)
        pairs = np.concatenate([network.unobserved, *(law.simulate(rng) for law in laws.drawn(3))])
        keys = network.keys(pairs[pairs[:, 0] != pairs[:, 1]])
        return np.setdiff1d(keys, network.keys(network.edges))
    most = int(np.clip(_WORK // (4 * n * n), 4, 200))
    few = list(laws.for_prediction(points(laws.source, laws.model, most)))
    keys, scores = np.empty(0, np.int64), np.empty(0)
    for more_keys, more_scores in _scan(network, few, wanted):
        keys, scores = np.append(keys, more_keys), np.append(scores, more_scores)
        best = np.argsort(-scores, kind="stable")[:wanted]
        keys, scores = keys[best], scores[best]
    return np.sort(keys)


def missing_links(
    fit: Source, top: int = 20, *, layer: str | None = None, model: pm.Model | None = None
) -> pd.DataFrame:
    """The likeliest links among the pairs that are unlinked or unobserved.

    A few draws make a shortlist, and all of them rank it. Beyond 20,000 nodes the shortlist is a
    sample, so it can miss some of the best pairs.

    Parameters
    ----------
    fit : Fit, or the result of pm.sample
        The draws.
    top : int
        How many to list.
    layer : str, optional
        If the model has several networks, the name of one. By default, the first.
    model : pymc.Model, optional
        Needed with the result of `pm.sample`, outside the model's ``with`` block.

    Returns
    -------
    pandas.DataFrame
        ``source``, ``target`` and ``probability``, the likeliest first.
    """
    laws = layer_of(fit, model, layer)
    network = laws.network
    pairs = pairs_of(_shortlist(laws, max(5 * require_count("top", top), 20_000)), network.n_nodes)
    probability = _average(laws, pairs)
    best = np.argsort(-probability, kind="stable")[:top]
    source, target = (network.ids[end] for end in pairs[best].T)
    return pd.DataFrame({"source": source, "target": target, "probability": probability[best]})
