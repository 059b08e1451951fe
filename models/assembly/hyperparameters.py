"""A prior's parameter as a number or a variable, and those that `edge_prior="learned"` adds."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions import transforms
from pymc.distributions.shape_utils import change_dist_size
from pytensor.graph.basic import Variable

from pymc_sbm.models.arrays import static_shape
from pymc_sbm.models.distributions.networks.edge_families import EdgeFamily
from pymc_sbm.models.graph.inspection import constant, inputs_of
from pymc_sbm.models.graph.prior_records import is_distribution
from pymc_sbm.models.graph.pymc_internals import default_transform_of
from pymc_sbm.models.graph.recipe import edited
from pymc_sbm.models.graph.starts import suggest_start
from pymc_sbm.networks.errors import InputError
from pymc_sbm.networks.network import Network

POSITIVE, SHARE, REAL = (0.0, np.inf), (0.0, 1.0), (-np.inf, np.inf)
Dims = tuple[str, ...]
Bounds = tuple[float, float]
LEARNED = "learned"
_SPREAD = 2.0  # of each logarithm, so that 95% of the prior is within a factor of 50


def hyperparameter(
    name: str, value: Any, argument: str | None = None, dims: Dims = (), bounds: Bounds = POSITIVE
) -> Any:
    """`value`, or what an edit put in its place. A distribution becomes the variable `name`.

    `argument` is the builder's argument that gave the value. A number is checked where it is used.
    """
    model, value = pm.Model.get_context(), edited(name, value, argument)
    if not is_distribution(value):
        return value
    if name in model.named_vars:  # layers share their hyperparameters
        return model[name]
    return _register(model, name, value, dims, bounds)


def variable(name: str, prior: Variable, dims: Dims = (), bounds: Bounds = POSITIVE) -> Variable:
    """A variable with this prior, unless an edit gave it another, or fixed it."""
    model, value = pm.Model.get_context(), edited(name, prior, None)
    shape = _shape(model, dims)
    if value is prior:
        return model.register_rv(change_dist_size(prior, shape), name, dims=dims or None)
    if is_distribution(value):
        return _register(model, name, value, dims, bounds)
    try:
        numbers = np.broadcast_to(np.asarray(value, dtype=float), shape)
    except (TypeError, ValueError):
        numbers = np.array(np.nan)
    if not ((numbers > bounds[0]) & (numbers < bounds[1])).all():
        array = f", or an array of those with shape {shape}" if shape else ""
        raise InputError(
            f"{name} must be a distribution such as pm.Gamma.dist(2, 1), or a number between "
            f"{bounds[0]:g} and {bounds[1]:g}{array}, but it is {value!r}. Change {name}=."
        )
    return pt.constant(numbers.copy())


def _shape(model: pm.Model, dims: Dims) -> tuple[int, ...]:
    return tuple(len(model.coords[dim]) for dim in dims)


def _register(model: pm.Model, name: str, prior: Variable, dims: Dims, bounds: Bounds) -> Variable:
    shape, own = _shape(model, dims), tuple(static_shape(list(prior.shape)))
    if len(own) > len(shape) or any(a not in (1, b) for a, b in zip(own[::-1], shape[::-1])):
        raise InputError(f"{name} has shape {shape}, but its prior has {own}. Make them agree.")
    if "float" not in prior.dtype:
        raise InputError(f"{name} is continuous, but its prior is not. Choose a continuous one.")
    if isinstance(prior.owner.op, pm.Exponential):  # the same law, as the conjugate steps know it
        prior = pm.Gamma.dist(1.0, 1 / prior.owner.inputs[-1])
    # Resizing also copies, so one distribution can serve several variables and models.
    rv = model.register_rv(
        change_dist_size(prior, shape[: len(shape) - prior.owner.op.ndim_supp]),
        name,
        dims=dims or None,
        **_transform_for(prior),
    )
    low, high = _reach(model, rv, shape)
    if low < bounds[0] or high > bounds[1]:
        raise InputError(
            f"{name} lies between {bounds[0]:g} and {bounds[1]:g}, but its prior reaches beyond. "
            "Choose another, or cut it off with pm.Truncated.dist."
        )
    return rv


def _transform_for(prior: Variable) -> dict[str, Any]:
    """PyMC gives none to a logit-normal, nor to a mixture of unlike parts. Such a prior gets that
    of a share, or of a positive number, if it has no density outside their range."""
    if default_transform_of(prior) is not None or isinstance(prior.owner.op, pm.Censored):
        return {}
    gaps = 10.0 ** np.arange(-9, 9, 0.25).reshape(-1, *[1] * prior.ndim)
    with np.errstate(all="ignore"):
        densities = pm.logp(prior, np.stack([-gaps, 1 + gaps])).eval(mode="FAST_COMPILE")
    below, above = np.isfinite(densities).reshape(2, -1).any(axis=1)
    return {} if below else {"default_transform": transforms.log if above else transforms.logodds}


def _reach(model: pm.Model, rv: Variable, shape: tuple[int, ...]) -> Bounds:
    """The ends of a variable's range, which its transform maps the real line to."""
    if (transform := model.rvs_to_transforms[rv]) is None:
        return REAL
    ends = [
        transform.backward(pt.constant(np.full(shape, x)), *rv.owner.inputs)
        for x in (-600.0, 600.0)
    ]
    with np.errstate(all="ignore"):
        values = pt.stack(ends).eval(mode="FAST_COMPILE")
    return values.min(), values.max()


def block_prior(kind: str, suffix: str, family: EdgeFamily, net: Network) -> tuple[Any, Any]:
    """The a and b of the blocks "within" communities, or of those "between" them."""
    if not family.has_rates:
        return beta_prior(kind, suffix, net.n_edges, net.n_pairs)
    prior = pm.LogNormal.dist(-np.log(family.scaled(net, 1.0)), _SPREAD)
    mean, shape = _started(variable(f"{kind}_mean{suffix}", prior)), _learned_shape(kind, suffix)
    return shape, shape / mean


def beta_prior(kind: str, suffix: str, successes: int, trials: int) -> tuple[Any, Any]:
    """Its mean starts at the overall share."""
    mean = _started(variable(f"{kind}_mean{suffix}", pm.Beta.dist(0.5, 0.5), bounds=SHARE))
    if mean.owner and isinstance(mean.owner.op, pm.Beta):
        suggest_start(mean, (successes + 0.5) / (trials + 1))
    shape = _learned_shape(kind, suffix)
    return shape, shape * (1 - mean) / mean


def _learned_shape(kind: str, suffix: str) -> Any:
    return _started(variable(f"{kind}_shape{suffix}", pm.LogNormal.dist(0, _SPREAD)))


def concentration() -> Any:
    """Of the propensities. Layers share it."""
    return _started(hyperparameter("concentration", pm.LogNormal.dist(0, _SPREAD)))


def _started(value: Any) -> Any:
    model = pm.Model.get_context()
    is_log_normal = isinstance(value, Variable) and isinstance(
        value.owner and value.owner.op, pm.LogNormal
    )
    if is_log_normal and (centre := constant(model, inputs_of(value)[0])) is not None:
        suggest_start(value, np.exp(centre))  # the mean would be seven times this median
    return value
