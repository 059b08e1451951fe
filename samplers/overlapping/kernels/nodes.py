"""Updates of each node's affiliations phi (Zhou 2015, appendices B and C)."""

import math

import numpy as np

from pymc_sbm.models.kernels.compiling import allocating, inline, inner, pointer
from pymc_sbm.samplers.kernels.choice import dot, pick
from pymc_sbm.samplers.overlapping.kernels.pairs import Pairs, Priors, sum_rows
from pymc_sbm.samplers.overlapping.kernels.variates import (
    gamma,
    gamma_row,
    table_count,
)

_RESCALINGS = 3  # Metropolis steps


@inline
def _add(out: np.ndarray, factor: float, row: np.ndarray) -> None:
    for k in range(len(out)):
        out[k] += factor * row[k]


@inline
def _narrow(out: np.ndarray, row: np.ndarray) -> None:
    for k in range(len(row)):
        out[k] = row[k] if row[k] > 1e-30 else 0.0  # smaller ones would be slow to add


@inline
def _list_used(counts: np.ndarray, out: np.ndarray) -> int:
    found = 0
    for k in range(len(counts)):  # without a branch, which would be mispredicted
        pointer(out, found)[0] = k
        found += counts[k] > 0
    return found


@inline
def _draw_shape(
    counts: np.ndarray,
    used: np.ndarray,
    omega: np.ndarray,
    shape: float,
    rate: float,
    prior: np.ndarray,
    rng: np.random.Generator,
) -> float:
    """Eq. 20: a node's shape a_i, with its row of phi integrated out."""
    tables, exposure, product = 0, 0.0, 1.0
    for k in used:
        tables += table_count(counts[k], shape, rng) if counts[k] > 1 else 1
    for k in range(len(omega)):
        product *= 1 + omega[k] / rate
    if product < 1e300:  # one logarithm serves all, unless their product overflows
        exposure = math.log(product)
    else:
        for k in range(len(omega)):
            exposure += math.log1p(omega[k] / rate)
    return gamma(prior[0] + tables, prior[1] + exposure, rng)


