"""Find the partitions that compete with a given one. Nothing here needs to be exact.

Each round disturbs a partition found so far, and climbs to the nearest top. A rugged posterior has
a few tops, which come up again and again. In a diffuse one every climb ends somewhere new, and
single moves mix well enough, so the search soon gives up.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pymc_sbm.samplers.blocks.kernels.gibbs import full_conditional
from pymc_sbm.samplers.blocks.partition import Partition
from pymc_sbm.samplers.blocks.reshaping import Reshaper
from pymc_sbm.samplers.matching import matched

_REACH = 12.0  # nats below the best top, beyond which one is no rival
FIRM = 1.5  # log odds of a node's community against its next best, below which it comes and goes
_APART = 3  # firm nodes; single moves link tops that differ in fewer
_MOST_TOPS, _MOST_RIVALS = 80, 30
_PATIENCE, _REWARD = 60, 30  # rounds at first, and for each top that comes up a second time
_MOST_WORK, _PYTHON_WORK = 25 * 10**7, 100_000  # in all, and around one round
_NODE_WORK = 2_000  # of the Python around one node's full conditional
_CHILL = 30.0  # the power of the posterior during a climb


@dataclass
class _Top:
    labels: np.ndarray
    density: float
    visits: int = 0


class Rival(NamedTuple):
    labels: np.ndarray  # they run from 0
    firmness: np.ndarray  # of each node: the log odds of its community against its next best
    mass: float  # the log density, plus about the entropy of the partitions around it


def rival_at(partition: Partition, labels: np.ndarray) -> Rival:
    partition.load(labels)
    state, table = partition.state, np.full((partition.n, partition.count + 1), -np.inf)
    for node in range(partition.n):
        options = full_conditional(partition.target, state, node)
        table[node, :options] = state.weights[:options]
    state.work[0] += _NODE_WORK * partition.n
    own = np.arange(partition.n), state.z
    table -= table[own][:, None]
    entropy, table[own] = np.logaddexp.reduce(table, axis=1).sum(), -np.inf
    return Rival(labels, -table.max(axis=1), sum(partition.log_density()) + entropy)


class Scout:
    def __init__(self, partition: Partition, rng: np.random.Generator) -> None:
        self.limits, self.rng = partition.limits, rng
        self.shaper = Reshaper(partition, rng)
        self.partition = self.shaper.partition
        self.partition.load(partition.state.z)

    def rivals(self, known: Sequence[Rival] | None = None) -> list[Rival]:
        """Best first. Given those `known` from an earlier search, this one is more patient."""
        partition, rng = self.partition, self.rng
        patience, start = _PATIENCE * (1 if known is None else 4), partition.labels()
        tops: dict[bytes, _Top] = {}
        for labels, _, _ in known or ():
            partition.load(labels)
            tops[labels.tobytes()] = _Top(labels, sum(partition.log_density()), 1)
        partition.load(start)
        disturbances = [self._melt, self._seed, self._dissolve, self._reshape]
        while patience and partition.work < _MOST_WORK:
            self._climb()
            labels, density = partition.labels(), sum(partition.log_density())
            top = tops.setdefault(labels.tobytes(), _Top(labels, density))
            top.visits += 1
            near = density > max(own.density for own in tops.values()) - _REACH
            patience += _REWARD * (near and top.visits == 2) - 1
            partition.state.work[0] += _PYTHON_WORK
            # Good tops are the best guides, but one that is seldom reached has more to show.
            appeal = [own.density / 3 - np.log(own.visits) for own in tops.values()]
            partition.load(list(tops.values())[np.argmax(rng.gumbel(appeal))].labels)
            disturbances[rng.integers(len(disturbances))]()
        best = sorted(tops.values(), key=lambda own: -own.density)[:_MOST_TOPS]
        near_best = [top for top in best if top.density > best[0].density - 2 * _REACH]
        return _distinct([rival_at(partition, top.labels) for top in near_best])

    def _reshape(self) -> None:
        ways = [self.shaper.refine, self.shaper.shatter, self.shaper.regroup, self.shaper.restart]
        ways[self.rng.integers(len(ways))]()

    def _melt(self) -> None:
        partition, rng = self.partition, self.rng
        with partition.heated(rng.uniform(0.3, 0.8)):
            for _ in range(3):
                partition.collapsed_sweep(partition.everyone, rng)
                partition.conditional_sweep(partition.everyone, rng, 3)
                partition.split_merge(10, rng)

    def _seed(self) -> None:
        """Make a community of one node's neighbourhood, perhaps at the expense of another."""
        partition, rng, labels = self.partition, self.rng, self.partition.labels()
        starts, neighbours = partition.adjacency
        node = rng.choice(neighbours)
        labels[np.append(neighbours[starts[node] : starts[node + 1]], node)] = partition.count
        partition.load(partition.by_side(labels))
        partition.conditional_sweep(partition.everyone, rng, 5)
        partition.collapsed_sweep(partition.everyone, rng)
        self._join_best(-np.inf if rng.random() < 0.5 else 0.0)

    def _dissolve(self) -> None:
        partition, labels = self.partition, self.partition.labels()
        lost, host = self.rng.integers(partition.count, size=2)
        partition.load(partition.by_side(np.where(labels == lost, host, labels)))
        partition.split_merge(3, self.rng, split_share=0.999, greedy=True)

    def _climb(self) -> None:
        partition, rng = self.partition, self.rng
        for _ in range(2):
            partition.split_merge(20, rng, greedy=True)
            partition.redivide(2, rng, 2, greedy=True)
            partition.conditional_sweep(partition.everyone, rng, 3)
            partition.collapsed_sweep(partition.everyone, rng)
        self._join_spare()
        with partition.heated(1.0, _CHILL):
            for _ in range(6):
                if not partition.collapsed_sweep(partition.everyone, rng):
                    break
        self._join_spare()

    def _join_spare(self) -> None:
        """For as long as that pays, or the prior has too few labels."""
        while self._join_best(-np.inf if self._excess().any() else 0.0):
            pass

    def _excess(self) -> np.ndarray:
        return self.partition.state.occupied > self.limits

    def _join_best(self, least: float) -> bool:
        partition, gains, excess = self.partition, self.partition.merge_gains(), self._excess()
        if excess.any():
            gains[~excess[partition.state.side[: partition.count]]] = -np.inf
        return bool(self.shaper.merge(gains, least, 1))


def _distinct(found: list[Rival]) -> list[Rival]:
    kept: list[Rival] = []
    for rival in sorted(found, key=lambda own: -own.mass):
        if len(kept) == _MOST_RIVALS or (kept and rival.mass < kept[0].mass - _REACH):
            break
        if all(_firm_differences(rival, other) >= _APART for other in kept):
            kept.append(rival)
    return kept


def _firm_differences(first: Rival, second: Rival) -> int:
    differing = matched(second.labels, first.labels) != first.labels
    return int((differing & (np.maximum(first.firmness, second.firmness) > FIRM)).sum())
