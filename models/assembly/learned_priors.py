"""`edge_prior="learned"`: the mean and the shape of the blocks' prior are variables."""

from typing import Any

import numpy as np
import pymc as pm
from pytensor.graph.basic import Variable

from pymc_sbm.models.assembly.hyperparameters import SHARE, hyperparameter, variable
from pymc_sbm.models.distributions.networks.edge_families import EdgeFamily
from pymc_sbm.models.graph.inspection import constant, inputs_of
from pymc_sbm.models.graph.starts import suggest_start
from pymc_sbm.networks.network import Network

LEARNED = "learned"
_SPREAD = 2.0  # of each logarithm, so that 95% of the prior is within a factor of 50


def block_prior(kind: str, suffix: str, family: EdgeFamily, net: Network) -> tuple[Any, Any]:
    """The a and b of the blocks "within" communities, or of those "between" them."""
    if not family.has_rates:
        return beta_prior(kind, suffix, net.n_edges, net.n_pairs)
    prior = pm.LogNormal.dist(-np.log(family.scaled(net, 1.0)), _SPREAD)
    mean, shape = _started(variable(f"{kind}_mean{suffix}", prior)), _shape(kind, suffix)
    return shape, shape / mean


def beta_prior(kind: str, suffix: str, successes: int, trials: int) -> tuple[Any, Any]:
    """Its mean starts at the overall share."""
    mean = _started(variable(f"{kind}_mean{suffix}", pm.Beta.dist(0.5, 0.5), bounds=SHARE))
    if mean.owner and isinstance(mean.owner.op, pm.Beta):
        suggest_start(mean, (successes + 0.5) / (trials + 1))
    shape = _shape(kind, suffix)
    return shape, shape * (1 - mean) / mean


def _shape(kind: str, suffix: str) -> Any:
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
