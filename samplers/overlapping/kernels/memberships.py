"""The AGM's memberships, which are 0 or 1 (Zhou 2015, appendix D)."""

import math

import numpy as np

from pymc_sbm.models.kernels.compiling import allocating, inline
from pymc_sbm.samplers.overlapping.kernels.pairs import Pairs, sum_rows
from pymc_sbm.samplers.overlapping.kernels.variates import FLOOR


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
    pairs: Pairs,
    weights: np.ndarray,
    counted: bool,
    prior: np.ndarray,
    pull: float,
    rng: np.random.Generator,
) -> None:
    """Gibbs updates of the AGM's binary phi, with the latent counts integrated out.

    Given those counts, a node could join a community only by first paying for all its pairs there.
    The prior odds are ``prior[i, 0] + pull * others`` to ``prior[i, 1] + pull * the rest``.
    """
    n, k = phi.shape
    starts, neighbours = pairs.starts, pairs.neighbours
    total, rates, single = np.zeros(k), np.empty(n), np.zeros((n, k), np.float32)
    unseen, near = np.empty(k, np.float32), np.empty(k, np.float32)
    for i in range(n):
        for c in range(k):
            total[c], single[i, c] = total[c] + phi[i, c], phi[i, c]
    for i in range(n):
        row, first, last = phi[i], starts[i], starts[i + 1]
        sum_rows(unseen, single, pairs.hidden[pairs.hidden_starts[i] : pairs.hidden_starts[i + 1]])
        sum_rows(near, single, neighbours[first:last])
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
            for e in range(first, last if near[c] else first):
                if phi[neighbours[e], c]:
                    without = max(rates[e - first] - old * r[c], 0.0) + background + FLOOR
                    log_odds += _log_link_gain(without, r[c], weights[pairs.ends[e] // 2], counted)
            inside, outside = prior[i, 0] + pull * joined, prior[i, 1] + pull * (k - 1 - joined)
            new = row[c] = single[i, c] = (
                rng.random() * (inside + outside * math.exp(-log_odds)) < inside
            )
            total[c], joined = total[c] + new, joined + new
            for e in range(first, last if new != old else first):
                rates[e - first] += (new - old) * r[c] * phi[neighbours[e], c]
