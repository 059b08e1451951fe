"""What a distribution on the labels tells the compiled sampler about itself.

The functions named here are plain Python over indexable floats. The sampler compiles each one
separately and calls it through a pointer, so a new family never changes the sweep.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

Floats = Any  # an array, or a pointer to one
Pack = Callable[..., np.ndarray]


class SparseFactor(NamedTuple):
    """The statistics of a `NodeTerm` that are many and mostly 0, such as counts of words.

    It is one more factor for each community and column, through the column's sum over its nodes.
    The factor is 1 where that sum is 0, so only the non-zeros cost anything.

    Attributes
    ----------
    statistics : csr_array, shape (nodes, columns)
        What each node adds to its community's sums.
    gains : callable
        ``gains(totals, stride, count, columns, values, length, packed, out)`` puts in ``out[k]``,
        for k below `count`, the change in the log factors when `length` entries are added to a
        community whose sum of column c is ``totals[c * stride + k]``. ``out`` has room for twice
        `count` numbers.
    """

    statistics: csr_array  # (nodes, columns)
    gains: Callable[[Floats, int, int, Any, Floats, int, Floats, Floats], float]


class NodeTerm(NamedTuple):
    """A covariate as the sampler sees it: a factor g for each community, of sums over its nodes.

    Attributes
    ----------
    statistics : array, shape (nodes, width)
        What each node adds to its community's sums.
    gain : callable
        ``gain(total, row, packed, width)`` is log g(total + row) - log g(total), where ``row`` may
        be the sum of many nodes.
    pack : callable
        ``pack(*parameters)`` makes ``packed``, whose first entry is the part of the logp that does
        not depend on the labels.
    draw_natural : callable, optional
        Speeds up large networks. ``draw_natural(rng, totals, *parameters)`` draws each community's
        parameters, as the coefficients of the statistics in a node's log-likelihood.
    sparse : SparseFactor, optional
        Statistics that are many and mostly 0. It gets the same ``packed``.
    """

    statistics: np.ndarray  # (nodes, width)
    gain: Callable[[Floats, Floats, Floats, int], float]
    pack: Pack
    draw_natural: Callable[..., np.ndarray] | None = None
    sparse: SparseFactor | None = None
