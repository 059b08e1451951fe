"""Make up for thinning, when an edge partition model could keep only a few of its large draws.

Most of a draw's phi is nearly 0, with a few spikes. So a small link probability is an average of
rare large values, and a few dozen draws rank such pairs badly.
"""

from collections.abc import Iterator

import numpy as np
import pymc as pm

from pymc_sbm.diagnostics.draws import points, trace_of
from pymc_sbm.diagnostics.fitted import Source
from pymc_sbm.models.graph.inspection import Point
from pymc_sbm.networks.errors import InputError
from pymc_sbm.samplers.overlapping.step import EdgePartitionGibbs

_ENOUGH = 500


def unthinned(source: Source, model: pm.Model, most: int) -> Iterator[Point]:
    """As `points`. If they are too few, each is followed by Gibbs iterations that start from it.

    Those are posterior draws too, since the step leaves the posterior as it is.
    """
    sizes = trace_of(source).posterior.sizes
    thin = getattr(source, "settings", {}).get("thin", 1)
    extra = min(thin, _ENOUGH // (sizes["chain"] * sizes["draw"])) - 1
    step = _gibbs_step(model) if extra > 0 else None
    for point in points(source, model, _ENOUGH if step else most):
        yield point
        if step:
            for _ in range(extra):
                point = step.step(point)[0]
                yield point


def _gibbs_step(model: pm.Model) -> EdgePartitionGibbs | None:
    try:
        own = [rv for rv in model.free_RVs if EdgePartitionGibbs.handles(model, rv)]
        step = EdgePartitionGibbs(own, model=model, rng=np.random.default_rng(0))
    except InputError:  # another kind of model, or one that the user's own steps sampled
        return None
    step.stop_tuning()
    return step
