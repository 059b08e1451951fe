"""Give a community of their own to nodes that are likelier in one that an estimate lacks.

The VI estimate can pool two groups that no draw has together, if doubtful nodes pass between them.
"""

import numpy as np

from pymc_sbm.diagnostics.draws import by_size, spaced
from pymc_sbm.diagnostics.partitions.estimates import count_communities, point_estimate
from pymc_sbm.diagnostics.partitions.membership import likeliest, membership

_DRAWS = 200


def completed(z: np.ndarray, labels: np.ndarray, sides: np.ndarray, is_open: bool) -> np.ndarray:
    """Each node in its likeliest community, with new ones for as long as more nodes are then placed
    as in the draws. Unless their number `is_open`, no side gets more than a draw has."""
    sample = z[spaced(len(z), _DRAWS)]
    labels = likeliest(sample, labels)
    while True:
        shares, grown = membership(sample, labels), labels.copy()
        is_out = 1 - shares.sum(axis=1) > shares.max(axis=1)
        for side in np.unique(sides[is_out]):
            own, groups = sides == side, _groups(sample, np.flatnonzero(is_out & (sides == side)))
            spare = count_communities(sample[:, own]).max() - len(np.unique(labels[own]))
            for group in groups if is_open else groups[: max(spare, 0)]:
                grown[group] = grown.max() + 1
        if np.array_equal(grown, labels):
            break
        grown = likeliest(sample, by_size(grown))
        if membership(sample, grown).max(axis=1).sum() <= shares.max(axis=1).sum() + 1e-9:
            break
        labels = grown
    return likeliest(z, labels)


def _groups(z: np.ndarray, nodes: np.ndarray) -> list[np.ndarray]:
    """Those that are likelier together than not, largest first, and then each node that is likelier
    alone. The others follow nobody, and any group of them would be one by chance."""
    is_alone = np.mean([np.bincount(draw)[draw[nodes]] == 1 for draw in z], axis=0) > 0.5
    groups, rest = [], nodes[~is_alone]
    if len(rest):
        found = point_estimate(z[:, rest], "binder")
        groups = [rest[found == group] for group in range(found.max() + 1)]
    return [own for own in groups if _are_together(z[:, own])] + list(nodes[is_alone, None])


def _are_together(z: np.ndarray) -> bool:
    """In more than half of their pairs, on average."""
    size = z.shape[1]
    pairs = np.mean([np.bincount(draw) @ (np.bincount(draw) - 1) for draw in z])
    return bool(2 * pairs > size * (size - 1) > 0)
