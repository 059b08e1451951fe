"""A random variable that carries its own logp, and the distribution that makes one."""

import inspect
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import Distribution
from pytensor.graph.basic import Constant, Variable
from pytensor.tensor.random.op import RandomVariable

from pymc_sbm.models.arrays import static_shape
from pymc_sbm.models.graph.ownership import require_owned
from pymc_sbm.models.graph.pymc_internals import (
    register_logp,
    register_start,
    variable_of,
)
from pymc_sbm.networks.errors import InputError, examples

_FOR_PYTENSOR = ("name", "rng", "dtype", "return_next_rng")


class Term(RandomVariable):
    """A random variable that carries its own logp and starting value."""

    def _joined(self, name: str) -> None:
        """Hear the name under which the variable has joined a model."""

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
        if isinstance(rv.owner.op, Term):
            rv.owner.op._joined(rv.name)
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
