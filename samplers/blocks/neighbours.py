"""Lay out the networks as the neighbour lists that the kernels walk."""

from collections.abc import Sequence

import numpy as np

from pymc_sbm.models.distributions.networks.edge_table import NetworkRV
from pymc_sbm.samplers.adjacency import by_node
from pymc_sbm.samplers.blocks.kernels.state import IN, LINKED, OUT, UNOBSERVED


def neighbour_lists(
    ops: Sequence[NetworkRV], tables: Sequence[np.ndarray], n: int
) -> dict[str, np.ndarray]:
    """The fields ``starts``, ``neighbours`` and ``edge_weights`` of a `Target`."""
    starts = np.zeros((len(ops), 2, 2, n + 1), np.int64)
    neighbours, weights, offset = [np.empty(0, np.int32)], [np.empty(0)], 0
    for layer, (op, table) in enumerate(zip(ops, tables)):
        directed = op.network.directed
        for kind, rows in ((LINKED, table), (UNOBSERVED, op.network.unobserved)):
            values = rows[:, 2].astype(float) if rows.shape[1] > 2 else np.ones(len(rows))
            for way, ends in ((OUT, [0, 1]), (IN, [1, 0]))[: 1 + directed]:
                lists = by_node(rows[:, ends], values, n, mirror=not directed)
                starts[layer, way, kind] = offset + lists.indptr.astype(np.int64)
                offset += lists.nnz
                neighbours.append(lists.indices.astype(np.int32))
                if any(op.weighted for op in ops):
                    weights.append(lists.data)
    return {
        "starts": starts,
        "neighbours": np.concatenate(neighbours),
        "edge_weights": np.concatenate(weights),
    }
