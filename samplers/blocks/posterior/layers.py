"""Layers whose values follow the parameters: completed, less their effects, or with exposures.

Degree correction cannot leave out unobserved pairs, so given the propensities, counts are drawn for
them. The propensities then integrate out while the labels move, and are drawn afresh afterwards.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
from pytensor.graph.basic import Variable

from pymc_sbm.models.arrays import NUMPY
from pymc_sbm.models.distributions.networks.latent_counts import LatentCountsRV, counted
from pymc_sbm.models.distributions.networks.regression import RegressionRV
from pymc_sbm.models.graph.inspection import Point, Reader, inputs_of, observed_value, scale_of
from pymc_sbm.models.kernels.regression import WIDEST, write_exposures
from pymc_sbm.samplers.blocks.kernels.layer_values import write_residuals
from pymc_sbm.samplers.blocks.kernels.state import PACKED, Target
from pymc_sbm.samplers.blocks.posterior.neighbours import neighbour_lists


class Completion:
    """Of one network. Call `fill_in`, move the labels if you like, and call `forget`."""

    def __init__(self, model: pm.Model, term: Variable) -> None:
        self.term, self.table = term.owner.op, observed_value(model, term)
        self.op = counted(self.term)
        self.whole = self.op.completed()
        self.reader = Reader(model, inputs_of(term))
        self.scale: Any = scale_of(model, inputs_of(term)[4])
        self.work = 100_000 + 2 * len(self.op.network.unobserved) + 30 * len(self.table)

    def fill_in(self, point: Point, rng: np.random.Generator) -> np.ndarray:
        inputs, table = self.reader(point), self.table
        if isinstance(self.term, LatentCountsRV):
            table = self.term.multigraph(NUMPY, table, inputs.pop())
            table = table[table[:, 2] > 0]
        self.filled = self.op.fill_in(rng, table, self.op.draw_rates(rng, table, *inputs))[0]
        return self.filled

    def forget(self, point: Point, rng: np.random.Generator) -> Point:
        z, _, _, concentration, *_ = self.reader(point)
        raw = self.op.draw_raw(rng, z, self.filled, concentration)
        return {**point, self.scale.key: self.scale.stored(raw)}

    def correction(self, point: Point) -> float:
        """From the likelihood of the network that was filled in, to that of the observed one."""
        z, *parameters = self.reader(point)
        whole = self.whole.log_likelihood(NUMPY, z, self.filled, *parameters[:3])
        return self.term.log_likelihood(NUMPY, z, self.table, *parameters) - whole


class Residuals:
    def __init__(self, model: pm.Model, rv: Variable) -> None:
        self.op, self.reader = rv.owner.op, Reader(model, inputs_of(rv)[-1:])
        table = observed_value(model, rv)
        logs = np.column_stack([table[:, :2], self.op.values(NUMPY, table)])
        lists = neighbour_lists([self.op], [logs], self.op.network.n_nodes, True)
        self._logs = lists["edge_weights"]
        self._written: tuple[np.ndarray, np.ndarray] | None = None  # these effects, into this array

    def write(self, point: Point, target: Target, layer: int) -> bool:
        """Returns whether the target has changed."""
        (effects,), last = self.reader(point), self._written
        if last and last[1] is target.edge_weights and np.array_equal(last[0], effects):
            return False
        self._written = np.array(effects, float), target.edge_weights
        write_residuals(target, layer, self._logs, *self.op.ends(self._written[0]))
        return True


def exposure_fields(ops: Sequence[RegressionRV], n: int) -> dict[str, Any]:
    """Those of a `Target`, yet to be written. The layers have the same covariates."""
    planes, own = sum(1 + op.network.directed for op in ops), ops[0].covariates if ops else None
    columns = np.arange(n)[None]
    if own is not None and not own.is_dense:
        sizes = own.groups.max(axis=1) + 1
        columns = own.groups + (np.cumsum(sizes) - sizes)[:, None]
    return {
        "exposure_matrices": np.zeros((planes * bool(own and own.is_dense), n, n), np.float32),
        "exposure_columns": np.array(columns.T, np.int32, order="C"),
        "subset_weights": np.ones((planes, len(columns))),
        "propensities": np.ones((planes, 2, n)),
    }


class ExposedLayer:
    """Its planes start at `plane`."""

    def __init__(self, model: pm.Model, rv: Variable, plane: int) -> None:
        self.op, self.plane, self.reader = rv.owner.op, plane, Reader(model, inputs_of(rv)[3:])
        self.table = np.asarray(observed_value(model, rv), np.int64)
        self._hidden = self.op.discounted(NUMPY, self.table)
        self._at_hidden = self.op.values_at(NUMPY, self._hidden)
        # Each listed pair's place among the links, and then among the discounted pairs.
        links, hidden = (np.arange(len(own)) for own in (self.table, self._hidden))
        numbered = np.column_stack([self.table[:, :2], 1 + links])
        blind = [np.column_stack([self._hidden, 1 + len(links) + hidden])]
        lists = neighbour_lists([self.op], [numbered], self.op.network.n_nodes, True, blind)
        self._rows = lists["edge_weights"].astype(np.int64) - 1
        self._last: list[Any] = [None] * 4  # the three inputs, and the array that they went into
        self._log_mean = self._constant = 0.0

    def write(self, point: Point, target: Target, layer: int) -> bool:
        """Returns whether the blocks must be counted again."""
        given = self.reader(point)
        same = [np.array_equal(new, old) for new, old in zip(given, self._last)]
        if is_new := not all(same) or self._last[3] is not target.edge_weights:
            if not same[0]:
                self._write_effects(given[0] * self.op.covariates.scales, target)
            self._write_rest(target, layer, *given)
            self._last = [*map(np.array, given), target.edge_weights]
        target.layer_packed[target.layers[layer, PACKED]] = self._constant
        return is_new

    def _write_effects(self, slopes: np.ndarray, target: Target) -> None:
        op, net = self.op, self.op.network
        planes = slice(self.plane, self.plane + 1 + net.directed)
        if op.covariates.is_dense:
            matrices = target.exposure_matrices[planes]
            write_exposures(op.covariates.matrices, slopes, matrices[-1])
            if net.directed:  # a node's row is what it adds to the senders
                matrices[0] = matrices[1].T
            listed = matrices[-1][: net.n_rows or None, net.n_rows :]
            total = listed.sum(dtype=float) / (1 if net.directed or net.two_mode else 2)
        else:
            target.subset_weights[planes] = op.subset_weights(NUMPY, slopes)
            total = target.subset_weights[self.plane] @ op.shared_pairs
        self._log_mean = np.log(total / op.all_pairs)

    def _write_rest(self, target: Target, layer: int, *given: np.ndarray) -> None:
        op, (effects, theta, left), scale = self.op, given, np.exp(-self._log_mean)
        for way in range(len(theta) if op.has_propensities else 1 + op.network.directed):
            target.propensities[self.plane + way] = theta[-way] * scale, theta[way - 1]
        logs = np.clip((effects * op.covariates.scales) @ self._at_hidden, -WIDEST, WIDEST)
        hidden = theta[0, self._hidden[:, 0]] * theta[-1, self._hidden[:, 1]] * np.exp(logs)
        hidden *= scale * op.discounts(NUMPY, left)
        values = np.append(self.table[:, 2], hidden + 1e-300)  # the kernels take 0 for untouched
        start = target.starts[layer, 0, 0, 0]
        target.edge_weights[start : start + len(self._rows)] = values[self._rows]
        self._constant = op.log_of_links(NUMPY, self.table, self._log_mean, *given)
