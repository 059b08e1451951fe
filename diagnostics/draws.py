"""Get at the draws, whether they come as a fit, as the result of `pm.sample`, or as an array."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pymc as pm

from pymc_sbm.models.graph import Point, point_from_draw
from pymc_sbm.networks.errors import InputError


def trace_of(source: Any) -> Any:
    return getattr(source, "idata", source)


def label_draws(source: Any, var_name: str = "z") -> np.ndarray:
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


def points(source: Any, model: pm.Model, most: int) -> Iterator[Point]:
    """Up to `most` evenly spread draws, as the model's functions take them."""
    posterior, convert = trace_of(source).posterior, point_from_draw(model)
    arrays = {rv.name: posterior[rv.name].values for rv in model.free_RVs}
    chains, length = next(iter(arrays.values())).shape[:2]
    for index in spaced(chains * length, most):
        yield convert({name: values[divmod(index, length)] for name, values in arrays.items()})


def by_size(labels: np.ndarray) -> np.ndarray:
    """Renumber so that 0 is the largest community. Of equals, the one met first comes first."""
    _, first, inverse, sizes = np.unique(labels, True, True, True)
    return np.argsort(np.lexsort((first, -sizes)))[inverse]
