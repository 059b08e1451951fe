"""All that the stack knows of one network's pairs, as one table."""

from typing import NamedTuple

import numpy as np

from pymc_sbm.diagnostics.links.node_data import Attributes, Likeness
from pymc_sbm.diagnostics.links.protocol import Columns, Input
from pymc_sbm.diagnostics.links.topology import Direction, Topology, Weights
from pymc_sbm.networks.features import Features
from pymc_sbm.networks.network import Network


class NodeData(NamedTuple):
    """What stays the same when links are hidden."""

    attributes: list[str]
    features: Features | None
    points: np.ndarray | None  # the features' `embedding`
    signed: bool


class Inputs:
    def __init__(self, net: Network, data: NodeData, posteriors: list[Input]) -> None:
        self.network, self.topology = net, Topology(net)
        self.parts: list[Input] = [self.topology, *posteriors, Attributes(net, data.attributes)]
        if net.directed:
            self.parts.append(Direction(net))
        if net.weights is not None:
            self.parts.append(Weights(net, net.weights, data.signed))
        if data.features is not None and data.points is not None:
            self.parts.append(Likeness(net, data.features, data.points))

    def ordered(self, pairs: np.ndarray) -> np.ndarray:
        """Where a pair has no order of its own, the end with fewer links comes first."""
        if self.network.directed or self.network.two_mode:
            return pairs
        ranks = self.topology.rank[pairs]
        return np.where(ranks[:, :1] > ranks[:, 1:], pairs[:, ::-1], pairs)

    def columns(self, pairs: np.ndarray) -> Columns:
        first, second = np.ascontiguousarray(self.ordered(pairs).T, np.int64)
        found = (part.scores(first, second) for part in self.parts)
        return {name: own.astype(np.float32) for part in found for name, own in part.items()}


def as_table(columns: Columns) -> np.ndarray:
    return np.column_stack(list(columns.values()))
