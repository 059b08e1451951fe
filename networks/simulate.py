"""Simulated networks: block models in general, and the designs of the five papers.

Each returns a `Network` whose attribute ``truth`` holds the planted community. Block models
take time in proportion to their edges; only `calf_design` visits every pair.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial.distance import pdist
from scipy.special import expit

from pymc_sbm.networks.errors import InputError, require_count
from pymc_sbm.networks.network import Network
from pymc_sbm.networks.pairs import count_pairs, ranked_pairs
from pymc_sbm.networks.tidy import Listing, id_index

Seed = int | np.random.Generator | None


def draw_block_edges(
    labels: np.ndarray, probabilities: np.ndarray, directed: bool, rng: np.random.Generator
) -> np.ndarray:
    """Draw each block's number of edges, then which of its pairs they are."""
    groups = [np.flatnonzero(labels == k) for k in range(len(probabilities))]
    edges = [np.empty((0, 2), dtype=np.int64)]
    for k, rows in enumerate(groups):
        for m in range(0 if directed else k, len(groups)):
            columns = groups[m]
            total = count_pairs(len(rows), directed) if k == m else len(rows) * len(columns)
            if count := rng.binomial(total, probabilities[k, m]):
                ranks = rng.choice(total, count, replace=False, shuffle=False)
                if k == m:
                    edges.append(rows[ranked_pairs(ranks, len(rows), directed)])
                else:
                    first, second = np.divmod(ranks, len(columns))
                    edges.append(np.column_stack([rows[first], columns[second]]))
    return np.concatenate(edges)


def _network(
    edges: np.ndarray, truth: np.ndarray, attributes: dict[str, Any], directed: bool = False
) -> Network:
    nodes = pd.DataFrame({"truth": truth, **attributes}, id_index(np.arange(len(truth))))
    return Network.from_listing(Listing(nodes, edges), None, directed)


def _labels(sizes: Sequence[int], rng: np.random.Generator) -> np.ndarray:
    """Shuffled, so that no method can profit from the order of the nodes."""
    counts = [require_count("Each size", size) for size in sizes]
    return rng.permutation(np.repeat(np.arange(len(counts)), counts))


def _shares(n: int, weights: Any) -> list[int]:
    bounds = np.round(np.cumsum(weights) / np.sum(weights) * n).astype(int)
    return np.diff(bounds, prepend=0).tolist()


def _two_level(k: int, within: float, between: float) -> np.ndarray:
    return np.where(np.eye(k, dtype=bool), within, between)


def _blocks(
    truth: np.ndarray,
    probabilities: Any,
    attributes: dict[str, Any],
    rng: np.random.Generator,
    directed: bool = False,
) -> Network:
    matrix, k = np.asarray(probabilities, dtype=float), truth.max() + 1
    if matrix.shape != (k, k) or not ((matrix >= 0) & (matrix <= 1)).all():
        raise InputError(f"The link probabilities must be a {k} by {k} matrix of values in [0, 1].")
    if not directed and not np.allclose(matrix, matrix.T):
        raise InputError("The link probabilities must be symmetric, or else pass directed=True.")
    return _network(draw_block_edges(truth, matrix, directed, rng), truth, attributes, directed)


def block_model(
    sizes: Sequence[int], probabilities: Any, *, directed: bool = False, seed: Seed = None
) -> Network:
    """A random network in which the chance of a link depends only on the two communities.

    Parameters
    ----------
    sizes : sequence of int
        The number of nodes in each community.
    probabilities : matrix
        The chance of a link from each community to each. Symmetric, unless `directed`.
    directed : bool
        Whether links have a direction.
    seed : int or numpy.random.Generator, optional
        The same seed gives the same network.

    Returns
    -------
    Network
        Its attribute ``truth`` is each node's planted community.

    Examples
    --------
    >>> block_model([2, 3], [[1, 0], [0, 1]]).n_edges
    4
    """
    rng = np.random.default_rng(seed)
    return _blocks(_labels(sizes, rng), probabilities, {}, rng, directed)


