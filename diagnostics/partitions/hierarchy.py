"""A tree over the communities, from the network and the labels alone."""

import numpy as np
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import pdist

from pymc_sbm.diagnostics.draws import by_size
from pymc_sbm.diagnostics.partitions.linking import link_counts, modularity
from pymc_sbm.networks.errors import InputError, require_count
from pymc_sbm.networks.network import Network


def hierarchy(network: Network, labels: np.ndarray) -> np.ndarray:
    """In SciPy's linkage format. Densely linked groups are joined by how much they link to each
    other, and roles by how alike their links are."""
    counts = link_counts(network, labels)
    if len(counts) < 2:
        return np.empty((0, 4))
    if modularity(network, labels) > 0:
        return _by_density(counts)
    return linkage(profile_distances(counts, np.bincount(labels, network.sides) > 0), "average")


def profile_distances(counts: np.ndarray, sides: np.ndarray) -> np.ndarray:
    """How unlike the links of each two communities are, as `pdist` lists pairs."""
    profiles = np.sqrt(counts / np.maximum(counts.sum(axis=1, keepdims=True), 1))
    # Profiles are at most 2 ** 0.5 apart, so the sides of a two-mode network meet last.
    return pdist(profiles) + 2 * pdist(sides[:, None], "hamming")


def density_ratios(counts: np.ndarray, degrees: np.ndarray) -> np.ndarray:
    """Edges between each two communities, over those that the degrees suggest. Both numbers get
    one more, or else small islands would take up all the groups of a cut."""
    return (counts + 1) / (np.outer(degrees, degrees) / degrees.sum() + 1)


def _by_density(counts: np.ndarray) -> np.ndarray:
    """The height of a join is 1 / (1 + their ratio)."""
    k = len(counts)
    counts, degrees = counts.copy(), counts.sum(axis=0)
    np.fill_diagonal(counts, -np.inf)
    names, leaves, tree = np.arange(k), np.ones(k), np.empty((k - 1, 4))
    for step in range(k - 1):
        ratios = density_ratios(counts, degrees)
        a, b = sorted(divmod(int(ratios.argmax()), k))
        leaves[a] += leaves[b]
        tree[step] = *sorted(names[[a, b]]), 1 / (1 + ratios[a, b]), leaves[a]
        counts[a] = counts[:, a] = counts[a] + counts[b]
        counts[b] = counts[:, b] = -np.inf
        degrees[a], degrees[b], names[a] = degrees[a] + degrees[b], 0, k + step
    tree[:, 2] = np.maximum.accumulate(tree[:, 2])  # that extra one can raise a ratio
    return tree


def coarser(tree: np.ndarray, labels: np.ndarray, k: int) -> np.ndarray:
    """For each community of `labels`, its group when the tree is cut into k. 0 is the largest."""
    count = len(tree) + 1
    if require_count("k", k) > count:
        raise InputError(
            f"A cut can only join communities, and there are {count}. Choose k from 1 to {count}, "
            "or fit the model again with k=."
        )
    groups = np.arange(count)
    for step, joined in enumerate(tree[: count - k, :2]):
        groups[np.isin(groups, joined)] = count + step
    return numbered_by_size(groups, labels)


def numbered_by_size(groups: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Each community's group, renamed so that 0 has the most nodes."""
    numbers = np.zeros(len(groups), np.int64)
    numbers[labels] = by_size(groups[labels])
    return numbers
