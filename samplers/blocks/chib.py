"""The posterior probability of one partition, however small, by Chib's (1995) method.

P(z | data) is the product over stages of P(the next nodes agree with z | the earlier ones do).
Each factor is large enough to estimate, from a reduced run, which holds the earlier nodes fixed.
"""

import warnings
from collections.abc import Iterator

import numpy as np
import pymc as pm
from scipy.special import logsumexp

from pymc_sbm.models.description.labels import Kind
from pymc_sbm.models.description.reading import describe
from pymc_sbm.models.distributions.partitions.gibbs_type import FREE
from pymc_sbm.models.graph.inspection import Point
from pymc_sbm.models.graph.pymc_internals import begin_chain
from pymc_sbm.networks.errors import InputError, examples
from pymc_sbm.samplers.blocks.kernels.chib import fix_nodes
from pymc_sbm.samplers.blocks.kernels.recount import first_appearance
from pymc_sbm.samplers.blocks.posterior.partition import Partition
from pymc_sbm.samplers.blocks.step import CollapsedGibbs
from pymc_sbm.samplers.chain import steps_for

_TUNE, _CANDIDATES = 150, 40


def _stages(nodes: np.ndarray) -> Iterator[np.ndarray]:
    """The first nodes decide between modes, so they go one at a time."""
    done = 0
    while done < len(nodes):
        size = max(1, min(done // 4, len(nodes) // 20))
        yield nodes[done : done + size]
        done += size


class ReducedRuns:
    """A model's sampler, optionally blind to its networks or to its covariates."""

    def __init__(self, model: pm.Model, networks: bool = True, covariates: bool = True) -> None:
        z = describe(model).labels.prior
        self.key = model.rvs_to_values[z].name
        terms = describe(model).labels_in(z)
        with warnings.catch_warnings():  # the fit has said so
            warnings.filterwarnings("ignore", "The compiled sweep does not know")
            self.labels = CollapsedGibbs([z], model=model)
        if terms.others and self.labels.partition.target.n_labels:
            raise InputError(
                f"The evidence cannot be estimated with {examples([t.name for t in terms.others])} "
                "on fixed labels. Use method='harmonic', or compare by WAIC."
            )
        kept = terms.without(*[Kind.BLOCKS] * (not networks), *[Kind.COVARIATE] * (not covariates))
        self.partition = self.labels.partition = Partition(model, kept)
        self.step = steps_for(model, self.labels, "nuts", model.initial_point(random_seed=0))

    def tune(self, point: Point, rng: np.random.Generator) -> Point:
        """Tune from this point, and return a later one."""
        begin_chain(self.step, rng, _TUNE, _TUNE)
        self.step.reset_tuning()
        for iteration in range(2 * _TUNE):
            if iteration == _TUNE:
                self.step.stop_tuning()
            point = self.step.step(point)[0]
        return point

    def likelier(self, point: Point) -> Point:
        """The best of a few draws from this point on. The odd features of a typical draw come back
        too seldom to be counted, so its probability would mostly be underestimated."""
        draws = []
        for _ in range(_CANDIDATES):
            point, stats = self.step.step(point)
            draws.append((sum(one.get("partition_logp", 0.0) for one in stats), point))
        return max(draws, key=lambda draw: draw[0])[1]

    def log_probability(self, point: Point, iterations: int, rng: np.random.Generator) -> float:
        """Of the partition in `point`. Call `tune` first."""
        wanted = point[self.key]
        groups, frozen = first_appearance(wanted), self.partition.target.frozen
        known, total = self.partition.known != FREE, 0.0
        for nodes in _stages(rng.permutation(np.flatnonzero(~known))):
            leaders = np.full(groups.max() + 1, -1)
            leaders[groups[frozen]] = np.flatnonzero(frozen)
            point, found = {**point, self.key: wanted}, []
            for iteration in range(-(iterations // 5), iterations):
                point = self.step.step(point)[0]
                if iteration >= 0:
                    found.append(self._fix(point, nodes, groups, leaders.copy(), rng))
            total += logsumexp(found) - np.log(iterations)
            frozen[nodes] = True
        frozen[:] = known
        return float(total)

    def _fix(
        self,
        point: Point,
        nodes: np.ndarray,
        groups: np.ndarray,
        leaders: np.ndarray,
        rng: np.random.Generator,
    ) -> float:
        partition, total = self.partition, 0.0
        partition.read(point)
        labels = point[self.key]
        while len(nodes):
            partition.load(labels)
            if others := self.labels.others:
                options, weights = others.weigh(partition, point, nodes[0], labels)
                leader = leaders[groups[nodes[0]]]
                allowed = (
                    options == labels[leader]
                    if leader >= 0
                    else ~np.isin(options, labels[leaders[leaders >= 0]])
                )
                done, gain = 1, logsumexp(weights[allowed]) - logsumexp(weights)
                labels, leaders[groups[nodes[0]]] = labels.copy(), nodes[0]
                labels[nodes[0]] = options[allowed][
                    np.argmax((weights + rng.gumbel(size=len(weights)))[allowed])
                ]
            else:
                done, gain = fix_nodes(
                    partition.target, partition.state, nodes, groups, leaders, rng
                )
                labels = partition.labels() if done < len(nodes) else labels
            nodes, total = nodes[done:], total + gain
        return total
