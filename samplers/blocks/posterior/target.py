"""Read the posterior of one label vector from a graph, into the arrays that the kernels take."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
import pymc as pm
from scipy.sparse import csr_array
from scipy.special import gammaln

from pymc_sbm.models.arrays import NUMPY, static_shape
from pymc_sbm.models.description.blocks import hyperparameters_of, is_partly_observed
from pymc_sbm.models.description.factors import factors_of
from pymc_sbm.models.description.labels import Kind, LabelVariable
from pymc_sbm.models.distributions.networks.block_likelihood import by_kind
from pymc_sbm.models.distributions.networks.formulas import LONG, SHORT, pack
from pymc_sbm.models.distributions.networks.latent_counts import LatentCountsRV, counted
from pymc_sbm.models.distributions.networks.regression import RegressionRV
from pymc_sbm.models.distributions.partitions.gibbs_type import FREE, PartitionRV, require_sides
from pymc_sbm.models.distributions.weights.lognormal import BlockLogNormalRV
from pymc_sbm.models.graph.inspection import Point, Reader, inputs_of, observed_value
from pymc_sbm.models.kernels.compiling import DRAW, GAIN, GAINS, SCORE, compiled, frozen
from pymc_sbm.models.terms import NodeTerm
from pymc_sbm.networks.errors import InputError
from pymc_sbm.samplers.blocks.kernels.state import NO_PLANE, NO_TABLE, Target
from pymc_sbm.samplers.blocks.posterior.latent import LatentLayer
from pymc_sbm.samplers.blocks.posterior.layers import (
    Completion,
    ExposedLayer,
    Residuals,
    exposure_fields,
)
from pymc_sbm.samplers.blocks.posterior.neighbours import (
    all_neighbours,
    has_weights,
    neighbour_lists,
)
from pymc_sbm.samplers.blocks.posterior.node_table import NodeTable


class TargetReader:
    """`read` gives the `Target` at a point, and does no more work than the changes call for."""

    def __init__(self, model: pm.Model, terms: LabelVariable) -> None:
        z, n_labels = terms.prior, terms.n_labels
        self.prior: PartitionRV | None
        tabled = [own for term in terms.of(Kind.NODES) for own in terms.factors[term]]
        if isinstance(z.owner.op, PartitionRV):
            known, *parameters = inputs_of(z)
            self.prior, self.known = z.owner.op, known.data
        else:  # each node has its own chances, so the prior is one more sum over nodes
            size = static_shape([z.shape[0]])[0]
            self.prior, self.known, parameters = None, np.full(size, FREE), []
            if (chances := factors_of(model, z, n_labels, z)) is None:
                raise InputError(f"Cannot read the prior of {z.name!r}. Give it a plain p=.")
            tabled += chances
        self.n = n = len(self.known)
        for rv in terms.layers:
            require_sides(z, rv.owner.op.network.n_rows)
        self._table = NodeTable(model, tabled, n, n_labels) if tabled else None
        self.layers = [counted(rv.owner.op) for rv in terms.layers]
        tables = [observed_value(model, rv) for rv in terms.layers]
        self.completions, self.latent = {}, []
        for layer, rv in enumerate(terms.layers):
            if is_partly_observed(rv):
                self.completions[layer] = Completion(model, rv)
                self.layers[layer] = self.completions[layer].whole
            elif isinstance(rv.owner.op, LatentCountsRV):
                before = sum(
                    bool(op.node_term(own)) for op, own in zip(self.layers[:layer], tables)
                )
                self.latent.append(LatentLayer(model, rv, layer, before))
        self.has_extra = False  # until then, the lists of those layers need no weights
        self.residuals = {
            layer: Residuals(model, rv)
            for layer, rv in enumerate(terms.layers)
            if isinstance(rv.owner.op, BlockLogNormalRV)
        }
        self.exposed: dict[int, ExposedLayer] = {}
        for layer, rv in enumerate(terms.layers):
            if isinstance(rv.owner.op, RegressionRV):
                plane = sum(1 + own.op.network.directed for own in self.exposed.values())
                self.exposed[layer] = ExposedLayer(model, rv, plane)
        self._writers: dict[int, Residuals | ExposedLayer] = {**self.residuals, **self.exposed}
        self.has_new_weights = False  # whether the last `read` calls for a recount
        self._tables = [
            table if op.is_of_links else np.column_stack([table[:, :2], op.values(NUMPY, table)])
            for op, table in zip(self.layers, tables)
        ]
        self._weighted = [
            has_weights(table) or layer in self.completions or layer in self._writers
            for layer, table in enumerate(self._tables)
        ]
        self._prior_reader = Reader(model, parameters)
        self._layer_readers = [Reader(model, hyperparameters_of(rv)) for rv in terms.layers]
        self._constants = [op.log_constant(NUMPY, table) for op, table in zip(self.layers, tables)]
        factors = [
            (term, reader)
            for op, table, reader in zip(self.layers, tables, self._layer_readers)
            if (term := op.node_term(table))
        ]
        self.n_network_terms = len(factors)
        for rv in terms.covariates:
            term = rv.owner.op.node_term(observed_value(model, rv))
            factors.append((term, Reader(model, inputs_of(rv)[1:])))
        self._term_readers = [reader for _, reader in factors]
        bounds = accumulate((term.statistics.shape[1] for term, _ in factors), initial=0)
        self.columns = [slice(*ends) for ends in pairwise(bounds)]
        self.node_terms = [_as_kept(term) for term, _ in factors]
        self._formulas = [(frozen(type(op).score), frozen(type(op).draw)) for op in self.layers]
        self.sparse = [term.sparse.statistics for term, _ in factors if term.sparse]
        features = np.hstack([np.empty((n, 0)), *(term.statistics for term, _ in factors)])
        table_column = features.shape[1] if self._table else NO_TABLE
        features = np.hstack([features, np.zeros((n, n_labels * bool(self._table)))])
        self.target = Target(
            beta=1.0,
            size_weight=np.empty(0),
            log_v=np.empty((2, 0)),
            n_rows=self.prior.n_rows if self.prior else 0,
            n_labels=n_labels,
            row_labels=self.prior.row_labels if self.prior else 0,
            table=table_column,
            frozen=self.known != FREE,
            layers=np.zeros((len(self.layers), 8), np.int64),
            loop_exposure=np.array(
                [op.loop_exposure / (1 if op.network.directed else 2) for op in self.layers]
            ),
            layer_packed=np.empty(0),
            terms=np.zeros((len(factors), 5), np.int64),
            term_packed=np.empty(0),
            features=np.ascontiguousarray(features, dtype=float),
            sparse=_rows([(0, 0, 0, matrix.shape[1]) for matrix in self.sparse], 4),
            **_entries(self.sparse, n),
            **exposure_fields([own.op for own in self.exposed.values()], n),
            **neighbour_lists(self.layers, self._tables, n, any(self._weighted)),
        )
        self.adjacency = all_neighbours(self.target)
        self._discount = np.nan
        self._linked = False
        self._read: dict[str, list[bytes]] = {}  # the last values

    def __getstate__(self) -> dict[str, object]:
        return {**self.__dict__, "_linked": False}  # addresses hold in one process only

    def sweep_order(self) -> np.ndarray:
        """Nodes that the collapsed terms see alike come together, and share their work."""
        features, terms = self.target.features, zip(self.node_terms, self.columns)
        keys = [features[:, columns] for term, columns in terms if not term.draw_natural]
        return np.lexsort(np.column_stack([np.arange(self.n), *keys]).T)

    @property
    def is_constant(self) -> bool:
        """Whether no parameter can change, other than those of the terms of weights."""
        of_links = (r for op, r in zip(self.layers, self._layer_readers) if op.is_of_links)
        of_pairs = (own.reader for own in self.exposed.values())
        readers = self._prior_reader, *of_links, *of_pairs, *self._term_readers
        return all(r.is_constant for r in readers) and not (self._table or self.completions)

    def read(self, point: Point) -> bool:
        """Take every parameter's current value. Returns whether any may have changed."""
        before = self.target

        def changed(name: str, readers: Sequence[Reader], forced: bool) -> list[Any] | None:
            if self._linked and not forced and all(reader.is_constant for reader in readers):
                return None
            values = [reader(point) for reader in readers]
            last = self._read.get(name)
            self._read[name] = [np.asarray(value).tobytes() for own in values for value in own]
            return values if forced or not self._linked or last != self._read[name] else None

        self._lay_out_extra(point)
        if values := changed("prior", [self._prior_reader], False):
            (self.prior_values,) = values
            self.tabulate_prior(self.target.log_v.shape[1] - 1)
        if (values := changed("layers", self._layer_readers, bool(self.completions))) is not None:
            self._read_layers(values)
        if (values := changed("terms", self._term_readers, bool(self.completions))) is not None:
            self._read_terms(values)
        if self._table:
            self.target.features[:, self.target.table :] = self._table(point)
        written = [own.write(point, self.target, layer) for layer, own in self._writers.items()]
        self._linked, self.has_new_weights = True, self.has_extra or any(written)
        return self.target is not before or self._table is not None or self.has_new_weights

    def _lay_out_extra(self, point: Point) -> None:
        self.extra = [own.read(point) for own in self.latent]
        if self.has_extra or not any(extra.any() for extra in self.extra):
            return
        for own in self.latent:
            self._tables[own.layer], self._weighted[own.layer] = own.lay_out(), True
        lists = neighbour_lists(self.layers, self._tables, self.n, True)
        self.target, self._linked, self.has_extra = replace(self.target, **lists), False, True
        self._order = self.sweep_order()

    def write_extra(self, extra: list[np.ndarray]) -> np.ndarray:
        """Returns a `sweep_order` for the degrees that these extra counts make."""
        self.extra = extra
        for layer, own in zip(self.latent, extra):
            layer.write(self.target, own)
        degrees = self.target.features[self._order, self.columns[self.latent[0].term]][:, 1:]
        return self._order[np.lexsort(degrees.T.astype(np.uint16))]

    def fill_in(self, point: Point, rng: np.random.Generator) -> None:
        """Draw the unobserved pairs that degree correction cannot leave out. Then `read` again."""
        self._lay_out_extra(point)
        tables, term = list(self._tables), 0
        for layer, op in enumerate(self.layers):
            if layer in self.completions:
                tables[layer] = self.completions[layer].fill_in(point, rng)
                self._constants[layer] = op.log_constant(NUMPY, tables[layer])
            if own := op.node_term(tables[layer]):
                self.target.features[:, self.columns[term]] = own.statistics
                self.node_terms[term], term = _as_kept(own), term + 1
        self.target = replace(self.target, **neighbour_lists(self.layers, tables, self.n, True))

    def _read_layers(self, values: list[list[np.ndarray]]) -> None:
        packed: list[np.ndarray] = []
        places = []
        for op, constant, own, reader in zip(
            self.layers, self._constants, values, self._layer_readers
        ):
            entries = LONG if reader.is_constant else SHORT
            kinds = dict.fromkeys(by_kind(own))  # one, if blocks within are like those between
            places.append((len(packed), len(packed) + len(kinds) - 1))
            packed += [pack(constant, op.prior(*kind), op.tables, entries) for kind in kinds]
        starts = list(_offsets(packed))
        rows = [
            (
                compiled(score, SCORE).address,
                starts[between],
                op.network.directed,
                op.sharing,
                weighted,
                compiled(draw, DRAW).address,
                starts[within],
                self.exposed[layer].plane if layer in self.exposed else NO_PLANE,
            )
            for layer, (op, (score, draw), (between, within), weighted) in enumerate(
                zip(self.layers, self._formulas, places, self._weighted)
            )
        ]
        self.target = replace(self.target, layers=_rows(rows, 8), layer_packed=_joined(packed))

    def _read_terms(self, values: list[list[np.ndarray]]) -> None:
        self.term_values = values
        packed = [term.pack(*own) for term, own in zip(self.node_terms, values)]
        rows = [
            (compiled(t.gain, GAIN).address, at, c.start, c.stop - c.start, bool(t.draw_natural))
            for t, at, c in zip(self.node_terms, _offsets(packed), self.columns)
        ]
        factors = [(t.sparse, at) for t, at in zip(self.node_terms, _offsets(packed)) if t.sparse]
        widths = [matrix.shape[1] for matrix in self.sparse]
        sparse = [
            (compiled(factor.gains, GAINS).address, at, first, width)
            for (factor, at), first, width in zip(factors, accumulate(widths, initial=0), widths)
        ]
        self.target = replace(
            self.target, terms=_rows(rows, 5), sparse=_rows(sparse, 4), term_packed=_joined(packed)
        )

    def tabulate_prior(self, capacity: int) -> None:
        """For up to so many communities."""
        log_v = np.full((2, max(capacity, 16) + 1), -np.inf)
        counts = np.arange(1, min(log_v.shape[1], self.n + 1))
        log_v[:, 0] = 0
        if self.prior is None:  # V only counts the ways to name the communities
            counts = counts[: self.target.n_labels]
            log_v[0, counts] = np.cumsum(np.log(self.target.n_labels + 1 - counts))
            self.target = replace(self.target, log_v=log_v, size_weight=np.zeros(self.n + 2))
            return
        for row, side in zip(log_v, self.prior.sides(self.known, *self.prior_values)):
            n = len(side.known)
            row[counts[:n]] = self.prior.log_v(NUMPY, n, counts[:n], *side.parameters)
        self.target = replace(self.target, log_v=log_v)
        if (discount := float(self.prior.discount(*self.prior_values))) != self._discount:
            weights = gammaln(np.arange(1, self.n + 2) - discount) - gammaln(1 - discount)
            self.target = replace(self.target, size_weight=np.append(0.0, weights))
            self._discount = discount


