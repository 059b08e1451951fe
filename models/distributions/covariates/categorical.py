"""Categorical covariates: each community has its own Dirichlet shares (Shen et al., eq. 10)."""

import math
from typing import Any

import numpy as np
import pandas as pd
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters
from pymc.pytensorf import extract_obs_data
from pytensor.graph.basic import Variable
from pytensor.tensor import TensorLike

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
from pymc_sbm.networks.errors import InputError, require_count

MAX_CELLS = 50_000_000  # nodes times categories


def categorical_gain(total: Floats, row: Floats, packed: Floats, width: int) -> float:
    """Shen et al., eq. 11. Statistics are counts of the categories in use; `packed` has gamma and
    gamma times the number of categories."""
    gain, before, added = 0.0, packed[2], 0.0
    for c in range(width):
        before += total[c]
        added += row[c]
    for c in range(width):
        if row[c] > 0:
            weight = packed[1] + total[c]
            if added == 1:
                return math.log(weight / before)
            gain += math.lgamma(weight + row[c]) - math.lgamma(weight)
    return gain - math.lgamma(before + added) + math.lgamma(before)


class BlockCategoricalRV(CovariateRV):
    name = "block_categorical"
    signature = "(n),(),()->(n)"
    dtype = "int64"
    _print_name = ("BlockCategorical", "\\operatorname{BlockCategorical}")

    def logp(self, value: Variable, *inputs: Variable) -> Variable:
        z, gamma, categories = inputs
        labels, sizes = occupied(TENSOR, z)
        cell = labels * categories + pt.clip(value, 0, categories - 1)
        counts = TENSOR.add_at(cell, (value >= 0).astype("float64"), sizes.size * categories)
        present = counts.reshape((sizes.size, categories)).sum(axis=1)
        total = log_rising(TENSOR, gamma, counts).sum()
        total -= log_rising(TENSOR, gamma * categories, present).sum()
        total = pt.switch(pt.all(value < categories), total, -np.inf)
        return check_parameters(total, gamma > 0, msg="gamma > 0")

    def rng_fn(self, rng: np.random.Generator, z: np.ndarray, *rest: Any) -> np.ndarray:
        gamma, categories, _ = rest
        shares = rng.dirichlet(np.full(categories, gamma), z.max() + 1)
        return rng.multinomial(1, shares[z]).argmax(axis=1)

    def node_term(self, value: np.ndarray) -> NodeTerm:
        width = max(value.max() + 1, 1)

        def pack(gamma: np.ndarray, categories: np.ndarray) -> np.ndarray:
            if width > categories:  # after pm.set_data
                raise InputError(
                    f"{self.variable_name!r} now has the code {width - 1}. Build the "
                    f"model with n_categories={width}."
                )
            return np.array([0.0, gamma, gamma * categories])

        def draw_natural(
            rng: np.random.Generator, totals: np.ndarray, *prior: np.ndarray
        ) -> np.ndarray:
            return np.log(self.draw_centres(rng, totals, *prior)[:, : totals.shape[1]])

        indicators = value[:, None] == np.arange(width)
        return NodeTerm(indicators, categorical_gain, pack, draw_natural)

    def draw_centres(
        self, rng: np.random.Generator, totals: np.ndarray, *parameters: np.ndarray
    ) -> np.ndarray:
        gamma, categories = parameters
        weights = np.full((len(totals), int(categories)), float(gamma))
        weights[:, : totals.shape[1]] += totals
        shares = rng.standard_gamma(weights) + TINY
        return shares / shares.sum(axis=1, keepdims=True)

    def draw_values(
        self, rng: np.random.Generator, centres: np.ndarray, *parameters: np.ndarray
    ) -> np.ndarray:
        return rng.multinomial(1, centres).argmax(axis=1)


class BlockCategorical(TermDistribution):
    """One categorical covariate, whose categories have their own shares in each community.

    The shares are integrated out.

    Parameters
    ----------
    name : str
        The variable's name in the model.
    z : variable
        Each node's community, such as a `CRP`.
    gamma : float or variable
        The shares are Dirichlet(`gamma`): a smaller one expects purer communities.
    n_categories : int, optional
        By default the largest code plus one; for `pm.Data`, among the values that it has now.
    observed : array of int
        Each node's category, counted from 0. -1 and NaN are skipped.
    """

    def __new__(cls, name: str, *args: Any, observed: Any = None, **kwargs: Any) -> Variable:
        if observed is not None:
            if isinstance(observed, Variable):
                codes = _codes(name, extract_obs_data(observed))
            else:
                codes = observed = _codes(name, observed)
            needed = max(int(codes.max()) + 1, 1)
            if kwargs.setdefault("n_categories", needed) < needed:
                raise InputError(
                    f"{name!r} has the code {needed - 1}. Raise n_categories to {needed}."
                )
            if needed * len(codes) > MAX_CELLS:
                raise InputError(
                    f"{name!r} has {needed:,} categories, too many for {len(codes):,} nodes. "
                    "Number them from 0 without gaps, and pool the rare ones."
                )
        return super().__new__(cls, name, *args, observed=observed, **kwargs)

    @classmethod
    def dist(
        cls, z: TensorLike, gamma: TensorLike = 1, *, n_categories: int | None = None, **kwargs: Any
    ) -> Variable:
        z = label_vector(z)
        for n in static_shape(kwargs.get("shape"))[:1]:
            require_length(z, n, "the covariate")
        categories = pt.constant(require_count("n_categories", n_categories), dtype="int64")
        return cls.build(BlockCategoricalRV(), [z, parameter("gamma", gamma), categories], **kwargs)


def _codes(name: str, observed: Any) -> np.ndarray:
    if isinstance(getattr(observed, "dtype", None), pd.CategoricalDtype):
        return pd.Categorical(observed).codes.astype(np.int64)
    try:
        codes = np.nan_to_num(np.ma.asarray(observed, dtype=float).filled(-1), nan=-1)
    except (TypeError, ValueError):
        codes = np.array([-2])
    if codes.ndim != 1:
        raise InputError(f"{name!r} must be one column. Give each its own BlockCategorical.")
    if (codes < -1).any() or (codes != np.round(codes)).any() or codes.max() > 2**53:
        raise InputError(
            f"{name!r} must hold integer codes from 0, and -1 where missing. "
            "pandas.factorize(values)[0] makes them."
        )
    return codes.astype(np.int64)
