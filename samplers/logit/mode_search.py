"""Find a good mode of CALF-SBM before sampling. Nothing here needs to be exact."""

from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.spatial.distance import cdist
from scipy.special import xlogy

from pymc_sbm.models.distributions.networks.logit import LogitInputs
from pymc_sbm.models.distributions.networks.logit_kernel import log_likelihood_and_gradient
from pymc_sbm.networks.network import Network
from pymc_sbm.samplers.logit.kernels.label_sweep import label_sweep
from pymc_sbm.samplers.spectral import cluster, k_means, spectrum

_WORK = 4_000_000  # attempts times nodes squared
_ROUNDS = 10
_LEVEL_VARIANCE = 2


def sweep(
    inputs: LogitInputs,
    links: np.ndarray,
    log_prior: np.ndarray,
    centres: Any,
    spreads: Any,
    rng: np.random.Generator,
    climb: bool = False,
) -> LogitInputs:
    """New labels and levels: see `label_sweep`.

    `links` has the matrix and, if the network is directed, its transpose.
    """

    def each_way(matrix: np.ndarray) -> np.ndarray:
        if not matrix.size:
            return np.empty((2, *matrix.shape))
        return np.ascontiguousarray(matrix[None] if len(links) == 1 else [matrix, matrix.T])

    z, levels = inputs.z.astype(np.int64), np.array([inputs.sender, inputs.receiver][: len(links)])
    log_prior = np.array(np.broadcast_to(log_prior, (len(z), len(inputs.beta))), order="C")
    normal = (np.zeros_like(levels) + parameter for parameter in (centres, spreads))
    matrices = each_way(inputs.similarity), each_way(inputs.offset), links
    label_sweep(z, log_prior, each_way(inputs.beta), levels, *normal, *matrices, climb, rng)
    return inputs._replace(z=z, sender=levels[0], receiver=levels[-1])


class Mode(NamedTuple):
    score: float
    inputs: LogitInputs


