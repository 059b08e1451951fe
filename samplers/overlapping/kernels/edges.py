"""Share each edge out among the communities (Zhou 2015, eqs. 18 and 19)."""

import math

import numpy as np

from pymc_sbm.models.kernels.compiling import allocating
from pymc_sbm.samplers.kernels.choice import dot, pick
from pymc_sbm.samplers.overlapping.kernels.variates import binomial, multinomial

_UNIT_BY_UNIT = 200  # a larger count is split faster by binomial draws


@allocating
def _split_at_once(
    i: int,
    j: int,
    count: int,
    phi: np.ndarray,
    reach: np.ndarray,
    interaction: np.ndarray,
    by_node: np.ndarray,
    by_block: np.ndarray,
    rng: np.random.Generator,
) -> None:
    weights = np.empty(phi.shape[1])
    for k in range(len(weights)):
        weights[k] = reach[i, k] * phi[j, k]
    for second, share in enumerate(multinomial(count, weights, rng)):
        by_node[j, second] += share
        if not len(interaction):
            by_node[i, second] += share
            by_block[second, second] += share
        elif share:
            for k in range(len(weights)):
                weights[k] = phi[i, k] * interaction[second, k]
            for first, part in enumerate(multinomial(share, weights, rng)):
                by_node[i, first] += part
                by_block[min(first, second), max(first, second)] += part


@allocating
def split_edges(
    table: np.ndarray,
    phi: np.ndarray,
    reach: np.ndarray,
    interaction: np.ndarray,
    background: float,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray, int]:
    """Eq. 19 for observed counts, in O(K) a unit: one end's community, then the other's given it.

    `interaction` is empty if it is diagonal. Returns the counts by node and community, by pair
    of communities (upper triangle), and of the background.
    """
    n, k = phi.shape
    by_node, by_block, by_background = np.zeros((n, k), np.int64), np.zeros((k, k), np.int64), 0
    for edge in range(len(table)):
        i, j = table[edge, 0], table[edge, 1]
        shared = dot(reach[i], phi[j], k)
        rate = shared + background
        count = table[edge, 2]
        if count > _UNIT_BY_UNIT and shared > 0:
            explained = binomial(count, shared / rate, rng)
            by_background += count - explained
            _split_at_once(i, j, explained, phi, reach, interaction, by_node, by_block, rng)
            continue
        for _ in range(count):
            threshold = rng.random() * rate
            if threshold >= shared and background > 0:
                by_background += 1
                continue
            first = second = pick(reach[i], phi[j], threshold)
            if len(interaction):
                first = pick(phi[i], interaction[second], rng.random() * reach[i, second])
            by_node[i, first] += 1
            by_node[j, second] += 1
            by_block[min(first, second), max(first, second)] += 1
    return by_node, by_block, by_background


@allocating
def first_arrivals(
    table: np.ndarray,
    phi: np.ndarray,
    reach: np.ndarray,
    interaction: np.ndarray,
    background: float,
    labels: np.ndarray,
    spared: np.ndarray,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray, int]:
    """In place of eq. 18, for links without counts. Returns what `split_edges` does.

    A pair is linked if its Poisson process has an event before time 1. Only the first is drawn: its
    time t, and the communities of its ends. The edge's factor is then their rate times
    exp(-t * the whole rate), which is as conjugate as a count is. But a count in the hundreds, as
    dense groups have, would pin the rates to their last values.

    `labels` gets the community of each end, and `spared` each edge's 1 - t.
    """
    n, k = phi.shape
    by_node, by_block, by_background = np.zeros((n, k), np.int64), np.zeros((k, k), np.int64), 0
    for edge in range(len(table)):
        i, j = table[edge, 0], table[edge, 1]
        shared = dot(reach[i], phi[j], k)
        rate = max(shared + background, 1e-300)
        spared[edge] = 1 + math.log1p(rng.random() * math.expm1(-rate)) / rate
        threshold = rng.random() * rate
        if threshold >= shared and background > 0:
            labels[2 * edge] = labels[2 * edge + 1] = -1
            by_background += 1
            continue
        first = second = pick(reach[i], phi[j], threshold)
        if len(interaction):
            first = pick(phi[i], interaction[second], rng.random() * reach[i, second])
        labels[2 * edge], labels[2 * edge + 1] = first, second
        by_node[i, first] += 1
        by_node[j, second] += 1
        by_block[min(first, second), max(first, second)] += 1
    return by_node, by_block, by_background


@allocating
def count_blocks(labels: np.ndarray, k: int) -> np.ndarray:
    """The number of edges between each two communities (upper triangle), from their ends."""
    by_block = np.zeros((k, k), np.int64)
    for end in range(0, len(labels), 2):
        if labels[end] >= 0:
            by_block[min(labels[end], labels[end + 1]), max(labels[end], labels[end + 1])] += 1
    return by_block
