"""The Gibbs update of CALF-SBM's labels."""

import numpy as np

from pymc_sbm.models.logit_kernel import fill_logits, row_log_likelihood
from pymc_sbm.samplers.kernels.choice import choose
from pymc_sbm.samplers.kernels.compile import allocating


@allocating
def label_sweep(
    z: np.ndarray,
    log_prior: np.ndarray,
    beta: np.ndarray,
    levels: np.ndarray,
    similarity: np.ndarray,
    offset: np.ndarray,
    links: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """Louit et al., full conditional (4), for every node in turn, in O(n K) each.

    The first axis of the last arguments is the direction: as sender, then, if the network is
    directed, as receiver. `levels` has the senders' effects and then the receivers'.
    """
    (n, k), ways = log_prior.shape, len(links)
    slopes = np.empty((ways, k, n))
    for way in range(ways):
        for c in range(k):
            for j in range(n):
                slopes[way, c, j] = beta[way, c, z[j]]
    weights, logits = np.empty(k), np.empty(n)
    for i in range(n):
        for c in range(k):
            weights[c] = log_prior[i, c]
            for way in range(ways):
                own, others = levels[way, i], levels[1 - way]
                fill_logits(logits, own, others, slopes[way, c], similarity[way, i], offset[way, i])
                weights[c] += row_log_likelihood(logits, links[way, i])
        z[i] = choose(weights, k, rng)
        for way in range(ways):
            for c in range(k):
                slopes[way, c, i] = beta[way, c, z[i]]
