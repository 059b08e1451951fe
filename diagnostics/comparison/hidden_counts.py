"""Sum over the counts that degree correction leaves unseen: those of unobserved pairs, and the
extra counts behind links. By path sampling (Gelman and Meng 1998).

Weigh each way to fill them in by t to the power of their total. At t = 0 all are 0, and the
likelihood has a closed form. The derivative of its logarithm is their expected total, over t.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pymc_sbm.models.arrays import NUMPY
from pymc_sbm.models.distributions.networks.degree_corrected import PartlyObservedRV
from pymc_sbm.models.distributions.networks.latent_counts import LatentCountsRV, counted

_POINTS, _BATCHES = 8, 6  # the first batch at each point is warm-up
_BATCH_WORK, _BATCH_RANGE = 200_000, (10, 120)  # iterations times counts; iterations
_PROPOSALS, _BETWEEN_PROPOSALS = 5, 5  # of other hyperparameters; iterations


class FilledLayer:
    """A network with its unseen counts, if it has any. At first they are 0."""

    def __init__(self, op: Any, table: np.ndarray) -> None:
        self.latent = op if isinstance(op, LatentCountsRV) else None
        self.partial = own if isinstance(own := counted(op), PartlyObservedRV) else None
        self.whole = self.partial.completed() if self.partial else own
        self.seen, self.has_unseen = np.ascontiguousarray(table), bool(self.latent or self.partial)
        self.size = len(table) + op.network.n_nodes + 5_000 * bool(self.partial)
        self.empty()

    def empty(self) -> None:
        self.extra = self.latent.no_extra() if self.latent else np.empty(0)
        self.unobserved = self.seen[:0]

    def table(self) -> np.ndarray:
        links = self.seen
        if self.latent and self.extra.any():
            links = self.latent.multigraph(NUMPY, links, self.extra)
        return np.concatenate([links, self.unobserved]) if len(self.unobserved) else links

    def log_likelihood(self, z: np.ndarray, parameters: Sequence[np.ndarray]) -> float:
        return self.whole.log_likelihood(NUMPY, z, self.table(), *parameters)

    def redraw(
        self, rng: np.random.Generator, z: np.ndarray, parameters: Sequence[np.ndarray], t: float
    ) -> float:
        """Returns the total that was expected."""
        expected = 0.0
        if self.partial:
            law = self.whole.draw_rates(rng, self.table(), z, *parameters)
            law = replace(law, rates=t * law.rates)
            self.unobserved, expected = self.partial.fill_in(rng, self.seen[:0], law)
        if self.latent:
            if self.partial:
                rates = self.latent.rates_of(self.seen, law)
            else:
                rates = t * self.latent.draw_rates(rng, self.seen, z, *parameters, self.extra)
            self.extra = self.latent.draw_extra(rng, rates, self.extra)
            expected += self.latent.expected_extra(rates).sum()
        return expected


def log_gain(
    layers: list[FilledLayer],
    z: np.ndarray,
    values: Sequence[Sequence[Sequence[np.ndarray]]],
    first: int,
    rng: np.random.Generator,
) -> tuple[float, float]:
    """log p(networks | z) less its value at t = 0, and the standard error. `values` has draws from
    the prior of every layer's hyperparameters, and the `first` suits t = 0."""
    current = values[first]

    def density(own: Sequence[Sequence[np.ndarray]]) -> float:
        return sum(layer.log_likelihood(z, parameters) for layer, parameters in zip(layers, own))

    def slope(t: float, iteration: int) -> float:
        nonlocal current
        if len(values) > 1 and not iteration % _BETWEEN_PROPOSALS:
            held = density(current)
            for index in rng.integers(len(values), size=_PROPOSALS):
                if (proposed := density(values[index])) + rng.standard_exponential() > held:
                    current, held = values[index], proposed
        unseen = ((layer, own) for layer, own in zip(layers, current) if layer.has_unseen)
        return sum(layer.redraw(rng, z, own, t) for layer, own in unseen) / t

    total, variance = 0.0, 0.0
    batch = np.clip(_BATCH_WORK // sum(layer.size for layer in layers), *_BATCH_RANGE)
    for point, weight in zip(*np.polynomial.legendre.leggauss(_POINTS)):
        # With t = 1 - s^2, the points crowd near 1, where the counts of dense blocks soar.
        s = (1 - point) / 2
        slopes = [slope(1 - s * s, iteration) for iteration in range(_BATCHES * batch)]
        batches = weight * s * np.reshape(slopes, (_BATCHES, -1))[1:].mean(axis=1)
        total, variance = total + batches.mean(), variance + batches.var(ddof=1) / len(batches)
    for layer in layers:
        layer.empty()
    return float(total), math.sqrt(variance)
