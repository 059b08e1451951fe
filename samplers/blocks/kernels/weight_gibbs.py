"""Gibbs updates of a log-normal layer's parameters and node effects, given the labels.

The model is linear and normal: y = m[block] + u[first] + u[second] + noise. Only two passes touch
the links. All else works on the sums of a cell, which is the links from one community to another.
"""

import math
from typing import NamedTuple

import numpy as np

from pymc_sbm.models.kernels.compiling import allocating, inner
from pymc_sbm.models.kernels.generators import generator_at
from pymc_sbm.samplers.kernels.slice_sampling import slice_sampler

# Places in `values`. The first three each have two: between communities, and within.
MU, TAU, SIGMA, EFFECT_SD, PLACES = 0, 2, 4, 6, 7
FIXED = -1
# A row of `priors` gives a log density. That of a mean x is the normal term alone. That of a scale
# is SHAPE t - RATE x - QUADRATIC x^2 and the normal term, for t = log x, between LOW and HIGH.
SHAPE, RATE, LOW, HIGH, QUADRATIC, CENTRE, PRECISION = range(7)
# A cell's sums, where t is the two effects of a link.
_N, _Y, _YY, _T, _TT, _YT = range(6)
_ROUNDS, _WIDTH = 2, 3.0


class Links(NamedTuple):
    """Ends are places among the effects, which a directed network may have two rows of."""

    first: np.ndarray
    second: np.ndarray
    logs: np.ndarray
    starts: np.ndarray  # by place, into the next two
    others: np.ndarray  # the link's other end, or ~ that if this one is its second
    listed_logs: np.ndarray
    half: int  # where the places begin that are only ever second ends; 0 if there are none
    directed: bool
    sharing: int
    rounding: float  # a variance


@inner
def _log_prior(x: float, prior: np.ndarray) -> float:
    """The part that the slice sampler does not add itself."""
    return -prior[QUADRATIC] * x * x - prior[PRECISION] * (math.log(x) - prior[CENTRE]) ** 2 / 2


@inner
def _of_scale(x: float, given: tuple) -> float:
    """The blocks' marginal likelihood. A row of `blocks` is the kind, and the residuals' sums."""
    blocks, values, owners, variable, prior, rounding = given
    total = _log_prior(x, prior)
    for kind in range(2):
        is_tau, is_sigma = owners[TAU + kind] == variable, owners[SIGMA + kind] == variable
        if not (is_tau or is_sigma):
            continue
        variance = (x if is_sigma else values[SIGMA + kind]) ** 2 + rounding
        mu, ratio = values[MU + kind], variance / (x if is_tau else values[TAU + kind]) ** 2
        links, spread = 0.0, 0.0
        for b in range(len(blocks)):
            if blocks[b, 0] == kind:
                n, excess = blocks[b, 1], blocks[b, 2] - blocks[b, 1] * mu
                spread += blocks[b, 3] - mu * (blocks[b, 2] + excess) - excess**2 / (ratio + n)
                links, total = links + n, total - math.log1p(n / ratio) / 2
        total -= (spread / variance + links * math.log(variance)) / 2
    return total


@inner
def _given_effects(x: float, given: tuple) -> float:
    count, squares, prior = given
    return _log_prior(x, prior) - count * math.log(x) - squares / (2 * x * x)


@inner
def _with_effects(x: float, given: tuple) -> float:
    """If they grow with it. Taking turns with `_given_effects` is Yu and Meng's interweaving."""
    linear, quadratic, prior = given
    return _log_prior(x, prior) + x * (linear - x * quadratic / 2)


_slice_scale = inner(slice_sampler(_of_scale))
_slice_given_effects = inner(slice_sampler(_given_effects))
_slice_with_effects = inner(slice_sampler(_with_effects))


@inner
def _normal(linear: float, precision: float, rng: np.random.Generator) -> float:
    return (linear + rng.standard_normal() * math.sqrt(precision)) / precision


@inner
def _variance(links: Links, values: np.ndarray, kind: int) -> float:
    return values[SIGMA + kind] ** 2 + links.rounding


