"""Find the best mode of CALF-SBM before sampling. Nothing here needs to be exact.

Every candidate is made in one way: begin with too many communities, let the nodes settle, and join
the communities that differ least. A few independent candidates are then improved, by cutting one up
or by cutting it along the borders of another: briefly if they agree, and at length if they do not.
"""

from collections.abc import Iterator
from functools import cached_property
from itertools import islice

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import gammaln

from pymc_sbm.networks.network import Network
from pymc_sbm.samplers.logit.climbing import Site, Terrain
from pymc_sbm.samplers.logit.pairs import Pairs, State, each_way
from pymc_sbm.samplers.spectral import cluster, k_means, spectrum

_FEWEST = 3  # nodes on which two partitions must differ to make a community of their own
_WORK = 15 * 10**9  # pairs visited: about a minute
_CANDIDATES = 6
_MOST_EXTRA = 8  # communities beyond k
_GAIN = 10.0  # nats; two visits to one mode can differ by about so much
_PATIENCE = 70  # rounds without such a gain
_SAME, _ALIKE = 0.95, 0.85  # by `_likeness`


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


def _likeness(first: Site, second: Site) -> float:
    """The share of nodes that are where most of their community is, in the other partition."""
    overlap = np.zeros((first.k, second.k))
    np.add.at(overlap, (first.state.z, second.state.z), 1)
    return min(overlap.max(axis=0).sum(), overlap.max(axis=1).sum()) / overlap.sum()


class LogitSearch:
    """The starts of one chain, for `k` communities."""

    def __init__(self, network: Network, pairs: Pairs, k: int, rng: np.random.Generator) -> None:
        self.network, self.pairs, self.k, self.rng = network, pairs, k, rng
        self.terrain, degrees = Terrain(pairs, rng), network.degrees
        self.extra = min(k, _MOST_EXTRA, network.n_nodes - k)
        self.log_degree = np.log(degrees / max(degrees.mean(), 1e-9) + 1e-4)

    def _blank(self, z: np.ndarray, k: int) -> State:
        density = (self.network.n_edges + 0.5) / (self.network.n_pairs + 1)
        level = np.log(density / (1 - density)) / 2 + np.maximum(self.log_degree, -3)
        return State(z.astype(np.int64), np.zeros((k, k)), np.tile(level, (self.pairs.ways, 1)))

    def regress(self, z: np.ndarray, steps: int = 30) -> State:
        """These labels, with the slopes and levels that suit them."""
        return self.terrain.regress(self._blank(z, self.k), steps).state

    def _positions(self) -> np.ndarray:
        """Coordinates in which similar nodes are close: their similarities to a few others."""
        landmarks = np.linspace(0, len(self.log_degree) - 1, 40).astype(int)
        return self.pairs.similarity[0][:, landmarks]

    def paper(self) -> State:
        """Louit et al., section 3.2: k-medians, log degrees, and a logistic regression."""
        points = self._positions()
        z = k_means(points, self.k, self.rng)
        for _ in range(20):
            z = cdist(
                points, [np.median(points[z == c], axis=0) for c in np.unique(z)], "cityblock"
            ).argmin(axis=1)
        start = self._blank(z, self.k)._replace(
            levels=np.tile(self.log_degree, (self.pairs.ways, 1))
        )
        return Terrain(self.pairs, self.rng, node_effects=False).regress(start, 30).state

    def best(self) -> State:
        """The best mode found. Communities that it has no use for are left empty."""
        if self.k == 1:
            return self.regress(np.zeros(self.network.n_nodes))
        found = [self._candidate(spectral=True)]
        while len(found) < _CANDIDATES and (len(found) < 2 or self.terrain.work < _WORK):
            found.append(self._candidate(spectral=len(found) % 2 == 0))
            found.sort(key=lambda site: -site.mass)
            if found[0].mass - found[1].mass < _GAIN and _likeness(*found[:2]) > _SAME:
                del found[2:]
                break
        self._improve(found)
        z, beta, levels = max(found, key=lambda site: site.mass).state
        return State(z, np.pad(beta, (0, self.k - len(beta))), levels)

    @cached_property
    def _embeddings(self) -> list[np.ndarray]:
        return spectrum(self.network.adjacency(), self._positions(), self.rng).embeddings

    def _candidate(self, spectral: bool) -> Site:
        count, terrain = self.k + self.extra, self.terrain
        if spectral:
            embedding = self._embeddings[self.rng.integers(len(self._embeddings))]
            z = cluster(embedding, self.k, count, self.rng)
            return self._shrink(terrain.climb(terrain.regress(self._blank(z, count), 4).state, 6))
        site = terrain.regress(self._blank(np.zeros(self.network.n_nodes), 1), 4)
        for _ in range(count.bit_length()):
            if site.k < count:
                site = terrain.climb(self._cut(site, count - site.k), 4)
        return self._shrink(site)

    def _cut(self, site: Site, count: int) -> State:
        chosen = self.rng.permutation(site.k)[:count]
        return divided(site.state, halves(site, chosen, self._embeddings[0], self.rng))

    def _shrink(self, site: Site) -> Site:
        """Join communities until k are left, and then for as long as that pays."""
        terrain = self.terrain
        while site.k > self.k:
            state = self._joined(site, max(1, (site.k - self.k) // 2))
            site = terrain.climb(state, 3 if len(state.beta) > self.k else 12)
        site = terrain.summit(site)
        while site.k > 1:
            fewer = Site(terrain, self._joined(site, 1))
            if fewer.density < site.density - _GAIN * self.pairs.ways * (site.k + 5):
                break  # more than a community's slopes could cost, for their prior
            fewer = terrain.summit(terrain.climb(fewer.state, 4))
            if fewer.mass < site.mass - 1:
                break
            site = fewer
        return site

    def _joined(self, site: Site, count: int) -> State:
        """The estimated costs of joins are rough, so near the end the cheapest few are tried."""
        ways = islice(joins(site, count, self.rng), 3 if site.k <= self.k + 2 else 1)
        tried = [self.terrain.regress(state, 1) for state in ways]
        return max(tried, key=lambda site: site.density).state

    def _improve(self, found: list[Site]) -> None:
        """A new candidate competes with the one that it is like, so that they stay diverse."""
        terrain, rng, idle, record = self.terrain, self.rng, 0, found[0].mass
        # Where the candidates hardly differ in mass, there is little to gain.
        patience = min(_PATIENCE, 2 * (record - found[-1].mass) / _GAIN + 3)
        while idle < patience and terrain.work < _WORK:
            first, second = (found[place] for place in rng.permutation(len(found))[:2])
            state = crossed(first.state, second.state.z, self.extra)
            if rng.random() < 0.4 or len(state.beta) == first.k:
                state = self._cut(first, int(rng.integers(self.extra + 1)) + 1)
            new = self._shrink(terrain.climb(terrain.regress(state, 1).state, 4))
            likeness = [_likeness(new, site) for site in found]
            place = np.argmax(likeness if max(likeness) > _ALIKE else [-s.mass for s in found])
            found[place] = max(found[place], new, key=lambda site: site.mass)
            idle += 1
            if new.mass > record + _GAIN:
                idle, record, patience = 0, new.mass, min(_PATIENCE, 2 * patience)
