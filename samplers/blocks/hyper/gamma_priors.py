"""The priors that the slice steps can take: a gamma density between two bounds."""

import numpy as np
import pymc as pm
from pytensor.graph.basic import Variable

from pymc_sbm.models.arrays import static_shape
from pymc_sbm.models.graph.inspection import (
    constant,
    inputs_of,
    scale_of,
)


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
