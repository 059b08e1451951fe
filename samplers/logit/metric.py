"""Hamiltonian Monte Carlo, in coordinates that follow the labels.

PyMC's NUTS learns one scale for each slope. But a slope's scale changes a thousandfold when its
community empties, so here the scales follow the labels.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.linalg import lapack, solve_triangular

_SOLVER_STEPS = 3
Density = Callable[[np.ndarray], tuple[float, np.ndarray]]  # its logarithm, and the gradient
_TIME = 1.5  # a quarter turn, after which a normal variable has forgotten where it began
_MOST_STEPS = 24
_ACCEPTANCE = 0.8
_DIVERGENT = 1000.0  # the error in the energy that PyMC calls a divergence


class Metric:
    """Coordinates in which slopes and levels are roughly independent, with unit variance.

    A slope is poorly known only because the levels can make up for it. So each slope carries with
    it the change of levels that does so, its column of `carry`. What is left of the Hessian is a
    small dense matrix for the slopes, and nearly a diagonal for the levels.

    `sums` are the `weighted_sums` of the pairs' `weights`, and `index` says which slope each
    entry of beta is. The precisions are the priors'. If there is one for all levels, they move as
    one intercept times `gain`; if there is none, they are fixed.
    """

    def __init__(
        self,
        z: np.ndarray,
        index: np.ndarray,
        weights: np.ndarray,
        sums: tuple[np.ndarray, np.ndarray, np.ndarray],
        slope_precision: np.ndarray,
        level_precision: np.ndarray,
        gain: float = 1.0,
    ) -> None:
        ways, n, count = len(weights), len(z), len(slope_precision)
        totals, first, second = sums
        slots = np.array([index.T[:, z], index[:, z]][:ways])
        cells = slots + count * np.arange(ways * n).reshape(ways, 1, n)
        cross = np.bincount(cells.ravel(), first.ravel(), ways * n * count).reshape(-1, count)
        own = np.bincount(slots.ravel(), second.ravel(), count) / 2 + slope_precision
        if len(level_precision) == ways * n:
            diagonal = totals.ravel() + level_precision
            self.carry, image = _solve(weights, diagonal, cross)
        else:
            diagonal = 2 * gain**2 * totals.sum() + level_precision
            image = cross = gain * cross.sum(axis=0, keepdims=True)[: len(diagonal)]
            self.carry = cross / diagonal[:, None]
        # The Schur complement, in the form that is positive however rough `carry` is.
        made_up = self.carry.T @ (cross - image / 2)
        factor, failed = lapack.dpotrf(np.diag(own * (1 + 1e-6)) - made_up - made_up.T)
        self.slope_scale = np.diag(own**-0.5) if failed else lapack.dtrtri(factor)[0]
        self.level_scale = diagonal**-0.5

    def move(self, step: np.ndarray) -> np.ndarray:
        """The change of slopes and then levels that a step in these coordinates makes."""
        count = len(self.slope_scale)
        slopes = self.slope_scale @ step[:count]
        return np.concatenate([slopes, self.level_scale * step[count:] - self.carry @ slopes])

    def step_to(self, change: np.ndarray) -> np.ndarray:
        """The inverse of `move`."""
        slopes, levels = change[: len(self.slope_scale)], change[len(self.slope_scale) :]
        carried = solve_triangular(self.slope_scale, slopes, check_finite=False)
        return np.concatenate([carried, (levels + self.carry @ slopes) / self.level_scale])

    @property
    def log_volume(self) -> float:
        """The log determinant of `move`."""
        return np.log(np.append(self.slope_scale.diagonal(), self.level_scale)).sum()

    def pull(self, gradient: np.ndarray) -> np.ndarray:
        """A gradient in these coordinates: the transpose of `move`."""
        slopes, levels = gradient[: len(self.slope_scale)], gradient[len(self.slope_scale) :]
        carried = (slopes - levels @ self.carry) @ self.slope_scale
        return np.concatenate([carried, self.level_scale * levels])


def _solve(
    weights: np.ndarray, diagonal: np.ndarray, targets: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A few steps of conjugate gradients on the levels' Hessian H, for all columns at once.

    Returns x, with H x near the targets, and H x.
    """
    column, rest = diagonal[:, None].astype(np.float32), targets.astype(np.float32)
    solution, direction, before = np.zeros_like(rest), np.zeros_like(rest), np.float32(1)
    for _ in range(_SOLVER_STEPS):
        scaled = rest / column
        size = np.einsum("ij,ij->j", rest, scaled) + 1e-20
        direction = scaled + size / before * direction
        others = weights @ direction.reshape(*weights.shape[:2], -1)[::-1]
        image = column * direction + others.reshape(rest.shape)
        length = size / (np.einsum("ij,ij->j", direction, image) + 1e-20)
        solution += length * direction
        rest, before = rest - length * image, size
    return solution.astype(float), targets - rest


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
