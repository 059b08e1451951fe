"""Questions about a PyMC graph: what depends on what, and what value a parameter has now."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
from pymc.logprob.abstract import MeasurableOp
from pymc.logprob.transforms import IntervalTransform, LogOddsTransform, LogTransform
from pymc.pytensorf import constant_fold, extract_obs_data
from pytensor.graph.basic import Constant, Variable
from pytensor.graph.replace import clone_replace
from pytensor.graph.traversal import ancestors
from scipy.special import expit, logit

from pymc_sbm.models.distributions.dynamic.snapshots import SnapshotsRV
from pymc_sbm.models.distributions.networks.edge_table import NetworkRV
from pymc_sbm.models.distributions.networks.latent_counts import are_extra_counts
from pymc_sbm.models.graph.arithmetic import Function, as_function
from pymc_sbm.models.graph.ownership import unowned
from pymc_sbm.networks.errors import InputError
from pymc_sbm.networks.network import Network
from pymc_sbm.networks.timeline import Timeline

Point = dict[str, np.ndarray]


def inputs_of(rv: Variable) -> list[Variable]:
    return list(rv.owner.op.dist_params(rv.owner))


def random_parents(model: pm.Model, expressions: Sequence[Variable]) -> set[Variable]:
    """The model's random variables that these expressions use directly."""
    random = set(model.basic_RVs)
    return random.intersection(ancestors(expressions, blockers=random))


def children(model: pm.Model, rv: Variable) -> list[Variable]:
    """The random variables and potentials whose logp involves `rv`."""
    found = [v for v in model.basic_RVs if rv in random_parents(model, v.owner.inputs)]
    return found + [v for v in model.potentials if rv in random_parents(model, [v])]


def observed_value(model: pm.Model, rv: Variable) -> np.ndarray:
    return np.asarray(extract_obs_data(model.rvs_to_values[rv]))


def _on_networks(model: pm.Model) -> list[Variable]:
    """In the order in which they were made, which `pm.do` and `pm.observe` do not keep."""
    found = (rv for rv in model.observed_RVs if isinstance(rv.owner.op, NetworkRV))
    return sorted(found, key=lambda rv: rv.owner.op.serial)


def snapshots_variable(model: pm.Model) -> Variable | None:
    """The networks at several times, if the model is of those."""
    return next((rv for rv in model.observed_RVs if isinstance(rv.owner.op, SnapshotsRV)), None)


def timeline_of(model: pm.Model) -> Timeline:
    if (edges := snapshots_variable(model)) is None:
        raise InputError("This takes a model of change over time. Build one with sbm.dynamic.")
    return edges.owner.op.timeline


def network_variables(model: pm.Model) -> list[Variable]:
    """The terms that say which pairs are linked."""
    found = [rv for rv in _on_networks(model) if rv.owner.op.is_of_links]
    if not found and snapshots_variable(model) is not None:
        raise InputError(
            "This takes a model of one network, and was given one of change over time. Fit the "
            "network of one time, such as sbm.mfm(nets[time])."
        )
    if not found:
        raise InputError(
            "The model observes no network. Add a term such as "
            "sbm.BlockBernoulli('edges', z, observed=net), or sample it with pm.sample."
        )
    return found


def weight_variables(model: pm.Model) -> dict[Variable, Variable]:
    """The terms that describe only weights, each with the latest term for the same links."""
    found = {}
    earlier: list[Variable] = []
    for rv in _on_networks(model):
        if rv.owner.op.is_of_links:
            earlier.insert(0, rv)
            continue
        ends = observed_value(model, rv)[:, :2]
        alike = (own for own in earlier if np.array_equal(observed_value(model, own)[:, :2], ends))
        if (links := next(alike, None)) is None:
            raise InputError(
                f"{rv.name!r} describes weights, and no term before it describes the same links. "
                "Add one, such as sbm.BlockBernoulli('edges', z, observed=net)."
            )
        if links.owner.op.models_weights:
            raise InputError(
                f"{links.name!r} and {rv.name!r} both describe the weights, which would count "
                "twice. Use BlockBernoulli, or BlockDegreeCorrected with counts=False."
            )
        found[rv] = links
    return found


def weights_of(model: pm.Model, links: Variable) -> list[Variable]:
    """The terms that describe the weights of these links."""
    return [rv for rv, own in weight_variables(model).items() if own is links]


def observed_network(model: pm.Model, rv: Variable) -> Network:
    rv = next(iter(weights_of(model, rv)), rv)
    return rv.owner.op.network_in(observed_value(model, rv), rv.name)


def network_of(model: pm.Model) -> Network:
    """The first observed network."""
    return observed_network(model, network_variables(model)[0])


def label_variable(model: pm.Model) -> Variable:
    """The variable that holds each node's community: ``z``, or the labels of the first network."""
    z = model.named_vars.get("z")
    inferred = z in model.free_RVs or (z in model.deterministics and random_parents(model, [z]))
    if inferred and z.ndim == 1 and "int" in z.dtype:
        return z
    for rv in random_parents(model, network_variables(model)[0].owner.inputs):
        if rv.ndim == 1 and "int" in rv.dtype and rv in model.free_RVs:
            return rv
    raise InputError(
        "The model has no community labels to infer. Name them 'z'; if they are fixed, use "
        "pm.sample."
    )


def constant(model: pm.Model, expression: Variable) -> np.ndarray | None:
    """The value of an expression that can never change, or None."""
    if isinstance(expression, Constant):
        return np.asarray(expression.data)
    if random_parents(model, [expression]) or unowned([expression], ()):
        return None
    (value,) = constant_fold([expression], raise_not_constant=False)
    return None if isinstance(value, Variable) else np.asarray(value)


