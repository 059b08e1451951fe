"""Take the better of two partitions in each of the separate places where they differ."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pymc_sbm.samplers.blocks.partition import Partition, Units
from pymc_sbm.samplers.blocks.reshaping import ENTROPY, Reshaper
from pymc_sbm.samplers.matching import overlap_of


class Mode(NamedTuple):
    labels: np.ndarray
    entropy: np.ndarray  # of each node's label
    mass: float  # the mean log density, plus the entropy


def measure(partition: Partition, nodes: Units, sweeps: int, rng: np.random.Generator) -> Mode:
    """The mode around the loaded labels, from a few sweeps of these nodes."""
    densities, moves = [], np.zeros(partition.n)
    for _ in range(sweeps):
        before = partition.state.z.copy()
        partition.conditional_sweep(nodes, rng)
        moves += before != partition.state.z
        densities.append(sum(partition.log_density()))
    entropy = ENTROPY * moves / sweeps
    return Mode(partition.labels(), entropy, float(np.mean(densities) + entropy.sum()))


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


def cross(shaper: Reshaper, kept: Mode, other: Mode) -> float:
    """Load `kept`, with `other` in each place where that is better. Returns the gain."""
    partition, places = shaper.partition, places_of(kept.labels, other.labels)
    own, theirs = places.of_first[kept.labels], places.of_second[other.labels]

    def load(taken: np.ndarray) -> float:
        stayed = np.where(taken[own], places.counterpart[other.labels], kept.labels)
        partition.load(np.where(taken[theirs], len(places.of_first) + other.labels, stayed))
        entropy = np.where(taken[theirs], other.entropy, kept.entropy).sum()
        return sum(partition.log_density()) + entropy if shaper.allowed() else -np.inf

    taken = np.zeros(len(places.differing), bool)
    first = best = load(taken)
    for place in shaper.rng.permutation(np.flatnonzero(places.differing)):
        taken[place] = True
        mass = load(taken)
        best, taken[place] = max(best, mass), mass > best
    return load(taken) - first
