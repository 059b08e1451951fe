"""Updates of CALF-SBM's prior parameters, none of which needs a pass over the pairs.

Each class `fits` a variable only if it knows every term of the model that involves it.
"""

import numpy as np
import pymc as pm
from pytensor import scalar
from pytensor.graph.basic import Variable
from pytensor.tensor.elemwise import DimShuffle
from pytensor.tensor.math import Sum
from scipy.special import log_expit

from pymc_sbm.models.graph.inspection import (
    Point,
    Reader,
    children,
    inputs_of,
    random_parents,
    scale_of,
)
from pymc_sbm.samplers.logit.affine import responses
from pymc_sbm.samplers.logit.layout import Layout

_SHARE_ROUNDS = 6


def _arguments(expression: Variable, kind: type) -> list[Variable]:
    """The inputs of an operation of this kind, without added axes. Empty if it is another."""
    op = getattr(_bare(expression).owner, "op", None)
    matches = isinstance(op, kind) or isinstance(getattr(op, "scalar_op", None), kind)
    return [_bare(x) for x in _bare(expression).owner.inputs] if matches else []


def _bare(expression: Variable) -> Variable:
    while isinstance(getattr(expression.owner, "op", None), DimShuffle):
        if expression.owner.inputs[0].ndim:
            break
        expression = expression.owner.inputs[0]
    return expression


def _is(model: pm.Model, rv: Variable, law: type, ndim: int, scale: str) -> bool:
    kind = getattr(scale_of(model, rv), "kind", None)
    return isinstance(rv.owner.op, law) and rv.ndim == ndim and kind == scale


class _OfNormals:
    """A parameter of the coefficients' normal priors."""

    def __init__(self, model: pm.Model, rv: Variable, layout: Layout) -> None:
        self.key, self.prior = model.rvs_to_values[rv].name, Reader(model, inputs_of(rv))
        self.normals = [
            Reader(model, [child, *inputs_of(child)])
            for child in children(model, rv)
            if child is not layout.term
        ]


class Centre(_OfNormals):
    """A normal variable on which the means of normal coefficients depend linearly: beta0."""

    @staticmethod
    def fits(model: pm.Model, rv: Variable, layout: Layout) -> bool:
        """Whether this update is exact for the variable."""
        return _is(model, rv, pm.Normal, 0, "plain") and all(
            rv in layout.cancelled
            if child is layout.term
            else child in (layout.slopes, *layout.effects)
            and responses(model, inputs_of(child)[0]) is not None
            and rv not in random_parents(model, inputs_of(child)[1:])
            for child in children(model, rv)
        )

    def __init__(self, model: pm.Model, rv: Variable, layout: Layout) -> None:
        super().__init__(model, rv, layout)
        means = [inputs_of(child)[0] for child in children(model, rv) if child is not layout.term]
        found = [(responses(model, mean) or {})[rv] for mean in means]
        self.gains = [effect / change for change, effect in found]

    def __call__(self, point: Point, rng: np.random.Generator) -> np.ndarray:
        mean, spread = self.prior(point)
        precision, pull = spread**-2.0, (mean - point[self.key]) * spread**-2.0
        for normal, gain in zip(self.normals, self.gains):
            value, mean, spread = normal(point)
            precision += (np.ones_like(value) * (gain / spread) ** 2).sum()
            pull += (gain * (value - mean) * spread**-2.0).sum()
        return np.asarray(point[self.key] + rng.normal(pull / precision, precision**-0.5))


class Variance(_OfNormals):
    """An inverse gamma variable that is the variance of normal coefficients: sigma2."""

    @staticmethod
    def fits(model: pm.Model, rv: Variable, layout: Layout) -> bool:
        """Whether this update is exact for the variable."""
        return _is(model, rv, pm.InverseGamma, 0, "log") and all(
            child in (layout.slopes, *layout.effects)
            and _arguments(inputs_of(child)[1], scalar.Sqrt) == [rv]
            and rv not in random_parents(model, inputs_of(child)[:1])
            for child in children(model, rv)
        )

    def __call__(self, point: Point, rng: np.random.Generator) -> np.ndarray:
        shape, scale = map(float, self.prior(point))
        for normal in self.normals:
            value, mean, _ = normal(point)
            shape, scale = shape + value.size / 2, scale + ((value - mean) ** 2).sum() / 2
        return np.asarray(np.log(scale / rng.standard_gamma(shape)))


class Shares:
    """Beta variables that, divided by their sum, are the probabilities of the labels: gamma."""

    @staticmethod
    def fits(model: pm.Model, rv: Variable, layout: Layout) -> bool:
        """Whether this update is exact for the variable."""
        z, *others = children(model, rv) or [rv]
        if others or not _is(model, rv, pm.Beta, 1, "interval") or z not in model.free_RVs:
            return False
        low, high = scale_of(model, rv).bounds  # type: ignore[union-attr]
        if not isinstance(z.owner.op, pm.Categorical) or np.any(low != 0) or np.any(high != 1):
            return False
        p = inputs_of(z)[0]
        if isinstance(getattr(p.owner, "op", None), DimShuffle) and p.type.broadcastable[0]:
            p = p.owner.inputs[0]  # one row for all nodes
        ratio = _arguments(p, scalar.TrueDiv)
        return ratio[:1] == [rv] and _arguments(ratio[1], Sum) == [rv]

    def __init__(self, model: pm.Model, rv: Variable, layout: Layout) -> None:
        self.key = model.rvs_to_values[rv].name
        self.reader = Reader(model, [*children(model, rv), *inputs_of(rv)])

    def __call__(self, point: Point, rng: np.random.Generator) -> np.ndarray:
        """With gamma = total * shares, the density is a Dirichlet's for the shares, times
        total^(sum(a) - 1) prod (1 - gamma)^(b - 1). Metropolis tests make up for the last factor.
        """
        (z, a, b), odds = self.reader(point), point[self.key]
        a = a + np.zeros(len(odds))
        shape = a + np.bincount(z.ravel(), minlength=len(odds))
        log_gamma, log_rest = log_expit(odds), log_expit(-odds)
        for turn in range(2 * _SHARE_ROUNDS):
            if turn % 2:
                shift = 2 * rng.normal() / np.sqrt(a.sum())
                proposed, gain = log_gamma + shift, a.sum() * shift
            else:
                proposed, gain = log_gamma_variates(shape, rng), 0.0
                proposed += np.logaddexp.reduce(log_gamma) - np.logaddexp.reduce(proposed)
            if proposed.max() < 0:
                rest = np.log(-np.expm1(proposed))
                if gain + ((b - 1) * (rest - log_rest)).sum() > -rng.exponential():
                    log_gamma, log_rest = proposed, rest
        return log_gamma - log_rest


def log_gamma_variates(shape: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Gamma(a) is Gamma(a + 1) U^(1 / a), whose logarithm cannot underflow."""
    return np.log(rng.standard_gamma(shape + 1)) - rng.exponential(size=len(shape)) / shape


UPDATES: tuple[type[Centre], type[Variance], type[Shares]] = Centre, Variance, Shares
