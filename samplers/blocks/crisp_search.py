"""The search for a network in which hardly any node is in doubt. Nothing here needs to be exact.

Its modes have about the same entropy, so each is judged by the density at its top. That has no
noise, and shows gains of a nat or two. A better mode often has a community with members from
several others, which no cut can make. So rivals are sown instead: the nodes that are most like one
node start a community, and the whole network cools from a heat at which nodes move freely.
"""

from itertools import cycle

import numpy as np
from scipy import sparse

from pymc_sbm.networks.network import is_large_with_hubs
from pymc_sbm.samplers.blocks.crossing import Mode, cross
from pymc_sbm.samplers.blocks.partition import Units
from pymc_sbm.samplers.blocks.reshaping import LARGE, Reshaper
from pymc_sbm.samplers.matching import matched

_CRISP = 0.06  # nats of entropy a node
_CHILL = 10.0  # the power of the posterior on the way to a top
_SLACK = 16.0  # nats that a round may lose, in the hope of a way further up
_WHOLE_SHARE = 0.3  # of the budget, after which cuts of all communities no longer pay
_PATIENCE = 100  # rounds without a gain
_RETURN = 5  # rounds that one counts for if it leads straight back, as in an easy network
_COOLING, _SWEEPS = 1.4, 3  # the ratio of one heat to the last, and the sweeps at each


def is_crisp(shaper: Reshaper, mode: Mode) -> bool:
    partition = shaper.partition
    dense = not (shaper.sparse or partition.target.n_rows) and partition.n <= LARGE
    return dense and is_large_with_hubs(shaper.degrees) and mode.entropy.mean() < _CRISP


class CrispSearch:
    def __init__(self, shaper: Reshaper) -> None:
        self.shaper, self.partition, self.rng = shaper, shaper.partition, shaper.rng
        n = self.partition.n
        links = np.ones(len(shaper.neighbours)), shaper.neighbours, shaper.starts
        self.near = sparse.csr_array(links, (n, n)) + sparse.eye_array(n, format="csr")

    def improve(self, labels: np.ndarray, budget: float) -> np.ndarray:
        """While rounds pay, and until the work of the partition reaches the `budget`."""
        shaper, partition = self.shaper, self.partition
        partition.load(labels)
        best = current = self._top()
        fruitless = 0
        first = [self._melt, shaper.polish, shaper.refine]
        early = cycle([self._melt, self._replace, shaper.refine])
        late = cycle([*(self._melt, self._replace) * 2, shaper.nudge, self._melt, shaper.refine])
        while partition.work < budget and fruitless < _PATIENCE:
            partition.load(current.labels)
            later = late if partition.work > _WHOLE_SHARE * budget else early
            (first.pop(0) if first else next(later))()
            kept, other = self._top(current.labels), current
            fruitless += _RETURN if abs(kept.mass - current.mass) < 1 else 1
            if kept.mass < current.mass - _SLACK:
                kept, other = other, kept
            cross(shaper, kept, other)
            child = self._top(other.labels)
            current = child if child.mass > current.mass - _SLACK else current
            fruitless *= current.mass < best.mass + 1
            best = max(best, current, key=lambda mode: mode.mass)
        return best.labels

    def _melt(self) -> None:
        """Many new communities, and so much heat that the old ones shift too."""
        self._sow(self._some(0.25))
        self._cool(self.rng.uniform(0.12, 0.25))

    def _replace(self) -> None:
        """Scatter a few communities among the others, and sow some in their place."""
        partition, rng = self.partition, self.rng
        labels, lost = partition.state.z.astype(np.int64), self._some(0.06)
        gone = np.isin(labels, rng.integers(partition.count, size=lost))
        if not gone.all():
            labels[gone] = rng.choice(labels[~gone], gone.sum())
        partition.load(labels)
        partition.conditional_sweep(Units.singles(np.flatnonzero(gone)), rng)
        self._sow(lost + self._some(0.15))
        self._cool(rng.uniform(0.3, 0.65))

    def _some(self, share: float) -> int:
        return 1 + int(share * self.partition.count * self.rng.uniform(0.3, 1.5))

    def _sow(self, count: int) -> None:
        """Each new community has the nodes whose neighbours overlap most with those of a seed."""
        partition, rng, degrees = self.partition, self.rng, self.shaper.degrees
        labels, n = partition.state.z.astype(np.int64), partition.n
        by_degree = rng.choice(self.shaper.neighbours, count)
        seeds = np.where(rng.random(count) < 0.5, by_degree, rng.integers(n, size=count))
        shared = (self.near[seeds] @ self.near).toarray()
        likeness = shared / (degrees + degrees[seeds, None] + 2) + 1e-6 * rng.random(shared.shape)
        sizes = partition.state.sizes[labels[seeds]] * rng.uniform(0.3, 1, count)
        for new, size in enumerate(np.clip(sizes.astype(int), 2, n // 10)):
            labels[np.argpartition(-likeness[new], size)[:size]] = partition.count + new
        partition.state.work[0] += 10 * n * count
        partition.load(labels)

    def _cool(self, heat: float) -> None:
        partition = self.partition
        while heat < 1:
            with partition.heated(heat):
                partition.conditional_sweep(partition.everyone, self.rng, _SWEEPS)
            heat *= _COOLING
        self.shaper.settle()

    def _top(self, other: np.ndarray | None = None) -> Mode:
        """Climb from the loaded labels. Given `other` labels that are at a top, only the nodes that
        differ from those need the dear collapsed updates: first in groups, then one by one."""
        partition, rng = self.partition, self.rng
        start, slots = partition.labels(), partition.state.z.copy()
        with partition.heated(1.0, _CHILL):
            partition.conditional_sweep(partition.everyone, rng)
            unsure = partition.everyone
            if other is not None:
                labels, moved = partition.labels(), slots != partition.state.z
                partition.collapsed_sweep(_parts(labels, other), rng)
                unsure = Units.singles(np.flatnonzero(moved | (matched(labels, other) != other)))
            partition.collapsed_sweep(unsure, rng, 2)
        if not self.shaper.allowed():
            partition.load(start)
        return Mode(partition.labels(), np.zeros(partition.n), sum(partition.log_density()))


def _parts(labels: np.ndarray, other: np.ndarray) -> Units:
    """The pieces into which `other` cuts the communities, except those that are most of one."""
    pieces = labels * (other.max() + 1) + other
    nodes = np.argsort(pieces, kind="stable")
    _, starts, sizes = np.unique(pieces[nodes], return_index=True, return_counts=True)
    minor = sizes < 0.7 * np.bincount(labels)[labels[nodes[starts]]]
    return Units(nodes, np.column_stack([starts, sizes])[minor])
