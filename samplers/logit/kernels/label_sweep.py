"""The Gibbs update of CALF-SBM's labels."""

import numpy as np

from pymc_sbm.models.distributions.networks.logit_kernel import fill_logits, row_log_likelihood
from pymc_sbm.models.libraries.for_numba import allocating, inline
from pymc_sbm.samplers.kernels.choice import choose, dot


@inline
def _weigh_pairs(out: np.ndarray, links: np.ndarray, similarity: np.ndarray, spread: float) -> None:
    """Weights whose product with a community's slopes is what a node's level must make up for.

    It is the mean over the node's links, or its non-links if those are fewer, shrunk by the
    share of the level's precision that comes from the data.
    """
    linked, unlinked = 0, 0
    for j in range(len(links)):
        linked, unlinked = linked + (links[j] == 1), unlinked + (links[j] == 0)
    information = linked * unlinked / max(linked + unlinked, 1) * spread**2
    rarer, weight = int(linked <= unlinked), information / (1 + information)
    weight /= max(min(linked, unlinked), 1)
    for j in range(len(links)):
        out[j] = (links[j] == rarer) * weight * similarity[j]


@inline
def _newton(residuals: np.ndarray, excess: float, spread: float) -> tuple[float, float]:
    """A bounded step towards the best level, and what it adds to the log density."""
    gradient, curvature = -excess / spread**2, 1 / spread**2
    for j in range(len(residuals)):
        gradient += residuals[j]
        curvature += abs(residuals[j]) * (1 - abs(residuals[j]))
    step = min(max(gradient / curvature, -1.0), 1.0)
    return step, step * (gradient - curvature * step / 2)


@allocating
def label_sweep(
    z: np.ndarray,
    log_prior: np.ndarray,
    beta: np.ndarray,
    levels: np.ndarray,
    centres: np.ndarray,
    spreads: np.ndarray,
    similarity: np.ndarray,
    offset: np.ndarray,
    links: np.ndarray,
    climb: bool,
    rng: np.random.Generator,
) -> None:
    """Louit et al., full conditional (4), for every node in turn, in O(n K) each.

    A node's level has adapted to the slopes of its community, and would hold it there. So what
    stays fixed is the level plus a `lift` that depends only on the label and on the other nodes.
    That change of variables has Jacobian 1. A level is Normal(centre, spread); with a spread of 0
    it stays as it is. `climb` is for searching, not sampling: each level also moves uphill.

    The first axis of `beta` and later arguments is the direction: as sender, then, if the network
    is directed, as receiver.
    """
    (n, k), ways = log_prior.shape, len(links)
    slopes, moved = np.empty((ways, k, n)), np.empty((ways, k))
    for way in range(ways):
        for c in range(k):
            for j in range(n):
                slopes[way, c, j] = beta[way, c, z[j]]
    weights, lift, row = np.empty(k), np.empty(k), np.empty(n)
    for i in range(n):
        for c in range(k):
            weights[c] = log_prior[i, c]
        for way in range(ways):
            similar, seen, spread = similarity[way, i], links[way, i], spreads[way, i]
            _weigh_pairs(row, seen, similar, spread)
            for c in range(k):
                lift[c] = dot(row, slopes[way, c], n)
            for c in range(k):
                own = moved[way, c] = levels[way, i] + (lift[z[i]] - lift[c])
                others = levels[ways - 1 - way]
                fill_logits(row, own, others, slopes[way, c], similar, offset[way, i])
                weights[c] += row_log_likelihood(row, seen)
                if spread > 0:
                    weights[c] -= ((own - centres[way, i]) / spread) ** 2 / 2
                if climb:
                    step, gain = _newton(row, own - centres[way, i], spread)
                    moved[way, c], weights[c] = own + step, weights[c] + gain
        z[i] = choose(weights, k, rng)
        for way in range(ways):
            levels[way, i] = moved[way, z[i]]
            for c in range(k):
                slopes[way, c, i] = beta[way, c, z[i]]
