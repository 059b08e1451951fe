"""What a distribution on the labels tells the compiled sampler about itself.

The functions named here are plain Python over indexable floats. The sampler compiles each one
separately and calls it through a pointer, so a new family never changes the sweep.
"""

import importlib
import inspect
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Self

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import Distribution
from pymc.pytensorf import extract_obs_data
from pytensor.graph.basic import Apply, Constant, Variable
from pytensor.tensor import TensorLike
from pytensor.tensor.random.op import RandomVariable
from scipy.sparse import csr_array

from pymc_sbm.models.arrays import static_shape
from pymc_sbm.models.graph.ownership import require_owned
from pymc_sbm.models.libraries.for_pymc import (
    posterior_being_predicted,
    register_logp,
    register_start,
    variable_of,
)
from pymc_sbm.networks.errors import InputError, examples

Floats = Any  # an array, or a pointer to one
Pack = Callable[..., np.ndarray]
_FOR_PYTENSOR = ("name", "rng", "dtype", "return_next_rng")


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


class PairTerm(NamedTuple):
    """A factor for each block of pairs.

    ``score(pairs, edges, total, squares, packed)`` is the block's log marginal likelihood, from
    its observed pairs, its edges, and the sums of their weights and squared weights.

    ``draw(pairs, edges, total, squares, packed, out, rng)`` draws the block's parameters. It puts
    in ``out`` the coefficients of (1, linked, weight, weight^2) in the log-likelihood of one pair.
    """

    score: Callable[[float, float, float, float, Floats], float]
    pack: Pack
    draw: Callable[[float, float, float, float, Floats, Floats, np.random.Generator], float]


class Term(RandomVariable):
    """A random variable that carries its own logp and starting value."""

    def __new__(cls, *args: Any, **kwargs: Any) -> Self:
        # However the term was imported or unpickled, PyMC must know our steps before it samples
        # the term. Loading them registers them; nothing here uses them.
        importlib.import_module("pymc_sbm.samplers")
        return super().__new__(cls)

    def logp(self, value: Variable, *inputs: Variable) -> Variable:
        """The normalised log probability of a value.

        Parameters
        ----------
        value : variable
            The variable's value.
        *inputs
            The labels and parameters, as they were given to `TermDistribution.build`.

        Returns
        -------
        TensorVariable
            One number.
        """
        raise NotImplementedError

    def start(self, rv: Variable, *inputs: Variable) -> Variable:
        """The value from which sampling starts, if the variable is not observed.

        Parameters
        ----------
        rv : variable
            The variable itself.
        *inputs
            As in `logp`.

        Returns
        -------
        TensorVariable
            Zeros, unless a subclass knows better.
        """
        return rv.zeros_like()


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


@register_logp(Term)
def _term_logp(
    op: Term,
    values: list[Variable],
    rng: Variable,
    size: Variable,
    *inputs: Variable,
    **kwargs: Any,
) -> Variable:
    return op.logp(values[0], *inputs)


@register_start(Term)
def _term_start(
    op: Term, rv: Variable, rng: Variable, size: Variable, *inputs: Variable
) -> Variable:
    return op.start(rv, *inputs)


class TermDistribution(Distribution):
    """Subclass this to make a new term usable as ``Name("name", ...)`` in a model.

    A subclass defines `dist`, which checks its arguments and ends in `build`.

    Parameters
    ----------
    name : str
        The variable's name in the model.
    *args, **kwargs
        Passed to `dist`, but for those that PyMC takes, such as ``dims``.
    observed : optional
        The data.
    """

    def __new__(cls, name: str, *args: Any, observed: Any = None, **kwargs: Any) -> Variable:
        # Inside another model, a variable may use those of the outer one.
        if model := pm.Model.get_context(error_if_none=False):
            given = [value for value in (*args, *kwargs.values()) if isinstance(value, Variable)]
            require_owned(model.root, name, given)
        rv = super().__new__(cls, name, *args, observed=_unwrapped(observed), **kwargs)
        if isinstance(rv.owner.op, CovariateRV):
            rv.owner.op.variable_name = rv.name
        return rv

    @classmethod
    def dist(cls, *args: Any, **kwargs: Any) -> Variable:
        """Make this distribution without a name, outside any model.

        Parameters
        ----------
        *args, **kwargs
            The parameters of the class itself, without `name` and `observed`. A distribution of
            networks takes its network as ``network=``.

        Returns
        -------
        TensorVariable
            An unnamed variable. A prior on partitions can then be given to a builder as
            ``prior=``, or to `prior_n_communities`.
        """
        return super().dist(*args, **kwargs)

    @classmethod
    def build(cls, op: Term, inputs: list[Variable], **kwargs: Any) -> Variable:
        """Make the variable, from inside `dist`.

        Parameters
        ----------
        op : Term
            Such as an instance of your `CovariateRV`.
        inputs : list of variables
            The labels, and then the parameters.
        **kwargs
            The keywords that `dist` did not use. Unknown ones are refused by name.

        Returns
        -------
        TensorVariable
            What `dist` should return.
        """
        shape = static_shape(kwargs.pop("shape", None))
        if kwargs.pop("size", None) is not None:
            raise InputError(f"{cls.__name__} describes one network, so it takes no size=.")
        if unknown := [key for key in kwargs if key not in _FOR_PYTENSOR]:
            raise InputError(
                f"{cls.__name__} has no argument {examples(unknown)}. It takes "
                f"{examples(cls.arguments(), 20)}."
            )
        built = variable_of(op, inputs, **kwargs)
        own = (built[1] if isinstance(built, tuple) else built).type.shape
        if shape and (
            len(shape) != len(own) or any(b not in (a, None) for a, b in zip(shape, own))
        ):
            raise InputError(
                f"This {cls.__name__} has shape {own}, but its shape=, dims= or observed= has "
                f"{tuple(shape)}. Make them agree."
            )
        return built

    @classmethod
    def arguments(cls) -> list[str]:
        """List what the distribution takes, for the refusal of anything else.

        Returns
        -------
        list of str
            The names of its arguments.
        """
        named = inspect.signature(cls.dist).parameters.values()
        return [p.name for p in named if p.kind is not p.VAR_KEYWORD and p.name != "network"]


def _unwrapped(observed: Any) -> Any:
    """PyMC casts observed integers to 32 bits, where large ones wrap. Floats come through."""
    if isinstance(observed, Variable) and not isinstance(observed, Constant):
        return observed
    values = np.asarray(observed.data if isinstance(observed, Constant) else observed)
    if values.dtype.kind == "i" and np.abs(values).max(initial=0) >= 2**31:
        return pt.constant(values.astype(np.float64))
    return observed


def suggest_step(step_name: str, *variables: TensorLike) -> None:
    """Offer free variables to one of our steps, which checks the graph before it takes them."""
    model = pm.Model.get_context(error_if_none=False)
    for variable in variables:
        if model is not None and any(variable is rv for rv in model.free_RVs):
            variable.tag.suggested_step = step_name
