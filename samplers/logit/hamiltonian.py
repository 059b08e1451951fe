"""Hamiltonian Monte Carlo in the coordinates of a `Metric`.

PyMC's NUTS learns one scale for each slope. But a slope's scale changes a thousandfold when its
community empties, so here the scales follow the labels.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from pymc_sbm.samplers.logit.metric import Metric

Density = Callable[[np.ndarray], tuple[float, np.ndarray]]  # its logarithm, and the gradient

_TIME = 1.5  # a quarter turn, after which a normal variable has forgotten where it began
_MOST_STEPS = 24
_ACCEPTANCE = 0.8
_DIVERGENT = 1000.0  # the error in the energy that PyMC calls a divergence


class Hamiltonian:
    """Leapfrog trajectories, with a step size that adapts during tuning."""

    def __init__(self, dimensions: int) -> None:
        self.size, self.tuned = dimensions**-0.25, 0

    def move(
        self, x: np.ndarray, density: Density, metric: Metric, tune: bool, rng: np.random.Generator
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """The next draw, and its statistics."""
        steps = min(int(np.ceil(_TIME / self.size)), _MOST_STEPS)
        size, momentum = self.size * rng.uniform(0.6, 1.2), rng.standard_normal(len(x))
        logp, gradient = density(x)
        energy, end, force = momentum @ momentum / 2 - logp, x, metric.pull(gradient)
        for _ in range(steps):
            momentum = momentum + size / 2 * force
            end = end + size * metric.move(momentum)
            logp, gradient = density(end)
            force = metric.pull(gradient)
            momentum = momentum + size / 2 * force
        error = float(momentum @ momentum / 2 - logp - energy)
        error = error if np.isfinite(error) else np.inf
        chance = np.exp(-max(error, 0.0))
        stats = {"diverging": error > _DIVERGENT, "acceptance_rate": chance, "n_steps": steps}
        stats["step_size"] = self.size
        if tune:
            self.tuned += 1
            self.size *= np.exp((chance - _ACCEPTANCE) / (self.tuned + 5) ** 0.6)
            self.size = min(self.size, _TIME / 2)
        return end if rng.random() < chance else x, stats


def ascend(x: np.ndarray, density: Density, metric: Metric) -> np.ndarray:
    """One of Newton's steps, halved until it pays. For tuning only."""
    logp, gradient = density(x)
    change = 0.75 * metric.move(metric.pull(gradient))
    for _ in range(10):
        if density(x + change)[0] > logp:
            return x + change
        change /= 2
    return x
