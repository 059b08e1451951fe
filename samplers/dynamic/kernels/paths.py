"""Draw each node's communities at all times at once: forward filtering, backward sampling."""

import math
from typing import NamedTuple

import numpy as np

from pymc_sbm.models.kernels.compiling import allocating, inline, inner, pointer
from pymc_sbm.samplers.dynamic.kernels.layout import Layout

_TINY = 1e-300
_BATCH = 16  # links whose probabilities are multiplied before a logarithm is taken


class Chain(NamedTuple):
    """The prior of the paths. `kept` and `picked` are its weights on staying and on choosing."""

    steps: np.ndarray  # by the time of arrival, from and to
    totals: np.ndarray  # summed over where to
    shares: np.ndarray
    kept: float
    picked: float


@inline
def link_probability(rate: float) -> float:
    """1 - exp(-rate) to 9 digits, in a form that vectorises: a series, and six doublings."""
    x = min(rate, 37.0) / 64
    p = 1 / 120 - x * (1 / 720 - x * (1 / 5040 - x * (1 / 40320 - x * (1 / 362880))))
    p = x * (1 - x * (1 / 2 - x * (1 / 6 - x * (1 / 24 - x * p))))
    for _ in range(6):
        p *= 2 - p
    return p


@inner
def _add_links(
    out: np.ndarray,
    partners: np.ndarray,
    scale: float,
    z: np.ndarray,
    weight: np.ndarray,
    rates: np.ndarray,
    scratch: np.ndarray,
) -> None:
    """log(exp(rate) - 1) of each link, for each community of the cell."""
    k = len(out)
    total, product, batch = pointer(out, 0), pointer(scratch, 0), pointer(scratch, k)
    for start in range(0, len(partners), _BATCH):
        size = min(_BATCH, len(partners) - start)
        for at in range(size):
            partner = partners[start + at]
            row, own = pointer(rates, z[partner] * k), scale * weight[partner]
            for r in range(k):
                batch[at * k + r] = own * row[r]
                total[r] += own * row[r]
        for at in range(size * k):
            batch[at] = link_probability(batch[at])
        for r in range(k):
            product[r] = 1.0
        for at in range(size):
            for r in range(k):
                product[r] *= batch[at * k + r]
        for r in range(k):
            total[r] += math.log(product[r] + _TINY)


@inline
def _add_row(out: np.ndarray, scale: float, row: np.ndarray) -> None:
    for r in range(len(out)):
        out[r] += scale * row[r]


@inline
def _normalise(chances: np.ndarray) -> None:
    total = 0.0
    for r in range(len(chances)):
        total += chances[r]
    for r in range(len(chances)):
        chances[r] /= total


@inline
def _pick(weights: np.ndarray, rng: np.random.Generator) -> int:
    """The weights sum to 1."""
    left, last = rng.random(), 0
    for r in range(len(weights)):
        if weights[r] > 0:
            left, last = left - weights[r], r
            if left < 0:
                break
    return last


@inner
def _count_steps(chain: Chain, layout: Layout, path: np.ndarray, z: np.ndarray, sign: int) -> None:
    for step in range(1, len(path)):
        t, old = layout.time[path[step]], z[path[step - 1]]
        chain.steps[t, old, z[path[step]]] += sign
        chain.totals[t, old] += sign


@inner
def _predict(chain: Chain, t: int, before: np.ndarray, now: np.ndarray) -> None:
    """The Polya urn of each community, given where the other nodes went from it at this time.
    `before` is left divided by the urns' sizes, as the backward pass needs it."""
    total = 0.0
    for r in range(len(now)):
        before[r] /= chain.totals[t, r] + chain.kept + chain.picked
        now[r], total = before[r] * chain.kept, total + before[r]
    _add_row(now, total * chain.picked, chain.shares)
    for r in range(len(now)):
        if chain.totals[t, r] > 0:
            _add_row(now, before[r], chain.steps[t, r])


@inner
def _update(chances: np.ndarray, score: np.ndarray) -> None:
    """Bayes' rule, for log likelihoods."""
    best = -math.inf
    for r in range(len(score)):
        if chances[r] > 0:
            best = max(best, score[r])
    for r in range(len(score)):
        gap = score[r] - best
        chances[r] *= math.exp(min(gap, 0.0)) if gap > -600 else 0.0
    _normalise(chances)


@allocating
def sweep(
    layout: Layout,
    z: np.ndarray,
    weight: np.ndarray,
    rates: np.ndarray,
    activity: np.ndarray,
    chain: Chain,
    nodes: np.ndarray,
    rng: np.random.Generator,
) -> float:
    """Gibbs updates of the paths of `nodes`. Returns minus the log probability of what it drew."""
    (roles, cells), k, times = weight.shape, rates.shape[1], len(activity)
    facing = np.empty((roles, times, k, k))  # with the partner's community first
    for t, r, s in np.ndindex(rates.shape):
        facing[roles - 1, t, r, s] = facing[0, t, s, r] = rates[t, r, s]
    log_facing = np.log(facing + _TINY) if layout.has_counts else facing
    pull = np.zeros((roles, times, k))  # the rate of a unit of weight with all cells of a time
    for role in range(roles):
        for c in range(cells):
            t = layout.time[c]
            _add_row(pull[role, t], weight[roles - 1 - role, c], facing[role, t, z[c]])
    filtered, score, scratch = np.empty((times, k)), np.empty(k), np.empty((_BATCH + 1) * k)
    linked, hidden, surprise = layout.linked, layout.hidden, 0.0
    for node in nodes:
        path = layout.path[layout.starts[node] : layout.starts[node + 1]]
        _count_steps(chain, layout, path, z, -1)
        for step in range(len(path)):
            c = path[step]
            t = layout.time[c]
            score[:] = 0.0
            for role in range(roles):
                other, row = weight[roles - 1 - role], role * cells + c
                scale = activity[t] * weight[role, c]
                _add_row(score, -scale, pull[role, t])
                _add_row(score, scale * other[c], facing[role, t, z[c]])
                for at in range(hidden.starts[row], hidden.starts[row + 1]):
                    partner = hidden.partners[at]
                    _add_row(score, scale * other[partner], facing[role, t, z[partner]])
                low, high = linked.starts[row], linked.starts[row + 1]
                if layout.has_counts:
                    for at in range(low, high):
                        _add_row(
                            score, linked.values[at], log_facing[role, t, z[linked.partners[at]]]
                        )
                else:
                    partners = linked.partners[low:high]
                    _add_links(score, partners, scale, z, other, facing[role, t], scratch)
            if step:
                _predict(chain, t, filtered[step - 1], filtered[step])
            else:
                for r in range(k):
                    filtered[0, r] = chain.shares[r]
            _update(filtered[step], score)
        new = -1
        for step in range(len(path) - 1, -1, -1):
            c, chance = path[step], filtered[step]
            if new >= 0:
                steps, picked = chain.steps[layout.time[path[step + 1]]], chain.picked
                for r in range(k):
                    chance[r] *= (
                        steps[r, new] + picked * chain.shares[new] + chain.kept * (r == new)
                    )
                _normalise(chance)
            new = _pick(chance, rng)
            surprise -= math.log(chance[new])
            if new != z[c]:
                t = layout.time[c]
                for role in range(roles):
                    own, here = weight[roles - 1 - role, c], pull[role, t]
                    _add_row(here, own, facing[role, t, new])
                    _add_row(here, -own, facing[role, t, z[c]])
                z[c] = new
        _count_steps(chain, layout, path, z, 1)
    return surprise
