"""A copy of a partition for a search to work on, with the steps that no exact chain may take."""

import copy
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pymc_sbm.models.distributions.networks.block_likelihood import SHARING
from pymc_sbm.models.kernels.generators import address_of
from pymc_sbm.samplers.blocks.kernels import state as layout
from pymc_sbm.samplers.blocks.posterior.partition import Partition, Units
from pymc_sbm.samplers.blocks.search import kernels
from pymc_sbm.samplers.blocks.settings import Settings
from pymc_sbm.samplers.matching import matched

# A node that moves between two communities in a share f of the sweeps has an entropy of at least
# f times this, and exactly that if it is indifferent.
ENTROPY = 2 * np.log(2)
_ASCENT, _MOST_ASCENDING = 10.0, 1_000  # the power of the posterior on the way to a maximum; nodes
_EM_ROUNDS = 8
_STALLED = 20  # rounds of merging
_BRANCH_POWER = 3.0  # of the posterior in a cold search of a sparse network, so that branches stay


class Mode(NamedTuple):
    """A partition, standing for all those around it."""

    labels: np.ndarray
    entropy: np.ndarray  # of each node's label
    mass: float  # the log density, plus the entropy


def divide_greedily(
    partition: Partition, splits: int, redivisions: int, rng: np.random.Generator, scans: int = 3
) -> None:
    kernels.divide_greedily(
        partition.target, partition.state, splits, redivisions, scans, address_of(rng)
    )


def _pieces(labels: np.ndarray, other: np.ndarray) -> Units:
    """Those into which `other` cuts the communities, except any that is most of its community."""
    pieces = labels * (other.max() + 1) + other
    nodes = np.argsort(pieces, kind="stable")
    _, starts, sizes = np.unique(pieces[nodes], return_index=True, return_counts=True)
    minor = sizes < 0.7 * np.bincount(labels)[labels[nodes[starts]]]
    return Units(nodes, np.column_stack([starts, sizes])[minor])


