"""Make up for thinning, when an edge partition model could keep only a few of its large draws.

Most of a draw's phi is nearly 0, with a few spikes. So a small link probability is an average of
rare large values, and a few dozen draws rank such pairs badly. More are made once for each fit,
and only their spikes are kept.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import pymc as pm
from scipy import sparse

from pymc_sbm.diagnostics.draws import points, trace_of
from pymc_sbm.diagnostics.laws.base import PairLaws
from pymc_sbm.models.distributions.networks.bernoulli_poisson import BernoulliPoissonRV
from pymc_sbm.models.distributions.networks.pair_laws import FactorLaw
from pymc_sbm.models.graph.data_watch import DataWatch
from pymc_sbm.models.graph.inspection import Point
from pymc_sbm.networks.errors import InputError
from pymc_sbm.samplers.overlapping.step import EdgePartitionGibbs

_ENOUGH = 500
_NEGLIGIBLE = 1e-5  # links that a node expects by way of a component


class SparseDraw(NamedTuple):
    phi: sparse.csr_array
    interaction: np.ndarray
    background: float


_MADE: WeakKeyDictionary[Any, tuple[pm.Model, Any, DataWatch, list[SparseDraw]]] = (
    WeakKeyDictionary()
)


def extra_draws(laws: PairLaws) -> list[SparseDraw]:
    """The fit's draws, each followed by Gibbs iterations that start from it. None are made if the
    fit has enough. Those are posterior draws too, since the step leaves the posterior as it is."""
    fit, model, trace = laws.source, laws.model, trace_of(laws.source)
    sizes, thin = trace.posterior.sizes, getattr(fit, "settings", {}).get("thin", 1)
    extra = min(thin, _ENOUGH // (sizes["chain"] * sizes["draw"])) - 1
    if extra <= 0 or not isinstance(laws.op, BernoulliPoissonRV):
        return []
    made = _MADE.get(fit)
    if not made or made[0] is not model or made[1] is not trace or made[2].changed():
        draws = [_sparse(law) for law in laws.for_prediction(_continued(laws, extra))]
        made = _MADE[fit] = model, trace, DataWatch(model), draws
    return made[3]


def mean_probability(laws: PairLaws, draws: list[SparseDraw], pairs: np.ndarray) -> np.ndarray:
    """Over these draws, for pairs of positions. Only the rows of their nodes are unpacked."""
    nodes, ends = np.unique(pairs.T.ravel(), return_inverse=True)
    total = np.zeros(len(pairs))
    for phi, interaction, background in draws:
        law = FactorLaw(laws.network, False, phi[nodes].toarray(), interaction, background)
        total += law.probability(*ends.reshape(2, -1))
    return total / len(draws)


def _sparse(law: Any) -> SparseDraw:
    matters = law.strengths() > _NEGLIGIBLE
    used = matters.any(axis=0)
    used[0] = True  # a law needs a component
    phi = sparse.csr_array((law.phi * matters)[:, used].astype(np.float32))
    interaction = law.interaction[np.ix_(*[used] * law.interaction.ndim)]
    return SparseDraw(phi, interaction.astype(np.float32), law.background)


def _continued(laws: PairLaws, extra: int) -> Iterator[Point]:
    model = laws.model
    try:
        own = [rv for rv in model.free_RVs if EdgePartitionGibbs.handles(model, rv)]
        step = EdgePartitionGibbs(own, model=model, rng=np.random.default_rng(0))
    except InputError:  # the user's own steps sampled it
        return
    step.stop_tuning()
    for point in points(laws.source, model, _ENOUGH):
        yield point
        for _ in range(extra):
            point = step.step(point)[0]
            yield point
