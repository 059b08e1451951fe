"""What a distribution on the labels tells the compiled sampler about itself.

The functions named here are plain Python over indexable floats. The sampler compiles each one
separately and calls it through a pointer, so a new family never changes the sweep.
"""

from collections.abc import Callable, Mapping
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
from pymc.distributions.distribution import Distribution, _support_point
from pymc.logprob.abstract import _logprob
from pytensor.graph.basic import Variable
from pytensor.tensor.random.op import RandomVariable

from pymc_sbm.networks.errors import InputError

Floats = Any  # an array, or a pointer to one
Pack = Callable[..., np.ndarray]


class NodeTerm(NamedTuple):
    """A factor for each community, through statistics that add up over its nodes.

    ``gain(total, row, packed, width)`` is log g(total + row) - log g(total), where ``row`` may be
    the sum of many nodes. ``pack(*parameters)`` makes ``packed``, whose first entry is the part of
    the logp that does not depend on the labels.

    ``draw_natural(rng, totals, *parameters)`` is optional, and speeds up large networks. It draws
    each community's parameters, as the coefficients of the statistics in a node's log-likelihood.
    """

    statistics: np.ndarray  # (nodes, width)
    gain: Callable[[Floats, Floats, Floats, int], float]
    pack: Pack
    draw_natural: Callable[..., np.ndarray] | None = None


class PairTerm(NamedTuple):
    """A factor for each block of pairs.

    ``score(pairs, edges, total, squares, packed)`` is the block's log marginal likelihood, from
    its observed pairs, its edges, and the sums of their weights and squared weights.
    """

    score: Callable[[float, float, float, float, Floats], float]
    pack: Pack


class Term(RandomVariable):
    """A random variable that carries its own logp and starting value."""

    def logp(self, value: Variable, *inputs: Variable) -> Variable:
        raise NotImplementedError

    def start(self, rv: Variable, *inputs: Variable) -> Variable:
        return rv.zeros_like()


class Encoder(NamedTuple):
    """How a covariate term got its values from node attributes, for use on new nodes."""

    columns: list[str]
    encode: Callable[[Mapping[str, Any]], Any]


class CovariateRV(Term):
    """Node data given the labels. The inputs are ``z`` and then the parameters."""

    encoder: Encoder | None = None  # on the op, so that it outlives edits which copy the model

    def node_term(self, value: np.ndarray) -> NodeTerm:
        raise NotImplementedError

    def draw_centres(
        self, rng: np.random.Generator, totals: np.ndarray, *parameters: np.ndarray
    ) -> np.ndarray:
        """Each community's parameters, given the sums of its nodes' statistics."""
        raise NotImplementedError


@_logprob.register(Term)
def _term_logp(
    op: Term, values: list, rng: Any, size: Any, *inputs: Any, **kwargs: Any
) -> Variable:
    return op.logp(values[0], *inputs)


@_support_point.register(Term)
def _term_start(op: Term, rv: Variable, rng: Any, size: Any, *inputs: Any) -> Variable:
    return op.start(rv, *inputs)


class TermDistribution(Distribution):
    """The ``sbm.Name("name", ...)`` face of a `Term`, whose shape follows from its inputs."""

    @classmethod
    def build(cls, op: Term, inputs: list[Any], **kwargs: Any) -> Variable:
        kwargs.pop("shape", None)
        if kwargs.pop("size", None) is not None:
            raise InputError(f"{cls.__name__} describes one network, so it takes no size=.")
        # Ops that hold data differ between calls, and PyMC looks for the op on a class.
        holder = SimpleNamespace(rv_op=op, rv_type=type(op))
        return Distribution.dist.__func__(holder, inputs, **kwargs)


def suggest_step(step_name: str, *variables: Any) -> None:
    """Offer free variables to one of our steps, which checks the graph before it takes them."""
    model = pm.Model.get_context(error_if_none=False)
    for variable in variables:
        if model is not None and any(variable is rv for rv in model.free_RVs):
            variable.tag.suggested_step = step_name