class LogitSearch:
    """Alternate logistic regression with label sweeps, from several starts.

    A chain sticks when it has two communities in one group and one in two. So the best result
    so far is then repaired, by dissolving one group and splitting another.
    """

    def __init__(self, network: Network, links: np.ndarray, inputs: LogitInputs) -> None:
        self.network, self.links, self.k = network, links, len(inputs.beta)
        degrees = network.degrees
        density = (network.n_edges + 0.5) / (network.n_pairs + 1)
        self.log_degree = np.log(degrees / max(degrees.mean(), 1e-9) + 1e-4)
        level = np.log(density / (1 - density)) / 2 + np.maximum(self.log_degree, -3)
        self.blank = inputs._replace(beta=np.zeros((self.k, self.k)), sender=level, receiver=level)
        self.spread = np.sqrt(np.mean(inputs.similarity**2)) or 1.0

    def regress(self, inputs: LogitInputs, steps: int, node_effects: bool = True) -> Mode:
        """Raise the likelihood, with weak penalties, in beta and the nodes' levels."""
        n, k, directed = len(inputs.z), self.k, self.network.directed
        edges = np.zeros((k, k))
        np.add.at(edges, tuple(inputs.z[self.network.edges].T), 1)
        # Each parameter is measured in roughly its standard error.
        unit = np.concatenate([
            (1 / (self.spread * np.sqrt(edges + edges.T + 1))).ravel(),
            np.tile(node_effects / np.sqrt(self.network.degrees / 2 + 1), 2),
            [1 / np.sqrt(self.network.n_edges + 1)],
        ])  # fmt: skip
        start = np.concatenate([inputs.beta.ravel(), inputs.sender, inputs.receiver, [0]])

        def unpack(x: np.ndarray) -> LogitInputs:
            values = start + unit * x
            beta, levels = (
                values[: k * k].reshape(k, k),
                values[k * k : -1].reshape(2, n) + values[-1],
            )
            return inputs._replace(beta=beta, sender=levels[0], receiver=levels[1])

        def loss(x: np.ndarray) -> tuple[float, np.ndarray]:
            at = unpack(x)
            total, by_beta, by_sender, by_receiver, _ = log_likelihood_and_gradient(
                *at, self.links[0], directed, False
            )
            if not directed:  # equal gradients keep mirrored parameters equal
                by_beta, by_sender = (by_beta + by_beta.T) / 2, (by_sender + by_receiver) / 2
                by_receiver = by_sender
            levels = np.append(at.sender, at.receiver)
            pull = np.append(
                at.beta * self.spread**2 / 100, (levels - levels.mean()) / _LEVEL_VARIANCE
            )
            total -= pull @ np.append(at.beta, levels - levels.mean()) / 2
            gradient = np.concatenate([by_beta.ravel(), by_sender, by_receiver]) - pull
            return -total, -unit * np.append(gradient, gradient[k * k :].sum())

        found = minimize(
            loss, np.zeros(len(unit)), jac=True, method="L-BFGS-B", options={"maxiter": steps}
        )
        sizes = np.bincount(inputs.z)
        return Mode(xlogy(sizes, sizes / n).sum() - found.fun, unpack(found.x))

    def _sweep(
        self, inputs: LogitInputs, rng: np.random.Generator, closed: int | None = None
    ) -> LogitInputs:
        log_sizes = np.log(np.bincount(inputs.z, minlength=self.k) + 1.0)
        log_sizes[np.arange(self.k) == closed] = -np.inf
        centre = (inputs.sender.mean() + inputs.receiver.mean()) / 2
        return sweep(
            inputs, self.links, log_sizes, centre, np.sqrt(_LEVEL_VARIANCE), rng, climb=True
        )

    def _climb(self, inputs: LogitInputs, rng: np.random.Generator) -> Mode:
        mode = self.regress(inputs, 15)
        for _ in range(_ROUNDS):
            mode = self.regress(self._sweep(mode.inputs, rng), 10)
        return mode

    def _positions(self) -> np.ndarray:
        """Coordinates in which similar nodes are close: their similarities to a few others."""
        landmarks = np.linspace(0, len(self.log_degree) - 1, 40).astype(int)
        return self.blank.similarity[:, landmarks]

    def paper(self, rng: np.random.Generator) -> LogitInputs:
        """Louit et al., section 3.2: k-medians, log degrees, and a logistic regression."""
        points = self._positions()
        z = k_means(points, self.k, rng)
        for _ in range(20):
            z = cdist(
                points, [np.median(points[z == c], axis=0) for c in np.unique(z)], "cityblock"
            ).argmin(axis=1)
        start = self.blank._replace(z=z, sender=self.log_degree, receiver=self.log_degree)
        return self.regress(start, 50, node_effects=False).inputs

    def best(self, rng: np.random.Generator) -> LogitInputs:
        n, k = len(self.log_degree), self.k
        attempts = int(np.clip(_WORK // n**2, 4, 6 * k))
        embeddings = spectrum(self.network.adjacency(), self._positions(), rng).embeddings
        starts = [
            cluster(embeddings[i % len(embeddings)], max(k, 2), k, rng)
            for i in range(max(2, attempts // 3))
        ]
        best = max(
            (self._climb(self.blank._replace(z=z), rng) for z in starts), key=lambda m: m.score
        )
        for _ in range(attempts - len(starts) if k > 1 else 0):
            start = self._repair(best.inputs, embeddings[rng.integers(len(embeddings))], rng)
            best = max(best, self._climb(start, rng), key=lambda m: m.score)
        return self.regress(best.inputs, 50).inputs

    def _repair(
        self, inputs: LogitInputs, embedding: np.ndarray, rng: np.random.Generator
    ) -> LogitInputs:
        sizes = np.bincount(inputs.z, minlength=self.k) + 1.0
        dissolved = rng.choice(self.k, p=(1 / sizes) / (1 / sizes).sum())
        inputs = self._sweep(inputs, rng, dissolved)
        z = inputs.z
        members = np.flatnonzero(z == rng.choice(z))
        z[members[cluster(embedding[members], self.k + 1, 2, rng) == 1]] = dissolved
        return inputs
