"""The blocked Gibbs step of the edge partition models."""

from typing import Any

import numpy as np
import pymc as pm
from pytensor.graph.basic import Variable

from pymc_sbm.models.arrays import triangle_index
from pymc_sbm.models.description.reading import Role, describe
from pymc_sbm.models.graph.inspection import (
    Point,
    PointFunction,
    Reader,
    inputs_of,
    observed_value,
    random_parents,
    scale_of,
)
from pymc_sbm.networks.errors import InputError
from pymc_sbm.samplers.adjacency import by_node
from pymc_sbm.samplers.base import RoleStep, Start, require_unchanged
from pymc_sbm.samplers.overlapping.kernels.edges import count_blocks, first_arrivals, split_edges
from pymc_sbm.samplers.overlapping.kernels.memberships import flip_memberships
from pymc_sbm.samplers.overlapping.kernels.nodes import sweep_nodes
from pymc_sbm.samplers.overlapping.kernels.pairs import Pairs, Priors
from pymc_sbm.samplers.overlapping.kernels.split_merge import split_merge
from pymc_sbm.samplers.overlapping.kernels.variates import FLOOR, gammas, log_gammas
from pymc_sbm.samplers.overlapping.kernels.weights import block_tables, draw_weights, slice_mass

Values = dict[str, Any]
_NO_MATRIX, _NO_VECTOR = np.empty((0, 0)), np.empty(0)
_GENTLE = 100  # first iterations of tuning
_MASS_WIDTH = 2.0  # of a slice step on log gamma_0
_ATTEMPTS = 10  # to split or merge, at a time
_GP_SHARE = 0.1  # of GP-EPM's iterations make them after tuning; more did not mix any faster
# The variable that supplies a parameter, by the role and position of that parameter.
_SUPPLIED_BY = {
    ("phi", 0): ("a", "pi"),
    ("phi", 1): ("c",),
    ("r", 0): ("gamma0",),
    ("r", 1): ("c0",),
    ("lam", 0): ("r",),
    ("lam", 1): ("beta",),
}


