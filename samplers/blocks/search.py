"""Look for the best mode before sampling. Nothing here needs to be exact.

Each round makes a rival from the best partition so far, by cutting its communities up and joining
the pieces again. The two mostly differ in several separate places, and each place is settled by
itself, so a rival that is worse overall still hands over what it does better.

Partitions are compared by their posterior mass, not their density: a division that leaves many
nodes undecided stands for many partitions. That entropy is read from how often the nodes move.

That reading falls far short in a network that is nearly a tree, where whole branches come and go.
There a single partition can outweigh the estimate for its entire mode, and the search would merge
real communities. So it runs cold instead, and adds the same entropy to the density at the top of a
mode: each node that may move multiplies the mode's mass by about one plus its odds of moving.
"""

from collections.abc import Callable, Sequence
from itertools import cycle
from typing import NamedTuple

import numpy as np

from pymc_sbm.samplers.blocks.feature_points import main_direction
from pymc_sbm.samplers.blocks.kernels.modularity import modules
from pymc_sbm.samplers.blocks.partition import Partition, Units
from pymc_sbm.samplers.blocks.places import places_of

# A node that moves between two communities in a share f of the sweeps has an entropy of at least
# f times this, and exactly that if it is indifferent.
_ENTROPY = 2 * np.log(2)
_WORK_BY_SIZE, _LEAST_WORK, _MOST_WORK = 20_000, 10**8, 5 * 10**9
_SMALL = 30  # nodes; drawn parameters hold the members of a smaller community in place
_LARGE = 10_000  # nodes
_SPARSE = 8  # the median degree up to which groups of nodes move as units
_NEW_GROUPS = 0.25  # the chance that they are found anew, though nothing was cut
_SKETCHES = 4  # that fit in the budget of one search
_MOST_GROUPS = 300  # to start from
_UNDERRATED = 0.1  # nats a node by which one partition outweighs the estimate for its mode
_CHILL = 3.0  # the power of the posterior in a cold search
_COLD_SAVING = 4  # by which a cold search divides its budget
_GAIN = 3.0  # nats, beyond the noise of the draws, that make a round fruitful


class Mode(NamedTuple):
    labels: np.ndarray
    entropy: np.ndarray  # of each node's label
    mass: float  # the mean log density, plus the entropy


