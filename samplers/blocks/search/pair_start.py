"""Where a chain begins if the network's likelihood is the user's own.

Nothing here knows what the values mean. One guess is the start of a plain block model of the links.
Others come from spectral clustering of a random contrast between the table's columns, which says
how each pair bears on the labels. Each guess is settled by turns of fitting the parameters and
sweeping the labels. The best is then improved by mergers and splits.
"""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pymc as pm
from pytensor.gradient import NullTypeGradError
from scipy import sparse
from scipy.stats import rankdata

from pymc_sbm.models.description.labels import Kind, LabelVariable
from pymc_sbm.models.description.reading import Role, describe
from pymc_sbm.models.distributions.networks.bernoulli import BlockBernoulli
from pymc_sbm.models.distributions.partitions.priors import CRP, DirichletMultinomial
from pymc_sbm.models.graph.inspection import Point
from pymc_sbm.models.graph.starts import jittered
from pymc_sbm.networks.network import Network
from pymc_sbm.networks.pairs import count_pairs
from pymc_sbm.samplers.blocks.hyper.own_parameters import density_of
from pymc_sbm.samplers.blocks.moves.pair_table import PairTable
from pymc_sbm.samplers.blocks.posterior.partition import Partition
from pymc_sbm.samplers.blocks.search.start import BlockStart, respect_known
from pymc_sbm.samplers.blocks.settings import SETTINGS
from pymc_sbm.samplers.spectral import k_means, leading

_CONTRASTS, _TURNS, _SWEEPS = 2, 3, 2
_PATIENCE, _MOST_TRIES = 3, 40  # changes in a row that do not pay, by community; all changes
_DIRECTIONS = 24


