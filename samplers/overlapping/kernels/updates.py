"""Gibbs updates of the edge partition models (Zhou 2015, appendices B to D)."""

import math

import numpy as np

from pymc_sbm.models.libraries.for_numba import allocating, inline
from pymc_sbm.samplers.kernels.choice import dot, pick
from pymc_sbm.samplers.overlapping.kernels.variates import (
    FLOOR,
    binomial,
    gamma,
    gamma_row,
    log_gamma,
    multinomial,
    positive_poisson,
    table_count,
)

_UNIT_BY_UNIT = 200  # a larger count is split faster by binomial draws


@allocating
def _split_at_once(
    i: int,
    j: int,
    count: int,
    phi: np.ndarray,
    reach: np.ndarray,
    interaction: np.ndarray,
    by_node: np.ndarray,
    by_block: np.ndarray,
    rng: np.random.Generator,
) -> None:
    weights = np.empty(phi.shape[1])
    for k in range(len(weights)):
        weights[k] = reach[i, k] * phi[j, k]
    for second, share in enumerate(multinomial(count, weights, rng)):
        by_node[j, second] += share
        if not len(interaction):
            by_node[i, second] += share
            by_block[second, second] += share
        elif share:
            for k in range(len(weights)):
                weights[k] = phi[i, k] * interaction[second, k]
            for first, part in enumerate(multinomial(share, weights, rng)):
                by_node[i, first] += part
                by_block[min(first, second), max(first, second)] += part


@allocating
def split_edges(
    table: np.ndarray,
    counted: bool,
    phi: np.ndarray,
    reach: np.ndarray,
    interaction: np.ndarray,
    background: float,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray, int]:
    """Eqs. 18 and 19, in O(K) for each unit: one end's community, then the other's given it.

    `interaction` is empty if it is diagonal. Returns the counts by node and community, by pair
    of communities (upper triangle), and of the background.
    """
    n, k = phi.shape
    by_node, by_block, by_background = np.zeros((n, k), np.int64), np.zeros((k, k), np.int64), 0
    for edge in range(len(table)):
        i, j = table[edge, 0], table[edge, 1]
        shared = dot(reach[i], phi[j], k)
        rate = shared + background
        count = table[edge, 2] if counted else positive_poisson(rate, rng)
        if count > _UNIT_BY_UNIT and shared > 0:
            explained = binomial(count, shared / rate, rng)
            by_background += count - explained
            _split_at_once(i, j, explained, phi, reach, interaction, by_node, by_block, rng)
            continue
        for _ in range(count):
            threshold = rng.random() * rate
            if threshold >= shared and background > 0:
                by_background += 1
                continue
            first = second = pick(reach[i], phi[j], threshold)
            if len(interaction):
                first = pick(phi[i], interaction[second], rng.random() * reach[i, second])
            by_node[i, first] += 1
            by_node[j, second] += 1
            by_block[min(first, second), max(first, second)] += 1
    return by_node, by_block, by_background


@inline
def _sum_rows(out: np.ndarray, rows: np.ndarray, chosen: np.ndarray) -> None:
    for k in range(len(out)):
        out[k] = 0.0
    whole = len(chosen) // 4 * 4
    for at in range(0, whole, 4):
        a, b, c, d = (
            rows[chosen[at]],
            rows[chosen[at + 1]],
            rows[chosen[at + 2]],
            rows[chosen[at + 3]],
        )
        for k in range(len(out)):
            out[k] += (a[k] + b[k]) + (c[k] + d[k])
    for at in range(whole, len(chosen)):
        a = rows[chosen[at]]
        for k in range(len(out)):
            out[k] += a[k]


@inline
def _draw_shape(
    counts: np.ndarray,
    omega: np.ndarray,
    shape: float,
    rate: float,
    prior: np.ndarray,
    rng: np.random.Generator,
) -> float:
    """Eq. 20: a node's shape a_i, with its row of phi integrated out."""
    tables, exposure, product = 0, 0.0, 1.0
    for k in range(len(counts)):
        if counts[k]:
            tables += table_count(counts[k], shape, rng)
    for k in range(len(omega)):
        product *= 1 + omega[k] / rate
    if product < 1e300:  # one logarithm serves all, unless their product overflows
        exposure = math.log(product)
    else:
        for k in range(len(omega)):
            exposure += math.log1p(omega[k] / rate)
    return gamma(prior[0] + tables, prior[1] + exposure, rng)


