"""A block model of networks at several times, whose nodes may change community."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.graph.basic import Variable

from pymc_sbm.models.assembly.hyperparameters import SHARE, hyperparameter, variable
from pymc_sbm.models.distributions.dynamic.paths import MarkovLabels
from pymc_sbm.models.distributions.dynamic.snapshots import (
    Inputs,
    Snapshots,
    between_blocks,
    table_of,
)
from pymc_sbm.models.graph.recipe import builder, node_coordinate
from pymc_sbm.networks.errors import InputError, examples, require_count
from pymc_sbm.networks.limits import require_memory
from pymc_sbm.networks.timeline import Timeline


@builder
def dynamic(nets: Any, k: int, *, degree_corrected: bool = True) -> pm.Model:
    """Communities through time: each node's community is a Markov chain.

    A community has the same rates of links at all times, and so keeps its name. Each time has its
    own level of activity. The chance of staying, and the priors of the rates, are learned.

    Parameters
    ----------
    nets : mapping or list of Network
        In order of time, as `read_networks` returns them. A node is present at the times whose
        network has its id. If the networks have weights, they are modelled as counts.
    k : int
        The most communities over all times. The spare ones stay empty, and `fit` warns if there
        are none.
    degree_corrected : bool
        Give each node its own tendency to link, which may vary with time. Otherwise a node that
        gets busier must change community.

    Returns
    -------
    pymc.Model
        For `fit`. ``edit(model, stay=1)`` is the model in which no node ever moves.

    Examples
    --------
    >>> from pymc_sbm import Network
    >>> nets = [Network.from_edges(own) for own in ([("a", "b"), ("b", "c")], [("a", "c")])]
    >>> dynamic(nets, 2).free_RVs[:3]
    [stay, independence, popularity]
    """
    line: Timeline = nets  # `builder` has made it one
    k = require_count("k", k, 2)
    require_memory(60 * k * (line.n_cells + k * len(line.times)), f"k={k:,}", "Lower k (--k).")
    _require_counts(line.values)
    blocks = [f"{r}, {s}" for r, s in zip(*between_blocks(k, line.directed))]
    coords = {"time": node_coordinate(line.times), "node": node_coordinate(line.ids)}
    coords |= {"cell": np.arange(line.n_cells), "community": np.arange(k), "block": blocks}
    if line.directed:
        coords["role"] = ["sender", "receiver"]
    with pm.Model(coords=coords) as model:
        stay = hyperparameter("stay", pm.Beta.dist(1, 1), bounds=SHARE)
        inertia = hyperparameter("inertia", 20.0)
        independence = hyperparameter("independence", pm.Gamma.dist(0.5, 0.005))
        popularity = pm.Gamma("popularity", 1 / k, 1, dims="community")
        z = MarkovLabels("z", stay, inertia, independence, popularity, line, k, dims="cell")
        within, between = _rates("within", "community"), _rates("between", "block")
        swing = _factor("swing", "regularity", ("time", "block"), True)
        usual = line.values.sum() / sum(net.n_pairs for net in line.networks.values())
        activity = variable("activity", pm.Gamma.dist(2, 2 / usual), ("time",))
        role = ("role",) * line.directed
        propensity, burst = (
            _factor(name, shape, (*role, dim), degree_corrected)
            for name, shape, dim in (
                ("propensity", "concentration", "node"),
                ("burst", "steadiness", "cell"),
            )
        )
        inputs = Inputs(z, within, between, swing, activity, propensity, burst)
        Snapshots("edges", inputs, line, k, observed=table_of(line))
    return model


def _require_counts(weights: np.ndarray) -> None:
    if (bad := (weights <= 0) | (weights != np.round(weights)) | (weights >= 2**31)).any():
        raise InputError(
            f"A model of change takes weights only as counts, but they include "
            f"{examples(weights[bad])}. Read the networks with weights=False (--no-weights)."
        )


def _rates(name: str, dim: str) -> Variable:
    mean, shape = (_learned(f"{name}_{part}", 0.0) for part in ("mean", "shape"))
    return pm.Gamma(name, shape, shape / mean, dims=dim)


def _factor(name: str, shape_name: str, dims: tuple[str, ...], varies: bool) -> Variable:
    """With mean 1. The larger its shape, the less it varies."""
    if not varies:
        return pt.constant(np.ones([len(pm.modelcontext(None).coords[dim]) for dim in dims]))
    shape = _learned(shape_name, 2.0)
    return pm.Gamma(name, shape, shape, dims=dims)


def _learned(name: str, log_median: float) -> Variable:
    """95% of its prior is within a factor of 50."""
    return variable(name, pm.LogNormal.dist(log_median, 2))
