"""The distribution of each pair given one draw of all parameters.

Prediction, WAIC and simulation need nothing else of a model, so they work for all of them.
Pairs come as two arrays of positions that broadcast against each other.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import expit, gammaln

from pymc_sbm.models.arrays import TINY
from pymc_sbm.networks.limits import require_memory
from pymc_sbm.networks.network import Network
from pymc_sbm.networks.simulate import draw_block_edges

_CELLS = 2_000_000  # of a temporary array


@dataclass
class PairLaw:
    network: Network

    def probability(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Of a link."""
        raise NotImplementedError

    def log_likelihood(
        self, first: np.ndarray, second: np.ndarray, values: np.ndarray
    ) -> np.ndarray:
        """Of each pair's weight, which is 1 for a plain link and 0 for none."""
        raise NotImplementedError

    def draw(self, first: np.ndarray, second: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """A value for each pair, as `log_likelihood` takes them."""
        return rng.random(len(first)) < self.probability(first, second)

    def weigh(self, first: np.ndarray, second: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """A weight for each pair, given that it is linked."""
        return np.ones(len(first))

    def simulate(self, rng: np.random.Generator) -> np.ndarray:
        """Linked pairs, perhaps with loops and repeats."""
        return self._pair_by_pair(rng)

    def _pair_by_pair(self, rng: np.random.Generator) -> np.ndarray:
        nodes, found = np.arange(self.network.n_nodes), []
        for rows in np.array_split(nodes, min(len(nodes), 1 + len(nodes) ** 2 // _CELLS)):
            linked = rng.random((len(rows), len(nodes))) < self.probability(rows[:, None], nodes)
            linked = linked if self.network.directed else linked & (rows[:, None] < nodes)
            found.append(np.argwhere(linked) + np.array([rows[0], 0]))
        return np.concatenate(found)


@dataclass
class BlockLaw(PairLaw):
    """`natural` has the coefficients of (1, linked, weight, weight^2) for each two communities."""

    z: np.ndarray
    natural: np.ndarray
    draw_weights: Callable[[np.random.Generator, np.ndarray], np.ndarray]

    def _lookup(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return (self.z * self.natural.shape[1]).take(first) + self.z.take(second)

    def probability(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return (-np.expm1(self.natural[0])).take(self._lookup(first, second))

    def log_likelihood(
        self, first: np.ndarray, second: np.ndarray, values: np.ndarray
    ) -> np.ndarray:
        cells, linked = self._lookup(first, second), np.flatnonzero(values)
        total, weights = self.natural[0].take(cells), values[linked]
        constant, slope, curvature = self.natural[1:].reshape(3, -1)[:, cells[linked]]
        total[linked] += constant + weights * (slope + weights * curvature)
        return total

    def draw(self, first: np.ndarray, second: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return super().draw(first, second, rng) * self.weigh(first, second, rng)

    def weigh(self, first: np.ndarray, second: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return self.draw_weights(rng, self.natural[:, self.z[first], self.z[second]])

    def simulate(self, rng: np.random.Generator) -> np.ndarray:
        return draw_block_edges(self.z, -np.expm1(self.natural[0]), self.network.directed, rng)


@dataclass
class RateLaw(PairLaw):
    """A Poisson count for each pair. Unless `counts`, one sees only whether it is positive."""

    counts: bool

    def rate(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def probability(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return -np.expm1(-self.rate(first, second))

    def log_likelihood(
        self, first: np.ndarray, second: np.ndarray, values: np.ndarray
    ) -> np.ndarray:
        total, linked = -self.rate(first, second), np.flatnonzero(values)
        rate, count = TINY - total[linked], values[linked]
        if self.counts:
            total[linked] += count * np.log(rate) - gammaln(count + 1)
        else:
            total[linked] = np.log(-np.expm1(-rate))
        return total

    def draw(self, first: np.ndarray, second: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        if self.counts:
            return rng.poisson(self.rate(first, second))
        return super().draw(first, second, rng)

    def weigh(self, first: np.ndarray, second: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """The first event of a Poisson process, and those in the time that is left after it."""
        if not self.counts:
            return super().weigh(first, second, rng)
        rate = self.rate(first, second)
        left = rate + np.log1p(rng.random(len(rate)) * np.expm1(-rate))
        return 1.0 + rng.poisson(np.maximum(left, 0))

    def _scatter(
        self, rng: np.random.Generator, rates: np.ndarray, senders: Any, receivers: Any
    ) -> np.ndarray:
        """Draw each block's count, then its ends, unless there are fewer pairs than counts.

        A side is (nodes, weights) for each group.
        """
        masses = [np.array([weights.sum() for _, weights in side]) for side in (senders, receivers)]
        expected = rates * np.outer(*masses) / (1 if self.network.directed else 2)
        pairs = self.network.n_pairs + len(self.network.unobserved)
        require_memory(
            60 * min(expected.sum(), pairs), "Simulating these counts", "Rescale the weights."
        )
        if expected.sum() > pairs:
            return self._pair_by_pair(rng)
        groups = np.repeat(
            np.indices(rates.shape).reshape(2, -1), rng.poisson(expected).ravel(), axis=1
        )
        ends = np.empty_like(groups)
        for end, group, side in zip(ends, groups, (senders, receivers)):
            for k in np.unique(group):
                (nodes, weights), here = side[k], group == k
                end[here] = rng.choice(nodes, here.sum(), p=weights / weights.sum())
        return ends.T


@dataclass
class BlockRateLaw(RateLaw):
    z: np.ndarray
    rates: np.ndarray
    sender: np.ndarray
    receiver: np.ndarray

    def rate(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        blocks = self.rates.take((self.z * len(self.rates)).take(first) + self.z.take(second))
        return blocks * self.sender.take(first) * self.receiver.take(second)

    def simulate(self, rng: np.random.Generator) -> np.ndarray:
        groups = [np.flatnonzero(self.z == k) for k in range(len(self.rates))]
        sides = ([(g, side[g]) for g in groups] for side in (self.sender, self.receiver))
        return self._scatter(rng, self.rates, *sides)


@dataclass
class FactorLaw(RateLaw):
    """Zhou, eq. 11. `interaction` is a matrix, or its diagonal."""

    phi: np.ndarray
    interaction: np.ndarray
    background: float

    def __post_init__(self) -> None:
        self.phi = self.phi.astype(float)
        full = self.interaction.ndim == 2
        self.reach = self.phi @ self.interaction if full else self.phi * self.interaction

    def strengths(self) -> np.ndarray:
        """phi_ik omega_ik (eq. 5): the count that node i expects by way of community k."""
        return self.phi * np.maximum(self.reach.sum(axis=0) - self.reach, 0)

    def block_counts(self) -> np.ndarray:
        """The count expected from each community to each, over ordered pairs (eq. 15)."""
        totals = self.phi.sum(axis=0)
        matrix = self.interaction if self.interaction.ndim == 2 else np.diag(self.interaction)
        return matrix * np.maximum(np.outer(totals, totals) - self.phi.T @ self.phi, 0)

    def rate(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        n, k = self.phi.shape
        if first.ndim == 2 and first.shape[1] == 1 and second.ndim == 1:
            return self.reach[first[:, 0]] @ self.phi[second].T + self.background
        if n * n <= min(50 * first.size, 15 * _CELLS):  # a matrix product is that much faster
            return (self.reach @ self.phi.T)[first, second] + self.background
        rates, step = np.empty(len(first)), _CELLS // k
        for start in range(0, len(first), step):
            part = slice(start, start + step)
            rates[part] = np.einsum("pk,pk->p", self.reach[first[part]], self.phi[second[part]])
        return rates + self.background

    def simulate(self, rng: np.random.Generator) -> np.ndarray:
        n, k = self.phi.shape
        rates = np.zeros((k + 1, k + 1))
        rates[:k, :k] = (
            self.interaction if self.interaction.ndim == 2 else np.diag(self.interaction)
        )
        rates[k, k] = self.background
        side = [(np.arange(n), column) for column in (*self.phi.T, np.ones(n))]
        return self._scatter(rng, rates, side, side)


@dataclass
class LogitLaw(PairLaw):
    """Louit et al., eq. 1."""

    z: np.ndarray
    beta: np.ndarray
    sender: np.ndarray
    receiver: np.ndarray
    similarity: np.ndarray
    offset: np.ndarray

    def _logit(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        cells = first * len(self.z) + second
        slopes = self.beta.take((self.z * len(self.beta)).take(first) + self.z.take(second))
        logit = (
            slopes * self.similarity.take(cells)
            + self.sender.take(first)
            + self.receiver.take(second)
        )
        return logit + self.offset.take(cells) if self.offset.size else logit

    def probability(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return expit(self._logit(first, second))

    def log_likelihood(
        self, first: np.ndarray, second: np.ndarray, values: np.ndarray
    ) -> np.ndarray:
        against = self._logit(first, second) * (1 - 2 * values)
        return -np.maximum(against, 0) - np.log1p(np.exp(-np.abs(against)))
