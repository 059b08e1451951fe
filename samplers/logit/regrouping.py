"""Cut and join the communities of CALF-SBM during a search. Nothing here is exact."""

from collections.abc import Iterator

import numpy as np
from scipy.special import gammaln

from pymc_sbm.samplers.logit.climbing import Site
from pymc_sbm.samplers.logit.pairs import State, each_way

_FEWEST = 3  # nodes on which two partitions must differ to make a community of their own


def divided(state: State, parts: np.ndarray) -> State:
    """Nodes with the same positive part, all of one community, leave it and keep its slopes."""
    z, beta, levels = state
    moving = np.flatnonzero(parts)
    _, first, new = np.unique(parts[moving], return_index=True, return_inverse=True)
    parents, z = np.append(np.arange(len(beta)), z[moving[first]]), z.copy()
    z[moving] = len(beta) + new
    return State(z, beta[np.ix_(parents, parents)], levels)


def crossed(state: State, other: np.ndarray, most: int) -> State:
    """Cut off the largest groups that another partition sets apart from their communities."""
    shape = len(state.beta), other.max() + 1
    cells = np.ravel_multi_index((state.z, other), shape)
    counts = np.bincount(cells, minlength=shape[0] * shape[1]).reshape(shape)
    counts[np.arange(shape[0]), counts.argmax(axis=1)] = 0
    largest = np.argsort(-counts, axis=None)[: min(most, (counts >= _FEWEST).sum())]
    return divided(state, np.isin(cells, largest) * (cells + 1))


def halves(
    site: Site, communities: np.ndarray, embedding: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Parts for `divided`: by how the slopes misfit, by the links, by similarity, or by level."""
    parts = np.zeros_like(site.state.z)
    for community in communities[site.sizes[communities] > 1]:
        members = np.flatnonzero(site.state.z == community)
        way = rng.choice(4, p=[0.5, 0.15, 0.2, 0.15])
        if way < 2:
            points = embedding[members, : 2 * site.k] if way else _misfits(site, members)
            axes, spreads, _ = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)
            leaving = axes @ (spreads**3 * rng.standard_normal(len(spreads))) > 0
        else:
            around = site.terrain.pairs.similarity[0, rng.choice(members)]
            key = (around if way == 2 else site.state.levels[0])[members]
            leaving = key < np.quantile(key, rng.uniform(0.15, 0.6))
        parts[members[leaving]] = community + 1
    return parts


def _misfits(site: Site, members: np.ndarray) -> np.ndarray:
    """For each member, how it would have its own slopes change, in about standard errors."""
    totals, first, second = (part[..., members] for part in site.sums)
    left = np.maximum(second - first**2 / (totals + 1 / site.variance)[:, None], 1e-9)
    scaled = site.by_slope[..., members] / np.sqrt(left + left.mean(axis=2, keepdims=True))
    return scaled.reshape(-1, len(members)).T


def _rows(site: Site, pairs: np.ndarray) -> np.ndarray:
    """For each end of each pair of communities, the places of its slopes."""
    return np.hstack(list(each_way(site.index, site.terrain.pairs.ways)))[pairs.T]


def _join_costs(site: Site) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each two communities, Wald's estimate of the cost of equal slopes, and its multipliers."""
    pairs, scale = np.column_stack(np.triu_indices(site.k, 1)), site.metric.slope_scale
    (a, b), covariance = _rows(site, pairs), scale @ scale.T
    spread = sum(
        sign * covariance[rows[:, :, None], columns[:, None]]
        for sign, rows, columns in ((1, a, a), (1, b, b), (-1, a, b), (-1, b, a))
    )
    ridge = 1e-9 * covariance.max() * np.eye(a.shape[1])  # some conditions follow from others
    gaps, sizes = site.slopes[a] - site.slopes[b], site.sizes[pairs]
    forces = np.linalg.solve(spread + ridge, gaps[..., None])[..., 0]
    prior = gammaln(sizes.sum(axis=1) + 1) - gammaln(sizes + 1).sum(axis=1)
    return pairs, (forces * gaps).sum(axis=1) / 2 - prior, forces


def joins(site: Site, count: int, rng: np.random.Generator) -> Iterator[State]:
    """Ways to join so many separate pairs of communities, about from the cheapest on."""
    pairs, costs, forces = _join_costs(site)
    costs = np.log(costs - min(costs.min(), 0) + 10) - 0.2 * rng.gumbel(size=len(costs))
    metric, order = site.metric, np.argsort(costs)
    for skipped in range(len(order)):
        names, gradient, taken = np.arange(site.k), np.zeros(len(site.slopes)), set[int]()
        for place in order[skipped:]:
            if len(taken) < 2 * count and taken.isdisjoint(pairs[place]):
                for sign, rows in zip((-1, 1), _rows(site, pairs[place])):
                    np.add.at(gradient, rows, sign * forces[place])
                names[pairs[place, 1]] = pairs[place, 0]
                taken.update(pairs[place])
        step = metric.pull(np.append(gradient, np.zeros_like(metric.level_scale)))
        z, beta, levels = site.shifted(metric.move(step))
        kept, names = np.unique(names, return_inverse=True)
        yield State(names[z], beta[np.ix_(kept, kept)], levels)