@inner
def _draw_priors(
    links: Links,
    blocks: np.ndarray,
    values: np.ndarray,
    owners: np.ndarray,
    priors: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """With the blocks' means integrated out."""
    for place in range(EFFECT_SD):
        variable, is_first = owners[place], True
        for earlier in range(place):
            is_first &= owners[earlier] != variable
        if variable == FIXED or not is_first:
            continue
        prior = priors[variable]
        if place < TAU:
            linear, precision = prior[PRECISION] * prior[CENTRE], prior[PRECISION]
            for b in range(len(blocks)):
                kind = int(blocks[b, 0])
                if owners[MU + kind] == variable:
                    share = _variance(links, values, kind) + blocks[b, 1] * values[TAU + kind] ** 2
                    linear += blocks[b, 2] / share
                    precision += blocks[b, 1] / share
            drawn = _normal(linear, precision, rng)
        else:
            given = blocks, values, owners, variable, prior, links.rounding
            drawn = _slice_scale(values[place], given, prior, _WIDTH, rng)
        for other in range(place, EFFECT_SD):
            if owners[other] == variable:
                values[other] = drawn


@inner
def _shift_community(
    links: Links,
    cells: np.ndarray,
    means: np.ndarray,
    values: np.ndarray,
    members: tuple,
    rng: np.random.Generator,
) -> float:
    """Add one number to a community's effects, and take it from the means of its own blocks."""
    r, as_first, as_second, size, total = members
    linear, precision = -total / values[EFFECT_SD] ** 2, size / values[EFFECT_SD] ** 2
    shift = 0.0
    for is_drawn in range(2):
        for s in range(len(cells)):
            for a, b, ends in (
                (r, s, as_first + as_second * (r == s)),
                (s, r, as_second * (r != s)),
            ):
                cell, kind = cells[a, b], int(a == b)
                if not (ends and cell[_N]):
                    continue
                if is_drawn:
                    cell[_T] += cell[_N] * ends * shift
                    means[a, b] -= ends * shift * (links.sharing <= kind)
                elif links.sharing > kind:
                    weight = ends / _variance(links, values, kind)
                    linear += weight * (cell[_Y] - cell[_T] - cell[_N] * means[a, b])
                    precision += weight * ends * cell[_N]
                else:
                    weight = ends / values[TAU + kind] ** 2
                    linear += weight * (means[a, b] - values[MU + kind])
                    precision += weight * ends
        if not is_drawn:
            shift = _normal(linear, precision, rng)
    return shift


@inner
def _shift_all(
    effects: np.ndarray,
    ends: int,
    blocks: np.ndarray,
    values: np.ndarray,
    owners: np.ndarray,
    priors: np.ndarray,
    rng: np.random.Generator,
) -> float:
    """Add one number to these effects, and take it from every mean, which leaves the likelihood as
    it is. The last column of `blocks` has their means. Returns what was taken."""
    linear, precision = 0.0, len(effects) / values[EFFECT_SD] ** 2
    for place in range(len(effects)):
        linear -= effects[place] / values[EFFECT_SD] ** 2
    for b in range(len(blocks)):
        kind = int(blocks[b, 0])
        if owners[MU + kind] == FIXED:
            linear += ends * (blocks[b, 4] - values[MU + kind]) / values[TAU + kind] ** 2
            precision += (ends / values[TAU + kind]) ** 2
    for kind in range(1 + (owners[MU] != owners[MU + 1])):
        if owners[MU + kind] != FIXED:
            prior = priors[owners[MU + kind]]
            linear += ends * (values[MU + kind] - prior[CENTRE]) * prior[PRECISION]
            precision += ends**2 * prior[PRECISION]
    shift = _normal(linear, precision, rng)
    for place in range(len(effects)):
        effects[place] += shift
    for b in range(len(blocks)):
        blocks[b, 4] -= ends * shift
    for kind in range(2):
        values[MU + kind] -= ends * shift * (owners[MU + kind] != FIXED)
    return ends * shift


@inner
def _draw_effects(
    links: Links,
    labels: np.ndarray,
    means: np.ndarray,
    values: np.ndarray,
    effects: np.ndarray,
    rng: np.random.Generator,
) -> None:
    between, within = 1 / _variance(links, values, 0), 1 / _variance(links, values, 1)
    for place in range(len(effects)):
        r, linear, precision = labels[place], 0.0, 1 / values[EFFECT_SD] ** 2
        for e in range(links.starts[place], links.starts[place + 1]):
            is_first = links.others[e] >= 0
            other = np.uint32(links.others[e] if is_first else ~links.others[e])
            s = labels[other]
            weight, mean = within if r == s else between, means[r, s] if is_first else means[s, r]
            linear += weight * (links.listed_logs[e] - mean - effects[other])
            precision += weight
        effects[place] = _normal(linear, precision, rng)


@inner
def _sum_cells(links: Links, labels: np.ndarray, effects: np.ndarray, cells: np.ndarray) -> None:
    for e in range(len(links.logs)):
        i, j = links.first[e], links.second[e]
        r, s, y, t = labels[i], labels[j], links.logs[e], effects[i] + effects[j]
        if not (links.directed or links.half):
            r, s = min(r, s), max(r, s)
        for at, amount in enumerate((1.0, y, y * y, t, t * t, y * t)):
            cells[r, s, at] += amount


@inner
def _sum_blocks(links: Links, cells: np.ndarray, blocks: np.ndarray, rows: np.ndarray) -> int:
    """Notes each cell's row of `blocks`, where shared ones come first. Returns their number."""
    count = links.sharing
    for kind in range(count):
        blocks[kind, 0] = kind
    for r in range(len(cells)):
        for s in range(len(cells)):
            cell, kind = cells[r, s], int(r == s)
            if cell[_N]:
                b = rows[r, s] = kind if links.sharing > kind else count
                count += b == count
                blocks[b, 0] = kind
                blocks[b, 1] += cell[_N]
                blocks[b, 2] += cell[_Y] - cell[_T]
                blocks[b, 3] += cell[_YY] - 2 * cell[_YT] + cell[_TT]
    return count


@inner
def _rescale(
    links: Links,
    cells: np.ndarray,
    means: np.ndarray,
    values: np.ndarray,
    prior: np.ndarray,
    effects: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """The effects and their standard deviation together."""
    linear, quadratic, sd = 0.0, 0.0, values[EFFECT_SD]
    for r in range(len(cells)):
        for s in range(len(cells)):
            cell, variance = cells[r, s], _variance(links, values, int(r == s))
            linear += (cell[_YT] - means[r, s] * cell[_T]) / (variance * sd)
            quadratic += cell[_TT] / (variance * sd * sd)
    values[EFFECT_SD] = _slice_with_effects(sd, (linear, quadratic, prior), prior, _WIDTH, rng)
    for r in range(len(cells)):
        for s in range(len(cells)):
            cells[r, s, _T] *= values[EFFECT_SD] / sd
    for place in range(len(effects)):
        effects[place] *= values[EFFECT_SD] / sd


@allocating
def update_weights(
    links: Links,
    labels: np.ndarray,
    effects: np.ndarray,
    has_effects: bool,
    values: np.ndarray,
    owners: np.ndarray,
    priors: np.ndarray,
    rng_address: int,
) -> None:
    """Changes `values` in place, and `effects` if it `has_effects` to update. `labels` has one for
    each effect. `owners` has each value's row of `priors`, or FIXED."""
    rng, k, ways = generator_at(rng_address), labels.max() + 1, 1 + (links.half > 0)
    cells, rows, means = np.zeros((k, k, 6)), np.zeros((k, k), np.int64), np.zeros((k, k))
    blocks = np.zeros((min(k * k, len(links.logs)) + 2, 5))
    _sum_cells(links, labels, effects, cells)
    blocks = blocks[: _sum_blocks(links, cells, blocks, rows)]
    for _ in range(_ROUNDS):
        _draw_priors(links, blocks, values, owners, priors, rng)
    sd_owner = owners[EFFECT_SD]
    if has_effects:
        for block in blocks:
            kind = int(block[0])
            variance, precision = _variance(links, values, kind), values[TAU + kind] ** -2
            linear = block[2] / variance + values[MU + kind] * precision
            block[4] = _normal(linear, block[1] / variance + precision, rng)
        taken = 0.0
        for way in range(ways):
            own = effects[links.half :] if way else effects[: links.half or len(effects)]
            taken += _shift_all(own, 3 - ways, blocks, values, owners, priors, rng)
        for r in range(k):
            for s in range(k):
                cell = cells[r, s]
                cell[_TT] += taken * (2 * cell[_T] + taken * cell[_N])
                cell[_T] += taken * cell[_N]
                cell[_YT] += taken * cell[_Y]
                means[r, s] = blocks[rows[r, s], 4]
        if sd_owner != FIXED:
            _rescale(links, cells, means, values, priors[sd_owner], effects, rng)
        sums = np.zeros((ways, k, 3))  # of each community: its effects' number, total and shift
        for place in range(len(effects)):
            sums[int(0 < links.half <= place), labels[place], 0] += 1
            sums[int(0 < links.half <= place), labels[place], 1] += effects[place]
        for way in range(ways):
            for r in range(k):
                if sums[way, r, 0]:
                    members = r, 1 - way, int(way == ways - 1), sums[way, r, 0], sums[way, r, 1]
                    sums[way, r, 2] = _shift_community(links, cells, means, values, members, rng)
        for place in range(len(effects)):
            effects[place] += sums[int(0 < links.half <= place), labels[place], 2]
        for r in range(0 if links.directed or links.half else k):
            for s in range(r):
                means[r, s] = means[s, r]
        _draw_effects(links, labels, means, values, effects, rng)
    if sd_owner != FIXED:
        squares, prior = 0.0, priors[sd_owner]
        for effect in effects:
            squares += effect * effect
        given = len(effects), squares, prior
        values[EFFECT_SD] = _slice_given_effects(values[EFFECT_SD], given, prior, _WIDTH, rng)