def has_random_shape(variable: Variable) -> bool:
    """Whether its shape depends on the value of a random variable, as that of `pt.unique` can."""
    if None not in variable.type.shape:
        return False
    (shape,) = constant_fold([variable.shape], raise_not_constant=False)
    used = ancestors([shape]) if isinstance(shape, Variable) else ()
    return any(isinstance(getattr(own.owner, "op", None), MeasurableOp) for own in used)


class Scale(NamedTuple):
    """How PyMC stores a free variable: as it is, as a logarithm, or as log odds between bounds."""

    key: str
    kind: str
    low: Any = 0.0
    high: Any = 1.0

    @property
    def bounds(self) -> tuple[Any, Any]:
        """The values that the transform can reach, which may be fewer than the prior allows."""
        if self.kind == "interval":
            return self.low, self.high
        return 0.0 if self.kind == "log" else -np.inf, np.inf

    def read(self, point: Mapping[str, np.ndarray]) -> np.ndarray:
        stored = point[self.key]
        if self.kind == "interval":
            return self.low + (self.high - self.low) * expit(stored)
        return np.exp(stored) if self.kind == "log" else stored

    def stored(self, value: Any) -> np.ndarray:
        if self.kind == "interval":
            share = np.clip((value - self.low) / (self.high - self.low), 1e-300, 1 - 2e-16)
            return np.asarray(logit(share))
        return np.asarray(np.log(value) if self.kind == "log" else value)


def scale_of(model: pm.Model, rv: Variable) -> Scale | None:
    """None unless `rv` is a free variable with one of the usual transforms."""
    if not any(rv is free for free in model.free_RVs):
        return None
    key, transform = model.rvs_to_values[rv].name, model.rvs_to_transforms[rv]
    if transform is None or isinstance(transform, LogTransform):
        return Scale(key, "plain" if transform is None else "log")
    if isinstance(transform, LogOddsTransform):
        return Scale(key, "interval")
    if isinstance(transform, IntervalTransform):
        bounds = transform.args_fn(*rv.owner.inputs)
        values = [constant(model, b) if isinstance(b, Variable) else b for b in bounds]
        if all(value is not None and np.isfinite(value).all() for value in values):
            return Scale(key, "interval", *values)
    return None


class Reader:
    """The current values of some expressions. They run as NumPy, which needs no compiling."""

    def __init__(self, model: pm.Model, expressions: Sequence[Variable]) -> None:
        constants = [constant(model, expression) for expression in expressions]
        self.is_constant = all(value is not None for value in constants)
        self._plain = [
            as_function(expression, partial(_leaf, model))
            if value is None
            else partial(_same, value)
            for expression, value in zip(expressions, constants)
        ]
        self._computed = [i for i, function in enumerate(self._plain) if function is None]
        if self._computed:
            outputs = model.replace_rvs_by_values([expressions[i] for i in self._computed])
            self._function = PointFunction(model, outputs, "FAST_COMPILE")

    def __call__(self, point: Mapping[str, np.ndarray]) -> list[Any]:
        values = [function(point) if function else None for function in self._plain]
        if self._computed:
            for i, value in zip(self._computed, self._function(point)):
                values[i] = value
        return values


def _same(value: Any, point: Mapping[str, np.ndarray]) -> Any:
    return value


def _leaf(model: pm.Model, expression: Variable) -> Function | None:
    if (value := constant(model, expression)) is not None:
        return partial(_same, value)
    return scale.read if (scale := scale_of(model, expression)) else None


class PointFunction:
    """Compiled expressions of value variables, which take from a point only what they use."""

    def __init__(self, model: pm.Model, outputs: Sequence[Variable], mode: Any = None) -> None:
        used = set(ancestors(outputs))
        inputs = [value for value in model.value_vars if value in used]
        self.keys = [value.name for value in inputs]
        self._types = [value.dtype for value in inputs]
        self._function = model.compile_fn(
            list(outputs), inputs=inputs, point_fn=False, on_unused_input="ignore", mode=mode
        )

    def __call__(self, point: Mapping[str, np.ndarray]) -> list[np.ndarray]:
        return self._function(*(np.asarray(point[k], t) for k, t in zip(self.keys, self._types)))


def no_extra_counts(model: pm.Model) -> Point:
    """The part of a point in which every link is a count of 1."""
    return {rv.name: rv.owner.op.rng_fn() for rv in model.free_RVs if are_extra_counts(rv)}


def point_from_draw(model: pm.Model) -> Callable[[Mapping[str, np.ndarray]], Point]:
    """A function from values by variable name, as a trace has them, to a point. Extra counts that
    it lacks are 0."""
    free, zeros = model.free_RVs, no_extra_counts(model)
    scales = [scale_of(model, rv) for rv in free]
    others = [rv for rv, scale in zip(free, scales) if scale is None]
    if others:
        given = {rv: rv.type(name=rv.name) for rv in free}
        stored = [model.rvs_to_transforms[rv].forward(rv, *rv.owner.inputs) for rv in others]
        forward = model.compile_fn(
            clone_replace(stored, given),
            inputs=list(given.values()),
            on_unused_input="ignore",
            mode="FAST_COMPILE",
        )

    def convert(draw: Mapping[str, np.ndarray]) -> Point:
        values = {rv.name: np.asarray((zeros | dict(draw))[rv.name], rv.dtype) for rv in free}
        point = {s.key: s.stored(values[rv.name]) for rv, s in zip(free, scales) if s}
        if others:
            point.update(zip((model.rvs_to_values[rv].name for rv in others), forward(values)))
        return point

    return convert