@allocating
def sweep_nodes(
    phi: np.ndarray,
    counts: np.ndarray,
    interaction: np.ndarray,
    diagonal: np.ndarray,
    hidden_starts: np.ndarray,
    hidden: np.ndarray,
    shape: np.ndarray,
    rate: np.ndarray,
    shape_prior: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """Eqs. 20 and 21, for one node after another, since each omega_i depends on the others.

    `shape` is updated too, unless its prior is empty. If it is empty itself, phi is left as it is.
    Returns each node's sum of phi over its earlier observed partners, from which theta follows.
    """
    n, k = phi.shape
    # The sums over unobserved pairs are bound by memory, so they read a single-precision copy.
    single = np.empty((n if len(hidden) else 0, k), np.float32)
    total, before, earlier = np.zeros(k), np.zeros(k), np.empty((n, k))
    for i in range(n):
        for c in range(k):
            total[c] += phi[i, c]
        for c in range(k if len(hidden) else 0):
            single[i, c] = phi[i, c] if phi[i, c] > 1e-30 else 0.0
    low, high, partners, omega = (
        np.zeros(k, np.float32),
        np.zeros(k, np.float32),
        np.empty(k),
        np.empty(k),
    )
    for i in range(n):
        row, own, unseen = phi[i], earlier[i], hidden[hidden_starts[i] : hidden_starts[i + 1]]
        middle = np.searchsorted(unseen, i)
        _sum_rows(low, single, unseen[:middle])
        _sum_rows(high, single, unseen[middle:])
        for c in range(k):
            total[c] -= row[c]
            own[c] = max(before[c] - low[c], 0.0)
            partners[c] = max(total[c] - low[c] - high[c], 0.0)
            omega[c] = partners[c] * diagonal[c]
        for c in range(len(interaction) if len(shape) else 0):
            omega[c] = dot(interaction[c], partners, k)
        if len(shape):
            if len(shape_prior):
                shape[i] = _draw_shape(counts[i], omega, shape[i], rate[i], shape_prior[i], rng)
            gamma_row(row, shape[i], counts[i], rate[i], omega, rng)
        for c in range(k):
            total[c] += row[c]
            before[c] += row[c]
        for c in range(k if len(hidden) else 0):
            single[i, c] = row[c] if row[c] > 1e-30 else 0.0
    return earlier


@inline
def _log_link_gain(rate: float, added: float, count: int, counted: bool) -> float:
    """How an edge's factor in eq. 11 changes with its rate, beyond the -rate of every pair."""
    if counted:
        return count * math.log1p(added / rate)
    return added + math.log(math.expm1(-rate - added) / math.expm1(-rate))


@allocating
def flip_memberships(
    phi: np.ndarray,
    r: np.ndarray,
    background: float,
    starts: np.ndarray,
    neighbours: np.ndarray,
    weights: np.ndarray,
    counted: bool,
    hidden_starts: np.ndarray,
    hidden: np.ndarray,
    prior: np.ndarray,
    pull: float,
    rng: np.random.Generator,
) -> None:
    """Gibbs updates of the AGM's binary phi, with the latent counts integrated out.

    Given those counts, a node could join a community only by first paying for all its pairs there.
    The prior odds are ``prior[i, 0] + pull * others`` to ``prior[i, 1] + pull * the rest``.
    """
    n, k = phi.shape
    total, unseen, rates = phi.sum(axis=0), np.empty(k, np.float32), np.empty(n)
    single = phi.astype(np.float32)
    for i in range(n):
        row, first, last = phi[i], starts[i], starts[i + 1]
        _sum_rows(unseen, single, hidden[hidden_starts[i] : hidden_starts[i + 1]])
        for e in range(first, last):
            other, rate = phi[neighbours[e]], 0.0
            for c in range(k):
                rate += row[c] * r[c] * other[c]
            rates[e - first] = rate
        joined = row.sum()
        for c in range(k):
            old = row[c]
            total[c], joined = total[c] - old, joined - old
            log_odds = -r[c] * (total[c] - unseen[c])
            for e in range(first, last):
                if phi[neighbours[e], c]:
                    without = max(rates[e - first] - old * r[c], 0.0) + background + FLOOR
                    log_odds += _log_link_gain(without, r[c], weights[e], counted)
            inside, outside = prior[i, 0] + pull * joined, prior[i, 1] + pull * (k - 1 - joined)
            new = row[c] = single[i, c] = (
                rng.random() * (inside + outside * math.exp(-log_odds)) < inside
            )
            total[c], joined = total[c] + new, joined + new
            for e in range(first, last if new != old else first):
                rates[e - first] += (new - old) * r[c] * phi[neighbours[e], c]


@allocating
def block_tables(
    by_block: np.ndarray, r: np.ndarray, xi: float, rng: np.random.Generator
) -> np.ndarray:
    """The table counts of eq. 22, as a symmetric matrix."""
    tables = np.zeros(by_block.shape)
    for k in range(len(r)):
        for m in range(k, len(r)):
            if by_block[k, m]:
                concentration = r[k] * (xi if k == m else r[m])
                tables[k, m] = tables[m, k] = table_count(by_block[k, m], concentration, rng)
    return tables


@allocating
def draw_weights(
    r: np.ndarray,
    shape: np.ndarray,
    rate: np.ndarray,
    coupling: np.ndarray,
    rng: np.random.Generator,
) -> float:
    """Eq. 22: r_k is Gamma(shape_k, rate_k + coupling_k . r), each in turn.

    Returns the sum of their logarithms, taken before any is raised to the floor.
    """
    total = 0.0
    for k in range(len(r)):
        own = rate[k] + (dot(coupling[k], r, len(r)) if len(coupling) else 0.0)
        log_r = log_gamma(shape[k], rng) - math.log(own)
        r[k], total = max(math.exp(log_r), FLOOR), total + log_r
    return total


@allocating
def slice_mass(
    mass: float,
    share: float,
    k: int,
    log_sum: float,
    shape: float,
    rate: float,
    rng: np.random.Generator,
) -> float:
    """gamma_0, given k draws from Gamma(`share` gamma_0, 1) whose logarithms add to `log_sum`.

    A slice step on its logarithm, which never rejects as the proposal of eq. 25 does.
    """
    current = proposal = math.log(mass)
    left = current - 2 * rng.random()
    right, level = left + 2, math.nan
    for _ in range(200):
        value = math.exp(proposal)
        density = (
            shape * proposal - value * (rate - share * log_sum) - k * math.lgamma(share * value)
        )
        if math.isnan(level):
            level = density - rng.standard_exponential()
        elif density >= level:
            return value
        elif proposal < current:
            left = proposal
        else:
            right = proposal
        proposal = left + (right - left) * rng.random()
    return mass
