"""Undo label switching, within and across chains."""

from collections.abc import Mapping, Sequence

import numpy as np
import pymc as pm
from numpy.typing import ArrayLike
from scipy.optimize import linear_sum_assignment

from pymc_sbm.diagnostics.draws import label_draws, points, trace_of
from pymc_sbm.diagnostics.fitted import Source
from pymc_sbm.diagnostics.partitions.distances import codes, contingency
from pymc_sbm.diagnostics.partitions.estimates import point_estimate
from pymc_sbm.models.arrays import triangle_index
from pymc_sbm.models.graph.inspection import Reader, inputs_of, label_variable
from pymc_sbm.models.libraries.for_arviz import Trace, groups_of, make_idata
from pymc_sbm.networks.errors import InputError, require_choice

COMMUNITY_DIMS = ("community", "to_community", "block", "triangle")


def match(draw: np.ndarray, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pair a draw's communities one to one with those of `labels`, for the most overlap (ECR)."""
    return _match(contingency(draw, labels))


def _match(overlap: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    rows, columns = linear_sum_assignment(overlap, maximize=True)
    real = overlap[rows, columns] > 0
    return rows[real], columns[real]


def renaming(draw: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """For each of a draw's communities its `match`, or else the one that it overlaps most."""
    overlap = contingency(draw, labels)
    renamed = overlap.argmax(axis=1)
    rows, columns = _match(overlap)
    renamed[rows] = columns
    return renamed


def membership(z: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """For each node, the share of draws that put it in each community of `labels`."""
    nodes, counts = np.arange(len(labels)), np.zeros((len(labels), labels.max() + 1))
    for draw in z:
        counts[nodes, renaming(draw, labels)[draw]] += 1
    return counts / len(z)


def _overlap_orders(z: np.ndarray, labels: np.ndarray, k: int) -> np.ndarray:
    """ECR (Papastamoulis and Iliopoulos 2010). Ties, as among empty communities, keep the order
    of the draw before, so that relabelling adds no switches of its own."""
    orders = np.empty((len(z), k), np.int64)
    for index, draw in enumerate(z):
        overlap = np.bincount(labels * k + draw, minlength=k * k).reshape(k, k).astype(float)
        if index:
            overlap[np.arange(k), orders[index - 1]] += 0.5 / k
        orders[index] = linear_sum_assignment(overlap, maximize=True)[1]
    return orders


def _permuted(values: np.ndarray, axes: Sequence[str], orders: np.ndarray) -> np.ndarray:
    """`values` has the draws first, and then one axis for each of `axes`."""
    first, second = np.triu_indices(orders.shape[1])
    blocks = triangle_index(orders.shape[1])[orders[:, first], orders[:, second]]
    for axis, name in enumerate(axes, start=1):
        if name in COMMUNITY_DIMS:
            index = blocks if name == "block" else orders
            others = tuple(other for other in range(1, values.ndim) if other != axis)
            values = np.take_along_axis(values, np.expand_dims(index, others), axis)
    if list(axes) == ["community", "triangle"]:  # only the upper one is used, so keep each apart
        places = np.arange(orders.shape[1])
        crossed = (orders[:, :, None] < orders[:, None]) != (places[:, None] < places)
        values = np.where(crossed, values.swapaxes(1, 2), values)
    return values


def relabel(
    draws: Source | ArrayLike,
    method: str = "ecr",
    *,
    dims: Mapping[str, Sequence[str]] | None = None,
    labels: np.ndarray | None = None,
    var_name: str = "z",
) -> Trace:
    """A copy of a trace in which each label means the same community in every draw and chain.

    The labels move together with every variable that has the dimension "community" or
    "to_community", or "block" (an upper triangle, row by row).

    Parameters
    ----------
    method : "ecr" or "order"
        "ecr" matches each draw's labels to `labels`, by default the minimum-VI estimate. "order"
        sorts the diagonal of ``beta``, as Louit et al. do; it fails if two of those are close.
    dims : mapping, optional
        Those dimension names, for variables whose own are different: ``{"mu": ["community"]}``.
    """
    require_choice("method", method, ["ecr", "order"])
    groups, z = groups_of(trace_of(draws)), label_draws(draws, var_name)
    posterior = groups["posterior"] = groups["posterior"].copy()
    axes = {str(name): list(map(str, values.dims[2:])) for name, values in posterior.items()}
    for name, given in (dims or {}).items():
        require_choice("variable", name, axes)
        axes[name] = list(given)
    lengths = [
        posterior[name].shape[2 + own.index("community")]
        for name, own in axes.items()
        if "community" in own
    ]
    k = max(int(z.max()) + 1, *lengths, 1)
    if method == "ecr":
        labels = point_estimate(z) if labels is None else codes(labels)
        if len(labels) != z.shape[1] or (lengths and labels.max() >= k):
            raise InputError(f"labels must put the {z.shape[1]:,} nodes in at most {k} groups.")
        orders = _overlap_orders(z, labels, max(k, labels.max() + 1))
    elif axes.get("beta") == ["community", "to_community"]:
        orders = np.argsort(posterior["beta"].values.reshape(-1, k, k).diagonal(axis1=1, axis2=2))
    else:
        raise InputError(
            "method='order' needs a variable 'beta' with dims (community, to_community)."
        )
    for name, own in axes.items():
        old = posterior[name]
        if name == var_name:
            new = np.take_along_axis(np.argsort(orders).astype(z.dtype), z, axis=1)
        elif set(own) & set(COMMUNITY_DIMS):
            new = _permuted(old.values.reshape(len(z), *old.shape[2:]), own, orders)
        else:
            continue
        posterior[name] = old.copy(data=new.reshape(old.shape))
    return make_idata(groups)


def relabel_if_symmetric(trace: Trace, model: pm.Model) -> Trace | None:
    """`relabel` for a hand-written model with fixed labels, or None if that changes its density.

    An axis without a name is taken to run over the communities if it has their length, and the
    density confirms that.
    """
    z = label_variable(model)
    k = Reader(model, inputs_of(z))(next(points(trace, model, 1)))[0].shape[-1]
    kinds = {k * (k + 1) // 2: "block", k: "community"}
    dims = {
        name: [kinds.get(length, "") for length in values.shape[2:]]
        for name, values in trace.posterior.data_vars.items()
        if name != z.name and not set(values.dims) & {"node", *COMMUNITY_DIMS}
    }
    squares = [
        name for name, values in trace.posterior.data_vars.items() if values.shape[2:] == (k, k)
    ]
    logp = model.compile_logp(mode="FAST_COMPILE")
    before = [logp(point) for point in points(trace, model, 24)]
    for attempt in (dims, dims | {name: ["community", "triangle"] for name in squares}):
        relabelled = relabel(trace, dims=attempt, var_name=z.name)
        if np.allclose(before, [logp(point) for point in points(relabelled, model, 24)], rtol=1e-9):
            return relabelled
    return None
