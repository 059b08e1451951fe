"""Ways to turn a partition into a rival: cut its communities up, let the nodes settle, and join the
pieces again. Nothing here needs to be exact."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from pymc_sbm.samplers.blocks.feature_points import main_direction
from pymc_sbm.samplers.blocks.partition import Partition, Units

# A node that moves between two communities in a share f of the sweeps has an entropy of at least
# f times this, and exactly that if it is indifferent.
ENTROPY = 2 * np.log(2)
SMALL = 30  # nodes; drawn parameters hold the members of a smaller community in place
LARGE = 10_000  # nodes
MOST_GROUPS = 300  # to start from
_SPARSE = 8  # the median degree up to which groups of nodes move as units
_NEW_GROUPS = 0.25  # the chance that they are found anew, though nothing was cut
_REGION = 5  # communities, at most


class Reshaper:
    """Works on the labels that its own `partition` holds."""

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
        self.nodes, self.region = partition.everyone, np.ones(partition.n, bool)

    @contextmanager
    def within_a_region(self) -> Iterator[None]:
        """For a while move only the nodes of a few alike communities."""
        partition, rng, everywhere = self.partition, self.rng, (self.nodes, self.region)
        closeness, z = self._closeness(), partition.state.z
        closeness = np.maximum(closeness, closeness.T)
        chosen = [rng.choice(z) if rng.random() < 0.5 else rng.integers(partition.count)]
        for _ in range(rng.integers(1, _REGION)):
            closeness[:, chosen] = -np.inf
            if np.isfinite(nearest := closeness[chosen].max(axis=0)).any():
                chosen.append(nearest.argmax())
        self.region = np.isin(z, chosen)
        self.nodes = self._inside(partition.everyone)
        yield
        self.nodes, self.region = everywhere

    def _inside(self, units: Units) -> Units:
        return Units(units.nodes, units.runs[self.region[units.nodes[units.runs[:, 0]]]])

    def rebuild(self) -> None:
        """Make the region one community, and cut that up afresh."""
        partition, z = self.partition, self.partition.state.z
        count = len(np.unique(z[self.region]))
        partition.load(np.where(self.region, z[self.region][0], z))
        for _ in range(1 + (count - 1).bit_length()):
            self._cut(1.0)
            self.relax(5, 0.85, opening=False)
        self.settle()

    def _closeness(self) -> np.ndarray:
        """Of each two communities, in the upper triangle, with some noise."""
        gains = self.partition.merge_gains()
        return 0.5 * self.rng.gumbel(size=gains.shape) - np.log(np.maximum(-gains, 1))

    def refine(self) -> None:
        self._cut(0.8)
        for heat in (0.7, 0.85):
            self.relax(8, heat)
        self.settle()

    def shatter(self) -> None:
        for share in (1.0, 0.6):
            self._cut(share)
            self.relax(7, 0.8)
        self.settle()

    def regroup(self) -> None:
        """Join some alike communities against the evidence, so that they are cut another way."""
        self.merge(self._closeness(), -np.inf, self.partition.count // 3)
        self.relax(6, 0.8)
        self.refine()
        self.refine()

    def nudge(self) -> None:
        """As `regroup`, but for so few communities that each change has a place to itself."""
        self.merge(self._closeness(), -np.inf, 3)
        self.relax(4, 0.9)
        self._cut(0.2)
        self.relax(8, 0.85)
        self.relax(3)
        self.settle()

    def restart(self) -> None:
        """From many small connected groups."""
        partition, n = self.partition, self.partition.n
        groups = int(min(10 + 0.5 * np.sqrt(len(self.neighbours)), n / 3 + 1, MOST_GROUPS))
        labels = np.empty(n, np.int64)
        labels[partition.groups(n, self.rng).nodes] = np.arange(n) * groups // n
        self.partition, self.stale = partition.variant(unlimited=True, even=True), True
        self.partition.load(partition.by_side(labels))
        for heat in (0.6, 0.7, 0.8, 0.9, 1.0):
            self.relax(6, heat)
        partition.state.work[0] += self.partition.work
        partition.load(self.partition.labels())
        self.partition = partition
        self.settle()
        self.polish()

    def polish(self) -> None:
        partition = self.partition
        for _ in range(2):
            partition.split_merge(self._splits(), self.rng, 3, 0.999, greedy=True)
            partition.redivide(partition.count // (3 if self.sparse else 1), self.rng, 2, True)
            partition.collapsed_sweep(partition.everyone.sample(200, self.rng), self.rng)
            self.settle()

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
        cut = (rng.random(count) < share) & (np.bincount(z, self.region) > np.bincount(z) / 2)
        partition.load(z + count * (above & cut[z]))
        self.stale |= bool(self.region.all())

    def _branches(self, z: np.ndarray) -> np.ndarray:
        """Marks, in each community, a connected group of a little under half its size."""
        nodes, runs = self.partition.groups(len(z), self.rng, within=True)
        self.groups = Units(nodes, runs)
        homes, marked = z[nodes[runs[:, 0]]], np.zeros(len(z))
        misfit = np.abs(np.log(runs[:, 1] / (0.4 * np.bincount(z)[homes])))
        order = np.argsort(misfit + 0.7 * self.rng.random(len(runs)))
        for start, size in runs[order[np.unique(homes[order], return_index=True)[1]]]:
            marked[nodes[start : start + size]] = 1
        return marked

    def relax(self, sweeps: int, heat: float = 1.0, opening: bool = True) -> None:
        """Leaves in `flow` how many nodes a sweep moves between each two communities."""
        with self.partition.heated(heat, self.chill):
            self._sweep(sweeps, opening)

    def _sweep(self, sweeps: int, opening: bool) -> None:
        partition, rng = self.partition, self.rng
        if self.sparse:
            # Finding groups costs several sweeps, and only a cut makes many of them useless. A
            # large network gets few rounds, so there each needs its own.
            chance = 1 if opening and partition.n > LARGE else _NEW_GROUPS * self.region.mean()
            if self.stale or rng.random() < chance:
                self.groups, self.stale = partition.groups(partition.n, rng, within=True), False
            groups = self._inside(self.groups)
            large = Units(groups.nodes, groups.runs[groups.runs[:, 1] > 8])
            partition.collapsed_sweep(large.sample(100 * opening, rng), rng)
        count, moves = partition.count, []
        for sweep in range(sweeps):
            if self.sparse and sweep in (0, 2):
                partition.conditional_sweep(groups, rng)
            before = partition.state.z.copy()
            partition.conditional_sweep(self.nodes, rng)
            moves.append(before * count + partition.state.z)
        flow = np.bincount(np.concatenate(moves[-3:]), minlength=count**2).reshape(count, count)
        self.flow = (flow + flow.T) / 3

    def settle(self) -> None:
        """Merge, a few at a time, until no merge pays and the prior has enough labels."""
        partition = self.partition
        self._free_small_communities()
        opening = True
        while True:
            self.relax(4, opening=opening)
            gains = partition.merge_gains() - ENTROPY * self.flow
            if self.merge(gains, 0.0, max(2, partition.count // 7)):
                continue
            excess = np.maximum(partition.state.occupied - self.limits, 0)
            if not excess.any():
                break
            opening = False  # or else groups could leave as fast as communities are forced together
            gains[excess[partition.state.side[: partition.count]] == 0] = -np.inf
            self.merge(gains, -np.inf, min(excess[excess > 0].min(), 1 + excess.sum() // 4))
        self._free_small_communities()

    def _free_small_communities(self) -> None:
        partition = self.partition
        before = partition.labels()
        members = np.flatnonzero((partition.state.sizes[partition.state.z] < SMALL) & self.region)
        partition.collapsed_sweep(Units.singles(members).sample(200, self.rng), self.rng)
        if not self.allowed() and before.max() < self.limits.sum():
            partition.load(before)

    def allowed(self) -> bool:
        return bool((self.partition.state.occupied <= self.limits).all())

    def merge(self, gains: np.ndarray, least: float, most: int) -> int:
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
