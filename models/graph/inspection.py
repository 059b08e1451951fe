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

from pymc_sbm.models.distributions.networks.latent_counts import are_extra_counts
from pymc_sbm.models.graph.arithmetic import Function, as_function
from pymc_sbm.models.graph.ownership import unowned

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

    def __init__(
        self,
        model: pm.Model,
        outputs: Sequence[Variable],
        mode: Any = None,
        further: Sequence[Variable] = (),
    ) -> None:
        """The `further` inputs are given after the point."""
        used = set(ancestors(outputs))
        inputs = [value for value in model.value_vars if value in used]
        self.keys = [value.name for value in inputs]
        self._types = [value.dtype for value in inputs]
        self._function = model.compile_fn(
            list(outputs),
            inputs=[*inputs, *further],
            point_fn=False,
            on_unused_input="ignore",
            mode=mode,
        )

    def __call__(self, point: Mapping[str, np.ndarray], *further: np.ndarray) -> list[np.ndarray]:
        values = (np.asarray(point[key], dtype) for key, dtype in zip(self.keys, self._types))
        return self._function(*values, *further)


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
