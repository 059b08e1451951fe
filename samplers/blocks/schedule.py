"""How much of each move one draw makes. It is fixed once tuning ends, which keeps draws exact."""

from typing import NamedTuple

from pymc_sbm.samplers.blocks.partition import SPLIT_SHARE, Partition


class Schedule(NamedTuple):
    conditional: bool  # sweep all nodes given drawn block parameters
    collapsed: int  # nodes that get the collapsed update
    split_merge: float  # attempts, on average


def choose_schedule(partition: Partition) -> Schedule:
    """Costs are in rough multiples of the time that it takes to visit one neighbour."""
    n, k, target = partition.n, partition.count, partition.target
    degree, width = len(target.neighbours) / n, target.features.shape[1]
    conditional_cost = 40 + degree + k * (5 + width / 16)
    collapsed_cost = 80 + degree + (k + 1) * (20 + 4 * k + width / 4)
    # Drawn parameters pin the nodes of a small community, but hardly matter to a large one.
    affordable = n * collapsed_cost <= (1e7 if n <= 25 * k else 1e5)
    share = 1 if n <= 5_000 else 0.4  # the moves that change K are seldom accepted beyond that
    collapsed = n if affordable else 1 + int(0.25 * share * n * conditional_cost / collapsed_cost)
    sweep_cost = collapsed * collapsed_cost + (0 if affordable else n * conditional_cost)
    split_cost = 3 * n / k * (120 + degree + 20 * k + width / 2)
    attempts = max(0.3 * share * sweep_cost, 25_000) / (SPLIT_SHARE * split_cost + 20 * k)
    return Schedule(not affordable, collapsed, attempts)
