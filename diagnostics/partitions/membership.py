"""How probable each node's place is, among the communities of one partition."""

from collections.abc import Iterator

import numpy as np

from pymc_sbm.diagnostics.draws import by_size
from pymc_sbm.diagnostics.partitions.distances import contingency
from pymc_sbm.diagnostics.partitions.relabelling import best_pairs, renaming

_BATCHES = 5  # of each chain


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
