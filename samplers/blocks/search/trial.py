"""A short search under a model, by which `find_communities` compares it with others."""

from typing import NamedTuple

import numpy as np
import pymc as pm

from pymc_sbm.models.distributions.networks.latent_counts import are_extra_counts
from pymc_sbm.models.graph.inspection import label_variable
from pymc_sbm.samplers.blocks.posterior.dependents import terms_on
from pymc_sbm.samplers.blocks.posterior.partition import Partition
from pymc_sbm.samplers.blocks.search.local_search import LocalSearch
from pymc_sbm.samplers.blocks.search.workspace import ENTROPY, Workspace
from pymc_sbm.samplers.blocks.settings import SETTINGS
from pymc_sbm.samplers.blocks.warm_up import warm_up

_SHARE, _PATIENCE = 0.25, 3  # of a whole search's budget; rounds
_SWEEPS = 20  # over which the result is measured


class Trial(NamedTuple):
    labels: np.ndarray
    gain: float  # in log posterior mass, over a single community
    moving: float  # the share of the nodes that a sweep moves


def trial(model: pm.Model, start: np.ndarray | None, rng: np.random.Generator) -> Trial:
    """From these labels, or else from scratch. The model must have no learned parameters. Like
    any search, it takes a link for a count of 1."""
    partition = Partition(model, terms_on(model, label_variable(model)))
    partition.read({rv.name: rv.owner.op.rng_fn() for rv in model.free_RVs if are_extra_counts(rv)})
    warm_up(partition)
    space = Workspace(partition, SETTINGS, rng)
    partition.load(one := partition.by_side(np.zeros(partition.n, np.int64)))
    space.load(one if start is None else start)
    search = LocalSearch(space, _SHARE)
    search.patience = _PATIENCE
    labels = search.run(space.labels()).labels
    space.load(labels)
    space.cold = False
    mode = space.measure(_SWEEPS)
    return Trial(
        labels, mode.mass - sum(partition.log_density()), float(mode.entropy.mean() / ENTROPY)
    )
