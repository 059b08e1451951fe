"""Iterated local search (Lourenço, Martin and Stützle 2003): perturb, climb, accept, and again."""

from itertools import cycle
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pymc_sbm.samplers.blocks.search.louvain import modules
from pymc_sbm.samplers.blocks.search.perturbations import PERTURBATIONS, bisect
from pymc_sbm.samplers.blocks.search.workspace import Mode, Workspace
from pymc_sbm.samplers.matching import overlap_of

_GAIN = 3.0  # nats, beyond the noise of the draws, that make a round fruitful
_MOST_MODULES = 300
# Of the budget: if one sharp mode may outweigh all others, and if the network is nearly a tree.
_SHARP_SHARE, _TREE_SHARE = 1.4, 0.25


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


class LocalSearch:
    """Looks for the mode of the highest posterior mass. Density would not do: a division that
    leaves many nodes undecided stands for many partitions."""

    def __init__(self, space: Workspace, share: float = 1.0) -> None:
        """It may spend this `share` of the usual budget."""
        self.space, settings = space, space.settings
        size = len(space.adjacency[1]) // 2 + 3 * space.n
        self.budget = share * np.clip(settings.work_by_size * size, *settings.work_range)
        self.patience = 1.0
        self.perturbations = cycle([PERTURBATIONS[name] for name in settings.perturbations])

    def run(self, labels: np.ndarray) -> Mode:
        self.space.load(labels)
        best = current = self.begin()
        self.patience += self.space.settings.patience * (current.labels.max() + 1)
        while self.patience > 0 and self.space.work < self.budget:
            self.space.load(current.labels)
            next(self.perturbations)(self.space)
            was_cold, current = self.space.cold, self.accept(current, self.climb())
            if not was_cold or current.mass > best.mass:  # a warm estimate can be high by luck
                best = current
            elif current.mass < best.mass - 2 * self.space.settings.slack:
                current = best
        return best

    def begin(self) -> Mode:
        """The better of the loaded labels and Louvain's groups, which also show whether the search
        must run cold: if one partition outweighs the estimate for its whole mode."""
        space, given = self.space, self.space.measure()
        if not (space.settings.louvain and (space.sparse or space.count == 1)):
            return given
        found = modules(*space.adjacency, space.rng)
        kept = min(_MOST_MODULES, int((np.bincount(found) > np.sqrt(space.n) / 10).sum()))
        found = space.by_side(np.minimum(found, kept))  # the fragments become one group
        space.load(found)
        density, margin = space.density, space.settings.underrated * space.n
        space.relax(6)
        warm = space.measure()
        if density > max(given.mass, warm.mass) + margin:
            space.cold, self.perturbations = True, cycle([bisect])
            self.budget *= _TREE_SHARE
            space.load(given.labels)
            space.relax(4, opening=False)
            given = space.measure()
            space.load(found)
        return max(given, self.climb(), key=lambda mode: mode.mass)

    def climb(self) -> Mode:
        self.space.merge_down()
        return self.space.measure()

    def accept(self, current: Mode, candidate: Mode) -> Mode:
        """The two mostly differ in several separate places, and each place is decided by itself."""
        space, gain = self.space, 0.0
        if space.cold and 0 < current.mass - candidate.mass < space.settings.slack:
            self.patience -= 1
            cross(space, candidate, current if space.settings.crossover else candidate)
            return space.measure()
        worse, better = sorted([current, candidate], key=lambda mode: mode.mass)
        if places_of(candidate.labels, current.labels).differing.any():  # more than by noise
            gain = better.mass - current.mass
        gain += cross(space, better, worse if space.settings.crossover else better)
        child = space.measure()
        noise = 0.5 * np.sqrt(child.entropy.sum())
        is_fruitful = min(gain - noise, child.mass - current.mass) > _GAIN
        self.patience += space.settings.reward * (1 + space.count) if is_fruitful else -1
        if not (space.cold or space.sparse) and child.entropy.mean() < space.settings.cold_entropy:
            space.cold, self.budget = True, _SHARP_SHARE * self.budget
            return space.measure()
        return child