def planted_partition(
    n: int, k: int, inside: float = 16, outside: float = 4, *, seed: Seed = None
) -> Network:
    """A random network of equal communities, given by how many links a node expects.

    Parameters
    ----------
    n : int
        The number of nodes.
    k : int
        The number of communities.
    inside, outside : float
        The links that a node expects within its community, and beyond it.
    seed : int or numpy.random.Generator, optional
        The same seed gives the same network.

    Returns
    -------
    Network
        Its attribute ``truth`` is each node's planted community.
    """
    size = n / require_count("k", k, 2)
    matrix = _two_level(k, inside / (size - 1), outside / (n - size))
    return block_model(_shares(n, np.ones(k)), matrix, seed=seed)


def mfm_design(
    k: int, p: float, n: int = 100, *, balanced: bool = True, seed: Seed = None
) -> Network:
    """The test networks of the MFM-SBM paper (Geng et al., section 5).

    Parameters
    ----------
    k : int
        The number of communities.
    p : float
        The link probability within communities. Between them it is 0.1.
    n : int
        The number of nodes.
    balanced : bool
        Whether the communities are equal. Otherwise their sizes are as 2 : 3 : 4 and so on.
    seed : int or numpy.random.Generator, optional
        The same seed gives the same network.

    Returns
    -------
    Network
        Its attribute ``truth`` is each node's planted community.
    """
    weights = np.ones(k) if balanced else np.arange(2, k + 2)
    return block_model(_shares(n, weights), _two_level(k, p, 0.1), seed=seed)


def irm_design(*, seed: Seed = None) -> Network:
    """The test network of the IRM paper (Legramanti et al., section 4): three groups of 20.

    Parameters
    ----------
    seed : int or numpy.random.Generator, optional
        The same seed gives the same network.

    Returns
    -------
    Network
        Its attribute ``truth`` is each node's planted community.
    """
    return block_model([20] * 3, _two_level(3, 0.8, 0.2), seed=seed)


def bcdc_continuous(r: float, mu: float, *, seed: Seed = None) -> Network:
    """150 nodes in two communities, with numeric covariates (Shen et al., section 3.1).

    Parameters
    ----------
    r : float
        The link probability between communities, as a share of the 0.1 within them.
    mu : float
        The mean of ``x1`` is `mu` in one community and -`mu` in the other.
    seed : int or numpy.random.Generator, optional
        The same seed gives the same network.

    Returns
    -------
    Network
        Its attribute ``truth`` is each node's planted community.
        ``x1`` carries the signal, and ``x2`` is noise.
    """
    rng = np.random.default_rng(seed)
    truth = _labels([100, 50], rng)
    columns = {"x1": rng.normal(mu * (1 - 2 * truth)), "x2": rng.normal(size=150)}
    return _blocks(truth, _two_level(2, 0.1, 0.1 * r), columns, rng)


def bcdc_categorical(design: int, r: float, *, seed: Seed = None) -> Network:
    """150 nodes with categorical covariates (Shen et al., section 3.2).

    Parameters
    ----------
    design : 1 or 2
        1 has three communities, which ``x1`` names. 2 has two, each with its own random
        shares of the four categories of ``x1``.
    r : float
        The link probability between communities, as a share of the 0.1 within them.
    seed : int or numpy.random.Generator, optional
        The same seed gives the same network.

    Returns
    -------
    Network
        Its attribute ``truth`` is each node's planted community.
        ``x1`` carries the signal, and ``x2`` is noise.
    """
    rng = np.random.default_rng(seed)
    if design == 1:
        truth = signal = _labels([50] * 3, rng)
    elif design == 2:
        truth = _labels([100, 50], rng)
        signal = rng.multinomial(1, rng.dirichlet(np.ones(4), 2)[truth]).argmax(axis=1)
    else:
        raise InputError(f"design must be 1 or 2, but it is {design!r}.")
    columns = {"x1": pd.Categorical(signal), "x2": pd.Categorical(rng.choice(design + 2, 150))}
    return _blocks(truth, _two_level(truth.max() + 1, 0.1, 0.1 * r), columns, rng)


