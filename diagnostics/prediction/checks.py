"""Posterior predictive checks: do networks simulated from a fit look like the real one?"""

import textwrap
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import pymc as pm
from scipy import sparse, special

from pymc_sbm.diagnostics.fitted import Source
from pymc_sbm.diagnostics.laws.base import PairLaws
from pymc_sbm.diagnostics.laws.layers import layer_of
from pymc_sbm.diagnostics.prediction.verdicts import Verdict, judge
from pymc_sbm.diagnostics.prediction.weights import require_modelled_weights, weight_statistics
from pymc_sbm.models.distributions.networks.outcomes import LINKS
from pymc_sbm.models.distributions.networks.pair_laws import PairLaw
from pymc_sbm.networks.errors import require_count
from pymc_sbm.networks.network import Network
from pymc_sbm.networks.pairs import pairs_of

_BAND = 2_000  # rows of a sparse product
_OF_OWN = "The communities may be making up for that, so let the likelihood describe it."


def simulate_networks(
    fit: Source,
    draws: int = 1,
    seed: int | None = None,
    *,
    layer: str | None = None,
    model: pm.Model | None = None,
    weights: bool | None = None,
) -> list[Network]:
    """Simulate networks from a fit. Pairs that were unobserved stay so.

    Parameters
    ----------
    fit, draws, seed, layer, model
        As for `predictive_check`.
    weights : bool, optional
        Whether they get weights. By default they do under ``weights="lognormal"`` and "signed".

    Returns
    -------
    list of Network
    """
    laws = layer_of(fit, model, layer)
    if weights:
        require_modelled_weights(laws)
    usual = len(laws.ops) > 1 if laws.ops else laws.outcome != LINKS
    return list(_replicates(laws, draws, seed, usual if weights is None else weights))


def _replicates(
    laws: PairLaws, draws: int, seed: int | None, weighted: bool = False
) -> Iterator[Network]:
    network, rng = laws.network, np.random.default_rng(seed)
    weighing = rng.spawn(1)[0] if weighted else None  # so that a seed gives the same links
    for law in laws.at_random(require_count("draws", draws), rng):
        yield network_from(law, network, rng, weighing)


def network_from(
    law: PairLaw,
    network: Network,
    rng: np.random.Generator,
    weighing: np.random.Generator | None = None,
) -> Network:
    """One draw from the law, on the nodes and observed pairs of `network`. It has weights if there
    is a generator for them."""
    pairs = law.simulate(rng)
    keys = np.setdiff1d(
        network.keys(pairs[pairs[:, 0] != pairs[:, 1]]), network.keys(network.unobserved)
    )
    edges = pairs_of(keys, network.n_nodes)
    weights = None if weighing is None else law.weigh(edges[:, 0], edges[:, 1], weighing)
    return replace(network, edges=edges, weights=weights, notes=())


def transitivity(network: Network) -> float:
    """The share of paths of two edges that are closed, whatever their direction."""
    links = network.adjacency()
    degrees = links.sum(axis=1)
    order = np.argsort(degrees)  # edges that point to the higher degree keep the product small
    up = sparse.csr_array(sparse.triu(links[order][:, order]))
    bands = (up[start : start + _BAND] for start in range(0, network.n_nodes, _BAND))
    triangles, paths = (
        sum((band @ up).multiply(band).sum() for band in bands),
        degrees @ (degrees - 1),
    )
    return float(6 * triangles / paths) if paths else 0.0


def network_statistics(network: Network) -> dict[str, float]:
    degrees, density = network.degrees, network.n_edges / max(network.n_pairs, 1)
    if network.two_mode:  # which has no triangles
        rows, columns = np.split(degrees, [network.n_rows])
        return {
            "density": density,
            "row_degree_sd": rows.std(),
            "column_degree_sd": columns.std(),
            "max_degree": degrees.max(),
            "isolated_nodes": (degrees == 0).sum(),
        }
    return {
        "density": density,
        "degree_sd": degrees.std(),
        "max_degree": degrees.max(),
        "isolated_nodes": (degrees == 0).sum(),
        "transitivity": transitivity(network),
    }


