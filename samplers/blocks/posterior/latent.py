"""A layer of links, as the multigraph that its latent counts make of it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pymc as pm
from pytensor.graph.basic import Variable

from pymc_sbm.models.arrays import NUMPY
from pymc_sbm.models.description.blocks import are_free_counts
from pymc_sbm.models.graph.inspection import Point, Reader, inputs_of, observed_value
from pymc_sbm.models.kernels.generators import address_of
from pymc_sbm.models.kernels.latent_counts import parameters_given, rates_of
from pymc_sbm.samplers.blocks.kernels.layer_values import write_counts
from pymc_sbm.samplers.blocks.kernels.state import Target
from pymc_sbm.samplers.blocks.kernels.summed_out import transport
from pymc_sbm.samplers.blocks.posterior.neighbours import neighbour_lists

_OVERSHOOT = 1.7  # of a step of EM, which is slow where much of a count is latent


class Fitted(NamedTuple):
    """Near the posterior means, given some labels."""

    extra: np.ndarray
    rates: np.ndarray  # of the latent counts
    propensities: np.ndarray


class LatentLayer:
    """`layer` is its place among a target's layers, and `term` that of its propensities."""

    def __init__(self, model: pm.Model, rv: Variable, layer: int, term: int) -> None:
        self.op, self.layer, self.term = rv.owner.op, layer, term
        self._reader = Reader(model, inputs_of(rv)[1:])
        self._links = np.array(observed_value(model, rv), np.int64, order="C")
        counts = inputs_of(rv)[-1]
        self.key = model.rvs_to_values[counts].name if are_free_counts(model, counts) else None

    def read(self, point: Point) -> np.ndarray:
        """Take the parameters, and return the extra counts."""
        *self._parameters, extra = self._reader(point)
        return extra

    def lay_out(self) -> np.ndarray:
        """The table from which the target's lists must be made, before `write` can be called."""
        table = self.op.multigraph(NUMPY, self._links, self.op.no_extra())
        network, length = self.op.network, len(table)
        # Each row's number stands in for its weight. An undirected loop is listed as two in one.
        halved = (table[:, 0] == table[:, 1]) & (not network.directed)
        numbered = np.column_stack([table[:, :2], (1 + np.arange(length)) / (1 + halved)])
        lists = neighbour_lists([self.op], [numbered], network.n_nodes, True)
        self._rows = lists["edge_weights"].astype(np.int32) - 1
        return np.column_stack([table[:, :2], np.ones(length, np.int64)])

    def write(self, target: Target, extra: np.ndarray) -> None:
        concentration = float(self._parameters[2])
        write_counts(target, self.layer, self.term, self._rows, extra.astype(float), concentration)

    def warm_up(self, target: Target, labels: np.ndarray) -> None:
        rng, extra = np.random.default_rng(0), self.op.no_extra()
        copies = {name: getattr(target, name).copy() for name in ("layer_packed", "term_packed")}
        no_nodes = replace(target, frozen=target.frozen[:0], **copies)
        write_counts(no_nodes, self.layer, self.term, np.empty(0, np.int32), np.empty(0), 1.0)
        fitted = self.fitted(labels, 1)
        self.op.draw_extra(rng, fitted.rates, extra)
        self.transported(extra, np.stack([labels, labels]), fitted.propensities, rng)

    def fitted(self, labels: np.ndarray, rounds: int = 30) -> Fitted:
        """By so many rounds of expectation-maximisation, from extra counts of 0."""
        extra, form = self.op.no_extra().astype(float), self.op.form(self._parameters)
        for _ in range(rounds):
            theta, blocks = parameters_given(self._links, extra, labels, form, 0)
            rates = rates_of(self._links, len(extra), labels, theta, blocks)
            expected = self.op.expected_extra(rates)
            extra = np.maximum(extra + _OVERSHOOT * (expected - extra), 0)
        return Fitted(expected, rates, theta)

    def transported(
        self, extra: np.ndarray, labels: np.ndarray, factors: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, float]:
        """See `transport`."""
        given = self._links, extra.astype(float), labels, self.op.network.n_rows, factors
        return transport(*given, self.op.form(self._parameters), address_of(rng))
