"""Merge two components of an edge partition model, or split one into an empty one.

The move is a Metropolis-Hastings step given the edges' first arrivals, with lambda integrated out
(Zhou 2015, eqs. 17 and 30), so lambda must be drawn next. It proposes the ends' labels, and then
both columns of phi and both weights r from approximations to their posterior given those labels.
"""

import math
from typing import NamedTuple

import numpy as np

from pymc_sbm.models.kernels.compiling import allocating, inline
from pymc_sbm.samplers.kernels.choice import below, dot
from pymc_sbm.samplers.overlapping.kernels.division import divide, edges_in_order
from pymc_sbm.samplers.overlapping.kernels.pairs import Pairs, Priors
from pymc_sbm.samplers.overlapping.kernels.variates import FLOOR, gamma, log_gamma

_ROUNDS = 3  # of the mean-field approximation


class _Two(NamedTuple):
    """What the move changes. Each array has a row for each of the two components."""

    phi: np.ndarray
    earlier: np.ndarray  # as `sweep_nodes` returns it
    r: np.ndarray


@inline
def _partners(out: np.ndarray, column: np.ndarray, counts: np.ndarray, pairs: Pairs) -> None:
    """Each node's sum of a column over its partners. It is rough for nodes without `counts`."""
    total, n = column.sum(), len(out)
    observed = 1 - len(pairs.hidden) / (n * (n - 1))
    for i in range(n):
        left = total - column[i]
        if counts[i]:
            for at in range(pairs.starts[i], pairs.starts[i + 1]):
                left -= pairs.spared[pairs.ends[at] // 2] * column[pairs.neighbours[at]]
            for at in range(pairs.hidden_starts[i], pairs.hidden_starts[i + 1]):
                left -= column[pairs.hidden[at]]
        out[i] = max(left, 0.0) if counts[i] else left * observed


@inline
def _earlier(out: np.ndarray, column: np.ndarray, pairs: Pairs) -> None:
    before = 0.0
    for i in range(len(out)):
        left, before = before, before + column[i]
        for at in range(pairs.starts[i], pairs.starts[i + 1]):
            if pairs.neighbours[at] < i:
                left -= pairs.spared[pairs.ends[at] // 2] * column[pairs.neighbours[at]]
        for at in range(pairs.hidden_starts[i], pairs.hidden_starts[i + 1]):
            if pairs.hidden[at] > i:
                break
            left -= column[pairs.hidden[at]]
        out[i] = max(left, 0.0)


@inline
def _block_rate(priors: Priors, k: int, m: int) -> float:
    return priors.beta[k, m] if len(priors.beta) else priors.r_rate[k]


@allocating
def _mean_field(
    phi: np.ndarray,
    pairs: Pairs,
    priors: Priors,
    slots: tuple[int, int],
    counts: np.ndarray,
    blocks: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Guesses of the rates c_i + omega_ik of eq. 21, and of each column's sum of c_i phi_ik.

    They may not depend on the present values of the two components.
    """
    n, k = phi.shape
    rates, means, partners, other = np.ones((2, n)), np.empty((2, n)), np.empty(n), np.empty(n)
    mass = priors.a.sum()
    sizes = np.full(2, mass + 1)
    for _ in range(_ROUNDS):
        for side in range(2):
            for i in range(n):
                means[side, i] = (priors.a[i] + counts[side, i]) / rates[side, i]
            factor = sizes[side] / dot(means[side], priors.c, n)
            for i in range(n):
                means[side, i] *= factor
                rates[side, i] = priors.c[i]
        for side in range(2):
            size = mass
            for m in range(k):
                if blocks[side, m]:
                    own = 0 if m == slots[0] else 1 if m == slots[1] else -1
                    for i in range(n):
                        other[i] = phi[i, m] if own < 0 else means[own, i]
                    _partners(partners, other, counts[side], pairs)
                    ends, rate = 1 + (own == side), _block_rate(priors, slots[side], m)
                    lam = blocks[side, m] / (rate + dot(means[side], partners, n) / ends)
                    size += ends * lam * rate
                    for i in range(n):
                        rates[side, i] += lam * partners[i]
            sizes[side] = math.sqrt(sizes[side] * max(size, 1.0))
    return rates, sizes


@allocating
def _weigh_column(
    column: np.ndarray,
    priors: Priors,
    counts: np.ndarray,
    rates: np.ndarray,
    size: float,
    draw: bool,
    rng: np.random.Generator,
) -> float:
    """The log of prior times phi^counts over proposal, in which the powers of phi cancel.

    The proposal has the direction of independent Gamma(a + counts, rates) draws. Those would be too
    sure of the column's scale, so its sum of c_i phi_ik is a Gamma(`size`, 1) draw.
    """
    n, used = len(column), counts.any()
    if draw:
        for i in range(n):
            log_x = log_gamma(priors.a[i] + counts[i], rng)
            column[i] = math.exp(log_x) / rates[i] if log_x > -300 else 0.0
        factor = rng.standard_gamma(size) / dot(column, priors.c, n) if used else 1.0
        for i in range(n):
            column[i] = max(column[i] * factor, FLOOR)
    if not used:  # the proposal is the prior
        return 0.0
    weight, shapes = math.lgamma(size) - size * math.log(dot(column, priors.c, n)), 0.0
    for i in range(n):
        a = priors.a[i]
        weight, shapes = weight + a * math.log(priors.c[i] / rates[i]), shapes + a + counts[i]
        if counts[i]:
            weight += math.lgamma(a + counts[i]) - math.lgamma(a) - counts[i] * math.log(rates[i])
    return weight + shapes * math.log(dot(column, rates, n)) - math.lgamma(shapes)


@inline
def _log_block(count: float, shape: float, rate: float, theta: float) -> float:
    """Eqs. 17 and 30: the mean of lambda^count exp(-lambda theta) under its prior."""
    total = -shape * math.log1p(theta / rate)
    if count:
        total += math.lgamma(shape + count) - math.lgamma(shape) - count * math.log(rate + theta)
    return total


@allocating
def _weigh_interactions(
    two: _Two,
    phi: np.ndarray,
    earlier: np.ndarray,
    r: np.ndarray,
    priors: Priors,
    slots: tuple[int, int],
    blocks: np.ndarray,
    draw: bool,
    rng: np.random.Generator,
) -> float:
    """HGP-EPM: eq. 17 for the two components' blocks, and their r's prior over its proposal.

    That is eq. 22, with a guess in place of the table counts.
    """
    (n, k), weight = phi.shape, 0.0
    theta = np.zeros(k)
    for side in range(2):
        own, theta[:] = slots[side], 0.0
        for i in range(n):
            x, before = two.phi[side, i], two.earlier[side, i]
            for m in range(k):
                theta[m] += x * earlier[i, m] + before * phi[i, m]
        theta[own] = dot(two.phi[side], two.earlier[side], n)
        shape, rate, exposure = priors.r_shape[own], priors.r_rate[own], 0.0
        for m in range(k):
            if m != slots[1 - side]:
                partner = priors.xi if m == own else r[m]
                exposure += partner * math.log1p(theta[m] / priors.beta[own, m])
        tables = float(np.count_nonzero(blocks[side]))
        guess = (shape + tables) / (rate + exposure)
        for m in range(k):
            if blocks[side, m] and m != slots[1 - side]:
                s = guess * (priors.xi if m == own else r[m])
                tables += s * math.log1p((blocks[side, m] - 1) / (s + 0.5))
        if draw:
            two.r[side] = gamma(shape + tables, rate + exposure, rng)
        weight -= shape * math.log1p(exposure / rate)
        if tables:
            weight += math.lgamma(shape + tables) - math.lgamma(shape)
            weight -= tables * math.log(two.r[side] * (rate + exposure))
        for m in range(k):  # their factors exp(-r exposure) have cancelled
            if blocks[side, m] and m != slots[1 - side]:
                s = two.r[side] * (priors.xi if m == own else r[m])
                weight += _log_block(blocks[side, m], s, priors.beta[own, m] + theta[m], 0.0)
    between = dot(two.phi[0], two.earlier[1], n) + dot(two.phi[1], two.earlier[0], n)
    beta = priors.beta[slots[0], slots[1]]
    return weight + _log_block(blocks[0, slots[1]], two.r[0] * two.r[1], beta, between)


@allocating
def _weigh(
    two: _Two,
    phi: np.ndarray,
    earlier: np.ndarray,
    r: np.ndarray,
    pairs: Pairs,
    priors: Priors,
    labels: np.ndarray,
    order: np.ndarray,
    slots: tuple[int, int],
    draw: bool,
    rng: np.random.Generator,
) -> float:
    """The log of posterior over proposal for `two` given these labels. It is drawn if `draw`."""
    (n, k), weight = phi.shape, 0.0
    counts, blocks = np.zeros((2, n)), np.zeros((2, k))
    for edge in order:
        for end in (2 * edge, 2 * edge + 1):
            for side in range(2):
                if labels[end] == slots[side]:
                    counts[side, pairs.nodes[end]] += 1
                    blocks[side, labels[end ^ 1]] += 0.5 if labels[end ^ 1] == slots[side] else 1
    rates, sizes = _mean_field(phi, pairs, priors, slots, counts, blocks)
    for side in range(2):
        column, own = two.phi[side], slots[side]
        weight += _weigh_column(column, priors, counts[side], rates[side], sizes[side], draw, rng)
        if draw:
            _earlier(two.earlier[side], column, pairs)
        if not len(priors.beta):
            theta = dot(column, two.earlier[side], n)
            weight += _log_block(blocks[side, own], priors.r_shape[own], priors.r_rate[own], theta)
    if len(priors.beta):
        weight += _weigh_interactions(two, phi, earlier, r, priors, slots, blocks, draw, rng)
    return weight


@inline
def _anchors(pairs: Pairs, rng: np.random.Generator) -> tuple[int, int]:
    """Two ends a short walk apart. The choice depends on the network alone."""
    first = second = below(len(pairs.nodes), rng)
    for _ in range(1 + below(3, rng)):
        i = pairs.nodes[second]
        second = pairs.ends[pairs.starts[i] + below(pairs.starts[i + 1] - pairs.starts[i], rng)] ^ 1
    return first, second ^ below(2, rng)


@allocating
def split_merge(
    phi: np.ndarray,
    earlier: np.ndarray,
    r: np.ndarray,
    pairs: Pairs,
    labels: np.ndarray,
    priors: Priors,
    attempts: int,
    rng: np.random.Generator,
) -> int:
    """Updates `phi`, `earlier`, `labels` and HGP-EPM's `r`. Returns how many were accepted."""
    (n, k), diagonal, accepted = phi.shape, not len(priors.beta), 0
    old = _Two(np.empty((2, n)), np.empty((2, n)), np.empty(2))
    new = _Two(np.empty((2, n)), np.empty((2, n)), np.empty(2))
    for _ in range(attempts if len(labels) else 0):
        anchors = _anchors(pairs, rng)
        first, second = labels[anchors[0]], labels[anchors[1]]
        if min(first, second) < 0 or (anchors[0] ^ anchors[1]) <= diagonal:
            continue
        unused = np.ones(k + 1, np.bool_)  # the last is the background's
        for label in labels:
            unused[label] = False
        empty, splits = np.flatnonzero(unused[:k]), first == second
        if splits and not len(empty):
            continue
        slots = first, empty[below(len(empty), rng)] if splits else second
        order, proposed = edges_in_order(pairs, labels, slots, anchors), labels.copy()
        chance = divide(pairs, proposed, order, slots, anchors, priors.a, k, diagonal, splits, rng)
        if splits:
            gain = math.log(len(empty)) - chance
        else:
            gain = chance - math.log(len(empty) + 1)
            for end in range(len(labels)):
                proposed[end] = first if labels[end] == second else labels[end]
        for side in range(2):
            old.r[side] = new.r[side] = r[slots[side]]
            for i in range(n):
                old.phi[side, i] = phi[i, slots[side]]
                old.earlier[side, i] = earlier[i, slots[side]]
        for draw in range(2):
            two, own = (new, proposed) if draw else (old, labels)
            weight = _weigh(two, phi, earlier, r, pairs, priors, own, order, slots, draw > 0, rng)
            gain += weight if draw else -weight
        if gain + rng.standard_exponential() > 0:
            accepted += 1
            for end in range(len(labels)):
                labels[end] = proposed[end]
            for side in range(2):
                r[slots[side]] = new.r[side]
                for i in range(n):
                    phi[i, slots[side]] = new.phi[side, i]
                    earlier[i, slots[side]] = new.earlier[side, i]
    return accepted
