"""The step method for the labels of CALF-SBM, and where its chains begin."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
from pymc.step_methods.compound import Competence
from pymc.util import RandomGenerator
from pytensor.graph.basic import Variable
from scipy.optimize import linear_sum_assignment

from pymc_sbm.models.distributions.networks.logit import BlockLogitRV, LogitInputs
from pymc_sbm.models.distributions.networks.logit_kernel import log_likelihood_and_gradient
from pymc_sbm.models.distributions.partitions.gibbs_type import FREE
from pymc_sbm.models.distributions.partitions.priors import DirichletMultinomialRV
from pymc_sbm.models.graph.data_watch import DataWatch
from pymc_sbm.models.graph.inspection import (
    Point,
    PointFunction,
    Reader,
    children,
    inputs_of,
    observed_network,
    random_parents,
    scale_of,
)
from pymc_sbm.networks.errors import InputError, examples, warn
from pymc_sbm.samplers.base import SuggestedStep
from pymc_sbm.samplers.logit.mode_search import LogitSearch, sweep
from pymc_sbm.samplers.logit.node_effects import movable_effects

FIXED_LABELS = pm.Categorical, DirichletMultinomialRV
_HELD = 25  # tuning iterations in which the continuous parameters catch up with the first labels


def _logit_term(model: pm.Model, z: Variable) -> Variable | None:
    for term in children(model, z):
        if term in model.observed_RVs and isinstance(term.owner.op, BlockLogitRV):
            labels, *parameters = inputs_of(term)
            if labels is z and z not in random_parents(model, parameters):
                return term
    return None


class LogitLabels(SuggestedStep):
    """Gibbs updates of the labels of a `BlockLogit`. `pm.sample` picks it.

    Their prior is `pm.Categorical` or `DirichletMultinomial`. Normal node effects move with the
    labels. Any further term on the labels is taken into account by a slower path.
    """

    name = "logit_labels"
    stats_dtypes_shapes: dict[str, Any] = {
        "n_communities": (np.int64, []),
        "network_logp": (np.float64, []),
    }

    @classmethod
    def competence(cls, var: Variable, has_grad: bool) -> Competence:
        fixed = isinstance(getattr(var.owner, "op", None), FIXED_LABELS)
        return super().competence(var, has_grad) if fixed else Competence.INCOMPATIBLE

    @classmethod
    def handles(cls, model: pm.Model, rv: Variable) -> bool:
        return isinstance(rv.owner.op, FIXED_LABELS) and _logit_term(model, rv) is not None

    def __init__(
        self,
        vars: Sequence[Variable],
        *,
        model: pm.Model | None = None,
        rng: RandomGenerator = None,
        **_: Any,
    ) -> None:
        super().__init__(vars, model, rng)
        model = pm.modelcontext(model)
        if len(self.vars) > 1:
            raise InputError(
                "Give each vector of labels its own step: step=[sbm.LogitLabels([z]), ...]."
            )
        z = model.values_to_rvs[self.vars[0]]
        term = _logit_term(model, z)
        assert term is not None
        op = term.owner.op
        self.network = observed_network(model, term)
        self.data = DataWatch(model, [model.rvs_to_values[term]])
        links = op.mark(op.unlinked(), self.network.edges, 1)
        self.links = np.ascontiguousarray([links, links.T][: 1 + op.network.directed])
        self.reader = Reader(model, [*inputs_of(z), *inputs_of(term)])
        others = [other for other in children(model, z) if other is not term]
        self.collapsed = isinstance(z.owner.op, DirichletMultinomialRV)
        if others:
            warn(
                f"The compiled sweep does not know {examples(other.name for other in others)}, so "
                f"{z.name!r} takes a general path, which is exact but many times slower."
            )
        self.joint = PointFunction(model, [model.logp([z, term, *others])]) if others else None
        self.effects = {
            way: (model.rvs_to_values[rv].name, Reader(model, inputs_of(rv)))
            for way, rv in enumerate(movable_effects(model, term))
            if rv is not None
        }
        self.tuned = 0

    def reset_tuning(self) -> None:
        super().reset_tuning()
        self.tuned = 0

    def read(self, point: Point) -> tuple[np.ndarray, LogitInputs]:
        """Each label's log probability, up to a constant, and the likelihood's inputs."""
        values = self.reader(point)
        inputs = LogitInputs(*values[-len(LogitInputs._fields) :])
        k = int(values[1]) if self.collapsed else values[0].shape[-1]
        if k != len(inputs.beta):
            raise InputError(
                f"The labels take {k} values, but beta has {len(inputs.beta)} rows. "
                "Make them agree."
            )
        if self.collapsed:
            return self._draw_log_shares(values[0], k, values[2], inputs.z), inputs
        with np.errstate(divide="ignore"):
            return np.log(values[0]), inputs

    def _draw_log_shares(
        self, known: np.ndarray, k: int, gamma: np.ndarray, z: np.ndarray
    ) -> np.ndarray:
        """Given the shares that the prior integrates out, the labels are categorical."""
        shape = gamma + np.bincount(z, minlength=k)
        # Gamma(a) is Gamma(a + 1) U^(1 / a), whose logarithm cannot underflow.
        shares = np.log(self.rng.standard_gamma(shape + 1)) - self.rng.exponential(size=k) / shape
        allowed = (known[:, None] == FREE) | (known[:, None] == np.arange(k))
        return np.where(allowed, shares, -np.inf)

    def search(self, point: Point) -> LogitSearch:
        return LogitSearch(self.network, self.links, self.read(point)[1])

    def warm_up(self, point: Point) -> None:
        log_prior, inputs = self.read(point)
        self.search(point).regress(self._sweep(point, log_prior, inputs)[1], 1)

    def step(self, point: Point) -> tuple[Point, list[dict[str, Any]]]:
        self.require_unchanged(self.data)
        (key,) = self.var_names
        log_prior, inputs = self.read(point)
        self.tuned += self.tune
        # Only a model that allows every labelling can be moved to one that a search found.
        unconstrained = self.joint is None and np.isfinite(log_prior).all()
        if self.tune and self.tuned == 1 and unconstrained and self._is_default(inputs):
            inputs = inputs._replace(z=self.search(point).best(self.rng).z)
        elif self.joint:
            inputs = inputs._replace(z=self._general_sweep(self.joint, point, len(inputs.beta)))
        elif not (self.tune and self.tuned <= _HELD and unconstrained):
            point, inputs = self._sweep(point, log_prior, inputs)
        arrays = (np.ascontiguousarray(array) for array in inputs)
        logp = log_likelihood_and_gradient(*arrays, self.links[0], self.network.directed, False)[0]
        stats = {"n_communities": len(np.unique(inputs.z)), "network_logp": logp}
        return {**point, key: inputs.z}, [stats]

    def _is_default(self, inputs: LogitInputs) -> bool:
        """Whether the labels are where PyMC starts them, for want of an initval."""
        in_turn = np.arange(len(inputs.z)) % len(inputs.beta)
        return not np.ptp(inputs.z) or (self.collapsed and np.array_equal(inputs.z, in_turn))

    def _sweep(
        self, point: Point, log_prior: np.ndarray, inputs: LogitInputs
    ) -> tuple[Point, LogitInputs]:
        """The point with the node effects that go with the new labels, and the new inputs."""
        before = inputs.sender, inputs.receiver
        centres, spreads = np.zeros((2, len(self.links), len(inputs.z)))
        for way, (key, prior) in self.effects.items():
            mean, spreads[way] = prior(point)
            centres[way] = before[way] - point[key] + mean
        inputs = sweep(inputs, self.links, log_prior, centres, spreads, self.rng)
        after = inputs.sender, inputs.receiver
        moved = {
            key: point[key] + (after[way] - before[way]) for way, (key, _) in self.effects.items()
        }
        return {**point, **moved}, inputs

    def _general_sweep(self, joint: PointFunction, point: Point, k: int) -> np.ndarray:
        (key,) = self.var_names
        z = point[key].copy()
        for node in range(len(z)):
            weights = self.rng.gumbel(size=k)
            for z[node] in range(k):
                weights[z[node]] += joint({**point, key: z})[0]
            if not np.isfinite(weights).any():
                raise InputError(
                    f"The model gives the starting labels in {key!r} probability 0. Give that "
                    "variable an initval= that meets its constraints."
                )
            z[node] = np.nanargmax(weights)
        return z

    def start(self, model: pm.Model, init: Any, rng: np.random.Generator) -> "LogitStart":
        return LogitStart(model, self, init)


def _conforming(z: np.ndarray, allowed: np.ndarray) -> np.ndarray:
    """Name the groups so that most nodes have a label that they may take, and move the rest."""
    agreement = np.eye(allowed.shape[1])[z].T @ allowed
    z = linear_sum_assignment(agreement, maximize=True)[1][z]
    return np.where(allowed[np.arange(len(z)), z], z, allowed.argmax(axis=1))


class LogitStart:
    """Labels from a search, and with them those parameters that have the builder's names."""

    def __init__(self, model: pm.Model, step: LogitLabels, init: Any) -> None:
        self.step, self.init = step, init
        scales = {rv.name: scale_of(model, rv) for rv in model.free_RVs}
        self.keys = {name: s.key for name, s in scales.items() if s and s.kind == "plain"}

    def __call__(self, point: Point, chain: int, rng: np.random.Generator) -> Point:
        search = self.step.search(point)
        if isinstance(self.init, str) and self.init != "random":
            found = search.paper(rng) if self.init == "paper" else search.best(rng)
        else:
            z = (
                rng.integers(search.k, size=len(search.blank.z))
                if isinstance(self.init, str)
                else self.init
            )
            if z.max() >= search.k:
                raise InputError(f"init has {z.max() + 1} groups, but k is {search.k}. Raise k.")
            found = search.regress(search.blank._replace(z=z), 50).inputs
        allowed = np.isfinite(self.step.read(point)[0]) & np.ones((len(found.z), 1), bool)
        if not allowed[np.arange(len(found.z)), found.z].all():
            found = search.regress(
                search.blank._replace(z=_conforming(found.z, allowed)), 50
            ).inputs
        values = {
            "beta0": found.sender.mean() + found.receiver.mean(),
            "beta": found.beta,
            "slopes": found.beta[np.triu_indices(search.k)],
            "level": found.sender,
            "level_receiver": found.receiver,
            "theta": found.sender - found.sender.mean(),
        }
        given, point = point, {**point, self.step.var_names[0]: found.z}
        if self.step.joint and not np.isfinite(self.step.joint(point)[0]):
            return given  # a constraint rules the search's labels out
        for name, key in self.keys.items():
            if name in values and np.shape(values[name]) == point[key].shape:
                point[key] = np.array(values[name])
        return point
