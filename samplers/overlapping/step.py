"""The blocked Gibbs step of the edge partition models."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
from pymc.util import RandomGenerator
from pytensor.graph.basic import Variable

from pymc_sbm.models.arrays import triangle_index
from pymc_sbm.models.graph.inspection import (
    Point,
    PointFunction,
    Reader,
    inputs_of,
    observed_value,
    random_parents,
    scale_of,
)
from pymc_sbm.models.graph.recipe import record_of
from pymc_sbm.networks.errors import InputError
from pymc_sbm.samplers.adjacency import by_node
from pymc_sbm.samplers.base import Start, SuggestedStep
from pymc_sbm.samplers.overlapping.kernels import updates as kernels
from pymc_sbm.samplers.overlapping.kernels.variates import FLOOR, gammas
from pymc_sbm.samplers.overlapping.parts import Parts

Values = dict[str, Any]
_NO_MATRIX = np.empty((0, 0))
# The variable that supplies a parameter, by the role and position of that parameter.
_SUPPLIED_BY = {
    ("phi", 0): ("a", "pi"),
    ("phi", 1): ("c",),
    ("r", 0): ("gamma0",),
    ("r", 1): ("c0",),
    ("lam", 0): ("r",),
    ("lam", 1): ("beta",),
}


def _parts_of(model: pm.Model) -> Parts:
    """PyMC asks about each variable in turn, so the answer is kept until the model changes."""
    record = record_of(model)
    parts = record.parts
    if not isinstance(parts, Parts) or parts.size != len(model.named_vars) or parts.data.changed():
        parts = record.parts = Parts(model)
    return parts


class EdgePartitionGibbs(SuggestedStep):
    """Updates a `BernoulliPoisson` model's gamma variables together, through latent counts.

    `pm.sample` picks it by itself. Its statistic ``n_communities`` counts the communities that
    explain at least one edge.
    """

    name = "edge_partition_gibbs"
    stats_dtypes_shapes: dict[str, Any] = {"n_communities": (np.int64, [])}

    @classmethod
    def handles(cls, model: pm.Model, rv: Variable) -> bool:
        return any(rv is part for part in _parts_of(model).roles.values())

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
        parts = _parts_of(model)
        if left := [
            rv.name for rv in parts.roles.values() if model.rvs_to_values[rv] not in self.vars
        ]:
            raise InputError(
                f"EdgePartitionGibbs updates its variables together. Give it {left} too."
            )
        op = parts.term.owner.op
        self.n, self.k, self.binary = parts.n, parts.k, parts.binary
        self.share, self.xi = parts.share, float(parts.xi)
        self.data = parts.data
        self.observe(observed_value(model, parts.term))
        self.counted, self.n_pairs = op.models_weights, op.network.n_pairs
        hidden = by_node(op.network.unobserved, np.ones(len(op.network.unobserved)), self.n, True)
        hidden.sort_indices()
        self.hidden = hidden.indptr.astype(np.int64), hidden.indices.astype(np.int32)
        self.scales: dict[str, Any] = {
            role: scale_of(model, rv) for role, rv in parts.roles.items()
        }
        mass, self.mass_prior = parts.roles.get("gamma0"), None
        if mass is not None and not isinstance(mass.owner.op, pm.Gamma):
            density = model.logp([mass], jacobian=False)
            self.mass_prior = PointFunction(model, [density], "FAST_COMPILE")
        wanted = {
            (role, which): parameter
            for role, rv in parts.roles.items()
            for which, parameter in enumerate(inputs_of(rv))
            if not parts.roles.keys() & _SUPPLIED_BY.get((role, which), ())
            and not (rv is mass and self.mass_prior)
        }
        if "epsilon" not in parts.roles:
            wanted["background", 0] = inputs_of(parts.term)[2]
        for (role, _position), parameter in wanted.items():
            for parent in set(parts.roles.values()) & random_parents(model, [parameter]):
                raise InputError(
                    f"EdgePartitionGibbs cannot take {parent.name!r} in the prior of {role}. Keep "
                    "to the usual hierarchy."
                )
        self.wanted, self.reader = list(wanted), Reader(model, list(wanted.values()))
        self.upper, self.mirror = np.triu_indices(self.k), triangle_index(self.k)

    def observe(self, table: np.ndarray) -> None:
        self.table = np.array(table, np.int64, order="C")
        if self.binary:
            lists = by_node(self.table[:, :2], self.table[:, 2], self.n, True)
            self.neighbours = (
                lists.indptr.astype(np.int64),
                lists.indices.astype(np.int32),
                lists.data,
            )

    def start(self, model: pm.Model, init: Any, rng: np.random.Generator) -> Start:
        if not isinstance(init, str) or init == "paper":
            raise InputError("The edge partition models start at random. Leave out init=.")
        return self._first_point

    def _first_point(self, point: Point, chain: int, rng: np.random.Generator) -> Point:
        """As in the author's code. The prior's means would make every edge a huge count."""
        values: Values = {
            role: np.ones_like(point[s.key], float) for role, s in self.scales.items()
        }
        if self.mass_prior:  # which may rule out 1
            values["gamma0"] = self.scales["gamma0"].read(point)
        values["phi"] = rng.exponential(size=(self.n, self.k))
        for role, factor in (
            ("r", 1 / self.k),
            ("lam", np.where(np.equal(*self.upper), 1 / self.k, 1 / self.k**2)),
            ("a", 0.01),
            ("pi", 0.1),
            ("epsilon", 1e-3),
        ):
            if role in values:
                values[role] *= factor
        if self.binary:
            # A binary community cannot grow from nothing, so each begins as a neighbourhood.
            starts, neighbours, _ = self.neighbours
            weights, values["phi"] = np.diff(starts) + 1e-9, np.zeros((self.n, self.k))
            seeds: Any = rng.choice(self.n, self.k, self.k > self.n, weights / weights.sum())
            for k, node in enumerate(seeds):
                values["phi"][np.append(neighbours[starts[node] : starts[node + 1]], node), k] = 1
            values["r"] = np.full(self.k, 0.5)
        return self._write(point, values)

    def _write(self, point: Point, values: Values) -> Point:
        point = dict(point)
        for role, scale in self.scales.items():
            old = point[scale.key]
            point[scale.key] = np.asarray(scale.stored(values[role]), old.dtype).reshape(old.shape)
        return point

    def _read(self, point: Point) -> Values:
        return {role: np.array(s.read(point), float, order="C") for role, s in self.scales.items()}

    def _gamma(self, shape: Any, rate: Any) -> np.ndarray:
        return np.maximum(self.rng.gamma(shape, 1 / rate), FLOOR)

    def step(self, point: Point) -> tuple[Point, list[dict[str, Any]]]:
        self.require_unchanged(self.data)
        if self.tune and not np.ptp(point[self.scales["phi"].key]):
            point = self._first_point(point, 0, self.rng)
        values, given = self._read(point), dict(zip(self.wanted, self.reader(point)))

        def conjugate(role: str, count: Any, exposure: Any) -> None:
            if role in values:  # PyMC's gamma holds a scale
                values[role] = self._gamma(given[role, 0] + count, 1 / given[role, 1] + exposure)

        phi, r = values["phi"], values["r"]
        full = values["lam"][self.mirror] if "lam" in values else _NO_MATRIX
        background = float(values["epsilon"] if "epsilon" in values else given["background", 0])
        if self.binary:
            self._update_memberships(values, given, background)
        reach = phi @ full if len(full) else phi * r
        by_node, by_block, by_background = kernels.split_edges(
            self.table, self.counted, phi, reach, full, background, self.rng
        )
        conjugate("epsilon", by_background, self.n_pairs)
        earlier = self._update_nodes(values, given, by_node, full)
        if "c" in values:
            conjugate(
                "c", self.k * self._by_node(values.get("a", given.get(("phi", 0)))), phi.sum(axis=1)
            )

        shape = self.share * values["gamma0"] if "gamma0" in values else given["r", 0]
        rate = values["c0"] if "c0" in values else 1 / given["r", 1]
        if len(full):
            theta = phi.T @ earlier
            theta = (theta + theta.T - np.diag(theta.diagonal()))[self.upper]
            beta = values["beta"] if "beta" in values else 1 / given["lam", 1]
            xi = float(values.get("xi", self.xi))
            tables = kernels.block_tables(by_block, r, xi, self.rng)
            coupling = np.log1p(theta / beta)[self.mirror]
            own = coupling.diagonal().copy()
            np.fill_diagonal(coupling, 0)
            log_sum = kernels.draw_weights(
                r, shape + tables.sum(axis=1), rate + xi * own, coupling, self.rng
            )
            conjugate("xi", tables.trace(), own @ r)
            shapes = np.outer(r, r)
            np.fill_diagonal(shapes, values.get("xi", xi) * r)
            values["lam"] = gammas((shapes + by_block)[self.upper], beta + theta, self.rng)
            conjugate("beta", shapes[self.upper].sum(), values["lam"].sum())
        else:
            theta = np.einsum("ik,ik->k", phi, earlier)
            log_sum = kernels.draw_weights(
                r, shape + by_block.diagonal(), rate + theta, _NO_MATRIX, self.rng
            )
        if "gamma0" in values:
            log_sum += (np.log(rate) * np.ones(self.k)).sum()
            values["gamma0"] = self._draw_mass(float(values["gamma0"]), log_sum, given)
            shape = self.share * values["gamma0"]
        conjugate("c0", (shape * np.ones(self.k)).sum(), r.sum())
        point = self._write(point, values)
        active = by_block.sum(axis=0) + by_block.sum(axis=1) if len(full) else by_block.diagonal()
        return point, [{"n_communities": np.count_nonzero(active)}]

    def _draw_mass(self, old: float, log_sum: float, given: dict) -> float:
        if self.mass_prior is None:
            prior = float(given["gamma0", 0]), 1 / float(given["gamma0", 1])
            return kernels.slice_mass(old, self.share, self.k, log_sum, *prior, self.rng)
        # A slice step is reversible. So one under a prior that is flat in the logarithm is a
        # proposal, which the ratio of the real prior corrects.
        new, scale = (
            kernels.slice_mass(old, self.share, self.k, log_sum, 0.0, 0.0, self.rng),
            self.scales["gamma0"],
        )
        if not scale.bounds[0] < new < scale.bounds[1]:
            return old
        before, after = (
            self.mass_prior({scale.key: scale.stored(x)})[0] + np.log(x) for x in (old, new)
        )
        return new if after + self.rng.exponential() > before else old

    def _by_node(self, values: Any) -> np.ndarray:
        values = np.asarray(values)
        return np.zeros(self.n) + (values[:, 0] if values.ndim == 2 else values)

    def _update_nodes(
        self, values: Values, given: dict, counts: np.ndarray, full: np.ndarray
    ) -> np.ndarray:
        """Update a gamma phi and its shapes a, in place. Returns what `sweep_nodes` does."""
        prior, shape, rate = _NO_MATRIX, np.empty(0), np.empty(0)
        if not self.binary:
            shape = self._by_node(values["a"] if "a" in values else given["phi", 0])
            rate = self._by_node(values["c"] if "c" in values else 1 / given["phi", 1])
        if "a" in values:
            values["a"] = shape
            prior = np.column_stack(
                [self._by_node(given["a", 0]), self._by_node(1 / given["a", 1])]
            )
        return kernels.sweep_nodes(
            values["phi"], counts, full, values["r"], *self.hidden, shape, rate, prior, self.rng
        )

    def _update_memberships(self, values: Values, given: dict, background: float) -> None:
        """Update a binary phi in place, with pi integrated out; then draw pi."""
        phi, learned = values["phi"], "pi" in values
        odds = (
            (given["pi", 0], given["pi", 1]) if learned else (given["phi", 0], 1 - given["phi", 0])
        )
        prior = np.column_stack([self._by_node(part) for part in odds])
        kernels.flip_memberships(
            phi,
            values["r"],
            background,
            *self.neighbours,
            self.counted,
            *self.hidden,
            prior,
            float(learned),
            self.rng,
        )
        if learned:
            joined = phi.sum(axis=1)
            ones, zeros = (
                self._gamma(prior[:, 0] + joined, 1),
                self._gamma(prior[:, 1] + self.k - joined, 1),
            )
            values["pi"] = ones / (ones + zeros)
