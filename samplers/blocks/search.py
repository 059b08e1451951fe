"""Look for the best mode before sampling. Nothing here needs to be exact.

Each round makes a rival from the best partition so far, by cutting its communities up and joining
the pieces again. The two mostly differ in several separate places, and each place is settled by
itself, so a rival that is worse overall still hands over what it does better. Once
that stalls, smaller changes do better: a few alike communities are divided afresh.

Partitions are compared by their posterior mass, not their density: a division that leaves many
nodes undecided stands for many partitions. That entropy is read from how often the nodes move.

That reading falls far short in a network that is nearly a tree, where whole branches come and go.
There a single partition can outweigh the estimate for its entire mode, and the search would merge
real communities. So it runs cold instead, and adds the same entropy to the density at the top of a
mode: each node that may move multiplies the mode's mass by about one plus its odds of moving.
"""

from collections.abc import Sequence
from itertools import cycle

import numpy as np

from pymc_sbm.samplers.blocks.crisp_search import CrispSearch, is_crisp
from pymc_sbm.samplers.blocks.crossing import Mode, cross, measure, places_of
from pymc_sbm.samplers.blocks.kernels.modularity import modules
from pymc_sbm.samplers.blocks.partition import Partition
from pymc_sbm.samplers.blocks.reshaping import LARGE, MOST_GROUPS, SMALL, Reshaper

_WORK_BY_SIZE, _LEAST_WORK, _MOST_WORK = 20_000, 10**8, 5 * 10**9
_PLAIN_SHARE = 0.75  # of that work; without degrees or covariates, a round is cheaper
_CRISP_SHARE = 1.4  # of it, where one mode can outweigh all others and so is worth finding
_SKETCHES = 4  # that fit in the budget of one search
_WHOLE_SHARE = 0.4  # of the budget, after which most rounds reshape only a region
_SLACK = 8.0  # nats that a region may lose, and win back once the other nodes adapt to it
_MANY = 10  # communities, from which a region is a small part of the whole
_REGIONS = 8  # the most that one round tries
_UNDERRATED = 0.1  # nats a node by which one partition outweighs the estimate for its mode
_CHILL = 3.0  # the power of the posterior in a cold search
_COLD_SAVING = 4  # by which a cold search divides its budget
_GAIN = 3.0  # nats, beyond the noise of the draws, that make a round fruitful


class Search:
    def __init__(
        self, partition: Partition, rng: np.random.Generator, points: Sequence[np.ndarray] = ()
    ) -> None:
        self.shaper, self.rng = Reshaper(partition, rng, points), rng
        self.partition = self.shaper.partition
        size: float = len(partition.adjacency[1]) // 2 + 3 * partition.n
        size *= 1 if len(partition.target.terms) else _PLAIN_SHARE
        self.budget = np.clip(_WORK_BY_SIZE * size, _LEAST_WORK, _MOST_WORK)

    def improve(self, labels: np.ndarray, patience: int = 2, thorough: bool = True) -> np.ndarray:
        """Go on for longer the more rounds have paid, within a budget of work. Only a
        `thorough` search turns to single regions."""
        self.partition.load(labels)
        best = self._measure_beside_modules() if self._uses_modules() else self._measure()
        shaper = self.shaper
        rivals = [shaper.refine, shaper.polish, shaper.restart, shaper.refine]
        later = cycle([shaper.shatter, shaper.refine, shaper.regroup, shaper.polish, shaper.refine])
        if shaper.chill > 1:  # the other rivals are drawn warm, so they could not win
            rivals, later = [], cycle([shaper.refine])
            self.budget //= _COLD_SAVING
        local = cycle([self._rebuild_regions, self._rebuild_regions, shaper.nudge])
        while patience and self.partition.work < self.budget:
            self.partition.load(best.labels)
            fine = thorough and self._is_time_for_regions(patience)
            (rivals.pop(0) if rivals else next(local if fine else later))()
            rival = self._measure()
            if rival.mass > best.mass:
                gain = cross(shaper, rival, best) + self._lead(rival, best)
            else:
                gain = cross(shaper, best, rival)
            before, best = best, self._measure()
            if thorough and is_crisp(shaper, best):
                return CrispSearch(shaper).improve(best.labels, _CRISP_SHARE * self.budget)
            noise = 0.5 * np.sqrt(best.entropy.sum())
            patience += 10 if min(gain, best.mass - before.mass + noise) > _GAIN + noise else -1
        return best.labels

    def sketch(self, labels: np.ndarray | None = None) -> np.ndarray:
        """A rough answer at a small part of the cost: from these labels, or else from scratch."""
        partition = self.partition
        if self._uses_modules():  # `improve` brings them in
            partition.load(np.zeros(partition.n, np.int64) if labels is None else labels)
        elif labels is None:
            self.shaper.restart()
        else:
            partition.load(labels)
            self.shaper.shatter()
            self.shaper.polish()
        self.budget //= _SKETCHES
        return self.improve(partition.labels(), patience=5, thorough=False)

    def _is_time_for_regions(self, patience: int) -> bool:
        """A very large network has too many regions to go through."""
        partition = self.partition
        late = partition.work > _WHOLE_SHARE * self.budget or patience < 8
        return late and partition.count >= _MANY and partition.n <= LARGE

    def _uses_modules(self) -> bool:
        return bool(self.shaper.sparse and self.partition.n > LARGE)

    def _measure_beside_modules(self) -> Mode:
        """The better of the loaded labels and Louvain's groups, which also show whether the search
        must run cold."""
        partition, given = self.partition, self._measure()
        found = modules(*partition.adjacency, self.rng)
        kept = min(MOST_GROUPS, int((np.bincount(found) >= SMALL).sum()))
        found = np.minimum(found, kept)  # the fragments become one group
        partition.load(found)
        top = sum(partition.log_density())
        self.shaper.relax(6)
        if top > max(given.mass, self._measure().mass) + _UNDERRATED * partition.n:
            self.shaper.chill = _CHILL
            partition.load(given.labels)
            self.shaper.relax(4, opening=False)
            given = self._measure()
            partition.load(found)
        elif top < given.mass - _UNDERRATED * partition.n:
            return given  # Louvain's groups are noise, and merging them all would take long
        self.shaper.settle()
        return max(given, self._measure(), key=lambda mode: mode.mass)

    def _lead(self, rival: Mode, best: Mode) -> float:
        """By how much a rival is better, unless it is the same partition but for noise."""
        return (rival.mass - best.mass) * bool(places_of(rival.labels, best.labels).differing.any())

    def _rebuild_regions(self) -> None:
        """One after another, until one may pay. Far fewer nodes add their noise to that test,
        and a good change is not lost among a dozen poor ones."""
        partition, shaper = self.partition, self.shaper
        for _ in range(_REGIONS):
            with shaper.within_a_region():
                before = self._measure()
                shaper.rebuild()
                if self._measure().mass < before.mass - _SLACK:
                    partition.load(before.labels)
                    continue
            shaper.relax(3)
            return

    def _measure(self) -> Mode:
        partition = self.partition
        cold = self.shaper.chill > 1 and (partition.labels(), sum(partition.log_density()))
        partition.conditional_sweep(self.shaper.nodes, self.rng)
        mode = measure(partition, self.shaper.nodes, 5, self.rng)
        if not cold:
            return mode
        labels, top = cold
        return Mode(labels, mode.entropy, top + mode.entropy.sum())
