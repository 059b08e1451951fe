"""A tree over the communities, from the network and the labels alone, and where to cut it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import pdist, squareform
from scipy.special import entr, rel_entr

from pymc_sbm.diagnostics.draws import by_size
from pymc_sbm.diagnostics.partitions.linking import (
    directed_counts,
    information,
    link_counts,
    modularity,
    pattern,
)
from pymc_sbm.networks.errors import InputError, require_count
from pymc_sbm.networks.network import Network

_BY_MODULARITY = (
    "The communities keep to themselves, so the level is the one at which modularity, with its "
    "resolution learned from the links, fits best."
)
_BY_INFORMATION = (
    "The communities do not just keep to themselves, so the level is the one that keeps the most "
    "information about who links to whom, for the least detail."
)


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


class Level(NamedTuple):
    k: int
    rule: str


def best_level(network: Network, labels: np.ndarray, tree: np.ndarray) -> Level:
    """Of two levels that are as good, the finer."""
    counts, sizes = directed_counts(network, labels), np.bincount(labels)
    if len(sizes) <= 2 + network.two_mode or not information(counts) > 0:
        return Level(len(sizes), "The links give no reason to join communities.")
    cuts = _cuts(counts, sizes, tree[: len(sizes) - 2 - network.two_mode])
    if pattern(network, labels).kind == "inward":
        scores = [_planted_likelihood(own) for own, _ in cuts]
        return Level(len(sizes) - int(np.argmax(scores)), _BY_MODULARITY)
    # The knee of the information, against the entropy of the labels beyond their side.
    sides = entr(np.bincount(network.sides) / len(labels)).sum()
    curve = np.array([(information(own), entr(n / n.sum()).sum() - sides) for own, n in cuts])
    return Level(len(sizes) - int(np.argmax(curve / curve[0] @ [1, -1])), _BY_INFORMATION)


def _cuts(
    counts: np.ndarray, sizes: np.ndarray, tree: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The counts and the sizes, at first and after each join."""
    names = list(range(len(sizes)))
    yield counts, sizes
    for name, joined in enumerate(tree[:, :2], len(sizes)):
        a, b = sorted(map(names.index, joined))
        counts, sizes = _joined(counts, sizes, a, b)
        names[a] = name
        del names[b]
        yield counts, sizes


def _joined(counts: np.ndarray, sizes: np.ndarray, a: int, b: int) -> tuple[np.ndarray, np.ndarray]:
    """With community b added to the earlier community a."""

    def added(rows: np.ndarray) -> np.ndarray:
        kept = np.delete(rows, b, axis=0)
        kept[a] += rows[b]
        return kept

    return added(added(counts).T).T, added(sizes)


def _planted_likelihood(counts: np.ndarray) -> float:
    """For each link, with the best rates within and between groups, relative to the degrees.
    Maximising it is maximising modularity at the resolution that they imply (Newman 2016)."""
    shares = counts / counts.sum()
    inside, expected = min(shares.trace(), 1.0), shares.sum(axis=0) @ shares.sum(axis=1)
    if inside <= expected:
        return 0.0
    return float(rel_entr([inside, 1 - inside], [expected, 1 - expected]).sum())


def require_room(network: Network, name: str, least: int) -> None:
    if require_count(name, least) > (room := np.bincount(network.sides).min()):
        where = "one side of the network" if network.two_mode else "the network"
        raise InputError(f"{name} is {least:,}, but {where} has only {room:,} nodes. Lower it.")


def without_small(network: Network, labels: np.ndarray, least: int) -> np.ndarray:
    """For each community, its group once the smallest has joined its nearest, again and again,
    until all have `least` nodes. Nearness is that of the tree, and 0 is the largest group."""
    require_room(network, "min_size", least)
    counts, sizes = link_counts(network, labels), np.bincount(labels)
    sides, groups = np.bincount(labels, network.sides) > 0, np.arange(len(sizes))
    by_density = modularity(network, labels) > 0
    while sizes[small := int(sizes.argmin())] < least:
        if by_density:
            nearness = density_ratios(counts, counts.sum(axis=0))[small]
            if np.delete(counts[small], small).any():  # only an island joins strangers
                nearness[counts[small] == 0] = 0
        else:
            nearness = -squareform(profile_distances(counts, sides))[small]
        nearness[small] = -np.inf
        a, b = sorted([small, int(nearness.argmax())])
        counts, sizes = _joined(counts, sizes, a, b)
        sides, groups = np.delete(sides, b), np.where(groups == b, a, groups - (groups > b))
    return numbered_by_size(groups, labels)
