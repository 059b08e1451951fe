"""Updates of CALF-SBM's prior parameters, none of which needs a pass over the pairs."""

from typing import Any

import numpy as np
import pymc as pm
from pytensor.graph.basic import Variable
from scipy.special import log_expit

from pymc_sbm.models.description.affine import responses
from pymc_sbm.models.description.logit import Layout, are_shares, is_centre, is_variance
from pymc_sbm.models.graph.inspection import (
    Point,
    Reader,
    children,
    inputs_of,
)

_SHARE_ROUNDS = 6


class _OfNormals:
    """A parameter of the coefficients' normal priors."""

    def __init__(self, model: pm.Model, rv: Variable, layout: Layout) -> None:
        self.key, self.prior = model.rvs_to_values[rv].name, Reader(model, inputs_of(rv))
        self.normals = [
            Reader(model, [child, *inputs_of(child)])
            for child in children(model, rv)
            if child is not layout.term
        ]


class Centre(_OfNormals):
    """In `calf`, beta0."""

    def __init__(self, model: pm.Model, rv: Variable, layout: Layout) -> None:
        super().__init__(model, rv, layout)
        means = [inputs_of(child)[0] for child in children(model, rv) if child is not layout.term]
        found = [(responses(model, mean) or {})[rv] for mean in means]
        self.gains = [effect / change for change, effect in found]

    def __call__(self, point: Point, rng: np.random.Generator) -> np.ndarray:
        mean, spread = self.prior(point)
        precision, pull = spread**-2.0, (mean - point[self.key]) * spread**-2.0
        for normal, gain in zip(self.normals, self.gains):
            value, mean, spread = normal(point)
            precision += (np.ones_like(value) * (gain / spread) ** 2).sum()
            pull += (gain * (value - mean) * spread**-2.0).sum()
        return np.asarray(point[self.key] + rng.normal(pull / precision, precision**-0.5))


class Variance(_OfNormals):
    """In `calf`, sigma2."""

    def __call__(self, point: Point, rng: np.random.Generator) -> np.ndarray:
        shape, scale = map(float, self.prior(point))
        for normal in self.normals:
            value, mean, _ = normal(point)
            shape, scale = shape + value.size / 2, scale + ((value - mean) ** 2).sum() / 2
        return np.asarray(np.log(scale / rng.standard_gamma(shape)))


class Shares:
    """In `calf`, gamma."""

    def __init__(self, model: pm.Model, rv: Variable, layout: Layout) -> None:
        self.key = model.rvs_to_values[rv].name
        self.reader = Reader(model, [*children(model, rv), *inputs_of(rv)])

    def __call__(self, point: Point, rng: np.random.Generator) -> np.ndarray:
        """With gamma = total * shares, the density is a Dirichlet's for the shares, times
        total^(sum(a) - 1) prod (1 - gamma)^(b - 1). Metropolis tests make up for the last factor.
        """
        (z, a, b), odds = self.reader(point), point[self.key]
        a = a + np.zeros(len(odds))
        shape = a + np.bincount(z.ravel(), minlength=len(odds))
        log_gamma, log_rest = log_expit(odds), log_expit(-odds)
        for turn in range(2 * _SHARE_ROUNDS):
            if turn % 2:
                shift = 2 * rng.normal() / np.sqrt(a.sum())
                proposed, gain = log_gamma + shift, a.sum() * shift
            else:
                proposed, gain = log_gamma_variates(shape, rng), 0.0
                proposed += np.logaddexp.reduce(log_gamma) - np.logaddexp.reduce(proposed)
            if proposed.max() < 0:
                rest = np.log(-np.expm1(proposed))
                if gain + ((b - 1) * (rest - log_rest)).sum() > -rng.exponential():
                    log_gamma, log_rest = proposed, rest
        return log_gamma - log_rest


def log_gamma_variates(shape: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Gamma(a) is Gamma(a + 1) U^(1 / a), whose logarithm cannot underflow."""
    return np.log(rng.standard_gamma(shape + 1)) - rng.exponential(size=len(shape)) / shape


UPDATES: dict[Any, Any] = {is_centre: Centre, is_variance: Variance, are_shares: Shares}
