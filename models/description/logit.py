"""Whether a `BlockLogit` is a logistic regression with normal priors, and each variable's part."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
from pytensor import scalar
from pytensor.compile.ops import ViewOp
from pytensor.graph.basic import Variable
from pytensor.tensor.elemwise import DimShuffle
from pytensor.tensor.math import Sum
from pytensor.tensor.shape import SpecifyShape

from pymc_sbm.models.description.affine import responses
from pymc_sbm.models.distributions.networks.logit import BlockLogitRV, LogitInputs
from pymc_sbm.models.graph.inspection import children, inputs_of, random_parents, scale_of

_MOST_SLOPES = 1_500  # every draw factors a matrix with so many rows
_ROUNDING: dict[str, Any] = {"rtol": 0, "atol": 1e-11}


class Layout(NamedTuple):
    """The regression's coefficients, which have no other use in the model."""

    term: Variable
    slopes: Variable
    places: np.ndarray  # for each entry of beta, its place among the flattened slopes
    effects: list[Variable]  # a vector for each direction, or one intercept, or nothing
    gain: float  # what a unit of an effect adds to a level
    cancelled: list[Variable]  # variables that the levels name, but do not change with


def layout_of(model: pm.Model) -> Layout | None:
    """None unless the model has one such term, with all of its coefficients of this kind."""
    terms = [rv for rv in model.observed_RVs if isinstance(rv.owner.op, BlockLogitRV)]
    if len(terms) != 1:
        return None
    term, inputs = terms[0], LogitInputs(*inputs_of(terms[0]))
    if random_parents(model, [inputs.similarity, inputs.offset]):
        return None
    levels = [inputs.sender, inputs.receiver][: 1 + term.owner.op.network.directed]
    slopes, effects = _slopes(model, inputs.beta), _effects(model, levels)
    if slopes is None or effects is None:
        return None
    layout = Layout(term, slopes[0], slopes[1], *effects)
    elsewhere = random_parents(model, [inputs.z])
    named = [layout.slopes, *layout.effects, *layout.cancelled]
    alone = len(set(named)) == len(named) and not elsewhere.intersection(named)
    normal = all(
        isinstance(rv.owner.op, pm.Normal) and children(model, rv) == [term]
        for rv in (layout.slopes, *layout.effects)
    )
    return layout if alone and normal else None


def _slopes(model: pm.Model, beta: Variable) -> tuple[Variable, np.ndarray] | None:
    """The variable of which beta is an arrangement, with one entry for each pair of communities."""
    found = responses(model, beta)
    if found is None or len(found) != 1:
        return None
    ((rv, (change, effect)),) = found.items()
    if change.size > _MOST_SLOPES:
        return None
    order = np.argsort(change, axis=None)
    places = np.searchsorted(change.ravel()[order], effect - _ROUNDING["atol"])
    index = order[np.minimum(places, change.size - 1)]
    return (rv, index) if np.allclose(change.ravel()[index], effect, **_ROUNDING) else None


def _effects(
    model: pm.Model, levels: list[Variable]
) -> tuple[list[Variable], float, list[Variable]] | None:
    moving, cancelled = [], []
    for level in levels:
        found = responses(model, level)
        if found is None:
            return None
        still = [rv for rv, (_, effect) in found.items() if np.allclose(effect, 0, **_ROUNDING)]
        moving.append([(rv, *found[rv]) for rv in found if rv not in still])
        cancelled += [rv for rv in still if rv not in cancelled]
    if not any(moving):
        return [], 1.0, cancelled
    if any(len(own) != 1 for own in moving):
        return None
    rvs, changes, effects = zip(*(own[0] for own in moving))
    if all(c.shape == e.shape and np.allclose(c, e, **_ROUNDING) for c, e in zip(changes, effects)):
        return list(rvs), 1.0, cancelled
    if len(set(rvs)) == 1 and rvs[0].ndim == 0:
        gains = np.array([effect / change for change, effect in zip(changes, effects)])
        if np.allclose(gains, gains.flat[0], **_ROUNDING):
            return [rvs[0]], float(gains.flat[0]), cancelled
    return None


def _adds(model: pm.Model, expression: Variable, rv: Variable) -> bool:
    """Whether the expression is `rv` plus terms without it."""
    if expression is rv:
        return True
    inputs, op = expression.owner.inputs, expression.owner.op
    using = [place for place, x in enumerate(inputs) if rv in random_parents(model, [x])]
    op = getattr(op, "scalar_op", op)
    first_only = isinstance(op, scalar.Sub | scalar.Identity | SpecifyShape | ViewOp)
    passes = len(using) == 1 if isinstance(op, scalar.Add) else first_only and using == [0]
    return passes and _adds(model, inputs[using[0]], rv)


def movable_effects(model: pm.Model, term: Variable) -> list[Variable | None]:
    """For senders, and in a directed network for receivers too, a free variable or None.

    It must be a normal vector that is added to that effect, and has no other use.
    """
    inputs, directed = LogitInputs(*inputs_of(term)), term.owner.op.network.directed
    effects = [inputs.sender, inputs.receiver]

    def find(effect: Variable, other: Variable) -> Variable | None:
        rest = [inputs.beta, inputs.similarity, inputs.offset, *[other] * directed]
        alone = random_parents(model, [effect]) - random_parents(model, rest)
        for rv in model.free_RVs:
            if (
                rv in alone
                and isinstance(rv.owner.op, pm.Normal)
                and rv.type.broadcastable == (False,)
                and getattr(scale_of(model, rv), "kind", None) == "plain"
                and children(model, rv) == [term]
                and _adds(model, effect, rv)
            ):
                return rv
        return None

    return [find(*effects), find(*effects[::-1])][: 1 + directed]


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


def is_centre(model: pm.Model, rv: Variable, layout: Layout) -> bool:
    """A normal variable on which the means of normal coefficients depend linearly."""
    return _is(model, rv, pm.Normal, 0, "plain") and all(
        rv in layout.cancelled
        if child is layout.term
        else child in (layout.slopes, *layout.effects)
        and responses(model, inputs_of(child)[0]) is not None
        and rv not in random_parents(model, inputs_of(child)[1:])
        for child in children(model, rv)
    )


def is_variance(model: pm.Model, rv: Variable, layout: Layout) -> bool:
    """An inverse gamma variable that is the variance of normal coefficients."""
    return _is(model, rv, pm.InverseGamma, 0, "log") and all(
        child in (layout.slopes, *layout.effects)
        and _arguments(inputs_of(child)[1], scalar.Sqrt) == [rv]
        and rv not in random_parents(model, inputs_of(child)[:1])
        for child in children(model, rv)
    )


def are_shares(model: pm.Model, rv: Variable, layout: Layout) -> bool:
    """Beta variables that, divided by their sum, are the probabilities of the labels."""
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


def hyperprior_of(model: pm.Model, rv: Variable, layout: Layout) -> Callable[..., bool] | None:
    """The test that it passes. Each knows every term of the model that involves the variable."""
    tests = (is_centre, is_variance, are_shares) if children(model, rv) else ()
    return next((test for test in tests if test(model, rv, layout)), None)


def is_coefficient(model: pm.Model, rv: Variable, layout: Layout) -> bool:
    return rv in (layout.slopes, *layout.effects) or bool(hyperprior_of(model, rv, layout))
