"""Where to cut the tree over the communities, and what to do with groups that stay small."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import squareform
from scipy.special import entr, rel_entr

from pymc_sbm.diagnostics.partitions.hierarchy import (
    density_ratios,
    numbered_by_size,
    profile_distances,
)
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
