"""The priors on single numbers that the slice steps know."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
import pymc as pm
from pytensor.graph.basic import Variable

from pymc_sbm.models.arrays import static_shape
from pymc_sbm.models.graph.inspection import constant, inputs_of, scale_of


def _normal(mean: float, sd: float, stored: float) -> float:
    return -(((stored - mean) / sd) ** 2) / 2


def _beta(a: float, b: float, stored: float) -> float:
    return a * stored - (a + b) * np.logaddexp(0, stored)


def _gamma(shape: float, rate: float, low: float, high: float, stored: float) -> float:
    return shape * stored - rate * math.exp(stored) if low < math.exp(stored) < high else -math.inf


def log_prior(model: pm.Model, rv: Variable) -> Callable[[float], float] | None:
    """Of the stored value, up to a constant. None for a prior that this step does not know."""
    scale, given = scale_of(model, rv), [constant(model, value) for value in inputs_of(rv)]
    if rv.ndim or scale is None or any(value is None for value in given):
        return None
    if isinstance(rv.owner.op, pm.Beta) and scale.kind == "interval" and scale.bounds == (0, 1):
        return partial(_beta, *np.array(given, float))
    if isinstance(rv.owner.op, pm.LogNormal) and scale.kind == "log":
        return partial(_normal, *np.array(given, float))
    gamma = bounded_gamma(model, rv) if scale.kind == "log" else None
    return None if gamma is None else partial(_gamma, *gamma[0])


def bounded_gamma(model: pm.Model, rv: Variable) -> np.ndarray | None:
    """Shape, rate, low and high, in a row for each entry. None unless the prior is a gamma or a
    uniform with fixed parameters. A transform with bounds of its own truncates it."""
    if not isinstance(rv.owner.op, pm.Gamma | pm.Uniform) or not (scale := scale_of(model, rv)):
        return None
    first, second = (constant(model, value) for value in inputs_of(rv))
    if first is None or second is None:
        return None
    is_gamma = isinstance(rv.owner.op, pm.Gamma)
    shape, rate, low, high = (first, 1 / second, 0, np.inf) if is_gamma else (1, 0, first, second)
    parts = shape, rate, np.maximum(low, scale.bounds[0]), np.minimum(high, scale.bounds[1])
    ones = np.ones(static_shape(list(rv.shape)))
    return np.column_stack([np.ravel(part * ones) for part in parts])
