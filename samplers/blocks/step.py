"""The step method for the labels of a block model."""

import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pymc as pm
from pymc.step_methods.compound import Competence
from pymc.util import RandomGenerator
from pytensor.graph.basic import Variable

from pymc_sbm.models.description.labels import Kind, has_fixed_labels
from pymc_sbm.models.description.reading import Role, describe
from pymc_sbm.models.distributions.partitions.gibbs_type import PartitionRV
from pymc_sbm.models.graph.data_watch import DataWatch
from pymc_sbm.models.graph.inspection import Point
from pymc_sbm.networks.errors import InputError, examples, require_choice
from pymc_sbm.networks.network import has_uneven_degrees
from pymc_sbm.samplers.base import GraphStep, Start, require_unchanged, role_in_context
from pymc_sbm.samplers.blocks.moves.cross_check import agrees_with_graph
from pymc_sbm.samplers.blocks.moves.general_path import FurtherTerms, OtherTerms
from pymc_sbm.samplers.blocks.moves.jumps import can_jump, jumps_between
from pymc_sbm.samplers.blocks.moves.pair_table import PairTable
from pymc_sbm.samplers.blocks.moves.schedule import MOVES, Mover
from pymc_sbm.samplers.blocks.posterior.partition import SPLIT_SHARE, Partition
from pymc_sbm.samplers.blocks.search.latent_modes import LatentSearch, move_to
from pymc_sbm.samplers.blocks.search.other_modes import MergerSearch, ModeSearch
from pymc_sbm.samplers.blocks.search.pair_start import PairStart
from pymc_sbm.samplers.blocks.search.start import BlockStart
from pymc_sbm.samplers.blocks.search.workspace import Workspace, divide_greedily
from pymc_sbm.samplers.blocks.settings import SETTINGS
from pymc_sbm.samplers.blocks.warm_up import warm_up

_RECOUNT = 64  # draws, after which sums that were kept up to date shed their rounding errors


