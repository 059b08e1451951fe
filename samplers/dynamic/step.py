"""The step for a model of change: each node's whole path, and then all that is conjugate."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
from pytensor.graph.basic import Variable

from pymc_sbm.models.description.priors import log_prior
from pymc_sbm.models.description.reading import Role, describe
from pymc_sbm.models.description.time import conjugate_parameters
from pymc_sbm.models.distributions.dynamic.snapshots import table_of
from pymc_sbm.models.graph.inspection import (
    Point,
    PointFunction,
    Reader,
    observed_value,
    random_parents,
    scale_of,
)
from pymc_sbm.networks.errors import InputError
from pymc_sbm.samplers.base import RoleStep, Start
from pymc_sbm.samplers.dynamic import moves, search
from pymc_sbm.samplers.dynamic.state import FACTORS, RATES, Counts, Data, Gamma, State
from pymc_sbm.samplers.slice_step import sliced

_SEARCHES, _SETTLING = 2, 15  # each search of a start is followed by so many steps


class Prior:
    """The two parameters of a conjugate prior, as they are at a point."""

    def __init__(self, model: pm.Model, rv: Variable) -> None:
        self._read = Reader(model, conjugate_parameters(rv))

    def __call__(self, point: Point) -> Gamma:
        return Gamma(*map(float, self._read(point)))


class Hyperparameter(NamedTuple):
    key: str
    log_prior: Callable[[float], float]
    users: list[str]

    @classmethod
    def of(cls, model: pm.Model, rv: Variable, drawn: dict[str, Variable]) -> "Hyperparameter":
        users = [k for k, own in drawn.items() if rv in random_parents(model, own.owner.inputs)]
        density: Any = log_prior(model, rv)
        return cls(model.rvs_to_values[rv].name, density, users)


class PathGibbs(RoleStep):
    name, role = "path_gibbs", Role.PATHS
    default_blocked = True
    stats_dtypes_shapes: dict[str, Any] = {"network_logp": (float, []), "tune": (bool, [])}

    def _read_graph(self, model: pm.Model, own: list[Variable]) -> None:
        edges: Any = describe(model).snapshots
        line, (expressions, conjugate, _) = edges.owner.op.timeline, describe(model).paths
        if not np.array_equal(observed_value(model, edges), table_of(line)):
            raise InputError(
                f"{edges.name!r} observes other edges than its model was built with. Build it "
                "again, with sbm.dynamic."
            )
        drawn = {name: rv for name, rv in conjugate.items() if rv in own}
        self._names, self._read = list(expressions), Reader(model, list(expressions.values()))
        self._scales: dict[str, Any] = {name: scale_of(model, rv) for name, rv in drawn.items()}
        self._priors = {name: Prior(model, rv) for name, rv in conjugate.items() if name != "z"}
        self._hyperparameters = [
            Hyperparameter.of(model, rv, conjugate) for rv in own if rv not in drawn.values()
        ]
        others = [rv for rv in describe(model).labels_in(expressions["z"]).terms if rv is not edges]
        self._extra = PointFunction(model, [model.logp(others)]) if others else None
        self.data = Data(line, edges.owner.op.k)
        entries = (1 + line.directed) * line.n_cells + len(line.edges)
        blocks = len(line.times) * self.data.k**2
        self.draw_work = 600_000 + 100 * blocks + entries * (12 + 2 * self.data.k)
        self._is_started = False

    def reset_tuning(self) -> None:
        super().reset_tuning()
        self._is_started = False

    def _state(self, point: Point) -> State:
        values = dict(zip(self._names, self._read(point)))
        for name in FACTORS:
            values[name] = np.atleast_2d(values[name])
        z = np.array(values.pop("z"), np.int64)
        rest: dict[str, Any] = {name: np.array(own, float)[()] for name, own in values.items()}
        return State(self.data, z, **rest)

    def _stored(self, point: Point, state: State) -> Point:
        return point | {
            scale.key: scale.stored(getattr(state, name)).reshape(point[scale.key].shape)
            for name, scale in self._scales.items()
        }

    def _own_priors(self, point: Point) -> dict[str, Gamma]:
        return {name: read(point) for name, read in self._priors.items() if name in self._scales}

    def _extra_logp(self, point: Point, z: np.ndarray) -> float:
        """Of the user's own terms on the labels."""
        return float(self._extra(point | {self._scales["z"].key: z})[0]) if self._extra else 0.0

    def start(self, model: pm.Model, init: Any, rng: np.random.Generator) -> Start | None:
        if isinstance(init, str) and init == "paper":
            raise InputError("Only calf has the start 'paper'. Leave out init= (--init).")
        if not isinstance(init, str) and init.max() >= self.data.k:
            raise InputError(
                f"init has {init.max() + 1} groups, but k is {self.data.k}. Raise k (--k)."
            )
        return partial(self._started, init) if "z" in self._scales else None

    def _started(self, init: Any, point: Point, chain: int, rng: np.random.Generator) -> Point:
        state, line = self._state(point), self.data.line
        if not isinstance(init, str):
            state.z = np.asarray(init, np.int64)[line.node]
        elif init == "random":
            state.z = rng.integers(self.data.k, size=len(line.ids))[line.node]
        searches = _SEARCHES if isinstance(init, str) and init == "auto" else 0
        if searches:
            state.z = search.summed_labels(self.data, rng)
        search.fit_parameters(state, self._scales.keys(), rng)
        point = self._stored(point, state)
        for _ in range(searches):
            point = self._stored(point, search.improved(self._state(point), self._scales, rng))
            for _ in range(_SETTLING):
                point = self._advance(point, rng)[0]
        return point

    def warm_up(self, point: Point) -> None:
        self._advance(point, np.random.default_rng(0))

    def step(self, point: Point) -> tuple[Point, list[dict[str, Any]]]:
        is_first, self._is_started = not self._is_started, True
        if is_first and self.tune and "z" in self._scales and not self._state(point).z.any():
            point = self._started("auto", point, 0, self.rng)  # `pm.sample` gives no start
        point, state = self._advance(point, self.rng)
        return point, [{"network_logp": state.log_likelihood(), "tune": self.tune}]

    def _advance(self, point: Point, rng: np.random.Generator) -> tuple[Point, State]:
        point, state, priors = dict(point), self._state(point), self._own_priors(point)
        if "z" in self._scales:
            self._draw_paths(point, state, rng)
        counts = state.counts(rng)
        if {"z", "swing"} <= self._scales.keys():
            moves.swap_names(state, counts.blocks, priors, partial(self._extra_logp, point), rng)
        for names in (("swing",), RATES):
            self._draw_hyperparameters(point, state, counts, names, rng)
            priors = self._own_priors(point)
            moves.draw_rates(state, counts.blocks, priors, names, rng)
        moves.draw_levels(state, counts, priors, rng)
        self._stretch_factors(point, state, counts, rng)
        priors = self._own_priors(point)
        moves.trade_scales(state, priors, rng)
        moves.draw_transitions(state, priors, rng)
        return self._stored(point, state), state

    def _draw_paths(self, point: Point, state: State, rng: np.random.Generator) -> None:
        if self._extra is None:
            state.sweep(rng)
            return
        current = self._extra_logp(point, state.z)
        for node in self.data.nodes[:, None]:  # the Gibbs draw is now a proposal
            proposal = state.relabelled(state.z.copy())
            proposal.sweep(rng, node)
            if not np.array_equal(proposal.z, state.z):
                new = self._extra_logp(point, proposal.z)
                if moves.accepts(new - current, rng):
                    state.z, current = proposal.z, new

    def _draw_hyperparameters(
        self,
        point: Point,
        state: State,
        counts: Counts,
        names: Sequence[str],
        rng: np.random.Generator,
    ) -> None:
        """Slice steps, with `names` integrated out, so those must be drawn next."""
        sums = {
            k: v
            for k, v in state.block_sums(counts.blocks).items()
            if k in names and k in self._scales
        }
        for own in self._hyperparameters:
            if ("swing" in own.users) != ("swing" in names):
                continue
            values = {name: getattr(state, name) for name in own.users if name not in sums}
            given = {name: (x.size, np.log(x).sum(), x.sum()) for name, x in values.items()}
            density = partial(self._hyper_density, own, point, sums, given)
            point[own.key] = sliced(point[own.key], density, rng)

    def _hyper_density(
        self, own: Hyperparameter, point: Point, sums: dict, given: dict, stored: float
    ) -> float:
        total, moved = own.log_prior(stored), point | {own.key: np.asarray(stored)}
        for name in own.users:
            prior = self._priors[name](moved)
            total += (
                prior.log_density(*given[name]) if name in given else prior.evidence(*sums[name])
            )
        return total

    def _stretch_factors(
        self, point: Point, state: State, counts: Counts, rng: np.random.Generator
    ) -> None:
        for own in self._hyperparameters:
            name, *others = own.users
            if others or name not in FACTORS or name not in self._scales:
                continue
            old = float(point[own.key])
            new = old + rng.standard_normal() * 10 ** rng.uniform(-1.5, 0.3)
            priors = (self._priors[name](point | {own.key: np.asarray(at)}) for at in (old, new))
            values, ratio = moves.stretch(state, name, next(priors), next(priors), counts.degrees)
            if ratio + own.log_prior(new) - own.log_prior(old) > -rng.standard_exponential():
                point[own.key] = np.asarray(new)
                setattr(state, name, values)
