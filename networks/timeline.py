"""Networks at several times, whose nodes may come and go."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pymc_sbm.networks.errors import InputError, examples
from pymc_sbm.networks.network import Network, require_network
from pymc_sbm.networks.pairs import pair_keys, pairs_of
from pymc_sbm.networks.tidy import id_index


class Slice(NamedTuple):
    """A stretch of a vector of labels that has one network. Its labels depend on those of its
    parent: in time the slice before, which makes a chain."""

    cells: slice
    parent: int | None


class Timeline:
    """A cell is a node at a time when it is present. Cells run through the times in order, and
    within a time through the nodes as that time's network has them."""

    def __init__(self, networks: Mapping[Any, Network]) -> None:
        _require_alike(networks)
        self.networks = dict(networks)
        self.times = id_index(networks).rename("time")
        nets = list(networks.values())
        self.directed, self.has_counts = nets[0].directed, nets[0].weights is not None
        self.node, ids = id_index(node for net in nets for node in net.ids).factorize()
        self.ids = ids.rename("id")
        self.offsets = np.cumsum([0, *(net.n_nodes for net in nets)])
        self.time = np.repeat(np.arange(len(nets)), np.diff(self.offsets))
        # Node i has the cells path[starts[i]:starts[i + 1]].
        self.path = np.argsort(self.node, kind="stable")
        self.starts = np.append(0, np.cumsum(np.bincount(self.node)))
        self.slices = [
            Slice(slice(*ends), at - 1 if at else None)
            for at, ends in enumerate(pairwise(self.offsets))
        ]
        parents = parent_cells(self.slices, self.node)
        self.after = self.path[parents[self.path] >= 0]
        self.before = parents[self.after]
        self.first, self.last = self.path[self.starts[:-1]], self.path[self.starts[1:] - 1]
        self.edges = np.concatenate([net.edges + at for net, at in zip(nets, self.offsets)])
        self.unobserved = np.concatenate(
            [net.unobserved + at for net, at in zip(nets, self.offsets)]
        )
        self.values = np.concatenate(
            [np.ones(net.n_edges) if net.weights is None else net.weights for net in nets]
        )

    @property
    def n_cells(self) -> int:
        return len(self.node)

    @cached_property
    def index(self) -> pd.MultiIndex:
        return pd.MultiIndex([self.times, self.ids], [self.time, self.node], names=["time", "id"])

    @cached_property
    def summed(self) -> Network:
        """Every node, with the attributes that it first had, and every pair that ever linked."""
        tables = [net.nodes.reset_index(drop=True) for net in self.networks.values()]
        nodes = pd.concat(tables, ignore_index=True).iloc[self.first].set_axis(self.ids)
        n = len(nodes)
        edges = pairs_of(np.unique(pair_keys(self.node[self.edges], n, self.directed)), n)
        notes = next(iter(self.networks.values())).notes
        return Network(nodes, edges, edges[:0], None, self.directed, notes)

    def fingerprint(self) -> list[str]:
        return [net.fingerprint() for net in self.networks.values()]


def parent_cells(slices: list[Slice], node: np.ndarray) -> np.ndarray:
    """For each cell, its node's cell in the nearest ancestor that has one, or -1. A parent comes
    before its children."""
    found = np.empty_like(node)
    latest: dict[int | None, np.ndarray] = {None: np.full(node.max() + 1, -1)}
    last_child = {own.parent: at for at, own in enumerate(slices)}
    for at, (cells, parent) in enumerate(slices):
        known = latest.pop(parent) if last_child[parent] == at else latest[parent].copy()
        found[cells] = known[node[cells]]
        known[node[cells]] = np.arange(cells.start, cells.stop)
        latest[at] = known
    return found


def time_names(times: pd.Index) -> list[str]:
    """Dates without the hours or seconds that they all lack."""
    if isinstance(times, pd.DatetimeIndex) and not (times.second | times.microsecond).any():
        has_hours = (times != times.normalize()).any()
        return list(times.strftime("%Y-%m-%d %H:%M" if has_hours else "%Y-%m-%d"))
    return [str(time) for time in times]


def _require_alike(networks: Mapping[Any, Network]) -> None:
    if len(networks) < 2:
        raise InputError(
            f"Following communities takes networks at two or more times, but there are "
            f"{len(networks)}. Use shorter windows (every=, --every), or fit one network with mfm."
        )
    if two_mode := [time for time, net in networks.items() if net.two_mode]:
        raise InputError(
            f"The networks at {examples(two_mode)} have two modes, which a model of change cannot "
            "take. Fit each with mfm, or read them with two_mode=False (--one-mode)."
        )
    for what, fix, found in (
        ("are directed", "directed=", [t for t, net in networks.items() if net.directed]),
        ("have weights", "weights=", [t for t, net in networks.items() if net.weights is not None]),
    ):
        if 0 < len(found) < len(networks):
            raise InputError(
                f"Only the networks at {examples(found)} {what}. Read all with the same {fix}."
            )
    if not any(net.n_edges for net in networks.values()):
        raise InputError("None of the networks has an edge. Give some that have.")


def require_timeline(networks: Any) -> Timeline:
    """Of a mapping by time, or of a list, whose times are 0, 1 and so on."""
    if isinstance(networks, Timeline):
        return networks
    if isinstance(networks, list | tuple):
        networks = dict(enumerate(networks))
    if not isinstance(networks, Mapping):
        raise InputError(
            f"Give a network for each time, in a mapping or a list, not a "
            f"{type(networks).__name__}. sbm.read_networks(path, by='time') makes one."
        )
    return Timeline({time: require_network(net) for time, net in networks.items()})