class Search:
    def __init__(
        self, partition: Partition, rng: np.random.Generator, points: Sequence[np.ndarray] = ()
    ) -> None:
        self.limits, self.points = partition.limits, points  # the nodes' features, as coordinates
        self.partition, self.rng = partition.variant(unlimited=True), rng
        self.starts, self.neighbours = partition.adjacency
        self.degrees = np.diff(self.starts)
        self.ends = np.repeat(np.arange(partition.n), self.degrees)
        self.sparse = np.median(self.degrees) <= _SPARSE and not partition.target.n_rows
        self.flow, self.chill = np.zeros((0, 0)), 1.0
        self.groups, self.stale = Units.singles(np.arange(0)), True
        size = len(self.neighbours) // 2 + 3 * partition.n
        self.budget = np.clip(_WORK_BY_SIZE * size, _LEAST_WORK, _MOST_WORK)

    def improve(self, labels: np.ndarray, patience: int = 2) -> np.ndarray:
        """Go on for longer the more rounds have paid, within a budget of work."""
        self.partition.load(labels)
        best = self._measure_beside_modules() if self._uses_modules() else self._measure()
        rivals: list[Callable[[], None]] = [self._refine, self._polish, self._restart, self._refine]
        later = cycle([self._shatter, self._refine, self._regroup, self._polish, self._refine])
        if self.chill > 1:  # the other rivals are drawn warm, so they could not win
            rivals, later = [], cycle([self._refine])
            self.budget //= _COLD_SAVING
        while patience and self.partition.work < self.budget:
            self.partition.load(best.labels)
            (rivals.pop(0) if rivals else next(later))()
            rival = self._measure()
            if rival.mass > best.mass:
                gain = self._cross(rival, best) + self._lead(rival, best)
            else:
                gain = self._cross(best, rival)
            before, best = best, self._measure()
            noise = 0.5 * np.sqrt(best.entropy.sum())
            patience += 10 if min(gain, best.mass - before.mass + noise) > _GAIN + noise else -1
        return best.labels

    def sketch(self, labels: np.ndarray | None = None) -> np.ndarray:
        """A rough answer at a small part of the cost: from these labels, or else from scratch."""
        partition = self.partition
        if self._uses_modules():  # `improve` brings them in
            partition.load(np.zeros(partition.n, np.int64) if labels is None else labels)
        elif labels is None:
            self._restart()
        else:
            partition.load(labels)
            self._shatter()
            self._polish()
        self.budget //= _SKETCHES
        return self.improve(partition.labels(), patience=5)

    def disturb(self) -> None:
        """Turn the labels that `partition` holds into some rival of theirs."""
        rivals = [self._refine, self._shatter, self._regroup, self._restart]
        rivals[self.rng.integers(len(rivals))]()

    def _uses_modules(self) -> bool:
        return bool(self.sparse and self.partition.n > _LARGE)

    def _measure_beside_modules(self) -> Mode:
        """The better of the loaded labels and Louvain's groups, which also show whether the search
        must run cold."""
        partition, given = self.partition, self._measure()
        found = modules(self.starts, self.neighbours, self.rng)
        kept = min(_MOST_GROUPS, int((np.bincount(found) >= _SMALL).sum()))
        found = np.minimum(found, kept)  # the fragments become one group
        partition.load(found)
        top = sum(partition.log_density())
        self._relax(6)
        if top > max(given.mass, self._measure().mass) + _UNDERRATED * partition.n:
            self.chill = _CHILL
            partition.load(given.labels)
            self._relax(4, opening=False)
            given = self._measure()
            partition.load(found)
        elif top < given.mass - _UNDERRATED * partition.n:
            return given  # Louvain's groups are noise, and merging them all would take long
        self._settle()
        return max(given, self._measure(), key=lambda mode: mode.mass)

    def _lead(self, rival: Mode, best: Mode) -> float:
        """By how much a rival is better, unless it is the same partition but for noise."""
        return (rival.mass - best.mass) * bool(places_of(rival.labels, best.labels).differing.any())

    def _refine(self) -> None:
        self._cut(0.8)
        for heat in (0.7, 0.85):
            self._relax(8, heat)
        self._settle()

    def _shatter(self) -> None:
        for share in (1.0, 0.6):
            self._cut(share)
            self._relax(7, 0.8)
        self._settle()

    def _regroup(self) -> None:
        """Join some alike communities against the evidence, so that they are cut another way."""
        gains = self.partition.merge_gains()
        closeness = 0.5 * self.rng.gumbel(size=gains.shape) - np.log(np.maximum(-gains, 1))
        self._merge(closeness, -np.inf, len(gains) // 3)
        self._relax(6, 0.8)
        self._refine()
        self._refine()

    def _restart(self) -> None:
        """From many small connected groups."""
        partition, n = self.partition, self.partition.n
        groups = int(min(10 + 0.5 * np.sqrt(len(self.neighbours)), n / 3 + 1, _MOST_GROUPS))
        labels = np.empty(n, np.int64)
        labels[partition.groups(n, self.rng).nodes] = np.arange(n) * groups // n
        self.partition, self.stale = partition.variant(unlimited=True, even=True), True
        self.partition.load(partition.by_side(labels))
        for heat in (0.6, 0.7, 0.8, 0.9, 1.0):
            self._relax(6, heat)
        partition.state.work[0] += self.partition.work
        partition.load(self.partition.labels())
        self.partition = partition
        self._settle()
        self._polish()

    def _polish(self) -> None:
        partition = self.partition
        for _ in range(2):
            partition.split_merge(self._splits(), self.rng, 3, 0.999, greedy=True)
            partition.redivide(partition.count // (3 if self.sparse else 1), self.rng, 2, True)
            partition.collapsed_sweep(partition.everyone.sample(200, self.rng), self.rng)
            self._settle()

    def _splits(self) -> int:
        """How many to try. A few cost little in a small network, and may be all that it needs."""
        return max(self.partition.count // 2, min(12, 4_000 // self.partition.n))

    def _cut(self, share: float) -> None:
        """Halve communities: by degree, by the links to one other, along edges, or by features."""
        partition, rng = self.partition, self.rng
        z, count = partition.state.z.astype(np.int64), partition.count
        edges, other = rng.integers(len(self.ends), size=20 * count), np.arange(count)
        other[z[self.ends[edges]]] = z[self.neighbours[edges]]
        links = np.bincount(self.ends, z[self.neighbours] == other[z][self.ends], partition.n)
        keys = [np.log1p(self.degrees), links / np.maximum(self.degrees, 1)]
        if self.sparse:
            keys.append(self._branches(z))
        keys += [main_direction(points, z, rng) for points in self.points]
        key = np.choose(rng.integers(len(keys), size=count)[z], keys) + 1e-3 * rng.random(len(z))
        above = key > (np.bincount(z, key) / np.bincount(z))[z]
        partition.load(z + count * (above & (rng.random(count) < share)[z]))
        self.stale = True

    def _branches(self, z: np.ndarray) -> np.ndarray:
        """Marks, in each community, a connected group of a little under half its size."""
        nodes, runs = self.partition.groups(len(z), self.rng, within=True)
        homes, marked = z[nodes[runs[:, 0]]], np.zeros(len(z))
        misfit = np.abs(np.log(runs[:, 1] / (0.4 * np.bincount(z)[homes])))
        order = np.argsort(misfit + 0.7 * self.rng.random(len(runs)))
        for start, size in runs[order[np.unique(homes[order], return_index=True)[1]]]:
            marked[nodes[start : start + size]] = 1
        return marked

    def _relax(self, sweeps: int, heat: float = 1.0, opening: bool = True) -> None:
        """Leaves in `flow` how many nodes a sweep moves between each two communities."""
        with self.partition.heated(heat, self.chill):
            self._sweep(sweeps, opening)

    def _sweep(self, sweeps: int, opening: bool) -> None:
        partition, rng = self.partition, self.rng
        if self.sparse:
            # Finding groups costs several sweeps, and only a cut makes many of them useless. A
            # large network gets few rounds, so there each needs its own.
            if self.stale or (opening and partition.n > _LARGE) or rng.random() < _NEW_GROUPS:
                self.groups, self.stale = partition.groups(partition.n, rng, within=True), False
            groups = self.groups
            large = Units(groups.nodes, groups.runs[groups.runs[:, 1] > 8])
            partition.collapsed_sweep(large.sample(100 * opening, rng), rng)
        count, moves = partition.count, []
        for sweep in range(sweeps):
            if self.sparse and sweep in (0, 2):
                partition.conditional_sweep(groups, rng)
            before = partition.state.z.copy()
            partition.conditional_sweep(partition.everyone, rng)
            moves.append(before * count + partition.state.z)
        flow = np.bincount(np.concatenate(moves[-3:]), minlength=count**2).reshape(count, count)
        self.flow = (flow + flow.T) / 3

    def _settle(self) -> None:
        """Merge, a few at a time, until no merge pays and the prior has enough labels."""
        partition = self.partition
        self._free_small_communities()
        opening = True
        while True:
            self._relax(4, opening=opening)
            gains = partition.merge_gains() - _ENTROPY * self.flow
            if self._merge(gains, 0.0, max(2, partition.count // 7)):
                continue
            excess = np.maximum(partition.state.occupied - self.limits, 0)
            if not excess.any():
                break
            opening = False  # or else groups could leave as fast as communities are forced together
            gains[excess[partition.state.side[: partition.count]] == 0] = -np.inf
            self._merge(gains, -np.inf, min(excess[excess > 0].min(), 1 + excess.sum() // 4))
        self._free_small_communities()

    def _free_small_communities(self) -> None:
        partition = self.partition
        before = partition.labels()
        members = np.flatnonzero(partition.state.sizes[partition.state.z] < _SMALL)
        partition.collapsed_sweep(Units.singles(members).sample(200, self.rng), self.rng)
        if not self._allowed() and before.max() < self.limits.sum():
            partition.load(before)

    def _allowed(self) -> bool:
        return bool((self.partition.state.occupied <= self.limits).all())

    def _merge(self, gains: np.ndarray, least: float, most: int) -> int:
        """The best pairs that share no community. Returns their number."""
        slots, merged = np.arange(len(gains)), 0
        gains = gains.copy()
        while merged < most and gains.max() > least:
            a, b = divmod(int(gains.argmax()), len(gains))
            gains[[a, b]] = gains[:, [a, b]] = -np.inf
            slots[b], merged = a, merged + 1
        if merged:
            self.partition.load(slots[self.partition.state.z])
        return merged

    def _measure(self) -> Mode:
        partition, densities, moves = self.partition, [], np.zeros(self.partition.n)
        cold = self.chill > 1 and (partition.labels(), sum(partition.log_density()))
        partition.conditional_sweep(partition.everyone, self.rng)
        for _ in range(5):
            before = partition.state.z.copy()
            partition.conditional_sweep(partition.everyone, self.rng)
            moves += before != partition.state.z
            densities.append(sum(partition.log_density()))
        entropy = _ENTROPY * moves / len(densities)
        labels, density = cold or (partition.labels(), float(np.mean(densities)))
        return Mode(labels, entropy, density + entropy.sum())

    def _cross(self, kept: Mode, other: Mode) -> float:
        """Load `kept`, with `other` in each place where that is better. Returns the gain."""
        partition, places = self.partition, places_of(kept.labels, other.labels)
        own, theirs = places.of_first[kept.labels], places.of_second[other.labels]

        def load(taken: np.ndarray) -> float:
            stayed = np.where(taken[own], places.counterpart[other.labels], kept.labels)
            partition.load(np.where(taken[theirs], len(places.of_first) + other.labels, stayed))
            entropy = np.where(taken[theirs], other.entropy, kept.entropy).sum()
            return sum(partition.log_density()) + entropy if self._allowed() else -np.inf

        taken = np.zeros(len(places.differing), bool)
        first = best = load(taken)
        for place in self.rng.permutation(np.flatnonzero(places.differing)):
            taken[place] = True
            mass = load(taken)
            best, taken[place] = max(best, mass), mass > best
        return load(taken) - first
