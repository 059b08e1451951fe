"""Short searches under models, by which `find_communities` compares them. Like any search, they
take a link for a count of 1."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pymc as pm

from pymc_sbm.models.description.reading import describe
from pymc_sbm.models.graph.inspection import Point, Reader, no_extra_counts, point_from_draw
from pymc_sbm.models.graph.starts import first_point, suggested_starts
from pymc_sbm.samplers.blocks.hyper.block_priors import BlockPriors
from pymc_sbm.samplers.blocks.hyper.degree_correction import ExtraCountsGibbs
from pymc_sbm.samplers.blocks.posterior.partition import Partition
from pymc_sbm.samplers.blocks.search.local_search import LocalSearch
from pymc_sbm.samplers.blocks.search.start import BlockStart, learned, learners_of
from pymc_sbm.samplers.blocks.search.workspace import Workspace
from pymc_sbm.samplers.blocks.settings import SETTINGS
from pymc_sbm.samplers.blocks.step import CollapsedGibbs
from pymc_sbm.samplers.blocks.warm_up import warm_up

_SHARE, _PATIENCE = 0.25, 8  # of a whole search's budget; rounds
_SWEEPS = 20  # over which the result is measured
_SHORT = replace(SETTINGS, work_by_size=1_000, work_range=(2 * 10**7, 3 * 10**8))


class Trial(NamedTuple):
    labels: np.ndarray
    gain: float  # in log posterior mass, over a single community


class Learned(NamedTuple):
    values: dict[str, float]  # of the learned priors, by name
    log_density: float  # of the posterior there


def trial(model: pm.Model, start: np.ndarray | None, rng: np.random.Generator) -> Trial:
    """From these labels, or else from scratch. The model must have no learned parameters."""
    partition = _partition_at(model, no_extra_counts(model))
    space = Workspace(partition, SETTINGS, rng)
    partition.load(one := partition.by_side(np.zeros(partition.n, np.int64)))
    space.load(one if start is None else start)
    search = LocalSearch(space, _SHARE)
    search.patience = _PATIENCE
    labels = search.run(space.labels()).labels
    space.load(labels)
    space.cold = False
    return Trial(labels, space.measure(_SWEEPS).mass - sum(partition.log_density()))


def learning_trial(model: pm.Model, rng: np.random.Generator) -> Trial:
    """From scratch, for a model of weights. Each partition gets the parameters that suit it."""
    z, point = describe(model).labels.prior, first_point(model)
    partition = _partition_at(model, point)
    labels = BlockStart(model, z, partition, _SHORT, "auto", rng)(point, 0, rng)[z.name]
    if len(np.unique(labels)) == len(partition.sides):
        return Trial(labels, 0.0)
    one = partition.by_side(np.zeros_like(labels))
    return Trial(labels, _mass_at(model, labels, rng) - _mass_at(model, one, rng))


def _mass_at(model: pm.Model, labels: np.ndarray, rng: np.random.Generator) -> float:
    """Of the mode around these labels, under parameters that suit them."""
    point = first_point(model) | {describe(model).labels.prior.name: labels}
    space = Workspace(_partition_at(model, learned(learners_of(model), point, rng)), SETTINGS, rng)
    space.load(labels)
    return space.measure().mass


class _BriefGibbs(CollapsedGibbs):
    settings = replace(_SHORT, shaping_nodes=0, latent_modes_after=-1)


def brief_steps(model: pm.Model) -> list[Any]:
    """For a short chain whose predictions matter, and not its mode: it searches only a little."""
    others = (kind.of(model) for kind in (BlockPriors, ExtraCountsGibbs))
    return [_BriefGibbs([describe(model).labels.prior], model=model), *filter(None, others)]


def learn_priors(model: pm.Model, labels: np.ndarray) -> Learned:
    """The values that suit these labels best, for a model with `edge_prior="learned"`."""
    learner = BlockPriors.of(model)
    assert learner is not None
    own = [model.values_to_rvs[value] for value in learner.vars]
    first = {rv.name: np.asarray(start) for rv, start in suggested_starts(model).items()}
    point = learner.likeliest(
        point_from_draw(model)({describe(model).labels.prior.name: labels, **first})
    )
    partition = _partition_at(model, point)
    partition.load(labels)
    priors = (prior(point[key]) for key, prior in learner.priors.items())
    values = {rv.name: float(value) for rv, value in zip(own, Reader(model, own)(point))}
    return Learned(values, sum(partition.log_density()) + sum(priors))


def _partition_at(model: pm.Model, point: Point) -> Partition:
    partition = Partition(model, describe(model).labels)
    partition.read(point)
    warm_up(partition)
    return partition
