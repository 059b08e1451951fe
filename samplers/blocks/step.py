"""The step method for labels with one of our partition priors."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
from pymc.step_methods.compound import Competence
from pymc.util import RandomGenerator
from pytensor.graph.basic import Variable

from pymc_sbm.models.distributions.partitions.gibbs_type import PartitionRV
from pymc_sbm.models.graph.inspection import Point
from pymc_sbm.networks.errors import InputError, require_choice
from pymc_sbm.samplers.base import GraphStep
from pymc_sbm.samplers.blocks.dependents import terms_on
from pymc_sbm.samplers.blocks.kernels.split_merge import EXACT, GOOD_SPLITS
from pymc_sbm.samplers.blocks.other_terms import OtherTerms
from pymc_sbm.samplers.blocks.partition import Partition
from pymc_sbm.samplers.blocks.schedule import Schedule, choose_schedule
from pymc_sbm.samplers.blocks.starts import BlockStart

MOVES = ("collapsed", "conditional", "split_merge")


class CollapsedGibbs(GraphStep):
    """Gibbs and split-merge updates of a partition. `pm.sample` picks it by itself.

    Parameters
    ----------
    vars : the labels
    moves : list of str, optional
        Make only these moves: "collapsed" (one node at a time), "conditional" (the same, given
        drawn block parameters; it cannot change the number of communities) and "split_merge".
        By default they are mixed according to their cost.
    """

    name = "collapsed_gibbs"
    default_blocked = False
    stats_dtypes_shapes: dict[str, Any] = {
        "n_communities": (np.int64, []),
        "network_logp": (np.float64, []),
        "partition_logp": (np.float64, []),
        "splits_and_merges": (np.int64, []),
    }

    def __init__(
        self,
        vars: Sequence[Variable],
        *,
        moves: Sequence[str] | None = None,
        model: pm.Model | None = None,
        rng: RandomGenerator = None,
        initial_point: Point | None = None,
        compile_kwargs: dict | None = None,
        blocked: bool = False,
    ) -> None:
        super().__init__(vars, model, rng)
        model = pm.modelcontext(model)
        z = model.values_to_rvs[self.vars[0]]
        if len(self.vars) != 1 or not isinstance(z.owner.op, PartitionRV):
            raise InputError(
                f"CollapsedGibbs needs a prior such as sbm.CRP, and {z.name!r} has none."
            )
        for move in moves or ():
            require_choice("move", move, MOVES)
        terms = terms_on(model, z)
        self.moves = moves
        self.partition = Partition(model, terms)
        labelled = bool(self.partition.target.n_labels)
        self.others = OtherTerms(model, z, terms.others, labelled) if terms.others else None
        self.schedule: Schedule | None = None

    @staticmethod
    def competence(var: Variable, has_grad: bool) -> Competence:
        ours = isinstance(getattr(var.owner, "op", None), PartitionRV)
        return Competence.IDEAL if ours else Competence.INCOMPATIBLE

    def reset_tuning(self) -> None:
        super().reset_tuning()
        self.schedule = None

    def start(self, model: pm.Model, init: Any, rng: np.random.Generator) -> BlockStart:
        return BlockStart(model, model.values_to_rvs[self.vars[0]], self.partition, init, rng)

    def warm_up(self, point: Point) -> None:
        self.step(point)
        self.partition.conditional_sweep(self.rng)
        self.partition.split_merge(0, self.rng)

    def _choose_schedule(self) -> Schedule:
        schedule = choose_schedule(self.partition)
        if self.moves is None:
            return schedule
        return Schedule(
            "conditional" in self.moves,
            self.partition.n * ("collapsed" in self.moves),
            schedule.split_merge * ("split_merge" in self.moves),
        )

    def step(self, point: Point) -> tuple[Point, list[dict[str, Any]]]:
        partition, rng, (key,) = self.partition, self.rng, self.var_names
        partition.read(point)
        partition.load(point[key])
        if self.tune or self.schedule is None:
            self.schedule = self._choose_schedule()
        conditional, collapsed, rate = self.schedule
        attempts = int(rate + rng.random())
        if self.others:
            if conditional or collapsed:
                self.others.sweep(partition, point, rng)
            accepted = self.others.split_merge(partition, point, min(attempts, partition.n), rng)
        else:
            if conditional:
                partition.conditional_sweep(rng)
            if collapsed:
                n = partition.n
                nodes = np.arange(n) if collapsed == n else rng.integers(n, size=collapsed)
                partition.collapsed_sweep(nodes, rng)
            accepted = (
                partition.split_merge(attempts, rng, bias=GOOD_SPLITS if self.tune else EXACT)
                if attempts
                else 0
            )
        labels = partition.labels()
        prior, covariates, networks = partition.log_density()
        rest = self.others.logp(point, labels) if self.others else 0.0
        stats = {
            "n_communities": partition.count,
            "network_logp": networks,
            "partition_logp": prior + covariates + networks + rest,
            "splits_and_merges": accepted,
        }
        return {**point, key: labels}, [stats]
