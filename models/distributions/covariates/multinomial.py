"""Counts of many features, such as words: each community has its own Dirichlet frequencies.

The value is a table with a row for each non-zero: the node, the feature and the count.
"""

import math
from collections import Counter
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numba.extending import register_jitable
from pymc.distributions.dist_math import check_parameters
from pytensor.graph.basic import Variable
from pytensor.tensor import TensorLike
from scipy import sparse
from scipy.special import gammaln

from pymc_sbm.models.arrays import (
    NUMPY,
    TENSOR,
    label_vector,
    log_rising,
    occupied,
    parameter,
    require_length,
)
from pymc_sbm.models.graph.pytensor_internals import FixedShapeRV
from pymc_sbm.models.kernels.compiling import FAST_MATH
from pymc_sbm.models.terms import (
    CovariateRV,
    Floats,
    NodeTerm,
    SparseFactor,
    TermDistribution,
)
from pymc_sbm.networks.errors import InputError, examples
from pymc_sbm.networks.features import Features, as_features, as_matrix, damped, is_count, words_of

# Among the packed parameters. RUN is how many factors can be multiplied before they could overflow.
_CONCENTRATION, _WEIGHT, _RUN, _PRIOR = 1, 2, 3, 4
_FEW = 10  # up to this count, a product is cheaper than two log gammas


def length_gain(total: Floats, row: Floats, packed: Floats, width: int) -> float:
    """The Dirichlet's normaliser. The one statistic is the sum of all counts."""
    before = packed[_CONCENTRATION] + total[0]
    return packed[_WEIGHT] * (math.lgamma(before) - math.lgamma(before + row[0]))


@register_jitable(forceinline=True, error_model="numpy", fastmath=FAST_MATH)
def _gain_of_one(
    totals: Floats, at: int, stride: int, columns: Any, values: Floats, length: int, packed: Floats
) -> float:
    run, factors, gain, product = int(packed[_RUN]), 0, 0.0, 1.0
    for e in range(length):
        before = packed[_PRIOR + columns[e]] + totals[columns[e] * stride + at]
        added = int(values[e])
        if added > min(_FEW, run):
            gain += math.lgamma(before + added) - math.lgamma(before)
            continue
        if factors + added > run:
            gain, product, factors = gain + math.log(product), 1.0, 0
        product, factors = product * before, factors + added
        while added > 1:
            added -= 1
            product *= before + added
    return gain + math.log(product)


def feature_gains(
    totals: Floats,
    stride: int,
    count: int,
    columns: Any,
    values: Floats,
    length: int,
    packed: Floats,
    out: Floats,
) -> float:
    """Rising powers of each feature's prior count plus its total, with few logarithms.

    Four communities are done together, so that their products stay in registers.
    """
    run = int(packed[_RUN])
    for k in range(count):
        out[k] = (
            _gain_of_one(totals, k, stride, columns, values, length, packed) if count < 4 else 0
        )
    for first in range(0, count * (count >= 4), 4):
        k, factors = min(first, count - 4), 0
        a = b = c = d = 1.0
        out[k] = out[k + 1] = out[k + 2] = out[k + 3] = 0.0
        for e in range(length):
            prior, at = packed[_PRIOR + columns[e]], columns[e] * stride + k
            added = int(values[e])
            if added > min(2 * _FEW, run):
                for lane in range(4):
                    before = prior + totals[at + lane]
                    out[k + lane] += math.lgamma(before + added) - math.lgamma(before)
                continue
            if factors + added > run:
                for lane, product in enumerate((a, b, c, d)):
                    out[k + lane] += math.log(product)
                a, b, c, d, factors = 1.0, 1.0, 1.0, 1.0, 0
            factors += added
            while added:
                a, b = a * (prior + totals[at]), b * (prior + totals[at + 1])
                c, d = c * (prior + totals[at + 2]), d * (prior + totals[at + 3])
                prior, added = prior + 1, added - 1
        for lane, product in enumerate((a, b, c, d)):
            out[k + lane] += math.log(product)
    for k in range(count):
        out[k] *= packed[_WEIGHT]
    return 0.0


