"""Where a chain of a block model begins."""

from typing import Any

import numpy as np
import pymc as pm
from pytensor.graph.basic import Variable
from scipy.optimize import linear_sum_assignment
from scipy.sparse import hstack

from pymc_sbm.models.description.reading import describe
from pymc_sbm.models.distributions.partitions.gibbs_type import FREE
from pymc_sbm.models.graph.inspection import Point, observed_value
from pymc_sbm.networks.errors import InputError
from pymc_sbm.networks.network import has_uneven_degrees
from pymc_sbm.samplers.blocks.hyper.block_priors import BlockPriors
from pymc_sbm.samplers.blocks.hyper.covariates import CovariateScales, FeatureConcentration
from pymc_sbm.samplers.blocks.hyper.pair_effects import PairEffects
from pymc_sbm.samplers.blocks.hyper.weights import WeightGibbs
from pymc_sbm.samplers.blocks.posterior.partition import Partition
from pymc_sbm.samplers.blocks.search.feature_points import feature_points, points_of_weights
from pymc_sbm.samplers.blocks.search.local_search import LocalSearch
from pymc_sbm.samplers.blocks.search.workspace import Workspace, divide_greedily
from pymc_sbm.samplers.blocks.settings import Settings
from pymc_sbm.samplers.spectral import (
    cluster,
    cluster_unequal,
    k_means,
    layer_points,
    spectrum,
    standardised,
)

_MOST_ROUNDS, _SCANS = 12, 8  # of shaping, and of each split in it
_LEARNING_SHARES, _LEARNING_ROUNDS = (0.3, 0.7), 8  # of the search; of updates before each part
_CLEAR_GAIN = 0.2  # nats a node


def learners_of(model: pm.Model) -> list[Any]:
    """The steps for what a search must learn as it goes."""
    steps = (
        kind.of(model) for kind in (BlockPriors, FeatureConcentration, WeightGibbs, PairEffects)
    )
    return [step for step in steps if step]


def learned(learners: list[Any], point: Point, rng: np.random.Generator) -> Point:
    """With priors that suit its labels."""
    for learner in learners:
        point = learner.updated(point, rng, _LEARNING_ROUNDS)
    return point


