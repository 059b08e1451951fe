"""The Gibbs update of CALF-SBM's labels."""

import math

import numpy as np

from pymc_sbm.models.kernels.compiling import allocating, inline
from pymc_sbm.models.kernels.logit import fill_logits, row_log_likelihood
from pymc_sbm.samplers.kernels.choice import choose, dot

DRAW, BEST, KEEP, GIVEN = range(4)  # how a label is chosen
_REFINEMENTS = 6
_HOPELESS = 25.0  # nats behind the best label, beyond which a rough level will do
_LOST = 40.0  # a weight so far behind is lost to rounding


@inline
def _weigh_pairs(
    out: np.ndarray, weights: np.ndarray, similarity: np.ndarray, spread: float
) -> None:
    """What, times a community's slopes, a node's level must make up for: by least squares."""
    information = 0.0
    for j in range(len(weights)):
        information += weights[j]
    scale = spread**2 / (1 + information * spread**2)
    for j in range(len(weights)):
        out[j] = scale * weights[j] * similarity[j]


@inline
def _density(
    row: np.ndarray, links: np.ndarray, excess: float, spread: float
) -> tuple[float, float, float]:
    """Of one node's logits and level: the log density, and two derivatives in the level."""
    value = row_log_likelihood(row, links)
    if spread == 0:
        return value, 0.0, 1.0
    gradient, curvature = -excess / spread**2, 1 / spread**2
    for j in range(len(row)):
        gradient += row[j]
        curvature += abs(row[j]) * (1 - abs(row[j]))
    return value - (excess / spread) ** 2 / 2, gradient, curvature


@inline
def _newton(gradient: float, curvature: float) -> tuple[float, float]:
    """A bounded step towards the best level, and what it adds to the log density."""
    step = min(max(gradient / curvature, -2.0), 2.0)
    return step, step * (gradient - curvature * step / 2)


@allocating
def label_sweep(
    nodes: np.ndarray,
    z: np.ndarray,
    log_prior: np.ndarray,
    beta: np.ndarray,
    levels: np.ndarray,
    centres: np.ndarray,
    spreads: np.ndarray,
    similarity: np.ndarray,
    offset: np.ndarray,
    links: np.ndarray,
    pair_weights: np.ndarray,
    anchors: np.ndarray,
    renew: bool,
    climb: bool,
    choice: int,
    given: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """Louit et al., full conditional (4), for each of `nodes` in turn, in O(n K) each.

    A node's level has adapted to the slopes of its community, and would hold it there. So for each
    label Newton's method finds about the best level and its standard error, and what stays fixed
    is the level's distance from the best, in standard errors. That is exact if the method does not
    see the node's own label or level. So it starts from the node's anchor, less a lift by the
    label's slopes. A level is Normal(centre, spread); with a spread of 0 it stays as it is.

    Two options are not exact: `renew` sets the anchors from the state, and `climb` takes the best
    level itself. The first axis of `beta` and later arrays is the direction: as sender, then, if
    the network is directed, as receiver. Returns the labels' log weights.
    """
    (n, k), ways = log_prior.shape, len(links)
    slopes, table = np.empty((ways, k, n)), np.full((n, k), -np.inf)
    for way in range(ways):
        for c in range(k):
            for j in range(n):
                slopes[way, c, j] = beta[way, c, z[j]]
    at, value, gradient = np.zeros((ways, k)), np.zeros((ways, k)), np.zeros((ways, k))
    curvature, step, moved = np.ones((ways, k)), np.zeros((ways, k)), np.zeros((ways, k))
    weights, hope, row, score = np.empty(k), np.empty(k), np.empty(n), np.empty(ways)
    for i in nodes:
        own = z[i]
        for way in range(ways):
            _weigh_pairs(row, pair_weights[way, i], similarity[way, i], spreads[way, i])
            if renew or spreads[way, i] == 0:
                anchors[way, i] = levels[way, i] + dot(row, slopes[way, own], n)
            for c in range(k):
                at[way, c] = anchors[way, i] - dot(row, slopes[way, c], n)
        best = -math.inf
        for c in range(k):
            weights[c] = hope[c] = log_prior[i, c]
        for refinement in range(_REFINEMENTS):
            for c in range(k):
                if hope[c] <= best - _HOPELESS:
                    continue
                weights[c], unsure = log_prior[i, c], 0.0
                for way in range(ways):
                    level = at[way, c] = at[way, c] + (step[way, c] if refinement else 0.0)
                    others, similar = levels[ways - 1 - way], similarity[way, i]
                    fill_logits(row, level, others, slopes[way, c], similar, offset[way, i])
                    found = _density(row, links[way, i], level - centres[way, i], spreads[way, i])
                    value[way, c], gradient[way, c], curvature[way, c] = found
                    step[way, c], gain = _newton(found[1], found[2])
                    weights[c], unsure = weights[c] + found[0] + gain, unsure + gain
                hope[c] = weights[c] + 2 * unsure if unsure > 2 else -math.inf
            best = weights.max()
        for way in range(ways):
            score[way] = levels[way, i] - at[way, own] - step[way, own]
            score[way] *= 0.0 if climb or spreads[way, i] == 0 else curvature[way, own] ** 0.5
            for c in range(k):
                moved[way, c] = at[way, c] + step[way, c] + score[way] / curvature[way, c] ** 0.5
        least = -math.inf
        for turn in range(0 if climb else k):
            c = (own + turn) % k
            bound = weights[c] = log_prior[i, c]
            for way in range(ways):  # the density is concave, so it lies below its tangent
                bound += value[way, c] + gradient[way, c] * (moved[way, c] - at[way, c])
            if bound - np.log(curvature[:, c].prod()) / 2 <= least:
                weights[c] = -math.inf
                continue
            for way in range(ways):
                level, others, similar = moved[way, c], levels[ways - 1 - way], similarity[way, i]
                fill_logits(row, level, others, slopes[way, c], similar, offset[way, i])
                found = _density(row, links[way, i], level - centres[way, i], spreads[way, i])
                weights[c] += found[0] - math.log(curvature[way, c]) / 2  # with the Jacobian
            least = max(least, weights[c] - _LOST)
        for c in range(k):
            table[i, c] = weights[c]
        if choice == KEEP:
            continue
        if choice == GIVEN:
            z[i] = given[i]
        else:
            z[i] = choose(weights, k, rng) if choice == DRAW else weights.argmax()
        for way in range(ways):
            levels[way, i] = moved[way, z[i]]
            for c in range(k):
                slopes[way, c, i] = beta[way, c, z[i]]
    return table
