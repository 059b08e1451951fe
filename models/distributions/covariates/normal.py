"""Continuous covariates: normal about a centre for each community (Shen et al., eq. 9)."""

import math
from typing import Any

import numpy as np
import pandas as pd
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters
from pytensor.graph.basic import Variable
from pytensor.tensor import TensorLike

from pymc_sbm.models.arrays import (
    TENSOR,
    label_vector,
    occupied,
    parameter,
    require_length,
    static_shape,
)
from pymc_sbm.models.terms import CovariateRV, Floats, NodeTerm, TermDistribution
from pymc_sbm.networks.errors import InputError


def normal_gain(total: Floats, row: Floats, packed: Floats, width: int) -> float:
    """Shen et al., eq. 11. Statistics are counts, then sums; `packed` has tau^2 / sigma^2, then
    tau^2 / sigma^4."""
    p = width // 2
    quadratic, growth = 0.0, 1.0
    for d in range(p):
        before = 1.0 + total[d] * packed[1 + d]
        after = before + row[d] * packed[1 + d]
        inverse = 1.0 / (before * after)
        old, new = total[p + d], total[p + d] + row[p + d]
        quadratic += packed[1 + p + d] * (new * new * before - old * old * after) * inverse
        growth *= after * after * inverse
    if growth < 1e300:  # one logarithm serves all columns, unless their product overflows
        return 0.5 * (quadratic - math.log(growth))
    for d in range(p):
        quadratic -= math.log1p(row[d] * packed[1 + d] / (1.0 + total[d] * packed[1 + d]))
    return 0.5 * quadratic


class BlockNormalRV(CovariateRV):
    name = "block_normal"
    dtype = "float64"
    _print_name = ("BlockNormal", "\\operatorname{BlockNormal}")

    def logp(self, value: Variable, *inputs: Variable) -> Variable:
        z, sigma, tau = inputs[:3]
        present = ~pt.isnan(value)
        x = pt.switch(present, value, 0.0)
        labels, sizes = occupied(TENSOR, z)
        counts = TENSOR.add_at(labels, present.astype("float64"), sizes.size)
        sums = TENSOR.add_at(labels, x, sizes.size)
        ratio = (tau / sigma) ** 2
        blocks = ratio * (sums / sigma) ** 2 / (1 + counts * ratio) - pt.log1p(counts * ratio)
        nodes = present.sum(axis=0) * pt.log(2 * np.pi * sigma**2) + (x**2).sum(axis=0) / sigma**2
        total = 0.5 * (blocks.sum() - nodes.sum())
        return check_parameters(total, sigma > 0, tau > 0, msg="sigma > 0, tau > 0")

    def rng_fn(self, rng: np.random.Generator, z: np.ndarray, *rest: Any) -> np.ndarray:
        sigma, tau, *columns, _ = rest
        shape = columns[0].shape if columns else ()
        return rng.normal(rng.normal(0, tau, (z.max() + 1, *shape))[z], sigma)

    def node_term(self, value: np.ndarray) -> NodeTerm:
        columns = value.reshape(len(value), -1)
        present, x = ~np.isnan(columns), np.nan_to_num(columns)
        counts, squares, ones = present.sum(axis=0), (x**2).sum(axis=0), np.ones(x.shape[1])

        def pack(sigma: np.ndarray, tau: np.ndarray, *_: np.ndarray) -> np.ndarray:
            variance = sigma * sigma * ones
            ratio = tau * tau / variance
            offset = -0.5 * (counts @ np.log(2 * np.pi * variance) + squares @ (1 / variance))
            return np.concatenate([[offset], ratio, ratio / variance])

        def draw_natural(
            rng: np.random.Generator, totals: np.ndarray, *scales: np.ndarray
        ) -> np.ndarray:
            centres = self.draw_centres(rng, totals, *scales)
            slopes = centres / scales[0] ** 2
            return np.concatenate([-0.5 * centres * slopes, slopes], axis=1)

        return NodeTerm(np.hstack([present, x]), normal_gain, pack, draw_natural)

    def draw_centres(
        self, rng: np.random.Generator, totals: np.ndarray, *parameters: np.ndarray
    ) -> np.ndarray:
        sigma, tau = parameters[:2]
        counts, sums = totals.reshape(len(totals), 2, -1).swapaxes(0, 1)
        variance = 1 / (counts / sigma**2 + 1 / tau**2)
        return variance * sums / sigma**2 + np.sqrt(variance) * rng.standard_normal(sums.shape)

    def draw_values(
        self, rng: np.random.Generator, centres: np.ndarray, *parameters: np.ndarray
    ) -> np.ndarray:
        return rng.normal(centres, parameters[0])


class BlockNormal(TermDistribution):
    """Numeric covariates, which are normal about a centre for each community.

    The centres are integrated out.

    Parameters
    ----------
    name : str
        The variable's name in the model.
    z : variable
        Each node's community, such as a `CRP`.
    sigma : float, vector or variable
        The standard deviation within a community: one number, or one for each column.
    tau : float, vector or variable
        The centres are Normal(0, `tau`): one number, or one for each column.
    observed : array, shape (nodes,) or (nodes, covariates)
        The values. NaN is skipped.
    """

    def __new__(cls, name: str, *args: Any, observed: Any = None, **kwargs: Any) -> Variable:
        if observed is not None and not isinstance(observed, Variable):
            # As a constant, NaN is ours to skip and PyMC does not impute it.
            observed = pt.constant(_numbers(name, observed), name=name)
        return super().__new__(cls, name, *args, observed=observed, **kwargs)

    @classmethod
    def dist(
        cls, z: TensorLike, sigma: TensorLike = 1, tau: TensorLike = 1, **kwargs: Any
    ) -> Variable:
        z = label_vector(z)
        shape = static_shape(kwargs.get("shape"))
        if shape:
            require_length(z, shape[0], "the covariate")
        scales = [parameter("sigma", sigma, max_ndim=1), parameter("tau", tau, max_ndim=1)]
        lengths = {s.type.shape[0] for s in scales if s.ndim} - {None, 1}
        columns = shape[1:] if shape else sorted(lengths)[:1]
        if lengths - set(columns) or (not columns and any(s.ndim for s in scales)):
            raise InputError("sigma and tau must each be one number, or one for each column.")
        if not columns:
            return cls.build(BlockNormalRV(signature="(n),(),()->(n)"), [z, *scales], **kwargs)
        cores = ",".join(f"(s{i})" if scale.ndim else "()" for i, scale in enumerate(scales))
        op = BlockNormalRV(signature=f"(n),{cores},(p)->(n,p)")
        # The last input only gives the variable its number of columns.
        return cls.build(op, [z, *scales, pt.constant(np.zeros(columns[0]))], **kwargs)


def _numbers(name: str, observed: Any) -> np.ndarray:
    try:
        if isinstance(observed, pd.Series | pd.DataFrame):
            observed = observed.to_numpy(dtype=float, na_value=np.nan)
        values = np.ma.asarray(observed, dtype=float).filled(np.nan)
    except (TypeError, ValueError):
        raise InputError(
            f"{name!r} must hold numbers. For categories, use BlockCategorical."
        ) from None
    if values.ndim not in (1, 2) or np.isinf(values).any():
        raise InputError(f"{name!r} must have shape (n,) or (n, p), and finite values or NaN.")
    return values
