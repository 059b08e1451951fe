"""The Poisson counts behind the links, and the sums that make every factor of a rate conjugate."""

import math

import numpy as np

from pymc_sbm.models.kernels.compiling import allocating, inline
from pymc_sbm.samplers.dynamic.kernels.layout import Layout
from pymc_sbm.samplers.dynamic.kernels.paths import link_probability

_TINY = 1e-300
SMALLEST = 1e-100  # of a factor. Gamma draws underflow when their shape is small.


@inline
def _positive_count(rate: float, rng: np.random.Generator) -> float:
    """A Poisson count, given that it is not 0, by inversion. That suits small rates."""
    chance = link_probability(rate)
    count, mass = 1.0, rate * (1 - chance)
    left = rng.random() * chance - mass
    while left > 0 and count < 60:
        count += 1
        mass *= rate / count
        left -= mass
    return count


@inline
def _rate(
    layout: Layout,
    e: int,
    z: np.ndarray,
    weight: np.ndarray,
    rates: np.ndarray,
    activity: np.ndarray,
) -> float:
    i, j = layout.edges[e, 0], layout.edges[e, 1]
    ends = weight[0, i] * weight[len(weight) - 1, j]
    return activity[layout.time[i]] * rates[layout.time[i], z[i], z[j]] * ends + _TINY


@allocating
def draw_counts(
    layout: Layout,
    z: np.ndarray,
    weight: np.ndarray,
    rates: np.ndarray,
    activity: np.ndarray,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """The counts by time and block, and by role and cell."""
    k, last = rates.shape[1], len(weight) - 1
    blocks, degrees = np.zeros((len(activity), k, k)), np.zeros(weight.shape)
    for e in range(len(layout.edges)):
        i, j, count = layout.edges[e, 0], layout.edges[e, 1], layout.values[e]
        if not layout.has_counts:
            rate = _rate(layout, e, z, weight, rates, activity)
            count = _positive_count(rate, rng) if rate < 8 else 0.0
            while count == 0:
                count = float(rng.poisson(min(rate, 1e15)))
        blocks[layout.time[i], z[i], z[j]] += count
        degrees[0, i] += count
        degrees[last, j] += count
    return blocks, degrees


@allocating
def edge_logp(
    layout: Layout, z: np.ndarray, weight: np.ndarray, rates: np.ndarray, activity: np.ndarray
) -> float:
    """The edges' part of the log likelihood, from which the expected total is yet to be taken."""
    total, product = 0.0, 1.0
    for e in range(len(layout.edges)):
        rate = _rate(layout, e, z, weight, rates, activity)
        if layout.has_counts:
            total += layout.values[e] * math.log(rate)
            continue
        total, chance = total + rate, link_probability(rate)
        if product * chance < 1e-200:
            total, product = total + math.log(product), 1.0
        product *= chance
    return total + math.log(product)


@inline
def _add_masses(layout: Layout, z: np.ndarray, weight: np.ndarray, mass: np.ndarray) -> None:
    for role in range(len(weight)):
        for c in range(len(z)):
            mass[role, layout.time[c], z[c]] += weight[role, c]


@allocating
def exposures(layout: Layout, z: np.ndarray, weight: np.ndarray, times: int, k: int) -> np.ndarray:
    """By time and block, the sum over its observed pairs of the product of their two weights.
    Without direction, the blocks (r, s) and (s, r) share that sum."""
    last = len(weight) - 1
    mass, found = np.zeros((last + 1, times, k)), np.empty((times, k, k))
    _add_masses(layout, z, weight, mass)
    share = 1.0 if last else 0.5
    for t in range(times):
        for r in range(k):
            for s in range(k):
                found[t, r, s] = share * mass[0, t, r] * mass[last, t, s]
    for c in range(len(z)):
        found[layout.time[c], z[c], z[c]] -= share * weight[0, c] * weight[last, c]
    for e in range(len(layout.unobserved)):
        i, j = layout.unobserved[e, 0], layout.unobserved[e, 1]
        own = weight[0, i] * weight[last, j]
        found[layout.time[i], z[i], z[j]] -= share * own
        found[layout.time[i], z[j], z[i]] -= (1 - share) * own
    return np.maximum(found, 0.0)


@allocating
def draw_factors(
    layout: Layout,
    z: np.ndarray,
    propensity: np.ndarray,
    burst: np.ndarray,
    rates: np.ndarray,
    activity: np.ndarray,
    degrees: np.ndarray,
    priors: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """Gibbs updates of each node's propensity and bursts. `priors` has the shape and the rate of
    each of the two, or zeros for one that is to stay as it is."""
    (roles, cells), k, hidden = burst.shape, rates.shape[1], layout.hidden
    weight, mass = np.empty((roles, cells)), np.zeros((roles, len(activity), k))
    for role in range(roles):
        for c in range(cells):
            weight[role, c] = propensity[role, layout.node[c]] * burst[role, c]
    _add_masses(layout, z, weight, mass)
    reach = np.empty(len(activity))  # the count that a unit of weight expects
    for role in range(roles):
        other, facing = roles - 1 - role, rates.transpose(0, 2, 1).copy() if role else rates.copy()
        for node in range(propensity.shape[1]):
            path = layout.path[layout.starts[node] : layout.starts[node + 1]]
            count = exposure = 0.0
            for c in path:
                t, r, row = layout.time[c], z[c], role * cells + c
                total = -facing[t, r, r] * weight[other, c]
                for s in range(k):
                    total += facing[t, r, s] * mass[other, t, s]
                for partner in hidden.partners[hidden.starts[row] : hidden.starts[row + 1]]:
                    total -= facing[t, r, z[partner]] * weight[other, partner]
                reach[t] = activity[t] * max(total, 0.0)
                count, exposure = count + degrees[role, c], exposure + reach[t] * burst[role, c]
            if priors[0, 0] > 0:
                drawn = rng.standard_gamma(priors[0, 0] + count) / (priors[0, 1] + exposure)
                propensity[role, node] = max(drawn, SMALLEST)
            own = propensity[role, node]
            for c in path:
                t = layout.time[c]
                if priors[1, 0] > 0:
                    drawn = rng.standard_gamma(priors[1, 0] + degrees[role, c])
                    burst[role, c] = max(drawn / (priors[1, 1] + own * reach[t]), SMALLEST)
                mass[role, t, z[c]] += own * burst[role, c] - weight[role, c]
                weight[role, c] = own * burst[role, c]


@allocating
def draw_tables(steps: np.ndarray, weights: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """How many of the steps between two communities followed the prior, and not another node."""
    tables = np.zeros(weights.shape, np.int64)
    for t, r, s in np.ndindex(steps.shape):
        for earlier in range(steps[t, r, s]):
            tables[r, s] += rng.random() * (weights[r, s] + earlier) <= weights[r, s]
    return tables
