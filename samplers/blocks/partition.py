"""The posterior of one label vector, read from a graph, with the moves that the kernels offer."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Mapping, Sequence
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
import pymc as pm

from pymc_sbm.models.arrays import NUMPY
from pymc_sbm.models.distributions.networks.edge_table import SHARING, Blocks
from pymc_sbm.models.distributions.partitions.gibbs_type import FREE
from pymc_sbm.models.graph.inspection import Reader, inputs_of, observed_value
from pymc_sbm.models.libraries.for_numba import GAIN, SCORE, compiled
from pymc_sbm.networks.errors import InputError
from pymc_sbm.samplers.blocks.dependents import Terms
from pymc_sbm.samplers.blocks.kernels import density, gibbs, recount, state
from pymc_sbm.samplers.blocks.kernels.split_merge import EXACT, split_merge
from pymc_sbm.samplers.blocks.neighbours import neighbour_lists

SPLIT_SHARE = 0.1  # of split-merge attempts
MAX_COMMUNITIES = 8_000  # their block counts would fill 2.5 GB for each network


class Partition:
    """Call `read` with a point and `load` with labels, make some moves, then take `labels`."""

    def __init__(self, model: pm.Model, terms: Terms) -> None:
        known, *parameters = inputs_of(terms.prior)
        self.prior = terms.prior.owner.op
        self.known = known.data
        self.n = n = len(self.known)
        self.layers = [rv.owner.op for rv in terms.layers]
        tables = [observed_value(model, rv) for rv in terms.layers]
        self._prior_reader = Reader(model, parameters)
        self._layer_readers = [Reader(model, inputs_of(rv)[1:]) for rv in terms.layers]
        self._pair_terms = [op.pair_term(table) for op, table in zip(self.layers, tables)]
        factors = [
            (term, reader)
            for op, table, reader in zip(self.layers, tables, self._layer_readers)
            if (term := op.node_term(table))
        ]
        self._n_network_terms = len(factors)
        for rv in terms.covariates:
            term = rv.owner.op.node_term(observed_value(model, rv))
            factors.append((term, Reader(model, inputs_of(rv)[1:])))
        self._term_readers = [reader for _, reader in factors]
        bounds = accumulate((term.statistics.shape[1] for term, _ in factors), initial=0)
        self.columns = [slice(*ends) for ends in pairwise(bounds)]
        self._node_terms = [term._replace(statistics=np.empty(0)) for term, _ in factors]
        features = np.hstack([np.empty((n, 0)), *(term.statistics for term, _ in factors)])
        n_labels = self.prior.n_labels(*parameters)
        self.target = state.Target(
            discount=0.0,
            log_v=np.empty(0),
            n_labels=0 if n_labels is None else int(n_labels.data),
            frozen=self.known != FREE,
            layers=np.zeros((len(self.layers), 5), np.int64),
            loop_exposure=np.array(
                [op.loop_exposure / (1 if op.network.directed else 2) for op in self.layers]
            ),
            layer_packed=np.empty(0),
            terms=np.zeros((len(factors), 5), np.int64),
            term_packed=np.empty(0),
            features=np.ascontiguousarray(features, dtype=float),
            **neighbour_lists(self.layers, tables, n),
        )
        self.state = state.empty_state(self.target, 16)
        self._linked = False

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_linked": False}  # addresses hold in one process only

    def read(self, point: Mapping[str, np.ndarray]) -> None:
        """Take every parameter's current value. Labels must be loaded again afterwards."""

        def changed(readers: Sequence[Reader]) -> bool:
            return not self._linked or not all(reader.is_constant for reader in readers)

        if changed([self._prior_reader]):
            self.prior_values = self._prior_reader(point)
            self._tabulate_prior()
        if changed(self._layer_readers):
            self.layer_values = [reader(point) for reader in self._layer_readers]
            packed = [t.pack(*values) for t, values in zip(self._pair_terms, self.layer_values)]
            rows = [
                (
                    compiled(term.score, SCORE).address,
                    at,
                    op.network.directed,
                    op.sharing,
                    op.weighted,
                )
                for term, at, op in zip(self._pair_terms, _offsets(packed), self.layers)
            ]
            self.target = self.target._replace(layers=_rows(rows), layer_packed=_joined(packed))
        if changed(self._term_readers):
            self.term_values = [reader(point) for reader in self._term_readers]
            packed = [t.pack(*values) for t, values in zip(self._node_terms, self.term_values)]
            rows = [
                (
                    compiled(t.gain, GAIN).address,
                    at,
                    c.start,
                    c.stop - c.start,
                    bool(t.draw_natural),
                )
                for t, at, c in zip(self._node_terms, _offsets(packed), self.columns)
            ]
            self.target = self.target._replace(terms=_rows(rows), term_packed=_joined(packed))
        self._linked = True

    def homogeneous(self, point: Mapping[str, np.ndarray]) -> Partition:
        """The same, but with one block within communities and one between them."""
        other = copy.copy(self)
        other.layers = [copy.copy(op) for op in self.layers]
        for op in other.layers:
            op.sharing = SHARING["both"]
        other.state = state.empty_state(self.target, 16)
        other.read(point)
        return other

    def _tabulate_prior(self) -> None:
        counts = np.arange(1, min(len(self.state.sizes), self.n) + 1)
        log_v = np.full(len(self.state.sizes) + 1, -np.inf)
        log_v[counts] = self.prior.log_v(NUMPY, self.n, counts, *self.prior_values)
        discount = float(self.prior.discount(*self.prior_values))
        self.target = self.target._replace(log_v=log_v, discount=discount)

    @property
    def count(self) -> int:
        return int(self.state.count[0])

    def load(self, labels: np.ndarray) -> None:
        n_labels = self.target.n_labels
        if labels.min() < 0 or labels.max() >= (n_labels or np.inf):
            raise InputError(f"Labels must run from 0{f' to {n_labels - 1}' * bool(n_labels)}.")
        slots = recount.first_appearance(labels.astype(np.int64, copy=False))
        count = slots.max() + 1
        if count > MAX_COMMUNITIES:
            raise InputError(
                f"The chain holds {count:,} communities, and more than {MAX_COMMUNITIES:,} do not "
                "fit in memory. Start from fewer, or choose a prior that expects fewer."
            )
        if count + 2 > len(self.state.sizes) or 16 < 4 * count < len(self.state.sizes):
            self.state = state.empty_state(self.target, count + max(8, count // 4))
            self._tabulate_prior()
        if n_labels:
            names, unused = self.state.names, np.ones(n_labels, bool)
            names[slots] = labels
            unused[names[:count]] = False
            names[count:n_labels] = np.flatnonzero(unused)
        recount.load(self.target, self.state, slots)

    def labels(self) -> np.ndarray:
        if self.target.n_labels:
            return self.state.names[self.state.z]
        return recount.first_appearance(self.state.z.astype(np.int64))

    def log_density(self) -> tuple[float, float, float]:
        """log p(partition), log p(covariates | z) and log p(networks | z)."""
        return density.log_density(self.target, self.state, self._n_network_terms)

    def collapsed_sweep(self, nodes: np.ndarray, rng: np.random.Generator) -> None:
        while (done := gibbs.collapsed_sweep(self.target, self.state, nodes, rng)) < len(nodes):
            nodes = nodes[done:]
            self.load(self.labels())

    def split_merge(
        self,
        attempts: int,
        rng: np.random.Generator,
        scans: int = 3,
        split_share: float = SPLIT_SHARE,
        bias: int = EXACT,
    ) -> int:
        """Returns the number of accepted moves."""
        total = 0
        while True:
            done, accepted = split_merge(
                self.target, self.state, attempts, split_share, scans, bias, rng
            )
            attempts, total = attempts - done, total + accepted
            if not attempts:
                return total
            self.load(self.labels())

    def conditional_sweep(self, rng: np.random.Generator) -> None:
        """Draw the block parameters, update every node given them, and forget them again."""
        k = self.count
        first, second = np.divmod(np.arange(k * k), k)
        natural = np.zeros((len(self.layers), 2, k, state.STATISTICS, k))
        base = np.zeros(k)
        for layer, (op, values) in enumerate(zip(self.layers, self.layer_values)):
            index = op.block_index(NUMPY, first, second, k)
            cells = self.state.cells[layer, :k, :k].reshape(k * k, -1)
            once = np.ones(k * k, bool) if op.network.directed else first <= second
            blocks = Blocks(*(np.bincount(index[once], column) for column in cells[once].T))
            drawn = op.draw_natural(rng, blocks, *values)[:, index].reshape(-1, k, k)
            natural[layer, state.OUT] = drawn.transpose(2, 0, 1)
            if op.network.directed:
                natural[layer, state.IN] = drawn.transpose(1, 0, 2)
            base += self.target.loop_exposure[layer] * drawn[0].diagonal()
        base += np.einsum("lwmk,m->k", natural[:, :, :, 0], self.state.sizes[:k])
        totals = self.state.totals[:k]
        node_natural = np.zeros_like(totals)
        for term, columns, values in zip(self._node_terms, self.columns, self.term_values):
            if term.draw_natural:
                node_natural[:, columns] = term.draw_natural(rng, totals[:, columns], *values)
        gibbs.conditional_sweep(self.target, self.state, natural, node_natural, base, rng)


def _offsets(packed: list[np.ndarray]) -> Iterable[int]:
    return accumulate(map(len, packed), initial=0)


def _joined(packed: list[np.ndarray]) -> np.ndarray:
    return np.concatenate([np.empty(0), *packed])


def _rows(rows: Sequence[tuple]) -> np.ndarray:
    return np.array(rows, np.int64).reshape(-1, 5)
