"""Connected groups of nodes, found from the network alone, that may move as units."""

import numpy as np

from pymc_sbm.models.libraries.for_numba import allocating
from pymc_sbm.samplers.kernels.choice import below


@allocating
def nested_groups(
    starts: np.ndarray,
    neighbours: np.ndarray,
    largest: int,
    within: np.ndarray,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """Join each group to the one that it links to most for its degree, round after round.

    Returns an order of the nodes in which every group is a run, and each group's start and size.
    No group spans two values of `within`.
    Noise in the choice of partner makes every call give other groups.
    """
    n = len(starts) - 1
    group, last, after = np.arange(n), np.arange(n), np.full(n, -1)  # a group is named by its first
    size, volume = np.ones(n, np.int64), (starts[1:] - starts[:-1]).astype(np.float64)
    links, touched = np.zeros(n), np.empty(n, np.int64)
    found, count, before = np.empty((n, 2), np.int64), 0, -1
    waiting, live = np.arange(n), n  # the groups that may still grow
    while count > before:
        before, joined, listed, live = count, np.zeros(n, np.bool_), live, 0
        for turn in range(listed):
            chosen = turn + below(listed - turn, rng)
            a, waiting[chosen] = waiting[chosen], waiting[turn]
            if group[a] != a or size[a] >= largest:
                continue
            waiting[live], live = a, live + 1
            if joined[a]:
                continue
            length, node = 0, a
            while node >= 0:
                for e in range(starts[node], starts[node + 1]):
                    b = touched[length] = group[neighbours[e]]
                    allowed = b != a and within[b] == within[a]
                    length += allowed and links[b] == 0
                    links[b] += allowed
                node = after[node]
            best, partner = 0.0, -1
            for b in touched[:length]:
                closeness = links[b] / volume[b] * (1 + rng.random())
                if closeness > best:
                    best, partner = closeness, b
                links[b] = 0
            live -= partner < 0
            if partner < 0 or size[a] + size[partner] > largest:
                continue
            after[last[partner]], last[partner], node = a, last[a], a
            while node >= 0:
                group[node], node = partner, after[node]
            size[partner] += size[a]
            volume[partner] += volume[a]
            joined[partner] = True
            found[count], count = (partner, size[partner]), count + 1
    order, place, done = np.empty(n, np.int64), np.empty(n, np.int64), 0
    for first in range(n):
        node = first if group[first] == first else -1
        while node >= 0:
            order[done], place[node] = node, done
            node, done = after[node], done + 1
    for index in range(count):
        found[index, 0] = place[found[index, 0]]
    return order, found[:count].copy()
