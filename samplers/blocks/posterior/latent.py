"""A layer of links, as the multigraph that its latent counts make of it."""

import numpy as np
import pymc as pm
from pytensor.graph.basic import Variable

from pymc_sbm.models.arrays import NUMPY
from pymc_sbm.models.graph.inspection import Point, Reader, inputs_of, observed_value
from pymc_sbm.samplers.blocks.kernels.latent import write_counts
from pymc_sbm.samplers.blocks.kernels.state import Target
from pymc_sbm.samplers.blocks.posterior.neighbours import neighbour_lists


class LatentLayer:
    """`layer` is its place among a target's layers, and `term` that of its propensities."""

    def __init__(self, model: pm.Model, rv: Variable, layer: int, term: int) -> None:
        self.op, self.layer, self.term = rv.owner.op, layer, term
        self.reader, self._links = Reader(model, inputs_of(rv)[-2:]), observed_value(model, rv)

    def has_extra(self, point: Point) -> bool:
        return bool(self.reader(point)[-1].any())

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

    def write(self, target: Target, point: Point) -> None:
        concentration, extra = self.reader(point)
        write_counts(target, self.layer, self.term, self._rows, extra, float(concentration))
