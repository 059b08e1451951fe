"""The base of the distributions of node data given the labels, and what they tell the sampler.

The functions named here are plain Python over indexable floats. The sampler compiles each one
separately and calls it through a pointer, so a new family never changes the sweep.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from pymc.pytensorf import extract_obs_data
from pytensor.graph.basic import Apply
from scipy.sparse import csr_array

from pymc_sbm.models.graph.pymc_internals import (
    posterior_being_predicted,
)
from pymc_sbm.models.terms.base import Term
from pymc_sbm.networks.errors import InputError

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


class Encoder(NamedTuple):
    """How a covariate term got its values from node attributes, for use on new nodes."""

    columns: list[str]
    encode: Callable[[Mapping[str, Any]], Any]


class CovariateRV(Term):
    """Subclass this for a new kind of covariate: node data given the labels.

    The inputs are ``z`` and then the parameters. A subclass defines `logp`, `node_term` and
    PyTensor's ``rng_fn``; for posterior predictive draws, also `draw_centres` and `draw_values`.

    Parameters
    ----------
    variable_name : str, optional
        Set when the variable joins a model.
    **kwargs
        Passed to PyTensor's ``RandomVariable``.
    """

    __props__ = (*Term.__props__, "variable_name")
    encoder: Encoder | None = None  # on the op, so that it outlives edits which copy the model

    def __init__(self, *, variable_name: str | None = None, **kwargs: Any) -> None:
        self.variable_name = variable_name
        super().__init__(**kwargs)

    def _joined(self, name: str) -> None:
        self.variable_name = name

    def node_term(self, value: np.ndarray) -> NodeTerm:
        """Describe the observed values to the compiled sampler.

        Parameters
        ----------
        value : array
            The observed values, a row for each node.

        Returns
        -------
        NodeTerm
            It must agree with `logp`.
        """
        raise NotImplementedError

    def draw_centres(
        self, rng: np.random.Generator, totals: np.ndarray, *parameters: np.ndarray
    ) -> np.ndarray:
        """Draw each community's parameters, given the sums of its nodes' statistics.

        Parameters
        ----------
        rng : numpy.random.Generator
            The source of randomness.
        totals : array, shape (communities, width)
            The sums of `node_term`'s statistics.
        *parameters
            The distribution's parameters.

        Returns
        -------
        ndarray
            A row for each community.
        """
        raise NotImplementedError

    def draw_values(
        self, rng: np.random.Generator, centres: np.ndarray, *parameters: np.ndarray
    ) -> np.ndarray:
        """Draw each node's value, given its community's parameters.

        Parameters
        ----------
        rng : numpy.random.Generator
            The source of randomness.
        centres : array
            A row of `draw_centres` for each node.
        *parameters
            The distribution's parameters.

        Returns
        -------
        ndarray
            A row for each node.
        """
        raise NotImplementedError

    def replicate(
        self, rng: np.random.Generator, seen: np.ndarray, z: np.ndarray, *parameters: np.ndarray
    ) -> np.ndarray:
        """Draw new values for the same nodes, from the communities' parameters given the data.

        Parameters
        ----------
        rng : numpy.random.Generator
            The source of randomness.
        seen : array
            The observed values.
        z : array of int
            Each node's community.
        *parameters
            The distribution's parameters.

        Returns
        -------
        ndarray
            Of the shape of `seen`.
        """
        statistics = self.node_term(seen).statistics
        totals = np.zeros((z.max() + 1, statistics.shape[1]))
        np.add.at(totals, z, statistics)
        try:
            centres = self.draw_centres(rng, totals, *parameters)
            return self.draw_values(rng, centres[z], *parameters).reshape(seen.shape)
        except NotImplementedError:
            raise InputError(
                f"{self.variable_name!r} has no posterior predictive draws until "
                f"{type(self).__name__} defines draw_centres and draw_values. Add those, or leave "
                "it out with var_names=."
            ) from None

    def perform(self, node: Apply, inputs: list, outputs: list) -> None:
        """A trace lacks what was integrated out, so `rng_fn` would draw that from its prior."""
        super().perform(node, inputs, outputs)
        if predicted := posterior_being_predicted():
            model, fitted = predicted
            for rv in model.observed_RVs:
                if getattr(rv.owner.op, "variable_name", "") == self.variable_name:
                    now = model.rvs_to_values[rv]
                    seen = fitted[rv.name] if rv.name in fitted else extract_obs_data(now)
                    drawn = self.replicate(outputs[0][0], np.asarray(seen, self.dtype), *inputs[2:])
                    outputs[1][0] = drawn.astype(self.dtype)
