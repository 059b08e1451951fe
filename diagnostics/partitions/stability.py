"""Which communities every chain finds, even where the chains disagree on others."""

import numpy as np

from pymc_sbm.diagnostics.draws import spaced
from pymc_sbm.diagnostics.partitions.distances import contingency
from pymc_sbm.diagnostics.partitions.estimates import point_estimate
from pymc_sbm.diagnostics.partitions.relabelling import membership

STABLE = 0.7  # from here on, a chain counts as having found a community
_DRAWS = 40


def stability(z: np.ndarray, chains: int, labels: np.ndarray) -> np.ndarray:
    """For each community, its Jaccard overlap with the likest one of the chain that agrees least.

    A chain stands for each node's commonest community in it. A single chain counts as two halves.
    """
    worst = np.ones(labels.max() + 1)
    for draws in np.array_split(z, min(max(chains, 2), len(z))):
        sample = draws[spaced(len(draws), _DRAWS)]
        own = membership(sample, point_estimate(sample, "dahl")).argmax(axis=1)
        both = contingency(labels, own)
        either = both.sum(axis=1, keepdims=True) + both.sum(axis=0) - both
        worst = np.minimum(worst, (both / np.maximum(either, 1)).max(axis=1))
    return worst