class EdgePartitionGibbs(RoleStep):
    """The sampler of the edge partition models, which updates all their usual variables together.

    `pm.sample` picks it by itself. Its statistic ``n_communities`` counts the components that
    explain at least one edge.

    Parameters
    ----------
    vars : list of variables
        All those of a `BernoulliPoisson` model that it can update.
    model : pymc.Model, optional
        By default, that of the enclosing ``with`` block.
    rng : int or numpy.random.Generator, optional
        The source of its random numbers.
    """

    name, role = "edge_partition_gibbs", Role.OVERLAP
    stats_dtypes_shapes: dict[str, Any] = {"n_communities": (np.int64, [])}

    def _read_graph(self, model: pm.Model, own: list[Variable]) -> None:
        parts = describe(model).overlap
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
        self.counted, self.n_pairs = op.models_weights, op.network.n_pairs
        hidden = by_node(op.network.unobserved, np.ones(len(op.network.unobserved)), self.n, True)
        hidden.sort_indices()
        self.hidden = hidden.indptr.astype(np.int64), hidden.indices.astype(np.int32)
        self.observe(observed_value(model, parts.term))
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
        self.gentle = 0  # such iterations to come
        self.upper, self.mirror = np.triu_indices(self.k), triangle_index(self.k)

    def observe(self, table: np.ndarray) -> None:
        self.table = np.array(table, np.int64, order="C")
        nodes = self.table[:, :2].flatten()
        ends = np.argsort(nodes, kind="stable")
        starts = np.searchsorted(nodes[ends], np.arange(self.n + 1))
        spared = np.zeros(len(table))
        self.pairs = Pairs(nodes, starts, ends, nodes[ends ^ 1], *self.hidden, spared)
        self.labels = np.zeros(
            0 if self.counted else len(nodes), np.int64
        )  # the community of each end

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
        self.gentle = 0 if self.binary else _GENTLE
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
            starts, neighbours = self.pairs.starts, self.pairs.neighbours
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
        return np.maximum(self.rng.standard_gamma(shape) / rate, FLOOR)

    def _conjugate(self, values: Values, given: dict, role: str, count: Any, exposure: Any) -> None:
        if role in values:  # PyMC's gamma holds a scale
            values[role] = self._gamma(given[role, 0] + count, 1 / given[role, 1] + exposure)

    def step(self, point: Point) -> tuple[Point, list[dict[str, Any]]]:
        """One iteration, as PyMC calls it.

        Parameters
        ----------
        point : dict
            The present value of each variable, by name.

        Returns
        -------
        tuple
            The next point, and a list with the statistics of this iteration.
        """
        require_unchanged(self, self.data)
        if self.tune and not np.ptp(point[self.scales["phi"].key]):
            point = self._first_point(point, 0, self.rng)
        values, given = self._read(point), dict(zip(self.wanted, self.reader(point)))
        phi, r = values["phi"], values["r"]
        full = values["lam"][self.mirror] if "lam" in values else _NO_MATRIX
        background = float(values["epsilon"] if "epsilon" in values else given["background", 0])
        if self.binary:
            self._update_memberships(values, given, background)
        by_node, by_block, by_background = self._share_out(phi, r, full, background)
        if self.tune and self.gentle:
            # Count each link as exactly 1. Otherwise the spare components of the start can each
            # seize a small clique with a huge rate, which takes thousands of iterations to undo.
            self.pairs.spared[:], self.gentle = 0, self.gentle - 1
        if "epsilon" in values:
            exposure = self.n_pairs - self.pairs.spared.sum()
            self._conjugate(values, given, "epsilon", by_background, exposure)

        priors, shape_prior = self._priors(values, given), _NO_MATRIX
        if "a" in values:
            values["a"], shape_prior = priors.a, np.empty((self.n, 2))
            shape_prior[:, 0] = self._by_node(given["a", 0])
            shape_prior[:, 1] = self._by_node(1 / given["a", 1])
        state = self.pairs, self.labels, priors
        earlier = sweep_nodes(phi, by_node, full, r, *state, shape_prior, self.rng)
        if not (self.counted or self.binary):
            if len(full) or self.tune or self.rng.random() < _GP_SHARE:
                split_merge(phi, earlier, r, *state, _ATTEMPTS, self.rng)
            by_block = count_blocks(self.labels, self.k)
        if "c" in values:
            self._conjugate(values, given, "c", self.k * priors.a, phi @ np.ones(self.k))

        if len(full):
            log_sum = self._update_interactions(values, given, priors, earlier, by_block)
            active = by_block.sum(axis=0) + by_block.sum(axis=1)
        else:
            active, theta = by_block.diagonal(), np.einsum("ik,ik->k", phi, earlier)
            log_r = log_gammas(priors.r_shape + active, self.rng) - np.log(priors.r_rate + theta)
            values["r"], log_sum = np.maximum(np.exp(log_r), FLOOR), log_r.sum()
        mass = priors.r_shape.sum()
        if "gamma0" in values:
            log_sum += np.log(priors.r_rate).sum()
            values["gamma0"] = self._draw_mass(float(values["gamma0"]), float(log_sum), given)
            mass = self.k * self.share * values["gamma0"]
        self._conjugate(values, given, "c0", mass, values["r"].sum())
        return self._write(point, values), [{"n_communities": np.count_nonzero(active)}]

    def _share_out(
        self, phi: np.ndarray, r: np.ndarray, full: np.ndarray, background: float
    ) -> tuple[np.ndarray, np.ndarray, int]:
        rates = phi, phi @ full if len(full) else phi * r, full, background
        if self.counted:
            return split_edges(self.table, *rates, self.rng)
        return first_arrivals(self.table, *rates, self.labels, self.pairs.spared, self.rng)

    def _priors(self, values: Values, given: dict) -> Priors:
        a, c, beta = _NO_VECTOR, _NO_VECTOR, _NO_MATRIX
        if not self.binary:
            a = self._by_node(values["a"] if "a" in values else given["phi", 0])
            c = self._by_node(values["c"] if "c" in values else 1 / given["phi", 1])
        if "lam" in values:
            rate = values["beta"] if "beta" in values else 1 / given["lam", 1]
            beta = (np.zeros(len(values["lam"])) + rate)[self.mirror]
        shape = self.share * values["gamma0"] if "gamma0" in values else given["r", 0]
        rate, zeros = values["c0"] if "c0" in values else 1 / given["r", 1], np.zeros(self.k)
        return Priors(a, c, zeros + shape, zeros + rate, float(values.get("xi", self.xi)), beta)

    def _update_interactions(
        self, values: Values, given: dict, priors: Priors, earlier: np.ndarray, by_block: np.ndarray
    ) -> float:
        """Eqs. 22 to 24, and beta. Returns what `draw_weights` does."""
        r, xi, beta = values["r"], priors.xi, priors.beta[self.upper]
        theta = values["phi"].T @ earlier
        theta = (theta + theta.T - np.diag(theta.diagonal()))[self.upper]
        tables = block_tables(by_block, r, xi, self.rng)
        coupling = np.log1p(theta / beta)[self.mirror]
        own = coupling.diagonal().copy()
        np.fill_diagonal(coupling, 0)
        shape, rate = priors.r_shape + tables.sum(axis=1), priors.r_rate + xi * own
        log_sum = draw_weights(r, shape, rate, coupling, self.rng)
        self._conjugate(values, given, "xi", tables.trace(), own @ r)
        shapes = np.outer(r, r)
        np.fill_diagonal(shapes, values.get("xi", xi) * r)
        values["lam"] = gammas((shapes + by_block)[self.upper], beta + theta, self.rng)
        self._conjugate(values, given, "beta", shapes[self.upper].sum(), values["lam"].sum())
        return log_sum

    def _draw_mass(self, old: float, log_sum: float, given: dict) -> float:
        weights = self.share, self.k, log_sum
        if self.mass_prior is None:
            prior = float(given["gamma0", 0]), 1 / float(given["gamma0", 1]), 0, np.inf
            return slice_mass(old, weights, prior, _MASS_WIDTH, self.rng)
        # A slice step is reversible. So one under a prior that is flat in the logarithm is a
        # proposal, which the ratio of the real prior corrects.
        new = slice_mass(old, weights, (0, 0, 0, np.inf), _MASS_WIDTH, self.rng)
        scale = self.scales["gamma0"]
        if not scale.bounds[0] < new < scale.bounds[1]:
            return old
        before, after = (
            self.mass_prior({scale.key: scale.stored(x)})[0] + np.log(x) for x in (old, new)
        )
        return new if after + self.rng.exponential() > before else old

    def _by_node(self, values: Any) -> np.ndarray:
        values = np.asarray(values)
        return np.zeros(self.n) + (values[:, 0] if values.ndim == 2 else values)

    def _update_memberships(self, values: Values, given: dict, background: float) -> None:
        """Update a binary phi in place, with pi integrated out; then draw pi."""
        phi, learned = values["phi"], "pi" in values
        odds = (
            (given["pi", 0], given["pi", 1]) if learned else (given["phi", 0], 1 - given["phi", 0])
        )
        prior = np.column_stack([self._by_node(part) for part in odds])
        flip_memberships(
            phi,
            values["r"],
            background,
            self.pairs,
            self.table[:, 2].copy(),
            self.counted,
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