class BlockStart:
    """Too many spectral groups, which are shaped and merged, and then a `LocalSearch` from there.
    Every chain gets its own.

    Merging spare groups is easy, whereas a missing one needs a lucky split. The shaping runs
    twice and the better result is kept: under the model, and with one probability within and one
    between communities, which finds faint groups that K^2 free probabilities would blur.
    With uneven degrees the guess stays rough, which saves time at a small cost in density.
    """

    def __init__(
        self,
        model: pm.Model,
        z: Variable,
        partition: Partition,
        settings: Settings,
        init: Any,
        rng: np.random.Generator,
    ) -> None:
        self.partition, self.key, self.init = partition, model.rvs_to_values[z].name, init
        self.settings = settings
        if isinstance(init, str) and init == "paper":
            raise InputError("init='paper' is only for CALF-SBM. Use 'auto', 'random' or labels.")
        if isinstance(init, str) and init == "auto":
            self.learners, self.scales = learners_of(model), CovariateScales.of(model)
            values = [
                (rv.owner.op, observed_value(model, rv))
                for rv in describe(model).labels_in(z).covariates
            ]
            columns = [_as_columns(value) for op, value in values if not op.node_term(value).sparse]
            covariates = np.hstack([np.empty((partition.n, 0)), *columns])
            layers = [describe(model).network_in(rv).adjacency() for rv in describe(model).networks]
            adjacency = sum(layers)
            self.spectrum = spectrum(adjacency, covariates, rng)
            counts = partition.reader.sparse
            self.points = feature_points(hstack(counts, "csr"), adjacency, rng) if counts else []
            # Each source of evidence may suggest its own partition, which their sum would hide.
            self.points += [layer_points(own, rng) for own in layers if len(layers) > 1]
            self.points += points_of_weights(model, rng)
            self.covariates = standardised(covariates)
            # The local search sees neither known labels nor what parameters will become.
            target = partition.target
            is_plain = partition.reader.is_constant and not (
                values or target.n_rows or target.frozen.any()
            )
            is_uneven = has_uneven_degrees(np.diff(partition.adjacency[0]))
            self.is_rough = settings.rough_guess and is_plain and is_uneven

    def __call__(self, point: Point, chain: int, rng: np.random.Generator) -> Point:
        partition, key = self.partition, self.key
        partition.read(point)
        if not isinstance(self.init, str):
            return {**point, key: respect_known(self.init, partition)}
        spare = min(partition.n**0.5, 30.0)
        if self.init == "random":
            groups = 1 + int(rng.integers(1, int(2 * spare + 1)))
            sides = zip(partition.sides, partition.limits)
            labels = np.concatenate(
                [rng.integers(min(most, groups), size=s.stop - s.start) for s, most in sides]
            )
            return {**point, key: respect_known(labels, partition)}
        for learner in self.learners:
            if isinstance(learner, WeightGibbs | PairEffects):  # or guesses would stand in for them
                point = learner.for_guessing(point, rng)
                partition.read(point)
        density, labels = max(self._guesses(spare, chain, rng), key=lambda guess: guess[0])
        point = {**point, key: labels}
        if not self.learners:
            point[key] = self._improve(labels, density, rng)
        else:
            # Under their first values, the priors would charge too much for each community.
            for share in _LEARNING_SHARES:
                point = learned(self.learners, point, rng)
                partition.read(point)
                partition.load(point[key])
                point[key] = self._improve(point[key], sum(partition.log_density()), rng, share)
        if not self.covariates.size or partition.target.frozen.any():
            return point
        return self._or_by_covariates(point, round(spare), rng)

    def _or_by_covariates(self, point: Point, k: int, rng: np.random.Generator) -> Point:
        """The covariates' own clusters, if they are clearly better. That shows only once each
        partition has the spreads that suit it."""
        partition, key = self.partition, self.key

        def fitted(labels: np.ndarray) -> tuple[float, Point]:
            own = {**point, key: labels}
            own = self.scales.updated(own, rng, _LEARNING_ROUNDS) if self.scales else own
            partition.read(own)
            partition.load(labels)
            return sum(partition.log_density()), own

        sides = zip(partition.sides, partition.limits)
        parts = [k_means(self.covariates[side], min(k, most), rng) for side, most in sides]
        fitted(partition.by_side(np.concatenate(parts)))
        _merge_spare_groups(partition, rng)
        (density, rival), (given, _) = fitted(partition.labels()), fitted(point[key])
        return rival if density > given + _CLEAR_GAIN * partition.n else point

    def _guesses(
        self, spare: float, chain: int, rng: np.random.Generator
    ) -> list[tuple[float, np.ndarray]]:
        """Each with its log density."""
        partition, settings, (estimate, embeddings) = self.partition, self.settings, self.spectrum
        k = round(max(spare, 1.3 * estimate + 2) * rng.uniform(0.9, 1.3))
        dimensions = max(min(estimate, partition.limits.sum()) + int(rng.integers(3)), 2)
        if large := partition.n > settings.large_community * max(estimate, 4):
            # Here the estimate is sharp, and spare groups would fit noise that is slow to fade.
            k, dimensions = round(estimate * rng.uniform(1.1, 1.4)), max(estimate, 2)
        if partition.target.n_rows:  # each direction comes twice, once for each side
            rank = min(estimate // 2, int(partition.limits.max()))
            dimensions = 2 * max(rank + int(rng.integers(3)), 2)
        rounds = 0 if self.is_rough else min(settings.shaping_nodes // partition.n, _MOST_ROUNDS)

        def guess(
            k: int, homogeneous: bool = False, free: bool = False, points: np.ndarray | None = None
        ) -> tuple[float, np.ndarray]:
            embedding = embeddings[-1 if homogeneous else -1 - chain % len(embeddings)]
            parts = []
            for side, most in zip(partition.sides, partition.limits):
                if points is not None:
                    own = cluster(points[side], points.shape[1], min(k, most), rng)
                elif large and side.stop - side.start > settings.large_community:
                    own = cluster_unequal(embedding[side], dimensions, k, most, rng)
                else:
                    own = cluster(embedding[side], dimensions, min(k, most), rng)
                parts.append(own)
            space = Workspace(
                partition, settings, rng, unlimited=False, homogeneous=homogeneous, free=free
            )
            space.load(respect_known(np.concatenate(parts), partition))
            _shape(space, rounds)
            partition.load(respect_known(space.labels(), partition))
            if not self.is_rough:
                _merge_spare_groups(partition, rng)
            return sum(partition.log_density()), partition.labels()

        found = [guess(k), *(guess(k, points=points) for points in self.points)]
        if rounds:
            found.append(guess(k, homogeneous=True))
        if large and all(len(np.unique(labels)) > estimate for _, labels in found):
            # Between faint communities, a spare group holds the undecided nodes and never merges.
            found.append(guess(estimate))
        if partition.target.frozen.any():
            # A few known nodes can hold their label in a community that has drifted from them.
            found.append(guess(k, free=True))
        return found

    def _improve(
        self, labels: np.ndarray, density: float, rng: np.random.Generator, share: float = 1.0
    ) -> np.ndarray:
        partition = self.partition
        if partition.target.frozen.any() or not len(partition.adjacency[1]):
            return labels
        space = Workspace(partition, self.settings, rng, self.points)
        found = partition.by_side(LocalSearch(space, share).run(labels).labels)
        partition.state.work[0] += space.work
        partition.load(partition.by_side(np.zeros(partition.n, np.int64)))
        undivided = sum(partition.log_density())
        partition.load(found)
        reached = sum(partition.log_density())
        # Learned parameters are still at their first values, under which faint communities may
        # merge. The chain can merge them later, but would seldom part them again.
        fewer = len(np.unique(found)) < len(np.unique(labels)) and not partition.reader.is_constant
        if fewer and reached < density + _CLEAR_GAIN * partition.n:
            return labels
        # Communities that are less dense than none at all are held up by entropy alone, which the
        # search underrates. So it must not trade them for little or nothing.
        return labels if max(density, reached) <= undivided + 1e-6 else found


def _shape(space: Workspace, rounds: int) -> None:
    # While the groups are held to similar sizes, faint ones take shape and are not swallowed.
    with space.tempered(1.0, sizes=0.0):
        for _ in range(4 + 8 * rounds):
            space.conditional_sweep(space.everyone, space.rng)
    for _ in range(rounds):
        space.split_merge(9 * space.count, space.rng, _SCANS, split_share=0.01)
        divide_greedily(space, space.count, 0, space.rng, _SCANS)
        for _ in range(4):
            space.conditional_sweep(space.everyone, space.rng)


def _merge_spare_groups(partition: Partition, rng: np.random.Generator) -> None:
    """By exact moves, which are dear, but know the entropy of faint communities."""
    for _ in range(4):
        partition.split_merge(partition.count**2, rng, scans=0, split_share=0.002)
        for _ in range(3):
            partition.conditional_sweep(partition.everyone, rng)


def _as_columns(value: np.ndarray) -> np.ndarray:
    """A covariate as numbers: gaps take the mean, and the commonest categories are indicators."""
    if value.dtype.kind != "f":
        return value[:, None] == np.argsort(-np.bincount(value[value >= 0], minlength=1))[:20]
    columns = np.ma.masked_invalid(value.reshape(len(value), -1))
    return (columns - columns.mean(axis=0)).filled(0)


def respect_known(labels: np.ndarray, partition: Partition) -> np.ndarray:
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
