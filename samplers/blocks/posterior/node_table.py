"""Terms on fixed labels that are sums over the nodes, as one table of nodes by labels."""

from collections.abc import Sequence

import numpy as np
import pymc as pm
from scipy.sparse import csr_array

from pymc_sbm.models.description.factors import Factor
from pymc_sbm.models.description.tables import Tables
from pymc_sbm.models.graph.inspection import Point

# Stands for an impossible label. Sums over a community must stay finite, to be taken apart again.
_FLOOR = -1e7


class NodeTable:
    def __init__(self, model: pm.Model, factors: Sequence[Factor], n: int, n_labels: int) -> None:
        self._tables = Tables(model, factors, np.tile(np.arange(n_labels), (2, 1)))
        nodes = np.concatenate([factor.pairs[0] for factor in factors])
        shape = n, len(self._tables.values)
        self._sum = csr_array((np.ones(len(nodes)), (nodes, self._tables.rows)), shape)

    def __call__(self, point: Point) -> np.ndarray:
        return np.maximum(self._sum @ self._tables(point), _FLOOR)
