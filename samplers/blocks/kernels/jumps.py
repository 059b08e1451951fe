"""Proposals that carry the labels from near one partition to near another, and back again.

A jump lists the nodes on which the two differ, with each one's community at either end. A community
is recognised by its leader, one member that the jump leaves alone. If it exists at only one end,
then the leader moves with it, and the jump opens or closes it whole.
"""

from typing import NamedTuple

import numpy as np

from pymc_sbm.models.kernels.compiling import allocating
from pymc_sbm.samplers.kernels.choice import below

ABSENT = -1
_NEAR = 0.7  # the share of a jump's nodes that must be at the end where it begins


class Routes(NamedTuple):
    node_starts: np.ndarray  # of each jump's stretch of the next two
    nodes: np.ndarray
    homes: np.ndarray  # (node, end): a row of `leaders`
    leader_starts: np.ndarray
    leaders: np.ndarray  # (community, end): a node, or ABSENT
    lots: np.ndarray  # the jumps, each as often as it is to be tried


@allocating
def jumped(z: np.ndarray, routes: Routes, index: int, end: int) -> np.ndarray:
    """The labels after a jump from this end, or nothing if it does not apply. New communities get
    negative labels. The jump from the other end undoes it, so the proposal is symmetric."""
    first, last = routes.leader_starts[index], routes.leader_starts[index + 1]
    leaders, nothing = routes.leaders[first:last], z[:0]
    labels = -1 - np.arange(last - first)
    for k in range(len(labels)):
        if leaders[k, end] != ABSENT:
            labels[k] = z[leaders[k, end]]
            for earlier in range(k):
                if labels[earlier] == labels[k]:
                    return nothing
    moved, near = z.copy(), 0
    start, stop = routes.node_starts[index], routes.node_starts[index + 1]
    for at in range(start, stop):
        node = routes.nodes[at]
        here, there = labels[routes.homes[at, end]], labels[routes.homes[at, 1 - end]]
        if z[node] == here:
            moved[node], near = there, near + 1
        elif z[node] == there:
            moved[node] = here
    if near < _NEAR * (stop - start):
        return nothing
    for k in range(len(labels)):
        leader = leaders[k, 1 - end]
        if (moved == labels[k]).any() if leader == ABSENT else moved[leader] != labels[k]:
            return nothing
    return moved


@allocating
def propose(
    z: np.ndarray, routes: Routes, tries: int, rng: np.random.Generator
) -> tuple[np.ndarray, int, int, int]:
    """Try random jumps until one applies. Returns its labels, which it was and from which end, and
    the tries that are left."""
    while tries:
        tries -= 1
        index, end = routes.lots[below(len(routes.lots), rng)], below(2, rng)
        moved = jumped(z, routes, index, end)
        if len(moved):
            return moved, index, end, tries
    return z[:0], 0, 0, 0