class BlockMultinomialRV(CovariateRV, FixedShapeRV):
    """The op holds the features, whose overall frequencies are the centre of the prior."""

    __props__ = (*CovariateRV.__props__, "features")
    name = "block_multinomial"
    signature = "(n),(),()->(e,c)"
    dtype = "int64"
    _print_name = ("BlockMultinomial", "\\operatorname{BlockMultinomial}")
    damping: np.ndarray | None = None  # what a builder damped the counts by, for use on new nodes

    def __init__(self, *, features: Features, **kwargs: Any) -> None:
        self.features = features
        self.shares = np.bincount(*features.table.T[1:]) / features.table[:, 2].sum()
        super().__init__(**kwargs)

    def __str__(self) -> str:
        return f"{self.name}_rv"

    def fixed_shape(self) -> tuple[int, int]:
        return len(self.features.table), 3

    def logp(self, value: Variable, *inputs: Variable) -> Variable:
        z, concentration, weight = inputs
        (labels, sizes), width = occupied(TENSOR, z), len(self.shares)
        nodes, counts = value[:, 0], value[:, 2].astype("float64")
        cells = TENSOR.add_at(labels[nodes] * width + value[:, 1], counts, sizes.size * width)
        cells = cells.reshape((sizes.size, width))
        total = log_rising(TENSOR, concentration * self.shares, cells).sum()
        total -= log_rising(TENSOR, concentration, cells.sum(axis=1)).sum()
        lengths = TENSOR.add_at(nodes, counts, self.features.n_nodes)
        total += pt.gammaln(lengths + 1).sum() - pt.gammaln(counts + 1).sum()
        conditions = concentration > 0, weight > 0
        return check_parameters(weight * total, *conditions, msg="concentration > 0, weight > 0")

    def rng_fn(self, *args: Any) -> np.ndarray:
        raise InputError(
            f"{self.variable_name!r} has no fixed number of non-zeros, so PyMC cannot draw it. "
            "Leave it out with var_names=."
        )

    def matrix(self, value: np.ndarray) -> sparse.csr_array:
        """Nodes by features. After `pm.observe` the value is not the op's own."""
        shape = self.features.n_nodes, len(self.shares)
        if value.shape[1:] == (3,) and (value >= 0).all() and (value[:, :2] < shape).all():
            matrix = as_matrix(value, *shape)
            if matrix.nnz == len(value) and matrix.data.all():
                return matrix
        raise InputError(
            f"The value observed for {self.variable_name!r} is not a table of its features. "
            "Build the model again, on the new features."
        )

    def node_term(self, value: np.ndarray) -> NodeTerm:
        matrix = self.matrix(value)
        lengths, rarest = matrix.sum(axis=1), self.shares.min()
        orders, total = gammaln(lengths + 1).sum() - gammaln(matrix.data + 1).sum(), lengths.sum()

        def pack(concentration: np.ndarray, weight: np.ndarray) -> np.ndarray:
            digits = max(-np.log10(concentration * rarest), np.log10(concentration + total + 1))
            head = [weight * orders, concentration, weight, 290 // digits]
            return np.concatenate([head, concentration * self.shares])

        factor = SparseFactor(matrix, feature_gains)
        return NodeTerm(lengths[:, None], length_gain, pack, sparse=factor)

    def newcomer(self, given: Any) -> np.ndarray:
        """A count for each feature, from a text, a list, or counts by name. Names that no other
        node has say nothing, and are skipped."""
        given = words_of(given) if isinstance(given, str) else given
        if hasattr(given, "items"):
            given = dict(given.items())
        elif isinstance(given, Collection):
            given = Counter(map(str, given))
        numbers = np.array(list(given.values()) if isinstance(given, Mapping) else [None])
        if numbers.dtype.kind not in "biuf" or not is_count(numbers.astype(float)).all():
            raise InputError(
                f"Give {self.variable_name!r} as a text, a list of features, or counts by name."
            )
        named = {str(name): count for name, count in given.items()}
        if named and named.keys().isdisjoint(self.features.names):
            raise InputError(
                f"No node has any of {examples(named)}. The features have names such as "
                f"{examples(self.features.names, 3)}."
            )
        counts = np.array([named.get(name, 0) for name in self.features.names], float)
        return counts if self.damping is None else damped(counts, self.damping)

    def log_predictive(
        self, matrix: sparse.csr_array, labels: np.ndarray, row: np.ndarray, *parameters: np.ndarray
    ) -> np.ndarray:
        """Of a `newcomer` in each community and then in a new one, up to a constant."""
        (concentration, weight), used = parameters, np.flatnonzero(row)
        totals = np.zeros((labels.max() + 2, len(used) + 1))
        np.add.at(totals, labels, np.column_stack([matrix[:, used].toarray(), matrix.sum(axis=1)]))
        gain = log_rising(NUMPY, concentration * self.shares[used] + totals[:, :-1], row[used])
        return weight * (
            gain.sum(axis=1) - log_rising(NUMPY, concentration + totals[:, -1], row.sum())
        )


def concentration_prior(features: Features) -> Variable:
    """On average, one prior count for each feature."""
    return pm.Gamma.dist(1, 1 / len(features.names))


class BlockMultinomial(TermDistribution):
    """Counts or presence of many features, such as words. Time and memory follow the non-zeros.

    Given its total, a node's counts are multinomial. Each community's frequencies are
    Dirichlet(`concentration` times the overall frequencies), and are integrated out.

    Parameters
    ----------
    name : str
        The variable's name in the model.
    z : variable
        Each node's community, such as a `CRP`.
    concentration : float or variable, optional
        A larger one makes the communities more alike. By default it is learned, as a variable whose
        name is this one's with ``_concentration`` added.
    weight : float
        The power of this term. Below 1 it allows for features that are not independent, as the
        words of a text are not; the logp is then no longer normalised.
    observed : SciPy matrix, array or DataFrame
        A row for each node, in order. Features that no node has are dropped.

    Examples
    --------
    >>> import pymc_sbm as sbm
    >>> with pm.Model() as model:
    ...     words = BlockMultinomial("words", sbm.CRP("z", n=2), observed=[[2, 0, 1], [0, 3, 1]])
    >>> model.free_RVs
    [z, words_concentration]
    """

    def __new__(
        cls,
        name: str,
        z: TensorLike,
        concentration: TensorLike | None = None,
        weight: TensorLike = 1,
        *,
        observed: Any = None,
        **kwargs: Any,
    ) -> Variable:
        features = as_features(observed)
        if isinstance(weight, Variable) and not hasattr(weight, "data"):
            raise InputError("weight is a power, which the data cannot estimate. Give a number.")
        if concentration is None:
            prior, model = concentration_prior(features), pm.Model.get_context()
            concentration = model.register_rv(prior, f"{name}_concentration")
        kwargs |= {"features": features, "observed": pt.constant(features.table, name=name)}
        return super().__new__(cls, name, z, concentration, weight, **kwargs)

    @classmethod
    def arguments(cls) -> list[str]:
        return [name for name in super().arguments() if name != "features"]

    @classmethod
    def dist(
        cls,
        z: TensorLike,
        concentration: TensorLike,
        weight: TensorLike = 1,
        *,
        features: Features,
        **kwargs: Any,
    ) -> Variable:
        z = label_vector(z)
        require_length(z, features.n_nodes, "the table of features")
        parameters = [parameter("concentration", concentration), parameter("weight", weight)]
        return cls.build(BlockMultinomialRV(features=features), [z, *parameters], **kwargs)