class Workspace(Partition):
    """It has the parameters that `partition` last read, and no labels until they are loaded.

    `unlimited` forgets fixed labels and their number, which `merge_down` restores. `homogeneous`
    has one block within communities and one between them. `free` forgets the known labels.
    """

    def __init__(
        self,
        partition: Partition,
        settings: Settings,
        rng: np.random.Generator,
        points: Sequence[np.ndarray] = (),
        *,
        unlimited: bool = True,
        homogeneous: bool = False,
        free: bool = False,
    ) -> None:
        self.settings, self.rng = settings, rng
        self.points = points  # the nodes' features, as coordinates
        self.most = partition.limits
        self._changes: dict = {"n_labels": 0, "table": layout.NO_TABLE} if unlimited else {}
        if homogeneous and not partition.target.n_rows:
            self._changes["layers"] = layers = partition.target.layers.copy()
            layers[:, layout.SHARING] = SHARING["both"]
        if free:
            self._changes["frozen"] = np.zeros(partition.n, bool)
        self._attach(copy.copy(partition.reader), partition.everyone)
        self.degrees = np.diff(self.adjacency[0])
        self.sparse = np.median(self.degrees) <= settings.sparse_degree and not self.target.n_rows
        self.branches: Units | None = None  # connected groups within communities
        self.cold = False  # whether a mode is judged by the density at its maximum alone
        self._maximum = np.zeros(self.n, np.int64)

    def _retarget(self) -> None:
        original = self.reader.target
        self.target = replace(original, **self._changes)
        if original.n_labels and not self.target.n_labels:  # let V go on falling beyond the last
            falling = -np.log(self.n) * np.arange(original.log_v.shape[1])
            possible = np.isfinite(original.log_v)
            last = (original.log_v - falling)[[0, 1], possible.sum(axis=1) - 1]
            log_v = np.where(possible, original.log_v, last[:, None] + falling)
            self.target = replace(self.target, log_v=log_v)

    @contextmanager
    def tempered(self, likelihood: float, sizes: float = 1.0) -> Iterator[None]:
        """For a while, raise to these powers the likelihood, and the prior's pull towards large
        communities."""
        usual, target = self._changes, self.target
        own: dict = {"beta": likelihood, "size_weight": sizes * target.size_weight}
        self._changes, self.target = usual | own, replace(target, **own)
        yield
        self._changes = usual
        self.target = replace(self.target, beta=target.beta, size_weight=target.size_weight)

    @property
    def density(self) -> float:
        return sum(self.log_density())

    def settle(self) -> float:
        """Set any latent counts to their means under the loaded labels. Returns the log density
        with those counts summed over, roughly."""
        if not self.reader.has_extra:
            return self.density
        labels = self.labels()
        fits = {layer: layer.fitted(labels, _EM_ROUNDS) for layer in self.reader.latent}
        self.take_extra([own.extra for own in fits.values()])
        self.load(labels)
        self.state.work[0] += _EM_ROUNDS * sum(5_000 + 6 * len(own.extra) for own in fits.values())
        chances = (layer.op.log_chances(own.rates, own.extra).sum() for layer, own in fits.items())
        return self.density - sum(chances)

    @property
    def excess(self) -> np.ndarray:
        """On each side, the communities beyond what the prior allows."""
        return np.maximum(self.state.occupied - self.most, 0)

    def measure(self, sweeps: int = 5) -> Mode:
        """The mode around the loaded labels. Its entropy is read from how often nodes move."""
        if self.cold:
            return self._ascend()
        self.conditional_sweep(self.everyone, self.rng)
        densities, moves = [], np.zeros(self.n)
        for _ in range(sweeps):
            before = self.state.z.copy()
            self.conditional_sweep(self.everyone, self.rng)
            moves += before != self.state.z
            densities.append(self.density)
        entropy = ENTROPY * moves / sweeps
        return Mode(self.labels(), entropy, float(np.mean(densities) + entropy.sum()))

    def _ascend(self) -> Mode:
        """To a local maximum. Only nodes that moved since the last one get the dear updates: first
        together with those that moved alike, and then one by one."""
        start = self.labels()
        with self.tempered(_ASCENT, _ASCENT):
            self.conditional_sweep(self.everyone, self.rng)
            self.collapsed_sweep(_pieces(self.labels(), self._maximum), self.rng)
            moved = np.flatnonzero(matched(self.labels(), self._maximum) != self._maximum)
            self.collapsed_sweep(
                Units.singles(moved).sample(_MOST_ASCENDING, self.rng), self.rng, 2
            )
        if self.excess.any():
            self.load(start)
        self._maximum = self.labels()
        return Mode(self._maximum, np.zeros(self.n), self.density)

    def relax(self, sweeps: int, beta: float = 1.0, opening: bool = True) -> np.ndarray:
        """Sweep at this inverse temperature. If `opening`, a branch may start a community.
        Returns how many nodes a sweep moves between each two communities."""
        rng, power = self.rng, _BRANCH_POWER if self.cold and self.sparse else 1.0
        with self.tempered(beta * power, power):
            if self.sparse:
                # Finding them costs several sweeps. A cold search has few rounds to find them in.
                chance = 1 if opening and self.cold else 0.25
                if self.branches is None or rng.random() < chance:
                    self.branches = self.groups(self.n, rng, within=True)
                branches = self.branches
                large = Units(branches.nodes, branches.runs[branches.runs[:, 1] > 8])
                self.collapsed_sweep(large.sample(100 * opening, rng), rng)
            count, moves = self.count, []
            for sweep in range(sweeps):
                if self.sparse and sweep in (0, 2):
                    self.conditional_sweep(branches, rng)
                before = self.state.z.copy()
                self.conditional_sweep(self.everyone, rng)
                moves.append(before * count + self.state.z)
        flow = np.bincount(np.concatenate(moves[-3:]), minlength=count**2).reshape(count, count)
        return (flow + flow.T) / 3

    def merge_gains(self) -> np.ndarray:
        """By slot, in the upper triangle: the change in log density if two were one."""
        gains = np.full((self.count, self.count), -np.inf)
        kernels.merge_gains(self.target, self.state, gains)
        return gains

    def where_too_many(self, gains: np.ndarray) -> np.ndarray:
        """Only the gains of merges on a side that has more communities than the prior allows."""
        return np.where(self.excess[self.state.side[: self.count], None] > 0, gains, -np.inf)

    def merge(self, gains: np.ndarray, least: float, most: int) -> int:
        """The best pairs that share no community. Uses `gains` up, and returns their number."""
        slots, merged = np.arange(len(gains)), 0
        while merged < most and gains.max() > least:
            a, b = divmod(int(gains.argmax()), len(gains))
            gains[[a, b]] = gains[:, [a, b]] = -np.inf
            slots[b], merged = a, merged + 1
        if merged:
            self.load(slots[self.state.z])
        return merged

    def merge_down(self, sweeps: int = 4) -> None:
        """Merge a few at a time, until no merge pays and the prior has enough labels. With
        `sweeps` in between, a merge must also make up for the entropy of the nodes that it decides.
        """
        opening, fewest, stalled = True, self.count, 0
        while True:
            # Branches may start communities as fast as merges end them, and would do so for ever.
            stalled, fewest = (stalled + 1) * (self.count >= fewest), min(fewest, self.count)
            opening &= stalled < _STALLED
            lost = ENTROPY * self.relax(sweeps, opening=opening) if sweeps else 0
            gains = self.merge_gains() - lost
            if self.merge(gains, 0.0, max(2, self.count // 7)):
                continue
            if not (excess := self.excess).any():
                return
            opening = False  # or branches could leave as fast as communities are forced together
            self.merge(
                self.where_too_many(gains),
                -np.inf,
                min(excess[excess > 0].min(), 1 + excess.sum() // 4),
            )
