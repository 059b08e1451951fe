"""Where a chain of a block model begins. Nothing here needs to be exact."""

from typing import Any

import numpy as np
import pymc as pm
from pytensor.graph.basic import Variable
from scipy.optimize import linear_sum_assignment
from scipy.sparse import hstack

from pymc_sbm.models.distributions.partitions.gibbs_type import FREE
from pymc_sbm.models.graph.inspection import (
    Point,
    network_variables,
    observed_network,
    observed_value,
)
from pymc_sbm.networks.errors import InputError
from pymc_sbm.networks.network import is_large_with_hubs
from pymc_sbm.samplers.blocks.dependents import terms_on
from pymc_sbm.samplers.blocks.feature_points import feature_points
from pymc_sbm.samplers.blocks.partition import Partition
from pymc_sbm.samplers.blocks.reshaping import LARGE
from pymc_sbm.samplers.blocks.search import Search
from pymc_sbm.samplers.spectral import cluster, cluster_unequal, spectrum

_LARGE_COMMUNITY = 500
_SEARCH_SCANS = 8
_CLEAR_GAIN = 0.2  # nats a node
_SEARCH_WORK = 15_000  # nodes times rounds


class BlockStart:
    """Too many spectral groups, which are shaped and merged, and then a `Search` from there. Every
    chain gets its own.

    Merging spare groups is easy, whereas a missing one needs a lucky split. The shaping runs
    twice and the better result is kept: under the model, and with one probability within and one
    between communities, which finds faint groups that K^2 free probabilities would blur.
    """

    def __init__(
        self,
        model: pm.Model,
        z: Variable,
        partition: Partition,
        init: Any,
        rng: np.random.Generator,
    ) -> None:
        self.partition, self.key, self.init = partition, model.rvs_to_values[z].name, init
        if isinstance(init, str) and init == "paper":
            raise InputError("init='paper' is only for CALF-SBM. Use 'auto', 'random' or labels.")
        if isinstance(init, str) and init == "auto":
            values = [
                (rv.owner.op, observed_value(model, rv)) for rv in terms_on(model, z).covariates
            ]
            columns = [_as_columns(value) for op, value in values if not op.node_term(value).sparse]
            adjacency = sum(
                observed_network(model, rv).adjacency() for rv in network_variables(model)
            )
            self.spectrum = spectrum(
                adjacency, np.hstack([np.empty((partition.n, 0)), *columns]), rng
            )
            counts = partition.reader.sparse
            one_mode = not partition.target.n_rows
            self.rugged = (
                one_mode and not values and is_large_with_hubs(np.diff(partition.adjacency[0]))
            )
            self.points = feature_points(hstack(counts, "csr"), adjacency, rng) if counts else []

    def __call__(self, point: Point, chain: int, rng: np.random.Generator) -> Point:
        partition, key = self.partition, self.key
        limit = partition.target.n_labels or partition.n
        partition.read(point)
        if not isinstance(self.init, str):
            return {**point, key: _respect_known(self.init, partition)}
        spare = min(partition.n**0.5, 30.0)
        if self.init == "random":
            groups = 1 + int(rng.integers(1, int(2 * spare + 1)))
            sides = zip(partition.sides, partition.limits)
            labels = np.concatenate(
                [rng.integers(min(most, groups), size=s.stop - s.start) for s, most in sides]
            )
            return {**point, key: _respect_known(labels, partition)}
        estimate, embeddings = self.spectrum
        k = round(max(spare, 1.3 * estimate + 2) * rng.uniform(0.9, 1.3))
        dimensions = max(min(estimate, limit) + int(rng.integers(3)), 2)
        if large := partition.n > _LARGE_COMMUNITY * max(estimate, 4):
            # Here the estimate is sharp, and spare groups would fit noise that is slow to fade.
            k, dimensions = round(estimate * rng.uniform(1.1, 1.4)), max(estimate, 2)
        if partition.target.n_rows:  # each direction comes twice, once for each side
            rank = min(estimate // 2, int(partition.limits.max()))
            dimensions = 2 * max(rank + int(rng.integers(3)), 2)
        rounds = min(_SEARCH_WORK // partition.n, 12)
        if self.rugged:  # shaping finds faint planted groups; here the search does better for less
            rounds = 0
        # It also merges spare groups for less, unless it must respect labels or parameters.
        plain = partition.reader.is_constant and not partition.target.frozen.any()
        search_merges = self.rugged and plain and partition.n <= LARGE

        def attempt(
            k: int, homogeneous: bool, free: bool = False, features: np.ndarray | None = None
        ) -> tuple[float, np.ndarray]:
            embedding = embeddings[-1 if homogeneous else -1 - chain % len(embeddings)]
            parts = []
            for side, most in zip(partition.sides, partition.limits):
                if features is not None:
                    own = cluster(features[side], features.shape[1], min(k, most), rng)
                elif large and side.stop - side.start > _LARGE_COMMUNITY:
                    own = cluster_unequal(embedding[side], dimensions, k, most, rng)
                else:
                    own = cluster(embedding[side], dimensions, min(k, most), rng)
                parts.append(own)
            labels = _respect_known(np.concatenate(parts), partition)
            shaped = _shape(partition.variant(free=free), labels, homogeneous, rounds, rng)
            partition.load(_respect_known(shaped, partition))
            if not search_merges:
                _merge_spare_groups(partition, rng)
            return sum(partition.log_density()), partition.labels()

        found = [attempt(k, False), *([attempt(k, True)] if rounds else [])]
        found += [attempt(k, False, features=points) for points in self.points]
        if large and all(len(np.unique(labels)) > estimate for _, labels in found):
            # Between faint communities, a spare group holds the undecided nodes and never merges.
            found.append(attempt(estimate, False))
        if partition.target.frozen.any():
            # A few known nodes can hold their label in a community that has drifted from them.
            found.append(attempt(k, False, free=True))
        density, labels = max(found, key=lambda option: option[0])
        best = _improve(partition, labels, density, self.points, rng)
        if search_merges and best is labels:
            partition.load(labels)
            _merge_spare_groups(partition, rng)
            best = partition.labels()
        return {**point, key: best}


def _improve(
    partition: Partition,
    labels: np.ndarray,
    density: float,
    points: list[np.ndarray],
    rng: np.random.Generator,
) -> np.ndarray:
    if partition.target.frozen.any() or not len(partition.adjacency[1]):
        return labels
    search = Search(partition, rng, points)
    found = partition.by_side(search.improve(labels))
    partition.state.work[0] += search.partition.work
    # Communities that are less dense than none at all are held up by entropy alone, which the
    # search underrates. So it must not trade them for little or nothing.
    densities = []
    for candidate in (partition.by_side(np.zeros(partition.n, np.int64)), found):
        partition.load(candidate)
        densities.append(sum(partition.log_density()))
    # Learned parameters are still at their first values, under which faint communities may merge.
    # The chain can merge them later, but would seldom part them again.
    fewer = len(np.unique(found)) < len(np.unique(labels)) and not partition.reader.is_constant
    if fewer and densities[1] < density + _CLEAR_GAIN * partition.n:
        return labels
    return labels if max(density, densities[1]) <= densities[0] + 1e-6 else found


def _shape(
    partition: Partition,
    labels: np.ndarray,
    homogeneous: bool,
    rounds: int,
    rng: np.random.Generator,
) -> np.ndarray:
    # While the groups are held to similar sizes, faint ones take shape and are not swallowed.
    even = partition.variant(even=True, homogeneous=homogeneous)
    even.load(labels)
    for _ in range(4 + 8 * rounds):
        even.conditional_sweep(even.everyone, rng)
    partition = partition.variant(homogeneous=homogeneous)
    partition.load(even.labels())
    for _ in range(rounds):
        partition.split_merge(10 * partition.count, rng, _SEARCH_SCANS, greedy=True)
        for _ in range(4):
            partition.conditional_sweep(partition.everyone, rng)
    return partition.labels()


def _merge_spare_groups(partition: Partition, rng: np.random.Generator) -> None:
    for _ in range(4):
        partition.split_merge(partition.count**2, rng, scans=0, split_share=0.002, spare=True)
        for _ in range(3):
            partition.conditional_sweep(partition.everyone, rng)


def _as_columns(value: np.ndarray) -> np.ndarray:
    """A covariate as numbers: gaps take the mean, and the commonest categories are indicators."""
    if value.dtype.kind != "f":
        return value[:, None] == np.argsort(-np.bincount(value[value >= 0], minlength=1))[:20]
    columns = np.ma.masked_invalid(value.reshape(len(value), -1))
    return (columns - columns.mean(axis=0)).filled(0)


def _respect_known(labels: np.ndarray, partition: Partition) -> np.ndarray:
    """Labels that the prior allows, side by side."""
    reader = partition.reader
    if not partition.target.n_rows or reader.prior is None:
        return _with_known(labels, partition.known)
    parts = [
        _with_known(np.unique(labels[side.nodes], return_inverse=True)[1], side.known)
        for side in reader.prior.sides(partition.known, *reader.prior_values)
    ]
    return partition.joined(parts)


def _with_known(labels: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Give each known group the community that holds most of it, and put its nodes there."""
    given = known != FREE
    if not given.any():
        return labels
    size = max(labels.max(), known.max()) + 1
    overlap = np.zeros((size, size))
    np.add.at(overlap, (labels[given], known[given]), 1)
    return np.where(given, known, linear_sum_assignment(overlap, maximize=True)[1][labels])