class CollapsedGibbs(GraphStep):
    """Updates of a partition, by node, by group and by community. `pm.sample` picks it by itself.

    Parameters
    ----------
    vars : the labels
        They have one of our priors, or are `pm.Categorical` or `pm.Bernoulli`.
    moves : list of str, optional
        Make only these moves. By default they are mixed according to their cost.

        - "collapsed": one node at a time.
        - "conditional": the same, given drawn block parameters.
        - "groups": the same two, for connected groups of nodes.
        - "split_merge": one community into two, or two into one.
        - "redivide": two communities into two others.
        - "jumps": between the modes that a search finds.

        "conditional" and "redivide" cannot change the number of communities.
    model, rng, initial_point, compile_kwargs, blocked : optional
        As for any step method of PyMC, which passes them.
    """

    name = "collapsed_gibbs"
    default_blocked = False
    settings = SETTINGS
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
        self._moves = moves
        super().__init__(vars, model=model, rng=rng)

    def _read_graph(self, model: pm.Model, own: list[Variable]) -> None:
        z = own[0]
        if len(own) != 1 or not (isinstance(z.owner.op, PartitionRV) or has_fixed_labels(z)):
            raise InputError(
                f"CollapsedGibbs needs a prior such as sbm.CRP, and {z.name!r} has none."
            )
        for move in self._moves or ():
            require_choice("move", move, MOVES)
        terms = describe(model).labels_in(z)
        self.partition = Partition(model, terms)
        self.pairs = PairTable(model, terms, self.partition.n) if terms.of(Kind.PAIRS) else None
        # The likeliest culprits come first.
        for kinds in (
            (Kind.NODES, Kind.PAIRS),
            (Kind.COVARIATE, Kind.PAIRS),
            (Kind.BLOCKS, Kind.PAIRS),
        ):
            if not terms.of(*kinds):
                continue
            if agrees_with_graph(model, terms, self.partition, self.pairs):
                break
            terms = terms.unread(*kinds)
            self.partition, self.pairs = Partition(model, terms), None
        tabled = [*terms.of(Kind.NODES, Kind.PAIRS), *[z] * has_fixed_labels(z)]
        read = [model.rvs_to_values[rv] for rv in terms.layers + terms.covariates]
        self.data = DataWatch(model, read + (model.logp(tabled, sum=False) if tabled else []))
        self._pair_start = None
        if self.pairs and not terms.layers:
            self._pair_start = PairStart(model, terms, self.partition, self.pairs)
        self.others: FurtherTerms | None = self.pairs
        if unknown := terms.of(Kind.OTHER, Kind.LOGIT):
            rest, self.pairs = unknown + terms.of(Kind.PAIRS), None
            self.others = OtherTerms(model, z, rest, bool(terms.n_labels))
            warnings.warn(
                f"The compiled sweep does not know {examples(term.name for term in unknown)}, so "
                f"{z.name!r} is sampled by a much slower path. The result is exact all the same.",
                stacklevel=4,
            )
        self._is_given_a_start = False
        self._settings = self.settings  # travels with the step to other processes
        self.reset_tuning()
        self._tuned_point: Point = {}

    @staticmethod
    def competence(var: Variable, has_grad: bool) -> Competence:
        role, op = role_in_context(var), getattr(var.owner, "op", None)
        ours = role is Role.LABELS or (role is None and isinstance(op, PartitionRV))
        return Competence.IDEAL if ours else Competence.INCOMPATIBLE

    @property
    def work(self) -> int:
        return self.partition.work

    @property
    def can_jump(self) -> bool:
        return self.mover.jumps is not None and self._mode_searches > 0  # by a full search

    def try_harder(self) -> None:
        self._has_disagreed = True

    def reset_tuning(self) -> None:
        super().reset_tuning()
        self.mover, self._draws = Mover(self._settings, self._moves), 0
        self._modes: list[np.ndarray] = []
        self._mode_searches, self._has_disagreed = 0, False

    def start(self, model: pm.Model, init: Any, rng: np.random.Generator) -> Start:
        self._is_given_a_start = True
        if isinstance(init, str) and init == "auto":
            if self._pair_start:
                return self._pair_start
            init = "random" if describe(model).likelihood is Kind.PAIRS else init
        return BlockStart(
            model, model.values_to_rvs[self.vars[0]], self.partition, self._settings, init, rng
        )

    def warm_up(self, point: Point) -> None:
        self.partition.read(point)
        warm_up(self.partition)
        if self.pairs:
            self.step(point)

    def step(self, point: Point) -> tuple[Point, list[dict[str, Any]]]:
        partition, rng, (key,) = self.partition, self.rng, self.var_names
        require_unchanged(self, self.data)
        is_first = self.tune and not (self._draws or self._is_given_a_start)
        if is_first and self._pair_start and self._pair_start.is_default(point[key]):
            point = self._pair_start(point, 0, rng)  # `pm.sample` gives no start
        self._take(point)
        self._draws += 1
        if self.tune and self.mover.schedule and not self.others:
            # A chain of `pm.sample` has no search behind it, so tuning takes the splits that pay.
            splits = int(SPLIT_SHARE * self.mover.schedule.split_merge + rng.random())
            divide_greedily(partition, splits, 0, rng)
        if (self.tune and not self._pair_start) or self.mover.schedule is None:
            self.mover.adapt(partition)
            self._tuned_point = {name: np.copy(value) for name, value in point.items()}
        if self._wants_modes():
            kind = LatentSearch if partition.reader.has_extra else ModeSearch
            self._find_modes(partial(kind, known=self._modes), point)
            self._mode_searches += 1
        elif self._wants_mergers():
            self._find_modes(MergerSearch, point)
        elif self._wants_latent_modes():
            share = self._settings.latent_modes_share
            self._find_modes(partial(LatentSearch, known=self._modes, share=share), point)
        if self.others:
            accepted = self._move_with(self.others, point)
        else:
            accepted = self.mover.move(partition, rng)
        labels = partition.labels()
        carried = zip(partition.reader.latent, partition.reader.extra)
        point = {**point, key: labels, **{own.key: extra for own, extra in carried if own.key}}
        prior, covariates, networks = partition.log_density()
        for completion in partition.reader.completions.values():
            point = completion.forget(point, rng)
            networks += completion.correction(point)
            partition.state.work[0] += 3 * completion.work
        rest = self.others.logp(point, labels) if self.others else 0.0
        if self.pairs:
            networks, rest = networks + rest, 0.0
        stats = {
            "n_communities": partition.count,
            "network_logp": networks,
            "partition_logp": prior + covariates + networks + rest,
            "splits_and_merges": accepted,
        }
        return point, [stats]

    def _wants_modes(self) -> bool:
        settings, tuned, searches = self._settings, self.mover.tuned, self._mode_searches
        if self._moves is not None:
            due = "jumps" in self._moves and not searches
        else:
            first = not searches and (tuned > settings.modes_in_tuning or self._has_disagreed)
            due = first or self.mover.draws - tuned in settings.modes_after_tuning[searches:]
            due = due and (
                self._has_disagreed or has_uneven_degrees(np.diff(self.partition.adjacency[0]))
            )
        return due and not self.others and can_jump(self.partition)

    def _wants_mergers(self) -> bool:
        is_due = self.mover.draws == self._settings.mergers_after and self._moves is None
        is_limited = bool(self.partition.target.n_labels) and not self.others
        return is_due and is_limited and can_jump(self.partition)

    def _wants_latent_modes(self) -> bool:
        is_due = self.mover.draws == self._settings.latent_modes_after and self._moves is None
        is_latent = self.partition.reader.has_extra and not self.others
        is_small = self.mover.schedule is not None and not self.mover.schedule.conditional
        return is_due and is_latent and is_small and can_jump(self.partition)

    def _find_modes(self, kind: Callable[[Workspace], ModeSearch], point: Point) -> None:
        """From where tuning ended, so that no move depends on the draws that followed."""
        partition = self.partition
        self._take(self._tuned_point)
        search = kind(Workspace(partition, self._settings, self.rng))
        search.run(partition.state.z)
        self._modes, margins = search.distinct()
        self.mover.jumps = None
        if len(margins) > 1:
            self.mover.jumps = jumps_between(self._modes, margins, partition, self._has_disagreed)
        partition.state.work[0] += search.space.work
        self._take(point)
        if self.tune and (better := search.rescue()) is not None:
            move_to(partition, partition.by_side(better), self.rng)

    def _take(self, point: Point) -> None:
        """Its parameters and its labels."""
        partition, labels = self.partition, point[self.var_names[0]]
        if completions := partition.reader.completions:
            partition.reader.fill_in(point, self.rng)
        partition.read(point)
        stale = completions or not self._draws % _RECOUNT
        if stale or not np.array_equal(partition.labels(), labels):
            partition.load(labels)

    def _move_with(self, others: FurtherTerms, point: Point) -> int:
        partition, rng, schedule = self.partition, self.rng, self.mover.schedule
        assert schedule is not None
        if schedule.conditional or schedule.collapsed or schedule.groups or schedule.redivide:
            others.sweep(partition, point, rng)
        if self._pair_start and self._moves is None:  # proposals would be blind to the network
            return 0
        attempts = min(int(schedule.split_merge + rng.random()), partition.n)
        return others.split_merge(partition, point, attempts, rng)
