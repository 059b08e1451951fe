"""The step method for the labels of CALF-SBM, and where its chains begin."""

from typing import Any

import numpy as np
import pymc as pm
from pytensor.graph.basic import Variable
from scipy.optimize import linear_sum_assignment
from scipy.special import softmax

from pymc_sbm.models.description.labels import Kind
from pymc_sbm.models.description.logit import movable_effects
from pymc_sbm.models.description.reading import Role, describe
from pymc_sbm.models.distributions.networks.logit import LogitInputs
from pymc_sbm.models.distributions.partitions.gibbs_type import FREE
from pymc_sbm.models.distributions.partitions.priors import DirichletMultinomialRV
from pymc_sbm.models.graph.data_watch import DataWatch
from pymc_sbm.models.graph.inspection import (
    Point,
    PointFunction,
    Reader,
    inputs_of,
    scale_of,
)
from pymc_sbm.networks.errors import InputError, examples, warn
from pymc_sbm.samplers.base import RoleStep, require_unchanged
from pymc_sbm.samplers.logit.climbing import Terrain
from pymc_sbm.samplers.logit.hyperpriors import log_gamma_variates
from pymc_sbm.samplers.logit.jumps import Jumps
from pymc_sbm.samplers.logit.kernels.label_sweep import DRAW
from pymc_sbm.samplers.logit.mode_search import LogitSearch
from pymc_sbm.samplers.logit.pairs import Guide, Pairs, PairWeights, State, links_of
from pymc_sbm.samplers.logit.regression import Design, Regression
from pymc_sbm.samplers.logit.survey import survey

_HELD = 25  # tuning iterations in which the continuous parameters catch up with the first labels
_SURVEY = 80  # the tuning iteration that looks for modes to jump between
_LEAST_VISITS = 0.1  # the share of sweeps that visit a node whose label is all but certain


