"""Each node's share in an estimate's communities, and the changes to those that it calls for.

The VI estimate can pool two groups that no draw has together, if doubtful nodes pass between them.
Two such nodes can even both be likeliest in one community, if they are there in different draws.
"""

from collections.abc import Iterator

import numpy as np

from pymc_sbm.diagnostics.draws import by_size, spaced
from pymc_sbm.diagnostics.partitions.distances import contingency
from pymc_sbm.diagnostics.partitions.estimates import count_communities, point_estimate
from pymc_sbm.diagnostics.partitions.relabelling import best_pairs, renaming
from pymc_sbm.models.kernels.compiling import inline, kernel

_BATCHES = 5  # of each chain
_GROWTH_DRAWS = 200
RARELY = 0.05  # of the draws
_DRAWS, _CELLS = 1_000, 20_000_000
_WITNESSES = 500  # members of a community with whom a node is compared
_OPTIONS = 3  # communities that it may go to


def _matched(z: np.ndarray, labels: np.ndarray) -> Iterator[np.ndarray]:
    """Each draw in the numbers of `labels`, with the next number for every other community.

    A relabelled trace is taken at its word. Under fixed labels it may have had to give a number to
    a community without a match, and the two must agree there too.
    """

    def is_numbered(draw: np.ndarray) -> bool:
        overlap = contingency(draw, labels)
        return overlap.trace() == overlap[best_pairs(overlap)].sum()

    if all(map(is_numbered, z)):
        return (np.minimum(draw, labels.max() + 1) for draw in z)
    return (renaming(draw, labels)[draw] for draw in z)


def membership(z: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """For each node, the share of draws that put it in each community of `labels`. The rest of
    its row is the share that put it elsewhere."""
    width = labels.max() + 2
    rows, counts = width * np.arange(len(labels)), np.zeros(len(labels) * width, np.int32)
    for draw in _matched(z, labels):
        counts[rows + draw] += 1
    return counts.reshape(-1, width)[:, :-1] / len(z)


def likelier(shares: np.ndarray, labels: np.ndarray) -> np.ndarray | None:
    """Each node in its likeliest community, or None if it is there already."""
    stays = shares[np.arange(len(labels)), labels] == shares.max(axis=1)
    return None if stays.all() else by_size(np.where(stays, labels, shares.argmax(axis=1)))


def likeliest(z: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Move nodes and match the draws again, until none moves (iterative ECR; Rodríguez and Walker
    2014). That ends, because each round raises the overlap with the draws."""
    while (moved := likelier(membership(z, labels), labels)) is not None:
        labels = moved
    return labels


def certainty_error(
    z: np.ndarray, labels: np.ndarray, chains: int, groups: np.ndarray
) -> np.ndarray:
    """The Monte Carlo error of each node's chance of being in its own of these `groups` of
    communities. It is the largest of three: by batch means, by the chains' means, which shows
    chains that are stuck apart, and that of independent draws, which is never 0."""
    batches = chains * min(_BATCHES, len(z) // chains)
    batch_of = np.arange(len(z)) * batches // len(z)
    hits, own, groups = np.zeros((batches, len(labels))), groups[labels], np.append(groups, -1)
    for batch, draw in zip(batch_of, _matched(z, labels)):
        hits[batch] += groups[draw] == own
    share = (hits.sum(axis=0) + 1) / (len(z) + 2)
    variance, means = share * (1 - share) / len(z), hits / np.bincount(batch_of)[:, None]
    for parts in (means, means.reshape(chains, -1, len(labels)).mean(axis=1)):
        if len(parts) > 1:
            variance = np.maximum(variance, parts.var(axis=0, ddof=1) / len(parts))
    return np.sqrt(variance)


def completed(z: np.ndarray, labels: np.ndarray, sides: np.ndarray, is_open: bool) -> np.ndarray:
    """Each node in its likeliest community, with new ones for as long as more nodes are then placed
    as in the draws. Unless their number `is_open`, no side gets more than a draw has."""
    sample = z[spaced(len(z), _GROWTH_DRAWS)]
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


def apart(z: np.ndarray, labels: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Each doubtful node in the likeliest community that has no stranger to it. The surer nodes
    choose first, and one that has strangers everywhere stays. `shares` is the membership."""
    certainty = shares[np.arange(len(labels)), labels]
    order, k = np.argsort(-certainty, kind="stable"), shares.shape[1]
    doubtful = certainty[order] <= (1 + RARELY) / 2  # two surer ones are together often enough
    if not doubtful.any():
        return labels
    chosen = spaced(len(z), int(np.clip(_CELLS // len(labels), 100, _DRAWS)))
    rows = np.ascontiguousarray(z[np.random.default_rng(0).permutation(chosen)].T, np.int32)
    ranked = np.where(np.arange(k) == labels[:, None], 2, shares)
    options = np.argsort(-ranked, axis=1, kind="stable")[:, :_OPTIONS]
    options = np.where(np.take_along_axis(ranked, options, 1) > 0, options, labels[:, None])
    new, members = labels.astype(np.int64), np.zeros((k, 1 + _WITNESSES), np.int64)
    _place(rows, order, doubtful, np.ascontiguousarray(options), members, new)
    return by_size(new)


@inline
def _has_stranger(rows: np.ndarray, node: int, members: np.ndarray) -> bool:
    needed = RARELY * rows.shape[1]
    for other in members[1 : 1 + members[0]]:
        together = 0
        for draw in range(rows.shape[1]):
            together += rows[node, draw] == rows[other, draw]
            if together >= needed:
                break
        if together < needed:
            return True
    return False


@kernel
def _place(
    rows: np.ndarray,
    order: np.ndarray,
    doubtful: np.ndarray,
    options: np.ndarray,
    members: np.ndarray,
    labels: np.ndarray,
) -> None:
    """A row of `members` has their number, and then the nodes."""
    for place in range(len(order)):
        node = order[place]
        for k in options[node]:
            if not (doubtful[place] and _has_stranger(rows, node, members[k])):
                labels[node] = k
                if members[k, 0] < _WITNESSES:
                    members[k, 0] += 1
                    members[k, members[k, 0]] = node
                break
