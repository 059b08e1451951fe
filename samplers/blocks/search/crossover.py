"""Partition crossover: take the better of two in each of the separate places where they differ."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pymc_sbm.samplers.blocks.search.workspace import Mode, Workspace
from pymc_sbm.samplers.matching import overlap_of


class Places(NamedTuple):
    """Sets of nodes that two partitions both keep to themselves, or nearly."""

    of_first: np.ndarray  # the place of each community
    of_second: np.ndarray
    counterpart: np.ndarray  # for each community of the second, the likest of the first
    differing: np.ndarray  # for each place, whether the two divide it differently


def places_of(first: np.ndarray, second: np.ndarray) -> Places:
    overlap = overlap_of(first, second)
    rows, columns = overlap.shape
    sizes = overlap.sum(axis=1, keepdims=True), overlap.sum(axis=0, keepdims=True)
    tied = overlap >= 0.3 * np.minimum(*sizes)
    tied |= (overlap == overlap.max(axis=0)) | (overlap == overlap.max(axis=1, keepdims=True))
    a, b = np.nonzero(tied)
    ties = sparse.coo_array((np.ones(len(a)), (a, rows + b)), (rows + columns,) * 2)
    count, place = connected_components(ties, directed=False)
    alike = (overlap > 0.8 * np.maximum(*sizes)).any(axis=1)
    differing = (np.bincount(place) > 2) | (np.bincount(place[:rows], alike, count) == 0)
    return Places(place[:rows], place[rows:], overlap.argmax(axis=0), differing)


def cross(space: Workspace, kept: Mode, other: Mode) -> float:
    """Load `kept`, with `other` in each place where that is better. Returns the gain."""
    places = places_of(kept.labels, other.labels)
    own, theirs = places.of_first[kept.labels], places.of_second[other.labels]

    def load(taken: np.ndarray) -> float:
        stayed = np.where(taken[own], places.counterpart[other.labels], kept.labels)
        space.load(np.where(taken[theirs], len(places.of_first) + other.labels, stayed))
        entropy = np.where(taken[theirs], other.entropy, kept.entropy).sum()
        return -np.inf if space.excess.any() else space.density + entropy

    taken = np.zeros(len(places.differing), bool)
    first = best = load(taken)
    for place in space.rng.permutation(np.flatnonzero(places.differing)):
        taken[place] = True
        mass = load(taken)
        best, taken[place] = max(best, mass), mass > best
    return load(taken) - first
