"""Which communities every chain finds, even where the chains disagree on others."""

import numpy as np

from pymc_sbm.diagnostics.draws import spaced
from pymc_sbm.diagnostics.partitions.distances import contingency
from pymc_sbm.diagnostics.partitions.estimates import point_estimate
from pymc_sbm.diagnostics.partitions.membership import membership

STABLE = 0.7  # from here on, a chain counts as having found a community
_DRAWS = 40


def chain_partitions(z: np.ndarray, chains: int) -> np.ndarray:
    """Each node's commonest community in each chain. A single chain counts as two halves."""
    samples = (
        draws[spaced(len(draws), _DRAWS)]
        for draws in np.array_split(z, min(max(chains, 2), len(z)))
    )
    return np.array([membership(s, point_estimate(s, "dahl")).argmax(axis=1) for s in samples])


def verdicts(
    stable: np.ndarray, labels: np.ndarray, certainty: np.ndarray, are_apart: bool
) -> np.ndarray:
    """For each community, from its stability and its members' certainty. Unless the chains
    `are_apart`, a low stability is the posterior's own doubt, and no dispute."""
    cases = {
        "disputed": are_apart & (stable < STABLE),
        "remainder": np.bincount(labels, certainty > 0.5) == 0,
        "loose": np.minimum(stable, np.bincount(labels, certainty) / np.bincount(labels)) < STABLE,
    }
    return np.select(list(cases.values()), list(cases), "firm")


def stability(by_chain: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Each community's Jaccard overlap with the likest one of the chain that agrees least."""
    worst = np.ones(labels.max() + 1)
    for own in by_chain:
        both = contingency(labels, own)
        either = both.sum(axis=1, keepdims=True) + both.sum(axis=0) - both
        worst = np.minimum(worst, (both / np.maximum(either, 1)).max(axis=1))
    return worst
