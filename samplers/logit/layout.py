"""Recognise a `BlockLogit` that, given the labels, is a logistic regression with normal priors."""

from typing import Any, NamedTuple

import numpy as np
import pymc as pm
from pytensor.graph.basic import Variable

from pymc_sbm.models.distributions.networks.logit import BlockLogitRV, LogitInputs
from pymc_sbm.models.graph.inspection import children, inputs_of, random_parents
from pymc_sbm.samplers.logit.affine import responses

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
