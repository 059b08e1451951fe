"""Give the communities of every draw the same names. A draw's names hold for all its times."""

import numpy as np
import pymc as pm
from pytensor.graph.traversal import ancestors

from pymc_sbm.diagnostics.arviz_versions import Trace, with_variables
from pymc_sbm.diagnostics.draws import points, spaced
from pymc_sbm.diagnostics.partitions.relabelling import Axes, overlap_orders, reordered
from pymc_sbm.diagnostics.partitions.symmetry import generating_orders, recomputed
from pymc_sbm.models.description.reading import describe
from pymc_sbm.models.distributions.dynamic.snapshots import between_blocks, block_index

_PROBES = 4  # draws at which a symmetry is checked
_ROUNDS, _DRAWS = 3, 200  # of the search for the labels to which all draws are matched


def renamed(z: np.ndarray, orders: np.ndarray) -> np.ndarray:
    """Community c of each draw is the one that was ``orders[draw, c]``."""
    found = np.empty_like(z)
    for row, draw, names in zip(found, z, np.argsort(orders).astype(z.dtype)):
        names.take(draw, out=row)
    return found


def membership(z: np.ndarray, k: int) -> np.ndarray:
    """By cell and community, the share of draws."""
    counts, cells = np.zeros((z.shape[1], k)), np.arange(z.shape[1])
    for draw in z:
        counts[cells, draw] += 1
    return counts / len(z)


def _by_size(labels: np.ndarray, k: int) -> np.ndarray:
    return np.argsort(-np.bincount(labels, minlength=k), kind="stable")


def naming(z: np.ndarray, k: int) -> np.ndarray:
    """The orders for `renamed` that match the draws, and number the largest community 0."""
    some = z[spaced(len(z), _DRAWS)]
    labels = some[len(some) // 2].astype(np.int64)
    for draws in (*[some] * _ROUNDS, z):
        orders = overlap_orders(draws, np.argsort(_by_size(labels, k))[labels], k)
        labels = membership(renamed(draws, orders), k).argmax(axis=1)
    return orders[:, _by_size(labels, k)]


def renamed_trace(trace: Trace, orders: np.ndarray, directed: bool) -> Trace:
    k, moved = orders.shape[1], {}
    first, second = between_blocks(k, directed)
    places = block_index(k, directed)[orders[:, first], orders[:, second]] - k
    for name in ("between", "swing"):
        values = trace.posterior[name].values.reshape(len(orders), -1, len(first))
        moved[name] = np.take_along_axis(values, places[:, None], axis=2)
    axes = dict.fromkeys(["within", "popularity"], ("community",))
    return with_variables(reordered(trace, orders, axes, "z"), moved)


def renamed_if_symmetric(
    trace: Trace, orders: np.ndarray, directed: bool, model: pm.Model
) -> Trace | None:
    """For a model that a user added to: None unless it treats all names alike. Added variables
    that are indexed by community move too."""
    inputs, k = set(ancestors(describe(model).paths.inputs.values())), orders.shape[1]
    added = {rv.name: trace.posterior[rv.name] for rv in model.free_RVs if rv not in inputs}
    indexed = {
        name: ["community" * (length == k) for length in own.shape[2:]]
        for name, own in added.items()
        if k in own.shape[2:]
    }
    logp = model.compile_logp(jacobian=False, mode="FAST_COMPILE")

    def moved(orders: np.ndarray, axes: Axes) -> Trace:
        own = reordered(trace, orders, axes, "z").posterior
        values = {name: own[name].values for name in axes}
        return with_variables(renamed_trace(trace, orders, directed), values)

    def logps(own: Trace) -> list[float]:
        return [logp(point) for point in points(own, model, _PROBES)]

    before = logps(trace)
    for axes in (indexed, {}):
        after = [logps(moved(np.tile(own, (len(orders), 1)), axes)) for own in generating_orders(k)]
        if np.allclose(after, before, rtol=1e-11, atol=1e-8):
            return recomputed(moved(orders, axes), model, set(model.free_RVs))
    return None
