"""Iterated local search (Lourenço, Martin and Stützle 2003): perturb, climb, accept, and again."""

from itertools import cycle

import numpy as np

from pymc_sbm.samplers.blocks.search.crossover import cross, places_of
from pymc_sbm.samplers.blocks.search.louvain import modules
from pymc_sbm.samplers.blocks.search.perturbations import PERTURBATIONS, bisect
from pymc_sbm.samplers.blocks.search.workspace import Mode, Workspace

_GAIN = 3.0  # nats, beyond the noise of the draws, that make a round fruitful
_MOST_MODULES = 300
# Of the budget: if one sharp mode may outweigh all others, and if the network is nearly a tree.
_SHARP_SHARE, _TREE_SHARE = 1.4, 0.25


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
