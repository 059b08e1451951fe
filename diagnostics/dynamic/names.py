"""Give the communities of every draw the same names. A draw's names hold for all its times."""

import numpy as np

from pymc_sbm.diagnostics.arviz_versions import Trace, with_variables
from pymc_sbm.diagnostics.draws import spaced
from pymc_sbm.diagnostics.partitions.relabelling import overlap_orders, reordered
from pymc_sbm.models.distributions.dynamic.snapshots import between_blocks, block_index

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