@inline
def _relabel_ends(
    i: int,
    phi: np.ndarray,
    counts: np.ndarray,
    interaction: np.ndarray,
    pairs: Pairs,
    labels: np.ndarray,
    shape: float,
    worth: np.ndarray,
    weights: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """Eq. 19 for the edges of node i, with its row of phi integrated out as in eq. 16.

    Given that row, an edge could move only to where the row happens to have one of its rare spikes.
    `worth` is 1 / (c_i + omega_ik), times r_k if `interaction` is empty.
    """
    own = counts[i]
    for k in range(len(own)):
        weights[k] = (shape + own[k]) * worth[k]
    for at in range(pairs.starts[i], pairs.starts[i + 1]):
        end, j = pairs.ends[at], pairs.neighbours[at]
        old = labels[end]
        if old < 0:
            continue
        own[old] -= 1
        other = interaction[labels[end ^ 1]] if len(interaction) else phi[j]
        stay, weights[old] = (shape + own[old]) * worth[old] * other[old], 0.0
        threshold = rng.random() * (stay + dot(weights, other, len(own))) - stay
        new = labels[end] = old if threshold <= 0 else pick(weights, other, threshold)
        own[new] += 1
        for k in (old, new):
            weights[k] = (shape + own[k]) * worth[k]
        if not len(interaction):
            labels[end ^ 1] = new
            counts[j, old] -= 1
            counts[j, new] += 1


@inner
def _rescale(
    phi: np.ndarray,
    r: np.ndarray,
    interaction: np.ndarray,
    priors: Priors,
    counts: np.ndarray,
    scratch: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """Multiply an active column of phi by s, and divide lambda so that no pair's rate changes.

    Only the priors judge s (Liu and Sabatti 2000), whereas eqs. 21 and 24 can each move it just a
    little. `scratch` has three rows of zeros.
    """
    (n, k), mass, full = phi.shape, 0.0, len(interaction) > 0
    cost, ends, factors = scratch[0], scratch[1], scratch[2]
    for i in range(n):
        mass += priors.a[i]
        _add(cost, priors.c[i], phi[i])
        for c in range(k):
            ends[c] += counts[i, c] > 0
    for c in range(k):
        factors[c] = s = 1.0
        if not ends[c]:
            continue
        power, within, across = mass - 2 * priors.r_shape[c], priors.r_rate[c] * r[c], 0.0
        if full:
            power, within = mass - 2 * priors.xi * r[c], priors.beta[c, c] * interaction[c, c]
        for m in range(len(interaction)):
            if m != c:
                power, across = power - r[c] * r[m], across + priors.beta[c, m] * interaction[c, m]
        for _ in range(_RESCALINGS):
            step = (2 * rng.random() - 1) * 4 / math.sqrt(2 + mass)
            new = s * math.exp(step)
            gain = power * step - cost[c] * (new - s) - across * (1 / new - 1 / s)
            if gain - within * (1 / new**2 - 1 / s**2) + rng.standard_exponential() > 0:
                s = new
        factors[c] = s
        if not full:
            r[c] /= s * s
        for m in range(len(interaction)):
            interaction[c, m] /= s
            interaction[m, c] /= s
    for i in range(n):
        row = phi[i]
        for c in range(k):
            row[c] *= factors[c]


@inner
def _sweep(
    phi: np.ndarray,
    counts: np.ndarray,
    interaction: np.ndarray,
    diagonal: np.ndarray,
    pairs: Pairs,
    labels: np.ndarray,
    priors: Priors,
    shape_prior: np.ndarray,
    rng: np.random.Generator,
    earlier: np.ndarray,
    single: np.ndarray,
    scratch: np.ndarray,
    listed: np.ndarray,
) -> None:
    """The loop of `sweep_nodes`, which may not allocate and so counts no references."""
    (n, k), hidden, shape, rate = phi.shape, pairs.hidden, priors.a, priors.c
    total, before, partners, omega = scratch[0], scratch[1], scratch[2], scratch[3]
    scales, worth, weights = scratch[4], scratch[5], scratch[6]
    low, high = single[len(single) - 2], single[len(single) - 1]
    for i in range(n):
        _add(total, 1.0, phi[i])
        if len(hidden):
            _narrow(single[i], phi[i])
    for i in range(n):
        row, own = phi[i], earlier[i]
        if len(hidden):
            unseen, middle = hidden[pairs.hidden_starts[i] : pairs.hidden_starts[i + 1]], 0
            for at in range(len(unseen)):
                middle += unseen[at] < i
            sum_rows(low, single, unseen[:middle])
            sum_rows(high, single, unseen[middle:])
        _add(total, -1.0, row)  # which leaves the later nodes
        for c in range(k):
            own[c] = before[c] - low[c]
        for c in range(k):
            partners[c] = total[c] - high[c]
        for at in range(pairs.starts[i], pairs.starts[i + 1]):
            j, spared = pairs.neighbours[at], pairs.spared[pairs.ends[at] // 2]
            if spared:
                _add(own if j < i else partners, -spared, phi[j])
        for c in range(k):
            own[c] = own[c] if own[c] > 0 else 0.0
            partners[c] = own[c] + (partners[c] if partners[c] > 0 else 0.0)
        if len(shape):
            for c in range(k):
                omega[c] = partners[c] * diagonal[c]
            for c in range(len(interaction)):
                omega[c] = dot(interaction[c], partners, k)
            own_rate = rate[i]
            for c in range(k):
                scales[c] = 1 / (own_rate + omega[c])
            if len(labels):
                for c in range(k):
                    worth[c] = scales[c] * (1.0 if len(interaction) else diagonal[c])
                _relabel_ends(
                    i, phi, counts, interaction, pairs, labels, shape[i], worth, weights, rng
                )
            tally = counts[i]
            used = listed[: _list_used(tally, listed)]
            if len(shape_prior):
                shape[i] = _draw_shape(tally, used, omega, shape[i], own_rate, shape_prior[i], rng)
            gamma_row(row, shape[i], tally, used, scales, rng)
        _add(before, 1.0, row)
        if len(hidden):
            _narrow(single[i], row)


@allocating
def sweep_nodes(
    phi: np.ndarray,
    counts: np.ndarray,
    interaction: np.ndarray,
    diagonal: np.ndarray,
    pairs: Pairs,
    labels: np.ndarray,
    priors: Priors,
    shape_prior: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """Eqs. 20 and 21, for one node after another, since each omega_i depends on the others.

    It also moves `labels` and the scale of lambda. The shapes a are updated unless `shape_prior` is
    empty. If they are empty themselves, all is left as it is. Returns each node's sum of phi over
    its earlier partners, each weighted by the pair's exposure, from which theta follows.
    """
    n, k = phi.shape
    if len(priors.a):
        _rescale(phi, diagonal, interaction, priors, counts, np.zeros((3, k)), rng)
    # The sums over unobserved pairs are bound by memory, so they read a single-precision copy.
    single = np.zeros((2 + (n if len(pairs.hidden) else 0), k), np.float32)
    earlier, state = np.empty((n, k)), (phi, counts, interaction, diagonal, pairs, labels, priors)
    _sweep(*state, shape_prior, rng, earlier, single, np.zeros((7, k)), np.empty(k + 1, np.int64))
    return earlier
