"""Connected groups of nodes, found from the network alone, that may move as units."""

import numpy as np

from pymc_sbm.models.kernels.compiling import kernel
from pymc_sbm.models.kernels.generators import address_of, generator_at
from pymc_sbm.samplers.kernels.choice import below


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
    order, found = np.empty(n, np.int64), np.empty((n, 2), np.int64)
    scratch = np.zeros((7, n), np.int64), np.zeros(n), np.diff(starts).astype(float)
    count = _join(starts, neighbours, largest, within, order, found, *scratch, address_of(rng))
    return order, found[:count]


@kernel
def _join(
    starts: np.ndarray,
    neighbours: np.ndarray,
    largest: int,
    within: np.ndarray,
    order: np.ndarray,
    found: np.ndarray,
    scratch: np.ndarray,
    links: np.ndarray,
    volume: np.ndarray,
    rng_address: int,
) -> int:
    rng, n = generator_at(rng_address), len(order)
    group, last, after = scratch[0], scratch[1], scratch[2]  # a group is named by its first node
    size, touched, joined = scratch[3], scratch[4], scratch[5]
    waiting, live = scratch[6], n  # the groups that may still grow
    for node in range(n):
        group[node] = last[node] = waiting[node] = node
        size[node], after[node] = 1, -1
    count, before, rounds = 0, -1, 0
    while count > before:
        before, listed, live, rounds = count, live, 0, rounds + 1
        for turn in range(listed):
            chosen = turn + below(listed - turn, rng)
            a, waiting[chosen] = waiting[chosen], waiting[turn]
            if group[a] != a or size[a] >= largest:
                continue
            waiting[live], live = a, live + 1
            if joined[a] == rounds:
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
            for index in range(length):
                b = touched[index]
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
            joined[partner] = rounds
            found[count, 0], found[count, 1], count = partner, size[partner], count + 1
    place, done = touched, 0
    for first in range(n):
        node = first if group[first] == first else -1
        while node >= 0:
            order[done], place[node] = node, done
            node, done = after[node], done + 1
    for index in range(count):
        found[index, 0] = place[found[index, 0]]
    return count
