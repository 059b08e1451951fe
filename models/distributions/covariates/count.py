"""Count covariates: Poisson, with a gamma prior on each community's rate."""

import math
from typing import Any

import numpy as np
import pandas as pd
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters
from pymc.pytensorf import extract_obs_data
from pytensor.graph.basic import Variable
from pytensor.tensor import TensorLike
from scipy.special import gammaln

from pymc_sbm.models.arrays import (
    TENSOR,
    TINY,
    label_vector,
    log_rising,
    occupied,
    parameter,
    require_length,
    static_shape,
)
from pymc_sbm.models.terms import CovariateRV, Floats, NodeTerm, TermDistribution
from pymc_sbm.networks.errors import InputError


def count_gain(total: Floats, row: Floats, packed: Floats, width: int) -> float:
    """Statistics are the nodes with a count, and the sum of those; `packed` has a and b."""
    shape, rate = packed[1] + total[1], packed[2] + total[0]
    after = math.lgamma(shape + row[1]) - (shape + row[1]) * math.log(rate + row[0])
    return after - math.lgamma(shape) + shape * math.log(rate)


class BlockCountRV(CovariateRV):
    name = "block_count"
    signature = "(n),(),()->(n)"
    dtype = "int64"
    _print_name = ("BlockCount", "\\operatorname{BlockCount}")

    def logp(self, value: Variable, *inputs: Variable) -> Variable:
        z, a, b = inputs
        labels, sizes = occupied(TENSOR, z)
        counts = pt.maximum(value, 0).astype("float64")
        present = TENSOR.add_at(labels, (value >= 0).astype("float64"), sizes.size)
        sums = TENSOR.add_at(labels, counts, sizes.size)
        blocks = log_rising(TENSOR, a, sums) + a * pt.log(b) - (a + sums) * pt.log(b + present)
        total = blocks.sum() - pt.gammaln(counts + 1).sum()
        return check_parameters(total, a > 0, b > 0, msg="a > 0, b > 0")

    def rng_fn(self, rng: np.random.Generator, z: np.ndarray, *rest: Any) -> np.ndarray:
        a, b, _ = rest
        return rng.poisson(rng.gamma(a, 1 / b, z.max() + 1)[z])

    def node_term(self, value: np.ndarray) -> NodeTerm:
        counts = np.maximum(value, 0)
        offset = -gammaln(counts + 1.0).sum()

        def pack(a: np.ndarray, b: np.ndarray) -> np.ndarray:
            return np.array([offset, a, b])

        def draw_natural(
            rng: np.random.Generator, totals: np.ndarray, *prior: np.ndarray
        ) -> np.ndarray:
            rates = self.draw_centres(rng, totals, *prior)
            return np.hstack([-rates, np.log(rates)])

        statistics = np.column_stack([value >= 0, counts]).astype(float)
        return NodeTerm(statistics, count_gain, pack, draw_natural)

    def draw_centres(
        self, rng: np.random.Generator, totals: np.ndarray, *parameters: np.ndarray
    ) -> np.ndarray:
        a, b = parameters
        return rng.standard_gamma(a + totals[:, 1:]) / (b + totals[:, :1]) + TINY

    def draw_values(
        self, rng: np.random.Generator, centres: np.ndarray, *parameters: np.ndarray
    ) -> np.ndarray:
        return rng.poisson(centres[:, 0])


class BlockCount(TermDistribution):
    """One covariate of counts, which have their own Poisson rate in each community.

    The rates are integrated out.

    Parameters
    ----------
    name : str
        The variable's name in the model.
    z : variable
        Each node's community, such as a `CRP`.
    a, b : float or variable
        The shape and the rate of the gamma prior on each community's rate.
    observed : array of int
        Each node's count. -1 and NaN are skipped.

    Examples
    --------
    >>> import pymc as pm, pymc_sbm as sbm
    >>> with pm.Model():
    ...     visits = BlockCount("visits", sbm.CRP("z", n=3), a=1, b=0.1, observed=[0, 12, 9])
    """

    def __new__(cls, name: str, *args: Any, observed: Any = None, **kwargs: Any) -> Variable:
        if isinstance(observed, Variable):
            _counts(name, extract_obs_data(observed))
        elif observed is not None:
            observed = _counts(name, observed)
        return super().__new__(cls, name, *args, observed=observed, **kwargs)

    @classmethod
    def dist(cls, z: TensorLike, a: TensorLike = 1, b: TensorLike = 1, **kwargs: Any) -> Variable:
        z = label_vector(z)
        for n in static_shape(kwargs.get("shape"))[:1]:
            require_length(z, n, "the covariate")
        return cls.build(BlockCountRV(), [z, parameter("a", a), parameter("b", b)], **kwargs)


def _counts(name: str, observed: Any) -> np.ndarray:
    try:
        if isinstance(observed, pd.Series):
            observed = observed.to_numpy(dtype=float, na_value=np.nan)
        counts = np.nan_to_num(np.ma.asarray(observed, dtype=float).filled(-1), nan=-1)
    except (TypeError, ValueError):
        counts = np.array([-2])
    if counts.ndim != 1:
        raise InputError(f"{name!r} must be one column. Give each its own BlockCount.")
    if ((counts < -1) | (counts != np.round(counts)) | (counts > 2**53)).any():
        raise InputError(
            f"{name!r} must hold whole numbers from 0, and -1 or NaN where missing. For other "
            "numbers, use BlockNormal."
        )
    return counts.astype(np.int64)