def bcdc_mixed(n: int, *, seed: Seed = None) -> Network:
    """Communities of 50, with both kinds of covariate (Shen et al., section 3.3).

    Parameters
    ----------
    n : int
        The number of nodes, 100 or more.
    seed : int or numpy.random.Generator, optional
        The same seed gives the same network.

    Returns
    -------
    Network
        Its attribute ``truth`` is each node's planted community.
        ``x1`` is numeric, and ``x2`` categorical.
    """
    rng = np.random.default_rng(seed)
    k = require_count("n", n, 100) // 50
    truth = _labels(_shares(n, np.ones(k)), rng)
    columns = {"x1": rng.normal(2 * (truth % 2) - 1), "x2": pd.Categorical(1 + (truth >= k / 2))}
    return _blocks(truth, _two_level(k, 0.3, 0.3 * 0.35), columns, rng)


def bcdc_sparse(*, seed: Seed = None) -> Network:
    """800 nodes with few links and many covariates (Shen et al., section 3.4).

    Parameters
    ----------
    seed : int or numpy.random.Generator, optional
        The same seed gives the same network.

    Returns
    -------
    Network
        Its attribute ``truth`` is each node's planted community.
        Of ``x1`` to ``x100``, only the first two carry signal.
    """
    rng = np.random.default_rng(seed)
    truth = _labels(_shares(800, [3, 4, 5]), rng)
    x = rng.normal(size=(800, 100))
    x[:, :2] += np.array([[0, 2], [-1, -0.8], [1, -0.8]])[truth]
    matrix = 0.01 * np.array([[1.6, 1.2, 0.16], [1.2, 1.6, 0.02], [0.16, 0.02, 1.2]])
    return _blocks(truth, matrix, {f"x{d + 1}": x[:, d] for d in range(100)}, rng)


def bcdc_homophily(n: int, beta: float, *, seed: Seed = None) -> Network:
    """Three blocks that a covariate divides into six communities (Shen et al., section 3.5).

    Parameters
    ----------
    n : int
        The number of nodes.
    beta : float
        What sharing the category ``x1`` adds to the link probability.
    seed : int or numpy.random.Generator, optional
        The same seed gives the same network.

    Returns
    -------
    Network
        Its attribute ``truth`` is each node's planted community.
    """
    rng = np.random.default_rng(seed)
    truth = _labels(_shares(n, np.ones(6)), rng)
    matrix = np.kron(_two_level(3, 0.3, 0.21), np.ones((2, 2))) + beta * np.tile(np.eye(2), (3, 3))
    return _blocks(truth, matrix, {"x1": pd.Categorical(truth % 2)}, rng)


def calf_coefficients(k: int) -> np.ndarray:
    """The slopes beta with which `calf_design` makes its networks. Its intercept is 1.

    Parameters
    ----------
    k : int
        The number of communities.

    Returns
    -------
    numpy.ndarray
        The slope between each two communities.
    """
    return np.where(np.eye(k, dtype=bool), np.linspace(-1.6, -1, k), -3.0)


def calf_design(n: int, k: int, omega: float = 1.5, *, seed: Seed = None) -> Network:
    """The test networks of the CALF-SBM paper (Louit et al., section 4.1).

    Parameters
    ----------
    n : int
        The number of nodes.
    k : int
        The number of communities.
    omega : float
        How far apart the communities' covariates lie. At 0 they say nothing.
    seed : int or numpy.random.Generator, optional
        The same seed gives the same network.

    Returns
    -------
    Network
        Its attribute ``truth`` is each node's planted community.
        ``x1`` and ``x2`` are the covariates, and ``theta`` each node's planted tendency to link.
    """
    rng = np.random.default_rng(seed)
    truth = rng.choice(k, n, p=np.arange(k, 0, -1) / (k * (k + 1) / 2))
    angle = 2 * np.pi * (truth + 1) / k
    x = rng.normal(np.sqrt(2 * omega) * np.column_stack([np.cos(angle), np.sin(angle)]))
    theta = rng.normal(0, 0.3, n)
    i, j = np.triu_indices(n, 1)
    logit = 1 + calf_coefficients(k)[truth[i], truth[j]] * pdist(x) + theta[i] + theta[j]
    linked = rng.random(len(i)) < expit(logit)
    columns = {"x1": x[:, 0], "x2": x[:, 1], "theta": theta}
    return _network(np.column_stack([i, j])[linked], truth, columns)
