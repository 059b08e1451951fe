"""p(weights | links, z), for one term of signs or sizes whose parameters have priors.

The blocks' means and the nodes' effects are jointly normal, and integrate out exactly. The few
other parameters are integrated by importance sampling, from a t distribution about their mode.
"""

from collections.abc import Callable

import numpy as np
import pymc as pm
from pytensor.graph.basic import Variable
from pytensor.graph.traversal import ancestors
from scipy import linalg, optimize, sparse, stats
from scipy.special import logsumexp, softmax

from pymc_sbm.models.arrays import NUMPY, occupied
from pymc_sbm.models.description.blocks import effect_sd
from pymc_sbm.models.graph.inspection import (
    Point,
    PointFunction,
    Reader,
    children,
    inputs_of,
    observed_value,
)
from pymc_sbm.networks.errors import InputError
from pymc_sbm.networks.limits import require_memory

_DRAWS = (150, 150, 600)  # in each round; the first ones only improve the proposal
_FREEDOM = 5


class WeightEvidence:
    def __init__(self, model: pm.Model, rv: Variable) -> None:
        self.op, self.table = rv.owner.op, observed_value(model, rv)
        parameters = inputs_of(rv)[1:]
        self.sd = effect_sd(model, rv) if self.op.aspect == "size" else None
        used = set(ancestors(parameters)).intersection(model.free_RVs)
        free = [own for own in model.free_RVs if own in used]
        for own in free:
            is_vector = own.ndim and (self.sd is None or own is not parameters[-1])
            if is_vector or not set(children(model, own)) <= {rv, *free}:
                raise InputError(
                    f"{own.name!r} is not one number that only {rv.name!r} uses, so p(network | "
                    "grouping) has no simple form. Fix it, or use compare."
                )
        free = [own for own in free if not own.ndim]
        self.keys = [model.rvs_to_values[own].name for own in free]
        self.point = model.initial_point(random_seed=0)
        self.reader = Reader(model, parameters + [self.sd] * (self.sd is not None))
        self.prior = PointFunction(model, [model.logp(free)], "FAST_COMPILE") if free else None
        self._known: dict[bytes, tuple[float, float]] = {}

    def quick(self, z: np.ndarray) -> float:
        """At the parameters' first values."""
        parameters = self.reader(self.point)[: -1 if self.sd is not None else None]
        return self.op.log_likelihood(NUMPY, z, self.table, *parameters)

    def __call__(self, z: np.ndarray, rng: np.random.Generator) -> tuple[float, float]:
        """The logarithm, and its standard error."""
        if (key := z.tobytes()) not in self._known:
            self._known[key] = self._integrated(self._given(z), rng)
        return self._known[key]

    def _integrated(
        self, likelihood: Callable[[Point], float], rng: np.random.Generator
    ) -> tuple[float, float]:
        if (prior := self.prior) is None:
            return likelihood(self.point), 0.0

        def density(stored: np.ndarray) -> float:
            point = self.point | dict(zip(self.keys, stored))
            try:
                with np.errstate(all="ignore"):
                    total = float(prior(point)[0] + likelihood(point))
            except (linalg.LinAlgError, ValueError):  # far out in a tail, where scales overflow
                return -1e300
            return total if np.isfinite(total) else -1e300

        first = np.array([self.point[key] for key in self.keys], float)
        centre = optimize.minimize(lambda x: -density(x), first, method="L-BFGS-B", tol=1e-9).x
        steps, top = 0.05 * np.eye(len(centre)), density(centre)
        falls = np.array([2 * top - density(centre + own) - density(centre - own) for own in steps])
        shape = np.diag(0.05**2 / np.clip(falls, 0.05**2 / 4, None))
        for count in _DRAWS:
            proposal = stats.multivariate_t(centre, shape, _FREEDOM, seed=rng)
            drawn = proposal.rvs(count).reshape(count, -1)
            ratios = np.array([density(own) for own in drawn]) - proposal.logpdf(drawn)
            shares = softmax(ratios)
            trust = 1 / (1 + 2 * len(centre) * (shares @ shares))  # by the effective sample size
            centre = centre + trust * (shares @ drawn - centre)
            shape = shape + trust * ((drawn - centre).T * shares @ (drawn - centre) - shape)
        return float(logsumexp(ratios) - np.log(count)), float(shares.std() * np.sqrt(count))

    def _given(self, z: np.ndarray) -> Callable[[Point], float]:
        """The log-likelihood, without the blocks' parameters and any free effects."""
        op, table, (labels, sizes) = self.op, self.table, occupied(NUMPY, z)
        if self.sd is None:
            return lambda point: op.log_likelihood(NUMPY, z, table, *self.reader(point))
        size, n = self.reader(self.point)[3].size, len(z)
        require_memory(40 * size**2, "The evidence of weights on so many nodes", "Use compare.")
        ends, links = table[:, :2].astype(np.int64), np.arange(len(table))
        places = (ends + np.array([0, size - n])).ravel()
        design = sparse.csr_array(
            (np.ones(len(places)), (links.repeat(2), places)), (len(links), size)
        )
        blocks = np.unique(op.index_of(NUMPY, labels, len(sizes), table), return_inverse=True)[1]
        kinds, counts = np.equal(*labels[ends].T).astype(np.int64), np.bincount(blocks)
        of_block = np.bincount(blocks, kinds).astype(bool).astype(np.int64)
        totals = (sparse.csr_array((np.ones(len(links)), (blocks, links))) @ design).toarray()
        grams = [(own.T @ own).toarray() for own in (design[kinds == 0], design[kinds == 1])]
        logs = op.values(NUMPY, table)

        def likelihood(point: Point) -> float:
            mu, tau, sigma, effects, sd = self.reader(point)
            variance, excess = op.variance(sigma), logs - (mu - op.scale.centre)[kinds]
            # The inverse of a block's covariance is (I - pull * ones) / variance.
            pull = 1 / (counts + (variance / tau**2)[of_block])
            excess -= (pull * np.bincount(blocks, excess))[blocks]
            slope = sd * (design.T @ (excess / variance[kinds]))
            shared = totals.T * (pull / variance[of_block]) @ totals
            curvature = sd**2 * (grams[0] / variance[0] + grams[1] / variance[1] - shared)
            root = linalg.cholesky(curvature + np.eye(size), lower=True, overwrite_a=True)
            gain = (linalg.solve_triangular(root, slope, lower=True) ** 2).sum() / 2
            at_zero = op.log_likelihood(NUMPY, z, table, mu, tau, sigma, 0 * effects)
            return at_zero + gain - np.log(root.diagonal()).sum()

        return likelihood
