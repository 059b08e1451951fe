"""The compiled sweep for terms of the user's own that are sums over pairs of nodes."""

from collections.abc import Sequence

import numpy as np
import pymc as pm

from pymc_sbm.models.description.factors import Factor
from pymc_sbm.models.description.labels import Kind, LabelVariable
from pymc_sbm.models.description.tables import Tables, combinations
from pymc_sbm.models.graph.inspection import Point
from pymc_sbm.models.kernels.generators import address_of
from pymc_sbm.samplers.blocks.kernels.pair_table import Lists, count_cells, table_sweep
from pymc_sbm.samplers.blocks.moves.general_path import FurtherTerms
from pymc_sbm.samplers.blocks.posterior.partition import Partition

_CALL_WORK, _CELL_WORK = 20_000, 3


class PairCounts:
    """Where a labelling puts the pairs in a table of `rows`, which has a column for each of
    `combinations`."""

    def __init__(self, factors: Sequence[Factor], rows: np.ndarray, n: int, k: int) -> None:
        self.k, self.n_rows = k, int(rows.max()) + 1
        first, second = np.concatenate([factor.pairs for factor in factors], axis=1)
        back = first != second
        owners = np.concatenate([first, n + second[back]])
        order = np.argsort(owners, kind="stable")
        self.lists = Lists(
            np.cumsum(np.bincount(owners + 1, minlength=2 * n + 1)),
            np.concatenate([second, first[back]], dtype=np.int32)[order],
            np.concatenate([rows, rows[back]], dtype=np.int32)[order],
        )

    def __call__(self, labels: np.ndarray) -> np.ndarray:
        counts = np.zeros((self.n_rows, self.k**2 or 2))
        count_cells(self.lists, np.array(labels, np.int64), self.k, counts)
        return counts


class PairTable(FurtherTerms):
    def __init__(self, model: pm.Model, terms: LabelVariable, n: int) -> None:
        factors = [own for term in terms.of(Kind.PAIRS) for own in terms.factors[term]]
        self.tables = Tables(model, factors, combinations(terms.n_labels))
        self.counts = PairCounts(factors, self.tables.rows, n, terms.n_labels)

    def logp(self, point: Point, labels: np.ndarray) -> float:
        return float(np.vdot(self.counts(labels), self.tables(point)))

    def sweep(self, partition: Partition, point: Point, rng: np.random.Generator) -> None:
        table, lists, k, done = self.tables(point), self.counts.lists, self.counts.k, 0
        partition.state.work[0] += _CALL_WORK + _CELL_WORK * table.size + len(lists.rows)
        while True:
            given = lists, table, done, partition.labels(), np.empty(k), address_of(rng)
            if (done := table_sweep(partition.target, partition.state, *given)) == partition.n:
                return
            partition.load(partition.labels())