class LogitLabels(RoleStep):
    """Gibbs updates of the labels of a `BlockLogit`. `pm.sample` picks it.

    Their prior is `pm.Categorical` or `DirichletMultinomial`. Normal node effects move with the
    labels. Any further term on the labels is taken into account by a slower path. Where tuning
    finds several modes near each other, the step jumps between them, with all slopes and effects.

    Parameters
    ----------
    vars : list of variables
        One vector of labels.
    model : pm.Model, optional
        By default, the one whose ``with`` block is open.
    rng : int or numpy.random.Generator, optional
        The source of random numbers. `pm.sample` and `fit` replace it for each chain.
    """

    name, role = "logit_labels", Role.LOGIT_LABELS
    stats_dtypes_shapes: dict[str, Any] = {
        "n_communities": (np.int64, []),
        "network_logp": (np.float64, []),
    }

    def _read_graph(self, model: pm.Model, own: list[Variable]) -> None:
        if len(self.vars) > 1:
            raise InputError(
                "Give each vector of labels its own step: step=[sbm.LogitLabels([z]), ...]."
            )
        (z,) = own
        labels = describe(model).labels_in(z)
        term = labels.of(Kind.LOGIT)[0]
        self.network = describe(model).network_in(term)
        self.data = DataWatch(model, [model.rvs_to_values[term]])
        self.links = links_of(term.owner.op, self.network)
        self.prior, self.reader = Reader(model, inputs_of(z)), Reader(model, inputs_of(term))
        others = [other for other in labels.terms if other is not term]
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
        layout = describe(model).regression
        self.design = Design(model, layout) if layout and not others else None
        self.reset_tuning()

    def reset_tuning(self) -> None:
        super().reset_tuning()
        self.tuned = 0
        self.jumps: Jumps | None = None
        self.anchors = np.zeros(self.links.shape[:2])
        self.weights, self.doubts = PairWeights(self.links), np.ones(self.network.n_nodes)

    def read(self, point: Point) -> tuple[np.ndarray, LogitInputs]:
        """Each label's log probability, up to a constant, and the likelihood's inputs."""
        values = self.prior(point)
        inputs = self.design.inputs(point) if self.design else LogitInputs(*self.reader(point))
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
        shares = log_gamma_variates(gamma + np.bincount(z, minlength=k), self.rng)
        allowed = (known[:, None] == FREE) | (known[:, None] == np.arange(k))
        return np.where(allowed, shares, -np.inf)

    def search(self, point: Point, rng: np.random.Generator) -> LogitSearch:
        """What finds a start for these data."""
        inputs = self.read(point)[1]
        return LogitSearch(self.network, Pairs(self.links, inputs), len(inputs.beta), rng)

    def warm_up(self, point: Point) -> None:
        log_prior, inputs = self.read(point)
        state = State.of(inputs, len(self.links))
        self.search(point, self.rng).regress(state.z, 1)
        self._update(point, log_prior, Pairs(self.links, inputs), state)
        self.reset_tuning()

    def step(self, point: Point) -> tuple[Point, list[dict[str, Any]]]:
        require_unchanged(self, self.data)
        (key,) = self.var_names
        log_prior, inputs = self.read(point)
        pairs, state = Pairs(self.links, inputs), State.of(inputs, len(self.links))
        self.tuned += self.tune
        # Only a model that allows every labelling can be moved to one that a search found.
        unconstrained = self.joint is None and np.isfinite(log_prior).all()
        if self.tune and self.tuned == 1 and unconstrained and self._is_default(inputs):
            state = state._replace(z=self.search(point, self.rng).best().z)
        elif self.joint:
            state = state._replace(z=self._general_sweep(self.joint, point, len(inputs.beta)))
        elif not (self.tune and self.tuned <= _HELD and unconstrained):
            point, state = self._update(point, log_prior, pairs, state)
        stats = {"n_communities": len(np.unique(state.z)), "network_logp": pairs.gradient(state)[0]}
        return {**point, key: state.z}, [stats]

    def _is_default(self, inputs: LogitInputs) -> bool:
        """Whether the labels are where PyMC starts them, for want of an initval."""
        in_turn = np.arange(len(inputs.z)) % len(inputs.beta)
        return not np.ptp(inputs.z) or (self.collapsed and np.array_equal(inputs.z, in_turn))

    def _guide(self, point: Point, state: State) -> Guide:
        centres, spreads = np.zeros((2, *state.levels.shape))
        for way, (key, prior) in self.effects.items():
            mean, spreads[way] = prior(point)
            centres[way] = state.levels[way] - point[key] + mean
        return Guide(centres, spreads, self.weights.values, self.anchors)

    def _update(
        self, point: Point, log_prior: np.ndarray, pairs: Pairs, before: State
    ) -> tuple[Point, State]:
        """The point with the coefficients that go with the new labels, and the new state."""
        if self.tune:
            self.weights.learn(pairs, before)
        guide = self._guide(point, before)
        state = self._sweep(log_prior, pairs, before, guide)
        change = state.levels - before.levels
        point = point | {key: point[key] + change[way] for way, (key, _) in self.effects.items()}
        if self.design and self.tune and self.tuned == _SURVEY:
            regression = Regression(self.design, point, pairs, state)
            basins = survey(Terrain(pairs, self.rng, regression.effects > 1), state)
            self.jumps = Jumps(regression, basins) if basins else None
        if not (self.design and self.jumps):
            return point, state

        def sweep(state: State, nodes: np.ndarray, given: Any) -> tuple[State, np.ndarray]:
            choice = DRAW if given is None else given
            return pairs.sweep(state, nodes, log_prior, guide, self.rng, choice)

        regression = Regression(self.design, point, pairs, state)
        if (jumped := self.jumps.move(regression, log_prior, sweep, self.rng)) is None:
            return point, state
        return point | regression.values(regression.vector(jumped)), jumped

    def _sweep(self, log_prior: np.ndarray, pairs: Pairs, state: State, guide: Guide) -> State:
        # Sweeps go where the doubt is. That is learned in tuning, so the choice is blind after it.
        visits = np.clip(3 * self.doubts**0.25, _LEAST_VISITS, 1)
        for mode in self.jumps.modes if self.jumps else ():
            visits[mode.doubtful] = 1
        nodes = np.flatnonzero(self.rng.random(len(visits)) < visits)
        state, table = pairs.sweep(state, nodes, log_prior, guide, self.rng, renew=self.tune)
        if self.tune:
            rate = np.minimum(4 / (self.weights.iterations * visits[nodes]), 1)
            doubts = 1 - softmax(table[nodes], axis=1).max(axis=1)
            self.doubts[nodes] += rate * (doubts - self.doubts[nodes])
        return state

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
        search = self.step.search(point, rng)
        if isinstance(self.init, str) and self.init != "random":
            found = search.paper() if self.init == "paper" else search.best()
        else:
            z = (
                rng.integers(search.k, size=search.network.n_nodes)
                if isinstance(self.init, str)
                else self.init
            )
            if z.max() >= search.k:
                raise InputError(f"init has {z.max() + 1} groups, but k is {search.k}. Raise k.")
            found = search.regress(z)
        allowed = np.isfinite(self.step.read(point)[0]) & np.ones((len(found.z), 1), bool)
        if not allowed[np.arange(len(found.z)), found.z].all():
            found = search.regress(_conforming(found.z, allowed))
        sender, receiver = found.levels[[0, -1]]
        values = {
            "beta0": sender.mean() + receiver.mean(),
            "beta": found.beta,
            "slopes": found.beta[np.triu_indices(search.k)],
            "level": sender,
            "level_receiver": receiver,
            "theta": sender - sender.mean(),
        }
        given, point = point, {**point, self.step.var_names[0]: found.z}
        if self.step.joint and not np.isfinite(self.step.joint(point)[0]):
            return given  # a constraint rules the search's labels out
        for name, key in self.keys.items():
            if name in values and np.shape(values[name]) == point[key].shape:
                point[key] = np.array(values[name])
        return point
