"""Which variables of a model of change have a Gibbs update, and what its two terms are given."""

from typing import NamedTuple

import numpy as np
import pymc as pm
import pytensor.scalar as ps
from pytensor.graph.basic import Variable

from pymc_sbm.models.arrays import unbroadcast
from pymc_sbm.models.description.priors import log_prior
from pymc_sbm.models.distributions.dynamic.paths import MarkovLabelsRV
from pymc_sbm.models.distributions.dynamic.snapshots import Inputs
from pymc_sbm.models.graph.inspection import children, inputs_of, scale_of


class Paths(NamedTuple):
    """All are empty for a model of one network."""

    inputs: dict[str, Variable]  # of the labels' and the edges' distributions, by name
    drawn: dict[str, Variable]  # the labels, and those other inputs that are conjugate
    hyperparameters: list[Variable]  # of the priors of rates and factors, and of nothing else


def read_paths(model: pm.Model, edges: Variable | None) -> Paths:
    inputs = {} if edges is None else Inputs(*inputs_of(edges))._asdict()
    if (z := inputs.get("z")) is None or not isinstance(z.owner and z.owner.op, MarkovLabelsRV):
        return Paths(inputs, {}, [])
    inputs |= dict(zip(("stay", "inertia", "independence", "popularity"), inputs_of(z)))
    if z not in model.free_RVs:
        return Paths(inputs, {}, [])
    drawn = {
        name: rv
        for name, rv in inputs.items()
        if rv is z or (name != "inertia" and _is_conjugate(model, name, rv))
    }
    users = {rv for name, rv in drawn.items() if name in Inputs._fields and rv is not z}
    hyperparameters = [
        rv
        for rv in model.free_RVs
        if (below := set(children(model, rv))) and below <= users and log_prior(model, rv)
    ]
    return Paths(inputs, drawn, hyperparameters)


def conjugate_parameters(rv: Variable) -> list[Variable]:
    """A beta's two, or a gamma's shape and rate. PyMC keeps the reciprocal of that."""
    first, second = map(unbroadcast, inputs_of(rv))
    if isinstance(rv.owner.op, pm.Beta):
        return [first, second]
    is_inverted = second.owner and getattr(second.owner.op, "scalar_op", None) == ps.reciprocal
    return [first, second.owner.inputs[0] if is_inverted else 1 / second]


def _is_conjugate(model: pm.Model, name: str, rv: Variable) -> bool:
    law, kind, high = (pm.Beta, "interval", 1) if name == "stay" else (pm.Gamma, "log", np.inf)
    scale = scale_of(model, rv)
    return (
        scale is not None
        and isinstance(rv.owner.op, law)
        and (scale.kind, *scale.bounds) == (kind, 0, high)
        and not any(value.ndim for value in conjugate_parameters(rv))
        and len(children(model, rv)) == 1
    )