def _as_kept(term: NodeTerm) -> NodeTerm:
    """Without its statistics, which the target has."""
    sparse = term.sparse and term.sparse._replace(gains=frozen(term.sparse.gains))
    return term._replace(statistics=np.empty(0), gain=frozen(term.gain), sparse=sparse)


def _entries(matrices: list[csr_array], n: int) -> dict[str, np.ndarray]:
    firsts = accumulate((matrix.nnz for matrix in matrices), initial=0)
    starts = [first + matrix.indptr.astype(np.int64) for first, matrix in zip(firsts, matrices)]
    columns = np.concatenate([[], *(matrix.indices for matrix in matrices)])
    return {
        "entry_starts": _rows(starts, n + 1),
        "entry_columns": columns.astype(np.int32),
        "entry_values": np.concatenate([[], *(matrix.data for matrix in matrices)]),
    }


def _offsets(packed: list[np.ndarray]) -> Iterable[int]:
    return accumulate(map(len, packed), initial=0)


def _joined(packed: list[np.ndarray]) -> np.ndarray:
    return packed[0] if len(packed) == 1 else np.concatenate([np.empty(0), *packed])


def _rows(rows: Sequence[tuple | np.ndarray], width: int) -> np.ndarray:
    return np.array(rows, np.int64).reshape(-1, width)
