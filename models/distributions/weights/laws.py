"""The distribution of a link's weight given one draw of all parameters."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from pymc_sbm.models.arrays import TINY
from pymc_sbm.models.distributions.networks.outcomes import log_normal_mass
from pymc_sbm.models.distributions.networks.pair_laws import PairLaw
from pymc_sbm.networks.limits import HEAVIEST


def size_at(logs: np.ndarray) -> np.ndarray:
    """Within what a float holds, with room for sums."""
    return np.exp(np.clip(logs, -744, math.log(HEAVIEST)))


class WeightLaw(Protocol):
    """Of one factor of a weight: its sign, or its size."""

    def log_density(self, first: np.ndarray, second: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Or, for whole numbers, the log probability of all the weights that round to each."""

    def draw(
        self, first: np.ndarray, second: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray: ...


@dataclass
class SignLaw:
    z: np.ndarray
    positive: np.ndarray  # the chance of that, for each two communities

    def log_density(self, first: np.ndarray, second: np.ndarray, weights: np.ndarray) -> np.ndarray:
        chance = self.positive[self.z[first], self.z[second]]
        return np.log(np.where(weights > 0, chance, 1 - chance) + TINY)

    def draw(self, first: np.ndarray, second: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        chance = self.positive[self.z[first], self.z[second]]
        return np.where(rng.random(len(chance)) < chance, 1.0, -1.0)


@dataclass
class SizeLaw:
    z: np.ndarray
    means: np.ndarray  # of the logarithm, for each two communities
    sd: np.ndarray  # between communities, and within
    sender: np.ndarray
    receiver: np.ndarray
    step: float  # of which all observed sizes are multiples, or 0
    whole: bool  # whether they are whole numbers

    def _moments(self, first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        own, other = self.z[first], self.z[second]
        mean = self.means[own, other] + self.sender[first] + self.receiver[second]
        return mean, self.sd[(own == other).astype(np.int64)]

    def log_density(self, first: np.ndarray, second: np.ndarray, weights: np.ndarray) -> np.ndarray:
        (mean, sd), sizes = self._moments(first, second), np.abs(weights)
        if not self.whole:
            squares = ((np.log(sizes) - mean) / sd) ** 2
            return -squares / 2 - np.log(sizes) - np.log(sd * math.sqrt(2 * math.pi))
        low, high = ((np.log(end) - mean) / sd for end in (sizes - 0.5, sizes + 0.5))
        low[sizes == 1] = -np.inf  # a link is never rounded away
        return log_normal_mass(low, high, np.log1p(1 / (sizes - 0.5)) / sd + (sizes == 1))

    def draw(self, first: np.ndarray, second: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        sizes = size_at(rng.normal(*self._moments(first, second)))
        return self.step * np.maximum(np.round(sizes / self.step), 1) if self.step else sizes


@dataclass
class WeightedLaw(PairLaw):
    """Whether a pair is linked, and then what the link weighs."""

    links: PairLaw
    factors: list[WeightLaw]
    unit: float  # the weights' mean size, if no factor describes sizes, and otherwise 1

    def probability(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return self.links.probability(first, second)

    def log_likelihood(
        self, first: np.ndarray, second: np.ndarray, values: np.ndarray
    ) -> np.ndarray:
        linked = values != 0
        total = self.links.log_likelihood(first, second, linked.astype(float))
        given = first[linked], second[linked], values[linked]
        total[linked] += sum(factor.log_density(*given) for factor in self.factors)
        return total

    def weigh(self, first: np.ndarray, second: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return self.unit * np.prod([own.draw(first, second, rng) for own in self.factors], axis=0)

    def draw(self, first: np.ndarray, second: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return self.links.draw(first, second, rng) * self.weigh(first, second, rng)

    def simulate(self, rng: np.random.Generator) -> np.ndarray:
        return self.links.simulate(rng)