@dataclass(frozen=True, repr=False)
class PredictiveCheck:
    """How networks simulated from a model compare with the real one. Print it to read it.

    Attributes
    ----------
    table : DataFrame
        For each statistic: the observed value, the mean and 95% range of the simulated ones, and
        a two-sided ``p_value``. A small one means that the model misses that feature.
    simulated : DataFrame
        The statistics of each simulated network.
    degrees : array
        The number of nodes of each degree, in the real network (row 0) and in each simulated one.
    verdicts : dict
        For "degrees" and each statistic of a fit's check: whether it ``passes``, whether a failure
        ``matters`` for the communities, and a ``text`` that says so and what to try.
    """

    table: pd.DataFrame
    simulated: pd.DataFrame
    degrees: np.ndarray
    verdicts: dict[str, Verdict] = field(default_factory=dict, kw_only=True)

    def __repr__(self) -> str:
        lines = [textwrap.fill(str(v), 100, subsequent_indent="  ") for v in self.verdicts.values()]
        table = self.table.to_string(float_format="{:.3g}".format)
        return "\n".join([table, "", *lines]).rstrip()


def predictive_check(
    fit: Source,
    draws: int | None = None,
    seed: int | None = None,
    *,
    layer: str | None = None,
    model: pm.Model | None = None,
) -> PredictiveCheck:
    """Does the model describe the network? Compare it with networks simulated from the fit.

    The comparison covers the density, the degrees and the transitivity (how often two neighbours
    of a node are linked). If the model describes weights, it also covers their typical size,
    their upper tail, how much that differs between nodes, and any negative signs.

    Parameters
    ----------
    fit : Fit, or the result of `pm.sample`
    draws : int, optional
        How many networks to simulate. By default 200, or down to 20 if they are large.
    seed : int, optional
        Repeats the simulation exactly.
    layer : str, optional
        Which network, if the model has several. By default the first.
    model : pm.Model, optional
        The model that was sampled, if `fit` is not a Fit.

    Returns
    -------
    PredictiveCheck
        Printed, it says whether each comparison passes, whether that matters, and what to try.
    """
    laws = layer_of(fit, model, layer)
    if draws is None:
        edges = laws.network.n_edges
        if laws.outcome.decides_links:  # under large counts, nearly every pair is linked
            edges = max(edges, next(_replicates(laws, 1, 0)).n_edges)
        draws = usual_replicates(edges)
    weighted = laws.outcome != LINKS
    check = check_against(laws.network, _replicates(laws, draws, seed, weighted))
    return replace(check, verdicts=judge(check.table, check.degrees, laws.ops, _OF_OWN))


def usual_replicates(edges: int) -> int:
    """How many networks of this size a check simulates."""
    return int(np.clip(2_000_000 // (edges + 1), 20, 200))


def check_against(
    real: Network,
    replicates: Iterable[Network],
    statistics: Callable[[Network], dict[str, float]] | None = None,
) -> PredictiveCheck:
    """The statistics of the real network beside those of the replicates, without verdicts."""
    statistics = statistics or network_statistics
    rows, counts = [statistics(real)], [np.bincount(real.degrees)]
    for network in replicates:
        rows.append(statistics(network))
        if network.weights is not None:
            rows[-1] |= weight_statistics(network)
        counts.append(np.bincount(network.degrees))
    if len(rows[-1]) > len(rows[0]):
        rows[0] |= weight_statistics(real)
    simulated = pd.DataFrame(rows[1:])
    if not rows[0].get("negative_share") and not np.any(simulated.get("negative_share", 0)):
        simulated = simulated.drop(columns="negative_share", errors="ignore")
    observed = pd.Series(rows[0])[simulated.columns]
    tail = np.minimum((simulated <= observed).sum(), (simulated >= observed).sum())
    table = pd.DataFrame(
        {
            "observed": observed,
            "mean": simulated.mean(),
            "2.5%": simulated.quantile(0.025),
            "97.5%": simulated.quantile(0.975),
            "p_value": np.minimum(2 * (tail + 1) / len(rows), 1),
        }
    )
    width = max(map(len, counts))
    return PredictiveCheck(
        table, simulated, np.array([np.pad(c, (0, width - len(c))) for c in counts])
    )


def degree_dispersion(network: Network, labels: np.ndarray) -> float | None:
    """How many times more the degrees vary within communities than a plain block model allows.

    None unless that is clearly more than chance. It needs no simulation.
    """
    degrees, observed, sizes = network.degrees, network.observed_pairs, np.bincount(labels)
    rate = (np.bincount(labels, degrees) / np.maximum(np.bincount(labels, observed), 1))[labels]
    variance = observed * rate * (1 - rate)  # at most: unequal probabilities give less
    usable = variance > 0
    free = usable.sum() - len(sizes)
    total = ((degrees - observed * rate)[usable] ** 2 / variance[usable]).sum()
    return (
        float(total / free)
        if free > 0 and total > max(1.5 * free, special.chdtri(free, 0.001))
        else None
    )