class PairStart:
    def __init__(
        self, model: pm.Model, terms: LabelVariable, partition: Partition, pairs: PairTable
    ) -> None:
        self.partition, self.pairs = partition, pairs
        self.key = model.rvs_to_values[terms.prior].name
        self._default = model.initial_point(random_seed=0)[self.key]
        if model.rvs_to_initial_values[terms.prior] is not None:
            self._default = None
        self._links = None  # unless most pairs are listed, since the rest would be unobserved
        term = terms.of(Kind.PAIRS)[0]
        if 2 * len(terms.factors[term][0].rows) > count_pairs(
            partition.n, False, partition.target.n_rows
        ):
            dyads = describe(model).own_networks.get(term)
            self._links = _heavy(dyads.network) if dyads else None
        values = [model.rvs_to_values[rv] for rv in describe(model).having(Role.OWN_PARAMETER)]
        try:
            self.density = density_of(model, values) if values else None
        except (NotImplementedError, NullTypeGradError):  # a likelihood without a gradient
            self.density = None

    def is_default(self, labels: np.ndarray) -> bool:
        """Whether they are where PyMC starts them, for want of an initval."""
        return np.array_equal(labels, self._default)

    def __call__(self, point: Point, chain: int, rng: np.random.Generator) -> Point:
        partition = self.partition
        partition.read(point)
        limit = int(partition.limits.max()) if partition.target.n_labels else _DIRECTIONS
        rough = self._fitted(point, self._labelled(rng.integers(limit, size=partition.n)))
        guesses = []
        for _ in range(_CONTRASTS):
            points, count, totals = self._embedding(jittered(rough, rng), rng)
            sizes = {min(count, limit), limit if partition.target.n_labels else count + 2}
            for k in sorted(sizes):
                labels = k_means(points[:, : max(min(k, count), 1)], k, rng)
                guesses.append((*self._settled(point, self._labelled(labels), rng), points))
        if self._links is not None:
            labels = self._labelled(self._searched(self._links, chain, rng))
            guesses.append((*self._settled(point, labels, rng), points))
        score, best, points = max(guesses, key=lambda guess: guess[0])
        failures = 0
        for _ in range(_MOST_TRIES):
            labels = self._labelled(_changed(best[self.key], points, totals, limit, rng))
            found, other = self._settled(point, labels, rng)
            failures = 0 if found > score + 3 else failures + 1
            score, best = max((score, best), (found, other), key=lambda guess: guess[0])
            if failures >= _PATIENCE * len(np.unique(best[self.key])):
                break
        return best

    def _searched(self, links: Network, chain: int, rng: np.random.Generator) -> np.ndarray:
        """The start of a plain block model."""
        limits = self.partition.limits.tolist()
        with pm.Model(model=None) as model:
            shape = {"n": links.n_nodes, "n_rows": links.n_rows}
            if self.partition.target.n_labels:
                z = DirichletMultinomial(
                    "z", tuple(limits) if links.two_mode else limits[0], **shape
                )
            else:
                z = CRP("z", **shape)
            BlockBernoulli("edges", z, observed=links)
        plain = Partition(model, describe(model).labels)
        return BlockStart(model, z, plain, SETTINGS, "auto", rng)({}, chain, rng)["z"]

    def _embedding(
        self, point: Point, rng: np.random.Generator
    ) -> tuple[np.ndarray, int, np.ndarray]:
        """Coordinates for each node, about how many communities they show, and each node's total,
        which they leave out."""
        table, lists, n = self.pairs.tables(point), self.pairs.counts.lists, self.partition.n
        contrast = rng.standard_normal(size=(table.shape[1],))
        listed = slice(lists.starts[n])
        # Ranks, since heavy tails would give each large value a direction of its own.
        values = rankdata((table @ (contrast - contrast.mean()))[lists.rows[listed]])
        values = (values - values.mean()) / (values.std() or 1)
        parts = values, lists.others[listed], lists.starts[: n + 1]
        matrix = sparse.csr_array(parts, (n, n), copy=True)  # SciPy would tidy the sweep's lists
        if not matrix.multiply(matrix.T).nnz:  # each pair is listed once
            matrix = matrix + matrix.T
        totals = matrix.sum(axis=0) + matrix.sum(axis=1)
        spread = (matrix**2).sum(axis=0) + (matrix**2).sum(axis=1)
        scale = sparse.diags_array((spread + spread.mean() + 1e-9) ** -0.5)
        matrix = sparse.csr_array(scale @ matrix @ scale, dtype=np.float32)
        squares, vectors = leading(
            lambda x: matrix @ (matrix.T @ x) + matrix.T @ (matrix @ x), n, min(_DIRECTIONS, n), rng
        )
        beyond_noise = int((squares > 8 * (matrix.data**2).sum() / n).sum())
        return vectors * np.sqrt(squares), beyond_noise + 1, totals

    def _labelled(self, groups: np.ndarray) -> np.ndarray:
        """As labels that the prior allows."""
        partition = self.partition
        parts = [
            np.unique(groups[side], return_inverse=True)[1] % most
            for side, most in zip(partition.sides, partition.limits)
        ]
        return respect_known(partition.joined(parts), partition)

    def _fitted(self, point: Point, labels: np.ndarray) -> Point:
        point = point | {self.key: labels}
        return self.density.climbed(point) if self.density else point

    def _logp(self, point: Point, labels: np.ndarray) -> float:
        self.partition.load(labels)
        return sum(self.partition.log_density()) + self.pairs.logp(point, labels)

    def _settled(
        self, point: Point, labels: np.ndarray, rng: np.random.Generator
    ) -> tuple[float, Point]:
        """With its log density, less what BIC would charge for a parameter in each block."""
        partition = self.partition
        for turn in range(_TURNS):
            point = self._fitted(point, labels)
            partition.read(point)
            partition.load(labels if turn else self._renamed(point, labels))
            for _ in range(_SWEEPS):
                self.pairs.sweep(partition, point, rng)
            labels = partition.labels()
        k, is_fitted = partition.count, self.density and partition.target.n_labels
        charge = k * (k + 1) / 2 * np.log(partition.n / k) * bool(is_fitted)
        return self._logp(point, labels) - charge, point | {self.key: labels}

    def _renamed(self, point: Point, labels: np.ndarray) -> np.ndarray:
        """After the exchanges of two labels that pay, as they do where each has its own meaning."""
        target = self.partition.target
        if target.frozen.any() or target.n_rows:
            return labels
        best = self._logp(point, labels)
        for first, second in combinations(range(target.n_labels), 2):
            names = np.arange(target.n_labels)
            names[[first, second]] = second, first
            if (found := self._logp(point, names[labels])) > best:
                best, labels = found, names[labels]
        return labels


def _heavy(network: Network) -> Network | None:
    """Its links, or where most pairs have one, those of more than the median value."""
    if network.weights is not None and 2 * network.n_edges > network.n_pairs:
        network = replace(
            network, edges=network.edges[network.weights > np.median(network.weights)]
        )
    return network.without_weights() if network.n_edges else None


def _changed(
    labels: np.ndarray, points: np.ndarray, totals: np.ndarray, limit: int, rng: np.random.Generator
) -> np.ndarray:
    """Two like communities are merged, or one is split, or both."""
    labels = np.unique(labels, return_inverse=True)[1]
    k = labels.max() + 1
    splits = k == 1 or rng.random() < 0.7
    if k > 1 and (k >= limit or not splits):
        centres = np.array([points[labels == own].mean(axis=0) for own in range(k)])
        first, second = np.triu_indices(k, 1)
        gaps = np.linalg.norm(centres[first] - centres[second], axis=1)
        chosen = np.argsort(gaps)[min(rng.geometric(1 / k), len(gaps)) - 1]
        labels[labels == second[chosen]] = first[chosen]
    if splits:
        members = np.flatnonzero(labels == rng.choice(labels))
        centred = points[members] - points[members].mean(axis=0)
        along = centred @ np.linalg.svd(centred, full_matrices=False)[2][0]
        if rng.random() < 0.5:  # a core and a periphery
            along = totals[members] - totals[members].mean()
        labels[members[along > 0]] = k
    return labels
