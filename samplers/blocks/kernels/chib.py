"""The probability that Gibbs updates put some nodes where a given partition has them."""

import math

import numpy as np

from pymc_sbm.models.kernels.compiling import inline, kernel
from pymc_sbm.samplers.blocks.kernels.gibbs import place_unit, weigh_options
from pymc_sbm.samplers.blocks.kernels.state import State, Target, is_full
from pymc_sbm.samplers.blocks.kernels.units import unit_of
from pymc_sbm.samplers.kernels.choice import choose


@inline
def _log_total(weights: np.ndarray, count: int) -> float:
    best, total = -math.inf, 0.0
    for k in range(count):
        best = max(best, weights[k])
    for k in range(count):
        total += math.exp(weights[k] - best)
    return best + math.log(total) if best > -math.inf else best


@kernel
def fix_nodes(
    target: Target,
    state: State,
    nodes: np.ndarray,
    groups: np.ndarray,
    leaders: np.ndarray,
    rng: np.random.Generator,
) -> tuple[int, float]:
    """Force nodes to their groups, adding up the log probabilities (Ritter and Tanner 1992).

    ``leaders[g]`` is a node already fixed in group g, or -1; a group without one may take any
    community that has no leader. Returns how many nodes were done before `is_full`, and the sum.
    """
    total, weights = 0.0, state.weights
    for done, node in enumerate(nodes):
        if is_full(state):
            return done, total
        old, leader = np.int64(state.z[node]), leaders[groups[node]]
        unit = unit_of(target, state, nodes, done, 1)
        options = weigh_options(target, state, unit)
        total -= _log_total(weights, options)
        if leader >= 0:
            new = np.int64(state.z[leader])
            total += weights[new]
        else:
            for other in leaders:
                if other >= 0:
                    weights[state.z[other]] = -math.inf
            total += _log_total(weights, options)
            new, leaders[groups[node]] = choose(weights, options, rng), node
        if total == -math.inf:
            return len(nodes), total
        place_unit(target, state, unit, old, new, rng)
    return len(nodes), total
