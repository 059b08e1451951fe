"""Get at the draws, whether they come as a fit, as the result of `pm.sample`, or as an array."""

from collections.abc import Iterator

import numpy as np
import pymc as pm
from numpy.typing import ArrayLike

from pymc_sbm.diagnostics.arviz_versions import Trace
from pymc_sbm.diagnostics.fitted import Source
from pymc_sbm.models.distributions.networks.latent_counts import are_extra_counts
from pymc_sbm.models.graph.inspection import (
    Point,
    point_from_draw,
)
from pymc_sbm.networks.errors import InputError
from pymc_sbm.samplers.blocks.hyper.degree_correction import with_extra_counts


def trace_of(source: Source | ArrayLike) -> Trace:
    return getattr(source, "idata", source)


def model_of(source: Source, model: pm.Model | None) -> pm.Model:
    """The given model, a fit's own, or that of the enclosing ``with`` block."""
    if not hasattr(trace_of(source), "posterior"):
        raise InputError(
            f"Expected a Fit or the result of pm.sample, but got {type(source).__name__}."
        )
    if model is None:
        model = (
            source.model if hasattr(source, "idata") else pm.Model.get_context(error_if_none=False)
        )
    if model is None:
        raise InputError(
            "A trace does not hold its model. Pass model=, or wrap it: sbm.Fit(idata, model)."
        )
    return model


def label_draws(source: Source, var_name: str = "z") -> np.ndarray:
    """Shape (draws, nodes), with the chains one after another."""
    trace = trace_of(source)
    if hasattr(trace, "posterior"):
        if var_name not in trace.posterior:
            raise InputError(
                f"The trace has no variable {var_name!r}. Name the labels with var_name=."
            )
        trace = trace.posterior[var_name].values
    draws = np.asarray(trace)
    if draws.ndim < 2 or draws.dtype.kind not in "iu" or not draws.size or draws.min() < 0:
        raise InputError(
            "Expected a fit, a trace, or labels from 0 in an array of shape (draws, nodes)."
        )
    return draws.reshape(-1, draws.shape[-1])


def spaced(total: int, most: int) -> np.ndarray:
    """Up to `most` evenly spread indices."""
    return np.unique(np.linspace(0, total - 1, min(total, most)).round().astype(int))


def points(
    source: Source, model: pm.Model, most: int, rng: np.random.Generator | None = None
) -> Iterator[Point]:
    """Up to `most` evenly spread draws, or with `rng` so many random ones, as points."""
    posterior, convert = trace_of(source).posterior, point_from_draw(model)
    absent = [rv for rv in model.free_RVs if are_extra_counts(rv) and rv.name not in posterior]
    arrays = {rv.name: posterior[rv.name].values for rv in model.free_RVs if rv not in absent}
    chains, length = next(iter(arrays.values())).shape[:2]
    indices = rng.integers(chains * length, size=most) if rng else spaced(chains * length, most)
    drawn = (
        convert({name: own[divmod(i, length)] for name, own in arrays.items()}) for i in indices
    )
    return with_extra_counts(drawn, model, absent) if absent else drawn


def by_size(labels: np.ndarray) -> np.ndarray:
    """Renumber so that 0 is the largest community. Of equals, the one met first comes first."""
    _, first, inverse, sizes = np.unique(labels, True, True, True)
    return np.argsort(np.lexsort((first, -sizes)))[inverse]
