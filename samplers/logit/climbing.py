"""Climb to the nearest mode of CALF-SBM, and say what lies around it. Nothing here is exact."""

from functools import cached_property

import numpy as np
from scipy.special import gammaln, logsumexp

from pymc_sbm.models.arrays import triangle_index
from pymc_sbm.samplers.logit.kernels.curvature import weighted_sums
from pymc_sbm.samplers.logit.kernels.label_sweep import BEST, DRAW, KEEP
from pymc_sbm.samplers.logit.metric import Metric
from pymc_sbm.samplers.logit.pairs import Guide, Pairs, State, each_way

_SLOPE_SPREAD = 10.0  # for a similarity whose standard deviation is 1
_REACH = 10.0  # nats; a label that seems worse by more is not tried


class Terrain:
    """The pairs, with vague priors that stand in for the model's."""

    def __init__(self, pairs: Pairs, rng: np.random.Generator, node_effects: bool = True) -> None:
        self.pairs, self.rng, self.node_effects = pairs, rng, node_effects
        similarity = pairs.similarity[0]
        self.precision = ((similarity.std() or 1.0) / _SLOPE_SPREAD) ** 2
        linked, unlinked = ((pairs.links == value).sum(axis=2) for value in (1, 0))
        # Roughly the sum of the levels' own variances. Without it their spread could collapse.
        self.unsure = (1 / (linked * unlinked / (linked + unlinked + 1) + 2)).sum(axis=1)[:, None]
        self.work = 0  # pairs visited

    def normal(self, levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean and variance of each direction's levels."""
        centre = levels.mean(axis=1, keepdims=True)
        squares = ((levels - centre) ** 2).sum(axis=1, keepdims=True)
        return centre, (squares + self.unsure + 2) / (levels.shape[1] + 2)

    def log_prior(self, state: State) -> float:
        """Of the slopes and levels, up to a constant."""
        slopes = state.beta if self.pairs.ways == 2 else np.triu(state.beta)
        levels = (len(state.z) + 2) * np.log(self.normal(state.levels)[1]).sum()
        return -(self.precision * (slopes**2).sum() + levels) / 2

    def regress(self, state: State, steps: int) -> "Site":
        """The best slopes and levels for these labels, by at most so many of Newton's steps."""
        site = Site(self, state)
        for _ in range(steps):
            before, site = site, Site(self, site.newton(site.metric))
            if site.density - before.density < 0.02:
                break
        return site

    def climb(self, state: State, rounds: int) -> "Site":
        """Alternate Newton's steps with sweeps, until they stop paying."""
        site, best, idle = Site(self, state), -np.inf, 0
        for done in range(rounds):
            if done % 4 == 0:  # the dearest part of a round, and it changes slowly
                metric = site.metric
            near = site.rough_gains > -_REACH
            site = Site(self, site.sweep(site.newton(metric), near, DRAW)[0])
            idle = 0 if site.density > best + 1 else idle + 1
            best = max(best, site.density)
            if idle == 2:
                break
        return site

    def summit(self, site: "Site") -> "Site":
        """Climb without chance or guesses, so that the `mass` of two modes can be compared."""
        near = np.ones((len(site.state.z), site.k), bool)
        metric = site.metric
        for _ in range(12):
            state, table = site.sweep(site.newton(metric), near, BEST)
            near = table > table.max(axis=1, keepdims=True) - 3 * _REACH
            before, site = site, Site(self, state)
            if site.density - before.density < 0.3:
                break
        return site


class Site:
    """A state, with the quadratic that approximates the log posterior around it."""

    def __init__(self, terrain: Terrain, state: State) -> None:
        self.terrain, self.state, self.k = terrain, state, len(state.beta)
        pairs, k = terrain.pairs, self.k
        logp, by_level, self.by_slope, self.weights = pairs.expand(state)
        terrain.work += 6 * self.weights.size
        self.index = np.arange(k * k).reshape(k, k) if pairs.ways == 2 else triangle_index(k)
        self.slopes = np.empty(self.index.max() + 1)
        self.slopes[self.index] = state.beta
        self.centre, self.variance = terrain.normal(state.levels)
        self.by_level = by_level - (state.levels - self.centre) / self.variance
        self.sizes = np.bincount(state.z, minlength=k)
        self.height = logp + terrain.log_prior(state)
        self.density = self.height + gammaln(self.sizes + 1).sum()

    @cached_property
    def sums(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """See `weighted_sums`."""
        return weighted_sums(self.state.z, self.k, self.weights, self.terrain.pairs.similarity)

    @cached_property
    def metric(self) -> Metric:
        """With one precision for all levels if only the intercept may change."""
        count = len(self.slopes)
        self.terrain.work += count * (self.weights.size + count**2 // 3) // 6
        own = np.repeat(1 / self.variance, len(self.state.z))
        return Metric(
            self.state.z,
            self.index,
            self.weights,
            self.sums,
            np.full(count, self.terrain.precision),
            own if self.terrain.node_effects else np.array([1e-3]),
        )

    def shifted(self, change: np.ndarray) -> State:
        """The state after a change of the slopes and then the levels."""
        z, beta, levels = self.state
        rest = change[len(self.slopes) :]
        return State(z, beta + change[self.index], (levels.ravel() + rest).reshape(levels.shape))

    def newton(self, metric: Metric) -> State:
        """One step uphill in the slopes and levels, halved until it pays."""
        terrain, z = self.terrain, self.state.z
        slots = self.index.T[:, z].ravel()
        by_slope = np.bincount(slots, self.by_slope[0].ravel(), len(self.slopes))
        if terrain.pairs.ways == 1:
            by_slope /= 2  # both ends have counted each pair
        by_level = self.by_level.ravel() if terrain.node_effects else [self.by_level.sum()]
        step = metric.pull(np.concatenate([by_slope - terrain.precision * self.slopes, by_level]))
        step[len(self.slopes) :] *= 0.75  # the diagonal understates their curvature, by up to half
        change = metric.move(step)
        for _ in range(8):
            state = self.shifted(change)
            if np.abs(change).max() < 0.5:
                return state
            if terrain.pairs.gradient(state)[0] + terrain.log_prior(state) > self.height:
                return state
            change /= 2
        return self.state

    @cached_property
    def rough_gains(self) -> np.ndarray:
        """A cheap guess at `gains`, which for a node with many links can be off by tens."""
        (totals, first, second), z = self.sums, self.state.z
        gains = np.log(self.sizes + 1.0) - np.log(np.maximum(self.sizes[z], 1))[:, None]
        for way, beta in enumerate(each_way(self.state.beta, len(totals))):
            own, curved, linear = beta[z], second[way].T, self.by_slope[way].T
            lift = first[way].T @ beta.T - (first[way].T * own).sum(axis=1, keepdims=True)
            gains += (linear + curved * own) @ beta.T - curved @ (beta**2).T / 2
            gains -= ((linear + curved * own / 2) * own).sum(axis=1, keepdims=True)
            level, precision = self.by_level[way, :, None], totals[way] + 1 / self.variance[way]
            gains += lift * (lift - 2 * level) / (2 * precision[:, None])
        gains[np.arange(len(z)), z] = 0
        return gains

    @cached_property
    def mass(self) -> float:
        """The log posterior mass of the mode: doubtful labels and loose slopes add to it."""
        doubt = logsumexp(np.minimum(self.gains, 0), axis=1).sum()
        priors = len(self.slopes) * np.log(self.terrain.precision) / 2
        priors += (self.terrain.unsure / self.variance).sum() / 2
        return self.density + doubt + self.metric.log_volume + priors

    @cached_property
    def gains(self) -> np.ndarray:
        """What each node gains with each label, while its level adapts and the slopes do not."""
        z = self.state.z
        table = self.sweep(self.state, np.ones((len(z), self.k), bool), KEEP)[1]
        return table - table[np.arange(len(z)), z, None] if self.k > 1 else np.zeros_like(table)

    def sweep(
        self, state: State, among: np.ndarray, choice: int, bias: np.ndarray | float = 0.0
    ) -> tuple[State, np.ndarray]:
        """Let the nodes of a state near this one try their own labels and the marked ones."""
        terrain, own = self.terrain, state.z[:, None] == np.arange(self.k)
        nodes = terrain.rng.permutation(np.flatnonzero((among & ~own).any(axis=1)))
        log_prior = np.where(among | own, np.log(self.sizes - own + 1.0) + bias, -np.inf)
        terrain.work += 2 * state.levels.size * int(among[nodes].sum())
        spreads = np.sqrt(self.variance) * terrain.node_effects
        guide = Guide(self.centre, spreads, self.weights, np.empty_like(state.levels))
        return terrain.pairs.sweep(state, nodes, log_prior, guide, terrain.rng, choice, True, True)
