"""Moves under degree correction for links, with the latent counts summed out.

The propensities and the blocks' rates are drawn given the counts, and the counts anew afterwards.
"""

import math

import numpy as np

from pymc_sbm.models.kernels.compiling import allocating, formula
from pymc_sbm.models.kernels.generators import generator_at
from pymc_sbm.models.kernels.latent_counts import (
    TINY,
    Form,
    gamma_or_mean,
    parameters_given,
    rates_of,
)

_NEWTON_STEPS = 3
_DENSE = 0.4  # links for each pair


@formula
def _place(r: int, s: int, k: int, form: Form) -> int:
    """Of a block, among k * k + 2. The last two are shared: between and within."""
    if form[1] > (r == s):
        return k * k + (r == s)
    return r * k + s if form[0] == 2 or r < s else s * k + r


@formula
def _prior(at: int, k: int, form: Form) -> tuple[float, float]:
    kind = int(at % (k + 1) == 0) if at < k * k else at - k * k
    return form[2][kind], form[3][kind]


@formula
def _sums(
    table: np.ndarray, z: np.ndarray, n_rows: int, theta: np.ndarray, k: int, form: Form
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """By block: its pairs with loops, its links, and the sum of theta_i theta_j over its unlinked
    pairs. And that product for each link."""
    sizes, is_row, ways = np.zeros(k), np.zeros(k), form[0]
    pairs, links, unlinked = np.zeros(k * k + 2), np.zeros(k * k + 2), np.zeros(k * k + 2)
    for node in range(len(z)):
        sizes[z[node]] += 1
        is_row[z[node]] = node < n_rows
        if not n_rows:
            loop = theta[0, node] * theta[-1, node] * ways / 2
            unlinked[_place(z[node], z[node], k, form)] -= loop
    for r in range(k):
        for s in range(k):
            if not (n_rows and is_row[r] == is_row[s]):
                pairs[_place(r, s, k, form)] += sizes[r] * sizes[s] * ways / 2
    products = np.zeros(len(table))
    for row in range(len(table)):
        i, j = table[row, 0], table[row, 1]
        products[row], at = theta[0, i] * theta[-1, j], _place(z[i], z[j], k, form)
        unlinked[at] -= products[row]
        links[at] += 1
    for at in range(len(pairs)):
        unlinked[at] = max(unlinked[at] + pairs[at], 0.0)
    return pairs, links, unlinked, products


@allocating
def stir_rates(
    table: np.ndarray,
    z: np.ndarray,
    n_rows: int,
    theta: np.ndarray,
    blocks: np.ndarray,
    form: Form,
    rng_address: int,
) -> None:
    """A Metropolis step in place, for the rate of each dense block. The links hardly bound it
    from above, and given the counts it could only creep."""
    rng, k = generator_at(rng_address), len(blocks)
    pairs, links, unlinked, products = _sums(table, z, n_rows, theta, k, form)
    factors, ratios = np.zeros(len(pairs)), np.zeros(len(pairs))
    for r in range(k):
        for s in range(k):
            at = _place(r, s, k, form)
            if links[at] > _DENSE * pairs[at] and not factors[at]:
                (a, b), step = _prior(at, k, form), 2 / math.sqrt(1 + unlinked[at] / 2)
                factors[at] = math.exp(step * rng.standard_normal())
                ratios[at] = a * math.log(factors[at]) + rng.standard_exponential()
                ratios[at] -= (b + unlinked[at]) * blocks[r, s] * (factors[at] - 1)
    for row in range(len(table)):
        r, s = z[table[row, 0]], z[table[row, 1]]
        at, rate = _place(r, s, k, form), blocks[r, s] * products[row] + TINY
        if factors[at]:
            ratios[at] += math.log(math.expm1(-rate * factors[at]) / math.expm1(-rate))
    for r in range(k):
        for s in range(k):
            if ratios[_place(r, s, k, form)] > 0:
                blocks[r, s] *= factors[_place(r, s, k, form)]


@formula
def _log_links(
    table: np.ndarray,
    z: np.ndarray,
    n_rows: int,
    theta: np.ndarray,
    blocks: np.ndarray,
    form: Form,
    rng_address: int,
) -> float:
    """log p(links, blocks | theta, z), less the log density of proposing those blocks' rates.
    Unless the address is 0, they are first proposed, in place."""
    k = len(blocks)
    pairs, links, unlinked, products = _sums(table, z, n_rows, theta, k, form)
    rates = np.zeros(k * k + 2)
    for row in range(len(table)):
        rates[_place(z[table[row, 0]], z[table[row, 1]], k, form)] += products[row]
    for at in range(len(rates)):
        a, b = _prior(at, k, form)
        rates[at] = (a + links[at]) / (b + unlinked[at] + rates[at] / 2)
    slope, shape = np.zeros(k * k + 2), np.zeros(k * k + 2)
    for _ in range(_NEWTON_STEPS):  # in the logarithm, where the conditional is concave
        for at in range(len(rates)):
            a, b = _prior(at, k, form)
            shape[at] = (b + unlinked[at]) * rates[at]
            slope[at] = a - shape[at]
        for row in range(len(table)):
            at = _place(z[table[row, 0]], z[table[row, 1]], k, form)
            rate = rates[at] * products[row] + TINY
            pull = rate / math.expm1(rate)
            slope[at] += pull
            shape[at] += pull * (rate + pull - 1)
        for at in range(len(rates)):
            rates[at] *= math.exp(min(max(slope[at] / shape[at], -1.0), 1.0))
    held, total = np.zeros(k * k + 2), 0.0
    for r in range(k):
        for s in range(k):
            at = _place(r, s, k, form)
            if pairs[at] and not held[at]:
                scale, held[at] = rates[at] / shape[at], blocks[r, s] + TINY
                if rng_address:
                    held[at] = gamma_or_mean(shape[at], rng_address) * scale + TINY
                a, b = _prior(at, k, form)
                total += a * math.log(b) - math.lgamma(a)
                if links[at]:
                    total += (a - shape[at]) * math.log(held[at]) + math.lgamma(shape[at])
                    total += shape[at] * math.log(scale) + held[at] * (1 / scale - b - unlinked[at])
                else:  # the proposal is the conditional itself
                    total += math.lgamma(a) - a * math.log(b + unlinked[at])
            blocks[r, s] = held[at]
    for row in range(len(table)):
        rate = blocks[z[table[row, 0]], z[table[row, 1]]] * products[row]
        total += math.log(TINY - math.expm1(-rate))
    return total


@formula
def _spreads(table: np.ndarray, z: np.ndarray, ways: int, k: int) -> np.ndarray:
    """Propensities average 1 in a community, and would not after moving. So each community's get
    an auxiliary factor, whose logarithm is normal with about the spread of their own mean."""
    spreads = np.zeros(k)
    for row in range(len(table)):
        spreads[z[table[row, 0]]] += 1 / ways
        spreads[z[table[row, 1]]] += 1 / ways
    for r in range(k):
        spreads[r] = 1 / math.sqrt(1 + spreads[r])
    return spreads


@formula
def _normalise(theta: np.ndarray, z: np.ndarray, spreads: np.ndarray, c: float) -> float:
    """In place. Returns the density that their logarithms had: Dirichlet, times that of the
    auxiliary factors."""
    total = 0.0
    for way in range(len(theta)):
        sizes, sums = np.zeros(len(spreads)), np.zeros(len(spreads))
        for node in range(len(z)):
            sizes[z[node]] += 1
            sums[z[node]] += theta[way, node]
        for node in range(len(z)):
            total += c * math.log(theta[way, node] / sums[z[node]])
            theta[way, node] *= sizes[z[node]] / sums[z[node]]
        for r in range(len(sizes)):
            if sizes[r]:
                total += math.lgamma(sizes[r] * c) - math.log(spreads[r] * math.sqrt(2 * math.pi))
                total -= (math.log(sums[r] / sizes[r]) / spreads[r]) ** 2 / 2
    return total


@allocating
def transport(
    table: np.ndarray,
    extra: np.ndarray,
    labels: np.ndarray,
    n_rows: int,
    factors: np.ndarray,
    form: Form,
    rng_address: int,
) -> tuple[np.ndarray, float]:
    """From the first row of `labels` to the second. Returns the latent counts' rates there, and
    this network's part of the log acceptance ratio.

    The propensities move by fixed `factors`. The rates are proposed afresh, from gamma densities
    that are fitted to their conditionals."""
    rng, ratio = generator_at(rng_address), 0.0
    theta, blocks = parameters_given(table, extra, labels[0], form, rng_address)
    moved = theta.copy()
    for end in range(2):
        z, k = labels[end], 0
        for node in range(len(z)):
            k = max(k, z[node] + 1)
        spreads = _spreads(table, z, len(theta), k)
        if end:
            theta, blocks = moved, np.zeros((k, k))
        for way in range(0 if end else len(theta)):
            auxiliary = np.zeros(k)
            for r in range(k):
                auxiliary[r] = math.exp(spreads[r] * rng.standard_normal())
            for node in range(len(z)):
                theta[way, node] *= auxiliary[z[node]]
                moved[way, node] = theta[way, node] * factors[way, node]
        density = _normalise(theta, z, spreads, form[-1])
        density += _log_links(table, z, n_rows, theta, blocks, form, end * rng_address)
        ratio += density if end else -density
    return rates_of(table, len(extra), labels[1], theta, blocks), ratio
